"""The best checked point of a model, and the best bound that holds."""

import math

import numpy as np

from stvopt.models.backend.matrix import Matrix
from stvopt.results.gaps import meets
from stvopt.results.proofs import Proof
from stvopt.runtime.arrays import Floats

# A scaled row may be missed by this much, or by this share of a limit below 1.
FEASIBILITY = 1e-9
_ROUNDING = 1e-13


class Incumbent:
    """For a scaled minimisation. ``bound`` is infinite once the model is proved infeasible."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self.x: Floats | None = None
        self.duals: Floats | None = None
        self.value, self.bound = math.inf, -math.inf
        self.proof: Proof | None = None
        self._table = matrix.table()

    def offer(self, point: Floats) -> bool:
        """Keep the point, rounded, if it obeys the rows and is the best. Returns whether it obeys them."""
        matrix = self.matrix
        x = np.clip(np.where(matrix.integer, point.round(), point), matrix.lower, matrix.upper) + 0.0
        if not np.isfinite(x).all():
            return False
        activity = self._table @ x
        nearest = np.clip(activity, matrix.row_lower, matrix.row_upper)
        allowed = FEASIBILITY * np.where(nearest == 0, 1, np.clip(np.abs(nearest), 1e-6, 1))
        if (np.abs(activity - nearest) > allowed + _ROUNDING * (abs(self._table) @ np.abs(x))).any():
            return False
        value = math.fsum([*(matrix.cost * x)[x != 0].tolist(), matrix.offset])
        # A point that beats a proved bound owes that to the tolerance.
        if self.beats(value, self.bound):
            return False
        if value < self.value:
            self.x, self.value = x, value
        return True

    def prove(self, bound: float, proof: Proof) -> None:
        if bound > self.bound:
            self.bound, self.proof = bound, proof
            if self.beats(self.value, bound):
                self.x, self.value = None, math.inf

    def beats(self, value: float, bound: float) -> bool:
        """Whether ``value`` is below ``bound`` by more than the tolerance, and more than its own rounding."""
        if value >= bound or meets(value, bound):
            return False
        return bound - value > _ROUNDING * (self.size + abs(self.matrix.offset))

    @property
    def size(self) -> float:
        """The objective at the point, if none of its terms cancelled."""
        return 0.0 if self.x is None else float(np.abs(self.matrix.cost * self.x).sum())

    @property
    def settled(self) -> bool:
        """Whether the point is proved optimal, or the model infeasible."""
        return not self.beats(self.bound, self.value)
