"""Which instrument a STAR*NET reading belongs to, and the standard errors that no sigma line can state."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.context import Context
from trigpoint.formats.starnet.lines import LineReading, Measured
from trigpoint.formats.starnet.options import Options
from trigpoint.model.job import CENTRING, Instrument
from trigpoint.model.kinds import RANGE, Kind, Sigma
from trigpoint.model.messages import listed, term
from trigpoint.model.numbers import BadValue

USUAL_HEIGHT_SD = 0.01524  # metres: STAR*NET's default for a height difference that is not levelled
Library = Mapping[str, Mapping[str, Sigma]]  # sigmas by the instrument's name; "" is the project's default


class InstrumentSections:
    """Gives each combination of sigmas, refraction, scale and prism an instrument section of its own.

    The section that is open at the start is the default instrument, and holds the sigma of levels.
    """

    def __init__(self, assembly: JobAssembly, context: Context, library: Library | None) -> None:
        self.assembly, self.context, self.library = assembly, context, library
        self.default = assembly.origin[1]
        self._sections: dict[tuple[object, ...], int] = {}

    def check_name(self, name: str, line: int) -> None:
        """An instrument that the project's library lacks may be in a job file that is read later."""
        if self.library is not None and self._sigmas(name) is None:
            self.context.later.append(partial(self._require, name, self.assembly.origin, line))

    def _require(self, name: str, origin: tuple[int, int], line: int) -> None:
        if section_named(self.assembly, name) is None:
            known = listed([each for each in self.library or () if each])
            cause = f"the instrument {name[:40]} is not in the project's library, which has {known or 'none'}"
            remedy = f"give its sigmas in a .trig file, under a line `instrument {name[:40]}`"
            with self.assembly.resuming(origin):
                self.assembly.fault(line, cause, remedy)

    def _sigmas(self, name: str) -> Mapping[str, Sigma] | None:
        return next((each for key, each in (self.library or {}).items() if key.lower() == name.lower()), None)

    def choose(self, options: Options, reading: LineReading, refraction: float | None) -> tuple[int, float]:
        """Return the reading's instrument, and the sd to type on it. `refraction` is k, if not the job's."""
        # Centring is added to a sigma line but never to a typed sd, so such an sd becomes a sigma line.
        centred = options.add_centring and self.library is not None and not reading.held
        own = centred and reading.sd > 0 and reading.kind is not Kind.DH
        key = (
            options.instrument.lower(),
            reading.kind is Kind.DH and self.library is not None and not options.instrument,
            refraction,
            options.scale,
            options.prism * options.prism_on,
            (reading.kind, reading.sd) if own else None,
        )
        if key not in self._sections:
            plain = key == ("", False, None, 1.0, 0.0, None)
            typed = {reading.kind.keyword: Sigma(reading.sd)} if own else {}
            self._sections[key] = self.default if plain else self._add(options, refraction, typed, key[1])
        return self._sections[key], math.nan if own else reading.sd

    def _add(self, options: Options, refraction: float | None, typed: dict[str, Sigma], heights: bool) -> int:
        instruments, name = self.assembly.instruments, options.instrument
        sigmas = self._sigmas(name) if name or heights else instruments[self.default].sigmas
        prism = options.prism * options.prism_on
        section = Instrument(
            name or (term("instrument", "height differences") if heights else instruments[self.default].name),
            {**(sigmas or {}), **typed},
            prism=prism or None,
            refraction=refraction,
            plan_scale=None if options.scale == 1 else options.scale,
        )
        instruments.append(section)
        if prism:
            self.context.own_prisms.add(len(instruments) - 1)
        if name and sigmas is None:
            # Ahead of the steps that use the sigmas.
            self.context.later.insert(0, partial(_borrow_sigmas, self.assembly, len(instruments) - 1))
        return len(instruments) - 1

    def refine(
        self, row: int, options: Options, reading: LineReading, measured: Measured, planned: float
    ) -> None:
        """Queue the sd of a reading that the sigma lines would get wrong. `planned` is the sight's rough length."""
        if not math.isnan(reading.sd):
            return
        instrument = self.assembly.origin[1]
        if options.propagate and RANGE[reading.kind]:
            length = planned if math.isnan(reading.value) else reading.value
            if math.isnan(length):
                raise BadValue(
                    "under .EDM PROPAGATE, this planned distance needs its length",
                    "put the C lines of its ends before it",
                )
            zenith = measured.find(Kind.ZENITH)
            steep = math.cos(zenith.value) ** 2 if zenith and not math.isnan(zenith.value) else 0.0
            self.context.later.append(partial(_propagate, self.assembly, row, instrument, length, steep))
        elif reading.kind is Kind.DH:
            self.context.later.append(partial(_weigh_as_trigonometric, self.assembly, row, instrument))

    def weigh_as_angle(self, row: int, instrument: int, length: float) -> None:
        self.context.later.append(partial(_weigh_as_angle, self.assembly, row, instrument, length))


