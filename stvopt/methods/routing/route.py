"""``route``: adaptive routing by any method, to one target or to several."""

import warnings
from collections.abc import Iterable, Mapping

import numpy as np

from stvopt.methods.routing.request import MAX_LABELS, Request, checked_request
from stvopt.methods.routing.result import RouteResult, RouteResults
from stvopt.methods.routing.solve import Answer, solve, solve_each, warm_up
from stvopt.network.instance import Instance
from stvopt.problems.routing import RoutingProblem
from stvopt.runtime.clock import Clock, OnProgress
from stvopt.runtime.errors import InputError, InputWarning
from stvopt.runtime.parallel import task_pool

_TOO_MANY_SHORT = 0.5


def route(
    instance: Instance,
    target: str | int | None = None,
    *,
    origin: str | int | None = None,
    step: int | None = None,
    method: str = "aleds2",
    weights: Mapping[str, float] | None = None,
    criteria: Iterable[str] | None = None,
    order: str = "sweep",
    tail: str = "commit",
    epsilon: float = 0.0,
    limits: Mapping[str, float] | None = None,
    max_labels: int = MAX_LABELS,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> RouteResult:
    """Find the best adaptive ways to ``target`` (default: the only sink), from every node and step.

    ``aleds2``, ``aleds1`` and the LP ``exact`` minimise the expected sum of criteria under ``weights``
    (default: time alone). ``apps`` minimises each of ``criteria`` (default: all) and ``elb`` one (default:
    time). ``aps`` gives the Pareto front of ``criteria``, and ``exact-front`` that of policies with one
    choice for each node and step, from one origin and within ``limits`` on the means.

    ``origin`` and ``step`` narrow the answer. ``order="scan-list"`` is the dissertation's slower order. With
    ``epsilon``, every exact point is within a factor 1 + epsilon of a returned one. From the last step on,
    APS follows one fixed route, or with ``tail="branch"`` goes on reacting to travel times. A front of more
    than ``max_labels`` is a `SizeLimitError`.
    """
    request = checked_request(
        instance,
        method,
        weights=weights,
        criteria=criteria,
        order=order,
        tail=tail,
        epsilon=epsilon,
        limits=limits,
        max_labels=max_labels,
    )
    problem = _posed(instance, target, origin, step, request)
    _warn_of_short_arcs(instance)
    return _result(problem, request, solve(problem, request, time_limit, progress))


def route_each(
    instance: Instance,
    targets: Iterable[str | int],
    *,
    origin: str | int | None = None,
    step: int | None = None,
    method: str = "aleds2",
    weights: Mapping[str, float] | None = None,
    criteria: Iterable[str] | None = None,
    order: str = "sweep",
    tail: str = "commit",
    epsilon: float = 0.0,
    limits: Mapping[str, float] | None = None,
    max_labels: int = MAX_LABELS,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: OnProgress | None = None,
) -> RouteResults:
    """`route` to each target, in ``jobs`` processes or on the Dask cluster at ``scheduler``.

    ``time_limit`` is for all targets together.
    """
    request = checked_request(
        instance,
        method,
        weights=weights,
        criteria=criteria,
        order=order,
        tail=tail,
        epsilon=epsilon,
        limits=limits,
        max_labels=max_labels,
    )
    listed = [targets] if isinstance(targets, str | int) else targets
    posed = (_posed(instance, target, origin, step, request) for target in listed)
    problems = list({problem.target: problem for problem in posed}.values())
    if not problems:
        raise InputError("there are no targets; name at least one.")
    _warn_of_short_arcs(instance)
    warm_up(request)
    clock = Clock(time_limit)
    with task_pool(jobs, scheduler) as pool:
        answers = solve_each(problems, request, pool, clock, progress)
    results = [_result(problem, request, answer) for problem, answer in zip(problems, answers, strict=True)]
    return RouteResults({result.target: result for result in results}, clock.elapsed)


def _posed(
    instance: Instance, target: str | int | None, origin: str | int | None, step: int | None, request: Request
) -> RoutingProblem:
    if request.method != "exact-front":
        return RoutingProblem.of(instance, target, origin, step)
    if origin is None:
        raise InputError("exact-front starts from one node; name it with --from (in Python, origin).")
    return RoutingProblem.of(instance, target, origin, 0 if step is None else step)


def _result(problem: RoutingProblem, request: Request, answer: Answer) -> RouteResult:
    status, labels, stopped, seconds = answer
    return RouteResult(
        status=status, seconds=seconds, stopped=stopped, _problem=problem, _request=request, _labels=labels
    )


def _warn_of_short_arcs(instance: Instance) -> None:
    if (share := instance._derived(_short_share)) > _TOO_MANY_SHORT:
        effect = "travellers meet later periods too late, and " * (instance.last_change > 0)
        message = (
            f"{share:.0%} of travel times are shorter than a step. They do not move the clock, so "
            f"{effect}arrival steps come out too early. Use shorter steps."
        )
        warnings.warn(message, InputWarning, stacklevel=3)


def _short_share(instance: Instance) -> float:
    """The chance of a time below one step, averaged over each arc's periods and then over the arcs."""
    time = instance.time
    if time.values.min() >= 1:
        return 0.0
    chances = np.add.reduceat(time.probs * (time.values < 1), time.period_ptr[time.arc_ptr[:-1]])
    return float((chances / np.diff(time.arc_ptr)).mean())
