"""Numbers such as -9999, which a file writes in place of a missing sample."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from .._checks import Array

Key = TypeVar("Key")

_HUGE = 1e20  # From here on any number is a fill value or an overflow.
_VARIED = 10  # The distinct values that it takes to show a column's range.
_FAR = 3  # In ranges of the other values.
_FEW = 0.02  # The share of a column that may come near a marker: its storms and spikes.


def _customary() -> Array:
    """Nines with the point anywhere, their neighbours for other kinds of absence, and the limits of integers."""
    nines = [(10**digits - 1) / 10**places for digits in range(1, 11) for places in range(digits)]
    neighbours = [0.99, 0.999, 9998, 99998, 888.8, 8888, 88888, 7777, 6999, 7999]
    limits = [2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1]
    sizes = np.array([*nines, *neighbours, *limits])
    single = sizes.astype(np.float32).astype(float)
    sizes = np.union1d(sizes, single[single % 1 != 0])
    return np.append(-sizes, sizes[sizes > 9.95])  # 9 and 9.9 are measurements, but -9 and -9.9 are markers.


CUSTOMARY = _customary()


@dataclass
class Markers:
    """The values in one signal that mark gaps, and those that may."""

    certain: list[float] = field(default_factory=list)
    doubtful: list[float] = field(default_factory=list)


def find_markers(signals: Mapping[Key, Array], mentioned: Collection[float] = ()) -> dict[Key, Markers]:
    """The markers in the signals of one file.

    A marker looks like one, or is `mentioned` by the file as missing, and stands apart from the other values of its
    signal. Unless it is mentioned, it must do so twice in the file: once, it may be a spike.
    """
    tallies = {key: _Tally(signal) for key, signal in signals.items()}
    suspects = np.concatenate([CUSTOMARY, list(mentioned), *(tally.far_below() for tally in tallies.values())])
    apart = {key: tally.apart(suspects) for key, tally in tallies.items()}
    times: Counter[float] = Counter()
    for counts in apart.values():
        times.update(counts)
    found = {key: Markers() for key in signals}
    for key, markers in found.items():
        for value in apart[key]:
            (markers.certain if times[value] > 1 or value in mentioned else markers.doubtful).append(value)
        markers.doubtful += tallies[key].at_the_edge(without=list(apart[key]))
    return found


class _Tally:
    """The distinct real values of a signal in order, and how often each occurs."""

    def __init__(self, signal: Array) -> None:
        self.values, self.counts = np.unique(signal.real[np.isfinite(signal) & (signal.imag == 0)], return_counts=True)

    def far_below(self) -> Array:
        """A repeated whole number below zero and far below the other values, as a marker of the file's own."""
        if len(self.values) <= _VARIED:
            return self.values[:0]
        lowest, second, highest = self.values[[0, 1, -1]]
        far = lowest < -1 and second - lowest > _FAR * (highest - second)
        return self.values[: int(far and lowest % 1 == 0 and self.counts[0] > 1)]

    def apart(self, suspects: Array) -> dict[float, int]:
        """The suspects that stand apart from the other values, and how often they occur."""
        suspect = np.isin(self.values, suspects) | (abs(self.values) >= _HUGE)
        suspect &= (abs(self.values) < _HUGE) | (np.count_nonzero(abs(self.values) >= _HUGE) <= 2)
        rest, weights = self.values[~suspect], self.counts[~suspect]
        found = zip(self.values[suspect].tolist(), self.counts[suspect].tolist(), strict=True)
        if not len(rest):  # A sensor that was never fitted. A steady 99 may be a percentage, so it counts once.
            return {value: 1 if 0 < value < 100 else count for value, count in found if len(self.values) == 1}
        return {value: count for value, count in found if _stands_apart(value, count, rest, weights)}

    def at_the_edge(self, without: list[float]) -> list[float]:
        """A repeated extreme that looks like a marker, but is too near the other values to be sure."""
        kept = ~np.isin(self.values, without)
        values, counts = self.values[kept], self.counts[kept]
        if len(values) <= _VARIED:
            return []
        spacing = np.median(np.diff(values))
        return [
            float(values[end])
            for end, inner in ((0, 1), (-1, -2))
            if counts[end] > 2
            and (
                (values[end] in CUSTOMARY and abs(values[end] - values[inner]) > _VARIED * spacing)
                or (values[end] == -1 and values[inner] >= 0 and values[-1] > 100)
            )
        ]


def _stands_apart(value: float, count: int, rest: Array, weights: Array) -> bool:
    """Whether next to no other value is of this one's size, or it lies far outside their range."""
    distances = abs(rest - value)
    if len(rest) >= _VARIED and distances.min() > _FAR * np.ptp(rest):
        return True
    if abs(value) < 10 and rest[0] < 0:  # -9 may be a cold night.
        return False
    near = weights[distances <= abs(value) / 2].sum()
    return bool(near <= _FEW * min(weights.sum(), 5 * count) and distances.min() > abs(value) / 10)


def written(marker: float) -> str:
    """A number as briefly as it can be told from its neighbours, in single precision if it came in that."""
    with np.errstate(over="ignore"):
        single = np.float32(marker)
    return str(single if float(single) == marker and marker % 1 else marker).removesuffix(".0")
