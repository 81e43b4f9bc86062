"""Sigma from the data: climb the path of solutions while hidden samples gain more than the rank costs.

The paper takes sigma from the true signal. None of this is its, and the choice comes with no guarantee.
A gain is the logarithm of the factor by which the error at the hidden samples falls, and costs are in the same unit.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .path import Path, PathPoint, Progress, typical

_MOST_POINTS = 100
# A step goes a share of the way to where the residual would vanish: the first share at sigma = 0, the longest while
# the hidden samples gain as much as the others, and the shortest when they gain nothing.
_FIRST_SHARE, _LONGEST_SHARE, _SHORTEST_SHARE = 0.1, 0.75, 0.1
_RETREAT = 3  # A step is so much shorter after the rank ran away.
_GROWTH, _WARY_GROWTH = 5, 1.4  # The most that a step is of the last. The second holds for two steps after a retreat.
_RANK_LEAP = 16  # The rank runs away if it more than doubles, and rises by more than this.
_PATIENCE = 3  # Points in a row that bring nothing, or steps in a row that run away before a higher rank is allowed.
_CREEPING = 2e-3  # A point that adds less than this share to the whole gain brings nothing.
_BISECTIONS = 3

# Doubling (rank + _FREE_RANK) costs _DOUBLING, or less where this share of the whole gain is less.
_DOUBLING, _WHOLE_GAIN_SHARE, _FREE_RANK = 0.12, 0.03, 10
_CROWDING = 0.5  # In doublings: the rank that an exact solve adds to a rough one that has no spectral gap.
# An iteration takes time in proportion to rank^2. Once the error is small, that is a cost too, beyond a cheap rank.
_CHEAP_RANK, _DEAR_RANK, _SMALL_ERROR = 30, 70, 0.02


class Comparison(NamedTuple):
    """What one point has over another. `doubt` is the standard error of `gain`."""

    gain: float
    doubt: float
    cost: float

    @property
    def is_worthwhile(self) -> bool:
        return self.gain > max(self.cost, self.doubt)


class Search:
    """The search for sigma. Whenever it is stopped, `best` is the choice so far.

    It ends at once if the typical error is below `negligible`.
    """

    def __init__(self, path: Path, negligible: float) -> None:
        self._path, self._negligible = path, negligible
        self._origin = self.best = self._furthest = path.origin()
        self._gap_closes: tuple[PathPoint, PathPoint] | None = None

    def iterations(self) -> Iterator[Progress]:
        """Run the search, and yield after each iteration of each solve."""
        yield from self._climb()
        if self._gap_closes and any(end is self.best for end in self._gap_closes):
            yield from self._bisect(*self._gap_closes)

    def summary(self) -> str:
        """What the message of the result should say of the choice."""
        errors = self.best.errors
        if self.best is self._origin:
            return f"Sigma is 0, because no matrix of low rank predicted {len(errors)} hidden samples better than zero."
        gain, doubt, _ = self._compare(self.best, self._furthest)
        dearer = " A larger one does better on them, at a much higher rank." if gain > 3 * _DOUBLING + doubt else ""
        sigma, error = self.best.sigma, typical(errors)
        return f"The chosen sigma, {sigma:.7g}, missed {len(errors)} hidden samples by about {error:.2g}.{dearer}"

    def _climb(self) -> Iterator[Progress]:
        here, step = self._origin, _FIRST_SHARE * _newton_step(self._origin)
        rate, last_profit = math.inf, 0.0  # The gain for a unit of sigma, and its excess over the cost.
        idle = runaways = wary = 0
        for _ in range(_MOST_POINTS):
            if here.sigma + step <= here.sigma or typical(here.errors) <= self._negligible or idle >= _PATIENCE:
                return
            most_rank = (here.rank + max(here.rank, _RANK_LEAP)) * 2 ** (runaways // _PATIENCE)
            trial = yield from self._path.advance(here, here.sigma + step, most_rank)
            if trial is None:
                step, runaways, wary, idle = step / _RETREAT, runaways + 1, 2, idle + (here is not self.best)
                if step * rate < self._doubling_cost() / 2 or runaways > 3 * _PATIENCE:
                    return
                continue
            runaways, self._furthest = 0, trial
            if trial.is_crowded and not here.is_crowded:
                self._gap_closes = here, trial
            latest, overall = self._compare(here, trial), self._compare(self.best, trial)
            profit = overall.gain - overall.cost
            if overall.is_worthwhile:
                is_creeping = overall.gain < _CREEPING * _gain(self._origin, trial)[0]
                self.best, idle, profit = trial, idle + 1 if is_creeping else 0, 0.0
            elif trial.rank > self.best.rank and (profit < last_profit - 2 * _DOUBLING or trial.rank > _DEAR_RANK):
                return
            else:
                idle += (profit <= last_profit) + (latest.gain < -latest.doubt)
            rate, last_profit = latest.gain / step, profit
            longest, wary = (_WARY_GROWTH if wary > 0 else _GROWTH) * step, wary - 1
            here, step = trial, min(_next_step(here, trial, latest.gain), longest)

    def _bisect(self, low: PathPoint, high: PathPoint) -> Iterator[Progress]:
        """Look for the last point with a spectral gap, which is cheap to solve at and may be nearly the best."""
        points = [low, high]
        for _ in range(_BISECTIONS):
            if self._compare(low, high).gain < _DOUBLING / 2:
                break
            middle = yield from self._path.advance(low, (low.sigma + high.sigma) / 2, high.rank + _RANK_LEAP)
            if middle is None:
                break
            points.append(middle)
            low, high = (low, middle) if middle.is_crowded else (middle, high)
        best, *others = sorted(points, key=lambda point: point.sigma)
        for point in others:
            best = point if self._compare(best, point).is_worthwhile else best
        self.best = best

    def _compare(self, old: PathPoint, new: PathPoint) -> Comparison:
        gain, doubt = _gain(old, new)
        # Noise passes a test at one standard error too often for that to show that there is a signal at all.
        return Comparison(gain, 2 * doubt if old is self._origin else doubt, self._cost(new) - self._cost(old))

    def _cost(self, point: PathPoint) -> float:
        doublings = math.log2(point.rank + _FREE_RANK)
        if not point.is_crowded:
            return self._doubling_cost() * doublings
        left = typical(self.best.errors) / (typical(self._origin.errors) or math.inf)
        smallness = math.log(min(max(left, _SMALL_ERROR), 1)) / math.log(_SMALL_ERROR)
        work = smallness**2 * max(point.rank**2 - _CHEAP_RANK**2, 0) / _DEAR_RANK**2
        return self._doubling_cost() * (doublings + _CROWDING) + work

    def _doubling_cost(self) -> float:
        return min(_DOUBLING, _WHOLE_GAIN_SHARE * _gain(self._origin, self.best)[0])


def _gain(old: PathPoint, new: PathPoint) -> tuple[float, float]:
    """The gain and its standard error. An outlier cancels in the difference of its errors, however large it is."""
    falls = old.errors - new.errors
    fall, size = float(falls.mean()), min(typical(old.errors), typical(new.errors))
    if not size:
        return math.copysign(math.inf, fall) if fall else 0.0, 0.0
    doubt = float(falls.std()) / math.sqrt(len(falls))
    return math.copysign(math.log1p(abs(fall) / size), fall), doubt / (size + abs(fall))


def _newton_step(point: PathPoint) -> float:
    """To where the tangent of the optimal value is zero, as in SPGL1. By convexity the samples do not fit before."""
    return point.value / point.slope if point.slope > 0 else 0.0


def _next_step(last: PathPoint, here: PathPoint, gain: float) -> float:
    """A share of the secant step for the typical residual, which unlike the optimal value ignores outliers."""
    step, fall = here.sigma - last.sigma, last.residual - here.residual
    if fall <= 0 or not here.residual:
        return _newton_step(here) / 2
    share = _LONGEST_SHARE * min(gain / math.log(last.residual / here.residual), 1)
    # As the residual turns into noise the slope falls, and ever less of the residual is left for sigma to remove.
    secant = step * max(here.residual, typical(here.errors)) / fall * min(max(here.slope / last.slope, 1 / 2), 1)
    return max(share, _SHORTEST_SHARE) * min(secant, _newton_step(here))
