"""A value that is None or left out never lets the next take its place."""

import numpy as np
import pytest

import trigpoint

POINT_LINES = ["fix", "weighted", "datum", "point"]
SHIFTING = [
    *(
        (name, each, {})
        for name in POINT_LINES
        for each in [("A", 1000, None, 52.3), ("A", None, 2000, 52.3)]
    ),
    ("fix", (None, 7, 1000, 2000), {}),
    ("fix", ("A", None, None, 52.3), {"h": 52.4}),
    ("station", (None,), {}),
    ("describe", (None, "7 iron pin"), {}),
    ("position", (None,), {"lat": 46, "lon": 8, "h": 1}),
    ("sigma", (None, "distance 2mm"), {}),
    ("baseline", (None, "B", 1, 2, 3), {}),
    ("baseline", ("A", "B", None, 2, 3, 4), {}),
    ("observe", ("distance", None, 100), {}),
    ("observe", ("vector", "B", 1, None, 3), {}),
    ("observe", ("angle", "B", 50), {}),
    ("observe", ("angle", "B", "50-00-00"), {"back": None}),
    ("observe", ("angle", None, 50), {"back": "A"}),
    ("observe", ("angle", "A", None, 50), {}),
    ("observe", ("parallax", "B", 0.12), {}),
    ("observe", ("distance", "102"), {"back": "7"}),
    ("setting", ("refraction", None), {}),
    ("setting", ("gnss", "sigmas", None, 5), {}),
    ("setting", ("relative", "A", None, "C"), {}),
]


@pytest.mark.parametrize(("method", "values", "options"), SHIFTING)
def test_a_gap_is_refused_with_the_number_of_its_call(method, values, options):
    builder = trigpoint.JobBuilder().station("S")
    with pytest.raises(trigpoint.InputError, match=r"None|`back`") as refused:
        getattr(builder, method)(*values, **options)
    assert refused.value.faults[0].line == 2


@pytest.mark.parametrize("method", POINT_LINES)
@pytest.mark.parametrize("values", [(None, None, 52.3), (1000, 2000, None), (1000, 2000, 52.3)])
def test_a_height_or_a_position_alone_stays_what_it_is(method, values):
    options = {"sd": "5mm"} if method == "weighted" else {}
    job = getattr(trigpoint.JobBuilder(), method)("A", *values, **options).build()
    np.testing.assert_array_equal(job.points.given[0], np.array(values, dtype=float))


def test_observations_may_lack_their_last_values():
    builder = trigpoint.JobBuilder().sigma("distance", "2mm", None).station("S", hi=None)
    builder.observe("distance", "B", None).observe("vector", "B", None, None, 3)
    builder.observe("angle", "B", None, back="A").observe("angle", "A", "B", 100).observe("angle", "A", "B")
    job = builder.build()
    angle = "angle S: A → B"
    assert [job.label(row) for row in range(5)] == ["distance S → B", "vector h S → B", angle, angle, angle]
    np.testing.assert_allclose(job.observations.value, [np.nan, 3, np.nan, np.pi / 2, np.nan])
