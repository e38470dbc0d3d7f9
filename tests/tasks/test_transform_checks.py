"""What a transformation finds, refuses and reports."""

import csv
import json

import numpy as np
import pytest
from click.testing import CliRunner
from tasks.measuring import codes, measured, placed
from tasks.point_sets import figure, positions, table, table_text, turn

import trigpoint
from trigpoint.cli import cli
from trigpoint.quality.ellipses import ellipses
from trigpoint.report.content.transform import proj_strings
from trigpoint.tasks.transform.point_sets import point_set, side_of

SD = 0.004


def pair(count=8, dimensions=2, stretch=1.0, seed=4):
    rng = np.random.default_rng(seed)
    x, matrix = figure(rng, count, dimensions), np.eye(dimensions)
    matrix[:2, :2] = turn(1.1) * stretch
    return x + rng.normal(0, SD, x.shape), x @ matrix.T + 5000 + rng.normal(0, SD, x.shape)


def named(fit, code):
    return [finding.points for finding in fit.findings if finding.code == code]


@pytest.mark.parametrize("sd", [SD, None])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_moved_point_is_named_and_only_rejected_on_request(dimensions, sd):
    x, y = pair(dimensions=dimensions)
    assert trigpoint.transform(table(x, sd), table(y, sd)).passed
    y[2, -1] += 0.15
    sides = table(x, sd), table(y, sd)
    fit = trigpoint.transform(*sides)
    assert (named(fit, "control-moved"), fit.common_points["C"].status, fit.passed) == (
        [("C",)],
        "moved",
        False,
    )
    assert [point.id for point in fit.common_points if point.statistic > point.critical] == ["C"]
    rejected, excluded = trigpoint.transform(*sides, reject=True), trigpoint.transform(*sides, exclude=["C"])
    assert (rejected.matrix, rejected.dof, rejected.passed) == (excluded.matrix, fit.dof - dimensions, True)
    assert getattr(rejected.common_points["C"].misclosure, "enh"[dimensions - 1]) == pytest.approx(
        -0.15, abs=0.02
    )
    if sd:
        drop = fit.global_test.statistic - excluded.global_test.statistic
        assert fit.common_points["C"].statistic * dimensions == pytest.approx(drop, rel=1e-3)


@pytest.mark.parametrize("errors", [(0.3, 0.08), (900.0, 0.1), (1e5, 40.0)])
def test_two_moved_points_are_both_found_however_gross(errors):
    x, y = pair()
    y[1, 0], y[5, 1] = y[1, 0] + errors[0], y[5, 1] - errors[1]
    fit = trigpoint.transform(table(x, SD), table(y, SD), reject=True)
    assert named(fit, "rejected") == [("B",), ("F",)]
    assert fit.parameters["scale"].value == pytest.approx(1, abs=3e-5)


def test_three_points_cannot_tell_which_has_moved():
    x, y = pair(3)
    y[0] += 0.2
    fit = trigpoint.transform(table(x, SD), table(y, SD), reject=True)
    assert (named(fit, "control-moved"), fit.dof, fit.passed) == ([("A", "B", "C")], 2, False)


@pytest.mark.parametrize("sd", [SD, None])
def test_a_stretch_is_laid_to_the_model_and_not_to_a_point(sd):
    x, y = pair(stretch=np.array([1.0004, 1.0]))
    sides = table(x, sd), table(y, sd)
    fit, affine = trigpoint.transform(*sides), trigpoint.transform(*sides, model="affine")
    assert fit.affine_test.significant and affine.affine_test.significant
    assert "control-moved" not in codes(fit) and "model" in codes(fit)
    gain = fit.sigma0**2 * fit.dof - affine.sigma0**2 * affine.dof
    assert fit.affine_test.statistic == pytest.approx(gain / 2 / (1 if sd else affine.sigma0**2), rel=1e-2)
    assert affine.passed
    assert affine.parameters["scale_e"].value == pytest.approx(1.0004, abs=4e-5)
    assert not trigpoint.transform(
        *(table(each, sd) for each in pair()), model="affine"
    ).affine_test.significant


def test_a_rigid_fit_tells_of_a_scale():
    fit = trigpoint.transform(*(table(each, SD) for each in pair(stretch=0.9996)), model="rigid")
    assert fit.scale_test.significant
    assert sorted(codes(fit)) == ["global-test", "model"]


