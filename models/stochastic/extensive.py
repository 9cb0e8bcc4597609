"""The extensive form: one plan, chosen before the state is known, played out in every scenario.

- ``routes``: the candidate `Route` with each number. ``scenarios``: each scenario's probability and draws.
- ``units[route]``: whole units on the route, shared by all scenarios. ``ships[node, step]``: the supply.
  ``shelters[node]``: a shelter's limit.
- ``scenario[s]``: a block for each scenario; see `extensive_queues` and `extensive_safety`.
- ``objective``, in the objective's own units.

The model may serve a queue in any order, and averages over the draws that a scenario leaves open. So its
optimum is a bound; evaluate the plan for its value.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from stvopt.expansion.stochastic import states
from stvopt.expansion.stochastic.problem import stochastic_problem
from stvopt.expansion.stochastic.route_space import Choice, RouteSpace
from stvopt.expansion.stochastic.scenarios import Scenario, partition
from stvopt.models.backend.algebra import total, weighted
from stvopt.models.backend.plans import attach_reader
from stvopt.models.flows.conservation import add_rows, add_variables
from stvopt.models.stochastic.extensive_queues import queue_objective
from stvopt.models.stochastic.extensive_safety import safety_objective
from stvopt.network.fields import as_whole
from stvopt.network.instance import Instance
from stvopt.problems.objectives import (
    TOTAL_TIME,
    Late,
)
from stvopt.problems.requirements import require_flow
from stvopt.results.plan import Plan
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import InputError, SizeLimitError
from stvopt.runtime.limits import current_cell_limit

_CELLS_PER_LEG = 100


def extensive_model(
    instance: Instance, objective: str = TOTAL_TIME, *, max_states: int = 64, max_routes: int = 1000
) -> pyo.ConcreteModel:
    """The MILP for the best single plan under random times and capacities. It needs a deadline.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    objective
        A built-in objective other than total-risk, or a criterion.
    max_states
        Where the states that matter are more, each scenario holds several of them, and the model is weaker
        but still a bound.
    max_routes
        The model has a variable for every route, and refuses more than this many.

    Returns
    -------
    ConcreteModel
        The unsolved model. After a solve, `plan_from` reads its plan.

    Examples
    --------
    >>> round(stvopt.models.solve(stvopt.models.extensive_model(stvopt.read("queue"))).value, 3)
    22.0
    """
    if require_flow(instance, objective).late is Late.UNDEFINED:
        raise InputError(f"{objective} has no states to play out; use total_risk_model.")
    if instance.deadline is None:
        raise InputError("the model needs a deadline, as its horizon; use instance.replace(deadline=STEP).")
    max_states, max_routes = as_whole(max_states, "max_states", 1), as_whole(max_routes, "max_routes", 1)
    space, routes = RouteSpace(stochastic_problem(instance, objective)), dict[Choice, int]()
    if reason := space.problem.why_stranded:
        raise InputError(f"no plan is valid: {reason}")
    for entry, supply in enumerate(instance.supply):
        before = len(routes)
        for searched, (_, choice) in enumerate(space.search(entry, lambda _: 0.0)):
            if choice is not None:
                routes[choice] = supply.units
            if len(routes) > max_routes or searched > 20 * max_routes:
                raise SizeLimitError(
                    f"there are more than {max_routes:,} routes. Raise max_routes, use an earlier deadline, "
                    'or call stvopt.flow(method="exact"), which leaves out routes that cannot be optimal.'
                )
        if len(routes) == before:
            raise InputError(
                f"no plan is valid: the supply at node {supply.node!r} can reach no shelter with room."
            )
    scenarios = partition(space, routes, max_states, current_cell_limit() / _CELLS_PER_LEG, Clock())
    if not scenarios:
        raise SizeLimitError(
            "the draws on cycles that can take no time must all be told apart, and make too many scenarios. "
            "Use an earlier deadline, or raise the limit with stvopt.cell_limit."
        )
    return build(space, list(routes), scenarios, Clock())


def build(space: RouteSpace, choices: Sequence[Choice], scenarios: list[Scenario], clock: Clock) -> Any:
    problem, supply = space.problem, space.problem.instance.supply
    with PauseGC():
        model = pyo.ConcreteModel(name="stvopt")
        model.routes = tuple(space.route(choice, supply[choice.entry].units) for choice in choices)
        model.scenarios = tuple(
            (item.probability, states.describe(problem, item.scenario_set)) for item in scenarios
        )
        tops, numbers = [route.units for route in model.routes], [*range(len(choices))]
        units = add_variables(
            model, "units", "Units on a route", numbers, tops, pyo.NonNegativeIntegers, clock
        )
        rows = (
            total(units[route] for route in numbers if choices[route].entry == entry) == amount
            for entry, (_, _, amount) in enumerate(supply)
        )
        add_rows(model, "ships", "Each supply is shipped", [entry[:2] for entry in supply], rows, clock)
        _add_shelters(model, space, choices, clock)
        model.scenario = pyo.Block(range(len(scenarios)), doc="What becomes of the units in a scenario")
        goal = (safety_objective if problem.objective.at_risk else queue_objective)(
            model, space, choices, scenarios, clock
        )
        sense = pyo.maximize if problem.objective.maximised else pyo.minimize
        model.objective = pyo.Objective(expr=goal, sense=sense, doc=f"The plan's {problem.objective.name}")
    attach_reader(model, partial(_read_plan, space, choices))
    return model


def _add_shelters(model: Any, space: RouteSpace, choices: Sequence[Choice], clock: Clock) -> None:
    problem, ending = space.problem, defaultdict[int, list[Any]](list)
    for route, choice in enumerate(choices):
        if math.isfinite(problem.limits[sink := space.end(choice.entry, choice.arcs)]):
            ending[sink].append(model.units[route])
    if ending:
        rows = (total(units) <= problem.limits[sink] for sink, units in ending.items())
        names = [problem.instance.nodes[sink] for sink in ending]
        add_rows(model, "shelters", "No more routes end at a shelter than it takes", names, rows, clock)


def loads(model: Any) -> dict[int, int]:
    """The units on each route that a solved model uses."""
    return {route: whole for route, units in model.units.items() if (whole := round(units.value or 0))}


def _read_plan(space: RouteSpace, choices: Sequence[Choice], model: Any) -> Plan:
    units = loads(model)
    whole = all(math.isclose(units.get(r, 0), v.value or 0, abs_tol=1e-5) for r, v in model.units.items())
    if not whole or sum(units.values()) != space.problem.instance.total_units:
        raise InputError("the model's variables do not ship the supply; solve it and load the solution.")
    return Plan(space.route(choices[route], amount) for route, amount in units.items())


def exclude(model: Any, units: Mapping[int, int]) -> None:
    """Forbid one assignment of units to routes: some route that it uses must carry fewer."""
    if model.component("fewer") is None:
        model.fewer = pyo.VarList(domain=pyo.Binary, doc="1 if a route has fewer units than an excluded plan")
        model.differs = pyo.ConstraintList(doc="The plan is not one that was excluded")
    flags = [model.fewer.add() for _ in units]
    for flag, (route, amount) in zip(flags, units.items(), strict=True):
        top = model.units[route].ub
        model.differs.add(weighted([1, top - amount + 1], [model.units[route], flag]) <= top)
    model.differs.add(total(flags) >= 1)
