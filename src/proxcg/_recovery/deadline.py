"""The user's time limit."""

import math
import time


class Deadline:
    """Tells the stages when to stop improving, and remembers whether it had to."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = time.monotonic() + (math.inf if seconds is None else seconds)
        self.was_hit = False

    def share(self, fraction: float) -> "Deadline":
        """One for a piece of the work, which gets this part of the time that is left."""
        return Deadline(fraction * (self._end - time.monotonic()))

    def has_passed(self) -> bool:
        """Ask only when there is more work to do."""
        self.was_hit = self.was_hit or time.monotonic() > self._end
        return self.was_hit
