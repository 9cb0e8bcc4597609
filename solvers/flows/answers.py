"""Turns a flow into a result: its plan, its value, and the bound that the built-in check accepts."""

import math
from dataclasses import replace

import numpy as np

from stvopt.expansion.decomposition import split
from stvopt.expansion.graph import expand_until
from stvopt.problems.objectives import Measure, Objective
from stvopt.proofs.flows import least_makespan
from stvopt.proofs.safety import safety_check
from stvopt.results.flow_result import FlowResult
from stvopt.results.gaps import meets
from stvopt.results.plan import Plan
from stvopt.results.proofs import CERTIFICATE, Witness
from stvopt.runtime.arrays import Ints, owners
from stvopt.runtime.clock import Clock
from stvopt.runtime.stops import NUMBER_RANGE, TIME_LIMIT
from stvopt.solvers.flows.costs import no_costs, price_loads
from stvopt.solvers.flows.deadlines import soonest
from stvopt.solvers.flows.duals import best, cost_bound, cut_of, makespan_bound
from stvopt.solvers.flows.loops import plan_without_loops, wait_at_sources, without_loops
from stvopt.solvers.flows.residual import finer_flows, min_cost_flow
from stvopt.solvers.flows.routes import Routes, routes_of
from stvopt.solvers.flows.shipment import Shipment


def least_sum(shipment: Shipment, objective: Objective, clock: Clock) -> FlowResult:
    """Total time, total risk or a cost. If the check finds a gap, the search goes on at finer prices."""
    expansion, proved, settled = shipment.expansion, cost_bound(shipment, objective), 0.0
    if not shipment.complete:
        return _result(objective, None, None, *proved, TIME_LIMIT)
    if objective.measure is Measure.ARRIVAL_COST:
        settled = expansion.arrival_prices(objective.arrival_costs(expansion.deadline))[1]
    if shipment.finished and not meets(shipment.cost + settled, proved.bound):
        for finer in finer_flows(shipment, clock):
            proved = best(proved, cost_bound(finer, objective))
            # The first flow breaks ties best, so it stays unless it must go.
            if finer.cost < shipment.cost and not meets(shipment.cost + settled, proved.bound):
                shipment = finer
            if meets(shipment.cost + settled, proved.bound):
                break
    plan, cost = _plan(shipment)
    stopped = NUMBER_RANGE if shipment.finished and not clock.expired else TIME_LIMIT
    return _result(objective, plan, cost + settled, *proved, stopped)


def quickest(shipment: Shipment, objective: Objective, clock: Clock) -> FlowResult:
    """The least makespan, from a maximum flow."""
    instance, proof = shipment.expansion.instance, None
    if not shipment.complete:
        return _result(objective, None, None, *makespan_bound(shipment), TIME_LIMIT)
    if shipment.expansion.shelters:
        shipment, proof = soonest(shipment, clock)
        briefest = min_cost_flow(expand_until(instance, shipment.last_arrival), None, clock)
        shipment = briefest if briefest.complete else shipment
    proved = makespan_bound(shipment) if proof is None else least_makespan(instance, cut_of(proof))
    return _result(objective, _plan(shipment)[0], float(shipment.last_arrival), *proved, TIME_LIMIT)


def safest(shipment: Shipment, objective: Objective) -> FlowResult:
    """SEscape's plan, against the worst of the sources' best routes alone."""
    expansion, costs = shipment.expansion, shipment.costs
    alone = safety_check(expansion.instance).alone()
    if not shipment.complete:
        return _result(objective, None, None, alone.bound, alone, TIME_LIMIT)
    assert costs is not None
    if shipment.finished and shipment.cost:
        paths, worst = split(expansion, shipment.flow, price_loads(*costs, shipment.flow)[0])
        plan = plan_without_loops(expansion, paths)
    else:
        routes, load = _tidied(shipment)
        risks = price_loads(*costs.on(routes.cells), load[routes.cells])[0]
        plan, worst = routes.plan(expansion), float(np.bincount(owners(routes.ptr), risks).max(initial=0))
    result = _result(
        objective, plan, math.exp(-worst), alone.bound, alone, None if shipment.finished else TIME_LIMIT
    )
    # Risks are compared too, since probabilities near 1 all look alike.
    return result if meets(worst, alone.limit) else replace(result, status="feasible", bound=alone.bound)


def _tidied(shipment: Shipment) -> tuple[Routes, Ints]:
    """Tidy routes of the flow, and their load on each edge."""
    expansion, costs = shipment.expansion, shipment.costs
    routes = without_loops(expansion, routes_of(shipment))
    load = np.zeros(len(expansion.arc), dtype=np.int64)
    np.add.at(load, routes.cells, np.repeat(routes.units, np.diff(routes.ptr)))
    if expansion.instance.waiting == "anywhere":
        wait_at_sources(expansion, routes, costs or no_costs(expansion), load)
    return routes, load


def _plan(shipment: Shipment) -> tuple[Plan, float]:
    """A tidy plan of the flow, and its cost, which tidying can only lower."""
    expansion, costs, (routes, load) = shipment.expansion, shipment.costs, _tidied(shipment)
    if costs is None:
        return routes.plan(expansion), shipment.cost
    cells = np.unique(routes.cells)
    return routes.plan(expansion), price_loads(*costs.on(cells), load[cells])[1]


def _result(
    objective: Objective,
    plan: Plan | None,
    value: float | None,
    bound: float,
    witness: Witness | None,
    stopped: str | None,
) -> FlowResult:
    """``stopped`` is the reason to give if the bound does not meet the value."""
    result = FlowResult(
        status="no-solution" if plan is None else "feasible",
        objective=objective.name,
        method="native",
        plan=plan,
        value=value,
        stopped=stopped,
    )
    if not math.isfinite(bound):
        return result
    result = replace(result, bound=bound, proof=CERTIFICATE, _witness=witness)
    return replace(result, status="optimal", bound=value, stopped=None) if meets(value, bound) else result
