"""``flow --objective safety``, by the methods that prove their answers."""

import itertools

import pytest

import stvopt
from stvopt import Builder, instances, models
from stvopt.methods.flows.safest import solve_safety
from stvopt.runtime.clock import Clock
from tests.safety.cases import crowded, enumerated, feasible, safety_of, single_file, trap
from tests.tiny import WAITING

METHODS = ("auto", "exact")


def proved(instance, method="auto"):
    result = stvopt.flow(instance, method=method, time_limit=120)
    assert (result.status, result.bound, result.stopped) == ("optimal", result.value, None), instance
    assert safety_of(instance, result.plan) == pytest.approx(result.value, rel=1e-12, abs=0), instance
    return result


class Countdown(Clock):
    """Runs out after so many looks, whatever the machine's speed."""

    def __init__(self, looks):
        super().__init__()
        self._looks = itertools.count(looks, -1)

    @property
    def expired(self):
        return next(self._looks) <= 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("waiting", WAITING)
def test_the_optimum_is_that_of_enumeration_and_no_bound_is_below_it(waiting, method):
    for instance, best in enumerated(waiting):
        if best is None:
            assert stvopt.flow(instance, method=method).infeasibility is not None
            continue
        result = proved(instance, method)
        assert result.value == pytest.approx(best, rel=1e-12), instance
        assert all(moment.value - 1e-12 <= best <= moment.bound + 1e-12 for moment in result.history)
    assert len(feasible(waiting)) >= 30


@pytest.mark.parametrize("waiting", WAITING)
def test_one_more_exit_never_worsens_the_optimum(waiting):
    gains = 0
    for seed in range(10):
        instance = crowded(seed, waiting, nodes=7, widest=4)
        before = proved(instance).value
        after = proved(instance.replace(sinks=[*instance.sinks, str(3 + seed % 3)])).value
        assert after >= before * (1 - 1e-12)
        gains += after > before * (1 + 1e-9)
    assert gains >= 5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("name", "best"), [("fairness-trap", 0.6), ("four-node-escape", 0.24)])
def test_worked_cases(cli, name, best, method):
    answer = cli("flow", name, "--objective", "safety", "--method", method, "--json").json
    assert (answer["status"], answer["value"], answer["gap"]) == ("optimal", pytest.approx(best), 0)


def test_the_office_is_proved_by_both_methods_and_beats_sescape():
    office = stvopt.read("office")
    heuristic, best = stvopt.flow(office, method="native"), proved(office).value
    assert heuristic.value + 1e-3 < best == pytest.approx(proved(office, "exact").value, rel=1e-12)
    assert stvopt.verify(office, heuristic.plan, "safety").optimum == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("worse", "better"),
    [(0.99999, 0.999999), (1e-12, 2e-12), (1 - 3e-12, 1 - 2e-12), (0.5, 0.5 + 1e-10), (1e-200, 2e-200)],
)
def test_close_routes_are_told_apart(worse, better, method):
    assert proved(trap(worse, better), method).value == pytest.approx(better, rel=1e-13, abs=0)


def test_the_milp_proves_what_half_units_hide_from_the_search():
    instance = single_file(43)
    result = proved(instance)
    assert result.details == {"proved_by": "threshold MILP"}
    model = models.safety_model(instance, result.plan)
    models.solve(model)
    assert safety_of(instance, models.plan_from(model)) == pytest.approx(result.value)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [2, 10**3, 10**8])
def test_crowds_and_fractional_capacities(size, method):
    builder = Builder()
    builder.add_arc("s", "t", 1, {0: 0.05, 0.5: 0.05, size + 0.2: 0.1, size + 0.7: 0.3, 2 * size: 0.5})
    builder.add_arc("s", "t", 1, {0: 0.3, size - 1: 0.1, size: 0.6})
    builder.add_supply("s", 2 * size)
    builder.add_supply("t", 3)
    builder.add_sink("t")
    assert proved(builder.build(deadline=1), method).value == pytest.approx(0.6)


def test_value_and_bound_close_in_and_a_seed_repeats_them():
    instance, seen = instances.grid_escape(6, 2, rooms=6), []
    result = stvopt.flow(instance, time_limit=120, progress=seen.append)
    assert seen[0].value == pytest.approx(stvopt.flow(instance, method="native").value)
    assert seen[0].value < seen[-1].value == seen[-1].bound < seen[0].bound
    assert all(a.value <= b.value and a.bound >= b.bound for a, b in itertools.pairwise(seen))
    assert proved(instance).plan == result.plan


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_keeps_the_best_plan(method):
    instance, seen = instances.grid_escape(6, 9, rooms=6), []

    def interrupt(moment):
        seen.append(moment)
        if moment.value > seen[0].value >= seen[-2].value:
            raise KeyboardInterrupt

    result = stvopt.flow(instance, method=method, progress=interrupt)
    assert (result.status, result.stopped) == ("feasible", "interrupted")
    assert seen[0].value < result.value == pytest.approx(safety_of(instance, result.plan))
    assert result.bound >= proved(instance).value


def test_a_run_cut_short_at_any_point_is_still_true():
    instance = instances.grid_escape(6, 2, rooms=6)
    best, least = proved(instance).value, stvopt.flow(instance, method="native").value
    for looks in (0, 1, 2, 5, 10, 20, 30):
        result = solve_safety(
            instance, method="auto", clock=Countdown(looks), start=None, seed=0, progress=None
        )
        assert (result.status, result.stopped) == ("feasible", "time-limit")
        assert least - 1e-12 <= safety_of(instance, result.plan) <= best + 1e-12 <= result.bound + 2e-12


def test_a_start_is_kept_when_there_is_no_time():
    instance = stvopt.read("fairness-trap")
    start = proved(instance).plan
    result = solve_safety(instance, method="auto", clock=Clock(0), start=start, seed=0, progress=None)
    assert (result.status, result.value, result.stopped) == ("feasible", pytest.approx(0.6), "time-limit")


def test_arahama(public_data):
    result = proved(stvopt.read(public_data / "arahama-hazard.json"))
    assert result.value == pytest.approx(0.9755576)
