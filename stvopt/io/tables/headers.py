"""How a header is matched to the roles that a kind of table has."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from stvopt.io.flags import applied
from stvopt.io.roads.measures import MOVERS
from stvopt.io.tables.cells import tidy
from stvopt.io.tables.options import TableOptions
from stvopt.runtime.errors import InputError

_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")
_SPAN = "s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?"
_FLOW = rf"(?:(?:{MOVERS})\s*/\s*|(?:(?:{MOVERS})[\s_-]+)?per[\s_-]+|(?:{MOVERS})[\s_-]+)(?:{_SPAN}|step|day)"
_UNIT_SUFFIX = re.compile(
    rf"[\s_-]+(?:in[\s_-]+)?({_FLOW}(?:(?:/|[\s_-]per[\s_-])(?:lane|ln|m))?|vph|vphpl|pph|kph|kmh|km/h|mph|mps|m/s"
    r"|s|secs?|seconds|mins?|minutes|h|hrs?|hours|steps|m|km|ft|mi|miles|%|pct|percent)$"
)


def _folded(header: str) -> str:
    return unicodedata.normalize("NFKC", tidy(header)).lower()


def key(header: str) -> str:
    """A header without its letter case, spacing, punctuation and unit."""
    return re.sub(r"[\W_]+", "", _UNIT_SUFFIX.sub("", _BRACKETS.sub("", _folded(header))))


def unit(header: str) -> str | None:
    """The unit that a header names, as in ``time (min)`` or ``time_s``."""
    found = _BRACKETS.search(_folded(header)) or _UNIT_SUFFIX.search(_folded(header))
    return found[1].strip() if found else None


def criterion_name(header: str) -> str:
    """``Fuel Cost (EUR)`` is ``fuel_cost``."""
    return "_".join(_BRACKETS.sub("", _folded(header)).split())


@dataclass(frozen=True)
class TableLayout:
    """A kind of table. Each entry of ``needs`` lists roles of which one must be there.

    ``roles`` holds each role's other names, as `key` spells them. Those after a slash are loose: they count
    only where no column has a better name. Of two roles with an equal claim, the earlier takes the column.
    Two columns with an equal claim to one of the ``minor`` roles both go without. A column that goes unused
    gets a note if its `key` matches ``expected``, and otherwise a warning.
    """

    what: str
    roles: Mapping[str, str]
    needs: tuple[str, ...]
    minor: tuple[str, ...] = ()
    expected: str | None = ".*"

    @cached_property
    def _claims(self) -> dict[str, list[tuple[int, int, str]]]:
        """For each name, the roles that claim it, behind the rank and order of the claim."""
        claims = defaultdict(list)
        for order, (role, others) in enumerate(self.roles.items()):
            for rank, names in enumerate([role, *others.split("/")], 1):
                for name in names.split():
                    claims[name].append((rank, order, role))
        return dict(claims)

    def role_of(self, header: str) -> str | None:
        claims = self._claims.get(key(header))
        return min(claims)[2] if claims else None

    def match(self, header: Sequence[str], options: TableOptions) -> dict[str, list[int]]:
        """The columns with the best claim to each role. The user's own choice comes first."""
        claimed = defaultdict(list)
        for role in options.columns.keys() & self.roles.keys():
            claimed[0, 0, role] = _named(options.columns[role], header)
        for index, cell in enumerate(header):
            for claim in () if is_ignored(cell, options) else self._claims.get(key(cell), ()):
                claimed[claim].append(index)
        matches: dict[str, list[int]] = {}
        for (*_, role), columns in sorted(claimed.items()):
            if free := [index for index in columns if not any(index in taken for taken in matches.values())]:
                matches.setdefault(role, free)
        return {role: found for role, found in matches.items() if len(found) == 1 or role not in self.minor}

    def settle(self, place: str, header: Sequence[str], options: TableOptions) -> dict[str, int]:
        """The column of each role, in a header that is going to be read."""
        matches = self.match(header, options)
        for role, found in matches.items():
            if len(found) > 1:
                one, other = (f"{index + 1} ({header[index].strip()!r})" for index in found[:2])
                raise InputError(
                    f"{place}: columns {one} and {other} could both be {role!r}. "
                    f"Rename one, or choose with --column {role}=HEADER."
                )
            if role in options.columns and found == _named(options.columns[role], header):
                applied(f"--column {role}={options.columns[role]}")
        applied(
            *(f"--ignore-column {name}" for name in options.ignore if any(_is(name, cell) for cell in header))
        )
        return {role: found[0] for role, found in matches.items()}

    def lacking(self, matches: Mapping[str, object]) -> list[str]:
        return [" or ".join(need.split()) for need in self.needs if not matches.keys() & set(need.split())]


def _named(name: str, header: Sequence[str]) -> list[int]:
    exact = [index for index, cell in enumerate(header) if _folded(cell) == _folded(name)]
    return exact or [index for index, cell in enumerate(header) if key(cell) == key(name)]


def _is(name: str, header: str) -> bool:
    return name == header or criterion_name(name) == criterion_name(header)


def is_ignored(header: str, options: TableOptions) -> bool:
    return any(_is(name, header) for name in options.ignore)
