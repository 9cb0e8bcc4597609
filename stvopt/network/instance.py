"""An immutable network, with the evacuation or trip that is asked of it."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, TypeVar, cast, get_args

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.network.canonical import canonical
from stvopt.network.fields import as_id, as_number, as_whole
from stvopt.network.lookup import Lookup
from stvopt.network.rates import as_capacities
from stvopt.network.rounding import Unrounded
from stvopt.runtime.arrays import Bools, Floats, Ints, frozen
from stvopt.runtime.errors import InputError, unknown_name

Waiting = Literal["none", "source", "anywhere"]
MAX_UNITS = 10**9
# The file format fixes these. A later objective reserves no name, or saved instances would stop opening.
_RESERVED = ("", "time", "capacity", "safety", "total-risk", "total-time", "makespan", "expected-flow")
T = TypeVar("T")


class Supply(NamedTuple):
    """``units`` that become ready at ``node`` in ``step``."""

    node: str
    step: int
    units: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance(Lookup):
    """A network whose arcs have random, time-varying attributes. Make one with `Builder` or `read`.

    ``nodes`` and ``arcs`` hold the ids; ``tails`` and ``heads`` index ``nodes``. ``through`` is False
    for a node that may start or end a trip but not be crossed. ``coordinates`` has a row (x, y) for each
    node, NaN where there is none. ``supply`` has one entry for each node and step. A ``horizon`` of 0
    stands for the default, the last period's start plus 1.

    By id, `arcs_from`, `arcs_into` and `ends` give the shape of the network, and `time_at`, `capacity_at`,
    `criterion_at` and `distribution` an arc's values at a step.

    ``node_capacity`` is the most units that a sink takes in all, its own supply included. At another node
    it is the most that may wait, not counting supply that has not set out.
    ``step_seconds`` is the length of a step, where it is known.

    On the arcs marked in ``rated``, the ``capacity`` given is a fractional rate, and is kept as ``rates``.
    ``capacity`` then holds the whole units that each step admits up to the deadline, and later the most that
    any step can. Past the deadline, or with none, ask `capacity_until`.

    ``unrounded`` holds the times before a reader rounded them. It is neither compared nor saved.
    """

    nodes: tuple[str, ...]
    arcs: tuple[str, ...]
    tails: Ints
    heads: Ints
    time: Attribute
    capacity: Attribute
    criteria: Mapping[str, Attribute] = field(default_factory=dict)
    through: Bools = field(default_factory=lambda: np.empty(0, dtype=np.bool_))
    coordinates: Floats = field(default_factory=lambda: np.empty((0, 2)))
    supply: tuple[Supply, ...] = ()
    sinks: tuple[str, ...] = ()
    deadline: int | None = None
    waiting: Waiting = "none"
    horizon: int = 0
    name: str = ""
    node_capacity: Floats = field(default_factory=lambda: np.empty(0))
    step_seconds: float | None = None
    rated: Bools = field(default_factory=lambda: np.empty(0, dtype=np.bool_))
    rates: Attribute | None = None
    unrounded: Unrounded | None = None

    def __post_init__(self) -> None:
        self._settle_topology()
        self._settle_attributes()
        self._settle_task()
        self._settle_limits()

    def _set(self, **values: object) -> None:
        self.__dict__.update(values)

    def _settle_topology(self) -> None:
        count = len(self.nodes)
        self._set(
            nodes=_distinct("node", self.nodes),
            arcs=_distinct("arc", self.arcs),
            tails=frozen(self.tails, np.int64),
            heads=frozen(self.heads, np.int64),
            through=frozen(self.through if len(self.through) else np.ones(count), np.bool_),
            coordinates=frozen(
                self.coordinates if len(self.coordinates) else np.full((count, 2), np.nan), np.float64
            ),
        )
        if not self.arcs:
            raise InputError("the instance has no arcs; add at least one.")
        for ends in (self.tails, self.heads):
            if ends.shape != (len(self.arcs),) or ends.min() < 0 or ends.max() >= count:
                raise InputError("tails and heads must each hold one node index for every arc.")
        if self.through.shape != (count,) or self.coordinates.shape != (count, 2):
            raise InputError("through and coordinates must each have one row for every node.")

    def _settle_attributes(self) -> None:
        for name in self.criteria:
            if name in _RESERVED:
                raise InputError(f"a criterion cannot be called {name!r}; give it another name.")
        criteria = {name: canonical(table, name, self.arcs) for name, table in self.criteria.items()}
        self._set(
            time=canonical(self.time, "time", self.arcs),
            capacity=canonical(self.rates or self.capacity, "capacity", self.arcs),
            criteria=MappingProxyType(criteria),
        )
        last_change = max(table.last_change for table in (self.time, self.capacity, *criteria.values()))
        self._set(horizon=as_whole(self.horizon, "the horizon") or last_change + 1)

    def _settle_task(self) -> None:
        units: Counter[tuple[str, int]] = Counter()
        for node, step, amount in self.supply:
            name = self.nodes[self.node_index(node, "supply")]
            place = f"supply at node {name!r}"
            units[name, as_whole(step, f"{place}: the step")] += as_whole(amount, f"{place}: units")
        if units.total() > MAX_UNITS:
            raise InputError(f"the supply is above the limit of {MAX_UNITS:,} units; count in larger units.")
        if self.waiting not in get_args(Waiting):
            raise unknown_name("waiting rule", self.waiting, get_args(Waiting))
        sinks = [self.sinks] if isinstance(self.sinks, str) else self.sinks
        self._set(
            supply=tuple(Supply(*key, amount) for key, amount in units.items() if amount),
            sinks=tuple(dict.fromkeys(self.nodes[self.node_index(node, "sinks")] for node in sinks)),
            deadline=None if self.deadline is None else as_whole(self.deadline, "the deadline"),
        )

    def _settle_limits(self) -> None:
        limits = self.node_capacity if len(self.node_capacity) else np.full(len(self.nodes), np.inf)
        rated = self.rated if len(self.rated) else np.zeros(len(self.arcs))
        self._set(node_capacity=frozen(limits, np.float64), rated=frozen(rated, np.bool_))
        if self.node_capacity.shape != (len(self.nodes),) or self.rated.shape != (len(self.arcs),):
            raise InputError("node_capacity must have one entry for every node, and rated one for every arc.")
        if (bad := ~(self.node_capacity >= 0)).any():
            node, limit = self.nodes[bad.argmax()], self.node_capacity[bad.argmax()]
            raise InputError(f"node {node!r}: the capacity is {limit:g}; give 0 or more.")
        if self.step_seconds is not None:
            self._set(step_seconds=as_number(self.step_seconds, "step_seconds"))
            if not 0 < self.step_seconds < np.inf:
                raise InputError(f"step_seconds is {self.step_seconds:g}; give a length above 0.")
        self._set(rates=self.capacity if self.rated.any() else None)
        self._set(capacity=self._admitted(0 if self.deadline is None else self.deadline + 1))

    def _admitted(self, steps: int) -> Attribute:
        if self.rates is None:
            return self.capacity
        return canonical(as_capacities(self.rates, self.rated, steps), "capacity", self.arcs)

    def capacity_until(self, step: int) -> Attribute:
        """``capacity``, with every rate written out as whole units up to and including ``step``."""
        known = self.deadline is not None and step <= self.deadline
        return self.capacity if known else self._admitted(step + 1)

    @cached_property
    def shelter_limits(self) -> Floats:
        """By node, the whole units that a sink takes in; infinite elsewhere, and where everyone fits."""
        return self._binding(self.is_sink)

    @cached_property
    def waiting_limits(self) -> Floats:
        """By node, the whole units that may wait there; infinite at sinks, and where everyone fits."""
        return self._binding(~self.is_sink)

    def _binding(self, nodes: Bools) -> Floats:
        binds = nodes & (self.node_capacity < self.total_units)
        return frozen(np.where(binds, np.floor(self.node_capacity), np.inf), np.float64)

    @cached_property
    def attributes(self) -> Mapping[str, Attribute]:
        """``time``, ``capacity`` and every criterion, by name."""
        return MappingProxyType({"time": self.time, "capacity": self.capacity, **self.criteria})

    @property
    def stated_attributes(self) -> Mapping[str, Attribute]:
        """``attributes`` as a file holds them: on the ``rated`` arcs, ``capacity`` is the rate."""
        return MappingProxyType({**self.attributes, "capacity": self.rates or self.capacity})

    @cached_property
    def is_sink(self) -> Bools:
        return frozen(np.isin(np.arange(len(self.nodes)), list(map(self.node_index, self.sinks))), np.bool_)

    @property
    def last_change(self) -> int:
        """The step from which every distribution stays as it is."""
        return max(table.last_change for table in self.attributes.values())

    @property
    def is_random(self) -> bool:
        """Whether any time or capacity is random. A random criterion only counts through its mean."""
        # Outcomes of a rate that differ may round to one whole capacity in the steps that are written out.
        return self.time.is_random or (self.rates or self.capacity).is_random

    @property
    def total_units(self) -> int:
        return sum(entry.units for entry in self.supply)

    def replace(self, **changes: Any) -> "Instance":
        """A checked copy with some fields changed, as in ``instance.replace(waiting="source")``.

        A new ``capacity`` replaces the rates too, unless ``rated`` comes with it.
        """
        if "capacity" in changes:
            changes = {"rates": None, "rated": np.empty(0, dtype=np.bool_)} | changes
        if "time" in changes:
            changes = {"unrounded": None} | changes
        return dataclasses.replace(self, **changes)

    def _derived(self, build: Callable[["Instance"], T]) -> T:
        """``build(self)``, computed once and kept for as long as the instance lives."""
        kept = self.__dict__.setdefault("_kept", {})
        if build not in kept:
            kept[build] = build(self)
        return cast(T, kept[build])

    def _fields(self) -> dict[str, Any]:
        values = {item.name: getattr(self, item.name) for item in dataclasses.fields(self)}
        return values | {"criteria": dict(self.criteria)}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and all(
            np.array_equal(ours, theirs, equal_nan=True) if isinstance(ours, np.ndarray) else ours == theirs
            for (name, ours), theirs in zip(self._fields().items(), other._fields().values(), strict=True)
            if name != "unrounded"
        )

    def __hash__(self) -> int:
        return hash((self.name, len(self.arcs), self.supply, self.sinks, self.deadline, self.waiting))

    def __getstate__(self) -> dict[str, Any]:
        return self._fields()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)
        self.__post_init__()

    def __repr__(self) -> str:
        task = f", {self.total_units:,} units, deadline {self.deadline}" if self.supply else ""
        return f"Instance({self.name!r}: {len(self.nodes):,} nodes, {len(self.arcs):,} arcs{task})"


def _distinct(kind: str, names: Iterable[str]) -> tuple[str, ...]:
    ids = tuple(names)
    if set(map(type, ids)) != {str}:
        ids = tuple(as_id(name, f"a {kind} id") for name in ids)
    if len(set(ids)) < len(ids):
        twice = Counter(ids).most_common(1)[0][0]
        raise InputError(f"duplicate {kind} id {twice!r}; give each {kind} an id of its own.")
    return ids
