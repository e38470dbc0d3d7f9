"""What all raw readers share: reused names, orientation, corrections, faces and the recorded coordinates."""

import cmath
import math
import random

import pytest
from formats.instruments.test_gsi import block
from formats.instruments.test_rw5_and_sdr import MODE, sdr
from formats.instruments.writers import dini, nikon_header
from formats.survey import GON, job_of, notes_of, refusal_of, rows_of
from formats.survey import word as gsi_word

import trigpoint
from trigpoint.formats.trig.writer import job_text


def places(job, **options):
    """The adjusted points as east + i north, of a job that has no error."""
    result = trigpoint.adjust(job, **options)
    assert [finding.message for finding in result.findings if finding.severity == "error"] == []
    return {point.id: complex(point.e, point.n) for point in result.points if point.e is not None}


def setup(name, at, targets, zero=0.0, recorded=False):
    """A GSI set-up at east + i north, with level sights to (name, place) pairs."""
    text = block(name, w84=at.real, w85=at.imag, w86=0, w88=1.5) if name else ""
    for target, place in targets:
        azimuth = math.atan2((place - at).real, (place - at).imag) / GON
        own = {"w81": place.real, "w82": place.imag, "w83": 0.0} if recorded else {}
        text += block(target, w21=(azimuth - zero) % 400, w22=100, w31=abs(place - at), w87=1.5, **own)
    return text


A, B = 100 + 100j, 160 + 130j


def details(chance, around, count):
    return [
        (str(n + 1), around + cmath.rect(chance.uniform(5, 40), chance.uniform(0, 7))) for n in range(count)
    ]


@pytest.mark.parametrize("count", [2, 3, 40])
@pytest.mark.parametrize("seed", range(5))
def test_a_detail_survey_that_numbers_from_one_at_each_station(seed, count):
    chance = random.Random(seed)
    first, second = details(chance, A, count), details(chance, B, count)
    job = job_of(
        setup("A", A, [("B", B), *first], 17) + setup("B", B, [("A", A), *second], 250), fix=["A", "B"]
    )
    expected = {"A": A, "B": B} | dict(first) | {f"{name}~2": place for name, place in second}
    assert places(job) == pytest.approx(expected, abs=2e-3)
    assert places(job_of(job_text(job))) == pytest.approx(expected, abs=2e-3)


def test_one_name_for_many_trees_and_a_job_line_that_uses_the_new_name():
    trees = [("TREE", A + 10), ("TREE", A + 10j), ("TREE", A - 7 + 3j), ("TREE", A + 10)]
    job = job_of(setup("A", A, trees), fix=["A"], settings=["rename TREE~3 OAK"])
    assert places(job) == pytest.approx(
        {"A": A, "TREE": A + 10, "TREE~2": A + 10j, "OAK": A - 7 + 3j}, abs=1e-3
    )


def test_points_shot_from_two_stations_stay_one_point_among_reused_names():
    chance = random.Random(1)
    check = [("NAIL", 130 + 90j)]
    text = setup("A", A, [("B", B), *check, *details(chance, A, 5)])
    job = job_of(text + setup("B", B, [("A", A), *details(chance, B, 5), *check]))
    assert "NAIL~2" not in job.points.index and "5~2" in job.points.index


CHECKS = [("1", 120 + 80j), ("2", 140 + 150j), ("3", 90 + 120j)]


@pytest.mark.parametrize(
    "second",
    [
        [("A", A), ("1", 125 + 85j), *CHECKS[1:]],  # one wrong sight
        [("A", B + (A - B) * cmath.rect(1, 0.3)), *CHECKS],  # a wrong backsight
        [("A", A), *CHECKS, ("1", B + (CHECKS[0][1] - B) * 1.2)],  # a wrong distance on a repeat
    ],
)
def test_what_one_mistake_explains_is_left_for_the_adjustment(second):
    job = job_of(setup("A", A, [("B", B), *CHECKS]) + setup("B", B, second), fix=["A", "B"])
    assert not notes_of(job, "reused-names")
    assert any(finding.severity == "error" for finding in trigpoint.adjust(job).findings)


