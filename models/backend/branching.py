"""Branch and bound in which every node's bound is checked, for small MILPs where HiGHS's word is no proof."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stvopt.models.backend.duality import DualBounds, rounded_up, with_implied_limits
from stvopt.models.backend.incumbent import Incumbent
from stvopt.models.backend.lp import solve_lp
from stvopt.models.backend.runs import Watch, hand_over, run_here
from stvopt.models.backend.scaling import cost_scale
from stvopt.results.proofs import CERTIFICATE
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock
from stvopt.runtime.stops import CANCELLED, INTERRUPTED, TIME_LIMIT

# Work is counted in coefficients, not seconds, so that a run repeats. This is a few seconds' worth.
_MOST_WORK, _MOST_ENTRIES = 4_000_000, 50_000
_NODE_OVERHEAD, _CAREFUL_NODES = 1000, 15
_NODES_BETWEEN_REPORTS = 32


class BranchAndBound:
    """Raises the bound of ``best``, lowest node first, and offers it the points that turn up."""

    def __init__(self, best: Incumbent, clock: Clock, watch: Watch) -> None:
        self._best, self._clock, self._watch = best, clock, watch
        # Only points up to the cutoff matter, and that limits more columns.
        self._cutoff = best.value + best.size + abs(best.matrix.offset)
        self._relaxed = best.matrix.relaxed()
        self._box = with_implied_limits(self._relaxed, self._cutoff)
        self._bounds = DualBounds(self._relaxed)
        self._scale = cost_scale(best.matrix.cost, 1e5 / best.size if best.size else 0.0, best.x)
        self._highs = hand_over(self._relaxed, {"presolve": "off", "small_matrix_value": 1e-12}, self._scale)
        self._integers = np.flatnonzero(best.matrix.integer).astype(np.int32)
        self._nodes_left = _MOST_WORK // (len(best.matrix.columns) + _NODE_OVERHEAD)
        self._stopped: str | None = None

    def run(self, is_enough: Callable[[float], bool]) -> str | None:
        """Go on until ``is_enough(bound)`` or the work limit. Returns any other reason for stopping."""
        best, order = self._best, itertools.count(0, -1)
        if len(best.matrix.columns) > _MOST_ENTRIES:
            return None
        nodes = [(best.bound, 0, best.matrix.lower[self._integers], best.matrix.upper[self._integers])]
        closed = self._cutoff
        while nodes and self._nodes_left > 0 and not is_enough(nodes[0][0]) and not self._stopped:
            if self._clock.expired:
                return TIME_LIMIT
            bound, _, lower, upper = heapq.heappop(nodes)
            bound, x = self._solve(lower, upper, bound)
            if best.beats(bound, best.value) and (lower < upper).any():
                for low, high in _halves(lower, upper, x):
                    heapq.heappush(nodes, (bound, next(order), low, high))
            else:
                closed = min(closed, bound)
            # The open and closed nodes together hold every point.
            best.prove(min(closed, nodes[0][0] if nodes else math.inf), CERTIFICATE)
            if not self._nodes_left % _NODES_BETWEEN_REPORTS:
                self._stopped = self._stopped or self._watch(None)
        return self._stopped

    def _solve(self, low: Floats, high: Floats, bound: float) -> tuple[float, Floats]:
        """A node's bound, and the integer columns of its LP's point."""
        best, highs, integers = self._best, self._highs, self._integers
        self._nodes_left -= 1
        lower, upper = self._box.lower.copy(), self._box.upper.copy()
        lower[integers], upper[integers] = np.maximum(lower[integers], low), np.minimum(upper[integers], high)
        if (lower > upper).any():
            return math.inf, low
        highs.changeColsBounds(len(integers), integers, low, high)
        highs.setOptionValue("time_limit", highs.getRunTime() + min(self._clock.remaining, 1.0))
        run_here(highs)
        status, x = highs.getModelStatus().name, low
        if status == "kInfeasible" and highs.getDualRayExist()[1]:
            if self._bounds.refutes(np.array(highs.getDualRay()[2]), lower, upper):
                return math.inf, x
        elif status == "kOptimal":
            found = highs.getSolution()
            safe = self._bounds.bound(np.array(found.row_dual) / self._scale, lower, upper)
            bound, point = max(bound, rounded_up(best.matrix, safe)), np.array(found.col_value)
            x = np.clip(point[integers], low, high)
            if (fraction := np.abs(x - x.round()).max()) < 1e-6:
                best.offer(point)
            if (fraction > 1e-9 and safe > -math.inf) or not best.beats(bound, best.value):
                return bound, x
        return self._solve_with_care(lower, upper, bound, x)

    def _solve_with_care(self, lower: Floats, upper: Floats, bound: float, x: Floats) -> tuple[float, Floats]:
        self._nodes_left -= _CAREFUL_NODES
        node = Incumbent(replace(self._relaxed, lower=lower, upper=upper))
        if (stopped := solve_lp(node, self._clock, {}, self._watch)) in (INTERRUPTED, CANCELLED):
            self._stopped = stopped
        if node.x is not None:
            self._best.offer(node.x)
            x = node.x[self._integers]
        return max(bound, rounded_up(self._best.matrix, node.bound)), x


def _halves(lower: Floats, upper: Floats, x: Floats) -> list[tuple[Floats, Floats]]:
    """Two boxes that share out the whole points of one, split at the most fractional column."""
    x = np.clip(np.where(np.isfinite(x), x, 0), lower, upper)
    column = np.where(lower < upper, np.abs(x - x.round()), -1).argmax()
    below, above = upper.copy(), lower.copy()
    below[column] = min(math.floor(x[column]), upper[column] - 1)
    above[column] = below[column] + 1
    return [(lower, below), (above, upper)]
