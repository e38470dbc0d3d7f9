"""Telling the instruments' text formats apart, and naming those that are known but not read."""

import re
from collections.abc import Callable

from trigpoint.formats.format import RECORDS, SIGNED, Sample

_NAME = r'(?:"[^"]*"|[^\s",]+)'
# A line that is typical of each format, and of no other.
_TYPICAL = {
    "gsi": r"\*?\d\d[\d.]{4}[+-][^\t,;]{8}",
    "rw5": r"(--)?(JB[,;]NM|MO[,;]AD|(OC|BK|SS|TR|BD|BR|FD|FR)[,;]OP|LS[,;]H[IR]|(SP|GS|GPS)[,;]PN)",
    "sdr": r"(<STX>)?(00[A-Z]{2}\s*SDR|(02(TP|KI|NM)|09(F1|F2|MC)|08(KI|TP|CO))[^,;\t]{24})",
    "m5": r"For[ _]M5\|",
    "nikon": r"CO[,;]\s*(Nikon RAW|Ruide Raw|Dist Units|Angle Units)|ST([,;][^,;]*){4}([,;][-\d. ]*){2}[,;][-\d. ]+$"
    r"|(SS|F1|F2)[,;][^,;]*([,;][-\d. ]*){4}[,;] ?\d+:\d\d:\d\d",
    "gts7": r"(UNITS\s+[MF],[DG]|(SD|HV|HD)\s+-?[\d.]+, ?-?[\d.]+(, ?-?[\d.]+)?,?|(STN|BKB)\s+[^,]+,\s*[-\d.]*,.*)\s*$",
    "fbk": rf"((F1|F2|AD|ZD)\s+V[AD]\s+{_NAME}\s+-?[\d.]+\s|(NEZ|NE SS)\s+{_NAME}(\s+-?[\d.]+){{2}}"
    rf"|UNITS?\s+(US)?(FOOT|FEET|METER|METRE)S?\s+(DMS|DEC|GRAD|GON|MIL)|(AD|F1|F2)\s+{_NAME}(\s+-?[\d.]+){{2}}\s+\")",
}


def by_typical_lines(name: str) -> Callable[[Sample], float]:
    """Recognise a format by the share of lines that are typical of it, if more are than look like a job file's."""

    def recognise(sample: Sample) -> float:
        share = sample.share(re.compile(rf"\s*(?:{_TYPICAL[name]})", re.IGNORECASE).match)
        return RECORDS + share if share > sample.typed_share else 0.0

    return recognise


def by_labels(sample: Sample) -> float:
    """Recognise Geodimeter's lines, such as `5=101`."""
    share = sample.share(re.compile(r"\s*\d{1,3} *=").match)
    return RECORDS + share if share > 0.5 else 0.0


def _by_any_line(pattern: str) -> Callable[[Sample], float]:
    return lambda sample: SIGNED * any(re.match(pattern, line[:200].lstrip()) for line in sample.records[:60])


def _is_binary(sample: Sample) -> bool:
    return b"\0" in sample.data[:4096]


UNREAD: dict[str, Callable[[Sample], float]] = {
    "gts6": _by_any_line(r".*_\+[^_]*_ [?WRU<]\+?\d{7}"),
    "dc": _by_any_line(r"00[A-Z]{2}SC V"),
    "r4": _by_any_line(
        r"For[ _]R[45]\||\d{1,4} .{20,32}[YXDE] +-?\d+\.\d+ (Hz|[XY] ) *-?\d+\.\d+ (V1|[Zh] ) *-?\d+\.\d+ *$"
    ),
    "idx": _by_any_line(r"END (HEADER|THEODOLITE|DATABASE)\s*$"),
    "dbx": lambda sample: bool(re.fullmatch(r"\.(xcf|[xi]\d\d)", sample.suffix)) and _is_binary(sample),
    "trimble-job": lambda sample: (
        sample.suffix == ".job" and b"Trimble" in sample.data[:200] and _is_binary(sample)
    ),
}
