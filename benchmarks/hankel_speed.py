"""The speed and memory of Hankel completion against its targets, in FFT-times.

python benchmarks/hankel_speed.py [default] [algorithm1] [scaling] [lengths] [real] [startup]

Each measurement runs in a process of its own, so that the peak memory is its own.
"""

import argparse
import math
import multiprocessing
import subprocess
import sys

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
    """The default method on the paper's instances, tol=1e-3. Target: 12,000 FFT-times (aim 4,000) and 500 MB."""
    return [{"seed": seed} | solve(2**16, {"rng": seed}, tol=1e-3) for seed in range(5)]


def algorithm1():
    """Algorithm 1 with the paper's settings. Target: 200 FFT-times an iteration."""
    row = solve(2**10, method="proxcg", tol=0, max_iter=50_000)
    return [row | {"FFT-times an iteration": row["FFT-times"] / row["iterations"]}]


def scaling():
    """Ten times the samples, tol=1e-2. Target: 1.5 times the FFT-times, and 2 GB."""
    return with_ratio([solve(n, tol=1e-2) for n in (10**5, 10**6)], "FFT-times")


def lengths():
    """Primes, and lengths just above a power of two, tol=1e-3. Target: 1.5 times the time at the power of two."""
    return with_ratio([solve(n, tol=1e-3) for n in (2**16, 65_521, 65_537, 65_538, 65_611)], "seconds")


def real():
    """Complex and real signals of rank 8, tol=1e-3. Target: real is clearly cheaper."""
    kinds = {"complex": {"count": 8}, "real": {"count": 4, "real": True}}
    return with_ratio([{"signal": name} | solve(2**16, kind, tol=1e-3) for name, kind in kinds.items()], "seconds")


def startup():
    """Best of five starts. Target: a second."""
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
    parts = {part.__name__: part for part in (default, algorithm1, scaling, lengths, real, startup)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    print(environment())
    for name in parser.parse_args().parts or parts:
        print(f"\n{parts[name].__doc__}\n\n{table(parts[name]())}", flush=True)
