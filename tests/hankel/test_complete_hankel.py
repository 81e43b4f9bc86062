"""Hankel completion against known optima, CVXPY and dense algebra."""

import pickle
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from proxcg import LowRank, Status, complete_hankel
from proxcg._problems.nuclear import projection
from proxcg.synthetic import tones

# Synthetic problems whose `lower` and `upper` bracket the optimum to 2e-6. n64 also holds x^25 of Algorithm 1.
REFERENCES = {path.stem: dict(np.load(path)) for path in sorted(Path(__file__).with_name("reference").glob("*.npz"))}
METHODS = ["auto", "proxcg", "admm"]


def positions(shape, window=None):
    window = window or tuple((n + 1) // 2 for n in shape)
    shifts = tuple(n - w + 1 for n, w in zip(shape, window, strict=True))
    return sliding_window_view(np.arange(np.prod(shape)).reshape(shape), shifts).reshape(np.prod(window), -1)


def hankel(x, window=None):
    return x.ravel()[positions(x.shape, window)]


def nuclear_norm(x, window=None):
    return np.linalg.norm(hankel(x, window), "nuc")


def cvxpy_optimum(signal, sigma, window=None, weights=None):
    index, data = positions(signal.shape, window), signal.ravel()
    weights = np.bincount(index.ravel()) if weights is None else weights.ravel()
    seen = np.isfinite(data)
    x = cp.Variable(data.size, complex=np.iscomplexobj(data))
    matrix = cp.reshape(x[index.ravel()], index.shape, order="C")
    problem = cp.Problem(cp.Minimize(weights[seen] @ cp.abs(x[seen] - data[seen])), [cp.normNuc(matrix) <= sigma])
    return problem.solve(solver="SCS", eps=1e-8)


@pytest.mark.parametrize("scale", [1, 1e-9, 1e9])
@pytest.mark.parametrize("name", REFERENCES)
def test_reference_problems_at_any_scale(name, scale):
    case = REFERENCES[name]
    result = complete_hankel(scale * case["signal"], scale * case["sigma"])
    assert result.success
    assert result.fun / scale == pytest.approx(case["upper"], rel=3e-4)
    assert nuclear_norm(result.x) / scale == pytest.approx(case["sigma"], rel=3e-4)
    assert result.lower_bound / scale <= case["upper"]


def random_case(seed):
    rng = np.random.default_rng(seed)
    shape = [(21,), (26,), (5, 6), (3, 4, 3)][seed % 4]
    grid = np.indices(shape).reshape(len(shape), -1)
    clean = np.exp(rng.uniform(-0.05, 0, (2, len(shape))) @ grid + 6j * rng.random((2, len(shape))) @ grid).sum(0)
    clean = (clean.real if seed % 3 else clean).reshape(shape)
    signal = clean + 0.05 * rng.normal(size=shape) + 3 * (rng.random(shape) < 0.1)
    signal[rng.random(shape) < 0.3] = np.nan
    window = tuple(rng.integers(2, shape).tolist()) if seed % 2 else None
    weights = rng.uniform(0.1, 2, shape) if seed % 5 < 2 else None
    return signal, rng.choice([0.3, 0.9, 1.0]) * nuclear_norm(clean, window), window, weights


@pytest.mark.parametrize("seed", range(12))
def test_windows_weights_and_axes_against_cvxpy(seed):
    signal, sigma, window, weights = random_case(seed)
    optimum = cvxpy_optimum(signal, sigma, window, weights)
    result = complete_hankel(signal, sigma, window=window, weights=weights)
    assert result.success
    assert result.x.shape == signal.shape
    assert result.x.dtype == signal.dtype
    # An optimum of zero is met to 1e-7 of the misfit of x = 0.
    assert result.fun == (pytest.approx(optimum, rel=3e-4) if optimum > 1e-7 else pytest.approx(0, abs=1e-5))
    assert nuclear_norm(result.x, window) <= sigma * (1 + 3e-4)
    assert result.lower_bound <= optimum * (1 + 1e-6) + 1e-7


@pytest.mark.parametrize("real", [False, True])
def test_the_matrix_free_result_is_certified_by_dense_algebra(real):
    instance = tones(700, count=3, outliers=0.1, real=real, rng=1)
    bounds = []
    result = complete_hankel(
        instance.damaged, instance.sigma, callback=lambda s: s.nit % 9 or bounds.append(s.lower_bound)
    )
    assert result.success
    assert isinstance(result.y, LowRank)
    assert not isinstance(result.multiplier, np.ndarray)

    weights = np.bincount(positions((700,)).ravel()) * np.isfinite(instance.damaged)
    feasible = result.x * instance.sigma / nuclear_norm(result.x)
    upper = np.nansum(weights * np.abs(feasible - instance.damaged))
    assert max(bounds) <= upper
    assert upper * (1 - 3e-4) <= result.lower_bound <= upper
    np.testing.assert_allclose(result.y.toarray(), hankel(result.x), atol=1e-2)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).y.s, result.y.s)


