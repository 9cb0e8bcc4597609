"""An LP that grows and changes between solves, each starting from the last basis."""

from typing import Any

import numpy as np

from stvopt.models.backend.runs import new_highs, run_here
from stvopt.runtime.arrays import Floats, Ints, offsets
from stvopt.runtime.clock import Clock, start_up

# Python hears Ctrl-C only between runs.
_LONGEST_RUN = 1.0
# New columns leave the basis primal feasible; new rows and bounds leave it dual feasible.
_DUAL, _PRIMAL = 1, 4


class IncrementalLp:
    """Minimises over columns that are not negative. Matrix entries are (rows, columns, coefficients)."""

    def __init__(self) -> None:
        with start_up:
            import highspy

        self._statuses = highspy.HighsModelStatus
        self._highs = new_highs({"presolve": "off", "simplex_scale_strategy": 0})
        self._strategy = _DUAL

    def add_columns(self, costs: Floats, entries: tuple[Ints, Ints, Floats]) -> None:
        """The entries number the new columns from 0."""
        (rows, columns, values), count = entries, len(costs)
        bounds = np.zeros(count), np.full(count, np.inf)
        self._strategy = _PRIMAL
        self._highs.addCols(count, costs, *bounds, *_compressed(columns, rows, values, count))

    def add_rows(self, lower: Floats, upper: Floats, entries: tuple[Ints, Ints, Floats]) -> None:
        """The entries number the new rows from 0."""
        self._strategy = _DUAL
        self._highs.addRows(len(lower), lower, upper, *_compressed(*entries, len(lower)))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._strategy = _DUAL
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_costs(self, costs: Floats) -> None:
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def solve(self, clock: Clock) -> Floats | None:
        """The columns' values, or None if there is no optimum. Raises `OutOfTime`."""
        self._highs.setOptionValue("simplex_strategy", self._strategy)
        while True:
            clock.check()
            # HiGHS sets its limit against the time of all runs together.
            seconds = self._highs.getRunTime() + min(clock.remaining, _LONGEST_RUN)
            self._highs.setOptionValue("time_limit", seconds)
            run_here(self._highs)
            if (status := self._highs.getModelStatus()) == self._statuses.kOptimal:
                return np.array(self._highs.getSolution().col_value)
            if status != self._statuses.kTimeLimit:
                return None

    def duals(self) -> tuple[Floats, Floats]:
        """The last solve's row duals and reduced costs."""
        solution = self._highs.getSolution()
        return np.array(solution.row_dual), np.array(solution.col_dual)


def _compressed(major: Ints, minor: Ints, values: Floats, count: int) -> tuple[Any, ...]:
    order, starts = np.argsort(major, kind="stable"), offsets(np.bincount(major, minlength=count))[:-1]
    return len(values), starts.astype(np.int32), minor[order].astype(np.int32), values[order]
