"""GeoJSON of the points: in WGS 84 when the job has a place on the earth, else in the job's own plane."""

from typing import Any, BinaryIO

import numpy as np
import orjson

from trigpoint.geometry.frames import geodetic_frame
from trigpoint.model.arrays import Floats
from trigpoint.report.content.sheets import point_sheet
from trigpoint.report.content.verdict import verdict
from trigpoint.results.result import Result
from trigpoint.results.table import CHUNK, records


def write_geojson(result: Result, stream: BinaryIO) -> None:
    positions, note = _positions(result)
    head = {"type": "FeatureCollection", "title": result.job.settings.title or None}
    head |= {"verdict": verdict(result)[1], "positions": note}
    stream.write(orjson.dumps(head)[:-1] + b',"features":[')
    for start in range(0, len(positions), CHUNK):
        rows = slice(start, start + CHUNK)
        columns = {
            column.header: column.values
            if column.decimals is None
            else column.values.round(column.decimals + 1)
            for column in point_sheet(result, rows)
        }
        features = map(_feature, positions[rows].tolist(), records(columns))
        stream.write((b",\n" if start else b"\n") + b",\n".join(map(orjson.dumps, features)))
    stream.write(b"\n]}\n")


def _feature(position: list[float], properties: dict[str, Any]) -> dict[str, Any]:
    known = [value for value in position if value == value]
    geometry = {"type": "Point", "coordinates": known} if len(known) > 1 else None
    return {"type": "Feature", "id": properties["id"], "geometry": geometry, "properties": properties}


def _positions(result: Result) -> tuple[Floats, str]:
    points, units = result.points.columns, result.job.units
    xyz = np.column_stack([points[axis] for axis in "enh"])
    # A map would show a point that has not converged like any other.
    xyz[points["status"] == "not-converged"] = np.nan
    if not result.job.georeferenced:
        return (xyz / units.metres).round(5), f"local east, north and height in {units.lengths}; not WGS 84"
    grid = geodetic_frame(result.job).grid
    longitude, latitude, accuracy = grid.wgs84(xyz[:, :2])
    shift = "of unknown accuracy" if accuracy is None else f"good to {accuracy:g} m"
    note = f"WGS 84, from {grid.name}" + ("" if accuracy == 0 else f", by a datum shift {shift}")
    return np.column_stack([longitude, latitude]).round(10), note
