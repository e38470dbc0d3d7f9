"""A converted job is the same job, and the same survey adjusts alike from every format."""

import math
import re

import numpy as np
import pytest
from click.testing import CliRunner
from formats.survey import CONTROL, TRUTH, WRITERS, as_gsi, as_rw5, job_of, point_of

import trigpoint
from trigpoint.cli import cli
from trigpoint.formats.trig.writer import job_text

EVERYTHING = """\
title "Pier #4"
angles {angles}
lengths usft
axes ws
precision apriori
confidence 99%
instrument old
sigma direction 3sec
sigma distance 3mm 2ppm
sigma target-centring 0mm
prism -30mm
fix "off" 100.123456 200 sd_e=5mm
fix "off" h=0 sd=2mm
fix "a ""b"" =c" 300 250 12
datum D 50 60
datum E height
point I 1 2
ignore I plan
point LONE
weighted W 7 8 9 sd=4mm
weighted M 1 2 sd=4mm label=m
weighted M 1.001 2 sd_e=3mm sd_n=5mm label=n off
station D hi=5
direction W 10 weight=2.5
zenith W 280 ht=4
slope W 12.5 hi=6 ht=4 label=s
instrument new
sigma distance 1mm
scale 0.9996
direction M 0 off
angle W M 30 sd=1sec label=a
dh E -0.5 length=300
distance E
parallax W M -0.25
slope-parallax W M 0.25 ht=1
vector E 1 2 3 sd_h=9mm label=v
vector E 1 2
vector W h=4 weight=3
station D
azimuth W 0
correlation s a -0.25
correlation v.e v.h 0.5
correlation m.e n.n 0.1
"""


def contents(job):
    """What a job says, whatever the order and the places of its lines."""
    table, points = job.observations, job.points

    def rounded(*values):
        return tuple(None if math.isnan(value) else round(float(value), 7) for value in values)

    def sight(row):
        spatial, instrument = table.kind[row] in (3, 5, 8), job.instruments[table.instrument[row]]
        heights = (table.hi[row], table.ht[row]) if spatial else ()
        numbers = (
            table.value[row] % math.tau,
            table.sd[row] * 1e3,
            table.weight[row],
            table.length[row],
            *heights,
        )
        own = () if table.kind[row] >= 12 else (sorted(instrument.sigmas), instrument.prism, instrument.scale)
        return repr((job.describe(row), rounded(*numbers), table.off[row], table.face[row], own))

    sets = [
        tuple(map(sight, np.flatnonzero((table.setup == n) & (table.kind == 0))))
        for n in range(len(job.setups))
    ]
    pairs = zip(job.correlations.first, job.correlations.second, job.correlations.coefficient, strict=True)
    return (
        job.settings,
        job.units,
        {name: (point_of(job, name), rounded(*points.control_sd[row])) for name, row in points.index.items()},
        sorted(map(sight, range(len(table)))),
        sorted(filter(None, sets)),
        sorted((*sorted((sight(first), sight(second))), value) for first, second, value in pairs),
    )


def assert_same_result(job, other, **options):
    first, second = (trigpoint.adjust(each, **options) for each in (job, other))
    assert first.summary.dof == second.summary.dof
    assert first.summary.sigma0 == pytest.approx(second.summary.sigma0, abs=1e-5)
    for name in job.points.id:
        for part in ("e", "n", "h", "sd_e", "sd_n", "sd_h"):
            assert getattr(first.points[name], part) == pytest.approx(
                getattr(second.points[name], part), abs=1e-6
            )


@pytest.mark.parametrize("angles", ["gon", "deg anticlockwise", "dms", "dd.mmss"])
def test_everything_a_job_can_hold_is_written(angles):
    job = job_of(EVERYTHING.format(angles=angles))
    text = job_text(job)
    assert contents(job_of(text)) == contents(job)
    assert job_text(job_of(text)) == text


def test_each_file_keeps_its_own_sigmas_and_the_others_still_take_the_first():
    sights = "station A\ndistance P 158.11\nstation B\ndistance P 127.28\n"
    job = job_of(
        CONTROL + "point P 1090 2130\nsigma distance 9mm",
        "sigma distance 1mm\n" + sights.replace("158.11", "158.12"),
        sights,
    )
    assert_same_result(job, job_of(job_text(job)))


@pytest.mark.parametrize("name", WRITERS)
def test_one_survey_gives_the_true_coordinates_from_every_format_and_converted(name):
    job = job_of(CONTROL, WRITERS[name]())
    result = trigpoint.adjust(job)
    for point in "PQ":
        found = result.points[point]
        assert (found.e, found.n, found.h) == pytest.approx(TRUTH[point], abs=2e-4)
    assert_same_result(job, job_of(job_text(job)))


@pytest.mark.parametrize("settings", ["faces mean", "dimensions 2", "refraction 0.2\nscale 50ppm\nprism 1mm"])
def test_corrections_mean_the_same_after_converting_a_file_that_marks_no_set_ups(settings):
    sights = "".join(
        f"M A-B-P 317-13-{28 + n} 158.16{n} 91-26-1{n} 1.52/1.3\nD B-P 127.54{n} 0/0\nV B-P 93-42-3{n}\n"
        * (1 + n)
        for n in range(3)
    )
    job = job_of(CONTROL + settings, sights)
    assert job_of(job_text(job)).settings == job.settings
    assert_same_result(job, job_of(job_text(job)))


def test_a_turned_circle_with_readings_either_side_of_zero_changes_nothing():
    def job(zero):
        readings = (("B", -0.0002), ("B", 0.0003), ("P", 352.4716))
        lines = [
            f"A,{name},{(value + zero) % 400:.4f},{158.114 if name == 'P' else ''}"
            for name, value in readings
        ]
        return job_of(CONTROL, "\n".join(["from,to,hz_gon,distance", *lines]))

    assert len(job(0).observations) == 4  # the same target twice counts twice
    for zero in (86.0792, 200, 286.0792):
        assert_same_result(job(0), job(zero))


