"""Random problems in which every entry of x and y, every row and the objective has a unit of its own.

Each has a CVXPY twin in plain units.
"""

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from solvers.random_problems import OnlyLmo, OnlyProx, pick

from proxcg import Problem
from proxcg import functions as fn


class Stretched:
    """A user's set: a plain one, with each axis in another unit."""

    def __init__(self, region, unit):
        self._region, self._unit = region, unit

    def __call__(self, y):
        return 0.0

    def lmo(self, v):
        return self._unit * self._region.lmo(self._unit * v)


class Springs:
    """A user's f: sum(stiffness * (x - rest)^2) / 2."""

    def __init__(self, stiffness, rest):
        self._stiffness, self._rest = stiffness, rest

    def __call__(self, x):
        return self._stiffness @ (x - self._rest) ** 2 / 2

    def prox(self, x, step):
        return (x + step * self._stiffness * self._rest) / (1 + step * self._stiffness)


def random_f(rng, x, unit, cost):
    """A term and the costs and constraints of its twin. All domains hold the simplex."""
    n = x.size
    centre, weights = rng.normal(size=n), rng.uniform(-0.5, 2, n).clip(0)
    upper = np.where(rng.random(n) < 0.5, 2, np.inf)
    term, twin = pick(
        rng,
        [
            (fn.Zero(), []),
            (fn.L1(cost / unit), [cp.norm1(x)]),
            (fn.L1(cost * weights / unit, center=unit * centre), [weights @ cp.abs(x - centre)]),
            (fn.Box(-unit, 2 * unit), [x >= -1, x <= 2]),
            (fn.Box(0, upper * unit), [x >= 0, cp.multiply(1 / upper, x) <= 1]),
            (fn.NonNegative(), [x >= 0]),
            (fn.Restricted(fn.L1(cost / unit), fn.Box(-unit, unit)), [cp.norm1(x), cp.abs(x) <= 1]),
            (Springs(cost / unit**2, unit * centre), [cp.sum_squares(x - centre) / 2]),
        ],
    )
    return OnlyProx(term) if rng.random() < 0.3 and not isinstance(term, Springs) else term, twin


def random_g(rng, y, unit, cost):
    """The same for g, with a point of the twin's domain."""
    n = y.size
    points, shares, inside = rng.normal(size=(2 * n, n)), cp.Variable(2 * n), np.full(n, 1 / n)
    points += inside - points.mean(axis=0)
    faces = rng.normal(size=(2 * n, n))
    heights, face_units = faces @ inside + 1, unit[rng.integers(n, size=2 * n)]
    make, twin = pick(
        rng,
        [
            (lambda: fn.Box(-unit / 2, unit), [y >= -0.5, y <= 1]),
            (lambda: fn.Point(unit * inside), [y == inside]),
            (lambda: fn.ConvexHull(unit * points), [shares >= 0, cp.sum(shares) == 1, y == shares @ points]),
            (
                lambda: fn.Polytope(
                    face_units[:, None] * faces / unit, face_units * heights, lower=-3 * unit, upper=3 * unit
                ),
                [faces @ y <= heights, cp.abs(y) <= 3],
            ),
            (lambda: fn.Restricted(fn.L1(cost / unit), fn.Box(-unit, unit)), [cp.norm1(y), cp.abs(y) <= 1]),
            (lambda: Stretched(fn.Ball(), unit), [cp.norm(y) <= 1]),
            (lambda: Stretched(fn.L1Ball(2), unit), [cp.norm1(y) <= 2]),
            (lambda: Stretched(fn.Simplex(), unit), [y >= 0, cp.sum(y) == 1]),
        ],
    )
    term = make()
    return OnlyLmo(term) if rng.random() < 0.3 and not isinstance(term, Stretched) else term, twin, inside


