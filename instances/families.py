"""Seeded families of random instances. The same arguments give the same instance."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from stvopt.instances.building import office
from stvopt.instances.feasibility import first_feasible
from stvopt.instances.sampling import ring_with_chords, with_random_probabilities
from stvopt.network.attribute import Attribute
from stvopt.network.fields import as_whole
from stvopt.network.instance import Instance, Supply
from stvopt.runtime.arrays import Ints
from stvopt.runtime.errors import InputError, unknown_name
from stvopt.runtime.limits import check_cells


def routing(
    n: int,
    steps: int,
    outcomes: int,
    criteria: int,
    seed: int = 0,
    fractional: bool = False,
    feasible: bool = False,
) -> Instance:
    """Section 2.7's networks, with values from 1 to a top that rises from 5 to 10 and falls back.

    Parameters
    ----------
    n, steps
        The number of nodes, and of steps with distributions of their own.
    outcomes
        The most values in a distribution.
    criteria
        How many there are: time, c1, c2 and so on.
    seed
        Fixes the random choices.
    fractional
        Let values run from 0, in tenths.
    feasible
        Changes nothing: every node can reach the target.

    Returns
    -------
    Instance
        An instance with the target "0".

    Examples
    --------
    >>> list(stvopt.instances.routing(10, 4, outcomes=2, criteria=3).criteria)
    ['c1', 'c2']
    """
    n, steps, outcomes = _within("n", n, 2), _within("steps", steps, 1), _within("outcomes", outcomes, 1, 100)
    criteria, rng = _within("criteria", criteria, 1, 100), _generator(seed)
    check_cells(4 * n, steps)
    tails, heads = ring_with_chords(n, rng)
    top = np.round(10 - 5 * np.abs(2 * np.arange(steps) / max(1, steps - 1) - 1))[:, None]

    def series() -> Attribute:
        draws = rng.random((len(tails), steps, outcomes)) * top
        return with_random_probabilities(draws.round(1) if fractional else np.floor(draws) + 1, rng)

    return _numbered(
        n,
        tails,
        heads,
        name=f"routing-{n}-{steps}-{outcomes}-{criteria}-seed{seed}",
        time=series(),
        capacity=Attribute.constant(np.full(len(tails), np.inf)),
        criteria={f"c{number}": series() for number in range(1, criteria)},
        sinks=("0",),
    )


def flow(
    n: int,
    steps: int,
    seed: int = 0,
    units: int = 5,
    releases: int | None = None,
    outcomes: int = 3,
    low: int = 1,
    feasible: bool = False,
) -> Instance:
    """Section 4.8's networks: times 1 to 15, capacities ``low`` to 20, one source and one sink.

    Parameters
    ----------
    n, steps
        The number of nodes, and of steps with distributions of their own.
    seed
        Fixes the random choices.
    units, releases
        ``units`` are released in each of ``releases`` steps, by default a quarter of them.
    outcomes
        The most values that a capacity may take.
    low
        The least capacity.
    feasible
        If not everyone can be safe by the deadline, even with the best draws, take another seed that follows
        from ``seed``. The instance's name gives it.

    Returns
    -------
    Instance
        An instance with fixed travel times. Not every seed is feasible, unless you ask.

    Examples
    --------
    >>> stvopt.instances.flow(10, 8).total_units
    10
    """
    if feasible:
        return first_feasible(lambda seed: flow(n, steps, seed, units, releases, outcomes, low), seed)
    n, steps, outcomes = _within("n", n, 2), _within("steps", steps, 1), _within("outcomes", outcomes, 1, 100)
    releases = _within("releases", releases or max(1, steps // 4), 1, steps)
    low, rng = _within("low", low, 0, 20), _generator(seed)
    check_cells(4 * n, steps)
    source, sink = map(str, rng.choice(n, 2, replace=False))
    released = np.sort(rng.choice(steps, releases, replace=False)).tolist()
    tails, heads = ring_with_chords(n, rng)
    return _numbered(
        n,
        tails,
        heads,
        name=f"flow-{n}-{steps}-seed{seed}",
        time=with_random_probabilities(rng.integers(1, 16, (len(tails), steps, 1)), rng),
        capacity=with_random_probabilities(rng.integers(low, 21, (len(tails), steps, outcomes)), rng),
        supply=tuple(Supply(source, step, units) for step in released),
        sinks=(sink,),
        deadline=steps + 50,
    )


def noisy(n: int, steps: int, seed: int = 0, everywhere: bool = False, feasible: bool = False) -> Instance:
    """Section 5.3.4's networks: 45 units, and three random times at the source, which make 27 states.

    Parameters
    ----------
    n, steps
        The number of nodes, and of steps (9 or more) with distributions of their own.
    seed
        Fixes the random choices.
    everywhere
        Make every time and capacity random.
    feasible
        If not everyone can be safe by the deadline, even with the best draws, take another seed that follows
        from ``seed``. The instance's name gives it.

    Returns
    -------
    Instance
        An instance with one source and one sink.

    Examples
    --------
    >>> stvopt.instances.noisy(10, 12).total_units
    45
    """
    if feasible:
        return first_feasible(lambda seed: noisy(n, steps, seed, everywhere), seed)
    steps = _within("steps", steps, 9)
    base = flow(n, steps, seed, releases=9, outcomes=3 if everywhere else 1)
    rng = np.random.default_rng([int(seed), 1])
    times = base.time.values.reshape(-1, steps)
    delayed = np.full(times.shape, everywhere, dtype=np.bool_)
    if not everywhere:
        first_arcs = np.flatnonzero(base.tails == base.node_index(base.supply[0].node))
        cells = first_arcs[:, None] * steps + [entry.step for entry in base.supply if entry.step < steps - 1]
        delayed.flat[rng.choice(cells.ravel(), 3, replace=False)] = True
    delays = [
        np.zeros(times.shape, dtype=np.int64),
        rng.integers(1, 3, times.shape),
        rng.integers(3, 7, times.shape),
    ]
    draws = np.stack([times + delayed * delay for delay in delays], axis=2)
    return base.replace(name=f"noisy-{n}-{steps}-seed{seed}", time=with_random_probabilities(draws, rng))


def tiny_escape(seed: int = 0, n: int = 6, units: int = 4, feasible: bool = False) -> Instance:
    """A small acyclic network whose paths share arcs, for checks by enumeration.

    Parameters
    ----------
    seed
        Fixes the random choices.
    n, units
        The number of nodes, and of units.
    feasible
        Changes nothing: every arc may hold all the units.

    Returns
    -------
    Instance
        An instance with random capacities, whose units go from the first node to the last.

    Examples
    --------
    >>> stvopt.instances.tiny_escape(n=5).sinks
    ('4',)
    """
    n, units, rng = _within("n", n, 2, 1000), _within("units", units, 1), _generator(seed)
    tails, heads = np.triu_indices(n, 1)
    kept = (heads == tails + 1) | ((heads - tails <= 3) & (rng.random(len(tails)) < 0.6))
    tails, heads = tails[kept], heads[kept]
    draws = rng.integers(0, units + 2, (len(tails), 1, 3))
    draws[:, :, 2] = units
    return _numbered(
        n,
        tails,
        heads,
        name=f"tiny-escape-seed{seed}",
        time=Attribute.constant(heads - tails),
        capacity=with_random_probabilities(draws, rng),
        supply=(Supply("0", 0, units),),
        sinks=(str(n - 1),),
        deadline=2 * n,
    )


def grid_escape(side: int, seed: int = 0, units: int = 6, rooms: int = 4, feasible: bool = False) -> Instance:
    """A square floor with exits in two corners. Corridors may fail, more so near the fire and later.

    Parameters
    ----------
    side
        The number of nodes along a wall.
    seed
        Fixes the random choices.
    units, rooms
        ``units`` start at each of ``rooms`` random nodes.
    feasible
        If not everyone can be safe by the deadline, even with the best draws, take another seed that follows
        from ``seed``. The instance's name gives it.

    Returns
    -------
    Instance
        An instance with fixed times, random capacities, and a deadline of three times ``side``.

    Examples
    --------
    >>> len(stvopt.instances.grid_escape(4).nodes)
    16
    """
    if feasible:
        return first_feasible(lambda seed: grid_escape(side, seed, units, rooms), seed)
    side = _within("side", side, 2)
    rooms, rng, deadline = _within("rooms", rooms, 1, side * side - 2), _generator(seed), 3 * side
    check_cells(4 * side * side, deadline)
    places = np.indices((side, side)).reshape(2, -1).T
    names = [f"{x}.{y}" for x, y in places.tolist()]
    inner = np.arange(1, side * side - 1)
    beside = (places[inner, None] + [(1, 0), (-1, 0), (0, 1), (0, -1)]).reshape(-1, 2)
    on_floor = ((beside >= 0) & (beside < side)).all(axis=1)
    tails, heads = np.repeat(inner, 4)[on_floor], (beside[on_floor] @ [side, 1]).astype(np.int64)
    count = len(tails)
    far = 1 + np.abs(places[tails] - rng.choice(places)).sum(axis=1)
    growth = 1 + np.arange(deadline) / far[:, None]
    risk = np.minimum(0.3, rng.uniform(0.005, 0.03, (count, deadline)) * growth).round(3).ravel()
    width = np.repeat(rng.integers(3, 9, count), deadline)
    capacity = Attribute(
        np.arange(count + 1) * deadline,
        np.tile(np.arange(deadline), count),
        np.arange(count * deadline + 1) * 3,
        np.stack([0.0 * width, width // 2, width], axis=1).ravel(),
        np.stack([risk, 2 * risk, (1 - 3 * risk).round(3)], axis=1).ravel(),
    )
    return Instance(
        name=f"grid-escape-{side}-seed{seed}",
        nodes=tuple(names),
        arcs=tuple(f"{names[tail]}>{names[head]}" for tail, head in zip(tails, heads, strict=True)),
        tails=tails,
        heads=heads,
        time=Attribute.constant(rng.integers(1, 3, count)),
        capacity=capacity,
        coordinates=places.astype(np.float64),
        supply=tuple(Supply(names[room], 0, units) for room in rng.choice(inner, rooms, replace=False)),
        sinks=(names[0], names[-1]),
        deadline=deadline,
    )


FAMILIES: dict[str, Callable[..., Instance]] = {
    family.__name__: family for family in (routing, flow, noisy, tiny_escape, grid_escape, office)
}


def generate(family: str, **parameters: Any) -> Instance:
    """An instance of a seeded family.

    Parameters
    ----------
    family
        The name of a generator in `stvopt.instances`, such as "grid_escape".
    **parameters
        That generator's arguments. Every one takes ``seed``, and ``feasible=True`` for an instance in which
        everyone can be saved.

    Returns
    -------
    Instance
        The same instance for the same arguments.

    Examples
    --------
    >>> stvopt.generate("grid_escape", side=6, seed=1).name
    'grid-escape-6-seed1'
    """
    make = FAMILIES.get(family.replace("-", "_"))
    if make is None:
        raise unknown_name("family", family, FAMILIES)
    known = inspect.signature(make).parameters
    for name in parameters:
        if name not in known:
            raise unknown_name("parameter", name, known, family)
    for name, parameter in known.items():
        if parameter.default is parameter.empty and name not in parameters:
            raise InputError(f"{family} needs {name}; add {name}=NUMBER.")
    return make(**parameters)


def _within(name: str, value: int, least: int, most: int | None = None) -> int:
    number = as_whole(value, name, least)
    if most is not None and number > most:
        raise InputError(f"{name} is {number}; give {least} to {most}.")
    return number


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(as_whole(seed, "seed"))


def _numbered(nodes: int, tails: Ints, heads: Ints, **fields: Any) -> Instance:
    arcs = tuple(f"{tail}-{head}" for tail, head in zip(tails.tolist(), heads.tolist(), strict=True))
    return Instance(nodes=tuple(map(str, range(nodes))), arcs=arcs, tails=tails, heads=heads, **fields)
