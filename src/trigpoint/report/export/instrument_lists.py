"""Coordinate lists for an instrument. It shows no status, so points that failed are left out."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from typing import TYPE_CHECKING, BinaryIO, NamedTuple, TypeAlias

import numpy as np

from trigpoint.model.findings import refusal
from trigpoint.model.ground import GROUND_MARK
from trigpoint.model.messages import listed
from trigpoint.model.units import Units
from trigpoint.report.export.csv_text import as_text
from trigpoint.results.ground import require_ground
from trigpoint.results.result import FAILED, Result

if TYPE_CHECKING:
    from trigpoint.tasks.transform.transformation import Transformation

Listed: TypeAlias = "Result | Transformation"
_GSI_WIDTH = 16
_REMARK_WORDS = range(72, 80)


class _Entry(NamedTuple):
    name: str
    east: float  # or west, and so on, as the job types it
    north: float
    height: float
    status: str
    description: str


def _entries(result: Listed) -> Iterator[_Entry]:
    points, units = result.points.columns, _units(result)
    if isinstance(result, Result):
        require_ground(result.job, result.summary.ground)
        status, descriptions = points["status"], result.job.points.description
    else:
        source = result.source_job.points
        status = np.full(len(result.points), "transformed" if result.passed else "suspect", dtype=object)
        status[:] = status if result.verdict.converged else "not-converged"
        descriptions = source.description[[source.index[name] for name in points["id"].tolist()]]
    kept = ~np.isin(status, FAILED) & ~(np.isnan(points["e"]) & np.isnan(points["h"]))
    system = "ground_" if _on_ground(result) else ""
    east, north = units.in_order(*units.from_plan(points[f"{system}e"], points[f"{system}n"]))
    columns = points["id"], east, north, points["h"] / units.metres, status, descriptions
    return map(_Entry, *(column[kept].tolist() for column in columns))


def _on_ground(result: Listed) -> bool:
    return isinstance(result, Result) and result.summary.ground is not None


def _units(result: Listed) -> Units:
    return result.job.units if isinstance(result, Result) else result.units


def _write_list(result: Listed, stream: BinaryIO, north_first: bool) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    for name, east, north, height, status, description in _entries(result):
        if east == east:
            values = (north, east, height) if north_first else (east, north, height)
            # The mark comes last, since CAD programs take the first word for the feature code.
            last = description + " (suspect)" * (status == "suspect") if description else status
            last += f" {GROUND_MARK}" * _on_ground(result)
            figures = (f"{each:z.4f}" if each == each else "" for each in values)
            writer.writerow([as_text(name), *figures, as_text(last)])
    _require_points(text.tell())
    stream.write(text.getvalue().encode())


def _require_points(found: int) -> None:
    if not found:
        raise refusal(
            "no point has coordinates for an instrument's list", "write a .csv, which lists every point"
        )


def write_pnezd(result: Listed, stream: BinaryIO) -> None:
    _write_list(result, stream, north_first=True)


def write_penzd(result: Listed, stream: BinaryIO) -> None:
    _write_list(result, stream, north_first=False)


def write_gsi(result: Listed, stream: BinaryIO) -> None:
    """GSI-16, to a ten-thousandth of a metre or of a foot."""
    entries = list(_entries(result))
    _require_points(len(entries))
    if unfit := [each.name for each in entries if len(each.name) > _GSI_WIDTH or not each.name.isascii()]:
        raise refusal(
            f"GSI cannot hold the name of {listed(unfit)}",
            f"use at most {_GSI_WIDTH} ASCII characters, or write a PNEZD list",
        )
    unit = "6" if _units(result).lengths == "m" else "7"
    for number, (name, east, north, height, status, description) in enumerate(entries, 1):
        words = [f"*11{number % 10_000:04d}+{_filled(name)}"]
        words += [
            f"{index}..1{unit}{round(value * 1e4):+0{_GSI_WIDTH + 1}d}"
            for index, value in ((81, east), (82, north), (83, height))
            if value == value
        ]
        words.append(f"71....+{status.rjust(_GSI_WIDTH, '0')}")
        remarks = _remark_words(description)
        if _on_ground(result) and east == east:  # in the last remark, whatever the description's length
            remarks[len(_REMARK_WORDS) - 1 :] = [f"{_REMARK_WORDS[-1]}....+{_filled(GROUND_MARK)}"]
        words += remarks
        stream.write(f"{' '.join(words)} \r\n".encode())


def _remark_words(description: str) -> list[str]:
    """GSI holds ASCII without spaces: accents are dropped, and spaces become underscores."""
    bare = "".join(
        each for each in unicodedata.normalize("NFKD", description) if not unicodedata.combining(each)
    )
    text = re.sub("[^!-~]", "?", "_".join(bare.split()))
    pieces = (text[start : start + _GSI_WIDTH] for start in range(0, len(text), _GSI_WIDTH))
    return [f"{index}....+{_filled(piece)}" for index, piece in zip(_REMARK_WORDS, pieces, strict=False)]


def _filled(text: str) -> str:
    """The usual filling of zeros would swallow those of a name like 007."""
    return text.rjust(_GSI_WIDTH, " " if text[0] == "0" != text else "0")
