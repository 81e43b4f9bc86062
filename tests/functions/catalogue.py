"""Every prox and oracle term, beside a CVXPY model of it that shares no code with the package."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse
from support import gaussian

from proxcg import functions as fn


class Case(NamedTuple):
    name: str
    term: Any
    model: Callable  # From a CVXPY variable to a list of costs and constraints.
    shape: tuple
    dtype: type

    def draw(self, rng):
        return gaussian(rng, self.shape, self.dtype)

    def minimum(self, extra):
        """The least value of the term plus extra(x), and where it is reached."""
        x = cp.Variable(self.shape, complex=self.dtype is complex)
        parts = self.model(x)
        constraints = [part for part in parts if isinstance(part, cp.Constraint)]
        cost = sum(part for part in parts if not isinstance(part, cp.Constraint))
        problem = cp.Problem(cp.Minimize(cost + extra(x)), constraints)
        problem.solve(solver="CLARABEL")
        return problem.value, x.value


def dot(a, b):
    return np.vdot(a, b).real


def linear(v):
    if np.iscomplexobj(v):
        return lambda x: cp.real(cp.sum(cp.multiply(v.conj(), x)))
    return lambda x: cp.sum(cp.multiply(v, x))


def lp(x, p):
    return cp.norm(cp.vec(cp.abs(x), order="C"), p)


def l1(x, weights=1.0):
    return cp.sum(cp.multiply(weights, cp.abs(x)))


def group_l2(x, groups, weights=None):
    flat = cp.vec(x, order="C")
    weights = np.ones(len(groups)) if weights is None else weights
    return sum(weight * lp(flat[group], 2) for group, weight in zip(groups, weights, strict=True))


def hull(x, points):
    share = cp.Variable(len(points), nonneg=True)
    return [cp.sum(share) == 1, cp.vec(x, order="C") == points.reshape(len(points), -1).T @ share]


def largest(x, k):
    return cp.sum_largest(cp.vec(cp.abs(x), order="C"), min(k, x.size))


def any_field(shape, dtype):
    """Terms that take any shape, real or complex."""
    rng = np.random.default_rng(1)
    size = int(np.prod(shape))
    c, w = gaussian(rng, shape, dtype), rng.uniform(0.2, 1.5, shape)
    mask = (np.arange(size) % 3 != 1).reshape(shape)
    other = np.where(mask, c, 0.3)  # A centre that differs only where L1 does not look.
    run = min(size, 2)
    runs = [list(range(k, k + run)) for k in range(0, size, run)]
    points = gaussian(rng, (5, *shape), dtype)
    masked = fn.L1(w, center=np.where(mask, c, np.nan), mask=mask)

    yield "Zero", fn.Zero(), lambda x: []
    yield "L1", fn.L1(), lambda x: [l1(x)]
    yield "L1 masked", masked, lambda x: [l1(x - c, w * mask)]
    yield "L2", fn.L2(0.7, center=c), lambda x: [0.7 * lp(x - c, 2)]
    yield "GroupL2", fn.GroupL2(run, 0.8), lambda x: [0.8 * group_l2(x, runs)]
    yield "ElasticNet", fn.ElasticNet(w, 0.6), lambda x: [l1(x, w), 0.3 * lp(x, 2) ** 2]
    yield "Point", fn.Point(c), lambda x: [x == c]
    yield "Ball", fn.Ball(0.8, center=c), lambda x: [lp(x - c, 2) <= 0.8]
    yield "L1Ball", fn.L1Ball(1.5, center=c), lambda x: [l1(x - c) <= 1.5]
    yield "GroupBall", fn.GroupBall(run, 1.5), lambda x: [group_l2(x, runs) <= 1.5]
    yield "KSparse", fn.KSparse(2, 0.7), lambda x: [cp.abs(x) <= 0.7, l1(x) <= 1.4]
    yield "ConvexHull", fn.ConvexHull(points), lambda x: hull(x, points)
    yield "WeightedL1Ball", fn.WeightedL1Ball(w, 1.5, center=c), lambda x: [l1(x - c, w) <= 1.5]
    yield "KNormBall", fn.KNormBall(3, 0.7), lambda x: [largest(x, 3) <= 0.7]
    yield (
        "OrderedWeightBall",
        fn.OrderedWeightBall([3, 1, 1, 0.5], 2),
        lambda x: [2 * largest(x, 1) + 0.5 * largest(x, 3) + 0.5 * largest(x, 4) <= 2],
    )
    yield "HalfSpace", fn.HalfSpace(c, -0.4), lambda x: [linear(c)(x) <= -0.4]
    for p in (1, 1.1, 1.5, 3, np.inf):
        yield f"LpBall {p}", fn.LpBall(p=p, radius=0.8), lambda x, p=p: [lp(x, p) <= 0.8]
    yield (
        "L1 on Ball",
        fn.Restricted(masked, fn.Ball(0.9, center=other)),
        lambda x: [l1(x - c, w * mask), lp(x - other, 2) <= 0.9],
    )
    yield (
        "L2 on Ball",
        fn.Restricted(fn.L2(0.7, center=c), fn.Ball(0.5, center=c)),
        lambda x: [0.7 * lp(x - c, 2), lp(x - c, 2) <= 0.5],
    )
    yield (
        "GroupL2 on Ball",
        fn.Restricted(fn.GroupL2(run), fn.Ball(0.5)),
        lambda x: [group_l2(x, runs), lp(x, 2) <= 0.5],
    )
    yield (
        "ElasticNet on Ball",
        fn.Restricted(fn.ElasticNet(w, 0.6), fn.Ball(0.5)),
        lambda x: [l1(x, w), 0.3 * lp(x, 2) ** 2, lp(x, 2) <= 0.5],
    )


def real_only(shape):
    """Terms that take any shape, but only real numbers."""
    rng = np.random.default_rng(2)
    c, w, lower = gaussian(rng, shape), rng.uniform(0.2, 1.5, shape), gaussian(rng, shape)
    box = fn.Box(lower, lower + w)

    yield "Box", box, lambda x: [lower <= x, x <= lower + w]
    yield "half Box", fn.Box(-np.inf, c), lambda x: [x <= c]
    yield "NonNegative", fn.NonNegative(), lambda x: [x >= 0]
    yield "Simplex", fn.Simplex(2.0), lambda x: [x >= 0, cp.sum(x) == 2]
    yield "SolidSimplex", fn.SolidSimplex(2.0), lambda x: [x >= 0, cp.sum(x) <= 2]
    for k in 0.4 * c.size, (c.size + 1) // 2:
        yield f"Hypersimplex {k:g}", fn.Hypersimplex(k), lambda x, k=k: [x >= 0, x <= 1, cp.sum(x) == k]
    yield "Hypersimplex at most", fn.Hypersimplex(2, at_most=True), lambda x: [x >= 0, x <= 1, cp.sum(x) <= 2]
    yield (
        "L1 on Box",
        fn.Restricted(fn.L1(w, center=c), box),
        lambda x: [l1(x - c, w), lower <= x, x <= lower + w],
    )
    yield (
        "L1 on NonNegative",
        fn.Restricted(fn.L1(w, center=c), fn.NonNegative()),
        lambda x: [l1(x - c, w), x >= 0],
    )
    yield (
        "ElasticNet on NonNegative",
        fn.Restricted(fn.ElasticNet(w, 0.6), fn.NonNegative()),
        lambda x: [l1(x, w), 0.3 * lp(x, 2) ** 2, x >= 0],
    )


def of_six_entries():
    """Terms built for a vector of six."""
    rng = np.random.default_rng(3)
    groups, weights = [[4, 0], [2], [1, 5, 3]], [0.5, 0.0, 1.2]
    A, b = gaussian(rng, (30, 6)), rng.uniform(0.5, 2, 30)

    yield "listed GroupL2", fn.GroupL2(groups, weights), lambda x: [group_l2(x, groups, weights)]
    yield "listed GroupBall", fn.GroupBall(groups), lambda x: [group_l2(x, groups) <= 1]
    yield "Polytope", fn.Polytope(A, b), lambda x: [A @ x <= b]
    yield (
        "sparse Polytope",
        fn.Polytope(sparse.csr_matrix(A[:2]), b[:2], A_eq=np.ones((1, 6)), b_eq=1, lower=-0.5),
        lambda x: [A[:2] @ x <= b[:2], cp.sum(x) == 1, x >= -0.5],
    )
    yield "TotalVariation", fn.TotalVariation(0.9), lambda x: [0.9 * cp.tv(x)]
    costs, corners = np.array([[3, 5, 2, 4, 6, 1.5]]), np.array(list(itertools.product((0.0, 1.0), repeat=6)))
    yield (
        "IntegerHull",
        fn.IntegerHull(costs, [9.5], lower=0, upper=1),
        lambda x: hull(x, corners[corners @ costs[0] <= 9.5]),
    )
    # Only x[0] is whole. It is 0 or 1, and switches the others on.
    switch = np.column_stack([np.full(5, -2.5), np.eye(5)])
    yield (
        "mixed IntegerHull",
        fn.IntegerHull(switch, np.zeros(5), lower=0, upper=[1.5, *[1] * 5], integer=np.arange(6) == 0),
        lambda x: [x >= 0, x[0] <= 1, x[1:] <= x[0]],
    )
    yield (
        "SeparableSum",
        fn.SeparableSum([fn.L1([1, 2]), fn.Ball(0.5), fn.L2()], [None, 3, 1]),
        lambda x: [l1(x[:2], np.array([1, 2])), lp(x[2:5], 2) <= 0.5, cp.abs(x[5])],
    )
    yield (
        "Product",
        fn.Product([fn.Simplex(), fn.Birkhoff(2)], [2, None]),
        lambda x: [x >= 0, x[0] + x[1] == 1, x[2] + x[3] == 1, x[2] == x[5], x[3] == x[4]],
    )


def of_a_matrix(dtype):
    """Terms for a vector of five that are given by a matrix."""
    rng = np.random.default_rng(4)
    M, c = gaussian(rng, (7, 5), dtype), gaussian(rng, 5, dtype)
    dependent = np.vstack([M[:2], 1e6 * (M[0] - M[1])])

    yield "Ellipsoid", fn.Ellipsoid(M.conj().T @ M, 0.8, center=c), lambda x: [lp(M @ (x - c), 2) <= 0.8]
    yield "AffineSet", fn.AffineSet(dependent, dependent @ c), lambda x: [M[:2] @ (x - c) == 0]


def birkhoff(n):
    permutations = np.array([np.eye(n)[list(order)] for order in itertools.permutations(range(n))])
    yield "Birkhoff", fn.Birkhoff(n), lambda x: hull(x, permutations)


def spectral(n, dtype):
    def psd(x):
        return [x == x.H, x >> 0] if dtype is complex else [x == x.T, x >> 0]

    def trace(x):
        return cp.real(cp.trace(x)) if dtype is complex else cp.trace(x)

    yield "NuclearBall", fn.NuclearBall(1.5), lambda x: [cp.normNuc(x) <= 1.5]
    yield "NuclearNorm", fn.NuclearNorm(0.8), lambda x: [0.8 * cp.normNuc(x)]
    k = (n + 1) // 2
    yield "Fantope", fn.Fantope(k), lambda x: [*psd(x), np.eye(n) - x >> 0, trace(x) == k]
    yield "Spectrahedron", fn.Spectrahedron(1.5, n=n), lambda x: [*psd(x), trace(x) == 1.5]
    yield "Spectrahedron at most", fn.Spectrahedron(6, at_most=True), lambda x: [*psd(x), trace(x) <= 6]


def label(family, shape, dtype=float):
    suffix = f" {shape} {dtype.__name__}"
    return [Case(name + suffix, term, model, shape, dtype) for name, term, model in family]


CASES = [
    *label(any_field((6,), float), (6,)),
    *label(any_field((3, 2), complex), (3, 2), complex),
    *label(any_field((1,), float), (1,)),
    *label(real_only((3, 2)), (3, 2)),
    *label(real_only((1,)), (1,)),
    *label(of_six_entries(), (6,)),
    *label(of_a_matrix(float), (5,)),
    *label(of_a_matrix(complex), (5,), complex),
    *label(birkhoff(4), (4, 4)),
    *label(birkhoff(1), (1, 1)),
    *label(spectral(4, float), (4, 4)),
    *label(spectral(3, complex), (3, 3), complex),
    *label(spectral(1, float), (1, 1)),
]


def having(method):
    """The arguments of `pytest.mark.parametrize` for the cases whose term has `method`."""
    cases = [case for case in CASES if hasattr(case.term, method)]
    return {"argnames": "case", "argvalues": cases, "ids": [case.name for case in cases]}
