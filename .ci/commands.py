"""Runs the main commands of an installed stvopt, and checks their statuses, their JSON and their answers."""

import json
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

COMMANDS = {
    "info office": {},
    "flow fairness-trap --objective safety --method exact": {"status": "optimal", "value": 0.6},
    "flow min-cost --objective cost --certificate proof.json": {"status": "optimal", "value": 134},
    "flow min-cost --objective cost --method exact": {"status": "optimal", "value": 134},
    "flow noisy-four-node --objective total-time,expected-flow --combine pareto --time-limit 1": {},
    "bound noisy-four-node --jobs 2": {},
    "flow noisy-four-node --objective total-time --method exact --time-limit 2": {},
    "route five-node": {"status": "optimal"},
    "route five-node --from 1 --method exact": {"status": "optimal"},
    "route five-node --from 1 --at 0 --method aps": {"status": "optimal"},
    "route five-node --from 1 --at 0 --method exact-front": {"status": "optimal"},
    "export fairness-trap -o model.lp": {"model": "flow"},
    "export fairness-trap -o model.mps": {"model": "flow"},
    "convert queue queue.npz": {},
}


def run(command, status):
    done = subprocess.run([sys.executable, "-m", "stvopt", *command.split()], capture_output=True, text=True)
    said = f"stvopt {command}\n{done.stdout}{done.stderr}"
    assert done.returncode == status, said
    assert "Traceback" not in said, said
    return done.stdout


def check(command, expected):
    printed = run(f"{command} --json", 0)
    assert printed.startswith("{"), (command, printed)
    answer = json.loads(printed)
    for key, value in expected.items():
        assert answer[key] == value or math.isclose(answer[key], value), (command, key, answer[key])


# Nearly all the time goes into compiling, and these instances need no fast code.
os.environ["NUMBA_OPT"] = "0"
with ThreadPoolExecutor(2) as threads:
    list(threads.map(check, COMMANDS, COMMANDS.values()))
check("check min-cost proof.json", {"valid": True, "bound": 134})
for command, status in {"--help": 0, "flow --help": 0, "flow": 2, "flow queue --seed x": 2}.items():
    run(command, status)
print("The main commands give the right answers.")
