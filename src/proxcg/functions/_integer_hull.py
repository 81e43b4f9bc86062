"""The convex hull of the solutions of a mixed-integer linear program."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._checks import Array
from .._linalg.matrix import norm, peak
from ._base import TINY, slack
from ._inequalities import INFEASIBLE, Polytope, unit_rows

_COST = 1e6  # The largest cost. HiGHS stops at an absolute gap of 1e-6, which is then only rounding.


class IntegerHull(Polytope):
    """The convex hull of the points of a `Polytope` whose entries are whole numbers.

    Has `lmo`, which solves a mixed-integer program with HiGHS. Its value at a point may take many such programs.

    Parameters
    ----------
    A_ub, b_ub, A_eq, b_eq, lower, upper
        As for `Polytope`.
    integer : bool or bool array of shape (n,)
        Which entries are whole numbers. By default all.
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
        integer: ArrayLike = True,
    ) -> None:
        super().__init__(A_ub, b_ub, A_eq=A_eq, b_eq=b_eq, lower=lower, upper=upper)
        integer = np.asarray(integer)
        if integer.shape not in ((), self.shape) or not np.isin(integer, (0, 1)).all():
            raise ValueError(f"integer must be True, False or a boolean array of shape {self.shape}")
        self.integer = np.broadcast_to(integer, len(self._bounds)).astype(bool)
        self.lmo(np.zeros(len(self._bounds)))  # Refuses an empty set.

    def lmo(self, v: Array) -> Array:
        """A solution y of the program that minimises Re<v, y>."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        # The tolerances of HiGHS are absolute. So rows, and the entries that may be rescaled, get the size 1.
        unit = np.where(self.integer, 1.0, self._program.unit)
        rows = sparse.vstack([self._A_ub, self._A_eq], format="csr") @ sparse.diags_array(unit)
        rows, most = unit_rows(rows, np.r_[self._b_ub, self._b_eq])
        least = np.r_[np.full_like(self._b_ub, -math.inf), most[len(self._b_ub) :]]
        lower, upper = self._bounds.T / unit
        cost = unit * (np.real(v) / max(peak(v), TINY))
        result = milp(
            _COST * (cost / max(peak(cost), TINY)),
            integrality=self.integer,
            bounds=Bounds(
                np.where(self.integer, np.ceil(lower), lower), np.where(self.integer, np.floor(upper), upper)
            ),
            constraints=LinearConstraint(rows, least, most),
            options={"mip_rel_gap": 0.0},
        )
        if result.status == INFEASIBLE:
            raise ValueError("the integer hull is empty: no point of the polytope has whole numbers where it must")
        if not result.success:
            raise RuntimeError(f"HiGHS failed on the integer program: {result.message}")
        return np.where(self.integer, np.round(result.x), unit * result.x)

    def _contains(self, x: Array) -> bool:
        """Gather solutions until they combine to x, or until the oracle finds a plane between x and all of them."""
        from scipy.optimize import nnls

        if not super()._contains(x):
            return False
        unit = self._program.unit
        point, arrows = x.real / unit, np.empty((len(unit), 0))
        miss = -point
        while True:
            arrow = self.lmo(miss / unit) / unit - point
            is_known = (arrows == arrow[:, None]).all(axis=0).any()
            if arrows.size and (is_known or miss @ arrow > slack(1.0, point) * norm(miss)):
                return False
            arrows = np.column_stack([arrows, arrow])
            system = np.vstack([arrows, np.ones(arrows.shape[1])])
            weights, _ = nnls(system, np.r_[np.zeros(len(unit)), 1.0], maxiter=30 * arrows.shape[1])
            if norm(miss := arrows @ weights / weights.sum()) <= slack(1.0, point):
                return True
