"""A job under construction. Readers add to it, and it gathers every fault before refusing."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from trigpoint.formats.draft.files import MOST_FAULTS
from trigpoint.formats.draft.job import DraftJob
from trigpoint.formats.draft.points import NAN as NAN
from trigpoint.formats.geodetic.collector import GeodeticCollector
from trigpoint.model.checks import impossible_values, likely_slips, not_positive_definite
from trigpoint.model.faces import to_face_one
from trigpoint.model.findings import Fault, InputError
from trigpoint.model.job import Job
from trigpoint.model.kinds import GEODETIC


class JobAssembly(DraftJob):
    """Collects one or more files into a job."""

    @cached_property
    def geodetic(self) -> GeodeticCollector:
        """Takes GNSS observations, geodetic control and the geoid."""
        return GeodeticCollector(self)

    @property
    def has_geodetic(self) -> bool:
        return "geodetic" in vars(self) and self.geodetic.used

    def build(
        self, edit: Callable[[Job], Job] | None = None, turn: Callable[[Job], Job] | None = None
    ) -> Job:
        """Return the job, or raise `InputError` with every fault.

        `edit` changes it while it is as read, and `turn` once its faces are reduced.
        """
        job = self._assemble()
        faults = [*self.faults, *not_positive_definite(job)]
        # An edit may exclude an impossible value.
        self._refuse(faults if edit and not faults else [*faults, *impossible_values(job)])
        if self.has_geodetic or GEODETIC[job.observations.kind].any():
            from trigpoint.formats.geodetic.placing import placed

            job = placed(job, self.geodetic)
            job = job.with_observations(as_read=job.observations.value)  # positions are geocentric now
        if edit:
            job = edit(job)
            self._refuse(list(impossible_values(job)))
        job = turn(to_face_one(job)) if turn else to_face_one(job)
        return replace(job, notes=(*job.notes, *likely_slips(job)))

    def _refuse(self, faults: list[Fault]) -> None:
        if faults:
            order = {source.path: number for number, source in enumerate(self.sources)}
            faults.sort(key=lambda fault: (order.get(fault.file or "", 0), fault.line or 0))
            raise InputError(list(dict.fromkeys(faults))[:MOST_FAULTS])
