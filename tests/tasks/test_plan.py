import numpy as np
import pytest
from pytest import approx
from tasks.sighted import SIGMAS, around, codes, job, job_text, sds

import trigpoint
from trigpoint import InputError, adjust, parse, plan

PLANE = [
    *("A direction B", "A direction P", "A distance P", "P direction A", "P direction C", "P direction D"),
    *("P distance C", "C angle P D", "C distance D", "D azimuth C", "E angle A D", "B distance D"),
]
SPACE = [
    *("A direction B", "A direction P", "A slope P", "A zenith P", "P direction C", "P direction B"),
    *("P slope C", "P zenith C", "C dh D", "B vector D", "C slope D", "E vector C"),
]
ADJOINED = ["A parallax L P", "B parallax L P", "C angle L P"]
ADJOINED_IN_SPACE = ["A slope-parallax L P", "B slope-parallax L P", "C slope-parallax L P", "D angle L P"]
FIGURES = {
    "plane": (PLANE, "PCD", False),
    "space": (SPACE, "PCD", True),
    "adjoined": (ADJOINED, "P", False),
    "adjoined in space": (ADJOINED_IN_SPACE, "P", True),
}


def figure(name, seed=3):
    sights, new, heights = FIGURES[name]
    rng = np.random.default_rng(seed)
    truth = around(rng, heights=heights)
    truth["L"] = tuple(np.add(truth["P"], (9.0, -7.0, 2.0)[: 2 + heights]).tolist())
    return truth, new, sights, rng


@pytest.mark.parametrize("name", FIGURES)
def test_a_plan_equals_the_a_priori_result_once_measured(name):
    truth, new, sights, rng = figure(name)
    sigmas = SIGMAS.replace("distance 3mm", "distance 2mm 3ppm") + "sigma target-centring 1mm\n"
    planned = plan(job(truth, new, sights, planned=True, sigmas=sigmas))
    text = job_text(truth, new, sights, rng, sigmas=sigmas)
    measured = adjust(parse("precision apriori\n" + text))
    for each in (planned, plan(parse(text)), plan(adjust(parse(text)))):
        assert each.result.summary.dof == measured.summary.dof
        for point in new:
            assert sds(each.points[point]) == approx(sds(measured.points[point]), rel=1e-3)
            assert each.points[point].confidence_ellipse.a == approx(
                measured.points[point].confidence_ellipse.a, rel=1e-3
            )
        for column in ("sd", "redundancy", "mdb", "mdb_shift"):
            expected = measured.observations.columns[column]
            assert each.observations.columns[column] == approx(expected, rel=5e-3, abs=1e-6, nan_ok=True)
    assert not planned.measured
    assert {(each.value, each.residual, each.w) for each in planned.observations} == {(None, None, None)}


def test_planning_leaves_the_result_it_is_given_as_it_was(examples):
    result = adjust(trigpoint.read(examples / "free-station.trig"))
    before = result.covariance(["N"])
    assert plan(result).points["N"].sd_e == approx(0.005585 / 0.38103, rel=1e-3)
    assert (result.covariance(["N"]) == before).all()


def as_text(sight):
    return " ".join(filter(None, (sight.station, sight.kind, sight.back, sight.target)))


@pytest.mark.parametrize("name", FIGURES)
@pytest.mark.parametrize("control", ["", " sd=30mm"])
def test_each_ranked_sight_gives_what_adding_it_does(name, control):
    truth, new, sights, _ = figure(name)

    def planned(more):
        text = job_text(truth, new, sights + more, planned=True)
        return parse(text.replace("fix A", "fix A" + control).replace("fix E", "fix E" + control))

    ranked = plan(planned([]), point="P", most=200).next_sights
    assert [each.gain for each in ranked] == approx(
        sorted((each.gain for each in ranked), reverse=True), abs=1e-6
    )
    assert {sight.split()[1] for sight in sights} <= {each.kind for each in ranked}
    for sight in {each.kind: each for each in ranked[::-1]}.values():
        point = plan(planned([as_text(sight)]), most=0).points["P"]
        assert sds(sight) == approx(sds(point), rel=1e-5)
        assert sight.ellipse.a == approx(point.ellipse.a, rel=1e-5)
        if control:
            assert sds(sight.with_control) == approx(sds(point.with_control), rel=1e-5)


def test_the_first_sight_is_the_best_of_all_tried_one_by_one():
    truth, new, sights, _ = figure("plane")
    tried = [f"P {kind} {end}" for end in "ABCDEL" for kind in ("distance", "direction")] + ["A direction P"]
    points = [plan(job(truth, new, [*sights, each], planned=True), most=0).points["P"] for each in tried]
    best = tried[np.argmin([point.sd_e**2 + point.sd_n**2 for point in points])]
    ranked = plan(job(truth, new, sights, planned=True), point="P", kinds=["distance", "direction"])
    assert as_text(ranked.next_sights[0]) == best
    only = plan(job(truth, new, sights, planned=True), point="P", station="A").next_sights
    assert {each.station for each in only} == {"A"}


