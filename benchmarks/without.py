"""Run the trigpoint command without one of its shortcuts: python -m benchmarks.without NAME adjust ...

The libraries are given less to do than our writers do (no styles, summary or notes), which flatters them.
"""

import io
import sys
from importlib import import_module

from trigpoint.cli import main
from trigpoint.cli.process.startup import tune_process

NEVER = sys.maxsize
ROWS_AT_ONCE = 5_000


def by_openpyxl(report, stream) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for section in report.sections:
        if section.sheet and (listing := section.listing) is not None:
            sheet = book.create_sheet(section.sheet)
            rows = listing.rows if listing.in_workbook is None else listing.in_workbook
            for start in range(0, len(rows), ROWS_AT_ONCE):
                columns = listing.sheet(rows[start : start + ROWS_AT_ONCE])
                for row in zip(
                    *(each.values.tolist() for each in columns if not each.for_people), strict=True
                ):
                    sheet.append([cell if cell == cell and cell != "" else None for cell in row])
    book.save(stream)


def by_ezdxf(result, stream) -> None:
    from ezdxf.filemanagement import new

    from trigpoint.report.content.drawing import drawing

    shown, document = drawing(result), new("R2010")
    space, plan = document.modelspace(), shown.plan.tolist()
    for first, second in shown.sights.tolist():
        space.add_line(plan[first], plan[second])
    for name, place, (a, b, _) in zip(shown.names, plan, shown.ellipses.tolist(), strict=True):
        space.add_point(place)
        space.add_text(name, dxfattribs={"insert": place})
        if a > 0:
            space.add_ellipse(place, (a, 0, 0), b / a)
    document.write(text := io.StringIO())
    stream.write(document.encode(text.getvalue()))


# The module, the name in it, and what takes its place.
REPLACEMENTS = {
    "csv": ("formats.tables.runs", "SHORTEST_RUN", NEVER),
    "xlsx": ("report.export.xlsx", "write_report", by_openpyxl),
    "dxf": ("report.export.dxf", "write_dxf", by_ezdxf),
}

if __name__ == "__main__":
    module, name, replacement = REPLACEMENTS[sys.argv.pop(1)]
    tune_process()  # before NumPy is imported, as in the command itself
    module = import_module(f"trigpoint.{module}")
    getattr(module, name)  # fails if it has been renamed
    setattr(module, name, replacement)
    main()