@pytest.mark.parametrize(("real", "most"), [(False, 30), (True, 55)])
def test_levelling_gives_a_feasible_dual_point_long_before_the_multiplier_settles(real, most):
    instance = tones(1024, count=4 if real else 8, real=real, rng=2)
    states = []
    result = complete_hankel(instance.damaged, instance.sigma, tol=1e-3, callback=states.append)
    assert result.success
    assert result.nit <= most

    matrix, index = states[-1]._state._best_dual.matrix.toarray(), positions((1024,))
    sums = np.zeros(1024, matrix.dtype)
    np.add.at(sums, index, matrix)
    assert np.all(np.abs(sums) <= np.bincount(index.ravel()) * np.isfinite(instance.damaged) + 1e-9)
    bound = np.vdot(np.nan_to_num(instance.damaged), sums).real - instance.sigma * np.linalg.norm(matrix, 2)
    assert result.lower_bound <= bound <= result.lower_bound * (1 + 1e-3)


def test_a_two_dimensional_signal_without_forming_its_matrix():
    rng = np.random.default_rng(0)
    rows, columns = np.indices((24, 30))
    clean = np.exp(0.7j * rows - 1.9j * columns) + 2 * np.exp(-0.02 * rows + 2.2j * rows + 0.4j * columns)
    signal = clean.copy()
    signal[rng.permutation(24)[:8]] = np.nan
    result = complete_hankel(signal, 0.99 * nuclear_norm(clean), tol=1e-3)
    assert result.success
    assert np.linalg.norm(result.x - clean) < 0.02 * np.linalg.norm(clean)


def test_algorithm_1_reproduces_the_authors_iterate():
    case = REFERENCES["n64"]
    result = complete_hankel(case["signal"], case["sigma"], method="proxcg", exact=True, max_iter=25, tol=0)
    np.testing.assert_allclose(result.x, case["x25"], rtol=0, atol=1e-8)


def test_algorithm_1_with_lanczos_follows_the_dense_recursion():
    instance = tones(140, count=3)
    seen, index = np.isfinite(instance.damaged), positions((140,))
    data, counts = np.nan_to_num(instance.damaged), np.bincount(index.ravel())
    x, y = data, np.zeros(index.shape)
    for t in range(1, 12):
        beta, sums = 0.3 * np.sqrt(t + 1), np.zeros(140, complex)
        np.add.at(sums, index, x[index] - y)
        step = 1 / (1e-6 + 70 * beta)
        offset = x - data - step * beta * sums
        x = data + np.exp(1j * np.angle(offset)) * np.maximum(np.abs(offset) - step * counts * seen, 0)
        u, _, vh = np.linalg.svd(y - x[index])
        y = y + 2 / (t + 2) * (-instance.sigma * np.outer(u[:, 0], vh[0]) - y)
    result = complete_hankel(instance.damaged, instance.sigma, method="proxcg", exact=True, max_iter=12)
    np.testing.assert_allclose(result.x, x, atol=1e-8)
    np.testing.assert_allclose(result.y.toarray(), y, atol=1e-7)


def test_algorithm_1_keeps_a_bounded_rank_and_says_that_it_has_not_converged():
    case = REFERENCES["n256_outliers"]
    result = complete_hankel(case["signal"], case["sigma"], method="proxcg", max_iter=2000)
    assert (result.success, result.status, result.nit) == (False, Status.MAX_ITER, 2000)
    assert "max_iter" in result.message
    assert result.y.rank < 40
    assert result.y.s.sum() <= case["sigma"] * (1 + 1e-9)
    assert result.fun == pytest.approx(case["upper"], rel=0.03)
    assert result.lower_bound <= case["upper"]


@pytest.mark.parametrize("tol", [0.1, 1e-4])
def test_admm_reaches_the_optimum(tol):
    case = REFERENCES["n64"]
    result = complete_hankel(case["signal"], case["sigma"], method="admm", tol=tol)
    assert result.success
    assert result.fun == pytest.approx(case["upper"], rel=2 * tol)
    assert result.lower_bound <= case["upper"]


