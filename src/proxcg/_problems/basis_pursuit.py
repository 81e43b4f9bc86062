"""Compressed sensing with noise in an lp ball: Example 3.1 of the paper."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_array, as_number
from .._linalg.matrix import norm
from .._linalg.operators import Operator, as_operator
from .._solvers.options import SolverOptions
from .._solvers.problem import Problem
from .._solvers.result import Result
from .._solvers.solve import solve
from ..functions import L1, Ball, Box, LpBall, Point, Restricted


def basis_pursuit(A: Any, b: ArrayLike, sigma: float, *, p: float = 2.0, **options: Unpack[SolverOptions]) -> Result:
    """Minimise ||x||_1 subject to ||Ax - b||_p <= sigma.

    Parameters
    ----------
    A : (m, n) array, sparse matrix, or SciPy or PyLops operator
    b : (m,) array
        If A or b is complex, so is x.
    sigma : float
        The size of the noise. 0 asks for Ax = b.
    p : float, from 1 to ``inf``
        2 suits Gaussian noise, and a smaller p noise with heavier tails.
    **options
        Those of `solve`.

    Returns
    -------
    Result
        `x` has shape (n,), and `y` is a point of the ball that equals Ax - b to within ``feasibility * ||b||``
        or so. If no x fits, the status is `INFEASIBLE`.

    Examples
    --------
    >>> from proxcg import basis_pursuit
    >>> basis_pursuit([[1.0, 0.0, 2.0], [0.0, 1.0, 2.0]], [2.0, 2.0], 0.0).x.round(3) + 0
    array([0., 0., 1.])
    """
    operator, b = as_operator(A, "A"), as_array(b, "b")
    noise = LpBall(p, as_number(sigma, "sigma"))
    if b.ndim != 1 or not b.size:
        raise ValueError(f"b must be a vector, got shape {b.shape}")
    if operator.output_shape not in (None, b.shape):
        raise ValueError(f"b has {b.size} entries, but A @ x has shape {operator.output_shape}")
    b = b.astype(np.result_type(b, operator.dtype))
    if options.get("x0") is not None and np.iscomplexobj(b):
        options["x0"] = as_array(options["x0"], "x0").astype(complex)  # A real start would keep x real.

    f = _bounded_l1(operator, b, noise) if options.get("method") == "proxcg" else L1()
    # Where x = 0 fits it is the answer, and an oracle would only approach y = -b, which lies inside the ball.
    g = Point(-b) if norm(b, noise.p) <= noise.radius else noise
    return solve(Problem(f=f, g=g, A=operator, B=-1, c=b), **options)


def _bounded_l1(A: Operator, b: Array, noise: LpBall) -> L1 | Restricted:
    """The l1 norm on the paper's box, which holds every solution and gives its theorem a bounded domain.

    The box comes from a feasible point, the least-squares one. If A lacks full row rank there may be none to hand.
    """
    from scipy.sparse.linalg import LinearOperator, lsmr

    shape = b.size, (A.input_shape or b.shape)[0]
    matrix = LinearOperator(shape, A, A.adjoint, dtype=b.dtype)
    fit = lsmr(matrix, b / (unit := np.abs(b).max() or 1.0), atol=1e-12, btol=1e-12, maxiter=4 * min(shape))[0] * unit
    if norm(A(fit) - b, noise.p) > noise.radius + 1e-9 * norm(b, noise.p):
        return L1()
    size = float(np.abs(fit).sum()) + 1
    return Restricted(L1(), Ball(size) if np.iscomplexobj(b) else Box(-size, size))
