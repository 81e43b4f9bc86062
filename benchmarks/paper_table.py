"""The table of section 5 of the paper, measured again, beside the published figures.

python benchmarks/paper_table.py --sizes 10 12 --instances 10 --max-time 600

Each finished run is appended to --out, and a later call makes only the runs that are missing there.
A run that --max-time cuts short is marked, and its figures are those of the iterate it reached.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from common import environment, table, timed

import proxcg
from proxcg._linalg.hankel import Hankel
from proxcg._linalg.lowrank import zeros
from proxcg._linalg.spectral import power_step

RANK = 7
METHODS = {
    "proxcg": {"method": "proxcg", "tol": 0, "max_iter": 50_000},
    "admm": {"method": "admm", "tol": 0.1},  # At this tolerance the paper's stopping rule decides.
    "auto": {},
}
COLUMNS = ["err", "obj", "iter", "seconds", "rel. sigma_r", "rel. sigma_r+1", "rel_feas"]
# Zhang, Zeng and Pong, arXiv:2409.14957, Table 1: means of ten instances, in MATLAB on an Intel i7-10700.
PUBLISHED = {
    (10, "proxcg"): [0.0332, 2.01e4, 50000, 1279.34, 5.27e-1, 2.26e-4, 6.92e-4],
    (10, "admm"): [0.0337, 2.16e4, 137.2, 70.47, 5.26e-1, 1.41e-5, 2.81e-6],
    (12, "proxcg"): [0.0314, 3.14e5, 50000, 4514.02, 5.86e-1, 1.33e-4, 6.70e-4],
    (12, "admm"): [0.0320, 3.38e5, 172.7, 2059.07, 5.85e-1, 3.50e-6, 6.43e-7],
    (14, "proxcg"): [0.0298, 4.94e6, 50000, 16387.54, 5.81e-1, 8.89e-5, 6.64e-4],
    (14, "admm"): [0.0304, 5.32e6, 248.7, 95554.93, 5.80e-1, 5.36e-7, 9.36e-8],
    (16, "proxcg"): [0.0291, 7.73e7, 50000, 63993.27, 5.72e-1, 6.94e-5, 6.94e-4],
}


def leading_singular_values(x):
    """The RANK + 1 largest of H(x). The last lies far below the others, so it is found after deflating those."""
    matrix, rng = Hankel(x.shape, dtype=x.dtype)(x), np.random.default_rng(0)
    top = rest = zeros(matrix.shape, matrix.dtype)
    for _ in range(6):
        top = power_step(matrix, top.vh, RANK, rng)
    for _ in range(30):
        rest = power_step(matrix - top, rest.vh, 6, rng)
    return np.append(top.s, rest.s[0])


def measure(size, method, seed, max_time):
    instance = proxcg.synthetic.tones(2**size, count=RANK, rng=seed)
    result, seconds = timed(
        proxcg.complete_hankel, instance.damaged, instance.sigma, max_time=max_time, **METHODS[method]
    )
    values = leading_singular_values(result.x)
    error = np.linalg.norm(result.x - instance.clean) / np.linalg.norm(instance.clean)
    figures = [error, result.fun, result.nit, seconds, *(values[-2:] / values[0]), values.sum() / instance.sigma - 1]
    finished = result.success or result.nit == METHODS[method].get("max_iter")
    return {"size": size, "method": method, "seed": seed, "finished": finished, "figures": list(map(float, figures))}


def rows(runs, size, method):
    head = {"n": f"2^{size}", "method": {"proxcg": "Algorithm 1", "admm": "ADMM", "auto": "Default method"}[method]}
    runs = [run for run in runs.values() if (run["size"], run["method"]) == (size, method)]
    for finished, label in ((True, "mean of {}"), (False, "**cut short**, mean of {}")):
        if group := [run["figures"] for run in runs if run["finished"] == finished]:
            yield head | {"source": label.format(len(group))} | dict(zip(COLUMNS, np.mean(group, axis=0), strict=True))
    if not runs:
        yield head | {"source": "not run"}
    if (size, method) in PUBLISHED:
        yield head | {"source": "*paper*"} | dict(zip(COLUMNS, map(float, PUBLISHED[size, method]), strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10], help="exponents: 10 is n = 2^10")
    parser.add_argument("--instances", type=int, default=10, help="0 only prints what has been saved")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--max-time", type=float, help="seconds for each run")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "out" / "paper_table.jsonl")
    options = parser.parse_args()

    options.out.parent.mkdir(parents=True, exist_ok=True)
    options.out.touch()
    saved = map(json.loads, options.out.read_text().splitlines())
    runs = {(run["size"], run["method"], run["seed"]): run for run in saved}
    for key in ((s, m, seed) for s in options.sizes for m in options.methods for seed in range(options.instances)):
        if key in runs and (runs[key]["finished"] or runs[key]["figures"][3] >= (options.max_time or np.inf)):
            continue
        try:
            runs[key] = measure(*key, options.max_time)
        except ValueError as refusal:
            print(f"2^{key[0]}: {refusal}")
            continue
        with options.out.open("a") as file:
            print(json.dumps(runs[key]), file=file)

    sizes = sorted({size for size, _, _ in runs} | set(options.sizes))
    print(f"{environment()}\n\n{table([row for s in sizes for m in METHODS for row in rows(runs, s, m)])}")


if __name__ == "__main__":
    main()
