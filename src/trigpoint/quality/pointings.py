"""Telling of the readings that disagree with the rest of their sight."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trigpoint.model import remedies
from trigpoint.model.arrays import Bools, Groups, Ints
from trigpoint.model.findings import Finding, Severity
from trigpoint.model.job import Job
from trigpoint.model.kinds import ANGULAR, Sigma
from trigpoint.model.lines.sigmas import sigma_line
from trigpoint.model.messages import Message, listed, plural, say, sentences
from trigpoint.reduction.repeats import sight_numbers
from trigpoint.reduction.rows import grouped, rows_as_read
from trigpoint.reduction.sights import Sights
from trigpoint.reduction.sigmas import aiming_sds

_MOST_TOLD = 100  # targets that get a finding each


class Pointings:
    """`grave` are the outvoted readings, among the `repeated`, that move some coordinate beyond its precision."""

    def __init__(self, sights: Sights, used: Bools, grave: Bools, as_read: Job) -> None:
        self._sights, self._as_read, self._job = sights, as_read, sights.readings
        used = used[sights.row[sights.repeated]]
        self._outvoted, self._stray = sights.outvoted & used, sights.stray & used
        self._grave = self._outvoted & grave

    @property
    def mistakes(self) -> tuple[tuple[int, ...], ...]:
        """The readings of each mistake that is still in the solution."""
        if self._job.settings.reject:
            return ()
        return tuple(tuple(self._sights.repeated[each].tolist()) for each in self._by_target(self._grave))

    def findings(self) -> Iterator[Finding]:
        sights, reject = self._sights, self._job.settings.reject
        told = self._by_target(self._outvoted if reject else self._grave)
        for chosen in told[:_MOST_TOLD] + ([np.concatenate(told[_MOST_TOLD:])] if told[_MOST_TOLD:] else []):
            if reject:
                yield self._finding(
                    "rejected",
                    "warning",
                    chosen,
                    say("What the majority outvotes is set aside."),
                    remedy=True,
                )
            else:
                advice = say(
                    "That shifts the mean beyond its precision. Leave out what the majority outvotes."
                )
                yield self._finding("suspect", "error", chosen, advice, remedy=True)
        if len(chosen := np.flatnonzero(self._stray | (self._outvoted & ~self._grave & (not reject)))):
            effect = say("No point moves beyond its precision for that.")
            yield self._finding(
                "outlier", "warning", chosen, effect, remedy=bool(self._outvoted[chosen].all())
            )
        if len(chosen := np.flatnonzero(sights.parted)):
            undecided = say(
                "No majority settles that, so each group of readings goes into the network by itself."
            )
            found = self._finding("bad-pointing", "info", chosen, undecided, remedy=False)
            sight = sight_numbers(self._job.observations)
            rivals = np.flatnonzero(np.isin(sight, sight[sights.repeated[chosen]]))
            yield replace(found, observations=tuple(rivals.tolist()))
        yield from self._aiming()

    def _by_target(self, chosen: Bools) -> list[Ints]:
        """The readings from one set-up to one target are told together."""
        places, table = np.flatnonzero(chosen), self._job.observations
        rows = self._sights.repeated[places]
        pointing, count = grouped(table.target[rows], table.any_setup[rows])
        members = Groups(pointing, count)
        return [places[members[each]] for each in range(count)]

    def _finding(self, code: str, severity: Severity, chosen: Ints, then: Message, remedy: bool) -> Finding:
        sights, job = self._sights, self._job
        table, rows = job.observations, sights.repeated[chosen]
        worst = chosen[np.argmax(np.abs(sights.gap[chosen]) * np.sqrt(sights.weight[chosen]))]
        row = int(sights.repeated[worst])
        gap = job.units.amount(abs(sights.gap[worst]), bool(ANGULAR[table.kind[row]]))
        disagrees = say("{reading} on line {line} is {gap} off the rest of its sight.")
        disagrees = disagrees.format(gap=gap, reading=job.label(row), line=str(table.line[row]))
        more = plural(
            "{count} more reading disagrees too.", "{count} more readings disagree too.", len(rows) - 1
        )
        lines: tuple[str, ...] = ()
        if remedy and len(rows) <= _MOST_TOLD:
            lines = remedies.exclude(self._as_read, rows_as_read(job, rows, self._as_read))
        return Finding(
            code,
            severity,
            sentences(disagrees, more if len(rows) > 1 else None, then),
            job.points_of(row),
            job.where(table, row),
            tuple(rows.tolist()),
            lines,
        )

    def _aiming(self) -> Iterator[Finding]:
        job, scatter = self._job, self._sights.scatter
        found = [] if scatter is None else scatter.aiming[scatter.aiming > aiming_sds(job)].tolist()
        if lines := list(dict.fromkeys(sigma_line("aiming", Sigma(each), job.units, 2) for each in found)):
            message = say(
                "The angles of short sights scatter more than their sigmas allow, as aiming does at close range. "
                "The readings were tested with that in mind; {lines} would weight the sights so too."
            )
            yield Finding("rounds", "info", message.format(lines=listed([f"`{line}`" for line in lines])))
