"""Sets what stvopt says of an evacuation against what the oracles know.

To test another method or bound, add a function to `ASKS`, and its name to some kinds in `kinds.py`.
"""

import math
from collections.abc import Callable
from contextlib import nullcontext
from fractions import Fraction
from typing import Any, NamedTuple
from unittest.mock import patch

import stvopt
from tests.differential import chance, least_cost
from tests.differential.network import MAXIMISED, Network, Route

# The tester also runs on the first release, which has no proofs, times of 0, node capacities or rates.
HAS_PROOFS = hasattr(stvopt, "check")
# What "optimal" allows, and a little for rounding.
TOLERANCE = Fraction(1001, 10**12)
LATEST = 24
# A search that is cut short must still tell no lie, so the limit only caps the cost of a case.
SECONDS = 0.5


class Case(NamedTuple):
    """``best`` is the value of the best plan known, or None; if ``complete``, it is the optimum.

    ``value`` gives that of any plan that ships the supply, or None. ``sample`` is some plan, valid or not.
    """

    network: Network
    objective: str
    best: Any
    complete: bool
    value: Callable
    sample: tuple | None = None

    def beats(self, value, bound):
        if value is None or bound is None:
            return False
        if math.isinf(bound):
            return (bound < 0) == (self.objective in MAXIMISED)
        return not close(value, bound) and (value > bound) == (self.objective in MAXIMISED)


def close(value, other):
    return abs(Fraction(value) - Fraction(other)) <= TOLERANCE * max(abs(value), abs(other))


def shown(value):
    return "none" if value is None else repr(float(value))


def worth(case, plan):
    plan = tuple(
        Route(r.source, r.release, r.units, r.arcs, r.depart or (0,) * len(r.arcs)) for r in plan if r.units
    )
    return case.value(plan) if case.network.ships(plan) else None


def bound_faults(case, bound, known=None):
    for value in {case.best, known}:
        if case.beats(value, bound):
            yield f"bound: {shown(bound)} is beaten by a plan of {shown(value)}"


def certificate_faults(case, instance, result, bound, infeasible=False):
    if not HAS_PROOFS or (bound is None and not infeasible):
        return
    from stvopt.methods.certificates import certificate_of

    if result.proof is None:
        yield "proof: a bound or infeasibility names no proof"
    if (certificate := certificate_of(result, instance)) is None:
        if case.network.is_fixed(case.objective) and case.objective != "safety":
            yield "certificate: there is none"
        return
    checked = stvopt.check(instance, certificate)
    if not checked.valid:
        yield f"certificate: refused, since {checked.reason}"
    elif checked.infeasible:
        yield from ["certificate: it proves a feasible instance infeasible"] if case.best is not None else []
    else:
        yield from (f"certificate's {fault}" for fault in bound_faults(case, checked.bound))
        if infeasible or (certificate["kind"] != "lagrangian" and not close(checked.bound, bound)):
            yield f"certificate: it proves {checked.bound}, and the result says {shown(bound)}"


def result_faults(case, instance, result, must_prove):
    value = None if result.plan is None else worth(case, result.plan)
    if result.plan is not None and value is None:
        yield "value: the plan is not valid"
    elif value is not None and not result.stderr and not close(value, result.value):
        yield f"value: {result.value}, where the plan is worth {shown(value)}"
    if case.complete and value is not None and (case.best is None or case.beats(value, case.best)):
        yield f"oracle: its optimum is {shown(case.best)}, and a plan is worth {shown(value)}"
    if result.status == "infeasible" and case.best is not None:
        yield f"status: infeasible, where a plan is worth {shown(case.best)}"
    if result.status == "optimal" and (result.stderr or case.beats(case.best, result.value)):
        yield f"status: optimal at {result.value}, where a plan is worth {shown(case.best)}"
    if must_prove and result.status not in ("optimal", "infeasible") and result.stopped != "time-limit":
        yield f"unproved: {result.status}, at {result.value} with the bound {result.bound}"
    if result.infeasibility is not None and case.network.is_fixed(case.objective):
        yield from _explanation_faults(case.network, result.infeasibility)
    yield from bound_faults(case, result.bound, value)
    yield from certificate_faults(case, instance, result, result.bound, result.status == "infeasible")


