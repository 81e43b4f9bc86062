"""Laws of noise, outliers, and the test for whiteness."""

import numpy as np
import pytest
from scipy import stats
from support import gaussian

from proxcg._recovery.likelihoods import GeneralizedGaussian, Student, find_outliers, local_spread, spread
from proxcg._recovery.lines.least_squares import Fit
from proxcg._recovery.lines.modes import Modes
from proxcg._recovery.observations import Observations
from proxcg._recovery.outliers import is_only_noise
from proxcg.synthetic import generalized_gaussian


@pytest.mark.parametrize("power", [1.0, 1.5, 2.0])
def test_the_power_and_scale_of_noise_are_found(power):
    law = GeneralizedGaussian.fit(generalized_gaussian(10_000, power, scale=3), 0)
    assert (law.power, law.scale) == pytest.approx((power, 3), rel=0.07)


def test_tails_match_scipy():
    sizes = np.array([0.1, 1, 5])
    np.testing.assert_allclose(GeneralizedGaussian(2, 1.3).tail(sizes), 2 * stats.gennorm(1.3, scale=2).sf(sizes))
    np.testing.assert_allclose(GeneralizedGaussian(2**0.5, 2).tail(sizes * 1j), stats.rayleigh.sf(sizes))


@pytest.mark.parametrize("law", [Student(0.7), Student(2, 20), GeneralizedGaussian(0.7, 1.2)])
def test_weights_are_the_slope_of_the_cost(law):
    for residual in np.array([[-3], [0.01], [0.8]]):
        slope = (law.cost(residual + 1e-6) - law.cost(residual - 1e-6)) / 2e-6
        assert law.weights(residual)[0] * residual == pytest.approx(slope, rel=1e-5)


@pytest.mark.parametrize("dtype", [float, complex])
def test_spread_follows_the_noise_level(dtype):
    level = np.repeat([10.0, 1.0], 2000)
    noise = level * gaussian(np.random.default_rng(0), 4000, dtype)
    assert spread(noise / level) == pytest.approx(1, rel=0.06)
    ratios = local_spread(noise, Observations(noise, np.ones(4000, bool)), 201) / level
    assert np.median(np.abs(np.log(ratios))) < 0.1


@pytest.mark.parametrize("power", [1.0, 2.0])
def test_heavy_tails_are_not_faults(power):
    noise = generalized_gaussian(5000, power)
    assert find_outliers(noise, spread(noise)).sum() <= 1
    noise[::20] += 20
    flagged = find_outliers(noise, spread(noise))
    assert flagged[::20].all()
    assert flagged.sum() <= 254


@pytest.mark.parametrize("shape", [(1500,), (30, 50)])
@pytest.mark.parametrize("dtype", [float, complex])
def test_white_noise_is_told_from_coloured(shape, dtype):
    rng = np.random.default_rng(1)
    noise, mask = gaussian(rng, shape, dtype), rng.random(shape) < 0.6

    def is_white(values):
        return is_only_noise(Fit(Modes.none(shape, dtype is float), Observations(values, mask)), np.zeros(shape, bool))

    assert is_white(noise)
    assert not is_white(noise + 0.5 * np.roll(noise, 1, axis=-1))
