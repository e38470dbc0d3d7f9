"""The same sights in two files count once, and honest repeats twice."""

from itertools import combinations

import numpy as np
import pytest
from formats.survey import CONTROL, WRITERS, job_of, notes_of

import trigpoint

APRIORI = CONTROL + "precision apriori\nsigma direction 1mgon\nsigma zenith 1mgon\nsigma distance 2mm\n"


def sds(job):
    points = trigpoint.adjust(job).points
    return [getattr(points[name], axis) for name in "PQ" for axis in ("sd_e", "sd_n")]


@pytest.mark.parametrize(("first", "second"), list(combinations(WRITERS, 2)))
def test_a_survey_in_two_formats_counts_once(first, second):
    job = job_of(WRITERS[first](), WRITERS[second](), APRIORI)
    table = job.observations
    assert "2 repeats" in notes_of(job, "read-twice", "warning")
    assert table.off[table.file == 1].all() and not table.off[table.file == 0].any()


@pytest.mark.parametrize(
    ("old", "new"), [("ht=2.15", "ht=2.151"), ("slope B 184.4", "slope B 184.5"), (" Q ", " R ")]
)
def test_a_corrected_file_beside_its_original_is_said_and_shrinks_nothing(old, new):
    original = WRITERS["trig"]()
    both = job_of(original, original.replace(old, new), APRIORI)
    assert "The two differ in" in notes_of(both, "read-twice", "warning")
    assert not both.observations.off[both.observations.file == 0].any()
    if "184" not in old:
        assert sds(both)[:2] == pytest.approx(sds(job_of(original, APRIORI))[:2], rel=0.12)


def test_a_file_that_has_grown_adds_only_its_new_set_up():
    whole = WRITERS["trig"]()
    both = job_of(whole.partition("station P")[0], whole, APRIORI)
    assert sds(both) == pytest.approx(sds(job_of(whole, APRIORI)))


def test_excluding_one_version_leaves_the_other_in_use():
    text = WRITERS["trig"]()
    job = job_of(text, text + "# corrected\n", "exclude setup A file=1\nexclude setup P file=1")
    assert not notes_of(job, "read-twice") and not job.observations.off[job.observations.file == 1].any()


def sights(random, step, sd, targets, rounds):
    def read(value, unit=1.0):
        return f"{round((value + random.normal() * sd * unit) / step) * step:.5f}"

    lines = ["station S"]
    for target in [*range(targets)] * rounds:
        lines.append(f"direction T{target} {read(target * 31.41592) if target else 0}")
        lines.append(f"zenith T{target} {read(99.12343 + target)}\nslope T{target} {read(45.67812 + target)}")
    return "\n".join(lines) + "\n"


def levels(random, step, sd, targets, rounds):
    rises = (round((0.31416 * n + random.normal() * sd) / step) * step for n in range(targets * 3))
    return "from,to,dh\n" + "".join(f"B{n},B{n + 1},{rise:.5f}\n" for n, rise in enumerate(rises))


@pytest.mark.parametrize("write", [sights, levels])
@pytest.mark.parametrize(("step", "sd"), [(1e-4, 1.5e-4), (1e-5, 1e-4), (1e-3, 7e-4)])
def test_honest_repeats_of_the_best_instruments_raise_no_alarm(write, step, sd):
    random = np.random.default_rng(3)
    for targets, rounds in [(2, 1), (3, 2), (8, 1), (5, 10), (40, 2)] * 3:
        epochs = [f"{write(random, step, sd, targets, rounds)}# {n}\n" for n in range(4)]
        assert not notes_of(job_of(*epochs), "read-twice"), (targets, rounds)


@pytest.mark.parametrize("step", [1e-5, 1e-4, 1e-3])
def test_a_level_line_given_twice_counts_once(step):
    text = levels(np.random.default_rng(1), step, 1e-3, 5, 1)
    assert job_of(text, text + "# again\n").observations.off.tolist() == [False] * 15 + [True] * 15


def test_two_runs_of_a_precise_level_are_no_copies():
    """They agree within a tenth of a millimetre, to which another format might have rounded."""
    runs = [levels(np.random.default_rng(seed), 1e-5, 3e-5, 6, 1) for seed in range(3)]
    assert not notes_of(job_of(*runs), "read-twice")
    assert not notes_of(job_of(runs[0] + runs[1].partition("\n")[2]), "read-twice")


@pytest.mark.parametrize(("write", "head"), [(sights, 0), (sights, 1), (levels, 1)])
def test_a_block_pasted_twice_in_one_file_is_said(write, head):
    lines = write(np.random.default_rng(2), 1e-5, 1e-3, 6, 1).splitlines(keepends=True)
    job = job_of("".join(lines + lines[head:]))
    (note,) = (each for each in job.notes if each.code == "read-twice")
    assert note.severity == "warning" and note.message.startswith(
        "18 readings from here on repeat those from 1:2"
    )
    assert note.source == f"1:{len(lines) + 2 - head}" and not job.observations.off.any()


@pytest.mark.parametrize(("step", "sd"), [(1e-4, 1.5e-4), (1e-5, 1e-4), (1e-3, 7e-4)])
def test_many_honest_rounds_in_one_file_raise_no_alarm(step, sd):
    random = np.random.default_rng(4)
    for targets, rounds in [(2, 300), (5, 200), (40, 10)]:
        assert not notes_of(job_of(sights(random, step, sd, targets, rounds)), "read-twice")
