"""Anderson acceleration of a fixed-point iteration on a tuple of arrays."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from scipy.linalg import lapack

from ..._checks import Array
from ..._linalg.matrix import norm
from ...functions._base import Step

Arrays: TypeAlias = Sequence[Array]

_ENTRIES = 2**19  # A history that outgrows the cache costs more time than it saves iterations.
_RIDGE = 1e-10  # Where the iterate drifts and the residual hardly changes, this keeps the jump finite.


class Anderson:
    """Steps from the combination of recent outputs whose residuals cancel best. On a linear map this is GMRES.

    A combination that does not lower the residual is discarded, with the history, for a plain step.

    Parameters
    ----------
    start : sequence of arrays
    metric : sequence of floats or arrays
        The weights of the squared entries of the leading arrays. Any further arrays are linear images of those,
        and are only carried along.

    Attributes
    ----------
    residual : float
        How far the last step moved its input, in that metric.
    """

    def __init__(self, start: Arrays, metric: Sequence[Step]) -> None:
        self._point, self._packed = start, _pack(start)
        memory = int(np.clip(_ENTRIES // self._packed.size, 4, 50))
        self.restart(metric)
        # Differences from one step to the next, in a ring.
        self._outputs, self._residuals = np.empty((memory, self._packed.size)), np.empty((memory, self._scale.size))
        self._gram = np.empty((memory, memory))
        self.residual = math.inf

    def restart(self, metric: Sequence[Step]) -> None:
        """Forget the history, because the map has changed."""
        roots = zip(map(np.sqrt, metric), self._point, strict=False)
        self._scale = np.concatenate([np.broadcast_to(root, a.shape).repeat(a.itemsize // 8) for root, a in roots])
        self._count, self._last = 0, np.empty(0)

    def step(self, advance: Callable[[Arrays], Arrays], allowed: Callable[[Arrays], bool]) -> Arrays:
        """The next output of the map `advance`, whose input must be `allowed`."""
        proposal = self._propose()
        if proposal is not None and allowed(arrays := _unpack(proposal, self._point)):
            outcome = self._measure(advance(arrays), proposal)
            if norm(outcome[2]) <= self.residual:
                return self._accept(*outcome)
            self._count = 0
        return self._accept(*self._measure(advance(self._point), self._packed))

    def _measure(self, output: Arrays, source: Array) -> tuple[Arrays, Array, Array]:
        packed, size = _pack(output), self._scale.size
        return output, packed, self._scale * (packed[:size] - source[:size])

    def _accept(self, output: Arrays, packed: Array, residual: Array) -> Arrays:
        if self._last.size:
            slot = self._count % len(self._gram)
            self._count += 1
            np.subtract(packed, self._packed, out=self._outputs[slot])
            np.subtract(residual, self._last, out=self._residuals[slot])
            products = self._residuals[: self._count] @ self._residuals[slot]
            products[slot] += _RIDGE * (products[slot] + norm(self._scale * self._outputs[slot, : residual.size]) ** 2)
            self._gram[slot, : self._count] = self._gram[: self._count, slot] = products
        self._point, self._packed, self._last, self.residual = output, packed, residual, norm(residual)
        return output

    def _propose(self) -> Array | None:
        if not (count := self._count):
            return None
        _, shares, failed = lapack.dposv(self._gram[:count, :count], self._residuals[:count] @ self._last)
        return None if failed or not np.isfinite(shares).all() else self._packed - shares @ self._outputs[:count]


def _pack(arrays: Arrays) -> Array:
    return np.concatenate([array.ravel().view(float) for array in arrays])


def _unpack(vector: Array, like: Arrays) -> Arrays:
    arrays, stop = [], 0
    for array in like:
        start, stop = stop, stop + array.nbytes // 8
        arrays.append(vector[start:stop].view(array.dtype).reshape(array.shape))
    return arrays
