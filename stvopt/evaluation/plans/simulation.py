"""A plan's value in sampled states. The rules are those of `branching`, which checks these kernels."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stvopt.evaluation.plans.itineraries import Itinerary
from stvopt.evaluation.plans.states import (
    CAPACITY,
    TIME,
    AttributeArrays,
    is_random,
    period_at,
    quantile,
    uniform,
)
from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.problems.objectives import Measure, Objective, Total
from stvopt.runtime.arrays import Floats, Ints, offsets
from stvopt.runtime.jit import kernel

NEVER = 1 << 61
# The columns that `simulate` fills.
TOTAL_TIME, MAKESPAN, SAFE, PRICE, ARRIVAL_COST, DRAWS, EVENTS = COLUMNS = range(7)
_COLUMN_OF = {
    (Measure.TIME, Total.SUM): TOTAL_TIME,
    (Measure.TIME, Total.WORST): MAKESPAN,
    (Measure.SAFE, Total.SUM): SAFE,
    (Measure.PRICE, Total.SUM): PRICE,
    (Measure.ARRIVAL_COST, Total.SUM): ARRIVAL_COST,
}


def column_of(objective: Objective) -> int:
    if objective.form not in _COLUMN_OF:
        raise objective.unknown_to("the simulation")
    return _COLUMN_OF[objective.form]


class World(NamedTuple):
    """``price`` holds a criterion's mean in each period. With no deadline, ``deadline`` is `NEVER`."""

    time: AttributeArrays
    capacity: AttributeArrays
    price: AttributeArrays
    deadline: int
    arrival_costs: Floats

    @classmethod
    def of(cls, instance: Instance, objective: Objective) -> "World":
        table = instance.criteria.get(objective.name, instance.time)
        periods = len(table.starts)
        means = Attribute(table.arc_ptr, table.starts, np.arange(periods + 1), table.means, np.ones(periods))
        deadline = NEVER if instance.deadline is None else instance.deadline
        time, capacity, price = map(AttributeArrays.of, (instance.time, instance.capacity, means))
        return cls(time, capacity, price, deadline, objective.arrival_costs(deadline))


class Routes(NamedTuple):
    """Route r has the legs ``ptr[r]:ptr[r + 1]`` of ``arcs`` and ``depart``, and ends at a sink."""

    ptr: Ints
    arcs: Ints
    depart: Ints
    release: Ints
    units: Ints

    @classmethod
    def of(cls, itineraries: Sequence[Itinerary]) -> "Routes":
        return cls(
            offsets([len(route.arcs) for route in itineraries]),
            np.array([arc for route in itineraries for arc in route.arcs], dtype=np.int64),
            np.array([step for route in itineraries for step in route.depart], dtype=np.int64),
            np.array([route.release for route in itineraries], dtype=np.int64),
            np.array([route.units for route in itineraries], dtype=np.int64),
        )