@pytest.mark.parametrize("seed", range(30))
def test_one_wrong_sight_among_the_tie_points_of_free_stations_parts_no_name(seed):
    chance = random.Random(seed)
    ties = details(chance, A, 10)
    seen = [ties[2 * n : 2 * n + chance.choice((4, 5))] for n in range(4)]
    wrong = chance.choice(seen)
    at = chance.randrange(len(wrong))
    wrong[at] = wrong[at][0], wrong[at][1] + cmath.rect(chance.uniform(1, 20), chance.uniform(0, 7))
    text = "".join(
        block(f"S{n}", w88=1.5) + setup("", A + 9 * n, targets, chance.uniform(0, 400))
        for n, targets in enumerate(seen)
    )
    assert not notes_of(job_of(text), "reused-names")


def test_two_reused_names_at_stations_that_share_no_other_point():
    first, second = [("1", A + 10), ("2", A + 20j)], [("1", B - 5), ("2", B + 9 - 30j)]
    found = places(job_of(setup("A", A, first) + setup("B", B, second), fix=["A", "B"]))
    assert (found["2"], found["2~2"]) == pytest.approx((A + 20j, B + 9 - 30j), abs=2e-3)


def test_two_descriptions_part_a_name_only_if_its_sights_disagree():
    def file(station, back, description):
        return (
            MODE
            + f"OC,OP{station}\nSS,OP{station},FP{back},AR0,HD50\nSS,OP{station},FPX,AR9,HD9,--{description}\n"
        )

    assert "X~2" in job_of(file("A", "B", "TREE"), file("B", "A", "FENCE")).points.index
    assert "X~2" not in job_of(file("A", "K", "TREE"), file("B", "L", "FENCE")).points.index


def test_a_names_line_decides():
    lone = setup("A", A, [("B", B), CHECKS[0]]) + setup("B", B, [("A", A), ("1", 170 + 100j)])
    assert "1~2" not in job_of(lone).points.index and "1~2" in job_of(lone, "names reused").points.index
    trees = setup("A", A, [("T", A + 10), ("T", A + 10j), ("T", A - 7)])
    assert len(job_of(trees, "names unique").points) == 2
    assert "names reused" in refusal_of(trees, "names often")


def test_a_counter_that_passes_the_number_of_a_station():
    run = [(str(n), B + complex(n, 5)) for n in range(8, 15)]
    found = places(job_of(setup("10", A, [("S", B)]) + setup("S", B, [("10", A), *run]), fix=["10"]))
    assert (found["10"], found["10~2"]) == pytest.approx((A, B + 10 + 5j), abs=2e-3)


def test_free_stations_that_all_have_one_name():
    control = [("K", 120 + 80j), ("L", 140 + 150j)]
    job = job_of("fix K 120 80 0\nfix L 140 150 0", setup("STN", A, control) + setup("STN", B, control))
    assert (places(job)["STN"], places(job)["STN~2"]) == pytest.approx((A, B), abs=3e-3)


def level_line(names, heights, line):
    readings = [(names[0], "Z", 0)]
    for at in range(len(names) - 1):
        back = 2 + at / 10
        readings += [(names[at], "Rb", back), (names[at + 1], "Rf", back + heights[at] - heights[at + 1])]
    return dini(*readings, line=line)


def test_change_points_that_agree_by_chance_are_not_joined():
    text = level_line("A1234B", [0, 0.1, 0.5, 0.2, 0.9, 1], 1) + level_line(
        "B1234A", [1, 0.7, 0.503, 0.6, 0.3, 0], 2
    )
    assert {"1~2", "2~2", "3~2", "4~2"} <= job_of(text).points.index.keys()


@pytest.mark.parametrize("blunder", [0.0, 0.1])
def test_a_run_back_over_the_same_pins_keeps_them_and_shows_a_blunder(blunder):
    back = [1, 0.9, 0.2, 0.5 + blunder, 0.1 + blunder, blunder]
    job = job_of(
        "fix A h=0", level_line("A1234B", [0, 0.1, 0.5, 0.2, 0.9, 1], 1) + level_line("B4321A", back, 2)
    )
    assert len(job.points) == 6
    assert any(finding.severity == "error" for finding in trigpoint.adjust(job).findings) == bool(blunder)


