"""The report's content and figures, without a browser."""

import hashlib
import math
import re
import shlex
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from report.jobs import HOSTILE, network, troubled, unsettled

import trigpoint


@pytest.fixture
def page(tmp_path):
    def write(result, name="report.html"):
        trigpoint.write(result, tmp_path / name)
        return (tmp_path / name).read_text(encoding="utf-8")

    return write


def picture(text, title):
    """Parse one of the page's figures, which are well-formed XML."""
    start = text.rindex("<svg", 0, text.index(f'aria-label="{title}'))
    return ElementTree.fromstring(text[start : text.index("<figcaption>", start)])


def marks(root, kind):
    return [each for each in root.iter() if each.get("class") == kind]


def pairs(outline):
    return np.array(re.findall(r"-?[\d.]+", outline), dtype=float).reshape(-1, 2)


def bar_scale(root, kind):
    """Pixels to the unit, as a reader would take it from a scale bar."""
    nodes = list(root.iter())
    (bar,) = marks(root, kind)
    length = nodes[nodes.index(bar) + 1].text.split()[0].replace(",", "")
    return float(re.search(r"h([\d.]+)", bar.get("d"))[1]) / float(length)


def test_the_map_is_true_to_its_scale_bars(page, examples):
    root = ElementTree.fromstring(
        page(trigpoint.adjust(trigpoint.read(examples / "free-station.trig")), "map.svg")
    )
    control = np.array(re.findall(r"M([\d.]+) ([\d.]+)m", marks(root, "control")[0].get("d")), dtype=float)
    assert (control[1] - control[0]) / bar_scale(root, "bar") == pytest.approx([1202.12, 1280.32], rel=3e-3)
    outline = pairs(marks(root, "ellipse")[0].get("d"))
    major, minor = outline[0] - outline[5], outline[3] - outline[7]
    semi_axes = np.hypot(*np.array([major, minor]).T) / 2 / bar_scale(root, "bar small")
    assert semi_axes == pytest.approx([7.281, 5.427], rel=0.01)
    assert math.atan2(major[0], -major[1]) * 200 / math.pi == pytest.approx(182.5, abs=0.3)


def test_partials_lie_where_their_lines_cross_with_areas_as_their_weights(page, examples):
    explanation = trigpoint.explain(trigpoint.read(examples / "intersection.trig"), "P")
    root = picture(page(explanation), "Close-up")
    lines = [pairs(each.get("d")) for each in marks(root, "position")]
    discs = marks(root, "partial")
    assert len(discs) >= 3
    (mean,) = marks(root, "mean")
    for disc, partial in zip(discs[:3], explanation.partials, strict=False):
        centre = np.array([disc.get("cx"), disc.get("cy")], dtype=float)
        gaps = [abs(np.linalg.det([b - a, centre - a])) / math.dist(a, b) for a, b in lines]
        assert sorted(gaps)[1] < 0.3
        offset = (centre - [float(mean.get("cx")), float(mean.get("cy"))]) / bar_scale(root, "bar") / 1000
        assert offset == pytest.approx([partial.offset.e, -partial.offset.n], abs=2e-4)
        assert (float(disc.get("r")) / 14) ** 2 == pytest.approx(partial.share / 0.3027, abs=0.01)


def test_the_danger_circle_and_the_contours_of_sensitivity(page):
    job = (
        "fix A 0 0\nfix B 800 0\nfix C 300 700\nstation P\ndirection A 250\ndirection B 133.7\ndirection C 3"
    )
    text = page(trigpoint.explain(trigpoint.parse(job), "P"))
    root = picture(text, "Predicted precision")
    control = np.array(re.findall(r"M([\d.]+) ([\d.]+)m", marks(root, "control")[0].get("d")), dtype=float)
    left, y, radius = map(float, re.findall(r"-?[\d.]+", marks(root, "danger")[0].get("d"))[:3])
    assert np.hypot(*(control - [left + radius, y]).T) == pytest.approx(radius, abs=0.3)
    root = picture(text, "Sensitivity")
    metres = 800 / math.dist(control[0], control[1])
    for contour in marks(root, "contour")[2:]:
        line = pairs(contour.get("d"))
        value = np.hypot(*(line - control[0]).T) * np.hypot(*(line - control[1]).T) * metres**2 / 800
        level = np.median(value) * math.pi / 200  # mm for each mgon
        assert value * math.pi / 200 == pytest.approx(level, rel=0.03)
        assert min(abs(level / round_ - 1) for round_ in (1, 2, 5, 10, 20, 50)) < 0.01


def test_failures_come_first_and_are_marked(page, monkeypatch):
    text = page(troubled()).partition("<body>")[2]
    assert text.index("FAILED") < text.index('id="map"') < text.index("Findings") < text.index("<table")
    assert "<code>sigma direction " in text
    # LOST, the distance, and the three points that rest on it with their ellipsoids.
    assert len(re.findall('<tr class="error">', text.partition('id="points-section"')[2])) == 8
    assert (
        len(marks(picture(text, "Map"), "suspect")) == 1
        and "Not drawn, for want of a position: 1 of 7" in text
    )
    root = ElementTree.fromstring(page(unsettled(monkeypatch), "map.svg"))
    assert marks(root, "failed") and not marks(root, "ellipse") and not marks(root, "new")
    assert marks(root, "label alarm")[0].text.startswith(("NOT CONVERGED", "FAILED"))


