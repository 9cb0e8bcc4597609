"""``sensitivity``: what widening or closing each arc does to the optimum."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stvopt.methods.flow import flow
from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.problems.objectives import TOTAL_TIME, is_maximised
from stvopt.problems.requirements import require_flow
from stvopt.results.flow_result import FlowResult
from stvopt.results.gaps import meets
from stvopt.results.sensitivity_result import ArcEffect, Sensitivity
from stvopt.runtime.arrays import owners
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, Progress
from stvopt.runtime.stops import INTERRUPTED, TIME_LIMIT

SECONDS = 60.0
_NO_OPTIMUM = (
    "the optimum was not proved in time, so no change in it can be stated; give a longer --time-limit."
)


def sensitivity(
    instance: Instance,
    objective: str = TOTAL_TIME,
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Sensitivity:
    """What the optimum gains from one more unit a step on each arc, and loses if the arc is closed.

    Parameters
    ----------
    instance
        The network, with its supply and sinks.
    objective
        The name of an objective, or of one of the instance's criteria. A linear flow is solved again from
        its optimum, which is quick. Safety and random networks are solved afresh for each change.
    time_limit
        In seconds, 60 by default. Arcs that are not solved by then are marked so.
    progress
        Called with a `Progress` as the work goes on.

    Returns
    -------
    Sensitivity
        The optimal ``value``, and an `ArcEffect` for each of the ``arcs``, the largest gain first.

    Examples
    --------
    >>> stvopt.sensitivity(stvopt.read("min-cost"), "cost").arcs[0]
    ArcEffect(arc='X')
    """
    require_flow(instance, objective)
    clock = Clock(SECONDS if time_limit is None else time_limit)
    best = flow(instance, objective, time_limit=clock.remaining / 2)
    result = Sensitivity(objective=objective, value=None, step_seconds=instance.step_seconds)
    if best.status != "optimal":
        reason = best.summary()["reason"] if best.status == "infeasible" else _NO_OPTIMUM
        return replace(result, stopped=best.stopped, reason=reason, seconds=clock.elapsed)
    found, stopped = {arc: ArcEffect(arc, None, None, solved=False) for arc in instance.arcs}, TIME_LIMIT
    try:
        for count, effect in enumerate(_by_solving_again(instance, best, clock), 1):
            found[effect.arc] = effect
            if progress is not None:
                progress(Progress(clock.elapsed, stage="Solving again", fraction=count / len(found)))
    except OutOfTime:
        pass
    except KeyboardInterrupt:
        stopped = INTERRUPTED
    rows = sorted(
        found.values(),
        key=lambda row: (not row.solved, -(row.gain or 0), -(np.inf if row.loss is None else row.loss)),
    )
    unfinished = None if rows[-1].solved else stopped
    return replace(result, value=best.value, arcs=tuple(rows), stopped=unfinished, seconds=clock.elapsed)


def quick_gains(instance: Instance, objective: str, clock: Clock) -> dict[str, float]:
    return {}


def _by_solving_again(instance: Instance, best: FlowResult, clock: Clock) -> Iterator[ArcEffect]:
    """The arcs that the optimal plan uses come first, since the others seldom matter."""
    used = {arc for route in best.routes for arc in route.arcs}

    def change(arc: str, closed: bool, share: float) -> FlowResult:
        clock.check()
        result = flow(_changed(instance, arc, closed), best.objective, time_limit=share * clock.remaining)
        if result.stopped == INTERRUPTED:
            raise KeyboardInterrupt
        return result

    def distance(result: FlowResult) -> float | None:
        if result.value is None or best.value is None:
            return None
        return 0.0 if meets(result.value, best.value) else result.value - best.value

    sign = -1 if is_maximised(best.objective) else 1
    for number, arc in enumerate(sorted(instance.arcs, key=lambda arc: arc not in used)):
        share = min(0.5, 2 / (len(instance.arcs) - number))
        wider, closed = change(arc, False, share), change(arc, True, share)
        if wider.status == "optimal" and closed.status in ("optimal", "infeasible"):
            gain, loss = distance(wider), distance(closed)
            yield ArcEffect(arc, gain and -sign * gain, loss and sign * loss)


def _changed(instance: Instance, arc: str, closed: bool) -> Instance:
    stated = instance.rates or instance.capacity
    own = owners(stated.arc_ptr)[owners(stated.period_ptr)] == instance.arc_indices[arc]
    values = np.where(own, 0.0 if closed else stated.values + 1, stated.values)
    return instance.replace(
        capacity=Attribute(*stated.arrays[:3], values, stated.probs), rated=instance.rated
    )
