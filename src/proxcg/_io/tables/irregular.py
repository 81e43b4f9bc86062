"""Why time stamps do not fill one regular grid, and what the user can do about it."""

from dataclasses import dataclass

import numpy as np

from ..._checks import Array
from ..._grid import Grid, elapsed, snap
from ..dataset import MAX_SAMPLES, count
from ..steps import UNITS, describe_step
from . import groups
from .clocks import spring_change
from .columns import Columns
from .stamps import Stamps

_RUN = 6  # Equal spacings in a row that show a rate. Rows that are absent at random seldom make so many.
_BRIEF = 0.2  # The share of a record below which a rate is an episode. Its grid would be mostly invented samples.
_TURNS = 10_000  # The rows that are searched for sensors that report in turn.
_LONG_GAP = 100  # Samples. A shorter gap is never suspect.


@dataclass(frozen=True)
class Diagnosis:
    """The distinct stamps `times` in order, the first of the table's `rows` with each, and their grid."""

    columns: Columns
    stamps: Stamps
    rows: Array
    times: Array
    grid: Grid

    def check_size(self, trusted: bool) -> None:
        """Refuse a grid that is absurdly long, as from a mistyped year."""
        jumps, size = np.diff(self.grid.positions), self.grid.positions[-1] + 1
        before = int(np.argmax(jumps))
        earlier, later = before + 1, len(jumps) - before
        culprit, step = self._where(before if earlier < later else before + 1), self._step(self.grid.step)
        isolated = jumps[before] > max(_LONG_GAP, size / 2) and min(earlier, later) <= 1 + len(jumps) // 500
        if size > MAX_SAMPLES:
            fault = f"a grid of {size:,.0f} samples at a step of {step} (the limit is {MAX_SAMPLES:,})"
            if isolated:
                raise ValueError(f"{culprit} makes {fault}; correct or remove that row")
            coarser = self._option(self.grid.step * 10 ** np.ceil(np.log10(size / MAX_SAMPLES)))
            raise ValueError(f"the times make {fault}; split the file, or pass {coarser}")
        if isolated and not trusted:
            raise ValueError(
                f"{culprit} lies {jumps[before]:,.0f} samples away from the other rows; "
                f"correct it, or pass {self._option(self.grid.step)} if it is right"
            )

    def check_regularity(self) -> list[str]:
        """Refuse stamps that have no grid of their own, and give warnings about gaps that may be none."""
        strays, rates = self.grid.strays, None if self.grid.months else self._two_rates()
        daily = self.times.dtype.kind in "mM" and self.grid.step >= 86400 / 4  # Then days and months have names.
        turns = [] if daily else groups.taking_turns(self.columns.take(self.rows[:_TURNS]), self.stamps.names)
        warnings = [f"the rows take turns by {turns[0]!r}; {groups.advice(turns)}"] if turns else []
        if turns and (len(strays) or self.grid.positions[-1] > 2 * len(self.times)):
            raise ValueError(warnings[0])
        if rates:
            slow, fast, first, share = rates
            cause = "a short stretch is sampled faster" if share < _BRIEF else "the file has two sampling rates"
            fact = (
                f"{cause}: every {self._step(fast)} from {self._where(first)}, and elsewhere every {self._step(slow)}"
            )
            if share < _BRIEF or len(strays):
                raise ValueError(f"{fact}; pass {self._option(slow)}, or {self._option(fast)} for the faster rate")
            return [*warnings, f"{fact}. The grid has the faster rate; for the slower, pass {self._option(slow)}"]
        if len(strays):
            raise ValueError(
                f"{self._where(strays[0])} is off the regular grid ({count(len(strays), 'such row')}); "
                f"pass {self._option(self.grid.step)} to move rows to the nearest point at their usual spacing, "
                "or --time none to take them as consecutive"
            )
        return warnings + self._doubtful_gaps()

    def _doubtful_gaps(self) -> list[str]:
        times, step, jumps = self.times, self.grid.step, np.diff(self.grid.positions)
        longest, gaps = int(np.argmax(jumps)), np.flatnonzero(jumps > 1)
        if times.dtype.kind == "M" and not self.stamps.zone and (change := spring_change(times, step)):
            return [
                f"the hour before {self._where(change[0])} is absent just when the clocks go forward; "
                f"if these are local times, it is no gap: pass --timezone {change[1]}, or your own zone"
            ]
        if jumps[longest] > max(_LONG_GAP, len(times)):
            return [
                f"{self._where(longest + 1)} follows a gap of {jumps[longest] - 1:,.0f} samples, more than there are "
                "rows; if the record is not one stretch of time, split it or pass --time none"
            ]
        if times.dtype.kind in "mM" and step < 86400 / 4:
            nights = gaps[jumps[gaps] * step > 86400 / 4]
            if len(nights) > 2 and np.median(np.diff(elapsed(times)[nights + 1])) == 86400:
                return [
                    f"the rows pause every day, as before {self._where(nights[0] + 1)}, and the pauses are filled; "
                    "pass --time none to leave them out"
                ]
        return self._recurring_pauses()

    def _recurring_pauses(self) -> list[str]:
        """A warning about a record of one season each year, or times such as 2024.12 and 2025.01."""
        positions, jumps = self.grid.positions, np.diff(self.grid.positions)
        resumed = 1 + np.flatnonzero(jumps > max(jumps.max() / 2, 2))
        if len(periods := np.diff(positions[resumed])) < 2 or np.mean(jumps == 1) < 0.6:
            return []
        period = np.median(periods)
        if np.mean(periods == period) < 0.7 or jumps.max() < period / 3:
            return []
        return [
            f"the rows pause every {period:,.0f} steps, as before {self._where(resumed[0])}, and the pauses are "
            "filled; if no samples belong there, pass --time none"
        ]

    def _two_rates(self) -> tuple[float, float, int, float] | None:
        """The slow and the fast spacing, the first stamp at the fast one, and its share of the time at either."""
        spacings = np.diff(elapsed(self.times))
        starts = np.flatnonzero(np.append(True, abs(np.diff(np.log(spacings))) > 0.1))
        lengths, spans = np.diff(starts, append=len(spacings)), np.add.reduceat(spacings, starts)
        rates, steady = spans / lengths, lengths >= _RUN
        if not steady.any():
            return None
        # The slow rate is the slowest that lasts: with any slower ones, it covers a tenth of the record.
        order = np.flatnonzero(steady)[np.argsort(-rates[steady])]
        lasting = order[np.cumsum(spans[order]) > _BRIEF / 2 * spans.sum()]
        if not len(lasting) or not (fast := (lengths >= _RUN / 2) & (rates < 0.7 * rates[lasting[0]])).any():
            return None
        slow = rates[lasting[0]]
        chief = np.flatnonzero(fast)[np.argmax(lengths[fast])]
        return slow, rates[chief], int(starts[chief]), spacings[spacings < 0.7 * slow].sum() / spans.sum()

    def _option(self, step: float) -> str:
        """The options that put the rows on a grid of this step."""
        for unit in UNITS.values() if self.times.dtype.kind in "mM" else ():  # Jitter blurs a round step.
            if 0 < (number := round(step / unit)) < 100 and abs(step / (number * unit) - 1) < 0.01:
                step = number * unit
                break
        merges = (np.diff(snap(self.times, step).positions) == 0).any()
        return f"--step {self._step(step).replace(' ', '')}" + (" --duplicates mean" if merges else "")

    def _step(self, step: float) -> str:
        return describe_step(step, self.times.dtype.kind in "mM")

    def _where(self, index: int) -> str:
        return self.columns.where(self.stamps.names, self.rows[index])
