"""What the STAR*NET files of one job share, and can settle only when every file is read."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.context import Context
from trigpoint.formats.starnet.lines import DataLine, LineReading, Measured
from trigpoint.formats.starnet.options import Options, Place
from trigpoint.formats.starnet.side_shots import SideShot, in_network, settle, table_of
from trigpoint.formats.starnet.stations import Fixity, warn_of_stray_aliases
from trigpoint.formats.starnet.unmeasured import forget_values, rest_on_free_readings
from trigpoint.model.job import Chain
from trigpoint.model.kinds import RANGE, Kind
from trigpoint.model.messages import listed, say

MOST_PAIRED = 300  # points, of which every pair may be asked for


class _PairRequest(NamedTuple):
    """A .RELATIVE or .PTOLERANCE line."""

    groups: list[list[str]] | None  # each stands for all pairs among its names; None is every station
    origin: tuple[int, int]
    line: int
    tested: bool


class WholeJob:
    """One of these is among the context's later steps, and is called there."""

    def __init__(self, assembly: JobAssembly) -> None:
        self.assembly = assembly
        self.side_shots: list[SideShot] = []
        self.fixities: list[Fixity] = []
        self.aliases: dict[str, Place] = {}  # where each was first declared
        self.rows: list[int] = []  # of every sight and level
        self.freed: list[int] = []  # those marked `*`
        self.ranged = False  # some distance is measured
        self.refraction: float | None = None  # STAR*NET's coefficient at the first zenith
        self.tests_observed = False  # the project's tolerance test is on
        self._origin = assembly.origin
        self._refraction_at: Place = self._origin, None
        self._requests: list[_PairRequest] = []
        self._uncurved: Place | None = None  # the first zenith under .CURVE OFF
        self._curved: Place | None = None  # the first height difference under .CURVE ON

    @classmethod
    def of(cls, assembly: JobAssembly, context: Context) -> "WholeJob":
        whole = next((step for step in context.later if isinstance(step, cls)), None)
        if whole is None:
            context.later.append(whole := cls(assembly))
            # STAR*NET weights each reading on its own, with its own centring.
            assembly.set("keep_faces", True, None, weak=True)
        return whole

    def count(self, row: int, reading: LineReading) -> None:
        self.rows.append(row)
        self.freed += [row] * reading.off
        self.ranged |= bool(RANGE[reading.kind])

    def own_refraction(self, measured: Measured, options: Options, line: int) -> float | None:
        """Return k for a sight whose coefficient is not that of the job's first zenith."""
        if options.curve and measured.find(Kind.DH):
            self._curved = self._curved or (self.assembly.origin, line)
        if not measured.find(Kind.ZENITH):
            return None
        if options.curve is False:
            self._uncurved = self._uncurved or (self.assembly.origin, line)
        if self.refraction is None:
            self.refraction = options.coefficient
            self._refraction_at = options.refraction_at or self._refraction_at
        return None if options.coefficient == self.refraction else 2 * options.coefficient

    @property
    def asks_tolerance(self) -> bool:
        return any(request.tested for request in self._requests)

    def ask_pairs(self, line: DataLine, separator: str, tested: bool) -> None:
        """Take `A-B C-D`, or `/CON` and names, or `/EVERY`. These change no coordinate, so none is refused."""
        words = [word for word in line.words if not word.startswith("/")]
        switches = [word.upper() for word in line.words if word.startswith("/")]
        if unknown := [s for s in switches if not ("/EVERY".startswith(s) or "/CONNECTIONS".startswith(s))]:
            message = say("The switch {switch} is not known, so this {code} line is passed over.")
            message = message.format(switch=unknown[0][:40], code=line.code[:20])
            self.assembly.note("skipped", message, line.number, "warning")
            return
        groups = [word.split(separator) for word in words if separator in word and not switches]
        if names := [word for word in words if separator not in word or switches]:
            groups.append(names)
        named = None if any(switch.startswith("/E") for switch in switches) else groups
        self._requests.append(_PairRequest(named, self.assembly.origin, line.number, tested))

    def __call__(self) -> None:
        warn_of_stray_aliases(self.assembly, self.aliases)
        for fixity in self.fixities:
            fixity.apply(self.assembly)
        ends = []  # the station, target and backsight of each observation of the network
        if self._requests or self.tests_observed:
            network = in_network(self.assembly, self.side_shots)
            ends = [column[network].tolist() for column in table_of(self.assembly)[1:]]
        with self.assembly.resuming(self._origin):
            if self.rows:
                forget_values(self.assembly, self.rows)
            if self.freed:
                rest_on_free_readings(self.assembly, self.freed)
        if self.side_shots:
            settle(self.assembly, self.side_shots)
        if ends:
            self._ask_for_pairs(ends)
        self._curvature()

    def _ask_for_pairs(self, ends: list[list[int]]) -> None:
        assembly, names = self.assembly, list(self.assembly.index)
        if self.tests_observed and self.side_shots and not self.asks_tolerance:
            # The test would otherwise take in the side shots, as observed pairs.
            pairs = (pair for others in ends[1:] for pair in zip(ends[0], others, strict=True))
            lines = {(min(pair), max(pair)) for pair in pairs}
            for first, second in sorted(pair for pair in lines if 0 <= pair[0] < pair[1]):
                assembly.append("relative", Chain((names[first], names[second]), tested=True))
        observed = {end for column in ends for end in column}
        stations = [name for at, name in enumerate(names) if at in observed or any(assembly.role(at))]
        for request in self._requests:
            with assembly.resuming(request.origin):
                self._pair(request, stations)

    def _pair(self, request: _PairRequest, stations: list[str]) -> None:
        assembly, line = self.assembly, request.line
        groups = [stations] if request.groups is None else request.groups
        if unknown := [*dict.fromkeys(n for group in groups for n in group if n not in assembly.index)]:
            message = say("The job has no point {points}, so no relative precision is given there.")
            assembly.note("skipped", message.format(points=listed(unknown, word="or")), line, "warning")
        if not groups:
            assembly.append("relative", Chain(()), line)
        for group in groups:
            names = [name for name in dict.fromkeys(group) if name in assembly.index]
            if len(names) > MOST_PAIRED:
                message = say(
                    "There are too many points ({count}) to pair each with every other, so the relative precision "
                    "is given for the observed pairs. The limit is {most}."
                ).format(count=len(names), most=MOST_PAIRED)
                assembly.note("skipped", message, line, "warning")
            for chain in [()] if len(names) > MOST_PAIRED else _all_pairs(names):
                assembly.append("relative", Chain(chain, tested=request.tested and bool(chain)), line)

    def _curvature(self) -> None:
        assembly = self.assembly
        decided = assembly.states("curvature")
        if self._uncurved and not decided:
            with assembly.resuming(self._uncurved[0]):
                assembly.fault(
                    self._uncurved[1],
                    "this zenith is under .CURVE OFF, whose effect on zeniths is not established",
                    'say what the job needs with --set "curvature on" or --set "curvature off"',
                )
        if self._curved:
            message = say(
                "Height differences under `.CURVE ON` are taken as they stand. If STAR*NET corrected them for "
                "curvature and refraction, its heights differ, by 0.7 mm at 100 m and 17 mm at 500 m."
            )
            with assembly.resuming(self._curved[0]):
                assembly.note("not-applied", message, self._curved[1], "warning")
        if self.refraction is not None and (assembly.setting("curvature") or not decided):
            with assembly.resuming(self._refraction_at[0]):
                assembly.set("refraction", 2 * self.refraction, self._refraction_at[1], weak=True)


def _all_pairs(names: list[str]) -> Iterator[tuple[str, ...]]:
    """Cover every pair of n names with about n / 2 chains, where a chain stands for its neighbouring pairs.

    Chain i zigzags round a circle of the names: i, i + 1, i - 1, i + 2 and so on (Walecki's construction).
    """
    count = len(names) + len(names) % 2
    for start in range(count // 2 if len(names) > 1 else 0):
        places = [(start + (step + 1) // 2 * (1 if step % 2 else -1)) % count for step in range(count)]
        # An odd number of names has one empty place, which cuts the chain.
        cuts = [-1, *(at for at, place in enumerate(places) if place == len(names)), count]
        for first, last in pairwise(cuts):
            if last - first > 2:
                yield tuple(names[place] for place in places[first + 1 : last])
