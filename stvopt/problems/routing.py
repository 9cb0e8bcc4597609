"""A routing problem: an instance, a target, and the arcs and steps that can matter."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stvopt.network.attribute import Attribute
from stvopt.network.fields import as_number, as_whole, shown
from stvopt.network.instance import Instance
from stvopt.runtime.arrays import Bools, Floats, Ints, grouped, last_at_most, spans
from stvopt.runtime.errors import InputError, unknown_name
from stvopt.runtime.jit import kernel
from stvopt.runtime.limits import check_cells

TIME = "time"
_LARGEST_WEIGHT = 1e100


def criteria_of(instance: Instance) -> dict[str, Attribute]:
    return {TIME: instance.time, **instance.criteria}


def last_step(instance: Instance) -> int:
    """The step that stands for itself and every later one. Capacities play no part in routing."""
    return max(instance.horizon - 1, *(table.last_change for table in criteria_of(instance).values()))


def checked_criteria(instance: Instance, names: Iterable[str] | None) -> tuple[str, ...]:
    known = criteria_of(instance)
    chosen = tuple(known if names is None else dict.fromkeys([names] if isinstance(names, str) else names))
    for name in chosen:
        if name not in known:
            raise unknown_name("criterion", name, known)
    if not chosen:
        raise InputError(f"no criterion is named; give some of: {', '.join(known)}.")
    return chosen


def checked_amounts(instance: Instance, amounts: Mapping[str, float], kind: str) -> dict[str, float]:
    """A weight or a limit for each of some criteria."""
    if not isinstance(amounts, Mapping):
        raise InputError(f'the {kind}s are {shown(amounts)}; give them by name, as in {{"time": 1}}.')
    checked = {}
    for name in checked_criteria(instance, amounts):
        checked[name] = as_number(amounts[name], f"the {kind} of {name!r}")
        if not 0 <= checked[name] <= _LARGEST_WEIGHT:
            raise InputError(
                f"the {kind} of {name!r} is {checked[name]:g}; give a finite number that is not negative. "
                f"The criteria are: {', '.join(criteria_of(instance))}."
            )
    return checked


def checked_weights(
    instance: Instance, weights: Mapping[str, float] | None, may_be_zero: bool = False
) -> dict[str, float]:
    if may_be_zero and weights == {}:
        return {}
    checked = checked_amounts(instance, {TIME: 1} if weights is None else weights, "weight")
    if not (may_be_zero or any(checked.values())):
        raise InputError(
            f"every weight is 0; give a positive one to some of: {', '.join(criteria_of(instance))}."
        )
    return checked


def periods_at(attribute: Attribute, arcs: Ints, steps: Ints) -> Ints:
    return last_at_most(attribute.starts, attribute.arc_ptr[arcs], attribute.arc_ptr[arcs + 1], steps)


def means_at(attribute: Attribute, arcs: Ints, steps: Ints) -> Floats:
    return attribute.means[periods_at(attribute, arcs, steps)]


class Arrivals(NamedTuple):
    """Every travel time of some (arc, step) pairs: the pair's position, and the step of arrival."""

    pair: Ints
    time: Floats
    prob: Floats
    arrival: Ints


def outcomes_at(instance: Instance, arcs: Ints, steps: Ints, last: int) -> Arrivals:
    """An arrival after step ``last`` counts as in it."""
    periods = periods_at(instance.time, arcs, steps)
    first, end = instance.time.period_ptr[periods], instance.time.period_ptr[periods + 1]
    pair, drawn = np.repeat(np.arange(len(arcs)), end - first), spans(first, end)
    times = instance.time.values[drawn]
    arrival = np.minimum(steps[pair] + np.minimum(times, last).astype(np.int64), last)
    return Arrivals(pair, times, instance.time.probs[drawn], arrival)


