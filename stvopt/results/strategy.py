"""APS's strategies, whose next arc depends on the travel times seen so far."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stvopt.network.fields import as_number
from stvopt.network.instance import Instance
from stvopt.results.gaps import TOLERANCE
from stvopt.results.policy import NO_CHOICE, POLICY_FORMAT, Guide
from stvopt.runtime.arrays import Floats, Ints, last_at_most, offsets, spans
from stvopt.runtime.errors import InputError

NO_LABEL = -1


@dataclass(frozen=True, eq=False, repr=False)
class StrategyGraph:
    """Labels that point to the labels which follow them.

    Label x takes ``arcs[arc[x]]``, and goes on with one of ``children[child_ptr[x]:child_ptr[x + 1]]``. A
    single child follows any travel time; several go with the rising times from ``times[first_time[x]]`` on.
    """

    arcs: tuple[str, ...]
    arc: Ints
    child_ptr: Ints
    children: Ints
    first_time: Ints
    times: Floats

    def after(self, labels: Ints, seen: Floats) -> Ints:
        """The label that follows each, or NO_LABEL where it does not know the travel time."""
        counts = self.child_ptr[labels + 1] - self.child_ptr[labels]
        following = np.full(len(labels), NO_LABEL)
        following[counts == 1] = self.children[self.child_ptr[labels[counts == 1]]]
        branching = np.flatnonzero(counts > 1)
        labels, seen, first = labels[branching], seen[branching], self.first_time[labels[branching]]
        end = first + counts[branching]
        below = last_at_most(self.times, first, end, seen)
        above = np.minimum(below + 1, end - 1)
        nearest = np.where(self.times[above] - seen < seen - self.times[below], above, below)
        known = np.isclose(self.times[nearest], seen, rtol=TOLERANCE, atol=0)
        following[branching[known]] = self.children[self.child_ptr[labels] + nearest - first][known]
        return following

    def listed(self, roots: Ints) -> tuple[list[list[Any]], list[int]]:
        """``[arc, times, next]`` for each label that ``roots`` lead to, and the roots' places among them."""
        kept = np.zeros(len(self.arc), dtype=np.bool_)
        fresh = roots
        while len(fresh):
            kept[fresh] = True
            reached = self.children[spans(self.child_ptr[fresh], self.child_ptr[fresh + 1])]
            fresh = np.unique(reached[~kept[reached]])
        labels, places = np.flatnonzero(kept), np.cumsum(kept) - 1
        first, end = self.child_ptr[labels], self.child_ptr[labels + 1]
        following, cuts = places[self.children[spans(first, end)]].tolist(), offsets(end - first).tolist()
        shared: dict[tuple[int, int], list[float]] = {}
        rows = []
        for row, (arc, at) in enumerate(
            zip(self.arc[labels].tolist(), self.first_time[labels].tolist(), strict=True)
        ):
            count = cuts[row + 1] - cuts[row]
            if (at, count) not in shared:
                shared[at, count] = self.times[at : at + count].tolist() if count > 1 else []
            name = None if arc == NO_CHOICE else self.arcs[arc]
            rows.append([name, shared[at, count], following[cuts[row] : cuts[row + 1]]])
        return rows, places[roots].tolist()


@dataclass(frozen=True, eq=False, repr=False)
class Strategy(Guide):
    """A point of an APS front, as instructions: take ``arc`` at ``step``, then ask ``after(travel time)``."""

    target: str
    step: int
    _graph: StrategyGraph
    _label: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "arcs", self._graph.arcs)

    @property
    def arc(self) -> str | None:
        """The arc to take now; None at the target."""
        choice = self._graph.arc[self._label]
        return None if choice == NO_CHOICE else self.arcs[choice]

    def after(self, travel_time: float) -> "Strategy":
        """The strategy for the rest of the trip, once ``arc`` has taken ``travel_time``."""
        if self.arc is None:
            raise InputError("the strategy is at its target, so no arc follows.")
        seen = np.array([as_number(travel_time, "the travel time")])
        if not 0 <= seen[0] < np.inf:
            raise InputError(f"the travel time is {travel_time}; give a finite number that is not negative.")
        label = int(self._graph.after(np.array([self._label]), seen)[0])
        if label == NO_LABEL:
            first, end = self._graph.child_ptr[self._label : self._label + 2]
            times = self._graph.times[self._graph.first_time[self._label] :][: end - first]
            known = ", ".join(f"{time:.12g}" for time in times)
            raise InputError(f"arc {self.arc!r} cannot take {travel_time} here; give one of: {known}.")
        return replace(self, step=self.step + int(seen[0]), _label=label)

    def to_dict(self) -> dict[str, Any]:
        choices, (label,) = self._graph.listed(np.array([self._label]))
        return {
            "format": POLICY_FORMAT,
            "target": self.target,
            "step": self.step,
            "start": label,
            "choices": choices,
        }

    def _ends(self, instance: Instance) -> tuple[str | None, str]:
        if self.arc is None:
            return self.target, self.target
        return instance.nodes[instance.tails[instance.arc_index(self.arc, "the strategy")]], self.target

    def _choose(self, instance: Instance, memory: Ints, nodes: Ints, steps: Ints) -> Ints:
        return np.where(memory == NO_LABEL, NO_CHOICE, self._graph.arc[memory])

    def _remember(self, memory: Ints, times: Floats) -> Ints:
        return self._graph.after(memory, times)

    @property
    def _first_memory(self) -> int:
        return self._label

    @property
    def _first_step(self) -> int:
        return self.step

    def __repr__(self) -> str:
        return f"Strategy(to {self.target!r}, arc {self.arc!r} at step {self.step})"
