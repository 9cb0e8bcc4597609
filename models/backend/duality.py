"""Bounds on an LP that hold whatever the solver's errors (Neumaier and Shcherbina 2004).

For any multipliers y, ``c x = y (A x) + (c - y A) x``, and each term is least at one of its limits. The sum
of those least values is a bound. With c = 0, a positive sum shows that there is no x: y is a Farkas ray.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from stvopt.models.backend.matrix import Matrix
from stvopt.runtime.arrays import Floats, owners

_WIDE = np.longdouble
_EPSILON = np.finfo(_WIDE).eps
_EXACT_BELOW = 2.0**52
_MOST_ROUNDS = 200


class DualBounds:
    """Bounds for one model, as a minimisation, or for that model with other limits on its columns."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._transposed = matrix.table().T.astype(_WIDE)
        self._sizes = abs(self._transposed)
        self._terms = np.bincount(matrix.columns, minlength=len(matrix.cost)) + 2
        self._whole = _whole(matrix.coefficients)

    def bound(self, duals: Floats, lower: Floats, upper: Floats) -> float:
        """No x within the limits has a smaller objective."""
        return self._least(self._matrix.cost, self._matrix.offset, duals, lower, upper)

    def refutes(self, ray: Floats, lower: Floats, upper: Floats) -> bool:
        """Whether ``ray`` shows that no x within the limits obeys the rows."""
        return self._least(np.zeros(len(lower)), 0.0, ray, lower, upper) > 0

    def _least(self, cost: Floats, offset: float, duals: Floats, lower: Floats, upper: Floats) -> float:
        y = usable(self._matrix, duals)
        reduced, size = cost - self._transposed @ y, np.abs(cost) + self._sizes @ np.abs(y)
        exact = self._whole and _whole(y) and _whole(cost) and size.max(initial=0) < _EXACT_BELOW
        # Each operation errs by at most half an epsilon of the sizes involved.
        error = 0 if exact else _EPSILON * self._terms * size
        terms = np.concatenate(
            [
                _least_products(y.astype(_WIDE), self._matrix.row_lower, self._matrix.row_upper),
                np.minimum(*(_least_products(reduced + side * error, lower, upper) for side in (-1, 1))),
                [offset],
            ]
        )
        terms = terms[terms != 0]
        total, size = terms.sum(), np.abs(terms).sum()
        if not np.isfinite(size):
            return -math.inf
        if not (exact and size < _EXACT_BELOW and _whole(terms) and self._whole_limits(lower, upper)):
            total -= _EPSILON * (len(terms) + 2) * size
        return rounded_down(total)

    def _whole_limits(self, lower: Floats, upper: Floats) -> bool:
        return all(map(_whole, (lower, upper, self._matrix.row_lower, self._matrix.row_upper)))


def usable(matrix: Matrix, duals: Floats) -> Floats:
    """``duals``, but 0 where one is no number or leans on a limit that its row lacks."""
    limits = np.where(duals > 0, matrix.row_lower, matrix.row_upper)
    return np.where(np.isfinite(limits) & np.isfinite(duals), duals, 0.0)


def rounded_down(number: Any) -> float:
    nearest = float(number)
    return nearest if nearest <= number else math.nextafter(nearest, -math.inf)


def has_whole_objective(matrix: Matrix) -> bool:
    paid = matrix.cost != 0
    whole = matrix.integer[paid].all() and (matrix.cost == matrix.cost.round()).all()
    return bool(whole and float(matrix.offset).is_integer())


def rounded_up(matrix: Matrix, bound: float) -> float:
    """An objective that takes only whole values has a whole bound."""
    return float(np.ceil(bound)) + 0.0 if has_whole_objective(matrix) else bound


def with_implied_limits(matrix: Matrix, cutoff: float = math.inf) -> Matrix:
    """The model with finite limits where its rows imply them, for any x with an objective up to ``cutoff``.

    On a column with no limit, the least doubt about the reduced cost makes the bound infinite.
    """
    if np.isfinite(matrix.lower).all() and np.isfinite(matrix.upper).all():
        return matrix
    # Every row, its negative and the objective, each as ``sum(a x) >= floor``.
    count, row = len(matrix.row_lower), owners(matrix.row_ptr)
    row = np.concatenate([row, row + count, np.full(len(matrix.cost), 2 * count)])
    column = np.concatenate([matrix.columns, matrix.columns, np.arange(len(matrix.cost))])
    a = np.concatenate([matrix.coefficients, -matrix.coefficients, -matrix.cost])
    floor = np.concatenate([matrix.row_lower, -matrix.row_upper, [matrix.offset - cutoff]])
    kept = (a != 0) & np.isfinite(floor[row])
    row, column, a = row[kept], column[kept], a[kept]
    lower, upper = matrix.lower, matrix.upper
    for _ in range(_MOST_ROUNDS):
        most = a * np.where(a > 0, upper[column], lower[column])
        endless = ~np.isfinite(most)
        most[endless] = 0
        total, size, unknown = (np.bincount(row, x, len(floor))[row] for x in (most, np.abs(most), endless))
        # The margin is far above the rounding of a sum of even a billion terms.
        limit = (floor[row] - (total - most) - 1e-6 * (size + np.abs(floor[row]))) / a
        new_lower, new_upper = np.full(len(lower), -np.inf), np.full(len(lower), np.inf)
        below, above = (unknown == endless) & (a > 0), (unknown == endless) & (a < 0)
        np.maximum.at(new_lower, column[below], limit[below])
        np.minimum.at(new_upper, column[above], limit[above])
        below, above = np.isinf(lower) & np.isfinite(new_lower), np.isinf(upper) & np.isfinite(new_upper)
        if not below.any() and not above.any():
            break
        lower, upper = np.where(below, new_lower, lower), np.where(above, new_upper, upper)
    return replace(matrix, lower=lower, upper=upper)


def _least_products(factors: Any, lower: Floats, upper: Floats) -> Any:
    return factors * np.where(factors > 0, lower, np.where(factors < 0, upper, 0.0))


def _whole(numbers: Any) -> bool:
    return bool((numbers == np.rint(numbers)).all())
