"""What the tasks share: taking a job or its adjustment, and handing back findings."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from trigpoint.adjustment.solution import Solution
from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.findings import SEVERITIES, Finding
from trigpoint.model.job import Job, require_job
from trigpoint.model.messages import Phrase
from trigpoint.results.result import Result


def job_of(given: Job | Result) -> Job:
    require_job(given, Result)
    return given.job if isinstance(given, Result) else given


def cofactor_columns(solution: Solution, unknowns: Ints) -> Floats:
    """Return Qxx between all unknowns and these; zero for a held coordinate (-1)."""
    real = np.flatnonzero(unknowns >= 0)
    right = np.zeros((solution.network.unknowns.count, len(unknowns)))
    right[unknowns[real], real] = 1.0
    return solution.fit.equations.solve(right)


def gravest_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(findings, key=lambda finding: SEVERITIES.index(finding.severity)))


def passed_on(finding: Finding, sentence: Phrase) -> Finding:
    """Set a finding of one of several jobs in a sentence that says whose it is. Its rows mean nothing outside."""
    return replace(finding, message=sentence.format(finding=finding.message), observations=())
