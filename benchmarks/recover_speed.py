"""Time and memory of `recover` on long signals: the paper's seven tones, and a daily cycle in correlated noise.

python benchmarks/recover_speed.py
"""

import warnings

import numpy as np
from common import environment, fft_time, peak_memory, table, timed
from scipy import signal

import proxcg


def tones(size, seed=0):
    """40% observed, and a tenth of those outliers."""
    case = proxcg.synthetic.tones(size, outliers=0.1, rng=seed)
    return case.clean, case.damaged


def daily_cycle(size, seed=0):
    """Of minutes, with first-order autoregressive noise. A tenth is missing."""
    rng = np.random.default_rng(seed)
    clean = (
        10 + 3 * np.sin(2 * np.pi * np.arange(size) / 1440) + signal.lfilter([0.3], [1, -0.9], rng.normal(size=size))
    )
    return clean, np.where(rng.random(size) < 0.1, np.nan, clean)


def linear(damaged):
    seen = np.flatnonzero(~np.isnan(damaged))
    return np.interp(np.arange(len(damaged)), seen, damaged[seen])


def measure(name, make, size, repeats):
    """Medians. The error is that of the missing samples, relative to their variation."""
    rows = []
    for clean, damaged in (make(size, seed) for seed in range(repeats)):
        (recovery, seconds), (lines, their_seconds) = timed(proxcg.recover, damaged), timed(linear, damaged)
        *errors, variation = (
            np.linalg.norm((fill - clean)[recovery.missing]) for fill in (recovery.filled, lines, clean.mean())
        )
        rows.append([seconds, seconds / fft_time(size), errors[0] / variation, their_seconds, errors[1] / variation])
    headings = ("Seconds", "FFT-times", "Error", "Linear interpolation: seconds", "Its error")
    return {
        "Signal": name,
        "Samples": size,
        **dict(zip(headings, np.median(rows, axis=0), strict=True)),
        "Peak MB": peak_memory(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", proxcg.RecoveryWarning)
    proxcg.recover(tones(256)[1])  # Imports are not timed.
    signals = {"Seven tones": tones, "Daily cycle": daily_cycle}
    rows = [measure(*each, *run) for run in ((2**16, 5), (10**6, 1)) for each in signals.items()]
    print(environment(), table(rows), sep="\n\n")
