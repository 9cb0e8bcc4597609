"""A comparison as a paper shows it: a row for each instance and a column for each method."""

import math
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean
from typing import TYPE_CHECKING

from stvopt.io.typeset import Bold, Table
from stvopt.problems.objectives import is_maximised
from stvopt.results.gaps import meets
from stvopt.results.result import as_text

if TYPE_CHECKING:
    from stvopt.experiments.comparison_result import Comparison, Run

_NONE = "-"


def grouped(runs: Iterable["Run"], field: str) -> dict[str, list["Run"]]:
    groups: dict[str, list[Run]] = {}
    for run in runs:
        groups.setdefault(getattr(run, field), []).append(run)
    return groups


def paper_tables(result: "Comparison") -> list[Table]:
    methods, instances = list(grouped(result.runs, "method")), grouped(result.runs, "instance")
    known = any(run.best_known is not None for run in result.runs)
    values, gaps, seconds = [], [], []
    for name, runs in instances.items():
        groups = [[run for run in runs if run.method == method] for method in methods]
        record = [_number(runs[0].best_known)] if known else []
        values.append([name, _number(runs[0].bound), *record, *_values(groups)])
        gaps.append([name, *(_mean([run.gap for run in group], "gap") for group in groups)])
        seconds.append([name, *(_mean([run.seconds for run in group], "seconds") for group in groups)])
    title = (
        f"Mean {result.objective} by instance. Bold is the best mean of the methods whose plans were all "
        "valid; (2/3) means 2 valid plans in 3 runs; a star beats the best known value."
    )
    return [
        Table.of("By method. Gaps cover only the valid plans.", result.by_method(), ["method"]),
        Table(title, ["instance", "bound", *(["best known"] if known else []), *methods], values),
        Table("Mean gap of the valid plans, by instance.", ["instance", *methods], gaps),
        Table("Mean seconds by instance.", ["instance", *methods], seconds),
    ]


def _number(value: float | None) -> str:
    return _NONE if value is None else as_text(value)


def _mean(values: Sequence[float | None], name: str) -> str:
    known = [value for value in values if value is not None]
    return as_text(fmean(known), name) if known else _NONE


def _values(groups: list[list["Run"]]) -> list[str]:
    valid = [[run for run in group if run.valid and run.value is not None] for group in groups]
    means = [fmean(run.value or 0.0 for run in runs) if runs else None for runs in valid]
    whole = [mean if len(v) == len(g) else None for mean, v, g in zip(means, valid, groups, strict=True)]
    maximised = any(is_maximised(run.objective) for group in groups for run in group)
    pick: Callable[..., float | None] = max if maximised else min
    best = pick((mean for mean in whole if mean is not None), default=None)
    cells = []
    for group, runs, mean, complete in zip(groups, valid, means, whole, strict=True):
        if mean is None:
            cells.append(_NONE)
            continue
        # The runs are valued in the same states, so their errors need not cancel.
        text = _with_error(mean, fmean(run.stderr for run in runs))
        text += "*" if any(run.beats_best_known for run in runs) else ""
        text += f" ({len(runs)}/{len(group)})" if complete is None else ""
        cells.append(Bold(text) if meets(complete, best) else text)
    return cells


def _with_error(value: float, stderr: float) -> str:
    """An estimate to the two leading digits of its standard error."""
    if not 0 < stderr < math.inf:
        return as_text(value)
    digits = max(0, 1 - math.floor(math.log10(stderr)))
    return f"{value:.{digits}f} ± {stderr:.{digits}f}"
