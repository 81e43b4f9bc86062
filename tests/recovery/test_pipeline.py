"""Whole recoveries of signals with known answers."""

import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from support import gaussian

from proxcg._recovery.pipeline import recover_record
from proxcg._recovery.signals import Signal
from proxcg.synthetic import tones

T = np.arange(800.0)
TWO_TONES = np.cos(0.21 * T + 1) + 0.5 * np.cos(0.77 * T)


def recover(data, *, max_time=None, rng=0, **options):
    """Without the checks of arguments and the warnings."""
    (outcome,) = recover_record([Signal(data, **options)], max_time=max_time, seed=rng)
    if isinstance(outcome, str):
        raise ValueError(outcome)
    return outcome


def damage(clean, *, noise=0.01, keep=0.5, spikes=0.05, seed=0):
    """A measurement of `clean`, and where it has spikes of 3 to 10."""
    rng = np.random.default_rng(seed)
    kept = rng.random(clean.shape) < keep
    spiked = kept & (rng.random(clean.shape) < spikes)
    data = clean + noise * gaussian(rng, clean.shape, clean.dtype)
    data += spiked * rng.uniform(3, 10, clean.shape) * rng.choice([-1, 1], clean.shape)
    return np.where(kept, data, np.nan), spiked


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))


def gap_error(estimate, clean, data):
    gaps = np.isnan(data) & ~np.isnan(clean)
    return rms((estimate - clean)[gaps]) / rms((clean - np.nanmean(clean))[gaps])


def exponentials(amplitudes, rates, size=800):
    return np.exp(np.outer(np.arange(size), rates)) @ np.array(amplitudes)


def test_the_papers_signals_beat_a_fit_that_is_told_everything():
    ratios = []
    for seed, (count, outliers) in enumerate([(3, 0), (3, 0.2), (7, 0.1), (12, 0.05), (20, 0), (20, 0.2)] * 2):
        case = tones(1024, count=count, outliers=outliers, rng=seed)
        waves = np.exp(2j * np.pi * np.outer(np.arange(1024), case.frequencies))
        basis, good = np.hstack([waves, waves * np.arange(1024)[:, None]]), ~np.isnan(case.damaged) & ~case.outliers
        told = basis @ np.linalg.lstsq(basis[good], case.damaged[good])[0]
        result = recover(case.damaged)
        ratios.append(rms(result.signal - case.clean) / rms(told - case.clean))
        assert result.rank == count
        assert result.outliers[case.outliers].all()
        assert result.noise == pytest.approx(0.02, rel=0.15)
    assert np.exp(np.mean(np.log(ratios))) < 0.9
    assert max(ratios) < 1.5


@pytest.mark.parametrize(
    ("clean", "rank"),
    [
        pytest.param(TWO_TONES + 1e9, 5, id="offset"),
        pytest.param(TWO_TONES + 0.05 * T, 6, id="trend"),
        pytest.param(TWO_TONES + (-1) ** T, 5, id="Nyquist"),
        pytest.param(exponentials([1, 2, 1.5], [0.6j - 0.002, 2j - 0.01, 4j - 0.03]), 3, id="damped"),
        pytest.param(exponentials([1, 2, 1.5], [1j, 1.002j, 4j]), 3, id="close"),
        pytest.param(exponentials([3, 1], [0.004j, 2j]), 2, id="slow"),
    ],
)
def test_low_rank_signals_come_back_below_the_noise(clean, rank):
    data, spiked = damage(clean)
    result = recover(data)
    assert rms(result.signal - clean) < 0.004
    assert result.rank == rank
    assert result.signal.dtype == clean.dtype
    assert result.outliers[spiked].all()
    assert result.outliers.sum() <= spiked.sum() + 1
    assert all("Replacing" in warning for warning in result.warnings)


@pytest.mark.parametrize("gap", [np.s_[:150], np.s_[-150:], np.s_[250:550], np.s_[1::3]])
def test_gaps_of_any_pattern(gap):
    data = damage(TWO_TONES)[0]
    data[gap] = np.nan
    assert rms(recover(data).signal - TWO_TONES) < 0.004


@pytest.mark.parametrize("scale", [1e-200, 1e-12, 1e12, 1e200])
def test_scale_changes_nothing_and_trusted_samples_are_kept_exactly(scale):
    data = damage(TWO_TONES)[0]
    plain, result = recover(data), recover(scale * data)
    np.testing.assert_allclose(result.signal / scale, plain.signal, atol=1e-4)
    trusted = ~result.missing & ~result.outliers
    np.testing.assert_array_equal(result.filled[trusted], scale * data[trusted])
    np.testing.assert_array_equal(result.filled[~trusted], result.signal[~trusted])


