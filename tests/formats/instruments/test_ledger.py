"""Whatever a raw file holds is used, is known to be harmless, or gets a warning; and so does a cut."""

import math

import pytest
from formats.instruments.writers import ALL, dini, m5_point, m5_record, tags
from formats.survey import job_of, notes_of, rows_of

import trigpoint

TEXTS = {name: write() for name, write in ALL.items()}


def warnings(job):
    return [note.message for note in job.notes if note.severity != "info"]


def inserted(name, before, addition):
    """The sample of a format, with an addition before the last place that has this text."""
    head, found, tail = TEXTS[name].rpartition(before)
    assert found
    return job_of(head + addition + found + tail)


@pytest.mark.parametrize(
    ("name", "before", "harmless", "unknown", "said"),
    [
        ("gsi", " \n", " 51....+0012+034", " 66....+00000012", "words 66"),
        ("rw5", ",--CP", ",FE12.5", ",XX1", "fields XX of BR"),
        ("rw5", "LS,", "AT,TNkind,TVoak\n", "ZZ,XX1\n", "ZZ records"),
        ("rw5", "LS,", "G0,today\n", "G1,BP1,PN2,DX1,DY1,DZ1\n", "G1 records"),
        ("sdr", "03NM", "13NMrain\n", "77NM1\n", "type 77"),
        ("sdr", "03NM", "13NMZero azimuth: North\n", "13NMZero azimuth: South\n", "South"),
        (
            "m5",
            "For",
            m5_record("TI", "", ("PC", "-0.030", "m")),
            m5_record("TI", "", ("Q", "1", "m")),
            "fields Q",
        ),
        ("m5", "For", m5_record("TO", "rain"), m5_record("TI", "Hz=0", ("Hz", "0.0", "grd")), "fields Hz"),
        ("nikon", "CO,Zero", "CO,Tilt Correction: VA:ON\n", "CO,Circle sense: Left\n", "circle_sense"),
        ("nikon", "SS,", "CO,Note: rain\n", "XY,1\n", "XY records"),
        ("gts7", "SS ", "TEMP 20,1013\n", "TILT 2\n", "TILT records"),
        ("gts7", "\n", ",", ",0.25", "fields 4 of SD"),
        ("fbk", "PRISM", "BEG KERB\n", "ROT 12\n", "ROT commands"),
        ("fbk", '"CP"', '"12.5" ', "12.5 ", "numbers after"),
        ("geodimeter", "9=", "56=21.0\n", "70=0.25\n", "labels 70"),
        ("jobxml", "</FieldBook>", "<NoteRecord/>", "<ScanningRecord/>", "ScanningRecord"),
        ("jobxml", "</Circle>", tags(RawEDMDistance=9), tags(Tilt=2), "Tilt"),
        ("jobxml", "</TargetRecord>", tags(PrismOffset="0.000"), tags(PrismOffset=0.1), "PrismOffset"),
        ("landxml", "</Survey>", "<FieldNote/>", "<GPSVector/>", "GPSVector"),
        ("landxml", "horizAngle", 'timeStamp="1" ', 'rod="1.5" ', "`rod`"),
    ],
)
def test_what_is_not_used_is_harmless_or_gets_a_warning(name, before, harmless, unknown, said):
    plain, job = job_of(TEXTS[name]), inserted(name, before, harmless)
    assert rows_of(job) == rows_of(plain) and warnings(job) == warnings(plain)
    assert said in notes_of(inserted(name, before, unknown), "skipped", "warning")


def test_real_files_leave_nothing_that_could_matter(shared):
    for path in (shared / "data" / "field").iterdir():
        if path.name != "SOURCES.txt":
            assert not notes_of(trigpoint.read(path), "skipped", "warning"), path


def readings(job):
    table = job.observations
    return rows_of(job), table.hi.tolist(), table.ht.tolist(), str(job.points.given.tolist())


