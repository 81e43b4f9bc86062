"""What the terms refuse, and what they say about themselves."""

import numpy as np
import pytest
from functions.catalogue import CASES

from proxcg import functions as fn

ONES = np.ones((2, 3))

REFUSED = [
    (ValueError, "weights must not be negative", lambda: fn.L1([1, -1])),
    (TypeError, "weights must be real", lambda: fn.L1(1j)),
    (ValueError, "center must be finite", lambda: fn.L1(center=[0, np.nan])),
    (TypeError, "mask must be boolean", lambda: fn.L1(mask=[0, 2])),
    (ValueError, r"weights has shape \(2,\), center has shape \(3,\)", lambda: fn.L1([1, 1], center=[1, 2, 3])),
    (ValueError, "l2 must be", lambda: fn.ElasticNet(1, -1)),
    (ValueError, "radius must be", lambda: fn.Ball(-1)),
    (ValueError, "p must be", lambda: fn.LpBall(0.5)),
    (ValueError, "k must be", lambda: fn.KSparse(0)),
    (ValueError, "box is empty", lambda: fn.Box(1, 0)),
    (ValueError, "box is empty", lambda: fn.Box(np.nan, 0)),
    (ValueError, "box is empty", lambda: fn.Box(np.inf, np.inf)),
    (ValueError, "groups must hold each index", lambda: fn.GroupL2([[0, 1], [1, 2]])),
    (ValueError, "groups must hold each index", lambda: fn.GroupBall([[0], [2]])),
    (TypeError, "groups must be", lambda: fn.GroupL2([0, 0, 1])),
    (ValueError, "groups of 2 entries", lambda: fn.GroupL2(2)(np.ones(3))),
    (ValueError, "there are 2 groups", lambda: fn.GroupL2([[0], [1]], [1, 2, 3])),
    (ValueError, "weights must be one number", lambda: fn.GroupL2(2, [1, 2])),
    (ValueError, "points must", lambda: fn.ConvexHull([1, 2])),
    (ValueError, "polytope is empty", lambda: fn.Polytope([[1], [-1]], [0, -1])),
    (ValueError, "unbounded", lambda: fn.Polytope([[1, 0], [-1, 0]], [1, 1])),
    (ValueError, "A_ub and b_ub", lambda: fn.Polytope(ONES)),
    (ValueError, "A_eq has shape", lambda: fn.Polytope(ONES, [1, 1], A_eq=ONES.T, b_eq=[1, 1, 1])),
    (ValueError, "lower has shape", lambda: fn.Polytope(ONES, [1, 1], lower=[0, 0])),
    (ValueError, "no exact prox.*each entry", lambda: fn.Restricted(fn.L2(), fn.Box(0, 1))),
    (ValueError, "no exact prox.*complex", lambda: fn.Restricted(fn.L1(center=1j), fn.Box(0, 1))),
    (ValueError, "no exact prox.*centers differ", lambda: fn.Restricted(fn.L1(), fn.Ball(1, center=1))),
    (ValueError, "centers differ", lambda: fn.Restricted(fn.ElasticNet(0, 1), fn.Ball(1, center=1))),
    (ValueError, "no exact prox.*a ball needs", lambda: fn.Restricted(fn.Simplex(), fn.Ball(1))),
    (TypeError, "region must be a Box or a Ball", lambda: fn.Restricted(fn.L1(), fn.L1Ball(1))),
    (ValueError, r"size of terms\[1\]", lambda: fn.Product([fn.Birkhoff(2), fn.Simplex()])),
    (ValueError, r"sizes\[0\] is 3", lambda: fn.Product([fn.Birkhoff(2)], [3])),
    (TypeError, "all have prox or all have lmo", lambda: fn.SeparableSum([fn.L1(), fn.LpBall(3)], [1, 1])),
    (ValueError, r"vector of shape \(2,\)", lambda: fn.SeparableSum([fn.L1()], [2])(np.ones(3))),
    (ValueError, "weights must be positive", lambda: fn.WeightedL1Ball([1, 0])),
    (ValueError, "never rises", lambda: fn.OrderedWeightBall([1, 2])),
    (ValueError, "Q must be symmetric", lambda: fn.Ellipsoid([[1, 0.5], [0, 1]])),
    (ValueError, "Q must be positive definite", lambda: fn.Ellipsoid([[1, 2], [2, 1]])),
    (ValueError, "only 2 entries", lambda: fn.Hypersimplex(3).lmo(np.ones(2))),
    (ValueError, "Fantope needs a square", lambda: fn.Fantope(1).lmo(ONES)),
    (ValueError, "integer hull is empty", lambda: fn.IntegerHull([[3], [-3]], [2, -1])),
    (ValueError, "integer must be", lambda: fn.IntegerHull([[1], [-1]], [1, 1], integer=2)),
    (ValueError, "affine set is empty", lambda: fn.AffineSet(ONES, [1, 2])),
    (ValueError, "normal must be", lambda: fn.HalfSpace([0, 0])),
    (ValueError, "NuclearNorm needs a matrix", lambda: fn.NuclearNorm()(np.ones(4))),
    (ValueError, "TotalVariation needs a vector", lambda: fn.TotalVariation()(ONES)),
    (ValueError, "b has shape", lambda: fn.LeastSquares(ONES, np.ones(3))),
    (ValueError, "b and weights must", lambda: fn.LeastSquares(ONES, np.ones((2, 1)))),
    (ValueError, "threshold must be", lambda: fn.Huber(threshold=0)),
    (ValueError, "labels must be", lambda: fn.Logistic(labels=[-1, 0, 1])),
    (ValueError, "p must be", lambda: fn.PowerSum(1)),
    (ValueError, "p must be", lambda: fn.PowerSum(2.5)),
    (TypeError, "grad must be a function", lambda: fn.Smooth(np.sum, 1)),
    (ValueError, "exponent must be", lambda: fn.Smooth(np.sum, np.sign, exponent=0)),
]


@pytest.mark.parametrize(("error", "message", "call"), REFUSED, ids=[row[1] for row in REFUSED])
def test_bad_arguments_are_named(error, message, call):
    with pytest.raises(error, match=message):
        call()


def test_a_term_has_only_the_methods_that_work():
    assert not hasattr(fn.LpBall(1.5), "prox")
    assert not hasattr(fn.Product([fn.Ball(), fn.KSparse(1)], [1, 1]), "prox")
    for unbounded in (fn.L1(), fn.NonNegative(), fn.Restricted(fn.L1(), fn.Box([0, 0], [1, np.inf]))):
        assert not hasattr(unbounded, "lmo")
        assert not hasattr(fn.SeparableSum([fn.Ball(), unbounded], [2, 2]), "lmo")


def test_shape_is_fixed_by_array_arguments_alone():
    assert all(case.term.shape in (None, case.shape) for case in CASES)
    assert fn.Restricted(fn.L1(2, center=1), fn.Box(0, 1)).shape is None
    assert fn.Restricted(fn.L1(), fn.Box(0, ONES)).shape == fn.L1(mask=ONES).shape == (2, 3)


def test_a_term_keeps_its_own_copy_of_its_arguments():
    center = np.ones(2)
    term = fn.L1(center=center)
    center[:] = 5
    assert term(np.ones(2)) == 0
