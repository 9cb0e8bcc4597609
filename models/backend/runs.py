"""One run of HiGHS, and what it claims. Nothing here is checked."""

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stvopt.models.backend.matrix import Matrix
from stvopt.models.backend.scaling import capped_costs
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import InputError
from stvopt.runtime.stops import INTERRUPTED, SOLVER_ERROR, TIME_LIMIT

THREAD_NAME = "stvopt-highs"
Options = Mapping[str, bool | int | float | str]
# Called as a run goes on, with its latest point if that is new. It returns a reason to stop, or None.
Watch = Callable[[Floats | None], str | None]
UNBOUNDED = "unbounded"

_DEFAULTS: Options = {
    "output_flag": False,
    # The default gaps and tolerances call suboptimal answers optimal.
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "dual_feasibility_tolerance": 1e-9,
    # Devex pricing is several times faster on time-expanded networks.
    "simplex_dual_edge_weight_strategy": 1,
}
_STOPS = {
    "kOptimal": None,
    "kInfeasible": None,
    "kUnbounded": UNBOUNDED,
    "kUnboundedOrInfeasible": UNBOUNDED,
    "kTimeLimit": TIME_LIMIT,
    "kInterrupt": TIME_LIMIT,
    "kIterationLimit": "iteration-limit",
    "kSolutionLimit": "solution-limit",
    "kObjectiveBound": "objective-bound",
    "kObjectiveTarget": "target",
}
_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.2


@dataclass
class Claim:
    """A run's word on a minimisation. ``bound`` is infinite for "infeasible", and ``duals`` then a ray."""

    stopped: str | None = None
    bound: float = -math.inf
    points: list[Floats] = field(default_factory=list)
    duals: Floats | None = None


def new_highs(options: Options) -> Any:
    """An empty ``highspy.Highs`` with our defaults and these options."""
    import highspy

    highs = highspy.Highs()
    for name, value in {**_DEFAULTS, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS refuses the option {name}={value!r}; check its name and value.")
    return highs


def hand_over(matrix: Matrix, options: Options, scale: float = 1.0) -> Any:
    """A new ``highspy.Highs`` that holds a minimisation, with its costs times ``scale`` and no offset."""
    import highspy

    highs = new_highs(options)
    status = highs.passModel(
        *(len(matrix.cost), len(matrix.row_lower), len(matrix.columns)),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(capped_costs(matrix, scale), matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper),
        *(matrix.row_ptr.astype(np.int32), matrix.columns.astype(np.int32), matrix.coefficients),
        matrix.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        highs.clearModel()
    return highs


def run_here(highs: Any) -> None:
    """Run on the caller's thread, and leave no pool of workers: it would fix that thread's count for good."""
    highs.setOptionValue("threads", 1)
    highs.resetGlobalScheduler(False)
    try:
        highs.run()
    finally:
        highs.resetGlobalScheduler(False)


class Run:
    """One solve, on a thread of its own: HiGHS swallows Ctrl-C and can overrun its time limit."""

    def __init__(self, matrix: Matrix, options: Options, scale: float, start: Floats | None = None) -> None:
        self._matrix, self._scale = matrix, scale
        self._so_far = Claim()
        self._ended: Claim | None = None
        self._done = threading.Event()
        self._highs = hand_over(matrix, self._in_scaled_units(options), scale)
        self._cutoff = float(options.get("objective_bound", math.inf))
        if start is not None and (known := np.flatnonzero(~np.isnan(start))).size:
            self._highs.setSolution(len(known), known.astype(np.int32), start[known])

    def finish(self, clock: Clock, watch: Watch) -> Claim:
        highs, so_far, shown = self._highs, self._so_far, 0
        highs.setOptionValue("time_limit", clock.remaining)
        highs.cbSimplexInterrupt += self._on_interrupt
        highs.cbIpmInterrupt += self._on_interrupt
        highs.cbMipInterrupt += self._on_bound
        highs.cbMipImprovingSolution += self._on_solution
        give_up = clock.limit + _GRACE_SECONDS
        try:
            threading.Thread(target=self._work, name=THREAD_NAME).start()
            while not self._done.is_set() and clock.elapsed < give_up:
                try:
                    if not self._done.wait(_POLL_SECONDS) and not so_far.stopped:
                        fresh, shown = len(so_far.points) > shown, len(so_far.points)
                        so_far.stopped = watch(so_far.points[-1] if fresh else None)
                except KeyboardInterrupt:
                    so_far.stopped = INTERRUPTED
                if so_far.stopped:
                    give_up = min(give_up, clock.elapsed + _GRACE_SECONDS)
        finally:
            # A run left behind stops at its next callback.
            asked, so_far.stopped = so_far.stopped, so_far.stopped or TIME_LIMIT
        claim = self._ended or so_far
        bound = min(claim.bound, self._cutoff)
        return Claim(asked or claim.stopped, bound, list(claim.points), claim.duals)

    def _in_scaled_units(self, options: Options) -> Options:
        shifts = dict.fromkeys(("objective_bound", "objective_target"), self._matrix.offset)
        shifts["mip_abs_gap"] = 0.0
        return {
            name: (float(value) - shifts[name]) * self._scale if name in shifts else value
            for name, value in options.items()
        }

    def _work(self) -> None:
        try:
            self._highs.run()
            self._ended = self._read()
        except (RuntimeError, ValueError, IndexError, MemoryError):
            # These are how HiGHS's own exceptions arrive.
            self._ended = Claim(SOLVER_ERROR, points=self._so_far.points)
        finally:
            # The pool of workers belongs to this thread.
            self._highs.resetGlobalScheduler(False)
            self._done.set()

    def _on_interrupt(self, event: Any) -> None:
        if self._so_far.stopped:
            event.interrupt()

    def _on_bound(self, event: Any) -> None:
        self._so_far.bound = event.data_out.mip_dual_bound / self._scale + self._matrix.offset
        self._on_interrupt(event)

    def _on_solution(self, event: Any) -> None:
        point = np.array(event.data_out.mip_solution, dtype=np.float64)
        # HiGHS also reports the points of smaller models that it makes for itself.
        if len(point) == len(self._matrix.cost):
            self._so_far.points.append(point)

    def _read(self) -> Claim:
        highs, is_mip = self._highs, self._matrix.integer.any()
        status, found = highs.getModelStatus().name, highs.getSolution()
        claim = Claim(_STOPS.get(status, SOLVER_ERROR), points=self._so_far.points)
        if status == "kInfeasible":
            claim.bound = math.inf
            if not is_mip and (ray := highs.getDualRay())[1]:
                claim.duals = np.array(ray[2])
            return claim
        if found.value_valid:
            claim.points.append(np.array(found.col_value))
        if not is_mip and found.dual_valid:
            claim.duals = np.array(found.row_dual) / self._scale
        if is_mip and claim.stopped not in (SOLVER_ERROR, UNBOUNDED):
            claim.bound = highs.getInfo().mip_dual_bound / self._scale + self._matrix.offset
        return claim
