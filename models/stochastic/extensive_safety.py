"""The scenarios of the extensive form for safety, which differ only in travel times.

The model has ``used[route]``, ``marks[route]``, ``safety`` and ``worst[route]``: safety is at most the mean
chance of every route that carries a unit. Each block has:

- ``alive[route, leg, step]``: the chance that the route is at this cell and that all its cells so far hold.
- ``over[arc, step, load, route]``, set by ``loaded``: 1 if the cell's load is at least ``load``. It counts
  the routes that are surely there (``route`` is -1), and one more that may be.
- ``holds[route, leg, step, load]``: such a load multiplies the chance by P(capacity >= load).
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from stvopt.expansion.stochastic.route_space import Choice, RouteSpace
from stvopt.expansion.stochastic.scenarios import Scenario
from stvopt.models.backend.algebra import Terms, linear
from stvopt.models.flows.conservation import add_rows, add_variables
from stvopt.runtime.clock import Clock

_SURELY_THERE = -1


def safety_objective(
    model: Any, space: RouteSpace, choices: Sequence[Choice], scenarios: list[Scenario], clock: Clock
) -> Any:
    """Fill the model's blocks, and return its safety."""
    routes, ones = [*range(len(choices))], [1] * len(choices)
    used = add_variables(model, "used", "1 if the route carries a unit", routes, ones, pyo.Binary, clock)
    rows = (linear([(1, model.units[r]), (-model.units[r].ub, used[r])]) <= 0 for r in routes)
    add_rows(model, "marks", "A route that carries a unit is used", routes, rows, clock)
    model.safety = pyo.Var(bounds=(0, 1), doc="The least chance of any used route")
    safe: list[Terms] = [[] for _ in routes]
    for block, scenario in zip(model.scenario.values(), scenarios, strict=True):
        for route, chance, alive in _play(block, model, space, choices, scenario, clock):
            safe[route].append((-scenario.probability * chance, alive))
    rows = (linear([(1, model.safety), (1, used[r]), *safe[r]]) <= 1 for r in routes)
    add_rows(model, "worst", "Safety is at most the chance of each used route", routes, rows, clock)
    return model.safety


def _play(
    block: Any, model: Any, space: RouteSpace, choices: Sequence[Choice], scenario: Scenario, clock: Clock
) -> list[tuple[int, float, Any]]:
    """Write one block; return the terms of each route's chance, as (route, factor, variable)."""
    problem, safe = space.problem, []
    keys = [(*leg, visit.step) for visit in scenario.visits for leg in visit.legs]
    doc = "The chance of being at a cell, with every cell so far holding"
    add_variables(block, "alive", doc, keys, [1] * len(keys), pyo.NonNegativeReals, clock)
    block.over = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False, doc="1 if the cell has at least this load")
    coming: defaultdict[tuple[int, int, int], Terms] = defaultdict(list)
    sure, loaded, holds = set(), {}, {}

    def reach(route: int, leg: int, step: int, chance: float, alive: Any, surely: bool) -> None:
        if leg == len(choices[route].arcs):
            safe.append((route, chance if step <= problem.deadline else 0.0, alive))
        elif (ready := space.ready(choices[route], leg, step)) is not None:
            coming[route, leg, ready].append((chance, alive))
            if surely:
                sure.add((route, leg, ready))

    for route, choice in enumerate(choices):
        reach(route, 0, int(problem.releases[choice.entry]), 1.0, model.used[route], True)
    # With times of 0, a route has several legs in one step.
    for step, leg, route, times in sorted(
        (v.step, leg, r, v.times) for v in scenario.visits for r, leg in v.legs
    ):
        for time, chance in times:
            key = route, leg, step
            reach(route, leg + 1, step + time, chance, block.alive[key], key in sure and len(times) == 1)
    for step, arc, legs, demand, rooms, _, _ in scenario.visits:
        clock.check()
        there = [route for route, leg in legs if (route, leg, step) in sure]
        loads = sorted({1, *(room + 1 for room, _ in rooms if room < demand)})
        fits = {load: sum(p for room, p in rooms if room >= load) for load in loads}
        falls = {load: sum(p for room, p in rooms if 1 <= room < load) for load in loads}
        for route, leg in legs:
            key = route, leg, step
            extra = _SURELY_THERE if key in sure else route
            for load in loads:
                terms = [(1.0, block.alive[key]), *((-fits[load] * p, alive) for p, alive in coming[key])]
                if load > 1:
                    level = problem.instance.arcs[arc], step, load, extra
                    terms.append((falls[load], block.over[level]))
                    if level not in loaded:
                        carried = [(1, model.units[r]) for r in sorted({*there, route})]
                        loaded[level] = linear([*carried, (load - 1 - demand, block.over[level])]) <= load - 1
                holds[*key, load] = linear(terms) <= falls[load]
    add_rows(
        block, "loaded", "A load below the level, unless it is marked", [*loaded], loaded.values(), clock
    )
    add_rows(block, "holds", "A cell holds its load with its own chance", [*holds], holds.values(), clock)
    return safe
