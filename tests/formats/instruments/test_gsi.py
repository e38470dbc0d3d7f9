import pytest
from formats.survey import as_gsi, assert_is_the_survey, job_of, notes_of, point_of, refusal_of, rows_of, word


def block(name, **words):
    """`w21=5` gives word 21 with 5 gon; lengths are in metres."""
    parts = [word("110001", name, 8)]
    for key, value in words.items():
        index = key[1:]
        angular = index in ("21", "22")
        parts.append(word(f"{index:.<5}{2 if angular else 0}", value * (1e5 if angular else 1e3), 8))
    return " ".join(parts) + "\n"


STATION = block("S", w84=10, w85=20, w86=0, w88=1.5)


@pytest.mark.parametrize("width", [8, 16])
@pytest.mark.parametrize("coded", [True, False])
@pytest.mark.parametrize(("angle_unit", "length_unit"), ["20", "31", "46", "57", "28"])
def test_each_words_unit_digit_is_honoured(width, coded, angle_unit, length_unit):
    if (width, coded, length_unit) == (8, False, "8"):
        length_unit = "6"  # eight digits cannot hold these coordinates in hundredths of a millimetre
    job = job_of(as_gsi(width, angle_unit, length_unit, coded))
    assert_is_the_survey(job, length=5.1e-4)
    assert job.units.lengths == ("ft" if length_unit in "17" else "m")


def test_feet_are_us_feet_in_a_job_that_says_so():
    sight = "110001+0000000T 32..01+01000000\n"
    assert rows_of(job_of("lengths usft", STATION + sight))[0][2] == 304.80061
    assert rows_of(job_of(STATION + sight))[0][2] == 304.8


def test_what_the_instrument_derived_is_not_counted_again():
    job = job_of(STATION + block("T", w21=5, w22=100, w31=30, w32=30, w33=0.2, w81=12, w82=50, w83=1))
    assert [row[0] for row in rows_of(job)] == ["direction", "zenith", "slope"]


def test_a_distance_of_zero_or_dashes_was_not_measured():
    job = job_of(
        STATION + block("T", w21=0, w22=100, w31=0) + "110002+0000000U 21..02+00100000 31..00+000-----\n"
    )
    assert rows_of(job) == [("direction", "S-T", 0), ("zenith", "S-T", 100), ("direction", "S-U", 1)]


def test_recorded_coordinates_are_held_only_by_name():
    text = STATION + block("T", w21=0, w22=100, w31=30, w81=10, w82=50, w83=1.5)
    assert point_of(job_of(text), "S") == ((10, 20, 0), "NNN")
    job = job_of(text, fix=["S", "T"])
    assert (point_of(job, "S"), point_of(job, "T")) == (((10, 20, 0), "FFF"), ((10, 50, 1.5), "FFF"))
    assert "recorded for S and T" in refusal_of(text, fix=["X"])


def test_recorded_coordinates_in_another_frame_than_the_control_are_left_out():
    job = job_of("fix T 5000 5000", STATION + block("T", w21=0, w32=30, w81=10, w82=50))
    assert point_of(job, "S") == ((None, None, None), "NNN")


def test_one_held_station_keeps_its_orientation():
    assert ("azimuth", "S-T", 25) in rows_of(job_of(STATION + block("T", w21=25, w32=30), fix=["S"]))


def test_a_file_that_names_no_station_says_what_it_is_called():
    job = job_of(block("T", w21=5, w32=9, w88=1.5) + block("U", w21=6, w32=9, w88=1.6))
    assert [row[1] for row in rows_of(job)[::2]] == ["STATION1-T", "STATION2-U"]
    assert "STATION2" in notes_of(job, "assumed-station", "warning")


def test_station_coordinates_on_every_line_mark_the_set_ups():
    text = block("K", w81=7, w82=8) + "".join(
        block(name, w21=5, w22=99, w84=east, w85=8, w88=1.5) for name, east in (("T", 1), ("U", 1), ("T", 7))
    )
    assert [row[1] for row in rows_of(job_of(text))[::2]] == ["STATION1-T", "STATION1-U", "K-T"]


def test_a_point_with_an_instrument_height_is_a_station_only_where_nothing_else_marks_one():
    text = block("K", w81=7, w82=8, w88=1.5) + block("T", w21=5)
    assert [rows_of(job_of(each))[0][1] for each in (text, STATION + text)] == ["K-T", "S-T"]


def test_an_offices_own_station_code_is_told_from_feature_codes():
    job = job_of(
        "410001+00000010 42....+000000S1 43....+0001.550\n"
        + block("T", w21=5, w22=99)
        + "410003+0000TREE 42....+00000OAK 43....+00000012\n"
        + block("U", w21=6, w22=99)
    )
    assert {row[1] for row in rows_of(job)} == {"S1-T", "S1-U"}
    assert set(job.observations.hi) == {1.55}
    assert "Code 10" in notes_of(job, "assumed-station", "warning")


def test_a_circle_turned_between_rounds_gets_a_new_orientation_but_a_blunder_does_not():
    def setups(*readings):
        text = "".join(block(name, w21=value, w22=99) for name, value in zip("TUVTUV", readings, strict=True))
        return job_of(STATION + text).observations.setup[::2].tolist()

    assert setups(0, 30, 390, 100.001, 130, 90) == [0, 0, 0, 1, 1, 1]
    assert setups(0, 30, 390, 200, 230, 190) == [0, 0, 0, 1, 1, 1]
    assert setups(0, 30, 390, 100, 30, 390) == [0] * 6


def test_a_level_line_gives_height_differences_with_their_lengths():
    job = job_of(
        "410001+?......1\n110002+000000BM 83..06+01000000\n"
        "110003+000000BM 32...6+00200000 331.06+00015000\n110004+00000001 32...6+00210000 332.06+00012000\n"
        "110005+00000001 573..6-00010000 574..6+00410000 83..06+01003000\n"
        "110006+00000001 32...6+00300000 331.06+00010000\n110007+00000002 32...6+00300000 332.06+00019000\n",
        fix=["BM"],
    )
    assert rows_of(job) == [("dh", "BM-1", 0.3), ("dh", "1-2", -0.9)]
    assert job.observations.length.tolist() == [41, 60]
    assert point_of(job, "BM") == ((None, None, 100), "NNF")


def test_a_name_filled_up_with_spaces_keeps_its_zeros():
    assert rows_of(job_of(STATION + "110002+     007 21..02+00100000"))[0][1] == "S-007"


def test_lost_leading_zeros_are_pointed_out():
    job = job_of("fix 007 1 2", STATION + block("007", w21=5))
    assert "kept apart from 007" in notes_of(job, "similar-names", "warning")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("110002+0000000T 21.322+0012", "cut short"),
        ("110002+0000000T 21.320+00120000", "unit digit"),
        ("110002+0000000T 31..02+00120000", "unit digit"),
        ("110002+0000000T 21.324+01260000", "60 or more"),
        ("110002+0000000T 21.322+00120000 21.322+00130000", "twice"),
        ("nonsense", "not a GSI word"),
    ],
)
def test_a_damaged_block_is_refused_with_its_line(line, cause):
    message = refusal_of(f"{STATION}{line}\n")
    assert message.startswith("1:2: ") and cause in message
