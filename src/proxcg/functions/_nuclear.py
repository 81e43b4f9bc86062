"""The nuclear-norm ball, whose linear oracle needs one singular pair where its projection needs them all."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._checks import Array, as_count, as_matrix_shape, as_number
from .._linalg.blocks import random_block
from .._linalg.lowrank import LowRank, leading, pending, thin_svd, zeros
from .._linalg.matrix import Matrix, as_matrix, dense
from .._linalg.spectral import dense_svd, top_triplet, triplet_near
from ._balls import project_spectrum
from ._base import TOLERANCE, CompactSet
from ._protocols import Capabilities, Scales, SpectralSet

_DENSE = 48  # Up to this many rows or columns, a full SVD is as quick as Lanczos.
_BATCH = 16  # Atoms that wait before they are folded into the SVD of the iterate.


class NuclearBall(CompactSet):
    """The matrices whose singular values sum to at most `radius`. Real or complex.

    `lmo` takes a dense, sparse or lazy matrix and returns a `LowRank` of rank one, so a solver's `y` stays
    factored.

    Parameters
    ----------
    radius : float
    shape : (int, int), optional
        Needed only where the problem does not show it, as when B is a matrix that acts on the flattened y.
    max_rank : int
        Algorithm 1 cuts the small singular values of its iterate, and keeps at most this many.
        With ``exact=True`` it cuts none.
    """

    def __init__(self, radius: float = 1.0, *, shape: tuple[int, int] | None = None, max_rank: int = 256) -> None:
        self.radius = as_number(radius, "radius")
        self.max_rank = as_count(max_rank, "max_rank", minimum=1)
        self.shape = None if shape is None else as_matrix_shape(shape)

    def __call__(self, x: Array | Matrix) -> float:
        """0 if `x` is in the ball, up to a relative tolerance, and infinity if not."""
        if isinstance(x, LowRank):
            return 0.0 if self._holds(thin_svd(x).s) else math.inf
        return super().__call__(dense(x))

    def _contains(self, x: Array) -> bool:
        return self._holds(np.linalg.svdvals(x))

    def _holds(self, singular_values: Array) -> bool:
        return bool(np.abs(singular_values).sum() <= self.radius * (1 + TOLERANCE))

    def lmo(self, v: Any) -> Any:
        """-radius times the top singular pair of `v`, or the zero matrix if `v` is zero."""
        return WarmOracle(self, np.random.default_rng(0), exact=True).lmo(v)

    def prox(self, x: Any, step: float = 1.0) -> Array:
        """The nearest matrix in the ball, by a full SVD."""
        return project_svd(dense_svd(dense(x)), self.radius).toarray()

    def _capabilities(self) -> Capabilities:
        return replace(
            super()._capabilities(),
            scales=Scales(widths=2 * self.radius),
            spectral=SpectralSet(self.radius, at_most=True, hermitian=False, oracle=partial(WarmOracle, self)),
        )

    def _conjugate(self, v: Any) -> float:
        return self.radius * float(np.linalg.norm(dense(v), 2))


def project_svd(svd: LowRank, radius: float) -> LowRank:
    """The projection onto the ball, given all the singular triplets that are large enough to survive it."""
    values = project_spectrum(svd.s, radius, at_most=True)
    return leading(svd, values[values > 0])


class WarmOracle:
    """The ball during one run: the oracle starts from what the run has seen, and the iterate keeps a low rank."""

    def __init__(self, ball: NuclearBall, rng: np.random.Generator, exact: bool) -> None:
        self._ball, self._rng, self._exact = ball, rng, exact
        self._last: Array | float = 0.0  # The right singular vector of the last atom.
        self._basis: Array | None = None  # The leading right singular vectors of the iterate.
        self._calls = 0

    def lmo(self, v: Any) -> LowRank:
        if np.ndim(v) != 2:
            raise ValueError(f"NuclearBall needs a matrix, got shape {np.shape(v)}; give it shape=(rows, columns)")
        top = self._top_triplet(as_matrix(v))
        if not top.s.any():
            return zeros(top.shape, top.dtype)
        self._last = top.vh[:1]
        return leading(top, np.array([-self._ball.radius]))

    def _top_triplet(self, direction: Matrix) -> LowRank:
        if self._exact and min(direction.shape) <= _DENSE and math.prod(direction.shape) <= 2**20:
            return dense_svd(direction.toarray())
        guess = self._last
        self._calls += 1
        if self._basis is not None:
            # Near a solution, the leading singular vectors of the direction are those of the iterate.
            top, turn = triplet_near(direction, self._basis)
            if turn < 0.3 and self._calls % 64:
                return top
            guess = top.vh if top.rank else guess
        # Any guess may miss the top altogether, so this search starts from noise as well.
        start = guess + 0.1 * random_block(1, direction.shape[1], direction.dtype, self._rng)
        return top_triplet(direction, start, 1e-14 if self._exact else 1e-2)

    def blend(self, y: Any, atom: LowRank, step: float) -> Any:
        """y + step * (atom - y). Cutting singular values only moves it further into the ball."""
        y = (1 - step) * y + step * atom
        if not isinstance(y, LowRank):
            return y
        if self._exact:
            return thin_svd(y)
        if pending(y) < _BATCH:
            return y

        def established(values: Array) -> int:
            # An atom enters with the value step * radius. What is far above that is the solution, not its jitter.
            return int(np.count_nonzero(values > 20 * step * self._ball.radius))

        y = thin_svd(y, lambda values: min(max(16, 2 + 2 * established(values)), self._ball.max_rank))
        basis = y.vh[: max(8, established(y.s) + 1)]
        basis.flags.writeable = False  # This lets a Hankel matrix keep its transform.
        self._basis = basis if y.rank else None
        return y
