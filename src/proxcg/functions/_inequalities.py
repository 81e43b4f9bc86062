"""A polytope given by inequalities, whose linear oracle is a linear program."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._checks import Array
from .._linalg.matrix import peak
from ._base import TINY, CompactSet, as_real, common_shape, is_real, slack
from ._boxes import Box

_INFEASIBLE = 2  # A status of linprog.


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
        self._A_ub, self._b_ub = _unit_rows(A_ub, b_ub, n, "ub")
        self._A_eq, self._b_eq = _unit_rows(A_eq, b_eq, n, "eq")
        box = Box(lower, upper)
        self.shape = (n,)
        if common_shape(x=self.shape, lower=box.lower.shape, upper=box.upper.shape) != self.shape:
            raise ValueError(f"lower and upper must be numbers or have shape {self.shape}, not {box.shape}")
        self._bounds = np.column_stack([np.broadcast_to(end, n) for end in (box.lower, box.upper)])
        if not self._is_bounded():
            raise ValueError("the polytope is unbounded, or empty: add rows to A_ub, or give lower and upper")
        self._unit = self._size()

    def _contains(self, x: Array) -> bool:
        point, (lower, upper) = x.real, self._bounds.T
        faults = np.r_[
            self._A_ub @ point - self._b_ub, abs(self._A_eq @ point - self._b_eq), lower - point, point - upper
        ]
        return is_real(x) and bool(faults.max() <= slack(self._unit, x))

    def lmo(self, v: Array) -> Array:
        """A vertex y that minimises Re<v, y>."""
        return self._vertex(np.real(v), self._unit)

    def _vertex(self, cost: Array, unit: float) -> Array:
        """The tolerances of HiGHS are absolute, so it is given a cost of size 1, and x in multiples of `unit`."""
        from scipy.optimize import linprog

        result = linprog(
            cost / max(peak(cost), TINY),
            A_ub=self._A_ub,
            b_ub=self._b_ub / unit,
            A_eq=self._A_eq,
            b_eq=self._b_eq / unit,
            bounds=self._bounds / unit,
            method="highs-ds",
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        if result.status == _INFEASIBLE:
            raise ValueError("the polytope is empty: no x satisfies A_ub, A_eq, lower and upper together")
        if not result.success:
            raise RuntimeError(f"HiGHS failed on the polytope: {result.message}")
        return unit * result.x

    def _size(self) -> float:
        """The size of the set's points, roughly. The largest limit may be idle, so zoom in until the set is in view."""
        limits = np.abs(np.r_[self._b_ub, self._b_eq, self._bounds.ravel()])
        limits = limits[(limits > 0) & (limits < math.inf)]
        cost = np.random.default_rng(0).normal(size=len(self._bounds))
        unit = peak(limits) or 1.0
        while True:
            extent = max(peak(self._vertex(sign * cost, unit)) for sign in (1, -1))
            if extent > unit / 100 or unit <= limits.min(initial=unit):
                return unit
            unit /= 100

    def _is_bounded(self) -> bool:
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


def _unit_rows(matrix: Any, rhs: ArrayLike | None, n: int, kind: str) -> tuple[Any, Array]:
    """The same constraints, each scaled so that its largest coefficient is 1."""
    if (matrix is None) != (rhs is None):
        raise ValueError(f"A_{kind} and b_{kind} must be given together")
    if rhs is None:
        return sparse.csr_array((0, n)), np.zeros(0)
    matrix, rhs = _as_matrix(matrix, f"A_{kind}"), np.atleast_1d(as_real(rhs, f"b_{kind}"))
    if matrix.shape != (*rhs.shape, n):
        raise ValueError(f"A_{kind} has shape {matrix.shape}, but b_{kind} has shape {rhs.shape} and x ({n},)")
    largest = abs(matrix).max(axis=1).toarray().ravel()
    scale = 1 / np.where(largest > 0, largest, 1.0)
    return sparse.diags_array(scale) @ matrix, scale * rhs
