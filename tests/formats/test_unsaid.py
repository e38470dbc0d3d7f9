"""What a table, a STAR*NET file or an XML file states is used, or is harmless, or is told."""

import gzip
import math
from pathlib import Path

import pytest
from formats.gnss.marks import position
from formats.samples import samples
from formats.survey import job_of, notes_of, point_of, refusal_of
from formats.tables.test_tables import xlsx

import trigpoint
from trigpoint.formats.files import loading
from trigpoint.formats.trig.writer import job_text

CASES = Path(__file__).parent / "unsaid"
SAMPLES = samples()
PLACE = "point Far lat=-33.45 lon=-70.66\n"


def warnings_of(job):
    return " ".join(note.message for note in job.notes if note.severity == "warning")


def adjusted(result, name, *axes):
    columns = result.points.columns
    return [columns[axis][columns["id"].tolist().index(name)] for axis in axes]


# Tables


def test_flags_make_a_point_new():
    job = trigpoint.read(CASES / "flags-points.csv", CASES / "flags-dh.csv")
    assert not warnings_of(job) and adjusted(trigpoint.adjust(job), "N1", "h") == pytest.approx([51.0])


@pytest.mark.parametrize(
    ("headings", "cells", "roles"),
    [
        ("fixed_e,fixed_n,fixed_h", "false,FALSE,true", "NNF"),
        ("Fix East,Fix North,Fix Elevation", "1,0,0", "FNN"),
        ("E fixed,N fixed,Z fixed", ",x,x", "NFF"),
        ("fix_e,fix_n,fix_h", "1,1,0", "FFN"),
        ("FixE,FixN,FixH", "0,0,1", "NNF"),
        ("Status fix_xy,Status fix_z", "no,yes", "NNF"),
        ("Fixe", "non", "NNN"),
        ("FixXY,FixZ", "yes,no", "FFN"),
        ("hold horizontal,hold vertical", "N,Y", "NNF"),
        ("FixH,FixV", "T,F", "FFN"),
        ("Lage fest,Höhe fest", "ja,nein", "FFN"),
        ("free_plan,free_height", "yes,no", "NNF"),
        ("fix_en,fix_h", "!,*", "FFN"),
        ("is_fixed", "false", "NNN"),
        ("Constraint", "free", "NNN"),
        ("Locked", "no", "NNN"),
        ("free", "1", "NNN"),
        ("fix", "xy", "FFN"),
        ("fixed", "Z", "NNF"),
        ("role,fixed_xy", "datum,no", "NND"),
    ],
)
def test_columns_that_say_what_is_fixed(headings, cells, roles):
    job = job_of(f"id,east,north,height,{headings}\nA,1,2,3,{cells}\n")
    assert point_of(job, "A") == ((1, 2, 3), roles) and not warnings_of(job)


def test_flags_follow_the_axes_and_serve_latitudes():
    assert point_of(job_of("id,x,y,fix_x,fix_y\nA,1,2,1,0\n", axes="ne"), "A") == ((2, 1, None), "NFN")
    job = job_of("id,lat,lon,ellipsoidal height,fix_lat,fix_lon,fix_h\nA,47.1,8.2,540,yes,yes,no\n")
    assert point_of(job, "A")[1] == "FFN"
    assert "only some" in warnings_of(job_of("id,east,north,height,fix_h\nA,1,2,3,no\n"))
    assert "fixed, free or false" in refusal_of("id,east,north,fix_xy\nA,1,2,F\n")


@pytest.mark.parametrize(
    ("heading", "cells", "matters"),
    [
        ("Anything", ("true", "false"), True),
        ("Anything", ("0", "1"), True),
        ("Anything", ("fixed", "free"), True),
        ("not fixed xy", ("yes", "no"), True),
        ("type", ("F", "N"), True),
        ("units", ("ft", "ft"), True),
        ("units", ("m", "m"), False),
        ("Layer", ("control", "control"), False),
        ("Monument", ("brass bolt", "nail"), False),
    ],
)
def test_an_unused_column_of_switches_is_a_warning(heading, cells, matters):
    job = job_of(f"id,east,north,height,{heading}\nA,1,2,3,{cells[0]}\nB,4,5,6,{cells[1]}\n")
    assert heading in notes_of(job, "skipped", "warning" if matters else "info")


def test_a_column_that_switches_readings_off_is_not_passed_over():
    assert "Enabled" in warnings_of(job_of("from,to,dh,Enabled\nA,B,1.001,yes\nA,B,1.502,no\n"))


def test_spaces_within_headings_and_names():
    job = trigpoint.read(CASES / "spaces-in-names.csv")
    assert job.points.id.tolist() == ["Old church pillar", "New bolt by the bridge (north side)"]
    text = (CASES / "spaces-in-names.csv").read_text().replace("Mark name", "Odd name")
    assert "(in" not in refusal_of(text).replace("(in degrees)", "")


