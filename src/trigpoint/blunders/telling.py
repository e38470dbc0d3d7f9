"""One finding for each case: what went wrong, what else it could be, what it costs, and what to do."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from trigpoint.blunders import limits
from trigpoint.blunders.cases import Case, Found
from trigpoint.blunders.causes.mistake import Diagnosis, SizedMistake, Testimony
from trigpoint.blunders.fieldwork import FieldRows
from trigpoint.blunders.inquiry import Inquiry
from trigpoint.blunders.mending import Effect, released, spoiled
from trigpoint.model.arrays import Ints, distinct
from trigpoint.model.findings import Finding, Severity
from trigpoint.model.job import Job
from trigpoint.model.kinds import GNSS, Kind
from trigpoint.model.messages import Message, listed, plural, say, sentences
from trigpoint.results.result import WithoutSuspects
from trigpoint.results.verdict import Rival

_UPRIGHT = 0.95  # of a move's length, for it to be told as one in height


@dataclass(frozen=True)
class Account:
    """One case, as the surveyor is told of it."""

    finding: Finding
    rivals: tuple[Rival, ...] = ()  # where it has several explanations


class Wording:
    def __init__(self, inquiry: Inquiry, as_read: Job, effects: Mapping[Case, Effect]) -> None:
        self.inquiry, self.work, self.as_read, self.effects = inquiry, inquiry.work, as_read, effects
        self.job, self._remedies = self.work.job, 0

    def _rows(self, rows: Ints) -> tuple[int, ...]:
        return tuple(self.work.misfits.network.rows[rows].tolist())

    def _statements(self, found: Found) -> list[Diagnosis]:
        return [each.mistake.statement(Testimony(each, self.work, self.as_read)) for each in found]

    def _remedy(self, statements: Sequence[Diagnosis]) -> tuple[str, ...]:
        self._remedies += 1
        wanted = self._remedies <= limits.MOST_REMEDIES
        return tuple(line for each in statements for line in each.remedy()) if wanted else ()

    def account(self, case: Case, rejected: bool, severity: Severity) -> Account:
        by_family: dict[frozenset[object], Found] = {}
        for found in case.explanations:
            by_family.setdefault(frozenset(each.mistake.family for each in found), found)
        explanations = list(by_family.values())
        told = [self._statements(found) for found in explanations[: limits.MOST_TOLD]]
        first, alone = told[0], len(explanations) == 1
        texts = [sentences(*(each.text for each in one)) or say("The sigmas are too small.") for one in told]
        certain = alone or (case.settled and all(each.mistake.rejectable for each in case.best))
        rivals = (
            ()
            if alone
            else tuple(Rival(text, self._remedy(one)) for text, one in zip(texts, told, strict=True))
        )
        what = (
            sentences(texts[0], *(each.advice for each in first))
            if alone
            else _as_list(texts, len(explanations), case)
        )
        message = sentences(what, self._effect(case, rejected, alone), self._outcome(case, rejected, alone))

        # Such as a half turn in either direction of one angle.
        codes = {one[0].code if len(one) == 1 else "" for one in told}
        one_cause = len(codes) == 1 and (alone or (case.settled and len(told) == len(explanations)))
        code = (codes.pop() if one_cause else "") or ("rejected" if rejected else "suspect")
        blamed = [each for found in explanations[: 1 if rejected else None] for each in found]
        rows = () if rejected and released(self.inquiry, case) else self._rows(spoiled(self.inquiry, blamed))
        points = dict.fromkeys(
            name for one in told[: 1 if rejected else None] for each in one for name in each.points
        )
        remedy = () if not certain else rivals[0].remedy if rivals else self._remedy(first)
        return Account(Finding(code, severity, message, tuple(points), first[0].source, rows, remedy), rivals)

    def _effect(self, case: Case, rejected: bool, alone: bool) -> Message | None:
        effect, units = self.effects[case], self.job.units
        matters = len(effect.doubtful) > 0 or any(
            each.mistake.control for one in case.explanations for each in one
        )
        if effect.point < 0 or effect.length < limits.NEGLIGIBLE / 4:
            return None if rejected or matters else say("No coordinate depends on it.")
        known = effect.exact or effect.length < limits.LINEAR_UP_TO
        amount: str = units.amount(effect.length) if known else say("a metre or more")
        if known and abs(effect.move[2]) > _UPRIGHT * effect.length:
            amount = say("{amount} in height").format(amount=amount)
        if not matters:
            text = say("It moves no point beyond its precision: {point} most, by {amount}.")
        elif rejected:
            text = (
                say("It would move {point} by {amount}.")
                if alone
                else say("The first would move {point} by {amount}.")
            )
        else:
            text = (
                say("It moves {point} by {amount}.") if alone else say("The first moves {point} by {amount}.")
            )
        return text.format(point=self.job.points.id[effect.point], amount=amount)

    def _outcome(self, case: Case, rejected: bool, alone: bool) -> Message | None:
        if rejected and released(self.inquiry, case):
            return say("That point is no longer held, but adjusted.")
        if rejected:
            return (
                say("Its readings are rejected.") if alone else say("The readings of the first are rejected.")
            )
        if not len(case.disputed):
            return None
        points = listed(self.job.names(distinct(self.work.misfits.network.unknowns.point[case.disputed])), 3)
        if alone:
            text = say("Nothing checks the rest of it, which may move {points} too. Observe it again.")
            return text.format(points=points)
        return self._settling(case)

    def _settling(self, case: Case) -> Message:
        """What to do again. A new sight might name a point that was never marked."""
        mistakes = [each.mistake for found in case.explanations for each in found]
        control = self.job.names(list(dict.fromkeys(each.point for each in mistakes if each.control)))
        rows = spoiled(
            self.inquiry, [each for found in case.explanations for each in found if not each.mistake.control]
        )
        table = self.work.table
        stations = listed(list(dict.fromkeys(self.job.names(table.station[rows]))), 4)
        again = say("Reading those sights again, at {stations}, would settle it.").format(stations=stations)
        if (table.kind[rows] == Kind.DH).all():
            again = say("Levelling that line again would settle it.")
        elif GNSS[table.kind[rows]].all():
            again = say("Measuring those baselines again would settle it.")
        check = say("Check {points} against another known point.").format(points=listed(control, 4))
        return sentences(again if len(rows) else None, check if control else None)

    def outliers(self, cases: Sequence[Case]) -> Iterator[Account]:
        """Misfits that move nothing. Those with a sure cause are told alone, and the others together."""
        named = [
            each for each in cases if not each.rivals and all(one.code for one in self._statements(each.best))
        ]
        yield from (self.account(each, False, "warning") for each in named)
        if rest := [each for each in cases if each not in named]:
            text = plural(
                "{count} sight fits worse than the rest, but no point moves beyond its precision for that.",
                "{count} sights fit worse than the rest, but no point moves beyond its precision for that.",
                len(rest),
            )
            (worst, *_), rows = (
                self._statements(rest[0].best),
                spoiled(self.inquiry, [e for c in rest for e in c.best]),
            )
            example = say("For one, it is as if: {statement}").format(statement=worst.text)
            yield Account(
                Finding(
                    "outlier",
                    "warning",
                    sentences(text, example),
                    worst.points,
                    worst.source,
                    self._rows(rows),
                )
            )

    def unexplained(self, worst: Ints) -> Account:
        rows = worst.tolist()
        message = say(
            "No simple set of mistakes explains the misfit. What fits worst: {readings}. "
            "Check the names, the heights and the control."
        ).format(readings=listed([self.job.label(row) for row in rows[:20]], 3))
        points = tuple(dict.fromkeys(name for row in rows[:20] for name in self.job.points_of(row)))
        source = self.job.where(self.work.table, rows[0])
        return Account(Finding("suspect", "error", message, points, source, self._rows(worst)))

    def scatter(self) -> Iterator[Finding]:
        if self.inquiry.cases and (scale := float(self.inquiry.spread.max())) > limits.HOPEFUL:
            message = say(
                "The residuals are generally up to {scale:.1f} times what the sigmas allow, so only "
                "an observation that stands out from the rest counts as a suspect."
            )
            yield Finding("test-scale", "info", message.format(scale=scale))


def _as_list(texts: list[Message], count: int, case: Case) -> Message:
    items = [
        say("({number}) {explanation}").format(number=number, explanation=text)
        for number, text in enumerate(texts, 1)
    ]
    more = plural(
        "There is {count} more like these.", "There are {count} more like these.", count - len(texts)
    )
    end = (
        say("They give the same coordinates.") if case.settled else say("The observations cannot tell which.")
    )
    return sentences(
        say("Any one of these may be at fault."), *items, more if count > len(texts) else None, end
    )


def common_warning(
    work: FieldRows, errors: list[tuple[SizedMistake, float]], as_read: Job, square_sum: float, dof: int
) -> Finding:
    """An error common to the job, which fails no test."""
    by_family = {found.mistake.family: found for found, _ in reversed(errors)}
    told = [
        each.mistake.statement(Testimony(each, work, as_read))
        for each, _ in errors
        if each in by_family.values()
    ]
    after = (max(square_sum - errors[0][1], 0) / max(dof - errors[0][0].mistake.width, 1)) ** 0.5
    gain = say("Then sigma0 would be {after:.2f}, not {before:.2f}.").format(
        after=after, before=(square_sum / dof) ** 0.5
    )
    others = (say("Or else: {explanation}").format(explanation=each.text) for each in told[1:])
    message = sentences(told[0].text, gain, *others, told[0].advice)
    return Finding(told[0].code, "warning", message, told[0].points, remedy=told[0].remedy())


def rows_of_causes(findings: Sequence[Finding], code: str) -> Iterator[Finding]:
    """Programs find every suspect or rejected reading under those two codes, whatever its cause."""
    if named := [each for each in findings if each.code != code and each.observations]:
        text = plural(
            "The readings of that cause are marked suspect.",
            "The readings of those causes are marked suspect.",
            len(named),
        )
        if code == "rejected":
            text = plural(
                "The readings of that cause are rejected.",
                "The readings of those causes are rejected.",
                len(named),
            )
        rows = tuple(sorted({row for each in named for row in each.observations}))
        points = tuple(dict.fromkeys(name for each in named for name in each.points))
        yield Finding(code, "info", text, points, named[0].source, rows)


def consequence(job: Job, without: WithoutSuspects, cases: Sequence[Case], rejectable: bool) -> Finding:
    shown = without.shifts[: limits.FEW]
    sizes = (float(np.linalg.norm([each.e or 0, each.n or 0, each.h or 0])) for each in shown)
    moves = [
        say("{point} by {amount}").format(point=each.id, amount=job.units.amount(size))
        for each, size in zip(shown, sizes, strict=True)
    ]
    text = plural(
        "Mending the mistake would move {moves}.", "Mending {count} mistakes would move {moves}.", len(cases)
    )
    message = sentences(
        text.format(moves=listed(moves)) if moves else say("Mending would move no point."),
        say("Other points move less.") if len(without.shifts) > len(shown) else None,
        say("That is for the first, where several are named.")
        if any(each.rivals for each in cases)
        else None,
        say("Nothing would be left to check.")
        if without.sigma0 is None
        else say("Then sigma0 is {sigma0:.2f}.").format(sigma0=without.sigma0),
        say("`--reject` sets aside what is certain.") if rejectable else None,
    )
    return Finding("without-suspects", "info", message, tuple(each.id for each in shown))
