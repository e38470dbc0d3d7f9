"""The observations of a Gama file, with their default stdevs and their covariance matrices."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trigpoint.formats.assembly import NAN, JobAssembly
from trigpoint.formats.gama.elements import CLUSTERS, Attributes, Elements
from trigpoint.model.angles import GON, SECOND
from trigpoint.model.arrays import Bools, Floats, Ints, ranges
from trigpoint.model.kinds import ANGULAR, Kind
from trigpoint.model.messages import say
from trigpoint.model.numbers import BadValue, parse_number, parse_numbers
from trigpoint.model.units import Units

Rows = dict[str, NDArray[Any]]
_MM, _CC = 1e-3, GON / 1e4
_ALL = slice(None)
# Each sight's tag, kind, and the attribute of its default stdev.
_SIGHTS = (
    ("direction", Kind.DIRECTION, "direction-stdev"),
    ("azimuth", Kind.AZIMUTH, "azimuth-stdev"),
    ("angle", Kind.ANGLE, "angle-stdev"),
    ("z-angle", Kind.ZENITH, "zenith-angle-stdev"),
    ("distance", Kind.DISTANCE, "distance-stdev"),
    ("s-distance", Kind.SLOPE, "distance-stdev"),
    ("dh", Kind.DH, ""),
)
_ABSENT = {"back": -1, "setup": -1, "sd": NAN, "hi": 0.0, "ht": 0.0, "length": NAN}


def positive(text: str, name: str) -> float:
    number = parse_number(text)
    if number <= 0:
        raise BadValue(f"{name} is zero or negative", "give a positive standard deviation")
    return number


@dataclass
class ClusterReader:
    """Rows hold the job's columns, and `number`, `cluster`, `sound` and `unit` (of covariances, signed)."""

    assembly: JobAssembly
    elements: dict[str, Elements]
    units: Units
    sigma_apr: float

    def read(self, position: Floats, observed: Bools) -> None:
        """`position` and `observed` are per point element."""
        numbers = np.concatenate([self.elements[tag]["number"] for tag in CLUSTERS])
        order = np.argsort(numbers)
        self.clusters: Rows = {
            name: np.concatenate([self.elements[tag][name] for tag in CLUSTERS])[order]
            for name in ("number", "parent", "line", "from", "from_dh", "sound")
        }
        opened = self.clusters["from"] >= 0
        self.clusters["setup"] = np.full(len(order), -1)
        self.clusters["setup"][opened] = self.assembly.add_setups(
            self.clusters["from"][opened], self.clusters["line"][opened]
        )
        parts = [self._sights(*sight) for sight in _SIGHTS if len(self.elements[sight[0]])]
        parts += [*self._vectors(), *self._coordinates(position, observed)]
        order = np.argsort(np.concatenate([part["number"] for part in parts]), kind="stable")
        rows: Rows = {}
        for name in ("kind", "station", "target", "value", "line", "cluster", "sound", "unit", *_ABSENT):
            pieces = [
                np.broadcast_to(part.pop(name, _ABSENT.get(name, 0)), len(part["number"])) for part in parts
            ]
            rows[name] = np.concatenate(pieces)[order]
        self._own_setups(rows)
        sound, cluster, unit = (rows.pop(name) for name in ("sound", "cluster", "unit"))
        self._covariances(rows["sd"], sound, cluster, unit)
        self.assembly.add_observations(
            rows if sound.all() else {name: column[sound] for name, column in rows.items()}
        )

    def _refuse(self, rows: Rows, wrong: Bools, cause: str, remedy: str) -> None:
        for line in rows["line"][wrong & rows["sound"]].tolist():
            self.assembly.fault(line, cause, remedy)
        rows["sound"] &= ~wrong

    def _begin(self, own: Elements, chosen: Bools | slice = _ALL) -> Rows:
        rows = {name: own[name][chosen] for name in ("number", "line")}
        rows["cluster"] = self.clusters["number"].searchsorted(own["parent"][chosen])
        # An element whose cluster was refused has no place.
        found = np.append(self.clusters["number"], -1)[rows["cluster"]] == own["parent"][chosen]
        rows["cluster"][~found] = -1
        return rows | {"sound": own["sound"][chosen].astype(bool) & found}

    def _inherited(self, rows: Rows, name: str, absent: float) -> NDArray[Any]:
        return np.asarray(np.append(self.clusters[name], absent)[rows["cluster"]])

    def _sights(self, tag: str, kind: Kind, default: str) -> Rows:
        own = self.elements[tag]
        rows, value = self._begin(own), own["val"]
        shared, station, target = self._inherited(rows, "from", -1), own["from"], own["to"]
        station = np.where(station < 0, shared, station)
        rows["sound"] &= (station >= 0) | self._inherited(rows, "sound", False).astype(bool)
        self._refuse(rows, station < 0, f"<{tag}> has no attribute 'from'", "add it, or put it on the <obs>")
        if kind == Kind.DIRECTION:
            self._refuse(
                rows,
                station != shared,
                "a direction is not from the station of its <obs>",
                "put from= on the <obs>",
            )
        if kind == Kind.ANGLE:  # older files call its ends to and rs
            rows["back"], target = (
                np.where(target < 0, own["bs"], target),
                np.where(own["rs"] < 0, own["fs"], own["rs"]),
            )
            self._refuse(
                rows, (rows["back"] < 0) | (target < 0), "<angle> has no attribute 'bs' or 'fs'", "add both"
            )

        unit = np.full(len(value), _MM)
        if kind == Kind.DH:
            km = own["dist"]
            self._refuse(rows, km < 0, "dist is negative", "give the length of the section in km")
            rows["length"] = np.where(km > 0, km * 1000, np.nan)
            stdev = self.sigma_apr * np.sqrt(rows["length"] / 1000)
        else:
            constant, per_km, power = self._defaults(default, self._inherited(rows, "parent", -1))
            stdev = constant + per_km * (np.abs(value) / 1000) ** power
            hi = own["from_dh"]
            rows["hi"] = np.nan_to_num(np.where(np.isnan(hi), self._inherited(rows, "from_dh", 0.0), hi))
            rows["ht"] = np.nan_to_num(own["to_dh"])
            rows["setup"] = np.where(station == shared, self._inherited(rows, "setup", -1), -2)
        if ANGULAR[kind]:
            unit = np.where(own["in_degrees"], SECOND, _CC)
            if kind == Kind.ZENITH:
                unit[
                    value % math.tau > math.pi
                ] *= -1  # a face II zenith becomes 2 pi - z, so its error changes sign
            else:
                value, unit = value * self.units.sense, unit * self.units.sense
        typed = own["stdev"]
        sd = np.where(np.isnan(typed), stdev, typed) * np.abs(unit)
        return rows | {
            "kind": np.array(kind, np.int8),
            "station": station,
            "target": target,
            "value": value,
            "sd": sd,
            "unit": unit,
        }

    def _defaults(self, name: str, section: Ints) -> Floats:
        """Return a, b and c of the stdev `a + b * km^c` that each row's <points-observations> sets."""
        sections = self.elements["points-observations"]
        table = np.tile([NAN, 0.0, 1.0], (len(sections) + 1, 1))
        for terms, attributes, line in zip(
            table, sections["attributes"], sections["line"].tolist(), strict=False
        ):
            with self.assembly.at(line):
                if name == "distance-stdev":
                    given = [parse_number(term) for term in attributes.get(name, "").split()]
                    if len(given) > 3 or (
                        given and (min(given) < 0 or not any(given[:2]) or sum(given[2:]) > 10)
                    ):
                        raise BadValue(
                            f"{name} is not `a b c` of a positive a + b * km^c", "write it like 2 2"
                        )
                    terms[: len(given)] = given
                elif name in attributes:
                    terms[0] = positive(attributes[name], name)
        return table[sections["number"].searchsorted(section)].T

    def _axes(self) -> list[tuple[int, float]]:
        """Our axis for the file's x, y and z, each with the signed size of its unit."""
        return [
            *((int(letter in "ns"), -_MM if letter in "sw" else _MM) for letter in self.units.axes),
            (2, _MM),
        ]

    def _vectors(self) -> Iterator[Rows]:
        own = self.elements["vec"]
        raised = np.nan_to_num(own["from_dh"]) != np.nan_to_num(own["to_dh"])
        if raised.any():
            message = say(
                "As in Gama, from_dh and to_dh of a <vec> are not applied: it counts from mark to mark."
            )
            self.assembly.note("not-applied", message, int(own["line"][raised][0]), "warning")
        components = (*self.units.to_plan(own["dx"], own["dy"]), own["dz"])
        for axis, unit in self._axes():
            rows = self._begin(own)
            self._refuse(rows, (own["from"] < 0) & (axis == 2), "<vec> has no attribute 'from'", "add it")
            rows["sound"] &= own["from"] >= 0
            yield rows | _component(Kind.VECTOR_E.parts[axis], own["from"], own["to"], components[axis], unit)

    def _coordinates(self, position: Floats, observed: Bools) -> Iterator[Rows]:
        own = self.elements["point"]
        for line in own["line"][
            observed & np.isnan(position).all(axis=1) & own["sound"].astype(bool)
        ].tolist():
            self.assembly.fault(line, "an observed point has no coordinates", "give x and y, z, or all three")
        for axis, unit in self._axes():
            chosen = observed & ~np.isnan(position[:, axis])
            point = own["id"][chosen]
            yield self._begin(own, chosen) | _component(
                Kind.WEIGHTED_E.parts[axis], point, point, position[chosen, axis], unit
            )

    def _own_setups(self, rows: Rows) -> None:
        """Consecutive sights that name one station of their own share a set-up."""
        loose = np.flatnonzero((rows["setup"] == -2) & rows["sound"])
        station, cluster = rows["station"][loose], rows["cluster"][loose]
        between = np.append(np.cumsum(self.clusters["from"] >= 0), 0)[cluster]
        first = (np.diff(station, prepend=-1) != 0) | (np.diff(between, prepend=-1) != 0)
        rows["setup"][loose] = self.assembly.add_setups(station[first], rows["line"][loose[first]])[
            np.cumsum(first) - 1
        ]

    def _covariances(self, sd: Floats, sound: Bools, cluster: Ints, unit: Floats) -> None:
        """Turn each cluster's covariance matrix C into sds and correlation coefficients.

        sd_i = sqrt(C_ii) |u_i| and r_ij = sign(u_i u_j) C_ij / sqrt(C_ii C_jj). The file's unit u_i (mm, cc or
        seconds) is in metres or radians, and is negative where our quantity runs opposite to the file's.
        """
        matrices, first_row = self.elements["cov-mat"], self.assembly.observation_count
        rows = self._begin(matrices)
        known = np.maximum.accumulate(cluster) if len(cluster) else cluster
        spans = zip(
            known.searchsorted(rows["cluster"]), known.searchsorted(rows["cluster"], "right"), strict=True
        )
        correlate = bool(sound.all())  # else rows go missing, and the file is refused anyway
        for (start, stop), matrix, line, usable in zip(
            spans, matrices["attributes"], rows["line"].tolist(), rows["sound"], strict=True
        ):
            with self.assembly.at(line):
                if usable and sound[start:stop].all():
                    i, j, covariance = _band(matrix, int(stop - start))
                    signed = np.copysign(np.sqrt(covariance[i == j]), unit[start:stop])
                    sd[start:stop] = signed * unit[start:stop]
                    if correlate:
                        i, j, covariance = i[i != j], j[i != j], covariance[i != j]
                        offset = first_row + start
                        self.assembly.correlate_many(
                            offset + i, offset + j, covariance / signed[i] / signed[j]
                        )
        for tag in ("coordinates", "vectors"):
            own = self.elements[tag]
            bare = ~np.isin(own["number"], matrices["parent"]) & np.isin(
                own["number"], self.clusters["number"][cluster[cluster >= 0]]
            )
            for line in own["line"][bare].tolist():
                self.assembly.fault(line, f"<{tag}> has no <cov-mat>", "add one, in square mm")


def _component(kind: int, station: Ints, target: Ints, value: Floats, unit: float) -> Rows:
    return {
        "kind": np.array(kind, np.int8),
        "station": station,
        "target": target,
        "value": value,
        "unit": np.array(unit),
    }


def _band(matrix: Attributes, size: int) -> tuple[Ints, Ints, Floats]:
    """Return the rows, columns and values of a covariance matrix's upper band."""
    band = int(parse_number(matrix["band"]))
    if parse_number(matrix["dim"]) != size or band < 0:
        raise BadValue(
            f"<cov-mat> has dim {matrix['dim']} and band {band} for {size} observations",
            "make dim their number, and band at least 0",
        )
    values = parse_numbers("".join(matrix[""]).split())
    widths = np.minimum(band + 1, size - np.arange(size))
    if len(values) != widths.sum():
        raise BadValue(
            f"<cov-mat> has {len(values)} values, not {widths.sum()}", "give the upper band by rows"
        )
    i, j = np.repeat(np.arange(size), widths), ranges(np.arange(size), widths)
    if (values[i == j] <= 0).any():
        raise BadValue("<cov-mat> is not positive definite", "each variance must be positive")
    return i, j, values