def test_despiking_finds_bursts_and_wild_values_and_nothing_else():
    data = damage(TWO_TONES, keep=1, spikes=0)[0]
    assert not recover(data).outliers.any()
    data[300:310] += 5
    data[[0, 500]] = 1e300, -9999
    np.testing.assert_array_equal(np.flatnonzero(recover(data).outliers), [0, *range(300, 310), 500])


def test_a_level_shift_is_not_a_fault():
    assert not recover(damage(1.0 * (T[:400] > 250), keep=0.8, spikes=0)[0]).outliers.any()


@pytest.mark.parametrize(("clean", "rank"), [(0 * T, 0), (0 * T + 3.3, 1), (T, 2), (TWO_TONES, 4)])
def test_exact_data_come_back_exactly(clean, rank):
    result = recover(damage(clean, noise=0, spikes=0)[0])
    np.testing.assert_allclose(result.signal, clean, atol=1e-8)
    assert (result.rank, result.outliers.sum(), result.warnings) == (rank, 0, ())


def test_a_dozen_samples():
    clean = np.cos(0.7 * T[:12] + 1)
    data = damage(clean, keep=1, spikes=0)[0]
    data[[4, 8]] = np.nan
    result = recover(data)
    np.testing.assert_allclose(result.signal, clean, atol=0.03)
    assert not result.outliers.any()


def test_modes_are_in_the_users_units():
    time = 0.01 * T
    clean = 3 * np.exp(-0.4 * time) * np.cos(2 * np.pi * 7 * time + 1) + 0.5 * np.cos(2 * np.pi * 31 * time - 2) + 0.1
    modes = recover(damage(clean, noise=1e-3)[0], dt=0.01).modes
    assert list(modes) == ["frequency", "damping", "amplitude", "phase"]
    np.testing.assert_allclose(modes, [[7, 0.4, 3, 1], [31, 0, 0.5, -2], [0, 0, 0.1, 0]], atol=2e-3)


@pytest.mark.parametrize("rank", [1, 2, 3, 4, 9])
def test_a_given_rank_is_the_rank_of_the_signal(rank):
    result = recover(damage(TWO_TONES[:200])[0], rank=rank)
    hankel = np.lib.stride_tricks.sliding_window_view(result.signal, 100)
    assert result.rank == np.linalg.matrix_rank(hankel, tol=1e-8) == rank


def test_too_few_samples_are_refused():
    with pytest.raises(ValueError, match="3 observed samples"):
        recover(np.array([1, np.nan, 2, 3]))
    with pytest.raises(ValueError, match="rank is 10"):
        recover(TWO_TONES[:12], rank=10)


def test_noise_has_no_structure():
    result = recover(damage(0 * T, noise=1, spikes=0)[0])
    assert result.validation_error == pytest.approx(1, abs=0.05)
    assert result.rank == 0
    assert "no structure" in result.warnings[0]


def test_every_second_sample_is_ambiguous_and_gets_the_slowest_answer():
    result = recover(np.where(T % 2, np.nan, TWO_TONES))
    assert "ambiguous" in result.warnings[0]
    np.testing.assert_allclose(result.signal, TWO_TONES, atol=1e-6)


def test_a_chequerboard_is_ambiguous():
    rows, columns = np.indices((16, 16))
    assert "diagonal" in recover(np.where((rows + columns) % 2, np.nan, np.cos(0.3 * rows))).warnings[0]


def test_a_far_extrapolation_is_announced():
    assert "far beyond" in recover(np.where(T < 100, T, np.nan)).warnings[0]


@pytest.fixture(scope="module")
def tide():
    """Tones under red noise, which is not of low rank."""
    rng, time = np.random.default_rng(1), np.arange(1500)
    weather = signal.lfilter([0.1], [1, -0.95], rng.normal(size=1500))
    return np.cos(0.506 * time) + 0.3 * np.cos(0.26 * time + 1) + weather


def test_coloured_noise_is_interpolated_and_the_error_foreseen(tide):
    data, spiked = damage(tide)
    result = recover(data)
    error = gap_error(result.signal, tide, data)
    assert error < 0.16  # The tones alone leave 0.39.
    assert result.validation_error == pytest.approx(error, rel=0.3)
    assert np.count_nonzero(result.outliers != spiked) <= 2
    again = pickle.loads(pickle.dumps(recover(data)))
    np.testing.assert_array_equal(again.signal, result.signal)


def test_the_error_of_long_outages_is_foreseen(tide):
    data = tide.copy()
    data[200:280] = data[900:1000] = np.nan
    result = recover(data)
    assert 0.5 < result.validation_error / gap_error(result.signal, tide, data) < 2


