"""The units that a user gives, and those that a file states."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from stvopt.io.flags import applied, option
from stvopt.io.notes import note, warn
from stvopt.io.roads.measures import METRES, METRES_A_SECOND, FlowUnit, flow_unit, measure, size_of
from stvopt.network.durations import SECONDS
from stvopt.network.rounding import Rounding
from stvopt.runtime.arrays import Floats
from stvopt.runtime.errors import InputError, unknown_name

_LENGTHS = "travel times that come from lengths"
_STEPS = (None, "step", "steps")


@dataclass(frozen=True, kw_only=True)
class Units:
    """How a file's numbers become steps. Amounts are text with a unit: ``"30s"``, ``"0.01h"``, ``"mph"``.

    ``time`` is the unit of the file's travel times, and ``step`` the length of a step, by default one such
    unit. ``length`` and ``speed`` are the units of lengths and speeds, where times come from those;
    ``default_speed``, such as ``"1.2m/s"``, serves where a link has none. ``capacity``, such as ``"veh/h"``,
    ``"persons/s"`` or ``"units/step"``, makes the capacities rates, whose fractions count.
    ``hourly_capacity`` instead rounds capacities per hour to whole units a step. ``round_times`` makes times
    whole and at least 1: ``up``, ``nearest``, or ``mean``, which draws one of the two whole neighbours so
    that the mean is kept.
    """

    step: str | None = field(metadata=option("--step", "travel times"), default=None)
    time: str | None = field(
        metadata=option("--time-unit", "travel times that the file gives as plain numbers"), default=None
    )
    length: str | None = field(metadata=option("--length-unit", _LENGTHS), default=None)
    speed: str | None = field(metadata=option("--speed-unit", f"{_LENGTHS} and speeds"), default=None)
    default_speed: str | None = field(
        metadata=option("--default-speed", "a link with a length but no time or speed"), default=None
    )
    hourly_capacity: bool = field(
        metadata=option("--hourly-capacity", "an arc with a capacity"), default=False
    )
    round_times: Rounding | None = field(metadata=option("--round-times", "travel times"), default=None)
    capacity: str | None = field(
        metadata=option("--capacity-unit", "an arc with a capacity or a rate"), default=None
    )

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
        if self.capacity is not None and ((flow := flow_unit(self.capacity)) is None or flow.across):
            mend = "give one such as persons/s, veh/h or units/step."
            raise InputError(f"the capacity unit is {self.capacity!r}; {mend}")
        if self.capacity is not None and self.hourly_capacity:
            raise InputError(
                "--hourly-capacity rounds and --capacity-unit keeps fractions; give one of them."
            )


@dataclass(frozen=True, kw_only=True)
class FileUnits:
    """What a file says about its numbers; times are in seconds. Every reader hands one to `in_steps`."""

    time: float | None = None
    start: float | None = None
    capacity: FlowUnit | None = None
    rate: FlowUnit | None = None
    # The times were worked out from lengths, so the file has no unit of time of its own.
    from_lengths: bool = False
    # The customs of a format.
    usual_time: float | None = None
    usual_step: float | None = None
    hourly: bool = False


def file_units(place: object, named: Mapping[str, str | None]) -> FileUnits:
    """The meaning of the units that headers name, by role. One that is not understood draws a warning."""
    spans = {role: size_of(named.get(role), SECONDS) for role in ("time", "step")}
    flows = {role: flow_unit(named.get(role)) for role in ("capacity", "rate")}
    for role, meaning in (*spans.items(), *flows.items()):
        text = named.get(role)
        # A capacity in "persons" is a plain count.
        if meaning is None and text not in _STEPS and (role in spans or not _is_count(text or "")):
            flag = {"time": " See --time-unit.", "step": ""}.get(role, " See --capacity-unit.")
            warn(f"{place}: {text!r} is no known unit of a {role}, and was not used.{flag}")
    return FileUnits(time=spans["time"], start=spans["step"], capacity=flows["capacity"], rate=flows["rate"])


def _is_count(text: str) -> bool:
    return text.isalpha() and text not in SECONDS and text not in METRES


def crossing_seconds(place: object, metres: Floats, speeds: Floats, units: Units) -> Floats:
    """Length over speed in metres a second. The default speed serves where that is NaN."""
    if units.default_speed is not None and (lacking := np.isnan(speeds) & ~np.isnan(metres)).any():
        applied("--default-speed")
        note(f"{place}: on {lacking.sum():,} link(s), time is length over {units.default_speed}.")
        speeds = np.where(lacking, measure(units.default_speed, METRES_A_SECOND, "speed"), speeds)
    return metres / speeds
