"""Checks labels against Bellman's inequalities, and so proves that no policy beats them.

Let U be finite, and at the target at most the cost of arriving. If for every arc and step

    U(tail, t) <= cost + E[U(head, arrival)],

then every policy that arrives costs U or more: add the inequalities up along its trips. Free cycles need no
care, since a policy that stays on one does not arrive. Doubles fail these inequalities in their last digits.
So the check finds a ``slack`` with

    failure <= slack * (cost + |the part of E that lies in later steps| / steps)

throughout, rounding errors included. Moving U(., t) towards the safe side by the share
``slack * (2 - t / steps)`` then mends every failure, for it gains ``slack`` on the cost and ``slack / steps``
on each later step.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stvopt.problems.routing import RoutingProblem, criteria_of
from stvopt.problems.routing_aims import Aim, period_means
from stvopt.results.gaps import TOLERANCE
from stvopt.results.policy import Choices
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.clock import Clock
from stvopt.runtime.jit import kernel

# The costs of so many cells stay in the processor's cache.
_CELLS_AT_ONCE = 32_768
# A period's probabilities sum to 1 within 1e-12, and its mean was not divided by that sum.
_UNNORMALISED = 2e-12


@dataclass(frozen=True, eq=False)
class BellmanValues:
    """A witness. ``values[node, step]`` holds doubles or fractions; the target's row is not used."""

    target: int
    origin: int | None
    step: int | None
    names: tuple[str, ...]
    listed: Bools
    aim: Aim
    values: NDArray[Any]
    slack: float

    @classmethod
    def of(cls, problem: RoutingProblem, aim: Aim, values: NDArray[Any], slack: float) -> "BellmanValues":
        ends = problem.target, problem.origin, problem.step
        return cls(*ends, problem.instance.nodes, problem.nearer >= 0, aim, values, slack)

    def floors(self) -> Floats:
        """The bound of each cell, for an aim with no negative number."""
        return np.asarray(self.values.astype(np.float64) * (1 - 2.001 * self.slack - 2.0**-51))

    def proves(self, labels: Floats) -> bool:
        """Whether each label meets its bound."""
        ours, theirs = self.values[self.listed], labels[self.listed]
        return bool((theirs - ours <= (TOLERANCE - 2.001 * self.slack) * np.abs(ours)).all())

    def to_dict(self) -> dict[str, Any]:
        aim, steps, sign = self.aim, self.values.shape[1], 1 if self.aim.by is None else -1
        terms: dict[str, Any] = {"objective": "on-time", "by": aim.by}
        if aim.by is None:
            terms = {"objective": "disutility", "weights": dict(aim.weights)}
            terms |= {"penalty": aim.arrival.tolist()} if aim.arrival.any() else {}
        rows = (sign * self.values[self.listed]).tolist()
        if self.values.dtype == np.object_:
            rows = [list(map(str, row)) for row in rows]
        shares = (Fraction(self.slack) * (2 - Fraction(step, steps)) for step in range(steps))
        return {
            "kind": "routing",
            **terms,
            "target": self.names[self.target],
            "origin": None if self.origin is None else self.names[self.origin],
            "step": self.step,
            "scales": [str(1 - sign * share) for share in shares],
            "values": dict(zip(np.array(self.names, np.object_)[self.listed].tolist(), rows, strict=True)),
        }


