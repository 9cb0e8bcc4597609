"""The steps in which a plan's units can be at each leg, in any state. It errs towards too many."""

import heapq
import math
from collections import defaultdict
from typing import NamedTuple

from stvopt.evaluation.plans.cells import Cells
from stvopt.evaluation.plans.itineraries import Itinerary
from stvopt.problems.objectives import Blocked, Measure, Objective, Total
from stvopt.runtime.clock import Clock

# A route's position among the itineraries, and a leg of it. The leg past the last is the sink.
Leg = tuple[int, int]


class Windows(NamedTuple):
    """When units can reach each leg and when they can try it, and the most that can want each cell.

    ``blocked`` holds the routes that can meet a full cell, and ``cut`` those that can still be on their way.
    """

    reached: dict[Leg, set[int]]
    tried: dict[Leg, set[int]]
    demand: dict[tuple[int, int], int]
    blocked: set[int]
    cut: set[int]


def windows(cells: Cells, routes: list[Itinerary], rule: Blocked, until: float, clock: Clock) -> Windows:
    """Follow every outcome through step ``until``. Raises `OutOfTime`."""
    found = Windows(defaultdict(set), defaultdict(set), {}, set(), set())
    # By step: the legs that units can try then, and whether they can be new to them.
    due: dict[int, dict[Leg, bool]] = {}
    agenda: list[int] = []
    queued: dict[tuple[int, int], float] = {}

    def book(leg: Leg, step: int, new: bool) -> None:
        if step not in due:
            due[step] = {}
            heapq.heappush(agenda, step)
        due[step][leg] = new or due[step].get(leg, False)

    def reach(route: int, leg: int, step: int) -> None:
        found.reached[route, leg].add(step)
        if leg < len(routes[route].arcs):
            book((route, leg), max(step, routes[route].depart[leg]), True)

    for position, itinerary in enumerate(routes):
        reach(position, 0, itinerary.release)
    while agenda and agenda[0] <= until:
        clock.check()
        legs, done = due[step := heapq.heappop(agenda)], defaultdict[int, list[Leg]](list)
        # An arc that takes no time brings more legs into this step.
        while fresh := [leg for leg in legs if step not in found.tried[leg]]:
            for route, leg in fresh:
                found.tried[route, leg].add(step)
                done[arc := routes[route].arcs[leg]].append((route, leg))
                if rule is Blocked.AT_RISK or cells.capacities(arc, step)[-1][0]:
                    for time, _ in cells.times(arc, step):
                        reach(route, leg + 1, step + time)
        for arc, wanting in done.items():
            arriving = sum(routes[route].units for route, leg in wanting if legs[route, leg])
            demand = min(arriving + queued.pop((arc, step), 0), sum(routes[r].units for r, _ in wanting))
            found.demand[arc, step] = int(demand)
            if rule is Blocked.AT_RISK or (over := demand - cells.capacities(arc, step)[0][0]) <= 0:
                continue
            found.blocked.update(route for route, _ in wanting)
            if rule is Blocked.QUEUE and (retry := cells.next_try(arc, step)) is not None:
                queued[arc, retry] = queued.get((arc, retry), 0) + over
                for route, leg in wanting:
                    book((route, leg), retry, False)
            elif rule is Blocked.QUEUE:
                found.cut.update(route for route, _ in wanting)
        del due[step]
    found.cut.update(route for legs in due.values() for route, _ in legs)
    return found


def value_range(
    cells: Cells, routes: list[Itinerary], objective: Objective, clock: Clock
) -> tuple[float, float]:
    """Values between which the plan's lies in every state. Raises `OutOfTime`."""
    deadline = math.inf if cells.instance.deadline is None else cells.instance.deadline
    found = windows(cells, routes, objective.blocked, deadline, clock)
    by_step = objective.arrival_costs(cells.instance.deadline or 0)

    def route_range(position: int, route: Itinerary) -> list[float]:
        arrivals = {min(step, deadline + 1) for step in found.reached[position, len(route.arcs)]}
        if position in found.cut or (objective.blocked is Blocked.LOST and position in found.blocked):
            arrivals.add(deadline + 1)
        tries = [(arc, found.tried[position, leg]) for leg, arc in enumerate(route.arcs)]
        match objective.form:
            case Measure.TIME, Total.WORST:
                return [*arrivals]
            case Measure.TIME, Total.SUM:
                return [route.units * max(0, step - route.release) for step in arrivals]
            case Measure.SAFE, Total.SUM:
                return [route.units if step <= deadline else 0 for step in arrivals]
            case Measure.ARRIVAL_COST, Total.SUM:
                return [route.units * by_step[int(step)] for step in arrivals]
            case Measure.PRICE, Total.SUM:
                late = {int(deadline)} if max(arrivals) > deadline else set()
                prices = [[cells.mean(objective.name, arc, t) for t in steps | late] for arc, steps in tries]
                return [route.units * math.fsum(map(pick, prices)) for pick in (min, max)]
            case Measure.RISK, Total.WORST if min(arrivals) > deadline:
                return [0.0]
            case Measure.RISK, Total.WORST:
                most = math.prod(max(cells.chance(a, t, route.units) for t in steps) for a, steps in tries)
                least = math.prod(min(cells.chance(a, t, found.demand[a, t]) for t in ts) for a, ts in tries)
                return [most, least if max(arrivals) <= deadline else 0.0]
        raise objective.unknown_to("the evaluator")

    ranges = [route_range(*item) for item in enumerate(routes)]
    lows, highs = [min(values) for values in ranges], [max(values) for values in ranges]
    if not objective.worst:
        return math.fsum(lows), math.fsum(highs)
    return (min(lows), min(highs)) if objective.maximised else (max(lows), max(highs))
