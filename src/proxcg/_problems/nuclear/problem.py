"""A misfit on the samples of a structured matrix, minimised over a nuclear-norm ball."""

import copy
import math
from abc import abstractmethod
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._checks import Array, as_array
from ..._linalg.lowrank import LowRank, thin_svd, zeros
from ..._linalg.matrix import Matrix, dense, norm
from ..._linalg.operators import Operator
from ..._linalg.spectral import dense_svd, power_step
from ..._linalg.structure import Structure, StructuredMatrix
from ..._solvers.prepared import PreparedProblem
from ..._solvers.terms import OracleTerm, ProxTerm
from ...functions import L1, L2, Ball, NuclearBall, Restricted
from ...functions._nuclear import project_svd

_PAPER_H0 = 1e-6
_MEDIAN_SAMPLES = 2000


class NuclearProblem(PreparedProblem):
    """Minimise misfit(x) subject to ||Y||_* <= sigma, where the constraint ties x to the samples of Y.

    As in the paper, x is also kept in a ball that no solution touches, which gives f the bounded domain that the
    theorem asks for.

    Attributes
    ----------
    data, weights : array
        Zero where nothing was observed.
    median_sample : array
        The flat indices of enough observed samples for a median.
    spread : float
        The standard deviation of the samples, or infinity if they are all the same.
    penalty_unit : float
        The penalty that suits samples and misfits of size one.
    unknowns : int
        How many numbers describe a solution of any rank.
    turning : float
        The share of its freedom that a subgradient of the misfit keeps at its limit.
    """

    A: Operator
    penalty_unit: float

    def __init__(
        self,
        structure: Structure,
        misfit: L1 | L2,
        sigma: float,
        unknowns: int,
        A: Operator,
        B: Operator,
        x0: Any,
        y0: Any,
    ) -> None:
        self.structure, self.misfit, self.sigma, self.unknowns = structure, misfit, sigma, unknowns
        self.shape, self.data = structure.output_shape, misfit.center
        self.weights = np.broadcast_to(misfit.weights if isinstance(misfit, L1) else 1.0, self.data.shape)
        self.median_sample = _median_sample(self.weights)
        self.spread = float(np.std(self.data[self.weights > 0])) or math.inf
        self.turning = 1.0 if isinstance(misfit, L2) else 0.5 if np.iscomplexobj(self.data) else 0.0
        self.misfit_at_zero = misfit(np.zeros_like(self.data))
        self.f = ProxTerm(Restricted(misfit, Ball(sigma + norm(self.data) + 1, center=self.data)))
        self.g, self.A, self.B, self.c = OracleTerm(NuclearBall(sigma)), A, B, np.zeros(())
        self.x0, self.y0 = self._start(x0, y0)

    @property
    def lambda_A(self) -> float:
        return self.A.squared_norm

    def least_h0(self, beta0: float) -> float:
        return _PAPER_H0

    @abstractmethod
    def dual_matrix(self, multiplier: Any) -> Matrix | Array:
        """A multiplier of the constraint, as one of S(x) = Y."""

    @abstractmethod
    def degrees_of_freedom(self, rank: int) -> float:
        """How many numbers describe a solution of this rank."""

    @abstractmethod
    def _quick_nuclear_bound(self) -> float:
        """A cheap upper bound on the nuclear norm of S(data)."""

    def clipping(self, sums: Array) -> Array:
        """The factors, at most one, that make `sums` the nearest subgradient of the misfit at the data."""
        lengths = np.abs(sums) if isinstance(self.misfit, L1) else np.full(1, norm(self.weights * sums))
        return np.minimum(self.weights / np.maximum(lengths, 1e-150), 1)

    def descent_at_zero(self) -> Array:
        """Minus a subgradient of the misfit at x = 0."""
        if isinstance(self.misfit, L1):
            return self.weights * np.sign(self.data)
        return self.data / (norm(self.data) or 1.0)

    def response(self, kept: Array) -> float:
        """The share of the matrix whose subgradient can still answer a move, given its `clipping`."""
        # At its limit the subgradient of a real sample is stuck, while a longer vector can still turn.
        answering = np.where(kept == 1, 1, self.turning * kept)
        return float(np.sum(self.structure.counts * answering)) / math.prod(self.shape)

    def without(self, hidden: Array, sigma: float, y0: LowRank) -> Self:
        """For the multiplier method alone: the problem in another ball, with the samples at these flat indices free."""
        other = copy.copy(self)
        other.data, other.weights = self.data.copy(), self.weights.copy()
        other.data.flat[hidden] = other.weights.flat[hidden] = 0
        other.median_sample = _median_sample(other.weights)
        other.sigma, other.g, other.y0 = sigma, OracleTerm(NuclearBall(sigma)), y0
        return other

    @cached_property
    def data_fit(self) -> bool:
        """Whether S(data) is known to lie in the ball, which makes the data a solution.

        Ever dearer bounds on its nuclear norm are tried, each only if the last one came close.
        """
        matrix, bound = self.structure(self.data), self._quick_nuclear_bound()
        if norm(matrix) <= self.sigma < bound <= 10 * self.sigma:
            top, rng = zeros(self.shape, matrix.dtype), np.random.default_rng(0)
            for _ in range(2):
                top = power_step(matrix, top.vh, min(16, *self.shape), rng)
            bound = top.s.sum() + math.sqrt(min(self.shape)) * norm(matrix - top)
            if self.sigma < bound <= 1.3 * self.sigma and math.prod(self.shape) <= 2**23:
                return self.g(matrix) == 0
        return bool(bound <= self.sigma)

    def _start(self, x0: Any, y0: Any) -> tuple[Any, Any]:
        """By default the paper's: the data and their matrix."""
        x = (self.data if self.sigma else np.zeros_like(self.data)) if x0 is None else as_array(x0, "x0")
        y = y0 if y0 is None or isinstance(y0, Matrix) else as_array(y0, "y0")
        for name, start, shape in (("x0", x, self.data.shape), ("y0", y, self.shape)):
            if start is not None and start.shape != shape:
                raise ValueError(f"{name} must have shape {shape}, got {start.shape}")
            if start is not None and not np.can_cast(start.dtype, self.data.dtype):
                raise TypeError(f"{name} is complex, but the data are real")
        if self.sigma and self.data_fit and np.count_nonzero(self.weights) < self.unknowns:
            self.remark = " The data already fit with zeros in the gaps: sigma is probably too large."
        x = x.astype(self.data.dtype)
        if y is None or isinstance(y, StructuredMatrix):
            return x, self.structure(x)
        y = thin_svd(y) if isinstance(y, LowRank) and y.dtype == x.dtype else dense_svd(dense(y).astype(x.dtype))
        return x, project_svd(y, self.sigma)

    def objective(self, x: Array, y: Matrix) -> float:
        # A LowRank is in the ball by construction. The paper's Y^0 = S(data) is usually not.
        fits = isinstance(y, LowRank) or not x.any() or (np.array_equal(x, self.data) and self.data_fit)
        return self.misfit(x) if fits else math.inf


def _median_sample(weights: Array) -> Array:
    observed = np.flatnonzero(weights)
    return observed[:: math.ceil(len(observed) / _MEDIAN_SAMPLES)]
