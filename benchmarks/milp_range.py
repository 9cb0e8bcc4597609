"""Where HiGHS's word on a MILP can be trusted: ``python -m benchmarks.milp_range [MODELS_PER_ROW]``.

Each family is small enough to solve by enumeration in rationals, and has a ``spread``: about the ratio of the
largest coefficient in a row to the smallest. The driver's answers are judged, and so are those of one plain
solve and of two agreeing solves with no limit on the range.
"""

import itertools
import math
import random
import sys
from collections import Counter
from fractions import Fraction
from unittest import mock

import highspy
import pyomo.environ as pyo

from benchmarks.harness import print_table
from stvopt.models.backend import highs, milp
from stvopt.models.backend.matrix import to_matrix
from stvopt.models.backend.runs import hand_over
from stvopt.models.backend.scaling import in_range, scaled
from stvopt.runtime.clock import Clock

SPREADS = (1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e9)


def sized(rng, spread):
    """A whole number up to ``spread``, often near one end."""
    return rng.choice([rng.randint(1, 4), int(spread) - rng.randint(0, 3), int(spread ** rng.random())])


def queues(rng, spread):
    """Whole units choose routes. In each scenario, a route that overflows is blocked, for better or worse."""
    routes, units = range(3), int(spread) - rng.randint(0, 3)
    chances = [rng.choice([rng.random(), 10 ** -rng.uniform(0, 9)]) for _ in range(3)]
    cells = [(s, r) for s in range(len(chances)) for r in routes]
    room = {cell: min(units - 1, sized(rng, spread)) for cell in cells}
    price = [rng.randint(1, 5) for _ in routes]
    delay = {(s, r): chances[s] * rng.randint(-2, 6) for s, r in cells}
    toll = {(s, r): chances[s] * rng.choice([0, 1, sized(rng, spread)]) for s, r in cells}

    model = pyo.ConcreteModel()
    n = model.n = pyo.Var(routes, domain=pyo.NonNegativeIntegers, bounds=(0, units))
    queue, full = pyo.Var(cells, bounds=(0, units)), pyo.Var(cells, domain=pyo.Binary)
    model.queue, model.full, model.rows = queue, full, pyo.ConstraintList()
    model.rows.add(sum(n.values()) == units)
    for cell in cells:
        model.rows.add(n[cell[1]] - queue[cell] <= room[cell])
        model.rows.add(n[cell[1]] - queue[cell] >= room[cell] * full[cell])
        model.rows.add(queue[cell] <= (units - room[cell]) * full[cell])
    late = sum(delay[cell] * queue[cell] + toll[cell] * full[cell] for cell in cells)
    model.goal = pyo.Objective(expr=sum(price[r] * n[r] for r in routes) + late)

    def cost(r, load):
        over = [cell for cell in cells if cell[1] == r and load > room[cell]]
        return price[r] * load + sum(Fraction(delay[c]) * (load - room[c]) + Fraction(toll[c]) for c in over)

    # The costs are linear between breaks, so at an optimum all routes but one are at a break.
    breaks = [{0} | {room[c] + more for c in cells if c[1] == r for more in (0, 1)} for r in routes]
    values = []
    for free in routes:
        others = [r for r in routes if r != free]
        for loads in itertools.product(*(breaks[r] for r in others)):
            if sum(loads) <= units:
                values.append(cost(free, units - sum(loads)) + sum(map(cost, others, loads)))
    return model, min(values)


def policies(rng, spread):
    """One arc from each node of an acyclic network with rare outcomes, under a limit on a second mean."""
    nodes, choices, rare = range(6), range(2), 2.0 ** -round(math.log2(spread))
    arcs = [(v, a) for v in nodes for a in choices]
    heads = {}
    for v, a in arcs:
        chance = rng.choice([rare, 1 - rare, 0.25, 0.5, rare * 3])
        heads[v, a] = [(rng.randint(v + 1, len(nodes)), p) for p in (chance, 1 - chance)]
    costs = [{arc: rng.choice([0, 1, 2, 3, sized(rng, spread)]) for arc in arcs} for _ in range(2)]

    def means(policy):
        reach = Counter({0: Fraction(1)})
        for v in nodes:
            for head, chance in heads[v, policy[v]]:
                reach[head] += reach[v] * Fraction(chance)
        return [sum(reach[v] * cost[v, policy[v]] for v in nodes) for cost in costs]

    points = [means(policy) for policy in itertools.product(choices, repeat=len(nodes))]
    limit = float(rng.choice(points)[1]) * rng.choice([0.9, 0.999, 1.001])

    model = pyo.ConcreteModel()
    use, pick = pyo.Var(arcs, bounds=(0, 1)), pyo.Var(arcs, domain=pyo.Binary)
    model.use, model.pick, model.rows = use, pick, pyo.ConstraintList()
    for v in nodes:
        arriving = sum(p * use[arc] for arc in arcs for head, p in heads[arc] if head == v)
        model.rows.add(sum(use[v, a] for a in choices) - arriving == (0 if v else 1))
        model.rows.add(sum(pick[v, a] for a in choices) == 1)
    for arc in arcs:
        model.rows.add(use[arc] <= pick[arc])
    model.rows.add(sum(costs[1][arc] * use[arc] for arc in arcs) <= limit)
    model.goal = pyo.Objective(expr=sum(costs[0][arc] * use[arc] for arc in arcs))
    return model, min((first for first, second in points if second <= limit), default=math.inf)


