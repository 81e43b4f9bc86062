"""Small helpers that several test files share."""

from contextlib import contextmanager

import numpy as np
import pytest


def gaussian(rng, shape, dtype=float):
    """Standard normal entries, real or complex."""
    real = rng.normal(size=shape)
    return real + 1j * rng.normal(size=shape) if np.dtype(dtype).kind == "c" else real


@contextmanager
def disk_with_room_for(size):
    """No file can grow beyond this many bytes. Writes fail as on a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
