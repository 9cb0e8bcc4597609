"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable

from stvopt.io.tables.cells import tidy

# Ends the text of a workbook's number, which needs no decimal mark guessed and gives no hint about others.
# It is a zero-width space, which `tidy` removes where the number serves as an id.
TYPED = "\u200b"
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([.,' \u2019])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_FRACTION = re.compile(r"(0|[1-9]\d{0,8})/([1-9]\d{0,8})")
_UNLIMITED = ("inf", "+inf", "infinity", "infinite", "unlimited", "\u221e")
_OTHER_MARK = {".": ",", ",": "."}


class AmbiguousNumber(ValueError):
    """A number such as 1,234 in a file that does not show its decimal mark."""


def parse_number(cell: str, decimal: Callable[[str], str | None]) -> float:
    """The number in a cell, or a `ValueError`. ``decimal(mark)`` settles ``1,234`` and ``1.234``."""
    text = cell.strip()
    if text.endswith(TYPED) and _PLAIN.fullmatch(text[:-1]):
        return float(text[:-1])
    if _PLAIN.fullmatch(text) and not (text[-4:-3] == "." and _AMBIGUOUS.fullmatch(text)):
        return float(text)
    text = _spelt_plainly(cell)
    if text.lower() in _UNLIMITED:
        return math.inf
    if fraction := _FRACTION.fullmatch(text):
        return int(fraction[1]) / int(fraction[2])
    text, percent = text.removesuffix("%").rstrip(), text.endswith("%")
    if found := _AMBIGUOUS.fullmatch(text):
        if (mark := found[1] if percent else decimal(found[1])) is None:
            raise AmbiguousNumber
        text = text.replace(_OTHER_MARK[mark], "")
    elif found := _GROUPED.fullmatch(text):
        text = f"{found[1].replace(found[2], '')}.{found[4] or 0}"
    if not _PLAIN.fullmatch(text := text.replace(",", ".")):
        raise ValueError(cell)
    return from_percent(text) if percent else float(text)


def from_percent(number: str) -> float:
    """Moving the point keeps 7% equal to 0.07, where dividing by 100 can miss by a bit."""
    digits, _, exponent = number.lower().partition("e")
    return float(f"{digits}e{int(exponent or 0) - 2}")


def is_number(cell: str) -> bool:
    try:
        parse_number(cell, lambda mark: mark)
    except ValueError:
        return False
    return True


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those numbers that leave no doubt, such as 0,5 and 1,234,567."""
    marks = set()
    for cell in cells:
        text = _spelt_plainly(cell).removesuffix("%").rstrip() if "." in cell or "," in cell else ""
        if not text or cell.endswith(TYPED) or _AMBIGUOUS.fullmatch(text):
            continue
        if found := _GROUPED.fullmatch(text):
            marks.add(found[3] or _OTHER_MARK[found[2]])
        elif _PLAIN.fullmatch(text.replace(",", ".")):
            marks.add("," if "," in text else ".")
    return marks


def _spelt_plainly(cell: str) -> str:
    text = tidy(cell)
    if text.isascii():
        return text
    # Raised and small digits would fold into the number: 10 squared is not 102.
    return "".join(
        letter if unicodedata.category(letter) == "No" else unicodedata.normalize("NFKC", letter)
        for letter in text.replace("\u2212", "-")
    )
