"""What a Problem accepts, and what it says of what it does not."""

from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pylops
import pyproximal
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from support import gaussian

from proxcg import Problem, solve
from proxcg import functions as fn

RNG = np.random.default_rng(0)
A, b = RNG.normal(size=(6, 12)), RNG.normal(size=6)


def term(value=lambda point: 0.0, **methods):
    """A user's own term, of a class called Mine."""
    return type("Mine", (), {"__call__": staticmethod(value)} | {k: staticmethod(v) for k, v in methods.items()})()


def problem(**changes):
    return Problem(**{"f": fn.L1(), "g": fn.Ball(0.3), "A": A, "c": b} | changes)


def optimum(cost, *constraints):
    return cp.Problem(cp.Minimize(cost), list(constraints)).solve(cp.CLARABEL)


@pytest.fixture(scope="module")
def best():
    x = cp.Variable(12)
    return optimum(cp.norm1(x), cp.norm(A @ x - b) <= 0.3)


def assert_solves(problem, value, tol=1e-6, **options):
    result = solve(problem, tol=tol, **options)
    assert result.success, result.message
    assert "Check" not in result.message
    assert result.fun == pytest.approx(value, rel=3 * tol)
    assert result.lower_bound <= value + 1e-7 * abs(value)
    return result


@pytest.mark.parametrize(
    "form", [np.ndarray.tolist, sparse.csr_matrix, sparse.coo_array, aslinearoperator, pylops.MatrixMult]
)
def test_forms_of_a_matrix(form, best):
    assert_solves(problem(A=form(A), B=form(-np.eye(6))), best)


def test_a_pylops_operator_with_dimensions_and_a_real_fft():
    image = RNG.normal(size=(4, 5))
    derivative = pylops.FirstDerivative(image.shape, axis=0, kind="forward")
    x = cp.Variable(image.shape)
    value = optimum(cp.sum(cp.abs(x - image)), cp.norm(cp.diff(x, axis=0), "fro") <= 1)
    assert assert_solves(Problem(f=fn.L1(center=image), g=fn.Ball(1.0), A=derivative), value).x.shape == image.shape

    fourier, signal = pylops.signalprocessing.FFT(12, real=True), RNG.normal(size=12)
    x = cp.Variable(12)
    value = optimum(cp.norm1(x), cp.norm(x - signal) <= 1)  # This transform keeps lengths.
    assert assert_solves(Problem(f=fn.L1(), g=fn.Ball(1.0), A=fourier, c=fourier @ signal), value).x.dtype == float


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (pyproximal.L1(sigma=0.5), fn.L1(0.5)),
        (pyproximal.Euclidean(), fn.L2()),
        (pyproximal.Box(-0.3, 0.4), fn.Box(-0.3, 0.4)),
        (pyproximal.EuclideanBall(0.1, 1.1), fn.Ball(1.1, center=0.1)),
        (pyproximal.Simplex(12, 3.0), fn.Simplex(3.0)),
    ],
)
def test_functions_of_other_packages_as_f(theirs, ours):
    smooth = fn.LeastSquares(b=np.linspace(-2, 2, 12))
    rest = {"f_smooth": smooth, "c": A @ np.full(12, 0.25)}
    assert_solves(problem(f=theirs, **rest), solve(problem(f=ours, **rest), tol=1e-9).fun, tol=1e-5)


@pytest.mark.parametrize("method", ["augmented", "proxcg"])
def test_oracles_may_overwrite_their_argument_and_reuse_their_output(method):
    def careless(function):
        buffers = {}

        def call(argument, *rest):
            answer = function(argument, *rest)
            out = buffers.setdefault("out", np.empty_like(answer))
            out[...], argument[...] = answer, np.nan
            return out

        return call

    f, g, loss = fn.L1(), fn.LpBall(1.5, 0.3), fn.LeastSquares(b=1.0)

    def run(wrap):
        return solve(
            problem(
                f=term(wrap(f), prox=wrap(f.prox)),
                g=term(wrap(g), lmo=wrap(g.lmo)),
                f_smooth=fn.Smooth(wrap(loss), wrap(loss.grad)),
                A=LinearOperator(A.shape, wrap(A.dot), wrap(A.T.dot), dtype=float),
            ),
            method=method,
            max_iter=60,
        )

    np.testing.assert_array_equal(run(careless).x, run(lambda function: function).x)


