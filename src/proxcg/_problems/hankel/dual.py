"""The paper's dual problem: maximise <H(data), L> - sigma * ||L||_2 subject to |H*(L)| <= weights."""

from typing import TYPE_CHECKING

import numpy as np

from ..._checks import Array
from ..._linalg.blocks import gram
from ..._linalg.lowrank import LowRank, from_svd
from ..._linalg.matrix import Matrix, as_matrix, dense, inner
from ..._linalg.spectral import spectral_norm_bound
from ...functions import L1

if TYPE_CHECKING:
    from .problem import HankelProblem

_SMALL = 64  # Up to this many rows or columns, the spectral norm comes from a dense SVD.


class DualPoint:
    """The feasible L nearest to a multiplier. Its objective is a lower bound on the optimum."""

    def __init__(self, problem: "HankelProblem", multiplier: Matrix | Array, sums: Array | None = None) -> None:
        """`sums` is a feasible H*(L) to move to; by default the multiplier's own, clipped."""
        hankel = problem.hankel
        own = hankel.adjoint(multiplier)
        self._problem = problem
        self._sums = own - L1(problem.weights).prox(own, 1.0) if sums is None else sums
        self._matrix = multiplier + hankel((self._sums - own) / hankel.counts)
        self._cores: dict[LowRank, Array] = {}

    def bound(self, guess: Matrix, slack: float) -> float:
        """The objective, or less. `guess` has about the leading singular vectors of L.

        The upper bound on ||L||_2 is refined until more work would lower it by less than the share `slack`.
        """
        problem, matrix = self._problem, self._matrix
        if not problem.sigma:
            return problem.misfit_at_zero
        if not self._objective(0.0):
            return 0.0
        if isinstance(matrix, Matrix) and min(matrix.shape) > _SMALL:
            right = guess.vh if isinstance(guess, LowRank) else np.empty((0, guess.shape[1]), guess.dtype)
            return self._objective(spectral_norm_bound(matrix, right, slack, np.random.default_rng(0)))
        return self._objective(float(np.linalg.norm(dense(matrix), 2)))

    def estimate(self, y: LowRank) -> float:
        """The objective if L has its leading singular vectors in common with y. It is cheap, but errs upward."""
        return self._objective(float(np.linalg.norm(self._core(y), 2)))

    def levelled(self, x: Array, y: LowRank) -> "DualPoint":
        """A better point for a real signal, whose multiplier is as slow to settle as that of a linear program.

        At the optimum the leading singular values of L are equal, and any spread between them is lost from the
        bound. A small linear program levels them by changing H*(L) where that is cheapest: where x fits best.
        """
        from scipy.optimize import linprog  # Slow to import, and rarely needed.

        problem, values = self._problem, self._core(y).diagonal()
        if values.max() <= 0:
            return self
        observed = np.flatnonzero(problem.weights)
        best = np.argsort(np.abs(x - problem.data).flat[observed])[: 20 * y.rank + len(observed) // 100]
        free, unit = observed[best], np.ones(1)
        weights, sums = problem.weights.flat[free], self._sums.copy()
        pairs = (from_svd(u[None], unit, v[None]) for u, v in zip(y.u.T, y.vh, strict=True))
        leverage = np.array([problem.nearest_signal(pair).flat[free] for pair in pairs]) * weights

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
            return self
        sums.flat[free] = np.clip(sums.flat[free] + weights * program.x[:-1], -weights, weights)
        return DualPoint(problem, self._matrix, sums)

    def _core(self, y: LowRank) -> Array:
        """U* L V, for the singular vectors U and V of y."""
        if y not in self._cores:
            self._cores[y] = gram(y.u.T, as_matrix(self._matrix)._columns(y.vh))
        return self._cores[y]

    def _objective(self, spectral_norm: float) -> float:
        gain = inner(self._problem.data, self._sums) * (1 - 1e-12)  # Rounding must not lift the bound.
        return max(gain - self._problem.sigma * spectral_norm, 0.0)
