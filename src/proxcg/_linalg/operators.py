"""Linear maps in whatever form users have them, behind one interface."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Number
from typing import Any

import numpy as np
import scipy.sparse

from .._checks import Array, as_array
from .blocks import random_block
from .lanczos import eigenvalue_brackets
from .units import PLAIN, Unit

_EXACT_NORM = 200  # Up to this many rows or columns, the norm comes from a dense eigenvalue problem.
_SEED = 1989  # Not 0: a user's random operator may well consist of the very numbers that that gives.
_PROBES, _CHANCE = 64, 8  # Products that estimate squared norms of rows, and the spread that chance may leave in them.


class Operator(ABC):
    """A linear map. A shape of None means that it takes elements of any shape."""

    input_shape: tuple[int, ...] | None
    output_shape: tuple[int, ...] | None
    dtype: np.dtype

    @abstractmethod
    def __call__(self, element: Any) -> Any: ...

    @abstractmethod
    def adjoint(self, element: Any) -> Any: ...

    @property
    @abstractmethod
    def squared_norm(self) -> float:
        """An upper bound on the largest eigenvalue of A*A."""


class Scaling(Operator):
    """A multiple of the identity."""

    input_shape = output_shape = None

    def __init__(self, factor: complex) -> None:
        self.factor = factor
        self.dtype = np.result_type(factor, float)

    def __call__(self, element: Any) -> Any:
        return element if self.factor == 1 else self.factor * element

    def adjoint(self, element: Any) -> Any:
        return element if self.factor == 1 else self.factor.conjugate() * element

    @property
    def squared_norm(self) -> float:
        return abs(self.factor) ** 2


class MatrixOperator(Operator):
    """A dense or sparse matrix, or a SciPy or PyLops operator. It acts on its argument's entries, in C order."""

    input_shape: tuple[int, ...]
    output_shape: tuple[int, ...]

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix
        self.output_shape, self.input_shape = (int(matrix.shape[0]),), (int(matrix.shape[1]),)
        self.dtype = np.result_type(getattr(matrix, "dtype", float), float)
        self.is_stored = not hasattr(matrix, "matvec")

    def __call__(self, element: Any) -> Array:
        return self._product(self._forward, element)

    def adjoint(self, element: Any) -> Array:
        return self._product(self._backward, element)

    def times(self, block: Array) -> Array:
        """The product with each column."""
        return self._block_product(self._forward, block)

    def adjoint_times(self, block: Array) -> Array:
        return self._block_product(self._backward, block)

    def row_norms(self) -> Array:
        """Of a matrix-free operator they are estimates, and all the same unless they differ by more than chance."""
        if self.is_stored:
            return np.sqrt((abs(self.matrix) ** 2).sum(axis=1))
        probes = random_block(_PROBES, self.input_shape[0], self.dtype, np.random.default_rng(_SEED))
        squares = self.input_shape[0] * sum(np.abs(self(probe)) ** 2 for probe in probes) / np.float64(_PROBES)
        is_even = squares.max() <= _CHANCE * squares.min()
        return np.sqrt(np.full_like(squares, squares.mean()) if is_even else squares)

    def _block_product(self, apply: Callable[[Array], Array], block: Array) -> Array:
        if not self.is_stored:
            return np.stack([self._product(apply, column) for column in block.T], axis=1)
        if block.dtype.kind == "c" and self.dtype.kind != "c":
            return apply(np.ascontiguousarray(block).view(float)).view(complex)
        return apply(block)

    def _product(self, apply: Callable[[Array], Array], element: Any) -> Array:
        vector = np.ravel(element)
        if vector.dtype.kind == "c" and self.dtype.kind != "c":
            # NumPy would copy the matrix to complex numbers, and a real operator may drop the imaginary part.
            return apply(vector.real.copy()) + 1j * apply(vector.imag.copy())
        return apply(vector)

    def _forward(self, vector: Array) -> Array:
        return self.matrix @ vector if self.is_stored else _isolated(self.matrix.matvec, vector)

    def _backward(self, vector: Array) -> Array:
        return (self._transpose @ vector.conj()).conj() if self.is_stored else _isolated(self.matrix.rmatvec, vector)

    @cached_property
    def _transpose(self) -> Any:
        return self.matrix.T  # For a sparse matrix, making this view takes longer than a small product.

    @cached_property
    def squared_norm(self) -> float:
        rows, columns = self.matrix.shape

        def square(vector: Array) -> Array:
            return self(self.adjoint(vector)) if rows < columns else self.adjoint(self(vector))

        return squared_norm_of(square, min(rows, columns), self.dtype)


