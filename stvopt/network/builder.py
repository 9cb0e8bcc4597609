"""Builds an instance arc by arc."""

import math
import warnings
from collections.abc import Mapping
from typing import Self

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.network.fields import as_id, as_number, as_whole, shown
from stvopt.network.instance import Instance, Supply, Waiting
from stvopt.network.periods import AttributeLike, Periods, attribute_of, read_periods
from stvopt.runtime.errors import InputError, InputWarning


class Builder:
    """Collects arcs, supply and sinks; each ``add_`` method returns the builder, so calls chain.

    An attribute is a distribution or a list of periods. A distribution is a number, a mapping
    ``{value: probability}``, or one of scipy.stats, which `from_scipy` makes discrete. A period is
    ``(start, distribution)`` or, as in a file, ``{"start": ..., "values": ..., "probs": ...}``.
    """

    def __init__(self, name: str = "") -> None:
        self._name = name
        self._nodes: dict[str, int] = {}
        self._described: dict[int, tuple[float, float, bool, float]] = {}
        self._arcs: dict[str, tuple[int, int]] = {}
        self._time: list[Periods] = []
        self._capacity: list[Periods] = []
        self._rated: list[bool] = []
        self._criteria: dict[str, dict[int, Periods]] = {}
        self._supply: list[Supply] = []
        self._sinks: list[str] = []

    def add_node(
        self,
        id: str | int,
        *,
        x: float | None = None,
        y: float | None = None,
        through: bool = True,
        capacity: float | None = None,
    ) -> Self:
        """Place a node, limit it, or close it to through traffic. Other nodes need no call.

        Parameters
        ----------
        id
            The node's id, which is kept as text.
        x, y
            Its place in pictures. Give both or neither.
        through
            If false, a trip may start or end here, but not cross the node.
        capacity
            At a sink, the most units that it takes in all, its own supply included. Elsewhere, the most that
            may wait there from one step to the next, not counting supply that has not set out. The default
            is unlimited.

        Returns
        -------
        Builder
            This builder.

        Examples
        --------
        >>> stvopt.Builder().add_node("A", through=False).add_arc("A", "B", 1).build().through.tolist()
        [False, True]
        """
        name = as_id(id, "a node's id")
        if not isinstance(through, bool | np.bool_):
            raise InputError(f"node {name!r}: through is {shown(through)}; give true or false.")
        place = [math.nan if at is None else as_number(at, f"node {name!r}: a coordinate") for at in (x, y)]
        if (x, y) != (None, None) and not all(map(math.isfinite, place)):
            raise InputError(f"node {name!r} is at ({x}, {y}); give two finite coordinates, or none.")
        limit = math.inf if capacity is None else as_number(capacity, f"node {name!r}: the capacity")
        if self._node(name) in self._described:
            raise InputError(f"duplicate node id {name!r}; list each node once.")
        self._described[self._node(name)] = (place[0], place[1], bool(through), limit)
        return self

    def add_arc(
        self,
        tail: str | int,
        head: str | int,
        time: AttributeLike,
        capacity: AttributeLike | None = None,
        *,
        criteria: Mapping[str, AttributeLike] | None = None,
        id: str | int | None = None,
        rate: AttributeLike | None = None,
    ) -> Self:
        """Add an arc, and any of its ends that is new.

        Parameters
        ----------
        tail, head
            The nodes that it leaves and enters.
        time, capacity
            The steps that it takes, and the units that may enter in a step: each a distribution or a list of
            periods. No capacity means unlimited.
        criteria
            Further attributes by name, such as a cost.
        id
            The default is ``tail-head``, numbered if taken.
        rate
            In place of ``capacity``: units a step, whose fractions add up. Step t admits
            ``floor((t + 1) rate) - floor(t rate)`` units, whereas a capacity counts as its whole part.

        Returns
        -------
        Builder
            This builder.

        Examples
        --------
        >>> stvopt.Builder().add_arc("A", "B", time=2, capacity={1: 0.1, 3: 0.9}).build().arcs
        ('A-B',)
        """
        where = f"arc number {len(self._arcs) + 1}" if id is None else f"arc {shown(id)}"
        ends = as_id(tail, f"{where}: from"), as_id(head, f"{where}: to")
        name = self._free_id("-".join(ends)) if id is None else as_id(id, "an arc's id")
        if name in self._arcs:
            raise InputError(f"duplicate arc id {name!r}; give each arc an id of its own.")
        if not isinstance(criteria, Mapping | None):
            raise InputError(f'arc {name!r}: criteria is {shown(criteria)}; give names, as in {{"cost": 3}}.')
        times = read_periods(time, f"arc {name!r}, time")
        if capacity is not None and rate is not None:
            raise InputError(f"arc {name!r} has both a capacity and a rate; keep one.")
        kind, limit = ("capacity", capacity) if rate is None else ("rate", rate)
        capacities = read_periods(math.inf if limit is None else limit, f"arc {name!r}, {kind}")
        others = {
            as_id(key, f"arc {name!r}: a criterion's name"): read_periods(value, f"arc {name!r}, {key}")
            for key, value in (criteria or {}).items()
        }
        for key, periods in others.items():
            self._criteria.setdefault(key, {})[len(self._arcs)] = periods
        self._time.append(times)
        self._capacity.append(capacities)
        self._rated.append(rate is not None)
        self._arcs[name] = (self._node(ends[0]), self._node(ends[1]))
        return self

    def add_supply(self, node: str | int, units: int, *, step: int = 0) -> Self:
        """Release units that must reach a sink.

        Parameters
        ----------
        node, units, step
            Where they start, how many they are, and when they are released.

        Returns
        -------
        Builder
            This builder.

        Examples
        --------
        >>> stvopt.Builder().add_arc("A", "B", 1).add_supply("A", 4).add_sink("B").build().total_units
        4
        """
        self._supply.append(Supply(as_id(node, "supply: a node"), step, units))
        return self

    def add_sink(self, node: str | int) -> Self:
        """Make a node a sink, where units are safe and their trips end.

        Parameters
        ----------
        node
            The node's id.

        Returns
        -------
        Builder
            This builder.

        Examples
        --------
        >>> stvopt.Builder().add_arc("A", "B", 1).add_sink("B").build().sinks
        ('B',)
        """
        self._sinks.append(as_id(node, "sinks: a node"))
        return self

    def build(
        self,
        *,
        deadline: int | None = None,
        waiting: Waiting = "none",
        horizon: int | None = None,
        step_seconds: float | None = None,
    ) -> Instance:
        """Check what was added, and make the instance.

        Parameters
        ----------
        deadline
            The last step in which a unit that reaches a sink is safe.
        waiting
            Where a plan may choose to wait: "none", "source" or "anywhere".
        horizon
            Routing answers cover the steps before this one. The default is the last period's start + 1.
        step_seconds
            The length of a step. With it, results also give times in seconds or minutes.

        Returns
        -------
        Instance
            The instance. The builder can go on to make others.

        Examples
        --------
        >>> stvopt.Builder().add_arc("A", "B", 1).build(deadline=5, waiting="source").deadline
        5
        """
        coordinates = np.full((len(self._nodes), 2), np.nan)
        through = np.ones(len(self._nodes), dtype=np.bool_)
        limits = np.full(len(self._nodes), np.inf)
        for node, (x, y, crossable, limit) in self._described.items():
            coordinates[node], through[node], limits[node] = (x, y), crossable, limit
        ends = np.array(list(self._arcs.values()), dtype=np.int64).reshape(-1, 2)
        return Instance(
            name=self._name,
            nodes=tuple(self._nodes),
            arcs=tuple(self._arcs),
            tails=ends[:, 0],
            heads=ends[:, 1],
            time=attribute_of(self._time),
            capacity=attribute_of(self._capacity),
            criteria={name: self._criterion(name) for name in self._criteria},
            through=through,
            coordinates=coordinates,
            supply=tuple(self._supply),
            sinks=tuple(self._sinks),
            deadline=deadline,
            waiting=waiting,
            horizon=0 if horizon is None else as_whole(horizon, "the horizon", least=1),
            node_capacity=limits,
            step_seconds=step_seconds,
            rated=np.array(self._rated, dtype=np.bool_),
        )

    def _node(self, name: str) -> int:
        return self._nodes.setdefault(name, len(self._nodes))

    def _free_id(self, stem: str) -> str:
        name, copies = stem, 1
        while name in self._arcs:
            copies += 1
            name = f"{stem}#{copies}"
        return name

    def _criterion(self, name: str) -> Attribute:
        given = self._criteria[name]
        if lacking := [arc for index, arc in enumerate(self._arcs) if index not in given]:
            message = (
                f"{name!r} is missing on {len(lacking)} arc(s), first {lacking[0]!r}; it counts as 0 there."
            )
            warnings.warn(message, InputWarning, stacklevel=4)
        zero = read_periods(0, name)
        return attribute_of([given.get(arc, zero) for arc in range(len(self._arcs))])
