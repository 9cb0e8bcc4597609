"""From a file's units to steps."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import get_args

import numpy as np

from stvopt.io.notes import note, warn
from stvopt.network.attribute import Attribute
from stvopt.network.durations import HOUR, SECONDS
from stvopt.network.instance import Instance
from stvopt.network.rounding import Rounding, rounded
from stvopt.runtime.arrays import Floats
from stvopt.runtime.errors import InputError, unknown_name


def _spellings(sizes: Mapping[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


METRES = _spellings(
    {
        "m meter meters metre metres": 1,
        "km kilometer kilometers kilometre kilometres": 1000,
        "ft foot feet": 0.3048,
        "mi mile miles": 1609.344,
    }
)
METRES_A_SECOND = _spellings({"m/s mps": 1, "km/h kph kmh kmph": 1 / 3.6, "mph": 0.44704, "ft/s fps": 0.3048})


def measure(text: str, sizes: Mapping[str, float], what: str) -> float:
    """A positive amount such as ``30s``, ``0.01 h`` or ``min``, in the base unit of ``sizes``."""
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+)?\s*([a-z/]+)", str(text).strip().lower())
    if not found or found[2] not in sizes or not 0 < float(found[1] or 1) < math.inf:
        names = ", ".join({size: name for name, size in reversed(list(sizes.items()))}.values())
        raise InputError(f"the {what} is {text!r}; give a positive amount with its unit, one of: {names}.")
    return float(found[1] or 1) * sizes[found[2]]


@dataclass(frozen=True, kw_only=True)
class Units:
    """How a file's numbers become steps. Amounts are text with a unit: ``"30s"``, ``"0.01h"``, ``"mph"``.

    ``time`` is the unit of the file's travel times, and ``step`` the length of a step, by default one such
    unit. ``length`` and ``speed`` are the units of lengths and speeds, where times come from those;
    ``default_speed``, such as ``"1.2m/s"``, serves where a link has none. ``hourly_capacity`` says that
    capacities are per hour. ``round_times`` makes times whole and at least 1, as flows need: ``up``,
    ``nearest``, or ``mean``, which draws one of the two whole neighbours so that the mean is kept.
    """

    step: str | None = None
    time: str | None = None
    length: str | None = None
    speed: str | None = None
    default_speed: str | None = None
    hourly_capacity: bool = False
    round_times: Rounding | None = None

    def __post_init__(self) -> None:
        for text, sizes, what in (
            (self.step, SECONDS, "step"),
            (self.time, SECONDS, "time unit"),
            (self.length, METRES, "length unit"),
            (self.speed, METRES_A_SECOND, "speed unit"),
            (self.default_speed, METRES_A_SECOND, "default speed"),
        ):
            if text is not None:
                measure(text, sizes, what)
        if self.round_times not in (None, *get_args(Rounding)):
            raise unknown_name("rounding rule", self.round_times, get_args(Rounding))


def seconds(text: str) -> float:
    return measure(text, SECONDS, "duration")


def crossing_seconds(lengths: Floats, length_unit: str, speeds: Floats | float, speed_unit: str) -> Floats:
    metres = lengths * measure(length_unit, METRES, "length unit")
    return metres / (speeds * measure(speed_unit, METRES_A_SECOND, "speed unit"))


def in_steps(instance: Instance, units: Units, time_unit: str | None, *, hourly: bool = False) -> Instance:
    """Apply the step and the capacity rule. ``time_unit`` is the file's own, if it states one."""
    time_unit, hourly = units.time or time_unit, hourly or units.hourly_capacity
    if not (units.step or hourly):
        return instance
    if time_unit is None:
        raise InputError("the file does not state its unit of time; give it, as in --time-unit min.")
    step = seconds(units.step or time_unit)
    if step != seconds(time_unit) and (instance.last_change or instance.deadline is not None):
        warn("the step rescales travel times only; period starts and the deadline must count the new steps.")
    time = _with_values(instance.time, instance.time.values * seconds(time_unit) / step)
    least, median, largest = np.quantile(time.values, [0, 0.5, 1]).tolist()
    note(
        f"A step is {step:g} s. Travel times run from {least * step:,.1f} s to {largest * step:,.1f} s, "
        f"with a median of {median * step:,.1f} s."
    )
    return instance.replace(
        time=time, capacity=_per_step(instance.capacity, step) if hourly else instance.capacity
    )


def _per_step(capacity: Attribute, step: float) -> Attribute:
    exact = capacity.values * step / HOUR
    whole = np.where(exact > 0, np.maximum(np.floor(exact + 0.5), 1), 0)
    note("Hourly capacities became units per step, rounded to the nearest whole number.")
    if raised := int(((exact > 0) & (exact < 0.5)).sum()):
        warn(f"{raised:,} capacities are under half a unit per step and were raised to 1; use a longer step.")
    return _with_values(capacity, whole)


def _with_values(attribute: Attribute, values: Floats) -> Attribute:
    return Attribute(attribute.arc_ptr, attribute.starts, attribute.period_ptr, values, attribute.probs)


def with_whole_times(instance: Instance, rule: Rounding | None) -> Instance:
    if rule is None:
        return instance
    time = rounded(instance.time, rule, least=1)
    first_outcomes = instance.time.period_ptr[instance.time.arc_ptr[:-1]]
    short = int((np.minimum.reduceat(instance.time.values, first_outcomes) < 1).sum())
    before, after = instance.time.means.mean(), time.means.mean()
    raised = f" On {short:,} of {len(instance.arcs):,} arcs, a time under one step became 1." if short else ""
    note(f"Times were rounded ({rule}): their mean was {before:.4g} steps and is {after:.4g}.{raised}")
    return instance.replace(time=time)
