"""Hands a checked routing request to its method."""

import functools
from contextlib import closing, suppress
from dataclasses import replace

from stvopt.methods.routing.found import Answer, Found, searched
from stvopt.methods.routing.request import Request, checked_request
from stvopt.network.builder import Builder
from stvopt.network.instance import Instance
from stvopt.problems.routing import RoutingProblem
from stvopt.problems.routing_aims import Aim
from stvopt.proofs.routing import no_route
from stvopt.results.proofs import CERTIFICATE
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, Progress
from stvopt.runtime.errors import InputError
from stvopt.runtime.parallel import Pool
from stvopt.runtime.stops import INTERRUPTED


def posed(
    instance: Instance, target: str | int | None, origin: str | int | None, step: int | None, request: Request
) -> RoutingProblem:
    if request.entry.one_trip:
        if origin is None:
            raise InputError(
                f"{request.method} starts from one node; name it with --from (in Python, origin)."
            )
        step = 0 if step is None else step
    problem = RoutingProblem.of(instance, target, origin, step)
    return problem if request.by is None else problem.with_deadline(request.by)


def solve(
    problem: RoutingProblem, request: Request, time_limit: float | None, progress: OnProgress | None
) -> Answer:
    warm_up(request)
    clock = Clock(time_limit)
    if not len(problem.asked_nodes):
        return Answer("infeasible", _unreachable(problem, request), clock.elapsed)
    try:
        found = request.entry.solve(problem, request, clock, progress)
    except (OutOfTime, KeyboardInterrupt) as ending:
        found = searched(None, ending, None)
    if found.labels is None or not found.labels.count(problem):
        return Answer("infeasible" if found.proof else "no-solution", found, clock.elapsed)
    return Answer("optimal" if found.proof and not request.epsilon else "feasible", found, clock.elapsed)


def _unreachable(problem: RoutingProblem, request: Request) -> Found:
    witness = no_route(problem, Aim.weighted(request.weights))
    return Found(None) if witness is None else Found(None, CERTIFICATE, witnesses=(witness,))


def solve_each(
    problems: list[RoutingProblem], request: Request, pool: Pool, clock: Clock, progress: OnProgress | None
) -> list[Answer]:
    """Solve problems that differ only in their target. Ctrl-C keeps those that are done."""
    # A sweep takes less time than sending the instance to a worker, so each worker gets one batch.
    size = -(-len(problems) // pool.width) if pool.width > 1 and request.entry.one_sweep else 1
    targets = [problem.target for problem in problems]
    batches = ((targets[first : first + size], clock.remaining) for first in range(0, len(targets), size))
    answers: dict[int, Answer] = {}
    work = functools.partial(_solve_batch, problems[0], request)
    with suppress(KeyboardInterrupt), closing(pool.completed(work, batches)) as finished:
        for _, batch in finished:
            answers |= batch
            if any(answer.found.stopped == INTERRUPTED for answer in batch.values()):
                break
            if progress is not None:
                progress(Progress(clock.elapsed, stage="Targets", fraction=len(answers) / len(targets)))
    unsolved = Answer("no-solution", Found(None, stopped=INTERRUPTED), 0.0)
    return [answers.get(target, unsolved) for target in targets]


def _solve_batch(
    model: RoutingProblem, request: Request, batch: tuple[list[int], float]
) -> dict[int, Answer]:
    targets, time_limit = batch
    warm_up(request)
    clock = Clock(time_limit)
    return {
        target: solve(replace(model, target=target), request, clock.remaining, None) for target in targets
    }


def warm_up(request: Request) -> None:
    """Solve a toy problem, so that neither ``seconds`` nor a time limit counts imports."""
    _solve_toy(request.method, request.order, request.by is not None)


@functools.cache
def _solve_toy(method: str, order: str, has_deadline: bool) -> None:
    builder = Builder()
    for time in (1, 2):
        builder.add_arc(0, 1, time, criteria={"cost": 3 - time})
    toy = builder.build()
    request = checked_request(toy, method, order=order, by=1 if has_deadline else None)
    if request.entry.solve(posed(toy, 1, 0, 0, request), request, Clock(), None).stopped == INTERRUPTED:
        raise KeyboardInterrupt
