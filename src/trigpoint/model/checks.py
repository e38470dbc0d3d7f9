"""Checks that hold for a job from any format."""

import unicodedata
from collections.abc import Iterator

import numpy as np

from trigpoint.model.arrays import Floats, Groups, Ints, sum_by
from trigpoint.model.faces import sight_keys
from trigpoint.model.findings import Fault, Finding
from trigpoint.model.job import Correlations, Job
from trigpoint.model.kinds import RANGE, SPATIAL, Kind
from trigpoint.model.messages import (
    and_more,
    listed,
    say,
    sentences,
)

LARGEST_BLOCK = 5_000  # correlated observations that are whitened as one dense matrix
_WORTH_LAPACK = 500  # rows; NumPy's Cholesky spends half its time on copies
_SHORTEST_LEVELLING = 10.0  # metres
_TALLEST = 50.0  # metres, of a tripod or a pole
SMALLEST_SD = 1e-12
# Cyrillic and Greek capitals that print like Latin ones.
_LOOK_ALIKE = str.maketrans("АВЕКМНОРСТУХІЈЅΑΒΕΖΗΙΚΜΝΟΡΤΥΧ", "ABEKMHOPCTYXIJSABEZHIKMNOPTYX")


def impossible_values(job: Job) -> Iterator[Fault]:
    table = job.observations
    rules = (
        (table.sd < SMALLEST_SD, "has an sd that is zero or negative", "give a positive standard deviation"),
        (~(table.weight >= 1e-12), "has a weight that is not positive", "switch it `off` instead"),
        (RANGE[table.kind] & (table.value < 0) & ~table.off, "is negative", "a distance has no sign"),
        (table.length <= 0, "has a length that is not positive", "give the length of the section"),
    )
    for broken, cause, remedy in rules:
        for row in np.flatnonzero(broken)[:100].tolist():
            yield from job.refuse(table, row, f"the {job.describe(row)} {cause}", remedy).faults


def stacked_blocks(correlations: Correlations, count: int) -> Iterator[tuple[Ints, Floats | None]]:
    """Yield the sets of mutually correlated rows, all of one size together: (sets, size).

    With them come their correlation matrices, or None if they are too large.
    """
    if not len(correlations):
        return
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first, second = correlations.first, correlations.second
    graph = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    blocks, label = connected_components(graph, directed=False)
    rows_of = Groups(label, blocks)
    place = np.empty(count, np.intp)  # of each row within its set
    place[rows_of.order] = np.arange(count) - np.repeat(rows_of.starts, rows_of.sizes)
    pairs_of = Groups(rows_of.sizes[label[first]], int(rows_of.sizes.max()) + 1)
    for size in np.flatnonzero(pairs_of.sizes).tolist():
        sets, pairs = np.flatnonzero(rows_of.sizes == size), pairs_of[size]
        rows = rows_of.order[rows_of.starts[sets, None] + np.arange(size)]
        if size > LARGEST_BLOCK:
            yield rows, None
            continue
        at, i, j = sets.searchsorted(label[first[pairs]]), place[first[pairs]], place[second[pairs]]
        matrices = np.zeros((len(sets), size, size))
        np.einsum("bii->bi", matrices)[...] = 1.0
        matrices[at, i, j] = matrices[at, j, i] = correlations.coefficient[pairs]
        yield rows, matrices


def _is_positive_definite(matrix: Floats) -> bool:
    """Whether the least eigenvalue exceeds 1e-12, which is so just when `matrix - 1e-12 I` has a Cholesky factor."""
    np.einsum("...ii->...i", matrix)[...] -= 1e-12
    if matrix.shape[-1] > _WORTH_LAPACK:
        from scipy.linalg.lapack import dpotrf

        factored = (dpotrf(each.T, clean=False) for each in matrix.reshape(-1, *matrix.shape[-2:]))
        return all(not failed and np.isfinite(root[-1, -1]) for root, failed in factored)
    try:
        return bool(np.isfinite(np.linalg.cholesky(matrix)[..., -1, -1]).all())
    except np.linalg.LinAlgError:
        return False


