"""Plans for a random network from exact flows on single states, and the prices that those flows give."""

from dataclasses import replace
from typing import cast

import numpy as np

from stvopt.expansion.decomposition import split
from stvopt.expansion.graph import NO_ARC, expand
from stvopt.expansion.stochastic.problem import StochasticProblem
from stvopt.methods.flows.fixed import solve_native
from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.problems.objectives import MAKESPAN, TOTAL_TIME
from stvopt.proofs.charges import FlowWitness
from stvopt.proofs.lagrangian import best_state, certain
from stvopt.proofs.pairs import as_pairs
from stvopt.results.flow_result import FlowResult
from stvopt.results.plan import Plan
from stvopt.runtime.arrays import Floats, Ints, last_at_most
from stvopt.runtime.clock import Clock
from stvopt.solvers.flows.costs import linear_costs
from stvopt.solvers.flows.loops import plan_without_loops
from stvopt.solvers.flows.residual import min_cost_flow

# A step on the way counts this much more than a step of waiting.
_EXPOSURE = 0.02


def usual(table: Attribute, top: float, least: float = 0.0) -> Attribute:
    """The mean of each period, rounded; but ``least`` where it is above 0 at all."""
    means = np.add.reduceat(np.minimum(np.floor(table.values), top) * table.probs, table.period_ptr[:-1])
    return certain(table, np.maximum(np.round(means), np.where(means > 0, least, 0.0)))


def quantile(table: Attribute, share: float) -> Attribute:
    """The least value of each period that at least ``share`` of its draws do not exceed."""
    before = np.append(0.0, np.cumsum(table.probs))
    first, end = table.period_ptr[:-1], table.period_ptr[1:]
    outcomes = end - 1 if share == 1 else last_at_most(before, first, end, before[first] + share - 1e-9)
    return certain(table, table.values[outcomes])


def mean_state(problem: StochasticProblem) -> Instance:
    instance = problem.instance
    return instance.replace(
        time=usual(instance.time, problem.deadline + 1),
        capacity=usual(instance.capacity, instance.total_units, 1),
    )


def solved(problem: StochasticProblem, state: Instance, clock: Clock, name: str | None = None) -> FlowResult:
    """The state's best plan; where some must be late or queue, that of a later deadline or freer waiting."""
    name = name or (problem.objective.name if problem.priced else TOTAL_TIME)
    result = solve_native(state, name, clock)
    if result.infeasibility is None or clock.expired:
        return result
    if (deadline := result.infeasibility.least_deadline) is not None:
        return solve_native(state.replace(deadline=deadline), name, clock)
    return (
        result
        if state.waiting == "anywhere"
        else solved(problem, state.replace(waiting="anywhere"), clock, name)
    )


def least_exposed(problem: StochasticProblem, state: Instance, clock: Clock) -> Plan | None:
    """Of a state's quickest flows, one that spends the least on the way, where chance can hold it up.

    Its units reach each queue early, and so keep it from running dry.
    """
    expansion, capacity = expand(state), problem.capacity
    steps, moves = np.minimum(expansion.step, problem.steps - 1), expansion.arc != NO_ARC
    narrowed = 1 - capacity.probs[capacity.end[steps, expansion.arc] - 1]
    prices = expansion.duration + np.where(moves, _EXPOSURE * expansion.duration + narrowed, 0.0)
    shipment = min_cost_flow(expansion, linear_costs(prices.astype(np.float64)), clock)
    return plan_without_loops(expansion, split(expansion, shipment.flow)[0]) if shipment.complete else None


def best_states_cut(problem: StochasticProblem, clock: Clock) -> FlowWitness | None:
    """The cut that proves the makespan of the best state, which no other state undercuts."""
    witness = solve_native(best_state(problem.instance).replace(deadline=None), MAKESPAN, clock)._witness
    proves = isinstance(witness, FlowWitness) and witness.kind == "makespan" and witness.charges.horizon >= 0
    return cast(FlowWitness, witness) if proves else None


def prices_of(
    problem: StochasticProblem, state: Instance, flow: FlowResult
) -> tuple[Ints, Ints, Floats, Floats] | None:
    """The steps, arcs and duals of a state's full cells, and the duals of the shelters by node."""
    if not isinstance(flow._witness, FlowWitness) or flow._witness.kind != "flow" or problem.loses:
        return None
    charges, scale = flow._witness.charges, flow._witness.scale
    own = state.criteria[problem.objective.name] if problem.priced else state.time
    periods = last_at_most(
        own.starts, own.arc_ptr[charges.arcs], own.arc_ptr[charges.arcs + 1], charges.steps
    )
    cells, shelters = (
        scale * as_pairs(v, charges.exponent)[:, 0] for v in (charges.on_cells, charges.on_shelters)
    )
    return (
        charges.steps,
        charges.arcs,
        cells - own.means[periods],
        shelters if len(shelters) else np.zeros(len(state.nodes)),
    )


def with_waits(state: Instance, plan: Plan, every_step: bool, waiting: str) -> Plan:
    """A state's plan with the waits that it chose or, as a timetable, with ``every_step`` written down.

    In a quicker state a ``depart`` that only describes this state's trip becomes a wait, so only those stay
    that the rule of ``waiting`` allows.
    """
    routes, time, legs = [], state.time, {"none": 0, "source": 1}.get(waiting)
    steady = None if time.last_change else time.values.tolist()
    for route in plan:
        ready, depart = route.release, [0] * len(route.arcs)
        for leg, (name, step) in enumerate(zip(route.arcs[:legs], route.depart or depart, strict=False)):
            arc, step = state.arc_indices[name], max(step, ready)
            depart[leg] = step if step > ready or (every_step and leg) else 0
            ready = step + int(steady[arc] if steady else time.at(arc, step)[0][0])
        routes.append(replace(route, depart=tuple(depart) if any(depart) else None))
    return Plan(routes)
