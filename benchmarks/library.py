"""Build or improve the library's records. A better plan or bound is never replaced, nor any instance.

python -m benchmarks.library [NAME...] [--seconds S] [--seed N] [--plan FILE] [--check]

With no name, it draws the instances that have no file and searches on all that are not proved.
"""

import argparse
import json
import math
import tempfile
import warnings
from pathlib import Path
from typing import Any

import stvopt
from benchmarks.harness import print_table, timed
from benchmarks.library_designs import Design, designs
from stvopt.experiments.library import OPEN, STANDARD_ERRORS, LibraryEntry, library
from stvopt.instances.bundled import LIBRARY, RECORDS
from stvopt.io.json_files import read_json, write_json
from stvopt.problems.objectives import is_maximised
from stvopt.results.gaps import meets
from stvopt.results.proofs import CERTIFICATE
from stvopt.runtime.clock import Clock

Record = dict[str, Any]
SECONDS = {"tiny": 2.0, "small": 2.0, "medium": 2.0, "hard": 10.0}
# A larger certificate is left to the record's command, so that the package stays small.
CERTIFICATE_BYTES = 150_000


def frozen(design: Design, folder: Path) -> stvopt.Instance:
    if not (path := folder / f"{design.name}.json").exists():
        drawn = (design.draw(seed).replace(name=design.name) for seed in range(100))
        stvopt.write(next(instance for instance in drawn if _is_telling(instance, design.objective)), path)
    return stvopt.read(path)


def _is_telling(instance: stvopt.Instance, objective: str) -> bool:
    """Whether it has a plan, chance matters to the best one, and so does any shelter's limit."""
    result = stvopt.flow(instance, objective, time_limit=0.2)
    if result.status != "optimal":
        return result.plan is not None
    flawless = {"safety": 1, "total-risk": 0, "expected-flow": instance.total_units}.get(objective)
    if instance.is_random and meets(result.value, flawless):
        return False
    if (instance.shelter_limits < math.inf).any():
        unlimited = instance.replace(node_capacity=[math.inf] * len(instance.nodes))
        return not meets(stvopt.flow(unlimited, objective, time_limit=0.2).value, result.value)
    return True


def described(design: Design, instance: stvopt.Instance) -> Record:
    features = {
        "shelters": (instance.shelter_limits < math.inf).any(),
        "waiting-limits": (instance.waiting_limits < math.inf).any(),
        "rates": instance.rated.any(),
        "zero-times": (instance.time.values == 0).any(),
    }
    used = [name for name, present in features.items() if present]
    chance = "random" if instance.is_random else "fixed"
    return {
        "name": design.name,
        "objective": design.objective,
        "sets": [design.size, chance, *(["features"] if used else [])],
        "nodes": len(instance.nodes),
        "arcs": len(instance.arcs),
        "units": instance.total_units,
        "features": used,
    }


def _lead(record: Record, ours: float, theirs: float) -> float:
    return 0.0 if meets(ours, theirs) else (ours - theirs) * (1 if is_maximised(record["objective"]) else -1)


def offer_plan(record: Record, instance: stvopt.Instance, plan: stvopt.Plan, folder: Path) -> bool:
    """Store a plan that is better by more than sampling error, so that luck sets no record."""
    worth = stvopt.evaluate(instance, plan, record["objective"])
    if not worth.valid:
        raise stvopt.InputError(f"{record['name']}: the plan is not valid: {worth.violations[0].message}")
    if "value" in record:
        error = STANDARD_ERRORS * math.hypot(worth.stderr, record["stderr"])
        if _lead(record, worth.value, record["value"]) <= error:
            return False
    record |= {"value": worth.value, "stderr": worth.stderr}
    write_json({"objective": record["objective"]} | plan.to_dict(), folder / f"{record['name']}.plan.json")
    return True


