"""A better dual bound for a real signal, whose multiplier is as slow to settle as that of a linear program."""

import numpy as np

from ..._checks import Array
from ..._linalg.lowrank import LowRank, from_svd
from ..nuclear.dual import DualPoint
from ..nuclear.problem import NuclearProblem


def improved(problem: NuclearProblem, dual: DualPoint, x: Array, y: LowRank) -> DualPoint:
    """A dual point that is at least as good as `dual`."""
    if np.iscomplexobj(x) or x.size <= 50 * y.rank:  # Levelling needs many samples for each singular value.
        return dual
    return max(dual, _levelled(problem, dual, x, y), key=lambda point: point.estimate(y))


def _levelled(problem: NuclearProblem, dual: DualPoint, x: Array, y: LowRank) -> DualPoint:
    """A point near `dual` that is likely to give a better bound.

    At the optimum the leading singular values of L are equal, and any spread between them is lost from the
    bound. A small linear program levels them by changing H*(L) where that is cheapest: where x fits best.
    """
    from scipy.optimize import linprog  # Slow to import, and rarely needed.

    values = dual.core(y).diagonal()
    if values.max() <= 0:
        return dual
    observed = np.flatnonzero(problem.weights)
    best = np.argsort(np.abs(x - problem.data).flat[observed])[: 20 * y.rank + len(observed) // 100]
    free, unit = observed[best], np.ones(1)
    weights, sums = problem.weights.flat[free], dual.sums.copy()
    pairs = (from_svd(u[None], unit, v[None]) for u, v in zip(y.u.T, y.vh, strict=True))
    leverage = np.array([problem.structure.nearest_signal(pair).flat[free] for pair in pairs]) * weights

    # The unknowns are the changes in units of the weights, and the common level in units of the leverage.
    scale = np.abs(leverage).max()
    cost = np.append(-weights * problem.data.flat[free], problem.sigma * scale)
    program = linprog(
        cost / (1e-4 * np.abs(cost).max()),
        A_ub=np.column_stack([leverage / scale, -np.ones(y.rank)]),
        b_ub=(values.max() - values) / scale,
        bounds=[*zip(-1 - sums.flat[free] / weights, 1 - sums.flat[free] / weights, strict=True), (None, None)],
    )
    if not program.success:
        return dual
    sums.flat[free] = np.clip(sums.flat[free] + weights * program.x[:-1], -weights, weights)
    return DualPoint(problem, dual.matrix, sums)
