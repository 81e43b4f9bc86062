"""Ordinary records: what is signal stays, what is a fault goes, and the promises hold."""

import numpy as np
import pytest
from scipy import signal

import proxcg

pytestmark = pytest.mark.filterwarnings("ignore::proxcg.RecoveryWarning")

N = 1000
T = np.arange(N)


def red(rng, pole, size=N):
    return signal.lfilter([1], [1, -pole], rng.normal(size=size))


def sometimes(rng, chance):
    return rng.random(N) < chance


def runs(rng, chance, shortest, longest):
    values = np.zeros(N)
    for start in np.flatnonzero(sometimes(rng, chance)):
        values[start : start + rng.integers(shortest, longest + 1)] = rng.uniform(0.7, 1.3)
    return values


def tone(rng, noise=0.05):
    return np.sin(0.13 * T) + rng.normal(0, noise, N)


def beats(rng):
    times = np.isin(T, np.cumsum(rng.normal(45, 5, 30)).astype(int))
    return np.convolve(times, [-0.15, 0.4, 1, 0.2, -0.25], "same") + rng.normal(0, 0.02, N) + 0.1 * np.sin(T / 50)


def decembers(rng):
    return (100 + T[:96]) * (1 + 1.5 * (T[:96] % 12 == 11)) * rng.lognormal(0, 0.04, 96)


def with_gaps(values, rng, share=0.15):
    return np.where(rng.random(len(values)) < share, np.nan, values)


def error(recovery, clean):
    gaps = recovery.missing
    return np.linalg.norm((recovery.filled - clean)[gaps]) / np.linalg.norm(clean[gaps] - clean.mean())


GENUINE = {
    "rain": lambda rng: sometimes(rng, 0.2) * rng.exponential(3, N),
    "desert rain": lambda rng: np.round(sometimes(rng, 0.015) * rng.gamma(0.7, 8, N), 1),
    "timer": lambda rng: 5.0 * (T % 24 < 4),
    "switch": lambda rng: 5.0 * (runs(rng, 0.02, 2, 10) > 0),
    "noisy switch": lambda rng: 5.0 * (runs(rng, 0.01, 2, 10) > 0) + rng.normal(0, 0.05, N),
    "rounded cycle": lambda rng: np.round(20.2 + 0.4 * np.sin(2 * np.pi * T / 24)),
    "coarse instrument": lambda rng: np.round(20 + 3 * np.sin(T / 300) + rng.normal(0, 0.05, N)),
    "rounded ramp": lambda rng: np.round(T / 50 + rng.normal(0, 0.03, N)),
    "one bump": lambda rng: tone(rng) + 1.2 * np.exp(-(((T - 400) / 1.5) ** 2)),
    "weekly job": lambda rng: np.sin(2 * np.pi * T / 24) + 5.0 * (T % 168 == 3) + rng.normal(0, 0.1, N),
    "meter": lambda rng: rng.normal(0.02, 0.002, N) + sometimes(rng, 0.08) * rng.exponential(1, N),
    "counts": lambda rng: rng.poisson(0.3, N).astype(float),
    "lognormal": lambda rng: rng.lognormal(0, 1.2, N),
    "one flood": lambda rng: 5 + signal.lfilter([1], [1, -0.7], 10.0 * (T == 400)) + rng.normal(0, 0.05, N),
    "level shifts": lambda rng: np.cumsum((T % 211 == 100) * rng.normal(0, 5, N)) + rng.normal(0, 0.1, N),
    "warm-up": lambda rng: tone(rng) + 3.0 * (T < 5),
    "transits": lambda rng: 1 - 0.01 * (T % 97.3 < 2.2) + rng.normal(0, 2e-4, N) + 1e-3 * np.sin(T / 40),
    "heartbeats": beats,
    "Decembers": decembers,
}


@pytest.mark.parametrize("kind", GENUINE)
def test_what_belongs_to_a_record_is_not_overwritten(kind):
    rng = np.random.default_rng(0)
    clean = GENUINE[kind](rng)
    data = with_gaps(clean, rng)
    data[:5], data[398:403] = clean[:5], clean[398:403]  # No model could fill what happens only once.
    recovery = proxcg.recover(data)
    assert not recovery.outliers.any()
    assert error(recovery, clean) < 2.5 * recovery.validation_error + 0.01