def section_named(assembly: JobAssembly, name: str, but: Instrument | None = None) -> Instrument | None:
    """Return the first instrument of this name that states sigmas."""
    named = (each for each in assembly.instruments if each.name.lower() == name.lower())
    return next((each for each in named if each.sigmas and each is not but), None)


def _borrow_sigmas(assembly: JobAssembly, number: int) -> None:
    section = assembly.instruments[number]
    if lender := section_named(assembly, section.name, but=section):
        assembly.instruments[number] = replace(section, sigmas={**lender.sigmas, **section.sigmas})


def stated_sigma(assembly: JobAssembly, instrument: int, name: str) -> Sigma | None:
    """Return the instrument's own sigma, else the first that the job states."""
    candidates = (assembly.instruments[instrument], *assembly.instruments)
    return next((each.sigmas[name] for each in candidates if name in each.sigmas), None)


def _centring(assembly: JobAssembly, instrument: int) -> list[float]:
    return [(stated_sigma(assembly, instrument, name) or Sigma(0.0)).constant for name in CENTRING]


def _propagate(assembly: JobAssembly, row: int, instrument: int, length: float, steep: float) -> None:
    """sd² = a² + (b s)² + (i² + t²) sin² z + 2 v² cos² z, in metres, where `steep` is cos² z.

    a and b are the constant and the rate, s the length, and i, t and v the three centring errors.
    """
    if sigma := stated_sigma(assembly, instrument, "distance"):
        station, target, up = _centring(assembly, instrument)
        centring = (station**2 + target**2) * (1 - steep) + 2 * up**2 * steep
        assembly.amend(row, "sd", math.sqrt(sigma.constant**2 + (sigma.ppm * 1e-6 * length) ** 2 + centring))


def lacks_height_sigma(assembly: JobAssembly, instrument: int) -> bool:
    """Whether the job has no sigma for a height difference that has no levelled length."""
    sigma = stated_sigma(assembly, instrument, "dh")
    return sigma is None or not (sigma.constant or sigma.ppm)


def _weigh_as_trigonometric(assembly: JobAssembly, row: int, instrument: int) -> None:
    if lacks_height_sigma(assembly, instrument):
        assembly.amend(row, "sd", USUAL_HEIGHT_SD)


def _weigh_as_angle(assembly: JobAssembly, row: int, instrument: int, length: float) -> None:
    """An azimuth that was turned from a fixed bearing has sd² = a² + (i² + t²) / s², with a that of an angle."""
    angle, direction, azimuth = (
        stated_sigma(assembly, instrument, name) for name in ("angle", "direction", "azimuth")
    )
    if angle is None and direction is not None and azimuth is not None:
        angle = Sigma(math.sqrt(2) * direction.constant)
    if angle is None:
        assembly.amend(row, "weight", 0.5)  # an angle is the difference of two directions
    else:
        station, target, _ = _centring(assembly, instrument)
        assembly.amend(row, "sd", math.hypot(angle.constant, station / length, target / length))
