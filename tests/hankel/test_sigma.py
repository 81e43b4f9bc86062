"""Sigma from the data, in both kinds of completion: against the truth, and against a solve that is given the choice."""

import itertools
import pickle

import numpy as np
import pytest
from support import gaussian

from proxcg import Status, complete_hankel, complete_matrix
from proxcg._problems.nuclear import path, solve
from proxcg.synthetic import tones

SPIKY = tones(1024, count=3, outliers=0.1, rng=4)


def error(estimate, truth):
    return np.linalg.norm(np.asarray(estimate) - truth) / np.linalg.norm(truth - truth.mean())


def gappy(values, share, rng):
    return np.where(rng.random(values.shape) < share, values, np.nan)


@pytest.fixture(scope="module")
def chosen():
    return complete_hankel(SPIKY.damaged)


def test_the_choice_is_far_better_than_the_papers_and_keeps_the_rank_low(chosen):
    assert chosen.success
    assert chosen.certified
    assert error(chosen.x, SPIKY.clean) < 3e-3
    assert 0.997 < chosen.sigma / (SPIKY.sigma / 0.97) < 1
    assert chosen.y.rank <= 10
    assert f"{chosen.sigma:.7g}" in chosen.message


def test_the_last_solve_is_of_all_samples_and_starts_warm(chosen):
    given = complete_hankel(SPIKY.damaged, chosen.sigma)
    assert given.sigma == chosen.sigma == pickle.loads(pickle.dumps(chosen)).sigma
    assert chosen.fun == pytest.approx(given.fun, rel=2e-4)
    assert chosen.lower_bound <= given.fun * (1 + 1e-6)
    assert chosen.nit < given.nit


@pytest.mark.parametrize("scale", [1, 2.0**-100])
def test_the_choice_is_repeatable_and_has_no_preferred_scale(chosen, scale):
    assert complete_hankel(scale * SPIKY.damaged, max_iter=0).sigma == pytest.approx(scale * chosen.sigma, rel=1e-9)


@pytest.mark.parametrize(
    ("n", "options", "most"),
    [
        (512, {"count": 2, "real": True, "outliers": 0.05}, 6e-3),
        (512, {"count": 2, "noise": 0}, 1e-6),
        (512, {"count": 2, "noise": 1}, 0.2),
        (24, {"count": 1, "observed": 0.8}, 2e-2),
    ],
)
def test_real_noiseless_noisy_and_short_signals(n, options, most):
    instance = tones(n, rng=1, **options)
    result = complete_hankel(instance.damaged)
    assert result.success
    assert error(result.x, instance.clean) < most


def test_two_dimensions():
    rng, (i, j) = np.random.default_rng(0), np.indices((24, 30))
    clean = np.exp(0.7j * i - 1.9j * j) + 0.2 * np.exp(-0.02 * i + 2.2j * i + 0.4j * j)
    result = complete_hankel(gappy(clean + 0.01 * gaussian(rng, clean.shape, complex), 0.6, rng))
    assert result.success
    assert error(result.x, clean) < 0.02


@pytest.mark.parametrize("mean", [100, 1e8])
def test_a_mean_does_not_spend_the_ball(mean):
    instance = tones(600, count=2, real=True, rng=2)
    result = complete_hankel(instance.damaged + mean)
    assert result.success
    assert error(result.x, instance.clean + mean) < 6e-3
    assert ("less their median" in result.message) == (mean > 100)
    np.testing.assert_allclose(result.y.toarray()[0], result.x[:301], rtol=0, atol=0.05)


@pytest.mark.parametrize(("complete", "shape"), [(complete_hankel, (800,)), (complete_matrix, (50, 60))])
def test_pure_noise_and_zeros_are_not_fitted(complete, shape):
    rng = np.random.default_rng(0)
    for values in rng.normal(size=shape), np.zeros(shape):
        result = complete(gappy(values, 0.5, rng))
        assert (result.success, result.sigma) == (True, 0)
        assert not result.x.any()
        assert "Sigma is 0" in result.message


@pytest.mark.parametrize(
    ("misfit", "dtype", "noise", "outliers", "mean", "most"),
    [
        ("l2", float, 0, 0, 0, 1e-6),
        ("l2", complex, 0.05, 0, 0, 0.04),
        ("l2", float, 0.05, 0, 1e6, 0.05),
        ("l1", float, 0, 0.05, 0, 1e-3),
    ],
)
def test_matrices(misfit, dtype, noise, outliers, mean, most):
    rng = np.random.default_rng(3)
    clean = gaussian(rng, (70, 2), dtype) @ gaussian(rng, (2, 60), dtype) + mean
    faults = noise * gaussian(rng, clean.shape, dtype) + 20 * (rng.random(clean.shape) < outliers)
    result = complete_matrix(gappy(clean + faults, 0.6, rng), misfit=misfit)
    assert result.success
    assert error(result.y, clean) < most


def test_max_time_covers_the_search(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(solve.time, "perf_counter", lambda: float(next(ticks)))
    result = complete_hankel(SPIKY.damaged, max_time=20)
    assert (result.status, result.success, result.certified) == (Status.MAX_TIME, False, False)
    assert "search for sigma" in result.message
    assert 20 <= result.history["time"][-1] < 30
    assert 0 < result.sigma < SPIKY.sigma
    assert error(result.x, SPIKY.clean) < 0.5


def test_ctrl_c_in_the_search_keeps_the_best_so_far(monkeypatch):
    advance, calls = path.Path.advance, itertools.count()

    def interrupted(*arguments):
        if next(calls) == 4:
            raise KeyboardInterrupt
        return advance(*arguments)

    monkeypatch.setattr(path.Path, "advance", interrupted)
    result = complete_hankel(SPIKY.damaged)
    assert (result.status, result.success) == (Status.INTERRUPTED, False)
    assert error(result.x, SPIKY.clean) < 0.2


def test_one_bar_shows_it_all_and_the_callback_sees_the_last_solve(chosen, capsys):
    seen = []
    result = complete_hankel(SPIKY.damaged, progress=True, callback=lambda state: seen.append(state.nit))
    assert seen == list(range(1, chosen.nit + 1))
    np.testing.assert_array_equal(result.x, chosen.x)
    assert [line.split()[0] for line in capsys.readouterr().err.splitlines()] == ["sigma"]


def test_another_method_makes_the_last_solve_from_its_own_start(chosen):
    options = {"method": "proxcg", "max_iter": 3, "exact": True}
    result = complete_hankel(SPIKY.damaged, **options)
    assert (result.method, result.sigma) == ("proxcg", chosen.sigma)
    np.testing.assert_allclose(result.x, complete_hankel(SPIKY.damaged, chosen.sigma, **options).x, atol=1e-6)


@pytest.mark.parametrize(
    ("change", "named"), [({"signal": [1, np.nan]}, "sigma"), ({"method": "newton"}, "method"), ({"x0": [1]}, "x0")]
)
def test_bad_input_is_named_before_the_search(change, named, monkeypatch):
    monkeypatch.setattr(path.Path, "origin", None)
    with pytest.raises(ValueError, match=named):
        complete_hankel(**{"signal": SPIKY.damaged} | change)
