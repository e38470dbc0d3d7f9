"""The G-file of NGS's Blue Book."""

import numpy as np
import pytest
from formats.gnss.marks import JOINT, assert_true_positions, covariance_of, delta, faults, read, said, xyz

import trigpoint

CONTROL = "fix 0001 x={} y={} z={}\n".format(*xyz("A"))


def gfile(vector="C", term="D", frame=33, code=" "):
    """One session, from A to C and to D."""
    sds = np.sqrt(JOINT.diagonal()).round(4)
    lines = [
        "AXX2021 5062021 506",
        f"B2021 506 0 02021 5062359 2{'ours':15}IGS     2{frame:2d} 1 2 27",
        "IMODEL",
    ]
    for number, name in enumerate("CD"):
        parts = zip(delta("A", name), sds[3 * number :], strict=False)
        fields = "".join(
            f"{value * 1e4:{11 if vector == 'C' else 13}.0f}{sd * 1e4:5.0f}" for value, sd in parts
        )
        lines.append(
            f"{vector}0001{number + 3:04d}{fields}{code if number else ' '}R1261ABASER1261A{name * 4}"
        )
    terms = [
        f"{i + 1:3d}{j + 1:3d}"
        + (f"{JOINT[i, j] / sds[i] / sds[j] * 1e7:9.0f}" if term == "D" else f"{JOINT[i, j] * 1e8:12.0f}")
        for i, j in zip(*np.triu_indices(6, 1), strict=True)
    ]
    width = 5 if term == "D" else 4
    return "\n".join(lines + [term + "".join(terms[at : at + width]) for at in range(0, 15, width)]) + "\n"


@pytest.mark.parametrize(("vector", "term"), ["CD", "FE"])
def test_a_session_brings_its_vectors_and_their_covariance(tmp_path, vector, term):
    job = read(tmp_path, {"gfile": gfile(vector, term), "c.trig": CONTROL})
    assert job.geodetic.frame == "ITRF2014" and not said(job, "skipped") + said(job, "not-applied")
    apart = ~np.eye(6, dtype=bool)
    np.testing.assert_allclose(covariance_of(job, count=6)[apart], JOINT[apart], atol=1e-11)
    np.testing.assert_allclose(job.observations.sd, np.sqrt(JOINT.diagonal()), atol=5e-5)
    renamed = read(
        tmp_path, {"gfile": gfile(vector, term), "c.trig": CONTROL + "rename 0003 C\nrename 0004 D\n"}
    )
    assert_true_positions(trigpoint.adjust(renamed), "CD")


def test_rejections_and_what_is_not_understood(tmp_path):
    text = gfile(frame=99, code="R").rsplit("\nD", 1)[0] + "\nQ what\n"
    job = read(tmp_path, {"gfile": text, "c.trig": CONTROL})
    assert job.observations.off.tolist() == [False] * 3 + [True] * 3
    assert "Q records" in said(job, "skipped") and "'99'" in said(job, "skipped")
    assert "correlations (5)" in said(job, "not-applied")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("2359 2", "2359 3", "say 3"),
        ("C00010003", "C00010003 ", "not a number"),
        ("D  1  2", "D  1  7", "no new pair"),
        ("D  1  2", "D  3  1", "no new pair"),
        (" R1261ABASER1261ACCCC", "?R1261ABASER1261ACCCC", "column 58"),
    ],
)
def test_a_spoilt_record_is_refused(tmp_path, old, new, cause):
    assert cause in faults(tmp_path, {"gfile": gfile().replace(old, new), "c.trig": CONTROL})[0][1]