def squared_norm_of(square: Callable[[Array], Array], size: int, dtype: np.dtype) -> float:
    """The largest eigenvalue of A*A or AA*: exact if that is small, and otherwise at most 5% too large."""
    if size <= _EXACT_NORM:
        return float(np.linalg.eigvalsh([square(unit) for unit in np.eye(size, dtype=dtype)])[-1])
    start = random_block(1, size, dtype, np.random.default_rng(0))[0]
    return next(upper for lower, upper in eigenvalue_brackets(square, start) if upper <= 1.05 * lower)


@dataclass(frozen=True)
class Between:
    """An operator between arrays of given shapes, in given units.

    On a real space, the adjoint of a complex map is its real part.
    """

    base: Operator
    input_shape: tuple[int, ...]
    output_shape: tuple[int, ...]
    real: bool
    columns: Unit = PLAIN
    rows: Unit = PLAIN

    def __call__(self, element: Any) -> Array:
        return self.rows.to_solver(np.asarray(self.base(self.columns.to_user(element))).reshape(self.output_shape))

    def adjoint(self, element: Any) -> Array:
        image = np.asarray(self.base.adjoint(self.rows.gradient_to_user(element))).reshape(self.input_shape)
        return self.columns.gradient_to_solver(image.real if self.real else image)

    @property
    def factor(self) -> complex | None:
        """The number that the operator multiplies by, if that is all it does."""
        return self.base.factor if isinstance(self.base, Scaling) and not (self.columns or self.rows) else None


def rough_norm(operator: Between, start: Array, steps: int = 3) -> float:
    """A lower bound on the norm from a few power steps: the right order of magnitude, at little cost."""
    gain = 0.0
    for _ in range(steps):
        image = operator(start / np.linalg.norm(start))
        if not (gain := float(np.linalg.norm(image))):
            break
        start = operator.adjoint(image / gain)
    return gain


def as_operator(value: Any, name: str) -> Operator:
    """A number, an array, a sparse matrix or a SciPy or PyLops operator as an `Operator`."""
    if isinstance(value, Operator):
        return value
    if hasattr(value, "matvec") and hasattr(value, "shape"):
        if np.shape(value.shape) != (2,) or 0 in value.shape:
            raise ValueError(f"{name} must have at least one row and column, got shape {value.shape}")
        operator = MatrixOperator(value)
        _check_adjoint(operator, name)
        return operator
    if scipy.sparse.issparse(value) and value.ndim == 2:
        matrix = scipy.sparse.csr_array(value, copy=True)
        matrix.data = as_array(matrix.data, name)
    elif isinstance(value, Number | np.ndarray | list | tuple) or hasattr(value, "__array__"):
        matrix = as_array(value, name)
        if matrix.ndim == 0:
            return Scaling(matrix.item())
    else:
        raise TypeError(
            f"{name} must be a number, a matrix, or an operator with shape, matvec and rmatvec, "
            f"not {type(value).__name__}"
        )
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(f"{name} must be a matrix with at least one row and column, got shape {matrix.shape}")
    return MatrixOperator(matrix)


def _isolated(product: Callable[[Array], Any], vector: Array) -> Array:
    """A user's product, which may overwrite its argument, reuse its output or work in single precision."""
    image = np.ravel(product(vector.copy()))
    return image.astype(complex if image.dtype.kind == "c" else float)


def _check_adjoint(operator: MatrixOperator, name: str) -> None:
    """The dot-product test: a wrong adjoint would lead the solver to a wrong answer."""
    rng = np.random.default_rng(0)
    (rows,), (columns,) = operator.output_shape, operator.input_shape
    if not hasattr(operator.matrix, "rmatvec"):
        raise TypeError(f"{name} needs an rmatvec method that applies its adjoint")
    try:
        # What an operator returns says more than its declared type: a real FFT maps real to complex and back.
        forward = operator(random_block(1, columns, np.dtype(float), rng)[0])
        operator.dtype = np.result_type(operator.dtype, forward)
        backward = operator.adjoint(y := random_block(1, rows, operator.dtype, rng)[0])
        forward = operator(x := random_block(1, columns, backward.dtype, rng)[0])
        mismatch = abs(np.vdot(y, forward).real - np.vdot(backward, x).real)
    except NotImplementedError as error:
        raise TypeError(f"{name} needs an rmatvec method that applies its adjoint") from error
    except ValueError as error:
        raise ValueError(f"{name} does not act as its shape {operator.matrix.shape} says: {error}") from error
    if not np.isfinite(mismatch):
        raise ValueError(f"{name} returns NaN or infinite values")
    typical = np.linalg.norm(forward) / np.sqrt(y.size) + np.linalg.norm(backward) / np.sqrt(x.size)
    if mismatch > 1e-4 * typical:  # Loose enough for operators that work in single precision.
        raise ValueError(f"{name}.rmatvec is not the adjoint of {name}.matvec: <{name}x, y> != <x, {name}*y>")
