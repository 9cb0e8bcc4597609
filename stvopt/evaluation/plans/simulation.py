"""A plan's value in sampled states, or in all. `branching` has the same rules, and checks these kernels."""

import heapq
import math

import numpy as np

from stvopt.evaluation.plans.itineraries import Itinerary
from stvopt.evaluation.plans.states import (
    CAPACITY,
    CHOICE,
    CHOICES,
    ENOUGH,
    EVERY_STATE,
    SCRIPT,
    STEP,
    TIME,
    WHAT,
    advance,
    period_at,
    quantile,
    uniform,
)
from stvopt.evaluation.plans.world import NEVER
from stvopt.evaluation.plans.world import Routes as Routes
from stvopt.evaluation.plans.world import World as World
from stvopt.network.instance import Instance
from stvopt.problems.objectives import Blocked, Measure, Objective, Total
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import inlined, kernel

# The columns that `simulate` fills.
TOTAL_TIME, MAKESPAN, SAFE, PRICE, ARRIVAL_COST, WAITS, CHANCE, DRAWS, EVENTS = COLUMNS = range(9)
UNFINISHED = -1
_MOST_STATES, _MOST_DRAWS = 100_000, 256
_SCRIPT_COLUMNS = len(SCRIPT)
# A key, a state's number under that key, and how many it has.
StateId = tuple[int, int, int]
_Entry = tuple[int, int, int, int, int]
# What `play` keeps for an arc: the step last seen; in it, the room and time (-1 until drawn), the demand, and
# the number of the room's draw; and the two ends of its queue (the last is -1 if there is none).
_SEEN, _ROOM, _TIME, _DEMAND, _DRAW, _HEAD, _LAST = range(7)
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


@inlined
def admitted(values: Floats, fractions: Ints, outcome: int, step: int) -> int:
    """The whole units that an outcome of capacity lets in."""
    room = int(min(values[outcome], NEVER))
    if len(fractions):
        above, below = fractions[outcome, 0], fractions[outcome, 1]
        room += (step % below * above % below + above) // below
    return room


@inlined
def _outcome(
    probs: Floats, first: int, end: int, script: Ints, draw: int, state: StateId, what: int, step: int
) -> int:
    """The outcome of a state's next draw, which is noted in the script if that has room."""
    key, number, strata = state
    if draw < len(script):
        script[draw, CHOICES], script[draw, WHAT], script[draw, STEP] = end - first, what, step
        script[draw, ENOUGH] = NEVER
    if key == EVERY_STATE:
        return first + int(script[draw, CHOICE]) if draw < len(script) else first
    return quantile(probs, first, end, uniform(key, number, strata, what & 1, what >> 1, step))


@inlined
def _call_next(agenda: list[_Entry], queued: list[_Entry], cells: Ints, arc: int, step: int) -> None:
    """The head of an arc's queue has left it in this step, so the next group has its turn."""
    head = cells[arc, _HEAD] = queued[cells[arc, _HEAD]][4]
    if head < 0:
        cells[arc, _LAST] = -1
    else:
        ready, route, left, units, _ = queued[head]
        heapq.heappush(agenda, (step, ready, route, left, -units))


