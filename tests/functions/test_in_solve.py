"""Terms inside `solve`: the optimum against CVXPY, with a certificate, and in lopsided units."""

import cvxpy as cp
import numpy as np
import pytest
from functions.catalogue import CASES

import proxcg
from proxcg import functions as fn

SETS = (
    fn.Fantope,
    fn.Ellipsoid,
    fn.OrderedWeightBall,
    fn.WeightedL1Ball,
    fn.Hypersimplex,
    fn.SolidSimplex,
    fn.IntegerHull,
)
PROXES = (fn.NuclearNorm, fn.TotalVariation, fn.AffineSet, fn.HalfSpace)
LOPSIDED = 10.0 ** np.array([-4, 3, 0, 2, -2])


def of_kinds(kinds):
    cases = [case for case in CASES if isinstance(case.term, kinds) and np.prod(case.shape) > 1]
    return {"argnames": "case", "argvalues": cases, "ids": [case.name for case in cases]}


def assert_solved(result, optimum):
    assert result.success
    assert result.certified
    assert result.fun == pytest.approx(optimum, rel=3e-4)
    assert result.lower_bound <= optimum + 1e-6 * abs(optimum)


@pytest.mark.parametrize(**of_kinds(SETS))
def test_the_nearest_point_of_a_set_in_the_l1_norm(case):
    target = 2 * case.draw(np.random.default_rng(0))
    optimum, _ = case.minimum(lambda y: cp.sum(cp.abs(y - target)))
    assert_solved(proxcg.solve(proxcg.Problem(f=fn.L1(center=target), g=case.term)), optimum)


@pytest.mark.parametrize(**of_kinds(PROXES))
def test_a_proximal_term_beside_a_ball(case):
    target = 3 * case.draw(np.random.default_rng(0))
    optimum, _ = case.minimum(lambda x: cp.sum(cp.abs(x - target) ** 2) / 2)
    problem = proxcg.Problem(f=case.term, g=fn.Ball(20), g_smooth=fn.LeastSquares(b=target))
    assert_solved(proxcg.solve(problem), optimum)


@pytest.mark.parametrize(
    "in_units",
    [
        lambda u: {"g": fn.WeightedL1Ball(1 / u, 2)},
        lambda u: {"g": fn.Ellipsoid((np.eye(5) + 1) / np.outer(u, u))},
        lambda u: {"g": fn.Box(-u, u), "f": fn.HalfSpace(1 / u, -1)},
        lambda u: {"g": fn.Box(-u, u), "f": fn.AffineSet([1 / u, np.arange(5) / u], [1, 0])},
    ],
    ids=["WeightedL1Ball", "Ellipsoid", "HalfSpace", "AffineSet"],
)
def test_the_units_of_the_entries_do_not_matter(in_units):
    target = np.array([2, -1, 3, 0.5, -2])
    plain, lopsided = (
        proxcg.solve(proxcg.Problem(g_smooth=fn.LeastSquares(np.diag(1 / unit), target), **in_units(unit)))
        for unit in (np.ones(5), LOPSIDED)
    )
    assert plain.success
    assert lopsided.success
    assert lopsided.fun == pytest.approx(plain.fun, rel=3e-4)