def test_an_oracle_that_divides_by_zero_and_an_indicator_that_is_strict(best):
    ball = term(lambda y: 0.0 if np.linalg.norm(y) <= 0.3 else np.inf, lmo=lambda v: -0.3 * v / np.linalg.norm(v))
    assert_solves(problem(g=ball), best)


def test_a_gradient_that_exists_only_on_the_domain():
    root = fn.Smooth(lambda x: np.sum(x**1.5), lambda x: 1.5 * np.sqrt(x), exponent=0.5)
    x = cp.Variable(12, nonneg=True)
    value = optimum(cp.sum(x**1.5), x <= 5, cp.norm(A @ x - A[:, 0]) <= 0.3)
    assert_solves(problem(f=fn.Box(0, 5), f_smooth=root, c=A[:, 0]), value, tol=1e-4)


def test_shapes_come_from_whatever_shows_them():
    matrix = np.arange(6.0).reshape(2, 3)
    for arguments, options, shapes in [
        ({"c": matrix}, {}, [(2, 3), (2, 3)]),
        ({"f": fn.L1(center=matrix)}, {}, [(2, 3), (2, 3)]),
        ({}, {"y0": 0 * matrix}, [(2, 3), (2, 3)]),
        ({"A": A, "c": 1}, {"x0": np.zeros((3, 4))}, [(3, 4), (6,)]),
        ({"A": A, "g": fn.NuclearBall(shape=(2, 3)), "c": b}, {}, [(12,), (2, 3)]),
        ({"B": A, "g": fn.Ball(center=np.ones((4, 3)))}, {}, [(6,), (4, 3)]),
    ]:
        result = solve(Problem(**{"f": fn.L1(), "g": fn.Ball()} | arguments), **options)
        assert result.success
        assert [result.x.shape, result.y.shape] == shapes


def test_a_number_as_c_fills_the_constraint():
    np.testing.assert_array_equal(solve(problem(c=2)).x, solve(problem(c=np.full(6, 2.0))).x)


@pytest.mark.parametrize("how", ["complex", "real matrix", "real term", "real start"])
def test_real_and_complex_spaces(how):
    rng = np.random.default_rng(1)
    matrix, data = gaussian(rng, (4, 12), float if how == "real matrix" else complex), gaussian(rng, 4, complex)
    real = how in ("real term", "real start")
    x = cp.Variable(12, complex=not real)
    value = optimum(cp.norm1(x), cp.norm(matrix @ x - data) <= 0.3)
    f = fn.Restricted(fn.L1(), fn.Box(-9, 9)) if how == "real term" else fn.L1()
    result = assert_solves(problem(f=f, A=matrix, c=data), value, x0=np.zeros(12) if how == "real start" else None)
    assert np.isrealobj(result.x) == real
    assert ("kept real" in result.message) == (how == "real start")


def test_a_complex_centre_overrules_a_real_start():
    rng = np.random.default_rng(1)
    matrix, centre, x = gaussian(rng, (4, 12), complex), gaussian(rng, 12, complex), cp.Variable(12, complex=True)
    value = optimum(cp.norm1(x - centre), cp.norm(matrix @ x) <= 0.3)
    result = assert_solves(problem(f=fn.L1(center=centre), A=matrix, c=0), value, x0=np.zeros(12))
    assert "kept real" not in result.message


