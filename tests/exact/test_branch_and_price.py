"""The decomposition by groups and scenarios, and its check, against every plan of tiny instances."""

import itertools
import random

import numpy as np
import pytest

import stvopt
from stvopt.expansion.stochastic.groups import Branch, Multipliers, Part, patterns, splits_into_groups
from stvopt.expansion.stochastic.problem import stochastic_problem
from stvopt.expansion.stochastic.route_space import RouteSpace
from stvopt.methods.stochastic.branch_and_price import BranchAndPrice
from stvopt.methods.stochastic.direct import direct_plan
from stvopt.methods.stochastic.incumbent import Incumbent
from stvopt.proofs.bundles import BundleCheck
from stvopt.runtime.clock import Clock
from stvopt.solvers.exact.pricing import Pricing
from tests.bounds.plans import every_plan

CASES = 4


def narrow(seed):
    """Three units in one or two groups, on narrow arcs whose times swing, so that being blocked can pay."""
    rng, builder = random.Random(seed), stvopt.Builder(f"narrow-{seed}")

    def series(values, odds):
        draws = [rng.sample(values, 1 + (rng.random() < odds)) for _ in range(4)]
        return [
            (step, dict(zip(d, [0.3, 0.7] if d[1:] else [1], strict=True))) for step, d in enumerate(draws)
        ]

    for tail, head in ["sa", "at", *rng.sample(["st", "sa", "at"], 2)]:
        time = series([1, 2] if head == "a" else [1, 2, 5], 0.2)
        builder.add_arc(
            tail, head, time=time, capacity=series([0, 1, 1, 2], 0), criteria={"cost": series([0, 1, 6], 0)}
        )
    for _ in range(3):
        builder.add_supply(rng.choice("sssa"), 1, step=int(rng.random() < 0.3))
    return builder.add_sink("t").build(deadline=rng.randint(4, 6))


@pytest.fixture(scope="module")
def solved():
    """Problems, each with every plan and its value."""
    problems = (
        stochastic_problem(narrow(seed), ("total-time", "cost")[seed % 2]) for seed in itertools.count()
    )
    suited = (
        problem for problem in problems if splits_into_groups(problem) and problem.instance.time.is_random
    )
    return [
        (
            p,
            {
                plan: stvopt.evaluate(p.instance, plan, p.objective.name).value
                for plan in every_plan(p.instance)
            },
        )
        for p in itertools.islice(suited, CASES)
    ]


def test_the_tree_never_passes_the_optimum_and_mostly_proves_it(solved):
    proved = 0
    for problem, values in solved:
        incumbent = Incumbent(problem.instance, problem, Clock())
        incumbent.offer(direct_plan(problem))
        dues = np.random.default_rng(0).random((len(problem.units), *problem.time.first.shape))
        BranchAndPrice(incumbent, RouteSpace(problem), dues, Clock()).run()
        assert incumbent.bound_value <= min(values.values()) + 1e-9, problem.instance.name
        proved += incumbent.is_proved
    assert proved >= 0.7 * len(solved)


def test_any_multipliers_give_a_bound_on_the_plans_that_obey_a_branch(solved):
    rng = np.random.default_rng(1)
    for (problem, values), size in itertools.product(solved, (0.0, 0.03, 1.0)):
        instance, shape = problem.instance, (len(problem.units), *problem.time.first.shape)
        check = BundleCheck(instance, problem.deadline, "cost" if problem.priced else None)
        cell = tuple(np.argwhere(problem.time.end - problem.time.first > 1)[0].tolist())
        parts = [*Part(0).split(problem, cell), *map(Part, range(1, shape[0]))]
        arc = RouteSpace(problem).leaving[problem.sources[0]][0]
        tolls = {part[:2]: {(arc,): size * rng.normal()} if not part.group else {} for part in parts}
        cells = {(0, arc): size * rng.normal(size=(shape[0], len(patterns(problem.units.max()))))}
        standing = size * 0.1 * rng.normal(size=(*shape, 2))
        for units in range(problem.units[0] + 1):
            first = (*instance.supply[0][:2], instance.arcs[arc])
            obeying = (
                v
                for plan, v in values.items()
                if sum((r.source, r.release, r.arcs[0]) == first for r in plan) == units
            )
            bound = check.bound(standing, cells, tolls, [Branch(0, (arc,), units, units)])
            assert bound <= min(obeying, default=np.inf) + 1e-12, instance.name


def test_the_search_and_the_check_agree_on_free_cells(solved):
    for problem, _ in solved:
        pricing, groups = Pricing(RouteSpace(problem)), range(len(problem.units))
        pricing.charge(Multipliers(free := np.zeros((len(groups), *problem.time.first.shape, 2)), {}, {}))
        cost = sum(pricing.cheapest(Part(group), [], np.inf)[1].cost for group in groups)
        check = BundleCheck(problem.instance, problem.deadline, "cost" if problem.priced else None)
        assert check.bound(free, {}, {(g, ()): {} for g in groups}, []) == pytest.approx(
            problem.value(cost), abs=1e-9
        )
        with pytest.raises(ValueError, match="do not divide"):
            check.bound(free, {}, {}, [])


def test_an_instance_of_the_dissertation_is_proved(monkeypatch):
    monkeypatch.setattr("stvopt.methods.stochastic.extensive._SECONDS_FOR_A_START", 0.2)
    result = stvopt.flow(stvopt.instances.noisy(25, 60, seed=6), "total-time", method="exact")
    assert (result.status, result.value, result.proof) == ("optimal", pytest.approx(384), "certificate")