def test_a_time_limit_gives_an_answer_and_says_so(tide):
    result = recover(damage(tide)[0], max_time=1e-9)
    assert rms(result.signal - tide) < 0.6
    assert "max_time" in result.warnings[-1]


def test_among_many_faults_no_run_of_them_passes_for_an_event():
    case = tones(2**14, outliers=0.2, rng=8)
    assert recover(case.damaged).outliers[case.outliers].all()


def test_a_chirp_is_followed_by_local_windows():
    time = np.arange(1200)
    clean = np.cos(0.2 * time + 6e-4 * time**2)
    data = damage(clean, spikes=0.02)[0]
    assert gap_error(recover(data).signal, clean, data) < 0.06


def test_a_decay_of_many_lines_keeps_its_first_samples():
    rng = np.random.default_rng(2)
    clean = exponentials(rng.uniform(0, 0.3, 60), 1j * rng.normal(0, 0.2, 60) - rng.uniform(0.005, 0.2, 60), 400)
    data = damage(clean, spikes=0)[0]
    result = recover(data)
    assert gap_error(result.signal, clean, data) < 0.06
    assert not result.outliers[:20].any()


@pytest.mark.parametrize(("index", "is_fault"), [(2, False), (30, True)])
def test_a_small_misfit_is_no_fault_where_a_fast_decay_could_explain_it(index, is_fault):
    rng = np.random.default_rng(0)
    data = exponentials(np.ones(4), 1j * rng.uniform(-3, 3, 4) - 0.02, 300) + 0.002 * gaussian(rng, 300, complex)
    data[index] += 0.15
    data[40:][rng.random(260) < 0.4] = np.nan
    assert np.flatnonzero(recover(data).outliers).tolist() == [index] * is_fault


def test_in_a_crowded_decay_modes_are_corrected_and_short_lived_ones_are_left_to_the_process():
    errors = []
    for rng in map(np.random.default_rng, (0, 2)):
        rates = 1j * rng.uniform(-3, 3, 60) - rng.lognormal(-4.5, 1.2, 60)
        clean = exponentials(rng.lognormal(0, 1.5, 60), rates, 1024)
        data = clean + 1e-3 * rng.normal(size=1024)
        data[rng.random(1024) < 0.5] = np.nan
        errors.append(gap_error(recover(data).signal, clean, data))
    assert np.mean(errors) < 0.09


@pytest.mark.parametrize("shape", [(32, 40), (16, 10, 12)])
@pytest.mark.parametrize("real", [False, True])
def test_missing_rows_and_planes(shape, real):
    rates = np.array([[0.5j - 0.02, 1.1j, 0.3j], [-1.3j, 0.4j - 0.03, 2j]])[:, : len(shape)]
    clean = np.tensordot([1, 0.6], np.exp(np.tensordot(rates, np.indices(shape), 1)), 1)
    clean = clean.real if real else clean
    data = damage(clean, keep=1, spikes=0.02)[0]
    data[np.random.default_rng(3).permutation(len(data))[: len(data) // 2]] = np.nan
    result = recover(data, dt=(0.5, 2, 1)[: len(shape)])
    assert rms(result.signal - clean) < 0.003
    assert result.modes["frequency_0"][0] == pytest.approx(0.5 / (2 * np.pi * 0.5), rel=1e-2)
    assert result.modes["damping_1"][1] == pytest.approx(0.03 / 2, rel=0.05)


def test_dead_traces_in_a_gather_of_curved_events():
    trace, time = np.indices((40, 96))
    delays = [time - np.hypot(start, slowness * trace) for start, slowness in [(15, 1.2), (40, 1.5), (65, 1)]]
    clean = sum((1 - (delay / 2.5) ** 2) * np.exp(-((delay / 2.5) ** 2) / 2) for delay in delays)
    data = damage(clean, keep=1, spikes=0)[0]
    data[np.random.default_rng(4).permutation(40)[:16]] = np.nan
    assert gap_error(recover(data).signal, clean, data) < 0.15


@pytest.mark.skipif("PROXCG_DATA" not in os.environ, reason="PROXCG_DATA does not name the folder of real data")
@pytest.mark.parametrize(("name", "target"), [("co2_weekly", 0.0228), ("mrs_press_1h", 0.0694), ("mains_enf", 0.00091)])
def test_real_recordings(name, target):
    case = np.load(Path(os.environ["PROXCG_DATA"]) / "cases" / f"{name}.npz")
    result = recover(case["damaged"])
    error = gap_error(result.signal, case["clean"], case["damaged"])
    assert error < target
    assert 0.5 < result.validation_error / error < 2
