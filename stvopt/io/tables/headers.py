"""How a header is matched to the roles that a kind of table has."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from stvopt.io.tables.cells import tidy
from stvopt.io.tables.options import TableOptions

_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")
_UNIT_SUFFIX = re.compile(
    r"[\s_-]+(?:in[\s_-]+)?(s|secs?|seconds|mins?|minutes|h|hrs?|hours|steps|m|km|ft|mi|miles|%|pct|percent)$"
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
    """

    what: str
    roles: Mapping[str, str]
    needs: tuple[str, ...]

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
        return matches

    def lacking(self, matches: Mapping[str, object]) -> list[str]:
        return [" or ".join(need.split()) for need in self.needs if not matches.keys() & set(need.split())]


def _named(name: str, header: Sequence[str]) -> list[int]:
    exact = [index for index, cell in enumerate(header) if _folded(cell) == _folded(name)]
    return exact or [index for index, cell in enumerate(header) if key(cell) == key(name)]


def is_ignored(header: str, options: TableOptions) -> bool:
    return any(name == header or criterion_name(name) == criterion_name(header) for name in options.ignore)
