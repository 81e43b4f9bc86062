"""Linear oracles, and what counts as inside a set."""

import pickle

import numpy as np
import pytest
from functions.catalogue import dot, having, linear
from scipy.optimize import linprog
from support import gaussian

from proxcg import functions as fn


@pytest.mark.parametrize(**having("lmo"))
def test_lmo_matches_cvxpy(case):
    v = 2 * case.draw(np.random.default_rng(0))
    y = np.asarray(case.term.lmo(v))
    assert dot(v, y) + case.term(y) == pytest.approx(case.minimum(linear(v))[0], abs=1e-6)


@pytest.mark.parametrize(**having("lmo"))
def test_no_feasible_point_beats_the_oracle(case):
    rng, term = np.random.default_rng(1), case.term
    ties = [np.zeros(case.shape), np.ones(case.shape), np.sign(case.draw(rng)), case.draw(rng).real.round()]
    directions = [*ties, *(2 * case.draw(rng) for _ in range(4))]
    atoms = [np.asarray(term.lmo(v)) for v in directions]
    mixtures = [np.tensordot(rng.dirichlet(np.ones(len(atoms))), atoms, 1) for _ in range(4)]
    values = [term(y) for y in atoms + mixtures]
    assert np.isfinite(values).all()
    for k, v in enumerate(directions):
        costs = [dot(v, y) + value for y, value in zip(atoms + mixtures, values, strict=True)]
        assert atoms[k].shape == case.shape
        assert costs[k] <= min(costs) + 1e-10


@pytest.mark.parametrize(**having("lmo"))
def test_lmo_is_pure_and_survives_pickling(case):
    v = case.draw(np.random.default_rng(2))
    v.flags.writeable = False
    expected = pickle.loads(pickle.dumps(case.term)).lmo(v)
    np.asarray(case.term.lmo(v))[...] = np.nan  # The result is the caller's to overwrite.
    np.testing.assert_array_equal(case.term.lmo(v), expected)


@pytest.mark.parametrize(**having("lmo"))
def test_a_point_just_past_the_furthest_is_outside(case):
    v = case.draw(np.random.default_rng(3))
    furthest = case.term.lmo(-1e6 * v)
    assert case.term(furthest + 1e-5 * v) == np.inf
    assert case.term(np.full(case.shape, np.nan)) == np.inf


def sets_of_size(size):
    rng = np.random.default_rng(4)
    return [
        fn.Box(-size, 2 * size),
        fn.Simplex(size),
        fn.Ball(size, center=size * gaussian(rng, 4)),
        fn.L1Ball(size),
        fn.LpBall(1.001, size),
        fn.LpBall(500, size),
        fn.GroupBall(2, size),
        fn.KSparse(2, size),
        fn.KNormBall(2, size),
        fn.OrderedWeightBall([3, 2, 1], size),
        fn.WeightedL1Ball([1, 2, 3, 4], size),
        fn.SolidSimplex(size),
        fn.Ellipsoid((np.eye(4) + 1) / size, size**0.5),
        fn.ConvexHull(size * gaussian(rng, (7, 4))),
        fn.Polytope(gaussian(rng, (20, 4)) / size**0.5, np.full(20, size**0.5)),
    ]


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_sets_and_directions_have_no_preferred_scale(size):
    v = gaussian(np.random.default_rng(5), 4)
    for unit, scaled in zip(sets_of_size(1.0), sets_of_size(size), strict=True):
        y = scaled.lmo(size * v)
        np.testing.assert_allclose(y / size, unit.lmo(v), atol=1e-12)
        assert scaled(y) == 0
        assert scaled(y - 1e-6 * size * v) == np.inf


def test_a_long_frank_wolfe_run_stays_inside():
    rng = np.random.default_rng(6)
    for term in [*sets_of_size(0.1), fn.Ball(1e-3, center=np.full(4, 1e4))]:
        atoms = [term.lmo(v) for v in np.array([1, 2, 3, 4]) + 0.01 * gaussian(rng, (3, 4))]
        y = atoms[0]
        for t in range(3000):
            y = y + 2 / (t + 2) * (atoms[t % 3] - y)
        assert term(y) == 0


@pytest.mark.parametrize(
    "term",
    [*(fn.LpBall(p) for p in (1, 1.5, 2, np.inf)), fn.GroupBall(2), fn.KSparse(2), fn.Box(-1, 2)],
    ids=type,
)
def test_the_zero_direction_gives_the_origin(term):
    np.testing.assert_array_equal(term.lmo(np.zeros(4)), 0)


def test_polytope_is_refused_exactly_when_some_coordinate_is_unbounded():
    rng, verdicts = np.random.default_rng(7), []
    for _ in range(20):
        A = gaussian(rng, (rng.integers(1, 5), 2))
        lower = np.where(rng.random(2) < 0.4, -1, -np.inf)
        bounds = [(end, None) for end in lower]
        costs = [*np.eye(2), *-np.eye(2)]
        verdicts.append(all(linprog(cost, A, np.ones(len(A)), bounds=bounds).success for cost in costs))
        if verdicts[-1]:
            assert fn.Polytope(A, np.ones(len(A)), lower=lower)(np.zeros(2)) == 0
        else:
            with pytest.raises(ValueError, match="unbounded"):
                fn.Polytope(A, np.ones(len(A)), lower=lower)
    assert set(verdicts) == {True, False}


@pytest.mark.parametrize(("near_zero", "idle"), [(1e-25, np.inf), (0, 1e20), (1e-17, 1e12)])
def test_polytope_is_not_misled_by_rounded_or_idle_limits(near_zero, idle):
    corner = fn.Polytope(np.vstack([-np.eye(3), np.ones(3)]), [*[near_zero] * 3, 1], lower=-idle, upper=idle)
    np.testing.assert_allclose(corner.lmo(np.array([-1.0, -2.0, 3.0])), [0, 1, 0], atol=1e-12)
    assert (corner(np.full(3, 1 / 3)), corner(np.full(3, 0.33334))) == (0, np.inf)


def test_the_integer_hull_is_smaller_than_its_polytope():
    region = fn.IntegerHull([[2, 2]], [3], lower=0)
    assert [region(np.array(point)) for point in ([0.3, 0.7], [0.2, 0.1], [0.6, 0.6])] == [0, 0, np.inf]
