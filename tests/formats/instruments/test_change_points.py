"""Seeded level lines whose numbers restart: points are joined only where the heights bear it out."""

import numpy as np
import pytest
from formats.instruments.writers import dini
from formats.survey import job_of, notes_of


def line(names, heights, number=1, start=0.0):
    readings = [(names[0], "Z", start)]
    for at in range(len(names) - 1):
        readings += [(names[at], "Rb", 3), (names[at + 1], "Rf", 3 + heights[at] - heights[at + 1])]
    return dini(*readings, line=number)


def counted(first, count, last=None):
    return [first, *map(str, range(1, count + 1)), last or str(count + 1)]


def ground(random, count):
    return np.cumsum(random.normal(0, random.choice([0.003, 0.1, 0.6]), count + 2))


@pytest.mark.parametrize("one_file", [False, True])
def test_unrelated_lines_are_not_joined_on_one_coincidence(one_file):
    for seed in range(60):
        random = np.random.default_rng(seed)
        counts = random.integers(3 if one_file else 1, 9, 2)
        first, second = (ground(random, count) for count in counts)
        at = random.integers(0, min(counts) + 1)
        second[at + 1 :] += first[at + 1] - first[at] - (second[at + 1] - second[at])  # one section agrees
        ends = ("B", "D") if seed % 2 else (None, None)
        starts = (50, 120) if seed % 3 else (0, 0)
        texts = (
            line(counted("A", counts[0], ends[0]), first, 1, starts[0]),
            line(counted("C", counts[1], ends[1]), second, 2, starts[1]),
        )
        job = job_of("".join(texts)) if one_file else job_of(*texts)
        assert len(job.points) == sum(counts) + 4, seed


@pytest.mark.parametrize("one_file", [False, True])
def test_a_second_run_over_the_same_pins_is_joined(one_file):
    for seed in range(30):
        random = np.random.default_rng(seed)
        count = random.integers(3, 9)
        heights = np.cumsum(random.uniform(0.1, 1, count + 2))
        again = heights + random.normal(0, 1e-4, count + 2)
        # Between the same marks, or between others, so that only the pins tie the runs.
        ends = ("A", "B") if seed % 2 else ("C", "D")
        texts = (
            line(counted("A", count, "B"), heights),
            line(counted(ends[0], count, ends[1])[::-1], again[::-1], 2),
        )
        job = job_of("".join(texts)) if one_file else job_of(*texts)
        assert len(job.points) == count + len({"A", "B", *ends}), seed


@pytest.mark.parametrize(("start", "joined"), [(0, False), (50.5, True), (80, False)])
def test_a_line_goes_on_from_another_files_change_point_only_at_its_height(start, joined):
    first = line(counted("A", 2, "B"), [0, 0.1, 0.5, 1], start=50).splitlines(keepends=True)
    first.insert(5, dini(("2", "Z", 50.5)))
    job = job_of("".join(first), line(["2", "C"], [0, 1], start=start))
    assert len(job.points) == 6 - joined


def test_two_lines_to_one_numbered_mark_show_their_misclosure_or_a_warning():
    texts = line(counted("A", 2), [0, 0.1, 0.5, 1]), line(counted("A", 2), [0, 0.3, 0.7, 1.1], 2)
    assert "3~2" not in job_of("".join(texts)).points.index
    assert "3~2" in notes_of(job_of(*texts), "reused-names", "warning")
