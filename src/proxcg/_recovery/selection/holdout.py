"""Hide samples in the pattern of the real gaps: single ones, whole lines or long stretches."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..._checks import Array, Mask
from ..observations import Observations

_HIDDEN_SHARE = 0.12
_LEAST_OF_A_KIND = 0.3  # Of that share, for single samples and for stretches, however rare such gaps are.
MOST_HIDDEN = 0.6  # Stretches that take more of the samples leave too few to fit.
_FALSE_OUTAGES = 0.05  # In a record that loses samples only at random.
MOST_COPIES = 2000  # Of gaps, for one choice of hidden samples.
_PRECIOUS = 32  # The first samples of a decay, which are never hidden.


@dataclass(frozen=True)
class Holdout:
    """Samples to hide. The other arrays have an entry for each, in C order.

    Attributes
    ----------
    hidden : bool array on the grid
    weights : array
        The share of the gaps that a sample stands for.
    is_single : bool array
        Whether it is hidden by itself, or with its line, and not in a stretch.
    """

    hidden: Mask
    weights: Array
    is_single: Mask

    @cached_property
    def groups(self) -> Array:
        """A number that a sample shares with the hidden ones that touch it."""
        return ndimage.label(self.hidden)[0][self.hidden]

    @property
    def independent(self) -> float:
        """How many independent errors these are worth: the effective number of groups."""
        return float(1 / np.sum(np.bincount(self.groups, self.weights) ** 2))


def holdouts(data: Observations, count: int, rng: np.random.Generator) -> list[Holdout]:
    """Several choices of samples to hide, which overlap as little as they can."""
    available = data.mask
    if data.is_decay:  # Its first samples alone show its fastest modes, and a fit without them is another fit.
        available = available & (np.cumsum(available) > min(_PRECIOUS, len(data) // 8))
    chosen, unused = [], available
    for _ in range(count):
        chosen.append(_hide(data.mask, data.gaps, available, unused, rng))
        unused = unused & ~chosen[-1].hidden
        unused = unused if unused.sum() > (1 - MOST_HIDDEN) * available.sum() else available
    return chosen


def _hide(observed: Mask, gaps: Mask, available: Mask, unused: Mask, rng: np.random.Generator) -> Holdout:
    pattern = _without_complete_axes(observed)
    wanted = ~pattern & gaps.any(axis=_flat_axes(pattern), keepdims=True)
    outages = find_outages(pattern) & wanted
    in_stretches, in_singles = quotas(pattern, outages, wanted)
    stretches = _copies(outages, pattern, in_stretches, rng) & available
    if not 0 < stretches.sum() < MOST_HIDDEN * observed.sum():
        outages, stretches = np.zeros_like(outages), np.zeros_like(observed)
        in_singles = quotas(pattern, outages, wanted)[1]
    lead = follow = np.zeros_like(observed)
    if pattern.ndim > 1 and pattern.size == max(pattern.shape):  # Outer rows are extrapolated, which is harder.
        lead, follow = _both_ends(pattern)
        lead, follow = lead & ~outages & gaps, follow & observed
    left = unused & ~stretches & ~follow
    lines = pattern & left.any(axis=_flat_axes(pattern), keepdims=True)
    singles = evenly(lines, in_singles, rng) & left
    return weighted([(gaps & ~outages & ~lead, singles), (outages & gaps, stretches), (lead, follow)])


def quotas(observed: Mask, outages: Mask, gaps: Mask) -> tuple[float, float]:
    """How many samples to hide in stretches, and how many by themselves."""
    share, quota = outages.sum() / max(gaps.sum(), 1), _HIDDEN_SHARE * observed.sum()
    return quota * max(share, _LEAST_OF_A_KIND), quota * max(1 - share, _LEAST_OF_A_KIND)


def weighted(kinds: list[tuple[Mask, Mask]], unscored: Mask | bool = False) -> Holdout:
    """From each kind of gap, single ones first, and the hidden samples that stand for it. Others may be hidden too."""
    weights = np.sum([hidden * (max(gaps.sum(), 1) / max(hidden.sum(), 1)) for gaps, hidden in kinds], axis=0)
    hidden = (weights > 0) | unscored
    return Holdout(hidden, weights[hidden] / weights.sum(), kinds[0][1][hidden])


def _flat_axes(pattern: Mask) -> tuple[int, ...]:
    return tuple(axis for axis, size in enumerate(pattern.shape) if size == 1)


def _without_complete_axes(observed: Mask) -> Mask:
    """The sampling pattern, with length one along the axes where most gaps span the whole signal."""
    for axis in reversed(range(observed.ndim)):
        lines = np.asarray(observed.any(axis=axis, keepdims=True))
        if np.mean(~lines) > np.mean(~observed) / 2 and lines.sum() > 1:
            observed = lines
    return observed


def find_outages(pattern: Mask) -> Mask:
    """The gaps that are too long, or too wide, to have come about by losing samples at random."""
    axes = [axis for axis, size in enumerate(pattern.shape) if size > 1]
    outages = np.zeros_like(pattern)
    for spanned in {(axis,) for axis in axes} | {tuple(axes)} - {()}:
        # Under random loss a gap goes on as often as it begins. Outages hardly add to the beginnings.
        lines = [pattern.swapaxes(0, axis) for axis in spanned]
        loss = np.mean([(np.sum(line[:-1] & ~line[1:]) + 1) / (line[:-1].sum() + 2) for line in lines])
        volume = np.log(pattern.size / _FALSE_OUTAGES) / -np.log(loss)
        width = max(math.ceil(volume ** (1 / len(spanned))), 2)
        box = np.array([width if axis in spanned else 1 for axis in range(pattern.ndim)])
        if (box <= pattern.shape).all():
            cores = ndimage.minimum_filter(~pattern, box, mode="constant")
            outages |= ndimage.maximum_filter(cores, box, mode="constant", origin=box % 2 - 1)
    return outages


def _copies(outages: Mask, pattern: Mask, quota: float, rng: np.random.Generator) -> Mask:
    """Boxes the size of the outages over about `quota` samples: at random, or next to an outage at an end."""
    boxes, hidden = ndimage.find_objects(ndimage.label(outages)[0]), np.zeros_like(pattern)
    order = itertools.islice(itertools.cycle(rng.permutation(len(boxes))), MOST_COPIES)
    count, seen = 0, set()
    for index in order:
        copy = tuple(
            place(span, size, index not in seen, rng) for span, size in zip(boxes[index], pattern.shape, strict=True)
        )
        count += int(np.count_nonzero(pattern[copy] & ~hidden[copy]))
        hidden[copy] = True
        seen.add(index)
        if count > quota * (1 if len(seen) == len(boxes) else 1.5):
            break
    return hidden


def place(span: slice, size: int, first: bool, rng: np.random.Generator) -> slice:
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


def evenly(available: Mask, quota: float, rng: np.random.Generator) -> Mask:
    """About `quota` of the available samples: one at random from each of as many runs of them."""
    indices = np.flatnonzero(available)
    count = min(max(round(quota), 1), len(indices))
    chosen = np.zeros_like(available)
    chosen.flat[indices[((np.arange(count) + rng.random(count)) * len(indices) / max(count, 1)).astype(int)]] = True
    return chosen
