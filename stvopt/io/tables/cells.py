"""Text in a cell: written so that a spreadsheet never runs it, and read back as it was.

Reading tidies what people type. Text that tidying would change, or that a spreadsheet would take for a
formula, is written behind an apostrophe; where even that is not enough, as an apostrophe and a JSON string.
"""

import ast
import contextlib
import json
import re
import unicodedata
from collections.abc import Sequence

_FORMULA = re.compile(r"[=+@#\uff1d\uff0b\uff0d\uff20]|-(?![\d.]+( -?[\d.]+)*$)")
_WHOLE_WITH_POINT = re.compile(r"(-?(?:0|[1-9]\d*))[.,]0+")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\u200b\ufeff]")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\ufffe\uffff]")
_LIST_SEPARATORS = ("->", "\u2192", ";", "|", ",", ">")
_NOT_IN_A_PLAIN_LIST = re.compile(r"""[\s;|,>\u2192\[('"]""")


def tidy(cell: str) -> str:
    """A cell without the differences that nobody can see."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell).replace("\xa0", " "))
    return cell.strip()


def _exact_text(cell: str) -> str | None:
    """The text behind a protecting apostrophe. None for any other cell, such as 's-Hertogenbosch."""
    if cell.startswith("'\""):
        with contextlib.suppress(ValueError):
            return str(json.loads(cell[1:]))
    if cell.startswith("'") and (_FORMULA.match(cell, 1) or cell[1:2].isdigit()):
        return cell[1:]
    return None


def read_id(cell: str) -> str:
    """The id in a cell. ``3.0`` is ``3``, as a column of floats writes it; ``007`` and ``NA`` stay."""
    cell = tidy(cell)
    if (exact := _exact_text(cell)) is not None:
        return exact
    whole = _WHOLE_WITH_POINT.fullmatch(cell)
    return whole[1] if whole else cell


def _quoted(text: str) -> str:
    return "'" + json.dumps(text, ensure_ascii=text != tidy(text) or bool(_UNPRINTABLE.search(text)))


def protected(text: str) -> str:
    """The cell that `read_id` reads as ``text`` and that no spreadsheet runs."""
    if not _UNPRINTABLE.search(text):
        for cell in (text, f"'{text}"):
            if not _FORMULA.match(cell) and read_id(cell) == text:
                return cell
    return _quoted(text)


def joined(items: Sequence[object]) -> str:
    """A list in one cell: its items between spaces where `split` reads that back, or else JSON."""
    words = [str(item) for item in items]
    if all(
        not isinstance(item, str)
        or (item and not _NOT_IN_A_PLAIN_LIST.search(item) and protected(item) == item)
        for item in items
    ) and not any(isinstance(item, dict | list | tuple) for item in items):
        return protected(" ".join(words))
    text = json.dumps(items, ensure_ascii=False, default=str)
    return text if text == tidy(text) and not _UNPRINTABLE.search(text) else json.dumps(items, default=str)


def split(cell: str) -> list[str]:
    """The ids in a cell: a JSON or Python list, or words between one kind of separator."""
    text = read_id(cell)
    if text[:1] + text[-1:] in ("[]", "()"):
        for parse in (json.loads, ast.literal_eval):
            with contextlib.suppress(ValueError, SyntaxError, TypeError, RecursionError):
                return [item if isinstance(item, str) else read_id(str(item)) for item in parse(text)]
        text = text[1:-1]
    separator = next((mark for mark in _LIST_SEPARATORS if mark in text), None)
    return [read_id(word) for word in text.split(separator) if word.strip()]
