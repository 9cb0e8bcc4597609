"""The flags of the genetic algorithms."""

from typing import Annotated, Any

import typer


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Genetic algorithms", show_default=False)


Preset = Annotated[str, _option("default, or dissertation for the published algorithm.", "NAME")]
Combine = Annotated[
    str | None, _option("For several objectives: order (the default), weights or pareto.", "HOW")
]
Weights = Annotated[str | None, _option("As in total-time=1,expected-flow=5.", "NAME=W,...")]
Population = Annotated[int | None, _option("Plans kept in each generation.", "N")]
Parents = Annotated[int | None, _option("Plans that mate in each generation, two for a child.", "N")]
CrossoverRate = Annotated[float | None, _option("The chance that a pair is crossed.", "P")]
MutationRate = Annotated[float | None, _option("The chance that a child mutates.", "P")]
LocalSearch = Annotated[int | None, _option("Mutations tried on the best plan in each generation.", "N")]
Samples = Annotated[int | None, _option("The most states that a generation's sample grows to.", "N")]
Generations = Annotated[int | None, _option("Stop after this many generations.", "N")]
Stall = Annotated[int | None, _option("Stop after this many generations with no gain.", "N")]
Evaluations = Annotated[int | None, _option("Stop after this many evaluations of fitness.", "N")]
Target = Annotated[float | None, _option("Stop once the value is this good.", "VALUE")]
StateOptima = Annotated[
    bool,
    typer.Option(
        "--state-optima",
        help="Start from the optimal plans of some states.",
        rich_help_panel="Genetic algorithms",
    ),
]