def _explanation_faults(network, told):
    if network.deadline is not None and told.saved != (
        saved := least_cost.ship(network, None, network.deadline)[0]
    ):
        yield f"value: {told.saved} can be saved, where {saved} can"
    least, latest = (
        told.least_deadline,
        min(LATEST, 12 if told.least_deadline is None else told.least_deadline),
    )
    works = [
        least_cost.ship(network, None, step)[0] == network.units
        for step in {latest - (latest == least), latest}
    ]
    if told.settled and sum(works) != (latest == least):
        yield f"status: the least deadline is not {least}"


def _by(method, **options):
    def ask(case, instance):
        fixed = case.network.is_fixed(case.objective)
        heuristic = options or (method == "native" and case.objective == "safety")
        limit = 10 * SECONDS if fixed else SECONDS
        tuning = {"options": stvopt.GeneticOptions(**options)} if options else {}
        result = stvopt.flow(instance, case.objective, method=method, time_limit=limit, **tuning)
        return result_faults(case, instance, result, fixed and case.complete and not heuristic)

    return ask


def _as_a_crowd(case, instance):
    """The algorithms that otherwise take over only from some hundreds of units on a large network."""
    thresholds = dict.fromkeys(("_SMALL_JOB", "_EARLIEST_WORK", "_SIMPLEX_WORK"), -1)
    with patch.multiple("stvopt.solvers.flows.residual", **thresholds) if HAS_PROOFS else nullcontext():
        return list(_by("native")(case, instance))


def _by_groups(case, instance):
    """Branch and price, which otherwise takes over only from seven units on."""
    with patch("stvopt.methods.stochastic.extensive._HANDFUL", 0) if HAS_PROOFS else nullcontext():
        return list(_by("exact")(case, instance))


def _verify(case, instance):
    if case.sample is None:
        return
    plan = stvopt.Plan(stvopt.Route(*route) for route in case.sample)
    verdict, value = stvopt.verify(instance, plan, case.objective, time_limit=SECONDS), worth(case, plan)
    if verdict.valid != (value is not None):
        yield f"status: valid is {verdict.valid} for {case.sample}"
    elif verdict.valid and verdict.exact and not close(value, verdict.value):
        yield f"value: {verdict.value}, where {case.sample} is worth {shown(value)}"
    if verdict.optimal and case.beats(case.best, value):
        yield f"status: optimal at {shown(value)}, where a plan is worth {shown(case.best)}"
    if case.complete and verdict.optimum is not None and not close(verdict.optimum, case.best or 0):
        yield f"value: the optimum is {shown(case.best)}, not {verdict.optimum}"
    yield from bound_faults(case, verdict.bound, value)
    yield from certificate_faults(case, instance, verdict, verdict.bound)


def _bound(case, instance):
    result = stvopt.bound(instance, case.objective, time_limit=SECONDS, samples=2, max_states=64)
    yield from bound_faults(case, result.proved_bound)
    yield from bound_faults(case, None if result.sampled else result.bound)
    if result.infeasible_probability and case.best is not None:
        yield f"status: infeasible, where a plan is worth {shown(case.best)}"
    finite = result.proved_bound is not None and math.isfinite(result.proved_bound)
    yield from certificate_faults(case, instance, result, result.proved_bound if finite else None)


def _each_bound_alone(case, instance):
    """A result shows only the tightest bound, which could hide a fault in another."""
    if not HAS_PROOFS or case.best is None:
        return
    from tests.bounds.alone import bounds_alone

    for name, _, bound, certificate in bounds_alone(instance, case.objective, 0):
        for each in (bound, stvopt.check(instance, certificate).bound):
            yield from (f"{fault}, by {name}" for fault in bound_faults(case, each))


def random_valuer(network, objective):
    value = chance.valuer(network, objective)
    return lambda plan: value(plan) if all(chance.keeps_the_rule(network, route) for route in plan) else None


ASKS = {
    **{method: _by(method) for method in ("auto", "native", "exact")},
    **{method: _by(method, generations=2, population=6, parents=4) for method in ("ga", "nga", "mnga")},
    "as-a-crowd": _as_a_crowd,
    "branch-and-price": _by_groups,
    "verify": _verify,
    "bound": _bound,
    "each-bound": _each_bound_alone,
}
