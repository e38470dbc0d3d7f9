"""A line that a remedy writes hits the same readings in a file that has changed, or is refused."""

from collections import Counter

import numpy as np
import pytest
from formats import survey
from formats.survey import GON, WRITERS, job_of, refusal_of

import trigpoint
from trigpoint.model import remedies

EXACT = {station: (hi, readings) for station, hi, readings in survey.shots()}


def one_round(random, station):
    return [
        shot._replace(
            direction=shot.direction + random.integers(-90, 90) * GON / 1e4,
            zenith=shot.zenith + random.integers(-90, 90) * GON / 1e4,
            slope=round(shot.slope, 3) + random.integers(2) / 1e3,  # so that many are equal
        )
        for shot in EXACT[station][1]
    ]


def written(monkeypatch, name, setups):
    monkeypatch.setattr(survey, "shots", lambda: [(at, EXACT[at][0], shots) for at, shots in setups])
    return WRITERS[name]()


def readings(job, rows):
    table = job.observations
    return Counter((job.label(row), round(table.as_read[row], 9)) for row in np.flatnonzero(rows))


@pytest.mark.parametrize("name", WRITERS)
def test_a_line_finds_its_readings_in_a_changed_file_or_is_refused(name, monkeypatch):
    random, outcomes = np.random.default_rng(list(name.encode())), Counter()
    for trial in range(20):
        setups = [(at, one_round(random, at) + one_round(random, at)) for at in "APAP"]
        job = job_of(written(monkeypatch, name, setups))
        table, row = job.observations, random.integers(len(job.observations))
        columns = [("line", "target", "kind"), ("line", "target"), ("target",), ("target", "kind")][trial % 4]
        chosen = np.all([getattr(table, key) == getattr(table, key)[row] for key in ("setup", *columns)], 0)
        lines = remedies.exclude(job, np.flatnonzero(chosen))
        assert np.array_equal(
            job_of(written(monkeypatch, name, setups), settings=lines).observations.off, chosen
        )

        own = table.setup[row]
        at, shots = setups[own]
        other = "P" if at == "A" else "A"
        changes = {
            "gains set-ups": [(at, one_round(random, at)), (other, one_round(random, other)), *setups],
            "loses set-ups": [setups[own]],
            "gains a round": [*setups[:own], (at, one_round(random, at) + shots), *setups[own + 1 :]],
            "loses a line": [(at, [shots[0], *shots[2:]])],
            "is observed again": [(at, one_round(random, at) + one_round(random, at))],
        }
        change = list(changes)[trial % 5]
        try:
            again = job_of(written(monkeypatch, name, changes[change]), settings=lines)
        except trigpoint.InputError as error:
            assert "remove th" in str(error)
            outcomes[change, "refused"] += 1
            continue
        outcomes[change, "found"] += 1
        # A reader may switch off more, such as the angles to a point that has lost its distances.
        hit = [
            (why := again.exclusion(row)) and why.source.startswith("<--set>")
            for row in range(len(again.observations))
        ]
        now, before = readings(again, [bool(each) for each in hit]), readings(job, chosen)
        if lines[0].startswith("exclude sight") and "read=" not in lines[0]:  # with the rounds it has now
            assert now & before and len(set(again.observations.setup[np.flatnonzero(hit)])) == 1
            assert now == before or change in ("gains a round", "loses a line"), (change, lines)
        else:
            assert now == before, (change, lines)
    assert not outcomes["loses set-ups", "refused"]
    assert outcomes["gains set-ups", "found"] >= 3, outcomes
    assert outcomes["gains a round", "found"] >= 2, outcomes
    assert outcomes["is observed again", "refused"] >= 3, outcomes


TYPED = "station A\ndirection B 10\ndistance B 50\ndirection B 210.001\ndistance B 50\ndirection C 70"


def test_a_reading_that_is_gone_or_repeated_is_refused():
    assert "no reading of 10.5gon" in refusal_of(TYPED, "exclude direction A B read=10.5gon")
    assert "50m is read 2 times" in refusal_of(TYPED, "exclude distance A B read=50m")
    lines = remedies.exclude(job_of(TYPED), [3])
    assert "now matches 3 readings, and not 2" in refusal_of(TYPED + "\ndistance B 50", settings=lines)


def test_a_line_keeps_its_meaning_under_other_units_and_after_other_corrections():
    job = job_of("angles gon anticlockwise\n" + TYPED)
    lines = (*remedies.add(job, [2], 0.1), *remedies.exclude(job, [2]))
    again = job_of("angles gon anticlockwise\n" + TYPED, settings=("angles dms", "lengths ft", *lines))
    assert np.flatnonzero(again.observations.off).tolist() == [2]
    assert again.observations.value[2] == pytest.approx(job.observations.value[2] + 0.1, abs=1e-6)


def test_a_backsight_that_is_set_to_zero_again_is_another_reading():
    typed = "station A\ndirection B 0\ndirection C {}"
    lines = remedies.exclude(job_of(typed.format(70.001)), [0])
    assert "no reading of 70.001gon" in refusal_of(typed.format(70.502), settings=lines)


def test_a_split_holds_from_its_reading_on():
    lines = remedies.split(job_of(TYPED), [2, 3, 4])
    assert lines == ("split setup A from=210.001gon",)
    longer = TYPED.replace("station A", "station A\ndirection D 5") + "\ndirection E 9"
    assert job_of(longer, settings=lines).observations.setup.tolist() == [0, 0, 0, 1, 1, 1, 1]
