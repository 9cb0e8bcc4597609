"""Building a time-expanded LP of 100,000 columns and handing it to HiGHS, beside plain Pyomo rules."""

import math
from collections import defaultdict

import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs

from benchmarks.harness import best_of, isolated, print_table
from stvopt import instances, models
from stvopt.expansion.graph import Expansion, expand
from stvopt.models.backend.highs import hand_over
from stvopt.models.backend.matrix import to_matrix
from stvopt.runtime.clock import Clock

Timing = tuple[float, float, int, float | None]


def _expansion() -> Expansion:
    return expand(instances.flow(200, 149, seed=1, outcomes=1))


def ours() -> Timing:
    instance = _expansion().instance
    building, model = best_of(lambda: models.total_time_model(instance), repeats=3)
    handing, highs = best_of(lambda: hand_over(to_matrix(model, Clock())[0], {}), repeats=3)
    return building, handing, highs.getNumCol(), models.solve(model).value


def _by_rules(expansion: Expansion) -> pyo.ConcreteModel:
    arcs, sink = expansion.instance.arcs, expansion.sink
    cells = [
        (arcs[arc], step) for arc, step in zip(expansion.arc.tolist(), expansion.step.tolist(), strict=True)
    ]
    capacity = dict(zip(cells, expansion.capacity.tolist(), strict=True))
    duration = dict(zip(cells, expansion.duration.tolist(), strict=True))
    supply = dict(zip(expansion.origins.tolist(), expansion.units.tolist(), strict=True))
    leaving, arriving = defaultdict(list), defaultdict(list)
    for cell, tail, head in zip(cells, expansion.tail.tolist(), expansion.head.tolist(), strict=True):
        leaving[tail].append(cell)
        arriving[head].append(cell)

    def balance(model: pyo.ConcreteModel, vertex: int) -> object:
        out, into = (sum(model.flow[cell] for cell in side[vertex]) for side in (leaving, arriving))
        return out - into == supply.get(vertex, 0)

    model = pyo.ConcreteModel()
    model.flow = pyo.Var(cells, bounds=lambda _, *cell: (0, capacity[cell]))
    model.balance = pyo.Constraint(range(sink), rule=balance)
    model.objective = pyo.Objective(expr=sum(duration[cell] * model.flow[cell] for cell in cells))
    return model


def theirs() -> Timing:
    expansion, solver = _expansion(), Highs()
    building, model = best_of(lambda: _by_rules(expansion), repeats=3)
    handing, _ = best_of(lambda: solver.set_instance(model), repeats=3)
    result = solver.solve(model, solver_options={"simplex_dual_edge_weight_strategy": 1})
    return building, handing, len(model.flow), result.incumbent_objective


def main() -> None:
    runs = {"stvopt": isolated(ours)[0], "plain Pyomo rules": isolated(theirs)[0]}
    (*_, value), (*peer_times, _, peer_value) = runs.values()
    assert value is not None
    assert math.isclose(value, peer_value or 0), (value, peer_value)
    rows = [
        {
            "side": side,
            "columns": columns,
            "build seconds": building,
            "hand-over seconds": handing,
            "share of the peer's time": round((building + handing) / sum(peer_times), 2),
            "optimum": optimum,
        }
        for side, (building, handing, columns, optimum) in runs.items()
    ]
    print_table("Building and handing over a model (target: a share of 0.5)", rows)


if __name__ == "__main__":
    main()
