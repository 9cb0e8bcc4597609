"""Sets what `route` says against every policy."""

import math
from fractions import Fraction
from typing import NamedTuple

import stvopt
from tests.differential import policies
from tests.differential.judging import HAS_PROOFS, SECONDS, close, shown
from tests.differential.network import Network

CRITERIA = ("time", "c0", "c1")
# Points of a front that differ by less than this share count as one.
RESOLUTION = Fraction(1, 10**6)


class Trip(NamedTuple):
    network: Network
    weights: dict
    criteria: tuple
    limits: dict


def _label_faults(labels, best, network):
    wanted = {state: value for state, value in best.items() if state[0] not in network.sinks}
    for state in wanted.keys() | {state for state in labels if state[0] not in network.sinks}:
        if state not in labels or state not in wanted or not close(labels[state], wanted[state]):
            yield f"value: {shown(labels.get(state))} at {state}, not {shown(wanted.get(state))}"


def _weighted(method):
    def ask(trip, instance):
        result = stvopt.route(instance, method=method, weights=trip.weights)
        best = policies.least(trip.network, trip.weights)
        labels = {(row["node"], row["step"]): row["disutility"] for row in result.to_records()}
        if result.status in ("optimal", "infeasible"):
            yield from _label_faults(labels, best, trip.network)
        else:
            yield f"unproved: {result.status}"
        if HAS_PROOFS and ("n0", 0) in best:
            yield from _certificate_faults(trip, instance, method, best["n0", 0])

    return ask


def _certificate_faults(trip, instance, method, least):
    from stvopt.methods.certificates import certificate_of

    result = stvopt.route(instance, origin="n0", step=0, method=method, weights=trip.weights)
    if (certificate := certificate_of(result, instance)) is None:
        yield "certificate: there is none"
    elif not (checked := stvopt.check(instance, certificate)).valid:
        yield f"certificate: refused, since {checked.reason}"
    elif checked.infeasible or checked.bound > least or not close(checked.bound, least):
        yield f"certificate: it proves {checked.bound}, where the least is {shown(least)}"


def _each(method):
    def ask(trip, instance):
        criteria = trip.criteria[:1] if method == "elb" else trip.criteria
        rows = stvopt.route(instance, method=method, criteria=criteria).to_records()
        for name in criteria:
            labels = {(row["node"], row["step"]): row["value"] for row in rows if row["criterion"] == name}
            yield from _label_faults(labels, policies.least(trip.network, {name: 1}), trip.network)

    return ask


def _covers(point, other, slack=RESOLUTION):
    return all(ours <= theirs * (1 + slack) for ours, theirs in zip(point, other, strict=True))


def _front_faults(result, criteria, required, possible):
    """Each point must be ``possible``; and if the front is called whole, it must cover the ``required``."""
    found = [tuple(Fraction(row["values"][name]) for name in criteria) for row in result.to_dict()["labels"]]
    for point in found:
        if not any(_covers(other, point, 1e-9) for other in possible):
            yield f"value: no policy within the limits reaches {[*map(float, point)]}"
        if result.status == "optimal" and any(
            _covers(other, point, 0) and not _covers(point, other, 100 * RESOLUTION) for other in required
        ):
            yield f"status: optimal, with the dominated point {[*map(float, point)]}"
    missed = [point for point in required if not any(_covers(other, point) for other in found)]
    if missed and result.status in ("optimal", "infeasible"):
        yield f"status: {result.status}, without the point {[*map(float, min(missed))]}"


def _exact_front(trip, instance):
    def within(last, slack):
        points = policies.policy_points(trip.network, "n0", trip.criteria, last)
        tops = [Fraction(trip.limits.get(name, 1e300)) for name in trip.criteria]
        return [point for point in points if _covers(point, tops, slack)]

    result = stvopt.route(
        instance, origin="n0", step=0, method="exact-front", criteria=trip.criteria,
        limits=trip.limits or None, time_limit=4 * SECONDS,
    )  # fmt: skip
    return _front_faults(result, trip.criteria, within(trip.network.last_change, 0), within(math.inf, 1e-9))


def _aps(trip, instance):
    result = stvopt.route(instance, origin="n0", step=0, method="aps", criteria=trip.criteria, tail="branch")
    points = policies.strategy_points(trip.network, "n0", 0, trip.criteria)
    return _front_faults(result, trip.criteria, points, points)


ASKS = {
    **{method: _weighted(method) for method in ("aleds2", "aleds1", "exact")},
    **{method: _each(method) for method in ("apps", "elb")},
    "exact-front": _exact_front,
    "aps": _aps,
}