def test_a_free_network_is_offered_nothing_that_would_change_its_datum():
    truth = around(np.random.default_rng(4), "ABC")
    sights = [f"{a} direction {b}" for a in truth for b in truth if a != b]
    ranked = plan(job(truth, "", sights, planned=True), point="P", free=True).next_sights
    assert {each.kind for each in ranked} == {"direction"}
    again = plan(job(truth, "", [*sights, as_text(ranked[0])], planned=True), free=True)
    assert sds(ranked[0]) == approx(sds(again.points["P"]), rel=1e-6)


def test_the_tolerance_names_the_points_beyond_it(examples):
    planned = plan(trigpoint.read(examples / "planned-traverse.trig"), tolerance=0.010)
    reach = {point.id: point.confidence_ellipse.a for point in planned.points if point.role == "new"}
    assert [(miss.id, miss.horizontal) for miss in planned.misses] == [
        ("T2", reach["T2"]),
        ("T3", reach["T3"]),
    ]
    assert reach["T1"] < 0.010 < reach["T3"]
    assert (planned.point, codes(planned)) == ("T2", ["tolerance"])


def test_levelling_is_planned_without_heights():
    text = "sigma dh 1mm/km\nfix A h=100\nstation A\ndh B length=1000\nstation B\ndh A length=3000\n"
    planned = plan(parse(text), tolerance=0.0015)
    assert (planned.points["B"].h, planned.points["B"].sd_h) == (None, approx(0.001 * 0.75**0.5))
    assert planned.misses[0].vertical == approx(1.96 * 0.001 * 0.75**0.5, rel=1e-4)
    assert planned.next_sights[0].kind == "dh"


def test_a_job_half_measured_takes_its_positions_from_the_readings(examples):
    text = (examples / "free-station.trig").read_text()
    ranked = plan(parse(text)).next_sights[0]
    half = plan(parse(text + f"station N\n{ranked.kind} {ranked.target}\n"))
    assert half.points["N"].e == approx(3251.62479, abs=1e-4)
    assert sds(half.points["N"]) == approx(sds(ranked))


def test_an_undetermined_point_is_offered_the_sights_that_would_fix_it():
    truth = {"A": (0, 0), "B": (100, 0), "C": (80, 120), "P": (40, 60)}
    planned = plan(
        job(truth, "P", ["A distance P"], planned=True), point="P", tolerance=1.0, kinds="distance"
    )
    assert not planned.complete
    assert [miss.id for miss in planned.misses] == ["P"]
    assert [as_text(each) for each in planned.next_sights] == ["P distance B"]  # C is in line with A
    fixed = plan(job(truth, "P", ["A distance P", "P distance B"], planned=True))
    assert sds(planned.next_sights[0]) == approx(sds(fixed.points["P"]), rel=1e-4)


def test_a_point_with_no_planned_position_is_refused_with_its_line():
    with pytest.raises(InputError, match=r":3: P has no planned position; write `point P east north`"):
        plan(parse("fix A 0 0\nstation A\ndistance P\nazimuth P"))
    with pytest.raises(InputError, match="P has no planned height"):
        plan(parse("fix A 0 0 0\npoint P 5 5\nstation A\nslope P\nazimuth P\nzenith P"))


@pytest.mark.parametrize(
    "options", [{"point": "A"}, {"point": "nowhere"}, {"tolerance": 0}, {"kinds": ["laser"]}, {"most": -1}]
)
def test_bad_arguments_are_refused(examples, options):
    with pytest.raises(InputError):
        plan(trigpoint.read(examples / "planned-traverse.trig"), **options)


@pytest.mark.parametrize("reading", ["direction P 250", "direction P 50.1"])
def test_a_mistake_in_the_readings_so_far_is_named_whatever_its_kind(reading):
    measured = f"""
        sigma direction 1mgon
        sigma distance 2mm
        fix A 0 0
        fix B 200 0
        fix C 100 200
        point P 100 100
        station A
        direction B 100
        direction C 29.5167
        {reading}
        distance P 141.4214
        station B
        direction A 300
        direction P 350
        distance P 141.4214
        station C
        distance P 100
    """
    mistakes = [each.code for each in adjust(parse(measured)).findings if each.severity == "error"]
    planned = plan(parse(measured + "distance A"))
    assert mistakes
    assert [each.code for each in planned.findings if each.severity == "error"] == mistakes
