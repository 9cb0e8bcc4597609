import re

import stvopt
from stvopt import Builder, Plan, Route


def test_help_puts_the_instance_before_the_genetic_options_and_explains_the_objectives(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    brief, whole = (re.sub(r"[\s│]+", " ", cli("flow", flag).out) for flag in ("--help", "--help-all"))
    assert brief.index("--method") < brief.index("--sink") < brief.index("--population")
    assert "makespan: minimise the step of the last arrival" in brief
    assert "--round-times" in brief
    assert "Whole times" not in brief
    assert "Whole times" in whole


def test_a_long_plan_prints_its_first_routes_by_their_nodes(cli, tmp_path):
    builder = Builder().add_arc("a", "b", 1, capacity=1).add_arc("b", "c", 1, id="lift").add_arc("b", "c", 9)
    stvopt.write(
        builder.add_supply("a", 12).add_sink("c").build(waiting="source"), path := tmp_path / "a.json"
    )
    printed = cli("flow", path, "--objective", "makespan").out
    assert printed.count("a > b > c (by lift)") == 10
    assert "10 of 12 rows" in printed


def test_a_notebook_shows_a_plan_as_a_table():
    page = Plan([Route("<b>", 0, 1, ["x"])] * 25)._repr_html_()
    assert page.count("&lt;b&gt;") == 20
    assert "20 of 25 rows" in page


def test_a_list_of_routes_stands_for_a_plan(tmp_path):
    routes = list(stvopt.flow(instance := stvopt.read("min-cost"), "cost").routes)
    assert stvopt.verify(instance, routes, "cost").optimal
    assert stvopt.report(instance, routes, tmp_path / "plan.html", objective="cost").verdict.optimal
    options = stvopt.GeneticOptions(initial=lambda rng: routes, generations=0)
    assert stvopt.flow(instance, "cost", method="ga", options=options).value == 134