def test_change_points_restart_in_separate_files_and_in_lines_that_nothing_joins():
    job = job_of(level_line("A1B", [0, 0.1, 1], 1), level_line("C1D", [0, 0.4, 1], 1))
    assert [row[1] for row in rows_of(job)] == ["A-1", "1-B", "C-1~2", "1~2-D"]


def test_change_points_that_all_have_one_name():
    heights = [0, 0.4, 0.402, 0.9, 1]
    job = job_of("fix A h=0", level_line(["A", "TP", "TP", "TP", "B"], heights, 1))
    assert sorted(point.h for point in trigpoint.adjust(job).points) == pytest.approx(heights)


def test_a_line_that_starts_on_a_change_point_goes_on_from_it():
    job = job_of(level_line("A12B", [0, 0.1, 0.5, 1], 1) + level_line("2C", [0.5, 2], 2))
    assert len(job.points) == 5


def sdr_setup(station, at, back, azimuth, *sights, keyed="11KI"):
    records = [("02TP", [station], [at.imag, at.real, 0, 1.5])]
    records += [(keyed, [station, back], [azimuth])] if keyed else []
    records += [("07TP", [station, back], [azimuth, 0]), ("03NM", [], [1.5])]
    return records + [("09F1", [station, name], [slope, 100, circle]) for name, slope, circle in sights]


def test_a_zeroed_circle_does_not_fight_the_control():
    job = job_of("fix S 0 0 0\nfix B 50 0 0", sdr(*sdr_setup("S", 0j, "B", 0, ("B", 50, 0), ("T", 20, 100))))
    assert places(job)["T"] == pytest.approx(-20j, abs=1e-4)


@pytest.mark.parametrize("sighted", [[], [("RO", None, 0)]])
def test_a_keyed_azimuth_to_a_reference_object_orients_the_job(sighted):
    job = job_of("fix S 7 7 0", sdr(*sdr_setup("S", 0j, "RO", 50, *sighted, ("T", 20, 50))))
    assert places(job)["T"] == pytest.approx(27 + 7j, abs=1e-4)


def test_a_keyed_azimuth_is_tested_and_can_be_excluded():
    files = "fix S 0 0 0\nfix B 50 0 0", sdr(*sdr_setup("S", 0j, "B", 90, ("B", 50, 0), ("T", 20, 100)))
    result = trigpoint.adjust(job_of(*files))
    named = {row for each in result.findings if each.code == "outlier" for row in each.observations}
    assert [result.observations[row].kind for row in named] == [
        "azimuth"
    ]  # B's distance fits, so B has not moved
    assert places(job_of(*files, "exclude azimuth S B"))["T"] == pytest.approx(-20j, abs=1e-4)


def test_a_reference_object_ties_two_set_ups_on_one_station():
    first = sdr_setup("S", 0j, "RO", None, ("RO", None, 0), ("B", 50, 30), keyed="")
    second = sdr_setup("S", 0j, "RO", None, ("RO", None, 200), ("T", 20, 330), keyed="")
    job = job_of("fix S 0 0 0\nfix B 50 0 0", sdr(*first, *second))
    assert places(job)["T"] == pytest.approx(-20j, abs=1e-4)


def test_a_backsight_with_the_same_stand_in_name_at_every_station_is_no_point():
    first = sdr_setup("S", 0j, "0", 0, ("0", None, 0), ("T", 50, 100))
    second = sdr_setup("T", 0j, "0", 0, ("0", None, 0), ("S", 50, 20), ("U", 10, 120))
    assert places(job_of(sdr(*first, *second), fix=["S"])) == pytest.approx(
        {"S": 0, "T": 50, "U": 50 + 10j}, abs=1e-4
    )


