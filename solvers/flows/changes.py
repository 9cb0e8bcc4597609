"""What widening or closing each arc does to the optimum of a linear flow.

An arc that the optimum's witness does not charge gains nothing from widening, and one that its plan does not
use loses nothing from closing. For the others, the optimal flow is repaired. Where the rounding of that could
show, the changed instance is solved anew.
"""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stvopt.expansion.graph import expand, expand_until
from stvopt.network.instance import MAX_UNITS, Instance
from stvopt.problems.objectives import Objective, objective_of
from stvopt.proofs.charges import FlowWitness
from stvopt.results.flow_result import FlowResult
from stvopt.runtime.arrays import Bools, owners
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import SolverError
from stvopt.solvers.flows.augment import Overflow
from stvopt.solvers.flows.repair import Repair
from stvopt.solvers.flows.solve import least


class ArcChange(NamedTuple):
    """The optimum when an arc admits one more unit a step, or is closed; None if there is no plan."""

    arc: int
    closed: bool
    value: float | None


def arc_changes(
    instance: Instance, solved: FlowResult, clock: Clock, closings: bool = True
) -> Iterator[ArcChange]:
    """Every widening, then every closing, given the native result, which is optimal or infeasible.

    Raises `OutOfTime`.
    """
    objective, capacity = objective_of(instance, solved.objective), instance.capacity
    if objective.at_risk and objective.worst:
        raise objective.unknown_to("sensitivity")
    binds = np.minimum.reduceat(capacity.values, capacity.period_ptr[capacity.arc_ptr[:-1]]) < 1
    # A rate's whole capacities are written out only up to a deadline.
    binds |= instance.rated & (instance.deadline is None)
    binds[solved._witness.charges.arcs if isinstance(solved._witness, FlowWitness) else slice(None)] = True
    used = np.zeros_like(binds)
    used[[instance.arc_indices[arc] for arc in set().union(*(route.arcs for route in solved.routes))]] = True
    repair = _repair(instance, objective, solved.value, clock)
    for closed in (False, True)[: 1 + closings]:
        for arc, matters in enumerate(used if closed else binds):
            value = solved.value
            if matters:
                clock.check()
                value = repair.value(arc, closed) if repair else math.nan
                if value is not None and math.isnan(value):
                    value = _solved_anew(
                        changed(instance, np.arange(len(binds)) == arc, closed), objective, clock
                    )
            same = (
                value is not None
                and solved.value is not None
                and math.isclose(value, solved.value, rel_tol=1e-13)
            )
            yield ArcChange(arc, closed, solved.value if same else value)


def changed(instance: Instance, arcs: Bools, closed: bool) -> Instance:
    """The instance with the marked arcs closed, or else with one more unit a step."""
    stated = instance.rates or instance.capacity
    marked = arcs[owners(stated.arc_ptr)][owners(stated.period_ptr)]
    values = np.where(marked, 0.0 if closed else stated.values + 1, stated.values)
    return instance.replace(capacity=dataclasses.replace(stated, values=values), rated=instance.rated)


def _solved_anew(instance: Instance, objective: Objective, clock: Clock) -> float | None:
    result = least(instance, objective.name, clock, explain=False)
    if result.status not in ("optimal", "infeasible"):
        clock.check()
        raise SolverError(f"the optimal {objective.name} of a changed network could not be proved.")
    return result.value


def _repair(instance: Instance, objective: Objective, optimum: float | None, clock: Clock) -> Repair | None:
    if optimum is None or (objective.worst and instance.shelter_limits.min() < np.inf):
        return None
    # Widened, a capacity of one unit less than the most would pass for unlimited.
    if instance.total_units == MAX_UNITS:
        return None
    wide = changed(instance, np.ones(len(instance.arcs), dtype=np.bool_), closed=False)
    expansion = expand_until(wide, 2 * int(optimum) + 1) if instance.deadline is None else expand(wide)
    with suppress(Overflow):
        return Repair(expansion, objective, clock)
    return None
