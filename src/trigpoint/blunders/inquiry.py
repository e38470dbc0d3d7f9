"""From a failed test to the cases: each misfit's best explanation, and its rivals."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trigpoint.adjustment.attempt import Attempt, better_of
from trigpoint.adjustment.misfits import Misfits, ends_of
from trigpoint.adjustment.parameters import Parameters, predict
from trigpoint.blunders import gross
from trigpoint.blunders.cases import DISTORTS, SURE_NAME, Case, cases_of, could_rival, keys_of, near_misses_of
from trigpoint.blunders.mistakes import DISPLACED, WHOLE_JOB, Catalogue, What, whole_job_mistakes
from trigpoint.blunders.neighbourhoods import hold_out, neighbourhoods
from trigpoint.blunders.search import RIVAL, TIE, Scale, Search, SizedMistake
from trigpoint.blunders.slips import Slips
from trigpoint.geometry.equations import misclosures, sights
from trigpoint.model.arrays import Bools, Floats, Ints, distinct
from trigpoint.model.kinds import ANGULAR, LINEAR
from trigpoint.model.progress import stage

_SEARCHED_WHOLE = 450  # checked measurements, up to which a job is one neighbourhood
_GROSS = 30.0  # sds
_LINEAR_WITHIN = 0.5  # sds
_STILL_GROSS = 1e4  # a variance factor: an explanation that leaves this much names no cause
_MOST_ROUNDS = 4
_TELLING_SHARE = 0.25  # of a wide mistake's measurements, that must bear on a misfit for it to be tried there
_REPEATS_COUNT_FOR, _REST_COUNTS_FOR = 10, 200  # degrees of freedom, as evidence of the variance factor


@dataclass(frozen=True, eq=False)
class Inquiry:
    misfits: Misfits
    cases: list[Case]
    score: float
    unexplained: list[Ints]  # the measurements of neighbourhoods that no few mistakes explain
    spread: Floats  # per measurement: what the sigmas were widened by
    near_misses: list[Floats]  # the errors of explanations that may only need another linearisation
    wrong_start: bool = False  # the cases only point the way to another start
    contested: bool = False  # a rival puts the points somewhere else altogether

    @cached_property
    def errors(self) -> Floats:
        """Per measurement, by the best explanation."""
        return _errors((each for case in self.cases for each in case.best), len(self.misfits.measurements))

    @cached_property
    def step(self) -> Floats:
        return self.misfits.step(self.errors)

    @cached_property
    def parameters(self) -> Parameters:
        """The solution with those errors taken off."""
        return self.misfits.network.unknowns.moved(self.misfits.parameters, self.step)

    @property
    def blamed(self) -> Bools:
        """The measurements that a local mistake has spoiled."""
        local = np.zeros(len(self.errors), dtype=bool)
        for each in (each for case in self.cases for each in case.best if each.mistake.what not in WHOLE_JOB):
            local[each.mistake.measurements] = True
        return local & (self.errors**2 * self.misfits.weight > 1)

    def points_of(self, measurements: Ints) -> Ints:
        ends = ends_of(self.misfits.measurements.table.take(measurements))
        return distinct(ends[ends >= 0])

    def spoiled(self, sds: float) -> Bools:
        """The readings whose errors exceed this many of their sds."""
        errors = self.errors[self.misfits.measurements.of_row]
        return np.asarray(np.abs(errors) > sds * self.misfits.equations.whitener.sd)

    @cached_property
    def _curved(self) -> Bools:
        """The readings for which the linear model no longer holds, at the solution that it gives."""
        misfits, network = self.misfits, self.misfits.network
        there = -misclosures(network.table, predict(network.job, self.parameters).value)
        gap = (
            np.abs(there - misfits.excess + misfits.equations.design @ self.step)
            / misfits.equations.whitener.sd
        )
        return np.asarray(~(gap < _LINEAR_WITHIN) & ~self.spoiled(_GROSS))

    @property
    def linear(self) -> bool:
        return not self._curved.any()

    def holds_for(self, case: Case) -> bool:
        """In a large job, what is curved in one place says nothing against the cases elsewhere."""
        if self.linear or is_small(self.misfits):
            return self.linear
        curved = self.points_of(self.misfits.measurements.of_row[self._curved])
        return not np.isin(self.points_of(case.measurements), curved).any()

    def at_majority(self) -> Parameters | None:
        """Move each point that the start left with the fewer of its sights to where the more of them put it."""
        parameters, ends = self.parameters, ends_of(self.misfits.measurements.table)
        xyz, sighted = parameters.xyz.copy(), np.bincount(ends.ravel() + 1)[1:]
        for each in (
            each for case in self.cases for each in case.best if each.mistake.what is What.REUSED_NAME
        ):
            if 2 * len(each.mistake.measurements) > sighted[each.mistake.point]:
                xyz[each.mistake.point, list(each.mistake.axes)] += each.size
        return None if np.array_equal(xyz, parameters.xyz, equal_nan=True) else replace(parameters, xyz=xyz)

    @property
    def has_far_rival(self) -> bool:
        """Whether a rival frees a point, whose place there this linearisation may not know."""
        rivals = (each for case in self.cases for one in case.rivals for each in one)
        return any(each.mistake.what in DISPLACED and each.size @ each.size > 1 for each in rivals)

    @property
    def far_moves(self) -> bool:
        """Whether a point was moved further than its linear columns reach."""
        moves = (
            each
            for case in self.cases
            for each in case.best
            if each.mistake.what in (What.CONTROL, What.STATION)
        )
        return any(
            not each.mistake.exact and len(each.size) > 1 and each.size @ each.size > 0.04 for each in moves
        )


class Investigator:
    def __init__(self, attempt: Attempt) -> None:
        self.plain, self.iteration, self.at_plain = attempt.solution, attempt.iteration, attempt.misfits
        self.measurements, self.critical = self.at_plain.measurements, attempt.critical
        # With known sigmas, one wrong reading then just beats "no mistake" where its w just fails.
        self.cost = max(self.critical**2 - math.log1p(self.critical**2), 10.0) + 1

    @cached_property
    def distorted(self) -> bool:
        """Whether the plain solution may be too distorted to search from."""
        plain, table = self.plain, self.plain.network.table
        if not plain.converged:
            return True
        w, xyz = np.nan_to_num(np.abs(plain.redundancy.w)), plain.fit.parameters.xyz
        length = np.where(ANGULAR[table.kind], 1, np.linalg.norm(np.nan_to_num(sights(table, xyz)), axis=1))
        error = np.maximum(
            np.abs(plain.fit.residual), np.nan_to_num(np.abs(plain.redundancy.error)) * (w > 0.7 * w.max())
        )
        return bool((error > DISTORTS * length)[~LINEAR[table.kind]].any())

    def robust_start(self, start: Parameters) -> Parameters:
        plain = self.plain.fit.parameters
        return (
            gross.reweighted(self.iteration, better_of(self.plain.network, start, plain))
            if self.distorted
            else plain
        )

    def inquire(self, parameters: Parameters) -> Inquiry:
        """Explain the misfits. Where gross errors leave a doubt, ask second opinions on where the points are."""
        first = self.settled(parameters)
        if not is_small(first.misfits):
            return first
        opinions = [first]
        for start, out in self._other_starts(first):
            if any(_same_place(start, each.misfits.parameters) for each in opinions):
                continue
            start = gross.reweighted(self.iteration, gross.without(self.iteration, start, out))
            if not any(_same_place(start, each.misfits.parameters) for each in opinions):
                to_beat = min((each.score for each in opinions if each.linear), default=math.inf)
                opinions.append(self.settled(start, first.spread, to_beat))
        best, *others = sorted(
            opinions,
            key=lambda each: (each.wrong_start, not each.linear, each.score + 5 * TIE * opinions.index(each)),
        )
        if best.wrong_start or any(case.variance > _STILL_GROSS for case in best.cases):
            return replace(best, cases=[], unexplained=[np.flatnonzero(best.misfits.visible)])
        for other in others:
            if (
                other.score < best.score + RIVAL
                and not other.wrong_start
                and not _same_place(other.parameters, best.parameters)
            ):
                best = _contested(best, other)
        return best

    def _other_starts(self, first: Inquiry) -> Iterator[tuple[Parameters, Bools]]:
        """Yield places where the points could also be, with the rows that would then be wrong."""
        misfits = first.misfits
        for errors in first.near_misses:
            out = np.abs(errors[self.measurements.of_row]) > 5 * misfits.equations.whitener.sd
            yield misfits.network.unknowns.moved(misfits.parameters, misfits.step(errors)), out
        single = sum(len(case.best) for case in first.cases) == 1 and first.cases[0].variance < 4
        slip = first.cases[0].best[0].slip if single and not first.cases[0].rivals else None
        named = slip and slip.point >= 0 and misfits.redundancy.sum() >= SURE_NAME
        if self.distorted and not named and not (single and first.linear and not first.has_far_rival):
            w = misfits.in_sds(misfits.pull(np.zeros(len(self.measurements))))
            likeliest = np.argsort(-w, kind="stable")[: np.count_nonzero(w > 1e-3 * w.max())]
            yield from gross.restarts(Catalogue(misfits), likeliest, self.plain.problem.free)

    def settled(
        self, parameters: Parameters, spread: Floats | None = None, to_beat: float = math.inf
    ) -> Inquiry:
        """Search, and linearise again without what was found, until that changes nothing that matters."""
        widened, spread = spread is not None, np.ones(len(self.measurements)) if spread is None else spread
        for round_ in range(_MOST_ROUNDS):
            misfits = self._misfits(parameters, spread)
            inquiry, more = self._searched(misfits, spread, not widened)
            widened |= more is not None
            spread = spread if more is None else more
            if inquiry is None:
                continue
            if inquiry.wrong_start and inquiry.score > to_beat - RIVAL:
                break
            to_beat = min(to_beat, inquiry.score) if inquiry.wrong_start else to_beat
            if (majority := inquiry.at_majority()) is not None:
                parameters = gross.reweighted(self.iteration, majority)
            elif inquiry.wrong_start or not inquiry.linear or (inquiry.far_moves and not round_):
                parameters = gross.without(self.iteration, self._nearer(inquiry), inquiry.spoiled(5))
            elif more is None:
                break
        assert inquiry is not None
        return inquiry

    def _nearer(self, inquiry: Inquiry) -> Parameters:
        """A wild linear step is no better a start than the place that it left."""
        return better_of(self.plain.network, inquiry.misfits.parameters, inquiry.parameters)

    def _misfits(self, parameters: Parameters, spread: Floats) -> Misfits:
        plain, measurements = self.plain, self.measurements
        if parameters is plain.fit.parameters and (spread == 1).all():
            return self.at_plain
        equations = self.iteration.linearise(parameters, spread[measurements.of_row])
        return Misfits(plain.network, measurements, parameters, equations)

    def _searched(
        self, misfits: Misfits, spread: Floats, may_widen: bool
    ) -> tuple[Inquiry | None, Floats | None]:
        """Return the inquiry, and wider sigmas to repeat it with, if some kind's residuals call for them."""
        measurements, catalogue = self.measurements, Catalogue(misfits)
        excess = misfits.excess[measurements.lead]
        size = np.abs(excess) / misfits.equations.whitener.sd[measurements.lead]
        errors = excess * (size > _GROSS) * (misfits.parameters is not self.plain.fit.parameters)
        extra = gross.relocations(catalogue, (size > _GROSS / 3) & misfits.visible) if errors.any() else []
        regions: list[tuple[Ints, Ints]]
        if small := is_small(misfits):
            dof = float(min(measurements.repeat_dof, _REPEATS_COUNT_FOR))
            variance = max(measurements.repeat_variance / float(np.mean(spread**2)), 1.0)
            scale = Scale(self.cost, dof, dof * variance)
            regions = [(np.arange(len(measurements)), np.flatnonzero(misfits.visible))]
            extra = [*extra, *whole_job_mistakes(misfits)]
        else:
            held = hold_out(misfits, errors, self.critical)
            if may_widen and (held.spread > 1).any():
                return None, held.spread
            dof = min(float(misfits.redundancy.sum()) / 2, _REST_COUNTS_FOR)
            scale = Scale(self.cost, dof, dof)
            errors = held.errors
            regions = list(neighbourhoods(misfits, held))

        slips, pull, cases, score, unexplained = Slips(catalogue), misfits.pull(errors), list[Case](), 0.0, []
        near_misses, wrong_start = list[Floats](), False
        for own, seeds in regions:
            stage("Looking for blunders")
            mine = np.zeros(len(measurements))
            mine[own] = errors[own]
            candidates = catalogue.around(seeds, 0 if small else _TELLING_SHARE)
            candidates += [each for each in extra if small or mine[each.measurements].any()]
            if candidates:
                search = Search(misfits, slips, candidates, mine, pull, scale)
                best, *rivals = search.run(thorough=not small)
                wrong_start = small and not rivals and search.suggests_wrong_start(best)
                misses = [] if wrong_start else near_misses_of(search, best)
                if small:
                    near_misses += [_errors(search.estimates(each), len(measurements)) for each in misses]
                elif len(best.members) == 1:  # a large job is not adjusted again for each
                    rivals += [each for each in misses if could_rival(search, each, best)]
                cases += cases_of(search, best, rivals)
                score += best.score
                unexplained += [seeds] if best.variance > (100 if small else 2) else []
        inquiry = Inquiry(misfits, cases, score, unexplained, spread, near_misses, wrong_start)
        if small and may_widen and cases and not unexplained and inquiry.linear:
            w = misfits.in_sds(misfits.pull(inquiry.errors))
            wider = misfits.spread_by_kind(np.where(inquiry.errors != 0, np.maximum(w, 1), w))
            # One factor for all kinds is already in the score.
            if wider.max() > 1.3 * wider[misfits.visible].min():
                return inquiry, wider
        return inquiry, None


def _contested(best: Inquiry, other: Inquiry) -> Inquiry:
    """Add what only the other opinion holds, as a rival to each case that it does without."""
    ours, theirs = ([each for case in one.cases for each in case.best] for one in (best, other))
    rival = [each for each in theirs if each.mistake.key not in keys_of(ours)]
    cases = [
        case
        if keys_of(case.best) <= keys_of(theirs) or keys_of(rival) in map(keys_of, case.rivals)
        else replace(case, rivals=[*case.rivals, rival], knock_on=[*case.knock_on, []])
        for case in best.cases
    ]
    return replace(best, cases=cases, contested=True)


def is_small(misfits: Misfits) -> bool:
    return bool(misfits.visible.sum() <= _SEARCHED_WHOLE)


def _errors(estimates: Iterable[SizedMistake], count: int) -> Floats:
    errors = np.zeros(count)
    for each in estimates:
        errors[each.mistake.measurements] += each.errors
    return errors


def _same_place(one: Parameters, other: Parameters) -> bool:
    return not (np.abs(one.xyz - other.xyz) > 0.1).any()
