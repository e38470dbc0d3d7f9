"""The job file's geodetic lines: how they are read, refused and written."""

import numpy as np
import pytest
from geodetic.world import World, adjust, parse, said, upper

import trigpoint
from trigpoint.formats.trig.writer import job_text


def figures(result):
    columns = result.points.columns
    names = ("x", "y", "z", "h", "sd_e", "sd_n", "sd_h")
    return np.column_stack([columns[name] for name in names])[np.argsort(columns["id"])]


def everything(world):
    lines = world.mixed()[1:]
    longitude, latitude, height = world.place["P5"]
    return [
        "frame ITRF2014 epoch=2021.5 plate=EURA", "gnss sigmas 1.5 2", "gnss scale estimate", *lines,
        world.geocentric("P0", more="only=plan sd=3mm"), world.geographic("P1", height="h", more="only=north,height"),
        world.geographic("P6", "point"), f"fix P3 ellipsoidal={world.place['P3'][2]}",
        world.baseline("P4", "P5", 1.5, more="label=a variance_scale=4 frame=ITRF2008 epoch=2019-03-01"),
        world.baseline("P5", "P6", more="label=b variance_scale=1,2,9"), "correlation a.x b.z -0.3",
        world.baseline("P2", "P6").split(" cov=")[0], world.baseline("P2", "P5", more='off reason="float solution"'),
        world.geocentric("P2", "position", f"cov={upper(world.covariance('P2'))}"),
        world.geographic("P4", "weighted", "h", "sd=20mm"),
        f"weighted P5 lat={latitude} lon={longitude} sd=30mm", f"weighted P5 ellipsoidal={height} sd=50mm",
        "station P1", f"astronomic-azimuth P2 {world.azimuth('P1', 'P2')} sd=1mgon",
    ]  # fmt: skip


@pytest.mark.parametrize("settings", ["", "crs +proj=utm +zone=33 +ellps=GRS80"])
def test_convert_writes_everything(settings):
    job = parse(settings, *everything(World(noise=1.0)))
    result, text = trigpoint.adjust(job), job_text(job)
    assert "float solution" in text and "variance_scale=1,2,9" in text and "fix P0 x=" in text
    for again in (trigpoint.parse(text), trigpoint.parse(job_text(result.job))):
        other = trigpoint.adjust(again)
        assert (other.summary.dof, other.summary.sigma0) == pytest.approx(
            (result.summary.dof, result.summary.sigma0), rel=1e-4
        )
        assert figures(other) == pytest.approx(figures(result), abs=1e-6, rel=0, nan_ok=True)


def test_feet_and_packed_angles_round_trip():
    lines = "lengths usft", "angles dd.mmss", "fix A lat=39.3015N lon=W105.15 h=6000", "geoid A n=-55"
    job = parse(*lines, "baseline A B 1000 2000 3000 cov=1e-4,0,0,1e-4,0,1e-4")
    for result in (trigpoint.adjust(job), adjust(job_text(job))):
        a, b = (result.points[name].geodetic for name in "AB")
        assert (a.latitude, a.longitude, a.height) == pytest.approx(
            (39 + 30.25 / 60, -105.25, 5945 * 1200 / 3937)
        )
        assert (b.z - a.z, result.points["B"].sd_h) == pytest.approx((3000 * 1200 / 3937, 12 / 3937))


@pytest.mark.parametrize("text", ["-37.51", "37.51S", "S37.51", "-37-30-36", "37°30'36\"S", "37-30-36.0S"])
def test_latitudes_are_in_degrees_whatever_the_jobs_angles(text):
    result = adjust("angles gon", f"fix A lat={text} lon=145 h=0", "baseline A B 1 1 1")
    assert result.points["A"].geodetic.latitude == pytest.approx(-37.51, abs=1e-11)


