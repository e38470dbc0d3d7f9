"""The xlsx file format (ECMA-376), written a column at a time, for speed: see docs/performance.md."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from types import TracebackType
from typing import BinaryIO
from xml.sax.saxutils import escape, quoteattr
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from trigpoint.report.content.model import printable

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats"
_FILLS = {"error": "F8CBC6", "warning": "FCE9B8", "good": "D3EBD6"}
_GENERAL, _TEXT, _FIRST_OWN_FORMAT = 0, 49, 164  # the numbers of number formats
_MOST_DECIMALS = 12
_LONGEST_TEXT = 32_767


@dataclass(frozen=True)
class Style:
    decimals: int | None = None  # None: text, which stays text even when it is edited
    tone: str = ""
    bold: bool = False
    wrapped: bool = False


def column_letters(number: int) -> str:
    """A for 0, Z for 25, AA for 26."""
    return (column_letters(number // 26 - 1) if number >= 26 else "") + chr(65 + number % 26)


def text_content(text: str) -> str:
    """The end of a cell that holds this text. The format would read _x0041_ as the letter A."""
    text = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", printable(text[:_LONGEST_TEXT]))
    return f' t="inlineStr"><is><t xml:space="preserve">{escape(text)}</t></is></c>'


class Workbook:
    """Sheets are written one after the other; the parts that list them follow on leaving the `with`."""

    def __init__(self, stream: BinaryIO) -> None:
        self._zip = ZipFile(stream, "w", ZIP_DEFLATED, compresslevel=1)
        self._titles: list[str] = []
        self._styles: dict[Style, int] = {}

    def __enter__(self) -> "Workbook":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, _: BaseException | None, __: TracebackType | None
    ) -> None:
        with self._zip:
            if kind is None:
                self._write_parts()

    def style(self, style: Style) -> int:
        return self._styles.setdefault(style, len(self._styles) + 1)

    def add_sheet(self, title: str, widths: Sequence[float], rows: Iterable[str], filtered: int = 0) -> None:
        """`rows` is XML in pieces. `filtered` counts the rows, with their header, of a table with filters."""
        self._titles.append(title)
        columns = "".join(
            f'<col min="{number}" max="{number}" width="{width:g}" customWidth="1"/>'
            for number, width in enumerate(widths, 1)
        )
        frozen = filters = ""
        if filtered:
            pane = '<pane xSplit="1" ySplit="1" topLeftCell="B2" activePane="bottomRight" state="frozen"/>'
            frozen = f'<sheetViews><sheetView workbookViewId="0">{pane}</sheetView></sheetViews>'
            filters = f'<autoFilter ref="A1:{column_letters(len(widths) - 1)}{filtered}"/>'
        with self._zip.open(f"xl/worksheets/sheet{len(self._titles)}.xml", "w") as part:
            part.write(f'{_XML}<worksheet xmlns="{_MAIN}">{frozen}<cols>{columns}</cols><sheetData>'.encode())
            for piece in rows:
                part.write(piece.encode())
            part.write(f"</sheetData>{filters}</worksheet>".encode())

    def _write_parts(self) -> None:
        numbers = range(1, len(self._titles) + 1)
        sheets = "".join(
            f'<sheet name={quoteattr(title)} sheetId="{number}" r:id="rId{number}"/>'
            for number, title in zip(numbers, self._titles, strict=True)
        )
        members = [
            *(("worksheet", f"worksheets/sheet{number}.xml") for number in numbers),
            ("styles", "styles.xml"),
        ]
        overrides = "".join(
            f'<Override PartName="/xl/{path}" ContentType="{_TYPES}-officedocument.spreadsheetml.{kind}+xml"/>'
            for kind, path in (("sheet.main", "workbook.xml"), *members)
        )
        for name, content in {
            "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
            f'<Default Extension="rels" ContentType="{_TYPES}-package.relationships+xml"/>'
            f'<Default Extension="xml" ContentType="application/xml"/>{overrides}</Types>',
            "_rels/.rels": _relationships([("officeDocument", "xl/workbook.xml")]),
            "xl/_rels/workbook.xml.rels": _relationships(members),
            "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}">'
            f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>",
            "xl/styles.xml": _style_sheet(list(self._styles)),
        }.items():
            self._zip.writestr(ZipInfo(name), _XML + content, ZIP_DEFLATED)


def _relationships(targets: Sequence[tuple[str, str]]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{path}"/>'
        for number, (kind, path) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _style_sheet(styles: Sequence[Style]) -> str:
    def group(name: str, members: Sequence[str]) -> str:
        return f'<{name} count="{len(members)}">{"".join(members)}</{name}>'

    formats = [
        f'<numFmt numFmtId="{_FIRST_OWN_FORMAT + decimals}" formatCode="{0:.{decimals}f}"/>'
        for decimals in range(_MOST_DECIMALS + 1)
    ]
    fonts = [f'<font>{bold}<sz val="11"/><name val="Calibri"/></font>' for bold in ("", "<b/>")]
    # The format reserves the first two fills.
    fills = [f'<fill><patternFill patternType="{pattern}"/></fill>' for pattern in ("none", "gray125")]
    fills += [
        f'<fill><patternFill patternType="solid"><fgColor rgb="FF{colour}"/></patternFill></fill>'
        for colour in _FILLS.values()
    ]
    plain = '<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'
    return (
        f'<styleSheet xmlns="{_MAIN}">{group("numFmts", formats)}{group("fonts", fonts)}{group("fills", fills)}'
        + group("borders", ["<border><left/><right/><top/><bottom/><diagonal/></border>"])
        + group("cellStyleXfs", [plain])
        + group("cellXfs", [plain, *map(_cell_format, styles)])
        + group("cellStyles", ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'])
        + "</styleSheet>"
    )


def _cell_format(style: Style) -> str:
    # Excel shows a long text in the text format as ####.
    number_format = _GENERAL if style.wrapped else _TEXT
    if style.decimals is not None:
        number_format = _FIRST_OWN_FORMAT + min(style.decimals, _MOST_DECIMALS)
    fill = 2 + list(_FILLS).index(style.tone) if style.tone in _FILLS else 0
    alignment = '<alignment vertical="top" wrapText="1"/>' if style.wrapped else ""
    return (
        f'<xf numFmtId="{number_format}" fontId="{style.bold:d}" fillId="{fill}" borderId="0" xfId="0" '
        f'applyNumberFormat="1" applyFont="1" applyFill="1" applyAlignment="{style.wrapped:d}">{alignment}</xf>'
    )
