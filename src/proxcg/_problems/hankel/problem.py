"""Example 3.2 of the paper as a Problem whose matrices are lazy, with its dual."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.fft

from ..._checks import Array, as_array
from ..._linalg.blocks import gram
from ..._linalg.hankel import Hankel, HankelMatrix
from ..._linalg.lowrank import LowRank, thin_svd, zeros
from ..._linalg.matrix import Matrix, as_matrix, dense, inner, norm
from ..._linalg.spectral import dense_svd, power_step, spectral_norm_bound
from ..._solvers.problem import Problem
from ..._solvers.state import State
from ...functions import L1, Ball, NuclearBall, Restricted

_SMALL = 64  # Up to this many rows or columns, singular values come from a dense SVD.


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
        self._excess = L1(weights)  # Its prox is what is left after clipping to the weights.

    def x_step(self, target: Array, penalty: float) -> Array:
        """The minimiser of the misfit plus penalty / 2 * ||H(x) - H(target)||^2."""
        return self.misfit.prox(target, 1 / (penalty * self.hankel.counts))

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
        return self.dual_bound(multiplier, y, slack=1e-6)

    def dual_feasible(self, multiplier: Matrix | Array) -> tuple[Matrix | Array, float]:
        """The nearest multiplier L with |H*(L)| <= weights, and <H(data), L> for it."""
        sums = self.hankel.adjoint(multiplier)
        excess = self._excess.prox(sums, 1.0)
        return multiplier - self.hankel(excess / self.hankel.counts), inner(self.data, sums - excess)

    def dual_bound(self, multiplier: Matrix | Array, guess: Matrix, slack: float) -> float:
        """The paper's dual objective <H(data), L> - sigma * ||L||_2 at the nearest feasible multiplier L.

        `guess` has about the leading singular vectors of L. ||L||_2 may be overstated by the share `slack`.
        """
        if not self.sigma:
            return self.misfit_at_zero
        multiplier, gain = self.dual_feasible(multiplier)
        if gain <= 0:
            return 0.0
        if isinstance(multiplier, Matrix) and min(multiplier.shape) > _SMALL:
            right = guess.vh if isinstance(guess, LowRank) else np.empty((0, guess.shape[1]), guess.dtype)
            spectral_norm = spectral_norm_bound(multiplier, right, slack, np.random.default_rng(0))
        else:
            spectral_norm = float(np.linalg.norm(dense(multiplier), 2))
        return max(gain * (1 - 1e-12) - self.sigma * spectral_norm, 0.0)


class HankelState(State):
    """An iterate of a method that projects. To be a solution, H(x) itself must be close to the ball."""

    _problem: HankelProblem

    def __init__(
        self, problem: HankelProblem, x: Array, y: Matrix, multiplier: Matrix | Array, guess: Matrix, tol: float
    ) -> None:
        super().__init__(problem, x, y, multiplier)
        self._guess, self._tol = guess, tol

    @cached_property
    def lower_bound(self) -> float:
        # The dual objective is a difference of terms about as large as the misfit of zero.
        slack = 0.05 * self._tol * self.fun / (self._problem.misfit_at_zero or 1)
        return self._problem.dual_bound(self.multiplier, self._guess, min(max(slack, 1e-13), 1e-4))

    def _relative(self, difference: float) -> float:
        floor = 1e-3 * self._problem.misfit_at_zero
        # An optimum of zero has no relative error, so a misfit that is zero to the tolerance is held to a floor.
        return abs(difference) / floor if self.fun < self._tol * floor else super()._relative(difference)

    def _is_solution(self, tol: float) -> bool:
        overshoot = math.sqrt(min(self.y.shape)) * norm(self._residual)  # At least ||H(x)||_* - sigma.
        return (
            overshoot <= 2 * tol * self._problem.sigma
            and self._price <= tol
            and self._least_gap() <= tol
            and super()._is_solution(tol)
        )

    def _least_gap(self) -> float:
        """The gap if the singular vectors of y were the leading ones of the multiplier: a cheap first test."""
        if not (isinstance(self.y, LowRank) and self.y.rank):
            return 0.0
        multiplier, gain = self._problem.dual_feasible(self.multiplier)
        core = gram(self.y.u.T, as_matrix(multiplier)._columns(self.y.vh))
        ceiling = max(gain - self._problem.sigma * float(np.linalg.norm(core, 2)), 0.0)
        return self._relative(max(self.fun - ceiling, 0.0))
