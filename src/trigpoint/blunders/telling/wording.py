"""One finding for each case: what went wrong, what else it could be, what it costs, and what to do."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from trigpoint.blunders.cases import keys_of
from trigpoint.blunders.decision import LINEAR_UP_TO, Move, Ruling, spoiled
from trigpoint.blunders.inquiry import Inquiry
from trigpoint.blunders.mistakes import WHOLE_JOB, What
from trigpoint.blunders.telling.statements import clause_for
from trigpoint.model.arrays import Ints, distinct
from trigpoint.model.findings import Finding, Severity, counted
from trigpoint.model.job import Job
from trigpoint.model.messages import listed, verbatim
from trigpoint.results.result import WithoutSuspects

_STRAY = 20.0  # sds
_MOST_NAMED = 5  # rivals in one message
_MOST_REMEDIES = 200  # each costs a pass over the job


@dataclass(frozen=True)
class Account:
    """One mistake, as the surveyor is told of it."""

    cause: str  # "" where it has no name beyond "wrong"
    mended: bool
    text: str
    points: tuple[str, ...]
    source: str | None
    rows: tuple[int, ...]
    remedy: tuple[str, ...] = ()


class Wording:
    def __init__(self, inquiry: Inquiry, as_read: Job) -> None:
        self.inquiry, self.misfits, self.clause = (
            inquiry,
            inquiry.misfits,
            partial(clause_for, inquiry, as_read),
        )
        self.job = self.misfits.network.job

    def accounts(
        self, rulings: list[Ruling], mended: list[Ruling], lenient: bool
    ) -> tuple[list[Account], list[Finding]]:
        """Return the mistakes, the largest effect first, and all findings.

        If `lenient`, small misfits that move nothing are no mistakes, and make one warning together.
        """
        rulings = sorted(rulings, key=lambda each: -(each.effect.length if each.effect else 0))
        stray = [each for each in rulings if lenient and each not in mended and self._is_stray(each)]
        told = [each for each in rulings if each not in stray]
        accounts = [
            self._account(each, each in mended, number < _MOST_REMEDIES) for number, each in enumerate(told)
        ]
        accounts = [*_with_swaps_joined(accounts), *self._unexplained()]
        remarks = [*self._strays(stray), *_rows_of_causes(accounts), *self._spread()]
        return accounts, [*map(_told, accounts), *remarks]

    def _rows(self, measurements: Ints) -> tuple[int, ...]:
        return tuple(self.misfits.network.rows[self.misfits.measurements.rows(measurements)].tolist())

    def _account(self, ruling: Ruling, mended: bool, with_remedy: bool) -> Account:
        case = ruling.case
        explanations = list({keys_of(each): each for each in reversed([case.best, *case.rivals])}.values())
        explanations.sort(key=[case.best, *case.rivals].index)
        told = [[self.clause(each) for each in one] for one in explanations[:_MOST_NAMED]]
        first, alone = told[0], len(explanations) == 1
        clauses = [", and ".join(each.text for each in one) or "the sigmas are too small" for one in told]
        if alone:
            sentences = [f"{clauses[0][0].upper()}{clauses[0][1:]}.", *(each.advice for each in first)]
        else:
            more = f"; or {counted(len(explanations) - len(told), 'more like these', 'more like these')}"
            sentences = [
                f"Any of these may be at fault: {'; or '.join(clauses)}{more * (len(explanations) > len(told))}.",
                "They give the same coordinates."
                if ruling.settled
                else "The observations cannot tell which.",
            ]
        sentences += [self._effect(ruling, mended, alone), self._outcome(ruling, mended, alone)]

        whole_job = all(each.mistake.what in WHOLE_JOB for each in case.best)
        blamed = [each for one in explanations for each in one if each.mistake.what not in WHOLE_JOB]
        rows = np.concatenate(
            [ruling.removable, *(spoiled(self.inquiry, each) for each in blamed if not mended)]
        )
        # Such as a half turn in either direction of one angle.
        codes = {one[0].code if len(one) == 1 else "" for one in told}
        one_cause = len(codes) == 1 and (alone or (ruling.settled and len(told) == len(explanations)))
        certain = alone or (ruling.settled and not whole_job)
        points = (name for one in told[: 1 if mended else None] for each in one for name in each.points)
        return Account(
            codes.pop() if one_cause else "",
            mended,
            " ".join(filter(None, sentences)),
            tuple(dict.fromkeys(points)),
            first[0].source or None,
            self._rows(distinct(rows)),
            tuple(line for each in first for line in each.remedy()) if certain and with_remedy else (),
        )

    def _move(self, move: Move) -> str:
        known = move.exact or move.length < LINEAR_UP_TO
        amount = self.job.units.amount(move.length) if known else "a metre or more"
        upright = known and abs(move.vector[2]) > 0.95 * move.length
        return f"{self.job.points.id[move.point]} by {amount}{' in height' * bool(upright)}"

    def _effect(self, ruling: Ruling, mended: bool, alone: bool) -> str:
        if ruling.effect is None or ruling.effect.length < 5e-5:
            return "" if mended or len(ruling.doubtful) else "No coordinate depends on it."
        subject = "It" if alone else "The first"
        harmless = ", which is within its precision" * (not len(ruling.doubtful))
        return f"{subject} {'would move' if mended else 'moves'} {self._move(ruling.effect)}{harmless}."

    def _outcome(self, ruling: Ruling, mended: bool, alone: bool) -> str:
        if mended and ruling.released:
            return "That point is no longer held, but adjusted."
        if mended:
            rejected = counted(
                len(self.misfits.measurements.rows(ruling.removable)), "reading is", "readings are"
            )
            return f"{rejected} rejected{'' if alone else ', for the first'}."
        if ruling.settled or ruling.dispute is None:
            return ""
        sight = self._settling_sight(ruling, ruling.dispute)
        if alone:
            name = self.job.points.id[ruling.dispute.point]
            return f"Nothing checks the rest of it, on which {name} depends. {sight or 'Observe it again.'}"
        return sight or "Observe them again."

    def _settling_sight(self, ruling: Ruling, dispute: Move) -> str:
        """Name the nearest sound point whose distance or height from the disputed one is at stake."""
        job, network, xyz = self.job, self.misfits.network, self.inquiry.parameters.xyz
        table, unknowns = self.misfits.measurements.table, network.unknowns
        sound = np.zeros(len(xyz), dtype=bool)
        sound[table.station] = sound[table.target] = True
        involved = [
            each.mistake.point
            for one in (ruling.case.best, *ruling.case.rivals)
            for each in one
            if each.mistake.what is What.CONTROL
        ]
        sound[[*involved, dispute.point]] = sound[unknowns.point[ruling.doubtful]] = False
        vertical = abs(dispute.vector[2]) > np.hypot(*dispute.vector[:2])
        lines = np.nan_to_num(xyz[:, :2] - xyz[dispute.point, :2])
        length = np.hypot(*lines.T)
        along = np.abs(lines @ dispute.vector[:2]) / np.maximum(length, 1e-9)
        differs = np.full(len(xyz), abs(dispute.vector[2])) if vertical else along
        sound &= ~np.isnan(xyz[:, 2 if vertical else 0]) & (differs > 0.5 * dispute.length)
        name, what = job.points.id[dispute.point], "height difference" if vertical else "distance"
        if not sound.any():
            return f"A {what} to {name} from another known point would settle it."
        other = int(np.where(sound, length, np.inf).argmin())
        gap = f": they differ by {job.units.amount(differs[other])} there" * bool(
            differs[other] < LINEAR_UP_TO
        )
        return f"A new {what} from {job.points.id[other]} to {name} would settle it{gap}."

    def _is_stray(self, ruling: Ruling) -> bool:
        """Real work has heavier tails than the normal law. What lies in them and moves no point is no mistake."""
        first, *others = ruling.case.best
        chosen, misfits = first.mistake.measurements, self.misfits
        small = (first.errors**2 * misfits.weight[chosen] < _STRAY**2).all()
        local = first.mistake.what not in (*WHOLE_JOB, What.CONTROL)
        return not (others or len(ruling.doubtful)) and local and bool(small)

    def _strays(self, stray: list[Ruling]) -> Iterator[Finding]:
        if stray:
            worst = self.clause(stray[0].case.best[0])
            message = (
                f"{counted(len(stray), 'sight fits', 'sights fit')} worse than the rest, but no point moves beyond "
                f"its precision for that. {'For one, it' if len(stray) > 1 else 'It'} is as if {worst.text}."
            )
            rows = self._rows(
                distinct(np.concatenate([spoiled(self.inquiry, each.case.best[0]) for each in stray]))
            )
            yield Finding("outlier", "warning", verbatim(message), worst.points, worst.source, rows)

    def _unexplained(self) -> Iterator[Account]:
        if self.inquiry.unexplained:
            seeds = distinct(np.concatenate(self.inquiry.unexplained))
            w = self.misfits.in_sds(self.misfits.pull(self.inquiry.errors))[seeds]
            worst = seeds[np.argsort(-w, kind="stable")][: max(np.count_nonzero(w > 0.5 * w.max()), 1)]
            rows = self.misfits.measurements.lead[worst].tolist()
            message = (
                "No simple set of mistakes explains the misfit. What fits worst is "
                f"{listed([f'the {self.job.describe(row)}' for row in rows], 3)}. "
                "Check the names, the heights and the control."
            )
            points = tuple(dict.fromkeys(name for row in rows[:20] for name in self.job.points_of(row)))
            source = self.job.where(self.job.observations, rows[0])
            yield Account("", False, message, points, source, self._rows(worst))

    def _spread(self) -> Iterator[Finding]:
        variance = max((case.variance for case in self.inquiry.cases), default=1.0)
        if (scale := float(self.inquiry.spread.max()) * variance**0.5) > 1.5 and not self.inquiry.unexplained:
            message = (
                f"The residuals are generally up to {scale:.1f} times what the sigmas allow, so only "
                "an observation that stands out from the rest counts as a suspect."
            )
            yield Finding("test-scale", "info", verbatim(message))


def _with_swaps_joined(accounts: list[Account]) -> list[Account]:
    """Two sights that each fit the other's target are one mistake."""
    joined, waiting = list[Account](), dict[tuple[str, ...], int]()
    for each in accounts:
        if each.cause != What.TARGET.code:
            joined.append(each)
        elif (position := waiting.pop(each.points[::-1], None)) is None:
            waiting[each.points] = len(joined)
            joined.append(each)
        else:
            other = joined[position]
            text = f"The names {listed(other.points)} are swapped. {other.text} {each.text}"
            # After one renaming, the other line would hit both sights.
            rows = tuple(sorted((*other.rows, *each.rows)))
            joined[position] = replace(other, text=text, rows=rows, remedy=())
    return joined


