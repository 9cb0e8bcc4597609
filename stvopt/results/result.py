"""What every result can do: become JSON, become records, and show itself."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

ROWS_IN_A_NOTEBOOK = 20


class Result(ABC):
    """The base of all results. Subclasses are dataclasses with ``repr=False``."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The object that the command prints with ``--json``."""

    @abstractmethod
    def to_records(self) -> list[dict[str, Any]]:
        """The result's table, a dict a row, as ``pandas.DataFrame`` takes it."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The headline facts, by name. None stands for a fact that does not apply."""

    def _preview(self, rows: int | None) -> tuple[list[dict[str, Any]], int]:
        """The first records, and the number of all. A result with very many makes only those."""
        records = self.to_records()
        return records[:rows], len(records)

    def _facts(self) -> dict[str, str]:
        return {name: as_text(value, name) for name, value in self.summary().items() if value is not None}

    def __str__(self) -> str:
        facts = self._facts()
        width = max(map(len, facts), default=0)
        return "\n".join(f"{name:<{width}}  {text}" for name, text in facts.items())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={text}' for name, text in self._facts().items())})"

    def _repr_html_(self) -> str:
        facts = "".join(f"<tr>{_cells('th', [k])}{_cells('td', [v])}</tr>" for k, v in self._facts().items())
        return f"<table>{facts}</table>{html_table(*self._preview(ROWS_IN_A_NOTEBOOK))}"


def html_table(shown: list[dict[str, Any]], count: int) -> str:
    """The first of ``count`` records, for a notebook."""
    columns = columns_of(shown)
    rows = "".join(f"<tr>{_cells('td', [as_text(row.get(c), c) for c in columns])}</tr>" for row in shown)
    table = f"<table><tr>{_cells('th', columns)}</tr>{rows}</table>" if shown else ""
    more = f"<p>{len(shown)} of {count:,} rows; to_records() gives them all.</p>"
    return table + (more if count > len(shown) else "")


def _cells(tag: str, texts: list[str]) -> str:
    return "".join(f'<{tag} style="text-align:left">{html.escape(text)}</{tag}>' for text in texts)


def columns_of(records: list[dict[str, Any]]) -> list[str]:
    return list(dict.fromkeys(key for record in records for key in record))


def as_text(value: object, name: str = "") -> str:
    """A value for people to read. A column whose name ends in "gap" is a percentage."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if name.endswith("gap"):
            return f"{100 * value:.3g}%" if value < 9 else f"{100 * value:.0f}%"
        if name.endswith("seconds"):
            return f"{value:.3f}"
        # Near 1, more digits keep a small risk from reading as certainty.
        return f"{value:.12g}" if 0.99999 < value < 1 or value >= 1e7 else f"{value:.7g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {as_text(item, str(key))}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return " ".join(map(as_text, value))
    return str(value)


def finite(value: float | None) -> float | None:
    """A float that JSON can hold: None in place of an infinity or NaN."""
    return float(value) if value is not None and math.isfinite(value) else None
