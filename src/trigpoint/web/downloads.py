"""The files that a page offers. They are made in memory, by the writers of `trigpoint adjust -o`."""

from io import BytesIO

from flask import Response, send_file

from trigpoint.report.output import writer_for
from trigpoint.results.result import Result

# By file ending: a name, and what the file is for.
DOWNLOADS = {
    "html": ("Report", "To read, print and sign"),
    "xlsx": ("Workbook", "Every table, for a spreadsheet"),
    "csv": ("Coordinates", "With their precision"),
    "observations.csv": ("Observations", "With residuals and tests"),
    "pnezd.csv": ("PNEZD list", "For CAD and data collectors"),
    "penzd.csv": ("PENZD list", "The same, east first"),
    "gsi": ("GSI list", "For a Leica instrument"),
    "dxf": ("CAD drawing", "Points, sights and ellipses"),
    "svg": ("Map", "As a picture"),
    "geojson": ("GIS layer", "For QGIS and web maps"),
    "txt": ("Plain report", "The whole report as text"),
    "json": ("All figures", "For programs"),
}


def written(result: Result, ending: str) -> bytes:
    stream = BytesIO()
    writer_for("Result", f"job.{ending}")(result, stream)
    return stream.getvalue()


def attachment(data: bytes, stem: str, ending: str) -> Response:
    """Send a file to be saved, never shown: a report's script must not run with the page's rights."""
    name = "".join(each if each.isprintable() else "_" for each in stem)
    # A list named like the job could be saved over the raw file of the same name.
    name += f".{ending}" if ending == "trig" else f"-adjusted.{ending}"
    return send_file(BytesIO(data), "application/octet-stream", as_attachment=True, download_name=name)