def test_east_and_north_swapped_in_the_control_list_is_said_in_those_words():
    control = "".join(
        f"{name},{north},{east},{height}\n" for name, (east, north, height) in TRUTH.items() if name != "P"
    )
    messages = [each.message for each in trigpoint.adjust(job_of(control, as_gsi())).findings]
    assert any("East and north are swapped" in message for message in messages)
    assert trigpoint.adjust(job_of(control, as_gsi(), axes="ne")).summary.sigma0 < 0.1


def test_a_sight_between_two_names_for_one_place_is_set_aside():
    result = trigpoint.adjust(job_of(CONTROL + "fix A2 1000 2000 100\nstation A\nazimuth A2 5", as_gsi()))
    assert result.observations[0].status == "unusable" and result.complete
    assert any({"A", "A2"} <= set(each.points) for each in result.findings)


def test_a_results_own_table_of_points_is_a_control_list(tmp_path):
    (tmp_path / "job.trig").write_text(
        'axes sw\nlengths usft\nfix "=A1" -10 -20 3\nstation "=A1"\nvector 007 1 2 3 sd=4mm'
    )
    assert (
        CliRunner()
        .invoke(cli, ["adjust", str(tmp_path / "job.trig"), "-o", str(tmp_path / "out.csv")])
        .exit_code
        == 0
    )
    job, foot = trigpoint.read(tmp_path / "out.csv"), 1200 / 3937
    assert point_of(job, "007") == (pytest.approx((18 * foot, 9 * foot, 6 * foot), abs=1e-5), "FFF")
    assert job.points.control_sd[job.points.index["007"]] == pytest.approx(0.004, abs=2e-5)
    assert point_of(job, "=A1")[1] == "FFF" and (job.units.axes, job.units.lengths) == ("sw", "usft")


def test_the_command(tmp_path):
    source, target = tmp_path / "day.trig", tmp_path / "job.trig"
    source.write_text(as_rw5())

    def convert(*arguments):
        return CliRunner().invoke(cli, ["convert", str(source), *map(str, arguments)])

    written = convert("--fix", "A,P", "-o", target)
    assert written.exit_code == 0 and "36 observations" in written.stderr and not written.stdout
    assert "fix A 2000.000 1000.000 100.000" in target.read_text()
    assert convert("--fix", "A,P").stdout == target.read_text()
    assert [convert("-o", path).exit_code for path in (source, tmp_path / "job.csv")] == [2, 2]
    assert source.read_text() == as_rw5()

    before = target.read_text()
    source.write_text(as_gsi() + "nonsense")
    assert convert("-o", target).exit_code == 2 and target.read_text() == before


def test_a_fixed_height_that_is_also_observed_stays_fixed():
    job = job_of("fix A lat=47 lon=9 h=500\nweighted A h=500.02 sd=9mm label=level\nstation A\ndh B 1 sd=1mm")
    assert trigpoint.adjust(job_of(job_text(job))).points["B"].h == pytest.approx(501, abs=1e-6)


def test_converting_says_that_check_shots_are_tested_no_longer(shared):
    run = CliRunner().invoke(cli, ["convert", str(shared / "cases/starnet/02-sideshot-bends-network.dat")])
    assert "warning: The check shots to FREE" in run.stderr


def test_the_underground_network_reproduces_its_listing(shared):
    folder = shared / "data" / "starnet"
    result = trigpoint.adjust(
        trigpoint.read(folder / "underground.dat", folder / "underground-instrument.trig")
    )
    listing = (
        (folder / "underground.lst")
        .read_text("latin-1")
        .split("Adjusted Coordinates")[1]
        .split("Adjusted Obs")[0]
    )
    listed = re.findall(r"^(\d+) +(\S+) +(\S+)", listing, re.MULTILINE)
    assert (len(listed), result.summary.dof) == (20, 165)
    assert result.summary.sigma0 == pytest.approx(0.972, abs=0.001)
    for name, north, east in listed:
        assert (result.points[name].n, result.points[name].e) == pytest.approx(
            (float(north), float(east)), abs=1e-4
        )


def test_a_free_network_straight_from_the_instrument(shared):
    points = trigpoint.adjust(trigpoint.read(shared / "data" / "field" / "network.gsi"), free=True).points
    assert len(points) == 22
    assert math.hypot(points["K1"].e - points["BP04"].e, points["K1"].n - points["BP04"].n) == pytest.approx(
        138.1235, abs=0.001
    )


@pytest.mark.parametrize(
    ("name", "held", "rows"),
    [
        ("field/side-shots-dms.gsi", None, 1029),
        ("field/one-set-up.rw5", ["A.2"], 328),
        ("field/traverse.rw5", ["103", "104"], 1271),
        ("field/three-stations.sdr", ["G3", "D1", "MM9"], 216),
        ("starnet/traverse.dat", [], 26),
        ("starnet/resection.dat", [], 6),
        ("starnet/levelling.dat", [], 14),
    ],
)
def test_real_files_adjust(shared, name, held, rows):
    job = trigpoint.read(shared / "data" / name, fix=held or ())
    assert len(job.observations) == rows and trigpoint.adjust(job, free=held is None).complete


def test_a_real_file_with_bare_carriage_returns_and_sights_with_no_distance(shared):
    job = trigpoint.read(shared / "data" / "field" / "cr-line-ends.gsi")
    assert (len(job.points), len(job.observations)) == (24, 23 * 3 - 2)
