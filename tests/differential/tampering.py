"""Changed certificates, and true ones beside easier instances. Neither may prove a bound that is beaten."""

import json
import math
from fractions import Fraction

import stvopt
from stvopt.checker.reading import Damaged
from stvopt.checker.verdicts import verdict
from stvopt.methods.certificates import certificate_of
from tests.differential import kinds, least_cost, policies
from tests.differential.judging import LATEST, Case
from tests.differential.network import MAXIMISED, Network, periods_of

_JUNK = (
    None,
    True,
    -1,
    0.5,
    1e308,
    10**400,
    math.nan,
    math.inf,
    "",
    "1/3",
    "a0",
    "n1",
    [],
    [[]],
    {},
    {"a": 1},
)
_OBJECTIVES = ("safety", "total-risk", "total-time", "makespan", "expected-flow", "cost")
_KINDS = ("flow", "makespan", "infeasible", "safety", "lagrangian", "routing")


def certificate_for(case):
    instance = stvopt.from_dict(case.network.document)
    if not isinstance(case, Case):
        return certificate_of(stvopt.route(instance, origin="n0", step=0, weights=case.weights), instance)
    if case.network.is_fixed(case.objective):
        return certificate_of(stvopt.flow(instance, case.objective), instance)
    return certificate_of(
        stvopt.bound(instance, case.objective, max_states=1, samples=2, time_limit=1), instance
    )


def _places(item):
    """Every (container, key) inside a document."""
    for key in item if isinstance(item, dict) else range(len(item)) if isinstance(item, list) else ():
        yield item, key
        yield from _places(item[key])


def changed(rng, document):
    """A copy with up to three changes: most keep its form, and some break it."""
    copy = json.loads(json.dumps(document))
    for _ in range(rng.randint(1, 3)):
        holder, key = rng.choice(list(_places(copy)))
        old, luck = holder[key], rng.random()
        if luck < 0.15:
            holder[key] = json.loads(json.dumps(rng.choice(_JUNK)))
        elif key in ("objective", "kind"):
            holder[key] = rng.choice(_OBJECTIVES if key == "objective" else _KINDS)
        elif isinstance(old, bool):
            holder[key] = not old
        elif isinstance(old, int | float) and abs(old) < 1e100:
            holder[key] = rng.choice([old + 1, old + 1, old - 1, 0, old * 2, old * 1000, old * (1 + 1e-7)])
        elif isinstance(old, list) and old and luck < 0.6:
            old.append(rng.choice(old))
        elif isinstance(old, str) and old[:1] in ("a", "n") and old[1:].isdigit():
            holder[key] = f"{old[0]}{rng.randrange(4)}"
        else:
            del holder[key]
    return copy


def eased(rng, document):
    """A copy in which something is wider, quicker, cheaper or freer."""
    copy = json.loads(json.dumps(document))
    arc, node = rng.choice(copy["arcs"]), rng.choice(copy["nodes"])
    match rng.randrange(7 if "supply" in copy else 4):
        case 0:
            copy["arcs"].append(arc | {"id": "new", "to": copy["sinks"][0]})
        case 1:
            arc["time"] = min(min(period["values"]) for period in periods_of(arc["time"]))
        case 2:
            arc["criteria"] = dict.fromkeys(arc["criteria"], 0)
        case 3:
            copy["nodes"] = [{"id": other["id"]} if other is node else other for other in copy["nodes"]]
        case 4:
            arc.pop("rate" if "rate" in arc else "capacity", None)
        case 5:
            copy["waiting"] = "source" if copy["waiting"] == "none" else "anywhere"
        case _:
            copy["deadline"] = copy["deadline"] and copy["deadline"] + 1
    return copy


def _best(rng, document, certificate, found, block):
    """The value of the best plan or policy known, under what the verdict speaks of."""
    network, objective = Network(document), found["objective"]
    if found["kind"] == "routing":
        if [found["target"]] != document["sinks"] or found["origin"] is None:
            return None
        weights = {name: Fraction(weight) for name, weight in certificate["weights"].items()}
        return policies.least(network, weights).get(
            (found["origin"], min(found["step"], network.last_change))
        )
    if network.deadline is None and objective != "makespan":
        return None
    if found.get("any_deadline") and network.is_fixed(objective):
        return least_cost.least_deadline(network, LATEST)
    if network.is_fixed(objective) and objective != "safety":
        return least_cost.optimum(network, objective, LATEST)
    if objective == "total-risk" or (network.deadline is None and network.waiting != "none"):
        return None
    return (case := kinds.enumerated(rng, document, objective, block)) and case.best


def outcome(rng, document, certificate, block=1):
    """One of "damaged", "nothing" and "true", or else a false claim in words."""
    try:
        found = verdict(document, certificate)
    except Damaged:
        return "damaged"
    json.dumps(found, allow_nan=False)
    if not found["valid"]:
        return "nothing"
    if (best := _best(rng, document, certificate, found, block)) is None:
        return "true"
    # The oracle's logarithms have 60 places.
    sign = -1 if found["objective"] in MAXIMISED else 1
    if found["infeasible"] or sign * (Fraction(found["bound"]) - best) > Fraction(1, 10**55):
        return f"{found['statement']}, but {float(best)} is reached: {certificate} {document}"
    return "true"
