"""Gaps, clipping and clicks in simulated sound."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from scipy.io import wavfile

import proxcg
from proxcg._cli import instruments, run
from proxcg._io.audio.recording import Recording
from proxcg._recovery.audio.burg import burg
from proxcg._recovery.audio.declicking import declick_record
from proxcg._recovery.audio.interpolation import interpolate
from proxcg._recovery.deadline import Deadline
from proxcg._recovery.models.sound import is_sound
from proxcg._recovery.observations import Observations
from proxcg._recovery.signals import Signal


def note(size, glide=0.0, seed=0):
    """Thirty partials over coloured noise, in 16 bits."""
    rng, t = np.random.default_rng(seed), np.arange(size)
    partials = np.arange(1, 31)
    tone = np.cos(np.outer(0.031 * t * (1 + glide * t), partials) + rng.uniform(0, 6, 30)) @ (3000 / partials**1.5)
    return np.rint(tone + signal.lfilter([1], [1, -1.7, 0.75], rng.normal(0, 2, size)))


def error(found, clean, where=slice(None)):
    return np.linalg.norm((found - clean)[where]) / np.linalg.norm(clean[where])


def declick(samples, **options):
    return declick_record([Signal(samples, **options)], max_time=None)[0]


def clicked(clean, starts, lengths):
    damaged = clean.copy()
    for start, length in zip(starts, lengths, strict=True):
        steps = np.arange(length)
        damaged[start + steps] += np.rint(5000 * np.exp(-2 * steps / length) * np.cos(0.8 * steps))
    return damaged


def test_burg_finds_a_known_process():
    taps = np.poly(0.97 * np.exp([0.3j, -0.3j, 1j, -1j])).real
    series = signal.lfilter([3], taps, np.random.default_rng(0).normal(size=20_000))
    assert_allclose(burg(series, 6).taps, np.pad(taps, (0, 2)) / 3, atol=0.03)


@pytest.mark.parametrize("glide", [0, 2e-5])
def test_the_average_is_near_the_best_order(glide):
    """A steady note wants a high order, and a gliding one a low one."""
    clean, mask = note(5000, glide), np.arange(5000) // 100 != 25
    orders = (32, 128, 512)
    each = [error(interpolate(clean * mask, mask, [order], Deadline()).mean, clean, ~mask) for order in orders]
    mean, variance = interpolate(clean * mask, mask, orders, Deadline())
    assert error(mean, clean, ~mask) < 1.5 * min(each) < max(each)
    assert 0.3 < np.std((mean - clean)[~mask] / np.sqrt(variance[~mask])) < 3


def test_recover_fills_dropouts_and_clipped_peaks_and_finds_a_spike():
    clean = note(6000)
    damaged = np.where((np.arange(6000) // 150 == 20) | (clean > np.quantile(clean, 0.95)), np.nan, clean)
    spike = np.nanargmin(damaged[:1000])
    damaged[spike] += 4000
    recovery = proxcg.recover(damaged)
    assert recovery.models["local autoregressions"] > 0.5
    assert np.flatnonzero(recovery.outliers).tolist() == [spike]
    assert error(recovery.filled, clean, recovery.missing) < 0.02
    lower, upper = recovery.interval(0.9)
    assert np.mean(((lower <= clean) & (clean <= upper))[recovery.missing]) > 0.7


def test_what_is_taken_for_sound():
    rng, t = np.random.default_rng(0), np.arange(6000)
    clean, gap, tones = note(6000), t // 100 != 30, np.cos(0.2 * t) + np.cos(0.05 * t)
    others = [tones, tones + rng.normal(0, 0.01, 6000), clean + 9000, clean + t - 3000, 0 * clean]
    assert is_sound(Observations(clean * gap, gap))
    assert not any(is_sound(Observations(each * gap, gap)) for each in others)
    assert not is_sound(Observations(clean, rng.random(6000) < 0.8))


def test_clicks_long_short_and_close_together():
    starts, lengths = np.array([500, 1500, 2040, 3000, 3080, 4500, 5500]), [1, 8, 15, 3, 3, 30, 60]
    clean = note(6144)
    recovery = declick(damaged := clicked(clean, starts, lengths))
    assert np.linalg.norm(recovery.filled - clean) < 0.02 * np.linalg.norm(damaged - clean)
    assert recovery.outliers.sum() < sum(lengths) + 8 * len(lengths)
    assert_array_equal(declick(damaged, keep_outliers=True).filled, damaged)


@pytest.mark.parametrize(
    "sound",
    [
        note(6000),
        np.append(np.zeros(3000), note(3000)),
        8000 * signal.sawtooth(0.0157 * np.arange(6000)) + np.random.default_rng(0).normal(0, 3, 6000),
        np.random.default_rng(0).normal(size=6000),
        np.sin(0.1 * np.arange(6000)),
        np.full(3000, 128.0),
        np.arange(5.0),
    ],
)
def test_sound_without_clicks_is_left_alone(sound):
    assert_array_equal(declick(sound).filled, sound)


def test_a_recording_is_never_held_whole(tmp_path, monkeypatch, capsys):
    clean = np.c_[note(40_000), note(40_000, seed=1)]
    damaged = np.c_[clicked(clean[:, 0], [19_995], [15]), clicked(clean[:, 1], [900, 35_000], [3, 8])]
    wavfile.write(source := tmp_path / "in.wav", 44100, damaged.astype(np.int16))
    assert run(["recover", str(source), "-o", str(tmp_path / "whole.npy")]) == 0
    capsys.readouterr()
    monkeypatch.setattr(instruments, "_PASSAGES", 3)
    monkeypatch.delattr(Recording, "measured")
    assert run(["recover", str(source), "-o", str(tmp_path / "out.wav"), "--json"]) == 0
    repaired = wavfile.read(tmp_path / "out.wav")[1]
    assert_array_equal(repaired, np.rint(np.load(tmp_path / "whole.npy")))
    assert np.abs(repaired - clean).max() < 100
    assert [bool(row["outliers"]) for row in json.loads(capsys.readouterr().out)["signals"]] == [True] * 4
