"""Each file is read back without the library that wrote it, where that is within reach."""

import csv
import json
import math
import re
import shutil
import subprocess
import zipfile

import ezdxf
import pandas
import pyproj
import pytest
from report.jobs import CONTROL, NEW, network, troubled, unsettled

import trigpoint


@pytest.fixture(scope="module")
def result():
    return trigpoint.adjust(network())


def position(result, name):
    point = result.points[name]
    return pytest.approx([point.e, point.n, point.h], abs=6e-5)


def entities(path):
    """DXF is pairs of lines: a group code and its value."""
    lines = path.read_text(encoding="latin-1").splitlines()
    found = []
    start = lines.index("ENTITIES") + 1
    for code, value in zip(map(int, lines[start::2]), lines[start + 1 :: 2], strict=True):
        if value == "ENDSEC":
            break
        if code == 0:
            found.append({})
        found[-1][code] = value
    return found


def test_xlsx_keeps_names_as_text_and_figures_as_numbers(result, written):
    path = written(result, "out.xlsx")
    sheets = pandas.read_excel(path, sheet_name=None, dtype=object)
    points = sheets["Points"].set_index("id")
    assert list(points.index) == [*CONTROL, *NEW]
    assert points.loc["007", ["east_m", "north_m", "height_m"]].tolist() == position(result, "007")
    assert sheets["Observations"]["value"].tolist() == pytest.approx(
        [each.value for each in result.observations]
    )
    with zipfile.ZipFile(path) as book:
        assert not any(re.search(rb"<f[ >]", book.read(name)) for name in book.namelist())


def test_xlsx_marks_what_failed(written, monkeypatch):
    import openpyxl

    book = openpyxl.load_workbook(written(troubled(), "out.xlsx"))
    assert book["Summary"]["B1"].value.startswith("FAILED")
    marked = {name: [row for row in book[name].rows if row[0].fill.patternType] for name in book.sheetnames}
    statuses = {row[0].value: row[2].value for row in marked["Points"]}
    assert statuses == {"=A1": "suspect", "007": "suspect", "-1,5": "suspect", "LOST": "undetermined"}
    assert [(row[0].value, row[15].value) for row in marked["Observations"]] == [("slope", "suspect")]
    row = list(openpyxl.load_workbook(written(unsettled(monkeypatch), "out.xlsx"))["Points"].rows)[-1]
    assert row[2].value == "not-converged" and row[3].fill.patternType


def test_xlsx_goes_on_in_another_sheet(result, written, monkeypatch):
    monkeypatch.setattr("trigpoint.report.export.xlsx.MOST_ROWS", 40)
    sheets = pandas.read_excel(written(result, "out.xlsx"), sheet_name=None)
    assert (len(sheets["Observations"]), len(sheets["Observations 2"])) == (40, 5)


def test_geojson_of_a_local_job(result, written):
    document = json.loads(written(result, "out.geojson").read_text())
    assert "not WGS 84" in document["positions"]
    for feature, name in zip(document["features"], [*CONTROL, *NEW], strict=True):
        assert feature["properties"]["id"] == name
        assert feature["geometry"]["coordinates"] == position(result, name)


@pytest.mark.parametrize(
    ("code", "settings", "origin"),
    [(2154, "", (700e3, 6600e3)), (31467, "axes ne", (5400e3, 3500e3)), (2232, "lengths usft", (3e6, 1.5e6))],
)
def test_geojson_is_in_wgs84(written, code, settings, origin):
    job = trigpoint.parse(
        f"crs {code}\n{settings}\nfix A {origin[0]} {origin[1]} 9\nstation A\nazimuth N 9\ndistance N 9"
    )
    feature = json.loads(written(trigpoint.adjust(job), "out.geojson").read_text())["features"][0]
    latitude, longitude, _ = pyproj.Transformer.from_crs(pyproj.CRS(code).to_3d(), 4979).transform(*origin, 9)
    assert feature["geometry"]["coordinates"] == pytest.approx([longitude, latitude], abs=1e-9)


def test_geojson_gives_failed_points_no_place(written, monkeypatch):
    for result, status in ((troubled(), "undetermined"), (unsettled(monkeypatch), "not-converged")):
        feature = json.loads(written(result, "out.geojson").read_text())["features"][-1]
        assert (feature["geometry"], feature["properties"]["status"]) == (None, status)


def test_dxf(result, written):
    path = written(result, "out.dxf")
    assert not ezdxf.readfile(path).audit().has_errors
    found = entities(path)
    layer = {name: [each for each in found if each[8] == name] for name in {each[8] for each in found}}
    assert [each[1] for each in layer["LABELS"]] == [*CONTROL, *NEW]
    assert [float(layer["POINTS"][1][code]) for code in (10, 20, 30)] == position(result, "007")
    assert (len(layer["CONTROL"]), len(layer["SIGHTS"])) == (3, 12)
    times = float(re.search(r"enlarged ([\d,]+)", layer["NOTES"][-1][1])[1].replace(",", ""))
    east, north, ratio = (float(layer["ELLIPSES"][1][code]) for code in (11, 21, 40))
    ellipse = result.points["007"].ellipse
    assert (math.hypot(east, north) / times, ratio) == pytest.approx((ellipse.a, ellipse.b / ellipse.a))
    assert math.atan2(east, north) * 200 / math.pi == pytest.approx(ellipse.azimuth)


