"""A fit as surveyors state it: shifts, scale and rotation with their sds, and a PROJ string."""

import math

import numpy as np

from trigpoint.model import angles
from trigpoint.model.arrays import Floats
from trigpoint.results.table import plain
from trigpoint.tasks.transform.fitting import HelmertFit
from trigpoint.tasks.transform.models import advanced, generators, scale_of
from trigpoint.tasks.transform.transformation import Parameter

_NUDGE = 1e-7  # the step of the numerical derivatives


def is_angle(name: str) -> bool:
    return name.startswith(("rotation", "shear"))


def _turns(rotation: Floats) -> tuple[float, float, float]:
    """Return anticlockwise turns about east, north and up, such that the rotation is Re Rn Rh."""
    east = math.atan2(-rotation[1, 2], rotation[2, 2])
    # At a right angle about north, `east` is arbitrary. Undoing it first keeps the product right even then.
    rest = np.array([[0, math.cos(east), math.sin(east)], [0, -math.sin(east), math.cos(east)]]) @ rotation
    return east, math.atan2(rotation[0, 2], rest[1, 2]), math.atan2(rest[0, 0], rest[0, 1])


def _shape(model: str, matrix: Floats) -> dict[str, float]:
    """Return the scale |det M|^(1/d), and the rotations and shear in radians, by name."""
    scale = scale_of(matrix)
    values = {} if model == "rigid" else {"scale": scale}
    if len(matrix) == 3:
        return values | dict(
            zip(("rotation_e", "rotation_n", "rotation_h"), _turns(matrix / scale), strict=True)
        )
    (a, b), (c, d) = matrix.tolist()
    if model != "affine":
        return values | {"rotation": math.atan2(b, a)}
    of_north, of_east = math.atan2(b, d), math.atan2(-c, a)
    shear = math.remainder(of_north - of_east, math.tau)
    return values | {
        "rotation": math.remainder(of_east + shear / 2, math.tau),
        "scale_e": math.hypot(a, c),
        "scale_n": math.hypot(b, d),
        "shear": shear,
    }


def parameters(fit: HelmertFit, factor: float) -> dict[str, Parameter]:
    """Return each parameter and its sd, in metres and gon. `factor` scales the variances, and may be NaN.

    sd² = j Qu j', with j the parameter's derivatives by the fit's own unknowns: by central differences for the shape.
    """
    dimensions, covariance = len(fit.matrix), fit.weights.cofactors * factor
    axes, changes = "enh"[:dimensions], generators(fit.model, dimensions)
    found: dict[str, tuple[float, Floats]] = {}
    at_zero, at_centroid = fit.design_at(np.array([np.zeros(dimensions), fit.origin]))
    found |= {f"translation_{axis}": (fit.translation[i], at_zero[i]) for i, axis in enumerate(axes)}
    found |= {f"centroid_{axis}": (fit.image[i], at_centroid[i]) for i, axis in enumerate(axes)}

    nudged = [
        [_shape(fit.model, advanced(fit.matrix, each * step)) for step in (_NUDGE, -_NUDGE)]
        for each in changes
    ]
    for name, value in _shape(fit.model, fit.matrix).items():
        rises = np.array([math.remainder(up[name] - down[name], math.tau) for up, down in nudged])
        # A turn of 100 gon about north leaves the other two with only their sum defined.
        rises[np.abs(rises) > 1e4 * _NUDGE * max(abs(value), 1)] = np.nan
        unit = angles.GON if is_angle(name) else 1.0
        found[name] = value / unit, np.append(np.zeros(dimensions), rises / (2 * _NUDGE * fit.size * unit))
    sds = plain(np.sqrt(np.maximum([slope @ covariance @ slope for _, slope in found.values()], 0)))
    return {name: Parameter(float(found[name][0]), sd) for name, sd in zip(found, sds, strict=True)}


def matrix_sds(fit: HelmertFit, factor: float) -> Floats:
    """Return the sd of each entry of M (d, d), from its derivatives E_i M by the generators."""
    dimensions = len(fit.matrix)
    slopes = generators(fit.model, dimensions) @ fit.matrix / fit.size
    covariance = fit.weights.cofactors[dimensions:, dimensions:] * factor
    return np.asarray(np.sqrt(np.maximum(np.einsum("gij,gh,hij->ij", slopes, covariance, slopes), 0)))


def _proj(operation: str, terms: dict[str, float]) -> str:
    return " ".join(
        [f"+proj={operation}", *(f"+{name}={float(value) + 0.0!r}" for name, value in terms.items())]
    )


def affine_proj(matrix: Floats, translation: Floats) -> str:
    terms = {f"{axis}off": value for axis, value in zip("xyz", translation, strict=False)}
    return _proj("affine", terms | {f"s{i + 1}{j + 1}": value for (i, j), value in np.ndenumerate(matrix)})


def proj_string(fit: HelmertFit) -> str:
    """Write the fit for PROJ, between coordinates in metres east, north and up."""
    if fit.model == "affine":
        return affine_proj(fit.matrix, fit.translation)
    shape = _shape(fit.model, fit.matrix)
    terms, scale = dict(zip("xyz", fit.translation, strict=False)), shape.get("scale", 1.0)
    if len(fit.matrix) == 2:  # here PROJ's scale is a factor, and in space parts per million
        return _proj("helmert", terms | {"s": scale, "theta": shape["rotation"] / angles.SECOND})
    terms |= {
        f"r{xyz}": shape[f"rotation_{axis}"] / angles.SECOND for xyz, axis in zip("xyz", "enh", strict=True)
    }
    return _proj("helmert", terms | {"s": (scale - 1) * 1e6}) + " +exact +convention=position_vector"
