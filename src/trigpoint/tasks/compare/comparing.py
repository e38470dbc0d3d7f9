"""Comparing epochs: the steps from their jobs to what moved."""

import math
import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from trigpoint.formats.files.paths import path_text
from trigpoint.model.arrays import Floats, all_in_row
from trigpoint.model.calls import repeatable
from trigpoint.model.findings import Finding, refusal
from trigpoint.model.job import OVERRIDES, Job
from trigpoint.model.messages import term
from trigpoint.model.progress import stage
from trigpoint.results.points import ellipsoid_columns, precision_columns
from trigpoint.results.result import Result
from trigpoint.results.table import Table
from trigpoint.tasks.common import gravest_first, job_of
from trigpoint.tasks.compare import remarks
from trigpoint.tasks.compare.comparison import (
    Comparison,
    ComparisonVerdict,
    Displacement,
    EpochSummary,
    LaterEpoch,
    displacement_layout,
)
from trigpoint.tasks.compare.epochs import Epoch, adjusted_epoch, variance_ratio
from trigpoint.tasks.compare.folders import read_epoch
from trigpoint.tasks.compare.limits import limit
from trigpoint.tasks.compare.pair import MOST_RIVALS, EpochPair, own_tests
from trigpoint.tasks.compare.series import lasting_datum, series_table, verdicts_where

LARGEST = 0.5  # metres: a point that jumps farther is more likely another spot under the same name
Given = Job | Result | str | os.PathLike[str]


@repeatable
def compare(
    *epochs: Given | Sequence[Given],
    reference: Iterable[str] = (),
    free: bool = False,
    reject: bool = False,
    largest: float = LARGEST,
    names: Sequence[str] | None = None,
) -> Comparison:
    """Tell what moved between the first epoch and each later one.

    An epoch is a job, a result of `adjust`, or the path of a file or a folder. `reference` names the
    points that are expected to be stable; by default the job's datum points, else all common points.
    `free` and `reject` are those of `adjust`. A point that jumps by more than `largest` metres is taken
    for another spot under the same name. `names` are what the reports call the epochs.
    """
    given: list[Any] = [
        each for group in epochs for each in (group if isinstance(group, list | tuple) else [group])
    ]
    if len(given) < 2:
        raise refusal("a comparison needs at least two epochs", "give each as a file or a folder")
    if not largest > 0:
        raise refusal(f"the largest movement, {largest}, is not positive", "give a length such as 2m")
    if names is not None and len(names) != len(given):
        raise refusal(f"there are {len(names)} names for {len(given)} epochs", "give one for each")
    jobs = [read_epoch(each) if isinstance(each, str | os.PathLike) else each for each in given]
    sources = [job_of(each) for each in jobs]
    names = _distinct(names or [_path_of(each) for each in given])
    named = list(dict.fromkeys([reference] if isinstance(reference, str) else reference))
    for name in named:
        if not any(name in job.points.index for job in sources):
            sources[0].point_named(name)  # which refuses it
    adjusted = [adjusted_epoch(name, job, reject, free) for name, job in zip(names, jobs, strict=True)]
    # A mistake that was not rejected must not pass for movement, so the verdicts are checked without it.
    mended = [
        adjusted_epoch(epoch.name, job, True, free) if epoch.mistaken and not reject else epoch
        for epoch, job in zip(adjusted, jobs, strict=True)
    ]

    findings = [
        *remarks.of_order(adjusted),
        *(each for epoch in adjusted for each in remarks.of_epoch(epoch)),
    ]
    pairs, records, movements = [], [], list[Finding]()
    expected: dict[str, Floats] = {}
    for later, later_mended in zip(adjusted[1:], mended[1:], strict=True):
        stage(f"Comparing {later.name}")
        pair = EpochPair(adjusted[0], later, named, largest, expected)
        if pair.first.mistaken or later.mistaken:
            pair.check_against(EpochPair(mended[0], later_mended, named, largest, expected))
        pairs.append(pair)
        records.append(_record(pair))
        movements += remarks.of_movement(pair, "warning" if later is adjusted[-1] else "info")
        findings += remarks.of_pair(pair, records[-1], named)
        if later is not adjusted[-1]:
            expected |= zip(pair.named(~pair.reused), pair.changes.change[~pair.reused], strict=True)

    datum = series = None
    if len(pairs) > 1:
        datum = lasting_datum(pairs)
        series = series_table(pairs, datum)
        findings += remarks.of_series(adjusted, datum)
    options = ["--free"] * free + ["--reject"] * reject + ["--reference", ",".join(named)] * bool(named)
    return Comparison(
        EpochSummary(**_summary(adjusted[0])),
        tuple(records),
        series,
        datum,
        gravest_first([*movements, *findings]),
        tuple(each.result for each in adjusted),
        jobs=tuple(each.job for each in adjusted),
        options=(*options, *(("--largest", f"{largest:g}m") if largest != LARGEST else ())),
        verdict=ComparisonVerdict(
            unchanged=all(pair.unchanged for pair in pairs),
            deformed=any(pair.deformed for pair in pairs),
            mistaken=any(epoch.mistaken for epoch in adjusted),
            warnings=sum(each.severity != "info" for each in findings),
        ),
    )


