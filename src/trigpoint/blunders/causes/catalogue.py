"""Every kind of mistake that is searched for."""

from trigpoint.blunders.causes import heights, marks, readings, whole_job
from trigpoint.blunders.causes.mistake import Mistake

LOCAL: tuple[type[Mistake], ...] = (
    readings.WrongReading,
    readings.RepeatedReading,
    readings.WrongBaseline,
    readings.TurnedCircle,
    readings.SightPrism,
    readings.SetupPrism,
    readings.MarkPrism,
    marks.WrongTarget,
    marks.WrongStation,
    marks.MovedControl,
    heights.TargetHeight,
    heights.InstrumentHeight,
    heights.TripodHeight,
    heights.AntennaHeight,
)
# These need a start of their own, and are tried among the doubted rows alone.
FAR: tuple[type[Mistake], ...] = (marks.SwappedNames, marks.ReusedName)
COMMON: tuple[type[whole_job.CommonError], ...] = (
    whole_job.PrismConstant,
    whole_job.DistanceScale,
    whole_job.UnsuitedGrid,
    whole_job.MissingCurvature,
    whole_job.GyroConstant,
    whole_job.MixedPrisms,
    whole_job.MarksPrism,
)
