"""Users' files to samples on a regular grid, and back."""

from .dataset import Dataset, Estimate, ReadOptions
from .input import read
from .output import atomically, check_extra, check_fits, check_path, write

__all__ = [
    "Dataset",
    "Estimate",
    "ReadOptions",
    "atomically",
    "check_extra",
    "check_fits",
    "check_path",
    "read",
    "write",
]
