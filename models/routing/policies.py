"""Time-expanded models of adaptive routing. The last step stands for itself and every later one.

Each is a ``ConcreteModel`` over the cells (node, step) that a traveller can come to, with these components:

- ``use[arc, step]``: the expected number of times that the arc is entered in that step.
- ``balance[node, step]``: a cell is left as often as it is reached or set out from.
- ``mean[criterion]``: an expression for the criterion's expected total.
- ``objective``.
"""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from stvopt.models.routing.conservation import Occupancy
from stvopt.models.routing.one_choice import one_choice
from stvopt.network.instance import Instance
from stvopt.problems.routing import (
    TIME,
    RoutingProblem,
    checked_amounts,
    checked_criteria,
    checked_weights,
)
from stvopt.results.labels import policy_of
from stvopt.results.policy import Policy
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import InputError


def disutility_model(
    instance: Instance,
    target: str | int | None = None,
    *,
    origin: str | int | None = None,
    step: int | None = None,
    weights: Mapping[str, float] | None = None,
) -> pyo.ConcreteModel:
    """The LP for the least expected disutility, whose optimum ALEDS attains.

    One traveller sets out from ``origin`` at ``step`` (default 0). Without an origin, one sets out from every
    node and step, and the objective is the sum of all labels. ``weights`` default to time alone.
    """
    problem = RoutingProblem.of(instance, target, origin, 0 if origin is not None and step is None else step)
    checked = checked_weights(instance, weights)
    return Occupancy(_with_route(problem), problem.asked_cells(), Clock()).minimising(checked)


def one_choice_model(
    instance: Instance,
    target: str | int | None = None,
    *,
    origin: str | int,
    step: int = 0,
    criterion: str = TIME,
    limits: Mapping[str, float] | None = None,
) -> pyo.ConcreteModel:
    """The MILP for the least mean of ``criterion`` with one choice for each node and step.

    The binary ``choose[arc, step]`` picks an arc, ``one_choice[node, step]`` picks just one, and
    ``only_chosen[arc, step]`` bars the others. ``limit[name]`` keeps ``mean[name]`` within ``limits[name]``.
    """
    problem = RoutingProblem.of(instance, target, origin, step)
    (name,) = checked_criteria(instance, [criterion])
    checked = checked_amounts(instance, limits, "limit") if limits else {}
    return one_choice(_with_route(problem), name, checked, Clock()).model


def policy_from(model: Any) -> Policy:
    """The policy that a solved routing model holds."""
    occupancy = getattr(model, "_occupancy", None)
    if occupancy is None:
        raise InputError(
            "this is no routing model of stvopt; build one with disutility_model or one_choice_model."
        )
    return policy_of(occupancy().problem, occupancy().choices(model))


def _with_route(problem: RoutingProblem) -> RoutingProblem:
    if problem.origin is not None and not problem.connected[problem.origin]:
        origin, target = (problem.instance.nodes[node] for node in (problem.origin, problem.target))
        raise InputError(f"no route leads from node {origin!r} to node {target!r}; choose another origin.")
    return problem