def random_smooth(rng, variable, unit, cost):
    n = variable.size
    M, b, centre = rng.normal(size=(n + 5, n)) / n**0.5, rng.normal(size=n + 5), rng.normal(size=n)
    residual, labels = M @ variable - b, np.sign(b)
    term, twin = pick(
        rng,
        [
            *[(None, [])] * 3,
            (fn.Linear(cost * centre / unit), [centre @ variable]),
            (fn.LeastSquares(M / unit, b, weights=cost), [cp.sum_squares(residual) / 2]),
            (fn.LeastSquares(b=unit * centre, weights=cost / unit**2), [cp.sum_squares(variable - centre) / 2]),
            (fn.Huber(M / unit, b, threshold=0.5, weights=cost), [cp.sum(cp.huber(residual, 0.5)) / 2]),
            (fn.PowerSum(1.5, M / unit, b, weights=cost), [cp.sum(cp.abs(residual) ** 1.5) / 1.5]),
            (
                fn.Logistic(np.r_[M, M] / unit, np.r_[labels, -labels], weights=cost * np.repeat([1, 0.3], n + 5)),
                [
                    cp.sum(
                        cp.logistic(-cp.multiply(labels, M @ variable))
                        + 0.3 * cp.logistic(cp.multiply(labels, M @ variable))
                    )
                ],
            ),
        ],
    )
    return fn.Smooth(term, term.grad) if term and rng.random() < 0.3 else term, twin


def random_matrix(rng, rows, columns):
    """A plain matrix, and the form in which to pass it."""
    density, form = pick(
        rng, [(1, np.asarray), (1, aslinearoperator), (0.3, sparse.csr_array), (0.3, aslinearoperator)]
    )
    return rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < density), form


def least(objective, constraints):
    twin = cp.Problem(cp.Minimize(objective), constraints)
    try:
        return twin.solve(cp.CLARABEL)
    except cp.SolverError:
        return twin.solve(cp.SCS, eps=1e-9)


def random_problem(seed, digits=9):
    """A Problem in units of 10^-digits to 10^digits, the optimum of its twin, and the unit of its objective.

    The optimum is inf if the twin is infeasible, and -inf if it is unbounded. The twin does not depend on `digits`.
    """
    rng = np.random.default_rng(seed)

    def units(*size):
        return 10 ** (digits * rng.uniform(-1, 1, *size))

    plain_A, plain_B = rng.random(2) < [0.3, 0.6]
    y = cp.Variable(int(rng.integers(2, 13)))
    rows = y.size if plain_B else int(rng.integers(1, y.size + 1))
    x = cp.Variable(rows if plain_A else int(rng.integers(2, 16)))
    row_unit, x_unit, y_unit, cost = units(rows), units(x.size), units(y.size), units()
    x_unit, y_unit = row_unit if plain_A else x_unit, row_unit if plain_B else y_unit
    A, A_form = (np.eye(rows), lambda _: 1) if plain_A else random_matrix(rng, rows, x.size)
    B, B_form = (-np.eye(rows), lambda _: -1) if plain_B else random_matrix(rng, rows, y.size)

    (f, f_twin), (g, g_twin, y_inside) = random_f(rng, x, x_unit, cost), random_g(rng, y, y_unit, cost)
    (f_smooth, f_costs), (g_smooth, g_costs) = random_smooth(rng, x, x_unit, cost), random_smooth(rng, y, y_unit, cost)
    c = A @ rng.dirichlet(np.ones(x.size)) + B @ y_inside + pick(rng, [0, 0, 0, 0, 1]) * rng.normal(size=rows)

    parts = [*f_twin, *g_twin, *f_costs, *g_costs, A @ x + B @ y == c]
    objective = sum(part for part in parts if not isinstance(part, cp.Constraint))
    constraints = [part for part in parts if isinstance(part, cp.Constraint)]
    optimum = least(objective, constraints)
    if optimum == -np.inf:  # That says only that the dual is infeasible. The primal may be so too.
        optimum = least(0, constraints) or optimum
    A, B = A_form(row_unit[:, None] * A / x_unit), B_form(row_unit[:, None] * B / y_unit)
    problem = Problem(f=f, g=g, A=A, B=B, c=row_unit * c, f_smooth=f_smooth, g_smooth=g_smooth)
    return problem, optimum, cost
