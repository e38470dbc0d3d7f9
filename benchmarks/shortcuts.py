"""Time whole runs with and without each reader and writer that is there only for speed.

Run from the checkout: python -m benchmarks.shortcuts [--points 100000] [--repeats 3] [--only NAME]
"""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks import surveys
from benchmarks.speed import OURS, made, timed

# By the names in `benchmarks.without`: the input, the output, and the share of the points.
CASES = {"csv": (".csv", ".json", 1), "xlsx": (".xml", ".xlsx", 0.1), "dxf": (".xml", ".dxf", 0.1)}


def compare(name: str, points: int, repeats: int, folder: Path) -> None:
    """Run the two in turn, so that a change in the machine's load meets both."""
    ending, output, share = CASES[name]
    points = round(points * share)
    network = made(f"plane {points:,}", partial(surveys.grid, points, approximate=True), folder, ending)
    words = "adjust", network, "-o", folder / f"result{output}"
    commands = OURS, (sys.executable, "-m", "benchmarks.without", name)
    pairs = [[timed(*command, *words) for command in commands] for _ in range(repeats)]
    for measure in ("seconds", "processor_seconds"):
        quick, plain = (min(getattr(run, measure) for run in runs) for runs in zip(*pairs, strict=True))
        print(
            f"{plain / quick:5.2f} times as fast  {name}, {points:,} points "
            f"({quick:.1f} against {plain:.1f} {measure.replace('_', ' ')})",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", choices=CASES, nargs="+", default=CASES)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in args.only:
            compare(name, args.points, args.repeats, Path(folder))


if __name__ == "__main__":
    main()
