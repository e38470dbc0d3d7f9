"""What the readers of geodetic files share: covariances, numbers in XML, and the frame of the control."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.context import Context
from trigpoint.formats.instruments.xmltree import Element
from trigpoint.model.arrays import Floats
from trigpoint.model.findings import Finding, Severity
from trigpoint.model.messages import listed
from trigpoint.model.numbers import BadValue, parse_number


def from_upper(terms: Sequence[float]) -> Floats:
    """Return the symmetric 3 by 3 matrix with the terms xx, xy, xz, yy, yz, zz."""
    xx, xy, xz, yy, yz, zz = terms
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


def required_text(element: Element, *path: str) -> str:
    if text := element.get_text(*path):
        return text
    raise BadValue(f"this <{element.tag}> has no <{path[-1]}>", "add it, or export the file again")


def numbers(element: Element, *tags: str) -> list[float]:
    """Return the numbers in these children, which must all be there."""
    return [parse_number(required_text(element, tag)) for tag in tags]


def state_frame(assembly: JobAssembly, name: str, epoch: float | None, line: int, held: bool) -> None:
    """Offer the frame of a file's coordinates as the job's. If the job has another, say so where it matters.

    Approximations may be in any frame. Points that are `held` are taken as they are, and never transformed.
    """
    from trigpoint.geometry.reference import reference_frame

    own, stated = reference_frame(name), assembly.setting("frame")
    if stated is None or reference_frame(stated).same_as(own):
        assembly.geodetic.frame(name, line, epoch)
    elif held:
        message = (
            f"The control of {assembly.path} is in {name}, and the job is in {stated}. Its coordinates are taken "
            f"as {stated}, unchanged. If that is wrong, give all control in one frame."
        )
        assembly.note("not-applied", message, line, "warning")


def note_unresolved(assembly: JobAssembly, names: Sequence[str], line: int | None) -> None:
    """Warn of the points that were measured without fixed ambiguities."""
    if names := list(dict.fromkeys(names)):
        message = (
            f"The GNSS solution was not fixed for {listed(names)}. Such a one can be decimetres worse than its "
            "stated precision: measure it again if the point matters."
        )
        assembly.note("gnss-float", message, line, "warning", names[:20])


def note_unheld(assembly: JobAssembly, context: Context) -> None:
    """Say how to hold a point, if the job turns out to have no control."""
    path = assembly.path

    def note() -> None:
        if not assembly.setting("free") and not any(
            any(assembly.role(point)) for point in assembly.index.values()
        ):
            message = f"The coordinates in {path} are approximations. Name some with --fix, or use --free."
            assembly.notes.append(Finding("recorded-coordinates", "info", message, (), path))

    context.later.append(note)


class LeftOut:
    """Counts what a file holds and the job cannot use, for one finding."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._line: int | None = None

    def add(self, what: str, line: int) -> None:
        self._counts[what[:60]] += 1
        self._line = self._line or line

    def report(self, assembly: JobAssembly, remedy: str = "", severity: Severity = "warning") -> None:
        if self._counts:
            parts = [f"{what} ({count:,})" for what, count in self._counts.items()]
            message = f"Not read from {assembly.path}: {listed(parts)}. {remedy}".strip()
            assembly.note("skipped", message, self._line, severity)
