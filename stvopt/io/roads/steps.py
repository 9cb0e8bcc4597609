"""From a file's units to steps: the one place where times, capacities and periods are rescaled."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from stvopt.io.flags import applied
from stvopt.io.notes import note, warn
from stvopt.io.roads.capacities import has_bare_limits, per_step
from stvopt.io.roads.measures import seconds
from stvopt.io.roads.units import FileUnits, Units
from stvopt.network.durations import NOISE
from stvopt.network.instance import Instance
from stvopt.network.reshaping import least_by_arc, restarted
from stvopt.network.rounding import Rounding, Unrounded, rounded
from stvopt.runtime.errors import InputError


def in_steps(instance: Instance, units: Units, stated: FileUnits | None = None) -> Instance:
    """An instance that holds a file's numbers as they are, turned into steps."""
    stated = stated or FileUnits()
    time_unit = _time_unit(instance, units, stated)
    applied("--step")
    step = seconds(units.step) if units.step else stated.usual_step or time_unit
    # An instance that knows its step counts everything in it.
    start_unit = time_unit if instance.step_seconds else stated.start
    changes: dict[str, Any] = per_step(instance, units, stated, time_unit, step)
    if time_unit is None or step is None:
        if start_unit:
            warn("the length of a step is not known, so period starts count steps; see --time-unit.")
        return instance.replace(**changes) if changes else instance
    if step != time_unit or units.step or units.hourly_capacity:
        changes["time"] = time = replace(instance.time, values=instance.time.values * time_unit / step)
        least, median, largest = (np.quantile(time.values, [0, 0.5, 1]) * step).tolist()
        note(
            f"A step is {step:g} s. Travel times run from {least:,.1f} s to {largest:,.1f} s, "
            f"with a median of {median:,.1f} s."
        )
    if start_unit and start_unit != step:
        changes |= _on_new_clock(instance, changes, start_unit / step)
    elif step != time_unit and not start_unit:
        _state_unscaled(instance, has_bare_limits(instance, units, stated), step)
    if not changes and step == instance.step_seconds:
        return instance
    return instance.replace(**changes, step_seconds=step)


def _time_unit(instance: Instance, units: Units, stated: FileUnits) -> float | None:
    if stated.from_lengths:
        return 1.0
    own = stated.time or instance.step_seconds
    if units.time:
        applied("--time-unit")
        if own and own != seconds(units.time):
            warn(f"the file counts its times in units of {own:g} s; --time-unit {units.time} overrides that.")
        return seconds(units.time)
    needed = units.step or units.hourly_capacity or units.capacity
    if own or not (needed or (stated.capacity and stated.usual_time)):
        return own
    if stated.usual_time is None and (units.step or units.hourly_capacity):
        raise InputError("the file does not state its unit of time; give it, as in --time-unit min.")
    return stated.usual_time


def _state_unscaled(instance: Instance, bare: bool, step: float) -> None:
    facts = []
    if instance.last_change or instance.deadline is not None or any(entry.step for entry in instance.supply):
        facts.append("period starts, releases and the deadline must count the new steps")
    if bare:
        facts.append(f"capacities without a unit count for each {step:g} s (see --capacity-unit)")
    if facts:
        warn(f"the step rescales travel times only; {', and '.join(facts)}.")


def _on_new_clock(instance: Instance, changes: dict[str, Any], factor: float) -> dict[str, Any]:
    """Nothing begins earlier than it did, and the deadline is no later."""

    def later(step: int) -> int:
        return math.ceil(step * factor - NOISE)

    tables = {
        name: restarted(changes.get(name, table), factor)
        for name, table in instance.stated_attributes.items()
    }
    deadline = instance.deadline
    return {
        "time": tables.pop("time"),
        "capacity": tables.pop("capacity"),
        "rated": changes.get("rated", instance.rated),
        "criteria": tables,
        "supply": tuple(entry._replace(step=later(entry.step)) for entry in instance.supply),
        "deadline": None if deadline is None else math.floor(deadline * factor + NOISE),
        "horizon": later(instance.horizon - 1) + 1,
    }


def with_whole_times(instance: Instance, rule: Rounding | None) -> Instance:
    if rule is None:
        return instance
    applied("--round-times")
    time = rounded(instance.time, rule, least=1)
    short = int((least_by_arc(instance.time) < 1).sum())
    before, after = instance.time.means.mean(), time.means.mean()
    raised = f" On {short:,} of {len(instance.arcs):,} arcs, a time under one step became 1." if short else ""
    note(f"Times were rounded ({rule}): their mean was {before:.4g} steps and is {after:.4g}.{raised}")
    if time == instance.time:
        return instance
    exact = instance.unrounded.time if instance.unrounded else instance.time
    return instance.replace(time=time, unrounded=Unrounded(exact, rule))
