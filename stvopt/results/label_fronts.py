"""Labels that form a Pareto front in each cell."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stvopt.problems.routing import RoutingProblem
from stvopt.results.labels import Label, Labels, Row
from stvopt.results.policy import NO_CHOICE, Policy
from stvopt.results.strategy import Strategy, StrategyGraph
from stvopt.runtime.arrays import Floats, Ints


class Front(NamedTuple):
    """A row of ``values`` for each of ``labels``."""

    values: Floats
    labels: Ints


@dataclass(frozen=True, eq=False)
class Fronts(Labels):
    """A Pareto front for each cell. Its points are listed by rising values, and ``point`` counts from 0."""

    criteria: tuple[str, ...]
    fronts: Mapping[tuple[int, int], Front]

    @abstractmethod
    def _policy(self, problem: RoutingProblem, step: int, label: int) -> Policy | Strategy: ...

    @abstractmethod
    def _arcs(self, labels: Ints) -> Ints: ...

    def _front(self, problem: RoutingProblem, node: int, step: int) -> Front | None:
        if (front := self.fronts.get((node, min(step, problem.last)))) is None:
            return None
        order = np.lexsort(front.values.T[::-1])
        return Front(front.values[order], front.labels[order])

    def _asked(self, problem: RoutingProblem) -> Iterator[tuple[int, int, Front]]:
        for node in problem.asked_nodes.tolist():
            for step in problem.asked_steps.tolist():
                if (front := self._front(problem, node, step)) is not None:
                    yield node, step, front

    def _rows(self, problem: RoutingProblem, node: int, step: int, front: Front) -> Iterator[Row]:
        name, ids = problem.instance.nodes[node], problem.instance.arcs
        for point, (means, arc) in enumerate(
            zip(front.values.tolist(), self._arcs(front.labels).tolist(), strict=True)
        ):
            values = dict(zip(self.criteria, means, strict=True))
            yield {
                "node": name,
                "step": step,
                "point": point,
                "values": values,
                "arc": None if arc == NO_CHOICE else ids[arc],
            }

    def at(self, problem: RoutingProblem, node: int, step: int) -> list[Label]:
        if (front := self._front(problem, node, step)) is None:
            return []
        return [
            Label(
                row["node"], step, row["arc"], row["values"], None, None, self._policy(problem, step, label)
            )
            for row, label in zip(self._rows(problem, node, step, front), front.labels.tolist(), strict=True)
        ]

    def count(self, problem: RoutingProblem) -> int:
        steps = np.minimum(problem.asked_steps, problem.last).tolist()
        cells = ((node, step) for node in problem.asked_nodes.tolist() for step in steps)
        return sum(len(self.fronts[cell].labels) for cell in cells if cell in self.fronts)

    def rows(self, problem: RoutingProblem) -> Iterator[Row]:
        for node, step, front in self._asked(problem):
            yield from self._rows(problem, node, step, front)


@dataclass(frozen=True, eq=False)
class StrategyFronts(Fronts):
    """APS's fronts, whose labels are those of ``graph``."""

    graph: StrategyGraph

    def _policy(self, problem: RoutingProblem, step: int, label: int) -> Strategy:
        return Strategy(problem.instance.nodes[problem.target], step, self.graph, label)

    def _arcs(self, labels: Ints) -> Ints:
        return self.graph.arc[labels]

    def saved(self, problem: RoutingProblem) -> Row:
        roots = [front.labels for _, _, front in self._asked(problem)]
        choices, starts = self.graph.listed(np.concatenate([np.empty(0, np.int64), *roots]))
        return {"labels": list(self.rows(problem)), "starts": starts, "choices": choices}


@dataclass(frozen=True, eq=False)
class PolicyFronts(Fronts):
    """Points of one cell. ``policies[x]`` makes label x's policy, which begins with ``first_arcs[x]``.

    For a hull, each row of ``facets`` holds the weights that are normal to one of its facets.
    """

    policies: tuple[Callable[[], Policy], ...]
    first_arcs: Ints
    facets: Floats | None = None

    def _policy(self, problem: RoutingProblem, step: int, label: int) -> Policy:
        return self.policies[label]()

    def _arcs(self, labels: Ints) -> Ints:
        return self.first_arcs[labels]

    def saved(self, problem: RoutingProblem) -> Row:
        rules = [
            rule | {"point": point}
            for _, _, front in self._asked(problem)
            for point, label in enumerate(front.labels.tolist())
            for rule in self.policies[label]().to_records()
        ]
        return {"labels": list(self.rows(problem)), "rules": rules}
