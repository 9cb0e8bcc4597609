"""The flags of ``stvopt verify`` for a policy or a fixed path."""

from dataclasses import astuple, dataclass
from typing import Annotated, Any

from stvopt.cli.routing_options import (
    By,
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
    step_of,
)
from stvopt.io.json_files import reading
from stvopt.io.policy_files import policy_document, policy_from_dict
from stvopt.io.tables.options import TableOptions
from stvopt.methods.routing.registry import METHODS, Gives, method_named
from stvopt.network.fields import as_list
from stvopt.network.instance import Instance
from stvopt.results.policy import FixedPath, Guide
from stvopt.results.strategy import Strategy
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
    by: By = None
    method: Annotated[
        str | None,
        routing_flag("--method", "NAME", "Set it against fixed-path or hull, as route finds them."),
    ] = None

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
            "by": step_of(self.by, instance, "--by"),
        }
        if objective is None and all(term is None for term in terms.values()):
            terms = self._saved_terms(saved)
        if self.method is not None:
            entry, terms["method"] = method_named(self.method), self.method
            terms |= {
                name: None
                for name in saved.keys() & {*terms} - {*entry.takes, "method"}
                if getattr(self, name) is None
            }
        origin = saved.get("origin") if self.origin is None else self.origin
        step = step_of(self.step, instance, "--at")
        step = saved.get("step") if step is None and not isinstance(guide, Strategy) else step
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
            has_lanes = (
                len(as_list(saved.get("criteria", []), "the file's criteria")) > 1
                and _gives(saved) is Gives.EACH
            )
            criterion, step = (
                self.criterion or (objective if has_lanes else None),
                step_of(self.step, instance, "--at"),
            )
            return policy_from_dict(saved, target, self.origin, step, criterion, self.point), saved

    def _saved_terms(self, saved: dict[str, Any]) -> dict[str, Any]:
        criteria = list(map(str, as_list(saved.get("criteria", []), "the file's criteria")))
        if saved.get("penalty"):
            raise InputError(
                "this policy was found for a penalty, which no file holds. Verify it in Python with the same "
                "function, or give --weights or --by."
            )
        method = saved["method"] if _gives(saved) and METHODS[saved["method"]].own_standard else None
        if _gives(saved) is Gives.FRONT:
            return {"criteria": criteria, "tail": saved.get("tail"), "method": method}
        lanes = criteria if self.criterion is None else [self.criterion]
        weights = {lanes[0]: 1.0} if len(lanes) == 1 else saved.get("weights")
        return {"weights": weights, "by": saved.get("by"), "method": method}


def _gives(saved: dict[str, Any]) -> Gives | None:
    """None unless the file is a result of one of our methods."""
    method = saved.get("method")
    return METHODS[method].gives if isinstance(method, str) and method in METHODS else None
