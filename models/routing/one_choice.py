"""The binaries that allow one choice for each node and step."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from stvopt.models.backend.algebra import total
from stvopt.models.flows.conservation import add_rows, add_variables
from stvopt.models.routing.conservation import Occupancy
from stvopt.problems.routing import RoutingProblem, outcomes_at
from stvopt.runtime.arrays import Floats, offsets
from stvopt.runtime.clock import Clock

# Far above the tolerances of solvers, and within the range of numbers in which HiGHS's word counts.
_LEAST_BOUND = 1e-3
# A bound that is met exactly must not be lost to rounding.
_ROUNDED_UP = 1 + 1e-9


def one_choice(
    problem: RoutingProblem, weights: Mapping[str, float], limits: Mapping[str, float], clock: Clock
) -> Occupancy:
    occupancy = Occupancy(problem, problem.asked_cells(), clock)
    model, keys = occupancy.minimising(weights), occupancy.keys
    doc = "1 if the policy takes this arc in this step"
    choose = add_variables(model, "choose", doc, keys, [1] * len(keys), pyo.Binary, clock)
    cuts = offsets(np.bincount(occupancy.row)).tolist()
    rows = (total(choose[first:end]) == 1 for first, end in pairwise(cuts))
    add_rows(model, "one_choice", "A cell has one arc", occupancy.cell_keys, rows, clock)
    tops = (_ROUNDED_UP * _most_visits(occupancy).clip(_LEAST_BOUND))[occupancy.row].tolist()
    for use, most in zip(occupancy.use, tops, strict=True):
        use.setub(most)
    links = zip(occupancy.use, tops, choose, strict=True)
    rows = (use <= most * chosen for use, most, chosen in links)
    add_rows(model, "only_chosen", "Only the chosen arc is used", keys, rows, clock)
    rows = (model.mean[name] <= limit for name, limit in limits.items())
    add_rows(model, "limit", "A criterion's mean is within its limit", list(limits), rows, clock)
    return occupancy


def in_advance(problem: RoutingProblem, weights: Mapping[str, float], clock: Clock) -> Occupancy:
    occupancy = one_choice(problem, weights, {}, clock)
    model, arcs = occupancy.model, list(dict.fromkeys(arc for arc, _ in occupancy.keys))
    add_variables(
        model, "take", "1 if the path leaves its tail by this arc", arcs, [1] * len(arcs), pyo.Binary, clock
    )
    rows = (model.choose[arc, step] == model.take[arc] for arc, step in occupancy.keys)
    add_rows(model, "in_advance", "The choice is the same in every step", occupancy.keys, rows, clock)
    return occupancy


def _most_visits(occupancy: Occupancy) -> Floats:
    """For each cell, a bound on the expected visits under any policy that arrives.

    A cell that is entered only from earlier steps gets no more than each earlier cell can send it by its best
    arc. Small bounds make the relaxation much tighter.
    """
    problem, bounds = occupancy.problem, _most_laps(occupancy)
    drawn = outcomes_at(problem.instance, occupancy.arcs, occupancy.steps, problem.last)
    heads = problem.instance.heads[occupancy.arcs][drawn.pair]
    onward, cells = heads != problem.target, len(bounds)
    reached = occupancy.rows_of(heads[onward], drawn.arrival[onward])
    moves, move = np.unique(drawn.pair[onward] * cells + reached, return_inverse=True)
    links, link = np.unique(occupancy.row[moves // cells] * cells + moves % cells, return_inverse=True)
    best = np.zeros(len(links))
    np.maximum.at(best, link, np.bincount(move, drawn.prob[onward]))
    (source, sink), steps = np.divmod(links, cells), occupancy.cells % (problem.last + 1)
    from_earlier = np.bincount(sink, steps[source] == steps[sink], cells) == 0
    for step in np.unique(steps)[1:]:
        into = steps[sink] == step
        inflow = np.bincount(sink[into], bounds[source[into]] * best[into], cells)
        bounds = np.where(from_earlier & (steps == step), np.minimum(bounds, inflow), bounds)
    return bounds


def _most_laps(occupancy: Occupancy) -> Floats:
    """For each cell, a bound on the expected visits of a traveller who has come there.

    To come back, a traveller must go round a cycle within the step. Some arc of it moves the clock with a
    positive chance, or the trip would never end, and the least such chance bounds the number of laps.
    """
    from scipy.sparse import csgraph, csr_array

    problem, cells = occupancy.problem, len(occupancy.cells)
    heads = problem.instance.heads[occupancy.arcs]
    short = np.flatnonzero(occupancy.can_stay & (heads != problem.target))
    tails, heads = occupancy.row[short], occupancy.rows_of(heads[short], occupancy.steps[short])
    graph = csr_array((np.ones(len(short)), (tails, heads)), (cells, cells))
    groups = csgraph.connected_components(graph, connection="strong")[1]
    on_cycle = (groups[tails] == groups[heads]) & (occupancy.leak[short] > 0)
    least = np.ones(cells)
    np.minimum.at(least, groups[tails[on_cycle]], occupancy.leak[short[on_cycle]])
    return np.asarray(1 / least[groups])
