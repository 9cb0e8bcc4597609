"""Seeded instances, as documents. A `Style` says which numbers and features they are made of."""

from typing import NamedTuple

RARE = (1e-9, 1e-8, 1e-7, 1e-6, 1e-4)


class Style(NamedTuple):
    """``random`` names the attributes that may be. Supplies and capacities are multiples of ``block``.

    With ``ragged`` they are off by a few units. ``features`` allows times of 0, node capacities and rates.
    """

    random: tuple = ()
    prices: str = "small"
    rare: bool = False
    sharp: bool = False
    block: int = 1
    ragged: bool = False
    features: bool = False
    cycles: bool = True


def price_list(rng, kind):
    """A function that draws the prices of one criterion."""
    size = 10.0 ** rng.randint(-12, 12)
    if kind == "close":
        base, gap = 10.0 ** rng.randint(-3, 3), 10.0 ** -rng.randint(0, 7)
        dear = min(1e12, base * 10.0 ** rng.randint(6, 13))
        return lambda: dear if rng.random() < 0.15 else base * (1 + gap * rng.randint(0, 5))
    if kind == "wide":
        return lambda: (
            rng.choice([0, 1, 1.5, 2, 9]) * (size if rng.random() < 0.5 else 10.0 ** rng.randint(-12, 12))
        )
    return lambda: rng.randint(0, 5)


def attribute(rng, draw, random=False, rare=False, changes=0.35):
    def period(start):
        values = sorted({draw() for _ in range(rng.choice([1, 2, 2, 3]) if random else 1)})
        weights = [rng.randint(1, 9) for _ in values]
        if rare and rng.random() < 0.6:
            weights = [rng.choice(RARE) for _ in values]
            weights[rng.randrange(len(values))] = 1
        probs = {"probs": [weight / sum(weights) for weight in weights]} if len(values) > 1 else {}
        return {"start": start, "values": values, **probs}

    return [period(0), *(period(start) for start in [rng.randint(1, 3)] if rng.random() < changes)]


def _ends(rng, inner, nodes, extra, cycles):
    """An arc onward from each inner node, and some more."""
    ends = [(tail, rng.randrange(tail + 1, nodes)) for tail in range(inner)]
    for tail in (rng.randrange(inner) for _ in range(extra)):
        ends.append((tail, rng.randrange(0 if cycles and rng.random() < 0.4 else tail + 1, nodes)))
    return ends


def evacuation(rng, style, inner, extra, blocks, deadline):
    """``inner`` nodes and a sink or two, with ``blocks`` of supply."""
    nodes = inner + (2 if rng.random() < (0.6 if style.features else 0.2) else 1)
    times = [1, 1, 1, 2, 6, 8] if style.sharp else [1, 1, 1, 2, 2, 3]
    times += [0, 0, 0] if style.features and rng.random() < 0.6 else []
    price = price_list(rng, style.prices)

    def amount(counts):
        return max(0, rng.choice(counts) * style.block + (rng.randint(-2, 1) if style.ragged else 0))

    def varying(key, draw, **more):
        return attribute(rng, draw, key in style.random and rng.random() < 0.6, style.rare, **more)

    arcs = []
    for number, (tail, head) in enumerate(_ends(rng, inner, nodes, extra, style.cycles)):
        arc = {"id": f"a{number}", "from": f"n{tail}", "to": f"n{head}"}
        arc["time"] = varying("time", lambda: rng.choice(times), changes=0.7 if style.sharp else 0.3)
        if style.features and rng.random() < 0.3:
            arc["rate"] = attribute(rng, lambda: rng.choice([0.3, 0.5, 2 / 3, 1.5, 2.25]) * style.block)
        elif rng.random() < 0.85:
            arc["capacity"] = varying("capacity", lambda: amount([0, 1, 1, 1, 2, 2, 3]))
        arcs.append(arc | {"criteria": {"cost": attribute(rng, price, rng.random() < 0.15, style.rare)}})
    places = [
        {"id": f"n{node}"} | ({"through": False} if rng.random() < 0.05 else {}) for node in range(nodes)
    ]
    for node, place in enumerate(places):
        # Where chance decides who waits, a limit on waiting is refused.
        if style.features and rng.random() < 0.4 and (node >= inner or "time" not in style.random):
            place["capacity"] = amount([0, 1, 1, 2] if node < inner else range(blocks // 2, blocks + 1))
    supply = {}
    for _ in range(blocks):
        source = rng.randrange(nodes) if rng.random() < 0.1 else rng.randrange(min(inner, 2))
        entry = f"n{source}", rng.choice([0, 0, 0, 1])
        supply[entry] = supply.get(entry, 0) + max(1, amount([1]))
    return {
        "format": "stvopt/2" if style.features else "stvopt/1",
        "nodes": places,
        "arcs": arcs,
        "sinks": [f"n{node}" for node in range(inner, nodes)],
        "supply": [{"node": node, "step": step, "units": units} for (node, step), units in supply.items()],
        "deadline": deadline,
        "waiting": rng.choice(["none", "source", "anywhere"]),
    }


def blocking_pays(rng, style):
    """A narrow door, behind which one way is quick only early and another only late.

    The units last in plan order are held at the door, which alone lets them take the late way.
    """
    turn, slow, block = rng.randint(2, 3), rng.randint(5, 8), style.block

    def changing(before, after):
        return [{"start": 0, "values": [before]}, {"start": turn, "values": [after]}]

    door = attribute(rng, lambda: rng.choice([0, 1, 1, 2]) * block, True, style.rare)
    ways = [
        ("n0", "n1", 1, door if rng.random() < 0.4 else block),
        ("n1", "n2", changing(1, slow), 3 * block),
        ("n1", "n2", changing(slow, 1), 3 * block),
        (
            "n0",
            "n2",
            [{"start": 0, "values": [turn + rng.randint(1, 2), turn + 3], "probs": [0.5, 0.5]}],
            3 * block,
        ),
    ]
    arcs = [
        {"id": f"a{number}", "from": tail, "to": head, "time": time, "capacity": capacity}
        | {"criteria": {"cost": changing(rng.randint(0, 9), rng.randint(0, 9))}}
        for number, (tail, head, time, capacity) in enumerate(ways)
    ]
    return {
        "format": "stvopt/1",
        "nodes": [{"id": f"n{node}"} for node in range(3)],
        "arcs": arcs,
        "sinks": ["n2"],
        "supply": [{"node": "n0", "step": 0, "units": rng.randint(2, turn) * block}],
        "deadline": rng.randint(turn + 2, 9),
        "waiting": "none",
    }


def trip(rng, style, inner, extra):
    """A network for routing from n0 to its last node, with the criteria c0 and c1."""
    prices = {name: price_list(rng, style.prices) for name in ("c0", "c1")}
    times = [0, 0.5, 1, 1, 1.5, 2, 3] if style.cycles else [1, 1, 2, 2.5, 3]
    arcs = [
        {"id": f"a{number}", "from": f"n{tail}", "to": f"n{head}"}
        | {"time": attribute(rng, lambda: rng.choice(times), rng.random() < 0.5, style.rare)}
        | {
            "criteria": {
                n: attribute(rng, price, rng.random() < 0.2, style.rare) for n, price in prices.items()
            }
        }
        for number, (tail, head) in enumerate(_ends(rng, inner, inner + 1, extra, style.cycles))
    ]
    nodes = [{"id": f"n{node}"} for node in range(inner + 1)]
    if rng.random() < 0.1:
        rng.choice(nodes)["through"] = False
    return {"format": "stvopt/1", "nodes": nodes, "arcs": arcs, "sinks": [f"n{inner}"]}
