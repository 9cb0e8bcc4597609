"""``stvopt flow``."""

from typing import Annotated

import typer

from stvopt.cli import genetic_options as genetic
from stvopt.cli.check import Certificate
from stvopt.cli.instance_options import reads_instance
from stvopt.cli.options import AsJson, Objective, Output, Seed, TimeLimit
from stvopt.cli.output import finish, print_table, progress_bar
from stvopt.cli.routing_options import amounts
from stvopt.methods.flow import flow
from stvopt.methods.registry import METHODS
from stvopt.network.instance import Instance
from stvopt.results.flow_result import Augmentation
from stvopt.results.plan import Route
from stvopt.solvers.genetic.options import GeneticOptions

_METHOD_HELP = "How to solve it:\n\n" + "\n".join(
    f"- {method.name}: {method.help}" for method in METHODS.values()
)
_ROUTES_SHOWN = 10


@reads_instance
def command(
    instance: Instance,
    objective: Objective = "safety",
    method: Annotated[str, typer.Option(metavar="NAME", help=_METHOD_HELP)] = "auto",
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    trace: Annotated[bool, typer.Option("--trace", help="List SEscape's augmenting paths.")] = False,
    preset: genetic.Preset = "default",
    combine: genetic.Combine = None,
    weights: genetic.Weights = None,
    population: genetic.Population = None,
    parents: genetic.Parents = None,
    crossover_rate: genetic.CrossoverRate = None,
    mutation_rate: genetic.MutationRate = None,
    local_search: genetic.LocalSearch = None,
    samples: genetic.Samples = None,
    state_optima: genetic.StateOptima = False,
    generations: genetic.Generations = None,
    stall: genetic.Stall = None,
    evaluations: genetic.Evaluations = None,
    target: genetic.Target = None,
    as_json: AsJson = False,
    output: Output = None,
    certificate: Certificate = None,
) -> None:
    """Plan an evacuation, and say how far the plan can be from the best.

    For example: stvopt flow office --objective total-risk -o plan.json
    """
    options = GeneticOptions(
        population=population,
        parents=parents,
        crossover_rate=crossover_rate,
        mutation_rate=mutation_rate,
        local_search=local_search,
        samples=samples,
        state_optima=state_optima,
        generations=generations,
        stall=stall,
        evaluations=evaluations,
        target=target,
    )
    with progress_bar("Solving") as progress:
        result = flow(
            instance,
            objective,
            method=method,
            seed=seed,
            time_limit=time_limit,
            trace=trace,
            preset=preset,
            combine=combine,
            weights=amounts(weights, "--weights"),
            options=options,
            progress=progress,
            certificate=certificate,
        )
    try:
        routes = [_route_record(instance, route) for route in result.routes[:_ROUTES_SHOWN]]
        preview = None if result.front is not None else (routes, len(result.routes))
        finish(result, as_json, output, answered=result.status in ("optimal", "feasible"), preview=preview)
    finally:
        if result.trace and not as_json:
            print_table([_path_record(path) for path in result.trace])


def _route_record(instance: Instance, route: Route) -> dict[str, object]:
    """A route by its nodes. An arc is named only where a parallel one joins the same two."""
    path = route.source
    for arc in route.arcs:
        ends = instance.ends(arc)
        parallel = any(other != arc and instance.ends(other) == ends for other in instance.arcs_from(ends[0]))
        path += f" > {ends[1]} (by {arc})" if parallel else f" > {ends[1]}"
    return {"units": route.units, "release": route.release, "nodes": path, "depart": route.depart}


def _path_record(path: Augmentation) -> dict[str, object]:
    moves = [f"{'undo:' if move.backward else ''}{move.arc}@{move.step}" for move in path.moves]
    return {
        "source": path.source,
        "units": path.units,
        "probability": path.probability,
        "augmenting path": moves,
    }
