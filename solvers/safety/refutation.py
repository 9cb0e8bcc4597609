"""Why a nogood holds, and the witness that a refuted limit leaves."""

from dataclasses import dataclass, field

import numpy as np

from stvopt.expansion.graph import NO_ARC, Expansion
from stvopt.expansion.risk_graph import RiskGraph
from stvopt.proofs.safety_witness import Choice, Duals, Lemma, SafetyWitness
from stvopt.runtime.arrays import Floats, Ints
from stvopt.solvers.safety.farkas import FarkasCertificate
from stvopt.solvers.safety.learning import Decision, Nogood

# Entries and their path costs; edges and what the whole of each is worth.
_Sparse = tuple[Ints, Floats, Ints, Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Refutation:
    """No plan within this limit, or a lower one, makes the nogood's choices: by duals, or by premises."""

    nogood: Nogood
    limit: float
    duals: _Sparse | None
    premises: list["Refutation"] = field(default_factory=list)


def by_duals(nogood: Nogood, limit: float, farkas: FarkasCertificate, capacity: Floats) -> Refutation:
    entries, edges = np.flatnonzero(farkas.path_costs), np.flatnonzero(farkas.edge_duals)
    worth = farkas.edge_duals[edges] * capacity[edges]
    return Refutation(nogood, limit, (entries, farkas.path_costs[entries], edges, worth))


def witness_of(last: Refutation, graph: RiskGraph, expansion: Expansion, limit: float) -> SafetyWitness:
    """The lemmas that the last needs and no others, each after its premises, in the instance's own terms."""
    numbers: dict[Refutation, int] = {}
    stack, lemmas = [last], list[Lemma]()
    while stack:
        if missing := [premise for premise in stack[-1].premises if premise not in numbers]:
            stack += missing
        elif (own := stack.pop()) not in numbers:
            numbers[own] = len(lemmas)
            choices = frozenset(_choice(decision, graph, expansion) for decision in own.nogood)
            duals = None if own.duals is None else _duals(own.duals, graph, expansion)
            lemmas.append(Lemma(choices, duals, tuple(sorted({numbers[used] for used in own.premises}))))
    return SafetyWitness(expansion.instance, limit, tuple(lemmas))


def _choice(decision: Decision, graph: RiskGraph, expansion: Expansion) -> Choice:
    cell = graph.edges[np.searchsorted(graph.level_ptr, decision.level, side="right") - 1]
    load = int(graph.loads[decision.level - 1])
    return Choice(int(expansion.arc[cell]), int(expansion.step[cell]), load, decision.reached)


def _duals(sparse: _Sparse, graph: RiskGraph, expansion: Expansion) -> Duals:
    entries, path_costs, edges, worth = sparse
    edges = graph.edges[edges]
    arcs, nodes = expansion.arc[edges], expansion.vertex_node[expansion.tail[edges]]
    places = np.where(arcs == NO_ARC, len(expansion.instance.arcs) + nodes, arcs)
    return Duals(entries, path_costs, places, expansion.step[edges], worth)
