"""``bound``: what could be achieved by someone who knew the state, and what no plan can beat."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from stvopt.expansion.stochastic import states
from stvopt.expansion.stochastic.problem import StochasticProblem, stochastic_problem
from stvopt.io.text import PathLike
from stvopt.methods.certificates import save_certificate
from stvopt.methods.registry import Job, best_known
from stvopt.methods.stochastic.auto import search
from stvopt.methods.stochastic.direct import direct_plan
from stvopt.methods.stochastic.horizon import with_horizon
from stvopt.methods.stochastic.improve import Improver
from stvopt.methods.stochastic.incumbent import Incumbent
from stvopt.methods.stochastic.state_optimum import INFEASIBLE, OPTIMAL
from stvopt.methods.stochastic.wait_and_see import Leaf, StateTree, sample_states
from stvopt.network.fields import as_whole
from stvopt.network.instance import Instance
from stvopt.problems.objectives import TOTAL_TIME
from stvopt.problems.requirements import is_fixed, require_flow
from stvopt.results.bound_result import BoundResult, Realization
from stvopt.results.flow_result import FlowResult
from stvopt.runtime.clock import Clock, OnProgress, Progress
from stvopt.runtime.parallel import check_workers, task_pool
from stvopt.runtime.stops import INTERRUPTED, TIME_LIMIT, despite_ctrl_c
from stvopt.solvers.bounds.lagrangian import LagrangianRelaxation

SECONDS, SAMPLES, MAX_STATES = 60.0, 200, 2000
# Beside the no-queue benchmark the proved bound is an aside, and its ascent ends early.
_ROUGH = 0.1
_NO_EXPECTATION = "in some states not everyone can be safe without queueing, so there is no expectation."


def bound(
    instance: Instance,
    objective: str = TOTAL_TIME,
    *,
    no_queue: bool = False,
    samples: int = SAMPLES,
    max_states: int = MAX_STATES,
    seed: int = 0,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: OnProgress | None = None,
    certificate: PathLike | None = None,
) -> BoundResult:
    """The wait-and-see bound: the expectation of each state's optimum, which no single plan can beat.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    objective
        The name of an objective, or of one of the instance's criteria.
    no_queue
        Forbid queues and lateness, as the dissertation's Table 5.7 does. That gives no bound.
    samples, max_states
        States are enumerated if ``max_states`` scenario sets cover all; otherwise ``samples`` are drawn.
    seed
        Fixes the sampled states.
    time_limit
        In seconds, by default 60. A state that it cuts short contributes its dual bound.
    jobs, scheduler
        Work in ``jobs`` processes, or on the Dask cluster at the address ``scheduler``.
    progress
        Called with a `Progress` as the work goes on.
    certificate
        A file to write the witness of ``proved_bound`` to, for `check`.

    Returns
    -------
    BoundResult
        The optimum of each state, their expectation ``bound``, and a ``proved_bound`` that is never sampled.

    Examples
    --------
    >>> round(stvopt.bound(stvopt.read("fairness-trap"), "expected-flow").bound, 3)
    1.664
    """
    require_flow(instance, objective)
    check_workers(jobs, scheduler)
    samples, seed = as_whole(samples, "the number of samples", 2), as_whole(seed, "the seed")
    max_states = as_whole(max_states, "the most states to enumerate", 1)
    clock = Clock(SECONDS if time_limit is None else time_limit)
    solve = (
        _one_state
        if is_fixed(instance, objective)
        else partial(
            _over_states, no_queue=no_queue, samples=samples, max_states=max_states, workers=(jobs, scheduler)
        )
    )
    result = replace(
        solve(instance, objective, clock, seed, progress),
        seconds=clock.elapsed,
        step_seconds=instance.step_seconds,
    )
    save_certificate(result, instance, certificate)
    return result


def _over_states(
    instance: Instance,
    objective: str,
    clock: Clock,
    seed: int,
    progress: OnProgress | None,
    *,
    no_queue: bool,
    samples: int,
    max_states: int,
    workers: tuple[int, str | None],
) -> BoundResult:
    problem = stochastic_problem(with_horizon(instance, clock), objective)
    if isinstance(none := direct_plan(problem), FlowResult):
        rows = (Realization(1.0, None, INFEASIBLE),)
        return BoundResult(
            objective=objective,
            realizations=rows,
            reason=none.reason,
            proof=none.proof,
            _witness=none._witness,
        )
    proved, is_bound = Incumbent(instance, problem, clock, seed), problem.loses or not no_queue
    relaxation = LagrangianRelaxation(problem) if is_bound else LagrangianRelaxation(problem, _ROUGH)
    tree = StateTree(problem if is_bound else stochastic_problem(problem.instance, objective, queueing=False))
    if Improver(proved, relaxation, plans=False, states=False).work(clock.part(0.2)) == INTERRUPTED:
        tree.stopped = INTERRUPTED

    def report(stage: str, fraction: float) -> None:
        if progress is not None:
            progress(Progress(clock.elapsed, None, proved.bound_value, stage, min(1.0, fraction)))

    draws = states.draws_that_matter(tree.problem, max_states)
    drawn: list[Leaf] = []
    with task_pool(*workers) as pool:
        tree.grow(
            pool, clock.part(0.5 if draws is None else 1), max_states, partial(report, "Solving states")
        )
        stopped = tree.stopped
        if draws is None and stopped != INTERRUPTED and not tree.finished:
            drawn, stopped = sample_states(
                tree.problem, samples, seed, pool, clock, partial(report, "Sampling states")
            )

    def summed_up() -> BoundResult:
        sampled = len(drawn) >= 2
        leaves = drawn if sampled else tree.leaves if draws is None else tree.single_states(draws)
        realizations = tuple(_realization(problem, leaf, instance.deadline is None) for leaf in leaves)
        limits = (row.status for row in realizations if row.status not in (OPTIMAL, INFEASIBLE))
        if is_bound:
            proved.raise_bound(tree.cost, tree.proof)
        result = BoundResult(
            objective=objective,
            realizations=realizations,
            is_bound=is_bound,
            sampled=sampled,
            proved_bound=proved.bound_value,
            proof=proved.proof,
            _witness=proved.witness,
            seed=seed if sampled else None,
            stopped=stopped or next(limits, None),
            reason=_NO_EXPECTATION if any(row.value is None for row in realizations) else None,
        )
        return _with_error(result) if sampled else result

    return despite_ctrl_c(summed_up)


def _realization(problem: StochasticProblem, leaf: Leaf, open_ended: bool) -> Realization:
    cost, status = leaf.cost, leaf.status
    if open_ended and cost > problem.deadline:
        cost, status = problem.deadline + 1.0, "horizon"
    value = None if status == INFEASIBLE else problem.value(cost)
    return Realization(leaf.probability, value, status, tuple(states.describe(problem, leaf.scenario_set)))


def _with_error(result: BoundResult) -> BoundResult:
    from scipy.special import stdtrit

    if (mean := result.bound) is None:
        return result
    values, count = np.array([row.value for row in result.realizations]), result.states
    # An outcome too rare to have been drawn can still move the mean, so an estimate never claims no error.
    unseen = (np.ptp(values) or abs(mean) or 1.0) / count
    stderr = float(max(values.std(ddof=1) / math.sqrt(count), unseen))
    half = float(stdtrit(count - 1, 0.975)) * stderr
    return replace(result, stderr=stderr, interval=(mean - half, mean + half))


def _one_state(
    instance: Instance, objective: str, clock: Clock, seed: int, progress: OnProgress | None
) -> BoundResult:
    """Where a valid plan never queues, the bound is that of the fixed problem."""
    best = best_known(instance, objective, clock, seed=seed, progress=progress)
    status = best.status if best.status in (OPTIMAL, INFEASIBLE) else best.stopped or TIME_LIMIT
    return BoundResult(
        objective=objective,
        realizations=(Realization(1.0, best.bound, status),),
        proved_bound=best.bound,
        proof=best.proof,
        _witness=best._witness,
        stopped=None if status == best.status else status,
        reason=best.summary()["reason"],
    )


def best_bound(job: Job) -> FlowResult:
    """The tightest bound on a random instance that the clock allows."""
    return search(job, plans=False)
