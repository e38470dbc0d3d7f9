"""What the tasks share: taking a job or its adjustment, and handing back findings."""

from collections.abc import Iterable
from dataclasses import replace

from trigpoint.model.findings import SEVERITIES, Finding
from trigpoint.model.job import Job, require_job
from trigpoint.model.messages import Phrase
from trigpoint.results.result import Result


def job_of(given: Job | Result) -> Job:
    require_job(given, Result)
    return given.job if isinstance(given, Result) else given


def gravest_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(findings, key=lambda finding: SEVERITIES.index(finding.severity)))


def passed_on(finding: Finding, sentence: Phrase) -> Finding:
    """Set a finding of one of several jobs in a sentence that says whose it is. Its rows mean nothing outside."""
    return replace(finding, message=sentence.format(finding=finding.message), observations=())
