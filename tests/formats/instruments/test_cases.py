"""Small raw files, each with one thing that a working day holds besides its sights, and their right coordinates."""

from pathlib import Path

import pytest
from formats.survey import job_of, notes_of, rows_of

import trigpoint

CASES = Path(__file__).parent / "cases"
Q1, W1 = {"Q1": (225, 600, 10)}, {"W1": (1050, 2000, 100)}


def adjusted(name, *more, fix="", free=False):
    job = trigpoint.read(CASES / name, *(CASES / each for each in more), fix=fix.split())
    return trigpoint.adjust(job, free=free)


def place(result, name):
    point = result.points[name]
    return point.e, point.n, point.h


@pytest.mark.parametrize(
    ("name", "fix", "expected"),
    [
        ("zeroed-backsights.sdr", "HILL", {"GATE": (1000, 2060, 100), "W2": (980, 2060, 100)} | W1),
        ("feature-code-20.gsi", "PIER", {"33": (500, 760, 40)}),
        ("scale-and-height.rw5", "V1", {"TOP": (1173.1358, 2000, 600)}),
        ("mc-prism-twice.sdr", "HILL", W1),
        ("mc-curvature-twice.sdr", "HILL", {"W1": (1800, 2000, 100)}),
        ("sdr2x-curvature.sdr", "0021", {"0022": (1800, 2000, 100.0432)}),
        ("short-word-86.gsi", "DOCK", Q1),
        ("sixty-seconds.gsi", "DOCK", Q1),
        ("no-unit-digit.gsi", "DOCK", Q1),
        ("fifteen-digits.gsi", "DOCK", Q1),
        ("decimal-point.gsi", "DOCK", Q1),
        ("stx-as-text.sdr", "HILL", W1),
        ("gnss-control.rw5", "K1 K2", {"9": (1040, 2000, 500)}),
        ("angle-only-backsight.sdr", "HILL", W1),
        ("backsight-named-as-station.sdr", "HILL", W1),
        ("two-oriented-stations.gsi", "FS1 FS2", {"71": (100, 120, 10), "72": (230, 150, 12)}),
        ("keyed-azimuth-11tp.sdr", "HILL", {"W0": (1000, 2070, 100)} | W1),
        ("resection-in-notes.sdr", "K1 K2", {"FS": (1000, 2000, 100), "W1": (1000, 1950, 100)}),
    ],
)
def test_a_case_gives_its_coordinates_and_a_complete_job(name, fix, expected):
    result = adjusted(name, fix=fix)
    for point, position in expected.items():
        assert place(result, point) == pytest.approx(position, abs=2e-4)
    assert not [finding for finding in result.findings if finding.severity == "error"]
    assert "undetermined" not in {point.status for point in result.points}
    assert not {"reduced-sights"} & {f.code for f in result.findings if not name.startswith("mc-")}


@pytest.mark.parametrize(
    ("files", "fix", "expected"),
    [
        ("leica-ppm.xml", "A B", {"P": (2000.04, 1000, 100)}),
        ("no-direction-unit.xml", "A", {"P": (1000, 900, 100)}),
        ("two-documents.xml", "K1 K2", {"N1": (840, 500, 19.6)}),
        ("m5-unnamed.dat", "A", {"B": (None, None, 100.8)}),
        ("m5-error-flag.dat", "A", {"B": (None, None, 100.8)}),
        ("line-a.gsi line-b.gsi", "BMA BMB", {"PA": (None, None, 50.75), "PB": (None, None, 119.1996)}),
    ],
)
def test_all_that_a_file_states_is_acted_on(files, fix, expected):
    result = adjusted(*files.split(), fix=fix)
    for point, position in expected.items():
        assert place(result, point) == pytest.approx(position, abs=1e-4)
    assert "error" not in {finding.severity for finding in result.findings}


@pytest.mark.parametrize(
    ("name", "code", "point"),
    [("m5-error-flag.dat", "skipped", "X"), ("cut-short.rw5", "cut-short", "1005")],
)
def test_a_record_that_cannot_be_trusted_is_left_out_with_a_warning(name, code, point):
    job = trigpoint.read(CASES / name)
    assert notes_of(job, code, "warning") and point not in job.points.index