def test_notes_beside_a_book():
    job = trigpoint.read(CASES / "notes-beside-book.xlsx", fix=["A"])
    assert notes_of(job, "skipped", "info") and not warnings_of(job)
    result = trigpoint.adjust(job)
    assert adjusted(result, "P", "h") + adjusted(result, "B", "h") == pytest.approx([100.3, 100.6])
    assert "cells under" in refusal_of("id,east,north\nA,1.5,2.5,,7.25\n")


@pytest.mark.parametrize(
    ("text", "matters"),
    [
        ("Instrument height: 1.55", True),
        ("Prism constant,-30", True),
        ("Scale factor 0.9996", True),
        ("Prism constant: 0", False),
        ("Job 1234 of 12.03.2024", False),
    ],
)
def test_a_value_above_or_beside_the_sights(text, matters):
    header, row = "station,target,zenith_gon,slope", "A,B,99.5,100.25"
    for table in (f"{text}\n{header}\n{row}\n", f"{header}\n{row},,{text}\n"):
        assert bool(notes_of(job_of(table), "not-applied", "warning")) == matters


def test_a_level_with_no_reading_is_told():
    assert "no staff reading" in warnings_of(job_of("Point,BS,FS,RL\nA,1.5,,100\nB,,0.9,100.6\nC,,,105\n"))


@pytest.mark.parametrize(
    ("units", "size"), [(("-", "-", "ft"), 0.3048), (("[-]", "–", "[mm]"), 0.001), (("---", "---", "---"), 1)]
)
def test_a_row_of_dashes_is_no_station(units, size):
    job = job_of(xlsx(book=[("from", "to", "dh"), units, ("A", "B", 2.5)]))
    assert job.points.id.tolist() == ["A", "B"] and job.observations.value == pytest.approx([2.5 * size])


# STAR*NET


def test_aliases_are_one_point():
    job = trigpoint.read(CASES / "alias.dat")
    assert job.points.id.tolist() == ["A", "B", "P"] and not warnings_of(job)
    assert adjusted(trigpoint.adjust(job), "P", "n", "e") == pytest.approx([0, 100], abs=2e-4)


def test_an_alias_holds_on_every_record_until_it_is_switched_off():
    text = ".2D\n.ALIAS NAME P Q\n.AL N R P\nC Q 1 2\nDB Q\nDN A 0-00-00\nDE\nTB Q\nT A 9-00-00 5\nTE B 9-00-00 Q\n"
    assert job_of(text).points.id.tolist() == ["R", "A", "B"]
    for end in ("OFF", "CLEAR"):
        job = job_of(f"{text}.ALIAS {end}\nD A-Q 5\n")
        assert "Q" in job.points.index and "points of their own" in warnings_of(job)
    assert "already an alias" in refusal_of(f"{text}.ALIAS NAME S Q\n")


def test_fix_and_float():
    job = job_of(".FIX A W\nC A 1 2\nC B 3 4 5 ! ! !\nC W 6 7 .01 .01\nD A-B 5\n.FLOAT B\n")
    assert [point_of(job, name)[1] for name in "ABW"] == ["FFN", "NNN", "FFN"]
    assert job.observations.off.tolist() == [True, True, False] and ".FLOAT" in warnings_of(job)
    assert "'ON' has none" in refusal_of("C A 1 2\nD A-B 5\n.FIX ON\n")


@pytest.mark.parametrize(
    ("options", "extent", "sd"),
    [
        (".LWEIGHT 1.5", 4000, 0.003),
        (".LW 0.0015", 4000, 0.003),
        (".UNITS FeetInt\n.LW LENGTH 0.01", 4 * 5280, 0.02 * 0.3048),
        (".LWEIGHT TURNS 0.001", 9, 0.003),
        (".LWEIGHT 1.5\n.LWEIGHT", 4000, math.nan),
    ],
)
def test_the_weight_of_levels(options, extent, sd):
    job = job_of(f"{options}\nL A-B 1.5 {extent}\nL B-C 1 {extent} 0.5\n")
    assert job.observations.sd[0] == pytest.approx(sd, nan_ok=True) and job.observations.sd[1] > 0.1
    assert "names no unit" in warnings_of(job)


@pytest.mark.parametrize("errors", ["0.004 0.004 0.004", "! ! !", ""])
@pytest.mark.parametrize("settings", [["crs EPSG:26918"], []])
def test_geocentric_control(errors, settings):
    text = (CASES / "geocentric-control.gps").read_text().replace("0.004 0.004 0.004", errors)
    result = trigpoint.adjust(job_of(text, settings=settings))
    assert position(result, "77") == pytest.approx([1236800, -4696600, 4120425], abs=1e-4, rel=0)


def test_an_unknown_key_of_a_project(tmp_path):
    (tmp_path / "a.dat").write_text("D A-B 5\n")
    keys = "[Adjustment]\nmaximum_iterations 10\nnew_switch 0\nnew_factor 1.5\n"
    (tmp_path / "a.snproj").write_text(f'*STAR*NET 3\n{keys}[DataFileList]\n3 "a.dat"\n')
    assert notes_of(trigpoint.read(tmp_path / "a.snproj"), "skipped").endswith("the option new_factor (1).")


