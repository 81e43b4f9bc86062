"""Fill gaps by Janssen's method at several orders, and average the fills.

That method estimates an autoregression from the filled sound, and the gaps from the autoregression, in turn. A high
order needs a long steady stretch around a gap, and a low one cannot bridge it or follow a chord. So each order has a
context in proportion, and each fill is weighted by the inverse of the variance that its own model gives it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._checks import Array, Mask
from ..._runs import run_spans
from ..deadline import Deadline
from ..markov.smoother import Smoother
from ..protocol import Prediction
from .burg import burg

_CONTEXT, _SPAN = 4, 4  # In orders: the sound on each side of some gaps, and the most that their starts lie apart.
_TAPS_A_SAMPLE = 0.3  # At most.
_FIRST_ROUNDS, _ROUNDS = 4, 2  # From straight lines, and from the last order. More make a model believe its own fill.
_MOST_WORK = 2e10  # Of a factorisation, as missing samples times the square of the band's width.


def interpolate(values: Array, mask: Mask, orders: Sequence[int], deadline: Deadline) -> Prediction:
    """The samples where `mask` is true with variance 0, and elsewhere the fill. `orders` rise."""
    latest = np.interp(np.arange(len(mask)), np.flatnonzero(mask), values[mask])
    prior = 1e-3 / (np.mean(values[mask] ** 2) + 1e-300)  # Where no order applies, the fill is silence.
    sums, precisions, counts = np.zeros(len(mask)), np.full(len(mask), prior), np.full(len(mask), 1e-3)
    for order in orders:
        for own, context in _windows(mask, order):
            seen = mask[context]
            taps, missing = min(order, int(_TAPS_A_SAMPLE * seen.sum())), int(np.sum(~seen))
            if 2 * taps <= order or missing * min(missing, taps) ** 2 > _MOST_WORK:
                continue
            if order > orders[0] and deadline.has_passed():
                break
            mean, variance = _janssen(latest[context], seen, taps, _FIRST_ROUNDS if order == orders[0] else _ROUNDS)
            gaps = own.start + np.flatnonzero(~mask[own])
            latest[gaps], precision = mean[gaps - context.start], 1 / variance[gaps - context.start]
            sums[gaps] += precision * latest[gaps]
            precisions[gaps] += precision
            counts[gaps] += 1
    # The fills have much the same errors, so their average is no surer than a typical one.
    return Prediction(np.where(mask, values, sums / precisions), ~mask * counts / precisions)


def _windows(mask: Mask, order: int) -> Iterator[tuple[slice, slice]]:
    """Spans of whole gaps, each with its context."""
    starts, stops = run_spans(~mask).T
    first = 0
    while first < len(starts):
        beyond = int(np.searchsorted(starts, starts[first] + _SPAN * order))
        start, stop, first = starts[first], stops[beyond - 1], beyond
        yield slice(start, stop), slice(max(start - _CONTEXT * order, 0), stop + _CONTEXT * order)


def _janssen(filled: Array, mask: Mask, order: int, rounds: int) -> Prediction:
    for _ in range(rounds):
        smoother = Smoother(burg(filled, order), mask)
        filled = smoother.fill(filled)
    # Akaike's final prediction error allows for the taps having been fitted to these very samples.
    share, variances = order / mask.sum(), np.zeros(len(mask))
    variances[~mask] = smoother.gap_variances() * (1 + share) / (1 - share) / mask.mean()
    return Prediction(filled, variances)
