import csv
import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import stvopt
from stvopt import Builder, Plan, Route
from stvopt.experiments.journal import Journal
from tests.io.awkward import NAMES, awkward_instance, awkward_plan

SAMPLES = Path(__file__).parent / "samples"
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("suffix", "seeds"), [(".json", 60), (".npz", 30), (".csv", 60), (".tsv", 20), (".xlsx", 10)]
)
def test_an_instance_survives_every_format(tmp_path, suffix, seeds):
    for seed in range(seeds):
        instance = awkward_instance(seed)
        stvopt.write(instance, tmp_path / f"saved{suffix}")
        again = stvopt.read(tmp_path / f"saved{suffix}")
        assert stvopt.to_dict(again) == stvopt.to_dict(instance), seed
        assert again == instance
        assert list(again.criteria) == list(instance.criteria)


def test_an_instance_survives_graphml_or_is_refused_for_a_control_code(tmp_path):
    for seed in range(60):
        instance = awkward_instance(seed)
        if set("\0\x1b") & set("".join((instance.name, *instance.nodes, *instance.arcs))):
            with pytest.raises(stvopt.InputError, match="XML cannot hold"):
                stvopt.write(instance, tmp_path / "saved.graphml")
        else:
            stvopt.write(instance, tmp_path / "saved.graphml")
            assert stvopt.read(tmp_path / "saved.graphml") == instance, seed


def test_an_instance_survives_networkx():
    for seed in range(60):
        instance = awkward_instance(seed)
        assert stvopt.from_networkx(stvopt.to_networkx(instance)) == instance, seed


@pytest.mark.parametrize(("suffix", "seeds"), [(".json", 30), (".csv", 150), (".xlsx", 20)])
def test_a_plan_survives_every_format(tmp_path, suffix, seeds):
    for seed in range(seeds):
        stvopt.write(awkward_plan(seed), tmp_path / f"plan{suffix}")
        assert stvopt.read_plan(tmp_path / f"plan{suffix}") == awkward_plan(seed), seed


def test_no_cell_is_a_formula(tmp_path):
    risky = ["=1+1", "+49 30", "-x", "@SUM(A1)", "\t=1", "\r=1", " =1", "-2+3"]
    plan = Plan(Route(name, 0, 1, [name]) for name in [*risky, *NAMES])
    stvopt.write(plan, tmp_path / "plan.csv")
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert {cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))} == {"-5"}
    assert {"'=1+1", "007", "1-2"} <= cells
    stvopt.write(plan, tmp_path / "plan.xlsx")
    sources = next(openpyxl.load_workbook(tmp_path / "plan.xlsx").active.columns)
    assert {cell.data_type for cell in sources} == {"s"}


def test_a_result_is_a_table_that_pandas_and_verify_take(cli, tmp_path):
    saved = tmp_path / "plan.csv"
    solved = cli("flow", "min-cost", "--objective", "cost", "--json", "-o", saved).json
    frame = pd.read_csv(saved)
    assert frame["units"].tolist() == [route["units"] for route in solved["routes"]]
    assert frame["arcs"].str.split().tolist() == [route["arcs"] for route in solved["routes"]]
    assert cli("verify", "min-cost", saved, "--objective", "cost", "--json").json["value"] == 134


def test_a_result_without_rows_saves_its_verdict(cli, tmp_path):
    assert cli("flow", "queue", "--objective", "total-time", "-o", tmp_path / "out.csv").status == 1
    assert pd.read_csv(tmp_path / "out.csv")["status"].tolist() == ["infeasible"]


def test_nested_values_get_columns_of_their_own(tmp_path):
    class Labels(stvopt.Result):
        to_dict = summary = dict

        def to_records(self):
            return [
                {"node": "A", "values": {"time": 1.5, "cost": 2}},
                {"node": "B", "arc": None, "best": True},
            ]

    stvopt.write(Labels(), tmp_path / "labels.csv")
    expected = "node,values.time,values.cost,arc,best\nA,1.5,2,,\nB,,,,True\n"
    assert (tmp_path / "labels.csv").read_text() == expected


