"""Random problems in a matrix set with sparse or rank-one measurements, each with a CVXPY twin in plain units."""

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from solvers.random_problems import OnlyProx, pick
from solvers.random_units import least
from support import gaussian

from proxcg import LowRank, Problem, rank_one
from proxcg import functions as fn


def random_set(rng, dtype, unit):
    """The term, its twin's variable and constraints, and a point inside it."""
    is_complex, n, total = dtype is complex, int(rng.integers(3, 9)), pick(rng, [1.0, 1.0, 10.0, 1000.0])
    if rng.random() < 0.35:
        shape = int(rng.integers(2, 8)), n
        Y, inside = cp.Variable(shape, complex=is_complex), gaussian(rng, shape, dtype)
        inside *= 0.7 / np.linalg.norm(inside, "nuc")
        return fn.NuclearBall(total * unit, shape=shape), Y, [cp.normNuc(Y) <= total], inside
    Y, root = cp.Variable((n, n), hermitian=is_complex, symmetric=not is_complex), gaussian(rng, (n, n), dtype)
    inside = root @ root.conj().T / np.linalg.norm(root) ** 2
    trace = cp.real(cp.trace(Y)) if is_complex else cp.trace(Y)
    if rng.random() < 0.5:
        return fn.Spectrahedron(total * unit, n=n, at_most=True), Y, [Y >> 0, trace <= total], 0.7 * inside
    return fn.Spectrahedron(unit, n=n), Y, [Y >> 0, trace == 1], inside


def random_rows(rng, shape, dtype, units):
    """Measurements in the given units, and their plain matrix."""
    if rng.random() < 0.6:
        size = len(units), shape[0] * shape[1]
        plain = gaussian(rng, size, dtype) * (rng.random(size) < 3 / size[1])
        return sparse.csr_array(units[:, None] * plain), plain
    P, Q = (gaussian(rng, (len(units), size), dtype) for size in shape)
    form = pick(rng, [np.asarray, sparse.csr_array, aslinearoperator])
    if shape[0] == shape[1] and rng.random() < 0.5:
        operator, Q = rank_one(form(np.sqrt(units)[:, None] * P)), P
    else:
        operator = rank_one(form(units[:, None] * P), form(Q))
    return operator, np.einsum("ki,kj->kij", P, Q.conj()).reshape(len(P), -1)


def random_cost(rng, y, shape, dtype, unit, cost):
    C, (left, right) = gaussian(rng, shape, dtype), (gaussian(rng, (size, 2), dtype) for size in shape)
    thin, (M, plain) = C * (rng.random(shape) < 0.4), random_rows(rng, shape, dtype, np.full(30, 1 / unit))
    b = gaussian(rng, 30, dtype)

    def linear(matrix):
        product = matrix.conj().ravel() @ y
        return cp.real(product) if dtype is complex else product

    return pick(
        rng,
        [
            (None, 0),
            (fn.Linear(cost / unit * C), linear(C)),
            (fn.Linear(sparse.csr_array(cost / unit * thin)), linear(thin)),
            (fn.Linear(LowRank(left, cost / unit * np.array([1, -2]), right.T)), linear(left * [1, -2] @ right.T)),
            (fn.LeastSquares(M, b, weights=cost), cp.sum_squares(plain @ y - b) / 2),
            (fn.Huber(M, b, threshold=0.5, weights=cost), cp.sum(cp.huber(cp.abs(plain @ y - b), 0.5)) / 2),
        ],
    )


def random_x_terms(rng, x, centre, unit, cost):
    """f and f_smooth, with the costs and constraints of their twins."""
    n = x.size
    upper, target = np.where(rng.random(n) < 0.5, 0.1, np.inf), centre + rng.normal(size=n)
    loss, squares = fn.LeastSquares(b=unit * target, weights=cost / unit**2), cp.sum_squares(x - target) / 2
    choices = [
        (fn.Point(unit * centre), None, [x == centre]),
        (fn.L1(cost / unit, center=unit * target), None, [cp.norm1(x - target)]),
        (None, loss, [squares]),
        (None, fn.Smooth(loss, loss.grad), [squares]),
    ]
    if not x.is_complex():
        box = fn.Box(unit * centre, unit * (centre + upper))
        inside = [x >= centre, cp.multiply(1 / upper, x - centre) <= 1]
        choices += [(box, None, inside), (box, loss, [*inside, squares]), (OnlyProx(box), None, inside)]
    return pick(rng, choices)


def random_program(seed, digits=6):
    """A Problem in units of 10^-digits to 10^digits, the optimum of its twin, and the unit of its objective."""
    rng = np.random.default_rng(seed)

    def units(*size):
        return 10 ** (digits * rng.uniform(-1, 1, *size))

    dtype, rows, unit, cost = pick(rng, [float, float, complex]), int(rng.integers(1, 12)), units(), units()
    g, Y, constraints, inside = random_set(rng, dtype, unit)
    y, row_unit = cp.vec(Y, order="C"), units(rows)
    B, plain_B = random_rows(rng, Y.shape, dtype, row_unit / unit)
    g_smooth, objective = random_cost(rng, y, Y.shape, dtype, unit, cost)
    if rng.random() < 0.75:
        plain_A, A, x_unit = np.eye(rows), 1, row_unit
    else:
        plain_A = rng.normal(size=(rows, int(rng.integers(1, 8))))
        x_unit = units(plain_A.shape[1])
        A = row_unit[:, None] * plain_A / x_unit
    x, centre = cp.Variable(len(x_unit), complex=dtype is complex), gaussian(rng, len(x_unit), dtype)
    f, f_smooth, parts = random_x_terms(rng, x, centre, x_unit, cost)
    c = plain_A @ centre + plain_B @ inside.ravel() + pick(rng, [0, 0, 0, 0, 0, 1]) * rng.normal(size=rows)
    objective += sum(part for part in parts if not isinstance(part, cp.Constraint))
    constraints += [plain_A @ x + plain_B @ y == c, *(part for part in parts if isinstance(part, cp.Constraint))]
    problem = Problem(f=f, g=g, A=A, B=B, c=row_unit * c, f_smooth=f_smooth, g_smooth=g_smooth)
    return problem, least(objective, constraints), cost
