"""How joint recovery grows: 100 channels that mix a daily cycle and five wandering factors, each with its own noise.

python benchmarks/recover_joint.py [SAMPLES ...]

A tenth of the samples is lost at random, and each channel has an outage of 1% of the record.
"""

import sys
import warnings

import numpy as np
from common import environment, peak_memory, table, timed
from scipy import signal

import proxcg

CHANNELS = 100


def record(size):
    rng, time = np.random.default_rng(0), np.arange(size)
    wandering = signal.lfilter([0.3], [1, -0.95], rng.normal(size=(5, size)))
    factors = np.vstack([np.sin(2 * np.pi * time / 24), np.cos(2 * np.pi * time / 24), wandering])
    own = signal.lfilter([0.2], [1, -0.7], rng.normal(size=(CHANNELS, size)))
    clean = rng.normal(size=(CHANNELS, len(factors))) @ factors + own
    outages = (time - rng.integers(size, size=(CHANNELS, 1))) % size < size // 100
    return clean, np.where(outages | (rng.random(clean.shape) < 0.1), np.nan, clean)


def measure(size):
    clean, damaged = record(size)
    gaps = np.isnan(damaged)
    recovery, seconds = timed(proxcg.recover, damaged, axis=1, joint=True)
    alone, (lower, upper) = proxcg.recover(damaged[0]).filled, recovery.interval(0.9)
    return {
        "Samples": size,
        "Seconds": seconds,
        "Peak MB": peak_memory(),
        "Error": np.linalg.norm((recovery.filled - clean)[gaps]) / np.linalg.norm(clean[gaps]),
        "Over that of a channel alone": np.linalg.norm(recovery.filled[0] - clean[0])
        / np.linalg.norm(alone - clean[0]),
        "90% interval holds": np.mean(((lower <= clean) & (clean <= upper))[gaps]),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", proxcg.RecoveryWarning)
    print(environment(), table([measure(int(size)) for size in sys.argv[1:] or (1000, 10_000)]), sep="\n\n")
