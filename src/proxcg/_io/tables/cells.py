"""A first look at what a cell holds."""

import re
import unicodedata
from collections import Counter
from enum import Enum
from typing import TypeVar

from ..._checks import Array

Many = TypeVar("Many", list[str], Array)

MISSING_MARKS = frozenset(
    ["", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", ".", "?", "na", "n/a", "n.a.", "nan", "-nan", "nat"]
) | frozenset(
    ["<na>", "null", "none", "missing", "#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"]
)

_LONGEST_WORD = 24  # As long as "Equipment malfunction".

_REAL = r"(?:(?:\d[\d.,']*(?: \d{3}(?!\d)[\d.,]*)*(?<!,)|[.,]\d+)(?:[ed][+-]?\d+)?|inf(?:inity)?|nan)"
_NUMBER = re.compile(rf"[+-]?{_REAL}|\(?(?:[+-]?{_REAL} ?[+-] ?)?[+-]?{_REAL} ?[ij]\)?")
_FLAGGED = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+) ?(?:[a-z]|[*#]{1,2})")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = "|".join(
    [
        r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}",
        r"\d{4}(?:[-/m]\d\d?|[- ]?q[1-4])|\d\d?/\d{4}|\d{8}(?=[t _:]\d)",
        rf"\d{{4}}[- ]{_MONTH}|[a-z]{{3}} {_MONTH} +\d\d? \d\d:\d\d:\d\d(?: [a-z]{{3,4}})? \d{{4}}",
        r"\d{4}年\d\d?月(?:\d\d?日)?",
        rf"(?:[a-z]{{3,9}},? )?(?:\d{{1,4}}[-/. ]*)?{_MONTH}[-/ ]*\d{{1,4}}(?:(?:,? |[-/])\d{{2,4}})?",
    ]
)
_CLOCK = r"\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?"
_ZONE = r" ?(?:z|[a-z]{3,4})? ?(?:[+-]\d\d(?::?\d\d)?)?"
_DATE = re.compile(rf"(?:{_DAY})(?:(?:[t_:]|,? +)(?:{_CLOCK}|\d\d(?:\d\d){{0,2}}){_ZONE})?(?: - \d.*)?")
_TIME_OF_DAY = re.compile(rf"{_CLOCK}{_ZONE}|\d\d?:\d\d\.\d+")


class Kind(Enum):
    MISSING = "missing"
    NUMBER = "number"
    DATE = "date"
    CLOCK = "clock"
    FLAGGED = "flagged"  # A number with a letter after it, as 3.363T.
    TEXT = "text"


_PATTERNS = {Kind.DATE: _DATE, Kind.NUMBER: _NUMBER, Kind.CLOCK: _TIME_OF_DAY, Kind.FLAGGED: _FLAGGED}
VALUES = (Kind.NUMBER, Kind.DATE, Kind.CLOCK)


def plain(cell: str) -> str:
    """A cell in lower case, without typographic minus signs, odd spaces and full-width digits."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
    return cell.lower()


def kind_of(cell: str) -> Kind:
    """What a cell looks like. Whether it really is that is for `numbers` and `dates` to find out."""
    cell = plain(cell)
    if cell in MISSING_MARKS:
        return Kind.MISSING
    if len(cell) > 80:
        return Kind.TEXT
    for kind, pattern in _PATTERNS.items():
        if pattern.fullmatch(cell):
            return kind
    return Kind.TEXT


def is_word(cell: str) -> bool:
    """Whether a cell could be a word for a missing value: short, and without digits."""
    return len(cell) <= _LONGEST_WORD and not any(map(str.isdigit, cell))


def usual_kind(cells: Array, missing: tuple[str, ...]) -> Kind:
    """What most of a column's cells look like. A few words may outnumber its numbers, if they mark gaps."""
    if cells.dtype != object:
        return Kind.DATE if cells.dtype.kind in "mM" else Kind.NUMBER
    kinds = Counter(kind_of(cell) for cell in spread(cells) if cell not in missing)
    del kinds[Kind.MISSING]
    if not kinds or kinds.most_common(1)[0][0] in (Kind.TEXT, Kind.FLAGGED):
        # The sample may have missed the few values of a sparse column.
        distinct = {cell: kind_of(cell) for cell in spread(list(dict.fromkeys(cells)), 3000) if cell not in missing}
        rare: Counter[Kind] = Counter(kind for kind in distinct.values() if kind is not Kind.MISSING)
        words = all(is_word(cell) for cell, kind in distinct.items() if kind is Kind.TEXT)
        if words and rare[Kind.NUMBER] and rare[Kind.NUMBER] + rare[Kind.FLAGGED] > rare[Kind.TEXT]:
            return Kind.NUMBER
        kinds = kinds or rare
    usual = kinds.most_common(1)[0][0] if kinds else Kind.MISSING
    return Kind.TEXT if usual is Kind.FLAGGED else usual


def trimmed(row: list[str]) -> list[str]:
    """A row without the empty cells at its end."""
    return row[: max((number for number, cell in enumerate(row, 1) if cell), default=0)]


def spread(items: Many, size: int = 300) -> Many:
    """An even sample of many items. Its stride is odd, lest it hit every other line only."""
    return items[:: len(items) // size | 1]
