"""The options that name stations: .ALIAS gives one point several names, and .FIX and .FLOAT hold and free it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.starnet.lines import DataLine
from trigpoint.formats.starnet.options import NOT_ESTABLISHED, Options, Place
from trigpoint.model.kinds import Kind, Role, among
from trigpoint.model.messages import listed, say
from trigpoint.model.numbers import BadValue

# Where the names stand among a record's words, if not in the first alone.
_NAME_PLACES = {"TB": (-1,), "TE": (0, 2), "DE": (), "G0": (), "G2": (), "G3": ()}
_OF_ONE_STATION = ("C", "CH", "E", "EH", "P", "PH", "DB", "DN", "DM", "T", "TB", "TE")


def with_true_names(line: DataLine, options: Options) -> DataLine:
    """Replace the aliases on a data line, or on the line of an option whose words are all stations."""
    if not options.aliases or not options.aliases_on:
        return line
    words = list(line.words)
    for at in range(len(words)) if line.code[0] == "." else _NAME_PLACES.get(line.code, (0,)):
        if -len(words) <= at < len(words):
            names = [words[at]] if line.code in _OF_ONE_STATION else words[at].split(options.separator)
            words[at] = options.separator.join(options.aliases.get(name, name) for name in names)
    return line._replace(words=words)


def warn_of_stray_aliases(assembly: JobAssembly, aliases: Mapping[str, Place]) -> None:
    if strays := [name for name in aliases if name in assembly.index]:
        message = say(
            "`.ALIAS` holds only from its line to the end of its file, so {points} also stand for points of their "
            "own. If they are the same points, repeat it at the top of each file."
        ).format(points=listed(strays))
        origin, line = aliases[strays[0]]
        with assembly.resuming(origin):
            assembly.note("not-applied", message, line, "warning", strays[:20])


class Fixity(NamedTuple):
    """A .FIX or .FLOAT line. It acts once every file is read, since the coordinates may come after it."""

    held: bool
    line: DataLine
    origin: tuple[int, int]

    def apply(self, assembly: JobAssembly) -> None:
        names, line = self.line.words, self.line.number
        with assembly.resuming(self.origin), assembly.at(line):
            for name in names or [""]:
                self._set_role(assembly, name)
            message = (
                say(
                    "`.FIX` is taken to hold {points} in every coordinate that is given. Compare with the listing."
                )
                if self.held
                else say("`.FLOAT` is taken to free {points} in every coordinate. Compare with the listing.")
            )
            assembly.note(
                "assumed-station", message.format(points=listed(names)), line, "warning", names[:20]
            )

    def _set_role(self, assembly: JobAssembly, name: str) -> None:
        point = assembly.index.get(name, -1)
        axes = [axis for axis, value in enumerate(assembly.given(point)) if not math.isnan(value)]
        if not axes or any(mark.point == point for mark in assembly.geodetic.marks):
            raise BadValue(
                f"the option {'.FIX' if self.held else '.FLOAT'} is supported only with stations that have C or E "
                f"lines{f', and {name[:40]!r} has none' if name else ''}",
                f"in any other form, {NOT_ESTABLISHED}",
            )
        weighted = among(*Kind.WEIGHTED_E.parts)[assembly.column("kind").astype(np.intp)]
        for row in np.flatnonzero(weighted & (assembly.column("station") == point)).tolist():
            assembly.exclude(row, say("`.FIX` or `.FLOAT` replaces this standard error"), self.line.number)
        assembly.assign(point, Role.FIXED if self.held else Role.NEW, axes)
