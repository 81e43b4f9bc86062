"""Find clicks: short spans whose samples an autoregression would far rather do without.

With the precision matrix Q and d = Q x, leaving out a span S raises twice the log-likelihood by d_S' Q_SS^-1 d_S. Q is
Toeplitz, so one Cholesky factor gives that gain for every start and every length. The attack of a note or a pulse of
the voice also surprises the model, but it goes on to shape the sound, so the errors around it stay large without it.
"""

from itertools import pairwise, product

import numpy as np
from scipy import linalg, ndimage

from ..._checks import Array, Mask
from ..deadline import Deadline
from ..markov.smoother import Autoregression, Smoother
from .burg import burg

_ORDER, _BLOCK, _MARGIN = 32, 2048, 512  # A model judges a block, and is estimated with a margin on each side.
_LONGEST = 128  # Samples.
_ENDS = (4, 10, 32)  # The lengths that are tried for two clicks in one span.
_ROUNDS = 4  # Loud clicks spoil the model and hide softer ones, until they are out.
_SUSPICIOUS = 5  # An error, in standard deviations, near which spans are tried.
_WORTH_A_SAMPLE = 6  # The gain that each sample of a span must bring, in variances of the error.
_WORTH_A_CLICK = 100  # The same for a whole click, in those of the errors that it leaves.
_FRINGE = 2  # Samples added on each side. A faint end that is left in would bend the whole fill.
_NEAR = 64  # Samples on each side that show those errors.
_SILENT = 1e-6  # The errors of a model have a variance of about one.
_ATTACK = 10  # The rise in power that marks the start of a note.
_ECHOES = 4  # Fewer in a row would come about by chance in crackle.
_ALIKE, _JITTER = 2, 2  # How far a tone's pulses may differ: as a ratio of their errors, and in samples.
_NEIGHBOURS, _QUIETEST = 7, 0.1  # Such pieces that give a typical error, and its least share of the block's.
_MEDIAN_SQUARE = 0.455  # Of a standard normal variable.


