"""Policy iteration in rationals, for cycles whose gain on one lap is below a double's last digit."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stvopt.network.attribute import Attribute
from stvopt.problems.routing import RoutingProblem, criteria_of
from stvopt.problems.routing_aims import Aim
from stvopt.results.policy import Choices
from stvopt.runtime.clock import Clock


class _Move(NamedTuple):
    """Its tail's label is at most ``price + stay * label[head]``, within one step."""

    tail: int
    head: int
    price: Fraction
    stay: Fraction


def rational_sweep(
    problem: RoutingProblem, aim: Aim, start: Choices, clock: Clock, first: int
) -> tuple[NDArray[np.object_], Choices]:
    """Labels as fractions, and their choices. From step ``first`` on, ``start`` must always arrive.

    Each step sees the labels of later ones rounded down to doubles. That keeps the fractions short, and the
    labels a lower bound.
    """
    exact, rounded = np.full((2, *problem.shape), Fraction(0), dtype=np.object_)
    choice, arrival, nodes = start.copy(), aim.arrival_until(problem.last), problem.nearer >= 0
    for step in range(problem.last, first - 1, -1):
        moves = {arc: _move(problem, aim, arc, step, rounded) for arc in problem.arcs.tolist()}
        chosen = {node: int(choice[node, step]) for node in np.flatnonzero(nodes).tolist()}
        changed = True
        while changed:
            clock.check()
            label, changed = _follow(moves, chosen, {problem.target: Fraction(arrival[step])}), False
            for arc, (tail, head, price, stay) in moves.items():
                if (offer := price + stay * label[head]) < label[tail]:
                    label[tail], changed = offer, changed or chosen[tail] != arc
                    chosen[tail] = arc
        choice[nodes, step] = list(chosen.values())
        for node, value in label.items():
            near = float(value)
            exact[node, step] = value
            rounded[node, step] = Fraction(math.nextafter(near, -math.inf) if near > value else near)
    return exact, choice


def _distribution(attribute: Attribute, arc: int, step: int) -> list[tuple[Fraction, Fraction]]:
    values, probs = ([Fraction(number) for number in column.tolist()] for column in attribute.at(arc, step))
    total = sum(probs)
    return [(value, prob / total) for value, prob in zip(values, probs, strict=True)]


def _move(problem: RoutingProblem, aim: Aim, arc: int, step: int, later: NDArray[np.object_]) -> _Move:
    instance, price, stay = problem.instance, Fraction(0), Fraction(0)
    head = int(instance.heads[arc])
    for name, weight in aim.weights.items():
        outcomes = _distribution(criteria_of(instance)[name], arc, step)
        price += Fraction(weight) * sum(value * prob for value, prob in outcomes)
    for time, prob in _distribution(instance.time, arc, step):
        if (end := min(step + math.floor(time), problem.last)) == step:
            stay += prob
        else:
            price += prob * later[head, end]
    return _Move(int(instance.tails[arc]), head, price, stay)


def _follow(
    moves: dict[int, _Move], chosen: dict[int, int], label: dict[int, Fraction]
) -> dict[int, Fraction]:
    """``label``, with the value of the choices added for every node. A cycle is a geometric series."""
    for node in chosen:
        trail: dict[int, _Move] = {}
        while node not in label and node not in trail:
            trail[node] = moves[chosen[node]]
            node = trail[node].head
        if node not in label:
            lap, stays = Fraction(0), Fraction(1)
            for move in list(trail.values())[list(trail).index(node) :]:
                lap, stays = lap + stays * move.price, stays * move.stay
            label[node] = lap / (1 - stays)
        for move in reversed(trail.values()):
            label[move.tail] = move.price + move.stay * label[move.head]
    return label
