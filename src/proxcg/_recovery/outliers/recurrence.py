"""Large errors that a real series shows again and again are its own: seasons, events, a skewed quantity's tail.

Faults strike single samples at random times. Each test here looks for one way in which the errors do not.
All masks have an entry for each sample.
"""

from collections.abc import Iterable

import numpy as np
from scipy import fft, ndimage, special

from ..._checks import Array, Mask
from ..lines.modes import Modes
from .errors import BY_CHANCE, RAISED, SUSPICIOUS, Errors
from .tails import above_a_gap, beyond_the_tail

_FEWEST = 3  # Of anything, for it to recur.
_MOSTLY = 3  # How many times more there are of the usual kind than of the other.
_COMPARABLE = 4  # The largest ratio of two errors that are of one kind.
_HEADROOM = 1.5  # How much larger than the events so far the next may be.
_ECHOES = np.arange(1, 5)  # The cycles before and after a sample that it is compared with.
_UNUSUAL = 3  # How many times larger than theirs its error must be to be a fault.
_DRIFTING = 30  # A longer period may be a sample off from one cycle to the next.
_FALSE_PERIODS = 0.05  # Lenient, since a period excuses only the errors that recur with it.
_IN_TUNE = 0.1  # How far from a whole number of turns in a period a harmonic may be.
_LEVEL = 0.1  # The share of the samples that must have exactly one value, for it to be a level.
_COMMON, _FEWEST_COMMON = 0.02, 10  # The share of the samples, and their number, that make a skewed tail.
_BROAD = 0.4  # The lowest decile over the median, in sizes that reach down to the ordinary ones.


def periods_of(errors: Errors, flagged: Mask, modes: Modes | None) -> set[float]:
    """The periods with which a good part of the flagged errors on one side recur."""
    found = set()
    for sign in (1, -1):
        if not (own := flagged & (sign * errors.values > 0)).any():
            continue
        alike = _COMPARABLE * errors.values / np.median(errors.values[own]) > 1
        pulses = errors.data.scatter(alike & errors.over(RAISED))
        period = _period(pulses, errors.data.mask) if pulses.sum() >= _FEWEST else None
        if period and _MOSTLY * in_season(errors, own, [period]).sum() >= own.sum():
            found |= set() if _is_interference(period, pulses, modes) else {period}
    return found


def in_season(errors: Errors, flagged: Mask, periods: Iterable[float], *, strict: bool = False) -> Mask:
    """The flagged samples with a like error or value in half of the nearby cycles: those seen, or if `strict` all."""
    data, found = errors.data, np.zeros_like(flagged)
    sizes = np.where(data.mask, data.scatter(np.abs(errors.values)), -1)
    values = np.pad(np.where(data.mask, data.grid, np.inf), 1, constant_values=np.inf)
    for period in periods:
        near = np.pad(ndimage.maximum_filter1d(sizes, 3 if period > _DRIFTING else 1), 1, constant_values=-1)
        places = data.indices[flagged, None] + np.rint(period * np.append(_ECHOES, -_ECHOES)).astype(int)
        echoes = near.take(places + 1, mode="clip")
        # A model that has learnt the other cycles makes no error there, but their samples have the same value.
        around = values.take(places[..., None] + np.arange(-1, 2) * (period > _DRIFTING) + 1, mode="clip")
        small = np.abs(errors.values[flagged, None]) / _UNUSUAL
        is_same = np.any(np.abs(around - data.values[flagged, None, None]) < small[..., None] / _UNUSUAL, axis=2)
        alike = np.sum((echoes > small) | is_same, axis=1)
        cycles = np.sum((echoes >= 0) | (strict & (places >= 0) & (places < len(sizes))), axis=1)
        found[flagged] |= (alike > strict) & (2 * alike >= cycles)
    return found


def habitual(errors: Errors, flagged: Mask) -> Mask:
    """The flagged samples that are of a kind which the record is full of."""
    if (found := _between_levels(errors.data.values)).any():
        return flagged & found
    return flagged & (_in_events(errors) | _in_skewed_tail(errors, flagged))


def _between_levels(values: Array) -> Mask:
    """If the record mostly takes one or a few exact values: those, and the departures that are like other ones."""
    levels, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    found = (counts >= max(_LEVEL * len(values), _FEWEST))[which]
    if found.mean() <= 0.5:
        return np.zeros_like(found)
    departures = values - levels[np.argmax(counts)]
    for side in (departures > 0, departures < 0):
        if side.sum() >= max(_FEWEST, _LEVEL * np.count_nonzero(departures)):
            found[side] |= _ordinary(np.abs(departures[side]))
    return found


