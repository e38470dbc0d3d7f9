"""The job file as a list of choices. Each new line joins those of its kind, and all else stays as it is."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property

from trigpoint.formats.trig.geodetic import is_geodetic
from trigpoint.formats.trig.reader import EARLY_LINES, EDIT_LINES
from trigpoint.model.lines.words import Quoted, quote, split
from trigpoint.model.numbers import BadValue
from trigpoint.model.settings import BY_FIRST_WORD, Instrument, Setting, setting_of
from trigpoint.web.jobfile import JobText
from trigpoint.web.office.folder import HEADER

# The paragraphs of a job, in order. Points and observations typed by hand come before the edits.
_TITLE, _FILES, _SETTINGS, _WEIGHTS, _TYPED, _EDITS = range(6)
_OF_GROUP = {"title": _TITLE, "general": _SETTINGS, "weights": _WEIGHTS}


def _paragraph(words: list[str]) -> int:
    keyword = words[0].lower()
    if keyword in BY_FIRST_WORD and not is_geodetic(keyword, words):
        return _OF_GROUP[BY_FIRST_WORD[keyword].group]
    return _FILES if keyword in EARLY_LINES else _EDITS if keyword in EDIT_LINES else _TYPED


def single_setting(words: list[str]) -> Setting | None:
    """What a line sets, such as `crs` or `sigma zenith`, if a job may say it only once."""
    if _paragraph(words) in _OF_GROUP.values():
        with suppress(BadValue):
            setting = setting_of(words)[0]
            return None if setting.form.again == "adds" else setting
    return None


def options_of(words: Iterable[str]) -> dict[str, str]:
    pairs = (word.partition("=") for word in words if not isinstance(word, Quoted))
    return {key.lower(): value for key, equals, value in pairs if equals}


def file_line(name: str, options: Mapping[str, str]) -> str:
    return " ".join(
        ["file", quote(name), *(f"{key}={quote(value)}" for key, value in options.items() if value)]
    )


class Choices:
    """A job file's bytes. Each edit returns new `Choices`."""

    def __init__(self, path: str, data: bytes | None) -> None:
        self.path, self.data = path, data or f"{HEADER}\n".encode()
        self.text = JobText(path, self.data)

    @cached_property
    def statements(self) -> dict[int, list[str]]:
        """The words of each line that has any, by its number."""
        numbered = ((number, self.text.words(number)) for number in range(1, self.text.last + 1))
        return {number: words for number, words in numbered if words}

    def lines_of(self, *keywords: str) -> Iterator[tuple[int, list[str]]]:
        return ((number, words) for number, words in self.statements.items() if words[0].lower() in keywords)

    @property
    def decisions(self) -> list[int]:
        """The lines that are neither points nor observations."""
        return [number for number, words in self.statements.items() if _paragraph(words) != _TYPED]

    @cached_property
    def files(self) -> dict[str, tuple[int, dict[str, str]]]:
        """The line and the options of each file, by its name as written."""
        return {str(words[1]): (n, options_of(words[2:])) for n, words in self.lines_of("file") if words[1:]}

    @cached_property
    def settings(self) -> dict[str, list[int]]:
        """The lines of each setting. Those of an `instrument` section are its own, and are left alone."""
        section = next((number for number, _ in self.lines_of("instrument")), self.text.last + 1)
        found: dict[str, list[int]] = {}
        for number in self.decisions:
            setting = single_setting(self.statements[number])
            if setting and (number < section or setting.holder is not Instrument):
                found.setdefault(setting.keyword, []).append(number)
        return found

    def value(self, key: str) -> str:
        numbers = self.settings.get(key)
        return " ".join(self.statements[numbers[0]][len(key.split()) :]) if numbers else ""

    def replaced(self, lines: Mapping[int, str | None]) -> "Choices":
        """Rewrite lines, which keep their comments, or with None remove them."""
        new = {n: line and f"{line}   {self.text.comment(n)}".rstrip() for n, line in lines.items()}
        return Choices(self.path, self.text.replaced(new)) if new else self

    def added(self, line: str) -> "Choices":
        own = _paragraph(split(line))
        paragraphs = {number: _paragraph(words) for number, words in self.statements.items()}
        later = next((number for number, each in paragraphs.items() if each == _TYPED), None)
        if own == _EDITS or later is None:
            later = self.text.last + 1
        alike = [number for number, each in paragraphs.items() if each == own and number < later]
        before = [number for number, each in paragraphs.items() if each < own and number < later]
        if own == _EDITS:  # they act in order, so each goes last
            after, gap = self.text.last, alike[-1:] != [self.text.last]
        elif alike or before:
            after, gap = (alike or before)[-1], not alike
        else:
            first = next(iter(paragraphs), None)
            if first is not None:  # it takes the place of the first statement, and so follows the header
                old = self.text.lines[first - 1][0].lstrip("\ufeff")
                mark = "\ufeff" * self.text.lines[first - 1][0].startswith("\ufeff")
                moved = Choices(self.path, self.text.with_lines(first, ["", old.rstrip("\0\x1a")]))
                return Choices(self.path, moved.text.replaced({first: mark + line}))
            after, gap = self.text.last, True
        return Choices(self.path, self.text.with_lines(after, [*[""] * gap, line]))

    def with_setting(self, key: str, value: str) -> "Choices":
        """State a setting in the place of its old line, or with no value leave it to the default."""
        numbers, line = self.settings.get(key, []), f"{key} {value}" if value else None
        if numbers:
            return self.replaced(dict.fromkeys(numbers) | {numbers[0]: line})
        return self.added(line) if line else self
