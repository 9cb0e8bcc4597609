"""The witness that no plan keeps every route's risk under a limit."""

import math
from typing import Any, NamedTuple

import numpy as np

from stvopt.network.instance import Instance
from stvopt.problems.objectives import SAFETY
from stvopt.runtime.arrays import Floats, Ints

_NONE = np.empty(0, dtype=np.int64)


def safety_above(risk: float) -> float:
    """exp(-risk), rounded up."""
    return min(1.0, math.nextafter(math.nextafter(math.exp(-risk), 2.0), 2.0))


class Choice(NamedTuple):
    """Whether more than ``load`` units enter an arc in a step."""

    arc: int
    step: int
    load: int
    above: bool


class Duals(NamedTuple):
    """What the whole of each place is worth, and what a unit of some entries of the supply pays at least.

    Places number the arcs and then the nodes. A node stands for the wait there or, if a sink, its shelter.
    """

    entries: Ints
    path_costs: Floats
    places: Ints = _NONE
    steps: Ints = _NONE
    values: Floats = np.empty(0)


class Lemma(NamedTuple):
    """No plan under the limit makes all these choices: by its duals, or else by the earlier lemmas used."""

    choices: frozenset[Choice]
    duals: Duals | None
    uses: tuple[int, ...] = ()


class SafetyWitness(NamedTuple):
    """The last lemma has no choices, so every plan has a route with a risk of at least ``limit``."""

    instance: Instance
    limit: float
    lemmas: tuple[Lemma, ...]

    @property
    def bound(self) -> float:
        """The safety that no plan exceeds."""
        return safety_above(self.limit)

    def to_dict(self) -> dict[str, Any]:
        lemmas = list(map(self._written, self.lemmas))
        return {"kind": "safety", "objective": SAFETY, "limit": self.limit, "lemmas": lemmas}

    def _written(self, lemma: Lemma) -> dict[str, Any]:
        instance, arcs = self.instance, self.instance.arcs
        choices = [[arcs[choice.arc], *choice[1:]] for choice in sorted(lemma.choices)]
        if lemma.duals is None:
            return {"choices": choices, "uses": list(lemma.uses)}
        entries, path_costs, places, steps, values = (array.tolist() for array in lemma.duals)
        supply = [[*instance.supply[e][:2], cost] for e, cost in zip(entries, path_costs, strict=True)]
        written = {"choices": choices, "supply": supply, "cells": [], "waits": [], "shelters": []}
        for place, step, value in zip(places, steps, values, strict=True):
            if (node := place - len(arcs)) < 0:
                written["cells"].append([arcs[place], step, value])
            elif instance.is_sink[node]:
                written["shelters"].append([instance.nodes[node], value])
            else:
                written["waits"].append([instance.nodes[node], step, value])
        return written
