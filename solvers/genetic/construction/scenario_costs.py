"""One state of the network as tables by step and arc, with the prices that guide new routes."""

from typing import NamedTuple

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.network.instance import MAX_UNITS
from stvopt.runtime.arrays import Floats, draw
from stvopt.runtime.jit import kernel
from stvopt.solvers.genetic.construction.layout import CellTable, Layout, level_of, periods_by_cell


class ScenarioCosts(NamedTuple):
    """Times and capacities by cell, and what a unit is charged for entering one.

    The charge is ``prices[cell] + per_step * time + per_risk * risk``, and ``to_go[step * places + place]``
    is the least that a unit alone pays from there; it is infinite where no sink can be reached in time. A
    unit that meets a full cell tries the next step if ``queues``.
    """

    times: CellTable
    capacity: CellTable
    prices: Floats
    per_step: float
    per_risk: float
    queues: bool
    to_go: Floats


def whole(values: Floats) -> CellTable:
    return np.minimum(values, MAX_UNITS).astype(np.int32)


def likeliest(attribute: Attribute, steps: int) -> Floats:
    """Each cell's most probable value; of several, the least."""
    starts = attribute.period_ptr[:-1]
    top = np.repeat(np.maximum.reduceat(attribute.probs, starts), np.diff(attribute.period_ptr))
    modes = np.minimum.reduceat(np.where(attribute.probs == top, attribute.values, np.inf), starts)
    return np.take(modes, periods_by_cell(attribute, steps))


def largest(attribute: Attribute, steps: int) -> Floats:
    return attribute.values[attribute.period_ptr[1:] - 1][periods_by_cell(attribute, steps)]


def drawn(attribute: Attribute, steps: int, rng: np.random.Generator) -> Floats:
    """An independent draw for each cell."""
    periods = periods_by_cell(attribute, steps)
    pointers = attribute.period_ptr
    return attribute.values[draw(attribute.probs, pointers[periods], pointers[periods + 1], rng)]


def scenario_costs(
    layout: Layout,
    times: CellTable,
    capacity: CellTable,
    prices: Floats,
    weights: tuple[float, float],
    queues: bool,
) -> ScenarioCosts:
    """``weights`` are the charges for a step and for a unit of risk."""
    to_go = np.full((layout.deadline + 1) * len(layout.safe), np.inf)
    scenario = ScenarioCosts(times, capacity, prices, float(weights[0]), float(weights[1]), queues, to_go)
    _fill_to_go(layout, scenario)
    return scenario


@kernel
def _fill_to_go(layout: Layout, scenario: ScenarioCosts) -> None:
    arcs, places, to_go = len(layout.heads), len(layout.safe), scenario.to_go
    # By arc: the least charge on entering it now, and after queueing for it.
    onward, queued = np.full(arcs, np.inf), np.full(arcs, np.inf)
    step = layout.deadline
    while step >= 0:
        instant = lowered = False
        for arc in range(arcs if step < layout.steps else 0):
            cell = step * arcs + arc
            arrival = step + scenario.times[cell]
            if not scenario.capacity[cell]:
                onward[arc] = queued[arc] + scenario.per_step if scenario.queues else np.inf
            elif arrival > layout.deadline:
                onward[arc] = np.inf
            else:
                charge = scenario.prices[cell] + scenario.per_step * scenario.times[cell]
                charge += scenario.per_risk * layout.risks[level_of(layout, cell, 1)]
                onward[arc], instant = (
                    charge + to_go[arrival * places + layout.heads[arc]],
                    instant or arrival == step,
                )
        for place in range(places):
            least = 0.0 if layout.safe[place] else np.inf
            for link in range(layout.out_ptr[place], layout.out_ptr[place + 1]):
                least = min(least, onward[layout.out_arcs[link]])
            if layout.may_wait[place] and step < layout.deadline:
                least = min(least, scenario.per_step + to_go[(step + 1) * places + place])
            lowered = lowered or least < to_go[step * places + place]
            to_go[step * places + place] = least
        # Across arcs that take no time, a step's charges depend on each other.
        if not (instant and lowered):
            step, onward, queued = step - 1, queued, onward
