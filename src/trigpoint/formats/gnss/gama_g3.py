"""The XML input of gama-g3, GNU Gama's program for networks on the ellipsoid."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from trigpoint.formats.assembly import NAN, JobAssembly
from trigpoint.formats.context import Context
from trigpoint.formats.files.text import shown
from trigpoint.formats.gnss.common import state_frame
from trigpoint.formats.ledger import Ledger, harmless
from trigpoint.formats.xmltree import Element, account, parse
from trigpoint.geometry.ellipsoid import GRS80
from trigpoint.model.angles import GON, SECOND, parse_angle
from trigpoint.model.arrays import Floats
from trigpoint.model.kinds import ANGULAR, Kind, Role
from trigpoint.model.messages import listed, say
from trigpoint.model.numbers import BadValue, parse_number

_ROLES = {"fixed": Role.FIXED, "free": Role.NEW, "constr": Role.DATUM, "unused": Role.IGNORED}
_AXES = ("e", "n", "u")
_GNSS = ("vector", "xyz")
_SIGHTS = {
    "distance": Kind.SLOPE,
    "zenith": Kind.ZENITH,
    "azimuth": Kind.ASTRONOMIC_AZIMUTH,
    "angle": Kind.ANGLE,
    "hdiff": Kind.DH,
}
# Gama's names of ellipsoids, where PROJ spells them otherwise.
_ELLIPSOIDS = {"clarke1866": "clrk66", "hayford": "intl", "international": "intl", "krassovski": "krass"}
_HARMLESS = harmless(
    describes="text",
    display="apriori-standard-deviation tol-abs angular-units-degrees angular-units-gons "
    "reference-variance-aposteriori",
    applied="left-dh right-dh",  # a horizontal angle does not depend on them
)
_MILLIMETRE = 1e-3
# As mm² this is an sd of 0.1 mm, better than any GNSS vector; as m² it is 100 mm, worse than most.
_LEAST_VARIANCE = 0.01


def stated_units(data: bytes) -> dict[str, str]:
    return {"angles": "dms" if b"<angular-units-degrees" in data else "gon"}


def read(assembly: JobAssembly, data: bytes, context: Context) -> None:
    if not (root := parse(assembly, data)):
        return
    if not (model := root.find("g3-model")):
        raise BadValue("has no <g3-model>", "give the input of gama-g3, not its results")
    if (title := root.find("text")).text:
        assembly.set("title", title.text.splitlines()[0].strip(), title.line, weak=True)
    assembly.set("keep_faces", True, root.line, weak=True)  # each observation counts, with its own variance
    _G3Reader(assembly, model).read()
    account(ledger := Ledger(assembly), root, _HARMLESS)
    ledger.report()


class _G3Reader:
    def __init__(self, assembly: JobAssembly, model: Element) -> None:
        self._assembly, self._model = assembly, model
        self._roles = dict.fromkeys(_AXES, Role.IGNORED)  # for the points that follow
        self._declared = set(assembly.index)
        self._held = False
        self._gnss_unit = _MILLIMETRE

    def read(self) -> None:
        assembly, model = self._assembly, self._model
        self._choose_gnss_unit()
        for element in model.each(*_ROLES, "point", "obs"):
            with assembly.at(element.line):
                if element.tag in _ROLES:
                    self._roles |= _roles_of(element)
                elif element.tag == "point":
                    self._point(element)
                else:
                    self._cluster(element)
        constants = model.find("constants") or Element("constants", {}, model.line)
        with assembly.at(constants.line):
            self._constants(constants)
        if names := [name for name in assembly.index if name not in self._declared]:
            message = say("{file} has no `<point>` for {points}. Unlike gama-g3, trigpoint adjusts them.")
            message = message.format(file=assembly.path, points=listed(names))
            assembly.note("not-applied", message, severity="warning", points=names[:20])

    def _constants(self, constants: Element) -> None:
        assembly, line = self._assembly, constants.line
        if stated := constants.find("confidence-level"):
            if not 0 < (level := constants.number("confidence-level")) < 1:
                raise BadValue(f"the confidence level {level:g} is not a probability", "write it like 0.95")
            assembly.set("confidence", level, stated.line, weak=True)
        if stated := constants.find("reference-variance-apriory"):
            assembly.set("precision", "apriori", stated.line, weak=True)
        # The file names an ellipsoid, not a frame, so it does not contradict a job that names one.
        frame = _frame(constants.find("ellipsoid"))
        state_frame(assembly, frame, None, line, self._held and frame != "WGS84")

    def _choose_gnss_unit(self) -> None:
        variances = []
        for cluster in self._model:
            if cluster.find("vector") and (text := cluster.get_text("cov-mat", "flt")):
                with self._assembly.at(cluster.line):
                    variances.append(parse_number(text))
        if variances and 0 < (median := float(np.median(variances))) < _LEAST_VARIANCE:
            self._gnss_unit = 1.0
            message = say(
                "In mm², as gama-g3 takes them, the covariances of {file} would give a vector an sd "
                "of {small:.2g} mm. They are read as m², which gives {large:.2g} mm."
            ).format(file=self._assembly.path, small=math.sqrt(median), large=1000 * math.sqrt(median))
            self._assembly.note("assumed-unit", message, severity="warning")

    def _point(self, element: Element) -> None:
        assembly, geodetic, line = self._assembly, self._assembly.geodetic, element.line
        name, stated = element.required_text("id"), dict(self._roles)
        for child in element.each(*_ROLES):
            stated |= _roles_of(child)
        roles = [stated[axis] for axis in _AXES]
        point = assembly.point(name, line)
        self._declared.add(name)
        self._held |= Role.FIXED in roles
        placed = [Role.NEW if role == Role.IGNORED else role for role in roles]
        latitude, given = NAN, 0  # how many of east, north and up it has, from the last
        if element.find("x"):
            xyz = element.numbers("x", "y", "z")
            geodetic.place_geocentric(name, line, placed, xyz)
            latitude, given = float(GRS80.geographic(np.array([xyz]))[0][0]) if element.find("dl") else NAN, 3
        elif element.find("b"):
            latitude, longitude = (parse_angle(element.required_text(tag), "dms") for tag in "bl")
            geodetic.place(name, line, placed, latitude, longitude, element.numbers("h")[0], ellipsoidal=True)
            given = 3
        elif element.find("height"):
            geodetic.place(name, line, placed, NAN, NAN, element.numbers("height")[0])
            given = 1
        for axis, role in enumerate(roles):
            if role == Role.IGNORED or (role == Role.DATUM and axis < 3 - given):
                assembly.assign(point, role, [axis])
            elif role == Role.FIXED and axis < 3 - given:
                raise BadValue(
                    f"point {name} is fixed, and lacks coordinates", "give them, or make it <free>"
                )
        self._geoid(element, name, latitude)

    def _geoid(self, element: Element, name: str, latitude: float) -> None:
        """<db> and <dl> are added to the latitude and the longitude, so ξ = db and η = dl cos φ."""
        xi = eta = 0.0
        if element.find("db"):
            if math.isnan(latitude):
                raise BadValue(f"point {name} has a deflection, and no coordinates", "give approximate ones")
            xi, eta = np.array(element.numbers("db", "dl")) * (SECOND, SECOND * math.cos(latitude))
        if element.find("geoid") or element.find("db"):
            self._assembly.geodetic.geoid_at(name, parse_number(element.get_text("geoid") or "0"), xi, eta)

    def _cluster(self, cluster: Element) -> None:
        """The covariance is made of each <stdev>, <variance> and <cov-mat>, in the order they stand."""
        members = cluster.each(*_GNSS, *_SIGHTS, "height")
        for member in cluster:
            if member.tag not in (*_GNSS, *_SIGHTS, "height", "cov-mat"):
                raise BadValue(
                    f"<{member.tag[:40]}> is no observation of gama-g3", "correct it, or remove it"
                )
        units = np.array([unit for member in members for unit in self._units(member)])
        blocks = [_block(each) for each in cluster.walk("stdev", "variance", "cov-mat")]
        if (size := sum(map(len, blocks))) != len(units) or not size:
            raise BadValue(
                f"this <obs> has {len(units)} values, and variances for {size}",
                "give a <cov-mat> of that <dim>",
            )
        covariance = (blocks[0] if len(blocks) == 1 else block_diag(*blocks)) * np.outer(units, units)
        if not (covariance.diagonal() > 0).all():
            raise BadValue("a variance is zero or negative", "give a positive one")
        first, start, owner = self._assembly.observation_count, 0, []
        for number, member in enumerate(members):
            stop = start + (3 if member.tag in _GNSS else 1)
            self._observation(member, covariance[start:stop, start:stop])
            owner += [number] * (stop - start)
            start = stop
        if len(members) > 1:
            sds = np.sqrt(covariance.diagonal())
            for i, j in np.argwhere((covariance != 0) & np.less.outer(owner, owner)).tolist():
                self._assembly.correlate(first + i, first + j, covariance[i, j] / (sds[i] * sds[j]))

    def _units(self, member: Element) -> Sequence[float]:
        """The unit of the sd of each value: millimetres, and seconds or cc as the angle is written."""
        if member.tag in _GNSS:
            return [self._gnss_unit] * 3
        if member.tag in _SIGHTS and ANGULAR[_SIGHTS[member.tag]]:
            return [SECOND if member.get_text("val")[1:].count("-") == 2 else GON / 1e4]
        return [_MILLIMETRE]

    def _observation(self, member: Element, covariance: Floats) -> None:
        assembly, line, tag = self._assembly, member.line, member.tag
        raised = tag not in ("xyz", "height", "hdiff")  # on these, heights would matter and are not applied
        hi, ht = (
            parse_number(member.get_text(name) or "0") if raised else 0.0 for name in ("from-dh", "to-dh")
        )
        sd = math.sqrt(covariance[0, 0])
        if tag == "xyz":
            assembly.geodetic.position(member.required_text("id"), member.numbers(*"xyz"), covariance, line)
        elif tag == "vector":
            start, end = map(member.required_text, ("from", "to"))
            delta = member.numbers("dx", "dy", "dz")
            assembly.geodetic.baseline(start, end, delta, covariance, line, hi=hi, ht=ht)
        elif tag == "height":
            point = assembly.point(member.required_text("id"), line)
            assembly.weigh(point, 2, member.numbers("val")[0], sd, line)
        else:
            kind, text = _SIGHTS[tag], member.required_text("val")
            value = parse_angle(text, "gon") if ANGULAR[kind] else parse_number(text)
            tags = ("from", "left", "right") if tag == "angle" else ("from", "to")
            points = [assembly.point(member.required_text(end), line) for end in tags]
            if not kind.record.spatial:
                hi = ht = 0.0
            setup, back = assembly.running_setup(points[0], line), points[1] if tag == "angle" else -1
            assembly.observe(kind, points[0], points[-1], value, line, setup, sd, hi, ht, back)


def _roles_of(element: Element) -> dict[str, Role]:
    return {child.tag: _ROLES[element.tag] for child in element.each(*_AXES)}


def _block(element: Element) -> Floats:
    """Return a variance, or a band matrix, whose upper triangle stands row by row."""
    if element.tag != "cov-mat":
        value = parse_number(element.text)
        return np.array([[value * abs(value) if element.tag == "stdev" else value]])
    size, band = map(int, element.numbers("dim", "band"))
    terms = [parse_number(child.text) for child in element.each("flt")]
    if not 0 <= band < size or len(terms) != size * (band + 1) - band * (band + 1) // 2:
        raise BadValue(
            f"a <cov-mat> of dim {size} and band {band} has {len(terms)} terms", "give its upper band by rows"
        )
    matrix, start = np.zeros((size, size)), 0
    for row in range(size):
        width = min(band + 1, size - row)
        matrix[row, row : row + width] = matrix[row : row + width, row] = terms[start : start + width]
        start += width
    return matrix


def _frame(ellipsoid: Element) -> str:
    if not ellipsoid or (name := ellipsoid.get_text("id").lower()) == "wgs84":
        return "WGS84"
    if name:
        from pyproj import Geod, get_ellps_map

        known = {each.lower(): each for each in get_ellps_map()}
        if (found := known.get(_ELLIPSOIDS.get(name, name))) is None:
            raise BadValue(f"the ellipsoid {shown(name)} is not known", "give its <a> and <inv-f> instead")
        major, minor = (shape := Geod(ellps=found)).a, shape.b
    elif ellipsoid.find("b"):
        major, minor = ellipsoid.numbers("a", "b")
    else:
        major, inverse = ellipsoid.numbers("a", "inv-f")
        minor = major - major / (inverse or 1)
    if not 6.3e6 < minor < major < 6.4e6:
        raise BadValue("the ellipsoid is not the earth's", "give its axes in metres")
    return f"ellipsoid a={major:.5f} rf={major / (major - minor):.9f}"
