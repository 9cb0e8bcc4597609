"""A result's value in seconds or minutes, where it counts steps of a known length."""

import math

from stvopt.network.durations import clock_time
from stvopt.problems.objectives import OBJECTIVES, Measure


def as_clock_time(objective: str, value: float | None, step_seconds: float | None) -> str | None:
    """A line for a summary. None, which leaves the line out, unless the objective is a time."""
    record = OBJECTIVES.get(objective)
    if not (objective == "time" if record is None else record.measure is Measure.TIME):
        return None
    if value is None or step_seconds is None or not math.isfinite(value):
        return None
    summed = "" if record is None or record.worst else " over all units"
    return f"{clock_time(value, step_seconds)}{summed}, in steps of {clock_time(1, step_seconds)}"
