"""Writing a sigma as a job file states it."""

from trigpoint.model.kinds import ANGULAR, Kind, Sigma
from trigpoint.model.units import Units


def sigma_line(name: str, sigma: Sigma, units: Units, digits: int = 3) -> str:
    """Write a sigma as the line of a job file."""
    angular = any(ANGULAR[kind] and kind.keyword == name for kind in Kind)
    unit, size = units.small_unit(angular)
    terms = ((sigma.constant / size, unit), (sigma.ppm, "ppm"), (sigma.per_root_km / size, f"{unit}/km"))
    words = [f"{float(f'{value:.{digits}g}'):.15g}{suffix}" for value, suffix in terms if value]
    return " ".join(["sigma", name, *(words or [f"0{unit}"])])
