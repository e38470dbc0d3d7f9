"""Turning STAR*NET's sights into observations: single lines, direction sets and side shots."""

import math
from functools import partial
from typing import NamedTuple

from trigpoint.formats.assembly import NAN, JobAssembly
from trigpoint.formats.starnet.lines import DataLine, Measured, level_length
from trigpoint.formats.starnet.options import Options, misread
from trigpoint.formats.starnet.side_shots import SideShot
from trigpoint.formats.starnet.weights import InstrumentSections
from trigpoint.formats.starnet.whole_job import WholeJob
from trigpoint.model.angles import positive, signed
from trigpoint.model.faces import RAW_ONE, RAW_TWO
from trigpoint.model.kinds import Kind
from trigpoint.model.messages import listed, say
from trigpoint.model.numbers import BadValue

_RAW_FACES = (0, RAW_ONE, RAW_TWO)


class SightLine(NamedTuple):
    """A line's readings, with the options that were in force there."""

    measured: Measured
    options: Options
    line: int


class _SetDirection(NamedTuple):
    row: int
    target: str
    direction: float
    face: int
    line: int


def horizontal(measured: Measured, options: Options) -> Measured:
    """Keep only the angle and the horizontal distance of a 3D line."""
    slope, zenith = measured.find(Kind.SLOPE), measured.find(Kind.ZENITH)
    kept = [each for each in measured.readings if each.kind not in (Kind.SLOPE, Kind.ZENITH, Kind.DH)]
    if slope and zenith:
        prism = options.prism * options.prism_on  # is added later, but belongs to the slope distance
        length = level_length(slope.value + prism, zenith.value, options.coefficient) - prism
        kept.append(slope._replace(kind=Kind.DISTANCE, value=length))
    elif slope:
        raise BadValue(
            "this slope distance has no zenith to reduce it to the horizontal",
            "add the zenith, or put .2D before a horizontal distance",
        )
    return measured._replace(readings=kept)


class SightReader:
    def __init__(self, assembly: JobAssembly, weights: InstrumentSections, whole: WholeJob) -> None:
        self.assembly, self.weights, self.whole = assembly, weights, whole
        self._set: tuple[str, int] | None = None  # the open direction set: its station and set-up
        self._pointings: list[_SetDirection] = []

    def observe(
        self, station: str, back: str | None, target: str, sight: SightLine, setup: int = -1
    ) -> list[int]:
        """Add a line's readings, and return their rows. Without a set-up, it joins the one that is running."""
        assembly, (measured, options, line) = self.assembly, sight
        at = assembly.point(station, line)
        behind = assembly.point(back, line) if back and measured.find(Kind.ANGLE) else -1
        to = assembly.point(target, line)
        face = _RAW_FACES[measured.face] if measured.find(Kind.DIRECTION) else 0
        setup = setup if setup >= 0 else assembly.running_setup(at, line)
        refraction = self.whole.own_refraction(measured, options, line)
        planned = math.dist(assembly.given(at)[:2], assembly.given(to)[:2]) if options.propagate else NAN
        rows, (file, _) = [], (origin := assembly.origin)
        try:
            for reading in measured.readings:
                kind, value = reading[:2]
                instrument, sd = self.weights.choose(options, reading, refraction)
                assembly.origin = file, instrument
                value = positive(value) if kind.record.unit == "clockwise" else value
                hi, ht = (measured.hi, measured.ht) if kind.record.spatial else (0.0, 0.0)
                third, own_face = behind if kind is Kind.ANGLE else -1, 0 if kind is Kind.DH else face
                row = assembly.observe(
                    kind, at, to, value, line, setup, sd, hi, ht, third, off=reading.off, face=own_face
                )
                if options.propagate or kind is Kind.DH:
                    self.weights.refine(row, options, reading, measured, planned)
                self.whole.count(row, reading)
                rows.append(row)
        finally:
            assembly.origin = origin
        return rows

    def side_shot(self, station: str, back: str, target: str, sight: SightLine, descriptor: str) -> None:
        assembly, measured = self.assembly, sight.measured
        rows = self.observe(station, back, target, sight)
        setup = assembly.running_setup(assembly.index[station], sight.line)

        def flatten() -> None:
            level = horizontal(measured, sight.options).readings[-1:]
            self.observe(station, None, target, sight._replace(measured=Measured(level)), setup)

        flattening = flatten if measured.find(Kind.SLOPE) and measured.find(Kind.ZENITH) else None
        repeat = partial(self.observe, station, back, sight=sight, setup=setup)
        shot = SideShot(target, rows, descriptor, assembly.origin, sight.line, repeat, flattening)
        self.whole.side_shots.append(shot)

    # Direction sets

    def begin_set(self, line: DataLine) -> None:
        self.end_set(line)
        if len(line.words) != 1:
            raise misread("DB", "Station", "start a descriptor with '")
        station = line.words[0]
        self._set = station, self.assembly.setup(self.assembly.point(station, line.number), line.number)
        self.assembly.describe(station, line.descriptor)

    def in_set(self, code: str, target: str, sight: SightLine) -> None:
        if self._set is None:
            raise BadValue(f"this {code} line is in no direction set", "put `DB Station` before it")
        rows = self.observe(self._set[0], None, target, sight, self._set[1])
        if direction := sight.measured.find(Kind.DIRECTION):
            self._pointings.append(
                _SetDirection(rows[0], target, direction.value, sight.measured.face, sight.line)
            )

    def end_set(self, _: DataLine | None = None) -> None:
        pointings, self._pointings, self._set = self._pointings, [], None
        if any(each.face == 2 for each in pointings):
            self._find_faces(pointings)

    def _find_faces(self, pointings: list[_SetDirection]) -> None:
        """Give a face to the directions that have no zenith to show it, in a set with readings in face II.

        Such a direction follows another reading of its target. Failing that, a target that is read in both faces
        begins in the face that the set begins in, and one that is read once has the face of the line before it.
        """
        faces = [each.face for each in pointings if each.face]
        leads = {each.target: each for each in reversed(pointings) if each.face}
        running, unsure = faces[0], []
        for pointing in pointings:
            face = pointing.face
            if not face and pointing.target not in leads:
                repeats = (each for each in pointings if each.target == pointing.target)
                paired = any(_opposite(each, pointing) for each in repeats)
                leads[pointing.target] = pointing._replace(face=faces[0] if paired else running)
                opens = pointing.line < min(each.line for each in pointings if each.face)
                unsure += [pointing] * (not paired and not opens and 1 in faces)
            if not face:
                lead = leads[pointing.target]
                face = 3 - lead.face if _opposite(lead, pointing) else lead.face
                self.assembly.amend(pointing.row, "face", _RAW_FACES[face])
            running = face
        if unsure:
            names = [each.target for each in unsure]
            message = say(
                "This set has both faces, and no zenith shows the face of the direction to {points}. "
                "It is taken as that of the line before. If that is wrong, turn the reading by half a circle."
            ).format(points=listed(names))
            self.assembly.note("face-two", message, unsure[0].line, "warning", names)


def _opposite(first: _SetDirection, second: _SetDirection) -> bool:
    return abs(signed(first.direction - second.direction)) > math.pi / 2
