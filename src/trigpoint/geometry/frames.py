"""Which frame a job is adjusted in. The ellipsoid's is imported only when needed, since PROJ loads slowly."""

from typing import TYPE_CHECKING, cast
from weakref import WeakKeyDictionary

from trigpoint.geometry.plane import PLANE, Frame
from trigpoint.model.job import Job, Points

if TYPE_CHECKING:
    from trigpoint.geometry.geodetic import GeodeticFrame

_known: "WeakKeyDictionary[Points, tuple[object, object, Frame]]" = WeakKeyDictionary()


def frame_of(job: Job) -> Frame:
    """Return the frame in which a job is adjusted. Copies of a job with other observations share it."""
    if not job.georeferenced:
        return PLANE
    settings, geodetic, frame = _known.get(job.points, (None, None, PLANE))
    if settings != job.settings or geodetic is not job.geodetic:
        from trigpoint.geometry.geodetic import GeodeticFrame

        frame = GeodeticFrame(job)
        _known[job.points] = job.settings, job.geodetic, frame
    return frame


def geodetic_frame(job: Job) -> "GeodeticFrame":
    assert job.georeferenced
    return cast("GeodeticFrame", frame_of(job))
