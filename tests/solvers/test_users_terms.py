"""Terms that users bring: subclasses, inexact oracles, and functions with a domain."""

import numpy as np
import pyproximal
import pytest
from scipy.optimize import lsq_linear
from solvers.random_problems import OnlyLmo

from proxcg import LowRank, Problem, Status, solve
from proxcg import functions as fn

RNG = np.random.default_rng(0)
A, POINT = RNG.normal(size=(4, 12)), RNG.normal(size=12)


def assert_solves(problem, optimum, **options):
    result = solve(problem, **options)
    assert result.success, result.message
    assert result.fun == pytest.approx(optimum, rel=2 * options.get("tol", 1e-4))
    return result


@pytest.mark.parametrize("options", [{}, {"method": "proxcg", "tol": 0.05}])
@pytest.mark.parametrize("parent", [fn.Spectrahedron, fn.NuclearBall])
def test_a_subclass_of_a_matrix_set_keeps_its_own_oracle(parent, options):
    class Diagonal(parent):
        def lmo(self, v):
            return np.diag(np.eye(2)[np.argmin(np.diag(v))])

    result = assert_solves(
        Problem(g=Diagonal(), c=np.zeros((2, 2)), g_smooth=fn.Linear([[1.0, -3], [-3, 2]])), 1, **options
    )
    assert isinstance(result.y, LowRank)
    np.testing.assert_allclose(result.y.toarray(), np.diag([1, 0]), atol=0.05)


def test_subclasses_of_other_terms_keep_their_own_oracles():
    class Doubled(fn.PowerSum):
        def __call__(self, x):
            return 2 * super().__call__(x)

        def grad(self, x):
            return 2 * super().grad(x)

    class Positive(fn.L1):
        def prox(self, x, step):
            return np.maximum(super().prox(x, step), 0)

    class Half(fn.Ball):
        def lmo(self, v):
            return super().lmo(v) / 2

    assert_solves(Problem(f_smooth=Doubled(1.5, b=[5.0]), g=fn.Ball()), 2 * 4**1.5 / 1.5)
    assert_solves(Problem(g=fn.Product([Half()], [2]), g_smooth=fn.Linear([3.0, 4.0])), -2.5)
    for f in Positive(), fn.Restricted(Positive(), fn.Ball(9)):
        assert_solves(Problem(f=f, g=fn.Ball(9), g_smooth=fn.LeastSquares(b=[3.0, -3.0])), 2 + 0.5 + 4.5)


def test_a_subclass_with_no_oracle_of_its_own_is_as_good_as_its_parent():
    class Lasso(fn.L1):
        def __init__(self):
            super().__init__(0.5)

    assert solve(Problem(f=Lasso(), g=fn.Ball(0.1), A=A, c=POINT[:4])).certified


def test_an_assigned_attribute_takes_effect():
    problem = Problem(f=fn.L1(), g=fn.Point(0), A=np.eye(2), c=[1.0, 1])
    problem.c, problem.f = [5.0, 5], fn.L1(3)
    assert_solves(problem, 30)
    problem.A = np.eye(3)
    with pytest.raises(ValueError, match="shapes do not fit"):
        solve(problem)


@pytest.mark.parametrize("seed", [3, 4, 8])
def test_an_inexact_prox_proves_nothing(seed):
    z, D = np.random.default_rng(seed).normal(size=12), np.diff(np.eye(12), axis=0)
    x = z - D.T @ lsq_linear(D.T, z, (-0.5, 0.5), method="bvls").x
    x *= min(1, 1.5 / np.linalg.norm(x))
    problem = Problem(f=pyproximal.TV((12,), sigma=0.5), g=fn.Ball(1.5), g_smooth=fn.LeastSquares(b=z))
    result = solve(problem, max_iter=60)
    assert result.fun > (1 + 2e-4) * (np.abs(D @ x).sum() + np.sum((x - z) ** 2)) / 2
    assert (result.success, result.lower_bound) == (False, -np.inf)
    assert "prox of f (TV) is inexact" in result.message


@pytest.mark.parametrize("f", [pyproximal.EuclideanBall(0.1, 1.1), pyproximal.Simplex(12, 3.0)], ids=type)
def test_the_rounding_of_a_prox_does_not_spoil_a_feasibility_problem(f):
    problem = Problem(f=f, g=fn.Ball(0.1), A=A, c=A @ np.full(12, 0.25))
    assert solve(problem).success
    assert "inexact" not in solve(problem, max_iter=2).message


def test_a_prox_of_another_function_stalls():
    class Halved:
        def __call__(self, x):
            return x @ x

        def prox(self, x, step):
            return x / (1 + step)

    assert solve(Problem(f=Halved(), g=fn.Ball(9), g_smooth=fn.LeastSquares(b=POINT))).status is Status.STALLED


