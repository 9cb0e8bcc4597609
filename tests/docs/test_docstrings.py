"""Each public function's docstring gives its parameters, its result and an example that runs."""

import doctest
import inspect
import re

import matplotlib
import pytest
from matplotlib import pyplot

import stvopt
from tests.test_public_surface import public_objects

BUILDER = [(f"Builder.{name}", item) for name, item in vars(stvopt.Builder).items() if name[0] != "_"]
FUNCTIONS = {name: item for name, item in [*public_objects(), *BUILDER] if inspect.isfunction(item)}
functions = pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)


def sections(function):
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(function) or "", flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@functions
def test_each_parameter_is_described_once(function):
    entries = re.findall(r"^(\S.*)\n +\S", sections(function).get("Parameters", ""), re.MULTILINE)
    described = [name.lstrip("*") for entry in entries for name in entry.split(", ")]
    assert sorted(described) == sorted(set(inspect.signature(function).parameters) - {"self"})


@functions
def test_a_result_is_described(function):
    returns = inspect.signature(function).return_annotation not in (None, "None")
    assert bool(sections(function).get("Returns")) == returns


@functions
def test_the_example_runs(function, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    text, report = sections(function).get("Examples", ""), []
    example = doctest.DocTestParser().get_doctest(text, {"stvopt": stvopt}, function.__name__, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    pyplot.close("all")
    assert outcome.attempted, "there is no example"
    assert not outcome.failed, "".join(report)
