"""Matrices whose entries are copies of the samples of a signal, such as Hankel and sparse matrices."""

from abc import abstractmethod
from functools import cached_property, reduce

import numpy as np

from .._checks import Array
from .lowrank import LowRank, image
from .matrix import Matrix, Sum, summands
from .operators import Operator


class Structure(Operator):
    """The map S from a signal to its matrix, in which each sample occurs `counts` times: S*(S(x)) = counts * x."""

    input_shape: tuple[int, ...]
    output_shape: tuple[int, int]
    counts: Array

    @cached_property
    def squared_norm(self) -> float:
        return float(self.counts.max())

    def adjoint(self, matrix: Matrix | Array) -> Array:
        """For each sample, the sum of the entries of `matrix` at its positions."""
        if isinstance(matrix, StructuredMatrix):
            return self.counts * matrix.signal
        if isinstance(matrix, LowRank):
            return image(self._adjoint_of_factors, matrix)
        if isinstance(matrix, Sum):
            return reduce(np.add, map(self.adjoint, summands(matrix)))
        return self._adjoint_of_array(np.asarray(matrix))

    def nearest_signal(self, matrix: Matrix | Array) -> Array:
        """The x for which S(x) is nearest to `matrix`."""
        return self.adjoint(matrix) / self.counts

    @abstractmethod
    def _adjoint_of_factors(self, matrix: LowRank) -> Array: ...

    @abstractmethod
    def _adjoint_of_array(self, array: Array) -> Array: ...


class StructuredMatrix(Matrix):
    """S(signal), kept as the signal."""

    def __init__(self, operator: Structure, signal: Array) -> None:
        self._operator, self.signal = operator, signal
        self.shape, self.dtype = operator.output_shape, operator.dtype

    def _inner(self, other: Matrix) -> float:
        return float(np.vdot(self.signal, self._operator.adjoint(other)).real)

    def __mul__(self, scalar: float) -> Matrix:
        return self._operator(scalar * self.signal)

    def _merge(self, other: Matrix) -> Matrix | None:
        return self._operator(self.signal + other.signal) if isinstance(other, StructuredMatrix) else None
