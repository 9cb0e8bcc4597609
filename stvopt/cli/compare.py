"""``stvopt compare``."""

import functools
import importlib
import importlib.util
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import typer

from stvopt.cli.file_options import with_flags
from stvopt.cli.instance_options import Source, source_flags
from stvopt.cli.options import AsJson, Jobs, Output, Scheduler, duration_option
from stvopt.cli.output import finish, notice, print_table, progress_bar
from stvopt.experiments.comparison import BOUND_SECONDS, compare, members
from stvopt.experiments.comparison_result import Comparison
from stvopt.experiments.contenders import Contender, method_names
from stvopt.io.atomic import check_writable, replacing
from stvopt.methods.data.read import read
from stvopt.problems.objectives import OBJECTIVES
from stvopt.runtime.errors import InputError, unknown_name
from stvopt.runtime.extras import require
from stvopt.runtime.limits import cell_limit

_MOST_SEEDS = 100_000
_METHOD_HELP = (
    f"{', '.join(method_names())}, or your own as FILE.py:FUNCTION or MODULE:FUNCTION. "
    "Repeat it, or use commas."
)
_OBJECTIVE_HELP = (
    f"{', '.join(OBJECTIVES)} or a criterion. Default: a library instance's own, or else safety."
)
_PLOT_FORMATS = ("png", "pdf", "svg")


@with_flags(source=source_flags)
def command(
    source: Source,
    more: Annotated[list[str] | None, typer.Argument(metavar="[INSTANCE]...", help="More instances.")] = None,
    objective: Annotated[str | None, typer.Option(help=_OBJECTIVE_HELP)] = None,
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
    plots: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Save performance profiles, gaps and convergence here."),
    ] = None,
    plot_format: Annotated[str, typer.Option(metavar="FORMAT", help="png, pdf or svg.")] = "png",
) -> None:
    """Run methods over instances and seeds, check every plan, and give value, bound, gap and time.

    An INSTANCE may be a set of stvopt library, such as tiny. -o FILE.csv saves a row for each run, and
    -o FILE.tex or FILE.md the tables for a paper.
    """
    names = [name.strip() for given in method or ["auto"] for name in given.split(",")]
    methods, numbers = {name: _method(name) for name in names}, _seeds(seeds)
    with cell_limit(source.max_cells):
        paths = [member for path in (source.path, *(more or ())) for member in members(path)]
        instances = {path: read(path, **source.read.keywords) for path in paths}
        _prepare_plots(plots, plot_format)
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
        if plots is not None and result.runs:
            _save_plots(result, plots, plot_format)


def _prepare_plots(folder: Path | None, kind: str) -> None:
    """Refuse now what would fail after the runs."""
    if kind not in _PLOT_FORMATS:
        raise unknown_name("plot format", kind, _PLOT_FORMATS)
    if folder is not None:
        require("matplotlib", "plot").use("agg")
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--plots {folder}: {error.strerror}. Name a folder.") from None
        check_writable(folder / f"gaps.{kind}")


def _save_plots(result: Comparison, folder: Path, kind: str) -> None:
    from stvopt import plots

    pyplot = require("matplotlib.pyplot", "plot")
    pictures: dict[str, Callable[[Comparison], Any]] = {
        "profile-value": plots.performance_profile,
        "profile-seconds": functools.partial(plots.performance_profile, measure="seconds"),
        "gaps": plots.gaps,
        "convergence": plots.convergence,
    }
    for name, draw in pictures.items():
        figure = draw(result).figure
        with replacing(folder / f"{name}.{kind}") as scratch:
            figure.savefig(scratch, dpi=150)
        pyplot.close(figure)
    notice(f"Saved in {folder}: {', '.join(f'{name}.{kind}' for name in pictures)}.")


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
            answer = function(*arguments, **named)
        return yielding(answer) if isinstance(answer, Iterator) else answer

    def yielding(answer: Iterator[Any]) -> Any:
        with redirect_stdout(sys.stderr):
            return (yield from answer)

    return method
