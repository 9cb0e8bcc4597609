"""The methods that give one policy for all cells: ALEDS, ELB, APPS, the LP and arriving on time."""

from typing import TYPE_CHECKING

import numpy as np

from stvopt.methods.routing.found import Found
from stvopt.methods.routing.penalty import with_penalty
from stvopt.problems.routing import RoutingProblem
from stvopt.problems.routing_aims import Aim
from stvopt.results.labels import Label, LaneTable
from stvopt.results.proofs import CERTIFICATE
from stvopt.runtime.arrays import Floats
from stvopt.runtime.clock import Clock, OnProgress, start_up
from stvopt.runtime.stops import NUMBER_RANGE
from stvopt.solvers.routing.certified import Certified, certified, optimum, witness_for
from stvopt.solvers.routing.scan_list import scan_list
from stvopt.solvers.routing.sweep import criterion_means, sweep

if TYPE_CHECKING:
    from stvopt.methods.routing.request import Request


def least(problem: RoutingProblem, request: "Request", clock: Clock, _: OnProgress | None) -> Found:
    return _lanes(problem, request, clock, keep_means=False)


def least_with_means(
    problem: RoutingProblem, request: "Request", clock: Clock, _: OnProgress | None
) -> Found:
    return _lanes(problem, request, clock, keep_means=True)


def on_time(problem: RoutingProblem, request: "Request", clock: Clock, _: OnProgress | None) -> Found:
    value, choice, witness = optimum(problem, Aim.on_time(request.by or 0), clock)
    return _found(problem, [Certified(np.minimum(np.abs(value), 1), choice, witness)], worth="chance")


def telling_label(problem: RoutingProblem, chances: LaneTable) -> Label | None:
    """The label whose trip is most exposed to rounding: the longest of the first step that may be in time."""
    if problem.instance.unrounded is None and not (problem.instance.time.values % 1).any():
        return None
    nodes, first = problem.asked_nodes, problem.first
    own, times = (
        chances.value[0][nodes, first],
        criterion_means(problem, chances.choice[0], first)[nodes, first, 0],
    )
    return chances.at(
        problem, int(nodes[np.where(own >= own.max() / 2, times, -1).argmax()]), problem.step or 0
    )[0]


def by_lp(problem: RoutingProblem, request: "Request", clock: Clock, progress: OnProgress | None) -> Found:
    """HiGHS only proposes a policy. Its labels are computed from it, and checked like any others."""
    with start_up:
        from stvopt.methods.routing.exact import lp_policy

    aim, fault = Aim.weighted(request.weights), "HiGHS gave no policy"
    if (choice := lp_policy(problem, request.weights, clock, progress)) is not None:
        means, fault = criterion_means(problem, choice), "HiGHS's policy failed the check"
        means[~problem.needed_cells()] = 0
        value = means @ aim.mix(problem.instance) if np.isfinite(means).all() else None
        if value is not None and (witness := witness_for(problem, aim, value, choice, clock)):
            return _found(problem, [Certified(value, choice, witness)])
    found = _found(problem, [optimum(problem, aim, clock)])
    return found._replace(note=f"{fault}, so these labels are ALEDS's.")


def _lanes(problem: RoutingProblem, request: "Request", clock: Clock, keep_means: bool) -> Found:
    means = None
    if request.penalty is not None:
        problem, best = with_penalty(problem, request.weights, request.penalty, clock)
        lanes = [best]
    else:
        aims = [Aim.weighted({name: 1.0}) for name in request.criteria] or [Aim.weighted(request.weights)]
        mix = np.array([aim.mix(problem.instance) for aim in aims])
        if request.order == "sweep":
            value, choice = sweep(problem, mix, clock)
        else:
            value, choice = scan_list(problem, mix, keep_means, clock)
        lanes = [
            certified(problem, aim, value[:, :, k], choice[:, :, k], clock) for k, aim in enumerate(aims)
        ]
        # The scan list's means hold only if the check left its labels as they were.
        if value.shape[2] > len(aims) and np.shares_memory(lanes[0].value, value):
            means = value[:, :, 1:]
    if keep_means and means is None:
        means = criterion_means(problem, lanes[0].choice)
    return _found(problem, lanes, request.criteria, means)


def _found(
    problem: RoutingProblem,
    lanes: list[Certified],
    criteria: tuple[str, ...] = (),
    means: Floats | None = None,
    worth: str = "disutility",
) -> Found:
    values, choices, witnesses = zip(*lanes, strict=True)
    table = LaneTable(values, choices, criteria, means, worth)
    if None in witnesses:
        return Found(table, stopped=NUMBER_RANGE, last=problem.last)
    return Found(table, CERTIFICATE, witnesses=witnesses, last=problem.last)
