"""Sound is steady for a moment only, so a recording is recovered in short passages."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._checks import Array

_AROUND_A_GAP, _GAP_LENGTHS = 4096, 3  # The context on each side of a gap: so many samples, or times its length.
_LENGTH = 16384  # Of the passages into which a longer stretch is cut.
_OVERLAP = 1024  # The context in a search for clicks, so that one at a cut is seen whole.


class Passage(NamedTuple):
    """The frames that a passage answers for, and those that it is recovered from."""

    own: slice
    context: slice


def throughout(frames: int) -> list[Passage]:
    spans = pairwise(_cuts(0, frames).tolist())
    return [Passage(slice(a, b), slice(max(a - _OVERLAP, 0), min(b + _OVERLAP, frames))) for a, b in spans]


def around(gaps: Array, frames: int) -> list[Passage]:
    """Those that hold the (n, 2) starts and stops of gaps. Gaps that share context share a passage, up to a length."""
    starts, stops = gaps.T
    margins = np.maximum(_AROUND_A_GAP, _GAP_LENGTHS * (stops - starts))
    firsts, lasts = np.maximum(starts - margins, 0), np.minimum(stops + margins, frames)
    onwards, reach = np.minimum.accumulate(firsts[::-1])[::-1], np.maximum.accumulate(lasts)
    apart, passages = np.flatnonzero(np.append(True, onwards[1:] > reach[:-1])), []
    for a, b in pairwise([*apart, len(gaps)] if len(gaps) else []):
        leaders = np.unique(a + np.searchsorted(starts[a:b], _cuts(starts[a], starts[b - 1] + 1)[:-1]))
        borders = [onwards[a], *(stops[leaders[1:] - 1] + starts[leaders[1:]]) // 2, reach[b - 1]]
        for (start, stop), (i, j) in zip(pairwise(borders), pairwise([*leaders, b]), strict=True):
            context = slice(int(min(start, firsts[i:j].min())), int(max(stop, lasts[i:j].max())))
            passages.append(Passage(slice(int(start), int(stop)), context))
    return passages


def _cuts(start: int, stop: int) -> Array:
    return np.linspace(start, stop, max(1, round((stop - start) / _LENGTH)) + 1).astype(int)
