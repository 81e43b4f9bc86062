"""How the elements of a variable are held."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import Array
from .._linalg.matrix import dense, norm


@dataclass(frozen=True)
class Space:
    """The arrays of one shape and type. The methods and the stopping rule turn a factored point into one only here."""

    shape: tuple[int, ...]
    real: bool

    @cached_property
    def dtype(self) -> np.dtype:
        return np.dtype(float if self.real else complex)

    def zeros(self) -> Array:
        return np.zeros(self.shape, self.dtype)

    def direction(self, rng: np.random.Generator) -> Array:
        """A random element of norm one."""
        element = rng.normal(size=self.shape) + (0 if self.real else 1j * rng.normal(size=self.shape))
        return element / norm(element)

    def element(self, point: Any) -> Array:
        """An oracle's answer, which may be factored or real, as the methods hold it."""
        return dense(point).astype(self.dtype, copy=False)
