"""The Gaussian process against dense algebra."""

import numpy as np
import pytest
from scipy import linalg, signal
from support import gaussian

from proxcg._recovery.deadline import Deadline
from proxcg._recovery.gp.kriging import Kriging, Process
from proxcg._recovery.gp.stft import Frame, Windows
from proxcg._recovery.models.gaussian_process import GaussianProcess
from proxcg._recovery.observations import Observations
from proxcg._recovery.protocol import Context


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_overlapping_windows_make_a_tight_frame(dtype):
    shape = (13, 20)
    frame = Frame.on_grid(shape, dtype is np.float32, (Windows.overlapping(13, 4), Windows.overlapping(20, 8)))
    signals = gaussian(np.random.default_rng(0), (260, 2), dtype).astype(dtype)
    np.testing.assert_allclose(frame.synthesise(frame.analyse(signals)), signals, atol=1e-5)


@pytest.fixture(params=[float, complex])
def problem(request):
    """Kriging with a decaying red process and a free linear drift, and its dense covariance."""
    real, rng, size = request.param is float, np.random.default_rng(1), 60
    along = Windows.decaying(size, 0.02, 2)
    frame = Frame.on_grid((size,), real, (along,))
    spectrum = 1 / (0.1 + np.sin(np.pi * np.arange(along.size) / along.size) ** 2)
    covariance = linalg.circulant(np.fft.ifft(spectrum).real)[:size, :size] * np.outer(along.window, along.window)
    samples = Observations(gaussian(rng, size, request.param), rng.random(size) < 0.6)
    drift = np.vander(np.linspace(-1, 1, size), 2).astype(np.float32 if real else np.complex64)
    process = Process((frame,), (spectrum[None, : frame.shape[1]].astype(np.float32),), 0.2, 1.0)
    return Kriging(process, samples, drift, 100), samples, covariance + 1e7 * drift.real.astype(float) @ drift.real.T


def test_the_mean_is_the_conditional_expectation(problem):
    kriging, samples, covariance = problem
    seen = samples.indices
    weights = np.linalg.solve(covariance[np.ix_(seen, seen)] + 0.2 * np.eye(len(seen)), samples.values)
    np.testing.assert_allclose(kriging.mean(), covariance[:, seen] @ weights, atol=0.01)


def test_errors_are_those_of_leaving_each_sample_out(problem):
    kriging, samples, covariance = problem
    covariance = covariance + 0.2 * np.eye(len(covariance))
    predictions, variances = kriging.errors(2000, np.random.default_rng(2))
    for index in range(len(covariance)):
        others = samples.indices[samples.indices != index]
        gains = np.linalg.solve(covariance[np.ix_(others, others)], covariance[others, index])
        assert predictions[index] == pytest.approx(gains @ samples.grid[others], abs=0.3)
        assert variances[index] == pytest.approx(covariance[index, index] - gains @ covariance[others, index], rel=0.15)


def test_a_learnt_process_predicts_almost_as_well_as_the_true_one():
    rng, size, pole = np.random.default_rng(3), 2000, 0.95
    values = signal.lfilter([1], [1, -pole], rng.normal(size=size)) + rng.normal(size=size)
    samples = Observations(values, rng.random(size) < 0.5)
    *_, model = GaussianProcess().fit(samples, Context(Deadline(), rng))
    covariance, seen = linalg.toeplitz(pole ** np.arange(size)) / (1 - pole**2), samples.indices
    best = covariance[:, seen] @ np.linalg.solve(covariance[np.ix_(seen, seen)] + np.eye(len(seen)), samples.values)
    errors = [np.linalg.norm((fill - values)[~samples.mask]) for fill in (model.signal, best)]
    assert errors[0] < 1.04 * errors[1]
    assert model.noise == pytest.approx(1, rel=0.3)
