"""What the report of a comparison says under `alarm` lines: the verdict, and the points in alarm."""

from collections.abc import Iterator

import numpy as np

from trigpoint.model.messages import Message, listed, percent, plural, say, sentences, term
from trigpoint.report.content.model import WORST, Listing, Section
from trigpoint.report.content.sheets import Column, small_length, texts
from trigpoint.report.content.words import named
from trigpoint.tasks.compare.alarms import LEVELS, Gauge
from trigpoint.tasks.compare.comparison import Comparison
from trigpoint.tasks.compare.series_remarks import measure_of, per_period


def alarm_verdict(comparison: Comparison) -> tuple[str, Message]:
    facts, last = comparison.verdict, comparison.epochs[-1].name
    action, warning = (
        [name for name in facts.alarms if facts.alarms[name] == each] for each in ("action", "warning")
    )
    if action:
        opening = plural(
            "ACTION: as of {last}, {count} point is at the action level: {points}.",
            "ACTION: as of {last}, {count} points are at the action level: {points}.",
            len(action),
        ).format(last=last, points=listed(action))
        more = say("At the warning level: {points}.").format(points=listed(warning))
        return "error", sentences(opening, more if warning else None)
    if warning:
        return "warning", plural(
            "WARNING: as of {last}, {count} point is at the warning level: {points}.",
            "WARNING: as of {last}, {count} points are at the warning level: {points}.",
            len(warning),
        ).format(last=last, points=listed(warning))
    if facts.open:
        message = say("UNDECIDED: in {last}, an alarm at {points} turns on which reference points moved.")
        return "error", message.format(last=last, points=listed(facts.open))
    if not facts.judged:
        return "error", say("UNDECIDED: in {last}, no level can be judged at any point.").format(last=last)
    return "good", plural(
        "NO ALARM: in {last}, {count} point is within its levels.",
        "NO ALARM: in {last}, {count} points are within their levels.",
        facts.judged,
    ).format(last=last)


def ranked(comparison: Comparison) -> list[tuple[Gauge, int]]:
    """Each point of each `alarm` line, the gravest first."""
    entries = []
    for gauge in comparison.gauges:
        share = np.nan_to_num(np.abs(gauge.standing(gauge.value)) / gauge.alarm.action)
        entries += [
            (rank, gauge, row)
            for row, rank in enumerate(zip(gauge.standing(gauge.level), share, strict=True))
        ]
    return [(gauge, row) for _, gauge, row in sorted(entries, key=lambda each: each[0], reverse=True)]


def alarm_sections(comparison: Comparison) -> Iterator[Section]:
    units, epochs = comparison.units, (comparison.first, *comparison.epochs)
    state = {gauge: (gauge.level, gauge.last_known) for gauge in comparison.gauges}
    rows = []
    for gauge, row in ranked(comparison):
        level, at = state[gauge][0][row], state[gauge][1][row]
        if not level[at]:
            break
        known = np.flatnonzero(~np.isnan(gauge.value[row]))
        since = known[known > known[level[known] < level[at]].max(initial=-1)][0]
        alarm = gauge.alarm
        words = gauge.names[row], LEVELS[level[at]], per_period(measure_of(alarm, units), alarm)
        when = (epochs[each].date or epochs[each].name for each in (since, at))
        rows.append((*words, *when, gauge.value[row, at], gauge.margin[row, at], alarm.warning, alarm.action))
    if rows:
        name, status, measure, first, last, *lengths = zip(*rows, strict=True)
        heads = {
            "movement": term("column", "movement"),
            "margin": term("column", "± {level}").format(
                level=percent(comparison.jobs[0].settings.confidence)
            ),
            "warning_level": term("column", "warning"),
            "action_level": term("column", "action"),
        }
        sheet = [
            Column("id", texts(name), typed=True),
            Column("status", texts(status)),
            Column("measure", texts(measure)),
            *(small_length(head, np.array(each), units) for head, each in zip(heads, lengths, strict=True)),
            Column("since", texts(first), typed=True),
            Column("last_seen", texts(last), typed=True),
        ]
        labels = named("id", measure=term("column", "measured"), **heads)
        labels |= named("status", since=term("column", "since"), last_seen=term("column", "last seen"))
        title = say("Points in alarm")
        yield Section("alarms", title, listing=Listing.of(sheet, labels, WORST), sheet=title, in_digest=True)
    yield Section("over-time", say("Over time"), picture="series")
