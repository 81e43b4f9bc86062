import numpy as np
import pytest
import scipy.linalg
import scipy.stats

from proxcg.synthetic import generalized_gaussian, tones


@pytest.mark.parametrize("real", [False, True])
def test_tones_follow_the_recipe(real):
    instance = tones(100, count=20, outliers=0.1, real=real)
    matrix = scipy.linalg.hankel(instance.clean[:50], instance.clean[49:])
    assert instance.sigma == pytest.approx(0.97 * np.linalg.norm(matrix, "nuc"))
    assert np.diff(np.sort(instance.frequencies), append=instance.frequencies.min() + 1).min() >= 1.5 / 100
    assert np.isfinite(instance.damaged).sum() == 40
    np.testing.assert_array_equal(np.abs(instance.damaged - instance.clean) > 1, instance.outliers)
    assert instance.outliers.sum() == 4


@pytest.mark.parametrize("p", [1, 1.5, 2])
def test_generalized_gaussian_has_the_right_law(p):
    noise = generalized_gaussian(5000, p, scale=3)
    assert scipy.stats.kstest(noise, scipy.stats.gennorm(p, scale=3).cdf).pvalue > 0.01
