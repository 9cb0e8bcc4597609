import math

import numpy as np
import pytest
from scipy import stats

from stvopt import Builder, InputError, from_samples, from_scipy
from stvopt.network.rounding import rounded

pytestmark = pytest.mark.filterwarnings("error")


def mean(distribution):
    assert sum(distribution.values()) == pytest.approx(1)
    return sum(value * prob for value, prob in distribution.items())


def test_samples():
    assert from_samples([3, 1, 3, 3]) == {1: 0.25, 3: 0.75}
    assert from_samples(iter([1, 2, 6]), points=2) == pytest.approx({1.33333333333: 0.5, 4.66666666667: 0.5})
    assert from_samples([2.25], whole=True) == {2: 0.75, 3: 0.25}


@pytest.mark.parametrize(
    "options", [{}, {"points": 1}, {"points": 4}, {"whole": True}, {"points": 3, "whole": True}]
)
def test_the_mean_is_kept(options):
    samples = np.random.default_rng(0).lognormal(1, 1, 200)
    made = {samples.mean(): from_samples(samples, **options)}
    for source in (
        stats.gamma(3, scale=2),
        stats.pareto(1.5),
        stats.norm(10, 2),
        stats.poisson(4),
        stats.binom(5, 0.3),
    ):
        made[source.mean()] = from_scipy(source, **options)
    for expected, distribution in made.items():
        assert mean(distribution) == pytest.approx(expected)
        if options.get("whole"):
            assert all(value.is_integer() for value in distribution)
        else:
            assert len(distribution) <= options.get("points", math.inf)


def test_scipy_distributions_of_every_kind():
    assert list(from_scipy(stats.uniform(0, 8), points=4)) == pytest.approx([1, 3, 5, 7])
    assert list(from_scipy(stats.expon(), points=2)) == pytest.approx([1 - math.log(2), 1 + math.log(2)])
    assert from_scipy(stats.binom(2, 0.5, loc=1)) == pytest.approx({1: 0.25, 2: 0.5, 3: 0.25})
    assert from_scipy(stats.rv_discrete(values=([0.5, 7], [0.25, 0.75]))) == {0.5: 0.25, 7: 0.75}
    if hasattr(stats, "Uniform"):
        assert list(from_scipy(stats.Uniform(a=0, b=4), points=2)) == pytest.approx([1, 3])


@pytest.mark.parametrize(
    ("make", "source", "fault"),
    [
        (from_samples, [], "one number or more"),
        (from_samples, [1, math.nan], "sample 2 is nan"),
        (from_samples, [-1], "0 or more"),
        (from_samples, ["slow"], "list of numbers"),
        (from_scipy, stats.norm(2, 1), "negative with probability 0.0228"),
        (from_scipy, stats.pareto(1), "mean is inf"),
        (from_scipy, stats.gamma, "all its parameters"),
        (from_scipy, stats.randint(0, 10**9), "over 1,000,000 values"),
        (from_scipy, [1, 2], "not one scipy.stats distribution"),
    ],
)
def test_bad_sources(make, source, fault):
    with pytest.raises(InputError, match=fault):
        make(source)


def test_rounding_an_attribute_equals_rounding_each_period_alone():
    rng = np.random.default_rng(1)
    drawn = [rng.integers(0, 20, rng.integers(1, 7)) / 4 for _ in range(200)]
    time = Builder().add_arc("A", "B", list(enumerate(map(from_samples, drawn)))).build().time
    for samples, (_, values, probs) in zip(drawn, rounded(time, "mean", least=0).periods(0), strict=True):
        expected = from_samples(samples, whole=True)
        assert (values, probs) == (tuple(expected), pytest.approx(tuple(expected.values())))
