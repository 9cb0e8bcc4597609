"""The stand-alone checker, and the commands that write and read certificates."""

import ast
import json
import math
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import stvopt
from stvopt import Builder, InputError, InputWarning, checker
from stvopt.checker import logarithms
from stvopt.checker.instance import Instance
from stvopt.methods.certificates import certificate_of
from tests.differential import kinds

FOLDER = Path(checker.__file__).parent


def door(deadline=9, waiting="source", **limit):
    builder = Builder().add_arc("room", "out", 2, **(limit or {"capacity": 2}))
    return builder.add_supply("room", 5).add_sink("out").build(deadline=deadline, waiting=waiting)


def checked(instance, objective, **options):
    return stvopt.check(instance, certificate_of(stvopt.flow(instance, objective, **options), instance))


def test_it_imports_only_the_standard_library():
    for path in FOLDER.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 1 or node.module.partition(".")[0] in sys.stdlib_module_names, path
            elif isinstance(node, ast.Import):
                assert all(name.name in sys.stdlib_module_names for name in node.names), path


def test_it_runs_when_copied_out(tmp_path):
    shutil.copytree(FOLDER, tmp_path / "checker")
    stvopt.write(door(), tmp_path / "door.json")
    stvopt.write(door(capacity=5), tmp_path / "wide.json")
    stvopt.flow(door(), "makespan", certificate=tmp_path / "proof.json")

    def run(*files):
        # These flags hide every installed package.
        command = [sys.executable, "-E", "-S", "-m", "checker", *files]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    assert json.loads(run("door.json", "proof.json").stdout)["bound"] == 4
    assert run("wide.json", "proof.json").returncode == 1
    swapped = run("proof.json", "door.json")
    assert (swapped.returncode, "format" in swapped.stderr) == (2, True)


@pytest.mark.parametrize("method", ["native", "exact"])
@pytest.mark.parametrize(
    ("instance", "objective", "bound"),
    [
        (door(), "total-time", 14),
        (door(), "makespan", 4),
        (door(None), "makespan", 4),
        (door(None, rate=0.5), "makespan", 11),
        (door(), "expected-flow", 5),
        (door(3, capacity={1: 0.5, 3: 0.5}), "total-risk", pytest.approx(3 * math.log(2), rel=1e-10)),
        (stvopt.read("min-cost"), "cost", 134),
    ],
)
def test_a_certificate_proves_the_optimum(instance, objective, bound, method):
    verdict = checked(instance, objective, method=method)
    assert (verdict.valid, verdict.objective, verdict.bound) == (True, objective, bound)


@pytest.mark.parametrize("objective", ["total-time", "makespan", "expected-flow", "safety"])
@pytest.mark.parametrize(("instance", "unsaved", "ever"), [(door(3), 1, False), (door(9, "none"), 3, True)])
def test_a_certificate_proves_infeasibility(instance, unsaved, ever, objective):
    verdict = checked(instance, objective)
    assert (verdict.valid, verdict.infeasible, verdict.bound) == (True, True, None)
    assert verdict.details == {"unsaved": unsaved, "any_deadline": ever}


def test_the_commands_write_and_check(cli, tmp_path):
    plan, first, second = (tmp_path / name for name in ("plan.json", "first.json", "second.json"))
    solved = cli(
        "flow", "queue", "--objective", "makespan", "--waiting", "source", "--certificate", first, "-o", plan
    )
    assert "proof      certificate" in solved.out
    verified = cli("verify", "queue", plan, "--waiting", "source", "--certificate", second, "--json")
    assert (verified.json["proof"], first.read_text()) == ("certificate", second.read_text())
    outcome = cli("check", "queue", first, "--waiting", "source", "--json")
    assert (outcome.status, outcome.json["valid"], outcome.json["bound"]) == (0, True, 6)
    outcome = cli("check", "queue", first, "--supply", "A=1", "--json")
    assert (outcome.status, outcome.json["valid"], outcome.json["bound"]) == (1, False, None)
    first.write_text(first.read_text()[:-20])
    outcome = cli("check", "queue", first)
    assert (outcome.status, "first.json" in outcome.err) == (2, True)


def test_a_result_outlives_a_certificate_that_cannot_be_written(tmp_path):
    with pytest.warns(InputWarning, match="does not exist"):
        assert stvopt.flow(door(), "makespan", certificate=tmp_path / "no" / "proof.json").value == 4
    stvopt.register_objective("squared", lambda step: step**2)
    with pytest.warns(InputWarning, match="no kind"):
        result = stvopt.flow(door(), "squared", certificate=tmp_path / "proof.json")
    assert (result.value, result.proof, list(tmp_path.iterdir())) == (42, "certificate", [])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "stvopt-certificate/2"}, "stvopt-certificate/1"),
        ({"kind": "../flows"}, "one of flow, makespan"),
        ({"horizon": 1.5}, "horizon is 1.5; it must be a whole number"),
        ({"cells": [["room-out", 0]]}, "a list of 3"),
        ({"cells": [["room-out", 0, -1]]}, "0 or more"),
        ({"cells": [["room-out", 0, "1/0"]]}, "a finite number"),
        ({"bound": 99}, "unknown key 'bound'"),
        ({"horizon": 10**11}, "limit"),
    ],
)
def test_a_damaged_certificate_gets_a_clear_error(change, message):
    certificate = certificate_of(stvopt.flow(door(), "makespan"), door())
    with pytest.raises(InputError, match=message):
        stvopt.check(door(), certificate | change)


def test_it_reads_an_instance_as_stvopt_does():
    for seed in range(25):
        document = kinds.drawn("linear", seed).network.document
        document = document | {
            "arcs": [{k: v for k, v in arc.items() if k != "id"} for arc in document["arcs"]]
        }
        ours, theirs = Instance(document), stvopt.from_dict(document)
        assert (tuple(ours.arcs), tuple(ours.nodes), ours.horizon) == (
            theirs.arcs,
            theirs.nodes,
            theirs.horizon,
        )
        capacity = theirs.capacity_until(6)
        for number, arc in enumerate(ours.arcs.values()):
            for step in range(7):
                assert min(arc.capacity(step)[-1][0], 1e9) == min(capacity.at(number, step)[0][-1], 1e9)


def exp_between(x):
    """From Taylor's series, for 0 <= x <= 5."""
    total = sum(Fraction(x) ** n / math.factorial(n) for n in range(90))
    return total, total + 2 * Fraction(x) ** 90 / math.factorial(90)


@pytest.mark.parametrize("x", [Fraction(3, 2), 100, 1 + Fraction(1, 10**9), 1 + Fraction(1, 3 * 10**50)])
def test_logarithms_are_enclosed(x):
    low, high = logarithms.log_below(x), logarithms.log_above(x)
    assert exp_between(low)[1] < x < exp_between(high)[0]
    assert high - low < low / 10**35
    assert 1 <= logarithms.exp_above(-low) * exp_between(low)[0] < 1 + Fraction(1, 10**35)
