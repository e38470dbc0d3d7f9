"""The search of one patch. Anything may propose an explanation, but only its adjustment gives it a score."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from trigpoint.adjustment.cofactors import TESTABLE
from trigpoint.blunders import limits
from trigpoint.blunders.causes.catalogue import FAR, LOCAL
from trigpoint.blunders.causes.mistake import Mistake, SizedMistake
from trigpoint.blunders.linear import LinearModel
from trigpoint.blunders.misfits import spread_of
from trigpoint.blunders.naming import with_known_sizes, with_other_names
from trigpoint.blunders.patch import Explanation, Patch, Placing, Trial
from trigpoint.blunders.restarts import restarted
from trigpoint.blunders.scale import Scale
from trigpoint.model.arrays import Bools, Floats, Ints

Proposal = tuple[Explanation, Placing]
Keys = frozenset[tuple[object, ...]]


class Search:
    def __init__(self, patch: Patch, core: Ints, common: list[Mistake], critical: float, rest: float) -> None:
        """Try the mistakes of the `core` rows, and the `common` errors. See `Scale` for the last two."""
        self.patch, self.work = patch, patch.work
        around = self.work.around(core)
        local = (each for cause in LOCAL for each in cause.candidates(self.work, around))
        unique = {each.key: each for each in (*filter(self._lies_inside, local), *common)}
        self.candidates = [each for each in unique.values() if each.width <= 3]
        self._linear = {each.key for each in self.candidates}
        self.wide = [each for each in unique.values() if each.width > 3]
        equations = patch.equations((), patch.start)
        counted = np.append(np.abs(patch.whitener).sum(axis=1) > TESTABLE, np.ones(len(patch.rim[1])))
        self.scale = Scale(critical, round(counted.sum() - np.trace(equations.hat)), rest)
        self.trials: dict[Keys, Trial] = {}
        self.spread, self.at_rest = np.ones(len(patch.rows)), False
        self._restarted: set[Keys] = set()
        self._models: dict[Keys, LinearModel] = {}

    def run(self) -> list[Trial]:
        """Return the best explanation, and then its rivals."""
        self._score(self._first_proposals(self.patch.start))
        for round_ in range(limits.MOST_ROUNDS):
            if not self.trials or (round_ and is_a_pile(self._best(), self.scale.dof)):
                return []
            best = self._best()
            for propose in (self._fresh_starts, self._neighbours):
                if self._best() is best:
                    self._score(propose(best))
            if self._best() is best or round_ >= limits.FEW:
                self._widen(self._best())
            if self.trials and self._best() is best:
                self.at_rest = not self.patch.exhausted
                break
        ranked = sorted(self.trials.values(), key=_rank)
        close = [each for each in ranked if each.score < ranked[0].score + limits.RIVAL]
        return [
            each
            for each in close
            if not any(one.keys < each.keys and one.score < each.score for one in close)
        ]

    def _best(self) -> Trial:
        return min(self.trials.values(), key=_rank)

    def _widen(self, best: Trial) -> None:
        """Start again, once, if one kind of row scatters more than the others. One factor for all is in the score."""
        if self.scale.rest or (self.spread > 1).any() or not best.found or best.variance > limits.UNEXPLAINED:
            return
        patch, count = self.patch, len(self.patch.rows)
        equations = patch.equations(best.mistakes, best.placing)
        redundancy = 1 - equations.hat.diagonal()[:count]
        w = np.abs(equations.excess[:count]) / np.sqrt(np.maximum(redundancy, TESTABLE))
        spread, checked = spread_of(patch.table.kind.astype(np.intp), w, redundancy), redundancy > TESTABLE
        if checked.any() and spread.max() > limits.UNEVEN * spread[checked].min():
            self.spread, self.trials, self._models, self._restarted = spread, {}, {}, set()
            patch.widen(spread)
            far = tuple(each.mistake for each in best.found if self._is_far(each))
            self._score(self._first_proposals(best.placing, far))

    def _lies_inside(self, mistake: Mistake) -> bool:
        """Whether the patch holds all that could refute it."""
        inside, checked = self.patch.local(mistake)[1], self.work.misfits.checked[mistake.rows]
        return bool(checked.any() and (inside | ~checked).all())

    # Scoring

    def _score(self, proposals: Iterator[Proposal]) -> None:
        """Adjust each proposal, and then each with the slips that its sizes point to."""
        for mistakes, placing in proposals:
            if self.trials and self.patch.exhausted:
                return
            known = self.trials.get(frozenset(each.key for each in mistakes))
            if known and (
                known.variance < limits.HOPEFUL or self.patch.bend(known.x - placing.x) < limits.GROSS
            ):
                continue
            trial = self._adjusted(mistakes, placing)
            if (
                not trial
                or trial.variance > limits.CREDIBLE_VARIANCE
                or trial.score - trial.price > self._best().score + limits.RIVAL
            ):
                continue
            if (sized := with_known_sizes(self.patch, trial)) != trial.mistakes:
                trial = self._better(trial, sized)
            for key in [each.key for each in trial.mistakes]:
                for found in [each for each in trial.found if each.mistake.key == key]:
                    for named in list(with_other_names(self.patch, trial, found)):
                        trial = self._better(trial, named)

    def _better(self, trial: Trial, mistakes: Explanation) -> Trial:
        other = self._adjusted(mistakes, trial.placing)
        return other if other and other.score < trial.score else trial

    def _adjusted(self, mistakes: Explanation, placing: Placing) -> Trial | None:
        trial = None
        with suppress(np.linalg.LinAlgError):  # a geometry that has collapsed is no explanation
            trial = self.patch.adjusted(mistakes, placing, self.scale)
        if trial and trial.score < self.trials.setdefault(trial.keys, trial).score:
            self.trials[trial.keys] = trial
        return trial

    # Proposing

    def _model(self, kept: Explanation, placing: Placing) -> LinearModel:
        keys = frozenset((*each.key, each.slip) for each in kept)
        model = self._models.get(keys)
        if (
            not model
            or self.patch.bend(model.placing.x - placing.x) > limits.STRAIGHT
            or np.abs(model.placing.x - placing.x)[self.patch.coordinates :].max(initial=0) > limits.GROSS
        ):
            own = Placing(
                placing.x, {each.key: placing.sizes[each.key] for each in kept if each.key in placing.sizes}
            )
            model = self._models[keys] = LinearModel(self.patch, self.candidates, self.scale, kept, own)
        return model

    def _first_proposals(self, placing: Placing, kept: Explanation = ()) -> Iterator[Proposal]:
        """A few that fit best from one placing, and those single mistakes that fail only by being linear."""
        model = self._model(kept, placing)
        best = model.best()
        near_misses = model.children(model.none, limits.FEW, limits.NEAR_MISS, best.score)
        for guess in (*model.near(best, limits.FEW), *near_misses):
            yield model.explanation(guess), model.placing
        if not self.trials:
            yield kept, placing
        for wide in self.wide if not kept and best.members else ():
            yield from self._first_proposals(placing, (wide,))
        yield from (((wide,), placing) for wide in self.wide if not kept)

    def _is_far(self, found: SizedMistake) -> bool:
        """Whether the linear model cannot stand for it."""
        mistake = found.mistake
        if mistake.key not in self._linear:
            return True
        spans_its_rows = len(mistake.rows) <= mistake.width
        return (
            bool(mistake.axes)
            and not spans_its_rows
            and self.patch.bend_of(mistake, found.size) > limits.BENT
        )

    def _slack(self, found: SizedMistake) -> float:
        """An error that bends a sight by b radians leaves about b² of its sum of squares to the linear model."""
        return min(4 * self.patch.bend_of(found.mistake, found.size) ** 2, limits.NEAR_MISS)

    def _neighbours(self, best: Trial) -> Iterator[Proposal]:
        """What the linear model offers from the best explanation's solution, and in place of each of its mistakes."""
        far = [each for each in best.found if self._is_far(each)]
        near = [each for each in best.found if each not in far]
        model = self._model(tuple(each.mistake for each in far), best.placing)
        members = [model.position[each.mistake.key] for each in near]
        own = model.of(members)
        slack = {model.position[each.mistake.key]: self._slack(each) for each in near}
        yield from (
            (model.explanation(each), model.placing) for each in model.near(model.best(), limits.BEAM[0])
        )
        if self._best() is not best:
            return
        guesses = model.neighbours(own, limits.MOST_RIVALS, [slack[each] for each in own.members])
        # With hopeful sigmas, a further mistake that they rival would never be told.
        further = model.children(
            own, limits.FEW, below=own.score - limits.RIVAL * (best.variance > limits.HOPEFUL)
        )
        for guess in (*guesses, *further):
            yield model.explanation(guess), model.placing
        for found in far:
            other = self._model(tuple(each.mistake for each in far if each is not found), best.placing)
            rest = other.of(members)
            fair = own.score + self.scale.cost + found.mistake.rarity + best.price + limits.MARGIN
            for guess in (rest, *other.children(rest, limits.MOST_RIVALS, self._slack(found), fair)):
                if guess is not rest or rest.score < fair:
                    yield other.explanation(guess), other.placing

    def _fresh_starts(self, best: Trial) -> Iterator[Proposal]:
        """After a gross error, start afresh with each mistake that could be there in its place."""
        gross = [each for each in best.found if self.patch.bend_of(each.mistake, each.size) > limits.GROSS]
        stuck = best.variance > limits.CREDIBLE_VARIANCE
        if not (gross or stuck):
            return
        blamed, weakened, doubted = self._doubted(best, stuck)
        wanted: dict[Keys, Explanation] = {}
        for mistake in self._suspected(best, blamed, doubted):
            rows = self.patch.local(mistake)[0]
            staying = [
                each
                for each, own in zip(best.mistakes, weakened | blamed, strict=True)
                if not own[rows].any()
            ]
            for explanation in (
                (*staying, mistake),
                *[(mistake,)] * (stuck or len(best.found) <= limits.FEW),
            ):
                wanted[frozenset(each.key for each in explanation)] = explanation
        fresh = [key for key in wanted if key not in self._restarted and key != best.keys]
        fresh = sorted(fresh, key=lambda key: -len(wanted[key][-1].rows))[
            : max(limits.MOST_RESTARTED // len(self.patch.rows), 1)
        ]
        if not fresh:
            return
        self._restarted.update(fresh)
        explanations = [wanted[key] for key in fresh]
        starts = restarted(self.patch, explanations, best.x, ~blamed.any(axis=0) & ~doubted)
        # A gross misclosure counts for one, and so does each size that is spent on avoiding one.
        ranked = sorted(
            zip(starts, explanations, strict=True),
            key=lambda each: each[0][0] + sum(max(one.width, 0.5) for one in each[1]) / 2,
        )
        fitting = [(mistakes, placing) for (left, placing), mistakes in ranked if left < 0.5]
        yield from fitting[: limits.MOST_RIVALS]
        others = [(mistakes, placing) for (left, placing), mistakes in ranked if left >= 0.5][: limits.FEW]
        yield from others
        for mistakes, placing in (*fitting[: limits.FEW], *others):
            if len(self._best().found) > len(mistakes) or self._best().variance > limits.CREDIBLE_VARIANCE:
                kept = tuple(each for each in mistakes if each.key in placing.sizes or not each.width)
                yield from self._first_proposals(placing, kept)

    def _doubted(self, best: Trial, stuck: bool) -> tuple[Bools, Bools, Bools]:
        """Per mistake, its rows and those that lose their check with them; and the other rows that are in doubt.

        A point that the best explanation leaves unchecked rests on such rows, so these are its rivals.
        """
        patch, count = self.patch, len(self.patch.rows)
        equations = patch.equations((), Placing(best.x, {}))
        residual = (np.eye(len(equations.hat)) - equations.hat)[:count, :count]
        redundancy, blamed = residual.diagonal(), np.zeros((len(best.found), count), bool)
        for own, mistake in zip(blamed, best.mistakes, strict=True):
            own[patch.local(mistake)[0]] = mistake.rejectable or bool(mistake.axes)
        checked, any_blamed = redundancy > TESTABLE, np.asarray(blamed.any(axis=0))
        weakened = np.array(
            [_lost(residual, own) > limits.COUPLED**2 * redundancy for own in blamed], bool
        ).reshape(blamed.shape)
        lost = _lost(residual, any_blamed)
        weak = (lost > limits.WEAKENED * redundancy) | (
            (redundancy - lost < limits.WEAK) & weakened.any(axis=0)
        )
        if stuck:
            weak |= (redundancy < limits.WEAK) | (np.abs(equations.raw) > limits.BENT * patch.lever)
        return blamed, weakened & weak & checked, weak & checked & ~any_blamed

    def _suspected(self, best: Trial, blamed: Bools, doubted: Bools) -> Iterator[Mistake]:
        """The mistakes of the doubted rows, and those that would make one of several, or name one that has no name."""
        patch, far = self.patch, dict[tuple[object, ...], Mistake]()
        for chosen in (blamed.any(axis=0), doubted | blamed.any(axis=0)):
            around = self.work.around(patch.rows[chosen])
            far |= {
                each.key: each
                for cause in FAR
                for each in cause.candidates(self.work, around)
                if self._lies_inside(each)
            }
        nameless = np.array([1 + (not each.slip) for each in best.mistakes], int)
        for mistake in (*far.values(), *self.candidates):
            rows = patch.local(mistake)[0]
            moves = mistake.axes[:2] == (0, 1) or not mistake.width
            if not (moves or len(mistake.rows) == 1):
                continue
            if doubted[rows].any() or (moves and nameless @ blamed[:, rows].any(axis=1) > 1):
                yield mistake


def is_a_pile(trial: Trial, dof: float) -> bool:
    """Many mistakes that use up most of the checks would explain anything."""
    return len(trial.found) > 2 * limits.FEW and 2 * sum(max(each.width, 1) for each in trial.mistakes) > dof


def _lost(residual: Floats, rows: Bools) -> Floats:
    """The redundancy that each row loses when these are left out."""
    weights, axes = np.linalg.eigh(residual[np.ix_(rows, rows)])
    seen = weights > TESTABLE
    return np.asarray(((residual[:, rows] @ axes[:, seen]) ** 2 / weights[seen]).sum(axis=1))


def _rank(trial: Trial) -> tuple[float, float]:
    """Among equal scores the sizes decide, so that neither rounding nor the order of the job does."""
    return round(trial.score, 1), math.fsum(float(each.size.sum()) for each in trial.found)
