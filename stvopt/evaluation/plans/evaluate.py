"""What a plan is worth, by code that shares none with the exact flow solvers, the models or the bounds.

The NGA's fitness, however, is this evaluator's own simulation.

Blocked units are served by the step in which they became ready (on arrival, or at their ``depart`` step if
that is later), then in plan order. A unit that is not safe by the deadline arrives at deadline + 1, and pays
for the arcs that it has not yet entered at their price in the deadline's step.
"""

import math
from dataclasses import dataclass
from typing import Any

from stvopt.evaluation.plans.branching import TooManyStates, exact_values
from stvopt.evaluation.plans.cells import Cells
from stvopt.evaluation.plans.itineraries import Itinerary, lay_out
from stvopt.evaluation.plans.timetable import Timetable
from stvopt.evaluation.plans.violations import Violation as Violation
from stvopt.evaluation.plans.waits import forbidden_waits
from stvopt.network.fields import as_whole
from stvopt.network.instance import Instance
from stvopt.problems.objectives import (
    SAFETY,
    Blocked,
    Objective,
)
from stvopt.problems.requirements import is_fixed, require_flow
from stvopt.results.plan import PlanLike, as_plan
from stvopt.results.result import Result, finite
from stvopt.runtime.clock import Clock

_BRANCHING_WORK = 1_500_000
# Even under no time at all, a tiny case gets its exact value.
_LEAST_SECONDS = 0.05


@dataclass(frozen=True, repr=False, kw_only=True)
class Evaluation(Result):
    """A plan's value (None if a route is broken) and violations. ``samples`` is 0 for an exact value."""

    objective: str
    value: float | None
    stderr: float = 0.0
    samples: int = 0
    violations: tuple[Violation, ...] = ()

    @property
    def exact(self) -> bool:
        return not self.samples

    @property
    def valid(self) -> bool:
        return not self.violations

    def to_dict(self) -> dict[str, Any]:
        return {
            "valid": self.valid,
            "objective": self.objective,
            "value": finite(self.value),
            "stderr": self.stderr,
            "exact": self.exact,
            "samples": self.samples,
            "violations": self.to_records(),
        }

    def to_records(self) -> list[dict[str, Any]]:
        return [violation.to_dict() for violation in self.violations]

    def summary(self) -> dict[str, Any]:
        error = {} if self.exact else {"stderr": self.stderr, "samples": self.samples}
        return {"valid": self.valid, "objective": self.objective, "value": self.value, **error}


def evaluate(
    instance: Instance,
    plan: PlanLike,
    objective: str = SAFETY,
    *,
    samples: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> Evaluation:
    """A plan's violations and value: exact where the plan meets few states, and otherwise sampled.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    plan
        A plan, a list of routes, or a result that holds them.
    objective
        The name of an objective, or of one of the instance's criteria.
    samples
        Asks for an estimate from about that many states, even where an exact value is in reach.
    seed
        Fixes the sampled states.
    time_limit
        In seconds. The default is no limit.

    Returns
    -------
    Evaluation
        The ``violations`` and the ``value``, with its ``stderr`` if it was sampled.

    Examples
    --------
    >>> stvopt.evaluate(stvopt.read("queue"), stvopt.read_plan("queue.plan"), "total-time").value
    22.0
    """
    plan = as_plan(plan)
    record = require_flow(instance, objective)
    samples = None if samples is None else as_whole(samples, "the number of samples", 1)
    clock, cells = Clock(time_limit), Cells(instance)
    itineraries, violations = lay_out(cells, plan)
    value, stderr, drawn = None, 0.0, 0
    if itineraries is not None:
        fixed = is_fixed(instance, objective)
        violations += forbidden_waits(cells, itineraries, not fixed and record.blocked is Blocked.QUEUE)
        if fixed:
            timetable = Timetable(cells, itineraries)
            faults = list(timetable.violations())
            value = timetable.value(record) if record.at_risk or not faults else None
            violations += faults
        if value is None:
            value, stderr, drawn = _expected(cells, itineraries, record, samples, seed, clock)
    return Evaluation(
        objective=objective, value=value, stderr=stderr, samples=drawn, violations=(*violations,)
    )


def _expected(
    cells: Cells,
    itineraries: list[Itinerary],
    objective: Objective,
    samples: int | None,
    seed: int,
    clock: Clock,
) -> tuple[float, float, int]:
    if samples is None or not itineraries:
        try:
            half = Clock(max(_LEAST_SECONDS, clock.remaining / 2))
            values = exact_values(cells, itineraries, objective, _BRANCHING_WORK, half)
            return min([1.0, *values]) if objective.at_risk else math.fsum(values), 0.0, 0
        except TooManyStates:
            pass
    from stvopt.evaluation.plans.sampling import estimate

    return estimate(cells, itineraries, objective, samples, as_whole(seed, "the seed"), clock)
