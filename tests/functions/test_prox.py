"""Proximal maps and conjugates."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from functions.catalogue import CASES, dot, having, linear
from support import gaussian

from proxcg import functions as fn
from proxcg.functions._base import capabilities


def distance_to(point, step):
    return lambda x: cp.sum(cp.multiply(0.5 / step, cp.abs(x - point) ** 2))


@pytest.mark.parametrize(**having("prox"))
def test_prox_matches_cvxpy(case):
    point, step = 2 * case.draw(np.random.default_rng(0)), 0.7
    value, expected = case.minimum(distance_to(point, step))
    z = case.term.prox(point, step)
    np.testing.assert_allclose(z, expected, atol=1e-3)
    assert case.term(z) + dot(z - point, z - point) / (2 * step) == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(**having("prox"))
def test_prox_gives_a_subgradient_that_attains_the_conjugate(case):
    rng, term = np.random.default_rng(1), case.term
    points = [np.zeros(case.shape), np.ones(case.shape), *(s * case.draw(rng) for s in (0.01, 1, 1, 3, 30))]
    steps = 10 ** rng.uniform(-1, 1, len(points))
    images = [term.prox(point, step) for point, step in zip(points, steps, strict=True)]
    for point, step, z in zip(points, steps, images, strict=True):
        v = (point - z) / step
        assert z.shape == case.shape
        assert all(term(other) >= term(z) + dot(v, other - z) - 1e-9 for other in images)
        v[abs(v) < 1e-13] = 0  # An entry with no weight allows no slope at all.
        assert capabilities(term).conjugate.value(v) == pytest.approx(dot(v, z) - term(z), abs=1e-9)


@pytest.mark.parametrize(**having("prox"))
def test_conjugate_matches_cvxpy_at_the_edge_of_its_domain(case):
    v = 3 * case.draw(np.random.default_rng(2))
    scale = capabilities(case.term).conjugate.scale(v)
    assert 0 <= scale <= 1
    value, _ = case.minimum(linear(-scale * (1 - 1e-8) * v))
    assert capabilities(case.term).conjugate.value(scale * v) == pytest.approx(-value, abs=1e-5)
    if scale < 1:
        assert capabilities(case.term).conjugate.value((scale + 1e-9) * v) == np.inf
        assert case.minimum(linear(-(scale + 0.05) * v))[0] == -np.inf


@pytest.mark.parametrize(**having("prox"))
def test_prox_is_pure_and_survives_pickling(case):
    point = case.draw(np.random.default_rng(3))
    point.flags.writeable = False
    expected = pickle.loads(pickle.dumps(case.term)).prox(point, 0.5)
    case.term.prox(point, 0.5)[...] = np.nan  # The result is the caller's to overwrite.
    np.testing.assert_array_equal(case.term.prox(point, 0.5), expected)


@pytest.mark.parametrize(
    "case",
    [
        case
        for case in CASES
        if case.name.startswith(("L1 ", "Elastic", "Ball", "Half", "Affine")) and case.shape in ((3, 2), (5,))
    ],
    ids=lambda case: case.name,
)
def test_prox_with_a_step_for_each_entry(case):
    rng = np.random.default_rng(4)
    point, step = 3 * case.draw(rng), 10 ** rng.uniform(-1.5, 0.5, case.shape)
    _, expected = case.minimum(distance_to(point, step))
    np.testing.assert_allclose(case.term.prox(point, step), expected, atol=1e-3)


@pytest.mark.parametrize("dtype", [float, complex])
def test_l1_returns_the_centre_and_the_unmasked_entries_exactly(dtype):
    rng = np.random.default_rng(5)
    center, mask = 1e3 * gaussian(rng, 50, dtype), rng.random(50) < 0.5
    point = center + 0.1 * gaussian(rng, 50, dtype)
    term = fn.L1(center=center, mask=mask)
    for candidate in (term, fn.Restricted(term, fn.Ball(1e6, center=mask * center))):
        np.testing.assert_array_equal(candidate.prox(point, 1.0), np.where(mask, center, point))


@pytest.mark.parametrize(
    "term",
    [
        fn.Simplex(),
        fn.L1Ball(),
        fn.GroupBall(1),
        fn.Ball(),
        fn.SolidSimplex(),
        fn.Hypersimplex(1.5),
        fn.WeightedL1Ball([1, 2, 3, 4]),
        fn.Ellipsoid(np.eye(4) + 1),
        fn.AffineSet(np.ones((1, 4)), 1),
    ],
    ids=type,
)
def test_projection_from_far_away_is_inside(term):
    z = term.prox(1e14 + np.array([0.25, 0.5, -3, 0.5]), 1.0)
    assert term(z) == 0
    assert term(1.001 * z) == np.inf


@pytest.mark.parametrize("term", [fn.Simplex(0), fn.L1Ball(0), fn.GroupBall(1, 0), fn.Ball(0)], ids=type)
def test_a_set_of_size_zero_is_the_origin(term):
    point = np.array([1.0, -2.0, 1.0])
    assert not term.prox(point, 1.0).any()
    assert not term.lmo(point).any()


@pytest.mark.parametrize("term", [fn.Box(-1, 1), fn.Simplex(), fn.Restricted(fn.L1(), fn.Box(-1, 1))], ids=type)
def test_a_real_set_ignores_an_imaginary_part_but_does_not_contain_it(term):
    point = gaussian(np.random.default_rng(6), 5, complex)
    np.testing.assert_array_equal(term.prox(point, 0.3), term.prox(point.real, 0.3))
    np.testing.assert_array_equal(term.lmo(point), term.lmo(point.real))
    assert term(term.prox(point, 0.3) + 0.01j) == np.inf


def test_separable_sum_takes_pyproximal_terms():
    pyproximal = pytest.importorskip("pyproximal")
    theirs = fn.SeparableSum([pyproximal.L1(sigma=2.0), pyproximal.Box(0.0, 1.0)], [2, 2])
    point = np.array([3.0, -0.5, 2.0, 0.5])
    np.testing.assert_array_equal(theirs.prox(point, 0.5), [2, 0, 1, 0.5])
    assert theirs(theirs.prox(point, 0.5)) == 4
    assert theirs(point) == np.inf
    assert not hasattr(theirs, "_conjugate")


@pytest.mark.parametrize("weight", [0, 1e-3, 0.5, 20, 1e30])
@pytest.mark.parametrize("size", [1, 2, 3000])
def test_total_variation_meets_its_optimality_conditions(size, weight):
    rng = np.random.default_rng(7)
    point = np.cumsum(rng.normal(size=size)).round()  # With ties.
    z = fn.TotalVariation(weight).prox(point, 1.0)
    slopes, jumps = np.cumsum(z - point), np.diff(z)
    assert slopes[-1] == pytest.approx(0, abs=1e-8)
    assert np.abs(slopes).max() <= weight + 1e-8
    np.testing.assert_allclose(slopes[:-1][abs(jumps) > 1e-9], weight * np.sign(jumps[abs(jumps) > 1e-9]), atol=1e-8)
