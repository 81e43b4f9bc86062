"""Smooth convex terms.

Each has an `exponent` mu and a `constant` M for which (the paper's Assumption 2)

    f(y) <= f(x) + <grad f(x), y - x> + M / (1 + mu) * ||y - x||^(1 + mu).

A constant of None leaves the solver to find one by backtracking.
"""

import copy
import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._checks import Array, as_array, as_number
from .._linalg.lowrank import LowRank, checked_copy
from .._linalg.matrix import as_matrix, dense, inner, norm
from .._linalg.operators import Operator, as_operator
from ._base import Term, as_exponent, as_real, as_weights, common_shape
from ._protocols import Capabilities, Residuals


class Smooth(Term):
    """Your own smooth convex function.

    Parameters
    ----------
    value, grad : callable
        The function and its gradient. For complex x, the gradient is ``df/dRe(x) + 1j * df/dIm(x)``.
    exponent : float, in (0, 1]
        The Hölder exponent of the gradient: 1 if it is Lipschitz.
    constant : float, optional
        The Hölder constant of the gradient, or more. Found by backtracking if not given.
    """

    def __init__(
        self,
        value: Callable[[Any], float],
        grad: Callable[[Any], Any],
        *,
        exponent: float = 1.0,
        constant: float | None = None,
    ) -> None:
        for name, function in (("value", value), ("grad", grad)):
            if not callable(function):
                raise TypeError(f"{name} must be a function, not {type(function).__name__}")
        self._value, self.grad = value, grad
        self.exponent = as_exponent(exponent, "exponent")
        self.constant = None if constant is None else as_number(constant, "constant")

    def __call__(self, x: Any) -> float:
        """The value at `x`."""
        return float(self._value(x))

    def _capabilities(self) -> Capabilities:
        return Capabilities()


class Linear(Term):
    """``Re<c, x>``. Real or complex.

    Parameters
    ----------
    c : float, complex, array, sparse matrix or LowRank
        The last two are never made dense when x is a `LowRank`.
    """

    exponent = 1.0
    constant = 0.0

    def __init__(self, c: Any) -> None:
        if sparse.issparse(c) and c.ndim == 2:
            self.c = sparse.csr_array(c, copy=True)
            self.c.data = as_array(self.c.data, "c")
        elif isinstance(c, LowRank):
            self.c = checked_copy(c, "c")
        else:
            self.c = as_array(dense(c) if sparse.issparse(c) else c, "c")
        self.shape = self.c.shape or None

    def __call__(self, x: Any) -> float:
        """The value at `x`."""
        if isinstance(x, LowRank) and self.c.ndim == 2:
            return inner(self.c @ x.vh.conj().T, x.u * x.s)
        return inner(dense(self.grad(x)), dense(x))

    def grad(self, x: Any) -> Any:
        """`c`, as a read-only array or a lazy matrix."""
        return np.broadcast_to(self.c, np.shape(x)) if isinstance(self.c, np.ndarray) else as_matrix(self.c)

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), slope=self.c)


class Loss(Term):
    """The weighted sum of a scalar loss over the entries of A x, compared with `targets`."""

    exponent = 1.0
    _curvature = 1.0  # The Hölder constant of the scalar loss's derivative.

    def __init__(self, A: Any, targets: Array, name: str, weights: ArrayLike) -> None:
        self._A = as_operator(1.0 if A is None else A, "A")
        self._targets, self.weights = targets, as_weights(weights, "weights")
        shapes = {"A @ x": self._A.output_shape, name: targets.shape, "weights": self.weights.shape}
        self._output_shape = common_shape(**shapes)
        if self._A.output_shape not in (None, self._output_shape):
            raise ValueError(f"{name} and weights must be numbers or have shape {self._A.output_shape}, as A @ x")
        self.shape = self._A.input_shape or self._output_shape

    def __call__(self, x: Any) -> float:
        """The value at `x`."""
        return float(np.sum(self.weights * self._loss(dense(self._A(x)))))

    def grad(self, x: Any) -> Array:
        """The gradient at `x`."""
        gradient = self._A.adjoint(self.weights * self._slope(dense(self._A(x))))
        return dense(gradient).reshape(np.shape(x))

    @cached_property
    def constant(self) -> float | None:
        """A valid M, or None if it depends on a size that the arguments do not fix."""
        # Hölder's inequality bounds sum(w * |d|^(1 + mu)) by ||w||_q * ||d||^(1 + mu), q = 2 / (1 - mu).
        if self.exponent == 1:
            weight = norm(self.weights, math.inf)
        elif self._output_shape is None:
            return None
        else:
            weight = norm(np.broadcast_to(self.weights, self._output_shape), 2 / (1 - self.exponent))
        return self._curvature * weight * self._A.squared_norm ** ((1 + self.exponent) / 2)

    @property
    def _power(self) -> float | None:
        return None

    def _capabilities(self) -> Capabilities:
        residuals = Residuals(self._A, self._targets, self.weights, self._power, self._with_operator)
        return replace(super()._capabilities(), residuals=residuals)

    def _with_operator(self, operator: Operator) -> "Loss":
        loss = copy.copy(self)
        loss._A, loss.shape = operator, operator.input_shape
        vars(loss).pop("constant", None)
        return loss

    @abstractmethod
    def _loss(self, prediction: Array) -> Array: ...

    @abstractmethod
    def _slope(self, prediction: Array) -> Array: ...


