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
        self._sizes = abs(self._table)

    def offer(self, point: Floats) -> bool:
        """Keep the point, rounded, if it obeys the rows and is the best. Returns whether it obeys them."""
        matrix = self.matrix
        x = np.clip(np.where(matrix.integer, point.round(), point), matrix.lower, matrix.upper) + 0.0
        if not np.isfinite(x).all():
            return False
        activity, missed = self.misses(x)
        paid, missed = (matrix.cost * x)[x != 0], np.abs(missed)
        # A miss, however small, must not be what makes the point cheap.
        gained = missed.sum() * np.abs(matrix.cost).max(initial=0)
        allowed = FEASIBILITY * np.where(np.abs(activity) > missed * 2, np.minimum(np.abs(activity), 1), 1)
        if (missed > allowed).any() or gained > FEASIBILITY * np.abs(paid).sum():
            return False
        value = math.fsum([*paid.tolist(), matrix.offset])
        if self.beats(value, self.bound):
            return False
        if value < self.value:
            self.x, self.value = x, value
        return True

    def misses(self, x: Floats) -> tuple[Floats, Floats]:
        """Each row's activity, and how far it lies beyond its limits by more than rounding."""
        activity = self._table @ x
        missed = activity - np.clip(activity, self.matrix.row_lower, self.matrix.row_upper)
        return activity, np.where(np.abs(missed) > _ROUNDING * (self._sizes @ np.abs(x)), missed, 0.0)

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
