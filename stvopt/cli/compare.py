"""``stvopt compare``."""

import functools
import importlib
import importlib.util
import re
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import typer

from stvopt.cli.file_options import with_flags
from stvopt.cli.instance_options import Source, source_flags
from stvopt.cli.options import AsJson, Jobs, Objective, Output, Scheduler, duration_option
from stvopt.cli.output import finish, print_table, progress_bar
from stvopt.experiments.comparison import BOUND_SECONDS, compare
from stvopt.experiments.contenders import Contender, method_names
from stvopt.methods.data.read import read
from stvopt.runtime.errors import InputError
from stvopt.runtime.limits import cell_limit

_MOST_SEEDS = 100_000
_METHOD_HELP = (
    f"{', '.join(method_names())}, or your own as FILE.py:FUNCTION or MODULE:FUNCTION. "
    "Repeat it, or use commas."
)


@with_flags(source=source_flags)
def command(
    source: Source,
    more: Annotated[list[str] | None, typer.Argument(metavar="[INSTANCE]...", help="More instances.")] = None,
    objective: Objective = "safety",
    method: Annotated[list[str] | None, typer.Option("--method", "--methods", help=_METHOD_HELP)] = None,
    seeds: Annotated[
        str, typer.Option("--seeds", "--seed", help="Seeds and ranges, as in 0-9 or 1,5.")
    ] = "0",
    time_limit: Annotated[float | None, duration_option("For each run.")] = None,
    bound_time_limit: Annotated[float, duration_option("For each instance's bound.")] = BOUND_SECONDS,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Run methods over instances and seeds, check every plan, and give value, bound, gap and time.

    -o FILE.csv saves a row for each run.
    """
    names = [name.strip() for given in method or ["auto"] for name in given.split(",")]
    methods, numbers = {name: _method(name) for name in names}, _seeds(seeds)
    with cell_limit(source.max_cells):
        instances = {path: read(path, **source.read.keywords) for path in (source.path, *(more or ()))}
        with progress_bar("Comparing") as progress:
            result = compare(
                instances,
                methods,
                objective,
                seeds=numbers,
                time_limit=time_limit,
                bound_time_limit=bound_time_limit,
                jobs=jobs,
                scheduler=scheduler,
                progress=progress,
            )
    try:
        finish(result, as_json, output, answered=any(run.valid for run in result.runs), rows=None)
    finally:
        if not as_json:
            print_table(result.by_method(), None)


def _seeds(text: str) -> list[int]:
    seeds: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,12})(?:-(\d{1,12}))?\s*", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span or len(seeds) + len(span) > _MOST_SEEDS:
            raise InputError(f"--seeds {text}: give up to {_MOST_SEEDS:,} seeds, as in 3, 0-9 or 1,5,20-24.")
        seeds += span
    return seeds


def _method(name: str) -> Contender:
    place, colon, attribute = name.rpartition(":")
    if not colon:
        return name
    try:
        with redirect_stdout(sys.stderr):
            function = getattr(_module(place), attribute)
    except (Exception, SystemExit) as error:
        raise InputError(f"--method {name}: cannot load it. {type(error).__name__}: {error}") from error
    if not callable(function):
        raise InputError(f"--method {name}: {attribute} is not a function; name one.")
    return _printing_aside(function)


def _module(place: str) -> ModuleType:
    is_file = place.endswith(".py")
    folder = str(Path(place).resolve().parent if is_file else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    if not is_file:
        return importlib.import_module(place)
    spec = importlib.util.spec_from_file_location(f"_stvopt_method_{Path(place).stem}", place)
    assert spec is not None
    assert spec.loader is not None
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    finally:
        # A function whose module cannot be imported travels whole, so workers do not need the file.
        del sys.modules[spec.name]
    return module


def _printing_aside(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function with its prints on standard error, where they cannot spoil the JSON."""

    @functools.wraps(function)
    def method(*arguments: Any, **named: Any) -> Any:
        with redirect_stdout(sys.stderr):
            return function(*arguments, **named)

    return method