def test_dxf_shows_what_failed_and_reads_no_codes_in_names(written, monkeypatch):
    found = entities(written(troubled(), "out.dxf"))
    assert sum(each[8] == "SUSPECTS" for each in found) == 1
    assert sum(each[8] == "SUSPECT_POINTS" for each in found) == 3
    assert any("not drawn: LOST" in each.get(1, "") for each in found)
    names = {"%%d": (1100, 2200, 5), "a^J\\U+0041é": (1300, 2300, 6)}
    labels = [
        each[1]
        for each in entities(written(trigpoint.adjust(network(names)), "out.dxf"))
        if each[8] == "LABELS"
    ]
    assert labels[3:] == ["%%%%%%d", "a^ J\\U+005CU+0041é"]
    found = entities(written(unsettled(monkeypatch), "out.dxf"))
    assert [each.get(1) for each in found if each[8] == "FAILED"] == [None, "N (not-converged)"]
    assert not any(each[8] in ("POINTS", "ELLIPSES") for each in found)


def test_pnezd_and_penzd(result, written):
    for ending, order in (("pnezd", (2, 1, 3)), ("penzd.csv", (1, 2, 3))):
        rows = list(csv.reader(written(result, f"out.{ending}").read_text().splitlines()))
        assert [row[0] for row in rows] == ["A", "B", "C", "'=A1", "007", "'-1,5"]
        assert [float(rows[4][column]) for column in order] == position(result, "007")
        assert rows[1][3:] == ["0.0000", "fixed"]


def test_gsi(result, written):
    lines = written(result, "out.gsi").read_bytes().decode().split("\r\n")
    assert lines[0] == (
        "*110001+000000000000000A 81..16+0000000010000000 82..16+0000000020000000 "
        "83..16+0000000000500000 71....+00000000000fixed "
    )
    words = [lines[4][start : start + 23] for start in range(1, 97, 24)]
    assert words[0][7:].strip() == "007"
    assert [int(word[6:]) / 1e4 for word in words[1:]] == position(result, "007")
    with pytest.raises(trigpoint.InputError, match="cannot hold the name of Église"):
        written(trigpoint.adjust(network({"Église": (1100, 2200, 5)})), "out.gsi")


@pytest.mark.parametrize("name", ["out.pnezd", "out.gsi"])
def test_lists_leave_out_what_failed_and_mark_what_is_suspect(written, monkeypatch, name):
    text = written(troubled(), name).read_text()
    assert "LOST" not in text and text.count("suspect") == 3 and "checked" not in text
    assert len(written(unsettled(monkeypatch), name).read_text().splitlines()) == 2


@pytest.mark.skipif(not shutil.which("ogr2ogr"), reason="GDAL is not installed")
@pytest.mark.parametrize(
    "words",
    [
        ("Église", "Müller", "°"),
        ("Église", "Křížek", "Łódź"),
        ("Église", "Křížek", "Нивелир № 5 {測量} " * 3 + "é"),
    ],
)
def test_gdal_reads_accented_names_back(written, words):
    names = {words[0]: (1100, 2200, 5), words[1]: (1300, 2300, 6)}
    path = written(trigpoint.adjust(network(names, extra=f"describe A {words[2]}")), "out.dxf")
    assert not ezdxf.readfile(path).audit().has_errors
    read = subprocess.check_output(["ogr2ogr", "-f", "GeoJSON", "/vsistdout/", path])
    assert set(words) <= {each["properties"].get("Text") for each in json.loads(read)["features"]}


def test_descriptions_reach_every_output(written):
    extra = "describe A =old pin, bent\ndescribe 007 MH près du mur"
    result = trigpoint.adjust(network(slip=0.08, extra=extra))
    result.points.columns["status"][3:] = "suspect"
    for name in ("out.csv", "out.txt", "out.html", "out.geojson", "out.json"):
        text = written(result, name).read_text(encoding="utf-8")
        assert "=old pin, bent" in text and "MH près du mur" in text
    assert pandas.read_excel(written(result, "out.xlsx"), "Points")["description"][0] == "=old pin, bent"
    drawn = [each[1] for each in entities(written(result, "out.dxf")) if each[8] == "DESCRIPTIONS"]
    assert drawn == ["=old pin, bent", "MH près du mur"]
    rows = csv.reader(written(result, "out.pnezd").read_text(encoding="utf-8").splitlines())
    assert [row[4:] for row in rows][:5] == [
        ["'=old pin, bent"],
        ["fixed"],
        ["fixed"],
        ["suspect"],
        ["MH près du mur (suspect)"],
    ]
    assert "71....+000000000suspect 72....+00MH_pres_du_mur " in written(result, "out.gsi").read_text()
