"""Laws of noise, outliers, and the test for whiteness."""

import numpy as np
import pytest
from support import gaussian

from proxcg._recovery.likelihoods import GeneralizedGaussian, Student, local_spread, spread
from proxcg._recovery.observations import Observations
from proxcg._recovery.outliers.tails import above_a_gap, beyond_the_tail
from proxcg._recovery.whiteness import is_white
from proxcg.synthetic import generalized_gaussian


@pytest.mark.parametrize("power", [1.0, 1.5, 2.0])
def test_the_power_and_scale_of_noise_are_found(power):
    law = GeneralizedGaussian.fit(generalized_gaussian(10_000, power, scale=3), 0)
    assert (law.power, law.scale) == pytest.approx((power, 3), rel=0.07)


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


LAWS = {
    "Gauss": lambda rng, size: rng.normal(size=size),
    "Laplace": lambda rng, size: rng.laplace(size=size),
    "Student": lambda rng, size: rng.standard_t(3, size),
    "lognormal": lambda rng, size: rng.lognormal(size=size) - 1,
    "Poisson": lambda rng, size: rng.poisson(0.7, size) - 0.7,
    "complex": lambda rng, size: gaussian(rng, size, complex),
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("size", [100, 3000])
def test_a_tail_of_any_weight_seldom_holds_a_fault(law, size):
    draws = [LAWS[law](np.random.default_rng(seed), size) for seed in range(40)]
    scores = [each / spread(each) for each in draws]
    assert np.sum([beyond_the_tail(each) for each in scores]) <= 12
    assert np.sum([above_a_gap(each) & (np.abs(each) > 4.5) for each in scores]) <= 40


@pytest.mark.parametrize("law", ["Gauss", "Laplace", "complex"])
def test_errors_beyond_the_tail_are_found(law):
    errors = LAWS[law](np.random.default_rng(0), 5000)
    errors[::20] += np.geomspace(20, 1e6, 250)
    np.testing.assert_array_equal(np.flatnonzero(beyond_the_tail(errors / spread(errors))), np.arange(0, 5000, 20))


def test_a_gap_sets_errors_apart_that_a_heavy_tail_would_excuse():
    errors = np.random.default_rng(0).standard_t(1.5, 2000).clip(-30, 30)
    errors[:10] = np.linspace(80, 160, 10)
    assert not beyond_the_tail(errors).any()
    np.testing.assert_array_equal(np.flatnonzero(above_a_gap(errors)), np.arange(10))


@pytest.mark.parametrize("shape", [(1500,), (30, 50)])
@pytest.mark.parametrize("dtype", [float, complex])
def test_white_noise_is_told_from_coloured(shape, dtype):
    rng = np.random.default_rng(1)
    noise, mask = gaussian(rng, shape, dtype), rng.random(shape) < 0.6

    assert is_white(noise, mask)
    assert not is_white(noise + 0.5 * np.roll(noise, 1, axis=-1), mask)