def test_without_redundancy_nothing_passes_for_checked():
    x, y = pair()
    weighted, ordinary = (trigpoint.transform(table(x, sd), table(y[:2], sd)) for sd in (SD, None))
    for fit in (weighted, ordinary):
        assert (fit.sigma0, fit.dof, fit.affine_test, codes(fit)) == (None, 0, None, ["unchecked"])
        assert fit.common_points["A"].statistic is None
    assert weighted.points["A"].sd_e == pytest.approx(SD)
    assert (ordinary.points["H"].sd_e, ordinary.parameters["scale"].sd) == (None, None)


def test_points_exact_on_both_sides_rule_the_fit():
    x, y = pair()
    sd = np.full(x.shape, SD)
    sd[:2] = 0
    two = trigpoint.transform(table(x, sd), table(y))
    assert np.array(two.matrix) == pytest.approx(np.array(trigpoint.transform(table(x), table(y[:2])).matrix))
    assert "exact-points" not in codes(two, ["warning", "info"])
    sd[:4] = 0
    four = trigpoint.transform(table(x, sd), table(y))
    assert np.array(four.matrix) == pytest.approx(
        np.array(trigpoint.transform(table(x), table(y[:4])).matrix)
    )
    assert (named(four, "exact-points"), four.dof, four.passed) == ([tuple("ABCD")], 8, False)


def test_thousands_of_common_points_need_no_dense_matrix():
    x, y = pair(3000)
    y[77] += 0.1
    fit = trigpoint.transform(table(x, SD), table(y, SD), reject=True)
    assert named(fit, "rejected") == [("N65",)]
    assert fit.sigma0 == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("model", ["rigid", "similarity", "affine"])
@pytest.mark.parametrize(("rise", "severity"), [(0.01, "info"), (100.0, "warning"), (np.nan, "info")])
def test_a_fit_in_the_plane_keeps_the_heights(model, rise, severity):
    x, y = pair(dimensions=3)
    y[:, 2] = x[:, 2] + rise
    source, target = table(x), table(x).with_points(given=y)
    fit = trigpoint.transform(source, target, model=model, dimensions=2)
    assert fit.points.columns["h"].tolist() == source.points.given[:, 2].tolist()
    assert [each.severity for each in fit.findings if each.code == "plane-fit"] == [severity]
    flat = trigpoint.transform(table(x[:, :2]), target, model=model)
    assert flat.points.columns["e"].tolist() == fit.points.columns["e"].tolist()
    assert flat.points["A"].h is None and "plane-fit" not in {each.code for each in flat.findings}


def test_kept_heights_have_their_sds_and_are_written_in_the_targets_unit(tmp_path):
    text = "fix A 0 0 30.48\nfix B 100 0\nstation A\nvector C 0 50 3.048 sd=4mm\nground factor=1\n"
    source = trigpoint.adjust(trigpoint.parse(text))
    fit = trigpoint.transform(source, trigpoint.parse("lengths ft\nfix A 0 0\nfix B 0 328.084"))
    assert [each.sd_h for each in fit.points] == [None, None, pytest.approx(0.004)]
    trigpoint.write(fit, path := tmp_path / "out.pnezd")
    assert [row[3] for row in csv.reader(path.read_text().splitlines())] == ["100.0000", "", "110.0000"]
    assert "idle-setting" in codes(fit, ["info"])


def test_the_heights_decide_the_dimensions():
    x, y = pair(dimensions=3)
    assert trigpoint.transform(table(x), table(y)).dimensions == 3
    assert trigpoint.transform(table(x), table(y), dimensions=2).dimensions == 2
    given = table(y).points.given.copy()
    given[0, 2] = np.nan
    partly = table(y).with_points(given=given)
    for fit in (
        trigpoint.transform(table(x), partly),
        trigpoint.transform(table(x), table(y), model="affine"),
    ):
        assert fit.dimensions == 2
        assert "plane-fit" in codes(fit, ["info"])
    forced = trigpoint.transform(table(x), partly, dimensions=3)
    assert (named(forced, "no-height"), forced.dof) == ([("A",)], 14)
    assert named(trigpoint.transform(partly, table(x[1:]), dimensions=3, exclude="B"), "not-transformed") == [
        ("A",)
    ]