def offer_bound(record: Record, result: Any, certificate: Path, command: str, folder: Path) -> None:
    """Store a tighter bound, or as tight a one that now has a certificate. Its proof goes with it."""
    if result.bound is None or result.proof is None:
        return
    stored = folder / f"{record['name']}.certificate.json"
    text = json.dumps(read_json(certificate), separators=(",", ":")) if certificate.exists() else ""
    keeps = 0 < len(text) <= CERTIFICATE_BYTES
    if "bound" in record:
        lead = _lead(record, record["bound"], result.bound)
        firmer = (keeps, result.proof == CERTIFICATE) > (stored.exists(), record["proof"] == CERTIFICATE)
        if lead < 0 or (lead == 0 and not firmer):
            return
    record |= {"bound": result.bound, "proof": result.proof, "command": command}
    stored.unlink(missing_ok=True)
    if keeps:
        stored.write_text(text + "\n", encoding="utf-8")


def search(record: Record, instance: stvopt.Instance, seconds: float, seed: int, folder: Path) -> None:
    name, objective = record["name"], record["objective"]
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no certificate was written")
        proof = Path(scratch, "proof.json")
        result = stvopt.flow(instance, objective, time_limit=seconds, seed=seed, certificate=proof)
        if result.plan is None:
            raise stvopt.SolverError(f"{name}: no plan in {seconds:g} s; give more --seconds.")
        offer_plan(record, instance, result.plan, folder)
        command = (
            f"stvopt flow {name} --objective {objective} --time-limit {max(seconds, 10):g} --seed {seed}"
        )
        offer_bound(
            record,
            result,
            proof,
            f"{command} --certificate proof.json" if proof.exists() else command,
            folder,
        )
    if not meets(record["value"], record["bound"]):
        # The genetic algorithm sometimes finds a plan that auto misses.
        other = stvopt.flow(instance, objective, method="nga", time_limit=seconds / 5, seed=seed)
        if other.plan is not None:
            offer_plan(record, instance, other.plan, folder)


def settle(record: Record) -> None:
    if _lead(record, record["value"], record["bound"]) > 5 * record["stderr"]:
        raise stvopt.SolverError(f"{record['name']}: the plan's {record['value']} passes the bound.")
    record["status"] = "optimal" if not record["stderr"] and meets(record["value"], record["bound"]) else OPEN


def recheck(entry: LibraryEntry) -> Record:
    """The stored plan's value at full precision, and the stored certificate in rational arithmetic."""
    worth = stvopt.evaluate(entry.instance, entry.plan, entry.objective)
    row = {"name": entry.name, "plan holds": worth.valid and meets(worth.value, entry.value)}
    if entry.certificate:
        seconds, verdict = timed(lambda: stvopt.check(entry.instance, entry.certificate))
        proves = verdict.valid and verdict.objective == entry.objective and meets(verdict.bound, entry.bound)
        row |= {"certificate holds": proves, "seconds": seconds}
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="instances; the default is all that are not proved")
    parser.add_argument("--seconds", type=float, help="for each search; the default is 2, or 10 if hard")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plan", help="offer this plan for the one instance named, and do not search")
    parser.add_argument("--check", action="store_true", help="only recheck the plans and certificates")
    given = parser.parse_args()
    if given.check:
        print_table("The library, rechecked", rows := [recheck(e) for e in library(*given.names)])
        raise SystemExit(not all(row["plan holds"] and row.get("certificate holds", True) for row in rows))
    known = {design.name: design for design in designs()}
    records = {record["name"]: record for record in read_json(RECORDS)["instances"]}
    if unknown := [name for name in given.names if name not in known]:
        parser.error(f"the library has no {', '.join(unknown)}")
    if given.plan and (len(given.names) != 1 or given.names[0] not in records):
        parser.error("--plan needs the name of one instance that has a record")
    for name in given.names or [name for name in known if records.get(name, {}).get("status") != "optimal"]:
        instance = frozen(design := known[name], LIBRARY)
        record, clock = records.get(name) or described(design, instance), Clock()
        if given.plan:
            offer_plan(record, instance, stvopt.read_plan(given.plan, instance), LIBRARY)
        else:
            search(record, instance, given.seconds or SECONDS[design.size], given.seed, LIBRARY)
        settle(record)
        records[name] = record
        write_json({"instances": [records[key] for key in known if key in records]}, RECORDS)
        facts = (record[key] for key in ("status", "value", "stderr", "bound", "proof"))
        print(name, *facts, f"{clock.elapsed:.1f} s", flush=True)


if __name__ == "__main__":
    main()
