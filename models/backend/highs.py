"""The one HiGHS driver. Every trap of the solver is handled here."""

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stvopt.models.backend.matrix import Matrix, to_matrix
from stvopt.results.flow_result import Status
from stvopt.results.result import finite
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, Progress
from stvopt.runtime.errors import InputError, SolverError
from stvopt.runtime.stops import CANCELLED, INTERRUPTED, TIME_LIMIT

THREAD_NAME = "stvopt-highs"
Options = Mapping[str, bool | int | float | str]

_DEFAULTS: Options = {
    "output_flag": False,
    # The default gaps and tolerances call suboptimal answers optimal.
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    # Devex pricing is several times faster on time-expanded networks.
    "simplex_dual_edge_weight_strategy": 1,
}
# HiGHS drops every constraint when one coefficient is this large.
_TOO_LARGE = 1e15
_LARGEST_SCALED_COST = 1e6
_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.2


@dataclass(frozen=True)
class Solution:
    """What HiGHS found. A time-out is ``feasible`` or ``no-solution``, never ``infeasible``.

    ``value`` and ``bound`` are in the units of the model's objective. ``stopped`` is None, or says what
    ended the solve early. ``x`` holds the columns' values and, for a solved LP, ``duals`` the rows'.
    """

    status: Status
    value: float | None = None
    bound: float | None = None
    stopped: str | None = None
    x: Floats | None = field(default=None, repr=False, compare=False)
    duals: Floats | None = field(default=None, repr=False, compare=False)


