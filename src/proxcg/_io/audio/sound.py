"""What the sound formats have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..._checks import Array

_BLOCK = 1 << 18  # Samples of all channels together.


@dataclass(frozen=True)
class Sound(ABC):
    """A file's samples, as (frames, channels) floats in its own units.

    Attributes
    ----------
    bits : int or None
        The significant bits of an integer sample, or None for floating point.
    zero : int
        The value of silence, which only unsigned samples need.
    """

    path: Path
    rate: int
    frames: int
    channels: int
    bits: int | None
    zero: int

    @abstractmethod
    def read(self, start: int, stop: int) -> Array: ...

    @abstractmethod
    def write(self, path: Path, blocks: Iterable[Array]) -> None:
        """A copy of the file, with its tags, that holds these samples. They are within its range."""

    def blocks(self) -> Iterator[tuple[int, Array]]:
        """All the samples, each block with the number of its first frame."""
        length = max(_BLOCK // self.channels, 1)
        for start in range(0, self.frames, length):
            yield start, self.read(start, min(start + length, self.frames))
