"""Columns of text joined without an object per cell, against Python's own formatting and `csv`."""

import csv
import io

import numpy as np
import pytest

from trigpoint.report.content.sheets import Column, texts
from trigpoint.report.export.cells import Cells, decimal_cells, joined
from trigpoint.report.export.csv_text import write_sheet


def strings(cells):
    return [cells.text[start : start + size].decode() for start, size in zip(*cells[1:], strict=True)]


@pytest.mark.parametrize("decimals", [0, 1, 2, 5, 10])
def test_decimals_are_those_of_pythons_format(decimals):
    rng = np.random.default_rng(decimals)
    halves = (rng.integers(-(10**6), 10**6, 3000) + 0.5) / 10**decimals
    values = np.r_[
        rng.normal(size=20_000) * 10 ** rng.uniform(-12, 18, 20_000),
        halves,
        np.nextafter(halves, 0),
        [0.0, -0.0, -1e-30, 9.999999999999, -99.99999999999, np.nan, np.inf, -np.inf, 1e308, 2.0**53],
    ]
    assert strings(decimal_cells(values, decimals)) == Column("", values, decimals=decimals).texts()
    assert strings(decimal_cells(np.full(2, np.nan), decimals)) == ["", ""]


@pytest.mark.parametrize("seed", range(30))
def test_rows_are_their_cells_in_turn(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 12))
    columns = [
        ["".join(rng.choice(list("aü\0€,"), rng.integers(0, longest))) for _ in range(count)]
        for longest in rng.choice([1, 3, 200], 5)
    ]
    parts = [Cells.of(columns[0]), b"<", b">", *map(Cells.of, columns[1:])]
    assert strings(joined(parts, count)) == [
        f"{first}<>{''.join(rest)}" for first, *rest in zip(*columns, strict=True)
    ]


def test_a_sheet_is_what_the_csv_module_writes():
    names = ["plain", "a,b", 'say "no"', "two\nlines", "cr\r", " padded ", None, "Žižkov", "-1"]
    sheet = [
        Column("id", texts(names), typed=True),
        Column("h", np.arange(9) / -3, "m", 2),
        Column("none, at all", texts([None] * 9)),
    ]
    written, expected = io.BytesIO(), io.StringIO()
    write_sheet(lambda rows: [each.take(rows) for each in sheet], 9, written)
    rows = zip([*names[:-1], "'-1"], (f"{-n / 3:z.3f}" for n in range(9)), [""] * 9, strict=True)
    csv.writer(expected).writerows([["id", "h_m", "none, at all"], *rows])
    assert written.getvalue().decode() == expected.getvalue()
