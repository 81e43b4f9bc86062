"""How much memory a computation may plan to use."""

import os
from functools import cache
from pathlib import Path


@cache
def available_memory() -> float:
    """Physical memory in bytes, or the container's limit if that is lower. 8 GB where neither is known."""
    try:
        limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    except (AttributeError, ValueError, OSError):
        limits = [8 * 10**9]
    for path in (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes")):
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return float(min(limits))
