"""Cycles, which only travel times of 0 can make: an order that keeps them together, and their removal."""

from collections import defaultdict

import numpy as np

from stvopt.runtime.arrays import Ints, grouped
from stvopt.runtime.jit import kernel

_NEW, _OPEN, _DONE = range(3)


def component_order(tails: Ints, heads: Ints, count: int) -> Ints:
    """The vertices in topological order of their strong components, by Kosaraju's algorithm."""
    ahead, behind = defaultdict[int, list[int]](list), defaultdict[int, list[int]](list)
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        ahead[tail].append(head)
        behind[head].append(tail)
    linked = _postorder(_postorder(sorted(ahead), ahead)[::-1], behind)
    return np.append(np.array(linked, dtype=np.int64), np.setdiff1d(np.arange(count), linked))


def _postorder(roots: list[int], neighbours: dict[int, list[int]]) -> list[int]:
    seen, order, stack = set[int](), [], [(-1, iter(roots))]
    while stack:
        vertex = next((other for other in stack[-1][1] if other not in seen), None)
        if vertex is None:
            order.append(stack.pop()[0])
        else:
            seen.add(vertex)
            stack.append((vertex, iter(neighbours.get(vertex, ()))))
    return order[:-1]


def cancel_cycles(tails: Ints, heads: Ints, flow: Ints, count: int) -> Ints:
    """Take every cycle out of ``flow``, in place. Returns each vertex's rank in a topological order."""
    rank = np.empty(count, dtype=np.int64)
    _cancel(*grouped(tails, count), heads, flow, rank)
    return rank


@kernel
def _cancel(out_ptr: Ints, out_edges: Ints, heads: Ints, flow: Ints, rank: Ints) -> None:
    count = len(rank)
    state, current, stack = np.zeros(count, dtype=np.int64), out_ptr.copy(), np.empty(count, dtype=np.int64)
    for root in range(len(rank)):
        depth = 0 if state[root] == _NEW else -1
        stack[0] = root
        while depth >= 0:
            vertex = stack[depth]
            state[vertex] = _OPEN
            if current[vertex] == out_ptr[vertex + 1]:
                count -= 1
                state[vertex], rank[vertex] = _DONE, count
                depth -= 1
                continue
            edge = out_edges[current[vertex]]
            if not flow[edge] or state[heads[edge]] == _DONE:
                current[vertex] += 1
            elif state[heads[edge]] == _NEW:
                depth += 1
                stack[depth] = heads[edge]
            else:
                first, units = depth, flow[edge]
                while stack[first] != heads[edge]:
                    first -= 1
                    units = min(units, flow[out_edges[current[stack[first]]]])
                for level in range(first, depth + 1):
                    flow[out_edges[current[stack[level]]]] -= units
                    state[stack[level]] = _NEW
                depth = first
