"""STAR*NET's GPS vectors: a G0 label, the G1 vector, and its covariance on the G2 and G3 lines."""

import math
from typing import NamedTuple

import numpy as np

from trigpoint.formats.assembly import NAN, JobAssembly
from trigpoint.formats.gnss.common import from_upper
from trigpoint.formats.starnet.lines import FREE, DataLine, FieldReader
from trigpoint.formats.starnet.options import NOT_ESTABLISHED, Options, misread
from trigpoint.formats.starnet.side_shots import SideShot
from trigpoint.formats.starnet.whole_job import WholeJob
from trigpoint.model.arrays import Floats
from trigpoint.model.geodetic import Session
from trigpoint.model.kinds import Sigma
from trigpoint.model.numbers import BadValue, parse_number

CODES = ("G0", "G1", "G2", "G3", "G4")


class _GpsVector(NamedTuple):
    ends: list[str]
    delta: list[float]  # X, Y and Z in metres, whatever the project's unit; NaN when only planned
    heights: tuple[float, float]  # of the two antennas, which the vector still includes
    off: bool
    options: Options
    line: DataLine
    weights: dict[str, list[float]]  # the numbers of its G2 and G3 lines


class VectorReader:
    def __init__(self, assembly: JobAssembly, fields: FieldReader, whole: WholeJob) -> None:
        self.assembly, self.fields, self.whole = assembly, fields, whole
        self.defaults: tuple[Sigma, Sigma] | None = None  # in plan and in height, where a vector has none
        self.count = 0
        self._open: _GpsVector | None = None
        self._failed = False

    def take(self, line: DataLine) -> None:
        if line.code == "G4":
            raise BadValue("the record G4, an offset from the rover, is not supported", NOT_ESTABLISHED)
        if line.code in ("G0", "G1"):
            self.close()
        if line.code == "G1":
            self._failed = True
            self._open, self._failed = self._vector(line), False
        elif line.code != "G0" and not self._failed:
            vector, self._open, self._failed = self._open, None, True
            if vector is None or line.code in vector.weights:
                raise BadValue(f"this {line.code} line belongs to no vector", "put its G1 line before it")
            if len(line.words) != 3:
                raise BadValue(f"this {line.code} line does not hold three numbers", "mend it")
            vector.weights[line.code] = [parse_number(word) for word in line.words]
            self._open, self._failed = vector, False

    def _vector(self, line: DataLine) -> _GpsVector:
        self.fields.require_grid("a GPS vector")
        ends, rest = self.fields.stations("".join(line.words[:1]), 2), line.words[1:]
        hi, _, ht = rest.pop().partition("/") if rest and "/" in rest[-1] else ("0", "", "0")
        heights = parse_number(hi), parse_number(ht)
        if any(heights) and self.fields.options.metres not in (None, 1):
            raise BadValue(
                "antenna heights on a G1 line are supported only in data that are in metres",
                "whether they are in metres, like the vector, or in the unit of the data is not established",
            )
        off = rest[3:] in ([FREE], [FREE] * 3)
        if len(rest) not in (0, 3) and not off:
            raise misread("G1", "From-To dX dY dZ")
        delta = [parse_number(word) for word in rest[:3]] or [NAN] * 3
        return _GpsVector(ends, delta, heights, off, self.fields.options, line, {})

    def close(self) -> None:
        """Add the vector that was being read, if any."""
        vector, self._open = self._open, None
        if vector is not None:
            with self.assembly.at(vector.line.number):
                self._add(vector)

    def _add(self, vector: _GpsVector) -> None:
        assembly, (station, target), line = self.assembly, vector.ends, vector.line
        plan, height = vector.options.gps_factors
        session = Session(variance_scale=(plan**2, plan**2, height**2), local=not vector.weights)
        covariance = _stated_covariance(vector) if vector.weights else self._default_covariance(vector)

        def observe(name: str) -> int:
            return assembly.geodetic.baseline(
                station, name, vector.delta, covariance, line.number, session, *vector.heights, vector.off
            )

        first = observe(target)
        self.count += 1
        if vector.options.gps_side_shots:
            rows = [first, first + 1, first + 2]
            shot = SideShot(target, rows, line.descriptor, assembly.origin, line.number, observe, None)
            self.whole.side_shots.append(shot)
        else:
            assembly.describe(target, line.descriptor)

    def _default_covariance(self, vector: _GpsVector) -> Floats | None:
        """Return diag(p², p², h²) along east, north and up, with each sd a constant plus a rate times the length."""
        if self.defaults is None:
            return None
        length = float(np.linalg.norm(vector.delta))
        if np.isnan(length):
            ends = [self.assembly.point(name, vector.line.number) for name in vector.ends]
            length = math.dist(*(self.assembly.given(point)[:2] for point in ends))
        plan, height = (each.constant + (each.ppm and each.ppm * 1e-6 * length) for each in self.defaults)
        if np.isnan(plan + height):
            raise BadValue(
                "the sd of this planned vector needs its length", "put the C lines of its ends before it"
            )
        return np.diag(np.square([plan, plan, height]))


def _stated_covariance(vector: _GpsVector) -> Floats:
    """Return the 3 by 3 covariance of X, Y and Z in m²: as stated, or s_i s_j r_ij from sds and correlations."""
    if missing := {"G2", "G3"} - vector.weights.keys():
        raise BadValue(f"this vector has no {missing.pop()} line", "give both G2 and G3, or neither")
    diagonal, (xy, xz, yz) = np.array(vector.weights["G2"]), vector.weights["G3"]
    mixed = from_upper([0, xy, xz, 0, yz, 0])
    if diagonal.min() <= 0:
        raise BadValue("the G2 line of this vector has a zero or negative number", "check the line")
    if vector.options.gps_correlations:
        return np.asarray((mixed + np.eye(3)) * np.outer(diagonal, diagonal))
    if (mixed**2 >= np.outer(diagonal, diagonal)).any():
        raise BadValue(
            "the G3 line of this vector is too large for covariances",
            "if G2 holds standard errors and G3 correlations, put `.GPS WEIGHT STDERRCORR` before it",
        )
    return np.asarray(mixed + np.diag(diagonal))