LINE = np.outer([0, 1, 2.3, 3], [31.7, 12.9, 3.3]).round(3)


@pytest.mark.parametrize(
    ("x", "y", "options", "words"),
    [
        (pair()[0], pair()[1][:1], {}, r"needs 2, and has 1 common point \(A\)"),
        (pair()[0], pair()[1][:2], {"model": "affine"}, "needs 3"),
        (LINE[:2], LINE[:2], {}, "in space needs 3.*--dimensions 2"),
        (LINE, LINE, {}, "collinear in the source"),
        (pair(4)[0], LINE[:, :2], {"model": "affine"}, "collinear in the target"),
        (np.ones((3, 2)), pair(3)[1], {}, "at one place"),
        (pair()[0], pair()[1][:, ::-1], {}, "east and north are swapped"),
        (*pair(), {"model": "helmert"}, "no model"),
        (*pair(), {"exclude": ["Z"]}, "no such common point"),
        (*pair(), {"dimensions": 3}, "has 0 common points"),
        (*pair(), {"dimensions": 3, "model": "affine"}, "plane only"),
        (*pair(), {"free": True}, "no observations"),
    ],
)
def test_what_cannot_be_fitted_is_refused(x, y, options, words):
    with pytest.raises(trigpoint.InputError, match=words):
        trigpoint.transform(table(x), table(y), **options)


def test_points_on_a_line_do_for_a_similarity_in_the_plane():
    fit = trigpoint.transform(table(LINE[:, :2], SD), table(LINE[:, 1::-1], SD))
    assert (fit.passed, fit.affine_test) == (True, None)


def triangle(names, kinds, offset=0):
    truth = {
        name: (e + offset, n) for name, (e, n) in zip(names, [(0, 0), (300, 0), (100, 200)], strict=True)
    }
    sights = [f"{a} {kind} {b}" for a in names for b in names if a != b for kind in kinds]
    return truth, placed("datum", truth, names) + measured(truth, ";".join(sights), np.random.default_rng(0))


def test_freedoms_that_the_model_cannot_take_up():
    truth, text = triangle("ABC", ["direction"])
    target = table(np.array(list(truth.values()), dtype=float), SD)
    assert trigpoint.transform(trigpoint.parse(text), target).scale_test is None
    with pytest.raises(trigpoint.InputError, match="no scale"):
        trigpoint.transform(trigpoint.parse(text), target, model="rigid")
    other, apart = triangle("DEF", ["distance"], 1000)
    both = trigpoint.parse(text + apart)
    fit = trigpoint.transform(both, target)
    assert (named(fit, "undetermined"), len(fit.points), fit.complete) == ([tuple("DEF")], 3, False)
    with pytest.raises(trigpoint.InputError, match="separate pieces"):
        trigpoint.transform(both, table(np.array(list((truth | other).values()), dtype=float), SD))


def test_the_command(examples, tmp_path):
    files = [str(examples / name) for name in ("site-network.trig", "site-control.csv")]
    run, outputs = CliRunner().invoke, [tmp_path / f"fit.{ending}" for ending in ("json", "csv", "txt")]
    assert "D has moved" in run(cli, ["transform", *files]).stdout
    assert [run(cli, ["transform", *files, *more]).exit_code for more in ([], ["--strict"])] == [0, 3]
    done = run(
        cli, ["transform", *files, "--reject", "--strict", "--json", *(f"-o{path}" for path in outputs)]
    )
    document = json.loads(done.stdout)
    assert done.exit_code == 0
    assert document == json.loads(outputs[0].read_text())
    assert document == trigpoint.transform(*map(trigpoint.read, files), reject=True).to_dict()
    assert [source["path"] for source in document["inputs"]] == files
    assert document["parameters"]["rotation"]["value"] == pytest.approx(37.25, abs=0.002)
    assert document["proj"] in outputs[2].read_text()
    rows = list(csv.DictReader(outputs[1].read_text().splitlines()))
    assert [float(row["east_m"]) for row in rows] == pytest.approx(
        [each["e"] for each in document["points"]], abs=1e-5
    )
    assert len(trigpoint.read(outputs[1]).points) == 7
    assert run(cli, ["transform", *files, "-o", files[1]]).exit_code == 2


