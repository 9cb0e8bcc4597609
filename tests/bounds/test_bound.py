import math

import pytest

import stvopt
from stvopt.methods.registry import best_known
from stvopt.methods.stochastic import wait_and_see as bound_search
from stvopt.methods.stochastic.improve import Improver
from stvopt.runtime.clock import Clock
from tests.bounds.cases import held_up, network, two_roads


def table(result):
    return [(row["value"], row["frequency"], row["probability"]) for row in result.to_records()]


def test_a_plan_that_queues_beats_the_benchmark_but_not_the_bound():
    instance = held_up()
    plan = stvopt.Plan([stvopt.Route("s", 0, 2, instance.arcs[:1])])
    valid, benchmark = stvopt.bound(instance), stvopt.bound(instance, no_queue=True)
    assert stvopt.evaluate(instance, plan, "total-time").value == valid.bound == 12.5
    assert (valid.is_bound, valid.exact, valid.stderr) == (True, True, 0)
    assert table(valid) == [(13, 1, 0.5), (12, 1, 0.5)]
    assert (benchmark.bound, benchmark.is_bound) == (20, False)
    assert "not a bound" in str(benchmark)


def test_the_proved_bound_uses_that_a_plan_cannot_know_the_state():
    result = stvopt.bound(two_roads())
    assert (result.bound, result.proved_bound, result.proof) == (
        1.5,
        pytest.approx(2, rel=1e-12),
        "certificate",
    )
    assert [(row.value, row.draws[0]["values"]) for row in result.realizations] == [(1, [1]), (2, [5])]


def test_an_infeasible_state_is_reported_and_leaves_no_expectation(cli, tmp_path):
    stvopt.write(network([("st", 3, {1: 0.25, 2: 0.75})], 2), tmp_path / "narrow.json")
    run = cli("bound", tmp_path / "narrow.json", "--no-queue", "--json")
    assert (run.status, run.json["bound"], run.json["mean_if_feasible"]) == (1, None, 6)
    rows = [(row["probability"], row["value"], row["status"]) for row in run.json["realizations"]]
    assert rows == [(0.25, None, "infeasible"), (0.75, 6, "optimal")]
    assert cli("bound", tmp_path / "narrow.json", "--json").json["bound"] == 6.25


def test_the_noisy_family_has_27_states():
    result = stvopt.bound(stvopt.generate("noisy", n=25, steps=60), no_queue=True)
    assert (result.states, result.exact) == (27, True)
    assert sum(row["frequency"] for row in result.to_records()) == 27
    assert result.bound == pytest.approx(sum(row.probability * row.value for row in result.realizations))


def test_a_state_that_is_cut_short_gives_its_dual_bound():
    instance = stvopt.generate("noisy", n=25, steps=60)
    with stvopt.cell_limit(20_000):
        result = stvopt.bound(instance)
    assert (result.exact, result.stopped, result.unsolved) == (False, "size-limit", result.states)
    assert 0 < result.bound < result.proved_bound < stvopt.bound(instance, no_queue=True).bound
    hurried = stvopt.bound(instance, time_limit=0)
    assert (hurried.exact, hurried.stopped, hurried.states) == (False, "time-limit", 27)
    assert hurried.bound > 0


def test_sampled_intervals_cover_as_often_as_they_claim(monkeypatch):
    monkeypatch.setattr(Improver, "work", lambda *_: None)
    roads = [("st", {1: 0.2, 3: 0.3, 8: 0.5}, 1), ("st", {2: 0.4, 6: 0.6}, 1), ("st", {4: 0.5, 9: 0.5}, 1)]
    instance = network(roads, 2)
    truth = stvopt.bound(instance, no_queue=True).bound
    runs = [stvopt.bound(instance, no_queue=True, max_states=1, samples=20, seed=seed) for seed in range(100)]
    assert all(run.sampled and not run.exact and "estimate" in run.kind for run in runs)
    assert 88 <= sum(run.interval[0] <= truth <= run.interval[1] for run in runs) <= 99
    assert sum(run.bound for run in runs) / 100 == pytest.approx(truth, abs=3 * runs[0].stderr / 10)


def test_a_sample_has_a_proved_bound_beside_it_and_repeats_in_parallel():
    instance = stvopt.read("noisy-four-node")
    serial, parallel = (
        stvopt.bound(instance, max_states=4, samples=12, seed=3, jobs=jobs) for jobs in (1, 2)
    )
    assert serial.sampled
    assert serial.proved_bound <= 21.988
    assert serial.to_dict() | {"seconds": 0} == parallel.to_dict() | {"seconds": 0}


def test_ctrl_c_keeps_a_valid_bound(monkeypatch):
    solve, calls = bound_search.solve_state, iter(range(3))

    def until_interrupted(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return solve(*arguments)

    monkeypatch.setattr(bound_search, "solve_state", until_interrupted)
    result = stvopt.bound(stvopt.read("noisy-four-node"))
    assert (result.stopped, result.exact, result.sampled) == ("interrupted", False, False)
    assert math.fsum(row.probability for row in result.realizations) == pytest.approx(1)
    assert 0 < result.bound < 21.988


def test_makespan_needs_no_deadline():
    assert stvopt.bound(two_roads().replace(deadline=None), "makespan").bound == 1.5
    # The wait for an arc that opens half the time has no end, and its mean is 1.
    gate = network([("st", 3, {0: 0.5, 1: 0.5})], 1, deadline=None)
    result = stvopt.bound(gate, "makespan")
    assert (result.exact, result.stopped) == (False, "horizon")
    assert 3.99 < result.bound < 4


def test_tiny_chances_keep_their_digits():
    instance = network([("st", {1: 2e-12, 30: 1 - 2e-12}, 1), ("st", {1: 1e-12, 30: 1 - 1e-12}, 1)], 1)
    for objective in ("safety", "expected-flow"):
        assert best_known(instance, objective, Clock()).bound == pytest.approx(2e-12, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("name", "objective", "value"),
    [("min-cost", "cost", 134), ("fairness-trap", "safety", 0.6), ("fairness-trap", "total-risk", 0.798508)],
)
def test_a_fixed_problem_has_one_state(name, objective, value):
    result = stvopt.bound(stvopt.read(name), objective)
    assert (result.bound, result.states, result.exact) == (pytest.approx(value, abs=1e-6), 1, True)


def test_no_valid_plan_is_said_with_its_cause(cli):
    assert "2 of 4 units can be saved" in cli("bound", "queue").out
    stranded = network([("sa", {1: 0.5, 2: 0.5}, 1), ("ta", 1, 1)], 1)
    assert "no route leads from node 's' to a sink" in stvopt.bound(stranded).reason
    assert stvopt.flow(stranded, "total-time", method="exact").status == "infeasible"


@pytest.mark.parametrize(
    "flags",
    [
        ["--samples", 1],
        ["--max-states", 0],
        ["--jobs", 0],
        ["--time-limit", -1],
        ["--objective", "total-risk"],
    ],
)
def test_bad_flags_exit_with_2(cli, flags):
    run = cli("bound", "noisy-four-node", *flags)
    assert (run.status, run.out) == (2, "")
