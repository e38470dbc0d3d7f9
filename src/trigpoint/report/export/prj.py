"""The CRS of the ground coordinates, as a GIS takes it beside a drawing or a list."""

from typing import BinaryIO

from trigpoint.geometry.scaled_grid import scaled_wkt
from trigpoint.model.findings import refusal
from trigpoint.results.ground import grid_of, require_ground
from trigpoint.results.result import Result


def write_prj(result: Result, stream: BinaryIO) -> None:
    system = result.summary.ground
    require_ground(result.job, system)
    if system is None or not result.job.georeferenced:
        raise refusal(
            "a .prj holds the CRS of ground coordinates", "give the job a `crs` and a `ground` line"
        )
    if system.proj is None:
        raise refusal("PROJ cannot state this ground system", "use the grid coordinates of the .csv")
    stream.write(scaled_wkt(grid_of(result.job), system.proj).encode())