def test_a_bound_above_the_objective_is_a_contradiction():
    class Lazy(OnlyLmo):
        """Its oracle falls short of the boundary, though its prox does not."""

        def lmo(self, v):
            return (1 - 5e-5) * super().lmo(v)

        def prox(self, x, step):
            return self._term.prox(x, step)

    result = solve(Problem(f=Lazy(fn.Ball()), g=fn.Box(-2, 2), g_smooth=fn.Linear([3.0, 4.0]), A=np.eye(2)), tol=1e-6)
    assert (result.certified, result.lower_bound) == (False, -np.inf)
    assert "lmo is inexact" in result.message


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_pull_of_f_on_zero_is_not_a_scale(scale):
    z, D = scale * POINT.cumsum(), np.diff(np.eye(12), axis=0)
    g = fn.L1Ball(0.3 * np.abs(D @ z).sum())
    optimum = solve(Problem(f_smooth=fn.LeastSquares(b=z), g=g, A=D), tol=1e-8).fun
    assert_solves(Problem(f=pyproximal.L2(b=z), g=g, A=D), optimum, max_iter=200)


@pytest.mark.parametrize("role", ["f", "g", "own g"])
def test_gradients_are_taken_inside_the_domain(role):
    cost, points = 3 * np.abs(POINT), []

    def grad(y):
        points.append(y)
        return cost + 2.5 * np.abs(y) ** 1.5

    smooth = fn.Smooth(lambda y: cost @ y + np.sum(np.abs(y) ** 2.5), grad)
    if role == "f":
        problem = Problem(f=fn.Simplex(), f_smooth=smooth, g=fn.Ball(9), A=A)
    else:
        problem = Problem(g=fn.Simplex() if role == "g" else OnlyLmo(fn.Simplex()), g_smooth=smooth, c=np.zeros(12))
    assert solve(problem, tol=1e-7).success
    assert np.min(points) >= 0
    np.testing.assert_allclose(np.sum(points, axis=1), 1, atol=1e-12)


@pytest.mark.parametrize("power", [1, 4])
@pytest.mark.parametrize("g", [fn.Simplex(), OnlyLmo(fn.Simplex()), None])
@pytest.mark.filterwarnings("error")
def test_a_logarithm_from_an_interior_start(g, power):
    counts, start = np.arange(1.0, 6) ** power, np.full(5, 0.2)
    loss, optimum = (
        fn.Smooth(lambda w: -counts @ np.log(w), lambda w: -counts / w),
        -counts @ np.log(counts / counts.sum()),
    )
    if g is None:
        assert_solves(Problem(f=fn.NonNegative(), f_smooth=loss, g=fn.Point(1), A=np.ones((1, 5))), optimum, x0=start)
    else:
        assert_solves(Problem(g=g, g_smooth=loss), optimum, y0=start)


def test_an_accelerated_step_does_not_run_into_a_logarithm():
    counts = 10 ** np.random.default_rng(12).uniform(0, 3, 3)
    loss = fn.Smooth(lambda w: -counts @ np.log(w), lambda w: -counts / w)
    optimum = -counts @ np.log(counts / counts.sum())
    assert_solves(Problem(g=fn.Simplex(), g_smooth=loss), optimum, y0=np.full(3, 1 / 3), max_iter=300)


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_a_logarithm_without_a_start_asks_for_one():
    loss = fn.Smooth(lambda w: -np.log(w).sum(), lambda w: -1 / w)
    with pytest.raises(ValueError, match="start from a point there"):
        solve(Problem(g=fn.Simplex(), g_smooth=loss, c=np.zeros(5)))


def test_a_set_in_the_manner_of_copt():
    class Cube:
        """No value, and an oracle with more arguments."""

        def prox(self, x, step_size=None):
            return x.clip(-0.3, 0.3)

        def lmo(self, u, x, active_set=None):
            raise AssertionError

    class Shrinking:
        def prox(self, x, step):
            return x / (1 + step)

    rest = {"f_smooth": fn.LeastSquares(b=POINT), "g": fn.Ball(0.3), "A": A}
    assert_solves(Problem(f=Cube(), **rest), solve(Problem(f=fn.Box(-0.3, 0.3), **rest), tol=1e-8).fun)
    with pytest.raises(TypeError, match="needs a __call__"):
        solve(Problem(f=Shrinking(), **rest))


def test_the_sets_of_copt():
    sets = pytest.importorskip("copt.constraint")
    rest = {"f_smooth": fn.LeastSquares(np.eye(12), POINT), "g": fn.Ball(0.3), "A": A}
    for theirs, ours in [
        (sets.L1Ball(1.5), fn.L1Ball(1.5)),
        (sets.L2Ball(1.0), fn.Ball(1.0)),
        (sets.LinfBall(0.3), fn.Box(-0.3, 0.3)),
        (sets.TraceBall(1.0, (3, 4)), fn.NuclearBall(1.0, shape=(3, 4))),
    ]:
        assert_solves(Problem(f=theirs, **rest), solve(Problem(f=ours, **rest), tol=1e-8).fun)
