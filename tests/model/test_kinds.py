"""Every kind of observation, through every step. A new record is tested by being there."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest

import trigpoint
from trigpoint.geometry.frames import frame_of
from trigpoint.model import angles
from trigpoint.model.kinds import ANGULAR, CLASSICAL, COMPONENT, GEODETIC, SIGNED, WEIGHTED, Kind, lenders
from trigpoint.reduction.prepare import prepare
from trigpoint.reduction.sigmas import standard_deviations

ROOT = Path(__file__).parents[2]
TRUE = {
    "A": (500_000.0, 5_200_000.0, 410.0),
    "B": (500_310.0, 5_200_040.0, 414.0),
    "C": (500_120.0, 5_200_290.0, 407.0),
    "P": (500_170.0, 5_200_130.0, 416.0),
}
CRS = "crs EPSG:25832"
SIGHTS = [kind for kind in Kind if not (COMPONENT[kind] or WEIGHTED[kind])]
CASES = [
    pytest.param(kind, crs, id=f"{kind.keyword}-{'ellipsoid' if crs else 'plane'}")
    for kind in SIGHTS
    for crs in ("", CRS)
    if crs or not GEODETIC[kind]
]


def ends(kind):
    return "B P" if kind.record.ends == 3 else "P"


def text(kind, header="", value="", metres=1.0):
    """P is held by its own coordinates, and has one reading of this kind from A. Directions are oriented on C."""
    lines = [header]
    for name, place in TRUE.items():
        typed = " ".join(f"{each / metres:.7f}" for each in place)
        lines.append(f"weighted P {typed} sd=1mm" if name == "P" else f"fix {name} {typed}")
    return "\n".join([*lines, "station A hi=1.5", f"{kind.keyword} {ends(kind)} {value}", "direction C"])


def values(job, xyz=None):
    return frame_of(job).linearise(job, job.points.given if xyz is None else xyz).values


def measured(kind, header="", error=0.0, metres=1.0, more=""):
    """That job with perfect readings, as it would be typed."""
    planned = trigpoint.parse(text(kind, header, metres=metres))
    own, orientation = values(prepare(planned))[-2:]
    reading = planned.units.reading(kind, own + error, 3)
    typed = text(kind, header, reading, metres) + f" {planned.units.direction(orientation, 3)}\n{more}"
    return trigpoint.parse(typed)


@pytest.mark.parametrize("kind", Kind)
def test_a_record_is_whole(kind):
    record = kind.record
    assert kind.name.lower().replace("_", "-") == "-".join(filter(None, [kind.keyword, kind.component]))
    assert [each.record.axis for each in kind.parts] == ([0, 1, 2] if record.frame else [record.axis])
    if kind in SIGHTS:
        last = next(each for each in Kind if each.keyword == lenders(kind.keyword)[-1][0])
        assert last.record.sigma and last.record.unit == record.unit
        assert record.group
        manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
        assert re.search(rf"`{kind.keyword}[ `]", manual)


@pytest.mark.parametrize(("kind", "crs"), CASES)
def test_its_derivatives_are_those_of_its_value(kind, crs):
    job = prepare(trigpoint.parse(text(kind, crs).replace("fix ", "point ")))
    frame, xyz, row = frame_of(job), job.points.given, len(job.observations) - 2
    stated, differenced = np.zeros_like(xyz), np.zeros_like(xyz)
    for term in frame.linearise(job, xyz).terms:
        np.add.at(stated[:, term.axis], term.points[term.rows == row], term.derivative[term.rows == row])
    for point, axis in np.ndindex(xyz.shape):
        shifted = (frame.moved(xyz, *map(np.atleast_1d, (point, axis, step))) for step in (0.01, -0.01))
        ahead, behind = (values(job, each)[row] for each in shifted)
        differenced[point, axis] = (ahead - behind) / 0.02
    assert stated == pytest.approx(differenced, abs=2e-4 * np.abs(differenced).max())


@pytest.mark.parametrize(("kind", "crs"), CASES)
@pytest.mark.parametrize(
    ("units", "metres"), [("angles gon", 1.0), ("angles dms anticlockwise\nlengths ft", 0.3048)]
)
def test_it_is_adjusted_written_and_read_back(kind, crs, units, metres, tmp_path):
    job = measured(kind, f"{units}\n{crs}", metres=metres)
    trigpoint.write_job(job, tmp_path / "job.trig")
    for each in (job, trigpoint.read(tmp_path / "job.trig")):
        result = trigpoint.adjust(each)
        [row] = [row for row in result.observations if (row.kind, row.target) == (kind.keyword, "P")]
        assert row.status == "used" and row.redundancy > 0.1 and abs(row.w) < 0.01
        point = result.points["P"]
        assert (point.e, point.n, point.h) == pytest.approx(TRUE["P"], abs=1e-5)


@pytest.mark.parametrize(("kind", "crs"), CASES)
def test_its_mistake_fails_the_job_until_it_is_excluded(kind, crs):
    error = 0.1 * angles.GON if ANGULAR[kind] else 0.2
    assert not trigpoint.adjust(measured(kind, crs, error)).passed
    mended = trigpoint.adjust(measured(kind, crs, error, more=f"exclude {kind.keyword} A {ends(kind)}"))
    assert mended.passed
    assert [(row.kind, row.target) for row in mended.observations if row.status == "off"] == [
        (kind.keyword, "P")
    ]


@pytest.mark.parametrize(("kind", "crs"), CASES)
def test_it_takes_its_sigma_line_and_can_be_planned(kind, crs):
    header = f"{crs}\nsigma {kind.keyword} {'0.2mgon' if ANGULAR[kind] else '0.2mm'}"
    result = trigpoint.adjust(measured(kind, header + "\nprecision apriori"))
    assert result.observations[-2].sd == pytest.approx(0.0002)
    planned = trigpoint.plan(trigpoint.parse(text(kind, header))).points["P"]
    point = result.points["P"]
    assert (planned.sd_e, planned.sd_n, planned.sd_h) == pytest.approx(
        (point.sd_e, point.sd_n, point.sd_h), rel=1e-4
    )


@pytest.mark.parametrize("kind", [kind for kind in SIGHTS if kind.record.centred])
def test_its_centring_is_that_of_its_equation(kind):
    """Shift each end by the sd of its centring, and add the squares of what the value does."""
    sds = {"instrument": 0.002, "target": 0.003, "vertical": 0.004}
    header = "\n".join(f"sigma {name}-centring {sd}m" for name, sd in sds.items())
    job, variance = (
        trigpoint.parse(
            text(kind, f"{header}\nsigma {kind.keyword} 0.001{'mgon' if ANGULAR[kind] else 'mm'}")
        ),
        0,
    )
    for point, axis in np.ndindex(4, 3):
        moved = job.points.given.copy()
        moved[point, axis] += sds["vertical" if axis == 2 else "target" if point else "instrument"]
        variance += (values(job, moved) - values(job))[-2] ** 2
    assert standard_deviations(job, job.points.given)[-2] == pytest.approx(variance**0.5, rel=0.01)


@pytest.mark.parametrize("kind", [kind for kind in Kind if CLASSICAL[kind] and SIGNED[kind]])
def test_a_signed_kind_changes_its_sign_with_its_ends(kind):
    job = trigpoint.parse(text(kind))
    table = job.observations
    other = "back" if kind.record.ends == 3 else "station"
    swapped = job.with_observations(**{other: table.target, "target": getattr(table, other)})
    assert values(swapped)[-2] == pytest.approx(-values(job)[-2])


def kind_arithmetic(source):
    """The lines that order or add kinds. As one digit of a key, a kind is only an index."""
    kind = re.compile(r"Kind\.[A-Z_]+|(\w+\.)*kinds?(\[[^]]*\])?")
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            sides = [node.left, node.right]
        elif isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Lt | ast.LtE | ast.Gt | ast.GtE):
            sides = [node.left, *node.comparators]
        else:
            continue
        if "* len(Kind)" not in ast.unparse(node) and any(
            kind.fullmatch(ast.unparse(side)) for side in sides
        ):
            yield node.lineno


def test_no_code_orders_or_adds_kinds():
    assert list(kind_arithmetic("a = table.kind[rows] <= 5\nb = Kind.DH + axis\nc = kind == Kind.DH")) == [
        1,
        2,
    ]
    found = [
        f"{path.name}:{line}"
        for path in (ROOT / "src").rglob("*.py")
        for line in kind_arithmetic(path.read_text(encoding="utf-8"))
    ]
    assert found == []
