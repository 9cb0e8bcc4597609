"""Fractional rates as whole capacities: step t admits floor((t + 1) rate) - floor(t rate)."""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.runtime.arrays import Bools, offsets, owners, spans
from stvopt.runtime.limits import check_cells

# A rate counts as the nearest fraction with such a denominator, so that 1/60 admits one unit in 60 steps.
LARGEST_DENOMINATOR = 10**6


@lru_cache(maxsize=4096)
def _as_fraction(part: float) -> Fraction:
    return Fraction(part).limit_denominator(LARGEST_DENOMINATOR)


def admitted(rate: float, step: int) -> int:
    """The units that a finite rate admits in one step."""
    above, below = _as_fraction(rate % 1).as_integer_ratio()
    return int(rate) + (step + 1) * above // below - step * above // below


def as_capacities(rates: Attribute, rated: Bools, steps: int) -> Attribute:
    """What the ``rated`` arcs admit in each of the first ``steps`` steps, and later the most they can."""
    arc_of = owners(rates.arc_ptr)[owners(rates.period_ptr)]
    uneven = rated[arc_of] & (rates.values != np.floor(rates.values))
    distinct, position = np.unique(rates.values[uneven] % 1, return_inverse=True)
    parts = list(map(_as_fraction, distinct.tolist()))
    above, below = np.zeros(len(uneven), dtype=np.int64), np.ones(len(uneven), dtype=np.int64)
    above[uneven] = np.array([part.numerator for part in parts])[position]
    below[uneven] = np.array([part.denominator for part in parts])[position]

    # An uneven arc gets a period for each step, beside those that it has.
    arcs, width = np.unique(arc_of[uneven]), max(steps, rates.last_change) + 1
    check_cells(len(arcs), steps, "arcs with a rate")
    stated = owners(rates.arc_ptr) * width + rates.starts
    keys = np.union1d(stated, np.add.outer(arcs * width, np.arange(steps + 1)))
    periods, (arc, starts) = np.searchsorted(stated, keys, side="right") - 1, np.divmod(keys, width)
    first, end = rates.period_ptr[periods], rates.period_ptr[periods + 1]
    outcomes, step = spans(first, end), np.repeat(starts, end - first)
    above, below, values = above[outcomes], below[outcomes], rates.values[outcomes]
    extra = np.where(step < steps, (step + 1) * above // below - step * above // below, above > 0)
    values = np.where(uneven[outcomes], np.floor(values) + extra, values)
    return Attribute(offsets(np.bincount(arc)), starts, offsets(end - first), values, rates.probs[outcomes])
