"""Side shots, which follow from their set-up and say nothing of anything else."""

import numpy as np

from trigpoint.model.arrays import Bools
from trigpoint.model.job import Job
from trigpoint.model.kinds import GROUP_OF, GROUPS, HAS_BACKSIGHT, REPEATED, Role


def side_shots(job: Job) -> Bools:
    """Tell which sights go to a new point that one set-up alone observes, with no sight to spare."""
    table, count = job.observations, len(job.points)
    shot = np.append((job.points.role == Role.NEW).all(axis=1), False)
    setup = np.full(count, -1)
    setup[table.target] = table.setup
    plain = (
        (REPEATED & ~HAS_BACKSIGHT)[table.kind] & (table.setup >= 0) & (table.setup == setup[table.target])
    )
    plain[job.correlations.first] = plain[job.correlations.second] = False
    shot[table.station] = shot[table.back] = shot[table.target[~plain]] = False
    # An angle, a zenith and a distance, or fewer.
    keys = table.target[plain].astype(np.intp) * len(GROUPS) + GROUP_OF[table.kind[plain]]
    sights = np.bincount(keys, minlength=count * len(GROUPS)).reshape(count, -1)
    shot[:-1] &= (sights.max(axis=1) <= 1) & (sights.sum(axis=1) <= 3)
    return np.asarray(shot[table.target])
