"""Real files from other people's instruments, against the values that those instruments or their owners computed."""

import math

import pytest
from formats.survey import notes_of

import trigpoint
from trigpoint.model.kinds import Kind


@pytest.fixture
def field(shared):
    return shared / "data" / "field"


def adjusted(path, fix="", lines=()):
    return trigpoint.adjust(trigpoint.read(path, fix=fix.split(), settings=lines)).points


def place(point):
    return point.e, point.n, point.h


def test_m3_gives_the_instruments_own_points(field):
    points = adjusted(field / "m3-total-station.m5", "1")
    assert place(points["2"]) == pytest.approx((-2.239, 6.156, -0.034), abs=1e-3)
    assert place(points["26"]) == pytest.approx((-13.415, -0.455, 8.169), abs=1e-3)


def test_dini_gives_its_owners_height_difference(field):
    assert adjusted(field / "dini-level.dat", "R3")["R7"].h == pytest.approx(2.7206, abs=1e-4)


def test_nikon_gives_the_instruments_backsight_azimuths(field):
    points = adjusted(field / "nikon-traverse.raw", lines=["fix 1 0 0 0"])
    for start, end, (degrees, minutes, seconds), within in (
        ("4", "1", (344, 30, 51), 0.5),
        ("5", "4", (322, 50, 24), 2.5),
    ):
        azimuth = (
            math.degrees(math.atan2(points[end].e - points[start].e, points[end].n - points[start].n)) % 360
        )
        assert azimuth * 3600 == pytest.approx(degrees * 3600 + minutes * 60 + seconds, abs=within)


def test_nikons_misnamed_sights_are_not_taken_for_a_reused_name(field):
    job = trigpoint.read(field / "nikon-two-faces.raw")
    assert not notes_of(job, "reused-names")
    findings = trigpoint.adjust(job, free=True).findings
    assert any(finding.severity == "error" and "Z7" in finding.message for finding in findings)


def test_jobxml_slope_distances_are_corrected(field):
    job = trigpoint.read(field / "trimble-rounds.jxl")
    rows = (row for row, kind in enumerate(job.observations.kind) if kind == Kind.SLOPE)
    first = next(row for row in rows if job.points_of(row) == ("300", "102"))
    assert job.observations.value[first] == pytest.approx(154.7935, abs=5e-5)


def test_jobxml_gives_the_collectors_point_and_doubts_the_invented_one(field):
    path = field / "trimble-set-up.jxl"
    assert place(adjusted(path, "1", ["dimensions 2"])["2"])[:2] == pytest.approx(
        (-19.8770, -2.3796), abs=1e-3
    )
    assert "CHK1" in notes_of(trigpoint.read(path), "recorded-check", "warning")


def test_gts7_side_shots_by_an_independent_polar_computation(field):
    azimuth, zenith = math.radians(74 + 39 / 60 + 1 / 3600), math.radians(87 + 47 / 60)
    flat = 2.165 * math.sin(zenith)
    expected = (
        2000 + flat * math.sin(azimuth),
        4000 + flat * math.cos(azimuth),
        100 + 2.165 * math.cos(zenith),
    )
    assert place(adjusted(field / "topsurv.gts7", "1001")["100"]) == pytest.approx(expected, abs=1e-5)


def test_fbk_gives_the_collectors_note(field):
    # The note is of the first pointing alone.
    job = trigpoint.read(field / "survpc-sets.fbk", fix=["13"])
    first = (job.observations.line == job.observations.line[0]) | (job.observations.kind == Kind.AZIMUTH)
    points = trigpoint.adjust(job.keeping(first.nonzero()[0])).points
    assert math.dist(place(points["13"])[:2], place(points["1302"])[:2]) == pytest.approx(152.706, abs=1e-3)
    assert points["1302"].h == pytest.approx(397.529, abs=1e-3)


def test_landxml_written_east_first_is_found_out(field):
    points = adjusted(field / "tops-written.landxml.xml", "STAZLIB3 STAZLIB4")
    assert place(points["850"]) == pytest.approx((449.720, 444.915, 1.932), abs=1e-3)
    assert points["850"].description == "FENCE1"
