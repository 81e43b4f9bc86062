"""Large semidefinite and nuclear-norm programs, generated.

Usage: python benchmarks/general_semidefinite.py [--size FACTOR] [--tol TOL] [--limit SECONDS] [--only NAME ...]
"""

import argparse

import numpy as np
from common import environment, peak_memory, table, timed
from general_programs import PROGRAMS

import proxcg

SIZES = {"maxcut": 20_000, "torus": 20_000, "weighted": 5000, "bisection": 5000, "theta": 2000, "three_cut": 5000}
SIZES |= {"synchronisation": 20_000, "phase_retrieval": 4096, "completion": 3000, "robust_completion": 3000}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", type=float, default=1.0, help="multiplies the order of every matrix")
    parser.add_argument("--tol", type=float, default=1e-3)
    parser.add_argument("--limit", type=float, default=60.0, help="seconds for one problem")
    parser.add_argument("--only", nargs="+", choices=PROGRAMS, default=PROGRAMS)
    options = parser.parse_args()
    rows = []
    for name in options.only:
        problem = PROGRAMS[name](np.random.default_rng(0), round(options.size * SIZES[name]))
        result, seconds = timed(proxcg.solve, problem, tol=options.tol, max_time=options.limit)
        rows.append(
            {
                "Program": name.replace("_", " "),
                "Y": "{:,} x {:,}".format(*result.y.shape),
                "Rows": f"{result.multiplier.size:,}",
                "Certified": result.certified,
                "Iterations": result.nit,
                "Rank": result.y.rank,
                "Seconds": seconds,
                "MB so far": round(peak_memory()),
            }
        )
    print(f"Large matrix programs, tol = {options.tol:g}")
    print(environment(), end="\n\n")
    print(table(rows))


if __name__ == "__main__":
    main()
