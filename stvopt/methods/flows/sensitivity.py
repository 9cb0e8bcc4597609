"""``sensitivity``: what widening or closing each arc does to the optimum."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stvopt.methods.flow import flow
from stvopt.network.instance import Instance
from stvopt.problems.objectives import TOTAL_TIME, Measure, is_maximised, objective_of
from stvopt.problems.requirements import Family, family_of, require_flow
from stvopt.results.flow_result import FlowResult
from stvopt.results.sensitivity_result import ArcEffect, Sensitivity
from stvopt.runtime.clock import Clock, OnProgress, OutOfTime, Progress
from stvopt.runtime.errors import SizeLimitError, SolverError
from stvopt.runtime.stops import INTERRUPTED, TIME_LIMIT
from stvopt.solvers.flows.changes import ArcChange, arc_changes, changed

SECONDS = 60.0
_ROUNDING = 1e-13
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
    >>> door = stvopt.Builder().add_arc("in", "out", 1, 1).add_supply("in", 6).add_sink("out")
    >>> stvopt.sensitivity(door.build(waiting="source"), "makespan").arcs
    (ArcEffect(arc='in-out', gain=3.0, loss=None, solved=True),)
    """
    require_flow(instance, objective)
    clock = Clock(SECONDS if time_limit is None else time_limit)
    best = flow(instance, objective, time_limit=clock.remaining / 2)
    result = Sensitivity(objective=objective, value=None, step_seconds=instance.step_seconds)
    if best.status != "optimal":
        reason = best.summary()["reason"] if best.status == "infeasible" else _NO_OPTIMUM
        return replace(result, stopped=best.stopped, reason=reason, seconds=clock.elapsed)
    changes = arc_changes if _is_linear(instance, objective) else _by_solving_again
    gains, losses, stopped = dict[int, float | None](), dict[int, float | None](), TIME_LIMIT
    try:
        for count, (arc, closed, value) in enumerate(changes(instance, best, clock), 1):
            (losses if closed else gains)[arc] = _distance(best, value)
            if progress is not None:
                progress(Progress(clock.elapsed, fraction=count / (2 * len(instance.arcs))))
    except OutOfTime:
        pass
    except KeyboardInterrupt:
        stopped = INTERRUPTED
    # With queues, a wider arc can do harm, and a closed one can help.
    sign = -1 if is_maximised(objective) else 1
    rows = [
        ArcEffect(
            name,
            _signed(gains.get(arc), -sign),
            _signed(losses.get(arc), sign),
            arc in gains and arc in losses,
        )
        for arc, name in enumerate(instance.arcs)
    ]
    rows.sort(
        key=lambda row: (row.gain is None, -(row.gain or 0), -(np.inf if row.loss is None else row.loss))
    )
    unfinished = None if all(row.solved for row in rows) else stopped
    return replace(result, value=best.value, arcs=tuple(rows), stopped=unfinished, seconds=clock.elapsed)


def quick_gains(instance: Instance, objective: str, clock: Clock) -> dict[str, float]:
    """Each arc's gain from widening, where that takes no search and the time allows; otherwise none."""
    with suppress(OutOfTime, SizeLimitError, SolverError):
        if (
            _is_linear(instance, objective)
            and (best := flow(instance, objective, time_limit=clock.remaining)).status == "optimal"
        ):
            changes = arc_changes(instance, best, clock, closings=False)
            return {instance.arcs[arc]: abs(_distance(best, value) or 0.0) for arc, _, value in changes}
    return {}


def _is_linear(instance: Instance, name: str) -> bool:
    objective = objective_of(instance, name)
    return family_of(instance, objective) is Family.LINEAR and objective.measure is not Measure.SAFE


def _distance(best: FlowResult, value: float | None) -> float | None:
    if value is None or best.value is None:
        return None
    return 0.0 if math.isclose(value, best.value, rel_tol=_ROUNDING) else value - best.value


def _signed(distance: float | None, sign: int) -> float | None:
    return distance and sign * distance


def _by_solving_again(instance: Instance, best: FlowResult, clock: Clock) -> Iterator[ArcChange]:
    """The changes whose optimum is proved. The arcs that the plan uses come first, as they matter most."""
    used = {instance.arc_indices[arc] for route in best.routes for arc in route.arcs}
    arcs = np.arange(len(instance.arcs))
    for number, arc in enumerate(sorted(arcs.tolist(), key=lambda arc: arc not in used)):
        for closed in (False, True):
            clock.check()
            seconds = clock.remaining * min(0.5, 2 / (len(arcs) - number))
            result = flow(changed(instance, arcs == arc, closed), best.objective, time_limit=seconds)
            if result.stopped == INTERRUPTED:
                raise KeyboardInterrupt
            if result.status in ("optimal", "infeasible"):
                yield ArcChange(arc, closed, result.value)
