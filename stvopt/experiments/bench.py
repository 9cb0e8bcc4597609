"""``bench``: the dissertation's experiments, rerun beside their published figures."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from stvopt.experiments import flow_tables, genetic_tables, routing_tables
from stvopt.experiments.experiment import Row
from stvopt.experiments.journal import Journal
from stvopt.io.text import PathLike
from stvopt.network.fields import as_whole
from stvopt.results.result import Result
from stvopt.runtime.clock import Clock, OnProgress, Progress
from stvopt.runtime.errors import unknown_name
from stvopt.runtime.parallel import check_workers, run_tasks

EXPERIMENTS = dict(
    sorted((routing_tables.EXPERIMENTS | flow_tables.EXPERIMENTS | genetic_tables.EXPERIMENTS).items())
)
CAVEAT = (
    "Published figures come from a 2004 workstation and from other random instances, "
    "so they show no speed-up and are no like-for-like comparison."
)


@dataclass(frozen=True, repr=False, kw_only=True)
class BenchResult(Result):
    """The rows of each table, and every run behind them. After Ctrl-C, ``missing`` runs are left to do."""

    tables: Mapping[str, list[Row]]
    runs: list[Row]
    quick: bool
    seed: int
    resumed: int
    missing: int
    seconds: float

    def summary(self) -> dict[str, Any]:
        return {
            "tables": list(self.tables),
            "mode": "quick: small sizes and short searches" if self.quick else "full",
            "seed": self.seed,
            "runs": len(self.runs),
            "from the journal": self.resumed or None,
            "left to do": self.missing or None,
            "seconds": self.seconds,
            "note": CAVEAT,
        }

    def to_dict(self) -> dict[str, Any]:
        facts = {name: getattr(self, name) for name in ("quick", "seed", "resumed", "missing", "seconds")}
        tables = {
            name: {"title": EXPERIMENTS[name].title, "rows": rows} for name, rows in self.tables.items()
        }
        return facts | {"note": CAVEAT, "tables": tables, "runs": self.runs}

    def to_records(self) -> list[dict[str, Any]]:
        return [{"table": name} | row for name, rows in self.tables.items() for row in rows]


def bench(
    tables: str | Iterable[str] | None = None,
    *,
    quick: bool = False,
    seed: int = 0,
    seeds: int | None = None,
    journal: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: OnProgress | None = None,
) -> BenchResult:
    """Rerun the dissertation's tables on regenerated instances.

    Parameters
    ----------
    tables
        Their names, as in "2.5" or "shortfall". The default is all.
    quick
        Use small sizes and short searches.
    seed, seeds
        Each row takes ``seeds`` seeds from ``seed`` on. The default number follows the dissertation.
    journal
        A file in which runs are saved as they end. Those already there are not repeated.
    jobs, scheduler
        Work in ``jobs`` processes, or on the Dask cluster at the address ``scheduler``.
    progress
        Called with a `Progress` as the work goes on.

    Returns
    -------
    BenchResult
        The rows of each table, and every run behind them. Ctrl-C returns the rows so far.

    Examples
    --------
    >>> list(stvopt.bench("4.4", quick=True).tables)
    ['4.4']
    """
    asked = [tables] if isinstance(tables, str) else list(tables or EXPERIMENTS)
    names, seed = list(dict.fromkeys(map(_table_name, asked))), as_whole(seed, "the seed")
    seeds = None if seeds is None else as_whole(seeds, "the number of seeds", 1)
    check_workers(jobs, scheduler)
    clock, saved = Clock(), Journal(journal)
    rows = [row for name in names for row in _planned(name, quick, seed, seeds)]
    planned = [run for row in rows for run in row]
    pending = [run for run in planned if saved.get(run) is None]
    done = resumed = len(planned) - len(pending)

    def keep(index: int, measured: Row) -> None:
        nonlocal done
        saved.add(pending[index], measured)
        done += 1
        if progress is not None:
            progress(
                Progress(
                    clock.elapsed, stage=f"Table {pending[index]['table']}", fraction=done / len(planned)
                )
            )

    with suppress(KeyboardInterrupt):
        run_tasks(_measure, pending, jobs=jobs, scheduler=scheduler, on_result=keep)
    found: dict[str, list[Row]] = {name: [] for name in names}
    for row in rows:
        if measured := [values for run in row if (values := saved.get(run)) is not None]:
            name, setting = row[0]["table"], row[0]["setting"]
            found[name].append(
                setting | {"seeds": len(measured)} | EXPERIMENTS[name].summarise(setting, measured)
            )
    runs = [run | values for run in planned if (values := saved.get(run)) is not None]
    missing = len(planned) - len(runs)
    return BenchResult(
        tables=found,
        runs=runs,
        quick=quick,
        seed=seed,
        resumed=resumed,
        missing=missing,
        seconds=clock.elapsed,
    )


def _table_name(text: str) -> str:
    name = re.sub(r"^table[-_ ]?", "", str(text).strip().lower())
    if name not in EXPERIMENTS:
        raise unknown_name("table", text, EXPERIMENTS)
    return name


def _planned(name: str, quick: bool, seed: int, seeds: int | None) -> list[list[Row]]:
    """The runs of each row. They name the version, so that two releases' figures never mix."""
    experiment, release = EXPERIMENTS[name], version("stvopt")
    count = seeds or (experiment.quick_seeds if quick else experiment.seeds)
    return [
        [
            {"table": name, "setting": setting, "seed": s, "quick": quick, "version": release}
            for s in range(seed, seed + count)
        ]
        for setting in (experiment.quick_settings if quick else experiment.settings)
    ]


def _measure(run: Row) -> Row:
    return EXPERIMENTS[run["table"]].measure(run["setting"], run["seed"], run["quick"])
