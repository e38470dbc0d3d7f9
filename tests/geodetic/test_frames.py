"""GNSS in other frames and epochs, against the published parameters of the transformations."""

import numpy as np
import pyproj
import pytest
from geodetic.world import PLACES, World, adjust, said

import trigpoint

MAS = np.radians(1 / 3.6e6)
AUSTRALIAN_PLATE = np.array([1.50379, 1.18346, 1.20716]) * MAS  # a year, from ITRF2014 to GDA2020 (EPSG:8049)


@pytest.fixture
def world(monkeypatch):
    monkeypatch.setitem(PLACES, "victoria", (145.0, -37.0))
    return World("victoria", count=4, radius=80e3, geoid=False)


def test_baselines_and_positions_are_turned_and_the_operation_is_named(world):
    def in_2000(vector):
        return vector + np.cross(-20 * AUSTRALIAN_PLATE, vector)

    lines = world.baselines(change=in_2000, more="frame=ITRF2014 epoch=2000-01-01")
    moved = in_2000(world.xyz["P0"]) - world.xyz["P0"]
    position = world.geocentric("P0", "position", "sd=5mm frame=itrf14 epoch=2000", moved)
    result = adjust("frame GDA2020", position, *lines)
    assert world.miss(result) < 1e-5
    assert '6 baselines in ITRF2014: turned into GDA2020 by "ITRF2014 to GDA2020 (1)"' in said(
        result, "frame"
    )
    kept = adjust("frame GDA2020", "gnss frames keep", world.geocentric("P0"), *lines)
    assert world.miss(kept) > 0.005 and "taken as they are" in said(kept, "frame")


def test_another_epoch_needs_a_plate(world):
    turn = np.array([1.510, 1.182, 1.215]) * MAS  # the ITRF2014 plate motion model
    lines = world.baselines(change=lambda vector: vector + np.cross(-20 * turn, vector), more="epoch=2000")
    moved = adjust("frame ITRF2014 epoch=2020 plate=aust", world.geocentric("P0"), *lines)
    assert world.miss(moved) < 1e-5 and "AUST" in said(moved, "frame")
    assert "20.0 years" in said(
        adjust("frame ITRF2014 epoch=2020", world.geocentric("P0"), *lines), "epoch", "warning"
    )


@pytest.mark.parametrize(
    ("settings", "more", "words"),
    [
        ("frame GDA2020", "frame=ITRF2014", "has no date"),
        ("frame GDA2020", "frame=EPSG:4936", "ballpark"),
        ("frame GDA2020\ncrs EPSG:27700", "", "ballpark"),
        ("frame ITRF2014\ncrs EPSG:7855", "", "state the epoch"),
        ("frame Atlantis", "", "not known"),
        ("", "frame=ITRF2015", "not known"),
        ("frame ITRF2014 epoch=2020 plate=MOON", "", "plate 'MOON'"),
        ("frame ITRF2014 plate=AUST", "", "add epoch="),
        ("baseline P0 P1 1 1 1 frame=ITRF2008", "frame=ITRF2014", "states no frame"),
    ],
)
def test_nothing_is_guessed(world, settings, more, words):
    with pytest.raises(trigpoint.InputError, match=words):
        adjust(settings, world.geocentric("P0"), *world.baselines(more=more))


def test_a_grid_on_an_old_datum_is_reached_by_a_named_shift(monkeypatch):
    monkeypatch.setitem(PLACES, "england", (-1.5, 52.5))
    world = World("england", count=4, geoid=False)
    project = pyproj.Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +inv +proj=helmert +x=446.448 +y=-125.157 +z=542.06 "
        "+rx=0.15 +ry=0.247 +rz=0.842 +s=-20.489 +convention=position_vector +step +inv +proj=cart +ellps=airy "
        "+step +proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 +ellps=airy"
    ).transform
    grid = {name: project(*place)[:2] for name, place in world.place.items()}
    result = adjust(
        "crs EPSG:27700", "fix P0 {} {} {}".format(*grid["P0"], world.place["P0"][2]), *world.baselines()
    )
    assert "OSGB36 to WGS 84" in said(result, "frame", "warning")
    assert (result.points["P2"].e, result.points["P2"].n) == pytest.approx(grid["P2"], abs=1e-4)
    assert world.miss(result) < 1e-3


def test_longitudes_count_from_greenwich():
    result = adjust("crs EPSG:27572", "fix A 600000 2200000 0", "station A\nazimuth B 0\ndistance B 10")
    assert result.points["A"].geodetic.longitude == pytest.approx(2.33722917, abs=1e-7)
