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
from stvopt.models.routing.one_choice import in_advance, one_choice
from stvopt.network.fields import as_whole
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

    Parameters
    ----------
    instance
        The network.
    target
        The node to reach, by default the only sink.
    origin, step
        One traveller sets out from ``origin`` at ``step`` (default 0). Without an origin, one sets out from
        every node and step, and the objective is the sum of all labels.
    weights
        The weight of each criterion. The default is time alone.

    Returns
    -------
    ConcreteModel
        The unsolved model. After a solve, `policy_from` reads its policy.

    Examples
    --------
    >>> model = stvopt.models.disutility_model(stvopt.read("three-node"), origin=1)
    >>> round(stvopt.models.solve(model).value, 3)
    6.14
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

    Parameters
    ----------
    instance
        The network.
    target
        The node to reach, by default the only sink.
    origin, step
        Where and when the trip starts.
    criterion, limits
        The criterion to minimise, and the most that each criterion's mean may be.

    Returns
    -------
    ConcreteModel
        The unsolved model. After a solve, `policy_from` reads its policy.

    Examples
    --------
    >>> model = stvopt.models.one_choice_model(stvopt.read("three-node"), origin=1, criterion="cost")
    >>> round(stvopt.models.solve(model).value, 3)
    8.42
    """
    problem = RoutingProblem.of(instance, target, origin, step)
    (name,) = checked_criteria(instance, [criterion])
    checked = checked_amounts(instance, limits, "limit") if limits else {}
    return one_choice(_with_route(problem), {name: 1.0}, checked, Clock()).model


def on_time_model(
    instance: Instance, target: str | int | None = None, *, origin: str | int, step: int = 0, by: int
) -> pyo.ConcreteModel:
    """The LP for the best chance of arriving by a step, whose optimum ``on-time`` attains.

    Parameters
    ----------
    instance
        The network.
    target
        The node to reach, by default the only sink.
    origin, step
        Where and when the trip starts.
    by
        The last step in which an arrival is in time.

    Returns
    -------
    ConcreteModel
        The unsolved model. After a solve, `policy_from` reads its policy.

    Examples
    --------
    >>> model = stvopt.models.on_time_model(stvopt.read("five-node"), origin=1, by=3)
    >>> round(stvopt.models.solve(model).value, 3)
    0.8
    """
    deadline = as_whole(by, "the step to arrive by")
    problem = _with_route(RoutingProblem.of(instance, target, origin, step).with_deadline(deadline))
    return Occupancy(problem, problem.asked_cells(), Clock()).arriving_by(deadline)


def fixed_path_model(
    instance: Instance,
    target: str | int | None = None,
    *,
    origin: str | int,
    step: int = 0,
    weights: Mapping[str, float] | None = None,
) -> pyo.ConcreteModel:
    """The MILP for the best path that is chosen in advance and comes to no node twice.

    It is `one_choice_model` with the binary ``take[arc]``, to which ``in_advance[arc, step]`` ties the choice
    of every step. Where a lap pays, ``fixed-path`` finds a better path than this.

    Parameters
    ----------
    instance
        The network.
    target
        The node to reach, by default the only sink.
    origin, step
        Where and when the trip starts.
    weights
        The weight of each criterion. The default is time alone.

    Returns
    -------
    ConcreteModel
        The unsolved model. After a solve, `policy_from` reads the path as a policy.

    Examples
    --------
    >>> model = stvopt.models.fixed_path_model(stvopt.read("five-node"), origin=1, weights={"cost": 1})
    >>> round(stvopt.models.solve(model).value, 3)
    10.2
    """
    problem = _with_route(RoutingProblem.of(instance, target, origin, step))
    return in_advance(problem, checked_weights(instance, weights), Clock()).model


def policy_from(model: Any) -> Policy:
    """The policy that a solved routing model holds.

    Parameters
    ----------
    model
        A solved routing model, such as `disutility_model`.

    Returns
    -------
    Policy
        The arc to take, by node and step.

    Examples
    --------
    >>> model = stvopt.models.disutility_model(stvopt.read("three-node"))
    >>> solution = stvopt.models.solve(model)
    >>> stvopt.models.policy_from(model).target
    '3'
    """
    occupancy = getattr(model, "_occupancy", None)
    if occupancy is None:
        raise InputError(
            "this is no routing model of stvopt; build one with disutility_model or one_choice_model."
        )
    return policy_of(occupancy.value.problem, occupancy.value.choices(model))


def _with_route(problem: RoutingProblem) -> RoutingProblem:
    if problem.origin is not None and not problem.connected[problem.origin]:
        origin, target = (problem.instance.nodes[node] for node in (problem.origin, problem.target))
        raise InputError(f"no route leads from node {origin!r} to node {target!r}; choose another origin.")
    return problem
