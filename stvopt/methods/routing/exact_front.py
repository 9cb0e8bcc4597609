"""The front of policies with one choice for each node and step: a sweep of the MILP, then an enumeration."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from stvopt.evaluation.policies.hyperpaths import Hyperpath, hyperpath
from stvopt.methods.routing.exact import choices_of, raise_if_stopped, solved
from stvopt.methods.routing.found import SEARCH, Found, searched
from stvopt.models.backend.algebra import total
from stvopt.models.backend.highs import Solution
from stvopt.models.routing.conservation import Occupancy
from stvopt.models.routing.one_choice import one_choice
from stvopt.problems.routing import RoutingProblem, criteria_of
from stvopt.results.gaps import TOLERANCE
from stvopt.results.label_fronts import Front, PolicyFronts
from stvopt.results.labels import policy_of
from stvopt.results.policy import Choices
from stvopt.results.proofs import SOLVER
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, Progress
from stvopt.runtime.stops import TIME_LIMIT, UNCONFIRMED
from stvopt.solvers.routing.from_origin.one_choice import Enumeration

# The next point of a front must gain this share in some criterion: well clear of HiGHS's tolerances.
RESOLUTION = 1e-7
# So many policies of a box may turn out to lie outside it, before HiGHS is given up on there.
_MOST_CUTS = 20
# Partial policies: to check a confirmed sweep where that is cheap, to spare a slow one, and to finish one
# that is in doubt.
_TO_CHECK, _TO_SPARE, _TO_FINISH = 2000, 10_000, 300_000
# A solve that takes more seconds than this is slow.
_PATIENCE = 0.5


class _Enumerated(Exception):
    """The enumeration has finished the front, so the sweep can end."""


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
    _doubt: str | None = None
    _is_patient: bool = False

    def run(self, progress: OnProgress | None) -> Found:
        try:
            self._sweep(progress)
            swept = self._values()
            finished = self._enumerate(_TO_FINISH if self._doubt else _TO_CHECK)
        except _Enumerated:
            return Found(self._front(), SEARCH)
        except (OutOfTime, KeyboardInterrupt) as ending:
            return searched(self._front(), ending, None)
        resolution = (1 + max(self.epsilon, RESOLUTION)) ** 2
        missed = not all(any(_within(old, new * resolution) for old in swept) for new in self._values())
        if not (self._doubt or missed):
            return Found(self._front(), SOLVER)
        return (
            Found(self._front(), SEARCH)
            if finished
            else Found(self._front(), stopped=self._doubt or UNCONFIRMED)
        )

    def _sweep(self, progress: OnProgress | None) -> None:
        # A policy that is just at a limit must not be lost to rounding.
        limits = {name: limit * (1 + TOLERANCE) for name, limit in self.limits.items()}
        occupancy = one_choice(self.problem, {self.criteria[0]: 1.0}, limits, self.clock)
        boxes, seen = [np.array([limits.get(name, np.inf) for name in self.criteria[1:]])], set()
        while boxes:
            box = boxes.pop()
            for lowered in self._split(box, self._best_in(box, occupancy)):
                if lowered.tobytes() not in seen:
                    seen.add(lowered.tobytes())
                    boxes.append(lowered)
            if progress is not None:
                progress(Progress(self.clock.elapsed, stage=f"HiGHS, {len(self._points)} points"))

    def _split(self, box: Floats, point: Floats | None) -> list[Floats]:
        if point is None:
            return []
        limits = point / (1 + max(self.epsilon, RESOLUTION))
        return list(np.where(np.eye(len(box), dtype=np.bool_), limits, box)[point > 0])

    def _best_in(self, box: Floats, occupancy: Occupancy) -> Floats | None:
        """The other criteria's values at the box's best point, or None if none was found in it."""
        for larger, point in self._answers:
            if (box <= larger).all() and (point is None or _within(point, box)):
                return point
        point = self._solve(box, occupancy)
        self._answers.append((box, point))
        return point

    def _solve(self, box: Floats, occupancy: Occupancy) -> Floats | None:
        model = occupancy.model
        model.del_component("box")
        model.box = pyo.ConstraintList()
        for name, limit in zip(self.criteria[1:], box.tolist(), strict=True):
            if limit < np.inf:
                # Scaled, so that HiGHS's absolute tolerance is a relative one.
                model.box.add(model.mean[name] / (limit or 1) <= float(limit > 0))
        for _ in range(_MOST_CUTS):
            for variable in model.component_data_objects(pyo.Var):
                variable.clear()
            solution = self._solved(model)
            trip = None if (choice := choices_of(occupancy, solution)) is None else self._offer(choice)
            raise_if_stopped(solution)
            if solution.status == "infeasible":
                return None
            if trip is None or not trip.valid:
                self._doubt = self._doubt or solution.stopped or UNCONFIRMED
                return None
            values = np.array([trip.values[name] for name in self.criteria])
            if _within(values[1:], box) and self._allowed(trip):
                if solution.bound is None or not values[0] <= solution.bound * (1 + RESOLUTION):
                    self._doubt = self._doubt or solution.stopped or UNCONFIRMED
                return values[1:]
            # The policy is in the box only by HiGHS's tolerances, so it is cut off.
            taken = {(leg.arc, min(leg.step, self.problem.last)) for leg in trip.legs}
            picked = [model.choose[key] for key in occupancy.keys if key in taken]
            if not all(variable.value for variable in picked):
                break
            model.box.add(total(picked) <= len(picked) - 1)
        self._doubt = self._doubt or UNCONFIRMED
        return None

    def _solved(self, model: Any) -> Solution:
        """With numbers far apart, a proof can take HiGHS longer than it takes to try every policy."""
        if not self._is_patient and self.clock.remaining > _PATIENCE:
            if (solution := solved(model, Clock(_PATIENCE), None)).stopped != TIME_LIMIT:
                return solution
            if self._enumerate(_TO_SPARE):
                raise _Enumerated
            self._is_patient = True
        return solved(model, self.clock, None)

    def _allowed(self, trip: Hyperpath) -> bool:
        return trip.valid and all(_within(trip.values[name], top) for name, top in self.limits.items())

    def _offer(self, choice: Choices) -> Hyperpath:
        """Evaluate a policy exactly, and keep it if it adds to the front."""
        problem = self.problem
        origin = problem.instance.nodes[problem.asked_nodes[0]]
        trip = hyperpath(problem.instance, policy_of(problem, choice), origin, problem.step)
        if self._allowed(trip):
            values = np.array([trip.values[name] for name in self.criteria])
            if not any(_within(other, values) for other, _ in self._points):
                self._points = [
                    *(kept for kept in self._points if not _within(values, kept[0])),
                    (values, choice),
                ]
        return trip

    def _enumerate(self, most: int) -> bool:
        """Look for what the sweep missed. Returns whether the front is then complete."""
        known, names = (
            list(criteria_of(self.problem.instance)),
            list(dict.fromkeys([*self.criteria, *self.limits])),
        )
        mix = np.eye(len(known))[list(map(known.index, names))]
        top = np.array([self.limits.get(name, np.inf) for name in names]) * (1 + TOLERANCE) + 1e-300
        search = Enumeration(self.problem, mix, top, self.epsilon, self.clock)
        padding = (0, 0), (0, len(names) - len(self.criteria))
        search.front = np.pad(self._values(), padding)
        for choice in search.policies(most):
            self._offer(choice)
            search.front = np.pad(self._values(), padding)
        return search.finished

    def _values(self) -> Floats:
        return np.array(sorted(values.tolist() for values, _ in self._points)).reshape(-1, len(self.criteria))

    def _front(self) -> PolicyFronts:
        cell, kept = (int(self.problem.asked_nodes[0]), self.problem.first), self._points
        values = np.array([values for values, _ in kept]).reshape(-1, len(self.criteria))
        policies = tuple(partial(policy_of, self.problem, choice) for _, choice in kept)
        first_arcs = np.array([choice[cell] for _, choice in kept], dtype=np.int64)
        return PolicyFronts(self.criteria, {cell: Front(values, np.arange(len(kept)))}, policies, first_arcs)


def _within(values: Floats | float, limits: Floats | float) -> bool:
    return bool(np.all(values <= limits * (1 + TOLERANCE)))
