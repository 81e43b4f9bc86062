"""The problem that every method solves."""

import math
from typing import Any, ClassVar

import numpy as np

from .._checks import as_array, as_number
from .._linalg.matrix import Matrix
from .._linalg.operators import as_operator
from ..functions import Zero
from .oracles import NoSmoothTerm, OracleTerm, ProxTerm, SmoothTerm


class Problem:
    """Minimise f_smooth(x) + f(x) + g_smooth(y) + g(y) subject to Ax + By = c."""

    _methods: ClassVar[dict[str, Any]] = {}  # A structured problem's own iterators, by name.
    _negligible = 0.0  # An objective below this is as good as zero, so errors are relative to this instead.

    def __init__(
        self,
        *,
        f: Any = None,
        g: Any,
        A: Any = 1,
        B: Any = -1,
        c: Any = 0,
        f_smooth: Any = None,
        g_smooth: Any = None,
        lambda_A: float | None = None,
    ) -> None:
        self.f, self.g, self.A, self.B, self.c, self.f_smooth, self.g_smooth = f, g, A, B, c, f_smooth, g_smooth
        self._f, self._g = ProxTerm(Zero() if f is None else f), OracleTerm(g)
        self._f_smooth = NoSmoothTerm() if f_smooth is None else SmoothTerm(f_smooth, "f_smooth")
        self._g_smooth = NoSmoothTerm() if g_smooth is None else SmoothTerm(g_smooth, "g_smooth")
        self._A, self._B, self._c = as_operator(A, "A"), as_operator(B, "B"), as_array(c, "c")
        self._lambda_A = self._A.squared_norm if lambda_A is None else as_number(lambda_A, "lambda_A")

    def _starting_point(self, x0: Any, y0: Any) -> tuple[Any, Any]:
        """The user's x0 and y0, checked, or points in the domains of f and g."""
        shape = self._A.output_shape or self._B.output_shape or self._c.shape or np.shape(x0)
        x = self._f.prox(np.zeros(self._A.input_shape or shape), 1.0) if x0 is None else as_array(x0, "x0")
        if y0 is None:
            return x, self._g.lmo(np.zeros(self._B.input_shape or shape))
        return x, y0 if isinstance(y0, Matrix) else as_array(y0, "y0")

    def _objective(self, x: Any, y: Any) -> float:
        return self._f_smooth(x) + self._f(x) + self._g_smooth(y) + self._g(y)

    def _lower_bound(self, x: Any, y: Any, multiplier: Any) -> float:
        """A value that the optimum cannot be below."""
        return -math.inf
