"""Long autoregressions against dense algebra, and the models built on them against known processes."""

import numpy as np
import pytest
from scipy import fft, linalg, signal, stats

from proxcg._recovery.deadline import Deadline
from proxcg._recovery.markov.fitted import Scale
from proxcg._recovery.markov.smoother import Autoregression, Smoother, affordable_order
from proxcg._recovery.markov.whittle import Shapes, periodogram
from proxcg._recovery.models.autoregressive import Autoregressive
from proxcg._recovery.models.local_level import LocalLevel
from proxcg._recovery.models.structural import Structural
from proxcg._recovery.observations import Observations
from proxcg._recovery.protocol import Context

TURNS = np.exp(1j * np.linspace(0, np.pi, 2049))
SPECTRUM = 0.1 + 1 / np.abs(1 - 0.95 * TURNS) ** 2 + 1 / np.abs(1 - 0.9 * TURNS**12) ** 2


def fit(model, values, mask):
    (fitted,) = model.fit(Observations(values, mask), Context(Deadline(), np.random.default_rng(0)))
    return fitted


@pytest.fixture(params=[(30, 1), (50, 49), (300, 20), (400, 250)], ids=str)
def problem(request):
    """A process, some samples, and its dense covariance."""
    size, order = request.param
    process, rng = Autoregression.from_spectrum(SPECTRUM, order), np.random.default_rng(size)
    covariance = linalg.toeplitz(fft.irfft(1 / np.abs(fft.rfft(process.taps, 2**16)) ** 2)[:size])
    return process, rng.normal(size=size), rng.random(size) < 0.6, covariance


def test_the_process_has_the_spectrums_first_autocovariances(problem):
    process, _, _, covariance = problem
    np.testing.assert_allclose(covariance[0, : process.order + 1], fft.irfft(SPECTRUM)[: process.order + 1], atol=1e-6)


def test_the_gaps_have_the_conditional_law(problem):
    process, values, seen, covariance = problem
    smoother, gains = Smoother(process, seen), linalg.solve(covariance[seen][:, seen], covariance[seen]).T
    conditional = (covariance - gains @ covariance[seen])[~seen][:, ~seen]
    np.testing.assert_allclose(smoother.fill(values), gains @ values[seen], atol=1e-9)
    np.testing.assert_allclose(smoother.gap_variances(), conditional.diagonal())
    rng = np.random.default_rng(0)
    draws = np.array([smoother.draw(rng)[~seen] for _ in range(3000)])
    assert np.abs(np.cov(draws.T) - conditional).max() < 0.15 * conditional.max()


def test_the_likelihood_is_gausss(problem):
    process, values, seen, covariance = problem
    expected = stats.multivariate_normal(cov=covariance[seen][:, seen]).logpdf(values[seen])
    assert Smoother(process, seen).log_likelihood(values) == pytest.approx(
        expected + seen.sum() * np.log(2 * np.pi) / 2
    )


def test_variances_are_those_of_leaving_each_sample_out(problem):
    process, _, seen, covariance = problem
    ratios = Smoother(process, seen).variances()[seen] * linalg.inv(covariance[seen][:, seen]).diagonal()
    assert np.median(np.abs(ratios - 1)) < 0.02
    assert 0.5 < ratios.min() <= ratios.max() < 2


def test_the_order_falls_only_where_gaps_crowd_the_band():
    size = 200_000
    assert affordable_order(np.arange(size) % 100 > 0, 1000) == 1000
    assert affordable_order(np.arange(size) % 2 > 0, 1000) < 200


def test_the_expected_periodogram_is_the_mean_of_many():
    shapes, rng = Shapes(64), np.random.default_rng(0)
    spectrum = shapes.aperiodic()[2] + shapes.seasonal(12)[0]
    factor = linalg.cholesky(linalg.toeplitz(fft.irfft(spectrum)[:64]), lower=True)
    mean = np.mean([periodogram(factor @ rng.normal(size=64)) for _ in range(4000)], axis=0)
    np.testing.assert_allclose(shapes.expected(spectrum[None])[0], mean, rtol=0.08)


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_moments_come_back_from_any_scale(power):
    scale, draws = Scale(power, 3.0, 0.5), 3 + 0.5 * np.random.default_rng(0).normal(0.4, 0.8, 400_000)
    values = draws ** (1 / power) if power else np.exp(draws)
    np.testing.assert_allclose(
        np.ravel(scale.backward(np.array([0.4]), 0.64)), [values.mean(), values.var()], rtol=0.02
    )


def test_a_random_walk_in_noise_is_filled_almost_as_its_own_smoother_would():
    rng, time = np.random.default_rng(0), np.arange(1, 601)
    values, seen = np.cumsum(rng.normal(size=600)) + rng.normal(0, 2, 600), rng.random(600) < 0.6
    covariance, fitted = np.minimum.outer(time, time) + 4 * np.eye(600), fit(LocalLevel(), values, seen)
    best = covariance[:, seen] @ linalg.solve(covariance[seen][:, seen], values[seen])
    assert np.linalg.norm((fitted.signal - values)[~seen]) < 1.03 * np.linalg.norm((best - values)[~seen])
    assert fitted.noise == pytest.approx(2, rel=0.15)


def test_the_local_level_leaves_each_sample_out_as_dense_algebra_does():
    rng, time = np.random.default_rng(0), np.arange(60)
    values, seen = np.cumsum(rng.normal(size=60)) + rng.normal(size=60), rng.random(60) < 0.7
    fitted = fit(LocalLevel(), values, seen)
    covariance = 1e7 + fitted.step_variance * np.minimum.outer(time, time) + fitted.noise**2 * np.eye(60)
    precision = linalg.inv(covariance[seen][:, seen])
    mean, variance = fitted.leave_one_out(Observations(values, seen))
    np.testing.assert_allclose(variance[seen], 1 / precision.diagonal(), rtol=1e-4)
    np.testing.assert_allclose((values - mean)[seen], precision @ values[seen] / precision.diagonal(), atol=1e-4)


@pytest.mark.parametrize(("model", "taps"), [(Autoregressive(), [1, -1.6, 0.9]), (Structural(), [1, -0.9])])
def test_a_fitted_process_predicts_almost_as_well_as_the_true_one(model, taps):
    rng = np.random.default_rng(0)
    values, seen = signal.lfilter([1], taps, rng.normal(size=3000)), rng.random(3000) < 0.7
    best = Smoother(Autoregression(np.array(taps, float)), seen).fill(values)
    errors = [np.linalg.norm((fill - values)[~seen]) for fill in (fit(model, values, seen).signal, best)]
    assert errors[0] < 1.08 * errors[1]


@pytest.mark.parametrize(
    ("size", "periods"), [(72, [12]), (1000, [52.18]), (1000, [7]), (2500, [24, 168]), (2000, []), (100, [])], ids=str
)
def test_seasons_are_found_without_being_told(size, periods):
    rng, time = np.random.default_rng(1), np.arange(size)
    values = np.cumsum(rng.normal(0, 0.1, size)) + rng.normal(0, 0.2, size)
    for period in periods:
        values += sum(np.cos(2 * np.pi * k * time / period + k * k) for k in range(1, 4))
    found = fit(Structural(), values, rng.random(size) < 0.8).estimate.seasons
    assert sorted(found[: max(len(periods), 1)]) == pytest.approx(periods, rel=0.005)
