"""Scaling by powers of two, which is exact, and the range of numbers in which a MILP solve is trusted."""

import math
from dataclasses import dataclass, replace

import numpy as np

from stvopt.models.backend.matrix import Matrix
from stvopt.runtime.arrays import Floats, Ints, owners

# The range, after scaling. benchmarks/milp_range.py tests it.
MAX_SPREAD = 1e4
MAX_MAGNITUDE = 1e6
MAX_COST = 1e9
_USUAL_COST = 1e6
_MAX_EXPONENT = 300


@dataclass(frozen=True)
class Scaled:
    """A model as a minimisation with numbers near 1. Its x is the original's over ``columns``."""

    matrix: Matrix
    rows: Floats
    columns: Floats
    sign: float


def scaled(matrix: Matrix) -> Scaled:
    """Integer columns keep their units, and so does any row or column whose coefficients straddle 1."""
    row, column, sizes = owners(matrix.row_ptr), matrix.columns, np.abs(matrix.coefficients)
    reach = np.maximum(np.abs(matrix.lower), np.abs(matrix.upper))
    bounded = np.isfinite(reach) & (reach > 0)
    columns = _power_of_two(np.where(bounded & ~matrix.integer, np.minimum(reach, 1), 1.0))
    rows = _towards_one(sizes * columns[column], row, len(matrix.row_lower))
    free = _towards_one(sizes * rows[row], column, len(columns))
    columns = np.where(bounded | matrix.integer, columns, free)
    sign = -1.0 if matrix.maximise else 1.0
    lower, upper = matrix.lower / columns, matrix.upper / columns
    result = replace(
        matrix,
        cost=sign * matrix.cost * columns,
        offset=sign * matrix.offset,
        maximise=False,
        # HiGHS mishandles an integer column with a fractional bound.
        lower=np.where(matrix.integer, np.ceil(lower - 1e-9), lower),
        upper=np.where(matrix.integer, np.floor(upper + 1e-9), upper),
        coefficients=matrix.coefficients * rows[row] * columns[column],
        row_lower=matrix.row_lower * rows,
        row_upper=matrix.row_upper * rows,
    )
    return Scaled(result, rows, columns, sign)


def in_range(matrix: Matrix) -> bool:
    """Whether a scaled MILP has numbers for which two agreeing solves count as a proof."""
    sizes = np.abs(matrix.coefficients)
    least, most = _extremes(sizes, owners(matrix.row_ptr), len(matrix.row_lower))
    limits = np.abs(np.concatenate([matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper]))
    return bool((most <= MAX_SPREAD * least).all() and (limits[np.isfinite(limits)] <= MAX_MAGNITUDE).all())


def cost_scale(cost: Floats, at_least: float = 0.0, x: Floats | None = None) -> float:
    """A factor that brings the smallest cost up to 1, as far as the largest allows, or else ``at_least``.

    The costs that a known point ``x`` pays are kept well below the cap.
    """
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    least, most = float(sizes.min()), float(sizes.max())
    wanted = max(min(1 / least, _USUAL_COST / most), min(1.0, max(1 / least, _USUAL_COST / most)), at_least)
    if x is not None and (dearest := float(np.abs(cost[np.abs(x) > 1e-3]).max(initial=0))):
        wanted = min(wanted, MAX_COST / 8 / dearest)
    return 2.0 ** math.floor(math.log2(min(wanted, 1e290 / max(most, 1.0))))


def capped_costs(matrix: Matrix, scale: float) -> Floats:
    """The scaled costs, with the huge ones cut down wherever that can only lower the objective."""
    cost = matrix.cost * scale
    cost = np.where(matrix.lower >= 0, np.minimum(cost, MAX_COST), cost)
    return np.where(matrix.upper <= 0, np.maximum(cost, -MAX_COST), cost)


def _extremes(sizes: Floats, groups: Ints, count: int) -> tuple[Floats, Floats]:
    least, most = np.full(count, np.inf), np.zeros(count)
    np.minimum.at(least, groups, np.where(sizes > 0, sizes, np.inf))
    np.maximum.at(most, groups, sizes)
    return least, most


def _towards_one(sizes: Floats, groups: Ints, count: int) -> Floats:
    least, most = _extremes(sizes, groups, count)
    return 1 / _power_of_two(np.where(most > 0, np.minimum(np.maximum(least, 1), most), 1.0))


def _power_of_two(sizes: Floats) -> Floats:
    exponents = np.clip(np.frexp(sizes)[1] - 1, -_MAX_EXPONENT, _MAX_EXPONENT)
    return np.asarray(np.ldexp(1.0, exponents))
