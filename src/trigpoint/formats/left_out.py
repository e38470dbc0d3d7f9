"""Counting what a file holds and the job does not use."""

from collections import Counter

from trigpoint.formats.assembly import JobAssembly
from trigpoint.model.findings import Severity
from trigpoint.model.messages import Message, listed, say, sentences


class LeftOut:
    """Gathers the unused records of the file being read, for one finding of each severity."""

    def __init__(self, assembly: JobAssembly) -> None:
        self._assembly = assembly
        self._counts: dict[Severity, Counter[Message]] = {"warning": Counter(), "info": Counter()}
        self._first: dict[Message, int] = {}

    def add(self, what: Message, line: int, severity: Severity = "info") -> None:
        """`what` is a label in the plural, such as `deleted records`."""
        self._counts[severity][what] += 1
        self._first.setdefault(what, line)

    def report(self, advice: Message | None = None) -> None:
        for severity, counts in self._counts.items():
            if counts:
                labels = [say("{what} ({count})").format(what=what, count=n) for what, n in counts.items()]
                message = say("Not used from {file}: {records}.")
                message = message.format(file=self._assembly.path, records=listed(labels, 12))
                line = min(self._first[what] for what in counts)
                self._assembly.note("skipped", sentences(message, advice), line, severity)
