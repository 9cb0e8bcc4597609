"""Options that ``route`` shares with other commands."""

from typing import Annotated, Any

import typer

from stvopt.network.durations import as_steps
from stvopt.network.instance import Instance
from stvopt.runtime.errors import InputError


def routing_flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Routing")


Origin = Annotated[str | None, routing_flag("--from", "NODE", "Where the trip starts. Default: every node.")]
Step = Annotated[str | None, routing_flag("--at", "STEP", "The step of departure, or a time such as 20min.")]
By = Annotated[
    str | None,
    routing_flag("--by", "STEP", "Give the chance of arriving by this step, or a time such as 65min."),
]
Weights = Annotated[
    str | None,
    routing_flag(
        "--weights", "NAME=W,...", "Minimise this weighted sum, as in time=0.5,cost=0.5. Default: time=1."
    ),
]
Criteria = Annotated[
    str | None, routing_flag("--criteria", "NAME,...", "The criteria, as in time,cost. Default: all.")
]
Tail = Annotated[
    str | None,
    routing_flag(
        "--tail",
        "RULE",
        "For aps, once the network stops changing: commit to one path (default), or branch to adapt.",
    ),
]
Criterion = Annotated[
    str | None, routing_flag("--criterion", "NAME", "Of several answers, follow the best in this criterion.")
]
Point = Annotated[
    int | None, routing_flag("--point", "N", "Follow this point of a Pareto front, counted from 0.")
]


def step_of(text: str | None, instance: Instance, flag: str) -> int | None:
    return None if text is None else as_steps(text, instance.step_seconds, flag)


def names(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]


def amounts(text: str | None, flag: str) -> dict[str, float] | None:
    if text is None:
        return None
    parsed: dict[str, float] = {}
    for part in text.split(","):
        name, _, number = (word.strip() for word in part.rpartition("="))
        try:
            amount = float(number if name else "")
        except ValueError:
            raise InputError(
                f"{flag} {text}: write NAME=NUMBER, with commas between, as in time=0.5,cost=2."
            ) from None
        if name in parsed:
            raise InputError(f"{flag} {text}: {name!r} stands twice; keep one.")
        parsed[name] = amount
    return parsed
