"""ALEDS II beside QuantEcon's backward induction and a plain read of its arrays; APPS beside six ELBs."""

import warnings
from collections.abc import Sequence

import numpy as np

import stvopt
from benchmarks.harness import best_of, isolated, print_table, timed
from stvopt import instances
from stvopt.problems.routing import means_at, outcomes_at
from stvopt.solvers.routing.arcs_by_step import timetable

_WEIGHTS = {"time": 0.5, "c1": 0.5}
_REPEATS = 30


def _instance() -> stvopt.Instance:
    return instances.routing(1000, 120, 10, 2)


def _labels(result: stvopt.RouteResult, key: str) -> np.ndarray:
    return np.array([row[key] for row in sorted(result.to_records(), key=lambda row: int(row["node"]))])


def _read(arrays: Sequence[np.ndarray]) -> float:
    return best_of(lambda: [array.max() for array in arrays], _REPEATS)[0]


def ours() -> tuple[float, float, dict[str, float], np.ndarray]:
    stvopt.route(instances.routing(5, 3, 2, 2))
    instance = _instance()
    set_up, table = timed(lambda: timetable(instance))
    seconds, result = best_of(lambda: stvopt.route(instance, weights=_WEIGHTS), _REPEATS)
    given = [array for name in _WEIGHTS for array in instance.attributes[name].arrays]
    reads = {"one read of the instance's arrays": _read(given), "one read of the sweep's own": _read(table)}
    return set_up, seconds, reads, _labels(result, "disutility")


def _decision_process(instance: stvopt.Instance):
    """A state for each node and step, and an action for each arc. The target, node 0, absorbs at no cost."""
    from quantecon.markov import DiscreteDP
    from scipy.sparse import csr_matrix

    steps = instance.horizon
    arc, step = np.divmod(np.arange(len(instance.arcs) * steps), steps)
    arrived = instance.tails[arc] == 0
    costs = sum(weight * means_at(instance.attributes[name], arc, step) for name, weight in _WEIGHTS.items())
    drawn = outcomes_at(instance, arc, step, steps - 1)
    following = np.where(arrived[drawn.pair], 0, instance.heads[arc[drawn.pair]] * steps + drawn.arrival)
    moves = csr_matrix((drawn.prob, (drawn.pair, following)), (len(arc), len(instance.nodes) * steps))
    state = instance.tails[arc] * steps + step
    order = np.lexsort((arc, state))
    with warnings.catch_warnings(action="ignore"):
        return DiscreteDP(np.where(arrived, 0, -costs)[order], moves[order], 1, state[order], arc[order])


def quantecon() -> tuple[float, float, int, np.ndarray]:
    from quantecon.markov import backward_induction

    _decision_process(instances.routing(5, 3, 2, 2))
    instance = _instance()
    set_up, process = timed(lambda: _decision_process(instance))

    def sweeps_from(terminal: np.ndarray) -> int:
        values = backward_induction(process, 100, terminal)[0][::-1]
        return int(np.isclose(values, values[-1], rtol=1e-9, atol=0).all(axis=1).argmax())

    # The peer gets whichever terminal values suit it best.
    away = np.arange(process.num_states) >= instance.horizon
    terminal = min((-penalty * away for penalty in (0.0, 10.0, 30.0, 1000.0)), key=sweeps_from)
    sweeps = sweeps_from(terminal)
    seconds, (values, _) = best_of(lambda: backward_induction(process, sweeps, terminal))
    return set_up, seconds, sweeps, -values[0]


def six_criteria(method: str, outcomes: int) -> tuple[float, np.ndarray]:
    instance = instances.routing(1000, 120, outcomes, 6)
    runs = [None] if method == "apps" else [[name] for name in ("time", *instance.criteria)]
    seconds, results = best_of(
        lambda: [stvopt.route(instance, method=method, criteria=criteria) for criteria in runs], _REPEATS
    )
    return seconds, np.column_stack([_labels(result, "value") for result in results]).ravel()


def main() -> None:
    (set_up, seconds, reads, labels), _ = isolated(ours)
    (peer_set_up, peer_seconds, sweeps, peer_labels), _ = isolated(quantecon)
    assert np.allclose(labels, peer_labels, rtol=1e-8)
    sides = [
        ("ALEDS II", set_up, seconds),
        (f"QuantEcon, {sweeps} sweeps", peer_set_up, peer_seconds),
        *((name, None, taken) for name, taken in reads.items()),
    ]
    rows = [
        {
            "side": name,
            "set-up ms": before and round(1000 * before),
            "ms": round(1000 * taken, 1),
            "ratio": round(taken / seconds, 2),
        }
        for name, before, taken in sides
    ]
    print_table("routing(1000, 120, 10, 2)", rows)

    rows = []
    for outcomes in (5, 10):
        (apps, values), (elb, peer_values) = (
            isolated(six_criteria, method, outcomes)[0] for method in ("apps", "elb")
        )
        assert np.allclose(values, peer_values, rtol=1e-12)
        timings = {"APPS ms": round(1000 * apps, 1), "six ELBs ms": round(1000 * elb, 1)}
        rows.append(
            {"instance": f"routing(1000, 120, {outcomes}, 6)", **timings, "ratio": round(elb / apps, 2)}
        )
    print_table("Six criteria", rows)


if __name__ == "__main__":
    main()
