"""Checks anyone's policy or path: does it arrive, what is it worth, and what beats it?"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from stvopt.evaluation.policies.evaluate import (
    PolicyViolation,
    chain_from,
    means_of,
    problem_for,
    violations_of,
)
from stvopt.methods.routing.request import Request, checked_request
from stvopt.methods.routing.solve import solve, warm_up
from stvopt.network.instance import Instance
from stvopt.problems.routing import TIME, RoutingProblem, criteria_of
from stvopt.results.gaps import TOLERANCE, meets, relative_gap
from stvopt.results.labels import Label, LaneTable
from stvopt.results.policy import Guide
from stvopt.results.result import Result
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.clock import Clock, OnProgress
from stvopt.runtime.errors import InputError, SizeLimitError, SolverError
from stvopt.verification.plans import SEARCH_SECONDS

# APS drops ties within the tolerance at every arc, so along a trip its labels can drift by some multiples.
_CLEAR_GAIN = 100 * TOLERANCE


@dataclass(frozen=True, repr=False, kw_only=True)
class PolicyVerification(Result):
    """The verdict on a policy, path or strategy, from ``origin`` at ``step``. Every number is exact.

    With ``weights``, ``value`` is the disutility and ``optimum`` the least. If ``cells`` is above 1, so many
    (node, step) pairs were checked, and the verdict is that of the one with the largest gap. Without
    ``weights``, ``optimal`` means that no strategy under the ``tail`` rule dominates it; ``dominated_by`` is
    otherwise a point of the front that does, and ``least`` holds each criterion's own optimum.
    """

    target: str
    origin: str | None
    step: int | None
    cells: int
    violations: tuple[PolicyViolation, ...]
    values: Mapping[str, float] = field(default_factory=dict)
    weights: Mapping[str, float] = field(default_factory=dict)
    value: float | None = None
    optimum: float | None = None
    tail: str | None = None
    least: Mapping[str, float] = field(default_factory=dict)
    dominated_by: Label | None = None
    optimal: bool = False
    note: str | None = None
    seconds: float = 0.0

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def gap(self) -> float | None:
        """The distance from value to optimum, as a share of the optimum."""
        return relative_gap(self.value, self.optimum)

    def _facts_by_name(self) -> dict[str, Any]:
        return {
            "valid": self.valid,
            "target": self.target,
            "origin": self.origin,
            "step": self.step,
            "cells": self.cells,
            "values": dict(self.values) or None,
            "weights": dict(self.weights) or None,
            "value": self.value,
            "optimum": self.optimum,
            "gap": self.gap,
            "least": dict(self.least) or None,
            "tail": self.tail,
            "dominated_by": self.dominated_by and dict(self.dominated_by.values),
            "optimal": self.optimal,
            "note": self.note,
            "seconds": self.seconds,
        }

    def to_dict(self) -> dict[str, Any]:
        return self._facts_by_name() | {"bound": self.optimum, "stderr": 0.0, "violations": self.to_records()}

    def to_records(self) -> list[dict[str, Any]]:
        return [violation.to_dict() for violation in self.violations]

    def summary(self) -> dict[str, Any]:
        facts = {name.replace("_", " "): fact for name, fact in self._facts_by_name().items()}
        cells = f"{self.cells:,}; the worst is shown" if self.valid else self.cells
        return facts | {
            "cells": cells if self.cells > 1 else None,
            "optimal": "not proved" if self.note else self.optimal,
        }


def verify_policy(
    instance: Instance,
    guide: Guide,
    *,
    origin: str | int | None,
    step: int | None,
    weights: Mapping[str, float] | None,
    criteria: Iterable[str] | None,
    tail: str | None,
    time_limit: float | None,
    progress: OnProgress | None,
) -> PolicyVerification:
    """Without weights, one origin and several criteria call for the front; all else, for the least time."""
    problem = problem_for(instance, guide, origin, step)
    on_front = criteria is not None or tail is not None
    if on_front and (weights is not None or problem.origin is None):
        raise InputError("a check against the front (--criteria, --tail) needs --from, and takes no weights.")
    if on_front or (weights is None and problem.origin is not None and instance.criteria):
        request = checked_request(instance, "aps", criteria=criteria, tail=tail or "commit")
    else:
        request = checked_request(instance, "aleds2", weights={TIME: 1} if weights is None else weights)
    warm_up(request)
    clock = Clock(SEARCH_SECONDS if time_limit is None and request.method == "aps" else time_limit)
    starts = problem.asked_nodes if problem.origin is None else np.array([problem.origin])
    nodes, steps = np.repeat(starts, len(problem.asked_steps)), np.tile(problem.asked_steps, len(starts))
    chain = chain_from(problem, guide, nodes, steps)
    verdict = PolicyVerification(
        target=instance.nodes[problem.target],
        origin=None if problem.origin is None else instance.nodes[problem.origin],
        step=problem.step,
        cells=len(nodes),
        violations=violations_of(instance, guide, chain),
    )
    if verdict.valid and request.weights:
        verdict = _against_optimum(verdict, problem, request, nodes, steps, means_of(instance, chain))
    elif verdict.valid:
        values = dict(zip(criteria_of(instance), means_of(instance, chain)[0].tolist(), strict=True))
        verdict = _against_front(replace(verdict, values=values), problem, request, clock, progress)
    return replace(verdict, seconds=clock.elapsed)


def _optima(problem: RoutingProblem, request: Request, nodes: Ints, steps: Ints) -> Floats:
    if not isinstance(labels := solve(problem, request, None, None).labels, LaneTable):
        raise KeyboardInterrupt
    return labels.value[nodes, np.minimum(steps, problem.last)]


def _against_optimum(
    verdict: PolicyVerification,
    problem: RoutingProblem,
    request: Request,
    nodes: Ints,
    steps: Ints,
    means: Floats,
) -> PolicyVerification:
    names = list(criteria_of(problem.instance))
    values = means @ [request.weights.get(name, 0.0) for name in names]
    optima = _optima(problem, request, nodes, steps)[:, 0]
    if (values < optima * (1 - 1e-6)).any():
        raise SolverError("a valid policy beats the optimum; please report it.")
    gaps = np.divide(
        values - optima, np.where(optima > 0, optima, values), out=np.zeros(len(values)), where=values > 0
    )
    # Among equals, a cell that has a trip to show comes before the target.
    worst = int(np.where(gaps > TOLERANCE, gaps, np.where(nodes == problem.target, -1.0, 0.0)).argmax())
    value, optimum = float(values[worst]), float(optima[worst])
    return replace(
        verdict,
        origin=problem.instance.nodes[nodes[worst]],
        step=int(steps[worst]),
        values=dict(zip(names, means[worst].tolist(), strict=True)),
        weights=request.weights,
        value=value,
        optimum=min(value, optimum),
        optimal=value <= optimum or meets(value, optimum),
    )


def _against_front(
    verdict: PolicyVerification,
    problem: RoutingProblem,
    request: Request,
    clock: Clock,
    progress: OnProgress | None,
) -> PolicyVerification:
    (origin,), (step,) = problem.asked_nodes, problem.asked_steps
    least = _optima(problem, replace(request, method="apps"), origin, step).tolist()
    verdict = replace(verdict, tail=request.tail, least=dict(zip(request.criteria, least, strict=True)))
    try:
        answer = solve(problem, request, clock.remaining, progress)
    except SizeLimitError:
        return replace(
            verdict, note="the front is too large to compute; give --weights, or fewer --criteria."
        )
    if answer.labels is None or answer.stopped:
        return replace(verdict, note="the front was not finished; allow more time, or give --weights.")
    front = answer.labels.at(problem, int(origin), int(step))
    own = np.array([verdict.values[name] for name in request.criteria])
    points = np.array([list(label.values.values()) for label in front])
    gains = np.divide(own - points, own, out=np.where(points > 0, -1.0, 0.0), where=own > 0)
    better = np.flatnonzero((gains >= -TOLERANCE).all(axis=1) & (gains > _CLEAR_GAIN).any(axis=1))
    if not len(better):
        return replace(verdict, optimal=True)
    return replace(verdict, dominated_by=front[better[gains[better].sum(axis=1).argmax()]])
