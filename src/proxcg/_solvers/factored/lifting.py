"""Each matrix set as the image of one sphere, so that a point of it is a factor with no constraint."""

import math
from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ..._linalg.blocks import random_block
from ..._linalg.lowrank import LowRank, thin_svd
from ..._linalg.matrix import inner, norm
from ..._linalg.measurements import Measurement, Times
from ...functions._base import hermitian_part
from ...functions._protocols import SpectralSet

_SPARE = 8  # Columns beyond those that a solution can need. They open ways around local minima.


class Reading(NamedTuple):
    """The measurements of a point, and the map from their slopes v to S(v) W."""

    values: Array
    pull: Times


class Lifting:
    """Writes y through a factor W, with Z = W W* / ||W||^2 positive semidefinite and of trace one.

    In a spectrahedron y = trace * Z. In a nuclear-norm ball y is 2 * radius times the upper right block of Z. Where
    the total may be less, W has one more row, which takes up the slack. Either way <v, measurements of y> is
    <S(v), Z> for a Hermitian S(v), whose lowest eigenvector is the linear oracle.

    Attributes
    ----------
    size : int
        The rows of W without the slack, and the order of S.
    most_rank : int
        With m real measurements some solution has r (r + 1) / 2 <= m + 1 (Barvinok, Pataki). This is a little more.
    """

    def __init__(self, region: SpectralSet, readings: Measurement, *, real: bool) -> None:
        self.region, self._readings, self.dtype = region, readings, np.dtype(float if real else complex)
        self._rows, columns = readings.matrix_shape
        self.size = self._rows + (0 if region.hermitian else columns)
        count = readings.output_shape[0] * (1 if real and readings.dtype.kind == "f" else 2)
        self.most_rank = min(math.isqrt(2 * (count + 1)) + _SPARE, self.size)

    def random(self, rank: int, rng: np.random.Generator) -> Array:
        """Gaussian columns, without a row for the slack."""
        return random_block(self.size, rank, self.dtype, rng)

    def with_slack(self, factor: Array, slack: float) -> Array:
        """The factor with a last row of squared norm `slack`, if the set has room for that."""
        row = np.full(factor.shape[1], math.sqrt(max(slack, 0.0) / factor.shape[1]))
        return np.vstack([factor, row]) if self.region.at_most else np.ascontiguousarray(factor)

    def read(self, factor: Array) -> Reading:
        body, scale = factor[: self.size], self.region.total / inner(factor, factor)
        if self.region.hermitian:
            values, pull = self._readings.at(body)
        else:
            values = 2 * self._readings.read(body[: self._rows], body[self._rows :])

        def pulled(slopes: Array) -> Array:
            total, hermitian = self.region.total, self.region.hermitian
            product = self._in_space(pull(total * slopes)) if hermitian else self.S(slopes)(body)
            return np.vstack([product, np.zeros(factor.shape[1])]) if self.region.at_most else product

        return Reading(scale * values, pulled)

    def S(self, slopes: Array) -> Times:
        """The product of S(slopes) with columns."""
        slopes, m = self.region.total * slopes, self._rows
        if self.region.hermitian:
            times = self._readings.hermitian_times(slopes)
            return lambda block: self._in_space(times(block))
        G = self._readings.products(slopes)
        return lambda block: self._in_space(np.vstack([G.times(block[m:]), G.adjoint_times(block[:m])]))

    def _in_space(self, product: Array) -> Array:
        return np.ascontiguousarray(product.real if self.dtype.kind == "f" else product, self.dtype)

    def matrix(self, factor: Array) -> LowRank:
        """y, with the factors as they come."""
        body, scale = factor[: self.size], self.region.total / inner(factor, factor)
        if self.region.hermitian:
            return LowRank(body, np.full(body.shape[1], scale), body.conj().T)
        return LowRank(body[: self._rows], np.full(body.shape[1], 2 * scale), body[self._rows :].conj().T)

    def start(self, y: LowRank | None, rank: int, rng: np.random.Generator) -> Array:
        """A factor of y, or of a point of the set near it. Without a y, or for zero, a random one of this rank."""
        if y is not None and (body := self._root(thin_svd(y))).any():
            return self.with_slack(body.astype(self.dtype), self.region.total - inner(body, body))
        body = self.random(min(rank, self.most_rank, *self._readings.matrix_shape), rng)
        return self.with_slack(body, inner(body, body))

    def balanced(self, factor: Array, waste: float) -> Array:
        """The factor with its two halves no longer than a y in a nuclear-norm ball needs. Descent is slow to see that.

        It stays as it is unless that frees the share `waste` of the radius, or half of what the halves take.
        """
        if self.region.hermitian or not (body := self._root(thin_svd(self.matrix(factor)))).any():
            return factor
        square = inner(factor, factor)
        needed, taken = inner(body, body) / self.region.total, norm(factor[:-1]) ** 2 / square
        if taken - needed < min(waste, taken / 2):
            return factor
        return self.with_slack(body * math.sqrt(square / self.region.total), (1 - needed) * square)

    def _root(self, svd: LowRank) -> Array:
        if not self.region.hermitian:
            return np.vstack([svd.u, svd.vh.conj().T]) * np.sqrt(svd.s / 2)
        values, vectors = np.linalg.eigh(hermitian_part(svd.s[:, None] * (svd.vh @ svd.u)))
        return svd.u @ (vectors[:, values > 0] * np.sqrt(values[values > 0]))
