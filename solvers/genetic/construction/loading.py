"""Kernels that load routes in a scenario: equation (1) of section 5.2.2, and what the loaded routes cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stvopt.network.instance import MAX_UNITS
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import inlined, kernel
from stvopt.solvers.genetic.construction.layout import CellTable, Layout, level_of, slot_of
from stvopt.solvers.genetic.construction.scenario_costs import ScenarioCosts
from stvopt.solvers.genetic.genes import HEADER, Words

# The slots of `Traffic.counts`.
TOUCHED, SEARCHES, WORK, HELD = range(4)
# The rows that `measure` fills.
PRICE, TIME, ARRIVAL, RISK = range(4)


class Traffic(NamedTuple):
    """The load of each cell, the cells that have one, the cells of the last route traced, and the dice.

    Places with a limit have loads too, after the cells'; the last route takes room in `HELD` of them.
    """

    load: CellTable
    touched: CellTable
    cells: Ints
    slots: Ints
    counts: Ints
    dice: NDArray[np.uint64]

    @classmethod
    def empty(cls, layout: Layout, seed: int) -> "Traffic":
        size = len(layout.levels) + (layout.deadline + 1) * len(layout.limits)
        load, touched = (np.zeros(size, dtype=np.int32) for _ in range(2))
        cells, slots, counts = (
            np.zeros(n, dtype=np.int64) for n in (layout.most_legs, layout.deadline + 1, 4)
        )
        return cls(load, touched, cells, slots, counts, np.array([seed | 1], dtype=np.uint64))


@inlined
def roll(dice: NDArray[np.uint64]) -> float:
    """Uniform in [0, 1), by xorshift64*. Handing a numpy generator to a kernel costs more than a route."""
    word = dice[0]
    word ^= word >> np.uint64(12)
    word ^= word << np.uint64(25)
    word ^= word >> np.uint64(27)
    dice[0] = word
    return float((word * np.uint64(0x2545F4914F6CDD1D) >> np.uint64(11)) * 2.0**-53)


@inlined
def _hold(layout: Layout, traffic: Traffic, place: int, step: int) -> int:
    """Note that the route takes room at a place in a step, and say how much is left there."""
    slot = traffic.slots[traffic.counts[HELD]] = slot_of(layout, place, step)
    traffic.counts[HELD] += 1
    return int(layout.limits[place] - traffic.load[slot])


@kernel
def trace(layout: Layout, scenario: ScenarioCosts, traffic: Traffic, words: Words, at: int) -> int:
    """How many more units the route at ``words[at]`` takes in time; if any, its cells are in ``traffic``."""
    arcs, step, room, place = len(layout.heads), layout.releases[words[at]], MAX_UNITS, -1
    traffic.counts[HELD], limited = 0, len(layout.limits) > 0
    if words[at + 1] > layout.most_legs:
        return 0
    for leg in range(words[at + 1]):
        arc, hold = words[at + HEADER + 2 * leg], words[at + HEADER + 2 * leg + 1]
        for waiting in range(step, min(hold, layout.deadline) if limited and leg else 0):
            room = min(room, _hold(layout, traffic, place, waiting))
        step, place = max(step, hold), layout.heads[arc]
        cell = step * arcs + arc
        while scenario.queues and step < layout.steps and traffic.load[cell] >= scenario.capacity[cell]:
            step, cell = step + 1, cell + arcs
        if step >= layout.steps:
            return 0
        for before in range(leg - 1, -1, -1):
            if traffic.cells[before] < step * arcs:
                break
            # A circle in no time gains nothing, and would load the cell twice.
            if traffic.cells[before] == cell:
                return 0
        room = min(room, scenario.capacity[cell] - traffic.load[cell])
        traffic.cells[leg] = cell
        step += scenario.times[cell]
    if limited and place >= 0:
        room = min(room, _hold(layout, traffic, place, 0))
    return max(room, 0) if step <= layout.deadline else 0


@inlined
def occupy(traffic: Traffic, legs: int, units: int) -> None:
    for leg in range(legs + traffic.counts[HELD]):
        cell = traffic.cells[leg] if leg < legs else traffic.slots[leg - legs]
        if not traffic.load[cell]:
            traffic.touched[traffic.counts[TOUCHED]] = cell
            traffic.counts[TOUCHED] += 1
        traffic.load[cell] += units


@inlined
def clear(traffic: Traffic) -> None:
    for index in range(traffic.counts[TOUCHED]):
        traffic.load[traffic.touched[index]] = 0
    traffic.counts[TOUCHED] = traffic.counts[HELD] = 0


@kernel
def lay(
    layout: Layout,
    scenario: ScenarioCosts,
    traffic: Traffic,
    words: Words,
    units: Ints,
    left: Ints,
    strict: bool,
    split: float,
) -> None:
    """Load the routes in turn in an empty scenario, taking their units from ``left``, the supply by entry.

    ``units`` is cut to what is left and, if ``strict``, to what fits in time. With the chance ``split`` a
    route takes a random part of that.
    """
    clear(traffic)
    at = int(np.int64(0))
    for gene in range(len(units)):
        entry, legs = words[at], words[at + 1]
        asked, placed = min(units[gene], left[entry]), 0
        while placed < asked:
            taken = min(asked - placed, trace(layout, scenario, traffic, words, at))
            if not taken:
                break
            if split > 0 and roll(traffic.dice) < split:
                taken = 1 + int(roll(traffic.dice) * taken)
                asked = placed + taken
            occupy(traffic, legs, taken)
            placed += taken
        units[gene] = placed if strict else asked
        left[entry] -= units[gene]
        at += HEADER + 2 * legs


@kernel
def measure(
    layout: Layout,
    scenario: ScenarioCosts,
    traffic: Traffic,
    words: Words,
    units: Ints,
    out: Floats,
    visits: Ints,
) -> float:
    """Fill a column of ``out`` for one unit of each gene, with nobody blocked; return the total risk.

    ``visits``, which is half as long as ``words``, gets each leg's cell at half the leg's position.
    """
    clear(traffic)
    arcs, at = len(layout.heads), 0
    for gene in range(len(units)):
        step, price, legs = layout.releases[words[at]], 0.0, 0
        for word in range(at + HEADER, at + HEADER + 2 * words[at + 1], 2):
            step = max(step, words[word + 1])
            if step >= layout.steps or legs == layout.most_legs:
                step = layout.deadline + 1
                break
            cell = visits[word // 2] = traffic.cells[legs] = step * arcs + words[word]
            step, price, legs = step + scenario.times[cell], price + scenario.prices[cell], legs + 1
        occupy(traffic, legs, units[gene])
        out[PRICE, gene], out[ARRIVAL, gene] = price, step
        out[TIME, gene] = step - layout.releases[words[at]]
        at += HEADER + 2 * words[at + 1]
    at, total = 0, 0.0
    for gene in range(len(units)):
        risk = 0.0
        for word in range(at + HEADER, at + HEADER + 2 * words[at + 1], 2):
            cell = visits[word // 2]
            if cell >= 0 and scenario.capacity[cell]:
                risk += layout.risks[level_of(layout, cell, min(traffic.load[cell], scenario.capacity[cell]))]
        out[RISK, gene] = risk
        at += HEADER + 2 * words[at + 1]
    for index in range(traffic.counts[TOUCHED]):
        cell = traffic.touched[index]
        level, paid_for, load = (
            np.int64(layout.levels[cell]),
            0,
            min(traffic.load[cell], scenario.capacity[cell]),
        )
        while paid_for < load:
            top = min(layout.loads[level], load)
            total += (top - paid_for) * layout.risks[level]
            level, paid_for = level + 1, top
    return total