def safest(rng, spread):
    """The least worst risk of a used route, where a cell's risk rises with its load."""
    routes, cells, units = range(4), range(4), 6
    crosses = [rng.sample(cells, 2) for _ in routes]
    levels = [(cell, load) for cell in cells for load in range(1, units + 1)]
    rise = {level: rng.choice([0, 0.1 + rng.random(), sized(rng, spread) / spread]) for level in levels}
    most = [sum(rise[level] for level in levels if level[0] in crosses[r]) * 1.01 for r in routes]

    model = pyo.ConcreteModel()
    n = model.n = pyo.Var(routes, domain=pyo.NonNegativeIntegers, bounds=(0, units))
    used, over = pyo.Var(routes, domain=pyo.Binary), pyo.Var(levels, domain=pyo.Binary)
    model.used, model.over, model.rows = used, over, pyo.ConstraintList()
    model.worst = pyo.Var(bounds=(0, None))
    model.rows.add(sum(n.values()) == units)
    for cell, load in levels:
        crossing = sum(n[r] for r in routes if cell in crosses[r])
        model.rows.add(crossing <= load - 1 + (units - load + 1) * over[cell, load])
    for r in routes:
        model.rows.add(n[r] <= units * used[r])
        risk = sum(rise[level] * over[level] for level in levels if level[0] in crosses[r])
        model.rows.add(risk - most[r] * (1 - used[r]) <= model.worst)
    model.goal = pyo.Objective(expr=model.worst)

    risks = {c: [0, *itertools.accumulate(Fraction(rise[v]) for v in levels if v[0] == c)] for c in cells}

    def worst(chosen):
        loads = Counter(cell for r in chosen for cell in crosses[r])
        return max(sum(risks[cell][loads[cell]] for cell in crosses[r]) for r in set(chosen))

    return model, min(map(worst, itertools.combinations_with_replacement(routes, units)))


FAMILIES = queues, policies, safest


def is_wrong(solution, optimum):
    """Whether a bound is above the optimum, or an "optimal" value is not the optimum."""
    if solution.status == "infeasible":
        return optimum < math.inf
    slack = 2e-9 * abs(optimum) if optimum < math.inf else 0
    if solution.bound is not None and solution.bound > optimum + slack:
        return True
    return solution.status == "optimal" and abs(solution.value - optimum) > slack


def one_plain_solve(matrix):
    solver = hand_over(matrix, {"mip_heuristic_run_feasibility_jump": False, "time_limit": 5.0})
    solver.run()
    if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return highs.Solution("infeasible")
    bound = solver.getInfo().mip_dual_bound + matrix.offset
    return highs.Solution("feasible", bound=bound - 1e-6 * max(1, abs(bound)))


def measure(spread, count):
    tally = Counter()
    options = {"mip_heuristic_run_feasibility_jump": False}
    for family, seed in itertools.product(FAMILIES, range(count // len(FAMILIES))):
        model, optimum = family(random.Random(f"{spread} {seed}"), spread)
        matrix = to_matrix(model, Clock())[0]
        ours = pair = highs.solve_matrix(matrix, Clock(10), options=options)
        if not (inside := in_range(scaled(matrix).matrix)):
            with mock.patch.object(milp, "in_range", return_value=True):
                pair = highs.solve_matrix(matrix, Clock(10), options=options)
        tally.update(
            {
                "models": 1,
                "in range": int(inside),
                "one solve wrong": int(is_wrong(one_plain_solve(matrix), optimum)),
                "two solves wrong": int(is_wrong(pair, optimum)),
                "driver wrong": int(is_wrong(ours, optimum)),
                "driver proves": int(ours.status in ("optimal", "infeasible")),
            }
        )
        if is_wrong(ours, optimum) or is_wrong(pair, optimum):
            print(family.__name__, spread, seed, float(optimum), ours, pair, file=sys.stderr)
    return {"spread": f"{spread:.0e}", **tally}


if __name__ == "__main__":
    rows = [measure(spread, int(sys.argv[1]) if sys.argv[1:] else 150) for spread in SPREADS]
    print_table("MILPs against exact arithmetic", rows)
    sys.exit(any(row["driver wrong"] for row in rows))
