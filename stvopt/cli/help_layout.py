"""The order of a command's flags in its help, and the ones that only ``--help-all`` explains."""

import copy
import inspect
from collections.abc import Iterable
from typing import Annotated, Any, get_args

import typer

INSTANCE, TABLES, UNITS, PEAK = "Instance", "Tables", "Units", "Random peak (TNTP and GMNS)"
_OF_FILES = (TABLES, UNITS, PEAK)


def laid_out(parameters: Iterable[inspect.Parameter]) -> list[inspect.Parameter]:
    """The main flags, then the instance's, then the rest. Those for reading files are only named."""
    rank = {None: 0, INSTANCE: 1} | dict.fromkeys(_OF_FILES, 3)
    ordered = sorted(parameters, key=lambda item: rank.get(_panel(item), 2))
    folded = [item for item in ordered if _panel(item) in _OF_FILES]
    # typer keeps the first name of an annotated option as its default.
    names = ", ".join(f"`{get_args(item.annotation)[1].default}`" for item in folded)
    option = typer.Option(
        "--help-all",
        callback=_print_all,
        is_eager=True,
        help=f"Also explain {names}.",
        rich_help_panel="Reading tables, units and road networks",
    )
    everything = inspect.Parameter(
        "help_all", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=Annotated[bool, option]
    )
    return [*(_hidden(item) if item in folded else item for item in ordered), everything]


def _panel(item: inspect.Parameter) -> Any:
    return getattr((get_args(item.annotation) or [None])[-1], "rich_help_panel", None)


def _hidden(item: inspect.Parameter) -> inspect.Parameter:
    kind, option = get_args(item.annotation)
    option = copy.copy(option)
    option.hidden = True
    return item.replace(annotation=Annotated[kind, option])


def _print_all(context: typer.Context, asked: bool) -> None:
    if asked:
        for parameter in context.command.params:
            if getattr(parameter, "rich_help_panel", None) in _OF_FILES:
                vars(parameter)["hidden"] = False
            elif parameter.name == "help_all":
                vars(parameter)["hidden"] = True
        typer.echo(context.get_help())
        raise typer.Exit
