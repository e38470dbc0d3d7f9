"""What the search hands back."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from trigpoint.adjustment.attempt import Attempt
from trigpoint.adjustment.parameters import Parameters
from trigpoint.adjustment.solution import Solution, solve
from trigpoint.model.arrays import Bools, Floats
from trigpoint.model.findings import Finding
from trigpoint.results.result import WithoutSuspects
from trigpoint.results.verdict import Verdict


@dataclass(frozen=True)
class Outcome:
    solution: Solution
    findings: Sequence[Finding] = ()
    verdict: Verdict = field(default_factory=Verdict)  # as far as the search decides it
    doubtful: Bools | bool = False  # per point and axis: it rests on a mistake that is still in the solution
    without: WithoutSuspects | None = None
    weight: Floats | None = None  # per row of the network: next to nothing for such mistakes
    dragged: Bools | bool = False  # per point: such a mistake has cost it its coordinates
    mended: Solution | None = None  # without its mistakes, where `solution` still holds some


def finished(attempt: Attempt, parameters: Parameters) -> Solution:
    """The plain solution. If it has not converged, it is tried again from these parameters."""
    plain = attempt.solution
    return (
        plain if plain.converged else solve(replace(plain.problem, parameters=parameters), attempt.iteration)
    )
