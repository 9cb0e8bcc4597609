"""The one HiGHS driver. It returns only checked points, and only bounds that rest on a proof."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stvopt.models.backend.incumbent import Incumbent
from stvopt.models.backend.lp import solve_lp
from stvopt.models.backend.matrix import Matrix, to_matrix
from stvopt.models.backend.milp import MilpSolve
from stvopt.models.backend.runs import THREAD_NAME as THREAD_NAME
from stvopt.models.backend.runs import UNBOUNDED, new_highs
from stvopt.models.backend.runs import Options as Options
from stvopt.models.backend.runs import hand_over as hand_over
from stvopt.models.backend.scaling import Scaled, scaled
from stvopt.models.backend.suffixes import empty_suffixes, fill_suffixes
from stvopt.results.flow_result import Status
from stvopt.results.proofs import CERTIFICATE, Proof
from stvopt.results.result import finite
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, Progress
from stvopt.runtime.errors import InputError, SolverError
from stvopt.runtime.stops import CANCELLED, INTERRUPTED, TIME_LIMIT

# HiGHS drops every constraint when one coefficient is this large.
_TOO_LARGE = 1e15


@dataclass(frozen=True)
class Solution:
    """What is known of a model. What is not proved is ``feasible`` or ``no-solution``.

    ``value`` and ``bound`` are in the units of the model's objective. ``proof`` says what the bound, or
    ``infeasible``, rests on. ``stopped`` is None, or says why the solve ended without a proof. ``x`` holds
    the columns' values and, for an LP, ``duals`` the rows'.
    """

    status: Status
    value: float | None = None
    bound: float | None = None
    stopped: str | None = None
    x: Floats | None = field(default=None, repr=False, compare=False)
    duals: Floats | None = field(default=None, repr=False, compare=False)
    proof: Proof | None = field(default=None, compare=False)


def solve(
    model: Any,
    *,
    time_limit: float | None = None,
    options: Options | None = None,
    progress: OnProgress | None = None,
    confirm: bool = True,
) -> Solution:
    """Solve a linear Pyomo model with HiGHS, and load the best solution found into its variables.

    Parameters
    ----------
    model
        Values that its integer variables hold are a start, whole or partial. Import suffixes named
        ``dual``, ``rc`` and ``slack`` are filled.
    time_limit
        In seconds. It counts the hand-over.
    options
        HiGHS's own.
    progress
        Called with a `Progress` as the work goes on.
    confirm
        False saves the work of proving a MILP's answer. The result is then a point with no bound.

    Returns
    -------
    Solution
        The ``status``, ``value``, ``bound`` and ``proof``. Ctrl-C ends the solve and keeps the best solution.

    Examples
    --------
    >>> solution = stvopt.models.solve(stvopt.models.cost_model(stvopt.read("min-cost"), "cost"))
    >>> solution.status, solution.value, solution.proof
    ('optimal', 134.0, 'certificate')
    """
    clock = Clock(time_limit)
    try:
        matrix, variables = to_matrix(model, clock)
    except OutOfTime:
        empty_suffixes(model)
        return Solution("no-solution", stopped=TIME_LIMIT)
    start = np.array([variable.value for variable in variables], dtype=np.float64)
    solution = solve_matrix(matrix, clock, start=start, options=options, progress=progress, confirm=confirm)
    if solution.x is not None:
        for variable, value in zip(variables, solution.x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
    duals = solution.duals if solution.status == "optimal" else None
    fill_suffixes(model, matrix, variables, solution.x, duals)
    return solution


def solve_matrix(
    matrix: Matrix,
    clock: Clock,
    *,
    start: Floats | None = None,
    options: Options | None = None,
    progress: OnProgress | None = None,
    cancel: Callable[[], bool] | None = None,
    confirm: bool = True,
) -> Solution:
    """Solve within the clock's remaining time, or until ``cancel()`` is true. NaN in ``start`` is unknown."""
    _check_numbers(matrix)
    options = dict(options or {})
    if options:
        given = new_highs(options).getOptions()
        clock = clock.part()
        clock.limit = min(clock.limit, clock.elapsed + given.time_limit)
        options.pop("solve_relaxation", None)
        matrix = matrix.relaxed() if given.solve_relaxation else matrix
    problem = scaled(matrix)
    for name in options.keys() & {"objective_bound", "objective_target"}:
        options[name] = problem.sign * float(options[name])
    best = Incumbent(problem.matrix)

    def watch(point: Floats | None) -> str | None:
        if point is not None:
            best.offer(point)
        if progress is not None:
            value, bound = finite(problem.sign * best.value), finite(problem.sign * best.bound)
            progress(Progress(clock.elapsed, value, bound, "HiGHS"))
        return CANCELLED if cancel is not None and cancel() else None

    stopped = None
    try:
        if _is_plainly_infeasible(problem.matrix):
            best.prove(math.inf, CERTIFICATE)
        elif not len(matrix.cost):
            best.offer(np.empty(0))
            best.prove(best.value, CERTIFICATE)
            best.duals = np.zeros(len(matrix.row_lower))
        elif clock.expired:
            stopped = TIME_LIMIT
        elif not matrix.integer.any():
            stopped = solve_lp(best, clock, options, watch)
        else:
            milp = MilpSolve(best, clock, options, watch, None if start is None else start / problem.columns)
            stopped = milp.prove() if confirm else milp.search()
    except KeyboardInterrupt:
        stopped = INTERRUPTED
    if stopped == UNBOUNDED:
        raise SolverError("HiGHS ended with the status 'Unbounded'; limit the variables that it can gain by.")
    return _solution(problem, best, stopped)


def _solution(problem: Scaled, best: Incumbent, stopped: str | None) -> Solution:
    if best.settled and stopped != INTERRUPTED:
        stopped = None
    if best.bound == math.inf:
        return Solution("infeasible", stopped=stopped, proof=best.proof)
    status: Status = "no-solution" if best.x is None else "optimal" if best.settled else "feasible"
    return Solution(
        status,
        finite(problem.sign * best.value + 0.0),
        finite(problem.sign * min(best.bound, best.value) + 0.0),
        stopped,
        None if best.x is None else best.x * problem.columns,
        None if best.duals is None else problem.sign * best.duals * problem.rows + 0.0,
        best.proof,
    )


def _is_plainly_infeasible(matrix: Matrix) -> bool:
    """Whether some limits leave no room, or a row with no terms cannot hold."""
    lower, upper = np.append(matrix.lower, matrix.row_lower), np.append(matrix.upper, matrix.row_upper)
    empty = abs(matrix.table()).sum(axis=1) == 0
    return bool(
        ((lower > upper) | (lower == np.inf) | (upper == -np.inf)).any()
        or (empty & ((matrix.row_lower > 0) | (matrix.row_upper < 0))).any()
    )


def _check_numbers(matrix: Matrix) -> None:
    for numbers in (matrix.cost, matrix.coefficients):
        if (bad := ~(np.abs(numbers) < _TOO_LARGE)).any():
            raise InputError(
                f"the model has a coefficient of {numbers[bad.argmax()]:g}, and HiGHS needs numbers below "
                f"{_TOO_LARGE:g}. Rescale the data, or close an arc with capacity 0 instead of a huge cost."
            )
    if np.isnan(matrix.row_lower).any() or np.isnan(matrix.row_upper).any() or math.isnan(matrix.offset):
        raise InputError("the model has a constant that is NaN; give a number.")
