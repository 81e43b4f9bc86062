"""Random problems, each with a CVXPY twin.

The twin has data of size 1. Ours has the variables, the objective and the constraint each in units of their own.
"""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from proxcg import Problem
from proxcg import functions as fn


class OnlyLmo:
    """A term as a user would bring it, with nothing else that the solver could use."""

    def __init__(self, term):
        self._term, self.shape = term, term.shape

    def __call__(self, y):
        return self._term(y)

    def lmo(self, v):
        return self._term.lmo(v)


class OnlyProx:
    """The same for f."""

    def __init__(self, term):
        self._term, self.shape = term, term.shape

    def __call__(self, x):
        return self._term(x)

    def prox(self, x, step):
        return self._term.prox(x, step)


class Units(NamedTuple):
    size: float
    cost: float

    @property
    def slope(self):
        return self.cost / self.size


def pick(rng, choices):
    return list(choices)[rng.integers(len(choices))]


def random_f(rng, x, units):
    """A term, the costs and constraints of its twin, and a point of the twin's domain."""
    (n,), s, w = x.shape, units.size, units.slope
    centre, inside, weights = rng.normal(size=n), rng.dirichlet(np.ones(n)), rng.uniform(-0.5, 2, n).clip(0)
    groups = [list(group) for group in np.array_split(np.arange(n), 2)]
    term, twin = pick(
        rng,
        [
            (fn.Zero(), []),
            (fn.L1(w), [cp.norm1(x)]),
            (fn.L1(w * weights, center=s * centre), [weights @ cp.abs(x - centre)]),
            (fn.L2(w, center=s * centre), [cp.norm(x - centre)]),
            (fn.ElasticNet(w, w / s), [cp.norm1(x), cp.sum_squares(x) / 2]),
            (fn.GroupL2(groups, w), [cp.norm(x[group]) for group in groups]),
            (fn.Box(-s, 2 * s), [x >= -1, x <= 2]),
            (fn.NonNegative(), [x >= 0]),
            (fn.Ball(2 * s), [cp.norm(x) <= 2]),
            (fn.Simplex(s), [x >= 0, cp.sum(x) == 1]),
            (fn.Restricted(fn.L1(w), fn.Box(-s, s)), [cp.norm1(x), cp.abs(x) <= 1]),
        ],
    )
    return OnlyProx(term) if rng.random() < 0.2 else term, twin, inside


def random_g(rng, y, units):
    (n,), s, w = y.shape, units.size, units.slope
    k, p = round(n**0.5), pick(rng, [1.1, 1.5, 4])
    matrix, points, shares = cp.reshape(y, (k, k), order="C"), rng.normal(size=(2 * n, n)), cp.Variable(2 * n)
    inside = np.eye(k).ravel() / k
    points += inside - points.mean(axis=0)
    term, twin = pick(
        rng,
        [
            (fn.Ball(s), [cp.norm(y) <= 1]),
            (fn.LpBall(p, 2 * s), [cp.pnorm(y, p) <= 2]),
            (fn.L1Ball(2 * s), [cp.norm1(y) <= 2]),
            (fn.Box(-s / 2, s), [y >= -0.5, y <= 1]),
            (fn.Simplex(s), [y >= 0, cp.sum(y) == 1]),
            (fn.KSparse(3, s), [cp.abs(y) <= 1, cp.norm1(y) <= 3]),
            (fn.ConvexHull(s * points), [shares >= 0, cp.sum(shares) == 1, y == shares @ points]),
            (fn.Restricted(fn.L1(w / 2), fn.Box(-s, s)), [cp.norm1(y) / 2, cp.abs(y) <= 1]),
            (fn.Restricted(fn.ElasticNet(w, w / s), fn.Ball(s)), [cp.norm1(y), cp.sum_squares(y) / 2, cp.norm(y) <= 1]),
            (fn.NuclearBall(2 * s, shape=(k, k)), [cp.normNuc(matrix) <= 2]),
            (fn.Spectrahedron(s, n=k), [matrix == matrix.T, matrix >> 0, cp.trace(matrix) == 1]),
            (
                fn.Product([fn.KSparse(2, s), fn.Ball(s)], [k, n - k]),
                [cp.abs(y[:k]) <= 1, cp.norm1(y[:k]) <= 2, cp.norm(y[k:]) <= 1],
            ),
        ],
    )
    return OnlyLmo(term) if rng.random() < 0.3 and term.shape != (k, k) else term, twin, inside


def random_smooth(rng, variable, units):
    (n,), s, w = variable.shape, units.size, units.cost
    M, b, p = rng.normal(size=(n + 5, n)) / n**0.5, rng.normal(size=n + 5), pick(rng, [1.3, 1.5])
    squares, residual = fn.LeastSquares(M / s, b, weights=w), M @ variable - b
    return pick(
        rng,
        [
            *[(None, [])] * 3,
            (squares, [cp.sum_squares(residual) / 2]),
            (fn.Smooth(squares, squares.grad), [cp.sum_squares(residual) / 2]),
            (fn.Huber(M / s, b, threshold=0.5, weights=w), [cp.sum(cp.huber(residual, 0.5)) / 2]),
            (fn.PowerSum(p, M / s, b, weights=w), [cp.sum(cp.abs(residual) ** p) / p]),
        ],
    )


def random_problem(seed):
    """A Problem, the optimal value of its twin (infinite if there is none), and the unit of its objective."""
    rng = np.random.default_rng(seed)
    units, gain = Units(pick(rng, [1, 1e-9, 1e9]), pick(rng, [1, 1e-9, 1e9])), pick(rng, [1, 1e-6, 1e6])
    plain_A, plain_B = rng.random(2) < [0.3, 0.7]
    y = cp.Variable(int(rng.integers(2, 5)) ** 2)
    rows = y.size if plain_B else int(rng.integers(2, y.size + 1))
    x = cp.Variable(rows if plain_A else int(rng.integers(2, 25)))
    A = np.eye(rows) if plain_A else rng.normal(size=(rows, x.size)) / x.size**0.5
    B = -np.eye(rows) if plain_B else rng.normal(size=(rows, y.size)) / y.size**0.5
    if not plain_A and rng.random() < 0.3:
        A *= 10 ** rng.uniform(-1, 1, pick(rng, [(rows, 1), x.size]))

    (f, f_twin, x_inside), (g, g_twin, y_inside) = random_f(rng, x, units), random_g(rng, y, units)
    (f_smooth, f_costs), (g_smooth, g_costs) = random_smooth(rng, x, units), random_smooth(rng, y, units)
    c = A @ x_inside + B @ y_inside + pick(rng, [0, 0, 0, 1]) * rng.normal(size=rows)

    parts = [*f_twin, *g_twin, *f_costs, *g_costs, A @ x + B @ y == c]
    cost = sum(part for part in parts if not isinstance(part, cp.Constraint))
    twin = cp.Problem(cp.Minimize(cost), [part for part in parts if isinstance(part, cp.Constraint)])
    A, B, c = gain * (1 if plain_A else A), gain * (-1 if plain_B else B), gain * units.size * c
    problem = Problem(f=f, g=g, A=A, B=B, c=c, f_smooth=f_smooth, g_smooth=g_smooth)
    return problem, twin.solve(cp.CLARABEL), units.cost
