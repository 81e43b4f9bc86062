"""The dual problem: maximise <S(data), L> - sigma * ||L||_2 while S*(L) is a subgradient of the misfit at zero.

For Hankel completion that reads |H*(L)| <= weights, as in section 5 of the paper.
"""

import math

import numpy as np

from ..._checks import Array
from ..._linalg.blocks import gram
from ..._linalg.lowrank import LowRank
from ..._linalg.matrix import Matrix, as_matrix, combine_columns, dense, inner
from ..._linalg.spectral import spectral_norm_bound
from .problem import NuclearProblem

_SMALL = 64  # Up to this many rows or columns, the spectral norm comes from a dense SVD.


class DualPoint:
    """A feasible `matrix` L with its `sums` S*(L). Its objective is a lower bound on the optimum."""

    def __init__(
        self, problem: NuclearProblem, matrix: Matrix | Array, sums: Array, cores: dict[LowRank, Array] | None = None
    ) -> None:
        self._problem, self.matrix, self.sums, self._cores = problem, matrix, sums, cores or {}

    @classmethod
    def nearest(cls, problem: NuclearProblem, multiplier: Matrix | Array) -> "DualPoint":
        """The feasible point nearest to a multiplier."""
        structure = problem.structure
        own = structure.adjoint(multiplier)
        sums = own * problem.clipping(own)
        return cls(problem, multiplier + structure((sums - own) / structure.counts), sums)

    def bound(self, guess: Matrix, slack: float, wanted: float = 0.0) -> float:
        """The objective, or less. `guess` has about the leading singular vectors of L.

        The upper bound on ||L||_2 is refined until more work would lower it by less than the share `slack`.
        Work also ends, with a bound of 0, once the objective is known to be below `wanted`.
        """
        problem, matrix = self._problem, self.matrix
        if not problem.sigma:
            return problem.misfit_at_zero
        if not self._objective(0.0):
            return 0.0
        if isinstance(matrix, Matrix) and min(matrix.shape) > _SMALL:
            right = guess.vh if isinstance(guess, LowRank) else np.empty((0, guess.shape[1]), guess.dtype)
            useless = (self._objective(0.0) - wanted) / problem.sigma if wanted > 0 else math.inf
            return self._objective(spectral_norm_bound(matrix, right, slack, np.random.default_rng(0), useless=useless))
        return self._objective(float(np.linalg.norm(dense(matrix), 2)))

    def estimate(self, y: LowRank) -> float:
        """The objective if L has its leading singular vectors in common with y. It is cheap, but errs upward."""
        return self._objective(float(np.linalg.norm(self.core(y), 2)))

    def core(self, y: LowRank) -> Array:
        """U* L V, for the singular vectors U and V of y."""
        if y not in self._cores:
            self._cores[y] = gram(y.u.T, combine_columns(as_matrix(self.matrix), y.vh))
        return self._cores[y]

    def _objective(self, spectral_norm: float) -> float:
        gain = inner(self._problem.data, self.sums) * (1 - 1e-12)  # Rounding must not lift the bound.
        return max(gain - self._problem.sigma * spectral_norm, 0.0)
