"""The answer to a routing problem."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from typing import Any

from stvopt.evaluation.policies.hyperpaths import Hyperpath, hyperpath
from stvopt.evaluation.policies.rounding import Rounding
from stvopt.methods.routing.found import Found, RouteProof
from stvopt.methods.routing.on_demand import FrontsOnDemand
from stvopt.methods.routing.registry import Gives
from stvopt.methods.routing.request import Request
from stvopt.methods.routing.sweeps import telling_label
from stvopt.network.durations import with_clock_time
from stvopt.network.fields import as_whole
from stvopt.network.instance import Instance
from stvopt.problems.routing import RoutingProblem
from stvopt.proofs.routing import BellmanValues
from stvopt.results.flow_result import Status
from stvopt.results.label_fronts import StrategyFronts
from stvopt.results.label_paths import PathLabel, guide_along
from stvopt.results.labels import Label, Labels, LaneTable, Row
from stvopt.results.policy import POLICY_FORMAT, FixedPath, Policy
from stvopt.results.result import Result
from stvopt.runtime.errors import InputError, unknown_name


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RouteResult(Result):
    """Labels, each with the policy that attains it. They stay in arrays until they are asked for.

    ``status`` is ``optimal`` for exact, complete labels; ``feasible`` for a front thinned by ``epsilon`` or
    cut short, and ``stopped`` then says by what; ``infeasible`` if nothing leads from the origin to the
    target, or meets the limits; or ``no-solution``. ``proof`` says what an ``optimal``, an ``infeasible`` or
    the guarantee of ``epsilon`` rests on: ``certificate``, ``solver`` or ``search``. In the methods, ``node``
    and ``step`` default to the origin and step of the run, or else to step 0.
    """

    status: Status
    seconds: float
    stopped: str | None
    _problem: RoutingProblem
    _request: Request
    _found: Found
    _trips: dict[tuple[Any, ...], Hyperpath] = field(default_factory=dict)

    @cached_property
    def _on_the_way(self) -> FrontsOnDemand:
        return FrontsOnDemand(self._problem, self._request)

    @property
    def _labels(self) -> Labels | None:
        return self._found.labels

    @property
    def _witness(self) -> BellmanValues | None:
        return self._found.witnesses[0] if len(self._found.witnesses) == 1 else None

    @property
    def proof(self) -> RouteProof | None:
        return self._found.proof

    @property
    def path(self) -> list[str] | None:
        """The arcs that ``fixed-path`` found."""
        return self._beside().get("path")

    @property
    def gain(self) -> float | None:
        """By how much the best adaptive policy's disutility is below that of ``path``."""
        return self._beside().get("gain")

    @cached_property
    def rounding(self) -> Rounding | None:
        """For ``on-time``, what rounding does to the longest trip of the first step that may be in time."""
        problem, by = self._problem, self._request.by
        if by is None or not isinstance(table := self._labels, LaneTable):
            return None
        label = telling_label(problem, table)
        return None if label is None else self._trip(label, None)._told(by)

    @property
    def instance(self) -> Instance:
        return self._problem.instance

    @property
    def method(self) -> str:
        return self._request.method

    @property
    def weights(self) -> Mapping[str, float]:
        """Empty unless the method minimises a disutility."""
        return self._request.weights

    @property
    def criteria(self) -> tuple[str, ...]:
        """Empty if the method minimises a disutility."""
        return self._request.criteria

    @property
    def target(self) -> str:
        return self.instance.nodes[self._problem.target]

    @property
    def origin(self) -> str | None:
        return None if self._problem.origin is None else self.instance.nodes[self._problem.origin]

    @property
    def step(self) -> int | None:
        return self._problem.step

    @property
    def label_count(self) -> int:
        return 0 if self._labels is None else self._labels.count(self._problem)

    def labels(self, node: str | int | None = None, step: int | None = None) -> list[Label]:
        """One label, one for each criterion (APPS), or a front by rising values. Empty without a route."""
        problem = self._problem
        if (index := problem.origin if node is None else self.instance.node_index(node)) is None:
            raise InputError("the run has no origin; name a node.")
        when = (self.step or 0) if step is None else as_whole(step, "the step")
        if self._labels is None or not problem.connected[index]:
            return []
        labels = self._labels.at(problem, index, when)
        if not labels and isinstance(self._labels, StrategyFronts) and not self.stopped:
            labels = self._on_the_way.at(index, when)
        if not labels and self.status != "infeasible":
            mend = "allow more time" if self.stopped else "route from there, or without an origin and step"
            raise InputError(f"node {self.instance.nodes[index]!r} was not solved at step {when}; {mend}.")
        if self._request.entry.gives is Gives.CHANCE:
            _ = self.rounding  # It warns, once, if the chances owe much to rounding.
        return labels

    def label(
        self,
        node: str | int | None = None,
        step: int | None = None,
        *,
        criterion: str | None = None,
        point: int | None = None,
    ) -> Label:
        """One of `labels`: that of ``criterion``, or number ``point`` of a front, counted from 0."""
        if not (labels := self.labels(node, step)):
            raise InputError(
                f"there is no label from node {self.origin if node is None else node!r} to {self.target!r}."
            )
        if criterion is not None and point is not None:
            raise InputError("give a criterion or a point, not both.")
        if criterion is not None:
            self._lane(criterion)
            return min(labels, key=lambda label: label.values.get(criterion, float("inf")))
        if (point is None and len(labels) > 1) or as_whole(point or 0, "the point") >= len(labels):
            raise InputError(
                f"there are {len(labels)} labels here; choose a point from 0 to {len(labels) - 1}, "
                f"or a criterion to minimise: {', '.join(self.criteria)}."
            )
        return labels[int(point or 0)]

    def next_arc(self, node: str | int, step: int, *, criterion: str | None = None) -> str | None:
        """The arc to take, or None at the target and where no route leads. APPS needs the ``criterion``."""
        return self.label(node, step, criterion=criterion).arc if self.labels(node, step) else None

    def policy(self, criterion: str | None = None) -> Policy | FixedPath:
        """The policy for all nodes and steps, or the fixed path. Each label of a front has its own."""
        if isinstance(self._labels, PathLabel) and criterion is None:
            return guide_along(self._problem, self._labels.path)
        if not isinstance(self._labels, LaneTable):
            mend = "take label(...).policy" if self._labels else "allow more time"
            raise InputError(f"this result of {self.method} holds no single policy; {mend}.")
        if criterion is None and len(self.criteria) > 1:
            raise InputError(
                f"there is a policy for each criterion; name one of: {', '.join(self.criteria)}."
            )
        return self._labels.policy(self._problem, 0 if criterion is None else self._lane(criterion))

    def hyperpath(
        self,
        node: str | int | None = None,
        step: int | None = None,
        *,
        criterion: str | None = None,
        point: int | None = None,
    ) -> Hyperpath:
        """Every way that the trip of a `label` can go."""
        return self._trip(self.label(node, step, criterion=criterion, point=point), point)

    def _trip(self, label: Label, point: int | None) -> Hyperpath:
        """The last one is kept, so that its rounding is measured and told of only once."""
        if (key := (label.node, label.step, point, *label.values.items())) not in self._trips:
            self._trips.clear()
            self._trips[key] = hyperpath(self.instance, label.policy, label.node, label.step)
        return self._trips[key]

    def _lane(self, criterion: str) -> int:
        if not self.criteria:
            gives = self._request.entry.gives.value
            raise InputError(f"{self.method} gives {gives}; leave out the criterion, or use apps.")
        if criterion not in self.criteria:
            raise unknown_name("criterion", criterion, self.criteria)
        return self.criteria.index(criterion)

    def _reason(self) -> str | None:
        if self.status != "infeasible":
            return None
        if len(self._problem.asked_nodes):
            return "no policy meets the limits."
        return f"no route leads from node {self.origin!r} to node {self.target!r}."

    def _beside(self) -> Row:
        return {} if self._labels is None else self._labels.facts()

    def _heading(self) -> Row:
        trip = {"target": self.target, "origin": self.origin, "step": self.step}
        ending = {"stopped": self.stopped, "reason": self._reason(), "note": self._found.note}
        verdict = {"status": self.status, "proof": self.proof}
        return {
            **verdict,
            **self._request.to_dict(),
            **trip,
            **self._beside(),
            **ending,
            "seconds": self.seconds,
        }

    def summary(self) -> dict[str, Any]:
        unreachable = int((~self._problem.connected).sum()) if self.origin is None else 0
        facts = self._heading() | {"labels": self.label_count, "nodes without a route": unreachable or None}
        if (by := self._request.by) is not None:
            facts["by"] = with_clock_time(by, self.instance.step_seconds)
        if self.gain is not None:
            share = self.gain / (self.gain + self._beside()["adaptive"] or 1)
            facts["gain"] = f"{self.gain:.4g} ({share:.2%}) by adapting on the way"
            facts["bound"] = None if self.proof else facts["bound"]
        rounding = self.rounding and self.rounding.verdict
        return facts | {"epsilon": self._request.epsilon or None, "rounding": rounding}

    def to_dict(self) -> dict[str, Any]:
        saved = {"labels": []} if self._labels is None else self._labels.saved(self._problem)
        clock = {
            "step_seconds": self.instance.step_seconds,
            "rounding": self.rounding and self.rounding.to_dict(),
        }
        known = {name: fact for name, fact in clock.items() if fact is not None}
        return {"format": POLICY_FORMAT, **self._heading(), **known, **saved}

    def _records(self) -> Iterator[Row]:
        for row in () if self._labels is None else self._labels.rows(self._problem):
            means, arc = row.pop("values", {}), row.pop("arc")
            clashes = means.keys() & {*row, "arc", "target"}
            yield (
                row
                | {f"mean {name}" if name in clashes else name: means[name] for name in means}
                | {"arc": arc}
            )

    def to_records(self) -> list[dict[str, Any]]:
        """A row for each label, with a column for each of its ``values``."""
        _ = self.rounding
        return list(self._records())

    def _preview(self, rows: int | None) -> tuple[list[dict[str, Any]], int]:
        return list(islice(self._records(), rows)), self.label_count


@dataclass(frozen=True, eq=False, repr=False)
class RouteResults(Result):
    """The result for each of several targets: ``results[target]``."""

    results: Mapping[str, RouteResult]
    seconds: float

    def summary(self) -> dict[str, Any]:
        statuses = [result.status for result in self.results.values()]
        counts = {status: statuses.count(status) for status in dict.fromkeys(statuses)}
        return {
            "targets": len(statuses),
            "status": counts,
            "labels": self._preview(0)[1],
            "seconds": self.seconds,
        }

    def to_dict(self) -> dict[str, Any]:
        return {"seconds": self.seconds, "results": [result.to_dict() for result in self.results.values()]}

    def to_records(self) -> list[dict[str, Any]]:
        return self._preview(None)[0]

    def _preview(self, rows: int | None) -> tuple[list[dict[str, Any]], int]:
        def records(result: RouteResult) -> Iterator[Row]:
            return ({"target": result.target} | row for row in result._records())

        results = self.results.values()
        return list(islice(chain.from_iterable(map(records, results)), rows)), sum(
            r.label_count for r in results
        )
