"""What one traveller minimises: weighted criteria on the way, and a cost of the step of arrival."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stvopt.network.fields import as_number
from stvopt.network.instance import Instance
from stvopt.problems.routing import TIME, criteria_of
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.errors import InputError
from stvopt.runtime.jit import kernel

Penalty = Callable[[int], float]
_LARGEST_PENALTY = 1e100


@dataclass(frozen=True, eq=False)
class Aim:
    """``arrival[s]`` is added for a trip that ends in step s, and its last entry holds for ever.

    To arrive ``by`` a step as often as possible is to minimise -1 for each arrival in time, with no weights.
    Every other aim has no negative number.
    """

    weights: Mapping[str, float]
    arrival: Floats
    by: int | None = None

    @classmethod
    def weighted(cls, weights: Mapping[str, float]) -> "Aim":
        return cls(weights, np.zeros(1))

    @classmethod
    def mixed(cls, instance: Instance, mix: Floats) -> "Aim":
        """The inverse of `mix`."""
        return cls.weighted(dict(zip(criteria_of(instance), mix.tolist(), strict=True)))

    @classmethod
    def on_time(cls, by: int) -> "Aim":
        return cls({}, np.append(np.full(by + 1, -1.0), 0.0), by)

    def mix(self, instance: Instance) -> Floats:
        """The weight of each of the instance's criteria, time first."""
        return np.array([self.weights.get(name, 0.0) for name in criteria_of(instance)])

    def arrival_until(self, last: int) -> Floats:
        return self.arrival[np.minimum(np.arange(last + 1), len(self.arrival) - 1)]


def disutility(weights: Mapping[str, float], values: Mapping[str, float]) -> float:
    return math.fsum(weight * values[name] for name, weight in weights.items() if weight)


def picking(instance: Instance, names: Sequence[str]) -> tuple[Floats, Floats]:
    """Matrices that pick the criteria of a search out of the instance's, and that give ``names`` from those.

    A criterion that is 0 everywhere is left out, since each one makes a search slower. Fewer than two are
    filled up with rows of zeros, so that every front is a staircase at least.
    """
    known = criteria_of(instance)
    kept = [place for place, name in enumerate(names) if known[name].values.any()]
    mix, spread = np.zeros((max(2, len(kept)), len(known))), np.zeros((max(2, len(kept)), len(names)))
    for row, place in enumerate(kept):
        mix[row, list(known).index(names[place])] = spread[row, place] = 1
    return mix, spread


def penalties(penalty: Penalty, steps: Sequence[int]) -> Floats:
    """A user's function, called for each step and checked."""
    table = np.array([as_number(penalty(step), f"the penalty of step {step}") for step in steps])
    if (bad := ~((table >= 0) & (table <= _LARGEST_PENALTY))).any():
        raise InputError(
            f"the penalty of step {steps[int(bad.argmax())]} is {table[bad.argmax()]:g}; give a finite "
            "number that is not negative. Adding a constant to every step changes no choice."
        )
    return table


class PeriodMeans(NamedTuple):
    """By criterion, the mean of each period; the most outcomes of any, and the longest travel time."""

    means: dict[str, Floats]
    outcomes: int
    longest: float


def period_means(instance: Instance) -> PeriodMeans:
    """As `Attribute.means`, without its temporary arrays: this is a large part of a first solve."""
    return instance._derived(_period_means)


def _period_means(instance: Instance) -> PeriodMeans:
    tables = criteria_of(instance)
    means = {name: np.empty(len(table.starts)) for name, table in tables.items()}
    most = {
        name: _fill(table.period_ptr, table.values, table.probs, means[name])
        for name, table in tables.items()
    }
    return PeriodMeans(means, max(outcomes for outcomes, _ in most.values()), most[TIME][1])


@kernel
def _fill(period_ptr: Ints, values: Floats, probs: Floats, means: Floats) -> tuple[int, float]:
    widest, largest = 0, 0.0
    for period in range(len(means)):
        first, end, mean = np.uint64(period_ptr[period]), np.uint64(period_ptr[period + 1]), 0.0
        for outcome in range(first, end):
            mean += values[outcome] * probs[outcome]
        means[period], widest = mean, max(widest, period_ptr[period + 1] - period_ptr[period])
        largest = max(largest, values[end - np.uint64(1)])
    return widest, largest
