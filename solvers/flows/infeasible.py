"""Proves that not everyone can be saved, and says what would help."""

from contextlib import suppress
from typing import get_args

import numpy as np

from stvopt.network.instance import Instance, Supply, Waiting
from stvopt.problems.objectives import Objective
from stvopt.proofs.flows import unsaved
from stvopt.results.flow_result import FlowResult, Infeasibility
from stvopt.results.proofs import CERTIFICATE
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import SizeLimitError, SolverError
from stvopt.solvers.flows.deadlines import Search, save_most, soonest, static_flow
from stvopt.solvers.flows.duals import cut_of


def infeasible(search: Search, objective: Objective, clock: Clock) -> FlowResult:
    """The result for a finished flow that left some units behind."""
    shipment, never = search
    instance, least = shipment.expansion.instance, None
    left = shipment.left.tolist()
    proved = unsaved(instance, objective, cut_of(never or shipment), any_deadline=never is not None)
    if proved.bound < sum(left):
        raise SolverError("the flow leaves units behind, but its cut fails the check; please report this.")
    if instance.deadline is not None:
        with suppress(SizeLimitError):
            longer, never = save_most(instance.replace(deadline=None), clock.part(0.5), instance.deadline)
            if longer.complete and (first := soonest(longer, clock).shipment).finished:
                least = first.last_arrival
        if never is not None:
            proved = unsaved(instance, objective, cut_of(never), any_deadline=True)
            if not proved.bound:
                raise SolverError(
                    "no deadline seems to work, but the cut fails the check; please report this."
                )
    room = _shelter_room(instance)
    reason = Infeasibility(
        saved=instance.total_units - sum(left),
        units=instance.total_units,
        stuck=tuple(
            Supply(s.node, s.step, units) for s, units in zip(instance.supply, left, strict=True) if units
        ),
        least_deadline=least,
        settled=least is not None or never is not None,
        waiting_that_works=_rule_that_works(instance, never is not None, clock) if room is None else None,
        shelter_room=room,
    )
    return FlowResult(
        status="infeasible",
        objective=objective.name,
        method="native",
        infeasibility=reason,
        proof=CERTIFICATE,
        _witness=proved.witness,
    )


def _shelter_room(instance: Instance) -> int | None:
    """The most units that the shelters can take in, if their limits turn away some who could get there."""
    if (instance.shelter_limits == np.inf).all():
        return None
    unlimited = instance.replace(node_capacity=np.where(instance.is_sink, np.inf, instance.node_capacity))
    turned_away, stranded = (int(static_flow(case).left.sum()) for case in (instance, unlimited))
    return instance.total_units - turned_away if turned_away > stranded else None


def _rule_that_works(instance: Instance, ever: bool, clock: Clock) -> str | None:
    """The next freer waiting rule that saves everyone: by the deadline, or else ``ever``."""
    rules = get_args(Waiting)
    for deadline in dict.fromkeys([instance.deadline, None] if ever else [instance.deadline]):
        for rule in rules[rules.index(instance.waiting) + 1 :]:
            with suppress(SizeLimitError):
                freer = instance.replace(waiting=rule, deadline=deadline)
                if save_most(freer, clock, after=0 if deadline is None else None).shipment.complete:
                    return str(rule)
    return None
