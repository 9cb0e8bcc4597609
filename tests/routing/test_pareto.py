"""The filtered sums of two fronts, at sizes where the heap, the trees and the batches all do some work."""

import moocore
import numpy as np
import pytest

from stvopt.runtime.clock import Clock
from stvopt.solvers.routing.pareto import filtered_sums, union
from tests.routing.oracle import assert_same_points, covers


def random_front(rng, count, width, decimals):
    points = (20 * rng.dirichlet(np.ones(width), count) + rng.random((count, width))).round(decimals)
    points = np.unique(points, axis=0)
    return points[moocore.is_nondominated(points)]


@pytest.mark.parametrize("width", [2, 3, 5])
@pytest.mark.parametrize("decimals", [0, 1, 6])
@pytest.mark.parametrize("slack", [0, 0.4])
def test_sums_equal_the_filtered_product(width, decimals, slack):
    rng = np.random.default_rng(width + decimals)
    first, second, cover = (
        random_front(rng, count * (10 if width == 2 else 1), width, decimals) for count in (40, 30, 20)
    )
    cover = 2 * cover
    pairs = filtered_sums(first, second, cover, np.full(width, float(slack)), 10**6, Clock())
    sums = first[pairs[:, 0]] + second[pairs[:, 1]]
    ours = np.vstack([cover, sums])[union(cover, sums)]
    everything = np.unique(np.vstack([cover, (first[:, None] + second).reshape(-1, width)]).round(8), axis=0)
    exact = everything[moocore.is_nondominated(everything)]
    assert moocore.is_nondominated(ours).all()
    if slack:
        assert covers(ours, exact + slack)
    else:
        assert_same_points(ours, exact)
