"""Anderson acceleration of a fixed-point iteration on a tuple of arrays."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from scipy.linalg import lapack

from ..._checks import Array
from ..._linalg.matrix import norm

Arrays: TypeAlias = Sequence[Array]

_ENTRIES = 2**19  # A history that outgrows the cache costs more time than it saves iterations.
_RIDGE = 1e-10  # Where the iterate drifts and the residual hardly changes, this keeps the jump finite.


class Anderson:
    """Steps from the combination of recent outputs whose residuals cancel best. On a linear map this is GMRES.

    A combination that does not lower the residual is discarded, with the history, for a plain step.

    Parameters
    ----------
    start : sequence of arrays
    metric : sequence of floats
        The weights of the squared entries of the leading arrays. Any further arrays are functions of those,
        linear or nearly so, and are only carried along.

    Attributes
    ----------
    residual : float
        How far the last step moved its input, in that metric.
    """

    def __init__(self, start: Arrays, metric: Sequence[float]) -> None:
        self._layout = _Layout(start)
        self._point, self._packed = start, self._layout.pack(start)
        memory = int(np.clip(_ENTRIES // self._packed.size, 4, 50))
        self.restart(metric)
        # Differences from one step to the next, in a ring.
        self._outputs, self._residuals = np.empty((memory, self._packed.size)), np.empty((memory, self._scale.size))
        self._gram = np.empty((memory, memory))
        self.residual = math.inf

    def restart(self, metric: Sequence[float]) -> None:
        """Forget the history, because the map has changed."""
        self._scale = np.repeat(np.sqrt(metric), self._layout.sizes[: len(metric)])
        self._count, self._last = 0, np.empty(0)

    def step(self, advance: Callable[[Arrays, bool], Arrays | None]) -> Arrays:
        """The next output of the map `advance`. It is told if its input is extrapolated, and may then decline."""
        if (proposal := self._propose()) is not None:
            if (output := advance(self._layout.unpack(proposal), True)) is not None:
                outcome = self._measure(output, proposal)
                if norm(outcome[2]) <= self.residual:
                    return self._accept(*outcome)
            self._count = 0
        output = advance(self._point, False)
        assert output is not None
        return self._accept(*self._measure(output, self._packed))

    def _measure(self, output: Arrays, source: Array) -> tuple[Arrays, Array, Array]:
        packed, size = self._layout.pack(output), self._scale.size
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


class _Layout:
    """Where each of a sequence of arrays lies in one real vector."""

    def __init__(self, like: Arrays) -> None:
        ends = np.cumsum([0, *(array.nbytes // 8 for array in like)]).tolist()
        self.sizes, self._like = np.diff(ends), like
        self._parts = [(k, slice(ends[k], ends[k + 1])) for k, array in enumerate(like) if array.size]

    def pack(self, arrays: Arrays) -> Array:
        return np.concatenate([arrays[k].ravel().view(float) for k, _ in self._parts])

    def unpack(self, vector: Array) -> Arrays:
        arrays = list(self._like)
        for k, part in self._parts:
            arrays[k] = vector[part].view(arrays[k].dtype).reshape(arrays[k].shape)
        return arrays
