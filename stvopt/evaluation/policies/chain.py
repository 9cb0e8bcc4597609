"""The Markov chain that a policy, path or strategy makes. It shares no kernel with the solvers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from stvopt.network.instance import Instance
from stvopt.problems.routing import outcomes_at
from stvopt.results.policy import NO_CHOICE, Guide
from stvopt.runtime.arrays import Bools, Floats, Ints, offsets, owners, spans
from stvopt.runtime.errors import SizeLimitError
from stvopt.runtime.limits import current_cell_limit

# A state's ``arc`` is an index, or one of these.
ARRIVED, NO_RULE, UNKNOWN_ARC, WRONG_ARC, CLOSED_NODE = -1, -2, -3, -4, -5
_RARE, _REFINEMENTS = 1e-4, 3
_KEY = np.dtype((np.void, 24))


@dataclass(frozen=True, eq=False)
class Chain:
    """The states that travellers can come to, in order of step. Step ``last`` stands for all later ones too.

    State s is at ``node[s]`` in ``step[s]``, where the guide names its own arc ``choice[s]``. Its moves are
    ``move_ptr[s]:move_ptr[s + 1]``: each takes ``time`` with chance ``prob`` and leads to state ``to``.
    """

    last: int
    starts: Ints
    node: Ints
    step: Ints
    choice: Ints
    arc: Ints
    move_ptr: Ints
    time: Floats
    prob: Floats
    to: Ints

    def matrix(self) -> Any:
        from scipy.sparse import csr_array

        moves = csr_array((self.prob, self.to, self.move_ptr), shape=(len(self.node),) * 2, copy=True)
        # scipy's search for strong components never ends on a repeated entry.
        moves.sum_duplicates()
        return moves

    def ends(self) -> Bools:
        """The states from which some moves lead to the target, or to a fault."""
        from scipy.sparse import csgraph

        stops = np.flatnonzero(self.arc < 0)
        if not len(stops):
            return np.zeros(len(self.node), dtype=np.bool_)
        hops = csgraph.dijkstra(self.matrix().T, indices=stops, unweighted=True, min_only=True)
        return np.asarray(np.isfinite(hops))

    def expected(self, costs: Floats) -> Floats:
        """For each state, the expected sum of ``costs[state, :]`` over the rest of the trip."""
        moves, totals = self.matrix(), np.zeros_like(costs)
        for block in reversed(list(self._blocks())):
            rows = moves[block]
            totals[block] = self._with_returns(rows[:, block], block, costs[block] + rows @ totals, False)
        return totals

    def visits(self) -> Floats:
        """For each state, the expected number of visits on a trip from the first start."""
        entering, visits = self.matrix().T.tocsr(), np.zeros((len(self.node), 1))
        visits[self.starts[0]] = 1
        for block in self._blocks():
            rows, given = entering[block], visits[block].copy()
            visits[block] = 0
            visits[block] = self._with_returns(rows[:, block].T, block, given + rows @ visits, True)
        return visits[:, 0]

    def _blocks(self) -> Iterator[slice]:
        cuts = [0, *(np.flatnonzero(np.diff(self.step)) + 1).tolist(), len(self.step)]
        return (slice(*ends) for ends in pairwise(cuts))

    @cached_property
    def _leaks(self) -> Floats:
        """For each state, the chance that the trip ends there or goes on in a later step."""
        source = owners(self.move_ptr)
        later = np.where(self.step[self.to] > self.step[source], self.prob, 0)
        return np.where(self.arc < 0, 1.0, np.bincount(source, later, len(self.node)))

    def _with_returns(self, within: Any, block: slice, given: Floats, forward: bool) -> Floats:
        """Solve ``x = given + within @ x`` for the moves within a step, or ``forward`` its transpose."""
        if not within.nnz:
            return given
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        moves, leaks, states = within.tocoo(), self._leaks[block], np.arange(len(given))
        source, to, prob = (column[moves.row != moves.col] for column in (moves.row, moves.col, moves.data))
        # The diagonal is the chance of leaving the state, added up: 1 less the chance of staying loses
        # digits.
        entries = np.append(-prob, leaks + np.bincount(source, prob, len(given)))
        system = csc_array((entries, (np.append(source, states), np.append(to, states))), within.shape)
        # Pivots on the diagonal keep every term's sign, so that small values keep their digits.
        factors = splu(
            system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        solved = np.asarray(factors.solve(given, "T" if forward else "N"))
        # Round a cycle that is rarely left the pivots still cancel. A residual of differences does not.
        for _ in range(_REFINEMENTS if self._has_rare_moves else 0):
            net = np.zeros_like(given)
            if forward:
                np.add.at(net, to, prob[:, None] * solved[source])
                np.subtract.at(net, source, prob[:, None] * solved[source])
            else:
                np.add.at(net, source, prob[:, None] * (solved[to] - solved[source]))
            solved += factors.solve(net + (given - leaks[:, None] * solved), "T" if forward else "N")
        return solved

    @cached_property
    def _has_rare_moves(self) -> bool:
        return bool(((self._leaks > 0) & (self._leaks < _RARE)).any())


def explore(instance: Instance, guide: Guide, target: int, nodes: Ints, steps: Ints, last: int) -> Chain:
    """Follow the guide from each (node, step), through every travel time."""
    known = np.array([*(instance.arc_indices.get(arc, UNKNOWN_ARC) for arc in guide.arcs), NO_RULE])
    numbers: dict[bytes, int] = {}
    memory = np.full(len(nodes), guide._first_memory)
    starts, states = _numbered(numbers, np.column_stack([memory, nodes, np.minimum(steps, last)]))
    layers = []
    while len(states):
        memory, node, step = states.T
        choice = np.where(node == target, NO_CHOICE, guide._choose(instance, memory, node, step))
        arc = _checked(instance, known[choice], node, target)
        moving = np.flatnonzero(arc >= 0)
        drawn = outcomes_at(instance, arc[moving], step[moving], last)
        source = moving[drawn.pair]
        reached = [guide._remember(memory[source], drawn.time), instance.heads[arc[source]], drawn.arrival]
        to, states = _numbered(numbers, np.column_stack(reached))
        layers.append(
            (node, step, choice, arc, np.bincount(source, minlength=len(node)), drawn.time, drawn.prob, to)
        )
    node, step, choice, arc, counts, time, prob, to = map(np.concatenate, zip(*layers, strict=True))
    order, pointers = np.argsort(step, kind="stable"), offsets(counts)
    place, moves = np.argsort(order), spans(pointers[order], pointers[order + 1])
    by_state = node[order], step[order], choice[order], arc[order], offsets(counts[order])
    return Chain(last, place[starts], *by_state, time[moves], prob[moves], place[to[moves]])


def _checked(instance: Instance, arc: Ints, node: Ints, target: int) -> Ints:
    tail, head = instance.tails[np.maximum(arc, 0)], instance.heads[np.maximum(arc, 0)]
    closed = ~instance.through[head] & (head != target)
    return np.select(
        [node == target, arc < 0, tail != node, closed], [ARRIVED, arc, WRONG_ARC, CLOSED_NODE], arc
    )


def _numbered(numbers: dict[bytes, int], states: Ints) -> tuple[Ints, Ints]:
    """The number of each row of ``states``, and the rows that are new, in the order of their numbers."""
    count = len(numbers)
    keys: list[Any] = np.ascontiguousarray(states, dtype=np.int64).view(_KEY).ravel().tolist()
    found = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)
    if len(numbers) > current_cell_limit():
        raise SizeLimitError(
            f"the trip has more than {current_cell_limit():,} states. Use longer steps, or raise "
            "the limit with --max-cells (in Python, stvopt.cell_limit)."
        )
    fresh = np.empty((len(numbers) - count, 3), dtype=np.int64)
    fresh[found[found >= count] - count] = states[found >= count]
    return found, fresh
