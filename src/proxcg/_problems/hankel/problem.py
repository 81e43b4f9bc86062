"""Example 3.2 of the paper as a Problem whose matrices are lazy."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.fft

from ..._checks import Array, as_array
from ..._linalg.hankel import Hankel, HankelMatrix
from ..._linalg.lowrank import LowRank, thin_svd, zeros
from ..._linalg.matrix import Matrix, dense, norm
from ..._linalg.spectral import dense_svd, power_step
from ..._solvers.problem import Problem
from ...functions import L1, Ball, NuclearBall, Restricted
from .dual import DualPoint


class HankelProblem(Problem):
    """Minimise sum(weights * |x - data|) subject to H(x) - Y = 0, with Y in the nuclear-norm ball of radius sigma.

    `data` and `weights` are zero where nothing was observed. As in the paper, x is also kept in a ball that no
    solution touches, which gives f the bounded domain that the theorem asks for.
    """

    def __init__(self, hankel: Hankel, data: Array, weights: Array, sigma: float) -> None:
        self.hankel, self.data, self.weights, self.sigma = hankel, data, weights, sigma
        self.misfit, self.ball = L1(weights, center=data), NuclearBall(sigma)
        bounded = Restricted(self.misfit, Ball(sigma + norm(data) + 1, center=data))
        super().__init__(f=bounded, g=self.ball, A=hankel, B=-1)
        self.misfit_at_zero = self.misfit(np.zeros_like(data))
        self._negligible = 1e-9 * self.misfit_at_zero

    def nearest_signal(self, matrix: Matrix | Array) -> Array:
        """The x for which H(x) is nearest to `matrix`: the means of its antidiagonals."""
        return self.hankel.adjoint(matrix) / self.hankel.counts

    @cached_property
    def data_fit(self) -> bool:
        """Whether H(data) is known to lie in the ball, which makes the data a solution.

        Ever dearer bounds on its nuclear norm are tried, each only if the last one came close.
        """
        matrix = self.hankel(self.data)
        size, frobenius = min(matrix.shape), norm(matrix)
        # H(data) is a corner of a circulant matrix: a sum of rank-one terms, one for each Fourier coefficient.
        bound = np.abs(scipy.fft.fftn(self.data, norm="forward")).sum() * math.sqrt(math.prod(matrix.shape))
        if frobenius <= self.sigma < bound <= 10 * self.sigma:
            top, rng = zeros(matrix.shape, matrix.dtype), np.random.default_rng(0)
            for _ in range(2):
                top = power_step(matrix, top.vh, min(size, 16), rng)
            bound = top.s.sum() + math.sqrt(size) * norm(matrix - top)
            if self.sigma < bound <= 1.3 * self.sigma and math.prod(matrix.shape) <= 2**23:
                return self.ball(matrix) == 0
        return bool(bound <= self.sigma)

    def _starting_point(self, x0: Any, y0: Any) -> tuple[Any, Any]:
        """By default the paper's: the data and their Hankel matrix."""
        x = (self.data if self.sigma else np.zeros_like(self.data)) if x0 is None else as_array(x0, "x0")
        y = y0 if y0 is None or isinstance(y0, Matrix) else as_array(y0, "y0")
        for name, start, shape in (("x0", x, self.data.shape), ("y0", y, self.hankel.output_shape)):
            if start is not None and start.shape != shape:
                raise ValueError(f"{name} must have shape {shape}, got {start.shape}")
            if start is not None and not np.can_cast(start.dtype, self.data.dtype):
                raise TypeError(f"{name} is complex, but the signal is real")
        x = x.astype(self.data.dtype)
        if y is None or isinstance(y, HankelMatrix):
            return x, self.hankel(x)
        return x, self.ball._project(thin_svd(y) if isinstance(y, LowRank) else dense_svd(dense(y).astype(x.dtype)))

    def _objective(self, x: Array, y: Matrix) -> float:
        # A LowRank is in the ball by construction. The paper's Y^0 = H(data) is usually not.
        fits = isinstance(y, LowRank) or not x.any() or (np.array_equal(x, self.data) and self.data_fit)
        return self.misfit(x) if fits else math.inf

    def _lower_bound(self, x: Array, y: Matrix, multiplier: Matrix | Array) -> float:
        return DualPoint(self, multiplier).bound(y, slack=1e-6)
