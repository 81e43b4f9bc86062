"""Rows and columns of text, and a first look at what a cell holds."""

import re
import unicodedata
from dataclasses import dataclass
from enum import Enum

from ..._checks import Array
from ..dataset import listing

MISSING_MARKS = frozenset(
    ["", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", ".", "?", "na", "n/a", "n.a.", "nan", "-nan", "nat"]
) | frozenset(
    ["<na>", "null", "none", "missing", "#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"]
)

_REAL = r"(?:(?:\d[\d.,']*(?: \d{3}(?!\d)[\d.,]*)*(?<!,)|[.,]\d+)(?:[ed][+-]?\d+)?|inf(?:inity)?|nan)"
_NUMBER = re.compile(rf"[+-]?{_REAL}|\(?(?:[+-]?{_REAL} ?[+-] ?)?[+-]?{_REAL} ?[ij]\)?")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = "|".join(
    [
        r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}",
        r"\d{4}(?:[-/m]\d\d?|[- ]?q[1-4])|\d\d?/\d{4}|\d{8}(?=[t _]\d)",
        r"\d{4}年\d\d?月(?:\d\d?日)?",
        rf"(?:[a-z]{{3,9}},? )?(?:\d{{1,4}}[-/. ]*)?{_MONTH}[-/ ]*\d{{1,4}}(?:(?:,? |[-/])\d{{2,4}})?",
    ]
)
_CLOCK = r"\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?"
_ZONE = r" ?(?:z|[a-z]{3,4})? ?(?:[+-]\d\d(?::?\d\d)?)?"
_DATE = re.compile(rf"(?:{_DAY})(?:(?:[t_:]|,? +)(?:{_CLOCK}|\d\d(?:\d\d){{0,2}}){_ZONE})?")
_TIME_OF_DAY = re.compile(rf"{_CLOCK}{_ZONE}|\d\d?:\d\d\.\d+")


class Kind(Enum):
    MISSING = "missing"
    NUMBER = "number"
    DATE = "date"
    CLOCK = "clock"
    TEXT = "text"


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
    for kind, pattern in ((Kind.DATE, _DATE), (Kind.NUMBER, _NUMBER), (Kind.CLOCK, _TIME_OF_DAY)):
        if pattern.fullmatch(cell):
            return kind
    return Kind.TEXT


@dataclass
class Rows:
    """A file's rows of trimmed cells, and the line on which each starts.

    `delimiter` is " " for space-aligned text, whose `source` lines are kept, and "" for a spreadsheet.
    """

    cells: list[list[str]]
    lines: list[int]
    delimiter: str
    source: list[str] | None = None


@dataclass
class Columns:
    """The body of a table.

    Attributes
    ----------
    cells : dict
        An object array of text for each column name.
    kinds : dict
        What most of each column's cells look like.
    lines : (n,) int array
        The line of the file that each row is on.
    named : bool
        Whether the names come from a header.
    blank_lines : int array
        The empty lines between the rows, which are gaps if no column gives the time.
    """

    cells: dict[str, Array]
    kinds: dict[str, Kind]
    lines: Array
    named: bool
    blank_lines: Array

    def find(self, wanted: str, option: str) -> str:
        """The column that the user means by a name, a name without its unit, or a number from 1."""
        names, folded = list(self.cells), plain(wanted.strip())
        for matches in (
            [name for name in names if name == wanted],
            [name for name in names if plain(name) == folded],
            [name for number, name in enumerate(names, 1) if str(number) == folded],
            [name for name in names if bare(name) == folded],
        ):
            if len(matches) == 1:
                return matches[0]
        raise ValueError(f"{option} {wanted!r} is not one of the columns: {listing(names)}")

    def where(self, name: str, row: int) -> str:
        """The place and the content of a cell, for a message."""
        return f"line {self.lines[row]}: {self.cells[name][row][:60]!r} in column {name!r}"


def bare(name: str) -> str:
    """A column name in lower case, without a unit in brackets."""
    return re.sub(r"\s*[(\[].*", "", plain(name))


def spread(items: list[list[str]] | list[str], size: int = 300) -> slice:
    """A slice that samples a long list evenly. Its stride is odd, for files with every other line blank."""
    return slice(None, None, len(items) // size | 1)
