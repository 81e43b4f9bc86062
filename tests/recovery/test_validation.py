"""Hidden samples look like the real gaps, and the blend follows them."""

import numpy as np
import pytest
from scipy import ndimage

from proxcg._recovery.observations import Observations
from proxcg._recovery.selection.holdout import blend, hide


def run_lengths(mask):
    return np.bincount(ndimage.label(mask)[0].ravel())[1:]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_scattered_gaps_hide_single_trusted_samples(rng):
    observed = rng.random(5000) < 0.4
    trusted = observed & (rng.random(5000) < 0.9)
    holdout = hide(observed, trusted, rng)
    assert not (holdout.hidden & ~trusted).any()
    assert run_lengths(holdout.hidden).max() <= 2
    assert 0.08 < holdout.hidden.sum() / trusted.sum() < 0.2
    assert holdout.weights.sum() == pytest.approx(1)


def test_outages_hide_stretches_as_long_and_weigh_as_much(rng):
    observed = rng.random(5000) < 0.99
    observed[2000:2200] = False
    holdout = hide(observed, observed, rng)
    stretches = ndimage.binary_opening(holdout.hidden | ~observed, np.ones(150))
    assert holdout.weights[stretches[holdout.hidden]].sum() == pytest.approx(200 / np.sum(~observed), abs=0.05)


def test_an_outage_at_an_end_is_tested_by_extrapolation(rng):
    observed = np.arange(1000) < 900
    assert hide(observed, observed, rng).hidden[800:900].all()


def test_missing_rows_hide_whole_rows(rng):
    observed = np.repeat(rng.random((60, 1)) < 0.5, 40, axis=1)
    hidden = hide(observed, observed, rng).hidden
    assert hidden.any()
    np.testing.assert_array_equal(hidden.any(axis=1), hidden.all(axis=1))


def test_the_blend_averages_independent_errors_and_drops_a_poor_rival(rng):
    samples = Observations(np.zeros(20_000), rng.random(20_000) < 0.7)
    predictions = [size * rng.normal(size=20_000) for size in (1, 1, 20)]
    shares = blend(predictions, samples, hide(samples.mask, samples.mask, rng))
    np.testing.assert_allclose(shares, [0.5, 0.5, 0], atol=0.05)


def test_missing_outer_rows_are_tested_by_extrapolation(rng):
    observed = np.repeat(rng.random((60, 1)) < 0.6, 10, axis=1)
    observed[56:58], observed[58:] = True, False
    assert hide(observed, observed, rng).hidden[56:58].all()
