"""Routing by HiGHS: the LP for the least disutility, and the sweep of the one-choice MILP into its front."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo

from stvopt.evaluation.policies.hyperpaths import hyperpath
from stvopt.models.backend import highs
from stvopt.models.backend.algebra import total
from stvopt.models.routing.conservation import Occupancy
from stvopt.models.routing.one_choice import one_choice
from stvopt.problems.routing import RoutingProblem, criteria_of
from stvopt.results.gaps import TOLERANCE
from stvopt.results.label_fronts import Front, PolicyFronts
from stvopt.results.labels import LaneTable, policy_of
from stvopt.results.policy import Choices
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, Progress
from stvopt.runtime.errors import SolverError
from stvopt.runtime.stops import INTERRUPTED
from stvopt.solvers.routing.sweep import criterion_means

# The next point of a front must gain this share in some criterion: well clear of HiGHS's tolerances.
RESOLUTION = 1e-7
_AGREEMENT = 1e-6
_OPTIONS = {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}


def solve_lp(
    problem: RoutingProblem, weights: Mapping[str, float], clock: Clock, progress: OnProgress | None
) -> LaneTable:
    """A traveller sets out from every cell that matters, so a vertex of the LP has one arc in each."""
    needed = problem.needed_cells()
    occupancy = Occupancy(problem, needed, clock)
    solution = _solved(occupancy.minimising(weights), clock, progress)
    if solution.value is None:
        raise SolverError("HiGHS calls the routing LP infeasible; use --method aleds2.")
    choice = occupancy.choices(occupancy.model)
    means = criterion_means(problem, choice)
    means[~needed] = 0
    value = means @ [weights.get(name, 0.0) for name in criteria_of(problem.instance)]
    if not math.isclose(value.sum(), solution.value, rel_tol=_AGREEMENT, abs_tol=1e-300):
        raise SolverError(
            f"HiGHS's policy is worth {value.sum()}, not {solution.value}; use --method aleds2."
        )
    return LaneTable(value[:, :, None], choice[:, :, None])


def _solved(model: Any, clock: Clock, progress: OnProgress | None) -> highs.Solution:
    solution = highs.solve(model, time_limit=clock.remaining, options=_OPTIONS, progress=progress)
    if solution.stopped == INTERRUPTED:
        raise KeyboardInterrupt
    if solution.status not in ("optimal", "infeasible"):
        raise OutOfTime
    return solution


@dataclass
class FrontSweep:
    """Minimises the first criterion within boxes, each a limit on every other criterion.

    A box's best point z leaves only points that beat z in another criterion, so the box gives way to one for
    each criterion, with that limit lowered to just below z's value, or by the factor 1 + ``epsilon``.
    """

    problem: RoutingProblem
    criteria: tuple[str, ...]
    limits: Mapping[str, float]
    epsilon: float
    clock: Clock
    _points: list[tuple[Floats, Choices]] = field(default_factory=list)
    _answers: list[tuple[Floats, Floats | None]] = field(default_factory=list)

    def run(self, progress: OnProgress | None) -> tuple[PolicyFronts, BaseException | None]:
        """The front, and the time-out or Ctrl-C that left it incomplete."""
        boxes = [np.array([self.limits.get(name, np.inf) for name in self.criteria[1:]])]
        seen = set()
        try:
            occupancy = one_choice(self.problem, self.criteria[0], self.limits, self.clock)
            while boxes:
                box = boxes.pop()
                for lowered in self._split(box, self._best_in(box, occupancy)):
                    if lowered.tobytes() not in seen:
                        seen.add(lowered.tobytes())
                        boxes.append(lowered)
                if progress is not None:
                    progress(Progress(self.clock.elapsed, stage=f"HiGHS, {len(self._points)} points"))
        except (OutOfTime, KeyboardInterrupt) as ending:
            return self._front(), ending
        return self._front(), None

    def _split(self, box: Floats, point: Floats | None) -> list[Floats]:
        if point is None:
            return []
        limits = point / (1 + max(self.epsilon, RESOLUTION))
        return list(np.where(np.eye(len(box), dtype=np.bool_), limits, box)[point > 0])

    def _best_in(self, box: Floats, occupancy: Occupancy) -> Floats | None:
        """The other criteria's values at the box's best point, or None if it holds no point."""
        for larger, point in self._answers:
            if (box <= larger).all() and (point is None or _within(point, box)):
                return point
        point = self._solve(box, occupancy)
        self._answers.append((box, point))
        return point

    def _solve(self, box: Floats, occupancy: Occupancy) -> Floats | None:
        model, problem = occupancy.model, self.problem
        model.del_component("box")
        model.box = pyo.ConstraintList()
        for name, limit in zip(self.criteria[1:], box.tolist(), strict=True):
            if limit < np.inf:
                # Scaled, so that HiGHS's absolute tolerance is a relative one.
                model.box.add(model.mean[name] / (limit or 1) <= float(limit > 0))
        while True:
            for variable in model.component_data_objects(pyo.Var):
                variable.clear()
            if _solved(model, self.clock, None).status == "infeasible":
                return None
            choice = occupancy.choices(model)
            origin = problem.instance.nodes[problem.asked_nodes[0]]
            trip = hyperpath(problem.instance, policy_of(problem, choice), origin, problem.step)
            values = np.array([trip.values[name] for name in self.criteria])
            if _within(values[1:], box) and all(
                _within(trip.values[name], top) for name, top in self.limits.items()
            ):
                self._points.append((values, choice))
                return values[1:]
            # The policy is in the box only by HiGHS's tolerances, so it is cut off.
            taken = {(leg.arc, min(leg.step, problem.last)) for leg in trip.legs}
            picked = [model.choose[key] for key in occupancy.keys if key in taken]
            if not all(variable.value for variable in picked):
                raise SolverError("HiGHS cannot weigh probabilities as small as these; use --method aps.")
            model.box.add(total(picked) <= len(picked) - 1)

    def _front(self) -> PolicyFronts:
        kept: list[tuple[Floats, Choices]] = []
        for values, choice in self._points:
            if not any(_within(other, values) for other, _ in kept):
                kept = [*(point for point in kept if not _within(values, point[0])), (values, choice)]
        cell = int(self.problem.asked_nodes[0]), min(int(self.problem.asked_steps[0]), self.problem.last)
        front = Front(
            np.array([values for values, _ in kept]).reshape(-1, len(self.criteria)), np.arange(len(kept))
        )
        policies = tuple(policy_of(self.problem, choice) for _, choice in kept)
        first_arcs = np.array([choice[cell] for _, choice in kept], dtype=np.int64)
        return PolicyFronts(self.criteria, {cell: front}, policies, first_arcs)


def _within(values: Floats | float, limits: Floats | float) -> bool:
    return bool(np.all(values <= limits * (1 + TOLERANCE)))
