import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import stvopt
from stvopt import InputError, SizeLimitError, instances

SMALL = {
    "routing": {"n": 9, "steps": 4, "outcomes": 3, "criteria": 2},
    "flow": {"n": 9, "steps": 8},
    "noisy": {"n": 9, "steps": 12},
    "tiny_escape": {},
    "grid_escape": {"side": 3},
    "office": {},
}


@pytest.mark.parametrize("family", SMALL)
def test_a_seed_repeats_and_another_differs(family):
    first, again, other = (stvopt.generate(family, seed=seed, **SMALL[family]) for seed in (1, 1, 2))
    assert first == again
    assert first != other.replace(name=first.name)


@pytest.mark.parametrize(("nodes", "arcs"), [(2, 2), (4, 12), (50, 200)])
def test_topology_is_strongly_connected_with_mean_degree_four(nodes, arcs):
    instance = instances.flow(nodes, 4)
    graph = coo_array((np.ones(arcs), (instance.tails, instance.heads)), shape=(nodes, nodes))
    assert connected_components(graph, connection="strong")[0] == 1
    assert (instance.tails != instance.heads).all()


def test_flow_has_the_stated_distributions():
    instance = instances.flow(100, 60)
    assert (len(instance.supply), instance.total_units, instance.deadline) == (15, 75, 110)
    assert np.bincount(instance.time.values.astype(int))[1:] / 24000 == pytest.approx(
        [1 / 15] * 15, abs=0.006
    )
    capacity = instance.capacity
    counts = np.diff(capacity.period_ptr)
    assert (counts == 3).mean() == pytest.approx(19 * 18 / 400, abs=0.01)
    assert set(capacity.values) == set(range(1, 21))
    shares = capacity.probs[capacity.period_ptr[:-1][counts == 3, None] + np.arange(3)]
    assert shares.mean(axis=0) == pytest.approx([1 / 3] * 3, abs=0.01)
    assert (shares.min(), shares.max()) == (0.01, 0.98)


def test_routing_values_rise_and_fall():
    values = instances.routing(100, 11, 1, 2).criteria["c1"].values.reshape(-1, 11)
    assert values.max(axis=0).tolist() == [5, 6, 7, 8, 9, 10, 9, 8, 7, 6, 5]
    assert values.min() == 1
    tenths = instances.routing(100, 11, 2, 1, fractional=True).time.values
    assert tenths.min() == 0
    assert (tenths == tenths.round(1)).all()


def test_noisy_has_27_states_or_is_random_everywhere():
    instance = instances.noisy(25, 60, seed=3)
    assert np.diff(instance.time.period_ptr).prod() == 27
    assert (instance.total_units, instance.capacity.is_random) == (45, False)
    assert (np.diff(instances.noisy(9, 12, everywhere=True).time.period_ptr) == 3).all()


def test_grid_escape_has_two_exits_that_nobody_leaves():
    instance = instances.grid_escape(6, rooms=6)
    assert (instance.sinks, instance.total_units, instance.deadline) == (("0.0", "5.5"), 36, 18)
    assert len(instance.arcs) == 4 * 6 * 5 - 4
    _, (blocked, narrowed, _) = instance.capacity.at(0, 0)
    assert narrowed == pytest.approx(2 * blocked)


def test_the_bundled_office_is_the_generators_default():
    assert instances.load("office") == instances.office()


def test_every_bundled_name_loads():
    assert len(instances.names()) == 9
    assert all(stvopt.read(name).name == name for name in instances.names())


@pytest.mark.parametrize(
    ("family", "parameters", "message"),
    [
        ("grid", {}, "unknown family"),
        ("grid_escape", {}, "needs side"),
        ("grid_escape", {"sides": 3}, "Did you mean 'side'"),
        ("grid_escape", {"side": 2}, "rooms is 4; give 1 to 2"),
        ("flow", {"n": 1, "steps": 5}, "2 or more"),
        ("flow", {"n": 5, "steps": 2.5}, "whole number"),
    ],
)
def test_bad_parameters(family, parameters, message):
    with pytest.raises(InputError, match=message):
        stvopt.generate(family, **parameters)


def test_a_huge_instance_is_refused_before_it_is_made():
    with pytest.raises(SizeLimitError):
        instances.flow(10**9, 10**6)
