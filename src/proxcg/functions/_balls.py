"""Norm balls."""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_array, as_count, as_number
from .._linalg.matrix import norm, peak
from ._base import ROUNDING, TINY, TOLERANCE, CompactSet, Step
from ._groups import Groups, GroupsLike
from ._protocols import Capabilities, LpSet, Scales


class NormBall(CompactSet):
    """The points within `radius` of `center` in some norm."""

    def __init__(self, radius: float, center: ArrayLike = 0.0) -> None:
        self.radius = as_number(radius, "radius")
        self.center = as_array(center, "center")
        self.shape = self.center.shape or None

    def _contains(self, x: Array) -> bool:
        return self._norm(x - self.center) <= self.radius * (1 + TOLERANCE) + ROUNDING * self._norm(x)

    def lmo(self, v: Array) -> Array:
        """A point y of the ball that minimises Re<v, y>; the centre if v is zero."""
        v = 1.0 * np.asarray(v)
        return self.center - self.radius * (self._aligned(v) if v.any() else v)

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), scales=Scales(2 * self.radius * self._reaches, center=self.center))

    @property
    def _reaches(self) -> float | Array:
        """How far each entry goes in the unit ball."""
        return 1.0

    @abstractmethod
    def _norm(self, x: Array) -> float: ...

    @abstractmethod
    def _aligned(self, v: Array) -> Array:
        """A point of the unit ball that maximises Re<v, y>, for a non-zero v."""


class ProjectableBall(NormBall):
    """A ball whose projection is cheap."""

    def prox(self, x: Array, step: float) -> Array:
        """The nearest point of the ball, whatever the step."""
        offset = x - self.center
        return self.center + (offset if self._norm(offset) <= self.radius else self._onto_sphere(offset))

    @abstractmethod
    def _onto_sphere(self, offset: Array) -> Array:
        """The projection of a point outside the ball, both measured from the centre."""


class LpBall(NormBall):
    """The points with ``||x - center||_p <= radius``, taken over all entries. Real or complex.

    Has `lmo`. For p = 1, 2 and infinity, `L1Ball`, `Ball` and `Box` also have `prox`.

    Parameters
    ----------
    p : float, from 1 to ``inf``
    radius : float, non-negative
    center : float, complex or array
    """

    def __init__(self, p: float, radius: float = 1.0, *, center: ArrayLike = 0.0) -> None:
        super().__init__(radius, center)
        self.p = math.inf if np.array_equal(p, math.inf) else as_number(p, "p", minimum=1.0)

    def _capabilities(self) -> Capabilities:
        return replace(
            super()._capabilities(), lp_ball=None if hasattr(self, "prox") else LpSet(self.p, self.radius, self.center)
        )

    def _norm(self, x: Array) -> float:
        return norm(x, self.p)

    def _aligned(self, v: Array) -> Array:
        if self.p == 1:
            return _signs_of_largest(v, 1)
        # Equality in Hölder's inequality. Dividing by the peak first keeps a high power in range.
        y = np.sign(v) * (np.abs(v) / peak(v)) ** (1 / (self.p - 1))
        return y / norm(y, self.p)


class Ball(LpBall):
    """The Euclidean ball ``||x - center|| <= radius``. Real or complex. Has `prox` and `lmo`.

    Parameters
    ----------
    radius : float, non-negative
    center : float, complex or array
    """

    def __init__(self, radius: float = 1.0, *, center: ArrayLike = 0.0) -> None:
        super().__init__(2.0, radius, center=center)

    def prox(self, x: Array, step: Step) -> Array:
        """The nearest point of the ball. An array of steps divides each entry's squared distance."""
        offset = project_onto_ball(x - self.center, step, self.radius)
        offset += self.center
        return offset

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), entrywise_prox=True)


class L1Ball(LpBall, ProjectableBall):
    """The points with ``sum(abs(x - center)) <= radius``. Real or complex. Has `prox` and `lmo`.

    Parameters
    ----------
    radius : float, non-negative
    center : float, complex or array
    """

    def __init__(self, radius: float = 1.0, *, center: ArrayLike = 0.0) -> None:
        super().__init__(1.0, radius, center=center)

    def _onto_sphere(self, offset: Array) -> Array:
        return np.sign(offset) * project_onto_simplex(np.abs(offset), self.radius)


