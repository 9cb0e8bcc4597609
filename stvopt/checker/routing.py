"""Bellman values: a bound on one traveller's expected disutility, or chance of arriving on time.

Let U be the cost of arriving at the target, and elsewhere any finite numbers with

    U(tail, t) <= cost of the arc in step t + E[U(head, floor(t + travel time))]

for every arc that can be part of a trip. Adding these up along its trips shows that every policy which
arrives costs U or more, whatever it remembers. The last step listed stands for all later ones.
"""

from typing import Any

from .claims import HEADER, Claim
from .instance import Arc, Instance, mean
from .reading import Damaged, Number, Unproved, items, number, record, refuse, whole

_KEYS = (*HEADER, "target", "origin", "step", "scales", "values")
_AIMS = {"disutility": ("weights", "penalty"), "on-time": ("by",)}


def verify(instance: Instance, body: dict[str, Any]) -> Claim:
    if not isinstance(objective := body.get("objective"), str) or objective not in _AIMS:
        raise refuse(objective, "the objective", " or ".join(_AIMS))
    record(body, "the certificate", (*_KEYS, *_AIMS[objective]))
    if not (scales := [number(scale, "a scale") for scale in items(body.get("scales"), "scales")]):
        raise Damaged("there are no scales; there must be one for each step.")
    instance.check_size(len(scales))
    # The best chance of being on time is the least cost, if each arrival in time costs -1.
    sign, last = -1 if objective == "on-time" else 1, len(scales) - 1
    weights, arrival, terms = _on_time(body, last) if sign < 0 else _disutility(instance, body, last)
    given = {
        node: [number(value, f"a value of node {node!r}") for value in items(row, f"node {node!r}", last + 1)]
        for node, row in record(body.get("values"), "values").items()
    }
    step = 0 if body.get("step") is None else whole(body["step"], "the step")
    target = instance.node(body.get("target"))
    origin = None if body.get("origin") is None else instance.node(body["origin"])
    details = {"target": target, "origin": origin, "step": step}
    arcs = _usable(instance, target)
    if origin not in (None, target, *(arc.tail for arc in arcs)):
        return Claim(objective, None, scope=f"from {origin!r} to {target!r}", details=details)
    values = {target: arrival}
    for node in dict.fromkeys(arc.tail for arc in arcs):
        if node not in given:
            raise Unproved(f"node {node!r} can reach the target, and has no values.")
        values[node] = [sign * scale * value for scale, value in zip(scales, given[node], strict=True)]
    for arc in arcs:
        _check_arc(arc, weights, values, last)
    # Without an origin, the bound is on the sum over all nodes that have a route.
    bound = sign * sum(values[node][min(step, last)] for node in (values if origin is None else [origin]))
    start = f"summed over all {len(values)} nodes with a route" if origin is None else f"from {origin!r}"
    return Claim(objective, bound, sign < 0, f"{start} at step {step} to {target!r}, {terms}", details)


def _on_time(body: dict[str, Any], last: int) -> tuple[dict[str, Number], list[Number], str]:
    if (by := whole(body.get("by"), "by")) >= last:
        raise Unproved(f"the values must go on beyond step {by}.")
    return {}, [-1 if step <= by else 0 for step in range(last + 1)], f"arriving by step {by}"


def _disutility(
    instance: Instance, body: dict[str, Any], last: int
) -> tuple[dict[str, Number], list[Number], str]:
    weights = {
        name: number(w, f"the weight of {name!r}")
        for name, w in record(body.get("weights"), "weights").items()
    }
    if strange := weights.keys() - {"time", *instance.criteria}:
        raise Unproved(f"the instance has no criterion {min(strange)!r}; is the certificate for another one?")
    penalty = [number(cost, "a penalty") for cost in items(body.get("penalty", [0]), "the penalty")]
    if not 0 < len(penalty) <= last + 1:
        raise Damaged(f"the penalty must have from 1 to {last + 1} entries.")
    terms = ", ".join(f"{name}={weight}" for name, weight in body["weights"].items())
    terms = f"with the weights {terms or 'all 0'}{' and the penalty listed' if any(penalty) else ''}"
    return weights, penalty + penalty[-1:] * (last + 1 - len(penalty)), terms


def _usable(instance: Instance, target: str) -> list[Arc]:
    """The arcs that leave no target, and from whose head a trip may go on to it."""
    into: dict[str, list[Arc]] = {}
    for arc in instance.arcs.values():
        if arc.tail != target:
            into.setdefault(arc.head, []).append(arc)
    usable, heads = [], [target]
    while heads:
        entering = into.pop(heads.pop(), [])
        usable += entering
        heads += [arc.tail for arc in entering if arc.tail not in instance.closed]
    return usable


def _check_arc(arc: Arc, weights: dict[str, Number], values: dict[str, list[Number]], last: int) -> None:
    tables = [arc.time, *(arc.criteria[name] for name in weights.keys() & arc.criteria.keys())]
    changes = {start for table in tables for start in table.starts}
    if max(changes) > last:
        raise Unproved(f"arc {arc.id!r} changes in step {max(changes)}, and the values end at step {last}.")
    ahead = values[arc.head]
    for step, value in enumerate(values[arc.tail]):
        if step in changes:
            times = arc.time.at(step)
            cost = sum(
                w * (mean(times) if name == "time" else arc.criterion(name, step))
                for name, w in weights.items()
            )
        if value > cost + sum(chance * ahead[min(step + int(time), last)] for time, chance in times):
            raise Unproved(f"in step {step}, arc {arc.id!r} does better than the value of node {arc.tail!r}.")
