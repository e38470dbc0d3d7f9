"""What there is to say about a fit."""

import math
from collections.abc import Iterator

import numpy as np

from trigpoint.model.arrays import Floats
from trigpoint.model.findings import Finding, Severity, counted
from trigpoint.model.messages import listed
from trigpoint.model.units import LENGTH_UNITS, Units
from trigpoint.quality.significance import GlobalTest
from trigpoint.tasks.transform.checks import MovedPointSearch, TermsTest
from trigpoint.tasks.transform.fitting import HelmertFit
from trigpoint.tasks.transform.point_sets import InputPoints, PointSet

_ROUNDING = 1e-3  # metres
_BEYOND_CHANCE = 10  # times the critical value
_UPRIGHT = 0.95  # cosine of the tilt
_LIKE_A_FOOT = 2e-3  # leaves room for the scale of a projection


def _offset(move: Floats, units: Units) -> str:
    amounts = [each * units.metres for each in units.from_plan(float(move[0]), float(move[1]))]
    parts = zip((*units.axis_names, "up"), (*amounts, *move[2:]), strict=False)
    return ", ".join(f"{axis} {units.amount(amount, sign=True)}" for axis, amount in parts)


def moved_points(
    found: MovedPointSearch,
    source: PointSet,
    target: PointSet,
    names: tuple[str, ...],
    units: Units,
    rejected: bool,
) -> Iterator[Finding]:
    of_source, of_target = found.clean.corrections(source, target)
    moves = (target.position + of_target)[target.common] - found.clean.apply(
        (source.position + of_source)[source.common]
    )
    for point in found.moved:
        name, size = names[point], units.amount(float(np.linalg.norm(moves[point])))
        message = (
            f"{name} has moved, or is wrong on one side: the target has it {size} from where the other points "
            f"put it ({_offset(moves[point], units)}). "
        )
        if rejected:
            yield Finding("rejected", "warning", message + "It is left out of the fit.", (name,))
        else:
            advice = "It distorts the fit; leave it out with --reject."
            yield Finding("control-moved", "error", message + advice, (name,))
    if suspects := tuple(names[point] for point in found.suspects):
        message = (
            f"{listed(suspects, word='or')} has moved, or is wrong on one side; the common points are too few "
            "to tell more. Add another, or leave out the one you doubt with --exclude."
        )
        yield Finding("control-moved", "error", message, suspects)
    if found.exhausted:
        message = (
            f"The search stopped at {counted(len(found.moved), 'moved point')}, and others still disagree. "
            "The sds may be too small, or the model too stiff."
        )
        yield Finding("control-moved", "error", message)


def about_the_fit(
    fit: HelmertFit, test: GlobalTest | None, names: tuple[str, ...], units: Units
) -> Iterator[Finding]:
    if not fit.converged:
        message = "The fit does not converge: do not use it. Check that the common points are the same on both sides."
        yield Finding("not-converged", "error", message)
    if fit.ordinary:
        message = (
            "Neither side gives sds for the common points, so this is the ordinary fit: the source is held, "
            "all points weigh the same, and sigma0 is a length."
        )
        yield Finding("ordinary-fit", "info", message)
    if not fit.dof:
        message = (
            "Unchecked: there is no redundancy, so a wrong common point would go unnoticed. Add another."
        )
        yield Finding("unchecked", "warning", message)
    if test is not None and not test.passed:
        message = (
            f"The two sides differ more than their sds allow: sigma0 is {fit.sigma0:.2f}, and at most "
            f"{test.upper:.2f} is expected. The precision shown is scaled by it."
        )
        yield Finding("global-test", "warning", message)
    gaps = np.linalg.norm(fit.leftover, axis=1)
    if fit.converged and fit.dof < fit.correlates.size - len(fit.weights.cofactors):
        exact = tuple(names[point] for point in fit.used[gaps >= gaps.max() / 1e3])
        message = (
            f"Coordinates of {listed(exact)} are exact on both sides, and more than the fit can meet. They rule it "
            f"with equal weights and miss by up to {units.amount(gaps.max())}, which no sd or test includes. "
            "Give them sds, or adjust the source with --free."
        )
        yield Finding("exact-points", "warning" if gaps.max() > _ROUNDING else "info", message, exact)


def about_the_frames(fit: HelmertFit, space_asked: bool) -> Iterator[Finding]:
    """Swapped axes and a wrong unit fit perfectly, so only the parameters give them away."""
    determinant, dimensions = np.linalg.det(fit.matrix), len(fit.matrix)
    scale = abs(determinant) ** (1 / dimensions)
    if determinant < 0:
        yield Finding(
            "model", "warning", "The fit mirrors the source: east and north are swapped on one side."
        )
    elif dimensions == 3 and fit.matrix[2, 2] < -_UPRIGHT * scale and not space_asked:
        message = (
            "East and north are swapped on one side: the fit turns the source on its head, and so mirrors its "
            "heights. Check the axes. If the source really is upside down, say --dimensions 3."
        )
        yield Finding("axes-swapped", "error", message)
    elif dimensions == 3 and fit.matrix[2, 2] < 0:
        message = (
            "The fit turns the source upside down. If both sides stand upright, east and north are swapped."
        )
        yield Finding("upside-down", "warning", message)
    if scale and abs(abs(math.log(scale)) + math.log(LENGTH_UNITS["ft"])) < _LIKE_A_FOOT:
        message = (
            f"The scale of {scale:.4f} is that between feet and metres, so one side is read in the wrong unit, "
            "and its sds with it. State `lengths` in its job, or the unit in its table's headings."
        )
        yield Finding("length-unit", "warning", message)


def about_the_model(
    fit: HelmertFit, scale: TermsTest | None, affine: TermsTest | None, agrees: bool
) -> Iterator[Finding]:
    """One good fit in twenty shows significant terms by chance, so significance alone is no failure."""

    def severity(test: TermsTest) -> Severity:
        return "info" if agrees and test.statistic < _BEYOND_CHANCE * test.critical else "warning"

    if fit.model == "rigid" and scale is not None and scale.significant:
        message = "The two sides differ significantly in scale. Try --model similarity."
        yield Finding("model", severity(scale), message)
    if affine is not None and fit.model != "affine" and affine.significant:
        advice = " Try --model affine." if len(fit.matrix) == 2 else " Try --dimensions 2."
        message = "The affine terms are significant: one side is stretched or sheared against the other."
        yield Finding("model", severity(affine), message + advice)
    if affine is not None and fit.model == "affine" and not affine.significant:
        yield Finding("model", "info", "The affine terms are not significant: a similarity fits as well.")


def left_behind(side: InputPoints, points: PointSet) -> Iterator[Finding]:
    """Name the points that have coordinates, and yet are not carried over."""
    if names := side.job.names(np.flatnonzero(points.adrift)):
        message = f"No common point holds the free network of {listed(names)} in the {side.word}, so it is left out."
        yield Finding("undetermined", "error", message, names)
    lacking = np.isnan(points.position[:, 0]) & ~np.isnan(side.xyz).all(axis=1) & ~points.adrift
    if side.word == "source" and (names := side.job.names(np.flatnonzero(lacking))):
        spatial = points.position.shape[1] == 3
        what = "a height or a position (--dimensions 2 needs no heights)" if spatial else "a position"
        yield Finding(
            "not-transformed", "warning", f"Not transformed, for want of {what}: {listed(names)}.", names
        )
