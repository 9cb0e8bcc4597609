"""The cheapest column of a part, at given multipliers and under given branches."""

from collections.abc import Mapping, Sequence

import numpy as np

from stvopt.expansion.stochastic.groups import (
    Branch,
    Cell,
    Column,
    Multipliers,
    Part,
    Pattern,
    Prefix,
    patterns,
)
from stvopt.expansion.stochastic.problem import Distributions
from stvopt.expansion.stochastic.route_space import Choice, RouteSpace
from stvopt.runtime.arrays import offsets
from stvopt.solvers.exact.bundles import GroupView, Links, Policy, solve_bundles


class Pricing:
    """Finds columns at the multipliers last given to `charge`."""

    def __init__(self, space: RouteSpace) -> None:
        self.space, problem = space, space.problem
        self._room, self._width = problem.capacity.values[problem.capacity.first], int(problem.units.max())
        self._released = (
            np.bincount(problem.releases, problem.units, problem.deadline + 2).cumsum().astype(np.int64)
        )
        self._policy = self._new_policy(0, 0)

    def _new_policy(self, places: int, links: int) -> Policy:
        by_place, by_link = (
            (self.space.problem.deadline + 2, n, self._width + 1, self._width + 1) for n in (places, links)
        )
        return Policy(
            np.zeros(by_place), np.zeros(by_link), np.zeros(by_link, np.int8), np.zeros(by_link, np.int8)
        )

    def charge(self, multipliers: Multipliers) -> None:
        free, self._tolls = (
            np.zeros((len(self.space.problem.units), len(patterns(self._width)))),
            multipliers.prefixes,
        )
        self._standing = multipliers.standing
        self._charges, self._slot = (
            np.stack([free, *multipliers.cells.values()], axis=1),
            np.zeros_like(self._room),
        )
        for slot, cell in enumerate(multipliers.cells, 1):
            self._slot[cell] = slot

    def cheapest(
        self,
        part: Part,
        branches: Sequence[Branch],
        limit: float,
        steps: int | None = None,
    ) -> tuple[float, Column | None]:
        """The least charged cost of a column, and the column if that is below ``limit``.

        With only so many ``steps`` after release, it is no bound.
        """
        problem = self.space.problem
        size, release = int(problem.units[part.group]), int(problem.releases[part.group])
        horizon = (
            problem.deadline + 2 if steps is None or release + steps >= problem.deadline else release + steps
        )
        view = GroupView(
            self._room,
            self._slot,
            self._charges[part.group],
            self._standing[part.group],
            self._released - size,
            horizon,
        )
        time = _within(problem.time, part)
        links = _links(
            self.space, part.group, self._tolls.get(part, {}), [b for b in branches if b.group == part.group]
        )
        if len(links.node) > self._policy.at_place.shape[1] or len(links.arc) > self._policy.at_link.shape[1]:
            self._policy = self._new_policy(len(links.node) + 8, len(links.arc) + 32)
        solve_bundles(problem.network, time, view, links, release, size, self._policy)
        cost = float(self._policy.at_place[release, len(problem.network.owed), 0, size])
        return cost, self._column(part.group, time, links, horizon) if cost < limit else None

    def _column(self, group: int, time: Distributions, links: Links, horizon: int) -> Column:
        """Follow the policy."""
        problem, policy = self.space.problem, self._policy
        network, late, size = problem.network, problem.deadline + 1, int(problem.units[group])
        routes: list[Prefix] = [()] * size
        passages: list[tuple[Cell, Pattern]] = []
        bundles: dict[Prefix, int] = {}
        draws, cost = set(), 0.0
        agenda: list[tuple[int, int, int, int, Prefix]] = [
            (int(problem.releases[group]), len(network.owed), 0, size, ())
        ]
        while agenda:
            ready, place, first, end, prefix = agenda.pop()
            node = int(links.node[place])
            if network.is_sink[node] or (ready >= late - 1 and place == node):
                routes[first:end] = [
                    next(self.space.completions(Choice(group, prefix, (0,) * len(prefix)))).arcs
                ] * (end - first)
                cost += (end - first) * float(
                    network.finish[ready if network.is_sink[node] else late] + network.owed[node]
                )
                continue
            for link in reversed(range(links.ptr[place], links.ptr[place + 1])):
                if end == first or (cut := int(policy.taking[ready, link, first, end])) == end:
                    continue
                step, arc, head, waiting = ready, int(links.arc[link]), int(links.head[link]), cut
                longer = (*prefix, arc)
                bundles[longer] = max(bundles.get(longer, 0), end - cut)
                while waiting < end:
                    passed, arrival = int(policy.entering[step, link, waiting, end]), late
                    if step < late - 1:
                        passages.append(((step, arc), Pattern(waiting, end, passed - waiting)))
                        arrivals = {
                            k: min(step + int(time.values[k]), late, horizon)
                            for k in range(time.first[step, arc], time.end[step, arc])
                        }
                        _, outcome, arrival = min(
                            (policy.at_place[at, head, waiting, passed], k, at) for k, at in arrivals.items()
                        )
                        if (
                            passed > waiting
                            and problem.time.end[step, arc] - problem.time.first[step, arc] > 1
                        ):
                            draws.add(((step, arc), outcome))
                    if passed > waiting:
                        cost += (passed - waiting) * float(network.price[min(step, late - 1), arc])
                        agenda.append((arrival, head, waiting, passed, longer))
                    step, waiting = step + 1, passed
                end = cut
        return Column(group, tuple(routes), tuple(passages), tuple(sorted(draws)), cost, bundles)


def _within(time: Distributions, part: Part) -> Distributions:
    if part.draws:
        time = time._replace(first=time.first.copy(), end=time.end.copy())
    for cell, outcome in part.draws:
        time.first[cell], time.end[cell] = outcome, outcome + 1
    return time


def _links(space: RouteSpace, group: int, tolls: Mapping[Prefix, float], branches: list[Branch]) -> Links:
    network, count = space.problem.network, len(space.leaving)
    size, marked = int(space.problem.units[group]), [*tolls, *(branch.prefix for branch in branches)]
    copies = sorted({(), *(prefix[:legs] for prefix in marked for legs in range(len(prefix)))})
    place = {prefix: count + number for number, prefix in enumerate(copies)}
    ends = [int(network.heads[prefix[-1]] if prefix else space.problem.sources[group]) for prefix in copies]
    nodes = [*range(count), *ends]
    arcs = np.array([arc for node in nodes for arc in space.leaving[node]], dtype=np.int64)
    heads, costs, most = network.heads[arcs], np.zeros(len(arcs)), np.full(len(arcs), size)
    longer = [
        (*prefix, arc) for prefix, node in zip(copies, ends, strict=True) for arc in space.leaving[node]
    ]
    for link, prefix in enumerate(longer, len(arcs) - len(longer)):
        heads[link], costs[link] = place.get(prefix, heads[link]), tolls.get(prefix, 0.0)
        most[link] = min((branch.largest_bundle(prefix, size) for branch in branches), default=size)
    return Links(
        np.array(nodes, dtype=np.int64),
        offsets([len(space.leaving[node]) for node in nodes]),
        arcs,
        heads,
        costs,
        most,
    )
