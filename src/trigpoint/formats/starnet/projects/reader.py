"""Running a STAR*NET project: its options become the job's settings, and its ticked files are read."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import PurePath, PureWindowsPath
from typing import Any, TypeVar

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.context import UNIT_WORDS, Context
from trigpoint.formats.starnet.lines import HELD_ANGLE, HELD_LENGTH, RADIUS
from trigpoint.formats.starnet.options import (
    LINEAR_UNITS,
    NOT_ESTABLISHED,
    USUAL_REFRACTION,
    Options,
    checked_refraction,
    checked_scale,
)
from trigpoint.formats.starnet.projects.project_file import (
    BadKey,
    DataFile,
    ProjectFile,
    Section,
    parse_project,
    sigmas_of,
    stored_units,
)
from trigpoint.formats.starnet.projects.zones import crs_named
from trigpoint.formats.starnet.reader import DataReader
from trigpoint.model.angles import SECOND
from trigpoint.model.findings import counted
from trigpoint.model.job import CENTRING
from trigpoint.model.kinds import Kind, Sigma
from trigpoint.model.lines.sigmas import sigma_line
from trigpoint.model.messages import listed
from trigpoint.model.numbers import BadValue
from trigpoint.model.units import Units

Choice = TypeVar("Choice")
# Each key that takes a word: a pattern for every value, which is matched without case, spaces or punctuation.
_TYPES = {"3D": "3D", "2D": "2D", "LEV.*": "LEV"}

_GON = {"DMS": False, "GONS?|GRADS?": True}
_NORTH_FIRST = {"NE": True, "EN": False}
_AT_FIRST = {"ATFROMTO": True, "FROMATTO": False}
_DELTA = {"SLOPE.*ZEN.*": False, "H.*(DE|DH|DELTA|ELEV|DIFF|VERT).*": True}
_TURNS = {"LENGTH": False, ".*(TURN|SETUP).*": True}
_SWITCH = {"0": False, "1": True}


def _choice(section: Section, key: str, choices: Mapping[str, Choice]) -> Choice:
    """Return what a key's word means. A key that is absent has the first meaning."""
    word = re.sub(r"[\W_]", "", section.text(key)).upper()
    for pattern, meaning in choices.items():
        if not word or re.fullmatch(pattern, word):
            return meaning
    raise section.refuse(key, "what this value means is not established")


def _units(section: Section) -> dict[str, Any]:
    return {
        "lengths": _choice(section, "linear_units", LINEAR_UNITS)[1],
        "angles": "gon" if _choice(section, "angle_output_units", _GON) else "dms",
        "axes": "ne" if _choice(section, "coordinate_order", _NORTH_FIRST) else "en",
    }


def stated_units(lines: Sequence[str]) -> dict[str, Any]:
    with suppress(BadValue):  # reported, with its line, when the file is read
        return _units(parse_project(lines).adjustment)
    return {}


def listed_files(lines: Sequence[str]) -> list[str]:
    """Unticked files are named too, so that one given with its project, as in a whole folder, stays out."""
    return [file.name for file in parse_project(lines).files]


def read(assembly: JobAssembly, lines: Sequence[str], context: Context) -> None:
    try:
        run = _Run(assembly, context, parse_project(lines))
    except BadKey as bad:
        assembly.fault(bad.line, bad.cause, bad.remedy)
    else:
        run.read_files()
        context.later.append(run.finish)


