import pytest

import stvopt
from stvopt.evaluation.plans.playback import play
from tests.evaluation.scenarios import random_plan
from tests.tiny import WAITING, tiny_flow


@pytest.mark.parametrize("waiting", WAITING)
def test_playback_agrees_with_evaluation_when_nothing_is_random(waiting):
    queues = 0
    for seed in range(40):
        instance = tiny_flow(seed, waiting, random_capacity=False, deadline=7, units=6)
        if plan := random_plan(instance, seed):
            queued, lost = (play(instance, plan, objective) for objective in ("total-time", "expected-flow"))
            late = instance.deadline + 1
            total = sum(late - step for _, step, units in instance.supply for _ in range(units))
            total -= sum(span.units * max(0, late - span.end) for span in queued.arrivals)
            assert total == stvopt.evaluate(instance, plan, "total-time").value
            assert (
                dict([(0, 0), *lost.safe_by()]).popitem()[1]
                == stvopt.evaluate(instance, plan, "expected-flow").value
            )
            queues += bool(queued.waits)
    assert queues > 10
