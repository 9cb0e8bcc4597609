import math
import random

import pytest

from stvopt import Builder, InputError
from stvopt.network.durations import as_seconds, as_steps, clock_time


def test_arcs_and_values_by_id():
    builder = Builder().add_arc(1, 2, [(0, 2), (5, {1: 0.5, 4: 0.5})], {2.2: 0.5, 2.9: 0.5}, id=7)
    network = builder.add_arc(1, 2, 0).add_arc(2, 3, 1).build()
    assert (network.arcs_from(1), network.arcs_into(1), network.ends(7)) == (("7", "1-2"), (), ("1", "2"))
    assert (network.time_at(7, 4), network.time_at(7, 10**9)) == (2, 2.5)
    assert (network.distribution("capacity", 7), network.capacity_at("1-2")) == ({2: 1}, math.inf)
    for ask, fault in [
        (lambda: network.arcs_from("9"), "unknown node '9'"),
        (lambda: network.time_at(7, -1), "the step is -1"),
        (lambda: network.criterion_at("cost", 7), "unknown attribute 'cost'"),
    ]:
        with pytest.raises(InputError, match=fault):
            ask()


def test_a_rate_admits_the_same_units_by_id_as_in_the_arrays():
    rng = random.Random(0)
    for _ in range(20):
        above, below = rng.randint(0, 200), rng.choice([3, 7, 60, 100])
        network = Builder().add_arc("A", "B", 1, rate=above / below).build(deadline=70)
        expected = [(step + 1) * above // below - step * above // below for step in range(71)]
        assert [network.capacity_at("A-B", step) for step in range(71)] == expected
        assert [network.capacity.at(0, step)[0][0] for step in range(71)] == expected


def test_an_arc_has_a_capacity_or_a_rate():
    with pytest.raises(InputError, match="both a capacity and a rate"):
        Builder().add_arc("A", "B", 1, 2, rate=2)


def test_durations():
    assert [as_steps(text, 0.1, "it") for text in ("0.3s", "1min 2s", "12", 12)] == [3, 620, 12, 12]
    assert [as_seconds(text, "it") for text in ("2.5", "1h30min", "1 MIN")] == [2.5, 5400, 60]
    assert [clock_time(steps, 2) for steps in (52, 163, 3750)] == ["104 s", "5 min 26 s", "2 h 5 min"]
    for text in ("3 weeks", "-1s", "2.5", "nan", ""):
        with pytest.raises(InputError, match="it is"):
            as_steps(text, 1, "it")