def solve(
    model: Any,
    *,
    time_limit: float | None = None,
    options: Options | None = None,
    progress: OnProgress | None = None,
) -> Solution:
    """Solve a linear Pyomo model with HiGHS, and load the best solution found into its variables.

    Parameters
    ----------
    model
        Values that its integer variables hold are a start, whole or partial.
    time_limit
        In seconds. It counts the hand-over.
    options
        HiGHS's own.
    progress
        Called with a `Progress` as the work goes on.

    Returns
    -------
    Solution
        The ``status``, ``value`` and ``bound``. Ctrl-C ends the solve and keeps the best solution.

    Examples
    --------
    >>> solution = stvopt.models.solve(stvopt.models.cost_model(stvopt.read("min-cost"), "cost"))
    >>> solution.status, solution.value
    ('optimal', 134.0)
    """
    clock = Clock(time_limit)
    try:
        matrix, variables = to_matrix(model, clock)
    except OutOfTime:
        return Solution("no-solution", stopped=TIME_LIMIT)
    start = np.array([variable.value for variable in variables], dtype=np.float64)
    solution = solve_matrix(matrix, clock, start=start, options=options, progress=progress)
    if solution.x is not None:
        for variable, value in zip(variables, solution.x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
    return solution


def solve_matrix(
    matrix: Matrix,
    clock: Clock,
    *,
    start: Floats | None = None,
    options: Options | None = None,
    progress: OnProgress | None = None,
    cancel: Callable[[], bool] | None = None,
) -> Solution:
    """Solve within the clock's remaining time, or until ``cancel()`` is true. NaN in ``start`` is unknown."""
    _check_numbers(matrix)
    if not len(matrix.cost):
        if (matrix.row_lower > 0).any() or (matrix.row_upper < 0).any():
            return Solution("infeasible")
        return Solution("optimal", matrix.offset, matrix.offset, x=np.empty(0))
    if clock.expired:
        return Solution("no-solution", stopped=TIME_LIMIT)
    return _Solve(matrix, start, options or {}).finish(clock, progress, cancel)


def _check_numbers(matrix: Matrix) -> None:
    for numbers in (matrix.cost, matrix.coefficients):
        if (bad := ~(np.abs(numbers) < _TOO_LARGE)).any():
            raise InputError(
                f"the model has a coefficient of {numbers[bad.argmax()]:g}, and HiGHS needs numbers below "
                f"{_TOO_LARGE:g}. Rescale the data, or close an arc with capacity 0 instead of a huge cost."
            )
    if np.isnan(matrix.row_lower).any() or np.isnan(matrix.row_upper).any() or math.isnan(matrix.offset):
        raise InputError("the model has a constant that is NaN; give a number.")


def _cost_scale(cost: Floats) -> float:
    """A power of two that lifts the smallest cost clear of the tolerances, as far as the largest allows."""
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    wanted = min(-math.log2(sizes.min()), math.log2(_LARGEST_SCALED_COST) - math.log2(sizes.max()))
    return 2.0 ** min(max(0, math.floor(wanted)), 900)


def new_highs(options: Options) -> Any:
    """An empty ``highspy.Highs`` with our defaults and these options."""
    import highspy

    highs = highspy.Highs()
    for name, value in {**_DEFAULTS, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS refuses the option {name}={value!r}; check its name and value.")
    return highs


def hand_over(matrix: Matrix, options: Options) -> Any:
    """A new ``highspy.Highs`` that holds the model, with its costs scaled."""
    import highspy

    highs = new_highs(options)
    sense = highspy.ObjSense.kMaximize if matrix.maximise else highspy.ObjSense.kMinimize
    status = highs.passModel(
        *(len(matrix.cost), len(matrix.row_lower), len(matrix.columns)),
        *(int(highspy.MatrixFormat.kRowwise), int(sense), 0.0, matrix.cost * _cost_scale(matrix.cost)),
        *(matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper),
        *(matrix.row_ptr.astype(np.int32), matrix.columns.astype(np.int32), matrix.coefficients),
        matrix.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model; check its bounds for infinities on the wrong side.")
    return highs


class _Solve:
    """One solve, on a thread of its own: HiGHS swallows Ctrl-C and can overrun its time limit."""

    def __init__(self, matrix: Matrix, start: Floats | None, options: Options) -> None:
        import highspy

        self._highspy = highspy
        self._matrix = matrix
        self._scale = _cost_scale(matrix.cost)
        self._is_mip = bool(matrix.integer.any())
        self._best: Floats | None = None
        self._bound: float | None = None
        self._stopped: str | None = None
        self._done = threading.Event()
        self._highs = hand_over(matrix, options)
        if self._is_mip and start is not None and (known := np.flatnonzero(~np.isnan(start))).size:
            self._highs.setSolution(len(known), known.astype(np.int32), start[known])

    def finish(
        self, clock: Clock, progress: OnProgress | None, cancel: Callable[[], bool] | None
    ) -> Solution:
        highs = self._highs
        highs.setOptionValue("time_limit", min(clock.remaining, highs.getOptions().time_limit))
        highs.cbSimplexInterrupt += self._on_interrupt
        highs.cbIpmInterrupt += self._on_interrupt
        highs.cbMipInterrupt += self._on_bound
        highs.cbMipImprovingSolution += self._on_solution
        give_up = clock.limit + _GRACE_SECONDS
        threading.Thread(target=self._work, name=THREAD_NAME).start()
        try:
            while not self._done.is_set() and clock.elapsed < give_up:
                try:
                    if not self._done.wait(_POLL_SECONDS) and progress is not None:
                        progress(Progress(clock.elapsed, self._value(self._best), self._bound, "HiGHS"))
                    if cancel is not None and cancel():
                        self._stopped = self._stopped or CANCELLED
                except KeyboardInterrupt:
                    self._stopped = INTERRUPTED
                if self._stopped:
                    give_up = min(give_up, clock.elapsed + _GRACE_SECONDS)
        finally:
            # A run left behind stops at its next callback.
            if not (done := self._done.is_set()):
                self._stopped = self._stopped or TIME_LIMIT
        return self._read() if done else self._unfinished(self._stopped)

    def _work(self) -> None:
        try:
            self._highs.run()
            if self._highs.getModelStatus() == self._highspy.HighsModelStatus.kUnboundedOrInfeasible:
                self._highs.setOptionValue("presolve", "off")
                self._highs.run()
            # The pool of workers belongs to this thread.
            self._highspy.Highs.resetGlobalScheduler(False)
        finally:
            self._done.set()

    def _on_interrupt(self, event: Any) -> None:
        if self._stopped:
            event.interrupt()

    def _on_bound(self, event: Any) -> None:
        self._bound = self._unscaled(event.data_out.mip_dual_bound)
        self._on_interrupt(event)

    def _on_solution(self, event: Any) -> None:
        self._best = self._rounded(event.data_out.mip_solution)

    def _unscaled(self, objective: float) -> float | None:
        return finite(objective / self._scale + self._matrix.offset)

    def _rounded(self, values: Any) -> Floats:
        x = np.array(values, dtype=np.float64)
        return np.where(self._matrix.integer, x.round(), x)

    def _value(self, x: Floats | None) -> float | None:
        return None if x is None else float((self._matrix.cost * x).sum() + self._matrix.offset)

    def _unfinished(self, stopped: str | None) -> Solution:
        best = self._best
        status: Status = "no-solution" if best is None else "feasible"
        return Solution(status, self._value(best), self._bound, stopped, best)

    def _read(self) -> Solution:
        statuses, status = self._highspy.HighsModelStatus, self._highs.getModelStatus()
        info, found = self._highs.getInfo(), self._highs.getSolution()
        interrupted = INTERRUPTED if self._stopped == INTERRUPTED else None
        if status == statuses.kInfeasible:
            return Solution("infeasible", stopped=interrupted)
        if (
            info.primal_solution_status == self._highspy.kSolutionStatusFeasible
            or status == statuses.kOptimal
        ):
            self._best = self._rounded(found.col_value)
        if self._is_mip:
            self._bound = self._unscaled(info.mip_dual_bound)
        if status == statuses.kOptimal:
            value = self._value(self._best)
            if not self._is_mip:
                duals = np.array(found.row_dual) / self._scale
                return Solution("optimal", value, value, interrupted, self._best, duals)
            gaps = self._highs.getOptions()
            if (gaps.mip_rel_gap or gaps.mip_abs_gap) and info.mip_gap > 0:
                return self._unfinished(interrupted or "gap-limit")
            return Solution("optimal", value, self._bound, interrupted, self._best)
        early = {
            statuses.kTimeLimit: TIME_LIMIT,
            statuses.kInterrupt: TIME_LIMIT,
            statuses.kIterationLimit: "iteration-limit",
            statuses.kSolutionLimit: "solution-limit",
            statuses.kObjectiveBound: "objective-bound",
            statuses.kObjectiveTarget: "target",
        }
        if status not in early:
            raise SolverError(f"HiGHS ended with the status {self._highs.modelStatusToString(status)!r}.")
        return self._unfinished(self._stopped or early[status])