def _path_of(given: Any) -> str:
    if isinstance(given, str | os.PathLike):
        return path_text(os.fsdecode(given))
    job = job_of(given)
    sources = (*(job.sources[file] for file in job.observations.file[-1:]), *job.sources)
    return next((each.path for each in sources if each.path != OVERRIDES), "")


def _distinct(paths: Sequence[str]) -> list[str]:
    """Shorten paths to as few of their last parts as tell them apart, or else number the epochs."""
    parts = [path.replace("\\", "/").rstrip("/").split("/") for path in paths]
    for depth in range(1, max(map(len, parts)) + 1):
        names = ["/".join(each[-depth:]) for each in parts]
        if len(set(names)) == len(names) and all(names):
            return names
    return [term("name", "epoch {number:d}").format(number=number) for number in range(1, len(paths) + 1)]


def _summary(epoch: Epoch) -> dict[str, Any]:
    date = epoch.date and epoch.date.isoformat(" ", "minutes").removesuffix(" 00:00")
    return {
        "name": epoch.name,
        "date": date,
        "sigma0": epoch.evidence.sigma0,
        "dof": epoch.evidence.dof,
        "passed": epoch.result.passed if epoch.result else True,
        "inputs": list(epoch.job.sources),
    }


def _record(pair: EpochPair) -> LaterEpoch:
    choice = pair.choice

    def only_in(epoch: Epoch, rows: Any) -> list[str]:
        placed = np.array(epoch.measured.any(axis=1))
        placed[rows] = False
        return list(epoch.job.points.id[placed].tolist())

    return LaterEpoch(
        **_summary(pair.later),
        pooled_sigma0=pair.variances.pooled,
        variance_ratio=variance_ratio([pair.first.evidence, pair.later.evidence])[0],
        variances_agree=pair.variances.agree,
        defect=pair.defect,
        global_test=pair.f_test(pair.congruence),
        stable_test=pair.f_test(pair.congruence, choice.moved),
        overall_test=pair.overall_test,
        stable=pair.names[pair.stable & ~pair.moved].tolist(),
        rivals=[pair.names[pair.without(each)].tolist() for each in choice.rivals[:MOST_RIVALS]],
        runner_up=None if choice.runner_up is None else pair.names[pair.without(choice.runner_up)].tolist(),
        runner_up_margin=choice.margin,
        held=pair.names[pair.held].tolist(),
        missing=only_in(pair.first, pair.rows[0]),
        added=only_in(pair.later, pair.rows[1]),
        points=_displacements(pair),
    )


def _displacements(pair: EpochPair) -> Table[Displacement]:
    """The confidence region in k dimensions is the one-sigma one times √(k F(k, f))."""
    used, covariance, dof = pair.used, pair.covariance, pair.variances.dof
    level = 1 - pair.settings.confidence
    omega, rank, _ = own_tests(pair.changes.change, covariance)
    told = ~(pair.reused | pair.suspect | pair.undecided)
    described = pair.first.job.points.description[pair.rows[0]]
    described = np.where(described == "", pair.later.job.points.description[pair.rows[1]], described)
    columns: dict[str, Any] = {
        "id": pair.names,
        "role": np.where(pair.reference, "reference", "object").astype(object),
        "status": pair.status,
        "moved": verdicts_where(told, pair.moved),
        "significant": verdicts_where(told, pair.significant),
        **dict(zip("enh", pair.first.xyz[pair.rows[0]].T, strict=True)),
        **dict(zip(("de", "dn", "dh"), np.where(used, pair.changes.change, np.nan).T, strict=True)),
        **precision_columns(covariance, used),
        "statistic": omega / np.where(rank > 0, rank, np.nan),
        **dict(zip(("detectable_plan", "detectable_h"), pair.detectable(), strict=True)),
        "description": np.where(described == "", np.array(None), described),
        "grid_turn": pair.grid_turn,
    }
    columns["confidence_h"] = columns["sd_h"] * math.sqrt(limit(level, 1, dof))
    for axis in "ab":
        columns[f"confidence_ellipse_{axis}"] = columns[f"ellipse_{axis}"] * math.sqrt(limit(level, 2, dof))
    spatial = ellipsoid_columns(covariance * limit(level, 3, dof), all_in_row(used))
    columns |= {f"confidence_{name}": column for name, column in spatial.items()}
    compared = {name: column[pair.compared] for name, column in columns.items()}
    return Table(compared, Displacement, displacement_layout)
