"""Reading a STAR*NET data file, line by line, from the options of its project."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from trigpoint.formats.assembly import NAN, JobAssembly
from trigpoint.formats.context import Context, records
from trigpoint.formats.cut_files import whole_records
from trigpoint.formats.files.text import shown
from trigpoint.formats.format import Writer
from trigpoint.formats.starnet import control, gps
from trigpoint.formats.starnet.lines import (
    MEASURES,
    SYMBOLS,
    DataLine,
    FieldReader,
    is_record,
    is_spatial,
    parse_line,
)
from trigpoint.formats.starnet.options import Options, misread, option_name
from trigpoint.formats.starnet.sights import SightLine, SightReader, horizontal
from trigpoint.formats.starnet.stations import Fixity, with_true_names
from trigpoint.formats.starnet.traverses import TraverseReader
from trigpoint.formats.starnet.weights import InstrumentSections, Library
from trigpoint.formats.starnet.whole_job import WholeJob
from trigpoint.model.job import Source
from trigpoint.model.kinds import Kind
from trigpoint.model.messages import Phrase, plural, say
from trigpoint.model.numbers import BadValue, parse_number
from trigpoint.model.units import LENGTH_UNITS

DEEPEST_INCLUDE = 10
_OPENING = re.compile(r"\s*(\.\w|[A-Z]{1,2}\d?([\s,]|$))", re.IGNORECASE)
_LEVEL_LAYOUT = "From-To dElev Length [StdError]"
_STEEP = math.radians(10)  # a zenith below this is more likely a height difference
_LEAST_MILLIMETRES = 0.1  # no level is as good as this in mm, and none as poor in metres or feet
_MILE = 1.609344  # km


def _is_no_title(line: str) -> bool:
    return is_record(line) or bool(_OPENING.match(line) and re.search(r"\d", line))


class DataReader:
    """Reads data files, each of which starts from the project's options."""

    def __init__(
        self, assembly: JobAssembly, context: Context, project: Options, library: Library | None
    ) -> None:
        self.assembly, self.context, self.project = assembly, context, project
        unit = context.stated.get("lengths") or context.implied.get("lengths", "m")
        self.fields = FieldReader(project, LENGTH_UNITS[unit], context.stated.get("angles"))
        self.whole = WholeJob.of(assembly, context)
        self.weights = InstrumentSections(assembly, context, library)
        self.control = control.ControlReader(assembly, context, self.fields)
        self.sights = SightReader(assembly, self.weights, self.whole)
        self.traverses = TraverseReader(self.sights, self.fields)
        self.vectors = gps.VectorReader(assembly, self.fields, self.whole)
        self.per_root_turn: float | None = None  # metres, where levels are weighted by their turns
        self.instrument_names: dict[str, None] = {}
        self._depth = 0
        self._looks_spatial: bool | None = None
        self._handlers: dict[str, Callable[[DataLine], None]] = {
            **dict.fromkeys(control.CODES, self.control.take),
            **dict.fromkeys(gps.CODES, self.vectors.take),
            **dict.fromkeys(MEASURES, self._measure),
            "L": self._level,
            "DB": self.sights.begin_set,
            "DE": self.sights.end_set,
            "TB": self.traverses.begin,
            "TE": self.traverses.end,
        }

    def read(self, texts: Sequence[str]) -> None:
        """Read the file that the assembly has open. The options that it sets end with it."""
        assembly, outer = self.assembly, self.fields.options
        lines = [line for entry in records(assembly, texts, _is_no_title) if (line := parse_line(*entry))]
        if self._looks_spatial is None:
            self._looks_spatial = _dimension(lines)
        unlevelled = []
        for position, line in enumerate(lines, 1):
            if not self.fields.options.data and not (len(line.code) > 2 and ".DATA".startswith(line.code)):
                continue
            with assembly.at(line.number):
                if line.code.startswith("."):
                    if self._option(line) == "END":
                        self._skip(lines[position:], _after_end)
                        break
                elif line.code not in self._handlers:
                    raise BadValue(
                        f"the record {shown(line.code)} is not supported",
                        "check its code; if the line is a comment, start it with #",
                    )
                elif self.control.dimensions == "LEV" and line.code not in ("L", *control.CODES):
                    unlevelled.append(line)
                else:
                    self._handlers[line.code](with_true_names(line, self.fields.options))
        self._skip(unlevelled, _unlevelled)
        self.vectors.close()
        if not self._depth:
            self.sights.end_set()
            if self.traverses.begun:
                assembly.fault(self.traverses.begun, "this traverse has no end", "add `TE Station`")
                self.traverses.begun = 0
            if self.fields.options.gon is not None:
                self.context.check_told(assembly, "angles", self.fields.angles)
            if (north_first := self.fields.options.north_first) is not None:
                self.context.check_told(assembly, "axes", "ne" if north_first else "en")
        self.fields.options = outer

    def read_named(self, source: Source, lines: list[str]) -> None:
        """Read a file that a project or an .INCLUDE line names."""
        with self.assembly.including(source):
            self.read(whole_records(self.assembly, lines, Writer.PERSON))

    def _skip(self, lines: list[DataLine], why: Callable[[int], Phrase]) -> None:
        if lines:
            self.assembly.note("skipped", why(len(lines)).format(file=self.assembly.path), lines[0].number)

    def _option(self, line: DataLine) -> str:
        name, options = option_name(line.code), self.fields.options
        if name == "INCLUDE":
            self._include(" ".join(line.words).strip('"'))
        elif name in ("RELATIVE", "PTOLERANCE"):
            self.whole.ask_pairs(with_true_names(line, options), options.separator, name == "PTOLERANCE")
        elif name in ("FIX", "FLOAT"):
            self.whole.fixities.append(
                Fixity(name == "FIX", with_true_names(line, options), self.assembly.origin)
            )
        elif name != "END":
            self.fields.options = options = options.after(name, line.words, self.project)
            if name == "ALIAS":
                for alias in filter(options.aliases.__contains__, line.words[2:]):
                    self.whole.aliases.setdefault(alias, (self.assembly.origin, line.number))
            if name == "LWEIGHT" and options.level_sd:
                self._tell_level_rate(line)
            if name == "REFRACTION":
                place = (self.assembly.origin, line.number) if line.words else self.project.refraction_at
                self.fields.options = replace(options, refraction_at=place)
            if options.instrument and options.instrument not in self.instrument_names:
                self.instrument_names[options.instrument] = None
                self.weights.check_name(options.instrument, line.number)
            if name == "UNITS" and "metres" in self.fields.assumed and options.metres not in (None, 1):
                self.fields.assumed.add("later unit")
            if name == "SCALE" and options.scale != 1 and self.assembly.setting("crs"):
                raise BadValue(
                    "the option .SCALE is not supported in a grid job",
                    "what it does beside the grid's own scale is not established",
                )
        return name

    def _include(self, name: str) -> None:
        if self._depth >= DEEPEST_INCLUDE:
            raise BadValue(f"includes are nested more than {DEEPEST_INCLUDE} deep", "name the files directly")
        source, lines = self.context.include(self.assembly.path, name)
        self.vectors.close()
        self._depth += 1
        self.read_named(source, lines)
        self._depth -= 1

    def _measure(self, line: DataLine) -> None:
        code, words = line.code, line.words
        if not words:
            raise BadValue(f"this {code} line is empty", "give its stations and values")
        sight = self._sight(line)
        target = words[0]
        if code == "T":
            self.traverses.leg(target, sight)
        elif code in ("DN", "DM"):
            self.sights.in_set(code, target, sight)
        else:
            station, *back, target = self.fields.stations(target, 3 if MEASURES[code][0] is Kind.ANGLE else 2)
            if code == "SS":
                self.sights.side_shot(station, back[0], target, sight, line.descriptor)
                return
            self.sights.observe(station, back[0] if back else None, target, sight)
        self.assembly.describe(target, line.descriptor)

    def _sight(self, line: DataLine) -> SightLine:
        fields, options, code = self.fields, self.fields.options, line.code
        if code in ("V", "DV") and options.spatial is False:
            raise BadValue(f"a {code} line is 3D data, but the data here are 2D", "put .3D before it")
        evident = is_spatial(code, line.words[1:])
        self._looks_spatial = self._looks_spatial if evident is None else evident
        spatial = bool(self._looks_spatial if options.spatial is None else options.spatial)
        if options.spatial is None and evident is None and MEASURES[code][1]:
            fields.assumed.add("slope" if spatial and not options.delta else "level")
        measured = fields.measured(code, line.words[1:], spatial)
        if not measured.readings and code != "T":
            message = say("Not read: a line of {file} whose every value is `?`.")
            self.assembly.note("skipped", message.format(file=self.assembly.path), line.number)
        zenith = measured.find(Kind.ZENITH)
        if zenith and options.delta is None and zenith.value < _STEEP:
            fields.assumed.add("steep")
        if zenith and options.refraction is None:
            fields.assumed.add("refraction")
        if options.add_centring:
            fields.assumed.add("centring")
        if (height := measured.find(Kind.DH)) and math.isnan(height.sd):
            fields.assumed.add("trigonometric")
        return SightLine(horizontal(measured, options) if options.reduced else measured, options, line.number)

    def _level(self, line: DataLine) -> None:
        assembly, fields = self.assembly, self.fields
        if not 1 <= len(line.words) <= 4:
            raise misread("L", _LEVEL_LAYOUT)
        names, rest = fields.stations(line.words[0], 2), line.words[1:]
        value, extent = (rest.pop(0) if rest and rest[0] not in SYMBOLS else None for _ in range(2))
        if len(rest) > 1:
            raise misread("L", _LEVEL_LAYOUT)
        _, height, sd, off, _ = reading = fields.reading(Kind.DH, value, *rest)
        station, target = (assembly.point(name, line.number) for name in names)
        length, (by_turns, rate) = NAN, self._level_rate()
        if by_turns and math.isnan(sd):
            if not (turns := parse_number(extent or "0")) > 0:
                raise BadValue("this L line has no number of turns", "add it, or the standard error")
            if rate is None:
                raise BadValue(
                    "no standard error of one turn is given", "write it like `.LWEIGHT TURNS 0.001`"
                )
            sd = rate * math.sqrt(turns)
        elif not by_turns and extent is not None:
            length = fields.length(extent) or NAN
            fields.assumed.update(["sections"] * (math.isnan(sd) and fields.options.level_turns is None))
        elif value is None:
            length = math.dist(assembly.given(station)[:2], assembly.given(target)[:2]) or NAN
        if rate is not None and math.isnan(sd):
            if not length > 0:
                raise BadValue(
                    "under .LWEIGHT, this L line needs its length", "add it, or the standard error"
                )
            sd = rate * math.sqrt(length / 1000)
        row = assembly.observe(Kind.DH, station, target, height, line.number, sd=sd, length=length, off=off)
        self.whole.count(row, reading)
        assembly.describe(names[1], line.descriptor)

    def _level_rate(self) -> tuple[bool, float | None]:
        """Return whether levels count turns, and the sd in metres of one turn or one km, if no sigma line gives it.

        .LWEIGHT is in millimetres if it is large, and else like the project's dialog: m a km, or feet a mile.
        """
        options = self.fields.options
        by_turns = self.per_root_turn is not None if options.level_turns is None else options.level_turns
        if options.level_sd is None:
            return by_turns, self.per_root_turn if by_turns else None
        if options.level_sd >= _LEAST_MILLIMETRES:
            return by_turns, options.level_sd / 1000
        unit = self.fields.metres
        in_feet = math.isclose(unit, LENGTH_UNITS["ft"], rel_tol=1e-4)
        return by_turns, options.level_sd * unit / (math.sqrt(_MILE) if in_feet and not by_turns else 1)

    def _tell_level_rate(self, line: DataLine) -> None:
        by_turns, rate = self._level_rate()
        message = (
            say(
                "`.LWEIGHT` names no unit, and is read as {sd:.3g} mm for one turn. Compare with the listing."
            )
            if by_turns
            else say(
                "`.LWEIGHT` names no unit, and is read as {sd:.3g} mm for one km. Compare with the listing."
            )
        )
        self.assembly.note("assumed-unit", message.format(sd=1000 * (rate or 0)), line.number, "warning")


def _after_end(count: int) -> Phrase:
    return plural(
        "Not read: {count} line of {file} after `.END`.",
        "Not read: {count} lines of {file} after `.END`.",
        count,
    )


def _unlevelled(count: int) -> Phrase:
    return plural(
        "Not read: {count} line of sights and vectors in {file}, since the project adjusts levels only.",
        "Not read: {count} lines of sights and vectors in {file}, since the project adjusts levels only.",
        count,
    )


def _dimension(lines: list[DataLine]) -> bool | None:
    """Tell whether a file without .2D or .3D is 3D: by its first telling sight, else by its coordinates."""
    for line in lines:
        if line.code in MEASURES and (spatial := is_spatial(line.code, line.words[1:])) is not None:
            return spatial
    return any(line.code in ("C", "CH", "P", "PH") and len(line.words) in (4, 7) for line in lines) or None
