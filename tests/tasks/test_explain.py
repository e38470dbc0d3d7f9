import math
from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from tasks.sighted import GON, around, codes, job, job_text, position, reading, sds

import trigpoint
from trigpoint import InputError, adjust, explain, parse
from trigpoint.tasks.explain import jacobi

# Mixes by their number of unknowns: what is always observed, and what may be.
PLANE = ["{} azimuth P", "P azimuth {}", "{} distance P", "{} angle E P", "{} angle P E", "P angle {} E"]
PLANE += ["{} parallax L P", "{} angle L P", "{} parallax P L"]
SPACE = ["{} slope P", "P zenith {}", "{} dh P", "{} slope-parallax L P", "{} vector P", "{} azimuth P"]
DIRECTIONS = ["P direction A", "P direction B", "P direction C"]
MIXES = {
    "1": (["A dh P", "P dh B"], ["{} dh P"]),
    "2": (["A azimuth P", "A distance P"], PLANE),
    "3 with an orientation": (DIRECTIONS, [*PLANE, "P direction {}"]),
    "3 in space": (["A azimuth P", "A slope P", "A zenith P"], SPACE + PLANE),
    "4": ([*DIRECTIONS, "P zenith A"], [*SPACE, *PLANE, "P direction {}"]),
}


def mix(name, seed):
    rng = np.random.default_rng(seed)
    always, optional = MIXES[name]
    heights = name in ("1", "3 in space", "4")
    truth = around(rng, heights=heights)
    truth["L"] = tuple(np.add(truth["P"], (9.0, -7.0, 2.0)[: 2 + heights]).tolist())
    more = [rng.choice(optional).format(rng.choice(list("ABCD"))) for _ in range(rng.integers(2, 6))]
    return job(truth, "P", always + more, rng)


def assert_equals_least_squares(explained, errors=True):
    mean, adjusted = explained.mean, explained.least_squares
    assert position(mean) == approx(position(adjusted), abs=1e-6)
    assert sum(each.share for each in explained.partials) == approx(1)
    for axis in "enh":
        if getattr(mean, axis) is not None:
            moves = sum(
                each.share * (getattr(each, axis) - getattr(adjusted, axis)) for each in explained.partials
            )
            assert moves == approx(0, abs=1e-6)
    if errors:
        assert sds(mean) == approx(sds(adjusted), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "point", "place", "errors", "sigma0", "heaviest"),
    [
        ("intersection", "P", (2049.98911, 1899.98875), (21.287, 18.831), 1.34574,
         ([0, 3], 0.3027, 2050.0091, 1899.9721)),
        ("resection", "P", (2050.00532, 1899.99758), (20.556, 19.507), 1.41485,
         ([0, 1, 3], 0.2046, 2050.0406, 1899.9722)),
        ("free-station", "N", (3251.62479, 4572.79518), (5.585, 7.161), 0.38103, ([0, 1, 4], 0.1684)),
    ],
)  # fmt: skip
def test_the_worked_examples(examples, name, point, place, errors, sigma0, heaviest):
    explained = explain(trigpoint.read(examples / f"{name}.trig"), point)
    mean, best = explained.mean, explained.partials[0]
    assert (mean.e, mean.n, mean.sigma0) == approx((*place, sigma0), abs=1e-5)
    assert (mean.sd_e * 1000, mean.sd_n * 1000) == approx(errors, abs=1e-3)
    assert best.rows == heaviest[0]
    assert (best.share, best.e, best.n)[: len(heaviest) - 1] == approx(heaviest[1:], abs=6e-5)
    if name == "free-station":
        assert (explained.subsets.count, explained.subsets.regular, len(explained.partials)) == (20, 19, 19)
        assert mean.orientation == approx(387.90029, abs=1e-5)


@pytest.mark.parametrize("name", MIXES)
@pytest.mark.parametrize("seed", range(8))
def test_the_weighted_mean_and_its_errors_equal_least_squares(name, seed):
    explained = explain(mix(name, seed), "P")
    assert explained.subsets.unknowns == int(name[0])
    assert_equals_least_squares(explained)
    result = explained.result
    assert explained.mean.sigma0 == approx(result.summary.sigma0, rel=1e-5)
    assert [each.share for each in explained.lines] == approx(1 - result.solution.redundancy.number, abs=1e-7)
    for orientation in result.orientations:
        assert explained.mean.orientation == approx(orientation.value, abs=1e-7)
        assert explained.mean.sd_orientation == approx(orientation.sd, rel=1e-5)