def shortened(text):
    """Keep half of a text, so that it is quick to read."""
    lines = text.splitlines(keepends=True)
    return text if text[0] == "<" or len(lines) < 10 else "".join(lines[: len(lines) // 2])


LEVELLED = dini(("A", "Z", 10), ("A", "Rb", 1.5), ("B", "Rf", 1.25), ("B", "Rb", 1.125), ("C", "Rf", 1.375))


@pytest.mark.parametrize("name", [*TEXTS, "dini"])
def test_no_cut_through_the_last_two_records_changes_a_reading_in_silence(name):
    lines = shortened(TEXTS.get(name, LEVELLED)).splitlines(keepends=True)
    silent = []
    for at in (-2, -1):
        before, last = "".join(lines[:at]), lines[at]
        whole = [] if before[0] == "<" else [job_of(before)]
        whole.append(job_of(before + last if whole else "".join(lines)))
        usual, allowed = {each for job in whole for each in warnings(job)}, list(map(readings, whole))
        for end in range(1, len(last)):
            try:
                job = job_of(before + last[:end])
            except trigpoint.InputError:
                continue
            if readings(job) not in allowed and not set(warnings(job)) - usual:
                silent.append(last[:end])
    assert not silent


def test_a_nikon_sight_with_no_fellows_is_judged_by_its_own_form():
    job = job_of(TEXTS["nikon"] + "F1,Z,1.500,54.189,21.3414,86.3")
    assert notes_of(job, "cut-short", "warning") and "Z" not in job.points.index


def test_m5_names_keep_their_place_and_a_spoilt_first_record_is_no_title():
    assert rows_of(job_of(LEVELLED.replace("|", "| "))) == rows_of(job_of(LEVELLED))
    with pytest.raises(trigpoint.InputError, match="not a whole M5 record"):
        job_of(f">{TEXTS['m5']}")


def test_a_circle_that_an_m3_set_anew_begins_a_set_up():
    job = inserted("nikon", "SS,", "CO,TI  Hz=0       Hz    0.0000 grd\n")
    assert len(job.setups) == 3 and notes_of(job, "circle-turned", "warning")


def test_m5_scale_is_applied_once_to_either_distance():
    station = m5_record("TI", "KN STAT") + m5_point("A", "S", *((tag, "0.0", "m") for tag in "YXZ"))
    text = station + m5_record("TI", "POLAR") + m5_record("TI", "INPUT", ("m", "0.999000", ""))
    text += m5_point("P", "", ("SD", "1000.000", "m"), ("Hz", "0.0", "grd"), ("V1", "100.0", "grd"))
    text += m5_point("Q", "", ("HD", "999.000", "m"), ("Hz", "0.0", "grd"), ("h", "0.000", "m"))
    points = trigpoint.adjust(job_of(text, fix=["A"])).points
    assert (points["P"].n, points["Q"].n) == pytest.approx((999, 999), abs=1e-5)


def jobxml(south, grid, more=""):
    """A sight of 100 m from the origin, at an azimuth of 30 degrees."""
    circle = tags(HorizontalCircle=10, VerticalCircle=90, EDMDistance=100)
    return (
        f"<JOBFile><FieldBook>{tags(CorrectionsRecord=tags(SouthAzimuth=south, GridOrientation=grid))}"
        f"{tags(PointRecord=tags(Name='A', Grid=tags(North=0, East=0, Elevation=0)))}"
        f"<StationRecord ID='s'>{tags(StationName='A')}</StationRecord>"
        f"<BackBearingRecord ID='b'>{tags(OrientationCorrection=20)}</BackBearingRecord>"
        f"{tags(PointRecord=tags(Name='P', Circle=circle, StationID='s', BackBearingID='b'))}{more}"
        "</FieldBook></JOBFile>"
    )


@pytest.mark.parametrize(
    ("south", "grid", "sign"),
    [
        ("false", "NorthEast", 1),
        ("true", "NorthEast", -1),
        ("true", "SouthWest", 1),
        ("false", "SouthWest", -1),
    ],
)
def test_jobxml_azimuths_count_from_where_the_job_says(south, grid, sign):
    point = trigpoint.adjust(job_of(jobxml(south, f"Increasing{grid}"), fix=["A"])).points["P"]
    assert (point.e, point.n) == pytest.approx((sign * 50, sign * 50 * math.sqrt(3)), abs=1e-5)


def test_a_mirrored_jobxml_grid_is_refused():
    with pytest.raises(trigpoint.InputError, match="mirror"):
        job_of(jobxml("false", "IncreasingNorthWest"))


@pytest.mark.parametrize("kind", ["Grid", "Magnetic"])
def test_only_a_grid_azimuth_of_jobxml_is_observed(kind):
    keyed = tags(Name="P", Method="AzimuthOnly", SourcePoint="A", Azimuth=45, AzimuthType=kind)
    job = job_of(jobxml("false", "IncreasingNorthEast", tags(PointRecord=keyed)))
    assert (("azimuth", "A-P", 50) in rows_of(job)) == (kind == "Grid")
    assert ("Magnetic" in notes_of(job, "skipped", "warning")) == (kind != "Grid")
