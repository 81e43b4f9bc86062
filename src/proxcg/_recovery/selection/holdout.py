"""Hide samples in the pattern of the real gaps, and judge predictions by them."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize

from ..._checks import Array, Mask
from ..observations import Observations, parts

_HIDDEN_SHARE = 0.12
_GROWTH_AT_START = 3  # Squared errors rise steeply towards the start of a decay, where no sample can show it.


@dataclass(frozen=True)
class Holdout:
    """Samples to hide, and the gaps that they stand for.

    Attributes
    ----------
    hidden, gaps : bool arrays on the grid
    weights : array
        For each hidden sample, in C order, the share of the gaps that it stands for.
    """

    hidden: Mask
    gaps: Mask
    weights: Array

    def mean_square(self, errors: Array) -> float:
        """What these errors at the hidden samples let one expect in the gaps."""
        return float(self.weights @ np.abs(errors) ** 2)


def hide(observed: Mask, trusted: Mask, rng: np.random.Generator, *, decay: bool = False) -> Holdout:
    """Choose trusted samples to hide: single ones, whole lines or long stretches, as the gaps are.

    If the signal is a 1-D `decay`, a gap at its start can outweigh all others, so it gets stand-ins of its own.
    """
    pattern = _without_complete_axes(observed)
    outages = _outages(pattern)
    share, quota = outages.sum() / max(np.count_nonzero(~pattern), 1), _HIDDEN_SHARE * pattern.sum()
    stretches = _copies(outages, pattern, quota * max(share, 0.3), rng) & trusted
    if not 0 < stretches.sum() < 0.6 * trusted.sum():
        outages, stretches, share = np.zeros_like(outages), np.zeros_like(trusted), 0
    lead = follow = np.zeros_like(trusted)
    if decay and not outages.flat[0]:
        lead, follow = _start(trusted)
    elif pattern.ndim > 1 and pattern.size == max(pattern.shape):  # Outer rows are extrapolated, which is harder.
        lead, follow = _both_ends(pattern)
        lead, follow = lead & ~outages & ~observed, follow & trusted
    left = trusted & ~stretches & ~follow
    singles = _evenly(pattern & left.any(axis=_flat_axes(pattern), keepdims=True), quota * max(1 - share, 0.3), rng)
    scattered = (observed if observed.all() else ~observed & ~outages) & ~lead
    growth = _GROWTH_AT_START if decay else 1
    kinds = [(scattered, singles & left, 1), (outages & ~observed, stretches, 1), (lead, follow, growth)]
    kinds = [kind for kind in kinds if kind[0].any() and kind[1].any()] or [(~observed, singles & left, 1)]
    gaps = np.any([gaps for gaps, _, _ in kinds], axis=0)
    weights = np.sum([hidden * (factor * own.sum() / hidden.sum()) for own, hidden, factor in kinds], axis=0)
    return Holdout(weights > 0, gaps, weights[weights > 0] / gaps.sum())


def score(prediction: Array, samples: Observations, holdout: Holdout) -> float:
    """The mean absolute error on the hidden samples. Squares would let the few loudest decide."""
    return float(np.average(np.abs(prediction - samples.grid)[holdout.hidden], weights=holdout.weights))


def blend(predictions: list[Array], samples: Observations, holdout: Holdout) -> Array:
    """The shares, summing to one, in which the predictions do best. The first is the favourite."""
    errors = np.array([(prediction - samples.grid)[holdout.hidden] for prediction in predictions])
    sizes = np.abs(errors[np.argmin(np.abs(errors) @ holdout.weights)])
    typical = np.mean(sizes) + samples.resolution
    errors *= np.sqrt(holdout.weights / holdout.weights.sum() / np.maximum(sizes, 2 * typical) / typical)
    # Scaling any shares scales their error, so this least-squares problem has the same best direction.
    matrix = np.vstack([parts(errors).T, np.ones(len(errors))])
    shares = optimize.nnls(matrix, np.append(np.zeros(len(matrix) - 1), 1))[0]
    shares /= shares.sum()
    # With few hidden samples the best shares are partly luck: move towards them as far as the gain is significant.
    gains = np.abs(errors[0]) ** 2 - np.abs(shares @ errors) ** 2
    trust = max(1 - np.sum((gains - gains.mean()) ** 2) / (gains.sum() ** 2 + 1e-300), 0)
    shares = trust * shares + (1 - trust) * np.eye(len(errors))[0]
    shares *= shares > 0.1
    return shares / shares.sum()


def relative_error(mean_square: float, signal: Array, samples: Observations, gaps: Mask) -> float:
    """An error in the gaps over the size there of the measurement about its mean, which includes that error."""
    filled = np.where(samples.mask, samples.grid, signal)
    variation = float(np.mean(np.abs(signal[gaps] - filled.mean()) ** 2)) + mean_square
    return math.sqrt(mean_square / variation) if variation > samples.resolution**2 else 0.0


def _flat_axes(pattern: Mask) -> tuple[int, ...]:
    return tuple(axis for axis, size in enumerate(pattern.shape) if size == 1)


def _without_complete_axes(observed: Mask) -> Mask:
    """The sampling pattern, with length one along the axes where most gaps span the whole signal."""
    for axis in reversed(range(observed.ndim)):
        lines = np.asarray(observed.any(axis=axis, keepdims=True))
        if np.mean(~lines) > np.mean(~observed) / 2 and lines.sum() > 1:
            observed = lines
    return observed


def _outages(pattern: Mask) -> Mask:
    """The gaps that are too large to have come about by losing samples at random."""
    axes = max(pattern.ndim - len(_flat_axes(pattern)), 1)
    outages = np.zeros_like(pattern)
    for _ in range(2):  # The second time, the rate of random loss is not inflated by the outages.
        loss = np.clip(np.mean(~pattern[~outages]), 1e-9, 1 - 1e-9)
        width = max(math.ceil((np.log(20 * pattern.size) / -np.log(loss)) ** (1 / axes)), 2)
        box = np.minimum(width, pattern.shape)
        cores = ndimage.minimum_filter(~pattern, box, mode="constant")
        outages = ndimage.maximum_filter(cores, box, mode="constant", origin=box % 2 - 1)
    return outages


def _copies(outages: Mask, pattern: Mask, quota: float, rng: np.random.Generator) -> Mask:
    """Boxes the size of the outages over about `quota` samples: at random, or next to an outage at an end."""
    boxes, hidden = ndimage.find_objects(ndimage.label(outages)[0]), np.zeros_like(pattern)
    order = itertools.islice(itertools.cycle(rng.permutation(len(boxes))), 2000)
    count, seen = 0, set()
    for index in order:
        copy = tuple(
            _place(span, size, index not in seen, rng) for span, size in zip(boxes[index], pattern.shape, strict=True)
        )
        count += int(np.count_nonzero(pattern[copy] & ~hidden[copy]))
        hidden[copy] = True
        seen.add(index)
        if count > quota * (1 if len(seen) == len(boxes) else 1.5):
            break
    return hidden


def _place(span: slice, size: int, first: bool, rng: np.random.Generator) -> slice:
    """Where along one axis to put the copy of an outage."""
    if span.stop - span.start == size:
        return span
    length = min(span.stop - span.start, (size - span.stop + span.start) // 4 + 1)
    if first and span.start == 0:
        start = span.stop
    elif first and span.stop == size:
        start = span.start - length
    else:
        start = int(rng.integers(size - length + 1))
    return slice(start, start + length)


def _start(trusted: Mask) -> tuple[Mask, Mask]:
    """The gap before the first trusted sample, and the trusted samples in as long a stretch after it."""
    index, first = np.arange(len(trusted)), np.argmax(trusted)
    return index < first, trusted & (index < 2 * first) & (np.cumsum(trusted) <= trusted.sum() // 8)


def _both_ends(pattern: Mask) -> Mask:
    """`_start` from both ends of a pattern that has one long axis, stacked."""
    forwards, backwards = np.array(_start(pattern.ravel())), np.array(_start(pattern.ravel()[::-1]))
    return (forwards | backwards[:, ::-1]).reshape(2, *pattern.shape)


def _evenly(available: Mask, quota: float, rng: np.random.Generator) -> Mask:
    """About `quota` of the available samples: one at random from each of as many runs of them."""
    indices = np.flatnonzero(available)
    count = min(max(round(quota), 1), len(indices))
    chosen = np.zeros_like(available)
    chosen.flat[indices[((np.arange(count) + rng.random(count)) * len(indices) / max(count, 1)).astype(int)]] = True
    return chosen