@kernel
def play(
    world: World, routes: Routes, queueing: bool, state: StateId, most_events: int, script: Ints, row: Floats
) -> None:
    """Fill the `COLUMNS` of one state, which is abandoned once `EVENTS` passes ``most_events``.

    Blocked units queue or, if not ``queueing``, are lost. `DRAWS` counts the draws that could have mattered:
    at 0 the row holds in every state. `WAITS` counts the times that ``depart`` held units up on their way.
    """
    # Arrays by name, since handing tuples to the parts below would double the time.
    time_ptr, time_starts, time_outcomes, times, time_probs = world.time
    room_ptr, room_starts, room_outcomes, rooms, room_probs = world.capacity
    price_ptr, price_starts, _, prices, _ = world.price
    deadline, arrival_costs, fractions = world.deadline, world.arrival_costs, world.fractions
    ptr, arcs, depart, release, units = routes
    cells = np.empty((len(time_ptr), 7), dtype=np.int64)
    for leg in range(len(arcs)):
        cells[arcs[leg], _SEEN], cells[arcs[leg], _LAST] = -1, -1
    # Only the head of an arc's queue is on the agenda, with its units negated, so that a jam costs one event
    # a step. Those behind it are chained here, as (ready since, route, legs left, units, next).
    queued = [(0, 0, 0, 0, -1)]
    total = last = safe = paid = charged = 0.0
    waits = events = draws = 0
    chance = 1.0
    # (step, ready since, route, legs left, units): the order of service.
    agenda = [(NEVER + 1, 0, 0, 0, 0)]
    for route in range(len(units)):
        left, ready = ptr[route + 1] - ptr[route], release[route]
        if left:
            ready = max(ready, depart[ptr[route]])
        heapq.heappush(agenda, (ready, ready, route, left, units[route]))
    while len(agenda) > 1 and events <= most_events:
        step, ready, route, left, count = heapq.heappop(agenda)
        leg, events = ptr[route + 1] - left, events + 1
        is_head, count = count < 0, abs(count)
        ends = not left or step >= deadline
        if left and step == deadline and step < NEVER:
            # In the deadline's own step, only an arc that may take no time is worth a try.
            ends = times[time_outcomes[period_at(time_ptr, time_starts, arcs[leg], step)]] > 0
        if ends:
            late = left > 0 or step > deadline
            arrival = (deadline + 1.0 if deadline < NEVER else np.inf) if late else float(step)
            total += count * max(0.0, arrival - release[route])
            last, safe = max(last, arrival), safe if late else safe + count
            if len(arrival_costs):
                charged += count * arrival_costs[int(arrival)]
            for owed in range(leg, leg + left):
                paid += count * prices[period_at(price_ptr, price_starts, arcs[owed], deadline)]
            if is_head:
                _call_next(agenda, queued, cells, arcs[leg], step)
            continue
        arc = arcs[leg]
        period = period_at(room_ptr, room_starts, arc, step)
        outcome, end = room_outcomes[period], room_outcomes[period + 1]
        if cells[arc, _SEEN] != step:
            cells[arc, _SEEN], cells[arc, _DEMAND], cells[arc, _DRAW] = step, 0, NEVER
            cells[arc, _ROOM] = cells[arc, _TIME] = -1
        room, before = cells[arc, _ROOM], cells[arc, _DEMAND]
        cells[arc, _DEMAND] += count
        if room < 0 and before + count > rooms[outcome]:
            if outcome + 1 < end:
                outcome = _outcome(room_probs, outcome, end, script, draws, state, 2 * arc + CAPACITY, step)
                cells[arc, _DRAW], draws, chance = draws, draws + 1, chance * room_probs[outcome]
            room = cells[arc, _ROOM] = admitted(rooms, fractions, outcome, step)
        if cells[arc, _DRAW] < len(script):
            script[cells[arc, _DRAW], ENOUGH] = before + count
        if taken := count if room < 0 else max(0, min(count, room - before)):
            if cells[arc, _TIME] < 0:
                timing = period_at(time_ptr, time_starts, arc, step)
                outcome, after = time_outcomes[timing], time_outcomes[timing + 1]
                if outcome + 1 < after:
                    outcome = _outcome(time_probs, outcome, after, script, draws, state, 2 * arc + TIME, step)
                    draws, chance = draws + 1, chance * time_probs[outcome]
                cells[arc, _TIME] = int(min(times[outcome], NEVER))
            paid += taken * prices[period_at(price_ptr, price_starts, arc, step)]
            onward = min(NEVER, step + cells[arc, _TIME])
            if left > 1 and onward < depart[leg + 1]:
                onward, waits = depart[leg + 1], waits + 1
            heapq.heappush(agenda, (onward, onward, route, left - 1, taken))
        if taken == count or not queueing:
            if is_head:
                _call_next(agenda, queued, cells, arc, step)
        elif not is_head and cells[arc, _LAST] >= 0 and (ready, route, left) >= queued[cells[arc, _LAST]][:3]:
            ahead = queued[cells[arc, _LAST]]
            queued[cells[arc, _LAST]] = ahead[0], ahead[1], ahead[2], ahead[3], len(queued)
            cells[arc, _LAST] = len(queued)
            queued.append((ready, route, left, count - taken, -1))
        else:
            if cells[arc, _LAST] < 0:
                cells[arc, _HEAD] = cells[arc, _LAST] = len(queued)
                queued.append((ready, route, left, count - taken, -1))
                is_head = True
            retry = step + 1
            if rooms[end - 1] < 1 and not (len(fractions) and fractions[end - 1, 0]):
                retry = room_starts[period + 1] if period + 1 < room_ptr[arc + 1] else NEVER
            heapq.heappush(agenda, (retry, ready, route, left, taken - count if is_head else count - taken))
    row[TOTAL_TIME], row[MAKESPAN], row[SAFE], row[PRICE], row[ARRIVAL_COST] = (
        total,
        last,
        safe,
        paid,
        charged,
    )
    row[WAITS], row[CHANCE], row[DRAWS], row[EVENTS] = waits, chance, draws, events


