"""``route``: adaptive routing by any method, to one target or to several."""

import warnings
from collections.abc import Iterable, Mapping

import numpy as np

from stvopt.io.text import PathLike
from stvopt.methods.certificates import save_certificate
from stvopt.methods.routing.found import Answer, why_no_certificate
from stvopt.methods.routing.request import MAX_LABELS, Request, checked_request
from stvopt.methods.routing.result import RouteResult, RouteResults
from stvopt.methods.routing.solve import posed, solve, solve_each, warm_up
from stvopt.network.instance import Instance
from stvopt.problems.routing import RoutingProblem, criteria_of
from stvopt.problems.routing_aims import Penalty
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
    by: int | str | None = None,
    penalty: Penalty | None = None,
    certificate: PathLike | None = None,
) -> RouteResult:
    """Find the best adaptive ways to a target, from every node and step.

    Parameters
    ----------
    instance
        The network.
    target
        The node to reach, by default the only sink.
    origin, step
        These narrow the answer.
    method
        ``aleds2``, ``aleds1`` and the LP ``exact`` minimise the expected sum of criteria under ``weights``.
        ``apps`` minimises each of ``criteria``, and ``elb`` one. ``aps`` gives the Pareto front of
        ``criteria``. ``on-time`` maximises the chance of arriving ``by`` a step. From one origin, ``hull``
        gives the corners of the front's convex hull, ``exact-front`` the front of policies with one choice
        for each node and step, and ``fixed-path`` the best path under ``weights`` that is chosen in advance.
    weights
        The weight of each criterion. The default is time alone.
    criteria
        The default is all, or time for ``elb``.
    order
        "sweep", or "scan-list", the dissertation's slower order.
    tail
        From the last step on, APS follows one fixed route, or with "branch" goes on reacting to travel times.
    epsilon
        Every exact point is within a factor 1 + epsilon of a returned one; for ``hull``, of a mix of them.
    limits
        For ``exact-front``, the most that each criterion's mean may be.
    max_labels
        A larger front is a `SizeLimitError`. ``fixed-path`` stops after so many partial paths.
    time_limit
        In seconds. The default is no limit.
    progress
        Called with a `Progress` as the work goes on.
    by
        For ``on-time``, the last step in which an arrival is in time, or a time such as ``"65min"``.
    penalty
        For ALEDS, a function from the step of arrival to a cost that is not negative. Its expected value is
        added to the weighted criteria; with ``weights={}`` it counts alone.
    certificate
        A file for the proof of the labels, which `check` verifies. Where there is none, a warning says why.

    Returns
    -------
    RouteResult
        The labels by node and step, and the policies that attain them.

    Examples
    --------
    >>> result = stvopt.route(stvopt.read("three-node"), origin=1, step=0)
    >>> round(result.hyperpath().values["time"], 3)
    6.14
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
        by=by,
        penalty=penalty,
    )
    problem = posed(instance, target, origin, step, request)
    _warn_of_short_arcs(instance)
    result = _result(problem, request, solve(problem, request, time_limit, progress))
    save_certificate(result, instance, certificate, why_no_certificate(result._found))
    return result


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
    by: int | str | None = None,
) -> RouteResults:
    """`route` to each of several targets.

    Parameters
    ----------
    instance
        The network.
    targets
        The nodes to reach.
    origin, step, method, weights, criteria, order, tail, epsilon, limits, max_labels, by
        As in `route`.
    time_limit
        The seconds for all targets together.
    jobs, scheduler
        Work in ``jobs`` processes, or on the Dask cluster at the address ``scheduler``.
    progress
        Called with a `Progress` as the work goes on.

    Returns
    -------
    RouteResults
        The result of `route` for each target, by its id, in ``results``.

    Examples
    --------
    >>> list(stvopt.route_each(stvopt.read("three-node"), [2, 3]).results)
    ['2', '3']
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
        by=by,
    )
    listed = [targets] if isinstance(targets, str | int) else targets
    each = (posed(instance, target, origin, step, request) for target in listed)
    problems = list({problem.target: problem for problem in each}.values())
    if not problems:
        raise InputError("there are no targets; name at least one.")
    _warn_of_short_arcs(instance)
    warm_up(request)
    clock = Clock(time_limit)
    with task_pool(jobs, scheduler) as pool:
        answers = solve_each(problems, request, pool, clock, progress)
    results = [_result(problem, request, answer) for problem, answer in zip(problems, answers, strict=True)]
    return RouteResults({result.target: result for result in results}, clock.elapsed)


def _result(problem: RoutingProblem, request: Request, answer: Answer) -> RouteResult:
    status, found, seconds = answer
    return RouteResult(
        status=status,
        seconds=seconds,
        stopped=found.stopped,
        _problem=problem.until(found.last),
        _request=request,
        _found=found,
    )


def _warn_of_short_arcs(instance: Instance) -> None:
    """Only periods depend on the clock here. Chances and spreads measure their own rounding."""
    if not any(table.last_change for table in criteria_of(instance).values()):
        return
    if (share := instance._derived(_short_share)) > _TOO_MANY_SHORT:
        message = (
            f"{share:.0%} of travel times are shorter than a step. They do not move the clock, so "
            "travellers meet later periods too late. Use shorter steps."
        )
        warnings.warn(message, InputWarning, stacklevel=3)


def _short_share(instance: Instance) -> float:
    """The chance of a time between 0 and 1, averaged over each arc's periods and then over the arcs."""
    time = instance.time
    if time.values.min() >= 1:
        return 0.0
    lost = np.where((time.values > 0) & (time.values < 1), time.probs, 0)
    return float((np.add.reduceat(lost, time.period_ptr[time.arc_ptr[:-1]]) / np.diff(time.arc_ptr)).mean())
