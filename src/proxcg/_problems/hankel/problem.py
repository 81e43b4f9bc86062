"""Example 3.2 of the paper, as a Problem whose matrices are lazy."""

import math
from typing import Any, ClassVar

import numpy as np
import scipy.fft

from ..._checks import Array
from ..._linalg.hankel import Hankel
from ..._linalg.lowrank import LowRank
from ..._linalg.matrix import Matrix
from ..._solvers.options import Settings
from ...functions import L1
from ..nuclear.augmented import augmented
from ..nuclear.dual import DualPoint
from ..nuclear.problem import NuclearProblem, Point
from .admm import admm
from .levelling import levelled
from .storage import Factored


class HankelProblem(NuclearProblem):
    """Minimise sum(weights * |x - data|) subject to H(x) - Y = 0 and ||Y||_* <= sigma."""

    _methods: ClassVar[dict[str, Any]] = {"augmented": augmented, "admm": admm}

    def __init__(self, hankel: Hankel, data: Array, weights: Array, sigma: float) -> None:
        super().__init__(hankel, L1(weights, center=data), sigma, A=hankel, B=-1)
        self.unknowns = data.size
        self.penalty_unit = 1.5 * weights.sum() / hankel.counts[weights > 0].sum()

    def first_point(self, settings: Settings) -> Point:
        return Factored(self, settings)

    def dual_point(self, multiplier: Matrix | Array) -> DualPoint:
        return DualPoint(self, multiplier)

    def improved(self, dual: DualPoint, x: Array, y: LowRank) -> DualPoint:
        if np.iscomplexobj(x) or x.size <= 50 * y.rank:  # Levelling needs many samples for each singular value.
            return dual
        return max(dual, levelled(self, dual, x, y), key=lambda point: point.estimate(y))

    def degrees_of_freedom(self, rank: int) -> float:
        return (1 + self.data.ndim) * rank

    def _quick_nuclear_bound(self) -> float:
        # H(data) is a corner of a circulant matrix: a sum of rank-one terms, one for each Fourier coefficient.
        return np.abs(scipy.fft.fftn(self.data, norm="forward")).sum() * math.sqrt(math.prod(self.shape))
