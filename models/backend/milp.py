"""A MILP: its relaxation for a bound that is certain, then solves that must bear each other out."""

import math
from dataclasses import replace

import numpy as np

from stvopt.models.backend.branching import BranchAndBound
from stvopt.models.backend.duality import has_whole_objective, rounded_up
from stvopt.models.backend.incumbent import Incumbent
from stvopt.models.backend.lp import TIGHT, refine, solve_lp
from stvopt.models.backend.runs import UNBOUNDED, Claim, Options, Run, Watch
from stvopt.models.backend.scaling import MAX_COST, capped_costs, cost_scale, in_range
from stvopt.results.proofs import CERTIFICATE, SOLVER
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock
from stvopt.runtime.stops import CANCELLED, INTERRUPTED, NUMBER_RANGE, SOLVER_ERROR, TIME_LIMIT, UNCONFIRMED

_OTHER: Options = {
    "presolve": "off",
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "primal_feasibility_tolerance": 1e-7,
    "small_matrix_value": 1e-9,
}
# The first is the caller's own. Every pair has a solve without presolve.
_SETTINGS: tuple[Options, ...] = (
    {},
    {**_OTHER, "random_seed": 1, "mip_feasibility_tolerance": 1e-7},
    {**_OTHER, "random_seed": 2, "mip_feasibility_tolerance": 1e-9},
    {**_OTHER, "random_seed": 3, "mip_feasibility_tolerance": 1e-9, "simplex_scale_strategy": 0},
)
# HiGHS overlooks a gain, or a cost, below its tolerance. So the objective is scaled to be far larger.
_TOLERANCE, _OBJECTIVE_SIZE = 1e-6, 1e5
_RELAXATION_SHARE, _FIRST_SHARE = 0.3, 0.6
_POINTS_TRIED = 4


