"""A partition of a variable's entries into groups."""

from collections.abc import Sequence
from numbers import Integral
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_count
from .._linalg.matrix import peak
from ._base import TINY, Shape

GroupsLike: TypeAlias = int | Sequence[ArrayLike] | Array


class Groups:
    """Runs of `groups` consecutive entries, or the given lists of indices into a vector."""

    def __init__(self, groups: GroupsLike) -> None:
        self._run = as_count(groups, "groups", minimum=1) if isinstance(groups, Integral) else 0
        self._labels = None if self._run else _label(groups)
        self.shape: Shape = None if self._labels is None else self._labels.shape

    def labels(self, x: Array) -> Array:
        """The group of each entry of `x`, in the shape of `x`."""
        if self._labels is not None:
            return self._labels
        if np.size(x) % self._run:
            raise ValueError(f"groups of {self._run} entries do not divide a variable of size {np.size(x)}")
        return np.arange(np.size(x)).reshape(np.shape(x)) // self._run

    def norms(self, x: Array) -> Array:
        """The Euclidean norm of each group."""
        scale = max(peak(x), TINY)
        return scale * np.sqrt(np.bincount(self.labels(x).ravel(), np.square(np.abs(x) / scale).ravel()))

    def check_weights(self, weights: Array) -> None:
        """Refuse weights that are neither one number nor one for each listed group."""
        if weights.ndim and self._labels is None:
            raise ValueError("weights must be one number when groups is a size; list the groups to weight each")
        if weights.ndim and self._labels is not None and weights.shape != (count := self._labels.max() + 1,):
            raise ValueError(f"weights has shape {weights.shape}, but there are {count} groups")


def _label(groups: GroupsLike) -> Array:
    members = [np.asarray(group) for group in groups] if np.iterable(groups) else []
    if not members or any(group.ndim != 1 or group.dtype.kind not in "iu" for group in members):
        raise TypeError("groups must be a group size, or non-empty lists of indices such as [[0, 1], [2]]")
    indices = np.concatenate(members)
    order = np.argsort(indices)
    if not np.array_equal(indices[order], np.arange(indices.size)):
        raise ValueError("groups must hold each index from 0 to the last exactly once, with no overlap or gap")
    return np.repeat(np.arange(len(members)), [group.size for group in members])[order]
