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


def edited(*lines):
    control = "fix A 1000 2000 10\nweighted B 1100 2000 12 sd=5mm\n"
    return [
        note.message
        for note in job_of(control, *lines).notes
        if (note.code, note.severity) == ("edited", "info")
    ]


def test_only_the_net_effect_of_several_corrections_is_listed():
    (height,) = edited("correct setup S setup=1 hi=1.6", "correct setup S setup=1 hi=1.7")
    assert "from 1.500 to 1.700 m" in height
    (prism,) = edited("correct slope S A prism=30mm", "correct slope S A prism=4.4mm")
    assert prism.startswith("+34.4 mm is added to 2 distances")
    (undone,) = edited("correct dh S B sign=reversed", "correct dh S B add=2.468")
    assert "stands as it was read" in undone


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (["role A new"], "A is released: it is now adjusted. It was held at 1000.000 2000.000 10.000."),
        (["role B new height"], "It was held at 12.000 in height."),
        (
            ["role A fixed e=1001", "role A fixed e=1002"],
            "from 1000.000 2000.000 in plan to 1002.000 2000.000",
        ),
        (["role A fixed h=11", "rename A Z"], "Z is changed from 10.000 in height to 11.000 in height."),
        (["role A weighted sd=9mm"], "no longer fixed"),
    ],
)
def test_changed_control_is_stated_with_its_old_value(lines, said):
    (message,) = (each for each in edited(*lines) if each.startswith("Control"))
    assert said in message


def test_control_that_ends_as_it_was_is_not_listed():
    assert not edited("role A new", "role A fixed")
