"""A patch's explanations, parted into cases: each mistake with its own rivals.

A case is settled when all its explanations give the same coordinates, within their precision. Only then does it not
matter which of them is true.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from trigpoint.adjustment.cofactors import TESTABLE
from trigpoint.blunders import limits
from trigpoint.blunders.causes.mistake import SizedMistake
from trigpoint.blunders.patch import Patch, Trial
from trigpoint.model.arrays import Floats, Ints, distinct

Found = tuple[SizedMistake, ...]
_REWEIGHTINGS = 12


@dataclass(frozen=True, eq=False)
class Case:
    """One or a few mistakes, and whatever else would explain the same misfit about as well."""

    best: Found
    rivals: tuple[Found, ...] = ()  # an empty one is "no mistake, but hopeful sigmas"
    variance: float = 1.0  # the factor that is left around it
    disputed: Ints = field(default_factory=lambda: np.zeros(0, np.intp))  # the unknowns that they disagree on
    apart: float = 0.0  # the most by which they do, in plan

    @property
    def settled(self) -> bool:
        return not len(self.disputed) and self.variance < limits.UNEXPLAINED

    @property
    def explanations(self) -> tuple[Found, ...]:
        return self.best, *self.rivals

    @cached_property
    def rows(self) -> Ints:
        return _rows(sum(self.explanations, ()))


def _rows(found: Found) -> Ints:
    return distinct(np.concatenate([each.mistake.rows for each in found]))


def cases_of(patch: Patch, best: Trial, rivals: list[Trial]) -> Iterator[Case]:
    """Mistakes go together only where one rival replaces them together."""
    if not best.found:
        return
    group = {key: frozenset([key]) for key in best.keys}
    telling, doubted = list[Trial](), set[object]()
    for rival in sorted(rivals, key=lambda each: len(best.keys ^ each.keys)):
        lost, differs = best.keys - rival.keys, best.keys ^ rival.keys
        # Two rivals of two different mistakes also make a rival together, which says nothing new.
        if lost and not (len(lost) > 1 and differs <= doubted):
            doubted |= differs
            joined = frozenset().union(*(group[key] for key in lost))
            group |= dict.fromkeys(joined, joined)
            telling.append(rival)

    sd, free = (
        _precision(patch, best) if telling or any(each.unseen.size for each in best.found) else (None, None)
    )
    for keys in dict.fromkeys(group[each.key] for each in best.mistakes):
        against = [each for each in rivals if each in telling and keys - each.keys]
        own, *others = (
            tuple(
                each for each in trial.found if each.mistake.key in keys or each.mistake.key not in best.keys
            )
            for trial in (best, *against)
        )
        # Where the sigmas are too hopeful anyway, a misfit that they could explain is not worth an alarm.
        if best.variance > limits.HOPEFUL and not all(others):
            continue
        moves = [(each.x - best.x)[:, None] for each in against]
        for trial, found in zip((best, *against), (own, *others), strict=True):
            moves += [_unseen_moves(patch, trial)] if any(each.unseen.size for each in found) else []
        if sd is None or free is None or not moves:
            yield Case(own, (), best.variance)
            continue
        gaps = np.abs(_without_free_motion(np.hstack(moves)[: patch.coordinates], free)).max(
            axis=1, initial=0
        )
        disputed = np.flatnonzero(gaps > limits.SAME_WITHIN * sd)
        # More mistakes in the same rows say nothing new.
        blamed = _rows(sum((each for each in (own, *others) if len(each) <= len(own)), ()))
        others = [each for each in others if len(each) <= len(own) or not np.isin(_rows(each), blamed).all()]
        in_plan = patch.work.misfits.network.unknowns.axis[patch.columns[disputed]] < 2
        yield Case(
            own, tuple(others), best.variance, patch.columns[disputed], gaps[disputed[in_plan]].max(initial=0)
        )


def _precision(patch: Patch, best: Trial) -> tuple[Floats, Floats]:
    """The sds of the coordinates without what is to be rejected, and the motions that no row notices."""
    loosened = [each if each.slip and each.slip.names else each.loosened for each in best.mistakes]
    lower, unit = patch.equations(loosened, best.placing).factor
    weights, axes = np.linalg.eigh(lower @ lower.T)
    real = weights > limits.FREE
    sd = unit * np.sqrt(best.variance * (axes[:, real] ** 2 / weights[real]).sum(axis=1))
    if not real.all():  # a displacement would have to turn with the network, so it is left out here
        lower, unit = patch.equations([each for each in loosened if each.slip], best.placing).factor
        weights, axes = np.linalg.eigh(lower @ lower.T)
    free = (unit[:, None] * axes[:, weights <= limits.FREE])[: patch.coordinates]
    return np.maximum(sd[: patch.coordinates], limits.NEGLIGIBLE), free


def _unseen_moves(patch: Patch, trial: Trial) -> Floats:
    """What its mistakes may hold that no residual shows, taken to be as large as what does show."""
    equations, count = patch.equations(trial.mistakes, trial.placing), len(trial.x)
    lower, unit = patch.in_datum(equations, trial.mistakes).factor
    weights, axes = np.linalg.eigh(lower[count:, count:] @ lower[count:, count:].T)
    unseen = axes[:, weights <= TESTABLE]
    if not count:
        return np.zeros((0, 1))
    moves = unit[:count, None] * solve_triangular(lower[:count, :count].T, lower[count:, :count].T @ unseen)
    shown = max(float(np.linalg.norm(each.size)) for each in trial.found if each.unseen.size)
    return np.asarray(moves * shown / np.linalg.norm(unit[count:, None] * unseen, axis=0))


def _without_free_motion(moves: Floats, free: Floats) -> Floats:
    """Take off each column the free motion that leaves most points at rest: least absolute values, by reweighting."""
    for column in moves.T if free.size else ():
        weight = np.ones(len(column))
        for _ in range(_REWEIGHTINGS):
            column -= free @ np.linalg.lstsq(free * weight[:, None], column * weight)[0]
            weight = (np.abs(column) + limits.NEGLIGIBLE / 10) ** -0.5
    return moves