def _in_skewed_tail(errors: Errors, flagged: Mask) -> Mask:
    """Many errors on one side only, if they come in all sizes or if the record shows nothing else."""
    own = max(flagged & (errors.values > 0), flagged & (errors.values < 0), key=np.count_nonzero)
    found, sizes = np.zeros_like(own), np.abs(errors.values[own])
    if own.sum() >= max(_COMMON * len(own), _FEWEST_COMMON) and own.sum() > _MOSTLY * np.sum(flagged & ~own):
        is_flat = np.std(errors.data.values[~flagged]) < 2 * np.std(errors.values[~flagged])
        if is_flat or np.quantile(sizes, 0.1) < _BROAD * np.median(sizes):
            found[own] = _ordinary(sizes)
    return found


def _in_events(errors: Errors) -> Mask:
    """The errors that are like those of events: runs, far more common than chance, that mostly peak on one side."""
    far, sizes = errors.over(SUSPICIOUS), np.abs(errors.values)
    pairs = far[1:] & far[:-1] & (np.maximum(sizes[1:], sizes[:-1]) < _COMPARABLE * np.minimum(sizes[1:], sizes[:-1]))
    members = np.append(pairs, False) | np.append(False, pairs)
    runs, count = ndimage.label(members)
    if count < _FEWEST or special.bdtrc(pairs.sum() - 1, far.sum(), far.mean()) > BY_CHANCE / 10:
        return np.zeros_like(far)
    peaks = np.array(ndimage.maximum_position(sizes, runs, np.arange(1, count + 1)))[:, 0]
    usual_side = errors.values * np.median(errors.values[peaks]) > 0
    peaks = peaks[usual_side[peaks]]
    if len(peaks) < _FEWEST or len(peaks) <= _MOSTLY * (count - len(peaks)):
        return np.zeros_like(far)
    if np.ptp(errors.data.values[peaks]) == 0:  # One exact value among varying ones is a marker or a dropout.
        return np.zeros_like(far)
    heights = sizes[peaks]
    # An event whose other samples are missing looks like a fault, but not many more than are seen whole.
    alone = far & ~members & usual_side & (sizes < _HEADROOM * np.quantile(heights, 0.75))
    alone &= np.sum(alone & (_COMPARABLE * sizes > np.median(heights))) <= _MOSTLY * len(peaks)
    return alone | (members & (sizes < _HEADROOM * heights[_ordinary(heights)].max()))


def _period(pulses: Mask, observed: Mask) -> float | None:
    """The lag at whose multiples pulses on the grid follow one another more often than chance allows, if any."""
    size, onsets = len(pulses), pulses & ~np.append(False, pulses[:-1])
    padded = fft.next_fast_len(2 * size, real=True)
    spectra = fft.rfft(np.array([onsets, observed]), padded)
    exact = np.rint(fft.irfft(spectra[0].conj() * spectra, padded)[:, :size]).astype(int)
    counts = np.where(np.arange(size) > _DRIFTING, ndimage.convolve1d(exact, [1, 1, 1], mode="constant"), exact)
    lags = np.arange(_FEWEST, size // 2)
    lags = lags[counts[0, lags] > 0]
    multiples = _ECHOES[:, None] * lags
    hits, tries = np.sum(counts.take(multiples, axis=1, mode="clip") * (multiples < size), axis=1)
    # The allowance for trying many lags favours the short ones, since a record holds more of their cycles.
    chances = special.bdtrc(hits - 1, tries, (onsets.sum() - 1) / observed.sum()) * lags * np.log(size)
    chances[hits < _FEWEST] = 1
    if chances.min(initial=1) >= _FALSE_PERIODS:
        return None
    lag = lags[np.argmin(chances)]
    near = lag + np.arange(-1, 2) * (lag > _DRIFTING)
    return float(np.average(near, weights=exact[0, near]))


def _is_interference(period: float, pulses: Mask, modes: Modes | None) -> bool:
    """Whether single pulses come at a period that none of the signal's own oscillations shares."""
    if modes is None or modes.is_trend.all() or _COMPARABLE * np.sum(pulses[1:] & pulses[:-1]) > pulses.sum():
        return False
    turns = modes[~modes.is_trend].rates[:, 0].imag * period / (2 * np.pi)
    return bool(np.all(np.abs(turns - np.rint(turns)) > _IN_TUNE))


def _ordinary(sizes: Array) -> Mask:
    """The sizes that belong with the others."""
    return ~beyond_the_tail(sizes / np.median(sizes)) & ~above_a_gap(sizes)
