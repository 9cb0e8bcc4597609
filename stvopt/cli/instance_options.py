"""The INSTANCE argument and the flags that fill in or override it, the same for every command."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any

import typer

from stvopt.methods.read import read
from stvopt.network.instance import Instance, Supply
from stvopt.runtime.errors import InputError
from stvopt.runtime.limits import DEFAULT_MAX_CELLS, cell_limit

_PANEL = "Instance"
MaxCells = Annotated[
    int, typer.Option(min=1, help="Refuse more (arc, step) cells than this.", rich_help_panel=_PANEL)
]


def _load(
    instance: Annotated[str, typer.Argument(metavar="INSTANCE", help="A file, or a bundled name.")],
    supply: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NODE[@STEP]=UNITS", help="Replace the supply; repeat it.", rich_help_panel=_PANEL
        ),
    ] = None,
    sink: Annotated[
        list[str] | None,
        typer.Option(metavar="NODE", help="Replace the sinks; repeat it.", rich_help_panel=_PANEL),
    ] = None,
    deadline: Annotated[
        int | None, typer.Option(metavar="STEP", help="The last step to be safe.", rich_help_panel=_PANEL)
    ] = None,
    waiting: Annotated[
        str | None, typer.Option(metavar="RULE", help="none, source or anywhere.", rich_help_panel=_PANEL)
    ] = None,
) -> Instance:
    changes = {"supply": supply and tuple(map(_supply, supply)), "sinks": sink and tuple(sink)}
    given = {**changes, "deadline": deadline, "waiting": waiting}
    return read(instance).replace(**{key: value for key, value in given.items() if value is not None})


def _supply(text: str) -> Supply:
    if not (match := re.fullmatch(r"(.+?)(?:@(\d{1,12}))?=(\d{1,12})", text)):
        raise InputError(f"--supply {text}: write NODE=UNITS or NODE@STEP=UNITS, with whole numbers.")
    return Supply(match[1], int(match[2] or 0), int(match[3]))


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, an `Instance`, by the argument and flags that describe one."""
    loading = list(inspect.signature(_load).parameters.values())
    own = list(inspect.signature(command).parameters.values())[1:]
    keyword = inspect.Parameter.KEYWORD_ONLY
    limit = inspect.Parameter("max_cells", keyword, default=DEFAULT_MAX_CELLS, annotation=MaxCells)
    parameters = [item.replace(kind=keyword) for item in (loading[0], *own, *loading[1:], limit)]

    @functools.wraps(command)
    def wrapper(max_cells: int, **given: Any) -> None:
        with cell_limit(max_cells):
            instance = _load(**{item.name: given.pop(item.name) for item in loading})
            command(instance, **given)

    wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {item.name: item.annotation for item in parameters}
    return wrapper
