"""Routes that are good on average when times are random, which those of any one state need not be."""

import heapq
from random import Random

import numpy as np

from stvopt.evaluation.plans.states import AttributeArrays
from stvopt.network.instance import Instance
from stvopt.runtime.arrays import Floats, Ints
from stvopt.runtime.jit import inlined, kernel
from stvopt.solvers.genetic.construction.layout import Layout, level_of, periods_by_cell
from stvopt.solvers.genetic.construction.scenario_costs import ScenarioCosts
from stvopt.solvers.genetic.genes import route_of

_ROUTES = 48
_MOST_LABELS = 6000
_LABEL_STEPS = 1_000_000


class ExpectedPaths:
    """The routes of least expected charge for one unit alone, found when an entry is first asked for."""

    def __init__(self, instance: Instance, layout: Layout, scenario: ScenarioCosts) -> None:
        self._network = (
            layout,
            scenario,
            AttributeArrays.of(instance.time),
            periods_by_cell(instance.time, layout.deadline),
        )
        self._to_go = _expected_to_go(*self._network)
        self._found: dict[int, list[bytes]] = {}

    def routes(self, entry: int) -> list[bytes]:
        """The best first. There may be none."""
        if entry not in self._found:
            labels = min(_MOST_LABELS, _LABEL_STEPS // len(self._to_go) + 1)
            parent, via = np.empty((2, labels), dtype=np.int64)
            self._found[entry] = routes = []
            for label in _best_first(*self._network, self._to_go, entry, parent, via):
                arcs = []
                while label:
                    arcs.append(int(via[label]))
                    label = parent[label]
                routes.append(route_of(entry, arcs[::-1]))
        return self._found[entry]

    def pick(self, entry: int, rng: Random) -> bytes | None:
        """One of the routes, most often an early one."""
        routes = self.routes(entry)
        return routes[int((len(routes) + 1) ** rng.random()) - 1] if routes else None


@inlined
def _entry_charge(layout: Layout, scenario: ScenarioCosts, cell: int) -> float:
    if not scenario.capacity[cell]:
        return float(scenario.prices[cell] + scenario.per_step + scenario.per_risk * 10)
    return float(scenario.prices[cell] + scenario.per_risk * layout.risks[level_of(layout, cell, 1)])


@inlined
def _late_charge(layout: Layout, scenario: ScenarioCosts, step: int) -> float:
    return float(scenario.per_step * (layout.deadline + 1 - step) + scenario.per_risk)


@kernel
def _expected_to_go(layout: Layout, scenario: ScenarioCosts, time: AttributeArrays, periods: Ints) -> Floats:
    """By step and place, the expected charge of a unit that picks each arc as it goes: a guide to A*."""
    to_go = np.zeros((layout.deadline + 1, len(layout.safe)))
    for step in range(layout.deadline, -1, -1):
        late = _late_charge(layout, scenario, step)
        for place in range(len(layout.safe)):
            least = late if step == layout.deadline else np.inf
            end = layout.out_ptr[place + 1] if step < layout.deadline else layout.out_ptr[place]
            for link in range(layout.out_ptr[place], end):
                arc = layout.out_arcs[link]
                cell = step * len(layout.heads) + arc
                charge = _entry_charge(layout, scenario, cell)
                for outcome in range(time.period_ptr[periods[cell]], time.period_ptr[periods[cell] + 1]):
                    onward = late
                    if step + time.values[outcome] <= layout.deadline:
                        onward = to_go[step + int(time.values[outcome]), layout.heads[arc]]
                        onward += scenario.per_step * time.values[outcome]
                    charge += time.probs[outcome] * onward
                least = min(least, charge)
            to_go[step, place] = 0.0 if layout.safe[place] else least
    return to_go


@kernel
def _best_first(
    layout: Layout,
    scenario: ScenarioCosts,
    time: AttributeArrays,
    periods: Ints,
    to_go: Floats,
    entry: int,
    parent: Ints,
    via: Ints,
) -> Ints:
    """The labels that end at a sink. A label is a route's start, with its distribution of arrival."""
    deadline, found = layout.deadline, np.empty(_ROUTES, dtype=np.int64)
    if layout.releases[entry] > deadline:
        return found[:0]
    arrivals, paid = np.zeros((len(parent), deadline + 1)), np.zeros(len(parent))
    arrivals[0, layout.releases[entry]] = 1.0
    heap, count, ended = [(0.0, 0)], 1, 0
    while heap and ended < _ROUTES:
        label = heapq.heappop(heap)[1]
        place = layout.heads[via[label]] if label else layout.origins[entry]
        if layout.safe[place]:
            found[ended], ended = label, ended + 1
        for link in range(layout.out_ptr[place], layout.out_ptr[place + 1]):
            if count == len(parent):
                break
            arc, charge, ahead, on_time = layout.out_arcs[link], paid[label], 0.0, False
            for step in range(layout.releases[entry], deadline + 1):
                if not arrivals[label, step]:
                    continue
                if step == deadline:
                    charge += arrivals[label, step] * _late_charge(layout, scenario, step)
                    continue
                cell = step * len(layout.heads) + arc
                charge += arrivals[label, step] * _entry_charge(layout, scenario, cell)
                for outcome in range(time.period_ptr[periods[cell]], time.period_ptr[periods[cell] + 1]):
                    chance, duration = arrivals[label, step] * time.probs[outcome], time.values[outcome]
                    if step + duration > deadline:
                        charge += chance * _late_charge(layout, scenario, step)
                    else:
                        arrivals[count, step + int(duration)] += chance
                        charge, on_time = charge + chance * scenario.per_step * duration, True
                        ahead += chance * to_go[step + int(duration), layout.heads[arc]]
            if on_time:
                parent[count], via[count], paid[count] = label, arc, charge
                heapq.heappush(heap, (charge + ahead, count))
                count += 1
    return found[:ended]