def test_a_target_that_two_oriented_stations_intersect_is_a_point():
    text = setup("A", A, []) + block("MAST", w21=50) + setup("B", 200 + 100j, []) + block("MAST", w21=350)
    assert places(job_of(text, fix=["A", "B"]))["MAST"] == pytest.approx(150 + 150j, abs=1e-4)


def test_a_sight_whose_distance_failed_gets_a_warning():
    job = job_of(setup("A", A, [("B", B)]) + block("T", w21=5, w22=99), fix=["A"])
    assert "No coordinates for T" in notes_of(job, "reference-object", "warning") and "T" not in places(job)


def test_a_recorded_orientation_serves_only_where_nothing_else_does():
    # A is oriented by its backsight. C has only the instrument's orientation.
    text = setup("A", A, [("B", B), ("C", 90 + 50j)]) + setup("C", 90 + 50j, [("T", 95 + 40j)])
    job = job_of(text + block("B", w81=B.real, w82=B.imag, w83=0), fix=["A", "B"])
    assert places(job)["T"] == pytest.approx(95 + 40j, abs=2e-3)
    assert [row[1] for row in rows_of(job) if row[0] == "azimuth"] == ["C-T"]
    assert "orients C" in notes_of(job, "held-orientation", "warning")


def test_oriented_set_ups_that_share_one_point_each_make_a_chain():
    job = job_of(
        setup("A", A, [("X", 130 + 90j)]) + setup("B", B, [("X", 130 + 90j), ("T", 170 + 150j)]), fix=["A"]
    )
    assert places(job)["T"] == pytest.approx(170 + 150j, abs=3e-3)
    assert "A and B" in notes_of(job, "held-orientation", "warning")


def test_stations_on_made_up_coordinates_do_not_make_a_chain():
    text = setup("A", A, [("X", 130 + 90j)]) + setup("B", A, [("X", 110 + 70j), ("T", 170 + 150j)])
    assert trigpoint.adjust(job_of(text, fix=["A"])).points["T"].status == "undetermined"


def test_an_orientation_is_not_believed_in_another_frame_nor_a_zeroed_one_beside_other_control():
    elsewhere = job_of("fix A 5000 5000 0", setup("A", A, [("B", B)]))
    zeroed = job_of(
        sdr(*sdr_setup("S", 0j, "X", 0, ("T", 9, 9)), *sdr_setup("R", 9j, "Y", 0, ("U", 9, 9))),
        fix=["S", "R"],
    )
    assert not [row for job in (elsewhere, zeroed) for row in rows_of(job) if row[0] == "azimuth"]


def test_sdr_sights_in_notes_from_no_station_are_a_resection_in_any_language():
    notes = [("13F1", ["0", name], [30, 100, circle]) for name, circle in (("K", 0), ("L", 100))]
    job = job_of(sdr("13NMFreie Stationierung", *notes, ("02KI", ["S"], [1, 2, 3, 1.5])))
    assert [row[1] for row in rows_of(job)[::3]] == ["S-K", "S-L"] and set(job.observations.hi) == {1.5}


def test_a_collectors_scale_gives_way_to_the_jobs_own():
    text = MODE.replace("SF1.0", "SF0.9996") + "SS,OPS,FPT,AR0,HD100\n"
    assert [each.plan_scale for each in job_of(text).instruments] == [0.9996]
    for line in ("crs EPSG:32632", "scale 0.9997"):
        job = job_of(text, line)
        assert not any(each.plan_scale for each in job.instruments) and "0.9996" in notes_of(
            job, "not-applied"
        )


def test_raw_and_corrected_sdr_sights_side_by_side_are_each_corrected_once():
    instrument = "01NM:".ljust(49) + "31" + "".ljust(32) + "-30.0"
    text = sdr(
        f"10NM{'J':<16}121211",
        instrument,
        ("06NM", [], [0.9996]),
        ("02TP", ["S"], [0, 0, 0, 0]),
        ("07TP", ["S", "B"], [50, 50]),
        ("09F1", ["S", "RAW"], [1000.03, 100, 100]),
        ("09MC", ["S", "MC"], [1000, 100, 100]),
        ("11TP", ["S", "RED"], [100, 999.6, 0]),
    )
    points = trigpoint.adjust(job_of(text, fix=["S"])).points
    assert [points[name].e for name in ("RAW", "MC", "RED")] == pytest.approx([999.6] * 3, abs=2e-4)
    bulge = (1 - 0.14) * 1000**2 / (2 * 6_371_000)
    assert [points[name].h for name in ("RAW", "MC", "RED")] == pytest.approx([bulge, 0, 0], abs=2e-4)


