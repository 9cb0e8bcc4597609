"""The bound of `duality` in exact arithmetic, for models with columns that nothing limits.

Such a column's reduced cost must be exactly 0, or of the right sign, which duals in floating point seldom
give. So the duals are first corrected, by Gaussian elimination on the columns at fault.
"""

import math
from fractions import Fraction

from stvopt.models.backend.duality import rounded_down, usable
from stvopt.models.backend.matrix import Matrix
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock

Sparse = dict[int, Fraction]
_MOST_ENTRIES, _MOST_OPERATIONS = 100_000, 300_000


def exact_bound(matrix: Matrix, duals: Floats, clock: Clock) -> float:
    """A bound on the minimum; minus infinity if the duals cannot be mended with modest work."""
    if len(matrix.columns) > _MOST_ENTRIES:
        return -math.inf
    table = matrix.table().tocsc()
    entries = list(zip(table.indices.tolist(), map(Fraction, table.data.tolist()), strict=True))
    columns = [dict(entries[table.indptr[j] : table.indptr[j + 1]]) for j in range(len(matrix.cost))]
    costs, y = ([*map(Fraction, numbers.tolist())] for numbers in (matrix.cost, usable(matrix, duals)))
    # An inequality's multiplier of 0 stays, since a change could give it the wrong sign.
    movable = [bool(dual) or row for dual, row in zip(y, matrix.row_lower == matrix.row_upper, strict=True)]
    system = _Elimination()

    def reduced(j: int) -> Fraction:
        return costs[j] - sum(a * y[i] for i, a in columns[j].items() if y[i])

    while not clock.expired:
        factors = [reduced(j) for j in range(len(costs))]
        limits = _limits(factors, matrix.lower, matrix.upper)
        if not (faulty := [j for j, limit in enumerate(limits) if math.isinf(limit)]):
            limits += _limits(y, matrix.row_lower, matrix.row_upper)
            if not all(map(math.isfinite, limits)):
                break
            products = (f * Fraction(limit) for f, limit in zip(factors + y, limits, strict=True) if limit)
            return rounded_down(sum(products, Fraction(matrix.offset)))
        rank = len(system.pivots)
        for j in faulty:
            if system.operations > _MOST_OPERATIONS or clock.expired:
                return -math.inf
            system.add({i: a for i, a in columns[j].items() if movable[i] and a}, costs[j])
        if len(system.pivots) == rank:
            break
        system.solve(y)
    return -math.inf


def _limits(factors: list[Fraction], lower: Floats, upper: Floats) -> list[float]:
    sides = zip(factors, lower.tolist(), upper.tolist(), strict=True)
    return [low if factor > 0 else high if factor < 0 else 0.0 for factor, low, high in sides]


class _Elimination:
    """Equations in echelon form, each solved for its pivot. One that adds no pivot is dropped."""

    def __init__(self) -> None:
        self.pivots: dict[int, tuple[int, Sparse, Fraction]] = {}
        self.operations = 0

    def add(self, terms: Sparse, total: Fraction) -> None:
        while known := [(self.pivots[i][0], i) for i in terms if i in self.pivots]:
            pivot = min(known)[1]
            factor, (_, others, value) = terms.pop(pivot), self.pivots[pivot]
            total -= factor * value
            for i, a in others.items():
                terms[i] = terms.get(i, 0) - factor * a
            self.operations += (1 + len(terms)) * (1 + total.denominator.bit_length() // 512)
        if terms := {i: a for i, a in terms.items() if a}:
            pivot = max(terms, key=lambda i: abs(terms[i]))
            factor = terms.pop(pivot)
            self.pivots[pivot] = len(self.pivots), {i: a / factor for i, a in terms.items()}, total / factor

    def solve(self, y: list[Fraction]) -> None:
        """Set the pivots of ``y``, and keep the rest."""
        for pivot, (_, others, value) in reversed(self.pivots.items()):
            y[pivot] = value - sum(a * y[i] for i, a in others.items())
