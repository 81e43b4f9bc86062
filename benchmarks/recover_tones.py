"""Accuracy of `recover` on the paper's signals, against least squares that is told the poles and the outliers.

python benchmarks/recover_tones.py [--sizes 10 12] [--instances 10]
"""

import argparse
import itertools
import warnings

import numpy as np
from common import environment, table
from scipy.stats import gmean

import proxcg


def told_everything(case):
    """Amplitude, frequency and damping fitted to the good samples, linearised about the true poles."""
    time = np.arange(len(case.clean))
    waves = np.exp(2j * np.pi * np.outer(time, case.frequencies))
    basis, good = np.hstack([waves, waves * time[:, None] / len(time)]), ~np.isnan(case.damaged) & ~case.outliers
    return basis @ np.linalg.lstsq(basis[good], case.damaged[good])[0]


def errors(case):
    estimates = proxcg.recover(case.damaged).signal, told_everything(case)
    return [np.linalg.norm(estimate - case.clean) / np.linalg.norm(case.clean) for estimate in estimates]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 12], help="powers of two")
    parser.add_argument("--instances", type=int, default=10)
    options = parser.parse_args()
    rows, ratios, seeds = [], [], itertools.count()
    for power, count, outliers in itertools.product(options.sizes, (3, 7, 20), (0, 0.1, 0.2)):
        draws = itertools.islice(seeds, options.instances)
        cases = (proxcg.synthetic.tones(2**power, count=count, outliers=outliers, rng=seed) for seed in draws)
        ours, told = np.transpose([errors(case) for case in cases])
        ratios.extend(ours / told)
        rows.append(
            {
                "n": f"2^{power}",
                "Tones": count,
                "Outliers": f"{outliers:.0%}",
                "Error": gmean(ours),
                "Told everything": gmean(told),
                "Ratio": gmean(ours / told),
                "Worst": max(ours / told),
            }
        )
    rows.append({"n": "all", "Ratio": gmean(ratios), "Worst": max(ratios)})
    print(environment(), f"Geometric means of {options.instances} instances a row.", table(rows), sep="\n\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", proxcg.RecoveryWarning)
    main()
