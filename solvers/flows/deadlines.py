"""Chooses how many steps to expand, and finds the least deadline that saves everyone."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stvopt.expansion.graph import NO_ARC, Expansion, expand, expand_until
from stvopt.expansion.rules import check_size, least_to_a_sink, usable_arcs
from stvopt.network.instance import MAX_UNITS, Instance
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import SizeLimitError
from stvopt.runtime.limits import current_cell_limit
from stvopt.solvers.flows.duals import cut_edges
from stvopt.solvers.flows.residual import most_saved
from stvopt.solvers.flows.shipment import Shipment

_SPARE_STEPS, _SPARE_SHARE, _GROWTH = 8, 1.25, 1.5
# Past this many cells, advice is not worth a longer horizon when the last one saved nobody more.
_FRUITLESS_CELLS = 200_000


class Search(NamedTuple):
    """A flow, and a maximum flow whose cut shows that it cannot be bettered, where that takes another one."""

    shipment: Shipment
    proof: Shipment | None = None


def save_most(instance: Instance, clock: Clock, after: int | None = None) -> Search:
    """A maximum flow over a horizon that grows until everyone is saved, or provably no more can be.

    With no deadline, the proof is an open-ended expansion that saves no more. Given a horizon ``after`` which
    to look, the question is only whether everyone can be saved.
    """
    if instance.deadline is not None:
        check_size(instance, instance.deadline)
    if after is None:
        expansion = instance._derived(_first_expansion)
        check_size(instance, expansion.deadline)
    else:
        expansion = _longer(instance, after, _steps_needed(instance, clock))
    before = instance.total_units
    while True:
        shipment, horizon = most_saved(expansion, clock), expansion.deadline
        if shipment.complete or not shipment.finished or horizon == instance.deadline:
            return Search(shipment)
        left, needed = shipment.left.sum(), _steps_needed(instance, clock)
        if instance.deadline is None and (left >= before or horizon >= _widest(instance) or not needed):
            relaxed = most_saved(expand_until(instance, horizon, open_ended=True), clock)
            if relaxed.finished and relaxed.left.sum() >= (left if after is None else 1):
                return Search(shipment, relaxed)
        if after is not None and left >= before and _is_fruitless(instance, horizon):
            raise SizeLimitError("longer horizons save nobody more.")
        before, expansion = left, _longer(instance, horizon, needed)


def soonest(shipment: Shipment, clock: Clock) -> Search:
    """From a maximum flow that saves everyone, one that ends first; unfinished if the time runs out.

    Only shelter limits call for this bisection. The proof is the maximum flow for the latest deadline that
    is known to fail.
    """
    instance, proof, low = shipment.expansion.instance, None, 0
    while shipment.expansion.shelters and low < shipment.last_arrival:
        attempt = most_saved(expand_until(instance, (low + shipment.last_arrival - 1) // 2), clock)
        if not attempt.finished:
            return Search(replace(shipment, finished=False), proof)
        if attempt.complete:
            shipment = attempt
        else:
            proof, low = attempt, attempt.expansion.deadline + 1
    return Search(shipment, proof)


def static_flow(instance: Instance) -> Shipment:
    """The most that could be saved if, after step 0, time and the arcs' capacities played no part."""
    return most_saved(expand_until(instance, 0, open_ended=True), Clock())


def _is_fruitless(instance: Instance, horizon: int) -> bool:
    """Rates that never line up leave no cut, so the horizon would grow to the limit on cells."""
    change = max(table.last_change for table in instance.stated_attributes.values())
    awaited = horizon < change + instance._derived(_last_unhindered) <= _widest(instance)
    return not awaited and horizon * max(len(instance.arcs), len(instance.nodes)) > _FRUITLESS_CELLS


def _first_expansion(instance: Instance) -> Expansion:
    return _with_room_for(instance, instance._derived(_last_unhindered), 0)


def _longer(instance: Instance, horizon: int, needed: int) -> Expansion:
    if instance.deadline is None and needed > _widest(instance) and _never_stranded(instance):
        try:
            check_size(instance, needed)
        except SizeLimitError as error:
            raise SizeLimitError(f"saving everyone takes at least {needed:,} steps, and {error}") from None
    unhindered = instance._derived(_last_unhindered)
    likely = needed + unhindered if max(needed, unhindered) <= _widest(instance) else 0
    return _with_room_for(instance, max(likely, _GROWTH / _SPARE_SHARE * horizon), horizon + 1)


def _with_room_for(instance: Instance, likely: float, least: int) -> Expansion:
    horizon = max(least, min(int(_SPARE_SHARE * likely) + _SPARE_STEPS, _widest(instance)))
    # A horizon that turns out too short is wasted, so it must save much to be worth a try.
    if instance.deadline is not None and _GROWTH * horizon >= instance.deadline:
        return expand(instance)
    return expand_until(instance, horizon)


def _widest(instance: Instance) -> int:
    return current_cell_limit() // max(len(instance.arcs), len(instance.nodes)) - 1


def _last_unhindered(instance: Instance) -> int:
    """When the last unit that has a route would arrive, if every arc were open and at its quickest."""
    time = instance.time
    least = least_to_a_sink(instance, usable_arcs(instance), time._least_by_arc)
    ahead = least[[instance.node_index(entry.node) for entry in instance.supply]]
    return int(
        (
            np.where(ahead < np.inf, np.minimum(ahead, 2**40), 0) + [entry.step for entry in instance.supply]
        ).max()
    )


def _steps_needed(instance: Instance, clock: Clock) -> int:
    """A lower bound on the makespan, from the static network's narrowest cut; 0 if none will do."""
    static, stated = expand_until(instance, 0, open_ended=True), instance.rates or instance.capacity
    most = np.maximum.reduceat(stated.values, stated.period_ptr[stated.arc_ptr[:-1]])
    later = (static.step > 0) & (static.arc != NO_ARC)
    rates = np.minimum(np.where(instance.rated, most + 1e-6, np.floor(most)), MAX_UNITS)[static.arc] * later
    # Each period of a rate can admit one unit more than its share.
    extra, steps = (np.diff(stated.arc_ptr) * instance.rated)[static.arc], 1
    while True:
        room = np.where(later, np.minimum(rates * steps + extra, MAX_UNITS).astype(np.int64), static.capacity)
        shipment = most_saved(replace(static, capacity=np.maximum(room, 1)), clock)
        if shipment.complete or not shipment.finished:
            return steps
        if not (rate := rates[cut_edges(shipment)].sum()) or static.origins.min() < 0:
            return 0
        steps += max(1, math.floor(shipment.left.sum() / rate))


def _never_stranded(instance: Instance) -> bool:
    """Whether units may wait and no arc closes for good, so that time is all that they need."""
    stated = instance.rates or instance.capacity
    last = stated.values[stated.period_ptr[stated.arc_ptr[1:]] - 1]
    ever = np.maximum.reduceat(stated.values, stated.period_ptr[stated.arc_ptr[:-1]])
    stays_open = np.where(instance.rated, (last > 0) | (ever == 0), (last >= 1) | (ever < 1))
    return instance.waiting != "none" and bool(stays_open.all())
