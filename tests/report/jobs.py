"""Small jobs for the writers and the report."""

import math

import numpy as np

import trigpoint
from trigpoint.model.lines.words import quote

CONTROL = {"A": (1000, 2000, 50), "B": (1400, 2100, 0), "C": (1150, 2500, 71)}
NEW = {"=A1": (1100, 2200, 55), "007": (1300, 2300, 61), "-1,5": (900, 2350, 48)}
HOSTILE = {
    "</script><script>window.ran=1</script>": (1100, 2200, 55),
    "<img src=x> & {{7*7}}": (1300, 2300, 61),
    "\"'><!--`<b>`": (900, 2350, 48),
    "__proto__": (1250, 2020, 40),
}


def network(new=NEW, settings="", origin=(0, 0), slip=0.0, extra=""):
    """Every new point sights all others; `slip` spoils the first slope distance."""
    random, points = np.random.default_rng(5), CONTROL | new
    lines = [
        settings,
        *(f"fix {name} {e + origin[0]} {n + origin[1]} {h}" for name, (e, n, h) in CONTROL.items()),
    ]
    for station in new:
        lines.append(f"station {quote(station)}")
        for target in (name for name in points if name != station):
            e, n, h = np.subtract(points[target], points[station])
            noise = random.normal(size=3) * (0.0008, 0.0008, 0.002)
            lines += [
                f"direction {quote(target)} {(math.atan2(e, n) * 200 / math.pi + noise[0]) % 400:.5f}",
                f"zenith {quote(target)} {math.atan2(math.hypot(e, n), h) * 200 / math.pi + noise[1]:.5f}",
                f"slope {quote(target)} {math.hypot(e, n, h) + noise[2] + slip:.4f}",
            ]
            slip = 0.0
    return trigpoint.parse("\n".join([*lines, extra]))


def troubled():
    """A suspect distance, and a point LOST that one distance cannot fix."""
    return trigpoint.adjust(network(slip=0.08, extra="distance LOST 40"))


def unsettled(monkeypatch):
    monkeypatch.setattr("trigpoint.adjustment.gauss_newton.MOST_ITERATIONS", 1)
    job = "fix A 0 0\nfix B 100 0\nstation A\nazimuth N 50\ndistance N 73\nstation B\ndistance N 70.709"
    result = trigpoint.adjust(trigpoint.parse(job))
    assert result.points["N"].status == "not-converged"
    return result


def grid(side):
    """A square of points 100 m apart, each sighting two neighbours, with control along two edges."""
    random, lines = np.random.default_rng(1), []
    for i, j in np.ndindex(side, side):
        lines += [f"{'point' if i and j else 'fix'} P{i}-{j} {100 * i} {100 * j}", f"station P{i}-{j}"]
        for name, azimuth in ((f"P{i - 1}-{j}", 300), (f"P{i}-{j - 1}", 200)) if i and j else ():
            lines.append(f"direction {name} {azimuth + random.normal() * 0.001:.5f}")
            lines.append(f"distance {name} {100 + random.normal() * 0.002:.4f}")
    return trigpoint.parse("\n".join(lines))
