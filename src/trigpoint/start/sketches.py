"""Points that cannot be reached from the control: built in a sketch of their own, then fitted onto it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from trigpoint.geometry.loci import as_complex
from trigpoint.model.arrays import Bools, Complexes, Floats
from trigpoint.start.branches import explore
from trigpoint.start.cluster import Cluster
from trigpoint.start.figures import fit
from trigpoint.start.lines import NORTH, Bundles, Index, gather
from trigpoint.start.placer import Placer

NOMINAL_LENGTH = 1000.0
_NOMINAL_ORIGIN = 1000 + 1000j
_MOST_SEEDS = 8


@dataclass(frozen=True)
class Sketch:
    local: Complexes  # NaN outside the sketch
    turn: complex  # that would make its azimuths true, or NaN
    scaled: bool

    def fitted(self, anchors: Complexes) -> Complexes | None:
        """Return the sketch fitted onto these positions, if they are enough to hold it."""
        common = np.flatnonzero(~np.isnan(self.local + anchors))
        turn = np.array([self.turn if self.scaled else np.nan], dtype=complex)
        best = fit(np.zeros_like(common), self.local[common], anchors[common], turn, self.scaled)
        return None if np.isnan(best.shift[0]) else best.shift[0] + best.turn[0] * self.local

    def loose(self, anchors: Complexes, turn: complex = 1) -> Complexes:
        """Return the sketch hung on one anchor, or on none, in a position that means nothing."""
        turned = self.local * (turn if np.isnan(self.turn) else self.turn)
        shifts = (anchors - turned)[~np.isnan(anchors - turned)]
        return np.asarray(turned + (shifts[0] if len(shifts) else _NOMINAL_ORIGIN))


def sketches(cluster: Cluster, index: Index, rise: Floats) -> Iterator[list[Sketch]]:
    """Yield, from one seed after another, the sketches that can be grown: several if they are rivals."""
    count = len(cluster.xyz)
    lines = gather(index, cluster.xyz, rise, oriented=False)
    empty = Placer(lines, count, oriented=False)
    wanted = np.isnan(as_complex(cluster.xyz))
    tried = np.zeros(len(lines.low), dtype=bool)
    for _ in range(_MOST_SEEDS):
        line = _seed(lines, ~tried & (wanted[lines.low] | wanted[lines.high]))
        if line is None:
            return
        scaled = not np.isnan(lines.length[line])
        placer = (
            empty.copy() if scaled else Placer(replace(lines, length=lines.length * np.nan), count, False)
        )
        chord = (lines.length[line] if scaled else NOMINAL_LENGTH) * np.exp(1j * lines.azimuth[line])
        ends = np.array([lines.low[line], lines.high[line]])
        if scaled and lines.bundle[line] >= 0:
            # The whole figure at once: its consensus is better than any one line.
            figures = empty.figures
            through = figures.figure[figures.at_point[ends[0]]]
            nodes = figures.nodes[through[figures.bundle[through] == lines.bundle[line]][0]]
            placer.grow(figures.point[nodes], figures.local[nodes])
        else:
            placer.grow(ends, np.array([0, chord]))
        # With distances alone, a sketch and its mirror image are one problem: build one, and reflect it.
        mirrored = bool(placer.forks) and (lines.bundle < 0).all() and (~np.isnan(placer.plan)).sum() == 2
        if mirrored:
            point, (position, _) = next(iter(placer.forks.items()))
            placer.grow(np.array([point]), np.array([position]))
        branches = explore(placer, cluster.effort)
        inside = ~np.isnan(branches[0].plan)
        tried |= inside[lines.low] & inside[lines.high]
        grown = [
            Sketch(each.plan, complex(np.exp(-1j * each.orientation[NORTH])), scaled) for each in branches
        ]
        yield grown + [replace(sketch, local=sketch.local.conj()) for sketch in grown if mirrored]


def _seed(lines: Bundles, eligible: Bools) -> int | None:
    """Choose the best-connected line, and one with a length and an azimuth if there is any."""
    measured, sighted = ~np.isnan(lines.length), lines.bundle >= 0
    eligible = eligible & (measured | sighted)
    if not eligible.any():
        return None
    degree = np.minimum(lines.at_point.sizes[lines.low], lines.at_point.sizes[lines.high])
    bundle_size = np.where(sighted, lines.in_bundle.sizes[lines.bundle], 0)
    return int(np.lexsort((degree, bundle_size, measured, measured & sighted, eligible))[-1])
