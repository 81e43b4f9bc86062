"""The multiplier method for Hankel completion, with no dense matrix. The paper's theorem does not cover it.

It starts from the paper's ADMM, written for the single matrix T = Y + multiplier / penalty:

    Y = the projection of T onto the ball
    x = the x-step from Y - (T - Y)
    T = T + relaxation * (H(x) - Y)

T only ever gains Hankel and low-rank matrices, so it is stored as one of each. The x-step is taken in its
primal-dual form (Chambolle and Pock), as a step on the misfit's subgradient. With `boost` = 1 that is the same step.
"""

from collections.abc import Iterator

import numpy as np

from ..._linalg.matrix import norm
from ..._solvers.options import Settings
from ..._solvers.result import Status
from .problem import HankelProblem
from .state import HankelState
from .steps import Boost, Penalty
from .storage import Dense, Factored


def augmented(problem: HankelProblem, settings: Settings) -> Iterator[HankelState]:
    """Yield the iterates. Their x is the signal nearest to Y, which settles long before the x-step does."""
    hankel, data = problem.hankel, problem.data
    yield HankelState(problem, settings.x0, settings.y0, 0 * settings.y0, settings.y0, settings.tol)
    while not (problem.sigma and problem.misfit_at_zero):  # Zero is the solution, and there is no scale to work at.
        zero = hankel(np.zeros_like(data))
        yield HankelState(problem, zero.signal, zero, zero, zero, settings.tol)

    point: Factored | Dense = Factored(problem, settings)
    y = point.projection
    penalty, boost = Penalty(problem, y, settings.beta0), Boost(problem)
    signal = relaxed = problem.nearest_signal(y)
    slopes = np.zeros_like(data)  # The signal nearest to T is relaxed - slopes / penalty.
    while True:
        # When the penalty grows, T - Y shrinks so that the multiplier stays as it is.
        shrink = 1 / penalty.adapt(y, signal, relaxed - slopes / penalty.value - signal)
        primal_step = shrink * (signal - relaxed)
        trial = slopes + boost.value * penalty.value * (signal + primal_step - data)
        dual_step = boost.clipped(trial) - slopes
        boost.adapt(y.rank, primal_step, dual_step / penalty.value)

        relaxation = 1.3 if data.size > 80 * y.rank else 1.6  # Boosted steps bear less over-relaxation.
        step = norm(hankel(signal + primal_step - dual_step / penalty.value) - y)
        relaxed = signal + (relaxation - 1) * primal_step
        slopes = slopes + relaxation * dual_step
        point = point.moved(shrink, (relaxation - 1 + shrink) * y, relaxed - slopes / penalty.value, step)
        y = point.projection
        signal = problem.nearest_signal(y)

        state = HankelState(problem, signal, y, penalty.value * (point.matrix - y), point.svd, settings.tol)
        state._advice = _advice(problem, y.rank, point.stalled)
        state._failure = Status.STALLED if point.stalled else None
        yield state


def _advice(problem: HankelProblem, rank: int, stalled: bool) -> str:
    if stalled:
        return f"The rank has passed {rank} and is still growing: sigma is probably too large."
    if rank > max(3, min(np.count_nonzero(problem.weights) / 3, 200)):
        return f"The solution has rank {rank} and fits the noise: sigma is probably too large."
    return ""
