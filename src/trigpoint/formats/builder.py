"""Building a job in Python."""

from typing import Self

from trigpoint.formats.read import parse
from trigpoint.model.findings import refusal
from trigpoint.model.job import Job
from trigpoint.model.lines.words import quote

Value = float | str | bool | None
_TEXTS = ("reason", "file", "frame")  # options whose spaces matter


class JobBuilder:
    """Each call adds one line of a job file, so a job built in code is checked exactly like a typed one.

    Numbers are in the job's units: gon and metres unless `setting` says otherwise. Options are those of
    the job file, such as `ht=1.3`, `sd="5mm"` or `off=True`. A fault's line is the number of its call.
    """

    def __init__(self) -> None:
        self._lines: list[str] = []

    def setting(self, keyword: str, *words: Value, **options: Value) -> Self:
        """Add a line such as `setting("angles", "dms")` or `setting("title", "Pier 4")`."""
        return self._add(keyword, (), words, options)

    def sigma(self, kind: str, *terms: str) -> Self:
        """Add a line such as `sigma("distance", "2mm", "2ppm")`."""
        return self._add("sigma", (), (kind, *" ".join(terms).split()), {})

    def fix(self, name: str, *coordinates: float, **options: Value) -> Self:
        return self._add("fix", (name,), coordinates, options)

    def weighted(self, name: str, *coordinates: float, **options: Value) -> Self:
        return self._add("weighted", (name,), coordinates, options)

    def datum(self, name: str, *coordinates: float, **options: Value) -> Self:
        return self._add("datum", (name,), coordinates, options)

    def point(self, name: str, *coordinates: float, **options: Value) -> Self:
        return self._add("point", (name,), coordinates, options)

    def describe(self, name: str, text: str) -> Self:
        """Give a point its description or feature code."""
        return self._add("describe", (name, text), (), {})

    def station(self, name: str, **options: Value) -> Self:
        return self._add("station", (name,), (), options)

    def observe(
        self, kind: str, target: str, *values: Value, back: str | None = None, **options: Value
    ) -> Self:
        """Add an observation from the open station. `back` is an angle's backsight or a parallax's lead point."""
        return self._add(kind, (target,) if back is None else (back, target), values, options)

    def baseline(self, station: str, target: str, *components: float, **options: Value) -> Self:
        """Add dX, dY and dZ, with such options as `cov="xx,xy,xz,yy,yz,zz"`."""
        return self._add("baseline", (station, target), components, options)

    def position(self, name: str, **options: Value) -> Self:
        """Add an observed `x=`, `y=` and `z=`, or `lat=`, `lon=` and a height."""
        return self._add("position", (name,), (), options)

    def build(self) -> Job:
        return parse("\n".join(self._lines), "<code>.trig")

    def _add(
        self, keyword: str, names: tuple[str, ...], values: tuple[Value, ...], options: dict[str, Value]
    ) -> Self:
        words = [quote(keyword), *(quote(str(word)) for word in (*names, *values) if word is not None)]
        for key, value in options.items():
            if value is not None and value is not False:
                text = quote(str(value)) if key in _TEXTS else "".join(str(value).split())
                words.append(key if value is True else f"{key}={text}")
        line = " ".join(words)
        if not line.isprintable():
            raise refusal(
                f"{line!r} holds a control character", "remove it", "<code>.trig", len(self._lines) + 1
            )
        self._lines.append(line)
        return self