class GroupBall(ProjectableBall):
    """The points whose groups' Euclidean norms sum to at most `radius`. Real or complex.

    Has `prox` and `lmo`.

    Parameters
    ----------
    groups : int or sequence of sequences of int
        As for `GroupL2`.
    radius : float, non-negative
    """

    def __init__(self, groups: GroupsLike, radius: float = 1.0) -> None:
        super().__init__(radius)
        self._groups = Groups(groups)
        self.shape = self._groups.shape

    def _norm(self, x: Array) -> float:
        return float(self._groups.norms(x).sum())

    def _aligned(self, v: Array) -> Array:
        lengths = self._groups.norms(v)
        return np.where(self._groups.labels(v) == lengths.argmax(), v / lengths.max(), 0.0)

    def _onto_sphere(self, offset: Array) -> Array:
        lengths = self._groups.norms(offset)
        shares = project_onto_simplex(lengths, self.radius) / np.maximum(lengths, TINY)
        return offset * shares[self._groups.labels(offset)]


class KSparse(NormBall):
    """The convex hull of the arrays with at most `k` non-zero entries, each of modulus at most `radius`.

    That is ``max(abs(x)) <= radius`` and ``sum(abs(x)) <= k * radius``. Real or complex. Has `lmo`.

    Parameters
    ----------
    k : int, positive
    radius : float, non-negative
    """

    def __init__(self, k: int, radius: float = 1.0) -> None:
        super().__init__(radius)
        self.k = as_count(k, "k", minimum=1)

    def _norm(self, x: Array) -> float:
        return max(peak(x), norm(x, 1.0) / self.k)

    def _aligned(self, v: Array) -> Array:
        return _signs_of_largest(v, min(self.k, v.size))


def project_onto_ball(x: Array, step: Step, radius: float) -> Array:
    """The nearest array of norm at most `radius`, where `step` divides each entry's squared distance."""
    length = norm(x)
    if length <= radius:
        return x
    if np.ndim(step) and radius:
        x = _damp(x / length, np.asarray(step), radius / length)
        length = norm(x)
    return x * (radius / length)


def project_spectrum(values: Array, total: float, *, at_most: bool) -> Array:
    """The nearest non-negative values that sum to `total`, or to at most that."""
    if at_most and (kept := np.maximum(values, 0.0)).sum() <= total:
        return kept
    return project_onto_simplex(values, total)


def project_onto_simplex(x: Array, total: float) -> Array:
    """The nearest non-negative array whose entries sum to `total`, by sorting."""
    # Measured from the largest entry, the survivors are at most `total` in size, so their sum keeps
    # its digits however far away x is.
    x = x - x.max()
    candidates = np.sort(x[x >= -total])[::-1]
    levels = (np.cumsum(candidates) - total) / np.arange(1, candidates.size + 1)
    return np.maximum(x - levels.max(initial=-total), 0.0)


def _signs_of_largest(v: Array, count: int) -> Array:
    """The signs (or phases) of the `count` entries of largest modulus, and zeros."""
    lengths = np.abs(v).ravel()
    largest = lengths.argmax() if count == 1 else np.argpartition(lengths, -count)[-count:]
    signs = np.zeros(v.shape, v.dtype)
    signs.flat[largest] = np.sign(v.flat[largest])
    return signs


def _damp(x: Array, step: Array, radius: float) -> Array:
    """x / (1 + multiplier * step), with the multiplier that brings its norm down to `radius`."""
    # 1 / norm is concave and nearly linear in the multiplier, so Newton's method rises to the root.
    multiplier, damped = 0.0, x
    while (length := norm(damped)) > radius * (1 + ROUNDING):
        slope = np.sum(np.abs(damped / length) ** 2 * step / (1 + multiplier * step))
        multiplier += (length / radius - 1) / slope
        damped = x / (1 + multiplier * step)
    return damped
