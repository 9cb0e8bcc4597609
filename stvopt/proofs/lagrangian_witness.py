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
    Where one of the ``feeders`` fails to deliver at a cell's tail, ``missed`` is paid instead.
    """

    objective: str
    horizon: int
    steps: Ints
    arcs: Ints
    rooms: Ints
    prices: Floats
    dues: Floats
    missed: Floats
    feeders: Ints
    groups: Ints
    shelters: Floats
    cut: FlowWitness | None
    arc_ids: tuple[str, ...]
    node_ids: tuple[str, ...]
    supply: tuple[Supply, ...]

    def to_dict(self) -> dict[str, Any]:
        names = [self.arc_ids[arc] for arc in self.arcs.tolist()]
        places = list(zip(names, self.steps.tolist(), self.rooms.tolist(), strict=True))
        paid = zip(places, self.prices.tolist(), self.dues.tolist(), strict=True)
        cells: list[list[object]] = [
            [*place, price, dues if any(dues) else []] for place, price, dues in paid if price or any(dues)
        ]
        missed: list[list[object]] = [
            [*place, price, []] for place, price in zip(places, self.missed.tolist(), strict=True) if price
        ]
        groups = zip(self.supply, self.groups.tolist(), strict=True)
        return {
            "kind": "lagrangian",
            "objective": self.objective,
            "horizon": self.horizon,
            "groups": [[node, step, group] for (node, step, _), group in groups if group],
            "cells": cells,
            "feeders": [self.arc_ids[arc] for arc in self.feeders.tolist()],
            "missed": missed,
            "shelters": [[self.node_ids[n], float(self.shelters[n])] for n in np.flatnonzero(self.shelters)],
            **({} if self.cut is None else {"cut": self.cut.to_dict()}),
        }
