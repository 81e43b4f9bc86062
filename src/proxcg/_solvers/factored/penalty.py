"""The penalty of the factored method: a large one speeds up the multiplier, but slows down the descent."""

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import norm
from ..setup.blocks import TwoBlocks

_FIRST = 2  # Times the penalty that the data suggest.
_FREE = 100  # And so much more if x is free to follow y, for then the penalty adds no curvature of its own.
_HINT = 30  # A user's first penalty counts within this factor of that. Further off, it only upsets the rank.
_RANGE = 1e12  # Further above the first, rounding would hide the objective.
_LOWEST = 1e-3  # Further below it, the descent is slow for other reasons.
_SLOW, _STUCK = 0.5, 0.9  # A residual above these shares of the last doubles the penalty, and doubles it again.
_HEAVY, _FEW = 0.3, 0.1  # Rows that each have this share of the residual's norm, if they are at most this share of all.


class Penalty:
    """One number, times a weight for any row that holds up the rest.

    Such is a row that confines y to a face of the set, as <11*, y> = 0 does. Its multiplier tends to infinity.
    """

    def __init__(self, blocks: TwoBlocks, first: float | None) -> None:
        is_tied, offers = bool(blocks.x.operator.factor), blocks.x.term.offers
        self._natural = _FIRST * blocks.penalty * (_FREE if is_tied and offers.is_zero else 1)
        self._common = min(max(first or self._natural, self._natural / _HINT), _HINT * self._natural)
        self._rows = blocks.units.rows
        self._weights: Array | float = 1.0
        self._may_differ = is_tied and offers.entrywise_prox and blocks.x.is_linear
        self.last_residual: Array | None = None

    @property
    def of_rows(self) -> Array | float:
        return self._common * self._weights

    def raise_if_slow(self, residual: Array, *, in_users_units: bool) -> None:
        """Judge in the units in which the residual is furthest from the tolerance."""
        if (last := self.last_residual) is None:
            return
        if in_users_units:
            residual, last = self._rows.to_user(residual), self._rows.to_user(last)
        if (size := norm(residual)) <= _SLOW * norm(last):
            return
        heavy = np.abs(residual) > _HEAVY * size
        if self._may_differ and heavy.mean() < _FEW and norm(residual[heavy]) ** 2 > size**2 / 2:
            self._weights = np.minimum(np.where(heavy, 4.0, 1.0) * self._weights, _RANGE)
        elif self._common < _RANGE * self._natural:
            self._common *= 4 if size > _STUCK * norm(last) else 2

    def lower(self) -> None:
        if self._common > _LOWEST * self._natural:
            self._common /= 2