def test_reports_speak_the_files_own_units_and_axes(tmp_path):
    from pyproj import Transformer

    x, y = pair()
    typed = y[:, ::-1] / 0.3048
    (tmp_path / "from.csv").write_text(table_text(x))
    (tmp_path / "to.trig").write_text(
        "lengths ft\naxes ne\nangles dms\n" + placed("fix", dict(zip("ABC", typed, strict=False)), "ABC")
    )
    fit = trigpoint.transform(trigpoint.read(tmp_path / "from.csv"), trigpoint.read(tmp_path / "to.trig"))
    assert positions(fit.points, "H", 2)[0] == pytest.approx(y[7], abs=0.05)
    assert Transformer.from_pipeline(proj_strings(fit)[1][1]).transform(*x[7]) == pytest.approx(
        typed[7], abs=0.15
    )
    trigpoint.write(fit, tmp_path / "fit.txt")
    report = (tmp_path / "fit.txt").read_text()
    assert "63-01-" in report
    assert f"{fit.points['H'].n / 0.3048:.4f}  {fit.points['H'].e / 0.3048:.4f}" in report


def test_swapped_axes_in_space_fail_though_they_fit():
    x, y = pair(dimensions=3)
    x[:, 2] = y[:, 2] = 100 + np.arange(len(x)) * 1e-4
    sides = table(x, SD), table(y[:, [1, 0, 2]], SD)
    fit = trigpoint.transform(*sides)
    assert fit.global_test.passed and not fit.passed and named(fit, "axes-swapped")
    assert trigpoint.transform(*sides, dimensions=3).passed


@pytest.mark.parametrize(("stretch", "warned"), [(0.3048, True), (3937 / 1200, True), (0.3, False)])
def test_a_scale_of_one_foot_is_told(stretch, warned):
    x, y = pair(stretch=stretch)
    assert bool(named(trigpoint.transform(table(x, SD), table(y, SD)), "length-unit")) == warned


def test_a_source_without_control_is_told_to_be_free(examples):
    text = (examples / "site-network.trig").read_text()
    source = trigpoint.parse(
        "\n".join(line for line in text.splitlines() if not line.startswith(("fix", "datum", "point")))
    )
    target = trigpoint.read(examples / "site-control.csv")
    with pytest.raises(trigpoint.InputError, match=r"does not determine.*--free"):
        trigpoint.transform(source, target)
    assert trigpoint.transform(source, target, free=True, reject=True).passed


def test_reject_reaches_the_observations_of_a_side(examples):
    text, target = (examples / "site-network.trig").read_text(), trigpoint.read(examples / "site-control.csv")
    clean = trigpoint.transform(trigpoint.parse(text), target, reject=True)
    fit = trigpoint.transform(trigpoint.parse(text + "\nstation P1\ndistance A 77.7"), target, reject=True)
    assert fit.passed and fit.points["P1"].e == pytest.approx(clean.points["P1"].e, abs=1e-5)


@pytest.mark.parametrize("free", [False, True])
def test_a_geodetic_side_brings_its_covariances_along_the_grid(free):
    """Three degrees off the central meridian, true north is 2.6 degrees from grid north."""
    lines = ["crs EPSG:32633", "precision apriori"]
    lines += ["fix A lat=60 lon=18 ellipsoidal=0", "baseline A B 300 -500 -20 sd_e=1mm sd_n=20mm sd_h=5mm"]
    lines += ["baseline A C -400 -300 290 sd_e=1mm sd_n=20mm sd_h=5mm"] if not free else []
    result = trigpoint.adjust(trigpoint.parse("\n".join(lines)), free=free)
    listed = "".join(f"fix {point.id} {point.e} {point.n}\n" for point in result.points if point.id != "C")
    fit = trigpoint.transform(
        result, trigpoint.parse(listed.replace("\n", " sd=1m\n")), model="rigid", dimensions=2
    )
    assert fit.sigma0 < 0.001
    turned = result.points["B"].ellipse.azimuth + result.points.columns["ellipse_turn"][1]
    side = point_set(side_of("source", result, False), np.arange(2), 2, "rigid")
    assert ellipses(np.pad(side.own[1], (0, 1)))[2] == pytest.approx(turned % 200, abs=0.01)
    np.testing.assert_allclose(side.cross[1, :, 2:], side.own[1], rtol=1e-9)
