"""The problem that every method solves."""

from typing import Any

from .._checks import as_number
from .setup.arguments import Arguments, as_arguments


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
        For a matrix y, `entries` and `rank_one` make a B.
    c : number or array with m entries
    f_smooth, g_smooth : term, optional
        Has ``__call__``, ``grad``, and the Hölder `exponent` and `constant` of the gradient.
        A constant of None is found by backtracking.
    lambda_A : float, optional
        An upper bound on ||A||^2, for the step of Algorithm 1. Computed if it is needed and not given.

    Notes
    -----
    The arguments become attributes, which `solve` reads anew each time.

    The shapes of x and y come from A, B, c, a term's `shape` attribute, or the `x0` and `y0` of `solve`.
    With complex data they are complex, except that a variable stays real if its term returns real arrays,
    or if its operator is complex, its start is real and its term has no complex centre.

    Examples
    --------
    The point of the simplex that is nearest to a given one in the l1 norm:

    >>> from proxcg import Problem, functions as fn, solve
    >>> round(solve(Problem(f=fn.L1(center=[1.0, 2.0, -1.0]), g=fn.Simplex())).fun, 2)
    3.0
    """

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
        checked(self).shapes(None, None)


def checked(problem: Problem) -> Arguments:
    """The attributes of a problem as they are now, or an error that names a bad one."""
    return as_arguments(**{name: getattr(problem, name) for name in Arguments.__annotations__})