def _told(account: Account) -> Finding:
    code = account.cause or ("rejected" if account.mended else "suspect")
    severity: Severity = "warning" if account.mended else "error"
    return Finding(
        code, severity, verbatim(account.text), account.points, account.source, account.rows, account.remedy
    )


def _rows_of_causes(accounts: list[Account]) -> Iterator[Finding]:
    """Programs find every suspect or rejected reading under those two codes, whatever its cause."""
    for code, mended in (("suspect", False), ("rejected", True)):
        named = [each for each in accounts if each.mended == mended and each.cause and each.rows]
        if named:
            rows = tuple(sorted({row for each in named for row in each.rows}))
            causes = "that cause" if len(named) == 1 else "those causes"
            message = f"{counted(len(rows), 'reading is', 'readings are')} marked {code} for {causes}."
            points = tuple(dict.fromkeys(name for each in named for name in each.points))
            yield Finding(code, "info", verbatim(message), points, named[0].source, rows)


def consequence(job: Job, without: WithoutSuspects, rulings: list[Ruling]) -> Finding:
    shown = without.shifts[:3]
    sizes = [float(np.linalg.norm([each.e or 0, each.n or 0, each.h or 0])) for each in shown]
    moves = [f"{each.id} by {job.units.amount(size)}" for each, size in zip(shown, sizes, strict=True)]
    message = f"Mending {'the mistake' if len(rulings) == 1 else counted(len(rulings), 'mistake')}"
    message += " (the first, where several are named)" * any(each.case.rivals for each in rulings)
    message += f" would move {listed(moves) or 'no point'}{', and others less' * (len(without.shifts) > 3)}"
    message += (
        ", with nothing left to check." if without.sigma0 is None else f", with sigma0 {without.sigma0:.2f}."
    )
    message += " --reject sets aside what is certain." * any(each.mendable for each in rulings)
    return Finding("without-suspects", "info", verbatim(message), tuple(each.id for each in shown))
