"""What the lines above a table say about it: the value that marks a gap, and the sampling interval."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from ..markers import CUSTOMARY
from .cells import plain

_NUMBER = r"(?<![\w.])[+-]?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?"
_NULL = re.compile(
    r"(?:^|[#%;:] *)(?:\w+ )?(?:(?:null|missing|fill|bad|invalid|no ?data) ?(?:data )?value(?: code)?|nodata|bad flag)"
    rf"(?: is)?[\s:=\"']*({_NUMBER})"
)
_ABSENCE = re.compile(r"\b(?:missing|null|no ?data|invalid|fill ?value|undefined|not available)\b")
_STEP = re.compile(
    r"(?:(?:sampl(?:e|ing)|scan|acquisition) ?(?P<rate>rate|freq(?:uency)?)|(?P<fs>fs)"
    r"|(?:sampl(?:e|ing)|logging|time|[xt]) ?(?:interval|increment|incr?|period|step)"
    r"|interval|increment|delta ?[xt]|dt)"
    rf"[ :=(\[]*(?P<before>[a-zμ/]+)??[ :=)\]]*(?P<number>{_NUMBER}) ?\(?(?P<after>[a-zμ/]+)?\)?(?: (?P=number))*"
)
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
    **{"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12},
}
_HERTZ = {
    prefix + unit: factor
    for prefix, factor in (("", 1.0), ("k", 1e3), ("m", 1e6), ("g", 1e9))
    for unit in ("hz", "s/s", "sa/s", "sps")
}


@dataclass
class Declared:
    """The facts that a file states.

    Attributes
    ----------
    nulls : set of float
        Values that mark a gap wherever they stand.
    mentioned : set of float
        Likely markers in a sentence about missing data, which may apply to some columns only.
    step : float or None
        The sampling interval, and in `seconds` whether that is its unit.
    """

    nulls: set[float] = field(default_factory=set)
    mentioned: set[float] = field(default_factory=set)
    step: float | None = None
    seconds: bool = False


def declared_in(rows: list[list[str]]) -> Declared:
    """The facts in these rows of cells. A value may share a cell with its key, or stand beside it or below it."""
    declared, steps = Declared(), set()
    phrases = [" ".join(filter(None, row)) for row in rows]
    for line in map(_words, phrases):
        declared.nulls.update(map(_number, _NULL.findall(line)))
        numbers = map(_number, re.findall(_NUMBER, line)) if _ABSENCE.search(line) else []
        declared.mentioned.update(number for number in numbers if number < 0 or number in CUSTOMARY)
    phrases += [phrase for row in rows for phrase in (*row, *map(" ".join, pairwise(row)))]
    phrases += [" ".join(pair) for upper, lower in pairwise(rows) for pair in zip(upper, lower, strict=False)]
    for phrase in phrases:
        if (match := _STEP.fullmatch(_words(phrase).lstrip("#%/* "))) and (step := _step(match)):
            steps.add(step)
    if len({f"{step:.4g}" for step, _ in steps}) == 1:  # Of two different steps, neither can be trusted.
        declared.step, declared.seconds = max(steps, key=lambda step: step[1])
    return declared


def _step(match: re.Match[str]) -> tuple[float, bool] | None:
    number, unit = _number(match["number"]), match["after"] or match["before"]
    if number <= 0 or re.fullmatch(r"[1-9]\d*,\d{3}", match["number"]):  # 1,000 may be either.
        return None
    if (match["rate"] or match["fs"]) and unit not in _SECONDS:
        return (1 / (number * _HERTZ[unit or "hz"]), True) if (unit or "hz") in _HERTZ else None
    return (number * _SECONDS[unit], True) if unit in _SECONDS else None if unit else (number, False)


def _words(text: str) -> str:
    return " ".join(plain(text).replace("_", " ").split())


def _number(text: str) -> float:
    return float(text.replace(",", "."))
