"""Modes and their fit, against direct formulas and SciPy's least squares."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize
from support import gaussian

from proxcg._complex import parts
from proxcg._recovery.deadline import Deadline
from proxcg._recovery.likelihoods import GeneralizedGaussian, Student
from proxcg._recovery.lines import pursuit
from proxcg._recovery.lines.least_squares import Fit, refine
from proxcg._recovery.lines.modes import Modes
from proxcg._recovery.lines.periodogram import find_peak
from proxcg._recovery.lines.pruning import prune, undamp
from proxcg._recovery.observations import Observations
from proxcg.synthetic import tones


def modes_of(shape, real, amplitudes, rates):
    modes = Modes.none(shape, real)
    for amplitude, rate in zip(amplitudes, rates, strict=True):
        modes += modes.oscillation(np.atleast_1d(rate), amplitude)
    return modes


@pytest.mark.parametrize("shape", [(1,), (50,), (7, 9), (4, 1, 5)])
def test_signal_waves_and_correlations_match_the_formula(shape):
    rng = np.random.default_rng(0)
    amplitudes, rates = (
        gaussian(rng, 3, complex),
        -rng.uniform(0, 0.1, (3, len(shape))) + 1j * gaussian(rng, (3, len(shape))),
    )
    modes, positions = modes_of(shape, False, amplitudes, rates), np.indices(shape).reshape(len(shape), -1)
    waves, field = np.exp(rates @ positions), gaussian(rng, shape, complex)
    np.testing.assert_allclose(modes.waves(positions), waves)
    np.testing.assert_allclose(modes.signal().ravel(), amplitudes @ waves)
    some = np.arange(0, field.size, 3)
    np.testing.assert_allclose(modes.correlate(field.flat[some], some), waves[:, some] @ field.flat[some])


def test_rank_is_that_of_the_hankel_matrix():
    modes = modes_of((40,), True, [1j, 2, 1], [0.5j - 0.01, -0.1 + 0j, np.pi * 1j])
    modes = modes + modes.monomial(0, 1) + modes.monomial(1, 3)
    hankel = np.lib.stride_tricks.sliding_window_view(modes.signal(), 20)
    assert modes.ranks.sum() == np.linalg.matrix_rank(hankel, tol=1e-8) == 6


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("size", [200, 20_000])  # The larger takes its curvature from a subsample.
def test_refine_reaches_the_least_squares_solution(real, size):
    rng = np.random.default_rng(1)
    truth = modes_of((size,), real, [1 + 1j, 2], [0.5j - 1 / size, 1.5j])
    samples = Observations(
        truth.signal() + 0.1 * gaussian(rng, size, float if real else complex), rng.random(size) < 0.6
    )

    def residuals(vector):
        amplitudes, rates = vector.view(complex).reshape(2, 2).T
        signal = np.exp(np.outer(samples.indices, rates)) @ amplitudes
        return parts((signal.real if real else signal) - samples.values)

    expected = optimize.least_squares(residuals, parts(truth.parameters).ravel(), x_scale="jac", ftol=1e-13)
    start = replace(truth, parameters=truth.parameters + np.array([0.2, 0.5j / size]))
    fit = refine(Fit(start, samples), GeneralizedGaussian(0.14, 2), Deadline(), tolerance=1e-8)
    np.testing.assert_allclose(parts(fit.residuals), -expected.fun, atol=1e-5)


@pytest.mark.parametrize("real", [False, True])
def test_a_peak_is_prominent_for_a_tone_but_not_for_coloured_noise(real):
    rng = np.random.default_rng(2)
    noise = np.convolve(gaussian(rng, 4000, float if real else complex), np.ones(8), "same")

    def peak(values):
        samples, ones = Observations(values, np.ones(4000, bool), lifetime=400), np.ones(4000)
        return find_peak(samples, values, ones, np.var(values) * ones)

    assert not peak(noise).prominent
    found = peak(noise + 0.5 * np.cos(2 * np.arange(4000)))
    assert found.prominent
    assert np.cos(found.rates.imag[0]) == pytest.approx(np.cos(2), abs=1e-3)


def test_pruning_merges_twins_and_keeps_only_real_damping():
    rng = np.random.default_rng(3)
    truth = modes_of((500,), False, [2, 1], [1j, 2j - 0.01])
    samples = Observations(truth.signal() + 0.01 * gaussian(rng, 500, complex), np.ones(500, bool))
    start, law = modes_of((500,), False, [1, 1, 1, 1e-4], [1j, 1.00001j, 2j - 0.01, 3j]), Student(0.01, 20)
    fit = undamp(prune(refine(Fit(start, samples), law, Deadline()), law, Deadline()), law, Deadline())
    rates = np.sort_complex(fit.modes.rates[:, 0])
    np.testing.assert_allclose(rates, [2j - 0.01, 1j], atol=1e-4)
    assert rates[1].real == 0


def pursued(case):
    samples = Observations(np.nan_to_num(case.damaged), ~np.isnan(case.damaged))
    return pursuit.pursue(pursuit.offset(samples), pursuit.robust_law, Deadline()).modes


def test_the_search_guesses_on_while_tones_hide_one_another():
    case = tones(128, count=14, observed=0.5, rng=1)
    np.testing.assert_allclose(pursued(case).signal(), case.clean, atol=0.2)


def test_it_soon_stops_guessing_when_only_faint_noise_is_left(monkeypatch):
    looks = []
    monkeypatch.setattr(pursuit, "find_peak", lambda *arguments: looks.append(1) or find_peak(*arguments))
    assert len(pursued(tones(96, count=2, observed=0.8))) == 2
    assert len(looks) < 10  # There is room for 25 modes.
