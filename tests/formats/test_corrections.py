"""Correcting a reading by a known amount, and swapping two names."""

import math

import numpy as np
import pytest

import trigpoint
from trigpoint.formats.read import read_contents
from trigpoint.model import angles, remedies
from trigpoint.model.job import Job
from trigpoint.model.kinds import ANGULAR, SIGNED, Kind

UNITS = ["angles gon", "angles dms\nlengths usft", "angles deg anticlockwise\nlengths ft", "angles dd.mmss"]
READINGS = """
station S hi=1.5
direction A 10.1234gon
zenith A 98.5gon
slope A 45.678
direction B 120.5gon
zenith B 101.25gon
direction A 210.1238gon
zenith A 301.501gon
slope A 45.678
angle A B 110.377gon
dh B 1.234
vector A 1 2 3
station S
direction A 15gon
direction B 125.37gon
"""


def job_of(units: str, *lines: str) -> Job:
    return read_contents([("a.trig", (units + READINGS).encode())], settings=lines)


def converted(job: Job, tmp_path) -> Job:
    trigpoint.write_job(job, tmp_path / "b.trig")
    return trigpoint.read(tmp_path / "b.trig")


@pytest.mark.parametrize("units", UNITS)
def test_each_reading_is_corrected_by_the_amount_in_face_one(units, tmp_path):
    job = job_of(units)
    table = job.observations
    for row, kind in enumerate(table.kind):
        amounts = (0.1 * angles.GON, -10 * angles.DEGREE) if ANGULAR[kind] else (0.09, -0.3048)
        cases = [(remedies.add(job, [row], each), table.value[row] + each) for each in amounts]
        if kind in (Kind.DIRECTION, Kind.ANGLE):
            cases.insert(0, (remedies.add(job, [row], math.pi), table.value[row] + math.pi))
        if SIGNED[kind]:
            cases.append((remedies.reverse(job, [row]), -table.value[row]))
        for lines, value in cases:
            mended, expected = job_of(units, *lines), table.value.copy()
            expected[row] = value
            gap = mended.observations.value - expected
            assert np.abs(np.where(ANGULAR[table.kind], angles.signed(gap), gap)).max() < 2e-6, lines
            assert [note.code for note in mended.notes].count("edited") == 1
        again = converted(mended, tmp_path).observations
        assert np.abs(angles.signed(again.value - mended.observations.value)).max() < 1e-8, lines


def test_a_half_turn_of_both_faces_survives_convert(tmp_path):
    job = job_of("")
    mended = job_of("", *remedies.add(job, [0, 5], math.pi))
    turned = converted(mended, tmp_path).observations.value[[0, 5]]
    assert turned / angles.GON == pytest.approx([210.1234, 210.1238])


def test_a_swap_changes_one_set_up_and_undoes_itself():
    job = job_of("")
    lines = remedies.swap(job, [0], "A", "B")
    swapped, other = job_of("", *lines), {"S": "S", "A": "B", "B": "A"}
    for row, setup in enumerate(job.observations.setup):
        names = job.points_of(row)
        assert swapped.points_of(row) == (names if setup else tuple(other[name] for name in names))
    twice = job_of("", *lines, *remedies.swap(swapped, [0], "A", "B"))
    assert (twice.observations.target == job.observations.target).all()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("correct sight S A add=1", "readings of one kind"),
        ("correct slope S A sign=reversed", "no sign"),
        ("correct dh S B sign=minus", "not understood"),
        ("correct vector S A add=1", "several components"),
        ("correct zenith S B add=150gon", "beyond the zenith"),
        ("rename sight S A swap=B", "matches 2 set-ups"),
        ("rename sight S A swap=A", "names A twice"),
        ("rename setup S swap=A", "two sights"),
    ],
)
def test_a_correction_that_makes_no_sense_is_refused(line, cause):
    with pytest.raises(trigpoint.InputError, match=cause):
        job_of("", line)
