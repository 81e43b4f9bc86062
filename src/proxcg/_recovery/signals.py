"""One signal, with what the user has said about it."""

from dataclasses import dataclass

import numpy as np

from .._checks import Array, Mask, as_samples
from .._runs import run_lengths

UNBOUNDED = (-np.inf, np.inf)

_FEWEST_SAMPLES = 4


@dataclass(frozen=True)
class Signal:
    """`samples` have one to three dimensions, and NaN in the gaps. The rest are options of `recover`."""

    samples: Array
    dt: float | tuple[float, ...] = 1.0
    rank: int | None = None
    keep_outliers: bool = False
    bounds: tuple[float, float] = UNBOUNDED
    max_gap: int | None = None
    circular: float | None = None

    @property
    def is_too_short(self) -> bool:
        return bool(np.count_nonzero(~np.isnan(self.samples)) < _FEWEST_SAMPLES)

    def fault(self) -> str | None:
        """Why it cannot be recovered, if so."""
        try:
            count = int(as_samples(self.samples, None, "the signal")[1].sum())
        except ValueError as error:
            return str(error)
        if self.is_too_short:
            return f"data has {count} observed sample{'s' * (count != 1)}; at least {_FEWEST_SAMPLES} are needed"
        highest = (count - 1) // (1 + self.samples.ndim)  # A mode has an amplitude, and a rate along each axis.
        if self.rank is not None and self.rank > highest:
            return f"rank is {self.rank}, but {count} observed samples determine a rank of at most {highest}"
        if np.iscomplexobj(self.samples) and (self.circular or self.bounds != UNBOUNDED):
            return f"{'circular' if self.circular else 'bounds'} needs real samples, and these are complex"
        if self.circular and self.bounds != UNBOUNDED:
            return "angles have no bounds; give circular or bounds, not both"
        if self.max_gap is not None and self.samples.ndim > 1:
            return f"max_gap needs a 1-D signal, and this has {self.samples.ndim} dimensions; name an axis"
        return None

    def unfilled(self) -> Mask | None:
        """The gaps that are longer than `max_gap`."""
        return None if self.max_gap is None else run_lengths(np.isnan(self.samples)) > self.max_gap
