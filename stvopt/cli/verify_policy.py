"""The flags of ``stvopt verify`` for a policy or a fixed path."""

from dataclasses import astuple, dataclass
from typing import Annotated, Any

from stvopt.cli.routing_options import (
    Criteria,
    Criterion,
    Origin,
    Point,
    Step,
    Tail,
    Weights,
    amounts,
    names,
    routing_flag,
)
from stvopt.io.json_files import reading
from stvopt.io.policy_files import policy_document, policy_from_dict
from stvopt.io.tables.options import TableOptions
from stvopt.network.fields import as_list
from stvopt.network.instance import Instance
from stvopt.results.policy import FixedPath, Guide, Policy
from stvopt.runtime.errors import InputError


@dataclass(frozen=True)
class PolicyFlags:
    nodes: Annotated[
        str | None, routing_flag("--path", "NODE,...", "Check the fixed path through these nodes.")
    ] = None
    arcs: Annotated[
        str | None, routing_flag("--arcs", "ARC,...", "Check the fixed path along these arcs.")
    ] = None
    target: Annotated[str | None, routing_flag("--to", "NODE", "The target, if the file names none.")] = None
    origin: Origin = None
    step: Step = None
    weights: Weights = None
    criteria: Criteria = None
    tail: Tail = None
    criterion: Criterion = None
    point: Point = None

    @property
    def given(self) -> bool:
        return any(flag is not None for flag in astuple(self))

    def check(
        self, instance: Instance, file: str | None, table: TableOptions, objective: str | None
    ) -> tuple[Guide, dict[str, Any]]:
        """What to verify, and the options for it. A saved result is checked on its own terms by default."""
        if sum(source is not None for source in (file, self.nodes, self.arcs)) != 1:
            raise InputError("give exactly one of PLAN, --path and --arcs.")
        guide, saved = self._load(instance, file, table, objective)
        if self.target is not None and (target := guide._ends(instance)[1]) != self.target:
            raise InputError(f"this leads to node {target!r}, not {self.target!r}; leave out --to.")
        terms = {
            "weights": amounts(self.weights, "--weights"),
            "criteria": names(self.criteria),
            "tail": self.tail,
        }
        if objective is None and all(term is None for term in terms.values()):
            terms = self._saved_terms(saved)
        origin = saved.get("origin") if self.origin is None else self.origin
        step = saved.get("step") if self.step is None and isinstance(guide, Policy) else self.step
        return guide, terms | {"origin": origin, "step": step}

    def _load(
        self, instance: Instance, file: str | None, table: TableOptions, objective: str | None
    ) -> tuple[Guide, dict[str, Any]]:
        if file is None:
            nodes = names(self.nodes)
            return FixedPath(names(self.arcs) or ()) if nodes is None else FixedPath.through(
                instance, nodes
            ), {}
        with reading(file):
            saved = policy_document(file, table)
            target = self.target or (instance.sinks[0] if len(instance.sinks) == 1 else None)
            criterion = self.criterion or (objective if saved.get("method") == "apps" else None)
            return policy_from_dict(saved, target, self.origin, self.step, criterion, self.point), saved

    def _saved_terms(self, saved: dict[str, Any]) -> dict[str, Any]:
        criteria = list(map(str, as_list(saved.get("criteria", []), "the file's criteria")))
        if saved.get("method") in ("aps", "exact-front"):
            return {"criteria": criteria, "tail": saved.get("tail")}
        lanes = criteria if self.criterion is None else [self.criterion]
        return {"weights": {lanes[0]: 1.0} if len(lanes) == 1 else saved.get("weights")}
