"""The witness of a Lagrangian bound on a random network."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stvopt.network.instance import Supply
from stvopt.proofs.charges import FlowWitness
from stvopt.runtime.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class LagrangianWitness:
    """Multipliers for the cells (``steps``, ``arcs``), each for the case that the capacity is ``rooms``.

    ``prices`` are paid for entering, and ``dues[row, group]`` for wanting to; ``groups`` goes by the entries
    of ``supply``, and ``shelters`` by node. ``cut`` shows a makespan that not even the best state undercuts.
    """

    objective: str
    horizon: int
    steps: Ints
    arcs: Ints
    rooms: Ints
    prices: Floats
    dues: Floats
    groups: Ints
    shelters: Floats
    cut: FlowWitness | None
    arc_ids: tuple[str, ...]
    node_ids: tuple[str, ...]
    supply: tuple[Supply, ...]

    def to_dict(self) -> dict[str, Any]:
        columns = (column.tolist() for column in (self.arcs, self.steps, self.rooms, self.prices, self.dues))
        cells = [
            [self.arc_ids[arc], step, room, price, dues if any(dues) else []]
            for arc, step, room, price, dues in zip(*columns, strict=True)
        ]
        groups = zip(self.supply, self.groups.tolist(), strict=True)
        return {
            "kind": "lagrangian",
            "objective": self.objective,
            "horizon": self.horizon,
            "groups": [[node, step, group] for (node, step, _), group in groups if group],
            "cells": cells,
            "shelters": [[self.node_ids[n], float(self.shelters[n])] for n in np.flatnonzero(self.shelters)],
            **({} if self.cut is None else {"cut": self.cut.to_dict()}),
        }
