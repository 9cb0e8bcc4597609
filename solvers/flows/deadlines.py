"""The least deadline that saves everyone, or the proof that none does."""

import numpy as np

from stvopt.expansion.graph import Expansion, expand_until
from stvopt.network.instance import Instance, Supply
from stvopt.results.flow_result import Infeasibility
from stvopt.runtime.clock import Clock, OutOfTime
from stvopt.runtime.errors import SizeLimitError
from stvopt.runtime.limits import current_cell_limit
from stvopt.solvers.flows.residual import Shipment, min_cost_flow

_FIRST_TRY = 16


def last_arrival(expansion: Expansion, shipment: Shipment) -> int:
    used = np.flatnonzero(shipment.flow)
    moving = (expansion.step[used] + expansion.duration[used]).max(initial=0)
    return max(int(moving), *(entry.step for entry in expansion.instance.supply))


def quickest_without_deadline(instance: Instance, clock: Clock) -> tuple[Expansion, Shipment]:
    """A quickest flow over a horizon, doubled until everyone is saved or provably no more can be.

    The proof is a relaxation that saves no more, although it counts as safe whoever is still at a node from
    which a sink can be reached when the horizon ends.
    """
    widest = current_cell_limit() // max(len(instance.arcs), len(instance.nodes)) - 1
    horizon = max(instance.deadline or 0, *(entry.step for entry in instance.supply))
    while True:
        horizon = max(horizon + 1, min(2 * horizon + _FIRST_TRY, widest))
        expansion = expand_until(instance, horizon)
        shipment = _finished(expansion, clock)
        if not shipment.left.any():
            return expansion, shipment
        relaxed = _finished(expand_until(instance, horizon, open_ended=True), clock)
        # With a deadline of its own, the instance asks only whether everyone can ever be saved.
        if relaxed.left.sum() >= (shipment.left.sum() if instance.deadline is None else 1):
            return expansion, shipment


def explain(expansion: Expansion, shipment: Shipment, clock: Clock) -> Infeasibility:
    """Say who a finished shipment left behind, and which deadline would save them."""
    instance, least, settled = expansion.instance, None, True
    if instance.deadline is not None:
        try:
            longer, retry = quickest_without_deadline(instance, clock)
            least = None if retry.left.any() else last_arrival(longer, retry)
        except (OutOfTime, SizeLimitError):
            settled = False
    left = shipment.left.tolist()
    stuck = [Supply(s.node, s.step, units) for s, units in zip(instance.supply, left, strict=True) if units]
    return Infeasibility(instance.total_units - sum(left), instance.total_units, tuple(stuck), least, settled)


def _finished(expansion: Expansion, clock: Clock) -> Shipment:
    shipment = min_cost_flow(expansion, clock=clock)
    if not shipment.finished:
        raise OutOfTime
    return shipment
