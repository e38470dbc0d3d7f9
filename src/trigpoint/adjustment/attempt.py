"""The plain least squares solution of a problem, safe from poor approximations, and how well it fits."""

from dataclasses import dataclass, replace

import numpy as np

from trigpoint.adjustment.contradictions import without_contradictions
from trigpoint.adjustment.design import Network
from trigpoint.adjustment.evidence import critical_w
from trigpoint.adjustment.gauss_newton import Iteration
from trigpoint.adjustment.parameters import Parameters, predict
from trigpoint.adjustment.problem import Problem, set_up_problem
from trigpoint.adjustment.solution import Solution, iteration_for, solve
from trigpoint.geometry.equations import misclosures
from trigpoint.model.arrays import Floats, sum_by
from trigpoint.reduction.sigmas import standard_deviations

FALSE_MINIMUM = 30.0  # |w| from which a large job's approximations, or a job's units, are doubted
_PATIENCE = 4  # iterations of a plain adjustment that --reject is going to discard if it struggles
_ROUGHLY_FITS = 10.0  # sds of the median misclosure
_CLEARLY_LESS = 0.9  # of a sum of squares


@dataclass(frozen=True)
class Attempt:
    """The plain least squares solution, with all its observations."""

    solution: Solution
    iteration: Iteration
    start: Parameters  # the best that is known, which gross errors have not distorted
    size: Floats  # per row: its |w|; infinite where the adjustment has not converged
    hurried: bool  # it was given up early, if it has not converged

    @property
    def largest(self) -> float:
        return float(self.size.max(initial=0))

    @property
    def critical(self) -> float:
        solution = self.solution
        tests = solution.tests if solution.converged else len(solution.network.rows)
        return critical_w(solution.job.settings, tests)


def solve_plainly(problem: Problem) -> Attempt:
    """Solve, and where a test fails make sure that the approximations were not to blame."""
    iteration = iteration_for(problem)
    most = _PATIENCE if problem.job.settings.reject and iteration.large else None
    attempt = _attempt(problem, iteration, problem.parameters, most)
    if problem.trusted and attempt.largest > (FALSE_MINIMUM if iteration.large else attempt.critical):
        attempt = _from_observations_alone(attempt, most)
    failing = attempt.largest > attempt.critical and attempt.solution.converged
    if failing and (lighter := without_contradictions(attempt.solution)):
        attempt = _attempt(lighter, iteration_for(lighter), attempt.start, most)
    return attempt


def _attempt(problem: Problem, iteration: Iteration, start: Parameters, most: int | None) -> Attempt:
    solution = solve(problem, iteration, most)
    network, fit = solution.network, solution.fit
    size = np.where(fit.unsettled[network.row_part], np.inf, 0.0)
    if not size.all():
        # A gross error can drag a point to where nothing seems to check it.
        size += np.fmax(np.abs(solution.redundancy.w), np.abs(fit.residual) / fit.equations.whitener.sd)
    return Attempt(solution, iteration, start, size, most is not None)


def _from_observations_alone(attempt: Attempt, most: int | None) -> Attempt:
    """Poor approximations can lead to a false minimum."""
    plain = attempt.solution
    problem, network = plain.problem, plain.network
    own = set_up_problem(problem.job, problem.free, trust=False).parameters
    start = better_of(network, problem.parameters, own)
    mostly_fits = attempt.hurried and np.median(in_sds(network, plain.fit.parameters)) <= _ROUGHLY_FITS
    if not mostly_fits and not np.isnan(in_sds(network, own)).any():
        again = _attempt(replace(problem, parameters=own), attempt.iteration, start, most)
        better = again.solution.square_sum < _CLEARLY_LESS * plain.square_sum
        if better or (again.solution.converged and not plain.converged):
            return again
    return replace(attempt, start=start)


def in_sds(network: Network, parameters: Parameters) -> Floats:
    """Return the size of each misclosure at these parameters, in its own sds."""
    closure = misclosures(network.table, predict(network.job, parameters).value)
    return np.abs(closure) / standard_deviations(network.job, parameters.xyz)


def better_of(network: Network, one: Parameters, other: Parameters) -> Parameters:
    """Take, part by part, the parameters that more observations agree with."""
    first, second = (
        sum_by(
            network.row_part, np.log1p(np.nan_to_num(in_sds(network, each), nan=1e30) ** 2 / 9), network.parts
        )
        for each in (one, other)
    )
    unknowns, taken = network.unknowns, (second < first)[network.part]
    xyz = np.where(unknowns.by_point(taken) > 0, other.xyz, one.xyz)
    orientation = np.where(np.append(taken, False)[unknowns.orientation], other.orientation, one.orientation)
    return replace(other if taken[-1:].all() else one, xyz=xyz, orientation=orientation)
