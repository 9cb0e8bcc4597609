"""Splits a flow into paths so as to favour the worst one.

At a vertex, any unit that arrives may take any place on the edges that leave. A sweep gives the units that
have met the most risk the places with the least risk ahead, as the sweep before, in the other direction,
measured it. No sweep makes the worst path worse. The best split is NP-hard to find, so this is a heuristic.
"""

from typing import NamedTuple

import numpy as np

from stvopt.expansion.cycles import cancel_cycles
from stvopt.expansion.graph import Expansion
from stvopt.runtime.arrays import Floats, Ints, grouped
from stvopt.runtime.jit import inlined, kernel

Path = tuple[int, int, Ints]
_MOST_ROUNDS = 6
_NONE = -1
_EDGE, _UNITS, _PARENT, _NEXT = range(4)


class _Pieces(NamedTuple):
    """Groups of units that share their whole path up to an edge, chained by edge from ``latest``."""

    table: Ints
    risk: Floats
    latest: Ints


def split(expansion: Expansion, flow: Ints, risks: Floats | None = None) -> tuple[list[Path], float]:
    """Paths as (entry of the supply, units, edges) that carry a whole flow, and the worst one's risk.

    Flow that only goes round a cycle is left out.
    """
    used = np.flatnonzero(flow)
    entries = len(expansion.origins)
    # One more edge for each entry of the supply, from a common start, makes both directions alike.
    ends = np.concatenate(
        [np.full(entries, -1), expansion.tail[used], expansion.origins, expansion.head[used]]
    )
    names, ends = np.unique(ends, return_inverse=True)
    tails, heads = np.split(ends.astype(np.int64), 2)
    units = np.append(expansion.units, flow[used])
    if (heads <= tails).any():
        rank, kept = cancel_cycles(tails, heads, units, len(names)), units > 0
        kept[:entries] = True
        # The common start stays first and the sink last, even beside what only a cycle touched.
        rank[0], rank[-1] = -1, len(names)
        rank = np.argsort(np.argsort(rank))
        used, tails, heads, units = used[kept[entries:]], rank[tails[kept]], rank[heads[kept]], units[kept]
    risk = np.append(np.zeros(entries), np.zeros(len(used)) if risks is None else risks[used])
    onward = (*grouped(heads, len(names)), *grouped(tails, len(names)))
    back = (*grouped(len(names) - 1 - tails, len(names)), *grouped(len(names) - 1 - heads, len(names)))

    edges, none = np.arange(len(units)), np.full(len(units), _NONE)
    pieces = _Pieces(np.stack([edges, units, none, none], axis=1), risk, edges)
    worst = np.inf
    for _ in range(_MOST_ROUNDS):
        if risk.any():
            pieces = _sweep(back, risk, pieces)
        pieces = _sweep(onward, risk, pieces)
        last = np.flatnonzero(heads[pieces.table[:, _EDGE]] == len(names) - 1)
        before, worst = worst, float(pieces.risk[last].max())
        if worst == 0 or worst >= before * (1 - 1e-12):
            break
    pointers = np.zeros(len(last) + 1, dtype=np.int64)
    steps = _trace_back(pieces.table, last, pointers)
    original = np.append(np.arange(entries), used)[steps]
    sizes = pieces.table[last, _UNITS].tolist()
    spans = zip(pointers.tolist(), pointers[1:].tolist(), sizes, strict=False)
    return [(int(original[low]), size, original[low + 1 : high]) for low, high, size in spans], worst


def _sweep(graph: tuple[Ints, Ints, Ints, Ints], risk: Floats, places: _Pieces) -> _Pieces:
    room = 4 * len(places.risk)
    while True:
        pieces = _Pieces(np.empty((room, 4), dtype=np.int64), np.empty(room), np.full(len(risk), _NONE))
        count = _match(*graph, risk, places, pieces, np.empty(room, dtype=np.int64))
        if count != _NONE:
            return _Pieces(pieces.table[:count], pieces.risk[:count], pieces.latest)
        room *= 4


@kernel
def _match(
    in_ptr: Ints,
    in_edges: Ints,
    out_ptr: Ints,
    out_edges: Ints,
    risk: Floats,
    places: _Pieces,
    pieces: _Pieces,
    arrivals: Ints,
) -> int:
    """Fill ``pieces`` vertex by vertex; their number, or _NONE when they need more room."""
    table, count = pieces.table, 0
    offers = np.empty(len(places.risk), dtype=np.int64)
    for vertex in range(len(in_ptr) - 2):
        coming = _by_risk(in_edges[in_ptr[vertex] : in_ptr[vertex + 1]], pieces, arrivals)
        offered = _by_risk(out_edges[out_ptr[vertex] : out_ptr[vertex + 1]], places, offers)
        parent, unplaced, so_far = _NONE, 0 if vertex else 2**62, 0.0
        for place in offers[:offered]:
            edge, free = places.table[place, _EDGE], places.table[place, _UNITS]
            while free:
                if not unplaced:
                    coming -= 1
                    parent = arrivals[coming]
                    unplaced, so_far = table[parent, _UNITS], pieces.risk[parent]
                piece = pieces.latest[edge]
                if piece == _NONE or table[piece, _PARENT] != parent:
                    if count == len(table):
                        return _NONE
                    table[count, _EDGE], table[count, _UNITS] = edge, 0
                    table[count, _PARENT], table[count, _NEXT] = parent, piece
                    pieces.risk[count] = so_far + risk[edge]
                    pieces.latest[edge] = piece = count
                    count += 1
                units = min(free, unplaced)
                table[piece, _UNITS] += units
                free, unplaced = free - units, unplaced - units
    return count


@inlined
def _by_risk(edges: Ints, pieces: _Pieces, found: Ints) -> int:
    """List the pieces on some edges by rising risk. Shell's sort compiles far faster than argsort."""
    count = 0
    for edge in edges:
        piece = pieces.latest[edge]
        while piece != _NONE:
            found[count] = piece
            count, piece = count + 1, pieces.table[piece, _NEXT]
    gap = count
    while gap > 1:
        gap = (gap + 1) // 3
        for end in range(gap, count):
            piece, slot = found[end], end
            while slot >= gap and pieces.risk[found[slot - gap]] > pieces.risk[piece]:
                found[slot] = found[slot - gap]
                slot -= gap
            found[slot] = piece
    return count


@kernel
def _trace_back(table: Ints, last: Ints, pointers: Ints) -> Ints:
    """The edges that lead to each of the ``last`` pieces, one path after another. It fills ``pointers``."""
    for path in range(len(last)):
        end, piece = pointers[path], last[path]
        while piece != _NONE:
            end, piece = end + 1, table[piece, _PARENT]
        pointers[path + 1] = end
    edges = np.empty(pointers[-1], dtype=np.int64)
    for path in range(len(last)):
        piece = last[path]
        for slot in range(pointers[path + 1] - 1, pointers[path] - 1, -1):
            edges[slot], piece = table[piece, _EDGE], table[piece, _PARENT]
    return edges
