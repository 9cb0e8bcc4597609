"""Models as LP and MPS files, for other solvers."""

import math
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stvopt.io.atomic import replacing
from stvopt.io.text import PathLike
from stvopt.models.backend.components import check_components, wrongly_fixed
from stvopt.runtime.errors import InputError

# cbc reads names of up to 100 letters, and a row's gains a few.
_LONGEST_LABEL = 85
_KEYWORDS = re.compile(
    r"(min|max)(imi[sz]e|imum)?|st|subject|such|bounds?|free|inf(inity)?|gen(erals?)?|int(egers?)?"
    r"|bin(ary|aries)?|semis?|sos|end|[0-9(].*",
    re.IGNORECASE,
)
NEGATED = "MPS files minimise, so the objective is negated: the model's maximum is minus the file's optimum."


def check_model_suffix(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower()) not in (".lp", ".mps"):
        raise InputError(f"cannot write a model to {path}; end the name with .lp or .mps.")
    return suffix[1:]


def write_model(model: Any, path: PathLike) -> None:
    """Save a Pyomo model as ``.lp`` or ``.mps``, whole or not at all, under its components' own names.

    Solvers disagree on how an MPS file asks for a maximum, so there a maximised objective is negated.

    Parameters
    ----------
    model
        A linear Pyomo model.
    path
        The file to write. Its suffix names the format.

    Examples
    --------
    >>> stvopt.models.write_model(stvopt.models.total_time_model(stvopt.read("min-cost")), "model.lp")
    """
    import pyomo.environ as pyo

    kind = check_model_suffix(path)
    check_components(model, also=(pyo.SOSConstraint,))
    if (variable := wrongly_fixed(model)) is not None:
        raise InputError(f"{variable.name} is fixed outside its bounds or domain; change one or the other.")
    uses: dict[str, int] = {}

    def label(component: Any) -> str:
        # Ids that differ only in letters which the formats forbid are told apart by a count.
        name = component.getname(fully_qualified=True).replace("'", "").translate(str.maketrans("[]", "()"))
        name = re.sub(r"[^A-Za-z0-9()]", "_", name)[:_LONGEST_LABEL]
        name = f"_{name}" if _KEYWORDS.fullmatch(name) else name
        uses[name] = uses.get(name, 0) + 1
        return str(name) if uses[name] == 1 else f"{name}.{uses[name]}"

    with replacing(path) as scratch, tempfile.TemporaryDirectory() as folder:
        draft, options = Path(folder, f"model.{kind}"), dict[str, Any](labeler=label)
        if kind == "lp":
            model.write(str(draft), io_options=options)
            text = _portable_lp(draft.read_text())
        else:
            with _minimising(model) as negated:
                model.write(str(draft), io_options={**options, "skip_objective_sense": True}, int_marker=True)
            text = (f"* {NEGATED}\n" if negated else "") + _portable_mps(draft.read_text())
        scratch.write_text(text)


def maximised(model: Any) -> list[Any]:
    import pyomo.environ as pyo

    return [goal for goal in model.component_data_objects(pyo.Objective, active=True) if goal.sense < 0]


@contextmanager
def _minimising(model: Any) -> Iterator[bool]:
    goals = [(goal, goal.expr, goal.sense) for goal in maximised(model)]
    try:
        for goal, expression, _ in goals:
            goal.expr, goal.sense = -expression, 1
        yield bool(goals)
    finally:
        for goal, expression, sense in goals:
            goal.expr, goal.sense = expression, sense


def _portable_lp(text: str) -> str:
    """With binaries as general integers, since glpsol drops a binary's bounds, and with whole bounds."""
    head, mark, tail = text.replace("\nbinary\n", "\ngeneral\n").partition("\ngeneral\n")
    tail = tail.replace("\ngeneral\n", "\n")
    integers = set(tail.split())

    def whole(line: re.Match[str]) -> str:
        low, name, high = line.groups()
        return f"   {_whole(low, 'LI')} <= {name} <= {_whole(high, 'UI')}" if name in integers else line[0]

    return re.sub(r"^ +(\S+) <= (\S+) <= (\S+)$", whole, head, flags=re.MULTILINE) + mark + tail


def _whole(bound: str, side: str) -> str:
    """glpsol refuses an integer variable with a fractional bound."""
    rounded = math.ceil if side == "LI" else math.floor
    return bound if "inf" in bound else str(rounded(round(float(bound), 9)))


def _portable_mps(text: str) -> str:
    """Pyomo writes an integer's missing bound as 1e21, and cbc guesses at fixed columns unless told."""
    text = re.sub(r"^NAME.*", "NAME stvopt FREE", text, count=1, flags=re.MULTILINE)
    text = re.sub(r"^ LI (\S+ \S+) -10E20$", r" MI \1", text, flags=re.MULTILINE)
    text = re.sub(r"^ UI (\S+ \S+) 10E20$", r" PL \1", text, flags=re.MULTILINE)
    return re.sub(
        r"^( ([LU]I) \S+ \S+ )(\S+)$", lambda m: m[1] + _whole(m[3], m[2]), text, flags=re.MULTILINE
    )