@kernel
def simulate(world: World, routes: Routes, queueing: bool, key: int, most_events: int, out: Floats) -> int:
    """`play` a row of ``out`` for each of the ``len(out)`` stratified states of ``key``.

    Under `EVERY_STATE` all states share ``most_events``, and the answer is their number, or `UNFINISHED`.
    """
    script = np.zeros((_MOST_DRAWS if key == EVERY_STATE else 0, _SCRIPT_COLUMNS), dtype=np.int64)
    for number in range(len(out)):
        play(world, routes, queueing, (key, number, len(out)), most_events, script, out[number])
        if key == EVERY_STATE:
            most_events -= int(out[number, EVENTS])
            if most_events < 0 or out[number, DRAWS] > len(script):
                break
            if not advance(script, int(out[number, DRAWS])):
                return number + 1
    return UNFINISHED


@kernel
def route_safeties(world: World, routes: Routes, key: int, out: Floats) -> int:
    """Fill ``out[sample, route]`` with each route's product, 0 if late; return the number of draws.

    Under `EVERY_STATE` a row is weighted by its chance, and the answer is their number or `UNFINISHED`.
    """
    time_ptr, time_starts, time_outcomes, times, time_probs = world.time
    room_ptr, room_starts, room_outcomes, rooms, room_probs = world.capacity
    deadline, fractions, (ptr, arcs, depart, release, units) = world.deadline, world.fractions, routes
    # An open-addressed table of the cells in use: (arc, step, load, duration).
    table, slots = np.empty((2 * len(arcs) + 1, 4), dtype=np.int64), np.empty(len(arcs), dtype=np.int64)
    script = np.zeros((_MOST_DRAWS if key == EVERY_STATE else 0, _SCRIPT_COLUMNS), dtype=np.int64)
    in_all = 0
    for sample in range(len(out)):
        state, draws, weight = (key, sample, len(out)), 0, 1.0
        for slot in range(len(table)):
            table[slot, 2] = 0
        for route in range(len(units)):
            step = release[route]
            for leg in range(ptr[route], ptr[route + 1]):
                arc, step = arcs[leg], max(step, depart[leg])
                period = period_at(time_ptr, time_starts, arc, step)
                outcome, end = time_outcomes[period], time_outcomes[period + 1]
                if step > deadline or (step == deadline and times[outcome] > 0):
                    step = deadline + 1
                    break
                slot = (arc * 7919 + step * 104729) % len(table)
                while table[slot, 2] and (table[slot, 0] != arc or table[slot, 1] != step):
                    slot = (slot + 1) % len(table)
                if not table[slot, 2]:
                    if outcome + 1 < end:
                        outcome = _outcome(
                            time_probs, outcome, end, script, draws, state, 2 * arc + TIME, step
                        )
                        draws, weight = draws + 1, weight * time_probs[outcome]
                    table[slot, 0], table[slot, 1], table[slot, 3] = (
                        arc,
                        step,
                        int(min(times[outcome], NEVER)),
                    )
                table[slot, 2], slots[leg] = table[slot, 2] + units[route], slot
                step += table[slot, 3]
            out[sample, route] = step <= deadline
        for route in range(len(units)):
            for leg in range(ptr[route], ptr[route + 1] if out[sample, route] else 0):
                arc, step, load = table[slots[leg], 0], table[slots[leg], 1], table[slots[leg], 2]
                period, chance = period_at(room_ptr, room_starts, arc, step), 0.0
                if load > rooms[room_outcomes[period]]:
                    for outcome in range(room_outcomes[period], room_outcomes[period + 1]):
                        chance += (
                            room_probs[outcome] if admitted(rooms, fractions, outcome, step) >= load else 0.0
                        )
                    out[sample, route] *= chance
            out[sample, route] *= weight if key == EVERY_STATE else 1.0
        in_all += draws
        if key == EVERY_STATE and draws > len(script):
            break
        if key == EVERY_STATE and not advance(script, draws):
            return sample + 1
    return UNFINISHED if key == EVERY_STATE else in_all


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
