"""``stvopt bench``."""

from pathlib import Path
from typing import Annotated

import typer

from stvopt.cli.options import AsJson, Jobs, Output, Scheduler, Seed
from stvopt.cli.output import finish, notice, print_table, progress_bar
from stvopt.experiments.bench import EXPERIMENTS, bench
from stvopt.results.result import as_text


def command(
    tables: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TABLE]...", help=f"{', '.join(EXPERIMENTS)}. Default: all."),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Small sizes, few seeds and short searches.")
    ] = False,
    seed: Seed = 0,
    seeds: Annotated[
        int | None, typer.Option(help="Seeds for each row. Default: the table's own number.")
    ] = None,
    journal: Annotated[
        Path, typer.Option(metavar="FILE", help="Runs are saved here as they end, and not repeated.")
    ] = Path("stvopt-bench.jsonl"),
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Rerun the dissertation's experiments, and print our figures beside the published ones."""
    with progress_bar("Starting") as progress:
        result = bench(
            tables,
            quick=quick,
            seed=seed,
            seeds=seeds,
            journal=journal,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    try:
        finish(result, as_json, output, answered=not result.missing, rows=0)
    finally:
        for name, rows in result.tables.items():
            if rows and not as_json:
                print(f"\nTable {name}. {EXPERIMENTS[name].title}")
                print_table(_turned(rows[0]) if len(rows) == 1 else rows, None)
        if result.missing:
            notice(f"Interrupted. The same command resumes from {journal}.")
        elif result.resumed:
            notice(f"{result.resumed:,} runs came from {journal}; delete it to measure them again.")


def _turned(row: dict[str, object]) -> list[dict[str, object]]:
    """One wide row reads better as a column."""
    return [
        {"figure": name, "value": as_text(value, name)} for name, value in row.items() if value is not None
    ]