def test_admm_refuses_what_does_not_fit():
    with pytest.raises(ValueError, match=r"admm.* GB of memory"):
        complete_hankel(np.ones(2**20), 1.0, method="admm")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("signal", "sigma", "x", "fun"),
    [
        ([0.0] * 200, 5.0, [0] * 200, 0),
        ([1.0, np.nan, -2.0], 0.0, [0, 0, 0], 3),
        ([1.0, np.nan, -2.0], 1e300, [1, 0, -2], 0),
        (np.cos(np.arange(300.0)), 152, np.cos(np.arange(300.0)), 0),
    ],
)
def test_closed_form_cases(signal, sigma, x, fun, method):
    result = complete_hankel(signal, sigma, method=method)
    assert result.success
    assert result.fun == result.lower_bound == fun
    np.testing.assert_array_equal(result.x, x)
    assert np.isfinite(complete_hankel(signal, sigma, method=method, tol=0, max_iter=3).x).all()


@pytest.mark.parametrize("signal", [[3.0], [-2j], [3.0, 4.0], [np.nan, 4.0], [1.0, 2.0, 3.0], [1.0, np.nan, 2j]])
def test_lengths_one_to_three(signal):
    result = complete_hankel(signal, 1.0)
    assert result.success
    assert result.fun == pytest.approx(cvxpy_optimum(np.array(signal), 1.0), rel=3e-4)


@pytest.mark.parametrize("slack", [1.0, 1.3])
def test_an_optimum_of_zero_is_reached(slack):
    instance = tones(200, count=2, noise=0, rng=3)
    result = complete_hankel(instance.damaged, slack * nuclear_norm(instance.clean))
    assert result.success
    assert np.nanmax(np.abs(result.x - instance.damaged)) < 1e-3
    if slack == 1:
        np.testing.assert_allclose(result.x, instance.clean, atol=1e-3)
    else:
        assert "sigma is probably too large" in result.message


def test_a_rank_beyond_reach_stops_with_advice(monkeypatch):
    monkeypatch.setattr(projection, "_MOST_TRIPLETS", 20)
    instance = tones(2000, count=2)
    result = complete_hankel(instance.damaged, 2 * instance.sigma)
    assert result.status is Status.STALLED
    assert "sigma is probably too large" in result.message


def test_every_way_to_give_the_samples_has_the_same_answer():
    values = np.round(50 * np.cos(0.3 * np.arange(40)))
    seen = np.arange(40) % 7 != 3
    gappy = np.where(seen, values, np.nan)
    gappy.flags.writeable = False
    expected = complete_hankel(gappy, 900).x
    for signal, mask in [
        (values.astype(np.int16), seen),
        (gappy.astype(np.float32), None),
        (np.repeat(gappy, 2)[::2], None),
        (np.ma.array(np.where(seen, values, np.inf), mask=~seen), None),
        ([value if ok else None for value, ok in zip(values, seen, strict=True)], None),
    ]:
        np.testing.assert_array_equal(complete_hankel(signal, 900, mask=mask).x, expected)


def test_a_result_restarts_a_solve():
    case = REFERENCES["n129_odd"]
    first = complete_hankel(case["signal"], case["sigma"], max_iter=5)
    assert not first.success
    second = complete_hankel(case["signal"], case["sigma"], x0=first.x, y0=first.y)
    assert second.fun == pytest.approx(case["upper"], rel=3e-4)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"signal": []}, "signal"),
        ({"signal": [np.nan, np.nan]}, "signal"),
        ({"signal": [1, np.inf, 2]}, "signal"),
        ({"signal": ["1", "2"]}, "signal"),
        ({"signal": [1e200, 1, 1]}, "signal"),
        ({"signal": np.ones((2, 2, 2, 2))}, "signal"),
        ({"mask": [True]}, "mask"),
        ({"mask": [0, 2, 1]}, "mask"),
        ({"sigma": -1}, "sigma"),
        ({"sigma": np.nan}, "sigma"),
        ({"sigma": "1"}, "sigma"),
        ({"window": 4}, "window"),
        ({"window": 1.5}, "window"),
        ({"weights": [1, 1]}, "weights"),
        ({"weights": -1}, "weights"),
        ({"weights": 0}, "weights"),
        ({"x0": [1, 2]}, "x0"),
        ({"y0": 1j * np.ones((2, 2))}, "y0"),
        ({"method": "newton"}, "method"),
    ],
)
def test_bad_input_is_named(change, named):
    with pytest.raises((ValueError, TypeError), match=named):
        complete_hankel(**{"signal": [1, 2, 3], "sigma": 1} | change)


def test_a_certificate_where_singular_values_crowd_at_the_threshold():
    instance = tones(1024, count=3, real=True, outliers=0.05, noise=0.05, rng=3)
    assert complete_hankel(instance.damaged + 1, 4439.0, max_iter=200).success
