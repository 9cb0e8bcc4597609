import csv
import functools
import os
import sys

import pytest

import stvopt
from stvopt import Route
from tests.bounds.cases import held_up, two_roads


def first_road(instance):
    return [Route("s", 0, instance.total_units, instance.arcs[:1])]


def test_every_plan_is_valued_against_a_proved_bound():
    cases = {"held": held_up(), "roads": two_roads()}
    result = stvopt.compare(cases, ["exact", first_road], "total-time", seeds=[4, 2])
    assert [(run.instance, run.method, run.seed) for run in result.runs] == [
        (name, method, seed) for name in cases for method in ("exact", "first_road") for seed in (4, 2)
    ]
    assert [(run.status, run.value, run.bound, run.gap) for run in result.runs[::2]] == [
        *[("optimal", 12.5, 12.5, 0)] * 2,
        ("optimal", 2, 2, 0),
        ("feasible", 3, 2, 0.5),
    ]
    assert [(row["optimal"], row["mean_gap"]) for row in result.by_method()] == [(4, 0), (2, 0.25)]


def test_no_failure_loses_the_other_runs():
    def boasts(instance):
        plan = stvopt.Plan(first_road(instance))
        return stvopt.FlowResult(
            status="optimal", objective="total-time", method="", plan=plan, value=1, bound=9
        )

    methods = {
        "raises": lambda instance: 1 / 0,
        "exits": lambda instance: sys.exit(3),
        "refused": "native",
        "nonsense": lambda instance: 7,
        "gives up": lambda instance: None,
        "ships nothing": lambda instance: [],
        "boasts": boasts,
    }
    runs = stvopt.compare(two_roads(), methods, "total-time").runs
    assert [run.status for run in runs] == [*["error"] * 4, "no-solution", "invalid", "feasible"]
    assert "ZeroDivisionError" in runs[0].note
    assert (runs[5].gap, runs[6].value, runs[6].bound) == (None, 3, pytest.approx(2, rel=1e-12))


def test_a_method_that_kills_its_process_costs_one_row():
    def fragile(instance, seed):
        return os._exit(1) if seed == 1 else first_road(instance)

    runs = stvopt.compare("min-cost", ["native", fragile], "cost", seeds=range(2), jobs=2).runs
    assert [run.status for run in runs] == ["optimal", "optimal", "invalid", "error"]


def test_a_function_gets_what_it_asks_for():
    seen = []

    def method(instance, scale, *, objective, seed, time_limit=7):
        seen.append((scale, objective, seed, time_limit))

    for limit in (None, 2):
        stvopt.compare("min-cost", functools.partial(method, scale=3), "cost", seeds=[5], time_limit=limit)
    assert seen == [(3, "cost", 5, 7), (3, "cost", 5, 2)]
    with pytest.raises(stvopt.InputError, match="cannot call method"):
        stvopt.compare("min-cost", method, "cost")


def test_ctrl_c_keeps_the_runs_so_far():
    def impatient(instance):
        raise KeyboardInterrupt

    result = stvopt.compare("min-cost", ["native", impatient, "exact"], "cost")
    assert (result.stopped, [run.status for run in result.runs]) == ("interrupted", ["optimal"])


def test_the_command_runs_a_function_from_a_file(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "mine.py").write_text(
        "import stvopt\ndef escape(instance):\n    print('thinking')\n"
        "    return stvopt.flow(instance, method='native')\n"
    )
    methods, table = f"exact,{tmp_path / 'mine.py'}:escape", tmp_path / "runs.csv"
    run = cli("compare", "fairness-trap", "four-node-escape", "--method", methods, "--json", "-o", table)
    assert [row["status"] for row in run.json["runs"]] == ["optimal", "feasible", "optimal", "optimal"]
    with table.open(encoding="utf-8-sig") as lines:
        assert [float(row["gap"]) for row in csv.DictReader(lines)] == pytest.approx([0, 1 / 6, 0, 0])


def test_an_infeasible_instance_is_no_answer(cli):
    run = cli("compare", "queue", "--objective", "total-time", "--json")
    assert (run.status, run.json["runs"][0]["status"]) == (1, "infeasible")


@pytest.mark.parametrize(
    "flags",
    [
        ["--method", "gaa"],
        ["--method", "absent.py:f"],
        ["--method", "math:pi"],
        ["--seeds", "3-1"],
        ["absent.json"],
    ],
)
def test_bad_input_exits_with_2_before_any_run(cli, flags, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    run = cli("compare", "fairness-trap", *flags)
    assert (run.status, run.out) == (2, "")
