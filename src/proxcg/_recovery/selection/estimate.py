"""What either route through the pipeline arrives at."""

from dataclasses import dataclass

from ..._checks import Array, Mask
from ..lines.modes import Modes


@dataclass(frozen=True)
class Estimate:
    """A signal on the grid and the facts about it, in the units of the normalised samples. See `Recovery`."""

    signal: Array
    outliers: Mask
    modes: Modes
    noise: float
    validation_error: float
