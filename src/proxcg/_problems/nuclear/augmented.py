"""The multiplier method in a nuclear-norm ball, with no dense matrix. The paper's theorem does not cover it.

It starts from the paper's ADMM, written for the single matrix T = Y + multiplier / penalty:

    Y = the projection of T onto the ball
    x = the x-step from Y - (T - Y)
    T = T + relaxation * (S(x) - Y)

T only ever gains structured and low-rank matrices, so it is stored as one of each. The x-step is taken in its
primal-dual form (Chambolle and Pock), as a step on the misfit's subgradient. With `boost` = 1 that is the same step.
"""

from collections.abc import Iterator

import numpy as np

from ..._linalg.lowrank import zeros
from ..._solvers.options import Settings
from ..._solvers.result import Status
from .problem import NuclearProblem
from .state import NuclearState
from .steps import Boost, Penalty


def augmented(problem: NuclearProblem, settings: Settings) -> Iterator[NuclearState]:
    """Yield the iterates. Their x is the signal nearest to Y, which settles long before the x-step does."""
    structure, data, x, y = problem.structure, problem.data, settings.x0, settings.y0
    while True:
        yield NuclearState(problem, x, y, 0 * problem._A(x), y, settings.tol)
        if problem.sigma and problem.misfit_at_zero:
            break
        x, y = 0 * data, zeros(problem.shape, data.dtype)  # This is the solution, and there is no scale to work at.

    point = problem.first_point(settings)
    y = point.projection
    penalty, boost = Penalty(problem, y, settings.beta0), Boost(problem)
    signal = relaxed = structure.nearest_signal(y)
    slopes = np.zeros_like(data)  # The signal nearest to T is relaxed - slopes / penalty.
    while True:
        # When the penalty grows, T - Y shrinks so that the multiplier stays as it is.
        shrink = 1 / penalty.adapt(y, signal, relaxed - slopes / penalty.value - signal)
        primal_step = shrink * (signal - relaxed)
        trial = slopes + boost.value * penalty.value * (signal + primal_step - data)
        dual_step = boost.clipped(trial) - slopes
        boost.adapt(y.rank, primal_step, dual_step / penalty.value)

        x = signal + primal_step - dual_step / penalty.value
        relaxed = signal + (point.relaxation - 1) * primal_step
        slopes = slopes + point.relaxation * dual_step
        point = point.moved(shrink, x, relaxed - slopes / penalty.value)
        y = point.projection
        signal = structure.nearest_signal(y)

        state = NuclearState(problem, signal, y, point.multiplier(penalty.value), point.svd, settings.tol)
        state._advice = _advice(problem, y.rank, point.stalled)
        state._failure = Status.STALLED if point.stalled else None
        yield state


def _advice(problem: NuclearProblem, rank: int, stalled: bool) -> str:
    if stalled:
        return f"The rank has passed {rank} and is still growing: sigma is probably too large."
    if (rank > 3 and problem.degrees_of_freedom(rank) > 2 / 3 * np.count_nonzero(problem.weights)) or rank > 200:
        return f"The solution has rank {rank} and fits the noise: sigma is probably too large."
    return ""
