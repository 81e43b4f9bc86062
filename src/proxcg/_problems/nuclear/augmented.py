"""The multiplier method in a nuclear-norm ball, with no dense matrix.

It starts from the paper's ADMM, written for the single matrix T = Y + multiplier / penalty:

    Y = the projection of T onto the ball
    x = the x-step from Y - (T - Y)
    T = T + relaxation * (S(x) - Y)

T only ever gains structured and low-rank matrices, so it is stored as one of each. The x-step is taken in its
primal-dual form (Chambolle and Pock), as a step on the misfit's subgradient. With `boost` = 1 that is the same step.
"""

from collections.abc import Callable, Iterator
from typing import Protocol, TypeAlias

import numpy as np

from ..._checks import Array
from ..._linalg.lowrank import LowRank, zeros
from ..._linalg.matrix import Matrix
from ..._solvers.options import Settings
from ..._solvers.result import Status
from ..._solvers.state import Iterate
from .problem import NuclearProblem
from .steps import Boost, Penalty


class Point(Protocol):
    """The matrix T = Y + multiplier / penalty of the multiplier method, however it is stored."""

    projection: LowRank

    @property
    def svd(self) -> LowRank:
        """The leading singular triplets of T."""

    @property
    def stalled(self) -> bool:
        """Whether the projection needs a higher rank than can be afforded."""

    @property
    def relaxation(self) -> float:
        """The over-relaxation of the next move."""

    def multiplier(self, penalty: float) -> Matrix | Array:
        """The multiplier of the problem's constraint."""

    def resumed(self, offset: Matrix | Array, svd: LowRank) -> "Point":
        """T = Y + offset, whose leading singular vectors are about those of `svd`."""

    def moved(self, shrink: float, x: Array, centre: Array) -> "Point":
        """T after T - Y has shrunk and a step has gone to x, with `centre` as its nearest signal."""


Storage: TypeAlias = Callable[[NuclearProblem, np.random.Generator], Point]


def augmented(
    problem: NuclearProblem, settings: Settings, *, storage: Storage, after: Iterate | None = None
) -> Iterator[Iterate]:
    """Yield the iterates. Their x is the signal nearest to Y, which settles long before the x-step does.

    A run that comes `after` an iterate of a nearby problem starts from its multiplier.
    """
    structure, data, x, y = problem.structure, problem.data, problem.x0, problem.y0
    while True:
        yield Iterate(x, y, 0 * problem.A(x))
        if problem.sigma and problem.misfit_at_zero:
            break
        x, y = 0 * data, zeros(problem.shape, data.dtype)  # This is the solution, and there is no scale to work at.

    point = storage(problem, settings.rng)
    y = point.projection
    penalty, boost = Penalty(problem, y, settings.beta0), Boost(problem)
    signal = relaxed = structure.nearest_signal(y)
    slopes = np.zeros_like(data)  # The signal nearest to T is relaxed - slopes / penalty.
    if after is not None:
        multiplier = problem.dual_matrix(after.multiplier)
        point = point.resumed((1 / penalty.value) * multiplier, after.multiplier_svd)
        slopes = -structure.nearest_signal(multiplier)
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

        failure = Status.STALLED if point.stalled else None
        yield Iterate(signal, y, point.multiplier(penalty.value), multiplier_svd=point.svd, failure=failure)
