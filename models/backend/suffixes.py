"""Duals, reduced costs and slacks, for the suffixes by which a Pyomo model asks for them."""

import warnings
from typing import Any

import numpy as np

from stvopt.models.backend.matrix import Matrix
from stvopt.runtime.arrays import Floats
from stvopt.runtime.errors import InputWarning


def empty_suffixes(model: Any) -> list[Any]:
    """The model's import suffixes, rid of an earlier solve's values."""
    import pyomo.environ as pyo

    suffixes = [s for s in model.component_objects(pyo.Suffix, active=True) if s.import_enabled()]
    for suffix in suffixes:
        suffix.clear_all_values()
    return suffixes


def fill_suffixes(
    model: Any, matrix: Matrix, variables: list[Any], x: Floats | None, duals: Floats | None
) -> None:
    """Empty each import suffix, and fill those that are known. ``duals`` are those of an LP's optimum."""
    import pyomo.environ as pyo

    for suffix in empty_suffixes(model):
        rows, name = model.component_data_objects(pyo.Constraint, active=True), suffix.local_name
        if name not in ("dual", "rc", "slack"):
            _warn(f"the suffix {suffix.name} stays empty; only dual, rc and slack are filled.")
        elif x is None:
            continue
        elif name == "slack":
            activity = matrix.table() @ x
            room = np.minimum(matrix.row_upper - activity, activity - matrix.row_lower)
            suffix.update(zip(rows, room.tolist(), strict=True))
        elif duals is None:
            _warn(
                f"the suffix {suffix.name} stays empty, since only an LP's optimum has duals. For those of "
                'a MILP\'s relaxation, pass options={"solve_relaxation": True}.'
            )
        elif name == "dual":
            suffix.update(zip(rows, duals.tolist(), strict=True))
        else:
            suffix.update(zip(variables, (matrix.cost - matrix.table().T @ duals).tolist(), strict=True))


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)
