"""Routes that ignore the clock. Under random times even one that is late in the likeliest state is valid."""

from itertools import pairwise
from random import Random

from stvopt.solvers.genetic.construction.layout import NO_WAY, Layout
from stvopt.solvers.genetic.genes import Gene, parts_of, route_of


class StaticGraph:
    """The arcs out of each place that lead to a sink at all, and the fewest arcs to one."""

    def __init__(self, layout: Layout) -> None:
        self.heads: list[int] = layout.heads.tolist()
        self.origins: list[int] = layout.origins.tolist()
        self.hops: list[int] = layout.hops.tolist()
        arcs = layout.out_arcs.tolist()
        self.exits = [
            [arc for arc in arcs[first:end] if self.hops[self.heads[arc]] != NO_WAY]
            for first, end in pairwise(layout.out_ptr.tolist())
        ]

    def stroll(self, entry: int, rng: Random) -> bytes:
        """A route of the fewest arcs."""
        return route_of(entry, self._onward(self.origins[entry], rng, 0.0))

    def detour(self, route: bytes, rng: Random) -> bytes:
        """The start of a route, then a random arc, and back onto the route as soon as they meet."""
        entry, arcs, holds = parts_of(route)
        if not arcs:
            return route
        cut = rng.randrange(len(arcs))
        turn = rng.choice(self.exits[self.heads[arcs[cut - 1]] if cut else self.origins[entry]])
        fresh = [turn, *self._onward(self.heads[turn], rng, 0.3)]
        rejoins = {self.heads[arc]: leg + 1 for leg, arc in enumerate(arcs) if leg >= cut - 1}
        length, resume = next(
            (
                (leg + 1, rejoins[self.heads[arc]])
                for leg, arc in enumerate(fresh)
                if self.heads[arc] in rejoins
            ),
            (len(fresh), len(arcs)),
        )
        new_arcs = arcs[:cut] + fresh[:length] + arcs[resume:]
        return route_of(entry, new_arcs, holds[: cut + 1] + [0] * (len(new_arcs) - cut - 1))

    def place(self, entry: int, units: int, genes: list[Gene], room: list[int], rng: Random) -> bool:
        """Add genes to the nearest sinks with ``room``, moving others on if need be. False if it cannot."""
        while units:
            # A breadth-first search for an augmenting path, from an entry to a sink and back along a gene.
            moves: dict[int, list[tuple[int | None, int, list[int]]]] = {}
            agenda: list[tuple[int | None, int, list[tuple[int | None, int, list[int]]]]] = [
                (None, entry, [])
            ]
            for gene, source, before in agenda:
                ways = {s: arcs for s, arcs in self._to_each_sink(source, rng).items() if s not in moves}
                moves |= {sink: [*before, (gene, source, arcs)] for sink, arcs in ways.items()}
                if (sink := next((sink for sink in ways if room[sink]), None)) is not None:
                    break
                for other, (route, count) in enumerate(genes):
                    owner, arcs, _ = parts_of(route)
                    if count and arcs and self.heads[arcs[-1]] in ways:
                        agenda.append((other, owner, moves[self.heads[arcs[-1]]]))
            else:
                return False
            moved = min(
                units, room[sink], *(genes[gene][1] for gene, _, _ in moves[sink] if gene is not None)
            )
            for gene, source, arcs in moves[sink]:
                genes.append((route_of(source, arcs), moved))
                if gene is not None:
                    genes[gene] = genes[gene][0], genes[gene][1] - moved
            units, room[sink] = units - moved, room[sink] - moved
        return True

    def _to_each_sink(self, entry: int, rng: Random) -> dict[int, list[int]]:
        """Arcs to every sink that an entry can reach, the nearest first."""
        ways: dict[int, list[int]] = {self.origins[entry]: []}
        for place in (frontier := list(ways)):
            for arc in rng.sample(self.exits[place], len(self.exits[place])):
                if (head := self.heads[arc]) not in ways:
                    ways[head] = [*ways[place], arc]
                    frontier.append(head)
        return {place: arcs for place, arcs in ways.items() if not self.hops[place]}

    def _onward(self, place: int, rng: Random, stray: float) -> list[int]:
        """The fewest arcs to a sink, but for a random one with the chance ``stray``, which fades."""
        arcs = []
        while hops := self.hops[place]:
            choices = self.exits[place]
            if rng.random() >= stray:
                choices = [arc for arc in choices if self.hops[self.heads[arc]] < hops]
            arcs.append(rng.choice(choices))
            place, stray = self.heads[arcs[-1]], 0.8 * stray
        return arcs
