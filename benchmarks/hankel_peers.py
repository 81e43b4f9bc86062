"""Hankel completion to 1e-3 of the optimum: the default method against the dense ADMM and CVXPY with SCS.

python benchmarks/hankel_peers.py [--plot docs/hankel_peers.png]

A peer is timed at the loosest of its settings that reaches the accuracy, chosen with hindsight. The default method
runs to its own certificate.
"""

import argparse

import cvxpy as cp
import numpy as np
from common import environment, table, timed
from matplotlib.figure import Figure

import proxcg

ACCURACY = 1e-3
LARGEST = {"Default method": 2**16, "ADMM": 2**10, "CVXPY, SCS": 2**8}
TRACED = 2**10


def default(instance, optimum):
    result, seconds = timed(proxcg.complete_hankel, instance.damaged, instance.sigma, tol=ACCURACY)
    return seconds, result.fun


def admm(instance, optimum):
    """Until it is first as feasible and as close to the optimum as asked."""

    def close(state):
        return abs(state.fun / optimum - 1) <= ACCURACY and state.feasibility <= ACCURACY

    result, seconds = timed(
        proxcg.complete_hankel, instance.damaged, instance.sigma, method="admm", tol=0, callback=close
    )
    return seconds, result.fun


def scs(instance, optimum):
    n, seen = len(instance.clean), np.isfinite(instance.damaged)
    index = np.add.outer(np.arange(n // 2), np.arange(n // 2 + 1))
    for eps in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6):
        x = cp.Variable(n, complex=True)
        misfit = np.bincount(index.ravel())[seen] @ cp.abs(x[seen] - instance.damaged[seen])
        ball = cp.normNuc(cp.reshape(x[index.ravel()], index.shape, order="C")) <= instance.sigma
        value, seconds = timed(cp.Problem(cp.Minimize(misfit), [ball]).solve, solver="SCS", eps=eps)
        if abs(value / optimum - 1) <= ACCURACY:
            break
    return seconds, value


def optimum_of(instance):
    result = proxcg.complete_hankel(instance.damaged, instance.sigma, tol=1e-5)
    assert result.success, result.message
    return result.fun


def plot(rows, path):
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    sizes, trace = figure.subplots(1, 2)
    for name in LARGEST:
        sizes.loglog(
            *zip(*((row["n"], row["seconds"]) for row in rows if row["solver"] == name), strict=True), "o-", label=name
        )
    sizes.set(xlabel="n", ylabel="seconds", title="Time to 1e-3")

    instance = proxcg.synthetic.tones(TRACED)
    optimum = optimum_of(instance)
    for label, method, colour in (
        ("Default method", "auto", "C0"),
        ("ADMM", "admm", "C1"),
        ("Algorithm 1", "proxcg", "C3"),
    ):
        history = proxcg.complete_hankel(instance.damaged, instance.sigma, method=method, max_time=20).history
        error = np.maximum(np.abs(history["fun"] / optimum - 1), history["feasibility"])
        trace.loglog(history["time"][1:], np.maximum(error[1:], 1e-5), colour, label=label)
    trace.set(
        xlabel="seconds", ylabel="max(objective error, feasibility)", title=f"Error at n = {TRACED}, down to 1e-5"
    )
    for axes in (sizes, trace):
        axes.legend(frameon=False)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--plot", help="where to write the picture")
    path, rows = parser.parse_args().plot, []
    for n in 2 ** np.array([6, 7, 8, 10, 12, 14, 16]):
        instance = proxcg.synthetic.tones(n, count=min(7, n // 24))
        optimum = optimum_of(instance)
        for (name, largest), solver in zip(LARGEST.items(), (default, admm, scs), strict=True):
            if n <= largest:
                seconds, value = solver(instance, optimum)
                rows.append({"n": n, "solver": name, "seconds": seconds, "error": abs(value / optimum - 1)})
    print(f"{environment('cvxpy', 'scs')}\n\n{table(rows)}")
    if path:
        plot(rows, path)


if __name__ == "__main__":
    main()
