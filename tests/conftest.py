import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest

from stvopt.cli.app import run
from stvopt.methods.registry import METHODS
from stvopt.problems.objectives import OBJECTIVES

DATA = Path(os.environ.get("STVOPT_DATA", Path(__file__).resolve().parents[1] / "data"))


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process: ``cli("info", "queue", "--json").json``."""

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture
def public_data():
    """The folder of real networks, which is not part of the project."""
    if not DATA.is_dir():
        pytest.skip("the public data sets are not in data/ or STVOPT_DATA")
    return DATA


@pytest.fixture(autouse=True)
def restored_tables():
    """Tests and examples may register objectives and methods."""
    before = [(table, dict(table)) for table in (OBJECTIVES, METHODS)]
    yield
    for table, entries in before:
        table.clear()
        table.update(entries)
