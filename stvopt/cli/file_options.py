"""The flags that say how to read a file. Each group is a function from its flags to one options object."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast

import typer

from stvopt.cli.help_layout import PEAK, TABLES, UNITS
from stvopt.io.inputs import writing_later
from stvopt.io.roads.peak import Peak
from stvopt.io.roads.units import Units
from stvopt.io.tables.options import TableOptions
from stvopt.network.rounding import Rounding
from stvopt.runtime.errors import InputError

T = TypeVar("T")


def flag(panel: str, name: str, metavar: str | None, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel=panel, show_default=False)


def with_flags(**groups: Callable[..., Any]) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Replace each named parameter of a function by the flags of the group that makes its value.

    Every command that reads a file passes through here, so here its outputs are kept off its inputs.
    """

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        members = {name: inspect.signature(group).parameters for name, group in groups.items()}
        own = [item for item in inspect.signature(function).parameters.values() if item.name not in groups]
        added = [
            item.replace(name=f"{name}_{item.name}") for name in groups for item in members[name].values()
        ]
        # A group's argument leads the command line, and its flags follow the function's own in the help.
        leading = [item for item in added if item.default is item.empty]
        ordered = [*leading, *own, *(item for item in added if item not in leading)]
        parameters = [item.replace(kind=item.KEYWORD_ONLY) for item in ordered]

        @functools.wraps(function)
        def wrapper(**given: Any) -> T:
            made = {
                name: group(**{member: given.pop(f"{name}_{member}") for member in members[name]})
                for name, group in groups.items()
            }
            with writing_later(given.get(name) for name in ("output", "certificate")):
                return function(**made, **given)

        wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
        wrapper.__annotations__ = {item.name: item.annotation for item in parameters}
        return wrapper

    return decorate


_table = functools.partial(flag, TABLES)
_units = functools.partial(flag, UNITS)
_peak = functools.partial(flag, PEAK)


def table_flags(
    columns: Annotated[
        list[str] | None, _table("--column", "ROLE=HEADER", "Say what a column is; repeat it.")
    ] = None,
    ignore: Annotated[
        list[str] | None, _table("--ignore-column", "HEADER", "Leave a column out; repeat it.")
    ] = None,
    sheet: Annotated[str | None, _table("--sheet", "NAME", "The workbook's sheet to read.")] = None,
    encoding: Annotated[str | None, _table("--encoding", "NAME", "A code page, such as cp1251.")] = None,
    decimal: Annotated[
        str | None, _table("--decimal", "MARK", "The decimal mark, where 1,234 is unclear.")
    ] = None,
    skip: Annotated[bool, _table("--skip-bad-rows", None, "Warn of bad rows and leave them out.")] = False,
) -> TableOptions:
    pairs = [text.partition("=") for text in columns or []]
    for role, _, header in pairs:
        if not header:
            raise InputError(f"--column {role}: write ROLE=HEADER, as in --column time=walk_s.")
    return TableOptions(
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        columns={role.strip().lower().replace("-", "_"): header for role, _, header in pairs},
        ignore=ignore or (),
        skip_bad_rows=skip,
    )


def unit_flags(
    step: Annotated[str | None, _units("--step", "DURATION", "The length of a step, such as 30s.")] = None,
    time: Annotated[
        str | None, _units("--time-unit", "UNIT", "Of the file's times: s, min, h, 0.01h.")
    ] = None,
    length: Annotated[str | None, _units("--length-unit", "UNIT", "Of its lengths: m, km, ft, mi.")] = None,
    speed: Annotated[str | None, _units("--speed-unit", "UNIT", "Of its speeds: m/s, km/h, mph.")] = None,
    default_speed: Annotated[
        str | None, _units("--default-speed", "SPEED", "For links with none, such as 1.2m/s.")
    ] = None,
    hourly: Annotated[
        bool, _units("--hourly-capacity", None, "Round capacities per hour to units per step.")
    ] = False,
    capacity: Annotated[
        str | None, _units("--capacity-unit", "UNIT", "Make capacities rates: persons/s, veh/h, units/step.")
    ] = None,
    rounding: Annotated[
        str | None, _units("--round-times", "RULE", "Whole times, for flows: up, nearest or mean.")
    ] = None,
) -> Units:
    return Units(
        step=step,
        time=time,
        length=length,
        speed=speed,
        default_speed=default_speed,
        hourly_capacity=hourly,
        capacity=capacity,
        round_times=cast(Rounding | None, rounding),
    )


def peak_flags(
    steps: Annotated[
        int | None, _peak("--peak", "STEPS", "Make times random, with a peak this long.")
    ] = None,
    volumes: Annotated[
        str | None, _peak("--volumes", "FILE", "Link volumes. Default: the network's own.")
    ] = None,
    load: Annotated[
        float | None, _peak("--peak-load", "RATIO", "One volume over capacity for all links.")
    ] = None,
    base: Annotated[
        float | None, _peak("--peak-base", "SHARE", f"Traffic off the peak. Default: {Peak.base}.")
    ] = None,
    spread: Annotated[
        float | None, _peak("--peak-spread", "SHARE", f"How much traffic varies. Default: {Peak.spread}.")
    ] = None,
) -> Peak | None:
    shape = {
        name: value
        for name, value in (("load", load), ("base", base), ("spread", spread))
        if value is not None
    }
    if steps is None and (shape or volumes):
        raise InputError("--volumes and the --peak-... flags shape a peak; add --peak STEPS.")
    return None if steps is None else Peak(steps, volumes=volumes, **shape)
