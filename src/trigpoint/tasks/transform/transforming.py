"""Transforming: the steps from two sets of points to the fit and all that follows from it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.calls import repeatable
from trigpoint.model.findings import refusal
from trigpoint.model.job import Job
from trigpoint.model.messages import listed
from trigpoint.model.progress import stage
from trigpoint.model.units import Units
from trigpoint.results.points import precision_columns
from trigpoint.results.result import Result
from trigpoint.results.table import Table
from trigpoint.tasks.common import gravest_first
from trigpoint.tasks.transform import remarks
from trigpoint.tasks.transform.checks import FitTests, MovedPointSearch, find_moved_points
from trigpoint.tasks.transform.fitting import (
    HelmertFit,
    fit_points,
    target_covariances,
    transformed_covariances,
)
from trigpoint.tasks.transform.matching import (
    choose_dimensions,
    require_figure,
    require_placed,
    shared_points,
    weak_figure,
)
from trigpoint.tasks.transform.models import MODELS
from trigpoint.tasks.transform.parameters import matrix_sds, parameters, proj_string
from trigpoint.tasks.transform.point_sets import InputPoints, point_set, side_of
from trigpoint.tasks.transform.transformation import (
    CommonPoint,
    FitVerdict,
    OrdinaryFit,
    Transformation,
    TransformedPoint,
    point_layout,
)


@repeatable
def transform(
    source: Job | Result,
    target: Job | Result,
    *,
    model: str = "similarity",
    dimensions: int | None = None,
    free: bool = False,
    reject: bool = False,
    exclude: Iterable[str] = (),
) -> Transformation:
    """Fit the source's points onto the target's of the same names, correcting both by their covariances.

    A job with observations is adjusted first, the source as a free network if `free`. One without is a table
    of coordinates. `model` is rigid, similarity or affine. Unless `dimensions` says 2 or 3, the fit is in space
    when every common point has a height on both sides; a fit in the plane keeps the source's heights.
    The common points in `exclude` take no part, nor, with `reject`, those found to have moved;
    wrong observations of a job are then set aside too.
    """
    if model not in MODELS:
        raise refusal(f"there is no model {model!r}", f"choose {listed(MODELS, word='or')}")
    first, second = side_of("source", source, reject, free), side_of("target", target, reject)
    stage("Fitting")
    space_asked = dimensions == 3
    dimensions, findings = choose_dimensions(first, second, model, dimensions)
    in_source, in_target = shared_points(first, second, dimensions)
    names, settings, units = first.job.names(in_source), first.job.settings, _units(first, second)
    used = _without(names, [exclude] if isinstance(exclude, str) else list(exclude))
    figure, kept = first.xyz[in_source[used], :dimensions], first.job.names(in_source[used])
    require_placed(first, second, len(in_source))
    require_figure(model, kept, figure, second.xyz[in_target[used], :dimensions])

    x, y = point_set(first, in_source, dimensions, model), point_set(second, in_target, dimensions, model)
    exact = not (x.own[in_source[used]].any() or y.own[in_target[used]].any())
    fit = fit_points(model, x, y, used, exact)
    found = find_moved_points(fit, settings)
    fit = found.clean if reject else fit
    ordinary = fit if exact else fit_points(model, x, y, fit.used, ordinary=True)

    tests = FitTests(fit, found, settings, upright=not space_asked)
    # The fit has too few degrees of freedom to shrink the sds of the two sides. It widens them if it fails.
    aposteriori = exact or (tests.overall is not None and not tests.overall.passed)
    factor = fit.variance if aposteriori else 1.0
    findings += [
        *remarks.moved_points(found, names, units, reject),
        *remarks.about_the_fit(tests, names, units),
        *remarks.about_the_frames(tests),
        *remarks.about_the_model(tests),
        *weak_figure(model, kept, figure),
        *(
            remarks.kept_heights(first, second, in_source[fit.used], in_target[fit.used], units)
            if dimensions == 2
            else ()
        ),
        *remarks.on_the_grid(first, second),
        *remarks.left_behind(first, x),
        *remarks.left_behind(second, y),
        *first.findings,
        *second.findings,
    ]
    adjusted = [side.result for side in (first, second) if side.result]
    return Transformation(
        model=model,
        dimensions=dimensions,
        weighted=not exact,
        matrix=fit.matrix.tolist(),
        matrix_sd=None if np.isnan(factor) else matrix_sds(fit, factor).tolist(),
        translation=fit.translation.tolist(),
        source_centroid=fit.origin.tolist(),
        parameters=parameters(fit, factor),
        proj=proj_string(fit),
        sigma0=fit.sigma0,
        dof=fit.dof,
        scaled_by="aposteriori" if aposteriori else "apriori",
        global_test=tests.overall,
        scale_test=tests.scale,
        affine_test=tests.affine,
        ordinary=_ordinary_fit(ordinary),
        findings=gravest_first(findings),
        common_points=_common_points(names, used, fit, ordinary, found),
        points=_points(first, fit, factor),
        target_points=_points(second, fit, factor),
        source_job=first.job,
        target_job=second.job,
        units=units,
        verdict=FitVerdict(
            converged=fit.converged,
            misread=bool(tests.axes_swapped) or any(each.verdict.misread for each in adjusted),
            complete=not (x.adrift.any() or y.adrift.any()) and all(each.complete for each in adjusted),
            passed=tests.passed and all(each.passed for each in adjusted),
        ),
    )


def _units(source: InputPoints, target: InputPoints) -> Units:
    """The target's, except that a table of coordinates has no say about angles."""
    own, other = target.job.units, source.job.units
    silent = target.result is None and (own.angles, own.clockwise) == (Units().angles, Units().clockwise)
    return replace(own, angles=other.angles, clockwise=other.clockwise) if silent else own


