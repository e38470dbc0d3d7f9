"""M5, Nikon RAW, GTS-7, FBK, JobXML and LandXML: one survey in each, and then each format's own traps."""

import random

import pytest
from formats.instruments.writers import (
    ALL,
    NEW,
    as_jobxml,
    as_landxml,
    dini,
    m5_point,
    m5_record,
    nikon_header,
)
from formats.survey import TRUTH, assert_is_the_survey, job_of, notes_of, point_of, refusal_of, rows_of
from formats.test_saved_files import SAVINGS, damaged, gives_a_job

import trigpoint
from trigpoint.formats.trig.writer import job_text

GTS = "UNITS   M,G\nSTN     S,1.5,\n"
FBK = "UNITS METER GRAD\nSTN S 1.5\n"


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", NEW)
def test_a_format_is_recognised_and_read_however_it_was_saved(name, saving):
    job = job_of(SAVINGS[saving](NEW[name]()))
    assert job.sources[0].format == name
    assert_is_the_survey(job)


@pytest.mark.parametrize(("unit", "lengths"), [("gon", "ft"), ("dms", "ft"), ("deg", "m")])
@pytest.mark.parametrize("name", ["m5", "nikon", "gts7", "fbk", "landxml"])
def test_a_file_is_read_in_its_own_units(name, unit, lengths):
    unit = "gon" if (name, unit) == ("gts7", "deg") else unit
    job = job_of(NEW[name](unit, lengths), fix=["A", "P"])
    assert_is_the_survey(job)
    assert (job.units.angles, job.units.lengths) == (unit, lengths)
    assert point_of(job, "A")[0] == pytest.approx(TRUTH["A"], abs=1e-4)


@pytest.mark.parametrize("name", NEW)
def test_a_file_adjusts_to_the_truth_and_keeps_its_codes_through_a_job_file(name):
    job = job_of(job_text(job_of(NEW[name](), fix=["A", "P"])))
    point = trigpoint.adjust(job).points["Q"]
    assert (point.e, point.n, point.h) == pytest.approx(TRUTH["Q"], abs=2e-4)
    assert point.description == "CP"


SEEDS = {name: write() for name, write in ALL.items()} | {
    "dini": dini(
        ("A", "Z", 9), ("A", "Rb", 1.5), ("1", "Rf", 1), ("1", "Z", 9.5), ("7", "Rz", 2), ("1", "Rb", 1)
    )
    + dini(("B", "Rf", 2), ("B", "Rb", 1), ("1", "Rf", 1), ("1", "Rb", 1), ("A", "Rf", 2), line=2),
    "stationing": m5_record("TI", "KN STAT")
    + m5_point("0", "A", ("Hz", "10.0", "grd"), ("V1", "99.0", "grd"))
    + m5_record("TI", "", ("Om", "5.0", "grd"))
    + m5_point("1", "S", ("Y", "0.0", "m"), ("X", "0.0", "m"))
    + m5_record("TI", "POLAR")
    + m5_point("2", "", ("Tv", "0.1", "m"))
    + m5_point("2", "", ("SD", "9.0", "m"), ("Hz", "0.0", "grd"), ("V1", "100.0", "grd"))
    + m5_point("2", "", ("Y", "0.0", "m"), ("X", "9.1", "m"), ("Z", "0.0", "m")),
    "nikon faces": nikon_header()
    + "ST,S,,B,,1.5,50,50\nF1,B,1,9,0,99,1:00:00\nF1,T,1,9,5,99\nF2,T,1,9,205,301\nSS,T,1,9,5,99,1:00:00,x\n",
    "gts7 offsets": GTS
    + "XYZ 1,2,3\nBKB B,5,5\nXYZ 9,9,9\nBS B,1\nHV 5,99\nSS T,1\nHD 9,9,1\nOFFSET 1,1,1\nXYZ 1,1,1\n",
    "fbk bearings": FBK
    + "NE B 5.0 5.0\nAZ S B 50\nBS B 0\nBD T 10 2 9.0\nZD VD U 10 9.0 1\nDD V 5 9.0\nAD V 105 3.0\n",
}


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_text_gives_a_job_or_a_clear_error(name):
    chance = random.Random(f"raw {name}")
    assert gives_a_job(SEEDS[name])
    assert {gives_a_job(damaged(SEEDS[name], chance)) for _ in range(40)} == {True, False}


