import pytest
from formats.survey import (
    TRUTH,
    as_rw5,
    as_sdr,
    assert_is_the_survey,
    job_of,
    notes_of,
    point_of,
    refusal_of,
    rows_of,
    sdr_header,
    sdr_record,
)

MODE = "MO,AD0,UN1,SF1.0,EC0,EO0.0,AU1\n"


def sdr(*records, options="211111"):
    return "\n".join(
        [sdr_header(options), *(each if isinstance(each, str) else sdr_record(*each) for each in records)]
    )


@pytest.mark.parametrize(("unit", "lengths"), [("0", "ft"), ("1", "m"), ("2", "usft")])
@pytest.mark.parametrize("gon", [False, True])
def test_rw5_is_read_in_the_units_of_its_mode_record(unit, lengths, gon):
    job = job_of(as_rw5(unit, gon), fix=["A", "P"])
    assert_is_the_survey(job)
    assert point_of(job, "P")[0] == pytest.approx(TRUTH["P"], abs=1e-4)
    assert (job.units.lengths, job.units.angles, job.settings.title) == (
        lengths,
        "gon" if gon else "dms",
        "YARD",
    )


def test_rw5_angles_to_the_left_deflections_and_bearings():
    text = "OC,OPS\nBK,OPS,BPB,BS,BC0\n" + "".join(
        f"SS,OPS,FPT{n},{angle},HD10\n" for n, angle in enumerate(("AL30", "DR30", "DL30", "AZ30", "BRS30W"))
    )
    angles = [(kind, value) for kind, _, value in rows_of(job_of(MODE + text))[::2]]
    assert angles == [
        ("direction", 370),
        ("direction", 230),
        ("direction", 170),
        ("azimuth", 30),
        ("azimuth", 230),
    ]
    assert rows_of(job_of(MODE.replace("AD0", "AD1") + "SS,OPS,FPT,AZ30")) == [("azimuth", "S-T", 230)]


def test_rw5_vertical_angles_and_changes_of_elevation():
    job = job_of(MODE + "LS,HI1.5,HR2\nSS,OPS,FPT,VA-3,SD10\nSS,OPS,FPU,CE1,HD10")
    assert rows_of(job) == [
        ("zenith", "S-T", 103),
        ("slope", "S-T", 10),
        ("distance", "S-U", 10),
        ("dh", "S-U", 0.5),
    ]


def test_a_backsight_that_was_set_but_not_shot_orients_the_set_up():
    text = MODE + "OC,OPS,N 1,E 2,EL3\nBK,OPS,BPB,BS150,BC10\nSS,OPS,FPT,AR60,HD10\n"
    job = job_of("fix B 5 5", text)
    assert ("direction", "S-B", 10) in rows_of(job)
    assert len(set(job.observations.setup)) == 1
    alone = job_of(text, fix=["S"])
    assert "B" not in alone.points.index and ("azimuth", "S-T", 200) in rows_of(alone)


def test_a_traverse_record_makes_its_station_the_next_backsight():
    job = job_of(MODE + "OC,OPS\nTR,OPS,FPT,AR60,HD10\nTR,OPT,FPU,AR220,HD10")
    assert ("direction", "T-S", 0) in rows_of(job)


def test_the_mean_of_repetitions_is_not_counted_with_them():
    text = "RB,OPS,BPB,AR0,ZE100\nRF,OPS,FPT,AR50,ZE100\nRF,OPS,FPT,AR250,ZE300\nSS,OPS,FPT,AR50,ZE100"
    assert len(job_of(MODE + text).observations) == 6


def test_resection_sights_belong_to_the_station_that_follows():
    job = job_of(MODE + "LS,HI1.5,HR2\nRS,PNA,CR10,ZE99,SD20\nSP,PNS,N 1,E 2\nOC,OPS,N 1,E 2")
    assert rows_of(job)[0] == ("direction", "S-A", 10)


def test_rw5_corrections_are_those_of_the_mode_record():
    job = job_of("MO,AD0,UN1,SF0.9996,EC1,EO0.0,AU1\nSS,OPS,FPT,HD10\n" + MODE + "SS,OPS,FPT,HD10")
    assert job.settings.curvature
    assert [job.instruments[number].plan_scale for number in job.observations.instrument] == [0.9996, 1]


def test_rw5_with_a_commented_or_missing_mode_record():
    sight = "SS,OPS,FPT,HD100"
    assert rows_of(job_of("--MO,AD0,UN0,SF1,EC0,EO0.0,AU0\n" + sight))[0][2] == 30.48
    assert "no MO record" in notes_of(job_of(sight), "assumed-unit", "warning")


def test_rw5_records_that_are_not_used_are_named():
    job = job_of(MODE + "SS,OPS,FPT,HD10\nSU,GH1,DE2\nSU,GH1,DE2")
    assert "SU records (2)" in notes_of(job, "skipped", "warning")


