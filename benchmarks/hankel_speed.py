"""The speed and memory of Hankel completion, in FFT-times.

python benchmarks/hankel_speed.py [default] [algorithm1] [iterations] [sigma] [scaling] [lengths] [real] [startup]

Each measurement runs in a process of its own, so that the peak memory is its own.
"""

import argparse
import math
import multiprocessing
import statistics
import subprocess
import sys

import numpy as np
from common import environment, fft_time, peak_memory, table, timed

import proxcg


def measure(n, instance_options, options):
    instance = proxcg.synthetic.tones(n, **instance_options)
    proxcg.complete_hankel([1.0, 2.0], 1.0)  # Imports are not part of a solve.
    result, seconds = timed(proxcg.complete_hankel, instance.damaged, instance.sigma, **options)
    memory = peak_memory()
    # A length with a large prime factor has a slow FFT, which would flatter the ratio.
    power_of_two = 2 ** round(math.log2(n))
    unit = fft_time(power_of_two if abs(n / power_of_two - 1) < 0.01 else n)
    return {
        "n": n,
        "success": result.success,
        "iterations": result.nit,
        "seconds": seconds,
        "FFT-times": seconds / unit,
        "MB": round(memory),
    }


def solve(n, instance_options=None, **options):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(measure, (n, instance_options or {}, options))


def default():
    """The default method on the paper's instances, tol=1e-3."""
    rows = [{"seed": seed} | solve(2**16, {"rng": seed}, tol=1e-3) for seed in range(5)]
    return [*rows, {"seed": "mean", "FFT-times": statistics.mean(row["FFT-times"] for row in rows)}]


def algorithm1():
    """Algorithm 1 with the paper's settings."""
    row = solve(2**10, method="proxcg", tol=0, max_iter=50_000)
    return [row | {"FFT-times an iteration": row["FFT-times"] / row["iterations"]}]


def iterations():
    """Signals of rank 8, n = 1024, means of twenty."""

    def mean(tol, **kind):
        instances = (proxcg.synthetic.tones(1024, rng=seed, **kind) for seed in range(20))
        return np.mean([proxcg.complete_hankel(each.damaged, each.sigma, tol=tol).nit for each in instances])

    rows = [{"tol": tol, "complex": mean(tol, count=8), "real": mean(tol, count=4, real=True)} for tol in (1e-3, 1e-4)]
    return [row | {"ratio": row["real"] / row["complex"]} for row in rows]


def sigma():
    """Sigma from the data, with 10% outliers."""
    rows = []
    for seed, n in enumerate([2**10, 2**12, 2**14] * 2):
        instance = proxcg.synthetic.tones(n, outliers=0.1, rng=seed)
        _, once = timed(proxcg.complete_hankel, instance.damaged, instance.sigma)
        result, seconds = timed(proxcg.complete_hankel, instance.damaged)
        error = np.linalg.norm(result.x - instance.clean) / np.linalg.norm(instance.clean)
        choice = {"n": n, "success": result.success, "rank": result.y.rank, "error": error}
        rows.append(choice | {"seconds": seconds, "ratio": seconds / once})
    return rows


def scaling():
    """Ten times the samples, tol=1e-2."""
    return with_ratio([solve(n, tol=1e-2) for n in (10**5, 10**6)], "FFT-times")


def lengths():
    """Primes, and lengths just above a power of two, tol=1e-3."""
    return with_ratio([solve(n, tol=1e-3) for n in (2**16, 65_521, 65_537, 65_538, 65_611)], "seconds")


def real():
    """Complex and real signals of rank 8, tol=1e-3."""
    kinds = {"complex": {"count": 8}, "real": {"count": 4, "real": True}}
    return with_ratio([{"signal": name} | solve(2**16, kind, tol=1e-3) for name, kind in kinds.items()], "seconds")


def startup():
    """Best of five starts."""
    commands = {
        "import proxcg": ["-c", "import proxcg"],
        "from proxcg import *": ["-c", "from proxcg import *"],
        "proxcg --help": ["-m", "proxcg", "--help"],
    }

    def start(arguments):
        return timed(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)[1]

    return [{"command": name, "seconds": min(start(words) for _ in range(5))} for name, words in commands.items()]


def with_ratio(rows, key):
    return [row | {"ratio": row[key] / rows[0][key]} for row in rows]


if __name__ == "__main__":
    parts = {part.__name__: part for part in (default, algorithm1, iterations, sigma, scaling, lengths, real, startup)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    print(environment())
    for name in parser.parse_args().parts or parts:
        print(f"\n{parts[name].__doc__}\n\n{table(parts[name]())}", flush=True)
