"""The worked answers, by the native algorithms."""

import pytest

import stvopt
from stvopt import Supply, instances
from stvopt.solvers import flows


def routes_of(result):
    return sorted((route.arcs, route.units) for route in result.routes)


def test_four_node_escape_follows_the_dissertations_iterations():
    result = flows.sescape(instances.load("four-node-escape"), trace=True)
    assert [path.probability for path in result.trace] == pytest.approx([0.95, 0.648, 0.4 / 0.9 * 0.3])
    moves = [(move.arc, move.step, move.backward) for move in result.trace[2].moves]
    assert moves == [("1-3", 0, False), ("2-3", 2, True), ("2-4", 2, False)]
    assert routes_of(result) == [(("1-2", "2-3", "3-4"), 1), (("1-2", "2-4"), 1), (("1-3", "3-4"), 1)]
    assert result.value == pytest.approx(0.24)


@pytest.mark.parametrize(("name", "risk"), [("four-node-escape", 2.500061), ("fairness-trap", 0.798508)])
def test_total_risk(name, risk):
    result = flows.sescape(instances.load(name), "total-risk")
    assert (result.status, result.value) == ("optimal", pytest.approx(risk, abs=1e-6))


def test_sescape_does_not_call_the_fairness_trap_optimal():
    result = flows.sescape(instances.load("fairness-trap"))
    assert (result.status, result.value, result.bound) == ("feasible", pytest.approx(0.5), pytest.approx(0.9))


def test_min_cost():
    assert flows.least_cost(instances.load("min-cost"), "cost").value == 134


def test_queue_needs_waiting():
    queue = instances.load("queue")
    result = flows.least_total_time(queue)
    assert result.status == "infeasible"
    assert result.infeasibility.to_dict() == {
        "saved": 2,
        "units": 4,
        "stuck": [{"node": "A", "step": 0, "units": 2}],
        "least_deadline": None,
        "settled": True,
        "waiting_that_works": "source",
    }
    patient = queue.replace(waiting="source")
    assert flows.least_total_time(patient).value == 22
    assert flows.least_total_time(patient.replace(deadline=2)).infeasibility.least_deadline == 6
    assert flows.least_makespan(patient.replace(deadline=None)).value == 6


def test_mpp_alone_and_in_a_residual_network():
    instance = instances.load("four-node-escape")
    path = flows.max_probability_path(instance, "1")
    assert (path.probability, path.units) == (pytest.approx(0.95), 1)
    assert [move.arc for move in path.moves] == ["1-2", "2-3", "3-4"]
    third = flows.max_probability_path(instance, 1, after=[Supply("1", 0, 2)])
    assert third.probability == pytest.approx(0.4 / 0.9 * 0.3)
    assert flows.max_probability_path(instance, "1", step=5) is None


@pytest.mark.parametrize(
    ("name", "objective", "optimum"),
    [("fixed", "total-time", 148047), ("fixed", "makespan", 106), ("hazard", "total-risk", 33.16323)],
)
def test_arahama(public_data, name, objective, optimum):
    instance = stvopt.read(public_data / f"arahama-{name}.json")
    result = stvopt.flow(instance, objective, method="native")
    verdict = stvopt.verify(instance, result)
    assert (result.value, verdict.value) == pytest.approx((optimum, optimum), abs=1e-5)
    assert verdict.valid
    assert verdict.optimal
