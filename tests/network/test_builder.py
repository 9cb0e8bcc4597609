import math
import pickle

import numpy as np
import pytest
from scipy import stats

from stvopt import Builder, InputError, InputWarning, Period


def time_of(attribute):
    return Builder().add_arc("A", "B", attribute).build().time.periods(0)


@pytest.mark.parametrize(
    "periods",
    [
        [(0, {1: 0.25, 2: 0.75}), (3, 4)],
        [(0, {2: 0.75, 7: 0, 1: 0.25}), (np.int64(3), np.float32(4))],
        [Period(0, (1, 2, 2), (0.25, 0.5, 0.25)), Period(3, (4,), (1,))],
        [
            {"start": 0, "values": np.array([1, 2]), "probs": np.array([0.25, 0.75])},
            {"start": 3.0, "values": [4]},
        ],
        [(0, stats.bernoulli(0.75, loc=1)), (3, 4)],
    ],
)
def test_every_way_to_give_periods_makes_the_same_tables(periods):
    first, second = time_of(periods)
    assert (first.start, first.values, second) == (0, (1, 2), (3, (4,), (1,)))
    assert first.probs == pytest.approx((0.25, 0.75))


def test_defaults():
    builder = Builder().add_arc(1, 2.0, [(0, 1), (5, 2)]).add_arc(1, 2, 1).add_arc("1", "2", 1)
    instance = builder.add_supply(1, 2).add_supply("1", 3).add_supply(2, 0).add_sink(2).add_sink(2).build()
    assert (instance.nodes, instance.arcs) == (("1", "2"), ("1-2", "1-2#2", "1-2#3"))
    assert (instance.supply, instance.sinks) == ((("1", 0, 5),), ("2",))
    assert (instance.horizon, instance.deadline, instance.waiting) == (6, None, "none")
    assert instance.capacity.values.tolist() == [math.inf] * 3


def test_rounded_probabilities_are_rescaled_and_wrong_ones_refused():
    assert time_of({1: 0.333, 2: 0.333, 3: 0.333})[0].probs == pytest.approx([1 / 3] * 3, abs=1e-15)
    for probs in ((0.33, 0.33, 0.33), (0.333, 0.333, 0.3), (0.5, 0.5, 0.002)):
        with pytest.raises(InputError, match="arc 'A-B', time at step 0: the probabilities sum to"):
            time_of(dict(zip((1, 2, 3), probs, strict=True)))


def test_a_criterion_that_some_arcs_lack_counts_as_zero_with_a_warning():
    builder = Builder().add_arc("A", "B", 1).add_arc("B", "C", 1, criteria={"cost": 3})
    with pytest.warns(InputWarning, match="'cost' is missing on 1 arc") as caught:
        assert builder.build().criteria["cost"].values.tolist() == [0, 3]
    assert caught[0].filename == __file__


def test_a_refused_arc_leaves_the_builder_as_it_was():
    builder = Builder().add_arc("A", "B", 1)
    before = builder.build()
    with pytest.raises(InputError):
        builder.add_arc("B", "C", 1, criteria={"cost": 1, "risk": "high"})
    assert builder.build() == before


def test_an_instance_is_immutable_and_apart_from_its_inputs():
    values = [1.0, 2.0]
    builder = Builder().add_arc("A", "B", [{"start": 0, "values": values, "probs": [0.5, 0.5]}])
    values[0] = 9.0
    instance = builder.build()
    builder.add_arc("B", "C", 1)
    assert (instance.arcs, instance.time.values.tolist()) == (("A-B",), [1, 2])
    with pytest.raises(ValueError, match="read-only"):
        instance.time.values[0] = 5
    assert pickle.loads(pickle.dumps(instance)) == instance


@pytest.mark.parametrize(
    ("build", "fault"),
    [
        (lambda b: b, "no arcs"),
        (lambda b: b.add_arc("A", "", 1), "to is ''"),
        (lambda b: b.add_arc("A", "B", []), "no periods"),
        (lambda b: b.add_arc("A", "B", [1, 2]), "1 is no period"),
        (lambda b: b.add_arc("A", "B", None), "give a number"),
        (lambda b: b.add_arc("A", "B", {}), "at least one value"),
        (lambda b: b.add_arc("A", "B", stats.norm(0, 1)), "arc 'A-B', time at step 0.*negative"),
        (lambda b: b.add_arc("A", "B", 1, criteria={"safety": 1}), "cannot be called 'safety'"),
        (lambda b: b.add_arc("A", "B", 1, criteria=[1]), "give names"),
        (lambda b: b.add_node("A", x=1), "two finite coordinates"),
        (lambda b: b.add_node("A", through="no"), "true or false"),
        (lambda b: b.add_arc("A", "B", 1).add_supply("A", -1), "whole number"),
    ],
)
def test_bad_calls(build, fault):
    with pytest.raises(InputError, match=fault):
        build(Builder()).build()
