"""The paper's baseline: ADMM with a dense multiplier and a full SVD in every iteration."""

import math
from collections.abc import Iterator

import numpy as np

from ..._linalg.matrix import inner
from ..._linalg.spectral import dense_svd
from ..._memory import available_memory
from ..._solvers.options import Settings
from ..nuclear.problem import NuclearProblem
from ..nuclear.state import NuclearState

_PAPER_THRESHOLD = 0.1


def dense_memory(problem: NuclearProblem) -> float:
    """The bytes that a dense iteration needs: the matrices themselves, the SVD's factors and LAPACK's workspace."""
    return 12.0 * math.prod(problem.shape) * problem.data.itemsize


def admm(problem: NuclearProblem, settings: Settings) -> Iterator[NuclearState]:
    """Yield (x^t, Y^t, Lambda^t) of the ADMM in section 5 of the paper, at the fixed penalty beta0."""
    hankel, penalty = problem.structure, settings.beta0 or 1.0
    if (needed := dense_memory(problem)) > (available := available_memory()):
        rows, columns = hankel.output_shape
        raise ValueError(
            f'method "admm" would need about {needed / 1e9:,.0f} GB of memory for dense {rows} x {columns} matrices, '
            f'and there are {available / 1e9:.0f} GB; use method "auto", which forms none'
        )
    x, y, multiplier = settings.x0, settings.y0, np.zeros(hankel.output_shape, hankel.dtype)
    spectral_norm = 0.0
    while True:
        state = _AdmmState(problem, x, y, multiplier, y, settings.tol)
        state.spectral_norm = spectral_norm
        yield state
        target = hankel.nearest_signal(y) - hankel.nearest_signal(multiplier) / penalty
        x = problem.misfit.prox(target, 1 / (penalty * hankel.counts))
        point = hankel(x) + multiplier / penalty
        svd = dense_svd(point)
        y = problem.ball._project(svd)
        multiplier = penalty * (point - y)
        spectral_norm = penalty * (svd.s[0] - y.s.max(initial=0))  # The three share their singular vectors.


class _AdmmState(NuclearState):
    spectral_norm: float

    def _bound_is_due(self) -> bool:
        return True

    def _is_solution(self, tol: float) -> bool:
        """The paper's stopping rule, which allows a gap of 10%, and then the usual test at `tol`."""
        problem = self._problem
        sums = problem.structure.adjoint(self.multiplier)
        dual = inner(problem.data, sums) - problem.sigma * self.spectral_norm
        gap = abs(self.fun - dual) / max(1, self.fun)
        violation = np.maximum(np.abs(sums) - problem.weights, 0).sum() / max(1, self.spectral_norm)
        return (not self.nit or max(gap, 2 * violation) < _PAPER_THRESHOLD) and super()._is_solution(tol)
