import pytest

import stvopt
from tests import enumeration
from tests.flows.cases import featured, lp_optimum
from tests.tiny import WAITING


def with_capacity(instance, arc, change):
    table = instance.rates or instance.capacity
    first, end = table.period_ptr[table.arc_ptr[instance.arc_index(arc) :][:2]]
    values = table.values.copy()
    values[first:end] = change(values[first:end])
    return instance.replace(
        capacity=stvopt.Attribute(*table.arrays[:3], values, table.probs), rated=instance.rated
    )


def check(instance, objective, optimum, sign):
    result, best = stvopt.sensitivity(instance, objective), optimum(instance, objective)
    assert result.value == pytest.approx(best)
    for row in result.arcs:
        wider, closed = (
            optimum(with_capacity(instance, row.arc, change), objective)
            for change in (lambda values: values + 1, lambda values: values * 0)
        )
        assert row.solved
        assert row.gain == pytest.approx(sign * (best - wider), abs=1e-9)
        assert row.loss == (None if closed is None else pytest.approx(sign * (closed - best), abs=1e-9))
    assert [row.gain for row in result.arcs] == sorted((row.gain for row in result.arcs), reverse=True)
    return sum(row.gain > 0 for row in result.arcs)


@pytest.mark.parametrize("objective", ["total-time", "cost"])
def test_a_linear_flow_equals_solving_the_lp_again(objective):
    cases = (featured(seed, WAITING[seed % 3], "zeros rooms rates") for seed in range(6))
    assert sum(check(instance, objective, lp_optimum, 1) for instance in cases)


def test_safety_equals_enumeration():
    assert check(stvopt.read("fairness-trap"), "safety", enumeration.optimum, -1)


def test_the_command_lists_arcs_by_gain_and_explains_an_instance_with_no_plan(cli):
    outcome = cli("sensitivity", "min-cost", "--objective", "cost", "--json")
    first = outcome.json["arcs"][0]
    closed = cli("flow", "min-cost", "--objective", "cost", "--close", first["arc"], "--json").json["value"]
    assert first["loss"] == (closed and closed - outcome.json["value"])
    outcome = cli("sensitivity", "min-cost", "--deadline", "1")
    assert outcome.status == 1
    assert "can be saved" in outcome.out


def test_the_report_ranks_by_gain_and_not_by_steps_full():
    builder = stvopt.Builder().add_arc("a", "b", 1, 1).add_arc("b", "out", 1, 1).add_arc("c", "out", 1, 1)
    builder.add_supply("a", 9).add_supply("c", 4).add_sink("out")
    instance = builder.build(deadline=20, waiting="source", step_seconds=5)
    page = stvopt.report(instance, stvopt.flow(instance, "total-time"))
    assert [(row["arc"], row["gain"]) for row in page.bottlenecks] == [("c-out", 4), ("a-b", 0), ("b-out", 0)]
    assert [(row["room"], row["last safe"], row["ways"]) for row in page.rooms] == [
        ("a", 10, "9 by b → out"),
        ("c", 4, "4 by out"),
    ]
    assert "<dt>clearance time</dt><dd>50 s</dd>" in page.html
    assert "risk" not in page.html[page.html.index("<body>") : page.html.index("<script")].lower()
