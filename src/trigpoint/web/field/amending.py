"""Correcting lines that are stored already. What a line said before stays on it, as a comment."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from trigpoint.formats.trig.reader import KINDS
from trigpoint.model.kinds import HAS_BACKSIGHT, SPATIAL, Kind
from trigpoint.model.lines.words import Quoted, quote
from trigpoint.model.numbers import BadValue
from trigpoint.model.units import Units
from trigpoint.web.field.entries import Typed, number_text, point_name, reading_text
from trigpoint.web.jobfile import JobText

_AS_READ = re.compile(r"# read (\S+) *")  # left by `reading_line` on a face II reading
_NAMING_ONE = ("station", "vector", "fix", "weighted", "datum", "point", "ignore")


class StoredLine(NamedTuple):
    """A line in its parts. Only `names` are unquoted."""

    keyword: str
    names: list[str]
    values: list[str]
    options: list[str]
    comment: str

    @classmethod
    def at(cls, text: JobText, number: int) -> "StoredLine":
        keyword, *words = text.words(number)
        kind, plain, options = KINDS.get(keyword.lower()), list[str](), list[str]()
        for word in words:
            is_option = not isinstance(word, Quoted) and ("=" in word or (word.lower() == "off" and plain))
            (options if is_option else plain).append(word)
        count = 2 if kind is not None and HAS_BACKSIGHT[kind] else 1
        count = len(plain) if keyword.lower() == "relative" else count
        return cls(keyword, plain[:count], plain[count:], options, text.comment(number))

    def option(self, key: str) -> str:
        return next((word[len(key) + 1 :] for word in self.options if word.lower().startswith(f"{key}=")), "")

    @property
    def as_read(self) -> str:
        """The reading as it was typed, which for face II is not the one that the line holds."""
        return match[1] if (match := self._face_two) else " ".join(self.values)

    @property
    def _face_two(self) -> re.Match[str] | None:
        return _AS_READ.match(self.comment) if self.option("face") == "2" else None

    def with_name(self, old: str, new: str) -> "StoredLine":
        if old == new or old not in self.names:
            return self
        return self._was(quote(old), names=[new if name == old else name for name in self.names])

    def with_option(self, key: str, typed: Typed) -> "StoredLine":
        if (old := self.option(key)) == str(typed).strip() or (not old and str(typed).strip() == "0"):
            return self
        new = f"{key}={number_text(typed if str(typed).strip() else 0)}"
        others = [word for word in self.options if not word.lower().startswith(f"{key}=")]
        return self._was(f"{key}={old or 0}", options=[new, *others])

    def with_reading(self, units: Units, typed: Typed | Sequence[Typed]) -> "StoredLine":
        if str(typed).strip() == self.as_read:
            return self
        kind, read = KINDS.get(self.keyword.lower(), Kind.VECTOR_E), self._face_two
        value, face, note = reading_text(units, kind, typed, 2 if read else None)
        options, comment = self.options, self.comment[read.end() if read else 0 :]
        if face == 2 and not read:
            options = [*(word for word in options if not word.lower().startswith("face=")), "face=2"]
        comment = "  ".join(filter(None, (note, comment)))
        return self._replace(comment=comment)._was(self.as_read or "empty", values=[value], options=options)

    def _was(self, old: str, **parts: list[str]) -> "StoredLine":
        comment = f"{self.comment}  # was {old}".strip()
        return self._replace(comment=comment, **parts)  # type: ignore[arg-type]

    def __str__(self) -> str:
        words = " ".join([self.keyword, *map(quote, self.names), *self.values, *self.options])
        return f"{words}   {self.comment}".rstrip()


def corrected_reading(
    old: StoredLine, units: Units, value: Typed | Sequence[Typed] | None, target: str | None, ht: Typed | None
) -> StoredLine:
    """Return an observation with whichever of its value, target and target height is not None."""
    new, kind = old, KINDS.get(old.keyword.lower())
    if kind is None and old.keyword.lower() != "vector":
        raise BadValue(f"a `{old.keyword}` line is no reading", "edit it in the file")
    if value is not None:
        new = new.with_reading(units, value)
    if target is not None:
        new = new.with_name(old.names[-1], point_name(target, "target"))
    if ht is not None and kind is not None and (SPATIAL[kind] or old.option("ht")):
        new = new.with_option("ht", ht)
    return new


def renamed(text: JobText, old: str, new: str) -> Iterator[tuple[int, str]]:
    """Yield every line that names the point `old`, with `new` in its place."""
    for number in range(1, text.last + 1):
        words = text.words(number)
        if old in words[1:] and words[0].lower() in (*KINDS, *_NAMING_ONE, "relative"):
            line = StoredLine.at(text, number)
            if old in line.names:
                yield number, str(line.with_name(old, new))
