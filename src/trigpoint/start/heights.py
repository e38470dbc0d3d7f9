"""Starting heights, from levelling, vectors and zenith angles."""

import numpy as np

from trigpoint.algebra.graphs import components
from trigpoint.geometry.loci import as_complex
from trigpoint.geometry.spread import spread
from trigpoint.model.arrays import Floats, argmin_by, median_by
from trigpoint.model.kinds import NEEDS_HEIGHT, SPATIAL, Kind
from trigpoint.start.lines import ROUGH, Index


def carry_heights(index: Index, xyz: Floats, hints: Floats) -> Floats:
    """Fill in the heights that can be had, in place. Return each observation's height difference."""
    table, count = index.table, len(xyz)
    if not NEEDS_HEIGHT[table.kind].any():
        return np.full(len(table), np.nan)
    step = np.where((table.kind == Kind.DH) | (table.kind == Kind.VECTOR_H), table.value, np.nan)
    sd = table.sd + 0.005
    zeniths = np.flatnonzero(table.kind == Kind.ZENITH)
    if len(zeniths):
        plan, distances = as_complex(xyz), np.flatnonzero(table.kind == Kind.DISTANCE)
        level = np.abs(plan[table.target[zeniths]] - plan[table.station[zeniths]])
        level = np.where(
            np.isnan(level), index.typical(distances, table.value[distances])[index.line[zeniths]], level
        )
        sine = np.sin(table.value[zeniths])
        slope = index.slope_along(zeniths)
        slope = np.where(np.isnan(slope), level / np.where(sine > 0.01, sine, np.nan), slope)
        step[zeniths] = slope * np.cos(table.value[zeniths]) + table.hi[zeniths] - table.ht[zeniths]
        sd[zeniths] += np.nan_to_num(slope) * (table.sd[zeniths] + ROUGH)

    # Node 0 is the height datum.
    rows, known = np.flatnonzero(~np.isnan(step)), np.flatnonzero(~np.isnan(xyz[:, 2]))
    carried = spread(
        count + 1,
        np.concatenate([table.station[rows] + 1, np.zeros_like(known)]),
        np.concatenate([table.target[rows] + 1, known + 1]),
        np.concatenate([step[rows], xyz[known, 2]]),
        np.concatenate([sd[rows], np.full(len(known), 0.005)]),
    )
    group, height = carried.component[1:], carried.value[1:]

    # Of the groups that sights tie together but not to the datum, the largest can stand at any level.
    spatial = np.flatnonzero(SPATIAL[table.kind])
    ends = np.concatenate(
        [table.target[spatial], np.where(table.back >= 0, table.back, table.target)[spatial]]
    )
    families, family = components(carried.components, group[np.tile(table.station[spatial], 2)], group[ends])
    sizes = np.bincount(group, minlength=carried.components)
    largest = argmin_by(family, -sizes.astype(float), families)
    largest = largest[(sizes[largest] > 1) & (family[largest] != family[carried.component[0]])]
    hinted = ~np.isnan(hints[:, 2])
    level = median_by(group[hinted], (hints[:, 2] - height)[hinted], carried.components)
    # With no hint of its own it stands level with those of its family: a slope distance cannot span any rise.
    middle = median_by(group, height, carried.components)
    level = np.where(
        np.isnan(level), median_by(family[group[hinted]], hints[hinted, 2], families)[family] - middle, level
    )
    offset = np.full(carried.components, np.nan)
    offset[largest] = np.nan_to_num(level[largest])
    offset[carried.component[0]] = 0.0
    xyz[:, 2] = np.where(np.isnan(xyz[:, 2]), height + offset[group], xyz[:, 2])
    together = group[table.station] == group[table.target]
    return np.where(together, height[table.target] - height[table.station], np.nan)
