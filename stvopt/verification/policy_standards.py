"""Sets a valid policy against the best: by disutility, by the chance of being on time, or on a front."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stvopt.evaluation.policies.chain import ARRIVED, Chain
from stvopt.evaluation.policies.evaluate import chain_on_the_clock
from stvopt.evaluation.policies.hyperpaths import hyperpath
from stvopt.methods.routing.found import Found
from stvopt.methods.routing.registry import Gives
from stvopt.methods.routing.request import Request
from stvopt.methods.routing.solve import solve
from stvopt.problems.routing import RoutingProblem, criteria_of
from stvopt.problems.routing_aims import Aim, penalties
from stvopt.results.gaps import TOLERANCE, meets
from stvopt.results.label_fronts import PolicyFronts
from stvopt.results.label_paths import PathLabel
from stvopt.results.labels import LaneTable
from stvopt.results.policy import Guide
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.clock import Clock, OnProgress
from stvopt.runtime.errors import SizeLimitError, SolverError
from stvopt.runtime.stops import INTERRUPTED, TIME_LIMIT
from stvopt.verification.policy_verdict import PolicyVerification

# APS drops ties within the tolerance at every arc, so along a trip its labels can drift by some multiples.
_CLEAR_GAIN = 100 * TOLERANCE
_Judged = tuple[PolicyVerification, Found]


class Trial(NamedTuple):
    """The guide was followed from each of ``nodes`` and ``steps``; ``means`` has a row for each."""

    problem: RoutingProblem
    request: Request
    guide: Guide
    nodes: Ints
    steps: Ints
    chain: Chain
    means: Floats
    clock: Clock
    progress: OnProgress | None


def _solved(trial: Trial, request: Request) -> Found:
    """A sweep is quick, and is given all the time that it needs."""
    limit = None if request.entry.one_sweep else trial.clock.remaining
    found = solve(trial.problem, request, limit, trial.progress).found
    if found.labels is None and found.stopped == INTERRUPTED:
        raise KeyboardInterrupt
    return found


def _at_starts(trial: Trial, found: Found, lane: int = 0) -> Floats:
    if not isinstance(found.labels, LaneTable):
        raise SolverError("the optimum was not found in time; allow more.")
    return found.labels.value[lane][trial.nodes, np.minimum(trial.steps, found.last)]


def _by_disutility(verdict: PolicyVerification, trial: Trial) -> _Judged:
    problem, request = trial.problem, trial.request
    values = trial.means @ Aim.weighted(request.weights).mix(problem.instance)
    if request.penalty is not None:
        chain = chain_on_the_clock(problem.instance, trial.guide, problem.target, trial.nodes, trial.steps)
        steps, which = np.unique(chain.step[chain.arc == ARRIVED], return_inverse=True)
        costs = np.zeros((len(chain.node), 1))
        costs[chain.arc == ARRIVED, 0] = penalties(request.penalty, steps.tolist())[which]
        values = values + chain.expected(costs)[chain.starts, 0]
    verdict, found = replace(verdict, weights=request.weights), _solved(trial, request)
    if not isinstance(best := found.labels, PathLabel):
        return _at_worst_start(verdict, trial, found, values, _at_starts(trial, found), 1), found
    # A policy that adapts may well beat the best path, so the optimum is not lowered to its value.
    least, value = best.disutility if found.proof else best.bound, float(values[0])
    verdict = replace(verdict, values=_named(trial, 0), value=value, optimum=least, path=list(best.path))
    note = None if found.proof else "the search for the best path was cut short, so the optimum is a bound."
    return replace(verdict, optimal=value <= least or meets(value, least), note=note), found


def _by_chance(verdict: PolicyVerification, trial: Trial) -> _Judged:
    chain, by, found = trial.chain, trial.request.by or 0, _solved(trial, trial.request)
    in_time = np.where((chain.arc == ARRIVED) & (chain.step <= by), 1.0, 0.0)
    chances = np.minimum(chain.expected(in_time[:, None])[chain.starts, 0], 1)
    verdict = _at_worst_start(verdict, trial, found, chances, _at_starts(trial, found), -1)
    trip = hyperpath(trial.problem.instance, trial.guide, verdict.origin, verdict.step)
    return replace(verdict, by=by, rounding=trip._told(by)), found


def _at_worst_start(
    verdict: PolicyVerification, trial: Trial, found: Found, values: Floats, optima: Floats, sign: int
) -> PolicyVerification:
    """``sign`` is 1 where less is better, and -1 where more is."""
    sizes = np.where(optima > 0, optima, values)
    gaps = np.divide(sign * (values - optima), sizes, out=np.zeros(len(values)), where=sizes > 0)
    if found.proof and (gaps < -1e-6).any():
        raise SolverError("a valid policy beats the optimum; please report it.")
    # Among equals, a cell that has a trip to show comes before the target.
    is_there = trial.nodes == trial.problem.target
    worst = int(np.where(gaps > TOLERANCE, gaps, np.where(is_there, -1.0, 0.0)).argmax())
    value = float(values[worst])
    optimum = value if gaps[worst] < 0 else float(optima[worst])
    return replace(
        verdict,
        origin=trial.problem.instance.nodes[trial.nodes[worst]],
        step=int(trial.steps[worst]),
        values=_named(trial, worst),
        value=value,
        optimum=optimum if found.proof else None,
        optimal=bool(found.proof) and meets(value, optimum),
        note=None
        if found.proof
        else f"the best that was found, {optimum:.10g}, could not be proved optimal.",
    )


def _named(trial: Trial, start: int) -> dict[str, float]:
    return dict(zip(criteria_of(trial.problem.instance), trial.means[start].tolist(), strict=True))


def _by_front(verdict: PolicyVerification, trial: Trial) -> _Judged:
    problem, request = trial.problem, trial.request
    each = _solved(trial, replace(request, method="apps"))
    least = {name: float(_at_starts(trial, each, lane)[0]) for lane, name in enumerate(request.criteria)}
    tail = request.tail if "tail" in request.entry.takes else None
    verdict = replace(verdict, values=_named(trial, 0), tail=tail, least=least)
    try:
        found = _solved(trial, request)
    except SizeLimitError:
        note = "the front is too large to compute; give --weights, or fewer --criteria."
        return replace(verdict, note=note), Found(None)
    if found.labels is None or found.proof is None:
        note = "the front was not finished; allow more time, or give --weights."
        is_late = found.stopped in (TIME_LIMIT, INTERRUPTED)
        return replace(verdict, note=note if is_late else "the front could not be proved complete."), found
    front = found.labels.at(problem, int(trial.nodes[0]), int(trial.steps[0]))
    own = np.array([verdict.values[name] for name in request.criteria])
    points = np.array([list(label.values.values()) for label in front])
    if isinstance(found.labels, PolicyFronts) and found.labels.facets is not None:
        verdict = replace(verdict, hull_gap=_hull_gap(own, points, found.labels.facets))
    gains = np.divide(own - points, own, out=np.where(points > 0, -1.0, 0.0), where=own > 0)
    better = np.flatnonzero((gains >= -TOLERANCE).all(axis=1) & (gains > _CLEAR_GAIN).any(axis=1))
    if not len(better):
        return replace(verdict, optimal=not verdict.hull_gap), found
    return replace(verdict, dominated_by=front[better[gains[better].sum(axis=1).argmax()]]), found


def _hull_gap(own: Floats, corners: Floats, facets: Floats) -> float:
    """The least gap under any weights, as a share of the policy's own sum. A facet's weights give it."""
    sums = [(float(weights @ own), float((corners @ weights).min())) for weights in facets if weights.any()]
    gap = min((1 - least / ours if ours else 0.0 for ours, least in sums), default=0.0)
    return gap if gap > _CLEAR_GAIN else 0.0


STANDARDS: dict[Gives, Callable[[PolicyVerification, Trial], _Judged]] = {
    Gives.DISUTILITY: _by_disutility,
    Gives.CHANCE: _by_chance,
    Gives.FRONT: _by_front,
}