def test_the_command_and_checksums_repeat_the_run(tmp_path, examples):
    job, out = examples / "site-network.trig", tmp_path / "report.html"
    options = ["--free", "--confidence", "0.99", "--relative", "A,E"]
    subprocess.run([sys.executable, "-m", "trigpoint", "adjust", job, *options, "-o", out], check=True)
    first = out.read_text(encoding="utf-8")
    assert hashlib.sha256(job.read_bytes()).hexdigest() in first and "sigma direction 0.5mgon" in first
    words = shlex.split(re.search("<code>trigpoint (.*?)</code>", first)[1].replace("&#34;", '"'))
    assert sorted(words) == sorted(["adjust", str(job), *options])
    out.unlink()
    subprocess.run([sys.executable, "-m", "trigpoint", *words, "-o", out], check=True)
    assert out.read_text(encoding="utf-8") == first


def test_a_job_in_other_units_and_axes_is_shown_in_them(page):
    job = "angles dms\nlengths usft\naxes sw\nfix A 5000 9000\nstation A\nazimuth N 90-00-00\ndistance N 100"
    text = page(trigpoint.adjust(trigpoint.parse(job)))
    cells = re.findall(r"<td[^>]*>([^<]*)", text.partition("<h2>Side shots")[2])
    assert cells[:4] == ["N", "A", "5000.0000", "8900.0000"] and "90-00-00.0" in cells
    assert re.findall("<th [^>]*><span>([^<]*)", text)[2:4] == ["south", "west"]
    assert "9000" in [each.text for each in marks(picture(text, "Map"), "tick")]


def test_levelling_has_a_profile_and_is_explained(page):
    job = "fix A h=10\nstation A\ndh B 1.000 length=100\ndh B 1.002 length=100\nstation B\ndh C 3 length=400"
    result = trigpoint.adjust(trigpoint.parse(job))
    assert "11.0010" in page(trigpoint.explain(trigpoint.parse(job), "B"))
    assert "<h2>Heights along the lines" in page(result)
    (a, b), (_, c) = pairs(
        marks(ElementTree.fromstring(page(result, "map.svg")), "used")[0].get("d")
    ).reshape(2, 2, 2)
    assert (c - b) / (b - a) == pytest.approx([4, 3 / 1.001], rel=0.01) and c[1] < a[1]


def test_too_large_a_job_is_summarised_and_keeps_its_suspect(page, monkeypatch):
    for name in ("html.figures.network_map.MOST_POINTS", "content.adjust.MOST_OBSERVATIONS"):
        monkeypatch.setattr(f"trigpoint.report.{name}", 4)
    text = page(troubled())
    assert "4 of 6 points are drawn" in text and "4 worst of 46" in text
    assert ">suspect<" in text and ">LOST<" in text and marks(picture(text, "Map"), "suspect")


def test_names_stay_text_in_svg(page):
    root = ElementTree.fromstring(
        page(trigpoint.adjust(network(HOSTILE, "title ]]></style>\x07&")), "map.svg")
    )
    labels = [each.text for each in marks(root, "label")]
    assert all(name in labels for name in HOSTILE if len(name) <= 24)
    assert not [each for each in root.iter() if each.tag.endswith(("script", "img"))]


def test_a_point_on_the_danger_circle_is_shown_there(page):
    job = "fix A -100 0\nfix B 0 100\nfix C 100 0\npoint P 0 -100\nstation P"
    job += "\ndirection A 350\ndirection B 0\ndirection C 50"
    root = picture(page(trigpoint.explain(trigpoint.parse(job), "P")), "Predicted precision")
    assert marks(root, "danger") and marks(root, "failed")


def test_a_point_held_in_plan_has_no_map_of_precision(page):
    job = trigpoint.parse("fix A 0 0 5\nfix N 0 80\nstation A\nzenith N 99\nzenith N 99.001")
    for result in (trigpoint.explain(job, "N"), trigpoint.plan(job)):
        assert "Predicted precision" not in page(result)


def test_relative_precision_has_the_errors_of_the_control_throughout(page):
    job = "precision apriori\nsigma vector 3mm\nfix A 0 0 0 sd=40mm\nfix B 200 0 0 sd=40mm\n"
    job += "relative P Q\nstation A\nvector P 50 0 0\nstation B\nvector Q -50 0 0\n"
    section = page(trigpoint.adjust(trigpoint.parse(job))).partition("<h2>Relative precision")[2]
    assert f">{(2 * 40**2 + 2 * 3**2) ** 0.5:.1f}<" in section and ">4.2<" not in section


def test_seconds_keep_two_decimals_among_feet(page):
    job = "angles dms\nlengths ft\nfix A 0 0\nstation A\nazimuth P 10-00-00 sd=3sec\ndistance P 50 sd=0.01ft"
    text = page(trigpoint.adjust(trigpoint.parse(job)))
    assert ">3.00<" in text and ">0.0100<" in text


def test_one_more_finding_is_singular(page):
    result = troubled()
    assert "1 more finding of the kind" in page(replace(result, findings=result.findings[:1] * 26))
