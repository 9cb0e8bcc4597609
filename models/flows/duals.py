"""The duals of a linear flow model, as charges that can be checked against the instance."""

import numpy as np

from stvopt.expansion.graph import NO_ARC, Expansion
from stvopt.models.flows.conservation import vertex_families
from stvopt.proofs.charges import Charges
from stvopt.runtime.arrays import Floats


def charges_of(expansion: Expansion, duals: Floats) -> Charges:
    """A conservation row's dual is its vertex's potential, and an edge's charge is the fall along it."""
    vertices = np.concatenate(list(vertex_families(expansion).values()))
    potentials = np.zeros(expansion.sink + 1)
    potentials[vertices] = duals[: len(vertices)]
    # Two columns, so that the difference is not rounded.
    falls = np.stack([potentials[expansion.tail], -potentials[expansion.head]], axis=1)
    nodes, limited = (
        expansion.vertex_node[expansion.tail],
        expansion.capacity < expansion.instance.total_units,
    )
    cells = expansion.arc != NO_ARC
    waits = ~cells & limited & (expansion.duration == 1)
    sheltered, on_shelters = expansion.tail >= expansion.first_safe, np.zeros(len(expansion.instance.nodes))
    on_shelters[nodes[sheltered]] = falls[sheltered, 0]
    return Charges(
        horizon=expansion.deadline,
        arcs=expansion.arc[cells],
        steps=expansion.step[cells],
        on_cells=falls[cells],
        wait_nodes=nodes[waits],
        wait_steps=expansion.step[waits],
        on_waits=falls[waits],
        on_shelters=on_shelters,
    )
