"""Real projects, unedited, against the listings that STAR*NET wrote for them."""

import pytest
from formats.starnet.listing import Listing

import trigpoint

AXES = {"N": "n", "E": "e", "Elev": "h"}
# STAR*NET takes the centring of angles from the typed approximations, which are rough underground.
SD_TOLERANCE = {"underground": 0.02}
ADJUSTED = ("underground", "levels", "traverse", "gnss")


def run(path):
    job = trigpoint.read(path)
    return trigpoint.plan(job, most=0).result if path.stem == "preanalysis" else trigpoint.adjust(job)


@pytest.fixture(scope="module")
def project(shared, request):
    path = shared / "data" / "starnet" / "projects" / request.param / f"{request.param}.snproj"
    return path, run(path), Listing(path.with_suffix(".lst"))


def projects(*names):
    return pytest.mark.parametrize("project", names, indirect=True)


@projects(*ADJUSTED)
def test_coordinates_and_statistics(project):
    path, result, listing = project
    rows = listing.table("Adjusted Elevations" if path.stem == "levels" else "Adjusted Coordinates")
    assert len(rows) >= 7
    for name, figures in rows:
        for heading in figures.keys() & AXES:
            assert getattr(result.points[name], AXES[heading]) == pytest.approx(figures[heading], abs=1e-4), (
                name
            )
    summary = result.summary
    assert (summary.observations, summary.dof) == (
        listing.count("Observations"),
        listing.count("Redundant Obs"),
    )
    assert summary.global_test.statistic == pytest.approx(listing.square_sum, rel=0.0015)
    assert summary.global_test.passed and result.complete


@projects(*ADJUSTED, "preanalysis")
def test_standard_deviations(project):
    path, result, listing = project
    if path.stem == "levels":
        rows = [(name, {"Elev": row["StdDev"]}) for name, row in listing.table("Adjusted Elevations")]
    else:
        rows = listing.table("Station Coordinate Standard Deviations")
    assert len(rows) >= 7
    for name, figures in rows:
        for heading, sd in figures.items():
            ours = getattr(result.points[name], f"sd_{AXES[heading]}") or 0.0
            assert ours == pytest.approx(sd, rel=SD_TOLERANCE.get(path.stem, 0.002), abs=1e-6), name


@projects("underground", "traverse", "gnss", "preanalysis")
def test_confidence_ellipses(project):
    path, result, listing = project
    rows = listing.table("Station Coordinate Error Ellipses")
    assert len(rows) >= 7
    for name, figures in rows:
        ellipse = result.points[name].confidence_ellipse
        assert ((ellipse.a, ellipse.b) if ellipse else (0, 0)) == pytest.approx(
            (figures["Semi-Major"], figures["Semi-Minor"]), rel=SD_TOLERANCE.get(path.stem, 0.002), abs=2e-6
        ), name


@projects("preanalysis")
def test_every_pair_that_the_project_asks_for_has_the_listed_relative_ellipse(project):
    _, result, listing = project
    ours = {frozenset((pair.station, pair.target)): pair.precision for pair in result.relative()}
    rows = listing.table("Relative Error Ellipses", names=2)
    assert len(rows) == len(ours) > 900
    for first, second, figures in rows:
        assert ours[frozenset((first, second))] == pytest.approx(figures["Semi-Major"], rel=0.002, abs=2e-6)