def spikes(rng, count, low, high, *, sides=(-1, 1), length=1, size=N):
    values = np.zeros(size)
    for start in rng.choice(np.arange(3, size - length - 3), count, replace=False):
        values[start : start + length] = rng.uniform(low, high) * rng.choice(sides)
    return values


FAULTY = {
    "small spikes": lambda rng: (tone(rng, 0.01), spikes(rng, 10, 0.15, 0.5)),
    "spikes on one side": lambda rng: (tone(rng), spikes(rng, 30, 3, 8, sides=[1])),
    "bursts": lambda rng: (tone(rng), spikes(rng, 4, 3, 8, length=5)),
    "interference": lambda rng: (tone(rng), 10.0 * (T % 37 == 5)),
    "steady sensor": lambda rng: (rng.normal(20, 0.1, N), spikes(rng, 5, 1.5, 5, sides=[1])),
    "constant": lambda rng: (np.full(N, 3.0), spikes(rng, 2, 1, 5)),
    "random walk": lambda rng: (red(rng, 1), spikes(rng, 10, 12, 40)),
    "heavy tails": lambda rng: (np.cumsum(rng.standard_t(1.5, N).clip(-20, 20)), spikes(rng, 10, 60, 120)),
    "level shifts": lambda rng: (GENUINE["level shifts"](rng), spikes(rng, 8, 3, 10)),
    "many": lambda rng: (tone(rng) + 0.2 * red(rng, 0.9), spikes(rng, 120, 4, 10)),
    "short": lambda rng: (np.sin(2 * np.pi * T[:72] / 12) + rng.normal(0, 0.2, 72), spikes(rng, 1, 4, 7, size=72)),
    "rain": lambda rng: (GENUINE["rain"](rng), spikes(rng, 3, 500, 999)),
    "markers": lambda rng: (clean := 10 + red(rng, 0.95), (runs(rng, 0.008, 1, 6) > 0) * (-999 - clean)),
    "transits": lambda rng: (GENUINE["transits"](rng), spikes(rng, 6, 0.05, 0.1)),
}


@pytest.mark.parametrize("kind", FAULTY)
def test_faults_are_found_and_nothing_else(kind):
    rng = np.random.default_rng(0)
    clean, faults = FAULTY[kind](rng)
    data = np.where(faults, clean + faults, with_gaps(clean, rng))
    np.testing.assert_array_equal(np.flatnonzero(proxcg.recover(data).outliers), np.flatnonzero(faults))


def test_no_spike_hides_behind_a_model_of_many_modes():
    rng, time = np.random.default_rng(2), np.arange(4096)
    phase = 0.063 * time + 0.25 * np.sin(time / 700)
    clean = sum(np.cos(k * phase + k * k) * np.exp(-(((k - 5) / 9) ** 2)) for k in range(1, 25))
    data = clean + spikes(rng, 200, 3, 10, size=4096) * clean.std() + rng.normal(0, 0.01, 4096)
    assert error(proxcg.recover(with_gaps(data, rng, 0.6)), clean) < 0.05


def test_outliers_can_be_kept_and_replacing_many_is_announced():
    rng = np.random.default_rng(0)
    data = with_gaps(3 + tone(rng) + spikes(rng, 10, 50, 80, sides=[1]), rng)
    replaced, kept, seen = proxcg.recover(data), proxcg.recover(data, keep_outliers=True), ~np.isnan(data)
    np.testing.assert_array_equal(kept.filled, np.where(seen, data, replaced.filled))
    np.testing.assert_array_equal(kept.outliers, replaced.outliers)
    assert f"total from {data[seen].sum():.4g} to {replaced.filled[seen].sum():.4g}" in replaced.warnings[0]
    assert "standard deviation" in replaced.warnings[0]
    assert not kept.warnings
    assert not proxcg.recover(tone(rng) + spikes(rng, 1, 2, 3)).warnings


def test_with_no_time_nothing_is_overwritten_and_the_data_are_not_blamed():
    rng = np.random.default_rng(0)
    recovery = proxcg.recover(with_gaps(15 + tone(rng) + 0.3 * np.sin(T), rng), max_time=1e-9)
    assert not recovery.outliers.any()
    assert "max_time" in recovery.warnings[-1]
    assert not any("no structure" in warning for warning in recovery.warnings)


@pytest.mark.parametrize("level", [1.3, 2])
def test_a_clipped_tone_gets_its_peaks_back(level):
    clean = level * np.sin(0.11 * T) + np.random.default_rng(0).normal(0, 1e-4, N)
    assert error(proxcg.recover(np.where(np.abs(clean) >= 1, np.nan, clean)), clean) < 0.001