@pytest.mark.parametrize(
    ("text", "title"),
    [
        ("_'1_(_)1.500_+2_ ?+00010000m0900000+0100000d+00010000t60+00+00100_*_,1.500\n", "GTS-6"),
        ("00NMSC V10-70       000001-Jan-20 10:00 113111\n10NMJOB\n", "Trimble DC"),
        ("For R5|Adr 0001|KR       1|X        1.000 m   |Y        2.000 m   |\n", "R5"),
        ("HEADER\n\tVERSION 1.20\nEND HEADER\nDATABASE\n", "IDX"),
    ],
)
def test_a_known_format_that_is_not_read_is_refused_by_name(text, title):
    assert title in refusal_of(text) and "export the job as" in refusal_of(text)


def m5_sight(name, code, hz, slope=None):
    ranged = [("SD", f"{slope:.3f}", "m")] if slope else []
    return m5_point(name, code, *ranged, ("Hz", f"{hz:.4f}", "grd"), ("V1", "100.0000", "grd"))


def m5_station(*backsights):
    place = ("Y", "10.000", "m"), ("X", "20.000", "m"), ("Z", "5.000", "m")
    return m5_record("TI", "KN STAT") + "".join(backsights) + m5_point("S1", "S", *place)


def test_m5_backsights_are_turned_by_the_orientation_that_follows_them():
    text = m5_station(m5_sight("B", "A", 30)) + m5_record("TI", "", ("Om", "70.0000", "grd"))
    job = job_of("fix B 60 20", text + m5_record("TI", "POLAR") + m5_sight("T", "A", 200, 9), fix=["S1"])
    assert [row for row in rows_of(job) if row[0] == "direction"] == [
        ("direction", "S1-B", 100),
        ("direction", "S1-T", 200),
    ]
    assert len(job.setups) == 1 and job.points.description[job.points.index["T"]] == "A"


@pytest.mark.parametrize(
    ("tag", "place"), [("Tv", (10, 30.5)), ("Th", (10, 29.5)), ("Tl", (10.5, 30)), ("Tr", (9.5, 30))]
)
def test_m5_offsets_move_the_point_from_the_reflector(tag, place):
    text = (
        m5_station()
        + m5_record("TI", "POLAR")
        + m5_point("T", "", (tag, "0.500", "m"))
        + m5_sight("T", "", 0, 10)
    )
    point = trigpoint.adjust(job_of(text, fix=["S1"])).points["T"]
    assert (point.e, point.n, point.h) == pytest.approx((*place, 5))


def test_m5_names_and_codes_stand_where_the_header_says_and_may_touch():
    header = m5_record("TI", "", ("20", "1", ""), ("21", "13", ""), ("22", "1", ""))
    sight = m5_record(
        "PI1", "TWELVE_CHARSFENCE", ("SD", "9.0", "m"), ("Hz", "1.0", "grd"), ("V3", "-2.0", "grd")
    )
    job = job_of(header + sight)
    assert ("zenith", "STATION1-TWELVE_CHARS", 102) in rows_of(job)
    assert job.points.description[1] == "FENCE"


def test_a_dini_skips_rejected_readings_and_resumes_a_line():
    text = dini(
        ("A", "Z", 0), ("A", "Rb#", 9), ("A", "Rb", 1.5), ("P", "Rf", 1), ("P", "Z", 0.5), ("I", "Rz", 2)
    )
    text += m5_record("TO", "End-Line") + dini(
        ("C", "Z", 0), ("C", "Rb", 1), ("P", "Rf", 3), ("P", "Z", -2), line=2
    )
    text += m5_record("TO", "Cont-Line") + dini(("P", "Rb", 2), ("B", "Rf", 1), ("B", "Z", 1.5))
    job = job_of(text)
    assert rows_of(job) == [("dh", "A-P", 0.5), ("dh", "A-I", -0.5), ("dh", "C-P", -2), ("dh", "P-B", 1)]
    assert "3 heights" in notes_of(job, "recorded-check", "info")


