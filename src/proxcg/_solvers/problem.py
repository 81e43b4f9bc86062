"""The problem that every method solves."""

import math
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .._checks import as_array, as_number
from .._linalg.lowrank import LowRank
from .._linalg.matrix import dense
from .._linalg.operators import as_operator
from ..functions import Zero
from .audit import audit
from .oracles import NoSmoothTerm, OracleTerm, ProxTerm, SmoothTerm
from .shapes import Shape, infer_shapes, variable_clues
from .survey import Survey, take_survey


class Problem:
    """Minimise f_smooth(x) + f(x) + g_smooth(y) + g(y) subject to Ax + By = c.

    All four terms are convex. `proxcg.functions` has many, and any object with the right methods will do.
    By default the constraint is x = y.

    Parameters
    ----------
    f : term, optional
        Has ``__call__(x)`` and ``prox(x, step)``, the minimiser over z of f(z) + ||z - x||^2 / (2 * step).
        PyProximal's functions qualify. By default zero.
    g : term
        Has ``__call__(y)`` and ``lmo(v)``, a minimiser of Re<v, y> + g(y). Its domain is bounded.
    A, B : number, (m, n) array, sparse matrix, or SciPy or PyLops operator
        A number is that multiple of the identity. A matrix acts on its variable flattened in C order.
    c : number or array with m entries
    f_smooth, g_smooth : term, optional
        Has ``__call__``, ``grad``, and the Hölder `exponent` and `constant` of the gradient.
        A constant of None is found by backtracking.
    lambda_A : float, optional
        An upper bound on ||A||^2, for the step of Algorithm 1. Computed if it is needed and not given.

    Notes
    -----
    The shapes of x and y come from A, B, c, a term's `shape` attribute, or the `x0` and `y0` of `solve`.
    With complex data they are complex, except that a variable stays real if its term returns real arrays,
    or if its operator is complex and its start is real.

    Examples
    --------
    The point of the simplex that is nearest to a given one in the l1 norm:

    >>> from proxcg import Problem, functions as fn, solve
    >>> round(solve(Problem(f=fn.L1(center=[1.0, 2.0, -1.0]), g=fn.Simplex())).fun, 2)
    3.0
    """

    _methods: ClassVar[dict[str, Any]] = {}  # A structured problem's own iterators, by name.
    _negligible = 0.0  # An objective below this is as good as zero, so errors are relative to this instead.
    _survey: Survey | None = None  # Stays None in a structured problem, which brings its own start and bound.
    _given: tuple[Any, Any] = (None, None)  # The user's start, which may lie outside the domains.
    _remark = ""  # For the message of the result.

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
        self.lambda_A = None if lambda_A is None else as_number(lambda_A, "lambda_A")
        self._f, self._g = ProxTerm(Zero() if f is None else f), OracleTerm(g)
        self._f_smooth = NoSmoothTerm() if f_smooth is None else SmoothTerm(f_smooth, "f_smooth")
        self._g_smooth = NoSmoothTerm() if g_smooth is None else SmoothTerm(g_smooth, "g_smooth")
        self._A, self._B = as_operator(A, "A"), as_operator(B, "B")
        self._c = as_array(c.toarray() if hasattr(c, "toarray") else c, "c")
        self._shapes(None, None)

    @cached_property
    def _lambda_A(self) -> float:
        return self._A.squared_norm if self.lambda_A is None else self.lambda_A

    def _shapes(self, x0: Any, y0: Any) -> tuple[Shape, Shape, Shape] | None:
        x_clues = variable_clues("A", self._A, x0, {"f": self.f, "f_smooth": self.f_smooth})
        y_clues = variable_clues("B", self._B, y0, {"g": self.g, "g_smooth": self.g_smooth})
        return infer_shapes(self._A, self._B, self._c, x_clues, y_clues)

    def _starting_point(self, x0: Any, y0: Any) -> tuple[Any, Any]:
        """The user's x0 and y0, checked, or points in the domains of f and g.

        The start has the last word on the spaces, so this fits the problem to them. `solve` calls it on a copy.
        """
        x0 = None if x0 is None else as_array(x0, "x0")
        factored = isinstance(y0, LowRank) and hasattr(self.g, "_for_run")
        y0_array = None if y0 is None else as_array(dense(y0) if hasattr(y0, "toarray") else y0, "y0")
        if (shapes := self._shapes(x0, y0_array)) is None:
            raise ValueError("nothing in the problem shows the shape of x and y: pass x0 or y0, or an array as c")
        self._survey = survey = take_survey(self, shapes, x0, y0_array)
        self._f, self._f_smooth, self._A = survey.x.term, survey.x.smooth, survey.x.operator
        self._g, self._g_smooth, self._B = survey.y.term, survey.y.smooth, survey.y.operator
        self._c, self._remark = survey.c, audit(survey)
        if self.lambda_A is not None and self.lambda_A < 0.999 * survey.x.gain**2:
            raise ValueError(f"lambda_A is {self.lambda_A:g}, but ||A||^2 is at least {survey.x.gain**2:g}")

        starts = []
        for name, start, side in (("x", x0, survey.x), ("y", y0_array, survey.y)):
            if start is not None and side.term.real and np.iscomplexobj(start):
                raise TypeError(f"{name}0 is complex, but {side.term.name} is for real arrays")
            if start is not None and side.term.real and side.operator.dtype.kind == "c":
                self._remark += f" {name} was kept real, like {name}0."
            starts.append(side.origin if start is None else start.astype(side.origin.dtype))
        x, y = starts
        if factored or (y0 is None and hasattr(self.g, "_for_run")):
            y = y0 if factored else self._g.lmo(np.zeros_like(y))
        self._given = None if x0 is None else x, None if y0 is None else y
        return x, y

    def _objective(self, x: Any, y: Any) -> float:
        f = self._f if x is self._given[0] else self._f.inside
        g = self._g if y is self._given[1] else self._g.inside
        return self._f_smooth(x) + f(x) + self._g_smooth(y) + g(y)

    def _lower_bound(self, x: Any, y: Any, multiplier: Any) -> float:
        """A structured problem's value that the optimum cannot be below."""
        return -math.inf
