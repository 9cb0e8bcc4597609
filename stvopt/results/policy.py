"""Ways to tell a traveller which arc to take: a table by node and step, or one fixed path."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stvopt.network.fields import as_id, as_whole
from stvopt.network.instance import Instance
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.errors import InputError
from stvopt.runtime.limits import check_cells

POLICY_FORMAT = "stvopt-policy/1"
NO_CHOICE = -1
Choices = NDArray[np.int32]


class Rule(NamedTuple):
    """At ``node``, take ``arc`` from ``step`` until the node's next rule."""

    node: str
    step: int
    arc: str


class Guide(ABC):
    """What `Policy`, `FixedPath` and `Strategy` share. A guide knows ids only, so it fits any instance.

    The private methods work on many travellers at once. Each traveller carries a whole number, the memory.
    """

    arcs: tuple[str, ...]

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The contents of a policy file."""

    def to_records(self) -> list[dict[str, Any]]:
        """The rules of a `Policy`, a dict each."""
        raise InputError(f"a {type(self).__name__} is no table of rules; save it as .json.")

    @abstractmethod
    def _ends(self, instance: Instance) -> tuple[str | None, str]:
        """The origin, if the guide has one, and the target."""

    @abstractmethod
    def _choose(self, instance: Instance, memory: Ints, nodes: Ints, steps: Ints) -> Ints:
        """Positions in ``arcs``, or NO_CHOICE."""

    def _remember(self, memory: Ints, times: Floats) -> Ints:
        """The memory after the chosen arc took ``times``."""
        return memory

    @property
    def _first_memory(self) -> int:
        return 0

    @property
    def _first_step(self) -> int:
        return 0

    @property
    def _last_step(self) -> int:
        """The step from which the clock no longer affects the choice."""
        return 0


class Policy(Guide):
    """One arc for each node and step, towards ``target``. A node's last rule holds for ever.

    ``rules`` are ``(node, step, arc)`` triples in any order.
    """

    def __init__(self, target: str | int, rules: Iterable[tuple[str | int, int, str | int]]) -> None:
        nodes: dict[str, int] = {}
        arcs: dict[str, int] = {}
        cells: dict[tuple[int, int], int] = {}
        for number, (node, step, arc) in enumerate(rules, 1):
            row = nodes.setdefault(as_id(node, f"rule {number}: the node"), len(nodes))
            choice = arcs.setdefault(as_id(arc, f"rule {number}: the arc"), len(arcs))
            if cells.setdefault((row, as_whole(step, f"rule {number}: the step")), choice) != choice:
                raise InputError(f"rule {number}: node {node!r} has two arcs at step {step}; keep one.")
        rows, steps = np.array(list(cells), dtype=np.int64).reshape(-1, 2).T
        width = int(steps.max(initial=0)) + 1
        check_cells(len(nodes), width, "nodes")
        table = np.full((len(nodes), width), NO_CHOICE, dtype=np.int32)
        table[rows, steps] = list(cells.values())
        self.target, self.arcs = as_id(target, "the target"), tuple(arcs)
        self._nodes, self._table = tuple(nodes), _carried_forward(table)

    @classmethod
    def _from_table(
        cls, target: str, nodes: tuple[str, ...], arcs: tuple[str, ...], table: Choices
    ) -> "Policy":
        policy = cls(target, ())
        policy.arcs, policy._nodes, policy._table = arcs, nodes, _carried_forward(table)
        return policy

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {node: row for row, node in enumerate(self._nodes)}

    def next_arc(self, node: str | int, step: int) -> str | None:
        """The arc to take, or None where there is no rule, as at the target."""
        row, column = self._rows.get(as_id(node, "the node")), as_whole(step, "the step")
        choice = NO_CHOICE if row is None else self._table[row, min(column, self._last_step)]
        return None if choice == NO_CHOICE else self.arcs[choice]

    @property
    def rules(self) -> list[Rule]:
        """The fewest rules that give this policy."""
        rows, steps = np.nonzero(np.diff(self._table, axis=1, prepend=NO_CHOICE))
        listed = zip(rows.tolist(), steps.tolist(), self._table[rows, steps].tolist(), strict=True)
        return [Rule(self._nodes[row], step, self.arcs[arc]) for row, step, arc in listed]

    def to_dict(self) -> dict[str, Any]:
        return {"format": POLICY_FORMAT, "target": self.target, "rules": self.to_records()}

    def to_records(self) -> list[dict[str, Any]]:
        return [{"node": node, "step": step, "arc": arc} for node, step, arc in self.rules]

    def _ends(self, instance: Instance) -> tuple[str | None, str]:
        return None, self.target

    def _choose(self, instance: Instance, memory: Ints, nodes: Ints, steps: Ints) -> Ints:
        rows = np.array([self._rows.get(instance.nodes[node], -1) for node in nodes.tolist()], dtype=np.int64)
        choices, known = np.full(len(nodes), NO_CHOICE), rows >= 0
        choices[known] = self._table[rows[known], np.minimum(steps[known], self._last_step)]
        return choices

    @property
    def _last_step(self) -> int:
        return int(self._table.shape[1]) - 1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Policy) and (self.target, {*self.rules}) == (other.target, {*other.rules})

    def __repr__(self) -> str:
        return f"Policy(to {self.target!r}: {len(self._nodes):,} nodes, {self._last_step + 1:,} steps)"


def _carried_forward(table: Choices) -> Choices:
    """The table with each gap filled by the choice before it."""
    latest = np.where(table == NO_CHOICE, 0, np.arange(table.shape[1], dtype=np.int32))
    return np.take_along_axis(table, np.maximum.accumulate(latest, axis=1), axis=1)


class FixedPath(Guide):
    """Arcs to take in order, whatever happens. The path may visit a node twice."""

    def __init__(self, arcs: Iterable[str | int]) -> None:
        if isinstance(arcs, str):
            raise InputError(f"the path is the text {arcs!r}; give a list of arc ids.")
        self.arcs = tuple(as_id(arc, "an arc of the path") for arc in arcs)
        if not self.arcs:
            raise InputError("the path is empty; give at least one arc, or two nodes.")

    @classmethod
    def through(cls, instance: Instance, nodes: Iterable[str | int]) -> "FixedPath":
        """The path through these nodes. Exactly one arc must join each to the next."""
        arcs = []
        for tail, head in pairwise(instance.node_index(node, "the path") for node in nodes):
            found = [
                instance.arcs[a] for a in np.flatnonzero((instance.tails == tail) & (instance.heads == head))
            ]
            if len(found) != 1:
                ends = f"from node {instance.nodes[tail]!r} to node {instance.nodes[head]!r}"
                mend = f"arcs {', '.join(found)} all run {ends}; give the path by its arcs."
                raise InputError(f"the path: {mend if found else f'no arc runs {ends}; check the order.'}")
            arcs += found
        return cls(arcs)

    def to_dict(self) -> dict[str, Any]:
        return {"format": POLICY_FORMAT, "path": list(self.arcs)}

    def _ends(self, instance: Instance) -> tuple[str | None, str]:
        first, last = (instance.arc_index(self.arcs[end], "the path") for end in (0, -1))
        return instance.nodes[instance.tails[first]], instance.nodes[instance.heads[last]]

    def _choose(self, instance: Instance, memory: Ints, nodes: Ints, steps: Ints) -> Ints:
        return np.where(memory < len(self.arcs), memory, NO_CHOICE)

    def _remember(self, memory: Ints, times: Floats) -> Ints:
        return memory + 1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FixedPath) and self.arcs == other.arcs

    def __repr__(self) -> str:
        return f"FixedPath({list(self.arcs)})"