CONTROL = "fix S 0 0 0\nfix B 0 600 0"


@pytest.mark.parametrize(
    "text",
    [
        block("S", w88=0) + block("B", w21=200) + block("T", w21=300, w22=300, w31=80),
        MODE + "OC,OPS\nSS,OPS,FPB,AR200\nSS,OPS,FPT,AR300,ZE300,SD80\n",
        MODE + "OC,OPS\nBK,OPS,BPB,BS0,BC200\nSS,OPS,FPT,AR300,ZE300,SD80\n",
        sdr(("09F1", ["S", "B"], [None, None, 200]), ("09F1", ["S", "T"], [80, 300, 300])),
        nikon_header() + "ST,S,,B,,0,200,200\nSS,T,0,80,300,300,1:00:00,\n",
        "UNITS   M,G\nSTN     S,0,\nBKB     B,0,200\nSS      T,0,\nSD      300,300,80\n",
        "UNITS METER GRAD\nSTN S 0\nBS B 200\nAD VA T 300 80.0 300\n",
        "station,target,direction_gon,zenith_gon,slope\nS,B,200,,\nS,T,300,300,80\n",
        "station S\ndirection B 200\ndirection T 300\nzenith T 300\nslope T 80\n",
    ],
)
def test_a_set_read_wholly_in_face_two_turns_its_backsight_too(text):
    job = job_of(CONTROL, text)
    assert places(job)["T"] == pytest.approx(80, abs=1e-4) and notes_of(job, "face-two", "warning")


def test_a_record_that_states_face_two_counts_from_a_backsight_in_face_one():
    job = job_of(CONTROL, MODE + "OC,OPS\nBK,OPS,BPB,BS0,BC0\nFR,OPS,FPT,AR300,ZE300,SD80\n")
    assert places(job)["T"] == pytest.approx(80, abs=1e-4)


TARGETS = [(f"P{n}", A + cmath.rect(20 + 50 * n, n)) for n in range(6)]


def test_recorded_coordinates_that_agree_say_so():
    job = job_of(setup("A", A, TARGETS, zero=33, recorded=True), fix=["A"])
    assert "6 positions" in notes_of(job, "recorded-check", "info")
    assert places(job) == pytest.approx({"A": A} | dict(TARGETS), abs=3e-3)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda text: text.replace("87...0+00001500", "87...0+00001300", 1), "The worst is P0, by 200.0 mm"),
        (lambda text: text.replace("31...0+00020000", "31...0+00020034"), "The worst is P0, by 34."),
        (lambda text: text.replace("84...0+00100000", "84...0+01000000"), "another place than the station"),
    ],
)
def test_recorded_coordinates_that_disagree_get_a_warning(change, said):
    text = setup("A", A, TARGETS, recorded=True).replace("83...0+00000000", "83...0+00005000")
    text = text.replace("86...0+00000000", "86...0+00005000")
    assert not notes_of(job_of(text), "recorded-check", "warning")
    assert said in notes_of(job_of(change(text)), "recorded-check", "warning")


def test_a_scale_or_curvature_that_only_the_recorded_coordinates_show_is_named():
    text = block("A", w84=0, w85=0, w86=10, w88=0) + block(
        "T", w21=0, w22=100, w31=900, w81=0, w82=899.64, w83=10.055
    )
    said = notes_of(job_of(text), "recorded-check", "warning")
    assert "0.999600" in said and "`refraction 0.13`" in said
    assert not notes_of(
        job_of(text, settings=["refraction 0.13", "plan-scale 0.9996"]), "recorded-check", "warning"
    )


