"""``compare``: methods over instances and seeds, with every plan checked and a proved gap."""

import difflib
import itertools
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from stvopt.experiments.comparison_result import Comparison
from stvopt.experiments.comparison_runs import Outcome, Task, Work, judged, surviving
from stvopt.experiments.contenders import Contender, check_method
from stvopt.experiments.library import LibraryEntry, entries, is_set, library, record_of, set_names
from stvopt.io.text import PathLike
from stvopt.methods.data.read import read
from stvopt.methods.own import name_of
from stvopt.network.fields import as_whole, shown
from stvopt.network.instance import Instance
from stvopt.problems.objectives import SAFETY
from stvopt.problems.requirements import require_flow
from stvopt.runtime.clock import Clock, OnProgress, Progress
from stvopt.runtime.errors import InputError, unknown_name
from stvopt.runtime.parallel import check_workers, task_pool
from stvopt.runtime.stops import INTERRUPTED

BOUND_SECONDS = 10.0
Source = Instance | PathLike | LibraryEntry


def compare(
    instances: Source | Iterable[Source] | Mapping[str, Source],
    methods: Contender | Iterable[Contender] | Mapping[str, Contender],
    objective: str | None = None,
    *,
    seeds: Iterable[int] = (0,),
    time_limit: float | None = None,
    bound_time_limit: float = BOUND_SECONDS,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: OnProgress | None = None,
) -> Comparison:
    """Run each method on each instance with each seed; check every plan, and give its gap to a proved bound.

    Parameters
    ----------
    instances
        Instances, paths, bundled names, or the `library`'s sets. A mapping gives them names. A library
        instance brings its bound and best known value, unless it or its objective has been changed.
    methods
        Each is one of `flow`'s, "ga/dissertation" for that preset, or a function that takes the instance and
        any of ``objective``, ``seed`` and ``time_limit``, and returns a plan. It may also yield plans, or
        pass them to an argument ``progress``. A mapping gives them names.
    objective
        The name of an objective, or of one of the instance's criteria. The default is a library instance's
        own, and otherwise safety.
    seeds
        Each method runs once with each of these.
    time_limit, bound_time_limit
        The seconds for each run, and for each instance's bound.
    jobs, scheduler
        Work in ``jobs`` processes, or on the Dask cluster at the address ``scheduler``.
    progress
        Called with a `Progress` as the work goes on.

    Returns
    -------
    Comparison
        A row for each run, with its value and gap. A failure is a row too.

    Examples
    --------
    >>> [run.value for run in stvopt.compare("min-cost", ["native", "exact"], "cost").runs]
    [134.0, 134.0]
    """
    clock = Clock()
    check_workers(jobs, scheduler)
    limits = None if time_limit is None else Clock(time_limit).limit, Clock(bound_time_limit).limit
    chosen = _named(methods, "method", lambda method: isinstance(method, str) or callable(method), name_of)
    for method in chosen.values():
        check_method(method)
    cases = _loaded(instances, objective)
    if not isinstance(seeds, Iterable) or not (seeds := [as_whole(seed, "a seed") for seed in seeds]):
        raise InputError(f"the seeds are {shown(seeds)}; give a list of one or more, such as range(10).")
    records = {name: record_of(*case) for name, case in cases.items()}
    trials = [(method, seed) for method in chosen for seed in seeds]
    tasks = [
        Task(name, *case, entry)
        for name, case in cases.items()
        for entry in (trials if records[name] else [None, *trials])
    ]
    done: dict[int, Outcome] = {}
    stopped = None
    try:
        with task_pool(jobs, scheduler) as pool:
            work = Work(chosen, *limits)
            with closing(surviving(pool, work, tasks)) as outcomes:
                for index, outcome in outcomes:
                    done[index] = outcome
                    if outcome.interrupted:
                        raise KeyboardInterrupt
                    if progress is not None:
                        progress(Progress(clock.elapsed, stage="Comparing", fraction=len(done) / len(tasks)))
    except KeyboardInterrupt:
        stopped = INTERRUPTED
    groups = {name: [done[n] for n in sorted(done) if tasks[n].name == name] for name in cases}
    runs = tuple(run for name in cases for run in judged(groups[name], cases[name][1], records[name]))
    objective = ", ".join(dict.fromkeys(own for _, own in cases.values()))
    return Comparison(objective=objective, runs=runs, stopped=stopped, seconds=clock.elapsed)


def _named(
    items: Any, kind: str, is_one: Callable[[Any], bool], name: Callable[[Any], str]
) -> dict[str, Any]:
    """Items by name; a name that comes again gets a number."""
    if isinstance(items, Mapping):
        pairs = [(str(key), item) for key, item in items.items()]
    else:
        pairs = [
            (name(item), item)
            for item in ([items] if is_one(items) or not isinstance(items, Iterable) else items)
        ]
    if not pairs:
        raise InputError(f"there is no {kind} to compare; give at least one.")
    named: dict[str, Any] = {}
    for key, item in pairs:
        labels = itertools.chain([key], (f"{key} ({number})" for number in itertools.count(2)))
        named[next(label for label in labels if label not in named)] = item
    return named


def members(source: Any) -> list[Any]:
    """The names in a set of the library, unless a file is so called. Any other source stands for itself."""
    if not isinstance(source, str) or _is_on_disk(Path(source)):
        return [source]
    if is_set(source):
        return [entry.name for entry in library(source)]
    if (
        source.isalpha()
        and not Path(source).exists()
        and difflib.get_close_matches(source, set_names(), 1, 0.8)
    ):
        raise unknown_name("file or set", source, set_names())
    return [source]


def _is_on_disk(path: Path) -> bool:
    # Of folders, only GMNS's are instances.
    return path.is_file() or (path / "link.csv").exists()


def _loaded(instances: Any, objective: str | None) -> dict[str, tuple[Instance, str]]:
    """Each instance with its objective, by name."""

    def name(source: Any) -> str:
        return source.name or "instance" if isinstance(source, Instance | LibraryEntry) else str(source)

    if not isinstance(instances, Mapping):
        given = (
            [instances] if isinstance(instances, str) or not isinstance(instances, Iterable) else instances
        )
        instances = [member for source in given for member in members(source)]
    cases = {}
    for key, source in _named(instances, "instance", lambda source: False, name).items():
        if not isinstance(source, Instance | LibraryEntry | str | os.PathLike):
            raise InputError(f"an instance is {shown(source)}; give an Instance, a path or a bundled name.")
        if isinstance(source, LibraryEntry):
            source = source.instance
        instance = source if isinstance(source, Instance) else read(source)
        entry = entries().get(instance.name)
        own = objective if objective is not None else entry.objective if entry else SAFETY
        try:
            require_flow(instance, own)
        except InputError as error:
            raise InputError(f"{key}: {error}") from error
        cases[key] = instance, own
    return cases
