"""Proposing explanations by a beam search in the linear model. Its scores only choose what is worth adjusting.

With y the residuals and C what a mistake does to them, the mistake takes (C'y)' (C'C)⁻¹ (C'y) off y'y.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from trigpoint.adjustment.cofactors import TESTABLE
from trigpoint.blunders import limits
from trigpoint.blunders.causes.mistake import Mistake
from trigpoint.blunders.patch import Explanation, Patch, Placing
from trigpoint.blunders.scale import Scale
from trigpoint.model.arrays import Floats


@dataclass(eq=False)
class Guess:
    members: tuple[int, ...]  # positions among the candidates
    basis: Floats  # orthonormal rows, which span what the members do to the residuals
    left: Floats  # the residuals less that
    gains: tuple[tuple[float, int], ...]  # per member: what it took off, and its rank
    score: float
    variance: float


class LinearModel:
    """A patch at one placing, with the `kept` mistakes in every guess."""

    def __init__(
        self, patch: Patch, candidates: Sequence[Mistake], scale: Scale, kept: Explanation, placing: Placing
    ) -> None:
        self.candidates, self.scale, self.kept, self.placing = candidates, scale, kept, placing
        self.patch = patch
        self.position = {each.key: number for number, each in enumerate(candidates)}
        equations, count = patch.equations(kept, placing), len(patch.rows)
        columns, self.covers = np.zeros((len(candidates), 3, count)), np.zeros((len(candidates), count), bool)
        for number, each in enumerate(candidates):
            rows = patch.local(each)[0]
            columns[number, : each.width, rows], self.covers[number, rows] = (
                patch.columns_of(each, equations.derivatives),
                True,
            )
        used = columns.reshape(-1, count).any(axis=1)
        whitened = (patch.whitener @ columns.reshape(-1, count)[used].T).T
        # Only the columns that are used are stored; `slot` spreads them to three for each candidate.
        self.slot = np.where(used, np.cumsum(used) - 1, -1).reshape(-1, 3)
        self.unit = 1 / np.sqrt(
            np.append((whitened**2).sum(axis=1), 0.0)[self.slot].max(axis=1, initial=1e-60)
        )
        residual = np.eye(len(equations.excess)) - equations.hat
        self.columns = np.zeros((len(whitened) + 1, len(residual)))
        self.columns[:-1] = whitened @ residual[:count] * np.repeat(self.unit, 3)[used, None]
        own = self.columns[self.slot]
        self.gram = own @ own.mT
        self.cost = scale.cost + np.array([each.rarity for each in candidates])
        self.known: dict[frozenset[int], Guess] = {}
        self.none = self._noted(
            (), np.zeros((0, len(residual))), residual @ np.nan_to_num(equations.excess), ()
        )

    def explanation(self, guess: Guess) -> Explanation:
        return (*self.kept, *(self.candidates[each] for each in guess.members))

    def _noted(
        self, members: tuple[int, ...], basis: Floats, left: Floats, gains: tuple[tuple[float, int], ...]
    ) -> Guess:
        fit, variance = map(float, self.scale.fit(left @ left))
        price = sum(rank * math.log1p(gain / variance / rank) if rank else math.inf for gain, rank in gains)
        guess = Guess(
            members, basis, left, gains, fit + price + float(self.cost.take(members).sum()), variance
        )
        return self.known.setdefault(frozenset(members), guess)

    def of(self, members: Iterable[int]) -> Guess:
        members = tuple(members)
        if known := self.known.get(frozenset(members)):
            return known
        self.patch.effort += len(self.patch.rows) / 2
        base, basis = self.of(members[:-1]), list[Floats]()
        spanned, left, gain = base.basis, base.left, 0.0
        for slot in self.slot[members[-1]].tolist():
            if slot >= 0:
                column = self.columns[slot] - (spanned @ self.columns[slot]) @ spanned
                if (square := column @ column) > TESTABLE:
                    basis.append(column := column / math.sqrt(square))
                    along = float(column @ left)
                    spanned, left, gain = (
                        np.concatenate([spanned, column[None]]),
                        left - along * column,
                        gain + along**2,
                    )
        return self._noted((*base.members, members[-1]), spanned, left, (*base.gains, (gain, len(basis))))

    def children(self, base: Guess, most: int, slack: float = 0.0, below: float = math.inf) -> list[Guess]:
        """The most promising ways to add one mistake, judged all at once by a 3 by 3 Cholesky each.

        `slack` is the share of a mistake's gain that it may leave, only because the model is linear.
        """
        overlap, pulled = (self.columns @ base.basis.T)[self.slot], (self.columns @ base.left)[self.slot]
        gram, (gain, rank) = self.gram - overlap @ overlap.mT, np.zeros((2, len(self.gram)))
        for axis in range(3):
            inverse = np.divide(
                1, gram[:, axis, axis], out=np.zeros(len(gram)), where=gram[:, axis, axis] > TESTABLE
            )
            gain, rank = gain + pulled[:, axis] ** 2 * inverse, rank + (inverse > 0)
            if not axis:
                size = pulled[:, 0] * inverse * self.unit
            ratio = gram[:, axis] * inverse[:, None]
            pulled, gram = (
                pulled - ratio * pulled[:, axis, None],
                gram - ratio[:, :, None] * gram[:, None, axis],
            )
        left = np.maximum(base.left @ base.left - gain, 0)
        fit, variance = self.scale.fit(np.maximum(left - slack * gain, np.minimum(left, self.scale.dof)))
        earlier = (
            sum(q * np.log1p(each / variance / q) for each, q in base.gains if q)
            + self.cost.take(base.members).sum()
        )
        price = rank * np.log1p(gain / variance / np.maximum(rank, 1))
        score = np.where((rank > 0) & (gain > limits.RIVAL / 2), fit + earlier + self.cost + price, np.inf)
        # Another point's name would spare a displacement nearly all of its price.
        hopeful = score - price * ((rank > 1) & (gain > limits.TELLING**2))
        found: list[Guess] = []
        for number in np.argsort(score, kind="stable")[: 2 * most + limits.FEW].tolist():
            candidate = self.candidates[number]
            possible = candidate.width > 1 or candidate.surcharge(size[number : number + 1]) < math.inf
            if hopeful[number] < below and possible and len(found) < most:
                found.append(self.of((*base.members, number)))
        return found

    def best(self) -> Guess:
        """Grow a beam while misfits remain, since one error of many hardly improves the score; then polish its best."""
        beam, best = [self.none], self.none
        for depth in range(limits.MOST_MISTAKES):
            width = limits.BEAM[depth] if depth < len(limits.BEAM) else 1
            found = {id(each): each for base in beam for each in self.children(base, width + 1)}
            beam = sorted(found.values(), key=lambda each: each.score)[:width]
            best = min([best, *beam], key=lambda each: each.score)
            if not (beam := [each for each in beam if self._worth_growing(each, best)]):
                break
        while (
            better := min(self.neighbours(best, 1), key=lambda each: each.score, default=best)
        ).score < best.score:
            best = better
            if self.patch.exhausted:
                break
        return best

    def _worth_growing(self, guess: Guess, best: Guess) -> bool:
        """Not if even a perfect fit would not pay for another mistake, or if what is left is plain noise."""
        square = float(guess.left @ guess.left)
        price = guess.score - float(self.scale.fit(square)[0])
        least = price + float(self.scale.fit(0.0)[0]) + self.scale.cost + math.log1p(square / best.variance)
        longer = len(guess.members) > len(best.members) or guess.score < best.score + limits.RIVAL
        return least < best.score + limits.MARGIN and not (longer and best.variance < limits.HOPEFUL)

    def neighbours(self, guess: Guess, most: int, slack: Sequence[float] = ()) -> Iterator[Guess]:
        """Those that come near its score with a member left out or exchanged, or with several made one."""
        below, members = guess.score + limits.MARGIN, list(guess.members)
        for place, member in enumerate(members):
            rest = self.of(each for each in members if each != member)
            yield from [rest] * (rest.score < below)
            others = self.children(rest, most + 1, slack[place] if slack else 0.0, below)
            yield from (each for each in others if each is not guess)
        touched = (self.covers.astype(np.float32) @ self.covers[members].T) > 0
        for number in np.flatnonzero(touched.sum(axis=1) > 1).tolist():
            if number not in members:
                merged = self.of(
                    (*(each for each, gone in zip(members, touched[number], strict=True) if not gone), number)
                )
                yield from [merged] * (merged.score < below and self.candidates[number].rejectable)

    def near(self, best: Guess, most: int) -> list[Guess]:
        """The best guesses so far, but for those that only add to a better one."""
        close = sorted(
            (each for each in self.known.values() if each.score < best.score + limits.MARGIN),
            key=lambda each: each.score,
        )
        lean = list[Guess]()
        for guess in close:
            if len(lean) < most and not any({*each.members} < {*guess.members} for each in lean):
                lean.append(guess)
        return lean
