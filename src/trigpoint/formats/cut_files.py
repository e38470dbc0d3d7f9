"""Telling a text file that was cut short from one that only lacks its last line end.

The last record is compared with its fellows: the records of its kind before it. A file that is cut at a line end
is a whole file, and nothing can be said of it.
"""

import re
from itertools import islice

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.files.text import shown
from trigpoint.formats.format import Writer
from trigpoint.model.messages import say

_LINES_COMPARED = 400
_FELLOWS_OF_A_HABIT = 3  # fewer typed lines do not show how their writer rounds
_KIND = re.compile(r"\s*(\d\d[A-Z]\w|[^\s\d,;]*(?:\d(?=[\s,]))?)")  # 09F1, GPS, G1, .UNITS
_NUMBERED_KIND = re.compile(
    r"\s*(?:(\d+)=|\*?(\d\d)\d{4}[+-].{8,16}? (\d\d\d?)\.)"
)  # by Geodimeter's label, or GSI's first words
_DIGITS = re.compile(r"\d+")
_LABEL = re.compile(r"^\s*\d+=")  # Geodimeter's, which is no part of the number
_ENDS_IN_A_NUMBER = re.compile(r"(?:^|[\s,;=])[A-Z]{0,2}[-+]?\d+\.?\d*(?:[eE][-+]?\d*)?$")
_FIELDS_OF_A_LAYOUT = 3  # records of so many fields that are written alike are of one layout
_MOST_QUOTED = 24

Form = tuple[int, int]  # a field's runs of digits, and the length of the last if there are several


def whole_records(assembly: JobAssembly, lines: list[str], writer: Writer) -> list[str]:
    """Return the lines to read, and say so if the last one is cut short, or may be.

    A program's short record is left out. A typed one is kept, since it may be meant.
    """
    last = lines[-1]
    if last.strip()[:1] in ("", "#"):
        return lines
    own, *fellows = _forms(lines, by_kind=writer is not Writer.TABLE)
    figures = {"file": assembly.path, "line": len(lines), "end": shown(_last_fields(last))}
    if _is_short(own, fellows, writer):
        if writer is Writer.PROGRAM:
            message = say(
                "{file} is cut short: it ends inside line {line:d}, at {end}. That record is not used, and more "
                "may be missing. Copy the file again."
            )
            lines = [*lines[:-1], ""]
        else:
            message = say(
                "{file} seems cut short: line {line:d} stops at {end}, with fewer digits than the lines before it "
                "and no line end. It is read as it stands. Copy the file again, or end the line if it is whole."
            )
        assembly.note("cut-short", message.format(**figures), len(lines), "warning")
    elif _is_full(own, fellows):
        pass
    elif writer is Writer.PROGRAM and _ENDS_IN_A_NUMBER.search(last[-80:]) and not _has_model(lines, fellows):
        message = say(
            "{file} may be cut short: it stops in a number on line {line:d}, at {end}, and no record before it shows "
            "how long that should be. It is read as it stands. Copy the file again, or end the line if it is whole."
        )
        assembly.note("cut-short", message.format(**figures), len(lines), "warning")
    else:
        message = say("{file} has no line end after line {line:d}, its last. That line is taken to be whole.")
        assembly.note("cut-short", message.format(file=assembly.path, line=len(lines)), len(lines))
    return lines


def _last_fields(line: str) -> str:
    """The end of a line, from the start of a field if it has several."""
    line = line.rstrip()
    if len(line) <= _MOST_QUOTED:
        return line
    return re.sub(r"^[^\s,;]*[\s,;]+(?=.)", "", line[-_MOST_QUOTED - 1 :])


def _has_model(lines: list[str], fellows: list[list[Form]]) -> bool:
    """Whether earlier records show that the last field is a description, or is as long as they write it."""
    own, *others = _forms(lines, by_kind=False)
    kind = _kind(lines[-1])
    has_kin = any(_kind(line) == kind for line in lines[-_LINES_COMPARED:-1] if line.strip())
    if has_kin and all(_figures(each) < len(own) for each in fellows):
        return True
    if own[-1][1] and own[-2:-1] == own[-1:]:  # as long as the number before it
        return True
    # Where a record starts with a name or a number, its kind is unknown, and only its layout tells.
    if not fellows and len(own) >= _FIELDS_OF_A_LAYOUT:
        fellows = [each for each in others if each[1 : len(own) - 1] == own[1:-1]]
    there = [each[len(own) - 1] for each in fellows if len(each) >= len(own)]
    return bool(there) and own[-1] >= max(there)


def _forms(lines: list[str], by_kind: bool) -> list[list[Form]]:
    """Return the forms of the fields of the last record, and then of each of its fellows."""
    records = [line for line in islice(reversed(lines), _LINES_COMPARED) if line.strip()[:1] not in ("", "#")]
    # Beside semicolons or tabs, a comma is a decimal mark.
    between = r"\s*;\s*|\s+" if re.search("[;\t]", records[0]) else r"\s*,\s*|\s+"
    if by_kind:
        kind = _kind(records[0])
        records = [line for line in records if _kind(line) == kind]
    fields = (re.split(between, _LABEL.sub("", line).strip()) for line in records)
    own, *others = ([_form(field) for field in each] for each in fields)
    return [own, *(each for each in others if _figures(each))]  # a header has none


def _kind(line: str) -> str:
    if numbered := _NUMBERED_KIND.match(line):
        return " ".join(numbered.groups(""))
    return str(_KIND.findall(line)[0]).lower()


def _form(field: str) -> Form:
    runs = _DIGITS.findall(field)
    return len(runs), len(runs[-1]) if runs[1:] else 0


def _figures(record: list[Form]) -> int:
    """Count the fields up to the last that has decimals. A description may follow it."""
    return max((at for at, (_, decimals) in enumerate(record, 1) if decimals), default=0)


def _is_short(own: list[Form], fellows: list[list[Form]], writer: Writer) -> bool:
    at = len(own) - 1
    there = [each[at] if at < len(each) else (0, 0) for each in fellows]
    fewer_digits = all(form[1] and own[at] < form for form in there)
    if writer is Writer.PROGRAM:
        return bool(fellows) and (fewer_digits or all(len(own) < _figures(each) for each in fellows))
    # People round as they please, so the record must keep to its fellows' habit up to where it stops.
    keeps_habit = all(
        mine[1] == its[1] for each in fellows for mine, its in zip(own[:at], each, strict=False)
    )
    is_habit = len(fellows) >= _FELLOWS_OF_A_HABIT and len(set(there)) == 1
    return is_habit and keeps_habit and fewer_digits and own[at][0] > 0


def _is_full(own: list[Form], fellows: list[list[Form]]) -> bool:
    """Whether it ends in decimals, and no fellow has more of them there, or more fields."""
    alike = [each for each in fellows if len(each) >= len(own)]
    return bool(own[-1][1] and alike) and all(len(each) == len(own) and each[-1] <= own[-1] for each in alike)
