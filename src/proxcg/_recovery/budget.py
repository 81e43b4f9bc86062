"""How much work to do: by the size of the signal, and by the user's time limit."""

import math
import time
from typing import NamedTuple


class Budget:
    """Tells the stages when to stop improving, and remembers whether it had to."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = time.monotonic() + (math.inf if seconds is None else seconds)
        self.was_hit = False

    def is_spent(self) -> bool:
        """Ask only when there is more work to do."""
        self.was_hit = self.was_hit or time.monotonic() > self._end
        return self.was_hit


class Effort(NamedTuple):
    """How much the long route tries. It falls as a signal grows, and no clock enters, so results are reproducible."""

    thorough: bool  # Whether to try the rivals that seldom win, and to repeat a contest after a better screening.
    simulations: int  # Draws of a process for one step of learning.
    error_simulations: int  # Draws for the variance of its errors.
    screenings: int  # The most times that the outliers are judged anew.
    lessons: int  # The most rounds of learning for one rival.
    leeway: float  # How far behind the best score a rival may be after its first lesson, relative to it.
    solver_steps: int  # The most steps of an iterative solve.
    hankel_rank: int  # The highest rank of a Hankel completion.
    windows: tuple[int, ...]  # The lengths of the local windows to try on a 1-D signal.


def effort_for(size: int) -> Effort:
    """The effort for a grid of this many samples."""
    if size <= 25_000:
        return Effort(True, 3, 7, 4, 5, 4.0, 120, 128, (128, 1024))
    if size <= 100_000:
        return Effort(False, 1, 7, 2, 4, 1.5, 50, 96, (128, 1024))
    if size <= 400_000:
        return Effort(False, 1, 7, 1, 3, 1.0, 25, 48, (512,))
    return Effort(False, 1, 3, 1, 2, 0.3, 15, 0, (512,))
