"""The best policy under a penalty on the step of arrival, which is known only where it has been read."""

from collections.abc import Mapping

import numpy as np

from stvopt.evaluation.policies.chain import ARRIVED
from stvopt.evaluation.policies.evaluate import chain_on_the_clock
from stvopt.problems.routing import RoutingProblem
from stvopt.problems.routing_aims import Aim, Penalty, penalties
from stvopt.results.labels import policy_of
from stvopt.results.policy import Choices
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import SizeLimitError
from stvopt.solvers.routing.arrival_sweep import chance_of_overrun
from stvopt.solvers.routing.certified import Certified, optimum

# Beyond the steps that are solved, a penalty is read for as long as a route can last, within these limits.
_LEAST_AHEAD, _MOST_AHEAD = 2000, 200_000


def with_penalty(
    problem: RoutingProblem, weights: Mapping[str, float], penalty: Penalty, clock: Clock
) -> tuple[RoutingProblem, Certified]:
    """Double the steps until no trip that is asked about outlasts them, or the penalty stays constant.

    A later arrival is charged the least of the later penalties, so the labels are a bound, and are exact for
    the trips that end before. The others' labels become NaN.
    """
    last, longest, table = 2 * max(problem.last, problem.step or 0) + 32, _longest(problem), np.empty(0)
    while True:
        try:
            longer = problem.until(last)
        except SizeLimitError as error:
            raise SizeLimitError(
                f"the best trips may last beyond step {last // 2:,}, where the penalty still changes. "
                f"Make it constant from some step on, or give time a weight. {error}"
            ) from None
        end = 2 * last + int(np.clip(longest, _LEAST_AHEAD, _MOST_AHEAD))
        table = np.append(table, penalties(penalty, range(len(table), end)))
        best = optimum(longer, Aim(weights, np.append(table[:last], table[last:].min())), clock)
        if (is_flat := not np.ptp(table[last:])) and last + longest < end:
            return longer, best
        unsettled, asked = chance_of_overrun(longer, best.choice, clock) > 0, longer.asked_cells()
        if is_flat and (_late_penalties(longer, best.choice, penalty) == table[last]).all():
            unsettled &= ~asked
        if not unsettled[asked].any():
            return longer, best._replace(value=np.where(unsettled, np.nan, best.value))
        last *= 2


def _longest(problem: RoutingProblem) -> float:
    """No trip lasts longer past the last step: it ends one arc, and then leaves no node twice."""
    time, slowest = problem.instance.time, np.zeros(problem.shape[0])
    by_arc = np.maximum.reduceat(time.values, time.period_ptr[time.arc_ptr[:-1]])
    np.maximum.at(slowest, problem.instance.tails[problem.arcs], by_arc[problem.arcs])
    return float(slowest.sum() + slowest.max())


def _late_penalties(problem: RoutingProblem, choice: Choices, penalty: Penalty) -> Floats:
    """Of each step from the last on in which a trip that is asked about can end."""
    nodes, steps = problem.asked_cells().nonzero()
    chain = chain_on_the_clock(problem.instance, policy_of(problem, choice), problem.target, nodes, steps)
    ends = np.unique(chain.step[chain.arc == ARRIVED])
    return penalties(penalty, ends[ends >= problem.last].tolist())