def test_a_backsight_record_that_the_recorded_coordinates_contradict():
    records = sdr_setup("S", 0j, "B", 50, ("T", 20, 50), keyed="")
    assert not notes_of(job_of(sdr(*records, ("08TP", ["T"], [0, 20, 0]))), "recorded-check", "warning")
    assert "by up to 200.0000 gon" in notes_of(
        job_of(sdr(*records, ("08TP", ["T"], [0, -20, 0]))), "recorded-check"
    )


def test_set_ups_with_no_record_are_found_by_the_recorded_coordinates():
    others = [(f"Q{name}", place + 3) for name, place in TARGETS]
    text = block("K", w81=A.real, w82=A.imag, w83=-0.25) + setup("", A, TARGETS, recorded=True)
    job = job_of(text + setup("", B, others, recorded=True), fix=["K", "STATION1"])
    assert places(job) == pytest.approx({"K": A, "STATION1": B} | dict(TARGETS) | dict(others), abs=3e-3)
    assert job.observations.hi[0] == 1.75
    moved = job_of(setup("A", A, TARGETS, recorded=True) + setup("", B, others, recorded=True))
    assert moved.names(moved.setups.station) == ("A", "STATION1")


def test_a_resections_sights_before_its_station_record_belong_to_that_station():
    control = "".join(block(name, w81=place.real, w82=place.imag, w83=0) for name, place in CHECKS)
    text = control + setup("", A, CHECKS, zero=70) + setup("A", A, [("T", A + 9)])
    text += setup("", B, CHECKS[:2], zero=210) + setup("B", B, [("U", B + 9j)])
    found = places(job_of(text, fix=["1", "2", "3"]))
    assert found == pytest.approx(dict(CHECKS) | {"A": A, "B": B, "T": A + 9, "U": B + 9j}, abs=4e-3)


def code(*words):
    heads = ("410001", "42....", "43....", "44....")
    return " ".join(gsi_word(head, text, 8) for head, text in zip(heads, words, strict=False)) + "\n"


def sight(name):
    return block(name, w21=5, w22=99, w31=9)


def test_a_feature_code_with_attributes_is_no_station_in_a_file_that_marks_its_stations_otherwise():
    job = job_of(setup("A", A, []) + sight("T") + code("2", "OAK", "1500") + sight("U"))
    assert job.names(job.setups.station) == ("A",)
    assert job.points.description[2] == "2 OAK 1500" and "code 2" in notes_of(
        job, "code-convention", "warning"
    )


def test_a_codes_line_states_the_convention():
    text = code("7", "S", "1500") + code("8", "2000") + sight("T")
    job = job_of(text, "codes station=7 height=8")
    assert (job.names(job.setups.station), job.observations.ht[1]) == (("S",), 2) and not notes_of(
        job, "assumed-station"
    )
    assert "STATION1" in job_of(text, "codes features file=1").points.index
    assert "wildsoft" in refusal_of(text, "codes ours")
    assert "applies to no file" in refusal_of(text, "codes liscad file=other.gsi")


@pytest.mark.parametrize(
    "text",
    [
        code("FENCE") + sight("T") + sight("U") + code("TREE") + sight("V"),
        sight("T") + code("FENCE") + sight("U") + code("FENCE") + sight("V") + code("TREE"),
        "".join(
            sight(n).replace("\n", f" {gsi_word('71....', c, 8)}\n")
            for n, c in zip("TUV", ("FENCE", "FENCE", "TREE"), strict=True)
        ),
    ],
)
def test_gsi_feature_codes_before_after_or_with_their_points(text):
    assert job_of(text).points.description.tolist() == ["", "FENCE", "FENCE", "TREE"]


def test_rw5_and_sdr_descriptions():
    assert job_of(MODE + "OC,OPS,--nail, in kerb\nSS,OPS,FPT,HD9,--EP").points.description.tolist() == [
        "nail, in kerb",
        "EP",
    ]
    text = sdr(("09F1", ["S", "T"], [9, 99, 1])) + "WALL CORNER"
    assert job_of(text).points.description[1] == "WALL CORNER"
