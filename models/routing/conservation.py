"""The variables and conservation rows that both routing models share, and the way back to a policy."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from stvopt.models.backend.algebra import weighted
from stvopt.models.backend.plans import Attached
from stvopt.models.flows.conservation import add_rows, add_variables, check_columns
from stvopt.problems.routing import Arrivals, RoutingProblem, criteria_of, means_at, outcomes_at
from stvopt.results.policy import NO_CHOICE, Choices
from stvopt.runtime.arrays import Bools, Ints
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import InputError

_NOISE = 1e-7


class Occupancy:
    """A model, with no objective yet, in which a traveller sets out from each cell of ``starts``.

    Column c enters ``arcs[c]`` in ``steps[c]``, from the cell ``row[c]``; it moves the clock with chance
    ``leak[c]``, which is below 1 where ``can_stay[c]``. A cell's columns stand together.
    """

    def __init__(self, problem: RoutingProblem, starts: Bools, clock: Clock) -> None:
        self.problem, instance = problem, problem.instance
        needed = problem.needed_cells()
        needed[problem.target] = False
        self.cells = np.flatnonzero(needed)
        nodes, steps = np.divmod(self.cells, problem.last + 1)
        self.arcs, self.steps = problem.arcs_from(nodes, steps)
        check_columns(len(self.arcs), "--method aleds2 or aps")
        self.row = self.rows_of(instance.tails[self.arcs], self.steps)
        drawn = outcomes_at(instance, self.arcs, self.steps, problem.last)
        later = drawn.arrival > self.steps[drawn.pair]
        self.leak = np.bincount(drawn.pair, np.where(later, drawn.prob, 0))
        self._stay = np.bincount(drawn.pair, np.where(later, 0, drawn.prob))
        self.can_stay = self._stay > 0
        self.cell_keys = list(
            zip([instance.nodes[node] for node in nodes.tolist()], steps.tolist(), strict=True)
        )
        self.keys = list(
            zip([instance.arcs[arc] for arc in self.arcs.tolist()], self.steps.tolist(), strict=True)
        )
        self._means = {
            name: means_at(table, self.arcs, self.steps) for name, table in criteria_of(instance).items()
        }
        self.model = model = pyo.ConcreteModel(name="stvopt")
        model._occupancy = Attached(self)
        with PauseGC():
            doc, tops = "Expected entries to an arc in a step", [None] * len(self.keys)
            self.use = add_variables(model, "use", doc, self.keys, tops, pyo.NonNegativeReals, clock)
            sides = zip(self._net_flows(drawn, later), starts.flat[self.cells].tolist(), strict=True)
            rows = (flow == int(start) for flow, start in sides)
            add_rows(
                model, "balance", "A cell is left as often as it is reached", self.cell_keys, rows, clock
            )
            totals = {name: weighted(means.tolist(), self.use) for name, means in self._means.items()}
            model.mean = pyo.Expression(list(totals), initialize=totals, doc="A criterion's expected total")

    def rows_of(self, nodes: Ints, steps: Ints) -> Ints:
        return np.searchsorted(self.cells, nodes * (self.problem.last + 1) + steps)

    def _net_flows(self, drawn: Arrivals, later: Bools) -> Iterator[Any]:
        from scipy.sparse import csr_array

        # What stays in its step is 1 less the leak, so that a cycle neither loses nor breeds travellers.
        # Where little stays, that would lose its digits.
        stay = np.where(self._stay < 0.5, self._stay, 1 - self.leak)
        staying = np.flatnonzero(self.can_stay)
        column = np.append(drawn.pair[later], staying)
        arrival = np.append(drawn.arrival[later], self.steps[staying])
        share = np.append(drawn.prob[later], stay[staying])
        heads, shape = self.problem.instance.heads[self.arcs[column]], (len(self.cells), len(self.arcs))
        onward = heads != self.problem.target
        entering = csr_array(
            (share[onward], (self.rows_of(heads[onward], arrival[onward]), column[onward])), shape
        )
        net = csr_array((np.ones(shape[1]), (self.row, np.arange(shape[1]))), shape) - entering
        factors, variables = net.data.tolist(), [self.use[column] for column in net.indices.tolist()]
        return (
            weighted(factors[first:end], variables[first:end]) for first, end in pairwise(net.indptr.tolist())
        )

    def minimising(self, weights: Mapping[str, float]) -> Any:
        costs = np.sum([weight * self._means[name] for name, weight in weights.items()], axis=0)
        self.model.objective = pyo.Objective(
            expr=weighted(costs.tolist(), self.use), doc="The expected disutility"
        )
        return self.model

    def arriving_by(self, step: int) -> Any:
        problem = self.problem
        drawn = outcomes_at(problem.instance, self.arcs, self.steps, problem.last)
        in_time = (problem.instance.heads[self.arcs[drawn.pair]] == problem.target) & (drawn.arrival <= step)
        chances = np.bincount(drawn.pair, np.where(in_time, drawn.prob, 0))
        there_already = int(problem.origin == problem.target and problem.first <= step)
        self.model.objective = pyo.Objective(
            expr=weighted(chances.tolist(), self.use) + there_already,
            sense=pyo.maximize,
            doc="The chance of arriving in time",
        )
        return self.model

    def choices(self, model: Any) -> Choices:
        """The arc that a solution takes in each cell. Where it sends nobody, an arc towards the target."""
        amounts = np.array([model.use[key].value for key in self.keys], dtype=np.float64)
        if len(amounts) and np.isnan(amounts).all():
            raise InputError("the model's variables hold no solution; solve it and load the solution.")
        if model.component("choose") is not None:
            amounts = np.array([model.choose[key].value for key in self.keys], dtype=np.float64).round()
        by_amount = np.lexsort((-np.nan_to_num(amounts), self.row))
        is_first = np.diff(self.row[by_amount], prepend=-1) > 0
        if (split := by_amount[~is_first & (amounts[by_amount] > _NOISE)]).size:
            node, step = self.cell_keys[self.row[split[0]]]
            raise InputError(
                f"the solution splits the traveller between arcs at node {node!r}, step {step}, and a policy "
                "takes one. Put your constraints on one_choice_model."
            )
        chosen = by_amount[is_first]
        fallback = self.problem.nearer[self.cells // (self.problem.last + 1)]
        table = np.full(self.problem.shape, NO_CHOICE, dtype=np.int32)
        table.flat[self.cells] = np.where(
            self._leads_on(chosen, amounts[chosen] > 0), self.arcs[chosen], fallback
        )
        return table

    def _leads_on(self, chosen: Ints, used: Bools) -> Bools:
        """The cells whose choices are used, and lead to a later step or the target, not round a loop."""
        heads, out = self.problem.instance.heads[self.arcs[chosen]], len(chosen)
        leaves = (self.leak[chosen] > 0) | (heads == self.problem.target)
        onward = np.where(leaves, out, self.rows_of(heads, self.steps[chosen]))
        onward = np.append(np.where(used, onward, np.arange(out)), out)
        for _ in range(len(self.problem.instance.nodes).bit_length()):
            onward = onward[onward]
        return np.asarray(onward[:-1] == out)