@pytest.mark.parametrize("name", list(MIXES)[1:])
@pytest.mark.parametrize("seed", range(4))
def test_the_closed_form_is_the_adjustment_of_the_subset_alone(name, seed):
    whole = mix(name, seed)
    for partial in explain(whole, "P").partials[:12:3]:
        alone = adjust(whole.keeping(np.array(partial.rows))).points["P"]
        assert position(partial.closed_form) == approx(position(alone), abs=2e-6)


def test_nearly_parallel_sights_truly_meet_far_from_their_partial(examples):
    text = (examples / "intersection.trig").read_text()
    partial = explain(parse(text), "P").partials[-1]
    true = partial.closed_form.e, partial.closed_form.n
    assert reading("azimuth", (2900, 1200), true) == approx(343.8576, abs=1e-8)
    assert reading("azimuth", (1200, 2600), true) == approx(143.8592, abs=1e-8)
    assert math.dist(true, (partial.e, partial.n)) > 10
    # Now they pass each other on opposite sides of the line between their stations.
    assert explain(parse(text.replace("143.8592", "143.8570")), "P").partials[-1].closed_form is None


def polar(truth, names):
    lengths = [reading("distance", truth["P"], truth[name]) for name in names]
    return lengths, [reading("azimuth", truth["P"], truth[name]) * GON for name in names]


@pytest.mark.parametrize("by_length", [False, True])
@pytest.mark.parametrize("resection", [False, True])
def test_the_shares_are_howalds_closed_formulas(resection, by_length):
    rng = np.random.default_rng(5)
    truth, own = around(rng), rng.uniform(0.5, 3, 5)
    layout = "P direction {} weight={}" if resection else "{} azimuth P weight={}"
    sights = [layout.format(*each) for each in zip("ABCDE", own, strict=True)]
    s, t = polar(truth, "ABCDE")
    p = own * np.square(s) if by_length else own

    def term(i, j):
        return math.sin(t[j] - t[i]) / (s[i] * s[j])

    if resection:
        weights = {
            (i, j, k): p[i] * p[j] * p[k] * (term(i, j) + term(j, k) + term(k, i)) ** 2
            for i, j, k in combinations(range(5), 3)
        }
    else:
        weights = {(i, j): p[i] * p[j] * term(i, j) ** 2 for i, j in combinations(range(5), 2)}
    shares = {
        tuple(each.rows): each.share
        for each in explain(job(truth, "P", sights), "P", by_length=by_length).partials
    }
    assert shares == approx(
        {rows: weight / sum(weights.values()) for rows, weight in weights.items()}, rel=1e-6
    )


def test_a_singular_subset_adds_to_the_mean_errors():
    text = "sigma distance 1mm\nfix A 0 100\nfix B 100 0\npoint P 0 0\nstation P\n"
    explained = explain(parse(text + "distance A 100.001\nstation P\ndistance A 99.999\ndistance B 100"), "P")
    assert (explained.subsets.count, explained.subsets.regular) == (3, 2)
    # Both regular partials agree on east; only the singular pair tells how good a distance is.
    assert explained.mean.sd_e == approx(0.001 * 2**0.5)


def test_each_line_of_position_holds_its_partials():
    explained = explain(mix("2", 1), "P")
    lines, adjusted = {line.row: line for line in explained.lines}, explained.least_squares
    for partial in explained.partials:
        for line in map(lines.get, partial.rows):
            across = line.normal.e * (partial.e - adjusted.e) + line.normal.n * (partial.n - adjusted.n)
            assert across == approx(line.offset, abs=1e-8)


@pytest.mark.parametrize("repeated", [False, True])
def test_directions_from_oriented_stations_intersect_by_pairs(repeated):
    rng = np.random.default_rng(6)
    sights = [f"{station} direction {end}" for station in "ABC" for end in "PD" + "P" * repeated]
    explained = explain(job(around(rng), "P", [*sights, "E direction P"], rng), "P")
    assert (explained.subsets.unknowns, explained.subsets.observations) == (2, 3)
    assert_equals_least_squares(explained)
    assert {"oriented", "idle"} <= set(codes(explained))
    assert all(explained.result.observations[each.row].target == "P" for each in explained.lines)


