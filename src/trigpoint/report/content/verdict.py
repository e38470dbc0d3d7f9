"""The two or three sentences that sum a result up."""

import numpy as np

from trigpoint.model.angles import GON
from trigpoint.model.findings import counted
from trigpoint.model.messages import Message, listed, percent, plural, say
from trigpoint.quality.significance import GlobalTest
from trigpoint.results.result import ADJUSTED, MISTAKES, Result, misread

_WEIGHTS = {
    "stated": "Weights: as stated in the job.",
    "estimated": "Weights: estimated from the job's own observations.",
    "default": "Weights: default, where the job states none.",
}
_MOST_NAMED = 8
WITH_CONTROL = say("The errors of the control are included.")


def verdict(result: Result) -> tuple[str, str]:
    """Return a tone (good, warning or error) and the verdict."""
    summary, status = result.summary, result.points.columns["status"]
    count = {name: int((status == name).sum()) for name in (*ADJUSTED, "undetermined", "ambiguous")}
    adjusted = sum(count[name] for name in ADJUSTED)
    points = f"{counted(adjusted, 'point')} adjusted"
    rejected = int((result.observations.columns["status"] == "rejected").sum())
    set_aside = f", {counted(rejected, 'observation')} rejected" if rejected else ""
    done = points + set_aside
    lost = "".join(f", {count[name]:,} {name}" for name in ("undetermined", "ambiguous") if count[name])
    if misread(result.findings):
        return "error", "FAILED: the job was read in the wrong unit or axes. Do not use the coordinates."
    if doubts := _doubts(result):
        if not summary.converged:
            return "error", f"FAILED: {doubts}; no convergence. Do not use the coordinates."
        return "error", f"FAILED: {doubts}; {done}{lost}. {_not_to_use(result)}"
    if not summary.converged:
        return "error", "NOT CONVERGED: do not use the coordinates."
    if lost:
        return "error", f"INCOMPLETE: {done}{lost}."
    if summary.global_test is not None and not summary.global_test.passed:
        return (
            "warning",
            f"FAILED: {done}, but the residuals are larger than the {summary.weights} sigmas allow.",
        )
    if not result.passed:
        missed = any(each.code == "tolerance" and each.severity != "info" for each in result.findings)
        reason = "a tolerance is missed" if missed else "the distances share an error"
        return "warning", f"FAILED: {done}, but {reason}."
    if summary.global_test is None:
        return "warning", f"UNCHECKED: {done}, with no redundancy to test."
    warnings = sum(each.severity != "info" and each.code != "rejected" for each in result.findings)
    unchecked = f" ({count['unchecked']:,} unchecked)" if count["unchecked"] else ""
    note = f" See {counted(warnings, 'warning')}." if warnings else ""
    agree = f"{'the rest' if rejected else 'the observations'} agree"
    return (
        "warning" if warnings or rejected else "good",
        f"PASSED: {points}{unchecked}{set_aside}; {agree}.{note}",
    )


def _doubts(result: Result) -> str:
    """One mistake is one finding, however many readings it touches."""
    mistakes = sum(each.code in MISTAKES and each.severity == "error" for each in result.findings)
    return f"{counted(mistakes, 'mistake is', 'mistakes are')} suspected" if mistakes else ""


def _not_to_use(result: Result) -> str:
    """Name the coordinates that rest on a suspect observation, and no others."""
    points = result.points.columns
    plan, height = (points[f"{part}_status"] == "suspect" for part in ("plan", "height"))
    good_plan, good_height = (
        np.isin(points[f"{part}_status"], ("checked", "unchecked")) for part in ("plan", "height")
    )
    suspect = plan | height
    if not suspect.any():
        return "No coordinate that is shown depends on it."
    if not (good_plan.any() or good_height.any()):
        return "Do not use the coordinates as they are."
    if suspect.sum() > _MOST_NAMED:
        parts = [
            f"the {counted(int(flags.sum()), noun) if flags.sum() > 1 else noun}"
            for flags, noun in ((plan, "plan position"), (height, "height"))
            if flags.any()
        ]
        return f"Do not use {' or '.join(parts)} marked suspect."
    whole = suspect & ~good_plan & ~good_height
    parts = []
    for flags, part in (
        (whole, ""),
        (plan & ~whole, "the plan position of "),
        (height & ~whole, "the height of "),
    ):
        if names := points["id"][flags].tolist():
            parts.append(part + listed(names, _MOST_NAMED, "or"))
    return f"Do not use {', nor '.join(parts)}."


def see_warnings(count: int) -> Message | None:
    return plural("See {count} warning.", "See {count} warnings.", count) if count else None


def sigma0_label(sigma0: float | None, test: GlobalTest) -> Message:
    label = say("sigma0 {sigma0:,.3f} (expected {lower:.2f} to {upper:.2f} at {confidence})")
    return label.format(
        sigma0=sigma0, lower=test.lower, upper=test.upper, confidence=percent(test.confidence)
    )


def scaling(result: Result) -> Message:
    """A label for how the sds and ellipses are scaled."""
    return say("scaled by sigma0") if result.summary.scaled_by == "aposteriori" else say("a priori")


def figures(result: Result) -> list[str]:
    """Return the size of the job, its tests and its weights, a sentence each."""
    summary, units = result.summary, result.job.units
    defect = f", datum defect {summary.defect}" if summary.defect else ""
    lines = [
        f"{counted(summary.observations, 'observation')}, {counted(summary.unknowns, 'unknown')}{defect}, "
        f"{counted(summary.dof, 'degree')} of freedom, {counted(summary.iterations, 'iteration')}."
    ]
    if test := summary.global_test:
        expected = f"{test.lower:.2f} to {test.upper:.2f} at {100 * test.confidence:g}%"
        line = f"sigma0 {summary.sigma0:,.3f} (expected {expected})"
        if summary.critical_w is not None:
            largest = np.nanmax(np.abs(result.observations.columns["w"]))
            line += f"; largest |w| {largest:,.2f} (limit {summary.critical_w:.2f})"
        lines.append(line + ".")
    if summary.observations:
        lines.append(_WEIGHTS[summary.weights])
    if prism := summary.prism:
        lines.append(
            f"Estimated prism constant {units.small(prism.value, sign=True)}, sd {units.small(prism.sd)}."
        )
    for name, scale in (("scale", summary.scale), ("scale of the baselines", summary.gnss_scale)):
        if scale:
            lines.append(f"Estimated {name} {(scale.value - 1) * 1e6:+.1f} ppm, sd {scale.sd * 1e6:.1f} ppm.")
    if rotations := summary.gnss_rotations:
        turns = [
            f"{units.small(each.value * GON, True, sign=True)} about {axis} (sd {units.small(each.sd * GON, True)})"
            for axis, each in zip(("east", "north", "up"), rotations, strict=True)
        ]
        lines.append(f"Estimated rotations of the baselines: {listed(turns)}.")
    return lines