def test_a_point_recorded_twice_is_held_at_the_latest_with_a_warning():
    job = job_of(MODE + "SP,PNS,N 1,E 2,EL0\nOC,OPS,N 1,E 2,EL9\nSS,OPS,FPT,HD10", fix=["S"])
    assert point_of(job, "S") == ((2, 1, 9), "FFF")
    assert "1:2" in notes_of(job, "recorded-twice", "warning")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("SS,OPS,FPT,HD10,5", "no heading"),
        ("SS,OPS,AR1", "no name"),
        ("MO,UN7", "UN"),
    ],
)
def test_a_damaged_rw5_record_is_refused(line, cause):
    message = refusal_of(f"{MODE}{line}\n")
    assert message.startswith("1:2: ") and cause in message


@pytest.mark.parametrize("options", ["111111", "211121", "321111"])
def test_sdr_is_read_in_the_units_and_order_of_its_header(options):
    job = job_of(as_sdr(options), fix=["A", "P"])
    assert_is_the_survey(job)
    assert point_of(job, "P")[0] == pytest.approx(TRUTH["P"], abs=1e-4)


def test_the_narrow_fields_of_sdr2x():
    assert_is_the_survey(job_of(as_sdr(narrow=True)), angle=1e-5, length=1e-3)


def test_sdr_fields_that_touch_transfer_marks_and_us_feet():
    line = (
        "09F1"
        + "S".rjust(16)
        + "SIXTEEN_LETTERS1"
        + "1000.00000000000"
        + "99.0000000000000"
        + "12.5000000000000x"
    )
    job = job_of("\x02\n" + sdr("13DU3:US Feet:", line, "\x0301234", options="221111"))
    assert [row[1:] for row in rows_of(job)] == [
        ("S-SIXTEEN_LETTERS1", value) for value in (12.5, 99, 304.80061)
    ]


def test_sdr_instrument_and_job_records():
    instrument = "01NM:".ljust(49) + "32" + "".ljust(32) + "-30.0"
    job = job_of(
        sdr(f"10NM{'J':<16}121221", instrument, ("06NM", [], [0.9999]), ("09F1", ["S", "T"], [9, 3, 0]))
    )
    assert ("zenith", "S-T", 97) in rows_of(job)
    assert (job.settings.curvature, job.settings.refraction) == (True, 0.2)
    assert (job.instruments[0].prism, job.instruments[0].plan_scale) == (-0.03, 0.9999)


def test_a_recorded_prism_constant_is_not_lent_to_other_files():
    own = sdr("01NM:".ljust(49) + "31" + "".ljust(32) + "-30.0", ("09F1", ["S", "T"], [9, 99, 0]))
    other = "from,to,distance\nS,T,9"
    assert [each.prism for each in job_of(own, other).instruments] == [-0.03, 0]
    assert [each.prism for each in job_of(own, other, "prism 5mm").instruments] == [-0.03, 0.005, 0.005]


def test_sdr_means_are_not_counted_with_their_readings_and_a_bad_set_is_off():
    raw = ("09F1", ["S", "T"], [9, 99, 1])
    job = job_of(sdr(f"12SC{'S':>16}  1  1211", raw, raw, ("09MC", ["S", "T"], [9, 99, 50])))
    assert job.observations.off.tolist() == [True] * 3 + [False] * 3


def test_sdr_corrected_sights_alone_are_used_with_a_warning():
    job = job_of(sdr(("03NM", [], [2]), ("09MC", ["S", "T"], [9, 99, 50])))
    assert len(job.observations) == 3 and not job.observations.ht.any()
    assert "mark to mark" in notes_of(job, "reduced-sights", "warning")


def test_sdr_face_two_with_no_zenith_is_reduced():
    assert rows_of(job_of(sdr(("09F2", ["S", "T"], [None, None, 250])))) == [("direction", "S-T", 50)]


def test_placeholder_coordinates_and_heights_are_not_believed():
    job = job_of(
        sdr(
            ("08KI", ["A"], [100, 0, 0]),
            ("08KI", ["B"], [0, 100, 0]),
            ("02TP", ["S"], [5000, 5000, 0, 1.5]),
            ("09F1", ["S", "A"], [100.1, 97, 0]),
            ("09F1", ["S", "B"], [100.1, 103, 100]),
        ),
        fix=["A", "B"],
    )
    assert (point_of(job, "A"), point_of(job, "S")) == (((0, 100, None), "FFN"), ((None, None, None), "NNN"))
    assert "plan only" in notes_of(job, "recorded-coordinates", "warning")


def test_sdr_without_its_header_is_refused():
    assert "header" in refusal_of(sdr_record("09F1", ["S", "T"], [9, 99, 1]))
