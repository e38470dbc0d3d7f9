"""Every list of points that trigpoint writes is tomorrow's control, and a file's ending means one format."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from report.jobs import troubled

import trigpoint
from trigpoint.formats.trig.writer import job_text
from trigpoint.model.kinds import Role
from trigpoint.model.units import AXES
from trigpoint.report.output import WRITERS, writer_for

HEADED = ["out.csv", "out.excel.csv", "out.xlsx"]  # these state their own unit and axes
LISTS = [*HEADED, "out.pnezd", "out.pnezd.csv", "out.penzd.txt", "out.gsi"]
UNITS = [f"axes {axes}\nlengths {unit}" for axes, unit in zip(AXES, ["m", "usft", "ft"] * 3, strict=False)]
PLANE = """
fix "=A1" -5000.25 700.5 0
fix B -5100 900 4
station "=A1"
vector 007 30 70 -2 sd=3mm
vector B -99.751 199.502 4.001 sd=3mm
vector FLAT 10 20 sd=3mm
station 007
azimuth SHOT 30
distance SHOT 80
dh SHOT 1
describe SHOT iron pin, bent
"""
TARGET = 'fix "=A1" 2400000.25 700700.5 10\nfix B 2399900.5 700900 14\nfix 007 2400030.25 700770.5 8\n'
GEODETIC = Path(__file__).parents[2] / "examples/gnss-and-sights.trig"


@cache
def result_of(task, units, geodetic=False):
    if geodetic:
        job = trigpoint.parse(GEODETIC.read_text(encoding="utf-8"))
        result = trigpoint.adjust(trigpoint.parse(in_units(job, units)))
        common = (result.points[name] for name in "ABC")
        target = "\n".join(f"fix {each.id} e={each.e - 6e5} n={each.n - 5e6} h={each.h}" for each in common)
    else:
        result, target = trigpoint.adjust(trigpoint.parse(units + PLANE)), TARGET
    return result if task == "adjust" else trigpoint.transform(result, trigpoint.parse(f"{units}\n{target}"))


def in_units(job, units):
    return job_text(replace(job, units=trigpoint.parse(f"{units}\npoint P").units))


def assert_is_control(result, path, lines):
    table = result.points.columns
    placed = ~np.isnan(table["e"])
    names = table["id"][placed].tolist()
    # What an instrument has recorded is held only when it is named.
    job = trigpoint.read(path, settings=lines, fix=names if path.suffix == ".gsi" else ())
    rows = [job.points.index[name] for name in names]
    expected = np.column_stack([table[axis][placed] for axis in "enh"])
    assert len(names) > 3 and job.points.given[rows] == pytest.approx(expected, abs=6e-5, rel=0, nan_ok=True)
    assert (job.points.role[rows][~np.isnan(expected)] == Role.FIXED).all()
    assert not len(job.observations) and all(each.severity == "info" for each in job.notes)


@pytest.mark.parametrize("name", LISTS)
@pytest.mark.parametrize("task", ["adjust", "transform"])
@pytest.mark.parametrize(
    ("units", "geodetic"), [*((each, False) for each in UNITS), *((each, True) for each in UNITS[:3])]
)
def test_a_list_comes_back_with_the_same_coordinates(written, name, task, units, geodetic):
    result = result_of(task, units, geodetic)
    path = written(result, name)
    assert_is_control(
        result, path, [*units.splitlines(), *["crs EPSG:25832"] * (geodetic and task == "adjust")]
    )
    if name in HEADED:
        assert_is_control(result, path, [])


@pytest.mark.parametrize("name", [*HEADED, "out.gsi"])
def test_a_list_of_levels_comes_back(written, name):
    result = trigpoint.adjust(trigpoint.parse("fix BM h=10 sd=2mm\nstation BM\ndh P 1.25\ndh P 1.251"))
    job = trigpoint.read(written(result, name), fix=["BM", "P"] if name == "out.gsi" else ())
    point = job.points.index["P"]
    assert (job.points.given[point, 2], job.points.role[point, 2]) == (pytest.approx(11.2505), Role.FIXED)


def test_the_ending_tells_the_order_whatever_else_the_name_holds(written):
    result = result_of("adjust", "")
    assert_is_control(result, written(result, "from-pnezd.penzd.csv"), [])


@pytest.mark.parametrize("name", HEADED)
def test_suspect_points_are_not_held_in_silence(written, name):
    result = troubled()
    (warning,) = (each for each in trigpoint.read(written(result, name)).notes if each.severity == "warning")
    assert all(each.id in warning.message for each in result.points if each.status == "suspect")


def test_a_sheet_that_the_user_adds_to_a_workbook_is_read(written):
    book = openpyxl.load_workbook(path := written(result_of("adjust", ""), "out.xlsx"))
    sheet = book.create_sheet("Tuesday")
    sheet.append(["station", "target", "distance"])
    sheet.append(["007", "NEW", 12.5])
    book.save(path)
    assert trigpoint.read(path).observations.value.tolist() == [12.5]


@pytest.mark.parametrize("kind", WRITERS)
def test_an_ending_gives_its_own_format_or_is_refused(kind):
    for ending in {each for known in WRITERS.values() for each in known}:
        if ending in WRITERS[kind]:
            assert WRITERS[kind][ending].endswith(f":{writer_for(kind, f'x{ending}').__name__}")
        elif ending in (".observations.csv", ".relative.csv", ".velocities.csv") and ".csv" in WRITERS[kind]:
            assert writer_for(kind, f"x{ending}") is writer_for(
                kind, "x.csv"
            )  # as release 2 took such a name
        else:
            with pytest.raises(trigpoint.InputError, match="end it in"):
                writer_for(kind, f"x{ending}")