@kernel
def simulate(world: World, routes: Routes, queueing: bool, key: int, most_events: int, out: Floats) -> None:
    """Fill a row of ``out`` for each of the ``len(out)`` stratified states of ``key``.

    Blocked units queue or, if not ``queueing``, are lost. `DRAWS` counts the draws that could have mattered:
    at 0 the row holds in every state. A state is abandoned once `EVENTS` passes ``most_events``.
    """
    time, capacity, price, deadline, arrival_costs = world
    ptr, arcs, depart, release, units = routes
    seen_at = np.empty(len(time.arc_ptr), dtype=np.int64)
    room, used, duration = np.empty(len(seen_at)), np.empty(len(seen_at)), np.empty_like(seen_at)
    for sample in range(len(out)):
        total = last = safe = paid = charged = 0.0
        draws = events = 0
        # (step, ready since, route, legs left, units): the order of service.
        agenda = [(NEVER + 1, 0, 0, 0, 0)]
        for route in range(len(units)):
            left, ready = ptr[route + 1] - ptr[route], release[route]
            if left:
                ready = max(ready, depart[ptr[route]])
            heapq.heappush(agenda, (ready, ready, route, left, units[route]))
        for arc in arcs:
            seen_at[arc] = -1
        while len(agenda) > 1 and events <= most_events:
            step, ready, route, left, count = heapq.heappop(agenda)
            leg, events = ptr[route + 1] - left, events + 1
            if not left or step >= deadline:
                late = left > 0 or step > deadline
                arrival = (deadline + 1.0 if deadline < NEVER else np.inf) if late else float(step)
                total += count * max(0.0, arrival - release[route])
                last, safe = max(last, arrival), safe if late else safe + count
                if len(arrival_costs):
                    charged += count * arrival_costs[int(arrival)]
                for owed in range(leg, leg + left):
                    paid += count * price.values[period_at(price, arcs[owed], deadline)]
                continue
            arc = arcs[leg]
            period = period_at(capacity, arc, step)
            least = capacity.values[capacity.period_ptr[period]]
            if seen_at[arc] != step:
                seen_at[arc], room[arc], used[arc], duration[arc] = step, -1.0, 0.0, 0
            if room[arc] < 0 and used[arc] + count > least:
                draws += is_random(capacity, period)
                draw = uniform(key, sample, len(out), CAPACITY, arc, step)
                room[arc] = np.floor(quantile(capacity, period, draw))
            taken = count if room[arc] < 0 else int(min(count, room[arc] - used[arc]))
            if taken:
                if not duration[arc]:
                    timing, draw = period_at(time, arc, step), 0.0
                    if is_random(time, timing):
                        draws, draw = draws + 1, uniform(key, sample, len(out), TIME, arc, step)
                    duration[arc] = int(min(quantile(time, timing, draw), NEVER))
                used[arc] += taken
                paid += taken * price.values[period_at(price, arc, step)]
                onward = min(NEVER, max(step + duration[arc], depart[leg + 1] if left > 1 else 0))
                heapq.heappush(agenda, (onward, onward, route, left - 1, taken))
            if taken < count and queueing:
                retry = step + 1
                if capacity.values[capacity.period_ptr[period + 1] - 1] < 1:
                    retry = capacity.starts[period + 1] if period + 1 < capacity.arc_ptr[arc + 1] else NEVER
                heapq.heappush(agenda, (retry, ready, route, left, count - taken))
        out[sample, TOTAL_TIME], out[sample, MAKESPAN], out[sample, SAFE] = total, last, safe
        out[sample, PRICE], out[sample, DRAWS], out[sample, EVENTS] = paid, draws, events
        out[sample, ARRIVAL_COST] = charged


@kernel
def route_safeties(world: World, routes: Routes, key: int, out: Floats) -> int:
    """Fill ``out[sample, route]`` with each route's product, 0 if late; return the number of draws."""
    time, capacity, _, deadline, _ = world
    ptr, arcs, depart, release, units = routes
    # An open-addressed table of the cells in use: (arc, step, load).
    table, slots = np.empty((2 * len(arcs) + 1, 3), dtype=np.int64), np.empty(len(arcs), dtype=np.int64)
    draws = 0
    for sample in range(len(out)):
        for slot in range(len(table)):
            table[slot, 2] = 0
        for route in range(len(units)):
            step = release[route]
            for leg in range(ptr[route], ptr[route + 1]):
                arc, step = arcs[leg], min(max(step, depart[leg]), deadline)
                slot = (arc * 7919 + step * 104729) % len(table)
                while table[slot, 2] and (table[slot, 0] != arc or table[slot, 1] != step):
                    slot = (slot + 1) % len(table)
                table[slot, 0], table[slot, 1], slots[leg] = arc, step, slot
                table[slot, 2] += units[route]
                period, draw = period_at(time, arc, step), 0.0
                if is_random(time, period):
                    draws, draw = draws + 1, uniform(key, sample, len(out), TIME, arc, step)
                step += int(min(quantile(time, period, draw), NEVER))
            out[sample, route] = step <= deadline
        for route in range(len(units)):
            for leg in range(ptr[route], ptr[route + 1]):
                slot, chance = slots[leg], 0.0
                period = period_at(capacity, table[slot, 0], table[slot, 1])
                if table[slot, 2] > capacity.values[capacity.period_ptr[period]]:
                    for outcome in range(capacity.period_ptr[period], capacity.period_ptr[period + 1]):
                        chance += (
                            capacity.probs[outcome] if capacity.values[outcome] >= table[slot, 2] else 0.0
                        )
                    out[sample, route] *= chance
    return draws
