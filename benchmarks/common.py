"""What the benchmarks share: the unit of time, the machine's description, and tables."""

import os
import platform
import resource
import sys
import time
from importlib import metadata
from pathlib import Path

import numpy as np
import scipy.fft


def timed(function, *args, **kwargs):
    """The result of a call, and the seconds it took."""
    start = time.perf_counter()
    return function(*args, **kwargs), time.perf_counter() - start


def fft_time(n):
    """The unit of speed: the best time of ten complex FFTs of length n on one thread, divided by ten."""
    block = np.random.default_rng(0).normal(size=(10, 2 * n)).view(complex)
    repeats = max(5, min(500, 2**21 // n))
    return min(timed(scipy.fft.fft, block, workers=1)[1] for _ in range(repeats)) / 10


def peak_memory():
    """The most memory this process has held, in MB."""
    status = Path("/proc/self/status")  # Unlike getrusage, it does not inherit the peak of a parent process.
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def environment(*packages):
    """One line on the hardware and on the versions of Python, NumPy, SciPy and `packages`."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    cpu = next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", *packages))
    return f"{cpu}, {os.cpu_count()} cores; Python {platform.python_version()}, {versions}"


def table(rows):
    """A list of dictionaries as a Markdown table."""

    def cell(value):
        if isinstance(value, float):
            return f"{value:,.0f}" if 1000 <= abs(value) < 1e6 else f"{value:.3g}"
        return "" if value is None else str(value)

    columns = list(dict.fromkeys(key for row in rows for key in row))
    lines = [columns, ["---"] * len(columns), *([cell(row.get(key)) for key in columns] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
