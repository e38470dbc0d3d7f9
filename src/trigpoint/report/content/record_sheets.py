"""Columns from lists of records, for the reports of explain, stake-out and plan."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from trigpoint.model.arrays import Floats
from trigpoint.model.units import Units
from trigpoint.report.content.sheets import Column, coordinate_columns, move_columns, precision_columns


def numbers(records: Iterable[Any], path: str) -> Floats:
    """Return an attribute of each record, such as `ellipse.a`, with NaN wherever the path meets None."""
    values = list(records)
    for name in path.split("."):
        values = [None if value is None else getattr(value, name) for value in values]
    return np.array(values, dtype=float)


def position_sheet(records: Sequence[Any], units: Units) -> list[Column]:
    return coordinate_columns(numbers(records, "e"), numbers(records, "n"), numbers(records, "h"), units)


def move_sheet(records: Sequence[Any], units: Units) -> list[Column]:
    """Lay out small moves with `e`, `n` and `h` along the job's own axes, as `de`, `dn` and `dh`."""
    moves = move_columns("", numbers(records, "e"), numbers(records, "n"), numbers(records, "h"), units)
    return [replace(each, name=f"d{each.name[0]}") for each in moves]


def precision_sheet(records: Sequence[Any], units: Units) -> list[Column]:
    """Lay out records that have sds and an `ellipse`."""
    return precision_columns(lambda name: numbers(records, name.replace("ellipse_", "ellipse.")), units)
