"""Time and memory of `recover` on long signals: 7 tones, 40% observed, 10% outliers.

python benchmarks/recover_speed.py
"""

import numpy as np
from common import environment, fft_time, peak_memory, table, timed

import proxcg


def run(size, seed):
    """The seconds that one recovery takes, and its error."""
    case = proxcg.synthetic.tones(size, outliers=0.1, rng=seed)
    result, seconds = timed(proxcg.recover, case.damaged)
    return seconds, np.linalg.norm(result.signal - case.clean) / np.linalg.norm(case.clean)


def main():
    run(256, 0)  # Imports are not timed.
    unit = fft_time(2**16)
    seconds, errors = np.transpose([run(2**16, seed) for seed in range(5)])
    long_seconds, long_error = run(10**6, 0)
    rows = [
        ("n = 2^16, median of 5, FFT-times", np.median(seconds) / unit, "2,800"),
        ("n = 2^16, slowest of 5, FFT-times", seconds.max() / unit, "2,800"),
        ("n = 2^16, median, seconds", np.median(seconds), None),
        ("n = 2^16, median error", np.median(errors), None),
        ("n = 10^6, seconds", long_seconds, "60"),
        ("n = 10^6, peak MB, with the test signal's making", peak_memory(), "2,000"),
        ("n = 10^6, error", long_error, None),
    ]
    rows = [{"Figure": name, "Measured": value, "Target": target} for name, value, target in rows]
    print(environment(), table(rows), sep="\n\n")


if __name__ == "__main__":
    main()
