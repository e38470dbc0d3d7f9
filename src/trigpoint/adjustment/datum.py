"""The datum: which motions of a whole part no observation notices, and how datum points stop them.

A few coordinates are held, so that the normal matrix stays sparse and regular. An S-transformation
then gives the solution whose datum points move least.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array

from trigpoint.adjustment.design import Network
from trigpoint.algebra.graphs import row_sums
from trigpoint.geometry.loci import as_complex
from trigpoint.model.arrays import Bools, Floats, Groups, Ints, Sparse, argmin_by, sum_by
from trigpoint.model.kinds import NEEDS_PLAN, RANGE, WEIGHTED

_UNNOTICED = 1e-12  # the change of observations by a free motion, both of unit length: mere rounding
# The columns of `_motions` that each freedom adds to those before it.
_FREEDOMS = (("position", (0, 1)), ("height", (2,)), ("rotation", (3,)), ("scale", (4,)), ("tilt", (5, 6, 7)))


@dataclass(frozen=True)
class Defect:
    """The free motions of one independent part."""

    columns: Ints
    motions: Floats  # orthonormal; one row for each of `columns`
    generators: Floats  # R of the QR factorisation of G
    noticed: Floats  # and of A G
    elementary: Floats  # G, the eight elementary motions


@dataclass(frozen=True)
class Unheld:
    """Motions of a part that its datum points do not stop either."""

    columns: Ints  # the unknowns that move
    defect: Defect
    holding: Bools  # per unknown of the defect

    @cached_property
    def freedoms(self) -> tuple[str, ...]:
        return _freedoms(self.defect, self.holding)


@dataclass(frozen=True)
class Datum:
    """S = I - Z B', where the columns of Z are free motions, and B' picks them out of a change."""

    motions: Sparse
    pickers: Sparse
    unheld: list[Unheld]
    improvised: list[Unheld]  # motions that the datum points did not stop, so that all points had to
    # Z and B again, dense, with all parts sharing the same few columns: one solve then serves every part.
    stacked_motions: Floats
    stacked_pickers: Floats
    holding: Bools  # the unknowns whose sum of squared changes the datum makes least
    number: Ints  # for each entry of the stacked matrices, its column in the others, or -1

    @property
    def defect(self) -> int:
        return int(self.motions.shape[1])

    def transform(self, change: Floats) -> Floats:
        return change - self.motions @ (self.pickers.T @ change) if self.defect else change

    def decides(self, design: Sparse) -> Bools:
        """Tell which rows a free motion would change, as it would an azimuth in a network that has none."""
        noticed = abs(design @ self.motions).sum(axis=1)
        return np.asarray(noticed > 1e-5 * (abs(design) @ abs(self.motions)).sum(axis=1) + 1e-15)

    def transposed(self, right: Floats) -> Floats:
        return right - self.pickers @ (self.motions.T @ right) if self.defect else right


def find_defects(network: Network, xyz: Floats, design: Sparse) -> list[Defect]:
    """Return the motions of each part that change no observation.

    With G the eight elementary motions (unknowns, 8) and A the design matrix with rows of unit length,
    they are the mixtures G m for which A G m = 0.
    """
    elementary = _motions(network, xyz)
    norm = np.sqrt(row_sums(design, design.data**2))
    noticed = design @ elementary / np.maximum(norm, 1e-30)[:, None]
    columns_of, rows_of = Groups(network.part, network.parts), Groups(network.row_part, network.parts)
    defects = []
    for part in _possibly_free(network, elementary, noticed):
        columns = columns_of[part]
        generators, seen = _triangle(elementary[columns]), _triangle(noticed[rows_of[part]])
        mixture = _unnoticed(generators, seen)
        if mixture.shape[1]:
            defects.append(
                Defect(columns, elementary[columns] @ mixture, generators, seen, elementary[columns])
            )
    return defects


def _triangle(tall: Floats) -> Floats:
    """Return a small matrix with the same singular values and right singular vectors."""
    return np.asarray(np.linalg.qr(tall, "r"))


def _possibly_free(network: Network, elementary: Floats, noticed: Floats) -> list[int]:
    """Rule out, all at once, the parts that are firmly held: a job may have thousands."""
    parts = network.parts - 1
    if parts < 20:
        return list(range(parts))
    own, seen = np.empty((parts, 8, 8)), np.empty((parts, 8, 8))
    for i, j in zip(*np.triu_indices(8), strict=True):
        own[:, i, j] = own[:, j, i] = sum_by(network.part, elementary[:, i] * elementary[:, j], parts)
        seen[:, i, j] = seen[:, j, i] = sum_by(network.row_part, noticed[:, i] * noticed[:, j], parts + 1)[
            :-1
        ]
    rank_own, rank_seen = (
        (np.linalg.eigvalsh(gram) > least).sum(axis=1) for gram, least in ((own, 1e-14), (seen, 1e-12))
    )
    return [int(part) for part in np.flatnonzero(rank_seen < rank_own)]


def _motions(network: Network, xyz: Floats) -> Floats:
    """Return, of shape (unknowns, 8): three shifts, the turn about the vertical, two stretches and two tilts.

    Each is taken about its part's centre, and moves a point at the part's mean radius by one metre.
    """
    unknowns, part = network.unknowns, network.part[: network.unknowns.coordinates]
    position = np.nan_to_num(xyz[unknowns.point])
    members = np.maximum(np.bincount(part, minlength=network.parts), 1)
    centre = np.column_stack([sum_by(part, column, network.parts) / members for column in position.T])
    position -= centre[part]
    radius = np.sqrt(sum_by(part, (position**2).sum(axis=1), network.parts) / members) + 1.0
    east, north, up = (position / radius[part, None]).T
    # The direction on the grid of each unknown's step.
    turn = unknowns.frame.turns(xyz)[unknowns.point]
    first, second, h = (unknowns.axis == axis for axis in range(3))
    e, n = first * np.cos(turn) + second * np.sin(turn), second * np.cos(turn) - first * np.sin(turn)
    motions = np.zeros((unknowns.count, 8))
    for column, values in enumerate(
        (e, n, h, e * north - n * east, e * east + n * north, h * up, h * north - n * up, e * up - h * east)
    ):
        motions[: unknowns.coordinates, column] = values
    turning = unknowns.orientation[unknowns.setups]
    motions[turning, 3] = 1 / radius[network.part[turning]]
    return motions


def _unnoticed(generators: Floats, noticed: Floats) -> Floats:
    """Return the mixtures m of elementary motions G with G m orthonormal and A G m = 0, as columns.

    `generators` and `noticed` stand for G and A G. Mixtures that move nothing are left out.
    """
    _, size, axes = np.linalg.svd(generators, full_matrices=False)
    real = size > 1e-9 * max(size[0], 1.0)
    basis = axes[real].T / size[real]
    if not real.any():
        return np.asarray(basis)
    _, effect, mixtures = np.linalg.svd(noticed @ basis)
    # Rounding grows with the mixture needed to tell nearly equal motions apart.
    limit = max(_UNNOTICED, 1e-14 * size[0] / size[real][-1])
    return np.asarray(basis @ mixtures[(effect > limit).sum() :].T)


def rigid_core(network: Network, xyz: Floats, motion: Floats) -> Bools:
    """Tell which unknowns lie in the largest piece of their part that this free motion does not deform."""
    table, unknowns = network.table, network.unknowns
    rows = np.flatnonzero(NEEDS_PLAN[table.kind] & ~WEIGHTED[table.kind])
    station, target, part = table.station[rows], table.target[rows], network.row_part[rows]
    plan = as_complex(xyz)
    move = as_complex(unknowns.by_point(motion)) * np.exp(1j * unknowns.frame.turns(xyz))
    # On one rigid piece the motion is shift + strain * position. `mark` mixes the two into one number,
    # with arbitrary factors, so that lines with equal marks belong to one piece.
    chord = plan[target] - plan[station]
    strain = (move[target] - move[station]) / np.where(np.abs(chord) > 0, chord, 1)
    shift = move[station] - strain * (plan[station] - plan[station[:1]])
    mark = ((0.6 + 0.8j) * shift + (83 + 56j) * strain).real / (np.abs(move).max() + 1e-100)
    order = np.lexsort((mark, part))
    piece = np.empty(len(rows), np.intp)
    piece[order] = np.cumsum(
        (np.diff(mark[order], prepend=np.inf) > 1e-6) | (np.diff(part[order], prepend=-1) > 0)
    )
    size = sum_by(piece, np.where(RANGE[table.kind[rows]], 1.0, 1e-3), len(rows) + 1)
    largest = argmin_by(part, -size[piece], network.parts)
    inside = piece == piece[largest[part]]
    core = np.zeros(len(xyz), dtype=bool)
    core[station[inside]] = core[target[inside]] = True
    return np.append(core[unknowns.point], np.zeros(unknowns.count - unknowns.coordinates, dtype=bool))


def minimal_constraints(network: Network, defects: list[Defect], core: Bools | None) -> Bools:
    """Choose as many unknowns to hold as there are free motions: well observed, far apart, in the `core`.

    They are the first pivots of a QR factorisation of Z', with each unknown weighted by its merit.
    """
    held = np.zeros(network.unknowns.count, dtype=bool)
    if not defects:
        return held
    merit = np.minimum(np.bincount(network.pattern.indices, minlength=len(held)), 6) ** 2.0
    merit[network.unknowns.coordinates :] = 1e-3
    if core is not None:
        merit[~core] *= 1e-6
    for defect in defects:
        order = qr(defect.motions.T * merit[defect.columns], mode="r", pivoting=True)[1]
        held[defect.columns[order[: defect.motions.shape[1]]]] = True
    return held


def define_datum(network: Network, defects: list[Defect], chosen: Bools, spare: Bools) -> Datum:
    """Stop the free motions Z with the `chosen` unknowns, and where they are too few with the `spare` ones.

    With W the diagonal matrix that marks those unknowns, B = W Z (Z'WZ)⁻¹. Of all solutions x + Z t,
    S x is then the one with the least x'Wx.
    """
    count = network.unknowns.count
    width = max((defect.motions.shape[1] for defect in defects), default=0)
    motions, pickers, number = np.zeros((count, width)), np.zeros((count, width)), np.full((count, width), -1)
    heights = np.zeros(count, dtype=bool)
    heights[: network.unknowns.coordinates] = network.unknowns.axis == 2
    unheld, improvised, total, least = [], [], 0, np.zeros(count, dtype=bool)
    for defect in defects:
        columns = defect.columns
        holding, vertical = chosen[columns], heights[columns]
        more_heights = spare[columns] & vertical & ~(holding & vertical).any()
        for used in (holding, holding | more_heights, holding | more_heights | (spare[columns] & ~vertical)):
            _, grip, axes = np.linalg.svd(_triangle(defect.motions * used[:, None]))
            stopped = int((grip > 1e-9).sum())
            if stopped == len(axes):
                break
        else:
            reach = np.abs(defect.motions @ axes[stopped:].T).max(axis=1)
            unheld.append(Unheld(columns[reach > 1e-8 * reach.max()], defect, used))
        if (used != holding).any():
            improvised.append(Unheld(columns, defect, holding))
        motions[columns, :stopped] = defect.motions @ axes[:stopped].T
        pickers[columns, :stopped] = motions[columns, :stopped] * used[:, None] / grip[:stopped] ** 2
        number[columns, :stopped] = total + np.arange(stopped)
        total, least[columns] = total + stopped, used
    return Datum(
        _apart(motions, number), _apart(pickers, number), unheld, improvised, motions, pickers, least, number
    )


def _apart(stacked: Floats, number: Ints) -> Sparse:
    """Give each part's motions columns of their own."""
    filled = number >= 0
    shape = len(number), int(number.max(initial=-1)) + 1
    return csr_array((stacked[filled], (np.nonzero(filled)[0], number[filled])), shape)


def onto_ellipsoid(
    datum: Datum, network: Network, held: Bools, response: Callable[[Floats], Floats]
) -> Datum:
    """Carry a datum from the flat earth to the ellipsoid.

    Each motion Z keeps its moves E of the `held` unknowns, and the others follow as the observations ask:
    Z = E - N⁻ A'PA E, of which `response` gives the last term. Then B = W Z (Z'WZ)⁻¹, with W the datum points.
    """
    motions = datum.stacked_motions * held[:, None]
    for _ in range(2):  # the second round removes rounding
        motions = motions - response(motions)
    pickers, columns_of = np.zeros_like(motions), Groups(network.part, network.parts)
    for part in np.unique(network.part[datum.number[:, 0] >= 0]).tolist():
        columns = columns_of[part]
        width = int((datum.number[columns[0]] >= 0).sum())
        chosen = motions[columns, :width] * datum.holding[columns, None]
        pickers[columns, :width] = np.linalg.solve(chosen.T @ chosen, chosen.T).T
    return replace(
        datum,
        motions=_apart(motions, datum.number),
        pickers=_apart(pickers, datum.number),
        stacked_motions=motions,
        stacked_pickers=pickers,
    )


def _freedoms(defect: Defect, holding: Bools) -> tuple[str, ...]:
    """Name what remains free in the surveyor's terms."""
    noticed = np.vstack([defect.noticed, _triangle(defect.elementary * holding[:, None])])
    allowed: list[int] = []
    names, free = [], 0
    for name, columns in _FREEDOMS:
        allowed += columns
        more = _unnoticed(defect.generators[:, allowed], noticed[:, allowed]).shape[1]
        if more > free:
            names.append(name)
        free = more
    return tuple(names)
