"""An LP, solved until its duals prove its point optimal or a ray proves that it has none."""

import math
from dataclasses import replace

import numpy as np

from stvopt.models.backend.duality import DualBounds, with_implied_limits
from stvopt.models.backend.incumbent import Incumbent
from stvopt.models.backend.matrix import Matrix
from stvopt.models.backend.rational import exact_bound
from stvopt.models.backend.runs import UNBOUNDED, Claim, Options, Run, Watch
from stvopt.models.backend.scaling import cost_scale
from stvopt.results.proofs import CERTIFICATE
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock
from stvopt.runtime.stops import CANCELLED, INTERRUPTED, SOLVER_ERROR, TIME_LIMIT, UNCONFIRMED

TIGHT: Options = {
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}
_SETTINGS: tuple[Options, ...] = (
    {},
    TIGHT,
    {**TIGHT, "simplex_strategy": 4, "simplex_scale_strategy": 0},
    {**TIGHT, "presolve": "on", "solver": "ipm", "ipm_iteration_limit": 200},
)
# A later try scales the costs that the point pays to about this, however dear the unused columns are.
_PAID_COST = 1e4
_REFINEMENTS, _REACH = 4, 1e6


def solve_lp(best: Incumbent, clock: Clock, options: Options, watch: Watch) -> str | None:
    """Fill ``best``, and return why it is not settled, or None."""
    matrix, endings, scale = best.matrix, set(), 0.0
    for settings in _SETTINGS:
        if clock.expired:
            return TIME_LIMIT
        claim = Run(matrix, {**options, **settings}, cost_scale(matrix.cost, scale, best.x)).finish(
            clock, watch
        )
        if claim.points and not best.offer(claim.points[-1]) and claim.stopped is None:
            claim = refine(best, matrix, claim, clock, watch)
        if claim.bound == math.inf:
            if _is_refuted(matrix, claim.duals, clock) or _is_refuted(
                matrix, _least_violation(matrix, clock, watch), clock
            ):
                best.prove(math.inf, CERTIFICATE)
        elif claim.duals is not None:
            _bound_by(best, claim.duals, clock)
        if claim.stopped not in (None, SOLVER_ERROR, UNBOUNDED) or best.settled:
            return claim.stopped if claim.stopped not in (SOLVER_ERROR, UNBOUNDED) else None
        endings.add(claim.stopped)
        if best.x is not None and best.size:
            scale = _PAID_COST * float(np.abs(best.x[matrix.cost != 0]).sum()) / best.size
    if UNBOUNDED in endings and best.bound == -math.inf and None not in endings:
        return UNBOUNDED
    return UNCONFIRMED if None in endings else SOLVER_ERROR


def refine(best: Incumbent, lp: Matrix, claim: Claim, clock: Clock, watch: Watch) -> Claim:
    """Mend a point that misses its rows slightly, by solving for a magnified correction, and offer it.

    This is the iterative refinement of Gleixner, Steffy and Wolter (2016). The duals improve with the point.
    """
    scale = cost_scale(lp.cost, x=claim.points[-1])
    for _ in range(_REFINEMENTS):
        x = np.clip(claim.points[-1], lp.lower, lp.upper)
        activity, missed = best.misses(x)
        if not 1e-200 < (worst := float(np.abs(missed).max(initial=0))) < math.inf:
            break
        zoom, held = 1 / worst, np.clip(activity, lp.row_lower, lp.row_upper) + missed
        lower, upper = (np.clip((side - x) * zoom, -_REACH, _REACH) for side in (lp.lower, lp.upper))
        row_lower, row_upper = (
            np.where(np.abs(room := (side - held) * zoom) > _REACH, far, room)
            for side, far in ((lp.row_lower, -np.inf), (lp.row_upper, np.inf))
        )
        shifted = replace(lp, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
        step = Run(shifted, {"small_matrix_value": 1e-12}, scale).finish(clock, watch)
        if step.stopped in (INTERRUPTED, CANCELLED):
            return replace(claim, stopped=step.stopped)
        if step.bound == math.inf or not step.points:
            break
        point = x + step.points[-1] / zoom
        # What cancels to within rounding is 0.
        point[np.abs(point) < 1e-12 * np.abs(x)] = 0
        claim = replace(claim, points=[point], duals=claim.duals if step.duals is None else step.duals)
        if best.offer(point):
            break
    return claim


def _bound_by(best: Incumbent, duals: Floats, clock: Clock) -> None:
    """Try the cheap arguments first."""
    matrix, bounds, before = best.matrix, DualBounds(best.matrix), best.bound
    best.prove(bounds.bound(duals, matrix.lower, matrix.upper), CERTIFICATE)
    if not best.settled:
        best.prove(bounds.bound(np.zeros_like(duals), matrix.lower, matrix.upper), CERTIFICATE)
    if not best.settled:
        # The limits hold for each x up to the cutoff, and the cutoff bounds the rest.
        cutoff = best.value + best.size + abs(matrix.offset)
        boxed = with_implied_limits(matrix, cutoff)
        best.prove(min(cutoff, bounds.bound(duals, boxed.lower, boxed.upper)), CERTIFICATE)
        if not best.settled:
            best.prove(min(cutoff, exact_bound(boxed, duals, clock)), CERTIFICATE)
        if not best.settled and boxed is not matrix:
            best.prove(exact_bound(matrix, duals, clock), CERTIFICATE)
    if best.duals is None or best.bound > before or best.settled:
        best.duals = duals


def _is_refuted(matrix: Matrix, ray: Floats | None, clock: Clock) -> bool:
    if ray is None:
        return False
    boxed = with_implied_limits(matrix)
    if DualBounds(matrix).refutes(ray, boxed.lower, boxed.upper):
        return True
    return exact_bound(replace(boxed, cost=np.zeros_like(matrix.cost), offset=0.0), ray, clock) > 0


def _least_violation(matrix: Matrix, clock: Clock, watch: Watch) -> Floats | None:
    """The duals of the LP that misses the rows by least: a ray, where HiGHS gives none that holds."""
    from scipy.sparse import eye_array, hstack

    slack = eye_array(count := len(matrix.row_lower))
    table = hstack([matrix.table(), slack, -slack], format="csr")
    elastic = replace(
        matrix,
        cost=np.append(np.zeros_like(matrix.cost), np.ones(2 * count)),
        lower=np.append(matrix.lower, np.zeros(2 * count)),
        upper=np.append(matrix.upper, np.full(2 * count, np.inf)),
        integer=np.zeros(table.shape[1], dtype=np.bool_),
        row_ptr=table.indptr,
        columns=table.indices,
        coefficients=table.data,
    )
    return Run(elastic, TIGHT, 1.0).finish(clock, watch).duals
