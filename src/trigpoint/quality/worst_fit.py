"""Where to look, when the residuals are too large and no mistake stands out."""

from collections.abc import Iterator

import numpy as np

from trigpoint.adjustment.solution import Solution
from trigpoint.model.arrays import sum_by
from trigpoint.model.findings import Finding
from trigpoint.model.kinds import ANGULAR, PARTS, Kind
from trigpoint.model.messages import listed, say, sentences

_NAMED, _LOOKED_AT = 3, 100


def worst_fit(solution: Solution) -> Iterator[Finding]:
    """Name the kind with the most of the excess in the sum of squares, and the sights with the largest |w|."""
    job, table, figures = solution.network.job, solution.network.table, solution.redundancy
    w = np.nan_to_num(np.abs(figures.w))
    if not w.any():
        return
    kinds = PARTS[table.kind, 0]
    squares, dof = (sum_by(kinds, each, len(Kind)) for each in (solution.fit.squares, figures.number))
    kind = int((squares - dof).argmax())
    worst = np.argsort(-w, kind="stable")[: min(_LOOKED_AT, np.count_nonzero(w))].tolist()
    labels = [job.label(row) for row in worst]  # rounds and cycles repeat a sight, which is named once
    rows = [worst[labels.index(label)] for label in dict.fromkeys(labels)][:_NAMED]
    misses = [
        say("{reading} by {amount}").format(
            reading=job.label(row),
            amount=job.units.amount(abs(figures.error[row]), bool(ANGULAR[table.kind[row]])),
        )
        for row in rows
    ]
    message = sentences(
        say("No single mistake stands out."),
        say("The kind that fits worst is `{kind}`, at {factor:.1f} times its sigma.").format(
            kind=Kind(kind).record.label, factor=float(max(squares[kind], 0) / max(dof[kind], 1e-9)) ** 0.5
        ),
        say("These miss by most, against their sigmas: {misses}.").format(misses=listed(misses)),
        say("Check those sights, the centring of their points, and whether the sigmas suit the work."),
    )
    points = tuple(dict.fromkeys(name for row in rows for name in job.points_of(row)))
    observations = tuple(solution.network.rows[rows].tolist())
    yield Finding("worst-fit", "warning", message, points, job.where(table, rows[0]), observations)