@pytest.mark.parametrize("order", ["BFFB", "BFBF", "BBFF", "FBBF"])
def test_a_dini_set_up_with_four_readings_gives_two_differences(order):
    values = {"B": iter((1.5, 1.5002)), "F": iter((1.0, 1.0001))}
    readings = [("A" if each == "B" else "P", f"R{each.lower()}", next(values[each])) for each in order]
    job = job_of(dini(*readings, ("P", "Rb", 2), ("Q", "Rf", 1)))
    assert rows_of(job) == [("dh", "A-P", 0.5), ("dh", "A-P", 0.5001), ("dh", "P-Q", 1)]


def test_a_nikon_backsight_shows_the_bare_circle_where_the_other_sights_are_azimuths():
    sights = "ST,S,,B,,1.5,120,120\nF1,B,1,50,13,99,1:00:00\nF2,B,1,50,213.002,301,1:00:00\nSS,T,1,9,220,99,1:00:00,\n"
    directions = [row[2] for row in rows_of(job_of(nikon_header() + sights))[::3]]
    assert directions == [120, 120.002, 220]
    zeroed = job_of(
        nikon_header(HA_Raw_data="HA zero to BS") + "MP,S,,1,2,3,\nST,S,,B,,1.5,120,0\nSS,T,1,9,30,99,\n",
        fix=["S"],
    )
    assert ("azimuth", "S-T", 150) in rows_of(zeroed)


def test_nikon_means_deleted_sights_and_short_records():
    text = "ST,S,,,,1.5,0,0\nF1,T,1,9,10,99,1:00:00\nF2,T,1,9,210,301,1:00:00\nSS,T,1,9,10,99,1:00:00,PEG\n"
    job = job_of("Waiting\n" + nikon_header() + text + "*SS,U,1,9,77,99,1:00:00,\nCP,U,,1,9,20,99,WALL\n")
    assert [row[1:] for row in rows_of(job)[::3]] == [("S-T", 10), ("S-T", 10), ("S-U", 20)]
    assert job.points.description.tolist() == ["", "PEG", "WALL"]


@pytest.mark.parametrize(("zero", "reading"), [("Compass", -3), ("Horizontal", 397), ("Zenith", 103)])
def test_nikon_vertical_angles(zero, reading):
    job = job_of(nikon_header(Zero_VA=zero) + f"ST,S,,,,1.5,0,0\nSS,T,1,9,10,{reading},1:00:00,\n")
    assert ("zenith", "S-T", 103) in rows_of(job)


def test_nikon_coordinates_east_first():
    assert point_of(job_of(nikon_header(Coord_Order="ENZ") + "UP,A,,1,2,3,\n", fix=["A"]), "A")[0] == (
        1,
        2,
        3,
    )


def test_gts7_horizontal_readings_offsets_and_negative_circles():
    text = GTS + "SS      T,2.0,\nHD      -100,10,1\nSS      U,1.5,\nSD      0,100,3\nOFFSET  1,3,0\n"
    rows = rows_of(job_of(text))
    assert rows[:3] == [("direction", "S-T", 300), ("distance", "S-T", 10), ("dh", "S-T", 0.5)]
    assert rows[3:] == [("direction", "S-U", 40.96655), ("zenith", "S-U", 100), ("slope", "S-U", 5)]


def test_gts7_coordinates_repeated_at_every_station_belong_to_the_first():
    setup = "XYZ     1,2,3\nSS      T,1,\nSD      0,100,3\n"
    text = GTS + setup + "STN     T,1.5,\n" + setup.replace("T,", "U,")
    assert "no coordinates to hold" in refusal_of(text, fix=["T"])


@pytest.mark.parametrize(
    ("zenith", "unit", "value"), [("99.5752", "gon", 99.5752), ("90.0000", "dd.mmss", 100)]
)
def test_a_gts7_dump_that_starts_in_the_middle_has_its_unit_judged_by_the_zeniths(zenith, unit, value):
    job = job_of(f"SD      1,{zenith},5\nSS      T,1,\nSD      0,{zenith},3\n")
    assert ("zenith", "STATION1-T", value) in rows_of(job)
    assert f"(angles: {unit}; lengths: metres)" in notes_of(job, "assumed-unit", "warning")


