"""The bounds that charges prove for a linear flow. Any charges give a true bound; good ones a tight one.

`stvopt.checker.flows` gives the argument, and repeats the computation in rationals.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from stvopt.checker.claims import rounded
from stvopt.network.instance import Instance
from stvopt.problems.objectives import MAKESPAN, TOTAL_RISK, TOTAL_TIME, Measure, Objective
from stvopt.problems.requirements import Family, family_of, require_fixed
from stvopt.proofs.charges import Charges, FlowWitness
from stvopt.proofs.prices import Tariff, tariff
from stvopt.proofs.relaxation import Relaxation, relax, relax_to_routes

__all__ = ["Charges", "Proved", "everyone_safe", "least_cost", "least_makespan", "unsaved"]


class Proved(NamedTuple):
    bound: float
    witness: FlowWitness | None


def least_cost(instance: Instance, objective: Objective, charges: Charges) -> Proved:
    """No valid plan has a smaller sum of the objective's prices. It is infinite if a supply has no route."""
    _require_linear(instance, objective.at_risk)
    prices, relaxation = _relaxed(instance, objective, charges, instance.deadline)
    name = {Measure.RISK: TOTAL_RISK, Measure.TIME: TOTAL_TIME}.get(objective.measure, objective.name)
    if np.isinf(relaxation.costs[:, 0]).any():
        return Proved(math.inf, FlowWitness("flow", name, Charges(charges.horizon)))
    bound = relaxation.value() * Fraction(prices.scale)
    if prices.whole:
        bound = Fraction(math.ceil(bound))
    if objective.measure is Measure.ARRIVAL_COST:
        # A certificate cannot hold the user's function.
        costs = objective.arrival_costs(instance.deadline or 0)
        safe = (entry for entry in instance.supply if entry.node in instance.sinks)
        bound += sum(entry.units * Fraction(costs[min(entry.step, len(costs) - 1)]) for entry in safe)
        return Proved(rounded(max(bound, Fraction(0)), up=False), None)
    if bound <= 0:
        return Proved(0.0, FlowWitness("flow", name, Charges(-1)))
    witness = FlowWitness("flow", name, charges, instance.arcs, instance.nodes, prices.scale)
    return Proved(rounded(bound, up=False), witness)


def least_makespan(instance: Instance, cut: Charges) -> Proved:
    """The step after the cut's horizon, if the cut shows that not everyone is safe before; else 0."""
    _require_linear(instance, False)
    if not _left_behind(instance, cut, cut.horizon):
        cut = Charges(-1)
    return Proved(cut.horizon + 1.0, FlowWitness("makespan", MAKESPAN, cut, instance.arcs, instance.nodes))


def unsaved(instance: Instance, objective: Objective, cut: Charges, any_deadline: bool = False) -> Proved:
    """The units that no plan saves, by the instance's deadline or by any. One makes it infeasible."""
    if family_of(instance, objective) is Family.RANDOM:
        units = max(0, math.ceil(relax_to_routes(instance, cut).value(most=1.0)))
    else:
        units = _left_behind(instance, cut, None if any_deadline else instance.deadline)
    witness = FlowWitness("infeasible", objective.name, cut, instance.arcs, instance.nodes, 1.0, any_deadline)
    return Proved(float(units), witness if units else None)


def everyone_safe(instance: Instance, objective: Objective) -> Proved:
    """No plan saves more than the supply."""
    return Proved(float(instance.total_units), FlowWitness("flow", objective.name, Charges(-1)))


def _left_behind(instance: Instance, cut: Charges, deadline: int | None) -> int:
    return max(0, math.ceil(_relaxed(instance, None, cut, deadline)[1].value(most=1.0)))


def _relaxed(
    instance: Instance, objective: Objective | None, charges: Charges, deadline: int | None
) -> tuple[Tariff, Relaxation]:
    capacity = instance.capacity_until(
        charges.horizon if deadline is None else min(charges.horizon, deadline)
    )
    prices = tariff(instance, objective, capacity)
    return prices, relax(instance, capacity, prices, charges, deadline)


def _require_linear(instance: Instance, at_risk: bool) -> None:
    for attribute in ("time",) if at_risk else ("time", "capacity"):
        require_fixed(instance, attribute, "the check of a linear flow", "Use --method auto.")
