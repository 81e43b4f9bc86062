"""Large errors that the samples next to them carry on. A fault is off from both sides, and then it is over."""

import numpy as np
from scipy import ndimage

from ..._checks import Array, Mask
from ..._runs import run_lengths
from .errors import BY_CHANCE, RAISED, SUSPICIOUS, Errors

_STEEP = 3  # How much larger a fault is than the error of the good sample next to it, or a step to it.
_TAPER = 0.7  # The ends of a bump over its peak. A burst of faults is flat or ragged.
_JUMP = 4  # How much larger an edge is than the steps from sample to sample that are usual there.
_NEAR = 21  # The steps that show what is usual.
_LONGEST_BURST = 18  # Of faults in a row. A longer run is taken for an event.
_MOST_FAULTS = 0.42  # Of the samples. More cannot be told from the signal.


def in_transient(errors: Errors) -> Mask:
    """The first samples, if more of them in a row are off than chance explains: a fast decay, or a warm-up."""
    raised = errors.over(RAISED)
    run = int(np.argmin(raised))
    return np.arange(len(raised)) < (run if run > 1 and raised.mean() ** run < BY_CHANCE else 0)


def at_edges(errors: Errors) -> Mask:
    """The samples far off that small steps lead up to from one that is not: the two sides of a jump."""
    values, sizes, far = errors.data.values, np.abs(errors.values), errors.over(SUSPICIOUS)
    steps = np.abs(np.diff(values))
    calm = np.where(far[1:] | far[:-1], 0, steps)
    usual = np.maximum(ndimage.percentile_filter(calm, 80, _NEAR), np.quantile(calm, 0.9))
    stretches = np.append(0, np.cumsum(steps > np.minimum(np.maximum(sizes[1:], sizes[:-1]) / _STEEP, 2 * usual)))
    led_up_to = (np.bincount(stretches, ~far) > 0)[stretches]
    across = far[1:-1] & (np.abs(values[2:] - values[:-2]) <= usual[1:])  # A fault may stand in the way.
    led_up_to[2:] |= across & ~far[:-2]
    led_up_to[:-2] |= across & ~far[2:]
    return far & led_up_to & (sizes > _JUMP * np.append(usual, usual[-1]))


def on_shoulders(errors: Errors, flagged: Mask) -> Mask:
    """The peaks of events: flagged samples on gentle slopes that begin at a good one, or that taper off both ways."""
    values, raised = errors.values, errors.over(RAISED)
    sizes = np.sort(np.abs([values[1:], values[:-1]]), axis=0)
    gentle = raised[1:] & raised[:-1] & ((values[1:] * values[:-1].conj()).real > 0) & (sizes[1] < _STEEP * sizes[0])
    slopes = np.append(0, np.cumsum(~gentle))
    firsts, heights = np.flatnonzero(np.append(True, ~gentle)), np.abs(values)
    ends = np.maximum(heights[firsts], heights[np.append(firsts[1:], 0) - 1])
    summits = np.bincount(slopes, heights == ndimage.maximum_filter1d(heights, 3))
    tapers = (ends < _TAPER * np.maximum.reduceat(heights, firsts)) & (summits == 1)
    tapers &= _is_no_accident(np.bincount(slopes), flagged)
    return flagged & (tapers | (np.bincount(slopes, ~flagged) > 0))[slopes]


def dying_away(errors: Errors, flagged: Mask) -> Mask:
    """The runs of flagged samples that keep their sign and mostly shrink step by step, as a flood does."""
    values, (runs, count) = errors.values, ndimage.label(flagged)
    ratios = (values[1:] * values[:-1].conj()).real / (np.abs(values[:-1]) ** 2 + 1e-300)
    falling = (runs[1:] == runs[:-1]) & (ratios > 1 / _STEEP) & (ratios < 1)
    falls, drops = (np.bincount(runs[1:][falling], each, count + 1) for each in (None, np.log(ratios[falling])))
    lengths = np.bincount(runs)
    return flagged & ((falls > lengths / 2) & (drops < -np.log(_STEEP)) & _is_no_accident(lengths, flagged))[runs]


def too_many(flagged: Mask) -> Mask:
    """The flagged samples in runs too long to be faults, or all of them if they are nearly half of the record."""
    long = run_lengths(flagged) > np.clip(len(flagged) // 6, 2, _LONGEST_BURST)
    return flagged if flagged.mean() > _MOST_FAULTS else long


def _is_no_accident(lengths: Array, flagged: Mask) -> Mask:
    """Whether runs are too long to be single faults that happen to follow each other, and so to have any shape."""
    return len(flagged) * np.mean(run_lengths(flagged) == 1) ** lengths < BY_CHANCE
