"""Awkward little networks, and their answers by brute force. Nothing here uses the product's algorithms."""

import itertools
import math
import random

import numpy as np
import pytest

from stvopt import Builder

WHOLE = (1, 2, 3)
SHORT = (0, 0, 0.3, 0.7, 1, 1.5, 2)
# Most of these networks are meant to have short arcs.
quiet = pytest.mark.filterwarnings("ignore:.*(shorter than a step|rounded to steps|Rounding to steps)")


def tiny_routing(seed, times=SHORT, *, nodes=5, extra_arcs=5, steps=3, criteria=2, outcomes=3, acyclic=False):
    """Cycles, loops, parallel arcs, free arcs, closed nodes and a dead end. The target is node 0."""
    rng = random.Random(seed)

    def periods(values, most):
        listed = []
        for start in [0, *sorted(rng.sample(range(1, steps), rng.randrange(steps)))]:
            drawn = sorted(set(rng.sample(values, rng.randint(1, most))))
            cuts = [0, *sorted(rng.sample(range(1, 10), len(drawn) - 1)), 10]
            listed.append(
                (start, {v: (b - a) / 10 for v, (a, b) in zip(drawn, itertools.pairwise(cuts), strict=True)})
            )
        return listed

    builder = Builder(f"tiny-routing-{seed}")
    for node in range(nodes):
        builder.add_node(node, through=rng.random() > 0.12)
    ends = [(node, rng.randrange(max(0, node - 2), node)) for node in range(1, nodes)]
    for _ in range(extra_arcs):
        tail = rng.randrange(1, nodes)
        ends.append((tail, rng.randrange(tail if acyclic else nodes)))
    for tail, head in [*ends, (rng.randrange(nodes), "dead end")]:
        free = rng.random() < 0.2
        costs = {f"c{k}": 0 if free else periods((0, 0.1, 0.2, 0.3, 1, 4, 9), 2) for k in range(1, criteria)}
        builder.add_arc(tail, head, periods(times, outcomes), criteria=costs)
    return builder.add_sink(0).build(horizon=steps)


def network(*arcs, **options):
    """Arcs are (tail, head, time, cost); the target is t."""
    builder = Builder()
    for tail, head, time, cost in arcs:
        builder.add_arc(tail, head, time, criteria={"cost": cost})
    return builder.add_sink("t").build(**options)


def some_weights(instance, seed):
    rng, names = random.Random(seed), ["time", *instance.criteria]
    return {name: rng.choice([0, 0, 0.3, 2]) for name in names} | {rng.choice(names): 1}


class Oracle:
    """Node and arc indices throughout; the last step stands for all later ones."""

    def __init__(self, instance):
        self.instance, self.last = instance, instance.horizon - 1
        self.target = instance.nodes.index(instance.sinks[0])
        self.tables = [instance.time, *instance.criteria.values()]

    def out(self, node):
        heads, through = self.instance.heads, self.instance.through
        arcs = np.flatnonzero(self.instance.tails == node).tolist()
        return [arc for arc in arcs if through[heads[arc]] or heads[arc] == self.target]

    def mean(self, arc, step):
        return np.array([np.dot(*table.at(arc, step)) for table in self.tables])

    def moves(self, arc, step):
        head = int(self.instance.heads[arc])
        return [
            ((head, min(math.floor(step + time), self.last)), prob)
            for time, prob in zip(*self.instance.time.at(arc, step), strict=True)
        ]

    def worth(self, choice, start):
        """The means of a policy ``{cell: arc}`` that holds just the cells it reaches; None if it may loop."""
        if start[0] == self.target:
            return np.zeros(len(self.tables))
        cells = list(choice)
        within, leaves = np.zeros((len(cells), len(cells))), np.zeros(len(cells))
        for row, cell in enumerate(cells):
            for reached, prob in self.moves(choice[cell], cell[1]):
                if reached[0] == self.target:
                    leaves[row] = 1
                else:
                    within[row, cells.index(reached)] += prob
        for _ in cells:
            leaves = np.maximum(leaves, within @ leaves > 0)
        if not leaves.all():
            return None
        costs = [self.mean(choice[cell], cell[1]) for cell in cells]
        return np.linalg.solve(np.eye(len(cells)) - within, costs)[cells.index(start)]

    def policies(self, start, options=None):
        """Every ``{cell: arc}`` over the cells that it reaches from ``start``."""

        def extend(choice, waiting):
            waiting = [cell for cell in waiting if cell not in choice and cell[0] != self.target]
            if not waiting:
                yield choice
                return
            cell = waiting[0]
            for arc in options(*cell) if options else self.out(cell[0]):
                yield from extend(choice | {cell: arc}, waiting + [to for to, _ in self.moves(arc, cell[1])])

        return extend({}, [start])

    def worth_of(self, policy, start):
        def options(node, step):
            return [self.instance.arcs.index(policy.next_arc(self.instance.nodes[node], step))]

        (choice,) = self.policies(start, options)
        return self.worth(choice, start)

    def one_choice_points(self, start):
        return [means for choice in self.policies(start) if (means := self.worth(choice, start)) is not None]

    def strategy_points(self, cell, commit, seen=()):
        """The front of all strategies, from whole products. Only the last step may hold cycles."""
        node, step = cell
        if node == self.target:
            return [np.zeros(len(self.tables))]
        points = []
        for arc in self.out(node) if node not in seen else ():
            moves, path = self.moves(arc, step), ()
            if commit and step == self.last:
                moves, path = [(moves[0][0], 1.0)], (*seen, node)
            options = [
                [prob * point for point in self.strategy_points(to, commit, path)] for to, prob in moves
            ]
            mean = self.mean(arc, step)
            points += [mean + sum(parts) for parts in itertools.product(*options)]
        return front(points)


def front(points):
    """The distinct, non-dominated points to nine decimals, in rising order."""
    kept = []
    for point in sorted({tuple(np.round(point, 9).tolist()) for point in points}):
        if not kept or not (np.array(kept) <= np.array(point) + 2e-9).all(axis=1).any():
            kept.append(point)
    return [np.array(point) for point in kept]


def points_of(labels):
    return np.array([list(label.values.values()) for label in labels])


def assert_same_points(ours, theirs):
    assert len(ours) == len(theirs)
    assert covers(ours, theirs)
    assert covers(theirs, ours)


def covers(ours, theirs, factor=1.0):
    return all((np.asarray(ours) <= factor * np.asarray(point) + 1e-7).all(axis=1).any() for point in theirs)
