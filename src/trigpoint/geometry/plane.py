"""The frame between the unknowns and the observation equations, as a plane. The ellipsoid's derives from it.

In both, a point's coordinates are east, north and height, and the unknowns are steps in metres.
"""

from typing import NamedTuple

import numpy as np

from trigpoint.geometry.equations import Term, linearise
from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.job import Job

NO_HELMERT = (0.0, 0.0, 0.0, 0.0)
Helmert = tuple[float, ...]  # from baselines to the control: turns about east, north and up; scale less one


class Equations(NamedTuple):
    values: Floats  # per observation; a direction comes as an azimuth
    terms: list[Term]  # the derivatives by the steps of points
    by_helmert: Floats | None = None  # (baseline rows, 4), where any of those four is estimated


class Frame:
    """The plane: a step is a change of the coordinates themselves."""

    curved = False

    def linearise(self, job: Job, xyz: Floats, helmert: Helmert = NO_HELMERT) -> Equations:
        """Return the value of each observation at these coordinates, and its derivatives."""
        scales = [each.plan_scale or 1.0 for each in job.instruments]
        plan_scale = np.array(scales)[job.observations.instrument] if set(scales) - {1.0} else None
        return Equations(*linearise(job.observations, xyz, plan_scale))

    def flattened(self, job: Job, xyz: Floats) -> Equations:
        """Return the same terms as on a flat earth, where a free motion changes exactly nothing."""
        return self.linearise(job, xyz)

    def moved(self, xyz: Floats, points: Ints, axes: Ints, steps: Floats) -> Floats:
        """Return the coordinates after these steps, each of one point along one axis."""
        moved = xyz.copy()
        moved[points, axes] += steps
        return moved

    def on_grid(self, xyz: Floats, steps: Floats) -> Floats:
        """Return the change of coordinates that each point's steps make. Both have the shape of `xyz`."""
        return steps

    def as_steps(self, xyz: Floats, changes: Floats) -> Floats:
        """Return the steps that make these changes of coordinates: the inverse of `on_grid`."""
        return changes

    def grid_per_step(self, xyz: Floats, point: int) -> Floats:
        """Return one point's `on_grid` as a 3 by 3 matrix."""
        return np.eye(3)

    def among(self, points: Ints) -> "Frame":
        """Return the frame of a job that has only these points, in this order. They may repeat."""
        return self

    def turns(self, xyz: Floats) -> Floats:
        """Return, per point, the grid bearing of its step to the north, in radians."""
        return np.zeros(len(xyz))


PLANE = Frame()


def usual_height(job: Job) -> float:
    """The height taken for a point that has none: the `height` line, else the mean of those given, else 0."""
    if job.settings.height is not None:
        return job.settings.height
    given = job.points.given[:, 2]
    return 0.0 if np.isnan(given).all() else float(np.nanmean(given))


def filled_heights(heights: Floats, given: Floats, usual: float, absolute: bool = False) -> Floats:
    """Return a height above the sea for every point: the adjusted one, else the given one, else `usual`.

    Where no height is given or `absolute`, the adjusted ones count from anywhere, so their mean is `usual`.
    """
    heights = np.where(np.isnan(heights), given, heights)
    if not absolute and np.isnan(given).all() and not np.isnan(heights).all():
        heights += usual - np.nanmean(heights)
    return np.where(np.isnan(heights), usual, heights)


def refractions(job: Job) -> Floats:
    """Return the coefficient of refraction k for each instrument."""
    shared = job.settings.refraction or 0.0
    return np.array([shared if each.refraction is None else each.refraction for each in job.instruments])
