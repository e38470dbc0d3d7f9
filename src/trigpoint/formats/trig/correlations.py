"""The `correlation` lines of a job file. They may stand before the observations that they name."""

from collections.abc import Mapping

from trigpoint.formats.assembly import JobAssembly
from trigpoint.model.numbers import BadValue, parse_number


class CorrelationLines:
    def __init__(self) -> None:
        self._lines: list[tuple[str, str, float, int]] = []

    def take(self, words: list[str], line: int) -> None:
        if len(words) != 3 or words[0] == words[1] or not abs(coefficient := parse_number(words[2])) < 1:
            raise BadValue(
                "a correlation needs two labels and a coefficient between -1 and 1",
                "write `correlation a b 0.3`; a component is `a.e`, `a.n` or `a.h`",
            )
        self._lines.append((words[0], words[1], coefficient, line))

    def add_to(self, assembly: JobAssembly, rows: Mapping[str, int]) -> None:
        """Correlate the observations, whose rows are given by label."""
        seen: set[tuple[str, str]] = set()
        for one, other, coefficient, line in self._lines:
            if one not in rows or other not in rows:
                missing = other if one in rows else one
                assembly.fault(line, f"no observation is labelled {missing}", "add label= to its line")
            elif (one, other) in seen or (other, one) in seen:
                assembly.fault(line, f"{one} and {other} are correlated twice", "keep one line")
            else:
                seen.add((one, other))
                assembly.correlate(rows[one], rows[other], coefficient)