def test_correlated_observations():
    rng = np.random.default_rng(7)
    sights = ["A vector P label=a", "B vector P label=b", "C slope P label=c", "C slope D label=d"]
    text = job_text(around(rng, heights=True), "P", sights, rng)
    text += "correlation a.e a.n 0.6\ncorrelation a.h b.h -0.4\ncorrelation b.e c 0.3\n"
    explained = explain(parse("precision apriori\n" + text + "correlation c d 0.7\n"), "P")
    assert_equals_least_squares(explained)
    assert "correlated" in codes(explained)
    assert_equals_least_squares(
        explain(parse(text.replace("slope D", "slope P").replace("label=d", "off")), "P")
    )


def test_in_a_network_the_neighbours_are_held_and_side_shots_left_out():
    rng = np.random.default_rng(8)
    truth = around(rng) | {"S": (5003.0, 7004.0)}
    sights = [
        f"{a} {kind} {b}"
        for a, b in ("PA", "PB", "PC", "CA", "CP", "CD", "PS")
        for kind in ("direction", "distance")
    ]
    for result in (
        adjust(job(truth, "PCS", sights, rng)),
        adjust(job(truth, "PCS", [*sights, "A distance B"], rng), free=True),
    ):
        explained = explain(result, "P")
        assert_equals_least_squares(explained, errors=False)
        assert "C" in explained.held and "held" in codes(explained)
        assert not any("to S" in line.observation for line in explained.lines)


def test_a_station_with_no_height_datum_keeps_its_height_unknown():
    rng = np.random.default_rng(9)
    truth = around(rng, heights=True)
    text = job_text(
        truth, "P", [f"P {kind} {end}" for end in "ABC" for kind in ("direction", "slope", "zenith")], rng
    )
    for place in truth.values():
        text = text.replace(f" {place[2]}\n", "\n")
    explained = explain(parse(text), "P")
    assert_equals_least_squares(explained, errors=False)
    assert explained.mean.h is None
    assert explained.partials[0].closed_form.e == approx(explained.partials[0].e, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_finds_what_solving_every_subset_does(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    design, closure = rng.normal(size=(26, 4)) * rng.uniform(0.2, 2, (26, 1)), rng.normal(size=26)
    every = jacobi.determinations(design, closure, 20)
    monkeypatch.setattr(jacobi, "MOST_WORK", 0)
    sought = jacobi.determinations(design, closure, 20)
    assert (every.regular, sought.regular) == (math.comb(26, 4), None)
    for name in ("subsets", "shares", "solutions", "totals", "mean", "scatter"):
        assert getattr(sought, name) == approx(getattr(every, name), abs=1e-9)


def test_the_search_survives_shares_too_small_for_a_float():
    found = jacobi.determinations(np.repeat(np.eye(280), 15, axis=0), np.ones(4200), 1)
    assert (found.subsets[0] // 15).tolist() == list(range(280))
    assert found.solutions == approx(1)


def test_too_many_subsets_are_counted_and_the_heaviest_shown():
    rng = np.random.default_rng(10)
    names = [f"T{number}" for number in range(100)]
    sights = [f"P {kind} {name}" for name in names for kind in ("direction", "slope", "zenith")]
    explained = explain(job(around(rng, names, heights=True), "P", sights, rng), "P")
    assert (explained.subsets.count, explained.subsets.regular) == (math.comb(300, 4), None)
    assert explained.subsets.unlisted_share + sum(each.share for each in explained.partials) == approx(1)
    assert sds(explained.mean) == approx(sds(explained.least_squares), rel=1e-6)
    assert {"many-subsets", "many-sights"} <= set(codes(explained))


def test_points_with_nothing_to_explain():
    whole = parse("fix A 0 0\nstation A\ndistance P 10")
    explained = explain(whole, "P")
    assert (explained.complete, explained.mean, explained.partials) == (False, None, [])
    assert "undetermined" in codes(explained)
    for name in ("A", "nowhere"):
        with pytest.raises(InputError):
            explain(whole, name)
    free = explain(parse("datum A 0 0\ndatum B 0 10\nstation A\ndistance B 10.01"), "B")
    assert free.mean is None and "no-partials" in codes(free)
