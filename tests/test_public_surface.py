"""The public surface only grows, and on purpose. To record additions: python -m tests.test_public_surface"""

import dataclasses
import importlib
import inspect
import re
from pathlib import Path

import typer

from stvopt.cli.app import _application

LISTED = Path(__file__).with_name("public_surface.txt")
MODULES = ["stvopt", "stvopt.instances", "stvopt.models", "stvopt.plots", "stvopt.solvers.flows"]


def public_objects():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            if not inspect.ismodule(item := getattr(module, name)):
                yield f"{module.__name__}.{name}", item


def arguments(name, function):
    """Each argument as a caller depends on it: its name, any position, and whether it may be left out."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters):
        place = f"{position}:" if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else ""
        if not parameter.name.startswith("_"):
            yield f"{name}({place}{parameter.name}{'' if parameter.default is parameter.empty else '='})"


def members(name, kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    ours = [member for base in kind.__mro__ if base.__module__.startswith("stvopt") for member in vars(base)]
    for member in {*fields, *ours}:
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isroutine(method := getattr(kind, member, None)) and hasattr(method, "__code__"):
                yield from arguments(f"{name}.{member}", method)
    # Users receive results and never build them, so only the other classes' constructors count.
    if not hasattr(kind, "summary") and not issubclass(kind, Exception):
        yield from arguments(name, kind)


def surface():
    for name, item in public_objects():
        yield name
        yield from members(name, item) if inspect.isclass(item) else arguments(name, item)
    for name, command in typer.main.get_command(_application([])).commands.items():
        yield from (f"stvopt {name} {flag}" for parameter in command.params for flag in parameter.opts)


def test_nothing_public_has_gone():
    assert set(LISTED.read_text().splitlines()) - set(surface()) == set()


def test_nothing_is_public_by_accident():
    assert set(surface()) - set(LISTED.read_text().splitlines()) == set()


def test_the_manual_lists_every_public_name():
    page = (LISTED.parents[1] / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
    assert {name.rpartition(".")[2] for name, _ in public_objects()} <= set(re.findall(r"`(\w+)", page))


if __name__ == "__main__":
    LISTED.write_text("".join(f"{line}\n" for line in sorted({*surface(), *LISTED.read_text().splitlines()})))