def not_positive_definite(job: Job) -> Iterator[Fault]:
    pairs, count = job.correlations, len(job.observations)
    if not len(pairs):
        return
    # No eigenvalue is further from 1 than the largest sum of a row's correlations (Gershgorin).
    reach = sum_by(np.r_[pairs.first, pairs.second], np.tile(np.abs(pairs.coefficient), 2), count)
    for rows, matrices in stacked_blocks(pairs, count):
        if matrices is None:
            cause = f"joins {rows.shape[1]:,} observations, more than the limit of {LARGEST_BLOCK:,}"
            remedy = "split it into independent sessions"
        else:
            if reach[rows].max() < 1 - 1e-9 or _is_positive_definite(matrices):  # all of them at once
                continue
            rows = rows[[not _is_positive_definite(matrix) for matrix in matrices]]
            cause, remedy = "is not positive definite", "check its values and their order"
        for row in rows[:100, 0].tolist():
            yield from job.refuse(
                job.observations, row, f"the covariance of the {job.describe(row)} {cause}", remedy
            ).faults


def confusable_names(job: Job) -> Iterator[Finding]:
    names = job.points.id.tolist()
    if (joined := "".join(names)).isascii() and joined in (joined.upper(), joined.lower()):
        return
    skeletons = [
        name.upper() if name.isascii() else unicodedata.normalize("NFKC", name).upper().translate(_LOOK_ALIKE)
        for name in names
    ]
    if len(set(skeletons)) == len(names):
        return
    alike: dict[str, list[str]] = {}
    for name, skeleton in zip(names, skeletons, strict=True):
        alike.setdefault(skeleton, []).append(name)
    for group in alike.values():
        if len(group) > 1:
            message = sentences(
                say("The names {names} differ only in case.").format(names=listed(group))
                if len({name.upper() for name in group}) == 1
                else say("The names {names} differ only by look-alike letters.").format(names=listed(group)),
                say("They are kept apart; if they are one point, spell them alike."),
            )
            source = job.where(job.points, job.points.index[group[-1]])
            yield Finding("similar-names", "warning", message, tuple(group), source)


def implausible_sections(job: Job) -> Iterator[Finding]:
    table = job.observations
    rows = np.flatnonzero(~np.isnan(table.length))
    if len(rows) and table.length[rows].max() < _SHORTEST_LEVELLING:
        message = say(
            "No levelled section is longer than {length}. If they are km, the sds are far too small: "
            "give the lengths in the job's unit, or head a table's column `length_km`."
        ).format(length=job.units.amount(table.length[rows].max()))
        yield Finding("assumed-unit", "warning", message, (), job.where(table, int(rows[0])))


def implausible_heights(job: Job) -> Iterator[Finding]:
    table = job.observations
    tall = (np.abs(table.hi) > _TALLEST) | (np.abs(table.ht) > _TALLEST)
    if len(rows := np.flatnonzero(tall & SPATIAL[table.kind])):
        row = int(rows[0])
        message = say("An instrument or target height is {height} ({reading}). Is it in mm or cm?").format(
            height=job.units.amount(max(table.hi[row], table.ht[row], key=abs)), reading=job.label(row)
        )
        yield Finding("assumed-height", "warning", message, job.points_of(row), job.where(table, row))


def lopsided_heights(job: Job) -> Iterator[Finding]:
    """A slope distance and its zenith go to one prism, so a target height on only one was likely forgotten."""
    table = job.observations
    if not table.ht.any():
        return
    rows = np.flatnonzero(((table.kind == Kind.SLOPE) | (table.kind == Kind.ZENITH)) & ~table.off)
    sights, sight = np.unique(sight_keys(table, rows), return_inverse=True)
    seen = np.zeros((len(sights), 2, 2), dtype=bool)  # by kind, and by having a height
    seen[sight, (table.kind[rows] == Kind.ZENITH).astype(int), (table.ht[rows] != 0).astype(int)] = True
    lopsided = (seen.sum(axis=1) == 1).all(axis=1) & (seen.sum(axis=2) == 1).all(axis=1)
    bare = rows[lopsided[sight] & (table.ht[rows] == 0) & (table.setup[rows] >= 0)]
    if len(bare):
        row = int(bare[0])
        message = say(
            "A reading has no target height, though the other reading of its sight has one: {readings}. "
            "It is taken as 0: a height holds for its own line only."
        ).format(readings=and_more(job.label(row), len(bare) - 1))
        yield Finding("assumed-height", "warning", message, job.points_of(row), job.where(table, row))


def likely_slips(job: Job) -> Iterator[Finding]:
    """What is possible, but more likely a mistake."""
    for check in (confusable_names, lopsided_heights, implausible_heights, implausible_sections):
        yield from check(job)
