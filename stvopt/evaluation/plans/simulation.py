"""A plan's value in sampled states, or in all. `branching` has the same rules, and checks these kernels."""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stvopt.evaluation.plans.cells import as_fraction
from stvopt.evaluation.plans.itineraries import Itinerary
from stvopt.evaluation.plans.states import (
    CAPACITY,
    DRAWN,
    EVERY_STATE,
    TIME,
    AttributeArrays,
    advance,
    is_random,
    new_state,
    outcome_of,
    period_at,
)
from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.problems.objectives import Blocked, Measure, Objective, Total
from stvopt.runtime.arrays import Floats, Ints, offsets, owners
from stvopt.runtime.jit import inlined, kernel

NEVER = 1 << 61
# The columns that `simulate` fills.
TOTAL_TIME, MAKESPAN, SAFE, PRICE, ARRIVAL_COST, WAITS, CHANCE, DRAWS, EVENTS = COLUMNS = range(9)
UNFINISHED = -1
_MOST_STATES = 100_000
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
    """``price`` holds a criterion's mean in each period. With no deadline, ``deadline`` is `NEVER`.

    An outcome of ``capacity`` that is a rate has its fractional part in ``fractions``, as numerator and
    denominator. That table is empty where there are no rates.
    """

    time: AttributeArrays
    capacity: AttributeArrays
    price: AttributeArrays
    deadline: int
    arrival_costs: Floats
    fractions: Ints

    @classmethod
    def of(cls, instance: Instance, objective: Objective) -> "World":
        table = instance.criteria.get(objective.name, instance.time)
        periods = len(table.starts)
        means = Attribute(table.arc_ptr, table.starts, np.arange(periods + 1), table.means, np.ones(periods))
        deadline = NEVER if instance.deadline is None else instance.deadline
        time, capacity, price = map(
            AttributeArrays.of, (instance.time, instance.rates or instance.capacity, means)
        )
        return cls(
            time, capacity, price, deadline, objective.arrival_costs(deadline), instance._derived(_fractions)
        )


def _fractions(instance: Instance) -> Ints:
    if (rates := instance.rates) is None:
        return np.zeros((0, 2), dtype=np.int64)
    is_rate = instance.rated[owners(rates.arc_ptr)[owners(rates.period_ptr)]] & np.isfinite(rates.values)
    distinct, position = np.unique(np.where(is_rate, rates.values, 0) % 1, return_inverse=True)
    return np.array([as_fraction(part).as_integer_ratio() for part in distinct.tolist()])[position]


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


@inlined
def _admitted(world: World, outcome: int, step: int) -> float:
    room = np.floor(world.capacity.values[outcome])
    if len(world.fractions):
        above, below = world.fractions[outcome, 0], world.fractions[outcome, 1]
        room += (step % below * above % below + above) // below
    return float(room)


@inlined
def _is_too_late(world: World, arc: int, step: int) -> bool:
    """In the deadline's own step, only an arc that may take no time is worth a try."""
    if step != world.deadline or step == NEVER:
        return step >= world.deadline
    return bool(world.time.values[world.time.period_ptr[period_at(world.time, arc, step)]] > 0)


@kernel
def simulate(world: World, routes: Routes, queueing: bool, key: int, most_events: int, out: Floats) -> int:
    """Fill a row of ``out`` for each of the ``len(out)`` stratified states of ``key``.

    Blocked units queue or, if not ``queueing``, are lost. `DRAWS` counts the draws that could have mattered:
    at 0 the row holds in every state. A state is abandoned once `EVENTS` passes ``most_events``. Under
    `EVERY_STATE` all states share that limit, and the answer is their number, or `UNFINISHED`.
    """
    time, capacity, price, deadline, arrival_costs, fractions = world
    ptr, arcs, depart, release, units = routes
    seen_at = np.empty(len(time.arc_ptr), dtype=np.int64)
    room, used, duration = np.empty(len(seen_at)), np.empty(len(seen_at)), np.empty_like(seen_at)
    state = new_state(key, len(out))
    for sample in range(len(out)):
        total = last = safe = paid = charged = 0.0
        waits = events = 0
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
            if not left or _is_too_late(world, arcs[leg], step):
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
            outcome, largest = capacity.period_ptr[period], capacity.period_ptr[period + 1] - 1
            if seen_at[arc] != step:
                seen_at[arc], room[arc], used[arc], duration[arc] = step, -1.0, 0.0, -1
            if room[arc] < 0 and used[arc] + count > capacity.values[outcome]:
                if outcome < largest:
                    outcome = outcome_of(capacity, period, state, int(np.int64(CAPACITY)), arc, step)
                room[arc] = _admitted(world, outcome, step)
            taken = count if room[arc] < 0 else int(min(count, room[arc] - used[arc]))
            if taken:
                if duration[arc] < 0:
                    timing = period_at(time, arc, step)
                    outcome = time.period_ptr[timing]
                    if is_random(time, timing):
                        outcome = outcome_of(time, timing, state, int(np.int64(TIME)), arc, step)
                    duration[arc] = int(min(time.values[outcome], NEVER))
                used[arc] += taken
                paid += taken * price.values[period_at(price, arc, step)]
                onward = min(NEVER, step + duration[arc])
                if left > 1 and onward < depart[leg + 1]:
                    onward, waits = depart[leg + 1], waits + 1
                heapq.heappush(agenda, (onward, onward, route, left - 1, taken))
            if taken < count and queueing:
                retry = step + 1
                if capacity.values[largest] < 1 and not (len(fractions) and fractions[largest, 0]):
                    retry = capacity.starts[period + 1] if period + 1 < capacity.arc_ptr[arc + 1] else NEVER
                heapq.heappush(agenda, (retry, ready, route, left, count - taken))
        row, draws = out[sample], state.place[DRAWN]
        row[TOTAL_TIME], row[MAKESPAN], row[SAFE], row[PRICE] = total, last, safe, paid
        row[ARRIVAL_COST], row[WAITS], row[DRAWS], row[EVENTS] = charged, waits, draws, events
        row[CHANCE] = state.chance[0]
        if key == EVERY_STATE:
            most_events -= events
            if most_events < 0 or draws > len(state.script):
                break
        if not advance(state):
            return sample + 1
    return UNFINISHED


