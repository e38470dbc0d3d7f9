"""What a comparison has to say."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from trigpoint.model.arrays import Bools
from trigpoint.model.findings import Finding, Severity, counted
from trigpoint.model.messages import listed
from trigpoint.tasks.compare.comparison import LaterEpoch
from trigpoint.tasks.compare.epochs import Epoch
from trigpoint.tasks.compare.limits import chance
from trigpoint.tasks.compare.pair import Pair
from trigpoint.tasks.compare.series import years_of

_SAME_CONTROL = 1e-5  # metres
_MOST_NAMED = 12


def of_epoch(epoch: Epoch) -> Iterator[Finding]:
    """Pass on what reading and adjusting an epoch had to warn of."""
    for each in epoch.result.findings if epoch.result else epoch.job.notes:
        if each.severity != "info" or each.code == "not-input":
            yield replace(each, message=f"In {epoch.name}: {each.message}", observations=())


def of_pair(pair: Pair, record: LaterEpoch, named: Sequence[str], is_last: bool) -> Iterator[Finding]:
    yield from _movement(pair, record, "warning" if is_last else "info")
    for part in (_mistakes, _groups, _shape, _precision, _control):
        yield from part(pair, record)
    yield from _points(pair, record, named)


def _finding(code: str, severity: Severity, message: str, names: Sequence[str] = ()) -> Finding:
    return Finding(code, severity, message, tuple(names))


def _names(pair: Pair, flags: Bools) -> list[str]:
    return list(pair.names[flags].tolist())


def _with_status(record: LaterEpoch, status: str) -> list[str]:
    columns = record.points.columns
    return list(columns["id"][columns["status"] == status].tolist())


def _mistakes(pair: Pair, record: LaterEpoch) -> Iterator[Finding]:
    if faulty := [each.name for each in (pair.first, pair.later) if each.mistaken]:
        names = _with_status(record, "suspect")
        what = f"whether {listed(names)} moved cannot be told" if names else "the figures may be off"
        message = (
            f"A mistake is suspected in {listed(faulty)}, which is no movement. Until it is mended, {what}. "
            "Correct it, or use --reject."
        )
        if record.held:
            message += " If a fixed point may have moved, use --free."
        yield _finding("epoch-suspect", "error", message, names)


def _groups(pair: Pair, record: LaterEpoch) -> Iterator[Finding]:
    """How sure the choice of stable points is."""
    congruence, moved = pair.congruence, pair.choice.moved
    if not congruence:
        return
    stable, others = record.stable, _names(pair, pair.reference & ~pair.stable)
    if pair.no_stable_group:
        message = (
            f"No group of reference points kept its shape until {record.name}, so there is no sound datum, and "
            f"no point can be called moved or stable. The changes are shown against {listed(stable, _MOST_NAMED)}. "
            "Add reference points with --reference."
        )
        yield _finding("no-stable-group", "error", message, stable)
    elif pair.choice.rivals:
        rival = _names(pair, pair.reference & ~pair.without(pair.choice.rivals[0]))
        more = counted(len(pair.choice.rivals) - 1, "other choice fits", "other choices fit")
        message = (
            f"In {record.name}, the data cannot tell which reference points moved: either "
            f"{listed(others, _MOST_NAMED) or 'none'}, or else {listed(rival, _MOST_NAMED)}"
            f"{f' ({more} too)' * (len(pair.choice.rivals) > 1)}. The changes are shown as if it was the first. "
            "Name only points on firm ground with --reference, or observe more of them."
        )
        yield _finding("undecided", "warning", message, list(dict.fromkeys([*others, *rival])))
    elif pair.defect and moved:
        rest = frozenset(range(len(pair.points))) - moved
        omega, rank = (
            congruence.omega(rest) if len(moved) > 2 and congruence.holds_without(rest) else (0.0, 0)
        )
        if rank > 0 and chance(omega, rank, pair.variances.dof) > pair.settings.significance:
            message = (
                f"In {record.name}, {listed(others, _MOST_NAMED)} moved as one block. The larger group, "
                f"{listed(stable, _MOST_NAMED)}, is taken as stable; the observations would be the same had it moved."
            )
            yield _finding("moved-as-block", "warning", message, others)
        if len(stable) < len(others):
            message = (
                f"Only {len(stable)} of {len(pair.points)} reference points are stable in {record.name}: "
                f"{listed(stable, _MOST_NAMED)}. So few may agree by chance. Check that they stand on firm ground."
            )
            yield _finding("few-stable", "warning", message, stable)
    if pair.defect and not congruence.rank:
        message = (
            f"{listed(stable)} only just hold the datum of {record.name}, so nothing tests that they stayed."
        )
        if len(stable) == 1:
            message = f"{stable[0]} alone holds the datum of {record.name}, so nothing tests that it stayed."
        yield _finding("reference-untested", "warning", message, stable)


def _movement(pair: Pair, record: LaterEpoch, severity: Severity) -> Iterator[Finding]:
    columns, units = record.points.columns, pair.first.job.units
    size = np.linalg.norm(np.nan_to_num([columns[name] for name in ("de", "dn", "dh")]), axis=0)
    rows = np.flatnonzero(columns["status"] == "moved")
    rows = rows[np.argsort(-size[rows], kind="stable")]
    for role in ("reference", "object"):
        if len(own := rows[columns["role"][rows] == role]):
            sizes = [f"{columns['id'][row]} by {units.amount(size[row])}" for row in own.tolist()]
            what = counted(len(own), f"{role} point") if pair.defect else counted(len(own), "point")
            message = f"{what} moved between {pair.first.name} and {record.name}: {listed(sizes, 8)}."
            yield _finding("moved", severity, message, columns["id"][own].tolist())
    unchecked = (
        pair.first.has_status("unchecked")[pair.rows[0]] | pair.later.has_status("unchecked")[pair.rows[1]]
    )
    if names := columns["id"][rows[unchecked[pair.compared][rows]]].tolist():
        message = (
            f"Nothing checks the observations of {listed(names)}, so a mistake in {record.name} looks alike."
        )
        yield _finding("moved-unchecked", "warning", message, names)
    if names := columns["id"][rows[pair.unmarked[pair.compared][rows]]].tolist():
        message = (
            f"The instrument stood on {listed(names)}, and nothing sights there. If that is a free station with "
            f"no mark, its change by {record.name} means nothing: give it a new name in each epoch."
        )
        yield _finding("free-station", "info", message, names)
    if names := _with_status(record, "watch"):
        confidence, count = pair.settings.confidence, int(pair.tested_alone.sum())
        message = (
            f"In {record.name}, {counted(len(names), 'point lies', 'points lie')} outside the {100 * confidence:g}% "
            f"region, but not far enough to be sure among {count:,}; chance alone puts about "
            f"{(1 - confidence) * count:,.{int(count < 200)}f} there. Watch {listed(names, _MOST_NAMED)}."
        )
        yield _finding("watch", "info", message, names)


def _shape(pair: Pair, record: LaterEpoch) -> Iterator[Finding]:
    """Small changes of several points can fail the test of all together, and none of a single one."""
    quiet = np.isin(record.points.columns["status"], ("stable", "watch", "reused")).all()
    if not quiet or not pair.everything or not (test := record.overall_test):
        return
    points, congruence = pair.everything
    if chance(congruence.total, congruence.rank, pair.variances.dof) < pair.settings.significance:
        names = pair.names[points[sorted(congruence.choose(pair.alignment.xyz[points, :2]).moved)]].tolist()
        where = f"Against their neighbours, {listed(names, _MOST_NAMED)} changed most. " if names else ""
        message = (
            f"The network changed its shape by {record.name} (F {test.statistic:.2f}, limit {test.limit:.2f}), "
            f"though no point surely moved on its own. {where}Either several moved a little, or the centring "
            "is less sure than the sigmas say."
        )
        yield _finding("deformed", "warning", message, names)


def _precision(pair: Pair, record: LaterEpoch) -> Iterator[Finding]:
    if not record.variances_agree:
        first, later = (each.evidence.sigma0 or 0.0 for each in (pair.first, pair.later))
        scaled = max(pair.variances.factors) > min(pair.variances.factors)
        message = (
            f"The epochs are not equally precise: sigma0 is {first:.2f} in {pair.first.name} and {later:.2f} in "
            f"{record.name}.{' Each is scaled by its own.' * scaled} Check that each has the sigmas of its instrument."
        )
        yield _finding("variances-differ", "warning" if scaled else "info", message)


def _control(pair: Pair, record: LaterEpoch) -> Iterator[Finding]:
    held = pair.known & ~pair.measured
    apart = np.abs(np.nan_to_num(pair.alignment.given_change) * held).max(axis=1)
    if names := _names(pair, apart > _SAME_CONTROL):
        message = (
            f"The fixed coordinates of {listed(names)} differ by up to {pair.first.job.units.amount(apart.max())} "
            f"between {pair.first.name} and {record.name}, and that shows as movement of the other points. "
            "Give all epochs one control list, or use --free."
        )
        yield _finding("control-differs", "warning", message, names)


def _points(pair: Pair, record: LaterEpoch, named: Sequence[str]) -> Iterator[Finding]:
    units = pair.first.job.units
    if names := _names(pair, pair.reused & pair.compared):
        size = np.linalg.norm(pair.changes.change[pair.reused & pair.compared], axis=1)
        apart = " to ".join(dict.fromkeys(units.amount(each) for each in (size.min(), size.max())))
        message = (
            f"In {record.name}, {listed(names, _MOST_NAMED)} {'lies' if len(names) == 1 else 'lie'} {apart} from "
            "the first epoch's place. That is taken as the name used again for another spot, and not as movement. "
            "If points can move so far here, raise --largest."
        )
        yield _finding("name-reused", "warning", message, names)
    for code, names, here, there in (
        ("missing", record.missing, pair.first.name, record.name),
        ("added", record.added, record.name, pair.first.name),
    ):
        if names:
            message = f"In {here} but not in {there}, and so not compared: {listed(names, _MOST_NAMED)}."
            lost = not set(names).isdisjoint(named)
            yield _finding(f"point-{code}", "warning" if lost else "info", message, names)
    if names := _names(pair, pair.adrift.any(axis=1)):
        what = "heights" if not pair.adrift[:, :2].any() else "positions"
        message = f"No reference point holds the {what} of {listed(names)} in {record.name}, so they are not compared."
        yield _finding("no-reference", "warning", message, names)
    if pair.thinned:
        message = (
            f"Of the many points that could be the reference for {record.name}, {len(pair.points):,} spread over "
            "the network are taken. The rest are tested as object points. Choose with --reference."
        )
        yield _finding("reference-thinned", "info", message)


def of_series(epochs: Sequence[Epoch], datum: list[str] | None) -> Iterator[Finding]:
    if datum is None:
        message = (
            "Too few reference points stay stable through all epochs to hold one datum. "
            "In the series, each epoch is in the datum of its own stable points."
        )
        yield _finding("series-datum", "warning", message)
    if undated := [each.name for each in epochs if not each.date]:
        message = (
            f"No velocities, for want of a date in {listed(undated)}. Add a line like `date 2024-05-17`."
        )
        yield _finding("undated", "warning" if len(undated) < len(epochs) else "info", message)
    elif years_of(epochs) is None:
        message = (
            "There are no velocities, since all epochs have the same date. Give each its own `date` line."
        )
        yield _finding("undated", "warning", message)


def of_order(epochs: Sequence[Epoch]) -> Iterator[Finding]:
    first = epochs[0]
    if earlier := [each.name for each in epochs[1:] if first.date and each.date and each.date < first.date]:
        message = (
            f"{first.name} is given first, but is dated after {listed(earlier)}. Every change is counted from "
            f"{first.name}, so these run backwards in time."
        )
        yield _finding("epoch-order", "warning", message)
    seen: dict[frozenset[str], str] = {}
    for each in epochs:
        content = frozenset(source.sha256 for source in each.job.sources)
        if seen.setdefault(content, each.name) != each.name:
            yield _finding("same-epoch", "warning", f"{each.name} holds the same files as {seen[content]}.")
