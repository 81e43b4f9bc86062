"""Reasons not to take a recovery at face value."""

import itertools

import numpy as np

from .._checks import Array
from .observations import Observations
from .selection.select import Selection

_NO_BETTER_THAN_MEAN = 0.95
_MATERIAL_TOTAL, _MATERIAL_SPREAD = 0.05, 0.25  # Relative changes that a user should hear of.


def doubts_about(selection: Selection, validation_error: float) -> tuple[str, ...]:
    data = selection.data
    doubts = [ambiguity(data)]
    if validation_error > _NO_BETTER_THAN_MEAN - 2 / len(data):  # Few samples give a rough figure.
        found = "no structure" if selection.modes.is_trend.all() else "almost no structure above the noise"
        cause = "The fit is unfinished" if selection.was_cut_short else f"The data show {found} to recover from"
        verdict = "worse" if validation_error > 2 - _NO_BETTER_THAN_MEAN else "hardly better"
        doubts.append(
            f"{cause}: on hidden samples the fill is {verdict} than the mean (validation error {validation_error:.2f})."
        )
    if selection.trusted.is_outgrown_by(selection.signal[data.mask | data.gaps]):
        doubts.append(
            "The fill goes far beyond the range of the measurements. That is an extrapolation which no hidden "
            "sample could check, so the validation error may be much too low."
        )
    if selection.was_cut_short:
        doubts.append(
            "max_time ran out before the fit was finished, and outliers may have been left in; "
            "more time may give a better result."
        )
    return tuple(doubt for doubt in doubts if doubt)


def changes(measured: Array, repaired: Array) -> tuple[str, ...]:
    """A message if replacing the outliers among these samples changes their total or their spread materially."""
    count, size = int(np.sum(measured != repaired)), np.abs(measured).max()
    if not count:
        return ()
    before, after, found = measured / size, repaired / size, []
    is_amount = abs(after.sum()) > np.abs(after).sum() / 2  # The total of an oscillation about zero means nothing.
    if is_amount and abs(after.sum() - before.sum()) > _MATERIAL_TOTAL * abs(before.sum()):
        found.append(f"total from {size * before.sum():.4g} to {repaired.sum():.4g}")
    if abs(after.std() - before.std()) > _MATERIAL_SPREAD * before.std():
        own = np.abs(repaired).max() or 1
        found.append(f"standard deviation from {size * before.std():.3g} to {own * (repaired / own).std():.3g}")
    message = (
        f"Replacing {count} outlier{'s' * (count > 1)} changes the samples' {' and their '.join(found)}. "
        "If they are real events, keep them with keep_outliers=True (--keep-outliers)."
    )
    return (message,) if found else ()


def ambiguity(samples: Observations) -> str | None:
    """A message if the samples all lie on a coarser grid, on which different frequencies look the same."""
    offsets = samples.positions - samples.positions[:, :1]
    long_axes = np.array(samples.shape) > 1
    # Along each axis, and along the diagonals, which a chequerboard skips.
    for direction in sorted(itertools.product((0, 1, -1), repeat=len(offsets)), key=np.count_nonzero)[1:]:
        axes = np.flatnonzero(direction)
        step = int(np.gcd.reduce(direction @ offsets))
        if step == 1 or not long_axes[axes].all():
            continue
        where = "" if len(offsets) == 1 else f" along axis {axes[0]}" if len(axes) == 1 else " along a diagonal"
        if step == 0:
            return f"The answer is ambiguous: all observed samples have the same index{where}."
        return (
            f"The answer is ambiguous: only one sample in every {step}{where} was observed, so frequencies 1/{step} of "
            "the sampling rate apart cannot be told apart (aliasing). The fill and its validation error assume one of "
            "them, the lowest along each axis. A few samples off this regular pattern would settle it."
        )
    return None
