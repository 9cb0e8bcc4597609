"""A linear Pyomo model as the arrays that HiGHS takes."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stvopt.models.backend.components import check_components, fixed_value, is_integer, wrongly_fixed
from stvopt.runtime.arrays import Bools, Floats, Ints
from stvopt.runtime.clock import Clock
from stvopt.runtime.errors import InputError

_ROWS_BETWEEN_CLOCK_CHECKS = 1024


@dataclass(frozen=True, kw_only=True)
class Matrix:
    """Optimise ``cost @ x + offset`` with ``row_lower <= A @ x <= row_upper`` and ``lower <= x <= upper``.

    Row r of A has ``coefficients[row_ptr[r]:row_ptr[r + 1]]`` in the like slice of ``columns``.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    row_ptr: Ints
    columns: Ints
    coefficients: Floats
    row_lower: Floats
    row_upper: Floats
    offset: float = 0.0
    maximise: bool = False

    def table(self) -> Any:
        """A, as a sparse array."""
        from scipy.sparse import csr_array

        shape = len(self.row_lower), len(self.cost)
        return csr_array((self.coefficients, self.columns, self.row_ptr), shape=shape)

    def relaxed(self) -> "Matrix":
        return replace(self, integer=np.zeros_like(self.integer))


def to_matrix(model: Any, clock: Clock) -> tuple[Matrix, list[Any]]:
    """The arrays of a model's active parts, and the Pyomo variable of each column.

    Pyomo's own interface takes several times as long, and cannot stop when the clock runs out.
    """
    import pyomo.environ as pyo
    from scipy.sparse import csr_array

    check_components(model)
    contradiction = wrongly_fixed(model) is not None
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        raise InputError(f"the model has {len(objectives)} active objectives; deactivate all but one.")
    terms = _Terms()
    constants = [terms.add(objectives[0].expr, objectives[0]) if objectives else 0.0]
    row_ptr, lows, highs = [0, len(terms.variables)], [], []
    for number, row in enumerate(model.component_data_objects(pyo.Constraint, active=True)):
        if number % _ROWS_BETWEEN_CLOCK_CHECKS == 0:
            clock.check()
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        constants.append(terms.add(body, row))
        row_ptr.append(len(terms.variables))
        lows.append(-math.inf if low is None else low)
        highs.append(math.inf if high is None else high)
    if contradiction:
        # A last row, which cannot hold: 0 >= 1.
        constants.append(0.0)
        row_ptr.append(row_ptr[-1])
        lows.append(1.0)
        highs.append(math.inf)

    identities = np.fromiter(map(id, terms.variables), dtype=np.int64, count=len(terms.variables))
    _, first, inverse = np.unique(identities, return_index=True, return_inverse=True)
    # Columns go by first use, not by address, so that a run repeats.
    order = np.argsort(first)
    variables = [terms.variables[position] for position in first[order].tolist()]
    shape = len(constants), len(variables)
    table = csr_array(
        (terms.coefficients, np.argsort(order)[inverse], row_ptr), shape=shape, dtype=np.float64
    )
    table.sum_duplicates()
    rows = table[1:]
    clock.check()
    lower, upper, integer = _domains(variables)
    matrix = Matrix(
        cost=table[:1].toarray().ravel(),
        offset=constants[0],
        maximise=bool(objectives) and objectives[0].sense == pyo.maximize,
        lower=lower,
        upper=upper,
        integer=integer,
        row_ptr=rows.indptr,
        columns=rows.indices,
        coefficients=rows.data,
        row_lower=np.array(lows, dtype=np.float64) - constants[1:],
        row_upper=np.array(highs, dtype=np.float64) - constants[1:],
    )
    return matrix, variables


class _Terms:
    """The variables and coefficients of one expression after another."""

    def __init__(self) -> None:
        from pyomo.core.base.var import VarData
        from pyomo.core.expr import LinearExpression, MonomialTermExpression

        self._kinds = LinearExpression, MonomialTermExpression, VarData
        self.variables: list[Any] = []
        self.coefficients: list[float] = []

    def add(self, expression: Any, owner: Any) -> float:
        """Append an expression's terms and return its constant."""
        linear, monomial, variable = self._kinds
        constant = 0.0
        for term in expression.args if type(expression) is linear else (expression,):
            if type(term) is variable:
                self.variables.append(term)
                self.coefficients.append(1.0)
            elif type(term) is monomial and type(term.args[0]) in (int, float):
                self.variables.append(term.args[1])
                self.coefficients.append(term.args[0])
            else:
                constant += term if type(term) in (int, float) else self._add_general(term, owner)
        return constant

    def _add_general(self, expression: Any, owner: Any) -> float:
        from pyomo.repn import generate_standard_repn

        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise InputError(f"{owner.name} is not linear; reformulate it, or use another Pyomo solver.")
        self.variables += form.linear_vars
        self.coefficients += form.linear_coefs
        return float(form.constant)


def _domains(variables: list[Any]) -> tuple[Floats, Floats, Bools]:
    bounds = np.array(
        [(fixed_value(variable),) * 2 if variable.fixed else variable.bounds for variable in variables],
        dtype=np.float64,
    ).reshape(-1, 2)
    lower = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
    upper = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])
    integer = [not variable.fixed and is_integer(variable) for variable in variables]
    return lower, upper, np.array(integer, dtype=np.bool_)
