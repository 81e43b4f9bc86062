"""Fit a stationary process to a record with gaps, by filling and estimating in turn (stochastic EM)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._checks import Array, Mask
from .smoother import Banded, Conditional

_LONGEST_EXCERPT = 1 << 15  # More samples add little to an estimate of so few parameters.


@dataclass(frozen=True)
class Completion:
    """A centred record with a guess in its gaps, and a draw of that guess's `errors`.

    The guess alone is too smooth. The second moments of the record are expected to be the sum of those of both.
    """

    filled: Array
    errors: Array
    mask: Mask

    @classmethod
    def of_excerpt(cls, values: Array, mask: Mask) -> Self:
        """Straight lines across the gaps of the record's `excerpt`."""
        span = excerpt(values, mask)
        values, mask, length = values[span], mask[span], span.stop - span.start
        return cls(np.interp(np.arange(length), np.flatnonzero(mask), values[mask]), np.zeros(length), mask)

    def under(self, process: Banded, rng: np.random.Generator) -> Self:
        """The same samples, completed by a process."""
        smoother = Conditional(process, self.mask)
        return type(self)(smoother.fill(self.filled), smoother.draw(rng), self.mask)

    def moments(self, statistic: Callable[[Array], Array]) -> Array:
        """The expectation of a quadratic function of the record."""
        return statistic(self.filled) + statistic(self.errors)


def excerpt(values: Array, mask: Mask) -> slice:
    """A whole short record, or the stretch of a long one in which the samples change most often."""
    changes = np.zeros(len(mask) + 1)
    changes[1:][mask] = np.diff(values[mask], prepend=np.nan) != 0
    totals, length = np.cumsum(changes), min(len(mask), _LONGEST_EXCERPT)
    start = int(np.argmax(totals[length:] - totals[:-length]))
    return slice(start, start + length)
