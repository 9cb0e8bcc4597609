"""What the routing methods find, kept as arrays until someone asks for a label or a row."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stvopt.problems.routing import RoutingProblem
from stvopt.results.policy import NO_CHOICE, Choices, FixedPath, Policy
from stvopt.results.strategy import Strategy
from stvopt.runtime.arrays import Floats, Ints

Row = dict[str, Any]


@dataclass(frozen=True, repr=False)
class Label:
    """A way from ``node`` at ``step`` to the target: its first ``arc`` (None at the target), and its worth.

    ``values`` holds the means that the method keeps: none for ALEDS II, and for APPS and ELB that of
    ``criterion``. ``disutility`` is None unless the method has weights, and ``chance`` unless it is
    ``on-time``.
    """

    node: str
    step: int
    arc: str | None
    values: Mapping[str, float]
    disutility: float | None
    criterion: str | None
    policy: Policy | Strategy | FixedPath = field(repr=False, compare=False)
    chance: float | None = None

    @property
    def value(self) -> float | None:
        """The one number that the method optimised. A point of a front has none."""
        if self.criterion is not None:
            return self.values[self.criterion]
        return self.disutility if self.chance is None else self.chance

    def __repr__(self) -> str:
        names = ["node", "step", "arc", "values", "disutility", "criterion"]
        names += [] if self.chance is None else ["chance"]
        return f"Label({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"


class Labels(ABC):
    """The labels of the cells (node index, step) that a problem asks about."""

    @abstractmethod
    def at(self, problem: RoutingProblem, node: int, step: int) -> list[Label]: ...

    @abstractmethod
    def count(self, problem: RoutingProblem) -> int: ...

    @abstractmethod
    def rows(self, problem: RoutingProblem) -> Iterator[Row]: ...

    @abstractmethod
    def saved(self, problem: RoutingProblem) -> Row:
        """``labels``, and what a policy file needs to follow them."""

    def facts(self) -> Row:
        """What a result shows beside the labels."""
        return {}


def policy_of(problem: RoutingProblem, choice: Choices) -> Policy:
    instance = problem.instance
    return Policy._from_table(instance.nodes[problem.target], instance.nodes, instance.arcs, choice)


@dataclass(frozen=True, eq=False)
class LaneTable(Labels):
    """``value`` and ``choice`` by lane, node and step. Lanes are ``criteria``, or else the one ``worth``.

    ``means[node, step, :]`` holds ALEDS I's mean of each criterion, time first. A value that is NaN is not
    known.
    """

    value: Sequence[Floats]
    choice: Sequence[Choices]
    criteria: tuple[str, ...] = ()
    means: Floats | None = None
    worth: str = "disutility"
    _policies: dict[int, Policy] = field(default_factory=dict)

    def policy(self, problem: RoutingProblem, lane: int) -> Policy:
        if lane not in self._policies:
            self._policies[lane] = policy_of(problem, self.choice[lane])
        return self._policies[lane]

    def at(self, problem: RoutingProblem, node: int, step: int) -> list[Label]:
        cell = node, min(step, problem.last)
        if (self.choice[0][cell] == NO_CHOICE and node != problem.target) or np.isnan(self.value[0][cell]):
            return []
        labels = []
        for lane, row in enumerate(self._rows(problem, node, np.array([step]))):
            values = {row["criterion"]: row["value"]} if self.criteria else row.get("values", {})
            worth = values, row.get("disutility"), row.get("criterion")
            labels.append(
                Label(row["node"], step, row["arc"], *worth, self.policy(problem, lane), row.get("chance"))
            )
        return labels

    def count(self, problem: RoutingProblem) -> int:
        return len(problem.asked_nodes) * len(problem.asked_steps) * len(self.value)

    def rows(self, problem: RoutingProblem) -> Iterator[Row]:
        for node in problem.asked_nodes.tolist():
            yield from self._rows(problem, node, problem.asked_steps)

    def _rows(self, problem: RoutingProblem, node: int, steps: Ints) -> list[Row]:
        name, ids, columns = (
            problem.instance.nodes[node],
            problem.instance.arcs,
            np.minimum(steps, problem.last),
        )
        worths, chosen = (
            np.array([lane[node, columns] for lane in table]).T.tolist()
            for table in (self.value, self.choice)
        )
        arcs = [[None if arc == NO_CHOICE else ids[arc] for arc in lanes] for lanes in chosen]
        cells = list(zip(steps.tolist(), worths, arcs, strict=True))
        if self.criteria:
            return [
                {"node": name, "step": step, "criterion": criterion, "value": value, "arc": arc}
                for step, values, choices in cells
                for criterion, value, arc in zip(self.criteria, values, choices, strict=True)
            ]
        rows = [
            {"node": name, "step": step, self.worth: value, "arc": arc} for step, (value,), (arc,) in cells
        ]
        if self.means is not None:
            names = ["time", *problem.instance.criteria]
            for row, means in zip(rows, self.means[node, columns].tolist(), strict=True):
                row["values"] = dict(zip(names, means, strict=True))
        return rows

    def saved(self, problem: RoutingProblem) -> Row:
        # From one origin, the rules of cells that nobody can come to would only lengthen the file.
        needed = True if problem.origin is None else problem.needed_cells()
        rules = []
        for lane, tag in enumerate([{"criterion": name} for name in self.criteria] or [{}]):
            policy = policy_of(problem, np.where(needed, self.choice[lane], NO_CHOICE))
            rules += [rule | tag for rule in policy.to_records()]
        return {"labels": list(self.rows(problem)), "rules": rules}
