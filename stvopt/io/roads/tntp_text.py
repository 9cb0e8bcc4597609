"""The text of TNTP files: tags, comments and rows."""

import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from stvopt.io.tables.headers import TableLayout
from stvopt.io.tables.options import TableOptions
from stvopt.io.tables.sheets import Grid
from stvopt.io.tables.table import Table
from stvopt.io.text import PathLike, read_text

_TAG = re.compile(r"<([^<>]*)>(.*)")


@dataclass
class TntpText:
    """``tags`` holds each tag's line and text; ``comments`` are the other lines above the rows."""

    tags: dict[str, tuple[int, str]] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def parse_tntp(text: str) -> TntpText:
    parsed = TntpText()
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        line = line.strip()
        if line.startswith("<") and (tag := _TAG.match(line)):
            name = " ".join(tag[1].upper().split())
            parsed.tags[name] = (number, tag[2].strip())
            if name == "END OF METADATA":
                parsed.rows, parsed.lines = [], []
        elif line.startswith(("~", "#")) or (not parsed.rows and _is_header(line)):
            if not parsed.rows:
                parsed.comments.append(line)
        elif row := line.partition("~")[0].rstrip().rstrip(";").rstrip():
            parsed.rows.append(row)
            parsed.lines.append(number)
    return parsed


def _is_header(line: str) -> bool:
    return bool(line) and not any(word[0].isdigit() for word in line.split()[:5])


def tntp_table(path: PathLike, parsed: TntpText, roles: Sequence[str], options: TableOptions) -> Table:
    """The rows under the names ``roles``, in order. Any further columns have no name."""
    rows = [row.replace(":", " ").split() for row in parsed.rows]
    usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    short = []
    for number, words in enumerate(rows):
        if len(words) < max(usual, len(roles)):
            # Between tabs a blank shows which value is missing; between spaces nothing does.
            cells = [cell.strip() for cell in parsed.rows[number].split("\t")]
            if "" in cells and len(words) < len(cells) <= max(usual, len(roles)):
                rows[number] = cells
            elif len(words) < usual:
                short.append((number, len(words)))
    header = [*roles, *[""] * (max(map(len, rows), default=0) - len(roles))]
    table = Table(
        Grid(str(path), rows, parsed.lines), header, {role: at for at, role in enumerate(roles)}, options
    )
    for number, count in short:
        table.reject(number, None, f"the row has {count} values where others have {usual}; fill in the rest.")
    return table


def simple_table(path: PathLike, layout: TableLayout, roles: Sequence[str], options: TableOptions) -> Table:
    """A node or flow file. Its columns are the ``roles`` in order, unless its header names them all."""
    parsed = parse_tntp(read_text(path, options.encoding))
    for comment in parsed.comments[-1:] if parsed.rows else ():
        header = re.sub(r"\(.*?\)|[~#;]", " ", comment).split()
        found = {columns[0]: role for role, columns in layout.match(header, TableOptions()).items()}
        if set(roles) <= set(found.values()) and len(header) == len(parsed.rows[0].split()):
            roles = [found[at] if found.get(at) in roles else "" for at in range(len(header))]
    return tntp_table(path, parsed, roles, options)