def flattens(term: Any) -> bool:
    """Whether a term's `shape` fixes only the size of its variable, because a matrix acts on that."""
    return isinstance(term, Loss) and term._A.input_shape is not None


class LeastSquares(Loss):
    """``sum(weights * abs(A @ x - b) ** 2) / 2``. Real or complex.

    Parameters
    ----------
    A : matrix, sparse matrix, operator or number, optional
        The identity by default.
    b : float, complex or array
    weights : float or array, non-negative
    """

    def __init__(self, A: Any = None, b: ArrayLike = 0.0, *, weights: ArrayLike = 1.0) -> None:
        super().__init__(A, as_array(b, "b"), "b", weights)

    @property
    def _power(self) -> float:
        return 2.0

    def _loss(self, prediction: Array) -> Array:
        return np.abs(prediction - self._targets) ** 2 / 2

    def _slope(self, prediction: Array) -> Array:
        return prediction - self._targets


class Huber(Loss):
    """The weighted sum of Huber's loss over ``r = abs(A @ x - b)``. Real or complex.

    The loss is ``r**2 / 2`` up to `threshold`, and ``threshold * (r - threshold / 2)`` beyond.

    Parameters
    ----------
    A, b, weights
        As for `LeastSquares`.
    threshold : float, positive
    """

    def __init__(self, A: Any = None, b: ArrayLike = 0.0, *, threshold: float = 1.0, weights: ArrayLike = 1.0) -> None:
        super().__init__(A, as_array(b, "b"), "b", weights)
        self.threshold = as_number(threshold, "threshold", strict=True)

    def _loss(self, prediction: Array) -> Array:
        length = np.abs(prediction - self._targets)
        clipped = np.minimum(length, self.threshold)
        return clipped * (length - clipped / 2)

    def _slope(self, prediction: Array) -> Array:
        residual = prediction - self._targets
        return residual * (self.threshold / np.maximum(np.abs(residual), self.threshold))


class PowerSum(Loss):
    """``sum(weights * abs(A @ x - b) ** p) / p``, whose gradient has exponent p - 1. Real or complex.

    For p < 2 the constant grows with the number of residuals, so it is None unless an argument is an array.

    Parameters
    ----------
    p : float, in (1, 2]
    A, b, weights
        As for `LeastSquares`.
    """

    def __init__(self, p: float, A: Any = None, b: ArrayLike = 0.0, *, weights: ArrayLike = 1.0) -> None:
        self.p = as_number(p, "p", minimum=1.0, maximum=2.0)
        if self.p == 1:
            raise ValueError("p must be in (1, 2]: at p = 1 the sum is not smooth, so use L1")
        super().__init__(A, as_array(b, "b"), "b", weights)
        self.exponent, self._curvature = self.p - 1, 2 ** (2 - self.p)

    @property
    def _power(self) -> float:
        return self.p

    def _loss(self, prediction: Array) -> Array:
        return np.abs(prediction - self._targets) ** self.p / self.p

    def _slope(self, prediction: Array) -> Array:
        residual = prediction - self._targets
        return np.sign(residual) * np.abs(residual) ** (self.p - 1)


class Logistic(Loss):
    """``sum(weights * log(1 + exp(-labels * (A @ x))))``, with labels of -1 and 1. Real.

    Parameters
    ----------
    A, weights
        As for `LeastSquares`.
    labels : array
        Either -1 and 1, or 0 and 1 (or booleans), where 0 stands for -1.
    """

    _curvature = 0.25

    def __init__(self, A: Any = None, labels: ArrayLike = 1.0, *, weights: ArrayLike = 1.0) -> None:
        labels = as_real(labels, "labels")
        if not (np.isin(labels, (-1, 1)).all() or np.isin(labels, (0, 1)).all()):
            raise ValueError("labels must be all -1 or 1, or all 0 or 1")
        super().__init__(A, np.where(labels > 0, 1.0, -1.0), "labels", weights)

    def _loss(self, prediction: Array) -> Array:
        return np.logaddexp(0.0, -self._targets * prediction.real)

    def _slope(self, prediction: Array) -> Array:
        return -self._targets * np.exp(-np.logaddexp(0.0, self._targets * prediction.real))
