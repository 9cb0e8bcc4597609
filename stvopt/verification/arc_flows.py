"""Judges arc flows over time, as linear programs and flow codes give them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from stvopt.evaluation.plans.cells import Cells
from stvopt.evaluation.plans.evaluate import Evaluation, evaluate
from stvopt.evaluation.plans.itineraries import lay_out
from stvopt.evaluation.plans.timetable import Timetable
from stvopt.network.fields import as_number, as_whole, shown
from stvopt.network.instance import Instance
from stvopt.problems.objectives import Measure, Objective, Total
from stvopt.problems.requirements import Family, family_of, require_fixed
from stvopt.results.plan import Plan
from stvopt.runtime.errors import InputError
from stvopt.verification.conservation import TOLERANCE, Balance, Loads
from stvopt.verification.splitting import chance, favouring_the_worst, first_come
from stvopt.verification.submission import Submission

ArcFlows = Mapping[tuple[Any, int], float]
# Fractional flows are split in whole parts of a unit, far finer than the tolerance.
_PARTS = 2**30
_FIRST_COME = "at each node, units take the earliest way on that is left, and arcs in the instance's order"
_FAVOURING = (
    "at each node, the units that have met the most risk take the ways with the least risk ahead. The safest "
    "split is NP-hard to find, so another may be safer"
)
_FRACTIONAL = "The flows are fractional, so they are no plan; the bound is for plans of whole units."
_CIRCLED = "Some flow only goes round a cycle within one step, and is on no route."


def from_arc_flows(
    instance: Instance, flows: ArcFlows, objective: Objective, seed: int, time_limit: float
) -> Submission:
    """The flows' violations and value. Where they are conserved, they are split into routes."""
    mend = "A step of entry then depends on chance; give a plan of routes."
    require_fixed(instance, "time", "a check of arc flows", mend)
    loads = _loads(instance, flows)
    fractional = any(abs(load - round(load)) > TOLERANCE for load in loads.values())
    family = family_of(instance, objective)
    if fractional and family is Family.RANDOM:
        mend = "Only whole units can queue or be lost; give whole flows, or judge by safety or total-risk."
        require_fixed(instance, "capacity", f"{objective.name} of fractional flows", mend)
    if not fractional:
        loads = {cell: round(load) for cell, load in loads.items() if round(load)}
    balance, scale = Balance(Cells(instance), loads), _PARTS if fractional else 1
    violations = (*balance.violations, *(() if family is Family.RANDOM else balance.overloads_and_lateness()))
    worth = Evaluation(objective=objective.name, value=None, violations=violations)
    notes = [_FRACTIONAL] if fractional else []
    if balance.faults:
        return Submission(worth, notes=tuple(notes), fractional=fractional)

    (plan, circled), how = first_come(balance, scale), None if family is Family.LINEAR else _FIRST_COME
    if family is Family.SAFEST and worth.valid:
        plan, how = favouring_the_worst(balance, plan, scale), _FAVOURING
    if family is Family.RANDOM or (worth.valid and not fractional and not circled):
        played = evaluate(instance, plan, objective.name, seed=seed, time_limit=time_limit)
        worth = replace(played, violations=violations or played.violations)
    else:
        worth = replace(worth, value=_value(balance, plan, objective))
    routes = (
        [route | {"units": route["units"] / scale} for route in plan.to_records()] if fractional else None
    )
    return Submission(
        worth,
        None if fractional else plan,
        notes=(*notes, *([_CIRCLED] if circled else [])),
        fractional=fractional,
        split=how,
        routes=tuple(plan.to_records() if routes is None else routes),
    )


def _loads(instance: Instance, flows: ArcFlows) -> Loads:
    loads: dict[tuple[int, int], float] = {}
    for key, flow in flows.items():
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(
                f"the arc flows have the key {shown(key)}; give {{(arc, step): flow}}, or a stvopt.Plan."
            )
        place = f"the flow of arc {key[0]!r} at step {key[1]}"
        cell = instance.arc_index(key[0], "the arc flows"), as_whole(key[1], f"arc {key[0]!r}: the step")
        if not -TOLERANCE <= (load := as_number(flow, place)) <= 2 * 10**9:
            raise InputError(f"{place} is {load:g}; give a number from 0 to 2e9.")
        if load > 0:
            loads[cell] = loads.get(cell, 0) + load
    return loads


def _value(balance: Balance, plan: Plan, objective: Objective) -> float | None:
    """The objective on the flows as they are. Between whole loads, total risk is linear, as in its LP."""
    cells, instance, loads = balance.cells, balance.instance, balance.loads
    arrivals = [(step, units) for _, step, units in balance.arrivals()]
    match objective.form:
        case Measure.RISK, Total.WORST:
            visits = Timetable(cells, lay_out(cells, plan)[0] or []).visits
            return min((math.prod(chance(balance, *cell) for cell in trip) for trip in visits), default=1.0)
        case Measure.RISK, Total.SUM:
            return math.fsum(_risk(cells, *cell, load) for cell, load in loads.items())
        case Measure.TIME, Total.SUM:
            released = sum(entry.step * entry.units for entry in instance.supply)
            return math.fsum(step * units for step, units in arrivals) - released
        case Measure.TIME, Total.WORST:
            return float(max((step for step, units in arrivals if units > TOLERANCE), default=0))
        case Measure.SAFE, Total.SUM:
            return math.fsum(units for step, units in arrivals if step <= (instance.deadline or 0))
        case Measure.PRICE, Total.SUM:
            return math.fsum(load * cells.mean(objective.name, *cell) for cell, load in loads.items())
        case Measure.ARRIVAL_COST, Total.SUM:
            costs = objective.arrival_costs(instance.deadline or 0)
            return math.fsum(units * costs[min(step, len(costs) - 1)] for step, units in arrivals)
    raise objective.unknown_to("the check of arc flows")


def _risk(cells: Cells, arc: int, step: int, load: float) -> float:
    whole = math.floor(load + TOLERANCE)
    below = cells.risk(arc, step, whole)
    if load - whole <= TOLERANCE or below == math.inf:
        return below
    return below + (load - whole) * (cells.risk(arc, step, whole + 1) - below)
