"""Bounds on weighted sums of objectives. Each is a half-space that holds every plan's values."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stvopt.expansion.stochastic.problem import stochastic_problem
from stvopt.methods.flows.fixed import solve_native
from stvopt.methods.stochastic.certify import witness_of
from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.problems.objectives import Measure, Total, objective_of
from stvopt.proofs.lagrangian import lagrangian_bound
from stvopt.results.flow_result import FrontPoint
from stvopt.runtime.clock import Clock
from stvopt.runtime.limits import check_cells
from stvopt.solvers.bounds.lagrangian import LagrangianRelaxation
from stvopt.solvers.genetic.goals import Goal

_SUM = "weighted sum"
# The weights are multiples of one over this, by the number of objectives; with more, of a half.
_DIVISIONS = {2: 6, 3: 3}
# Covers the rounding of a weighted sum of means.
_SHRINK = 1 - 1e-11


def outer_bound(
    instance: Instance,
    goal: Goal,
    front: Sequence[FrontPoint],
    bounds: Mapping[str, float | None],
    clock: Clock,
) -> dict[str, Any]:
    """For a spread of weights, the bound and the front's best sum; and the largest gap between the two."""
    points = np.array([goal.signed([point.values[name] for name in goal.objectives]) for point in front])
    if not np.isfinite(points).all():
        return {}
    spans = [np.ptp(column) or abs(column[0]) or 1.0 for column in points.T]
    count, rows = len(goal.objectives), list[dict[str, Any]]()
    mixes = list(itertools.combinations_with_replacement(range(count), _DIVISIONS.get(count, 2)))
    for done, mix in enumerate(mixes):
        weights = np.bincount(mix, minlength=count) / spans
        weights /= weights.sum()
        weighted = replace(goal, weights=tuple(weights.tolist()))
        bound = weighted_bound(instance, weighted, bounds, clock.part(1 / (len(mixes) - done)))
        if bound is not None:
            best = points[(points @ weights).argmin()]
            # Against the size of the terms, since those of maximised objectives count negatively.
            gap = max(0.0, best @ weights - bound) / (abs(best) @ weights or abs(bound) or 1.0)
            named = dict(zip(goal.objectives, weighted.weights, strict=True))
            rows.append({"weights": named, "bound": bound, "value": float(best @ weights), "gap": float(gap)})
    return {"outer_bound": rows, "front_gap": max((row["gap"] for row in rows), default=None)}


def weighted_bound(
    instance: Instance, goal: Goal, bounds: Mapping[str, float | None], clock: Clock
) -> float | None:
    """No plan has a smaller weighted sum, in which a maximised objective counts negatively.

    Total time and criteria add over the same trips, and are bounded together. Any other has its own bound.
    """
    terms = {
        name: (w, sign, bounds.get(name))
        for name, w, sign in zip(goal.objectives, goal.weights, goal.signs, strict=True)
        if w
    }
    apart = {name: w * sign * bound for name, (w, sign, bound) in terms.items() if bound is not None}
    if len(apart) < len(terms) or not all(map(math.isfinite, apart.values())):
        return None
    forms = (Measure.TIME, Total.SUM), (Measure.PRICE, Total.SUM)
    together = {name: terms[name][0] for name in terms if objective_of(instance, name).form in forms}
    parts = list(apart.values())
    if len(together) > 1 and not clock.expired:
        joint = _joint_bound(instance, together, clock)
        if joint > math.fsum(apart[name] for name in together):
            parts = [joint, *(part for name, part in apart.items() if name not in together)]
    return math.fsum(parts) - 2**-51 * math.fsum(map(abs, parts))


def _joint_bound(instance: Instance, weights: Mapping[str, float], clock: Clock) -> float:
    criteria = [(instance.criteria[name], w) for name, w in weights.items() if name in instance.criteria]
    per_step, bound = math.fsum(w for name, w in weights.items() if name not in instance.criteria), 0.0
    if not instance.is_random:
        # As a price on the arcs, time leaves out only the waits.
        flow = solve_native(_priced(instance, [*criteria, (instance.time, per_step)]), _SUM, clock)
        bound = flow.bound or 0.0
        if instance.waiting == "none" or not per_step:
            return bound
    problem = stochastic_problem(_priced(instance, criteria), _SUM)
    finish = per_step * np.arange(problem.deadline + 2.0)
    relaxation = LagrangianRelaxation(replace(problem, network=problem.network._replace(finish=finish)))
    relaxation.ascend(clock)
    return max(bound, lagrangian_bound(problem.instance, witness_of(relaxation), per_step))


def _priced(instance: Instance, tables: list[tuple[Attribute, float]]) -> Instance:
    steps, arcs = (
        min(max(table.last_change for table, _ in tables), instance.deadline or 0) + 1,
        len(instance.arcs),
    )
    check_cells(arcs, steps)
    prices = _SHRINK * np.sum(
        [weight * table.means[table.period_table(steps)] for table, weight in tables], axis=0
    )
    periods = np.arange(prices.size + 1)
    summed = Attribute(
        periods[::steps], periods[:-1] % steps, periods, prices.T.ravel(), np.ones(prices.size)
    )
    return instance.replace(criteria={_SUM: summed})