@kernel
def route_safeties(world: World, routes: Routes, key: int, out: Floats) -> int:
    """Fill ``out[sample, route]`` with each route's product, 0 if late; return the number of draws.

    Under `EVERY_STATE` a row is weighted by its chance, and the answer is their number or `UNFINISHED`.
    """
    time, capacity, deadline = world.time, world.capacity, world.deadline
    ptr, arcs, depart, release, units = routes
    # An open-addressed table of the cells in use: (arc, step, load, duration).
    table, slots = np.empty((2 * len(arcs) + 1, 4), dtype=np.int64), np.empty(len(arcs), dtype=np.int64)
    state, draws = new_state(key, len(out)), 0
    for sample in range(len(out)):
        for slot in range(len(table)):
            table[slot, 2] = 0
        for route in range(len(units)):
            step = release[route]
            for leg in range(ptr[route], ptr[route + 1]):
                arc, step = arcs[leg], max(step, depart[leg])
                if _is_too_late(world, arc, step):
                    step = deadline + 1
                    break
                slot = (arc * 7919 + step * 104729) % len(table)
                while table[slot, 2] and (table[slot, 0] != arc or table[slot, 1] != step):
                    slot = (slot + 1) % len(table)
                if not table[slot, 2]:
                    period = period_at(time, arc, step)
                    outcome = time.period_ptr[period]
                    if is_random(time, period):
                        outcome = outcome_of(time, period, state, int(np.int64(TIME)), arc, step)
                    table[slot, 0], table[slot, 1] = arc, step
                    table[slot, 3] = int(min(time.values[outcome], NEVER))
                table[slot, 2], slots[leg] = table[slot, 2] + units[route], slot
                step += table[slot, 3]
            out[sample, route] = step <= deadline
        for route in range(len(units)):
            if not out[sample, route]:
                continue
            out[sample, route] = state.chance[0]
            for slot in slots[ptr[route] : ptr[route + 1]]:
                period, chance = period_at(capacity, table[slot, 0], table[slot, 1]), 0.0
                if table[slot, 2] > capacity.values[capacity.period_ptr[period]]:
                    for outcome in range(capacity.period_ptr[period], capacity.period_ptr[period + 1]):
                        if _admitted(world, outcome, table[slot, 1]) >= table[slot, 2]:
                            chance += capacity.probs[outcome]
                    out[sample, route] *= chance
        draws += state.place[DRAWN]
        if key == EVERY_STATE and state.place[DRAWN] > len(state.script):
            break
        if not advance(state):
            return sample + 1
    return UNFINISHED if key == EVERY_STATE else draws


def every_state(world: World, routes: Routes, queueing: bool, most_events: int) -> Floats | None:
    """A row of `simulate` for each state that the plan can meet; None if they take too many events."""
    out = np.empty((min(_MOST_STATES, most_events // (len(routes.arcs) + 1) + 1), len(COLUMNS)))
    count = simulate(world, routes, queueing, EVERY_STATE, most_events, out)
    return None if count == UNFINISHED else out[:count]


def enumerated(
    instance: Instance, itineraries: list[Itinerary], objective: Objective, most_events: int
) -> list[float] | None:
    """The plan's expected value or, for safety, each route's, if every state can be played out."""
    world, routes = World.of(instance, objective), Routes.of(itineraries)
    if objective.form == (Measure.RISK, Total.WORST):
        out = np.empty((min(_MOST_STATES, most_events // (len(routes.arcs) + 1) + 1), len(itineraries)))
        count = route_safeties(world, routes, EVERY_STATE, out)
        return None if count == UNFINISHED else [math.fsum(column) for column in out[:count].T]
    if (rows := every_state(world, routes, objective.blocked is Blocked.QUEUE, most_events)) is None:
        return None
    values = rows[:, column_of(objective)]
    # Summed from the least value, so that equal values give just that value.
    least = values.min() if np.isfinite(values).all() else math.inf
    return [least if math.isinf(least) else least + math.fsum(rows[:, CHANCE] * (values - least))]