def test_one_vector_of_a_g_file():
    job = trigpoint.read(CASES / "one-vector.gfile")
    assert "baseline 0001 0002 1000 2000 -500 " in job_text(job)
    with pytest.raises(trigpoint.InputError, match="no point has a position on the earth"):
        trigpoint.adjust(job)


# Any format


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("gvx", "<DX>", "<ODD>1</ODD><DX>"),
        ("gvx", "<GNSS_VECTOR", '<GNSS_VECTOR ODD="1"'),
        ("dynaml", "<Total>", "<ODD>1</ODD><Total>"),
        ("dynaml", "<SigmaXX>", "<ODD>1</ODD><SigmaXX>"),
        ("gama-g3", "<dx>", "<ODD>1</ODD><dx>"),
        ("gama-g3", "<ellipsoid>", "<ODD/><ODD>1</ODD><ellipsoid>"),
        ("gama", "</obs>", 'ODD to="B" val="1.5"/></obs>'),
        ("tdef", "[General]\n", "[General]\nODD=1\n"),
        ("sinex", "+SOLUTION/ESTIMATE", "+ODD\n 1\n-ODD\n+SOLUTION/ESTIMATE"),
    ],
)
def test_what_no_reader_knows_is_a_warning(name, old, new):
    text, others = SAMPLES[name].decode(), [PLACE] * (name == "dynaml")
    assert not notes_of(job_of(text, *others), "skipped", "warning")
    assert "ODD" in notes_of(job_of(text.replace(old, new, 1), *others), "skipped", "warning")


@pytest.mark.parametrize(
    "text",
    [
        "id,east,north\nA,1,2\nA,1,3\n",
        "angles gon\nfix A 1 2\nfix A 1 3\n",
        ".3D\nC A 1 2 3 ! ! !\nC A 1 2 4 ! ! !\n",
        ".3D\nE A 3 !\nC A 1 2 4 ! ! !\n",
    ],
)
def test_a_point_given_twice_names_both_lines(text):
    assert refusal_of(text).startswith("1:3: point A is also given at 1:2")


@pytest.mark.parametrize("parts", [1, 3])
def test_a_gzip_beyond_the_limit_is_refused(monkeypatch, parts):
    monkeypatch.setattr(loading, "LARGEST_FILE", 2**18)
    monkeypatch.setattr(loading, "_CHUNK", 2**16)
    assert loading.unpacked(gzip.compress(b"a" * 2**18)) == b"a" * 2**18
    assert "more than the limit" in refusal_of(gzip.compress(b"a" * (2**19 // parts)) * parts)


def test_a_gzip_of_several_parts_is_refused_without_unpacking(monkeypatch):
    monkeypatch.setattr(loading, "LARGEST_FILE", 2**18)
    part = gzip.compress(b"a" * 2**16)
    assert loading.unpacked(part * 4) == b"a" * 2**18
    monkeypatch.delattr(loading, "_unpacking")
    assert "more than the limit" in refusal_of(part * 5)


@pytest.mark.parametrize(
    ("heads", "cells", "said"),
    [
        ("east,north,height,fixed_xy,fixed_h", "1,2,,yes,yes", True),
        ("east,north,height,fixed_xy,fixed_h", ",,3,yes,yes", True),
        ("east,north,height,fixed_xy,free_h", "1,2,,yes,no", True),
        ("east,north,height,fixed", "1,2,,z", True),
        ("east,north,height,fixed", ",,,yes", True),
        ("latitude,longitude,elevation,fixed_xy,fixed_h", "47.5,9.5,,yes,yes", True),
        ("east,north,height,fixed_xy,fixed_h", "1,2,,yes,no", False),
        ("east,north,height,fixed", "1,2,,yes", False),
        ("east,north,height,role", ",,3,fixed", False),
        ("east,north,height,role", ",,,new", False),
    ],
)
def test_a_blank_that_is_marked_as_held_is_said(heads, cells, said):
    whole = ",".join(["47.1", "9.1", "5", *cells.split(",")[3:]])
    job = job_of(f"id,{heads}\nA,{whole}\nB,{cells}\n")
    assert ("coordinate of B as held" in notes_of(job, "not-applied", "warning")) == said


def test_a_height_that_was_suspect_is_said_when_it_is_read_back():
    head = "id,role,east_m,north_m,height_m,ellipse_azimuth_gon,status,height_status\n"
    job = job_of(head + "A,new,1,2,3,4,checked,checked\nB,new,5,6,7,8,checked,suspect\n")
    assert "held: B." in notes_of(job, "control-list", "warning") and not notes_of(job, "skipped")


@pytest.mark.parametrize(("axes", "sign"), [("ne", 1), ("sw", -1)])
def test_a_gsi_list_that_counts_south_and_west_says_so(axes, sign):
    job = job_of("110001+0000000A 81..00+00001000 82..00+00002000 \n", f"axes {axes}\n", fix=["A"])
    assert tuple(point_of(job, "A")[0][:2]) == pytest.approx((sign, 2 * sign))
    assert ("`axes sw`" in notes_of(job, "assumed-axes")) == (sign < 0)
