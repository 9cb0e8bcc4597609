"""The stored records hold, and the builder never makes one worse."""

import hashlib
import math
from dataclasses import replace

import pytest

import stvopt
from benchmarks.library import offer_bound, offer_plan
from stvopt.experiments.library import library
from stvopt.instances.bundled import LIBRARY
from stvopt.problems.objectives import is_maximised
from tests.bounds.cases import two_roads

FINGERPRINT = "fe85b0072c6c99c4"


@pytest.mark.parametrize("entry", library().instances, ids=lambda entry: entry.name)
def test_a_stored_plan_has_its_value_and_respects_its_bound(entry):
    instance = stvopt.read(entry.name)
    assert (instance.name, len(instance.arcs), instance.total_units) == (entry.name, entry.arcs, entry.units)
    # Fresh states, and few: the record must hold in others than those that it was measured in.
    sampling = {"samples": 256, "seed": 7} if entry.stderr else {}
    worth = stvopt.evaluate(instance, stvopt.read_plan(f"{entry.name}.plan"), entry.objective, **sampling)
    assert worth.valid
    assert worth.value == pytest.approx(entry.value, rel=1e-9, abs=4 * math.hypot(worth.stderr, entry.stderr))
    room = (entry.bound - entry.value) * (1 if is_maximised(entry.objective) else -1)
    assert room >= -1e-9 * entry.bound - 3 * entry.stderr
    assert (entry.status == "optimal") == (worth.exact and room <= 1e-9 * entry.bound)
    assert entry.proof in ("certificate", "solver")


@pytest.mark.parametrize("entry", [e for e in library("tiny") if e.certificate], ids=lambda entry: entry.name)
def test_a_stored_certificate_proves_the_stored_bound(entry):
    verdict = stvopt.check(entry.instance, entry.certificate)
    assert (verdict.valid, verdict.objective) == (True, entry.objective)
    assert verdict.bound == pytest.approx(entry.bound, rel=1e-9)


def test_the_instances_are_frozen():
    texts = "".join((LIBRARY / f"{name}.json").read_text() for name in sorted(e.name for e in library()))
    assert hashlib.sha256(texts.encode()).hexdigest()[:16] == FINGERPRINT


def test_the_library_is_broad_and_small():
    everything = library()
    assert len(everything) >= 60
    for objective in ("safety", "total-risk", "total-time", "makespan", "expected-flow", "cost"):
        assert all(library(f"{objective}:{name}") for name in ("tiny", "features", "random"))
    assert {entry.status for entry in everything} == {"optimal", "open"}
    assert sum(path.stat().st_size for path in LIBRARY.glob("*.json")) < 5_000_000


def test_a_record_only_improves(tmp_path):
    instance, record = two_roads(), {"name": "roads", "objective": "total-time"}
    best = stvopt.flow(instance, "total-time", method="exact")
    worse = stvopt.Plan([stvopt.Route("s", 0, instance.total_units, instance.arcs[:1])])
    taken = [offer_plan(record, instance, plan, tmp_path) for plan in (worse, best.plan, worse)]
    assert (taken, record["value"]) == ([True, True, False], 2)
    assert stvopt.read_plan(tmp_path / "roads.plan.json") == best.plan
    for bound in (1.0, 1.5, 1.2):
        offer_bound(record, replace(best, bound=bound), tmp_path / "none.json", f"for {bound}", tmp_path)
    assert (record["bound"], record["command"]) == (1.5, "for 1.5")
