"""The label of a path that is chosen in advance."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from stvopt.problems.routing import RoutingProblem
from stvopt.results.labels import Label, Labels, Row
from stvopt.results.policy import FixedPath, Policy


def guide_along(problem: RoutingProblem, path: tuple[str, ...]) -> FixedPath | Policy:
    """A trip that starts at its target has no arc, and so no path."""
    return FixedPath(path) if path else Policy(problem.instance.nodes[problem.target], ())


@dataclass(frozen=True, eq=False)
class PathLabel(Labels):
    """``adaptive`` is the least disutility of any policy, and no path is better than ``bound``."""

    path: tuple[str, ...]
    values: Mapping[str, float]
    disutility: float
    adaptive: float
    bound: float

    def at(self, problem: RoutingProblem, node: int, step: int) -> list[Label]:
        if node != problem.origin or min(step, problem.last) != problem.first:
            return []
        (row,), guide = self.rows(problem), guide_along(problem, self.path)
        return [Label(row["node"], step, row["arc"], self.values, self.disutility, None, guide)]

    def count(self, problem: RoutingProblem) -> int:
        return 1

    def rows(self, problem: RoutingProblem) -> Iterator[Row]:
        start = {"node": problem.instance.nodes[problem.asked_nodes[0]], "step": problem.step}
        yield start | {
            "disutility": self.disutility,
            "values": dict(self.values),
            "arc": next(iter(self.path), None),
        }

    def facts(self) -> Row:
        gain = self.disutility - self.adaptive
        return {"path": list(self.path), "bound": self.bound, "adaptive": self.adaptive, "gain": gain}

    def saved(self, problem: RoutingProblem) -> Row:
        return {"labels": list(self.rows(problem))}
