"""The witness of a linear flow: a price on each cell, wait and shelter whose limit binds."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stvopt.proofs.pairs import as_pairs, exactly
from stvopt.runtime.arrays import Floats, Ints


def _nothing() -> Ints:
    return np.zeros(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Charges:
    """What a unit pays in all for entering ``arcs`` in ``steps``, for a step of waiting, and at each sink.

    With potentials, a charge is the tail's less the head's. A cut charges 1. Values are doubles, rows of two
    doubles that add up, or integers; each counts exactly, times ``2**exponent``. ``on_shelters`` is by node.
    After step ``horizon`` no capacity binds, and each arc has its least later price.
    """

    horizon: int
    arcs: Ints = field(default_factory=_nothing)
    steps: Ints = field(default_factory=_nothing)
    on_cells: Floats | Ints = field(default_factory=_nothing)
    wait_nodes: Ints = field(default_factory=_nothing)
    wait_steps: Ints = field(default_factory=_nothing)
    on_waits: Floats | Ints = field(default_factory=_nothing)
    on_shelters: Floats | Ints = field(default_factory=_nothing)
    exponent: int = 0


@dataclass(frozen=True, eq=False)
class FlowWitness:
    """Charges, with the ids that a certificate calls their places by. ``scale`` multiplies every charge."""

    kind: str
    objective: str
    charges: Charges
    arcs: tuple[str, ...] = ()
    nodes: tuple[str, ...] = ()
    scale: float = 1.0
    any_deadline: bool = False

    def to_dict(self) -> dict[str, Any]:
        charges = self.charges
        shelters = self._rows(self.nodes, np.arange(len(charges.on_shelters)), None, charges.on_shelters)
        return {
            "kind": self.kind,
            "objective": self.objective,
            "horizon": int(charges.horizon),
            **({"any_deadline": True} if self.any_deadline else {}),
            **({} if self.scale == 1 else {"scale": self.scale}),
            "cells": self._rows(self.arcs, charges.arcs, charges.steps, charges.on_cells),
            "waits": self._rows(self.nodes, charges.wait_nodes, charges.wait_steps, charges.on_waits),
            "shelters": shelters,
        }

    def _rows(
        self, ids: tuple[str, ...], places: Ints, steps: Ints | None, values: Floats | Ints
    ) -> list[list[Any]]:
        pairs = as_pairs(values, self.charges.exponent).tolist()
        when = [()] * len(pairs) if steps is None else zip(steps.tolist())
        rows = zip(places.tolist(), when, pairs, strict=True)
        return [[ids[place], *step, _written(*pair)] for place, step, pair in rows if pair[0]]


def _written(high: float, low: float) -> float | str:
    return str(exactly(high, low)) if low else int(high) if high.is_integer() and high < 2**53 else high