def _without(names: tuple[str, ...], excluded: list[str]) -> Ints:
    if unknown := sorted(set(excluded) - set(names)):
        raise refusal(
            f"{listed(unknown)}: no such common point", f"the common points are {listed(names) or 'none'}"
        )
    gone = set(excluded)
    return np.array([number for number, name in enumerate(names) if name not in gone], dtype=np.intp)


def _ordinary_fit(fit: HelmertFit) -> OrdinaryFit:
    stated = parameters(fit, fit.variance)
    return OrdinaryFit(
        fit.matrix.tolist(), fit.translation.tolist(), stated, fit.sigma0, fit.dof, proj_string(fit)
    )


def _by_axis(prefix: str, vectors: Floats) -> dict[str, Floats]:
    absent = np.full(len(vectors), np.nan)
    return {prefix + axis: vectors[:, i] if i < vectors.shape[1] else absent for i, axis in enumerate("enh")}


def _points(side: InputPoints, fit: HelmertFit, factor: float) -> Table[TransformedPoint]:
    """All points of the source; of the target, those that its adjustment ties to the common points."""
    (source, target), (of_source, of_target) = fit.corrected, fit.corrections
    if side.word == "source":
        points, position, correction = fit.source, source, of_source @ fit.matrix.T
        covariance, wanted = transformed_covariances(fit, factor), np.ones(len(source), dtype=bool)
    else:
        points, position, correction = fit.target, target, of_target
        covariance, wanted = target_covariances(fit, factor), np.full(len(target), points.cross is not None)
        wanted[points.common] = False
    rows, dimensions = np.flatnonzero(wanted & ~np.isnan(position[:, 0])), position.shape[1]
    spatial = np.zeros((len(rows), 3, 3))
    spatial[:, :dimensions, :dimensions] = covariance[rows]
    columns: dict[str, Any] = {
        "id": side.job.points.id[rows],
        "common": np.isin(rows, points.common[fit.used]),
        **_by_axis("", position[rows]),
        **precision_columns(spatial, np.broadcast_to(np.arange(3) < dimensions, (len(rows), 3))),
        **_by_axis("correction_", correction[rows]),
    }
    if dimensions == 2:  # the fit has no say in the heights, so each side keeps its own
        columns |= {"h": side.xyz[rows, 2], "sd_h": side.height_sds[rows]}
    return Table(columns, TransformedPoint, point_layout)


def _common_points(
    names: tuple[str, ...], offered: Ints, fit: HelmertFit, ordinary: HelmertFit, found: MovedPointSearch
) -> Table[CommonPoint]:
    status = np.full(len(names), "excluded", dtype=object)
    status[offered], status[fit.used], status[found.suspects] = "rejected", "used", "suspect"
    status[np.intersect1d(found.moved, fit.used).astype(np.intp)] = "moved"
    x, y, (of_source, of_target) = fit.source, fit.target, fit.corrections
    source, target = x.position[x.common], y.position[y.common]
    columns: dict[str, Any] = {
        "id": np.array(names, dtype=object),
        "status": status,
        **_by_axis("misclosure_", fit.apply(source) - target),
        **_by_axis("source_correction_", of_source[x.common]),
        **_by_axis("target_correction_", of_target[y.common]),
        **_by_axis("ordinary_misclosure_", ordinary.apply(source) - target),
        "statistic": found.statistic,
        "critical": found.critical,
    }
    return Table(columns, CommonPoint, point_layout)
