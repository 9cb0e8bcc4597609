"""Tables for a paper, as LaTeX (booktabs) or Markdown. Users' text stays text."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from stvopt.results.result import as_text, columns_of

# A tabular cannot break, so a longer or wider table is cut into several that each fit a page.
_ROWS_A_PAGE, _LETTERS_A_LINE, _LETTERS_A_CELL, _LETTERS_A_GAP = 40, 90, 36, 2
# The largest type in which so many letters fit a line.
_SIZES = ((73, "small"), (81, "footnotesize"), (math.inf, "scriptsize"))
_NUMBER = re.compile(r"-?(\d[\d.]*(e[-+]?\d+)?|inf)%?( ± \S+)?\*?( \(\d+/\d+\))?|-|")
_LATEX = {ord(letter): f"\\{letter}" for letter in "&%$#_{}"} | str.maketrans(
    {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "±": r"$\pm$",
        # At the start of a row, these would be read as options of the line break or rule before them.
        "[": "{[}",
        "*": "{*}",
    }
)
_MARKDOWN = {ord(letter): f"\\{letter}" for letter in "\\`*_[]|$~"} | str.maketrans(
    {"<": "&lt;", ">": "&gt;", "&": "&amp;"}
)


class Bold(str):
    """A cell that stands out."""


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    @classmethod
    def of(cls, title: str, records: Sequence[Mapping[str, Any]], columns: Sequence[str] = ()) -> "Table":
        """Records as people read them, without the columns that are empty throughout."""
        names = [c for c in columns_of([*map(dict, records)]) if any(r.get(c) is not None for r in records)]
        rows = [[as_text(record.get(name), name) for name in names] for record in records]
        return cls(title, [name.replace("_", " ") for name in names or columns], rows)

    def numeric(self) -> list[bool]:
        return [
            place > 0 and all(_NUMBER.fullmatch(row[place]) for row in self.rows)
            for place in range(len(self.header))
        ]


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def markdown(tables: Sequence[Table]) -> str:
    def cell(text: str) -> str:
        escaped = _one_line(text).translate(_MARKDOWN)
        return f"**{escaped}**" if isinstance(text, Bold) else escaped

    parts = []
    for table in tables:
        rule = ["---:" if right else ":---" for right in table.numeric()]
        lines = [map(cell, table.header), rule, *(map(cell, row) for row in table.rows)]
        parts += [cell(table.title), "\n".join(f"| {' | '.join(line)} |" for line in lines)]
    return "\n\n".join(parts) + "\n"


def latex(tables: Sequence[Table]) -> str:
    parts = [r"% Needs \usepackage{booktabs}."]
    for table in tables:
        for number, piece in enumerate(_pieces(table)):
            title = "Continued." if number else _one_line(table.title).translate(_LATEX)
            parts.append(rf"\noindent{{\small {title}}}\par\nopagebreak\smallskip" + f"\n{_tabular(piece)}")
    return parts[0] + "\n" + "\n\n\\bigskip\n".join(parts[1:]) + "\n"


def _widths(table: Table) -> list[int]:
    def width(text: str) -> int:
        """In digits. A few signs, and bold type, are wider."""
        digits = len(text) + 0.7 * sum(map(text.count, "%±mMW"))
        return math.ceil(1.15 * digits if isinstance(text, Bold) else digits)

    return [max(map(width, column)) for column in zip(table.header, *table.rows, strict=True)]


def _spans(table: Table) -> list[int]:
    return [min(width, _LETTERS_A_CELL) + _LETTERS_A_GAP for width in _widths(table)]


def _pieces(table: Table) -> Iterator[Table]:
    """Each piece repeats the header and the first column."""
    widths = _spans(table)
    blocks = [[0]]
    for place in range(1, len(widths)):
        if blocks[-1][1:] and sum(widths[p] for p in (*blocks[-1], place)) > _LETTERS_A_LINE:
            blocks.append([0])
        blocks[-1].append(place)
    for block in blocks:
        pages: list[list[list[str]]] = [[]]
        lines = 0
        for row in table.rows:
            cells = [row[place] for place in block]
            height = 1 + max(len(cell) - 1 for cell in (*cells, " ")) // _LETTERS_A_CELL
            if lines and lines + height > _ROWS_A_PAGE:
                pages.append([])
                lines = 0
            pages[-1].append(cells)
            lines += height
        yield from (Table(table.title, [table.header[place] for place in block], rows) for rows in pages)


def _tabular(table: Table) -> str:
    def cell(text: str) -> str:
        escaped = re.sub("-(?=-)", "-{}", _one_line(text).translate(_LATEX))
        return rf"\textbf{{{escaped}}}" if isinstance(text, Bold) else escaped

    kinds = (
        "p{16em}" if width > _LETTERS_A_CELL else "r" if right else "l"
        for width, right in zip(_widths(table), table.numeric(), strict=True)
    )
    header, *rows = (" & ".join(map(cell, row)) + r" \\" for row in (table.header, *table.rows))
    size = next(name for letters, name in _SIZES if sum(_spans(table)) <= letters)
    opening = rf"\noindent{{\{size}\setlength{{\tabcolsep}}{{4pt}}" + "\n"
    opening += r"\begin{tabular}{@{}" + "".join(kinds) + "@{}}"
    return "\n".join(
        [opening, r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", "}"]
    )


TYPESETTERS: dict[str, Callable[[Sequence[Table]], str]] = {".tex": latex, ".md": markdown}
