"""Weigh the evidence of one model's errors."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._checks import Mask
from ..lines.modes import Modes
from . import neighbours, recurrence
from .errors import RAISED, SUSPICIOUS, Errors
from .tails import above_a_gap, beyond_the_tail

_GROSS = 4.5  # The score of an error that is doubtful if it also exceeds the record's standard deviation.
_TOWERING = 30  # So many median errors need a lower score: a model that has learnt a spike expects errors near it.


class Verdict(NamedTuple):
    """What the errors of a model show. The masks are on the grid.

    Attributes
    ----------
    faults
        The samples that are shown to be faults.
    doubtful
        Those, and the gross errors that only a heavy tail excuses. A fault that a model learns from hides behind it,
        so models are tried without these until the last verdict.
    periods
        Those at which large errors recur. They are remembered, for a model that has learnt one shows it no more.
    """

    faults: Mask
    doubtful: Mask
    periods: frozenset[float] = frozenset()


@dataclass(frozen=True)
class Evidence:
    """The errors of predicting each sample from the others."""

    errors: Errors

    def suspects(self, left_out: Mask | None) -> Mask:
        """On the grid, the samples to leave out of the predictions while they are judged.

        A fault spoils the predictions of its neighbours, unless it was `left_out` or, if that is None, the model is
        robust. So only the worst of a neighbourhood is added, and only a gross error may lengthen a run.
        """
        data, sizes = self.errors.data, np.abs(self._unexplained.scores)
        found = sizes > SUSPICIOUS
        if left_out is not None:
            old = left_out[data.mask]
            fresh = np.where(old | (ndimage.maximum_filter1d(old, 3) & ~self._gross), 0, sizes)
            found &= old | ((fresh > 0) & (fresh == ndimage.maximum_filter1d(fresh, 5)))
        return data.scatter(found & ~neighbours.too_many(found))

    def verdict(self, modes: Modes | None, periods: frozenset[float]) -> Verdict:
        """`modes` are the signal's own oscillations, and `periods` are from an earlier verdict."""
        errors, rest, data = self.errors, self._unexplained, self.errors.data
        beyond = ~self._explained
        beyond[beyond] = beyond_the_tail(errors.scores[beyond])
        large, excused = beyond | self._gross, np.zeros_like(beyond)
        if (large & ~beyond).any():
            beyond |= large & (above_a_gap(rest.scores) | above_a_gap(rest.values))
        if large.any() and data.real and len(data.shape) == 1:
            shown = recurrence.periods_of(errors, large, modes)
            excused = recurrence.habitual(rest, large) | recurrence.in_season(errors, large, shown)
            excused |= recurrence.in_season(errors, large, periods, strict=True)
            periods |= shown
        faults, doubtful = (self._alone(flagged) & ~excused for flagged in (beyond, large))
        return Verdict(data.scatter(faults), data.scatter(faults | doubtful), periods)

    def _alone(self, flagged: Mask) -> Mask:
        if not flagged.any():
            return flagged
        carried = neighbours.on_shoulders(self.errors, flagged) | neighbours.dying_away(self.errors, flagged)
        return flagged & ~carried & ~neighbours.too_many(flagged)

    @cached_property
    def _explained(self) -> Mask:
        """The large errors that are the model's, and say nothing of the tail."""
        return neighbours.in_transient(self.errors) | neighbours.at_edges(self.errors)

    @cached_property
    def _unexplained(self) -> Errors:
        return Errors(self.errors.data, self.errors.values * ~self._explained, self.errors.scores * ~self._explained)

    @cached_property
    def _gross(self) -> Mask:
        rest, sizes = self._unexplained, np.abs(self.errors.values)
        far = rest.over(_GROSS) | (rest.over(RAISED) & (sizes > _TOWERING * np.median(sizes)))
        return far & (sizes > np.std(rest.data.values[~self.errors.over(_GROSS)]))