class MilpSolve:
    """Fills ``best``. ``start`` may hold NaN for the columns that it leaves open."""

    def __init__(self, best: Incumbent, clock: Clock, options: Options, watch: Watch, start: Floats | None):
        self._best, self._matrix, self._clock = best, best.matrix, clock
        self._options, self._watch, self._start = options, watch, start
        self._size = 0.0
        if start is not None:
            best.offer(start)

    def search(self) -> str | None:
        """Look for a point, and prove nothing."""
        for settings in _SETTINGS:
            claim = self._run(settings, self._clock)
            if claim.stopped not in (None, SOLVER_ERROR) or (self._best.x is not None and not claim.stopped):
                break
            if claim.bound == math.inf and settings:
                break
        return claim.stopped or UNCONFIRMED

    def prove(self) -> str | None:
        """Returns why ``best`` is not settled, or None."""
        best = self._best
        if (stopped := self._relax()) in (INTERRUPTED, CANCELLED):
            return stopped
        if best.settled:
            return None
        trusted = in_range(self._matrix)
        stopped = self._confirm() if trusted else self.search()
        if stopped == UNBOUNDED and best.bound > -math.inf:
            stopped = UNCONFIRMED
        if stopped not in (UNCONFIRMED, SOLVER_ERROR) or best.settled:
            return stopped
        if not self._is_enough(best.bound) and (
            cut_short := BranchAndBound(best, self._clock, self._watch).run(self._is_enough)
        ):
            return cut_short
        if self._is_enough(best.bound):
            return "gap-limit"
        return NUMBER_RANGE if stopped == UNCONFIRMED and not trusted else stopped

    def _confirm(self) -> str:
        """Solve until two solves agree, or cannot."""
        best, clock, claims = self._best, self._clock, list[Claim]()
        for settings in _SETTINGS:
            claims.append(claim := self._run(settings, clock if claims else clock.part(_FIRST_SHARE)))
            if claim.stopped in (INTERRUPTED, CANCELLED) or best.settled or clock.expired:
                break
            if claim.stopped == TIME_LIMIT and best.x is not None:
                self._start = best.x
            if sum(other.stopped != SOLVER_ERROR for other in claims) > 1 and (
                claim.stopped not in (None, SOLVER_ERROR)
                or any(best.beats(best.value, other.bound) for other in claims)
                or self._is_enough(self._agreed(claims))
            ):
                break
        best.prove(self._agreed(claims), SOLVER)
        return claim.stopped or (TIME_LIMIT if clock.expired else UNCONFIRMED)

    def _is_enough(self, bound: float) -> bool:
        """Whether a bound proves the point optimal, or as nearly so as the options ask."""
        best, options = self._best, self._options
        if not best.beats(bound, min(best.value, float(options.get("objective_bound", math.inf)))):
            return True
        relative, absolute = (float(options.get(f"mip_{kind}_gap", 0)) for kind in ("rel", "abs"))
        return best.x is not None and best.value - bound <= max(absolute, relative * abs(best.value))

    def _agreed(self, claims: list[Claim]) -> float:
        """The best bound that two solves give, unless a checked point has shown any solve to be wrong."""
        best, bounds = self._best, sorted(claim.bound for claim in claims)
        if len(bounds) < 2 or best.beats(best.value, bounds[-1]):
            return -math.inf
        return bounds[-2] if best.beats(bounds[-2], best.value) else best.value

    def _relax(self) -> str | None:
        relaxed = Incumbent(self._matrix.relaxed())
        stopped = solve_lp(relaxed, self._clock.part(_RELAXATION_SHARE), {}, self._watch)
        self._best.prove(rounded_up(self._matrix, relaxed.bound), CERTIFICATE)
        if relaxed.x is not None:
            self._best.offer(relaxed.x)
        self._size = relaxed.size
        return stopped

    def _run(self, settings: Options, clock: Clock) -> Claim:
        matrix, best = self._matrix, self._best
        if clock.expired:
            return Claim(TIME_LIMIT)
        whole = has_whole_objective(matrix)
        size = self._size or best.size
        scale = cost_scale(matrix.cost, 1.0 if whole else _OBJECTIVE_SIZE / size if size else 0.0, best.x)
        claim = Run(matrix, {**self._options, **settings}, scale, self._start).finish(clock, self._watch)
        for point in reversed(claim.points[-_POINTS_TRIED:]):
            if best.offer(point) or self._repair(point, claim):
                break
        self._size = best.size
        if np.abs(capped_costs(matrix, scale)).max() > MAX_COST:
            claim.bound = -math.inf
        elif math.isfinite(claim.bound):
            claim.bound = rounded_up(matrix, claim.bound - self._overlooked(scale, whole))
        return claim

    def _overlooked(self, scale: float, whole: bool) -> float:
        """How much HiGHS's tolerance on the objective may have hidden."""
        matrix, tolerance = self._matrix, _TOLERANCE / scale
        sizes = np.abs(matrix.cost)
        unseen = (sizes > 0) & (sizes < tolerance)
        hidden = float(sizes[unseen] @ (matrix.upper - matrix.lower)[unseen])
        if whole:
            # The bound is rounded up afterwards, so its own rounding must not carry it past a whole number.
            return hidden + tolerance + 1e-12 * self._size
        # An optimum of 0 has no size to set the tolerance against; the smallest cost serves.
        clear = self._best.x is not None and not self._size and (sizes[sizes > 0] * scale >= 0.5).all()
        return hidden + (0.0 if clear else tolerance)

    def _repair(self, point: Floats, claim: Claim) -> bool:
        """Offer the point with its integers rounded and the other columns solved for afresh."""
        matrix = self._matrix
        if matrix.integer.all() or not np.isfinite(point).all():
            return False
        lower, upper = (np.where(matrix.integer, point.round(), x) for x in (matrix.lower, matrix.upper))
        fixed = replace(matrix.relaxed(), lower=lower, upper=upper)
        for settings in ({**TIGHT, "presolve": "on"}, TIGHT):
            # A point that came at the time limit is worth a moment more.
            clock = Clock(
                0.2 if claim.stopped in (INTERRUPTED, CANCELLED) else max(self._clock.remaining, 0.2)
            )
            mended = Run(fixed, settings, cost_scale(matrix.cost, x=point)).finish(clock, self._watch)
            if mended.points and not mended.stopped and not self._best.offer(mended.points[-1]):
                mended = refine(self._best, fixed, mended, clock, self._watch)
            if mended.stopped in (INTERRUPTED, CANCELLED):
                claim.stopped = mended.stopped
            if any(map(self._best.offer, mended.points)):
                return True
        return False
