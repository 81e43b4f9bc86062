"""How much work to do: by the size of the signal, and by the user's time limit."""

import math
import time
from dataclasses import dataclass
from typing import Self


class Budget:
    """Tells the stages when to stop improving, and remembers whether it had to."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = time.monotonic() + (math.inf if seconds is None else seconds)
        self.was_hit = False

    def is_spent(self) -> bool:
        """Ask only when there is more work to do."""
        self.was_hit = self.was_hit or time.monotonic() > self._end
        return self.was_hit


@dataclass(frozen=True)
class Effort:
    """Counts that fall as a signal grows. They depend on no clock, so results are reproducible.

    Attributes
    ----------
    simulations, error_simulations : int
        Draws of a process for a step of learning, and for the variance of its errors.
    screenings : int
        The most times that the outliers are judged anew.
    lessons : int
        The most rounds of learning for a process.
    solver_steps : int
        The most conjugate-gradient steps in a solve.
    hankel_rank : int
        The highest rank of a Hankel completion.
    """

    simulations: int
    error_simulations: int
    screenings: int
    lessons: int
    solver_steps: int
    hankel_rank: int

    @classmethod
    def for_size(cls, size: int) -> Self:
        if size <= 20_000:
            return cls(3, 7, 4, 5, 120, 128)
        if size <= 100_000:
            return cls(1, 7, 2, 4, 50, 96)
        if size <= 400_000:
            return cls(1, 7, 1, 3, 25, 48)
        return cls(1, 3, 1, 2, 15, 0)
