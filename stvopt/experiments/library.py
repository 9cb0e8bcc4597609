"""``library``: frozen instances, each with the best value known and a proved bound."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stvopt.instances.bundled import LIBRARY, RECORDS
from stvopt.io.files import read_instance
from stvopt.io.json_files import read_json
from stvopt.io.plan_json import plan_from_dict
from stvopt.network.instance import Instance
from stvopt.problems.objectives import is_maximised
from stvopt.results.gaps import meets, relative_gap
from stvopt.results.plan import Plan
from stvopt.results.proofs import Proof
from stvopt.results.result import Result
from stvopt.runtime.errors import InputError, unknown_name

ALL, OPEN = "all", "open"
# A comparison makes hundreds of such tests, so two standard errors would announce false records.
STANDARD_ERRORS = 3


@dataclass(frozen=True, kw_only=True)
class LibraryEntry:
    """An instance's record. ``value`` is that of the stored `plan`, and ``stderr`` is 0 where it is exact.

    ``status`` is "optimal" where an exact value meets ``bound``, and "open" otherwise. ``proof`` says what
    the bound rests on. ``command`` solves the instance as the record was made.
    """

    name: str
    objective: str
    value: float
    stderr: float
    bound: float
    status: str
    proof: Proof
    sets: tuple[str, ...]
    nodes: int
    arcs: int
    units: int
    features: tuple[str, ...]
    command: str

    @property
    def gap(self) -> float | None:
        return relative_gap(self.value, self.bound)

    @property
    def instance(self) -> Instance:
        return read_instance(LIBRARY / f"{self.name}.json")

    @property
    def plan(self) -> Plan:
        return plan_from_dict(read_json(LIBRARY / f"{self.name}.plan.json"))

    @property
    def certificate(self) -> Path | None:
        """The file with which `check` proves the bound, where one is stored."""
        path = LIBRARY / f"{self.name}.certificate.json"
        return path if path.exists() else None

    def is_beaten_by(self, value: float, stderr: float = 0.0) -> bool:
        """Whether a value is better than the best known, by more than rounding and sampling explain."""
        lead = value - self.value if is_maximised(self.objective) else self.value - value
        return not meets(value, self.value) and lead > STANDARD_ERRORS * math.hypot(stderr, self.stderr)

    def to_dict(self) -> dict[str, Any]:
        stored = self.certificate and f"{self.name}.certificate"
        lists = {"sets": [*self.sets], "features": [*self.features]}
        return vars(self) | lists | {"gap": self.gap, "plan": f"{self.name}.plan", "certificate": stored}


@dataclass(frozen=True, repr=False, kw_only=True)
class Library(Result):
    """Entries of the library. Loop over it, look one up by name, or give it to `compare`."""

    instances: tuple[LibraryEntry, ...]

    def __iter__(self) -> Iterator[LibraryEntry]:
        return iter(self.instances)

    def __len__(self) -> int:
        return len(self.instances)

    def __contains__(self, item: object) -> bool:
        return any(item in (entry, entry.name) for entry in self)

    def __getitem__(self, name: str) -> LibraryEntry:
        by_name = {entry.name: entry for entry in self}
        if name not in by_name:
            raise unknown_name("library instance", name, by_name)
        return by_name[name]

    @property
    def sets(self) -> dict[str, int]:
        """How many of these entries each set holds."""
        names = sorted({name for entry in self for name in entry.sets})
        return {name: sum(name in entry.sets for entry in self) for name in names}

    def to_dict(self) -> dict[str, Any]:
        return {"sets": self.sets, "instances": [entry.to_dict() for entry in self]}

    def to_records(self) -> list[dict[str, Any]]:
        columns = ("name", "objective", "arcs", "units", "value", "stderr", "bound", "gap", "status", "proof")
        return [{column: getattr(entry, column) for column in columns} for entry in self]

    def summary(self) -> dict[str, Any]:
        if len(self) != 1:
            return {"instances": len(self), "sets": self.sets}
        facts = self.instances[0].to_dict()
        shown = ("sets", "features", "plan", "certificate", "command")
        return {
            key: ", ".join(facts[key]) or None if key in ("sets", "features") else facts[key] for key in shown
        }


@functools.cache
def entries() -> dict[str, LibraryEntry]:
    def entry(record: dict[str, Any]) -> LibraryEntry:
        sets = (*record["sets"], record["objective"], *([OPEN] if record["status"] == OPEN else []))
        record.update(sets=sets, features=tuple(record["features"]))
        return LibraryEntry(**record)

    return {record["name"]: entry(record) for record in read_json(RECORDS)["instances"]}


def set_names() -> list[str]:
    return [ALL, *Library(instances=tuple(entries().values())).sets]


def is_set(name: str) -> bool:
    return name.partition(":")[0] in set_names()


def library(*names: str) -> Library:
    """The library of benchmark instances, each with its best known value, bound and status.

    Parameters
    ----------
    *names
        Sets or instances; the default is all. "tiny:safety" stands for those that are in both sets.

    Returns
    -------
    Library
        A `LibraryEntry` for each instance. Its name works in `read`, and a set's name in `compare`.

    Examples
    --------
    >>> {entry.status for entry in stvopt.library("tiny:safety")}
    {'optimal'}
    """
    chosen = {entry.name: entry for name in names or (ALL,) for entry in _members(name)}
    return Library(instances=tuple(chosen.values()))


def _members(name: str) -> list[LibraryEntry]:
    if not isinstance(name, str):
        raise InputError(f"a name is a {type(name).__name__}; give names as in library('tiny', 'small').")
    if name in entries():
        return [entries()[name]]
    for part in (parts := name.split(":")):
        if part not in set_names():
            raise unknown_name("set or library instance", part, [*set_names(), *entries()])
    if not (members := [entry for entry in entries().values() if {*parts} <= {ALL, *entry.sets}]):
        raise InputError(f"no instance is in all of the sets {name}; stvopt library lists what there is.")
    return members


def record_of(instance: Instance, objective: str) -> LibraryEntry | None:
    """The record that holds for a problem: only that of the very same instance and objective."""
    entry = entries().get(instance.name)
    return entry if entry and entry.objective == objective and entry.instance == instance else None