def test_an_unstated_unit_of_directions_is_told():
    text = (CASES / "no-direction-unit.xml").read_text()
    assert "radians" in notes_of(job_of(text), "assumed-unit", "warning")
    job = job_of(text.replace("3.14159265", "180"))
    assert "decimal degrees" in notes_of(job, "assumed-unit", "info")
    assert rows_of(job)[0] == ("azimuth", "A-P", 200)


def test_two_gsi_blocks_on_one_line():
    job = trigpoint.read(CASES / "two-blocks-one-line.gsi", settings=["fix 700 0 0 0", "fix 11 0 100"])
    assert place(trigpoint.adjust(job), "12")[:2] == pytest.approx((25.377, 43.081), abs=1e-3)


def test_a_levels_closing_record_closes_its_loop():
    result = adjusted("quick-close.gsi", fix="BMA")
    assert {point.id for point in result.points} == {"BMA", "1", "2"}
    assert sum(each.residual for each in result.observations) == pytest.approx(0.04)
    assert "error" in {finding.severity for finding in result.findings}


@pytest.mark.parametrize(("height", "told"), [("04996000", False), ("04995000", True)])
def test_a_closing_record_with_another_height_leaves_the_line_open(height, told):
    job = job_of((CASES / "quick-close.gsi").read_text().replace("514.28+05000000", f"514.28+{height}"))
    assert "3" in job.points.index and bool(notes_of(job, "not-applied")) == told


def test_lines_that_share_one_section_by_chance_stay_apart():
    points = adjusted("line-a.gsi", "line-b.gsi", fix="BMA").points
    assert points["PA"].h == pytest.approx(50.75)
    assert points["BMB"].status == points["PB"].status == "undetermined"
    points = adjusted("level-chance-merge.gsi", free=True).points
    assert [points[name].h - points["A"].h for name in "BC"] == pytest.approx([0.55, 0.5906], abs=1e-5)


def test_three_days_of_clean_levelling_whose_numbers_restart():
    result = adjusted("change-points/job.trig")
    assert len(result.points) == 182 + 2 and result.points["C"].h == pytest.approx(100.4, abs=1e-3)
    assert "error" not in {finding.severity for finding in result.findings}


def test_change_points_that_restart_in_each_line_are_different_points():
    result = adjusted("level-change-points.gsi", fix="OAK")
    heights = {point.id: point.h for point in result.points}
    assert heights["ELM"] == pytest.approx(51.4998, abs=1e-5)
    assert (heights["1"], heights["1~2"]) == pytest.approx((50.4, 51.0), abs=1e-3)
    assert not [finding for finding in result.findings if finding.severity == "error"]


def test_a_feature_code_with_empty_words_is_no_station():
    job = trigpoint.read(CASES / "feature-code-2.gsi")
    sights = {job.points_of(row) for row in range(len(job.observations))}
    assert sights == {("STATION1", "11"), ("STATION1", "12"), ("STATION2", "13"), ("STATION2", "14")}
    assert [job.points.description[job.points.index[name]] for name in ("11", "12")] == ["2", "7"]


def test_wildsoft_codes_give_target_heights():
    result = adjusted("wildsoft-codes.gsi", "wildsoft-control.csv", free=True)
    assert (result.points["61"].h, result.points["62"].h) == pytest.approx((20.25, 19.55), abs=1e-4)
    assert any("`codes wildsoft`" in finding.message for finding in result.findings)


def test_liscad_codes_give_one_station_and_its_heights():
    result = adjusted("liscad-codes.gsi", free=True)
    assert {point.id for point in result.points} == {"MILL", "41", "42"}
    rises = [result.points[name].h - result.points["MILL"].h for name in ("41", "42")]
    assert rises == pytest.approx([0.25, -0.45], abs=1e-4)
    assert any("`codes liscad`" in finding.message for finding in result.findings)
