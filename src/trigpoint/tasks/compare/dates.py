"""When an epoch was observed."""

import re
from datetime import datetime, time

from trigpoint.model.job import Job

_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)"
    r"(?:[-_T ]?([01]\d|2[0-3])([-_.:h]?)([0-5]\d)(?:\6([0-5]\d))?)?(?!\d)"
)


def date_in(name: str) -> datetime | None:
    """Find a date like 2025-03-01, with the time of day if that follows: 2025-03-01_0600."""
    if not (found := _IN_NAME.search(name)):
        return None
    year, month, day, hour, minute, second = (int(each or 0) for each in found.group(1, 3, 4, 5, 7, 8))
    try:
        return datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None


def date_of(name: str, job: Job | None) -> datetime | None:
    """That of the job's `date` line, else the name's. The name may add the time of day to the line's day."""
    stated, named = job.settings.surveyed if job else None, date_in(name)
    if stated and named and stated == datetime.combine(named.date(), time()):
        return named
    return stated or named
