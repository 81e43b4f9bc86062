"""Sampling intervals as people write them."""

import math
import re

from .dataset import count

UNITS = {"d": 86400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3, "us": 1e-6}


def parse_step(text: str) -> tuple[float, bool]:
    """The user's step, and whether it came with a unit and so is in seconds."""
    match = re.fullmatch(rf"(\d*\.?\d+(?:e[+-]?\d+)?)? ?({'|'.join(UNITS)})?", text.strip().lower())
    if not match or not match[0] or not 0 < float(match[1] or 1) < math.inf:
        raise ValueError(f"--step {text!r} must be a positive number, with a unit ({', '.join(UNITS)}) for dates")
    return float(match[1] or 1) * UNITS.get(match[2], 1), bool(match[2])


def describe_step(step: float, seconds: bool, months: int = 0) -> str:
    """A step in the largest unit that suits it."""
    if months:
        return count(months, "month")
    if not seconds:
        return f"{step:.6g}"
    unit = next((unit for unit, length in UNITS.items() if step >= 0.9999 * length), "us")
    return f"{step / UNITS[unit]:.6g} {unit}"
