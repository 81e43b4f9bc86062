"""The paper's baseline: ADMM with a dense multiplier and a full SVD in every iteration."""

import math
from collections.abc import Iterator

import numpy as np

from ..._linalg.matrix import inner
from ..._linalg.spectral import dense_svd
from ..._memory import available_memory
from ..._solvers.options import Settings
from ..._solvers.result import Status
from ..._solvers.state import Iterate
from ..._solvers.stopping.rule import Criterion
from ...functions._nuclear import project_svd
from ..nuclear.problem import NuclearProblem
from ..nuclear.stopping import ProjectionMeasures, ProjectionRule

_PAPER_THRESHOLD = 0.1


def dense_memory(problem: NuclearProblem) -> float:
    """The bytes that a dense iteration needs: the matrices themselves, the SVD's factors and LAPACK's workspace."""
    return 12.0 * math.prod(problem.shape) * problem.data.itemsize


def admm(problem: NuclearProblem, settings: Settings) -> Iterator[Iterate]:
    """Yield (x^t, Y^t, Lambda^t) of the ADMM in section 5 of the paper, at the fixed penalty beta0."""
    hankel, penalty = problem.structure, settings.beta0 or 1.0
    if (needed := dense_memory(problem)) > (available := available_memory()):
        rows, columns = hankel.output_shape
        raise ValueError(
            f'method "admm" would need about {needed / 1e9:,.0f} GB of memory for dense {rows} x {columns} matrices, '
            f'and there are {available / 1e9:.0f} GB; use method "auto", which forms none'
        )
    x, y, multiplier = problem.x0, problem.y0, np.zeros(hankel.output_shape, hankel.dtype)
    spectral_norm = 0.0
    while True:
        yield Iterate(x, y, multiplier, multiplier_norm=spectral_norm)
        target = hankel.nearest_signal(y) - hankel.nearest_signal(multiplier) / penalty
        x = problem.misfit.prox(target, 1 / (penalty * hankel.counts))
        point = hankel(x) + multiplier / penalty
        svd = dense_svd(point)
        y = project_svd(svd, problem.sigma)
        multiplier = penalty * (point - y)
        spectral_norm = penalty * (svd.s[0] - y.s.max(initial=0))  # The three share their singular vectors.


class AdmmRule(ProjectionRule):
    """The paper's stopping rule, which allows a gap of 10%, and then the usual one."""

    def criteria(self, state: ProjectionMeasures) -> Iterator[Criterion]:
        problem, spectral_norm = self._problem, state.multiplier_norm or 0.0
        sums = problem.structure.adjoint(state.multiplier)
        dual = inner(problem.data, sums) - problem.sigma * spectral_norm
        gap = abs(state.fun - dual) / max(1, state.fun)
        violation = np.maximum(np.abs(sums) - problem.weights, 0).sum() / max(1, spectral_norm)
        if state.nit:
            yield Criterion("the paper's measure", self.tol * max(gap, 2 * violation) / _PAPER_THRESHOLD)
        # Beside a full SVD, no test is dear.
        yield from (Criterion(name, value) for name, value, _ in super().criteria(state))

    def advice(self, state: ProjectionMeasures, status: Status) -> str:
        return ""
