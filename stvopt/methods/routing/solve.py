"""Hands a checked routing request to its solver."""

import functools
from contextlib import closing, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stvopt.methods.routing.request import FRONTS, Request, checked_request
from stvopt.network.builder import Builder
from stvopt.problems.routing import RoutingProblem, criteria_of
from stvopt.results.flow_result import Status
from stvopt.results.labels import Labels, LaneTable
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, Progress
from stvopt.runtime.parallel import Pool
from stvopt.runtime.stops import INTERRUPTED, TIME_LIMIT
from stvopt.solvers.routing.aps import Search
from stvopt.solvers.routing.scan_list import scan_list
from stvopt.solvers.routing.sweep import criterion_means, sweep


class Answer(NamedTuple):
    """A result without its instance, which a worker need not send back."""

    status: Status
    labels: Labels | None
    stopped: str | None
    seconds: float


def solve(
    problem: RoutingProblem, request: Request, time_limit: float | None, progress: OnProgress | None
) -> Answer:
    warm_up(request)
    clock = Clock(time_limit)
    labels: Labels | None
    ending: BaseException | None
    try:
        labels, ending = (
            _labels(problem, request, clock, progress) if len(problem.asked_nodes) else (None, None)
        )
    except (OutOfTime, KeyboardInterrupt) as error:
        labels, ending = None, error
    found = labels is not None and labels.count(problem) > 0
    if ending is None:
        status: Status = "infeasible" if not found else "feasible" if request.epsilon else "optimal"
        return Answer(status, labels, None, clock.elapsed)
    stopped = TIME_LIMIT if isinstance(ending, OutOfTime) else INTERRUPTED
    return Answer("feasible" if found else "no-solution", labels, stopped, clock.elapsed)


def solve_each(
    problems: list[RoutingProblem], request: Request, pool: Pool, clock: Clock, progress: OnProgress | None
) -> list[Answer]:
    """Solve problems that differ only in their target. Ctrl-C keeps those that are done."""
    # A sweep takes less time than sending the instance to a worker, so each worker gets one batch.
    is_quick = pool.width > 1 and request.method not in (*FRONTS, "exact")
    size = -(-len(problems) // pool.width) if is_quick else 1
    targets = [problem.target for problem in problems]
    batches = ((targets[first : first + size], clock.remaining) for first in range(0, len(targets), size))
    answers: dict[int, Answer] = {}
    work = functools.partial(_solve_batch, problems[0], request)
    with suppress(KeyboardInterrupt), closing(pool.completed(work, batches)) as finished:
        for _, batch in finished:
            answers |= batch
            if any(answer.stopped == INTERRUPTED for answer in batch.values()):
                break
            if progress is not None:
                progress(Progress(clock.elapsed, stage="Targets", fraction=len(answers) / len(targets)))
    return [answers.get(target, Answer("no-solution", None, INTERRUPTED, 0.0)) for target in targets]


def _solve_batch(
    model: RoutingProblem, request: Request, batch: tuple[list[int], float]
) -> dict[int, Answer]:
    targets, time_limit = batch
    warm_up(request)
    clock = Clock(time_limit)
    return {
        target: solve(replace(model, target=target), request, clock.remaining, None) for target in targets
    }


def _labels(
    problem: RoutingProblem, request: Request, clock: Clock, progress: OnProgress | None
) -> tuple[Labels, BaseException | None]:
    if request.method == "aps":
        commit = request.tail == "commit"
        return Search(problem, request.criteria, commit, request.epsilon, request.max_labels, clock).run(
            progress
        )
    if request.method == "exact":
        from stvopt.methods.routing.exact import solve_lp

        return solve_lp(problem, request.weights, clock, progress), None
    if request.method == "exact-front":
        from stvopt.methods.routing.exact import FrontSweep

        return FrontSweep(problem, request.criteria, request.limits, request.epsilon, clock).run(progress)
    return _lanes(problem, request, clock), None


def _lanes(problem: RoutingProblem, request: Request, clock: Clock) -> LaneTable:
    lanes = [{name: 1.0} for name in request.criteria] or [dict(request.weights)]
    mix = np.array([[lane.get(name, 0.0) for name in criteria_of(problem.instance)] for lane in lanes])
    keep_means = request.method == "aleds1"
    if request.order == "sweep":
        value, choice = sweep(problem, mix, clock)
        return LaneTable(
            value, choice, request.criteria, criterion_means(problem, choice[:, :, 0]) if keep_means else None
        )
    value, choice = scan_list(problem, mix, keep_means, clock)
    if keep_means:
        return LaneTable(value[:, :, :1], choice[:, :, :1], means=value[:, :, 1:])
    return LaneTable(value, choice, request.criteria)


def warm_up(request: Request) -> None:
    """Solve a toy problem, so that neither ``seconds`` nor a time limit counts imports and compilation."""
    _solve_toy(request.method, request.order, len(request.criteria) > 2)


@functools.cache
def _solve_toy(method: str, order: str, many_criteria: bool) -> None:
    builder = Builder()
    for time in (1, 2):
        criteria = dict.fromkeys(("a", "b")[: 1 + many_criteria], 3 - time)
        builder.add_arc(0, 1, time, criteria=criteria)
    toy = builder.build()
    _, ending = _labels(
        RoutingProblem.of(toy, 1, 0, 0), checked_request(toy, method, order=order), Clock(), None
    )
    if ending is not None:
        raise ending