def test_a_complex_ellipsoid_is_not_replaced_by_its_real_shadow():
    rng = np.random.default_rng(1)
    root, cost, x = gaussian(rng, (6, 4), complex), rng.normal(size=4), cp.Variable(4)
    region = fn.Ellipsoid(root.conj().T @ root)
    value = optimum(cost @ x, cp.norm(root @ x) <= 1)
    assert region(assert_solves(Problem(f=fn.Box(-9, 9), f_smooth=fn.Linear(cost), g=region), value).y) == 0
    with pytest.raises(ValueError, match=r"g \(Ellipsoid\) returned a complex point"):
        solve(Problem(f=fn.L1(), g=region, B=root, c=1), y0=np.zeros(4))


def test_a_prox_that_does_not_match_the_value_is_pointed_out():
    halved = term(lambda x: x @ x, prox=lambda x, step: x / (1 + step))
    assert "Check the prox of f (Mine)" in solve(problem(f=halved)).message


def nan_like(point, *_):
    return np.full(point.shape, np.nan)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"f": term()}, r"f \(Mine\) needs a prox"),
        ({"f": fn.L1}, "f is the class L1"),
        ({"g": fn.L1()}, r"g \(L1\) needs an? lmo.*belongs in f"),
        ({"g": SimpleNamespace(lmo=np.sign)}, "g .* needs a __call__"),
        ({"f_smooth": np.sum}, "f_smooth .* needs a grad"),
        ({"g_smooth": term(grad=np.sign)}, "g_smooth .* exponent"),
        ({"f_smooth": pyproximal.L2()}, "f_smooth .* exponent.*Smooth"),
        ({"A": "A"}, "A must be"),
        ({"A": np.ones(6)}, "A must be a matrix"),
        ({"A": np.full((6, 12), np.nan)}, "A must be finite"),
        ({"c": b * np.inf}, "c must be finite"),
        ({"c": b[:5]}, r"A has shape \(6, 12\).*c has shape \(5,\)"),
        ({"B": np.eye(5)}, r"B has shape \(5, 5\)"),
        ({"f": fn.L1(center=np.ones(5))}, r"f \(L1\) has shape \(5,\), but A"),
        ({"g": fn.Birkhoff(3)}, r"g \(Birkhoff\) has shape \(3, 3\)"),
        ({"g": fn.NuclearBall()}, "NuclearBall needs a matrix"),
        ({"A": 1, "c": 0}, "x0"),
        ({"A": LinearOperator(A.shape, A.dot, (2 * A.T).dot)}, "A.rmatvec is not the adjoint"),
        ({"A": LinearOperator(A.shape, A.dot)}, "A needs an rmatvec"),
        ({"lambda_A": 1e-3}, "lambda_A"),
        ({"lambda_A": -1}, "lambda_A"),
        ({"f": term(prox=nan_like)}, r"f \(Mine\) returned NaN.*prox"),
        ({"g": term(lmo=nan_like)}, r"g \(Mine\) returned NaN.*lmo"),
        ({"g": term(lambda y: np.nan, lmo=lambda v: -np.sign(v))}, r"g \(Mine\) returned NaN"),
        ({"g": term(np.abs, lmo=lambda v: -np.sign(v))}, r"g \(Mine\) must return one number"),
        ({"g_smooth": fn.Smooth(np.sum, nan_like)}, r"g_smooth \(Smooth\) returned NaN.*grad"),
        ({"g": term(lmo=lambda v: v[:2])}, r"lmo of g \(Mine\) returned shape"),
        ({"g": term(lmo=lambda v: None)}, r"lmo of g \(Mine\) must return an array"),
        ({"g": term(lmo=np.sign)}, r"lmo of g \(Mine\) maximises"),
        ({"f_smooth": fn.Smooth(lambda x: x @ x, lambda x: x)}, "grad of f_smooth .* not the gradient"),
    ],
)
def test_the_culprit_is_named(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        solve(problem(**changes), max_iter=1)