@dataclass(frozen=True, eq=False)
class RoutingProblem:
    """``origin`` and ``step`` narrow the cells (node, step) that need an answer; None stands for all.

    All steps are the first ``steps``. Step ``last`` stands for every later one too.
    """

    instance: Instance
    target: int
    origin: int | None
    step: int | None
    last: int
    steps: int

    @classmethod
    def of(
        cls,
        instance: Instance,
        target: str | int | None,
        origin: str | int | None = None,
        step: int | None = None,
    ) -> "RoutingProblem":
        if target is None and len(instance.sinks) != 1:
            sinks = f"several sinks ({', '.join(instance.sinks[:12])})" if instance.sinks else "no sink"
            raise InputError(f"the instance has {sinks}; name the target with --to (in Python, target).")
        last = last_step(instance)
        check_cells(max(len(instance.arcs), len(instance.nodes)), last + 1)
        return cls(
            instance,
            instance.node_index(instance.sinks[0] if target is None else target, "the target"),
            None if origin is None else instance.node_index(origin, "the origin"),
            None if step is None else as_whole(step, "the step of departure"),
            last,
            instance.horizon,
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.instance.nodes), self.last + 1

    @cached_property
    def _search(self) -> tuple[Ints, Ints, Ints]:
        pointers, arcs = self.instance._derived(_by_head)
        kept_ptr, kept, nearer = np.zeros_like(pointers), np.empty_like(arcs), np.full(self.shape[0], -1)
        _usable(
            pointers, arcs, self.instance.tails, self.instance.through, self.target, kept_ptr, kept, nearer
        )
        return kept_ptr, kept[: kept_ptr[-1]], nearer

    @property
    def entering(self) -> tuple[Ints, Ints]:
        """``(pointers, arcs)``: the usable arcs by head. They leave no target and enter no dead end."""
        return self._search[:2]

    @property
    def nearer(self) -> Ints:
        """For each node, the first arc of a route with the fewest arcs; -1 where there is none."""
        return self._search[2]

    @cached_property
    def arcs(self) -> Ints:
        """The usable arcs, in the instance's order."""
        return np.flatnonzero(np.bincount(self.entering[1]))

    @cached_property
    def leaving(self) -> tuple[Ints, Ints]:
        """``(pointers, arcs)``: the usable arcs by tail."""
        pointers, members = grouped(self.instance.tails[self.arcs], len(self.instance.nodes))
        return pointers, self.arcs[members]

    @cached_property
    def connected(self) -> Bools:
        """The nodes that can reach the target, and the target."""
        nodes = self.nearer >= 0
        nodes[self.target] = True
        return nodes

    @property
    def asked_nodes(self) -> Ints:
        """The target comes last, since its labels say the least."""
        nodes = np.append(np.flatnonzero(self.nearer >= 0), self.target)
        return nodes if self.origin is None else nodes[nodes == self.origin]

    @property
    def asked_steps(self) -> Ints:
        return np.arange(self.steps) if self.step is None else np.array([self.step])

    @property
    def first(self) -> int:
        """No traveller who is asked about meets an earlier step."""
        return min(self.step or 0, self.last)

    def until(self, step: int) -> "RoutingProblem":
        """The same problem, with a clock that runs on to ``step`` at least."""
        check_cells(max(len(self.instance.arcs), len(self.instance.nodes)), step + 1)
        return self if step <= self.last else replace(self, last=step)

    def with_deadline(self, by: int) -> "RoutingProblem":
        """Up to a deadline the choices depend on the step, even where the network does not."""
        return replace(self.until(by + 1), steps=max(self.steps, by + 1))

    def arcs_from(self, nodes: Ints, steps: Ints) -> tuple[Ints, Ints]:
        """Each usable arc that leaves one of these cells, and its step."""
        pointers, arcs = self.leaving
        first, end = pointers[nodes], pointers[nodes + 1]
        return arcs[spans(first, end)], np.repeat(steps, end - first)

    def asked_cells(self) -> Bools:
        asked = np.zeros(self.shape, dtype=np.bool_)
        asked[np.ix_(self.asked_nodes, np.minimum(self.asked_steps, self.last))] = True
        return asked

    def needed_cells(self) -> Bools:
        """``table[node, step]``: whether a traveller from the asked cells can come there."""
        needed = self.asked_cells()
        fresh = np.flatnonzero(needed)
        while len(fresh) and not needed[self.connected].all():
            arcs, steps = self.arcs_from(*np.divmod(fresh, self.last + 1))
            drawn = outcomes_at(self.instance, arcs, steps, self.last)
            reached = self.instance.heads[arcs][drawn.pair] * (self.last + 1) + drawn.arrival
            fresh = np.unique(reached[~needed.flat[reached]])
            needed.flat[fresh] = True
        return needed


def _by_head(instance: Instance) -> tuple[Ints, Ints]:
    return grouped(instance.heads, len(instance.nodes))


@kernel
def _usable(
    pointers: Ints,
    arcs: Ints,
    tails: Ints,
    through: Bools,
    target: int,
    kept_ptr: Ints,
    kept: Ints,
    nearer: Ints,
) -> None:
    """A breadth-first search back from the target, which does not pass through closed nodes."""
    may_enter, queue = np.zeros(len(through), np.bool_), np.empty(len(through), np.int64)
    may_enter[target], queue[0], done, count = True, target, 0, 1
    while done < count:
        for position in range(pointers[queue[done]], pointers[queue[done] + 1]):
            tail = tails[arcs[position]]
            if nearer[tail] < 0 and tail != target:
                nearer[tail] = arcs[position]
                if through[tail]:
                    may_enter[tail], queue[count] = True, tail
                    count += 1
        done += 1
    count = 0
    for node in range(len(through)):
        for arc in arcs[pointers[node] : pointers[node + 1]]:
            if may_enter[node] and tails[arc] != target:
                kept[count] = arc
                count += 1
        kept_ptr[node + 1] = count
