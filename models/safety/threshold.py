"""The MILP that asks whether every route can be at least so safe.

Units flow through the states of a `BudgetGraph`, so risks appear nowhere: every coefficient is a whole
number, and no tolerance can blur two routes. It has the shared components of `safety_cells`, and:

- ``moves[number]``: units on a step from one state to another.
- ``continues[state]``: conservation. The state -1, of supply that has no route, is a row that cannot hold.
"""

import math
import sys
from collections import Counter, defaultdict
from functools import partial
from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from stvopt.expansion.graph import Expansion, expand
from stvopt.expansion.risk_graph import RiskGraph, risk_graph
from stvopt.models.backend.algebra import difference
from stvopt.models.backend.plans import attach_reader
from stvopt.models.safety.budgets import SAFE, BudgetGraph
from stvopt.models.safety.cells import CellLevels, column_limit, follow, too_large, whole
from stvopt.network.instance import Instance
from stvopt.problems.objectives import SAFETY
from stvopt.problems.requirements import require_flow
from stvopt.results.plan import Plan
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import InputError


def threshold_model(instance: Instance, safety: float) -> pyo.ConcreteModel:
    """The MILP whose solutions are the plans with at least this safety. It has no objective: add your own.

    Its LP is much tighter than that of `safety_model`, so bisection on it proves larger instances.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    safety
        The least safety of a plan: a probability above 0.

    Returns
    -------
    ConcreteModel
        The unsolved model. After a solve, `plan_from` reads its plan.

    Examples
    --------
    >>> stvopt.models.solve(stvopt.models.threshold_model(stvopt.read("fairness-trap"), 0.5)).status
    'optimal'
    """
    require_flow(instance, SAFETY)
    if not (isinstance(safety, int | float) and 0 < safety <= 1):
        raise InputError(f"the safety is {safety!r}; give a probability above 0 and at most 1.")
    expansion = expand(instance)
    # A plan's safety, once rounded to a float, must still admit that plan.
    limit = -math.log(safety) + sys.float_info.epsilon
    return build(expansion, risk_graph(expansion), limit, Clock())


def build(expansion: Expansion, graph: RiskGraph, limit: float, clock: Clock, most: int = sys.maxsize) -> Any:
    """The model for a limit of risk, unless it needs over ``most`` columns or the cell limit's share."""
    graph, most = graph.within(limit), min(most, column_limit())
    budgets = BudgetGraph(graph)
    with PauseGC():
        if len(graph.edges) > most or not budgets.grow(limit, most, clock):
            raise too_large(most, "Ask for a higher safety")
        cells = CellLevels(pyo.ConcreteModel(name="stvopt"), expansion, graph, clock)
        tops = graph.loads[[step.level for step in budgets.steps]].tolist()
        doc = "Units on a step from one state to another"
        moves = cells.variables("moves", doc, list(range(len(tops))), tops, pyo.NonNegativeIntegers)
        out, into, released = defaultdict(list), defaultdict(list), Counter[int]()
        for step, move in zip(budgets.steps, moves, strict=True):
            out[step.tail].append(move)
            into[step.head].append(move)
            cells.take(step.edge, move, step.level)
        for origin, units in zip(budgets.origins, graph.units.tolist(), strict=True):
            released[origin] += units
        states = sorted({*out, *into, *released} - {SAFE})
        rows = (difference(out[state], into[state]) == released[state] for state in states)
        cells.rows("continues", "What leaves a state is what arrives or is released", states, rows)
        cells.finish(None)
    attach_reader(cells.model, partial(_read_plan, expansion, graph, budgets))
    return cells.model


def _read_plan(expansion: Expansion, graph: RiskGraph, budgets: BudgetGraph, model: Any) -> Plan:
    steps = budgets.steps
    links = [(step.tail, step.head, whole(model.moves[number])) for number, step in enumerate(steps)]
    supply = dict(enumerate(zip(budgets.origins, graph.units.tolist(), strict=True)))
    return expansion.plan(
        (entry, units, graph.edges[[steps[number].edge for number in path]])
        for entry, units, path in follow(links, supply, SAFE)
    )