def test_coordinates_in_the_other_order_are_found_out_by_the_sights():
    text = GTS + "XYZ     100,500,0\nBKB     B,100,100\nXYZ     150,500,0\nSS      T,1.5,\nSD      0,100,3\n"
    job = job_of(text, fix=["S"])
    assert point_of(job, "S")[0] == (100, 500, 0) and "exchanged" in notes_of(job, "assumed-axes", "warning")
    assert point_of(job_of(text, fix=["S"], axes="ne"), "S")[0] == (500, 100, 0)


def test_fbk_commands():
    text = 'AD 0102 10 9.0 "a b"\nAD VD 20.0 9.0 1.0\nBD T 30 3 9.0\nZD U 40 9.0\nBS B 10\nDD V -50 9.0\nBEG WALL\n'
    job = job_of(FBK + "PRISM 2\n" + text + "VERT ANGLE HORIZONTAL\nHORIZ ANGLE LEFT\nAD VA W 30 9.0 2\n")
    assert [row for row in rows_of(job) if row[0] not in ("distance", "slope")] == [
        ("direction", "S-0102", 10),
        ("direction", "S-103", 20),
        ("dh", "S-103", 0.5),
        ("azimuth", "S-T", 230),
        ("azimuth", "S-U", 40),
        ("direction", "S-V", 160),
        ("direction", "S-W", 370),
        ("zenith", "S-W", 98),
    ]
    assert job.points.description[1] == "a b" and not notes_of(job, "skipped")


def test_an_fbk_sight_that_is_cut_short_is_refused():
    assert "1:3: this command needs a point and 3 numbers" in refusal_of(FBK + "F1 VA 12 10.0 9.0\n")


def test_jobxml_weather_that_is_applied_already_is_not_applied_again():
    assert_is_the_survey(
        job_of(
            as_jobxml(0).replace(
                "<PPM>0</PPM>", "<PPM>90</PPM><ApplyPPMToRawDistances>false</ApplyPPMToRawDistances>"
            )
        )
    )


def test_jobxml_curvature_and_deleted_records():
    air = "<ApplyEarthCurvatureCorrection>true</ApplyEarthCurvatureCorrection><RefractionCoefficient>0.142"
    air += "</RefractionCoefficient><ApplyRefractionCorrection>true</ApplyRefractionCorrection><PPM>"
    job = job_of(as_jobxml().replace("<PPM>", air).replace("<Circle>", "<Deleted>true</Deleted><Circle>", 1))
    assert (job.settings.curvature, job.settings.refraction, len(job.observations)) == (True, 0.142, 33)


@pytest.mark.parametrize("name", ["jobxml", "landxml"])
def test_xml_that_is_cut_short_or_has_entities_is_refused(name):
    assert "not well formed" in refusal_of(NEW[name]()[:-40])
    assert "entities" in refusal_of('<!DOCTYPE x [<!ENTITY a "b">]>' + NEW[name]())


def test_hexml_puts_the_weather_on_the_distance_without_its_reflector_constant():
    extra = (
        '<HexagonLandXML xmlns="http://xml.hexagon.com/schema/HeXML-1.9"><Survey>'
        '<TPSCorrection uniqueID="c" atmosphericPPM="100"/><InstrumentSetup uniqueID="atA">'
        '<RawObservation targetPntRef="B@1" tpsCorrectionRef="c" reflectorConstant="0.5"/>'
        '<RawObservation targetPntRef="B@2" meanFace="true"/></InstrumentSetup></Survey></HexagonLandXML>'
    )
    plain, job = job_of(as_landxml("rad")), job_of(as_landxml("rad", extra=extra))
    slope = plain.observations.value[2]
    assert job.observations.value[2] == pytest.approx(slope + (slope - 0.5) * 1e-4, abs=1e-9)
    assert len(job.observations) == len(plain.observations) - 3


def test_landxml_reduced_observations_go_from_set_up_to_set_up():
    job = job_of(
        '<LandXML><Units><Metric linearUnit="meter" directionUnit="decimal dd.mm.ss"/></Units><Survey>'
        '<InstrumentSetup id="a" stationName="A"/><InstrumentSetup id="b" stationName="B"/>'
        '<ReducedObservation setupID="a" targetSetupID="b" azimuth="22.3" horizDistance="9"/>'
        '<ReducedObservation setupID="a" targetSetupID="b" horizDistance="5" status="deleted"/></Survey></LandXML>'
    )
    assert rows_of(job) == [("azimuth", "A-B", 25), ("distance", "A-B", 9)]
