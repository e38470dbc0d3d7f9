"""A set of points still to be placed, with just the observations that bear on them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from trigpoint.algebra.graphs import components
from trigpoint.geometry.equations import linearise, needed_coordinates, orientations
from trigpoint.geometry.loci import as_complex
from trigpoint.model.arrays import Bools, Floats, Groups, Ints, any_in_row
from trigpoint.model.job import Observations
from trigpoint.model.kinds import ANGULAR, GEODETIC, NEEDS_HEIGHT, NEEDS_PLAN, WEIGHTED, Kind


@dataclass
class Effort:
    """What may still be spent on one cluster. Contradictory observations could otherwise branch for hours."""

    branchings: int = 0
    forks: int = 0

    def renew(self, points: int) -> None:
        self.branchings, self.forks = 60, 2000 + 20 * points


@dataclass(frozen=True)
class Cluster:
    table: Observations  # with every sd filled in
    xyz: Floats  # NaN where not placed yet
    hints: Floats  # approximations that the job gives, or NaN
    control: Bools  # per point: known from the start, so free of the start's own errors
    effort: Effort

    def at(self, xyz: Floats) -> "Cluster":
        return replace(self, xyz=xyz)

    def missing(self) -> Bools:
        return needed_coordinates(self.table, len(self.xyz)) & np.isnan(self.xyz)

    def open_ends(self) -> Ints:
        """Per observation, its station, target and backsight where they lack what it needs; else -1."""
        table = self.table
        ends = np.column_stack([table.station, table.target, table.back])
        no_plan, no_height = any_in_row(np.isnan(self.xyz[:, :2])), np.isnan(self.xyz[:, 2])
        lacking = (NEEDS_PLAN[table.kind, None] & no_plan[ends]) | (
            NEEDS_HEIGHT[table.kind, None] & no_height[ends]
        )
        return np.where(lacking, ends, -1)

    def oriented(self) -> "Cluster":
        """Turn directions into azimuths wherever known points orient their set-up."""
        table = self.table
        setups = int(table.setup.max(initial=-1)) + 1
        orientation = np.append(orientations(table, linearise(table, self.xyz)[0], setups), np.nan)[
            table.setup
        ]
        turned = (table.kind == Kind.DIRECTION) & ~np.isnan(orientation)
        table = replace(
            table,
            kind=np.where(turned, np.int8(Kind.AZIMUTH), table.kind),
            value=np.where(turned, table.value + orientation, table.value),
            sd=np.where(turned, 2 * table.sd, table.sd),
        )
        return replace(self, table=table)

    def split(self) -> Iterator[tuple[Ints, "Cluster"]]:
        """Yield the independent clusters of unplaced points, each with the numbers its points have here."""
        whole, count = self.oriented(), len(self.xyz)
        ends = whole.open_ends()
        lead = ends.max(axis=1)
        directions = whole.table.kind == Kind.DIRECTION
        ends = np.column_stack([ends, np.where(directions, count + whole.table.setup, -1)])
        row, side = np.nonzero((ends >= 0) & (lead >= 0)[:, None])
        total, label = components(int(ends.max(initial=count)) + 1, lead[row], ends[row, side])
        rows_of = Groups(np.where(lead >= 0, label[lead], -1), total)
        for number in np.flatnonzero(rows_of.sizes).tolist():
            yield whole.narrowed(rows_of[number])

    def narrowed(self, rows: Ints) -> tuple[Ints, "Cluster"]:
        """Keep only these observations and their points, renumbered."""
        table = self.table.take(rows)
        points = np.unique(np.concatenate([table.station, table.target, table.back[table.back >= 0]]))
        table = replace(
            table,
            station=points.searchsorted(table.station),
            target=points.searchsorted(table.target),
            back=np.where(table.back >= 0, points.searchsorted(table.back), -1),
            setup=np.unique(table.setup, return_inverse=True)[1],
        )
        return points, Cluster(table, self.xyz[points], self.hints[points], self.control[points], self.effort)

    def extent(self) -> float:
        """A typical size for the cluster, from its known points and its distances."""
        plan = as_complex(self.xyz)
        plan = plan[~np.isnan(plan)]
        lengths = np.abs(self.table.value[(~ANGULAR & ~WEIGHTED & ~GEODETIC)[self.table.kind]])
        return float(max(np.abs(plan - plan[:1]).max(initial=1.0), lengths.max(initial=0.0)))
