"""A polytope given by inequalities, whose linear oracle is a linear program."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._checks import Array
from .._linalg.logfit import LogFit
from .._linalg.matrix import peak
from ._base import TINY, CompactSet, as_real, common_shape, is_real, slack
from ._boxes import Box
from ._protocols import Capabilities, Scales

INFEASIBLE = 2  # A status of linprog and of milp.
_ZOOM = 128  # The set is in view once it spans one part in so many of the unit.


class Polytope(CompactSet):
    """The real vectors with ``A_ub @ x <= b_ub``, ``A_eq @ x == b_eq`` and ``lower <= x <= upper``.

    Has `lmo`, which solves a linear program with HiGHS. An empty or unbounded set is refused.

    Parameters
    ----------
    A_ub, A_eq : array or sparse matrix of shape (rows, n)
        At least one of the two.
    b_ub, b_eq : array of shape (rows,)
    lower, upper : float or array of shape (n,)
        Infinite by default, whereas SciPy's `linprog` assumes ``x >= 0``.
    """

    def __init__(
        self,
        A_ub: Any = None,
        b_ub: ArrayLike | None = None,
        *,
        A_eq: Any = None,
        b_eq: ArrayLike | None = None,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> None:
        if A_ub is None and A_eq is None:
            raise ValueError("Polytope needs A_ub or A_eq; for bounds alone, use Box")
        n = (_as_matrix(A_eq, "A_eq") if A_ub is None else _as_matrix(A_ub, "A_ub")).shape[1]
        self._A_ub, self._b_ub = _as_rows(A_ub, b_ub, n, "ub")
        self._A_eq, self._b_eq = _as_rows(A_eq, b_eq, n, "eq")
        box = Box(lower, upper)
        self.shape = (n,)
        if common_shape(x=self.shape, lower=box.lower.shape, upper=box.upper.shape) != self.shape:
            raise ValueError(f"lower and upper must be numbers or have shape {self.shape}, not {box.shape}")
        self._bounds = np.column_stack([np.broadcast_to(end, n) for end in (box.lower, box.upper)])
        _ = self._program  # Refuses an empty or unbounded set.

    @cached_property
    def _program(self) -> "_Program":
        matrix, right = sparse.vstack([self._A_ub, self._A_eq], format="csr"), np.r_[self._b_ub, self._b_eq]
        program = _Program(matrix, right, len(self._b_ub), self._bounds, _column_units(matrix, right, self._bounds))
        if not program.is_bounded():
            raise ValueError("the polytope is unbounded, or empty: add rows to A_ub, or give lower and upper")
        return program.zoomed()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_program"}

    def _contains(self, x: Array) -> bool:
        point = x / self._program.unit
        return is_real(x) and bool(self._program.violation(point.real) <= slack(1.0, point))

    def lmo(self, v: Array) -> Array:
        """A vertex y that minimises Re<v, y>."""
        return self._program.unit * self._program.vertex(self._program.unit * (np.real(v) / max(peak(v), TINY)))

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), scales=Scales(widths=self._program.unit))


class _Program:
    """The polytope in multiples of `unit`, with rows of size 1, because the tolerances of HiGHS are absolute.

    The first `inequalities` rows of `matrix` are at most `right`, and the others equal to it.
    """

    def __init__(self, matrix: Any, right: Array, inequalities: int, bounds: Array, unit: Array) -> None:
        self._given, self.unit = (matrix, right, inequalities, bounds), unit
        matrix, right = unit_rows(matrix @ sparse.diags_array(unit), right)
        self._A_ub, self._b_ub = matrix[:inequalities], right[:inequalities]
        self._A_eq, self._b_eq = matrix[inequalities:], right[inequalities:]
        self._bounds = bounds / unit[:, None]

    def violation(self, point: Array) -> float:
        lower, upper = self._bounds.T
        rows = np.r_[self._A_ub @ point - self._b_ub, abs(self._A_eq @ point - self._b_eq)]
        return float(np.r_[rows, lower - point, point - upper].max())

    def vertex(self, cost: Array) -> Array:
        from scipy.optimize import linprog

        result = linprog(
            cost / max(peak(cost), TINY),
            A_ub=self._A_ub,
            b_ub=self._b_ub,
            A_eq=self._A_eq,
            b_eq=self._b_eq,
            bounds=self._bounds,
            method="highs-ds",
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        if result.status == INFEASIBLE:
            raise ValueError("the polytope is empty: no x satisfies A_ub, A_eq, lower and upper together")
        if not result.success:
            raise RuntimeError(f"HiGHS failed on the polytope: {result.message}")
        return result.x

    def zoomed(self) -> "_Program":
        """In units of about the size of its points. A limit may be idle, so zoom in until the set is in view."""
        limits = np.abs(np.r_[self._b_ub, self._b_eq, self._bounds.ravel()])
        limits = limits[(limits > 0) & (limits < math.inf)]
        finest = self.unit * limits.min(initial=peak(limits) or 1.0)
        program = _Program(*self._given, self.unit * (peak(limits) or 1.0))
        rng = np.random.default_rng(0)
        while True:
            cost = rng.normal(size=len(self.unit))
            extents = np.maximum(np.abs(program.vertex(cost)), np.abs(program.vertex(-cost)))
            if extents.max() > 1 / _ZOOM or (program.unit <= finest).all():
                return program
            program = _Program(*self._given, program.unit / _ZOOM)

    def is_bounded(self) -> bool:
        """Whether the set holds no line, and no ray along which some inequality slackens."""
        from scipy.optimize import linprog

        has_lower, has_upper = np.isfinite(self._bounds).T
        free = np.flatnonzero(~has_lower & ~has_upper)
        columns = sparse.vstack([self._A_ub, self._A_eq], format="csc")[:, free]
        if free.size and np.linalg.matrix_rank(columns.toarray()) < free.size:
            return False
        # Among the rays, maximise the total slack, capped at 1: the answer is 1 or 0.
        total_slack = -self._A_ub.sum(axis=0) + has_lower - 1.0 * has_upper
        ray = linprog(
            -total_slack,
            A_ub=sparse.vstack([self._A_ub, sparse.csr_array(total_slack[None])]),
            b_ub=np.r_[np.zeros_like(self._b_ub), 1.0],
            A_eq=self._A_eq,
            b_eq=np.zeros_like(self._b_eq),
            bounds=np.where(np.isfinite(self._bounds), 0.0, self._bounds),
        )
        return bool(ray.success and ray.fun > -0.5)


def _as_matrix(matrix: Any, name: str) -> Any:
    if sparse.issparse(matrix):
        as_real(matrix.tocoo().data, name)
    else:
        matrix = as_real(matrix, name)
    if matrix.ndim != 2 or matrix.shape[1] == 0:
        raise ValueError(f"{name} must be a matrix, but has shape {matrix.shape}")
    return sparse.csr_array(matrix, dtype=float)


def _as_rows(matrix: Any, rhs: ArrayLike | None, n: int, kind: str) -> tuple[Any, Array]:
    if (matrix is None) != (rhs is None):
        raise ValueError(f"A_{kind} and b_{kind} must be given together")
    if rhs is None:
        return sparse.csr_array((0, n)), np.zeros(0)
    matrix, rhs = _as_matrix(matrix, f"A_{kind}"), np.atleast_1d(as_real(rhs, f"b_{kind}"))
    if matrix.shape != (*rhs.shape, n):
        raise ValueError(f"A_{kind} has shape {matrix.shape}, but b_{kind} has shape {rhs.shape} and x ({n},)")
    return matrix, rhs


def unit_rows(matrix: Any, right: Array) -> tuple[Any, Array]:
    """The same constraints, each scaled so that its largest coefficient is 1."""
    largest = abs(matrix).max(axis=1).toarray().ravel()
    scale = 1 / np.where(largest > 0, largest, 1.0)
    return sparse.csr_array(sparse.diags_array(scale) @ matrix), scale * right


def _column_units(matrix: Any, right: Array, bounds: Array) -> Array:
    """The units of the entries, up to a common factor, as powers of two."""
    columns, rows = np.split(np.arange(sum(matrix.shape)), [matrix.shape[1]])
    fit = LogFit(sum(matrix.shape))
    fit.add_matrix(matrix * matrix, rows, columns)
    fit.add_sizes(np.abs(right), rows)
    fit.add_sizes(np.abs(np.nan_to_num(bounds, posinf=0.0, neginf=0.0)).max(axis=1), columns)
    return 2.0 ** np.round(fit.solve(columns)[columns] / math.log(2))
