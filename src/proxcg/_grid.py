"""The regular grid that a set of time stamps lies on."""

from dataclasses import dataclass

import numpy as np

from ._checks import Array

SECOND = np.timedelta64(1, "s")
SECONDS_A_MONTH = 365.2425 * 86400 / 12
TOLERANCE = 0.25  # How far a rounded or jittery stamp may lie from its grid point, in steps.
_SPARSEST = 10  # Any stamps lie on a fine enough grid. Believe one only if the median spacing is below this.
_PHASE_SAMPLE = 10_000  # Stamps. More would show no better where the grid lies.


@dataclass(frozen=True)
class Grid:
    """Where increasing time stamps fall on a regular grid.

    Attributes
    ----------
    positions : (n,) float array
        The whole number of steps from the first stamp to each.
    step : float
        In the stamps' unit, or in seconds for dates and durations.
    offsets : (n,) array
        The distance of each stamp from its grid point, in steps.
    months : int
        The step in calendar months, or 0 if it is a fixed length of time.
    """

    positions: Array
    step: float
    offsets: Array
    months: int = 0

    @property
    def strays(self) -> Array:
        """The indices of the stamps that are off the grid."""
        off = self.offsets > TOLERANCE
        pairs = np.flatnonzero(np.diff(self.positions) == 0)  # Of two stamps at one point, the farther is off.
        off[pairs + (self.offsets[pairs + 1] >= self.offsets[pairs])] = True
        return np.flatnonzero(off)


def find_grid(stamps: Array) -> Grid:
    """The coarsest grid that holds two or more strictly increasing numbers, dates or durations.

    If there is none, the result is the grid of the usual spacing, and has `strays`.
    """
    if stamps.dtype.kind == "M" and _is_monthly(stamps):
        grid = find_grid(stamps.astype("datetime64[M]").astype(np.int64))
        if grid.step.is_integer():
            return Grid(grid.positions, grid.step * SECONDS_A_MONTH, grid.offsets, int(grid.step))
    times = elapsed(stamps)
    spacings = np.diff(times)
    usual = _fit(times, np.quantile(spacings, 0.4, method="lower"))
    # A few stray stamps are mistakes to report. Halving the step to hold them would hide that.
    if len(usual.strays) <= len(times) // 50 + (len(times) > 8):
        return usual
    for guess in np.quantile(spacings, [0.1, 0], method="lower"):
        finer = _fit(times, guess)
        if not len(finer.strays) and np.median(np.diff(finer.positions)) < _SPARSEST:
            return finer
    return usual


def snap(stamps: Array, step: float) -> Grid:
    """Each stamp at the nearest point of the grid that has this step and starts at the first stamp."""
    steps = elapsed(stamps) / step
    positions = np.floor(steps + 0.5)
    return Grid(positions, step, abs(steps - positions))


def elapsed(stamps: Array) -> Array:
    """The time since the first stamp, in seconds for dates and durations."""
    since = stamps - stamps[0]
    return since / SECOND if since.dtype.kind == "m" else since.astype(float)


def _is_monthly(dates: Array) -> bool:
    """Whether each date has a month to itself, and all lie at about the same place in theirs."""
    months = dates.astype("datetime64[M]")
    days = (dates - months) / np.timedelta64(1, "D")
    return bool(np.diff(months).astype(int).all() and np.ptp(days) < 4)


def _fit(times: Array, step: float) -> Grid:
    """The grid whose step is near this guess."""
    spacings = np.diff(times)
    # Short spacings sharpen the step until it is good enough to count the steps in long ones.
    for longest in (1, 1, 1, 2, 4, 16, 128, 4096):
        counts = np.rint(spacings / step)
        short = (counts >= 1) & (counts <= longest)
        if not short.any():
            break
        ratios = spacings[short] / counts[short]
        typical = np.median(ratios)
        if np.mean(abs(ratios / typical - 1) < 1e-9) > 0.9 and (exact := _exact(times, typical)):
            return exact
        step = spacings[short].sum() / counts[short].sum()
    positions = np.append(0, np.cumsum(np.rint(spacings / step)))
    centred = positions - positions.mean()
    step = centred @ times / (centred @ centred)
    residuals = times / step - positions
    return Grid(positions, _tidy(step), abs(residuals - np.median(residuals)))


def _exact(times: Array, step: float) -> Grid | None:
    """The grid with just this step, if nearly all the stamps are on it to rounding error."""
    steps = times / step
    phase = np.angle(np.exp(2j * np.pi * steps[:: len(steps) // _PHASE_SAMPLE + 1]).sum()) / (2 * np.pi)
    steps -= steps[np.argmin(abs((steps - phase + 0.5) % 1 - 0.5))] % 1  # The first stamp may be the stray.
    positions = np.rint(steps)
    offsets = abs(steps - positions)
    return Grid(positions - positions[0], _tidy(step), offsets) if np.mean(offsets < 1e-3) > 0.9 else None


def _tidy(step: float) -> float:
    return float(f"{step:.11g}")
