"""What widening or closing each arc does to the optimum of a linear flow.

An arc that the optimum's witness does not charge gains nothing from widening, and one that its plan does not
use loses nothing from closing. For the others, the optimal flow is repaired: the changed cells take the loads
that their potentials call for, and shortest paths restore the balance. Where that would be slow, or its
rounding could show, the changed instance is solved anew.
"""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stvopt.expansion.graph import NO_ARC, expand, expand_until
from stvopt.network.instance import MAX_UNITS, Instance
from stvopt.problems.objectives import Measure, Objective, objective_of
from stvopt.proofs.charges import FlowWitness
from stvopt.results.flow_result import FlowResult
from stvopt.results.gaps import TOLERANCE
from stvopt.runtime.arrays import Bools, Ints, grouped, owners
from stvopt.runtime.clock import Clock, OutOfTime
from stvopt.runtime.errors import SolverError
from stvopt.solvers.flows import augment
from stvopt.solvers.flows.costs import EdgeCosts, objective_costs, price_loads
from stvopt.solvers.flows.residual import BITS, Residual
from stvopt.solvers.flows.solve import least

# For each edge, the work of shortest paths after which solving anew is likely to be quicker.
_FIRST_WORK, _TIME_WORK, _COST_WORK, _SMALL_JOB = 200, 3, 100, 50_000
_REPAIRED = ("flow", "forward", "backward", "potential", "inflow", "deficit")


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
    repair = _Repair.of(instance, objective, solved, clock)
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


class _Repair:
    """An optimal flow on the expansion that has every arc widened, but with the capacities as they are."""

    @classmethod
    def of(
        cls, instance: Instance, objective: Objective, solved: FlowResult, clock: Clock
    ) -> "_Repair | None":
        if solved.value is None or (objective.worst and instance.shelter_limits.min() < np.inf):
            return None
        # Widened, a capacity of one unit less than the most would pass for unlimited.
        if instance.total_units == MAX_UNITS:
            return None
        with suppress(augment.Overflow):
            repair = cls(instance, objective, solved.value, clock)
            if repair._ship():
                return repair
        return None

    def __init__(self, instance: Instance, objective: Objective, optimum: float, clock: Clock) -> None:
        wide = changed(instance, np.ones(len(instance.arcs), dtype=np.bool_), closed=False)
        expansion = expand_until(wide, 2 * int(optimum) + 1) if instance.deadline is None else expand(wide)
        self._objective, self._clock, self._wide = objective, clock, expansion.capacity
        self._expansion = expansion = dataclasses.replace(expansion, capacity=expansion.capacity.copy())
        self._cell_ptr, self._cells = grouped(expansion.arc + 1, len(instance.arcs) + 1)
        self._settled = 0.0
        if objective.measure is Measure.ARRIVAL_COST:
            self._settled = expansion.arrival_prices(objective.arrival_costs(expansion.deadline))[1]
        if costs := objective_costs(expansion, objective):
            # The levels as they are follow those of the wider arcs.
            loads = np.append(costs.loads, _narrower(costs.loads))
            costs = EdgeCosts(costs.first.copy(), loads, np.tile(costs.prices, 2))
        self._costs, ceiling = costs, float(costs.prices.max()) if costs else 0.0
        # The wider network's distances are valid potentials for this one.
        self._residual = Residual(expansion, costs, ceiling, BITS[0], per_step=1)
        self._excess = np.zeros(expansion.sink + 1, dtype=np.int64)
        self._narrow(np.flatnonzero(expansion.arc != NO_ARC))
        longest = expansion.sink if expansion.cyclic else expansion.deadline
        self._rounding = (
            math.ldexp(ceiling, 1 - BITS[0]) * instance.total_units * (longest + expansion.deadline + 2)
        )

    def _ship(self) -> bool:
        residual = self._residual
        residual.reprice(np.arange(len(self._wide)), self._excess)
        shipment = residual.ship_supply(self._clock, budget=_FIRST_WORK * len(self._wide) + _SMALL_JOB)
        if shipment and not shipment.finished:
            raise OutOfTime
        residual.state.deficit[-1] = 0
        self._optimal = {name: getattr(residual.state, name).copy() for name in _REPAIRED}
        return shipment is not None

    def _narrow(self, cells: Ints) -> None:
        self._expansion.capacity[cells] = _narrower(self._wide[cells])
        if self._costs:
            half = len(self._costs.loads) // 2
            self._costs.first[cells] = self._costs.first[cells] % half + half

    def value(self, arc: int, closed: bool) -> float | None:
        """The optimum after one change: None if there is no plan, NaN if it must be found anew."""
        cells, expansion = self._cells[self._cell_ptr[arc + 1] : self._cell_ptr[arc + 2]], self._expansion
        expansion.capacity[cells] = 0 if closed else self._wide[cells]
        if self._costs:
            self._costs.first[cells] %= len(self._costs.loads) // 2
        try:
            return self._repaired(cells)
        except augment.Overflow:
            return math.nan
        finally:
            self._narrow(cells)
            self._excess[:] = 0
            for name, array in self._optimal.items():
                getattr(self._residual.state, name)[:] = array

    def _repaired(self, cells: Ints) -> float | None:
        residual, expansion, excess = self._residual, self._expansion, self._excess
        residual.reprice(cells, excess)
        residual.state.deficit[:] = np.maximum(-excess, 0)
        budget = residual.work + (_COST_WORK if self._costs else _TIME_WORK) * len(self._wide) + _SMALL_JOB
        for vertex in np.flatnonzero(excess > 0)[::-1].tolist():
            while excess[vertex]:
                self._clock.check()
                if residual.work > budget:
                    return math.nan
                if not (sent := residual.ship(vertex, excess[vertex])[0]):
                    return math.nan if expansion.instance.deadline is None else None
                excess[vertex] -= sent
        used = np.flatnonzero(residual.state.flow > 0)
        flow = residual.state.flow[used]
        if self._objective.worst:
            last = (expansion.step[used] + expansion.duration[used]).max(initial=0)
            return float(max(last, *(entry.step for entry in expansion.instance.supply)))
        if self._costs is None:
            return float(flow @ expansion.duration[used])
        value = price_loads(*self._costs.on(used), flow)[1] + self._settled
        return value if self._rounding <= TOLERANCE * value or not value else math.nan


def _narrower(capacity: Ints) -> Ints:
    return np.where(capacity < MAX_UNITS, capacity - 1, capacity)
