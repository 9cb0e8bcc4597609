"""The kinds of case, how often each is drawn, and the run of one seed."""

import random
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import stvopt
from tests.differential import chance, drawing, fixed, judging, judging_routes, least_cost, policies
from tests.differential.drawing import Style
from tests.differential.judging import HAS_PROOFS, Case
from tests.differential.network import MAXIMISED, Network, periods_of

LINEAR = ("total-time", "makespan", "cost", "cost", "total-risk", "expected-flow")
BY_CHANCE = ("total-time", "makespan", "cost", "expected-flow", "safety")
_MOST_PLANS = 120


def _style(rng, objective, **chosen):
    return Style(
        random=("capacity",) if objective in ("safety", "total-risk") else (),
        prices=rng.choice(["small", "close", "wide"]),
        rare=rng.random() < 0.4,
        sharp=rng.random() < 0.2,
        features=rng.random() < 0.4 and HAS_PROOFS,
    )._replace(**chosen)


def _crowd(rng, blocks):
    """From 1e4 to 1e9 units in all."""
    return min(10 ** rng.randint(4, 9), 10**9 // blocks - 1)


def enumerated(rng, document, objective, block, whole=True):
    """None if the plans are too many."""
    network = Network(document)
    if network.is_fixed(objective):
        oracle, value = fixed, partial(fixed.value, network, objective=objective)
    else:
        oracle, value = chance, judging.random_valuer(network, objective)
    if (plans := oracle.plans(network, block, _MOST_PLANS)) is None:
        return None
    values = [worth for worth in map(value, plans) if worth is not None]
    best = (max if objective in MAXIMISED else min)(values, default=None)
    return Case(network, objective, best, whole and block == 1, value, rng.choice(plans) if plans else None)


def _mostly_feasible(rng, case):
    return case if case and (case.best is not None or rng.random() < 0.25) else None


def small(rng, objectives=LINEAR, crowd=False):
    """Fixed times, and every plan. A crowd moves in blocks, so that a better plan may exist."""
    objective, blocks = rng.choice(objectives), rng.randint(2, 4)
    style = _style(rng, objective, block=_crowd(rng, blocks) if crowd else 1)
    document = drawing.evacuation(rng, style, rng.randint(2, 3), rng.randint(2, 4), blocks, rng.randint(2, 4))
    return _mostly_feasible(rng, enumerated(rng, document, objective, style.block))


def linear(rng, objectives=LINEAR, crowd=False, **chosen):
    """Larger networks and crowds, against an exact minimum-cost flow."""
    objective, blocks = rng.choice(objectives), rng.randint(1, 5)
    style = _style(rng, objective, block=_crowd(rng, blocks) if crowd else 1, ragged=crowd, **chosen)
    deadline = None if objective == "makespan" and rng.random() < 0.5 else rng.randint(3, 7)
    network = Network(drawing.evacuation(rng, style, rng.randint(2, 4), rng.randint(3, 6), blocks, deadline))
    best = least_cost.optimum(network, objective, judging.LATEST)
    value = partial(fixed.value, network, objective=objective)
    if crowd and best is None and deadline is None:
        return None
    return _mostly_feasible(
        rng, Case(network, objective, best, best is not None or deadline is not None, value)
    )


def by_chance(rng, crowd=False, blocking=False, **chosen):
    """Random times or capacities, and every plan in every order."""
    objective, blocks = rng.choice(BY_CHANCE), rng.choice([1, 2, 2, 3])
    style = _style(rng, objective, block=_crowd(rng, 3) if crowd else 1, cycles=rng.random() < 0.15)
    style = style._replace(random=("time", "capacity"), **chosen)
    if blocking and rng.random() < 0.6:
        document = drawing.blocking_pays(rng, style)
    else:
        style = style._replace(sharp=blocking or style.sharp)
        document = drawing.evacuation(
            rng, style, rng.randint(1, 3), rng.randint(1, 3), blocks, rng.randint(2, 5)
        )
    if Network(document).is_fixed(objective):
        return None
    endless = document["waiting"] != "none" or any(map(_ever_closed, document["arcs"]))
    if objective == "makespan" and not endless and rng.random() < 0.5:
        document["deadline"] = None
    return _mostly_feasible(rng, enumerated(rng, document, objective, style.block, not style.cycles))


def groups(rng):
    """What branch and price takes: random times alone, no waiting, and an objective that adds over units."""
    objective = rng.choice(["total-time", "cost"])
    style = _style(rng, objective, block=1, cycles=False)._replace(random=("time",), sharp=True)
    document = drawing.evacuation(rng, style, rng.randint(1, 2), rng.randint(1, 2), 3, rng.randint(3, 5))
    document["waiting"] = "none"
    return None if Network(document).is_fixed(objective) else enumerated(rng, document, objective, 1)


def _ever_closed(arc):
    return "rate" in arc or any(0 in period["values"] for period in periods_of(arc.get("capacity", 1)))


def trip(rng, front=False):
    style = _style(rng, None, cycles=not front)
    network = Network(drawing.trip(rng, style, rng.randint(2, 3), rng.randint(1, 3)))
    criteria = tuple(rng.sample(judging_routes.CRITERIA, rng.randint(2, 3)))
    weights, limits = {name: rng.choice([0.25, 1, 3]) for name in criteria[: rng.randint(1, 3)]}, {}
    if front and rng.random() < 0.6:
        points = sorted(policies.policy_points(network, "n0", criteria, network.last_change))
        for name, mean in zip(criteria, rng.choice(points) if points else (), strict=False):
            limits |= {name: float(mean) * rng.choice([0.9, 1.001, 1.5, 1.5])} if rng.random() < 0.6 else {}
    return judging_routes.Trip(network, weights, criteria, limits)


class Kind(NamedTuple):
    """``draw`` gives a case, or None to be asked again. ``asks`` says how often each question is put."""

    draw: Callable
    asks: dict


_CHEAP = {"auto": 30, "native": 5, "as-a-crowd": 20, "exact": 10, "bound": 3}
_DEAR = {"exact": 12, "bound": 8, "verify": 4, "each-bound": 2, "auto": 0.6, "nga": 0.3, "mnga": 0.2}
_SAFETY = partial(small, objectives=["safety"])
KINDS = {
    "enumerated": Kind(small, _CHEAP | {"verify": 30, "ga": 1}),
    "linear": Kind(linear, _CHEAP),
    "crowd": Kind(partial(linear, crowd=True), _CHEAP),
    "dear-arc": Kind(partial(linear, objectives=["cost"], crowd=True, prices="close"), _CHEAP),
    "safety": Kind(_SAFETY, {"auto": 30, "native": 10, "exact": 5, "verify": 10, "bound": 2, "ga": 1}),
    "safety-crowd": Kind(partial(_SAFETY, crowd=True), {"auto": 5, "native": 2, "verify": 1}),
    "random": Kind(by_chance, _DEAR),
    "rare": Kind(partial(by_chance, rare=True), _DEAR),
    "blocking": Kind(partial(by_chance, blocking=True), _DEAR),
    "random-crowd": Kind(partial(by_chance, crowd=True), _DEAR),
    "groups": Kind(groups, {"branch-and-price": 6}),
    "routing": Kind(trip, {"aleds2": 40, "aleds1": 15, "apps": 10, "elb": 10, "exact": 5}),
    "front": Kind(partial(trip, front=True), {"aps": 30, "exact-front": 12}),
}
SHARES = {(name, ask): share for name, kind in KINDS.items() for ask, share in kind.asks.items()}


class Outcome(NamedTuple):
    """``case`` holds all that is needed to pose the question again, if there are ``faults``."""

    seed: int
    kind: str
    ask: str
    faults: list
    seconds: float
    case: dict | None


def drawn(kind, seed):
    rng = random.Random(f"{kind} {seed}")
    while (case := KINDS[kind].draw(rng)) is None:
        pass
    return case


def run(seed, among=None):
    """Draw a kind, a question and a case from the seed, and judge the answer. ``among`` narrows the draw."""
    start, shares = time.process_time(), {pair: SHARES[pair] for pair in among or SHARES}
    [(kind, ask)] = random.Random(seed).choices(list(shares), list(shares.values()))
    case = drawn(kind, seed)
    asks = judging.ASKS if isinstance(case, Case) else judging_routes.ASKS
    try:
        with warnings.catch_warnings(action="ignore", category=stvopt.InputWarning):
            faults = list(asks[ask](case, stvopt.from_dict(case.network.document)))
    except Exception as error:
        faults = [f"error: {type(error).__name__}: {error}"]
    posed = {key: getattr(case, key, None) for key in ("objective", "weights", "criteria", "limits")}
    posed = {key: value for key, value in posed.items() if value} | {"instance": case.network.document}
    return Outcome(seed, kind, ask, faults, time.process_time() - start, posed if faults else None)
