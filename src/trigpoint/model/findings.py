"""What trigpoint has to say about a job: findings on a result, faults in the input."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from trigpoint.model.messages import Message

Severity = Literal["error", "warning", "info"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "info")


@dataclass(frozen=True)
class Finding:
    """Something the surveyor should know. `code` is stable; `message` is for people."""

    code: str
    severity: Severity
    message: Message  # a str, in English; `messages.worded` gives it in the reader's language
    points: tuple[str, ...] = ()
    source: str | None = None
    observations: tuple[int, ...] = ()  # positions in the result's observations
    remedy: tuple[str, ...] = ()  # job lines that would mend the job


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input."""

    file: str | None
    line: int | None
    cause: str
    remedy: str

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part)
        return f"{place}{': ' if place else ''}{self.cause}; {self.remedy}"


class InputError(ValueError):
    """The input cannot be used. `faults` lists everything found wrong with it."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def refusal(cause: str, remedy: str, file: str | None = None, line: int | None = None) -> InputError:
    """Return the error for a single fault."""
    return InputError([Fault(file, line, cause, remedy)])


def counted(count: int, noun: str, plural: str = "") -> str:
    """For refusals, which stay English. A finding or a report uses `messages.plural`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
