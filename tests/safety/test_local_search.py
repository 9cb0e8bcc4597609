"""The greedy plan and the local search alone, against enumeration."""

import math

import pytest

import stvopt
from stvopt.expansion.graph import expand
from stvopt.expansion.risk_graph import risk_graph
from stvopt.methods.flows import safest
from stvopt.proofs.safety import safety_check
from stvopt.runtime.clock import Clock
from stvopt.solvers.safety.first_plan import greedy_plan, quickest_plan
from stvopt.solvers.safety.incumbent import RiskIncumbent
from stvopt.solvers.safety.local_search import LocalSearch, width_for
from tests.safety.cases import feasible, safety_of
from tests.safety.features import enumerated_features
from tests.tiny import WAITING


@pytest.mark.parametrize("waiting", WAITING)
def test_it_gives_valid_plans_and_mostly_the_best(waiting):
    behind = mended = 0
    for instance, best in feasible(waiting)[::2] + [pair for pair in enumerated_features(waiting) if pair[1]]:
        expansion = expand(instance)
        graph, alone = risk_graph(expansion), safety_check(instance).alone()
        incumbent = RiskIncumbent(graph, quickest_plan(expansion, graph, Clock()), alone, Clock(), None)
        if incumbent.value < best * 0.99:
            graph = graph.within(math.inf)
            LocalSearch(graph, width_for(graph), incumbent, 0).improve(8, Clock())
            assert safety_of(instance, expansion.plan(incumbent.paths)) == pytest.approx(incumbent.value)
            assert incumbent.value <= best * (1 + 1e-12)
            behind, mended = behind + 1, mended + (incumbent.value > best * 0.99)
    assert behind >= 10
    assert mended >= 0.8 * behind


@pytest.mark.parametrize("waiting", WAITING)
def test_a_greedy_plan_is_valid_or_none(waiting):
    found = 0
    for instance, best in enumerated_features(waiting):
        expansion = expand(instance)
        if paths := greedy_plan(risk_graph(expansion), Clock(), math.inf):
            assert safety_of(instance, expansion.plan(paths)) <= best * (1 + 1e-12)
            found += 1
    assert found >= 10


@pytest.mark.parametrize("interrupted", [False, True])
def test_a_crowd_has_a_plan_though_sescape_does_not_end(monkeypatch, interrupted):
    def unfinished(instance, objective, clock):
        if interrupted:
            raise KeyboardInterrupt
        return solve_native(instance, objective, Clock(0))

    solve_native, office = safest.solve_native, stvopt.read("office")
    best = stvopt.flow(office, "safety").value
    monkeypatch.setattr(safest, "_CROWD", 0)
    monkeypatch.setattr(safest, "solve_native", unfinished)
    result = stvopt.flow(office, "safety")
    assert (result.stopped, result.proof) == ("interrupted" if interrupted else None, "certificate")
    assert safety_of(office, result.plan) == pytest.approx(result.value)
    assert result.value <= best * (1 + 1e-12) <= result.bound * (1 + 1e-11)