def checked(
    problem: RoutingProblem, aim: Aim, values: Floats, choice: Choices, clock: Clock
) -> BellmanValues | None:
    """The witness, if ``values`` are within the tolerance of a bound, and of what their choices give."""
    instance, steps = problem.instance, problem.last + 1
    values, choice = np.array(values, order="C"), np.array(choice, order="C")
    values[problem.target] = aim.arrival_until(problem.last)
    values[~problem.connected] = 0
    least, most = values.min(), values.max()
    if not (np.isfinite([least, most]).all() and (least >= 0 if aim.by is None else most <= 0)):
        return None
    means, outcomes, longest = period_means(instance)
    error = (outcomes + len(means) + 8) * 2.0**-52
    reach, usable = int(min(longest, problem.last)), problem.entering[1]
    tables, stride = criteria_of(instance), max(1, _CELLS_AT_ONCE // steps)
    cost, slack = np.empty((stride, steps)), 0.0
    for first in range(0, len(usable), stride):
        clock.check()
        arcs = usable[first : first + stride]
        cost[:] = 0
        for name, weight in aim.weights.items():
            if weight:
                _add_costs(tables[name].arc_ptr, tables[name].starts, means[name], float(weight), arcs, cost)
        ends = instance.tails, instance.heads
        slack = max(slack, _slack(*instance.time.arrays, *ends, arcs, cost, values, reach, choice, error))
    # Rounded up to a power of two, with room for the division that found it.
    slack = 2.0 ** math.ceil(math.log2(1.001 * slack)) if 0 < slack < 1 else slack
    return BellmanValues.of(problem, aim, values, slack) if 2.001 * slack < TOLERANCE else None


def no_route(problem: RoutingProblem, aim: Aim) -> BellmanValues | None:
    """The witness that the origin has no route: no arc leads from a node without one to a node with one."""
    instance, has_route = problem.instance, problem.connected
    may_enter = has_route & instance.through
    may_enter[problem.target] = True
    if (
        problem.origin is None
        or has_route[problem.origin]
        or not has_route[instance.tails[may_enter[instance.heads]]].all()
    ):
        return None
    return BellmanValues.of(problem, aim, np.zeros((len(has_route), 1)), 0.0)


@kernel
def _least_ahead(values: Floats, reach: int, floor: Floats, spare: Floats) -> None:
    """For each step, a node's least value from then until ``reach`` steps later."""
    for step in range(len(values)):
        floor[step] = values[step]
    width = 1
    while width <= reach:
        shift = min(width, reach + 1 - width)
        later = floor[shift:]
        for step in range(len(later)):
            spare[step] = later[step]
        for step in range(len(later)):
            floor[step] = spare[step] if spare[step] < floor[step] else floor[step]
        width += shift


@kernel
def _add_costs(arc_ptr: Ints, starts: Ints, means: Floats, weight: float, arcs: Ints, cost: Floats) -> None:
    for row in range(len(arcs)):
        first, end, costs = arc_ptr[arcs[row]], arc_ptr[arcs[row] + 1], cost[row]
        if end - first == len(costs):
            own = means[first:end]
            for step in range(len(costs)):
                costs[step] += weight * own[step]
            continue
        for period in range(first, end):
            for step in range(starts[period], starts[period + 1] if period + 1 < end else len(costs)):
                costs[step] += weight * means[period]


@kernel
def _slack(
    arc_ptr: Ints,
    starts: Ints,
    period_ptr: Ints,
    times: Floats,
    probs: Floats,
    tails: Ints,
    heads: Ints,
    arcs: Ints,
    cost: Floats,
    values: Floats,
    reach: int,
    choice: Choices,
    error: float,
) -> float:
    """The slack that these arcs need, quickest if they come by head.

    ``error`` bounds the relative error of each sum of like signs.
    """
    last, slack, surely = values.shape[1] - 1, 0.0, 1 - error - _UNNORMALISED
    doubtful, one, per_step = np.empty(last + 2, np.uint64), np.uint64(1), 1 / (last + 1)
    floor, spare = np.empty(last + 1), np.empty(last + 1)
    for row in range(len(arcs)):
        arc, costs, count = arcs[row], cost[row], np.uint64(0)
        own, chosen, ahead = values[tails[arc]], choice[tails[arc]], values[heads[arc]]
        if row == 0 or heads[arc] != heads[arcs[row - 1]]:
            _least_ahead(ahead, reach, floor, spare)
        # Most arcs lose even if they end in the head's best step, and their travel times need not be read.
        for step in range(last + 1):
            doubtful[count] = step
            count += np.uint64(
                (own[step] - floor[step] > costs[step] * surely * surely) | (chosen[step] == arc)
            )
        period, final = np.uint64(arc_ptr[arc]), np.uint64(arc_ptr[arc + 1] - 1)
        origin, is_stepwise = period, final - period == last
        for now in doubtful[:count]:
            period = origin + now if is_stepwise else period
            while not is_stepwise and period < final and starts[period + one] <= now:
                period += one
            first, end, left = (
                np.uint64(period_ptr[period]),
                np.uint64(period_ptr[period + one]),
                float(last - now),
            )
            label, price, stay, leak, later = own[now], costs[now] * surely, 0.0, 0.0, 0.0
            while first < end and min(times[first], left) < 1:
                stay, first = stay + probs[first], first + one
            for outcome in range(first, end):
                arrival = now + np.uint64(np.int64(min(times[outcome], left)))
                leak, later = leak + probs[outcome], later + probs[outcome] * ahead[arrival]
            share = 1 / (stay + leak)
            # Near labels are subtracted first, which is exact, so that no error scales with the labels.
            rise, rest = (label - ahead[now], leak) if stay > leak else (label, -stay)
            rest, later = rest * share * ahead[now], later * share
            failure = rise + rest - later - price
            if (chosen[now] == arc) & (failure < -TOLERANCE * abs(label)):
                return np.inf
            failure += error * (abs(rise) + abs(rest) + abs(later) + price)
            room = price + abs(later) * per_step
            if failure > slack * room:
                slack = failure / room
    return slack