FIXED = "fix A lat=46 lon=8 h=500\n"


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("fix A lat=146 lon=8", "not on the earth"),
        ("fix A lat=46", "go together"),
        ("fix A lat=46E lon=8", "not understood"),
        ("fix A lat=-46S lon=8", "not understood"),
        ("fix A lat=46 30 lon=8", "one name"),
        ("fix A x=100 y=200 z=300", "earth's centre"),
        ("fix A x=4e6 y=1e6", "x=, y= and z="),
        ("fix A lat=46 lon=8 h=1 ellipsoidal=50", "given twice"),
        ("fix A lat=46 lon=8 only=up", "choose from"),
        (FIXED + "fix A lat=46.1 lon=8", "other coordinates"),
        (FIXED + "fix A h=501", "other coordinates"),
        (FIXED + "fix B 1000 2000", "add a `crs` line"),
        (FIXED + "station A\nvector B 1 2 3", "add a `crs` line"),
        ("fix A 1000 2000 0\nbaseline A B 1 2 3", "add a `crs` line"),
        ("baseline A B 1 2 3", "no point has a position"),
        ("fix A h=1\nstation A\nellipsoidal-dh B 1", "no point has a position"),
        (FIXED + "baseline A B 1 2", "FROM TO dX dY dZ"),
        (FIXED + "baseline A A 1 2 3", "ends where it starts"),
        (FIXED + "baseline A B 1 2 3 cov=1,2,3", "give six"),
        (FIXED + "baseline A B 1 2 3 cov=1,2,0,1,0,1", "not positive definite"),
        (FIXED + "baseline A B 1 2 3 cov=1,0,0,0,0,1", "zero or negative"),
        (FIXED + "baseline A B 1 2 3 cov=1,0,0,1,0,1 sd=1mm", "given twice"),
        (FIXED + "baseline A B 1 2 3 sd_e=1mm", "sd is missing"),
        (FIXED + "baseline A B 1 2 3 variance_scale=0", "zero or negative"),
        (FIXED + "baseline A B 1 2 3 epoch=15.2", "no epoch"),
        (FIXED + "baseline A B", "has no value"),
        ("weighted A lat=46 lon=8 h=1", "has no sd"),
        ("weighted A lat=46 h=1 sd=1mm", "not whole"),
        (FIXED + "geoid A n=4700", "not on this earth"),
        ("gnss sigmas 0", "positive factors"),
        ("gnss rotations", "choose from"),
        ("deflection 3sec", "two small angles"),
    ],
)
def test_refusals(lines, words):
    with pytest.raises(trigpoint.InputError, match=words):
        adjust(lines)


def test_control_replaces_an_approximation_in_any_form_and_order():
    rough, fixed, typed = "point A lat=46.001 lon=8", "fix A lat=46 lon=8 h=500", "point A 422000 5094000 400"
    for lines in ((rough, fixed), (fixed, rough), (typed, fixed), (fixed, typed), (fixed, fixed)):
        result = adjust("crs 32632", *lines, "baseline A B 1 2 3")
        assert (result.points["A"].geodetic.latitude, result.points["A"].h) == pytest.approx((46, 500))
    assert (
        adjust("crs 32632", rough, "fix A 422000 5094000 400", "baseline A B 1 2 3").points["A"].e == 422000
    )
    assert "are not used" in said(adjust(fixed, "point B 10 20", "baseline A B 1 2 3"), "skipped")


def test_an_approximate_position_can_be_held_afterwards(tmp_path):
    world = World()
    (tmp_path / "job.trig").write_text("\n".join([world.geocentric("P0", "point"), *world.mixed()]))
    for options in (
        {"fix": ["P0"]},
        {"settings": ["role P0 fixed"]},
        {"settings": ["role P0 weighted sd=1mm"]},
    ):
        job = trigpoint.read(tmp_path / "job.trig", **options)
        assert world.miss(trigpoint.adjust(job)) < 2e-6
        assert world.miss(adjust(job_text(job))) < 2e-6


def test_a_position_with_no_covariance_takes_the_constant_of_the_sigma():
    result = adjust("sigma baseline 10mm 1ppm", "position A lat=46 lon=8 ellipsoidal=500")
    assert [each.sd for each in result.observations] == pytest.approx([0.01, 0.01, 0.02])
