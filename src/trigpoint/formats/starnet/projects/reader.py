"""Running a STAR*NET project: its options become the job's settings, and its ticked files are read."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import PurePath, PureWindowsPath
from typing import Any

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.context import UNIT_WORDS, Context
from trigpoint.formats.gnss.common import has_geoid
from trigpoint.formats.starnet.lines import HELD_ANGLE, HELD_LENGTH, STARNET_RADIUS
from trigpoint.formats.starnet.options import (
    LINEAR_UNITS,
    NOT_ESTABLISHED,
    USUAL_REFRACTION,
    Options,
    checked_refraction,
    checked_scale,
)
from trigpoint.formats.starnet.projects.keys import account_for_keys
from trigpoint.formats.starnet.projects.project_file import (
    SIGMA_KEYS,
    BadKey,
    DataFile,
    ProjectFile,
    ProjectKeys,
    parse_project,
    sigmas_of,
    stored_units,
)
from trigpoint.formats.starnet.projects.zones import crs_named
from trigpoint.formats.starnet.reader import DataReader
from trigpoint.model.angles import SECOND
from trigpoint.model.job import CENTRING, Source
from trigpoint.model.kinds import Kind, Sigma
from trigpoint.model.lines.sigmas import sigma_line
from trigpoint.model.messages import Message, joined, listed, plural, say, sentences, term
from trigpoint.model.numbers import BadValue
from trigpoint.model.units import Units

# Each key that takes a word: a pattern for every value, which is matched without case, spaces or punctuation.
_TYPES = {"3D": "3D", "2D": "2D", "LEV.*": "LEV"}
_GON = {"DMS": False, "GONS?|GRADS?": True}
_NORTH_FIRST = {"NE": True, "EN": False}
_AT_FIRST = {"ATFROMTO": True, "FROMATTO": False}
_DELTA = {"SLOPE.*ZEN.*": False, "H.*(DE|DH|DELTA|ELEV|DIFF|VERT).*": True}
_TURNS = {"LENGTH": False, ".*(TURN|SETUP).*": True}


def _units(section: ProjectKeys) -> dict[str, Any]:
    return {
        "lengths": section.choice("linear_units", LINEAR_UNITS)[1],
        "angles": "gon" if section.choice("angle_output_units", _GON) else "dms",
        "axes": "ne" if section.choice("coordinate_order", _NORTH_FIRST) else "en",
    }


def stated_units(lines: Sequence[str]) -> dict[str, Any]:
    with suppress(BadValue):  # reported, with its line, when the file is read
        return _units(parse_project(lines).adjustment)
    return {}


def listed_files(lines: Sequence[str]) -> list[str]:
    """Unticked files are named too, so that one given with its project, as in a whole folder, stays out."""
    return [file.name for file in parse_project(lines).files]


def read(assembly: JobAssembly, lines: Sequence[str], context: Context) -> None:
    with _keyed(assembly):
        run = _ProjectRun(assembly, context, parse_project(lines))
        account_for_keys(assembly, run.project)
        run.read_files()
        context.later.append(run.finish)


@contextmanager
def _keyed(assembly: JobAssembly) -> Iterator[None]:
    try:
        yield
    except BadKey as bad:
        assembly.fault(bad.line, bad.cause, bad.remedy)


class _ProjectRun:
    def __init__(self, assembly: JobAssembly, context: Context, project: ProjectFile) -> None:
        self.assembly, self.context, self.project = assembly, context, project
        self.keys, self.origin = project.adjustment, assembly.origin
        self.units = Units(**_units(self.keys))
        self.dimensions = self.keys.choice("adjustment_type", _TYPES)
        self.grid = self.keys.is_on("local_or_grid_adjustment") and self.dimensions != "LEV"
        self.options = self._options()
        self.stored = stored_units(project, self.options.metres or 1.0, bool(self.options.gon))
        self.reader = self._reader()
        self._set_statistics()
        if self.grid:
            self._set_grid()

    def _set(self, name: str, value: Any, line: int | None = None) -> None:
        self.assembly.set(name, value, line, weak=True)

    def _checked(self, key: str, default: float, check: Callable[[float], float]) -> float:
        try:
            return check(self.keys.number(key, default))
        except BadValue as bad:
            raise BadKey(self.keys.line(key), bad.cause, bad.remedy) from None

    def _options(self) -> Options:
        keys = self.keys
        refraction = self._checked("index_of_refraction", USUAL_REFRACTION, checked_refraction)
        own = STARNET_RADIUS
        radius = own if self.grid else keys.number("earth_radius_meters", own, least=1e6)
        if abs(radius / own - 1) > 0.005:
            # A zenith grows by (0.5 - c) d / R, so another coefficient does what another radius would.
            refraction = 0.5 - (0.5 - refraction) * own / radius
        factors = (1.0, 1.0)
        if keys.is_on("gps_factor"):
            vertical = "gps_factor_vert" if keys.is_on("gps_factor_alt_vert") else "gps_factor_horiz"
            factors = keys.number("gps_factor_horiz", 1.0, least=1e-6), keys.number(vertical, 1.0, least=1e-6)
        scaled = not self.grid and keys.number("local_default_datum", 1) == 1
        return Options(
            spatial=self.dimensions != "2D",
            delta=keys.choice("3d_input_mode", _DELTA),
            metres=keys.choice("linear_units", LINEAR_UNITS)[0],
            gon=self.units.angles == "gon",
            north_first=self.units.north_first,
            at_first=keys.choice("angle_station_order", _AT_FIRST),
            west_positive=not keys.is_on("longitude_convention"),
            refraction=refraction,
            refraction_at=(self.origin, keys.line("index_of_refraction")),
            scale=self._checked("scale_factor", 1.0, checked_scale) if scaled else 1.0,
            gps_factors=factors,
        )

    def _reader(self) -> DataReader:
        keys, instrument, stored = self.keys, self.project.instrument, self.stored
        default = dict.fromkeys(CENTRING, Sigma(0.0)) | dict(sigmas_of(instrument, stored))
        library = {
            name: default | dict(sigmas_of(each, stored)) for name, each in self.project.library.items()
        }
        # The default instrument weights levels, which a library entry never does.
        level = instrument.number("level_std_err", least=0)
        turns = instrument.choice("level_section_type", _TURNS)
        if turns and not level:
            raise instrument.refuse("level_section_type", "add `level_std_err`, the sd of one turn")
        self.assembly.set_instrument(name=term("instrument", "default"))
        for name, sigma in default.items():
            if name != "dh":
                self.assembly.set_sigma(name, sigma, instrument.line(SIGMA_KEYS[name]))
        if level and not turns:  # it is stored per root unit of length
            sigma = Sigma(0.0, per_root_km=level * math.sqrt(1000 * stored.length))
            self.assembly.set_sigma("dh", sigma, instrument.line("level_std_err"))

        reader = DataReader(self.assembly, self.context, self.options, {"": default} | library)
        reader.per_root_turn = level * stored.length if turns else None
        reader.control.dimensions = self.dimensions
        reader.fields.local = not self.grid and not self.assembly.setting("crs")
        reader.fields.held_length = max(keys.number("fixed_linear_std_err") * stored.length, HELD_LENGTH)
        reader.fields.held_angle = max(keys.number("fixed_angular_std_err") * stored.angle, HELD_ANGLE)
        if keys.is_on("gps_defaults"):
            vertical = "_alt_vert" if keys.is_on("gps_defaults_alt_vert") else ""
            plan, height = (
                Sigma(*(keys.number(f"gps_defaults_{term}{ending}", least=0) for term in ("stderr", "ppm")))
                for ending in ("", vertical)
            )
            reader.vectors.defaults = plan, height
        return reader

    def _set_statistics(self) -> None:
        listing = self.project.listing
        confidence = self.keys.share("ell_percent_confidence", 95)
        test = round(1 - self.keys.share("chi_sqr_percent_significance", 5), 12)
        self._set("precision", "tested")
        self._set("confidence", confidence, self.keys.line("ell_percent_confidence"))
        if test != confidence:
            self._set("test_confidence", test, self.keys.line("chi_sqr_percent_significance"))
        if self.dimensions == "2D":
            self._set("dimensions", 2, self.keys.line("adjustment_type"))
        if listing.is_on("pos_tolerance_check"):
            constant = listing.number("pos_tolerance_value_meters", least=0)
            limit = Sigma(constant, listing.number("pos_tolerance_ppm", least=0))
            if not limit.constant + limit.ppm:
                raise listing.refuse("pos_tolerance_check", "give the test a positive tolerance")
            self._set("tolerance", limit, listing.line("pos_tolerance_check"))
            self.reader.whole.tests_observed = True
            if (level := listing.share("pos_tolerance_confidence", 95)) != confidence:
                self._set("tolerance_confidence", level, listing.line("pos_tolerance_confidence"))

    def _set_grid(self) -> None:
        keys = self.keys
        name = keys.text("coordinate_system_name")
        if not self.assembly.states("crs") and (code := crs_named(name, self.units.lengths)):
            self._set("crs", code, keys.line("coordinate_system_name"))
        if abs(geoid := keys.number("geoid_height")) > 500:
            raise keys.refuse("geoid_height", "give it in metres, below 500")
        if geoid and not keys.number("geoid_modeling"):
            self._set("geoid", geoid, keys.line("geoid_height"))
        north, east = (keys.number(f"vert_defl_{axis}") for axis in ("north", "east"))
        if math.hypot(north, east) > 300:
            raise keys.refuse("vert_defl_north", "give the deflections in seconds, below 300")
        if north or east:
            self._set("deflection", (north * SECOND, east * SECOND), keys.line("vert_defl_north"))

    def read_files(self) -> None:
        assembly, ticked = self.assembly, [file for file in self.project.files if file.ticked]
        for line in self.project.unread:
            assembly.fault(line, "this line of the file list names no file", 'write it like 3 "day one.dat"')
        if not ticked and not self.project.unread:
            assembly.fault(None, "the project has no data file that is ticked", "tick one in STAR*NET")
        for file in ticked:
            with assembly.at(file.line):
                self.reader.read_named(*self._open(file))

    def _open(self, file: DataFile) -> tuple[Source, list[str]]:
        """A project that was moved may still name its files where they were, so they are sought beside it too."""
        written = PureWindowsPath(file.name)
        try:
            return self.context.include(self.assembly.path, file.name)
        except BadValue as bad:
            failure = bad
        if len(written.parts) > 1:
            with suppress(BadValue):
                opened = self.context.include(self.assembly.path, written.name)
                message = say("The project lists {file}. The file of that name beside it is read instead.")
                self.assembly.note("starnet-project", message.format(file=file.name), file.line)
                return opened
        raise BadValue(failure.cause, f"put {written.name[:80]} beside the project, once, or untick it there")

    # Once every file is read

    def finish(self) -> None:
        with self.assembly.resuming(self.origin):
            self._set("title", PurePath(self.assembly.path).stem)
            for step in (self._require_grid, self._require_datum, self._require_gps):
                with self.assembly.at(None), _keyed(self.assembly):
                    step()
            self.assembly.note("starnet-project", sentences(*self._summary()))
            if self.options.metres != 1 or self.options.gon:
                self._tell_stored_units()

    def _require_grid(self) -> None:
        keys, assembly = self.keys, self.assembly
        if not self.grid:
            return
        if not assembly.setting("crs"):
            name = keys.text("coordinate_system_name")
            line = keys.line("coordinate_system_name") or keys.line("local_or_grid_adjustment")
            unknown = f"the coordinate system {name[:80]} is not known"
            cause = unknown if name else "this grid project names no system"
            raise BadKey(line, cause, 'give its code with --set "crs EPSG:..."')
        if keys.number("geoid_modeling") and not has_geoid(assembly):
            raise keys.refuse(
                "geoid_modeling",
                'give the geoid grid beside the project, or one height with --set "geoid ..."',
            )
        if keys.number("vert_defl_modeling") and assembly.observes(Kind.ZENITH, Kind.DIRECTION, Kind.ANGLE):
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

    def _summary(self) -> Iterator[Message]:
        assembly, files, whole = self.assembly, self.project.files, self.reader.whole
        kind = term("adjustment", "levels") if self.dimensions == "LEV" else self.dimensions
        crs = assembly.setting("crs")
        yield plural(
            "A STAR*NET project ({kind}, {place}) with {count} data file.",
            "A STAR*NET project ({kind}, {place}) with {count} data files.",
            sum(file.ticked for file in files),
        ).format(kind=kind, place=say("on the grid {crs}").format(crs=crs) if crs else term("grid", "local"))
        if unticked := [file.name for file in files if not file.ticked]:
            yield say("Not ticked, so not read: {files}.").format(files=listed(unticked, 3))
        if (own := whole.refraction) is not None and assembly.setting("refraction") == 2 * own:
            yield say("Its refraction of {coefficient:g} is k = {k:g}.").format(coefficient=own, k=2 * own)
        if assembly.setting("precision") == "tested":
            yield say(
                "STAR*NET's conventions hold: sds are a priori, and scaled by sigma0 only if the global test fails "
                "high; confidence ellipses take the chi-square factor."
            )
        if whole.asks_tolerance and assembly.setting("tolerance") is None:
            yield say(
                'Its tolerance test is off, so `.PTOLERANCE` only lists pairs; `--set "tolerance ..."` tests them.'
            )

    def _tell_stored_units(self) -> None:
        sigmas = self.assembly.instruments[self.origin[1]].sigmas
        names = ("dh",) if self.dimensions == "LEV" else ("distance", "direction")
        if lines := [f"`{sigma_line(name, sigmas[name], self.units)}`" for name in names if name in sigmas]:
            lengths = UNIT_WORDS[self.units.lengths] if self.units.lengths != "m" else None
            units = joined([lengths, "gon" if self.options.gon else None]) or say("small units")
            message = say(
                "The project ({units}) does not say in which units it stores its standard errors. "
                "They are read as {lines}; check that against its Instrument options."
            ).format(units=units, lines=listed(lines))
            self.assembly.note("assumed-unit", message, self.project.instrument.line("distance_std_err"))
