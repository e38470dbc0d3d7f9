"""Result tables: columns inside, rows on demand."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, is_dataclass
from functools import cache, cached_property
from typing import Any, TypeVar, get_args, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

from trigpoint.model.arrays import Bools

Row = TypeVar("Row")
Record = dict[str, Any]
Columns = Mapping[str, NDArray[Any]]
CHUNK = 20_000
JSON_NAMES = {"station": "from", "target": "to"}  # of the ends of a sight
_FIELD_NAMES = {key: name for name, key in JSON_NAMES.items()}


@dataclass(frozen=True)
class Nested:
    """An object inside each row, or null where it is not `present`."""

    present: Bools
    layout: "Layout"


@dataclass(frozen=True)
class SourceLines:
    """The text `file:line` of each row, kept apart: a string per observation is a lot of time and memory."""

    file: NDArray[Any]
    line: NDArray[Any]


# The keys of a row in the JSON. A column with more dimensions gives lists.
Layout = Mapping[str, NDArray[Any] | Nested | SourceLines]


def nested(columns: Columns, **names: str) -> Nested:
    """Group these columns under new keys, for the rows where the first is a number."""
    layout = {key: columns[name] for key, name in names.items()}
    return Nested(~np.isnan(next(iter(layout.values()))), layout)


def plain(column: NDArray[Any]) -> list[Any]:
    """Return a column as Python values, with None for NaN."""
    if column.dtype.kind == "f" and (absent := ~np.isfinite(column)).any():
        column = np.where(absent, np.array(None), column)
    values: list[Any] = column.tolist()
    return values


def records(layout: Layout) -> list[Record]:
    def values(entry: NDArray[Any] | Nested | SourceLines) -> list[Any]:
        if isinstance(entry, SourceLines):
            return list(map("{}:{}".format, entry.file.tolist(), entry.line.tolist()))
        if not isinstance(entry, Nested):
            return plain(entry)
        if not entry.present.any():
            return [None] * len(entry.present)
        return [
            inner if there else None
            for inner, there in zip(records(entry.layout), entry.present.tolist(), strict=True)
        ]

    return [dict(zip(layout, row, strict=True)) for row in zip(*map(values, layout.values()), strict=True)]


@cache
def _parts(row: type) -> dict[str, Any]:
    """The fields of a row that are objects themselves, such as its ellipse, and their classes."""
    hints = get_type_hints(row).items()
    return {name: part for name, hint in hints for part in get_args(hint) or [hint] if is_dataclass(part)}


def _as_row(row: type, record: Record) -> Any:
    parts = {name: _as_row(part, record[name]) for name, part in _parts(row).items() if record[name]}
    return row(**{_FIELD_NAMES.get(key, key): value for key, value in record.items()} | parts)


class Table(Sequence[Row]):
    """Rows by position, and by name where they have an `id`. `columns` holds the same as NumPy arrays.

    `pandas.DataFrame` accepts both the table and, much faster, its `columns`.
    """

    def __init__(self, columns: Columns, row: type[Row], layout: Callable[[Columns], Layout] = dict) -> None:
        self.columns = dict(columns)
        self._row, self._layout = row, layout

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows: {', '.join(self.columns)}>"

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.columns.get("id", ()))}

    def __contains__(self, key: object) -> bool:
        return key in self._positions if isinstance(key, str) else super().__contains__(key)

    @overload
    def __getitem__(self, key: int | str) -> Row: ...
    @overload
    def __getitem__(self, key: slice) -> list[Row]: ...
    def __getitem__(self, key: int | str | slice) -> Row | list[Row]:
        if isinstance(key, slice):
            return [_as_row(self._row, record) for record in self.records(key)]
        position = self._positions[key] if isinstance(key, str) else range(len(self))[key]
        return self[position : position + 1][0]

    def __iter__(self) -> Iterator[Row]:
        for start in range(0, len(self), CHUNK):
            yield from self[start : start + CHUNK]

    def layout(self, rows: slice) -> Layout:
        return self._layout({name: column[rows] for name, column in self.columns.items()})

    def records(self, rows: slice = slice(None)) -> list[Record]:
        """Return rows as the JSON has them."""
        return records(self.layout(rows))


def as_records(document: Mapping[str, Any]) -> Record:
    return {key: value.records() if isinstance(value, Table) else value for key, value in document.items()}