@pytest.mark.parametrize("seed", range(3))
def test_a_gap_after_a_level_shift_stays_at_the_new_level(seed):
    clean = 10.0 * (T >= 500) + np.random.default_rng(seed).normal(0, 0.2, N)
    recovery = proxcg.recover(np.where((T >= 505) & (T < 560), np.nan, clean))
    assert np.abs(recovery.filled[505:560] - 10).max() < 0.3


def test_short_noisy_tones_are_not_blurred_by_other_models():
    errors = []
    for rng in map(np.random.default_rng, range(5)):
        clean = np.cos(rng.uniform(0.3, 2) * T[:200]) + 0.5 * np.cos(rng.uniform(0.3, 2) * T[:200])
        errors.append(error(proxcg.recover(with_gaps(clean + rng.normal(0, 0.1, 200), rng)), clean))
    assert np.mean(errors) < 0.027


def test_a_season_that_grows_with_the_level_is_filled_on_another_scale():
    rng, time = np.random.default_rng(0), T[:120]
    clean = np.exp(0.02 * time + 0.5 * rng.normal(size=12)[time % 12] + rng.normal(0, 0.02, 120))
    recovery = proxcg.recover(with_gaps(clean, rng, 0.2))
    assert recovery.models["structural, transformed"] > 0.5
    assert error(recovery, clean) < 0.06


def test_what_is_never_negative_stays_so():
    rng = np.random.default_rng(0)
    daylight = np.maximum(np.sin(2 * np.pi * T / 24), 0) * rng.uniform(0.3, 1, N)
    recovery = proxcg.recover(with_gaps(daylight, rng))
    assert recovery.filled.min() == recovery.interval(0.99)[0].min() == 0


@pytest.mark.parametrize("sign", [1, -1])
def test_a_counter_never_runs_backwards(sign):
    rng = np.random.default_rng(0)
    counter = np.cumsum(rng.exponential(1, N) * sometimes(rng, 0.4))
    recovery = proxcg.recover(with_gaps(sign * (counter + 500.0 * (T == 300)), rng, 0.5))
    assert (sign * np.diff(recovery.filled) >= 0).all()
    assert all(np.abs(end[5:-5]).max() <= counter[-1] for end in recovery.interval(0.999))


def test_a_fill_that_is_worse_than_the_mean_says_so():
    rng = np.random.default_rng(0)
    recovery = proxcg.recover(with_gaps(rng.normal(size=300), rng, 0.3), rank=20)
    assert recovery.validation_error > 1.05
    assert "worse than the mean" in recovery.warnings[0]


@pytest.mark.parametrize("kind", ["walk", "tone", "changing noise", "complex"])
def test_intervals_hold_their_share_of_the_missing_values(kind):
    rng, time = np.random.default_rng(0), np.arange(4000)
    loudness = np.where(time % 1000 < 300, 5, 1) if kind == "changing noise" else 1
    noise = loudness * rng.normal(size=4000)
    clean = {
        "walk": np.cumsum(noise),
        "tone": 9 * np.sin(0.2 * time) + noise,
        "changing noise": signal.lfilter([1], [1, -0.9], noise),
        "complex": red(rng, 0.8, 4000) + 1j * red(rng, 0.8, 4000),
    }[kind]
    recovery = proxcg.recover(with_gaps(clean, rng, 0.3))
    for level in (0.5, 0.9):
        lower, upper = recovery.interval(level)
        for part in (np.real, np.imag) if kind == "complex" else (np.real,):
            inside = (part(lower) <= part(clean)) & (part(clean) <= part(upper))
            assert inside[~recovery.missing & ~recovery.outliers].all()
            assert inside[recovery.missing].mean() == pytest.approx(level, abs=0.06)
            assert inside[recovery.missing & (time % 1000 < 300)].mean() == pytest.approx(level, abs=0.15)


def test_an_interval_widens_into_a_gap_as_a_brownian_bridge_does():
    walk = red(np.random.default_rng(0), 1, 4000)
    walk[2000:2099] = np.nan
    lower, upper = proxcg.recover(walk).interval(0.9)
    steps = np.arange(1, 100)
    np.testing.assert_allclose((upper - lower)[2000:2099], 2 * 1.645 * np.sqrt(steps * (100 - steps) / 100), rtol=0.4)