def frozen_instance():
    builder = Builder("frozen").add_node("hall", x=0, y=-1.5, through=False).add_node("spare")
    time = [(0, {1: 0.25, 2.5: 0.75}), (3, 2)]
    builder.add_arc("hall", "007", time, {2: 0.5, float("inf"): 0.5}, criteria={"Cost": 4}, id="=door")
    builder.add_arc("007", "caf\xe9", 1, criteria={"Cost": {0: 0.9, 10: 0.1}})
    builder.add_supply("hall", 3).add_supply("007", 1, step=2).add_sink("caf\xe9")
    return builder.build(deadline=9, waiting="source", horizon=6)


FROZEN_PLAN = Plan([Route("hall", 0, 3, ["=door", "007-caf\xe9"], [1, 4]), Route("caf\xe9", 2, 1, [])])


@pytest.mark.parametrize("suffix", ["json", "npz", "csv", "xlsx"])
def test_saved_instances_of_version_1_open_whole(suffix):
    """The samples are what release 0.1 wrote. A new version adds samples and leaves these alone."""
    assert stvopt.read(SAMPLES / f"instance-1.{suffix}") == frozen_instance()


def frozen_instance_2():
    builder = Builder("frozen 2").add_node("hall", x=0, y=-1.5, capacity=20).add_node("yard", capacity=3)
    builder.add_arc("room", "hall", 0, rate=[(0, 1.17), (4, {0: 0.25, 1 / 3: 0.75})], criteria={"rate": 4})
    builder.add_arc("hall", "yard", 2, 2, criteria={"rate": 1}).add_arc(
        "hall", "street", 3, criteria={"rate": 0}
    )
    builder.add_supply("room", 5).add_sink("yard").add_sink("street")
    return builder.build(deadline=12, waiting="anywhere", step_seconds=2.5)


@pytest.mark.parametrize("suffix", ["json", "npz", "csv", "xlsx", "graphml"])
def test_saved_instances_of_version_2_open_whole(suffix):
    assert stvopt.read(SAMPLES / f"instance-2.{suffix}") == frozen_instance_2()


def test_an_instance_without_a_new_key_is_written_as_before(tmp_path):
    for suffix in ("json", "csv"):
        stvopt.write(frozen_instance(), tmp_path / f"again.{suffix}")
        assert (tmp_path / f"again.{suffix}").read_bytes() == (SAMPLES / f"instance-1.{suffix}").read_bytes()
    assert stvopt.to_dict(frozen_instance_2())["format"] == "stvopt/2"


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_saved_plans_of_version_1_open_whole(suffix):
    assert stvopt.read_plan(SAMPLES / f"plan-1.{suffix}") == FROZEN_PLAN


@pytest.mark.parametrize(
    ("name", "point"),
    [("policy-1.json", None), ("policy-1.csv", None), ("path-1.json", None), ("front-1.json", 2)],
)
def test_saved_policies_of_version_1_open_whole(name, point):
    policy = stvopt.read_policy(SAMPLES / name, target=5, point=point)
    trip = stvopt.hyperpath(stvopt.read("five-node"), policy, 1)
    assert trip.values == pytest.approx({"time": 6.44, "cost": 10.2})


def test_a_journal_of_version_1_opens_whole():
    run = {
        "table": "4.4",
        "setting": {"nodes": 25, "steps": 120},
        "seed": 0,
        "quick": True,
        "version": "0.1.0",
    }
    assert Journal(SAMPLES / "bench-1.jsonl").get(run)["paths"] == 94


def test_convert_takes_instances_and_plans(cli, tmp_path):
    described = cli("convert", "queue", tmp_path / "q.csv", "--deadline", 12, "--json").json
    assert (described["arcs"], described["deadline"]) == (2, 12)
    assert stvopt.convert(tmp_path / "q.csv", tmp_path / "q.npz").to_dict() == described
    assert stvopt.read(tmp_path / "q.npz") == stvopt.read("queue", deadline=12)
    assert cli("convert", "queue.plan", tmp_path / "p.csv", "--json").json == {"routes": 1, "units": 4}
    stvopt.convert(tmp_path / "p.csv", tmp_path / "p.json")
    assert json.loads((tmp_path / "p.json").read_text()) == stvopt.read_plan("queue.plan").to_dict()
