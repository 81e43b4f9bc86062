"""Norms and their relatives: terms whose proximal map shrinks towards a centre."""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_array, as_mask, as_number
from .._linalg.matrix import inner, norm
from ._base import ROUNDING, TINY, Step, Term, as_weights, common_shape
from ._groups import Groups, GroupsLike
from ._protocols import Capabilities, Conjugate, Scales


class Shrinkage(Term):
    """h(x - center) + curvature / 2 * ||x - center||^2, where h(t * x) = t * h(x) for all t > 0.

    Everything follows from h, its proximal map, and the scale that brings a vector into its dual ball.
    """

    center: Array = np.zeros(())
    _curvature = 0.0

    def __call__(self, x: Array) -> float:
        """The value at `x`."""
        offset = x - self.center
        quadratic = self._curvature / 2 * inner(offset, offset) if self._curvature else 0.0
        return self._gauge(offset) + quadratic

    def prox(self, x: Array, step: Step) -> Array:
        """The minimiser over z of f(z) + ||z - x||^2 / (2 * step)."""
        offset = self._prox_offset(x - self.center, step)
        offset += self.center
        return offset

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), conjugate=Conjugate(self._conjugate, self._conjugate_scale))

    def _prox_offset(self, offset: Array, step: Step) -> Array:
        """The proximal map with the origin moved to the centre. May overwrite `offset`."""
        offset = self._shrink(offset, step)
        return offset / (1 + self._curvature * step) if self._curvature else offset

    def _excess(self, v: Array) -> Array:
        """What is left of `v` after its projection onto the dual ball of h is taken away."""
        return self._shrink(1.0 * v, 1.0)

    def _conjugate(self, v: Array) -> float:
        tilt = float(np.sum(np.conj(v) * self.center).real)
        if self._curvature:
            return tilt + norm(self._excess(v)) ** 2 / (2 * self._curvature)
        return tilt if self._dual_scale(v) >= 1 - ROUNDING else math.inf

    def _conjugate_scale(self, v: Array) -> float:
        return 1.0 if self._curvature else self._dual_scale(v)

    @abstractmethod
    def _gauge(self, offset: Array) -> float:
        """The value of h."""

    @abstractmethod
    def _shrink(self, offset: Array, step: Step) -> Array:
        """The proximal map of h. May overwrite `offset`."""

    @abstractmethod
    def _dual_scale(self, v: Array) -> float:
        """The largest t in [0, 1] for which t * v is a subgradient of h at 0."""


class L1(Shrinkage):
    """The sum of ``weights * abs(x - center)`` over the entries where `mask` is True.

    Real or complex. The `step` of `prox` may be an array, with one step for each entry.

    Parameters
    ----------
    weights : float or array, non-negative
    center : float, complex or array
        May be NaN where `mask` is False.
    mask : boolean array, optional
    """

    def __init__(self, weights: ArrayLike = 1.0, *, center: ArrayLike = 0.0, mask: ArrayLike | None = None) -> None:
        weights = as_weights(weights, "weights")
        center = as_array(center, "center", finite=False)
        mask = as_mask(True if mask is None else mask, "at the entries that count")
        self.shape = common_shape(weights=weights.shape, center=center.shape, mask=mask.shape)
        self.weights = np.where(mask, weights, 0.0)
        # With no centre where there is no weight, prox returns those entries bit for bit.
        self.center = as_array(np.where(self.weights > 0, center, 0) if center.any() else center, "center")

    def _capabilities(self) -> Capabilities:
        return replace(
            super()._capabilities(),
            is_zero=not (self.weights.any() or self._curvature),
            entrywise_prox=True,
            scales=Scales(slopes=self.weights, center=self.center),
        )

    def _gauge(self, offset: Array) -> float:
        return float((self.weights * np.abs(offset)).sum())

    def _shrink(self, offset: Array, step: Step) -> Array:
        threshold = self.weights * step
        if offset.dtype.kind == "c":
            offset *= surviving_share(np.abs(offset), threshold)
        else:
            offset -= np.minimum(np.maximum(offset, -threshold), threshold)
        return offset

    def _dual_scale(self, v: Array) -> float:
        return _scale_below(np.abs(v), self.weights)


class Zero(L1):
    """The function that is zero everywhere: a variable with no cost and no constraint."""

    def __init__(self) -> None:
        super().__init__(0.0)


class ElasticNet(L1):
    """``sum(l1 * abs(x)) + l2 / 2 * ||x||^2``, real or complex.

    Parameters
    ----------
    l1 : float or array, non-negative
    l2 : float, non-negative
    """

    def __init__(self, l1: ArrayLike = 1.0, l2: float = 1.0) -> None:
        super().__init__(as_weights(l1, "l1"))
        self._curvature = as_number(l2, "l2")


class L2(Shrinkage):
    """``weight * ||x - center||``: the Euclidean norm of all entries, not its square. Real or complex.

    Parameters
    ----------
    weight : float, non-negative
    center : float, complex or array
    """

    def __init__(self, weight: float = 1.0, *, center: ArrayLike = 0.0) -> None:
        self.weight = as_number(weight, "weight")
        self.center = as_array(center, "center")
        self.shape = self.center.shape or None

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), scales=Scales(slopes=self.weight, center=self.center))

    def _gauge(self, offset: Array) -> float:
        return self.weight * norm(offset)

    def _shrink(self, offset: Array, step: Step) -> Array:
        return offset * surviving_share(np.array([norm(offset)]), self.weight * float(step))

    def _dual_scale(self, v: Array) -> float:
        return _scale_below(np.array([norm(v)]), self.weight)


class GroupL2(Shrinkage):
    """The weighted sum of the Euclidean norms of groups of entries (group lasso). Real or complex.

    Parameters
    ----------
    groups : int or sequence of sequences of int
        A number k groups each k consecutive entries, so the rows of a matrix with k columns. Lists of
        indices must hold each index of a vector exactly once.
    weights : float or array of shape (len(groups),), non-negative
    """

    def __init__(self, groups: GroupsLike, weights: ArrayLike = 1.0) -> None:
        self._groups = Groups(groups)
        self.weights = as_weights(weights, "weights")
        self._groups.check_weights(self.weights)
        self.shape = self._groups.shape

    def _capabilities(self) -> Capabilities:
        slopes = self.weights[self._groups.labels(self.weights)] if self.weights.ndim else self.weights
        return replace(super()._capabilities(), scales=Scales(slopes=slopes), groups=self._groups.labels)

    def _gauge(self, offset: Array) -> float:
        return float((self.weights * self._groups.norms(offset)).sum())

    def _shrink(self, offset: Array, step: Step) -> Array:
        share = surviving_share(self._groups.norms(offset), self.weights * float(step))
        return offset * share[self._groups.labels(offset)]

    def _dual_scale(self, v: Array) -> float:
        return _scale_below(self._groups.norms(v), self.weights)


def surviving_share(lengths: Array, threshold: Step) -> Array:
    """max(1 - threshold / lengths, 0), which is 0 at length 0. Overwrites `lengths`."""
    share = lengths - threshold
    np.maximum(share, 0.0, out=share)
    share /= np.maximum(lengths, TINY, out=lengths)
    return share


def _scale_below(lengths: Array, limits: Step) -> float:
    """The largest t in [0, 1] with t * lengths <= limits."""
    return float(np.divide(limits, lengths, out=np.ones(lengths.shape), where=lengths > limits).min())
