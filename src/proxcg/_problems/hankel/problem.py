"""Example 3.2 of the paper, as a problem whose matrices are lazy."""

import math
from typing import Any

import numpy as np
import scipy.fft

from ..._checks import Array
from ..._linalg.hankel import Hankel
from ..._linalg.matrix import Matrix
from ..._linalg.operators import Scaling
from ...functions import L1
from ..nuclear.problem import NuclearProblem


class HankelProblem(NuclearProblem):
    """Minimise sum(weights * |x - data|) subject to H(x) - Y = 0 and ||Y||_* <= sigma."""

    default_beta0 = 0.3  # The paper's.

    def __init__(self, hankel: Hankel, weights: Array, data: Array, sigma: float, x0: Any, y0: Any) -> None:
        super().__init__(hankel, L1(weights, center=data), sigma, data.size, hankel, Scaling(-1.0), x0, y0)
        self.penalty_unit = 1.5 * weights.sum() / hankel.counts[weights > 0].sum()

    def dual_matrix(self, multiplier: Matrix | Array) -> Matrix | Array:
        return multiplier

    def degrees_of_freedom(self, rank: int) -> float:
        return (1 + self.data.ndim) * rank

    def _quick_nuclear_bound(self) -> float:
        # H(data) is a corner of a circulant matrix: a sum of rank-one terms, one for each Fourier coefficient.
        return np.abs(scipy.fft.fftn(self.data, norm="forward")).sum() * math.sqrt(math.prod(self.shape))
