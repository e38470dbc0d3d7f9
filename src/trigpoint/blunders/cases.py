"""A search's explanations, parted into cases: each mistake with its own rivals."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trigpoint.blunders.search import NEAR_MISS, RIVAL, Hypothesis, Search, SizedMistake
from trigpoint.geometry.equations import sights
from trigpoint.model.arrays import Floats, Ints, distinct
from trigpoint.model.kinds import ANGULAR, LINEAR

DISTORTS = 1e-3  # of a sight's length: an error that large is no longer linear to a fraction of its sd
SURE_NAME = 20  # degrees of freedom, with which another name that fits is no accident
_HOPEFUL = 1.5  # a variance factor


@dataclass(frozen=True, eq=False)
class Case:
    """One or a few mistakes, and whatever else would explain the same misfit about as well."""

    best: list[SizedMistake]
    rivals: list[list[SizedMistake]]  # an empty one is "no mistake, but hopeful sigmas"
    variance: float  # the variance factor that is left around it
    # Per rival: by how much it changes the errors of the other cases' mistakes, in their measurements.
    knock_on: list[list[tuple[Ints, Floats]]]

    @cached_property
    def measurements(self) -> Ints:
        return distinct(
            np.concatenate([each.mistake.measurements for one in (self.best, *self.rivals) for each in one])
        )


def keys_of(explanation: list[SizedMistake]) -> frozenset[object]:
    return frozenset(each.mistake.key for each in explanation)


def cases_of(search: Search, best: Hypothesis, rivals: list[Hypothesis]) -> Iterator[Case]:
    """Part the best explanation into cases: mistakes go together only where one rival replaces them together."""
    own = set(best.members)
    group = {member: frozenset([member]) for member in own}
    telling: list[Hypothesis] = []
    doubted: set[int] = set()
    for rival in sorted(rivals, key=lambda each: len(own ^ set(each.members))):
        lost, differs = own - set(rival.members), own ^ set(rival.members)
        # Two rivals of two different mistakes also make a rival together, which says nothing new.
        if lost and not (len(lost) > 1 and differs <= doubted):
            doubted |= differs
            joined = frozenset().union(*(group[member] for member in lost))
            group |= dict.fromkeys(joined, joined)
            telling.append(rival)

    mine = dict(zip(best.members, search.estimates(best), strict=True))
    for members in dict.fromkeys(group[member] for member in best.members):
        against = sorted(
            (each for each in telling if members - set(each.members)), key=lambda each: each.score
        )
        theirs = [dict(zip(each.members, search.estimates(each), strict=True)) for each in against]
        rivals_here = [
            [one[member] for member in one if member in members or member not in own] for one in theirs
        ]
        # Where the sigmas are too hopeful anyway, a misfit that they could explain is not worth an alarm.
        if best.variance > _HOPEFUL and not all(rivals_here):
            continue
        knock_on = [
            [
                (mine[m].mistake.measurements, one[m].errors - mine[m].errors)
                for m in (own - members) & one.keys()
            ]
            for one in theirs
        ]
        yield Case(
            [mine[member] for member in best.members if member in members],
            rivals_here,
            best.variance,
            knock_on,
        )


def near_misses_of(search: Search, best: Hypothesis) -> list[Hypothesis]:
    """An error that bends a sight by b radians leaves about b² of its sum of squares to the linear model."""
    misfits, bend = search.misfits, 0.0
    if search.dof >= SURE_NAME and [each.point >= 0 for each in best.slips.values()] == [True] * len(
        best.members
    ):
        return []
    for estimate in search.estimates(best):
        table = misfits.measurements.table.take(estimate.mistake.measurements)
        length = np.linalg.norm(np.nan_to_num(sights(table, misfits.parameters.xyz)), axis=1)
        angle = np.abs(estimate.errors) / np.where(ANGULAR[table.kind], 1, np.maximum(length, 1))
        bend = max(bend, float(angle[~LINEAR[table.kind]].max(initial=0)))
    misses = search.near_misses(best, min(4 * bend**2, NEAR_MISS)) if bend > DISTORTS else []
    return [each for each in misses if search.is_lean(each)]


def could_rival(search: Search, miss: Hypothesis, best: Hypothesis) -> bool:
    """One that blames nothing new leaves the points where they are, and has no linearisation to blame."""
    theirs, ours = (
        {row for member in each.members for row in search.candidates[member].measurements.tolist()}
        for each in (miss, best)
    )
    return miss.price < best.price + RIVAL and not theirs <= ours
