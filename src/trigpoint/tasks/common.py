"""What the tasks share: taking a job or its adjustment, and handing back findings and JSON."""

from collections.abc import Callable, Iterable
from dataclasses import is_dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from trigpoint.adjustment.solution import Solution
from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.findings import SEVERITIES, Finding
from trigpoint.model.job import Job, require_job
from trigpoint.model.messages import Phrase
from trigpoint.results.result import Result, finding_records
from trigpoint.results.table import Record, Row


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


def entries(owner: object, *names: str) -> Record:
    """Return these attributes as the JSON has them. Tables stay tables, for writing them piece by piece."""
    return {name: _as_json(getattr(owner, name)) for name in names}


def _as_json(value: Any) -> Any:
    if isinstance(value, Finding):
        return finding_records([value])[0]
    if isinstance(value, list | tuple):
        return list(map(_as_json, value))
    value = vars(value) if is_dataclass(value) else value
    return {key: _as_json(each) for key, each in value.items()} if isinstance(value, dict) else value


def nesting(row: type[Row], **parts: type) -> Callable[[Record], Row]:
    """Return what makes a table's record into a `row`, and the records within it into `parts`."""
    return partial(_nested, row, parts)  # unlike a lambda, it can be sent to another process


def _nested(row: type[Row], parts: dict[str, type], record: Record) -> Row:
    return row(**record | {key: part(**record[key]) for key, part in parts.items() if record.get(key)})
