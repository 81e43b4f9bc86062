"""Algorithm 1's measured errors and rates beside those of its theorem. Draws docs/rates.png.

Usage: python benchmarks/rates.py [--iterations N] [--output FILE]
"""

import argparse
from pathlib import Path

import numpy as np
from common import table
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import proxcg
from proxcg import functions as fn
from proxcg import theory

EXPONENTS = (1.0, 0.3)
DELTAS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
COLOURS = {"objective": "#0072B2", "feasibility": "#D55E00"}


def planted(mu, rows=10, columns=20):
    """A problem built around its optimality conditions, with its optimal value and multiplier.

    Minimise sum(|x - a|^(1 + mu)) / (1 + mu) subject to Ax - y = c, with x and y in unit balls.
    """
    rng = np.random.default_rng(0)
    A = rng.normal(size=(rows, columns))
    A /= np.linalg.norm(A, 2)
    x, multiplier = rng.normal(size=columns), rng.normal(size=rows)
    x /= 2 * np.linalg.norm(x)
    y = multiplier / np.linalg.norm(multiplier)
    gradient = -A.T @ multiplier
    loss = fn.PowerSum(1 + mu, b=x - np.sign(gradient) * abs(gradient) ** (1 / mu))
    return proxcg.Problem(f=fn.Ball(1), f_smooth=loss, g=fn.Ball(1), A=A, B=-1, c=A @ x - y), loss(x), multiplier


def run(mu, delta, iterations):
    """Iteration numbers from 2 on, the errors there, and the theorem's bounds for the run."""
    problem, optimum, multiplier = planted(mu)
    recorded = set(np.geomspace(1, iterations, 400).round())
    rows = []

    def record(state):
        if state.nit in recorded:
            rows.append((state.nit, state.fun - optimum, np.linalg.norm(problem.A @ state.x - state.y - problem.c)))

    options = {"beta0": 1.0, "h0": 1.0, "delta": delta}
    proxcg.solve(problem, method="proxcg", tol=0, max_iter=iterations, callback=record, **options)
    t, error, residual = np.transpose(rows)
    geometry = {"D_f": 2, "D_g": 2, "D_2": 1, "lambda_A": 1, "lambda_B": 1}
    bounds = theory.Bounds(
        multiplier_norm=np.linalg.norm(multiplier),
        first_gap=error[0] + options["beta0"] / 2 * residual[0] ** 2,
        mu=mu,
        M_f=problem.f_smooth.constant,
        **geometry,
        **options,
    )
    return t[1:], {"objective": abs(error[1:]), "feasibility": residual[1:]}, bounds


def fitted_rate(t, errors):
    """Minus the least-squares slope, on logarithmic axes, over the last factor of ten in t."""
    last = t >= t[-1] / 10
    return -np.polyfit(np.log(t[last]), np.log(errors[last]), 1)[0]


def draw_errors(axes, mu, t, errors, bounds):
    for name, colour in COLOURS.items():
        axes.loglog(t, errors[name], color=colour)
        axes.loglog(t, getattr(bounds, name)(t), "--", color=colour)
    axes.set(title=rf"Errors: $\mu$ = {mu:g}, $\delta$ = {bounds.delta:g}", xlabel="iteration $t$", ylabel="error")


def draw_rates(axes, mu, rows):
    grid = np.linspace(0.01, 0.99, 99)
    for (name, colour), marker in zip(COLOURS.items(), "ox", strict=True):
        axes.plot(DELTAS, [row[name] for row in rows], marker, color=colour)
        proved = [getattr(theory.rates(mu, delta=delta), name) for delta in grid]
        axes.plot(grid, proved, "--", color=colour, linewidth=3 if name == "objective" else 1.5)
    axes.set(title=rf"Rates: $\mu$ = {mu:g}", xlabel=r"$\delta$", ylabel="$r$ in $t^{-r}$", xlim=(0, 1), ylim=(0, 1))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--iterations", type=int, default=20_000)
    parser.add_argument("--output", type=Path, default=Path(__file__).parents[1] / "docs" / "rates.png")
    arguments = parser.parse_args()

    figure, report = Figure(figsize=(8.5, 6), layout="constrained"), []
    for mu, (left, right) in zip(EXPONENTS, figure.subplots(2, 2), strict=True):
        for delta in DELTAS:
            t, errors, bounds = run(mu, delta, arguments.iterations)
            row = {"mu": mu, "delta": delta}
            for name, proved in theory.rates(mu, delta=delta)._asdict().items():
                row |= {name: fitted_rate(t, errors[name]), f"{name}, proved": proved}
            report.append(row | {"error / bound": max(max(errors[k] / getattr(bounds, k)(t)) for k in errors)})
            if np.isclose(delta, theory.default_delta(mu)):
                draw_errors(left, mu, t, errors, bounds)
        draw_rates(right, mu, report[-len(DELTAS) :])

    legend = [Line2D([], [], color=colour, linewidth=6, label=name) for name, colour in COLOURS.items()]
    legend += [
        Line2D([], [], color="k", marker="o", label="measured"),
        Line2D([], [], color="k", ls="--", label="proved"),
    ]
    figure.legend(handles=legend, loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(arguments.output, dpi=90)
    print(table(report))


if __name__ == "__main__":
    main()
