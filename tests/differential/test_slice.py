"""A seeded slice of ``python -m benchmarks.differential``, and tests of the tester itself."""

from dataclasses import replace

import pytest

import stvopt
from tests.differential import judging, kinds, least_cost


@pytest.mark.parametrize("pair", kinds.SHARES, ids=" ".join)
def test_no_value_status_or_bound_is_wrong(pair):
    for seed in range(1 + int(kinds.SHARES[pair]) // 10):
        outcome = kinds.run(seed, [pair])
        assert not outcome.faults, outcome


def test_the_two_oracles_for_fixed_networks_agree():
    for seed in range(40):
        case = kinds.drawn("enumerated", seed)
        assert least_cost.optimum(case.network, case.objective, judging.LATEST) == case.best


@pytest.mark.parametrize(
    ("lie", "kind"),
    [
        (lambda result: {"bound": result.bound * (1 + 1e-8)}, "bound"),
        (lambda result: {"value": result.value * (1 - 1e-8)}, "value"),
        (lambda result: {"status": "infeasible"}, "status"),
        (lambda result: {"plan": stvopt.Plan(result.routes[1:])}, "value"),
        (lambda result: {"proof": None}, "proof"),
        (lambda result: {"_witness": None}, "certificate"),
    ],
)
def test_the_judge_notices_a_lie(lie, kind):
    case = next(case for seed in range(20) if (case := kinds.drawn("dear-arc", seed)).best)
    instance = stvopt.from_dict(case.network.document)
    result = stvopt.flow(instance, case.objective)
    assert not list(judging.result_faults(case, instance, result, True))
    faults = judging.result_faults(case, instance, replace(result, **lie(result)), True)
    assert kind in [fault.partition(":")[0] for fault in faults]
