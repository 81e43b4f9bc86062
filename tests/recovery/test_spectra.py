"""Non-uniformly sampled NMR on simulated experiments, whose full data are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft
from support import gaussian

import proxcg
from proxcg._recovery.deadline import Deadline
from proxcg._recovery.models.spectra import SparseSpectra, is_nmr
from proxcg._recovery.nmr.dictionary import Axis, Dictionary
from proxcg._recovery.nmr.direct import Absorption
from proxcg._recovery.observations import Observations
from proxcg._recovery.protocol import Context

ECHOES = np.array([[1, 1j], [1, -1j]])


def experiment(sizes, points=128, lines=12, phase=0.0, start=0.0, delay=0.0, seed=0):
    """States rows, (n1, 2, ..., points). The direct axis is band-limited and late by `delay`, as after a filter."""
    rng, rows = np.random.default_rng(seed), 0
    band = 2 * np.pi * fft.fftfreq(8 * points)
    for height in np.geomspace(1, 30, lines):
        line = height * np.exp(0.7j - 1j * band * delay) / (4 / points + 1j * (band - rng.uniform(-2, 2)))
        line = fft.ifft(line)[:points]
        for size in sizes:
            times = np.arange(size)[:, None] + start
            turn = rng.uniform(0, 2 * np.pi) if phase is None else phase
            factor = np.cos(rng.uniform(-3, 3) * times + turn - [0, np.pi / 2]) * np.exp(-times / size)
            line = np.moveaxis(np.multiply.outer(line, factor), -3, -1)
        rows = rows + line
    return rows + 0.02 * gaussian(rng, rows.shape, complex)


def sampled(rows, share):
    sizes = rows.shape[:-1:2]
    keys = np.random.default_rng(1).exponential(size=sizes) * np.exp(sum(np.ix_(*(np.arange(n) / n for n in sizes))))
    keys.flat[0] = 0
    chosen = (keys <= np.quantile(keys, share)).reshape(np.ravel([(n, 1) for n in sizes]))
    return np.broadcast_to(chosen[..., None], rows.shape)


def fit(rows, mask, phased=False):
    context = Context(Deadline(), np.random.default_rng(0))
    fitted = next(SparseSpectra(phased).fit(Observations(rows * mask, mask), context))
    return fitted, np.linalg.norm((fitted.signal - rows)[~mask]) / np.linalg.norm(rows[~mask])


@pytest.mark.parametrize("first", [Axis(1, 1), Axis(5, 1), Axis(5, 2), Axis(5, 2, 0.3, 0.5)])
def test_the_dictionary_is_its_kronecker_product(first):
    rng, second = np.random.default_rng(0), Axis(6, 2, -0.4)
    dictionary = Dictionary((first, second), chosen := rng.random((first.size, 6)) < 0.5)
    dense = np.kron(first.atoms(np.arange(first.size)), second.atoms(np.arange(6)))
    dense = dense.reshape(first.size, first.parts, 6, 2, -1).swapaxes(1, 2)[chosen].reshape(-1, dense.shape[1])
    x, y = gaussian(rng, (3, *first.shape, *second.shape)), gaussian(rng, (3, len(dense)))
    assert_allclose(dictionary.synthesise(x), x.reshape(3, -1) @ dense.T, atol=1e-4)
    assert_allclose(dictionary.analyse(y).reshape(3, -1), y @ dense, atol=1e-4)
    assert_allclose(np.mean(np.sum(dense**2, axis=0)), dictionary.increments, rtol=1e-5)


@pytest.mark.parametrize("delay", [0.0, 20.6])
@pytest.mark.parametrize("mixing", [np.eye(2), ECHOES])
def test_encoding_delay_and_phase_are_found_and_undone(mixing, delay):
    rows = (mixing @ experiment([48], delay=delay))[:, None]
    direct = Absorption.of(rows[:24])
    assert (direct.delay, np.sin(direct.phase - 0.7)) == pytest.approx((delay, 0), abs=0.1)
    assert np.linalg.norm(direct.backward(direct.forward(rows)) - rows) < 0.005 * np.linalg.norm(rows)


@pytest.mark.parametrize(("phase", "start"), [(0.4, 0.0), (-1.0, 0.5)])
def test_indirect_phases_are_found_and_help(phase, start):
    rows = experiment([64], lines=40, phase=phase, start=start)
    (fitted, error), (_, free_error) = (fit(rows, sampled(rows, 0.25), phased) for phased in (True, False))
    axis = fitted.posterior.dictionary.axes[1]
    assert (axis.delay, np.sin(axis.phase - phase)) == pytest.approx((start, 0), abs=0.05)
    assert error < free_error < 0.15


def test_lines_out_of_step_get_no_phase():
    rows = experiment([64], lines=40, phase=None)
    fitted, error = fit(rows, sampled(rows, 0.4), phased=True)
    assert fitted.posterior.dictionary.axes[1].phase is None
    assert error < 0.1


def test_three_dimensions_with_and_without_quadrature():
    rows = experiment([12, 16], points=32, lines=5, phase=0.3)
    mask = sampled(rows, 0.3)
    assert fit(rows, mask, phased=True)[1] < 0.06
    assert fit(rows[:, 0], mask[:, 0])[1] < 0.15
    assert fit(rows[:, 0, :, 0], mask[:, 0, :, 0])[1] < 0.3


def test_recover_makes_no_false_peaks_and_knows_its_error():
    rows = ECHOES @ experiment([64], lines=20, delay=20.6)
    mask = sampled(rows, 0.3)
    recovery = proxcg.recover(np.where(mask, rows, np.nan))
    assert all("sparse spectra" in name for name in recovery.models)
    assert_array_equal(recovery.filled[mask], rows[mask])
    error = np.linalg.norm(recovery.filled - rows) / np.linalg.norm(rows[~mask])
    assert 0.5 * error < recovery.validation_error < 4 * error < 0.2
    full, found = (np.abs(fft.fft2(x[:, 0] * np.hanning(127)[63:, None])) for x in (rows, recovery.filled))
    assert np.abs(found - full).max() < 0.5 * full.max() / 30  # Half of the weakest line.


def test_only_missing_rows_are_taken_for_nmr():
    rows = experiment([64])
    mask, scattered = sampled(rows, 0.3), np.random.default_rng(0).random(rows.shape) < 0.5
    cases = (rows, mask), (rows.real, mask), (rows, scattered), (rows, mask | True), (rows[..., :8], mask[..., :8])
    assert [is_nmr(Observations(*case)) for case in cases] == [True, False, False, False, False]
