"""Each point's own base: the first epoch in which it is good, or in which it has its present prism."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trigpoint.model.arrays import Bools, Floats
from trigpoint.model.findings import InputError, refusal
from trigpoint.model.monitoring import Replacement
from trigpoint.tasks.compare.dates import date_in
from trigpoint.tasks.compare.epochs import Epoch
from trigpoint.tasks.compare.pair import Carried, EpochPair


class Leg(NamedTuple):
    """An epoch against a base, and the points whose changes that gives."""

    pair: EpochPair
    own: Bools


class Bases:
    """Takes the later epochs in order, and compares each with the first and with every other base."""

    def __init__(
        self,
        first: Epoch,
        mended: Mapping[Epoch, Epoch],
        named: Sequence[str],
        largest: float,
        new_prisms: Mapping[str, set[str]],
    ) -> None:
        """`mended` holds the epochs without their mistakes, and `new_prisms` each epoch's replaced points."""
        self.first, self._mended, self._named, self._largest = first, mended, named, largest
        self._new_prisms = new_prisms
        self.legs: list[list[Leg]] = []  # per later epoch; the one against the first epoch leads
        self.base = dict.fromkeys(first.names(~np.isnan(first.xyz).all(axis=1)), first)
        self.origin = dict(self.base)  # where each series starts, whatever was replaced since
        self.joins: list[tuple[str, Epoch]] = []  # the replacements that took effect
        self._last: dict[str, Carried] = {}
        self._carried: dict[str, Carried] = {}
        self._expected: dict[str, Floats] = {}
        self._stable: dict[Epoch, set[str]] = {}
        self._unseated: set[str] = set()  # replaced, and not seen since

    def add(self, later: Epoch) -> None:
        """Raise `InputError` if it cannot be compared with the first epoch."""
        self._unseated |= self._new_prisms.get(later.name, set()) & set(self.base)
        common = {name for name, base in self.base.items() if base is self.first} - self._unseated
        main = self._pair(self.first, later, self._named, common)
        self._stable[later] = set(main.named(main.stable | main.held))
        seen = later.names(later.measured.any(axis=1) & ~later.has_status("suspect"))
        for name in seen:
            if name in self._unseated:
                self._unseated.remove(name)
                self._expected.pop(name, None)
                self._carried[name] = self._last.get(name, Carried(np.zeros(3), np.zeros((3, 3))))
                self.base[name] = later
                self.joins.append((name, later))
            elif name not in self.base:
                self.base[name] = self.origin[name] = later
        others: dict[Epoch, set[str]] = {}
        for name in later.seen:
            base = self.base.get(name, self.first)
            if base is not self.first and name not in self._unseated and self.origin[name] is not later:
                others.setdefault(base, set()).add(name)
        legs = [Leg(main, main.compared)]
        legs += filter(None, (self._leg(base, later, names) for base, names in others.items()))
        self.legs.append(legs)
        for pair, own in legs:
            for row in np.flatnonzero(own & ~pair.reused).tolist():
                name, change = pair.names[row], pair.changes.change[row]
                self._last[name] = Carried(change, pair.covariance[row])
                self._expected[name] = (
                    change - self._carried[name].change if name in self._carried else change
                )

    def _leg(self, base: Epoch, later: Epoch, names: set[str]) -> Leg | None:
        """Compare these points on those that are stable in both epochs. None if these are too few."""
        firm = self._stable[base] & self._stable[later]
        try:
            pair = self._pair(base, later, sorted(firm), firm | names)
        except InputError:
            return None
        # With no firm point to name, the pair takes these very points for its reference.
        return Leg(pair, pair.among(names) & pair.compared) if firm or not pair.defect else None

    def _pair(self, base: Epoch, later: Epoch, named: Sequence[str], only: set[str]) -> EpochPair:
        def paired(one: Epoch, other: Epoch) -> EpochPair:
            pair = EpochPair(one, other, named, self._largest, self._expected, only)
            pair.carry(self._carried)
            return pair

        pair = paired(base, later)
        if base.mistaken or later.mistaken:
            pair.check_against(paired(self._mended[base], self._mended[later]))
        return pair


def new_prisms(
    lines: Iterable[Replacement], epochs: Sequence[Epoch], given: Sequence[str]
) -> dict[str, set[str]]:
    """Return by epoch the points that have a new prism from then on. `given` names the left-out epochs too."""
    found: dict[str, set[str]] = {}
    for line in lines:
        if not any(line.point in each.job.points.index for each in epochs):
            raise refusal(f"`replaced` names {line.point}, which no epoch has", "check the point's name")
        if line.since in given:
            after = [each for each in epochs if given.index(each.name) >= given.index(line.since)]
        elif (since := date_in(line.since)) and all(each.date for each in epochs):
            after = [each for each in epochs if each.date and each.date >= since]
        else:
            raise refusal(
                f"`replaced {line.point} {line.since}` names no epoch",
                f"give an epoch's name, like {given[-1]}, or a date if every epoch has one",
            )
        if after:
            found.setdefault(after[0].name, set()).add(line.point)
    return found
