"""What anyone's policy, fixed path or strategy is worth: exact means, or the reasons why it has none."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from stvopt.evaluation.policies.chain import (
    ARRIVED,
    CLOSED_NODE,
    NO_RULE,
    UNKNOWN_ARC,
    WRONG_ARC,
    Chain,
    explore,
)
from stvopt.network.fields import shown
from stvopt.network.instance import Instance
from stvopt.problems.routing import RoutingProblem, criteria_of, means_at
from stvopt.results.policy import Guide
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.errors import InputError, SizeLimitError

_LAST_COUNTED_STEP = 2**53
Kind = Literal["no-rule", "unknown-arc", "wrong-arc", "closed-node", "loop"]
_FAULTS: dict[int, tuple[Kind, str]] = {
    NO_RULE: ("no-rule", "the traveller can come here, and is given no arc."),
    UNKNOWN_ARC: ("unknown-arc", "the instance has no arc {arc!r}."),
    WRONG_ARC: ("wrong-arc", "arc {arc!r} does not start here."),
    CLOSED_NODE: ("closed-node", "arc {arc!r} leads to a node that may not be crossed."),
}
_LOOP: tuple[Kind, str] = ("loop", "arc {arc!r} is on a loop that the traveller never leaves.")


@dataclass(frozen=True)
class PolicyViolation:
    """Why a traveller who comes to ``node`` may never arrive. ``step`` is the first in which that happens."""

    kind: Kind
    node: str
    step: int
    arc: str | None
    message: str

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def problem_for(
    instance: Instance, guide: Guide, origin: str | int | None, step: int | None
) -> RoutingProblem:
    """The problem that a guide answers. A path or strategy brings its origin, and an origin its step."""
    if not isinstance(guide, Guide):
        raise InputError(f"{shown(guide)} is no policy; give a Policy, a FixedPath or a Strategy.")
    own_origin, target = guide._ends(instance)
    origin = own_origin if origin is None else origin
    problem = RoutingProblem.of(instance, target, origin, step)
    if origin is None or step is not None:
        return problem
    return RoutingProblem.of(instance, target, origin, guide._first_step)


def chain_from(problem: RoutingProblem, guide: Guide, nodes: Ints, steps: Ints) -> Chain:
    return explore(problem.instance, guide, problem.target, nodes, steps, max(problem.last, guide._last_step))


def chain_on_the_clock(instance: Instance, guide: Guide, target: int, nodes: Ints, steps: Ints) -> Chain:
    """The chain in which no step stands for later ones. The guide must be free of violations."""
    chain = explore(instance, guide, target, nodes, steps, _LAST_COUNTED_STEP)
    if chain.step[-1] == _LAST_COUNTED_STEP:
        raise SizeLimitError(f"the trip can last beyond step {_LAST_COUNTED_STEP:,}; use longer steps.")
    return chain


def violations_of(instance: Instance, guide: Guide, chain: Chain) -> tuple[PolicyViolation, ...]:
    """One for each node, arc and kind of fault."""
    from scipy.sparse import csgraph

    faulty = chain.arc < ARRIVED
    if (trapped := np.flatnonzero(~chain.ends())).size:
        within = chain.matrix()[trapped][:, trapped]
        groups = csgraph.connected_components(within, connection="strong")[1]
        faulty[trapped] = (np.bincount(groups)[groups] > 1) | (within.diagonal() > 0)
    found: dict[tuple[int, int, int], PolicyViolation] = {}
    columns = (column[faulty].tolist() for column in (chain.node, chain.choice, chain.arc, chain.step))
    for node, choice, fault, step in zip(*columns, strict=True):
        if (node, choice, fault) not in found:
            kind, text = _FAULTS.get(fault, _LOOP)
            name, arc = instance.nodes[node], None if fault == NO_RULE else guide.arcs[choice]
            message = f"node {name!r}, step {step}: {text.format(arc=arc)}"
            found[node, choice, fault] = PolicyViolation(kind, name, step, arc, message)
    return tuple(found.values())


def means_of(instance: Instance, chain: Chain) -> Floats:
    """A row for each start and a column for each criterion. The chain must be free of violations."""
    criteria, moving = criteria_of(instance).values(), chain.arc >= 0
    costs = np.zeros((len(chain.node), len(criteria)))
    for column, attribute in enumerate(criteria):
        costs[moving, column] = means_at(attribute, chain.arc[moving], chain.step[moving])
    return chain.expected(costs)[chain.starts]
