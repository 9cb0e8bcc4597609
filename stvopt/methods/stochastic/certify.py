"""From the multipliers that a search found to a checked bound."""

import numpy as np

from stvopt.methods.stochastic.incumbent import Incumbent
from stvopt.proofs.charges import FlowWitness
from stvopt.proofs.lagrangian import lagrangian_bound
from stvopt.proofs.lagrangian_witness import LagrangianWitness
from stvopt.results.proofs import CERTIFICATE
from stvopt.solvers.bounds.lagrangian import LagrangianRelaxation


def witness_of(relaxation: LagrangianRelaxation, cut: FlowWitness | None = None) -> LagrangianWitness:
    problem, (prices, subsidies, weights, shelters) = relaxation.problem, relaxation.best
    prices, missed = (
        prices.reshape(2, -1) if len(prices) > relaxation.slots else (prices, np.zeros_like(prices))
    )
    slots = np.flatnonzero(prices + (subsidies if len(subsidies) else missed))
    steps, arcs, outcomes = relaxation.outcomes_of(slots)
    rooms = problem.capacity.values[outcomes]
    # Outcomes that count as the same whole capacity have the same multipliers, and need one row.
    kept = np.append(True, (np.diff(steps) != 0) | (np.diff(arcs) != 0) | (np.diff(rooms) != 0))[: len(slots)]
    slots, instance = slots[kept], problem.instance
    dues = (subsidies[slots] * weights[:, slots]).T if len(subsidies) else np.zeros((len(slots), 1))
    return LagrangianWitness(
        problem.objective.name, problem.deadline, steps[kept], arcs[kept], rooms[kept], prices[slots], dues,
        missed[slots], relaxation.feeders, relaxation.groups, shelters, cut,
        instance.arcs, instance.nodes, instance.supply,
    )  # fmt: skip


def certify(incumbent: Incumbent, relaxation: LagrangianRelaxation, cut: FlowWitness | None = None) -> None:
    """Give the incumbent the bound that the check, and not the search, finds for the best multipliers."""
    problem, witness = relaxation.problem, witness_of(relaxation, cut)
    incumbent.raise_value(lagrangian_bound(problem.instance, witness), CERTIFICATE, witness)
