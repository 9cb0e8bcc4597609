import math

import pytest

import stvopt
from tests.models.other_solvers import optimum_by
from tests.models.test_flow_models import solved_from_file


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(
    ("arguments", "optimum"),
    [
        ("fairness-trap", -math.log(0.6)),
        ("fairness-trap --no-prune", -math.log(0.6)),
        ("four-node-escape --objective total-risk", 2.500061),
        ("min-cost --objective cost", 134),
        ("queue --objective makespan --waiting source", 6),
        ("five-node --from 1 --at 0 --weights time=0.5,cost=0.5", 8.32),
        ("merging-histories --from o --limit cost=3.5", 7),
    ],
)
def test_another_reader_finds_the_known_optimum(cli, tmp_path, suffix, arguments, optimum):
    outcome = cli("export", *arguments.split(), "-o", tmp_path / f"model.{suffix}", "--json")
    highs = solved_from_file(tmp_path / f"model.{suffix}")
    assert highs.getObjectiveValue() == pytest.approx(optimum, abs=1e-6)
    assert outcome.json["columns"] >= highs.getNumCol() - 1 > 0
    for solver in ("glpsol", "cbc"):
        assert optimum_by(solver, tmp_path / f"model.{suffix}") == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("solver", ["glpsol", "cbc"])
@pytest.mark.parametrize(("suffix", "sign"), [("lp", 1), ("mps", -1)])
def test_a_maximum_stays_a_maximum(cli, tmp_path, caplog, solver, suffix, sign):
    path = tmp_path / f"model.{suffix}"
    outcome = cli("export", "fairness-trap", "--objective", "expected-flow", "-o", path, "--json")
    best = stvopt.models.solve(stvopt.models.extensive_model(stvopt.read("fairness-trap"), "expected-flow"))
    assert sign * optimum_by(solver, path) == pytest.approx(best.value)
    assert ("negated" in outcome.json["note"]) == (sign < 0)
    # Pyomo prints what it logs.
    assert not [record for record in caplog.records if record.name.startswith("pyomo")]


def test_a_random_network_gets_the_extensive_form(cli, tmp_path):
    outcome = cli("export", "fairness-trap", "--objective", "expected-flow", "-o", tmp_path / "model.lp")
    assert "bound" in outcome.out
    assert solved_from_file(tmp_path / "model.lp").getObjectiveValue() >= 0.9 + 0.5 - 1e-9


@pytest.mark.parametrize(
    ("arguments", "mend"),
    [
        ("queue -o model.txt", ".lp or .mps"),
        ("queue --model flow --from A -o model.lp", "drop them"),
        ("five-node --model one-choice -o model.lp", "--from"),
        ("queue --model simplex -o model.lp", "disutility"),
    ],
)
def test_a_refusal_writes_nothing(cli, tmp_path, monkeypatch, arguments, mend):
    monkeypatch.chdir(tmp_path)
    outcome = cli("export", *arguments.split())
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert mend in outcome.err
