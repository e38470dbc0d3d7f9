"""Whole columns must give exactly what the row reader gives."""

from dataclasses import fields

import numpy as np
import pytest

import trigpoint
from trigpoint.formats.tables import runs
from trigpoint.formats.tables.columns import HeadedTable

ROWS = 160


@pytest.fixture(autouse=True)
def _short_runs(monkeypatch):
    monkeypatch.setattr(runs, "SHORTEST_RUN", 100)


def table(header, row):
    rng = np.random.default_rng(1)
    return [header, *(row(n, *rng.uniform(1, 199, 3)) for n in range(ROWS))]


PLAIN = {
    "points": table(
        "id,e,n,h,role,code",
        lambda n, a, b, c: (
            f"P {n},{a:.3f},-{b:.3f},{f'{c:.2f}' * (n % 3 > 0)},{'new' * (n % 2)},{n % 4 or ''}"
        ),
    ),
    "no header": table("# PNEZD", lambda n, a, b, c: f"{n},{a:.3f},{b:.3f},{c:.3f},EP"),
    "decimal commas": table(
        "Punkt;Süd (ft);West;Höhe", lambda n, a, b, c: f"Ä{n};{a:.2f};{b:.2f};{c:.2f}".replace(".", ",")
    ),
    "plane": table(
        "station,target,direction_gon,distance,sd_direction_mgon,sd_distance_mm",
        lambda n, a, b, c: f"S{n // 5},T{n % 50},{a:.5f},{f'{b:.4f}' * (n % 2)},1,{n % 3 + 1}",
    ),
    "both faces": table(
        "Station\tSet\tHI\tTarget\tHT\tHz\tV\tSD\tCode",
        lambda n, a, b, c: "\t".join(
            (
                f"S{n // 16}" * (n % 16 == 0),
                f"{n // 8}" * (n % 8 == 0),
                f"1.{n // 4}" * (n % 4 == 0),
                f"T{n // 2}",
                "1.8",
                f"{n // 2 * 0.37 + n % 2 * 200:.4f}",
                f"{(99, 301)[n % 2] + a / 1e3:.4f}",
                f"{b:.3f}",
                f"c{n % 7}",
            )
        ),
    ),
    "levels": table(
        "from,to,dh,length_km", lambda n, a, b, c: f"B{n},B{n + 1},{a - b:.4f},{c:.2f}" + "\n" * (n % 90 == 0)
    ),
    "long": table(
        "kind,from,to,value,sd",
        lambda n, a, b, c: (
            f"{('direction', 'distance', 'dh')[n % 3]},S{n // 9},T{n},{a:.4f},{('0.001', '2mm', '')[n % 3]}"
        ),
    ),
}


def outcome(lines):
    try:
        job = trigpoint.parse("\n".join(lines))
    except trigpoint.InputError as error:
        return str(error)
    parts = job.points, job.observations, job.setups
    columns = {
        f"{type(each).__name__}.{f.name}": repr(getattr(each, f.name).tolist())
        for each in parts
        for f in fields(each)
    }
    return columns | {"notes": job.notes, "units": job.units}


def by_rows(lines, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(runs, "SHORTEST_RUN", 10**9)
        return outcome(lines)


@pytest.mark.parametrize("name", [*PLAIN, "points plane"])
def test_plain_tables_are_read_without_their_rows(name, monkeypatch):
    lines = PLAIN.get(name) or [line for each in name.split() for line in PLAIN[each]]
    expected = by_rows(lines, monkeypatch)
    monkeypatch.delattr(HeadedTable, "each_row")
    assert isinstance(expected, dict) and outcome(lines) == expected


@pytest.mark.parametrize("name", PLAIN)
def test_any_odd_cell_or_line_gives_what_the_row_reader_gives(name, monkeypatch):
    rng, lines = np.random.default_rng(2), PLAIN[name]
    delimiter = next(each for each in "\t;," if each in lines[1])
    odd = [
        "",
        "-",
        "0",
        "x",
        " 1.5",
        "1e2",
        "1,5",
        "12-30-00",
        "idem",
        "'=A",
        "T3",
        "weighted",
        "2m",
        "350.0",
    ]
    for trial in range(30):
        changed, at = list(lines), int(rng.choice([30, 61, 100, ROWS - 9, ROWS]))
        cells = changed[at].rstrip("\n").split(delimiter)
        cells[rng.integers(len(cells))] = odd[rng.integers(len(odd))]
        whole = [lines[0], lines[at - 1], delimiter.join(["Total", *cells[1:]]), "# 12"]
        changed[at] = whole[trial] if trial < len(whole) else delimiter.join(cells)
        assert outcome(changed) == by_rows(changed, monkeypatch), changed[at]
