import json
import os
import signal
import subprocess
import sys

import pytest

import stvopt
from stvopt import instances
from stvopt.cli.app import COMMANDS

KEYS = {"format", "status", "objective", "value", "bound", "gap", "seconds", "routes"}
# The command line, with a cue on standard error once HiGHS is at work.
WITH_A_CUE = """
import sys, threading, time
from stvopt.cli.app import main

def cue():
    while not any(thread.name == "stvopt-highs" for thread in threading.enumerate()):
        time.sleep(0.01)
    print("solving", file=sys.stderr, flush=True)

threading.Thread(target=cue, daemon=True).start()
main()
"""


def test_json_is_a_plan_file_and_equals_what_is_saved(cli, tmp_path):
    outcome = cli("flow", "fairness-trap", "--json", "-o", tmp_path / "plan.json")
    assert outcome.json.keys() >= KEYS
    assert (outcome.status, outcome.json["status"], outcome.json["value"]) == (
        0,
        "optimal",
        pytest.approx(0.6),
    )
    assert json.loads((tmp_path / "plan.json").read_text()) == outcome.json
    assert cli("verify", "fairness-trap", tmp_path / "plan.json", "--json").json["optimal"]


@pytest.mark.parametrize("method", ["auto", "native", "exact"])
def test_infeasible_says_who_is_stuck_and_what_would_help(cli, method):
    outcome = cli(
        "flow",
        "queue",
        "--objective",
        "total-time",
        "--method",
        method,
        "--waiting",
        "source",
        "--deadline",
        5,
        "--json",
    )
    assert (outcome.status, outcome.json["status"], outcome.json["routes"]) == (1, "infeasible", [])
    stuck = [{"node": "A", "step": 0, "units": 2}]
    assert outcome.json["infeasibility"] == {
        "saved": 2,
        "units": 4,
        "stuck": stuck,
        "least_deadline": 6,
        "settled": True,
    }


def test_the_trace_lists_the_augmenting_paths(cli):
    printed = cli("flow", "four-node-escape", "--method", "native", "--trace").out
    assert all(text in printed for text in ("0.95", "0.648", "0.1333333", "undo:"))


@pytest.mark.parametrize(
    ("arguments", "mend"),
    [
        ("no-such-case", "fairness-trap"),
        ("queue --objective total-tim", "Did you mean 'total-time'"),
        ("queue --method simplex", "native"),
        ("queue --supply Z=1", "unknown node 'Z'"),
        ("queue --waiting later", "anywhere"),
        ("queue --deadline -1", "0 or more"),
        ("queue --time-limit nan", "seconds"),
        ("queue --deadline 1000000000 --waiting anywhere", "--max-cells"),
        ("queue -o no/such/folder/plan.json", "Create it first"),
        ("noisy-four-node --objective total-risk", "arc '1', time at step 0"),
        ("five-node", "--supply"),
    ],
)
def test_bad_input_gets_one_message_with_the_mend(cli, arguments, mend):
    outcome = cli("flow", *arguments.split(), "--json")
    assert (outcome.status, outcome.out, len(outcome.err.splitlines())) == (2, "", 1)
    assert mend in outcome.err


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_json_and_a_function(cli, command):
    outcome = cli(command, "--help")
    assert outcome.status == 0
    assert "json" in outcome.out
    assert callable(getattr(stvopt, command))


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_during_a_milp_keeps_the_best_plan(tmp_path):
    instance = instances.grid_escape(8, seed=1, rooms=8)
    stvopt.write(instance, tmp_path / "floor.npz")
    arguments = ["flow", tmp_path / "floor.npz", "--method", "exact", "--json"]
    with subprocess.Popen(
        [sys.executable, "-c", WITH_A_CUE, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert "solving\n" in process.stderr
            process.send_signal(signal.SIGINT)
            result = json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()
    assert (process.returncode, result["status"], result["stopped"]) == (0, "feasible", "interrupted")
    assert result["bound"] > result["value"] >= stvopt.flow(instance, method="native").value
