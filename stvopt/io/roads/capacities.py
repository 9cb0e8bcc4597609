"""From capacities in a file's units to capacities and rates for each step."""

from dataclasses import replace
from typing import Any

import numpy as np

from stvopt.io.flags import applied
from stvopt.io.notes import note, warn
from stvopt.io.roads.measures import FlowUnit, flow_unit
from stvopt.io.roads.units import FileUnits, Units
from stvopt.network.attribute import Attribute
from stvopt.network.durations import HOUR, NOISE
from stvopt.network.instance import Instance
from stvopt.network.reshaping import least_by_arc
from stvopt.runtime.arrays import Floats, Ints, owners
from stvopt.runtime.errors import InputError

# Losing this share of a capacity is worth a warning; less gets a note.
_NOTABLE = 0.01


def _arc_of_values(table: Attribute) -> Ints:
    return owners(table.arc_ptr)[owners(table.period_ptr)]


def has_bare_limits(instance: Instance, units: Units, stated: FileUnits) -> bool:
    """Whether nobody gave the unit of some limit, which so counts for a step of any length."""
    # A format with customs of its own has said what became of its capacities.
    customs = stated.hourly or stated.usual_time
    if units.capacity or units.hourly_capacity or customs or instance.step_seconds:
        return False
    bare = np.where(instance.rated, stated.from_lengths and not stated.rate, not stated.capacity)
    return bool((bare & np.isfinite(least_by_arc(instance.stated_attributes["capacity"]))).any())


def per_step(
    instance: Instance, units: Units, stated: FileUnits, time_unit: float | None, step: float | None
) -> dict[str, Any]:
    """The changes to ``capacity`` and ``rated``, if any."""
    table = instance.stated_attributes["capacity"]
    if not (limited := np.isfinite(least_by_arc(table))).any():
        return {}
    applied("--capacity-unit", "--hourly-capacity")
    given, named = flow_unit(units.capacity), [unit for unit in (stated.capacity, stated.rate) if unit]
    if any(unit.across for unit in named):
        raise InputError(
            "a capacity for each lane or metre needs a wide table with a column of lanes or width."
        )
    if (flagged := FlowUnit(HOUR) if units.hourly_capacity else given) and set(named) - {flagged}:
        warn("the file states another unit for its capacities; the flag overrides it.")
    if step and (units.hourly_capacity or (stated.hourly and not given and not named)):
        return {"capacity": _rounded_hourly(table, step)}
    of_capacity, of_rate = given or stated.capacity, given or stated.rate
    own_step = FlowUnit(None if stated.from_lengths or time_unit == step else time_unit)
    arc_of, values, rated = _arc_of_values(table), table.values, instance.rated
    if of_capacity is None and instance.step_seconds and own_step.seconds:
        # These were whole units in each old step, and may be fractions in a new one.
        state_lost_fractions(instance)
        values, of_capacity = np.where(rated[arc_of], values, np.floor(values)), own_step
    factors = np.where(rated, _factor(of_rate or own_step, step), _factor(of_capacity, step))
    rated = rated | limited if of_capacity else rated
    if (factors == 1).all() and np.array_equal(rated, instance.rated):
        return {}
    note(f"The capacities of {(rated & limited).sum():,} arc(s) are rates, so their fractions add up.")
    return {"capacity": replace(table, values=_snapped(values * factors[arc_of])), "rated": rated}


def _factor(unit: FlowUnit | None, step: float | None) -> float:
    if unit is None or unit.seconds is None:
        return 1.0
    if step is None:
        warn(
            f"the capacities are for {unit.seconds:g} s, but nothing says how long a step is, so they count "
            "for each step. Give the unit of the travel times, as in --time-unit min."
        )
        return 1.0
    return step / unit.seconds


def _snapped(values: Floats) -> Floats:
    """1.17 times 5 is 5.85, not 5.8499999999999996."""
    distinct, position = np.unique(values, return_inverse=True)
    return np.array([float(f"{value:.15g}") for value in distinct.tolist()])[position]


def _rounded_hourly(table: Attribute, step: float) -> Attribute:
    exact = table.values * step / HOUR
    whole = np.where(exact > 0, np.maximum(np.floor(exact + 0.5), 1), 0)
    message = "Hourly capacities became units per step, rounded to the nearest whole number."
    if raised := int(((exact > 0) & (exact < 0.5)).sum()):
        message += f" {raised:,} capacities are under half a unit per step and were raised to 1."
    if error := _largest_error(exact, whole):
        message += f" The largest change is {error:.1%}; --capacity-unit veh/h keeps the fractions."
    (warn if raised else note)(message)
    return replace(table, values=whole)


def _largest_error(exact: Floats, whole: Floats) -> float:
    counted = np.isfinite(exact) & (exact > 0)
    error = float(np.abs(whole[counted] / exact[counted] - 1).max(initial=0))
    return error if error > NOISE else 0.0


def state_lost_fractions(instance: Instance) -> None:
    """Say so where a capacity that is no rate counts as its whole part."""
    table = instance.stated_attributes["capacity"]
    if not (uneven := table.values != np.floor(table.values)).any():
        return
    arcs = _arc_of_values(table)
    if not (uneven := uneven & ~instance.rated[arcs]).any():
        return
    values, first = table.values[uneven], instance.arcs[arcs[uneven][0]]
    # Random capacities are drawn from a range, and so are fractional by nature.
    say = warn if not table.is_random and _largest_error(values, np.floor(values)) >= _NOTABLE else note
    say(
        f"In flows, the capacities of {len(np.unique(arcs[uneven])):,} arc(s) count as their whole part: "
        f"{values[0]:g} on {first!r} admits {np.floor(values[0]):g} a step. To keep the fractions, call the "
        "capacity 'rate', or give its unit, as in --capacity-unit persons/s or units/step."
    )
