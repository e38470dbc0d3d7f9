"""What describes a file format: its name, how to recognise it, and how to read it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from importlib import import_module
from itertools import islice
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from trigpoint.formats.files.loading import text_lines
from trigpoint.formats.files.text import clean, decode
from trigpoint.model.job import TITLE_BLOCK

if TYPE_CHECKING:
    from trigpoint.formats.context import Statement

# How strongly a file speaks for a format. The highest score wins, and of equal ones the first listed.
SIGNED = 6.0  # a header or a signature names the format
RECORDS = 4.0  # plus the share of lines that are records of an instrument
HEADED = 3.5  # a table with a header
TYPED = 2.0  # plus the share of lines that start with a keyword, if that is most of them
LISTED = 1.5  # a table with no header
# Below 1: the share of lines that start with a keyword, if that is only some.

_RECORDS_SAMPLED = 400
_HEAD = 65_536
_XML_ROOT = re.compile(
    r"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>)*+<(?:[\w.-]+:)?([\w.-]+)", re.S | re.I
)


class Sample:
    """A file as the tests of the formats see it. Each view is worked out once, when it is first used."""

    def __init__(self, name: str, data: bytes, statements: "Mapping[str, Sequence[Statement]]") -> None:
        self.name, self.data, self.statements = name, data, statements
        self.suffix = PurePath(name.lower().removesuffix(".gz")).suffix

    @cached_property
    def head(self) -> str:
        """The start of the file as text, whatever it holds."""
        return clean(decode(self.data[:_HEAD])[0]).lstrip()

    @cached_property
    def root(self) -> str:
        """The name of the root element, without its prefix, if the file is XML."""
        match = _XML_ROOT.match(self.head)
        return match[1] if match else ""

    @cached_property
    def text(self) -> tuple[list[str], str]:
        """The lines and the encoding. Raises `BadValue` for what is no text."""
        return text_lines(self.data)

    @property
    def lines(self) -> list[str]:
        return self.text[0]

    @cached_property
    def records(self) -> list[str]:
        """The first lines that are neither blank nor a comment."""
        return list(
            islice((line for line in self.lines if line.strip()[:1] not in ("", "#")), _RECORDS_SAMPLED)
        )

    def share(self, is_record: Callable[[str], object]) -> float:
        return sum(bool(is_record(line)) for line in self.records) / max(len(self.records), 1)

    @cached_property
    def typed_share(self) -> float:
        """The share of lines that could be those of a job file. Any file may begin with `Project` or `Date`."""
        is_record = resolve("trig.reader:is_record")
        telling = [line for line in self.records if line.split()[0].lower() not in (*TITLE_BLOCK, "note")]
        return sum(map(is_record, telling)) / len(telling) if telling else float(bool(self.records))


class Writer(Enum):
    """Who writes a text format, and so how alike its records are."""

    PROGRAM = auto()
    PERSON = auto()  # each line starts with a keyword
    TABLE = auto()  # a person or a program; all lines are of one kind


@dataclass(frozen=True)
class Format:
    """One entry of the registry. A package of formats lists its own as `FORMATS` in its `__init__.py`.

    `module` is imported only to read a file. It has `read(assembly, content, context)`, and may have
    `stated_units(content)`, which gives fields of `Units`, and `listed_files(content)`, which gives the names of
    the files that it will open through `context.include`, so that they are not read twice if also given.
    """

    name: str  # for `Source.format` and `format=`
    title: str  # for people
    module: str = ""  # below `trigpoint.formats`, or `module:function`; none for a format that is refused
    recognise: Callable[[Sample], float] | None = None  # a score; True counts as SIGNED
    roots: tuple[str, ...] = ()  # of an XML format; `recognise` then only tells formats of one root apart
    binary: bool = False  # is recognised from `Sample.data`; it and XML are read as bytes, others as lines
    options: tuple[str, ...] = ()  # which of angles, lengths and axes a `file` line may state for it
    writer: Writer = Writer.PROGRAM  # for telling whether its last record is cut short
    may_be_empty: bool = False  # need hold no point and no observation, as a geoid grid
    remedy: str = "export the data in a format that `trigpoint --help` lists"  # of a refused format

    def score(self, sample: Sample) -> float:
        if self.roots and sample.root not in self.roots:
            return 0.0
        score = self.recognise(sample) if self.recognise else bool(self.roots)
        return SIGNED if score is True else float(score)

    @property
    def packed(self) -> bool:
        """Whether it is read as bytes."""
        return self.binary or bool(self.roots)

    def function(self, name: str) -> Any:
        """Return `read`, or one of the optional functions of the module, or None."""
        module, _, reader = self.module.partition(":")
        return getattr(
            import_module(f"trigpoint.formats.{module}"), reader if name == "read" and reader else name, None
        )


def resolve(home: str) -> Any:
    """Import `module:name` from below `trigpoint.formats`."""
    module, name = home.split(":")
    return getattr(import_module(f"trigpoint.formats.{module}"), name)


def by_keywords(is_record: str) -> Callable[[Sample], float]:
    """Recognise a format that people type. A table with a header beats it."""

    def recognise(sample: Sample) -> float:
        share = sample.share(resolve(is_record))
        return TYPED + share if share > 0.5 else share

    return recognise


def by_start(*signatures: bytes) -> Callable[[Sample], float]:
    """Recognise a binary format by its first bytes."""
    return lambda sample: sample.data.startswith(signatures)
