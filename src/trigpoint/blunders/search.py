"""One scale for all explanations, and the search for the best and its rivals.

An explanation is a set of mistakes. With Ω the sum of squares that it leaves, and f the redundancy, its score is

    fit(Ω) + Σ over its mistakes [ cost + rarity + q ln(1 + T / q) ]
    fit(Ω) = Ω - f  up to Ω = f, and  (f + 3) ln((3 + Ω) / (3 + f))  beyond

where q is a mistake's rank, and T its own share of the fall in Ω, over the variance factor. This is minus twice the
log of its probability, with the sigmas themselves in doubt: "no mistake, but hopeful sigmas" competes with the rest.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from trigpoint.adjustment.cofactors import TESTABLE
from trigpoint.adjustment.misfits import Misfits
from trigpoint.blunders.mistakes import Mistake, What
from trigpoint.blunders.recognition import Recogniser
from trigpoint.blunders.slips import Slip, Slips, wrong_digit
from trigpoint.model.arrays import Floats, Ints, distinct

RIVAL = 9.0  # an explanation within this of the best is at least a hundredth as likely
NEAR_MISS = 0.02  # the most of a gross error's sum of squares that the linear model may leave to the truth
_EQUAL = 1.0
TIE = 0.02  # of a score: within this, the order of the job chooses, and not the rounding of one machine
_SEEN = math.sqrt(TESTABLE)  # the least singular value of a mistake's columns that counts towards its rank
_CREDIBLE_VARIANCE = (
    25.0  # sigmas five times too hopeful; beyond that, each further factor grows less credible
)
_TELLING = 100.0  # T, from which a mistake's size is known well enough to be recognised
_SAME_MARK = 0.05  # metres: a mark this near the named one is seldom another mark
_MARKS = What.TARGET, What.STATION
_WIDTHS = (10, 6, 3)  # of the beam, for one, two and three mistakes; then it is 1
_FEW, _HUGE = 3, 1000.0  # mistakes, and their size in sds
_MOST_MISTAKES, _MOST_RIVALS, _MOST_NEAR_MISSES = 60, 40, 3


@dataclass(frozen=True)
class Scale:
    """What the scores of one neighbourhood have in common."""

    cost: float  # of a wrong reading
    dof: float  # beyond the neighbourhood's own, that bears on the variance factor
    square_sum: float  # of that


@dataclass(frozen=True, eq=False)
class SizedMistake:
    """A mistake with the size that it has in one explanation."""

    mistake: Mistake
    size: Floats
    noise: Floats  # G, with G G' the covariance of `size`
    unseen: Floats  # as columns, the unit directions of `size` that no residual shows
    slip: Slip | None

    @property
    def errors(self) -> Floats:
        return np.asarray(self.mistake.columns @ self.size)

    @property
    def sd(self) -> Floats:
        return np.asarray(np.linalg.norm(self.noise, axis=1))


@dataclass(eq=False)
class Hypothesis:
    members: tuple[int, ...]  # positions among the candidates
    basis: Floats  # Q: orthonormal, and spans what the members do to the residuals
    sizing: Floats  # M: the members' sizes, three to each, are M Q' y
    sharing: Floats  # takes the sizes to each member's own part of Q' y
    owner: Ints  # the member that brought each column of Q
    left: Floats  # y - Q Q' y
    variance: float = 1.0
    score: float = math.inf
    price: float = 0.0  # the score less the fit
    slips: dict[int, Slip] = field(default_factory=dict)  # by position in `members`


class Search:
    """Scores explanations in a dense square root of the neighbourhood's gram matrix, R'R, where R'y is the pull."""

    def __init__(
        self, misfits: Misfits, slips: Slips, candidates: list[Mistake], own: Floats,
        pull: Floats, scale: Scale,
    ) -> None:  # fmt: skip
        """`pull` is that with the gross errors taken off. Those among them that are `own` are explained here."""
        self.misfits, self.slips, self.candidates, self.scale = misfits, slips, candidates, scale
        touched = distinct(np.concatenate([each.measurements for each in candidates]))
        self.local = local = touched[misfits.visible[touched]]
        root = np.sqrt(misfits.weight[local])
        sizes, axes = np.linalg.eigh(misfits.gram(local) / root / root[:, None])
        real = sizes > TESTABLE / 10
        sizes, axes = np.sqrt(sizes[real]), axes[:, real]
        self.root = np.asfortranarray(sizes[:, None] * axes.T * root)  # its columns are picked out
        self.target = axes.T @ (pull[local] / root) / sizes + self.root @ own[local]
        self.own, self.dof = own, len(sizes) + scale.dof
        self._describe_candidates()
        self.known: dict[frozenset[int], Hypothesis] = {}
        self._recognisers: dict[tuple[int, float | None], Recogniser | None] = {}
        self.least = math.inf  # of the scores so far
        nothing = np.zeros((0, 0))
        self.none = self._scored(
            Hypothesis((), np.zeros((len(sizes), 0)), nothing, nothing, np.zeros(0, np.intp), self.target)
        )

    def _shown(self, measurements: Ints, errors: Floats) -> Floats:
        """R times errors in these measurements."""
        seen = self.misfits.visible[measurements]
        return np.asarray(self.root[:, self.local.searchsorted(measurements[seen])] @ errors[seen])

    def _describe_candidates(self) -> None:
        """Give each candidate three orthogonal columns in the root's space, zero where it shows nothing."""
        count, weight = len(self.candidates), self.misfits.weight
        shown, self.unit = np.zeros((count, max(len(self.root), 3), 3)), np.ones(count)
        for number, each in enumerate(self.candidates):
            self.unit[number] = 1 / math.sqrt(max((weight[each.measurements] @ each.columns**2).max(), 1e-60))
            shown[number, : len(self.root), : each.columns.shape[1]] = self._shown(
                each.measurements, each.columns
            )
        left, seen, self.axes = np.linalg.svd(shown * self.unit[:, None, None], full_matrices=False)
        self.seen = seen * (seen > _SEEN)
        self.ranks: list[int] = np.count_nonzero(self.seen, axis=1).tolist()
        self.to_natural = self.axes.mT * self.unit[:, None, None]
        self.columns = np.ascontiguousarray((left * self.seen[:, None, :]).mT[:, :, : len(self.root)])
        self.cost = self.scale.cost + np.array([each.what.rarity for each in self.candidates])
        self.cost += np.linspace(0, TIE, count)

    def _fit(self, square_sum: ArrayLike) -> tuple[Floats, Floats]:
        """Return fit(Ω), and the variance factor."""
        total, dof = np.add(square_sum, self.scale.square_sum), self.dof
        variance = np.maximum((3 + total) / (3 + dof), 1)
        incredible = 4 * np.log(np.maximum(variance / _CREDIBLE_VARIANCE, 1))
        return np.minimum(total - dof, 0) + (dof + 3) * np.log(variance) + incredible, variance

    def extended(self, base: Hypothesis, number: int) -> Hypothesis:
        """Add a candidate. If it adds nothing, or a size cannot happen, the score is infinite."""
        if (known := self.known.get(frozenset((*base.members, number)))) is not None:
            return known
        columns, basis = self.columns[number].T, base.basis
        overlap = basis.T @ columns
        left, seen, axes = np.linalg.svd(columns - basis @ overlap, full_matrices=False)
        new = int(np.count_nonzero(seen > _SEEN))
        fresh, to_size = left[:, :new] - basis @ (basis.T @ left[:, :new]), axes[:new].T / seen[:new]
        rows, rank = base.sizing.shape
        sizing, sharing = np.zeros((rows + 3, rank + new)), np.zeros((rank + new, rows + 3))
        sizing[:rows, :rank], sizing[rows:, rank:] = base.sizing, to_size
        sizing[:rows, rank:] = -base.sizing @ overlap @ to_size
        sharing[:rank, :rows], sharing[rank:, rows:] = base.sharing, seen[:new, None] * axes[:new]
        owner = np.array(base.owner.tolist() + [len(base.members)] * new, np.intp)
        rest = base.left - fresh @ (fresh.T @ base.left)
        return self._scored(
            Hypothesis(
                (*base.members, number), np.concatenate([basis, fresh], 1), sizing, sharing, owner, rest
            )
        )

    def of(self, members: Iterable[int]) -> Hypothesis:
        members = tuple(members)
        if (known := self.known.get(frozenset(members))) is None:
            known = self.extended(self.of(members[:-1]), members[-1])
        return known

    def _scored(self, explanation: Hypothesis) -> Hypothesis:
        self.known[frozenset(explanation.members)] = explanation
        members, count = list(explanation.members), len(explanation.members)
        fit, variance = map(float, self._fit(explanation.left @ explanation.left))
        explanation.variance, rank = variance, np.bincount(explanation.owner, minlength=count)
        if not rank.all():
            return explanation
        sizes = self._sizes(explanation)
        share = np.bincount(explanation.owner, (explanation.sharing @ sizes.ravel()) ** 2, count) / variance
        occam, cost = (rank * np.log1p(share / rank)).tolist(), float(self.cost.take(members).sum())
        independent = len(explanation.owner) == sum(self.ranks[number] for number in members)
        in_reach = variance < _CREDIBLE_VARIANCE and fit + cost < self.least + RIVAL
        naturals = (self.to_natural.take(members, 0) @ sizes[:, :, None])[:, :, 0].tolist()
        for position, (number, size, telling) in enumerate(
            zip(members, naturals, (share > _TELLING).tolist(), strict=True)
        ):
            mistake = self.candidates[number]
            if not mistake.bounds[0] <= size[0] <= mistake.bounds[1]:
                return explanation
            if mistake.what in _MARKS and math.hypot(*size[: mistake.columns.shape[1]]) < _SAME_MARK:
                occam[position] += 4
            elif telling and independent and in_reach:
                price, slip = self._recognised(explanation, position, sizes[position], size[0])
                if slip and price < occam[position] + 2:
                    occam[position], explanation.slips[position] = min(price - 2, occam[position]), slip
        explanation.price = cost + sum(occam)
        explanation.score = fit + explanation.price
        self.least = min(self.least, explanation.score)
        return explanation

    def _sizes(self, explanation: Hypothesis) -> Floats:
        return np.asarray(explanation.sizing @ (explanation.basis.T @ self.target)).reshape(-1, 3)

    def _natural(self, number: int, size: Floats) -> Floats:
        """From a size along a candidate's orthogonal columns, to metres or radians."""
        return np.asarray(self.to_natural[number] @ size)[: self.candidates[number].columns.shape[1]]

    def _recognised(
        self, explanation: Hypothesis, position: int, size: Floats, natural: float
    ) -> tuple[float, Slip | None]:
        """Return the slip nearest to a member's size, and its price. `natural` is the size in metres or radians."""
        number = explanation.members[position]
        mistake, rank = self.candidates[number], self.ranks[number]
        noise = explanation.sizing[3 * position : 3 * position + rank] * math.sqrt(explanation.variance)
        whole = None
        if mistake.columns.shape[1] == 1:
            whole = self.slips.rounded(mistake, natural, math.sqrt(noise[0] @ noise[0]) * self.unit[number])
        if (number, whole) not in self._recognisers:
            slips = [*self.slips.of(mistake), *([] if whole is None else [wrong_digit(mistake, whole)])]
            shown = partial(self._shown, mistake.measurements)
            self._recognisers[number, whole] = (
                Recogniser(slips, self.columns[number, :rank], shown) if slips else None
            )
        recogniser = self._recognisers[number, whole]
        return recogniser.nearest(size[:rank], noise) if recogniser else (math.inf, None)

    def children(self, base: Hypothesis, most: int) -> list[Hypothesis]:
        """Return the most promising ways to add one mistake, judged all at once by a 3 by 3 Cholesky each."""
        count = len(self.columns)
        flat = self.columns.reshape(3 * count, len(self.root))
        overlap = (flat @ base.basis).reshape(count, 3, len(base.owner))
        pulled = (flat @ base.left).reshape(count, 3)
        gram = self.seen[:, :, None] ** 2 * np.eye(3) - overlap @ overlap.mT
        gain, rank = np.zeros(len(gram)), np.zeros(len(gram))
        for axis in range(3):
            inverse = np.divide(
                1, gram[:, axis, axis], out=np.zeros(len(gram)), where=gram[:, axis, axis] > TESTABLE
            )
            gain, rank = gain + pulled[:, axis] ** 2 * inverse, rank + (inverse > 0)
            ratio = gram[:, axis] * inverse[:, None]
            pulled = pulled - ratio * pulled[:, axis, None]
            gram = gram - ratio[:, :, None] * gram[:, None, axis]
        fit, variance = self._fit(np.maximum(base.left @ base.left - gain, 0))
        score = fit + self.cost + rank * np.log1p(gain / variance / np.maximum(rank, 1))
        score[(rank == 0) | (gain < RIVAL / 2)] = np.inf
        found, least = list[Hypothesis](), math.inf
        for number in np.argsort(score, kind="stable")[:most].tolist():
            # A slip may still lower a score, by as much as a gross error adds to it.
            hopeless = not score[number] < least + RIVAL + 4 + 3 * math.log1p(gain[number] / variance[number])
            if hopeless and not (
                gain[number] > (1 - NEAR_MISS) * gain.max() and len(found) < _MOST_NEAR_MISSES
            ):
                break
            if (child := self.extended(base, number)).score < math.inf:
                found.append(child)
                least = min(least, score[number])
        return sorted(found, key=lambda each: each.score)

    def suggests_wrong_start(self, explanation: Hypothesis) -> bool:
        """Many huge mistakes that also move the points far: more likely a wrong start, which no linear model mends."""
        if len(explanation.members) <= _FEW or not self.own.any():
            return False
        huge = sum(
            each.errors**2 @ self.misfits.weight[each.mistake.measurements] > _HUGE**2
            for each in self.estimates(explanation)
        )
        return bool(huge > _FEW) and self._distance_moved(explanation) > 2

    def run(self, thorough: bool) -> list[Hypothesis]:
        """Return the best explanation, then its rivals. None of them holds a mistake that it is better without.

        Unless `thorough`, what suggests a wrong start is given no rivals.
        """
        self._grow()
        if not thorough and self.suggests_wrong_start(
            first := min(self.known.values(), key=lambda each: each.score)
        ):
            return [first]
        reached = math.inf
        while (best := min(self.known.values(), key=lambda each: each.score)).score < reached - TIE:
            reached = best.score
            self._exchange(best)
        close = sorted(
            (each for each in self.known.values() if each.score < best.score + RIVAL),
            key=lambda each: each.score,
        )
        # Of equals, take the one that the linearisation was made for, or the rounds would swing between them.
        equal = [each for each in close if each.score < best.score + _EQUAL and self.is_lean(each)]
        best = min(equal or [best], key=self._distance_moved) if self.own.any() else best
        return [best, *(each for each in close if each is not best and self.is_lean(each))]

    def _distance_moved(self, explanation: Hypothesis) -> int:
        """How far its errors lie from the gross misclosures, as an order of magnitude."""
        gap = self.own.copy()
        for each in self.estimates(explanation):
            gap[each.mistake.measurements] -= each.errors
        return int(math.log10(1e4 + gap[self.local] ** 2 @ self.misfits.weight[self.local]) / 2)

    def near_misses(self, best: Hypothesis, share: float) -> list[Hypothesis]:
        """Return what leaves no more than this share of the gross errors, and so may fail only by being linear."""
        gross = self.target @ self.target - best.left @ best.left
        keys = {self.candidates[each].key for each in best.members}
        close = (
            each
            for each in self.known.values()
            if best.score + RIVAL <= each.score < math.inf
            and len(each.members) <= len(best.members)
            and len(each.owner) <= len(best.owner)
            and each.left @ each.left - best.left @ best.left < share * gross
            and {self.candidates[member].key for member in each.members} != keys
        )
        return sorted(close, key=lambda each: each.score)[:_MOST_NEAR_MISSES]

    def _grow(self) -> None:
        """A beam search. It goes on while misfits remain, since one error of many hardly improves the score."""
        beam, best = [self.none], self.none
        for depth in range(min(_MOST_MISTAKES, len(self.root))):
            width = _WIDTHS[depth] if depth < len(_WIDTHS) else 1
            found = {id(each): each for base in beam for each in self.children(base, 2 * width + 2)}
            beam = sorted(found.values(), key=lambda each: each.score)[:width]
            best = min([best, *beam], key=lambda each: each.score)
            # Not even a perfect fit pays for another mistake, or what is left is plain noise.
            floor = self._fit(0.0)[0] + self.scale.cost
            beam = [
                each
                for each in beam
                if each.price + floor + math.log1p(each.left @ each.left / best.variance)
                < best.score + RIVAL + 3
            ]
            if best.variance < 2:
                beam = [
                    each
                    for each in beam
                    if len(each.members) <= len(best.members) and each.score > best.score + RIVAL
                ]
            if not beam:
                return

    def _exchange(self, best: Hypothesis) -> None:
        """Try it with each mistake left out or replaced, by one or by two, and with one more."""
        self.children(best, 3)
        for member in best.members:
            rest = self.of(each for each in best.members if each != member)
            others = [each for each in self.children(rest, _MOST_RIVALS) if each.score > best.score + RIVAL]
            for other in others[: 3 if len(best.members) < 5 else 0]:
                self.children(other, 3)

    def is_lean(self, explanation: Hypothesis) -> bool:
        members = explanation.members
        return all(
            self.of(each for each in members if each != one).score > explanation.score for one in members
        )

    def estimates(self, explanation: Hypothesis) -> Iterator[SizedMistake]:
        sizes = self._sizes(explanation)
        for position, number in enumerate(explanation.members):
            mistake, rank = self.candidates[number], self.ranks[number]
            noise = explanation.sizing[3 * position : 3 * position + 3] * math.sqrt(explanation.variance)
            unseen = self.axes[number][rank:, : mistake.columns.shape[1]].T
            yield SizedMistake(
                mistake,
                self._natural(number, sizes[position]),
                np.asarray(np.linalg.qr(self._natural(number, noise).T, "r")).T,
                unseen[:, np.linalg.norm(unseen, axis=0) > 1e-3],
                explanation.slips.get(position),
            )