class _Run:
    def __init__(self, assembly: JobAssembly, context: Context, project: ProjectFile) -> None:
        self.assembly, self.context, self.project = assembly, context, project
        self.keys, self.origin = project.adjustment, assembly.origin
        self.units = Units(**_units(self.keys))
        self.dimensions = _choice(self.keys, "adjustment_type", _TYPES)
        self.grid = _choice(self.keys, "local_or_grid_adjustment", _SWITCH) and self.dimensions != "LEV"
        self.options = self._options()
        self.stored = stored_units(project, self.options.metres or 1.0, bool(self.options.gon))
        self.reader = self._reader()
        self._set_statistics()
        if self.grid:
            self._set_grid()

    def _set(self, name: str, value: Any) -> None:
        self.assembly.set(name, value, None, weak=True)

    def _checked(self, key: str, default: float, check: Callable[[float], float]) -> float:
        try:
            return check(self.keys.number(key, default))
        except BadValue as bad:
            raise BadKey(self.keys.line(key), bad.cause, bad.remedy) from None

    def _options(self) -> Options:
        keys = self.keys
        refraction = self._checked("index_of_refraction", USUAL_REFRACTION, checked_refraction)
        radius = RADIUS if self.grid else keys.number("earth_radius_meters", RADIUS, least=1e6)
        if abs(radius / RADIUS - 1) > 0.005:
            # A zenith grows by (0.5 - c) d / R, so another coefficient does what another radius would.
            refraction = 0.5 - (0.5 - refraction) * RADIUS / radius
        factors = (1.0, 1.0)
        if _choice(keys, "gps_factor", _SWITCH):
            vertical = (
                "gps_factor_vert" if _choice(keys, "gps_factor_alt_vert", _SWITCH) else "gps_factor_horiz"
            )
            factors = keys.number("gps_factor_horiz", 1.0, least=1e-6), keys.number(vertical, 1.0, least=1e-6)
        scaled = not self.grid and keys.number("local_default_datum", 1) == 1
        return Options(
            spatial=self.dimensions != "2D",
            delta=_choice(keys, "3d_input_mode", _DELTA),
            metres=_choice(keys, "linear_units", LINEAR_UNITS)[0],
            gon=self.units.angles == "gon",
            north_first=self.units.north_first,
            at_first=_choice(keys, "angle_station_order", _AT_FIRST),
            west_positive=not _choice(keys, "longitude_convention", _SWITCH),
            refraction=refraction,
            scale=self._checked("scale_factor", 1.0, checked_scale) if scaled else 1.0,
            gps_factors=factors,
        )

    def _reader(self) -> DataReader:
        keys, instrument, stored = self.keys, self.project.instrument, self.stored
        default = {**dict.fromkeys(CENTRING, Sigma(0.0)), **sigmas_of(instrument, stored)}
        library = {"": default}
        library |= {
            name: {**default, **sigmas_of(each, stored)} for name, each in self.project.library.items()
        }
        # The default instrument weights levels, which a library entry never does.
        level, turns = (
            instrument.number("level_std_err", least=0),
            _choice(instrument, "level_section_type", _TURNS),
        )
        if turns and not level:
            raise instrument.refuse("level_section_type", "add `level_std_err`, the sd of one turn")
        sigmas = {name: sigma for name, sigma in default.items() if name != "dh"}
        if level and not turns:  # it is stored per root unit of length
            sigmas["dh"] = Sigma(0.0, per_root_km=level * math.sqrt(1000 * stored.length))
        self.assembly.set_instrument(name="default", sigmas=sigmas)

        reader = DataReader(self.assembly, self.context, self.options, library)
        reader.per_root_turn = level * stored.length if turns else None
        reader.control.dimensions = self.dimensions
        reader.control.local = reader.vectors.local = not self.grid and not self.assembly.setting("crs")
        reader.fields.held_length = max(keys.number("fixed_linear_std_err") * stored.length, HELD_LENGTH)
        reader.fields.held_angle = max(keys.number("fixed_angular_std_err") * stored.angle, HELD_ANGLE)
        if _choice(keys, "gps_defaults", _SWITCH):
            vertical = "_alt_vert" if _choice(keys, "gps_defaults_alt_vert", _SWITCH) else ""
            plan, height = (
                Sigma(*(keys.number(f"gps_defaults_{term}{ending}", least=0) for term in ("stderr", "ppm")))
                for ending in ("", vertical)
            )
            reader.vectors.defaults = plan, height
        return reader

    def _share(self, section: Section, key: str, default: float) -> float:
        if not 0 < (percent := section.number(key, default)) < 100:
            raise section.refuse(key, "give a percentage between 0 and 100")
        return round(percent / 100, 12)

    def _set_statistics(self) -> None:
        listing = self.project.listing
        confidence = self._share(self.keys, "ell_percent_confidence", 95)
        test = round(1 - self._share(self.keys, "chi_sqr_percent_significance", 5), 12)
        self._set("precision", "tested")
        self._set("confidence", confidence)
        if test != confidence:
            self._set("test_confidence", test)
        if self.dimensions == "2D":
            self._set("dimensions", 2)
        if _choice(listing, "pos_tolerance_check", _SWITCH):
            limit = Sigma(
                *(listing.number(f"pos_tolerance_{key}", least=0) for key in ("value_meters", "ppm"))
            )
            if not limit.constant + limit.ppm:
                raise listing.refuse("pos_tolerance_check", "give the test a positive tolerance")
            self._set("tolerance", limit)
            self.reader.whole.tests_observed = True
            if (level := self._share(listing, "pos_tolerance_confidence", 95)) != confidence:
                self._set("tolerance_confidence", level)

    def _set_grid(self) -> None:
        keys = self.keys
        if not self.assembly.states("crs") and (
            code := crs_named(keys.text("coordinate_system_name"), self.units.lengths)
        ):
            self._set("crs", code)
        if abs(geoid := keys.number("geoid_height")) > 500:
            raise keys.refuse("geoid_height", "give it in metres, below 500")
        if geoid and not keys.number("geoid_modeling"):
            self._set("geoid", geoid)
        north, east = (keys.number(f"vert_defl_{axis}") for axis in ("north", "east"))
        if math.hypot(north, east) > 300:
            raise keys.refuse("vert_defl_north", "give the deflections in seconds, below 300")
        if north or east:
            self._set("deflection", (north * SECOND, east * SECOND))

    def read_files(self) -> None:
        assembly, ticked = self.assembly, [file for file in self.project.files if file.ticked]
        for line in self.project.unread:
            assembly.fault(line, "this line of the file list names no file", 'write it like 3 "day one.dat"')
        if not ticked and not self.project.unread:
            assembly.fault(None, "the project has no data file that is ticked", "tick one in STAR*NET")
        for file in ticked:
            with assembly.at(file.line):
                source, lines = self._open(file)
                with assembly.including(source):
                    self.reader.read(lines)

    def _open(self, file: DataFile) -> Any:
        """A project that was moved may still name its files where they were, so they are sought beside it too."""
        assert self.context.include is not None
        written = PureWindowsPath(file.name)
        try:
            return self.context.include(self.assembly.path, file.name)
        except BadValue as bad:
            failure = bad
        if len(written.parts) > 1:
            with suppress(BadValue):
                opened = self.context.include(self.assembly.path, written.name)
                message = f"The project lists {file.name}. The file of that name beside it is read instead."
                self.assembly.note("starnet-project", message, file.line)
                return opened
        raise BadValue(failure.cause, f"put {written.name[:80]} beside the project, once, or untick it there")

    # Once every file is read

    def finish(self) -> None:
        with self.assembly.resuming(self.origin):
            self._set("title", PurePath(self.assembly.path).stem)
            for step in (self._require_grid, self._require_datum, self._require_gps):
                with self._keyed():
                    step()
            self._tell()

    @contextmanager
    def _keyed(self) -> Iterator[None]:
        try:
            yield
        except BadKey as bad:
            self.assembly.fault(bad.line, bad.cause, bad.remedy)
        except BadValue as bad:
            self.assembly.fault(None, bad.cause, bad.remedy)

    def _require_grid(self) -> None:
        keys, assembly = self.keys, self.assembly
        if not self.grid:
            return
        if not assembly.setting("crs"):
            name = keys.text("coordinate_system_name")
            raise BadKey(
                keys.line("coordinate_system_name") or keys.line("local_or_grid_adjustment"),
                f"the coordinate system {name[:80]} is not known"
                if name
                else "this grid project names no system",
                'give its code with --set "crs EPSG:..."',
            )
        has_model = assembly.has_geodetic and (
            assembly.geodetic.geoid_files or assembly.geodetic.geoid_values
        )
        if keys.number("geoid_modeling") and not assembly.states("geoid") and not has_model:
            raise keys.refuse(
                "geoid_modeling",
                'give the geoid grid beside the project, or one height with --set "geoid ..."',
            )
        if keys.number("vert_defl_modeling") and self._has_sights():
            raise keys.refuse("vert_defl_modeling", "STAR*NET's files of deflections are not read")

    def _require_datum(self) -> None:
        keys = self.keys
        if self.dimensions == "LEV" or self.assembly.states("height"):
            return
        remedy = 'if the project\'s distances refer to a height, state it with --set "height ..."'
        if not self.grid and keys.number("local_default_datum", 1) != 1:
            raise keys.refuse("local_default_datum", remedy)
        for key in ("project_elevation", "common_datum_reduction"):
            if keys.number(key):
                raise keys.refuse(key, remedy)

    def _require_gps(self) -> None:
        for key in ("gps_centering", "gps_transformations") if self.reader.vectors.count else ():
            if self.keys.number(key):
                raise self.keys.refuse(key, NOT_ESTABLISHED)

    def _has_sights(self) -> bool:
        return self.assembly.observes(Kind.ZENITH, Kind.DIRECTION, Kind.ANGLE)

    def _tell(self) -> None:
        assembly, files, whole = self.assembly, self.project.files, self.reader.whole
        kind = {"LEV": "of levels"}.get(self.dimensions, f"in {self.dimensions}")
        place = f"on the grid {assembly.setting('crs')}" if assembly.setting("crs") else "local"
        message = (
            f"A STAR*NET project {kind}, {place}, with {counted(sum(f.ticked for f in files), 'data file')}."
        )
        if unticked := [file.name for file in files if not file.ticked]:
            message += f" Not ticked, so not read: {listed(unticked, 3)}."
        if whole.refraction is not None and assembly.setting("refraction") == 2 * whole.refraction:
            message += f" Its refraction of {whole.refraction:g} is k = {2 * whole.refraction:g}."
        if assembly.setting("precision") == "tested":
            message += (
                " STAR*NET's conventions hold: sds are a priori, and scaled by sigma0 only if the global test fails "
                "high; confidence ellipses take the chi-square factor."
            )
        if whole.asks_tolerance and assembly.setting("tolerance") is None:
            message += ' Its tolerance test is off, so .PTOLERANCE only lists pairs; --set "tolerance ..." tests them.'
        assembly.note("starnet-project", message)
        if self.options.metres != 1 or self.options.gon:
            self._tell_stored_units()

    def _tell_stored_units(self) -> None:
        sigmas = self.assembly.instruments[self.origin[1]].sigmas
        names = ("dh",) if self.dimensions == "LEV" else ("distance", "direction")
        lines = [f"`{sigma_line(name, sigmas[name], self.units)}`" for name in names if name in sigmas]
        units = [UNIT_WORDS[self.units.lengths]] * (self.units.lengths != "m") + ["gon"] * bool(
            self.options.gon
        )
        if lines:
            message = (
                f"A project in {listed(units) or 'small units'} does not say in which units it stores its standard "
                f"errors. They are read as {listed(lines)}; check that against its Instrument options."
            )
            self.assembly.note("assumed-unit", message, self.project.instrument.line("distance_std_err"))
