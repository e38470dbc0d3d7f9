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
    from trigpoint.geometry.operations import middle, to_wgs84

    frame = geodetic_frame(result.job)
    grid, places, placed = frame.grid, frame.places(xyz), ~np.isnan(xyz[:, :2]).any(axis=1)
    position = places.longitude, np.where(placed, places.latitude, np.nan), np.nan_to_num(places.height)
    accuracy = None
    if way := to_wgs84(grid.frame, middle(*position[:2]), grid.bounds):
        position, accuracy = way.carry(position, result.job.settings.epoch), way.accuracy
    if grid.shift and accuracy is not None:  # control on the grid came by that shift too
        accuracy = None if grid.shift.accuracy is None else accuracy + grid.shift.accuracy
    degrees = np.where(placed[:, None], np.degrees(np.column_stack(position[:2])), np.nan)
    degrees[:, 0] -= 360 * np.round(degrees[:, 0] / 360)
    shift = "of unknown accuracy" if accuracy is None else f"good to {accuracy:g} m"
    note = f"WGS 84, from {grid.name}" + ("" if accuracy == 0 else f", by a datum shift {shift}")
    return degrees.round(10), note