def find_clicks(values: Array, deadline: Deadline) -> Mask:
    clicks = np.zeros(len(values), dtype=bool)
    for start, stop in pairwise(np.linspace(0, len(values), -(-len(values) // _BLOCK) + 1).astype(int)):
        context = slice(max(start - _MARGIN, 0), stop + _MARGIN)
        if len(values[context]) > 4 * _NEAR and not deadline.has_passed():
            clicks[start:stop] = _in_block(values[context])[start - context.start : stop - context.start]
    return ndimage.binary_dilation(clicks, iterations=_FRINGE)


def _in_block(values: Array) -> Mask:
    values = values - np.median(values)
    repaired, suspects = values, np.zeros(len(values), dtype=bool)
    for _ in range(_ROUNDS):
        process, before = burg(repaired, _ORDER), suspects
        spans = _spans(process, values, _typical(_errors(process, repaired)))
        suspects = _covered([span for span, _ in spans], len(values))
        repaired = Smoother(process, ~suspects).fill(values) if spans else values
        if np.array_equal(suspects, before):
            break
    squares = _errors(process, repaired) ** 2
    loud, errors = [span for span, gain in spans if gain > _bar(span, squares, suspects)], _errors(process, values)
    return _covered([span for span in loud if not (_is_attack(span, repaired) or _recurs(span, errors))], len(values))


def _errors(process: Autoregression, values: Array) -> Array:
    """Of predicting each sample from those before it, or at the start from those after it."""
    first = np.correlate(values[: 2 * _ORDER], process.taps, "valid")
    return np.append(first, np.convolve(values, process.taps, "valid"))


def _typical(errors: Array) -> Array:
    """Their variance around each sample, by medians, which a few clicks do not move."""
    pieces = np.resize(errors**2, (-(-len(errors) // _NEAR), _NEAR))
    medians = ndimage.median_filter(np.median(pieces, axis=1), _NEIGHBOURS, mode="mirror") / _MEDIAN_SQUARE
    return np.repeat(np.maximum(medians, _QUIETEST * np.median(pieces) + _SILENT), _NEAR)[: len(errors)]


def _spans(process: Autoregression, values: Array, variances: Array) -> list[tuple[slice, float]]:
    """The best span around the worst error that is left, and its gain, until there is none."""
    errors = _errors(process, values)
    excess, found = errors**2 / variances, []
    if excess.max() < _SUSPICIOUS**2:
        return []
    band = np.correlate(process.taps, process.taps, "full")
    precision = linalg.toeplitz(np.pad(band[_ORDER:], (0, _LONGEST))[:_LONGEST])
    whitening = linalg.solve_triangular(linalg.cholesky(precision), np.eye(_LONGEST))
    # Padded by the order before, and by the longest span after, so that no change runs off an end.
    forces = np.pad(process.precision_times(values), (_ORDER, _ORDER + _LONGEST))
    windows, lengths = np.lib.stride_tricks.sliding_window_view(forces[_ORDER:], _LONGEST), np.arange(1, _LONGEST + 1)
    while excess[worst := int(np.argmax(excess))] > _SUSPICIOUS**2:
        starts = np.arange(max(worst - _LONGEST // 2, _ORDER), min(worst + 1, len(values) - _ORDER))
        excess[worst] = 0
        if not len(starts):
            continue
        whitened = windows[starts] @ whitening
        gains = np.cumsum(whitened**2, axis=1)
        scores = gains / variances[worst] - _WORTH_A_SAMPLE * lengths
        scores[(starts[:, None] + lengths > len(values) - _ORDER) | (starts[:, None] + lengths < worst - _ORDER)] = 0
        row, last = np.unravel_index(np.argmax(scores), scores.shape)
        if scores[row, last] > _SUSPICIOUS**2:
            start, stop = starts[row], starts[row] + last + 1
            parts, click = _split(precision, windows[start, : last + 1], _WORTH_A_SAMPLE * variances[worst])
            found += [(slice(start + a, start + b), float(click[a:b] @ windows[start, a:b])) for a, b in parts]
            forces[start : stop + 2 * _ORDER] -= np.convolve(click, band)
            excess[start : stop + _ORDER] = 0
        else:
            excess[worst : worst + _ORDER] = 0
    return found


def _split(precision: Array, forces: Array, price: float) -> tuple[list[tuple[int, int]], Array]:
    """A whole span, or its ends if they are two clicks with good samples between; and what to subtract from it."""
    size, options = len(forces), []
    ends = ([(0, head), (size - tail, size)] for head, tail in product(_ENDS, _ENDS) if 2 * (head + tail) <= size)
    for parts in ([(0, size)], *ends):
        inside, click = np.concatenate([np.arange(*part) for part in parts]), np.zeros(size)
        click[inside] = np.linalg.solve(precision[np.ix_(inside, inside)], forces[inside])
        options.append((click @ forces - price * len(inside), parts, click))
    return max(options, key=lambda option: option[0])[1:]


def _bar(span: slice, squares: Array, suspects: Mask) -> float:
    """The gain that makes a span a click, given the squared errors with all suspects filled."""
    sides = np.s_[max(span.start - _NEAR, 0) : span.stop], np.s_[span.start : span.stop + _NEAR]
    level = max(squares[side].sum() / max(np.count_nonzero(~suspects[side]), 1) for side in sides)
    return max(level, squares.mean()) * (_WORTH_A_CLICK + _WORTH_A_SAMPLE * (span.stop - span.start))


def _is_attack(span: slice, sound: Array) -> bool:
    """Whether the sound is far louder after the span than before it."""
    before, after = sound[max(span.start - _MARGIN, 0) : span.start], sound[span.stop : span.stop + 2 * _NEAR]
    return bool(after.var() > _ATTACK * before.var())


def _recurs(span: slice, errors: Array) -> bool:
    """Whether its largest error has evenly spaced echoes, several in a row or all along, as in a buzzing tone."""
    reach = slice(span.start, span.stop + _ORDER)
    peak = span.start + int(np.argmax(np.abs(errors[reach])))
    alike = _ALIKE * np.abs(errors) > np.abs(errors[peak])
    alike[reach] = False
    multiples = np.delete(np.arange(-_ECHOES, _ECHOES + 1), _ECHOES)
    places = peak + np.outer(np.arange(_ORDER, len(errors) // 3), multiples)
    inside = (places >= 0) & (places < len(errors))
    echoes = ndimage.maximum_filter1d(alike, 2 * _JITTER + 1).take(places, mode="clip") & inside
    in_a_row = np.lib.stride_tricks.sliding_window_view(echoes, _ECHOES, axis=1).all(axis=2)
    return bool(in_a_row.any() or (echoes == inside).all(axis=1).any())


def _covered(spans: list[slice], size: int) -> Mask:
    covered = np.zeros(size, dtype=bool)
    for span in spans:
        covered[span] = True
    return covered
