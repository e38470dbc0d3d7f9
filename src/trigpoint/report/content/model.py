"""What a report is made of. Each task describes its report once; the terminal, HTML and xlsx only render it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from trigpoint.model.arrays import Floats, Ints
from trigpoint.model.findings import Finding
from trigpoint.model.job import TITLE_BLOCK, Job
from trigpoint.report.content.sheets import Column
from trigpoint.results.result import FAILED

MOST_POINTS, MOST_OBSERVATIONS = 12_000, 120_000  # rows that a page holds
REMEDY = "If you agree, add to the job:"
_NAME_COLUMNS = ("id", "from", "back", "to", "station")
_BY_SIZE = ("w", "residual")
_STATE_COLUMNS = ("status", "test")
_TONES = dict.fromkeys((*FAILED, "suspect", "rejected", "moved", "failed"), "error")
_TONES |= dict.fromkeys(("off", "unusable", "unobserved", "azimuth-mark", "excluded"), "dim")
_TONES |= dict.fromkeys(("unchecked", "watch", "undecided", "reused", "moving", "uneven"), "warning")
_SHORT = {"id": "point", "ellipse_a": "a", "ellipse_b": "b", "ellipse_azimuth": "az"}
_SHORT |= {f"sd_{axis}": f"sd {axis[0]}" for axis in ("east", "north", "south", "west", "height")}


@dataclass(frozen=True)
class Head:
    label: str
    unit: str
    kind: str  # name (of a point), text, number, or size (a number sorted without its sign)


@dataclass(frozen=True)
class Grid:
    """A table as text. The last cell of each row is its tone (error, warning, dim or none), and is not shown."""

    heads: list[Head]
    rows: list[tuple[str, ...]]


@dataclass(frozen=True)
class Listing:
    """A table of any length, of which only the rows asked for are ever formatted."""

    sheet: Callable[[Ints], Sequence[Column]]  # the columns of any rows; a workbook gets all of them
    rows: Ints
    labels: Mapping[str, str]  # the columns that people are shown, in order, with their headings
    badness: Floats | None = None  # per row number. Without it, the first rows matter most
    which: str = "worst"  # the word for the rows that matter most
    in_terminal: int = 150  # rows; of a longer table, only `in_brief` are printed
    in_brief: int = 15
    on_page: int = MOST_POINTS
    in_workbook: Ints | None = None  # where these are other rows than `rows`

    @classmethod
    def of(
        cls,
        columns: Sequence[Column],
        labels: Mapping[str, str] | None = None,
        which: str = "first",
        **more: Any,
    ) -> "Listing":
        """A listing of columns that are already made; by default, all are shown."""
        rows = np.arange(len(columns[0].values))
        labels = labels or all_labels(columns)
        return cls(lambda part: [each.take(part) for each in columns], rows, labels, which=which, **more)

    def __len__(self) -> int:
        return len(self.rows)

    def worst(self, count: int) -> Ints:
        """The rows that matter most, in that order."""
        if self.badness is None:
            return self.rows[:count]
        badness = np.nan_to_num(self.badness[self.rows], nan=-1.0, posinf=np.inf)
        least = np.partition(badness, -count)[-count] if 0 < count < len(badness) else -np.inf
        among = np.flatnonzero(badness >= least)
        return self.rows[among[np.argsort(-badness[among], kind="stable")[:count]]]

    def chosen(self, count: int) -> str:
        """Words for the rows that `worst` returns: the 15 weakest of 396."""
        words = f"first {count:,}" if self.which == "first" else f"{count:,} {self.which}"
        return f"the {words} of {len(self):,}"

    def cells(self, rows: Ints | None = None) -> Grid:
        """Format these rows, or all. Empty columns are left out, and so is the status `used`."""
        sheet = self.sheet(self.rows if rows is None else rows)
        by_name = {column.name: column for column in sheet}
        heads, columns = [], []
        for name, label in self.labels.items():
            cells = by_name[name].texts() if name in by_name else []
            if name == "status":
                cells = ["" if word == "used" else word for word in cells]
            if any(cells):
                heads.append(Head(label, by_name[name].unit, _kind(by_name[name])))
                columns.append(cells)
        return Grid(heads, list(zip(*columns, tones(sheet), strict=True)))


@dataclass(frozen=True)
class Section:
    """One heading of a report. A renderer leaves out a section of which it can show nothing."""

    key: str  # for programs, and the anchor on a page
    title: str
    note: str = ""
    listing: Listing | None = None
    picture: str = ""  # the name under which the page is given its figures
    code: str = ""
    remark: str = ""  # follows the table, or stands in for it
    summarised: str = ""  # what was left out before any renderer saw it
    sheet: str = ""  # the name of its sheet in a workbook, if it has one


@dataclass(frozen=True)
class Report:
    kind: str
    title: str
    verdict: tuple[str, str]  # a tone (good, warning or error) and a sentence
    lines: Sequence[str] = field(default=(), kw_only=True)  # under the verdict
    key_figures: Sequence[tuple[str, str]] = field(default=(), kw_only=True)
    findings: Sequence[Finding] = field(default=(), kw_only=True)
    sections: Sequence[Section] = field(default=(), kw_only=True)
    jobs: Sequence[Job] = field(default=(), kw_only=True)
    sides: Sequence[str] = field(default=("Source", "Target"), kw_only=True)  # what to call several jobs
    # The words after `trigpoint` that stand in for the command line of a run from Python.
    command: Sequence[str] = field(default=(), kw_only=True)
    signed: bool = field(default=False, kw_only=True)  # has room for a signature

    @property
    def title_block(self) -> list[tuple[str, str]]:
        """What the jobs say of the project, by the keyword of its line. The first that says it counts."""
        settings = [job.settings for job in self.jobs]
        block = [
            (name, next(filter(None, (getattr(each, name) for each in settings)), "")) for name in TITLE_BLOCK
        ]
        notes = dict.fromkeys(note for each in settings for note in each.notes)
        return [entry for entry in block if entry[1]] + [("note", note) for note in notes]


def tones(sheet: Sequence[Column]) -> list[str]:
    """The tone of each row, from its status or its test."""
    state = next((column for name in _STATE_COLUMNS for column in sheet if column.name == name), None)
    return [_TONES.get(word, "") for word in state.texts()] if state else [""] * len(sheet[0].values)


def _kind(column: Column) -> str:
    if column.decimals is not None or column.figures:
        return "size" if column.name in _BY_SIZE else "number"
    return "name" if column.name in _NAME_COLUMNS else "text"


def printable(text: str) -> str:
    """Keep control characters in a title or a file name from steering a terminal or breaking a file."""
    return text if text.isprintable() else "".join(each if each.isprintable() else "?" for each in text)


def named(*names: str, **labels: str) -> dict[str, str]:
    return {name: name for name in names} | labels


def all_labels(sheet: Sequence[Column]) -> dict[str, str]:
    return {column.name: _SHORT.get(column.name, column.name) for column in sheet}


def precision_labels(axes: Collection[str], prefix: str = "") -> dict[str, str]:
    names = (*(f"sd_{axis}" for axis in (*axes, "height")), "ellipse_a", "ellipse_b", "ellipse_azimuth")
    return {prefix + name: _SHORT[name] for name in names}


def point_labels(axes: Collection[str]) -> dict[str, str]:
    return {"id": "point"} | named(*axes, "height") | precision_labels(axes)
