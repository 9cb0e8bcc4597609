"""``hull`` beside the Storm model checker's multi-objective query. Each side runs in its own process."""

import numpy as np

import stvopt
from benchmarks.harness import DATA, best_of, isolated, print_table, timed
from benchmarks.routing_origin import ROADS, with_peak
from stvopt import instances
from stvopt.problems.routing import RoutingProblem, criteria_of, means_at, outcomes_at

# The network, origin, target and step.
_CASES = [
    *(("family", origin, 0, 0) for origin in (100, 250, 400)),
    *(("ChicagoSketch", origin, target, 30) for origin, target in ((1, 200), (1, 387), (281, 171))),
]


def _network(name: str) -> tuple[stvopt.Instance, list[str]]:
    return (
        (instances.routing(500, 60, 3, 2), ["time", "c1"]) if name == "family" else (with_peak(name), ROADS)
    )


def ours(name: str, origin: int, target: int, step: int) -> tuple[float, np.ndarray]:
    instance, criteria = _network(name)

    def first_query() -> stvopt.RouteResult:
        return stvopt.route(fresh.pop(), target, origin=origin, step=step, method="hull", criteria=criteria)

    fresh = [instance.replace() for _ in range(3)]
    seconds, result = best_of(first_query, len(fresh))
    return seconds, np.array([list(label.values.values()) for label in result.labels()])


def _decision_process(problem: RoutingProblem, criteria: list[str]):
    """A state for each cell that the traveller can come to, and a last one for the target."""
    from scipy.sparse import coo_array
    from stormpy import datastructures, models

    instance, needed = problem.instance, problem.needed_cells()
    needed[problem.target] = False
    nodes, steps = np.nonzero(needed)
    state = np.full(problem.shape, len(nodes))
    state[needed] = np.arange(len(nodes))
    arcs, steps = problem.arcs_from(nodes, steps)
    drawn = outcomes_at(instance, arcs, steps, problem.last)
    moves = coo_array((drawn.prob, (drawn.pair, state[instance.heads[arcs[drawn.pair]], drawn.arrival])))
    moves.sum_duplicates()
    builder = datastructures.SparseMatrixBuilder[float](force_dimensions=False, has_custom_row_grouping=True)
    groups = np.flatnonzero(np.diff(state[instance.tails[arcs], steps], prepend=-1)).tolist()
    builder.add_next_values(
        [*moves.row.tolist(), len(arcs)],
        [*moves.col.tolist(), len(nodes)],
        [*moves.data.tolist(), 1.0],
        [*groups, len(arcs)],
    )
    labels = models.StateLabeling(len(nodes) + 1)
    for label, number in (("init", int(state[problem.origin, problem.first])), ("there", len(nodes))):
        labels.add_label(label)
        labels.add_label_to_state(label, number)
    rewards = {
        f"r{number}": models.SparseRewardModel[float](
            optional_state_action_reward_vector=[
                *means_at(criteria_of(instance)[name], arcs, steps).tolist(),
                0.0,
            ]
        )
        for number, name in enumerate(criteria)
    }
    return models.SparseMdp[float](models.SparseModelComponents[float](builder.build(), labels, rewards))


def storm(name: str, origin: int, target: int, step: int) -> tuple[float, np.ndarray]:
    """Building the model is not counted."""
    import stormpy

    instance, criteria = _network(name)
    model = _decision_process(RoutingProblem.of(instance, target, origin, step), criteria)
    (query,) = stormpy.parse_properties('multi(R{"r0"}min=? [F "there"], R{"r1"}min=? [F "there"])')
    seconds, result = timed(lambda: stormpy.model_checking(model, query))
    return seconds, np.array(result.get_under_approximation().vertices)


def main() -> None:
    rows, weights = [], np.linspace([0, 1], [1, 0], 101).T
    for case in (case for case in _CASES if case[0] == "family" or DATA.is_dir()):
        ((seconds, corners), _), ((theirs, vertices), _) = isolated(ours, *case), isolated(storm, *case)
        differences = (vertices @ weights).min(axis=0) / (corners @ weights).min(axis=0) - 1
        assert np.abs(differences).max() < 1e-3
        rows.append(
            {
                **dict(zip(("network", "origin", "target", "step"), case, strict=True)),
                "corners": len(corners),
                "seconds": seconds,
                "Storm's vertices": len(vertices),
                "Storm's seconds": theirs,
                "ratio": round(theirs / seconds, 1),
                "largest difference": f"{np.abs(differences).max():.0e}",
            }
        )
    print_table("The convex hull (target: 5 times Storm's speed)", rows)


if __name__ == "__main__":
    main()
