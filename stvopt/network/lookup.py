"""Plain access to a network by the ids of its nodes and arcs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType

from stvopt.network.attribute import Attribute
from stvopt.network.fields import as_id, as_whole
from stvopt.network.rates import admitted
from stvopt.runtime.arrays import Bools, Ints
from stvopt.runtime.errors import unknown_name


class Lookup(ABC):
    """The part of `Instance` that answers questions about one node or arc."""

    nodes: tuple[str, ...]
    arcs: tuple[str, ...]
    tails: Ints
    heads: Ints
    rated: Bools

    @property
    @abstractmethod
    def stated_attributes(self) -> Mapping[str, Attribute]: ...

    @cached_property
    def _node_indices(self) -> dict[str, int]:
        return {node: index for index, node in enumerate(self.nodes)}

    @cached_property
    def arc_indices(self) -> Mapping[str, int]:
        """Each arc's position in ``arcs``, by its id."""
        return MappingProxyType({arc: index for index, arc in enumerate(self.arcs)})

    def node_index(self, node: object, place: str = "") -> int:
        """The position of a node in ``nodes``; an unknown one is an `InputError`."""
        name = as_id(node, f"{place}: a node" if place else "a node")
        if name not in self._node_indices:
            raise unknown_name("node", name, self.nodes, place)
        return self._node_indices[name]

    def arc_index(self, arc: object, place: str = "") -> int:
        """The position of an arc in ``arcs``; an unknown one is an `InputError`."""
        name = as_id(arc, f"{place}: an arc" if place else "an arc")
        if name not in self.arc_indices:
            raise unknown_name("arc", name, self.arcs, place)
        return self.arc_indices[name]

    def _arcs_by(self, ends: Ints) -> list[tuple[str, ...]]:
        groups: list[list[str]] = [[] for _ in self.nodes]
        for arc, node in zip(self.arcs, ends.tolist(), strict=True):
            groups[node].append(arc)
        return list(map(tuple, groups))

    @cached_property
    def _leaving(self) -> list[tuple[str, ...]]:
        return self._arcs_by(self.tails)

    @cached_property
    def _entering(self) -> list[tuple[str, ...]]:
        return self._arcs_by(self.heads)

    def arcs_from(self, node: str | int) -> tuple[str, ...]:
        """The arcs that leave a node.

        Parameters
        ----------
        node
            The node's id.

        Returns
        -------
        tuple[str, ...]
            Their ids, in the order of ``arcs``.

        Examples
        --------
        >>> stvopt.Builder().add_arc("A", "B", 1).add_arc("A", "C", 2).build().arcs_from("A")
        ('A-B', 'A-C')
        """
        return self._leaving[self.node_index(node)]

    def arcs_into(self, node: str | int) -> tuple[str, ...]:
        """The arcs that enter a node.

        Parameters
        ----------
        node
            The node's id.

        Returns
        -------
        tuple[str, ...]
            Their ids, in the order of ``arcs``.

        Examples
        --------
        >>> stvopt.Builder().add_arc("A", "B", 1).add_arc("A", "C", 2).build().arcs_into("C")
        ('A-C',)
        """
        return self._entering[self.node_index(node)]

    def ends(self, arc: str | int) -> tuple[str, str]:
        """The nodes that an arc leaves and enters.

        Parameters
        ----------
        arc
            The arc's id.

        Returns
        -------
        tuple[str, str]
            The ids of its tail and its head.

        Examples
        --------
        >>> stvopt.Builder().add_arc("A", "B", 1, id="door").build().ends("door")
        ('A', 'B')
        """
        index = self.arc_index(arc)
        return self.nodes[self.tails[index]], self.nodes[self.heads[index]]

    def distribution(self, attribute: str, arc: str | int, step: int = 0) -> dict[float, float]:
        """The values that an attribute can take when an arc is entered at a step.

        Parameters
        ----------
        attribute
            ``"time"``, ``"capacity"`` or a criterion's name.
        arc, step
            The arc's id, and the step of entry.

        Returns
        -------
        dict[float, float]
            Each value's probability. A capacity is given as the whole units that the step admits.

        Examples
        --------
        >>> stvopt.Builder().add_arc("A", "B", {1: 0.25, 3: 0.75}).build().distribution("time", "A-B")
        {1: 0.25, 3: 0.75}
        """
        tables = self.stated_attributes
        if not isinstance(attribute, str) or attribute not in tables:
            raise unknown_name("attribute", attribute, tables)
        index, step = self.arc_index(arc), as_whole(step, "the step")
        values, probs = tables[attribute].at(index, step)
        drawn: dict[float, float] = {}
        for value, prob in zip(values.tolist(), probs.tolist(), strict=True):
            if attribute == "capacity" and value < math.inf:
                value = admitted(value, step) if self.rated[index] else math.floor(value)
            drawn[_plain(value)] = drawn.get(value, 0.0) + prob
        return drawn

    def _mean(self, attribute: str, arc: str | int, step: int) -> float:
        drawn = self.distribution(attribute, arc, step)
        return next(iter(drawn)) if len(drawn) == 1 else sum(value * prob for value, prob in drawn.items())

    def time_at(self, arc: str | int, step: int = 0) -> float:
        """The steps that an arc takes when it is entered at a step.

        Parameters
        ----------
        arc, step
            The arc's id, and the step of entry.

        Returns
        -------
        float
            The time, as an ``int`` where it is fixed and whole. Of a random time, the mean.

        Examples
        --------
        >>> stvopt.Builder().add_arc("A", "B", [(0, 2), (5, 3)]).build().time_at("A-B", 6)
        3
        """
        return self._mean("time", arc, step)

    def capacity_at(self, arc: str | int, step: int = 0) -> float:
        """The whole units that may enter an arc in a step.

        Parameters
        ----------
        arc, step
            The arc's id, and the step of entry.

        Returns
        -------
        float
            An ``int``, or ``inf`` where there is no limit. Of a random capacity, the mean.

        Examples
        --------
        >>> door = stvopt.Builder().add_arc("A", "B", 1, rate=1.5).build()
        >>> [door.capacity_at("A-B", step) for step in range(4)]
        [1, 2, 1, 2]
        """
        return self._mean("capacity", arc, step)

    def criterion_at(self, name: str, arc: str | int, step: int = 0) -> float:
        """What a unit pays in a criterion for entering an arc at a step.

        Parameters
        ----------
        name
            The criterion's name.
        arc, step
            The arc's id, and the step of entry.

        Returns
        -------
        float
            Its value or, where that is random, its mean.

        Examples
        --------
        >>> stvopt.Builder().add_arc("A", "B", 1, criteria={"toll": 4}).build().criterion_at("toll", "A-B")
        4
        """
        return self._mean(name, arc, step)


def _plain(value: float) -> float:
    return int(value) if abs(value) < 2**53 and value == int(value) else value
