"""Text cut into rows. Python splits the few that show the layout, and pandas all the others."""

import csv
import io
import re
import warnings
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from ..._checks import Array
from .cells import MISSING_MARKS, Kind, kind_of, spread

UNPRINTED = "\x01"  # A delimiter that no cell holds.
_GAPS = [*MISSING_MARKS, *map(str.upper, MISSING_MARKS), "NaN"]
# Before version 3.1, pandas may get a number's last bit wrong unless it is told not to.
_EXACT = {"float_precision": "round_trip"} if np.lib.NumpyVersion(pd.__version__) < "3.1.0" else {}
_PHRASE = r"[-\d.e+]+ [+-] +\d[-\d.e+]*[ij]\b|\d\d? [A-Z][a-z]{2,8} \d{4}(?!\S)"
# A cell of space-aligned text. Quotations, MATLAB's "1.5 + 2.0i" and "31 Jan 2024" have spaces inside.
WORD = re.compile(rf'"[^"]*"|({_PHRASE})|[^ \t]+')


class Rows:
    """The rows of UTF-8 text whose lines all end in a line feed. `delimiter` is " " for space-aligned text.

    Attributes
    ----------
    lines : int array
        The line on which each row starts. A quoted cell can span several.
    empty : bool array
        The rows without a single character.
    """

    def __init__(self, text: bytes, delimiter: str) -> None:
        self.delimiter, self._text, self._bytes = delimiter, text, np.frombuffer(text, np.uint8)
        self._quote = "'" if re.match(rb"'[^'\n]*'" + re.escape(delimiter.encode()), text) else '"'
        self._starts = np.append(0, np.flatnonzero(self._bytes == ord("\n")) + 1)
        self.lines = np.arange(1, len(self._starts))
        if delimiter != " " and self._quote.encode() in text and (continued := self._continued_lines()):
            self._starts, self.lines = np.delete(self._starts, continued), np.delete(self.lines, continued)
        self.empty = np.diff(self._starts) == 1

    @classmethod
    def of_cells(cls, cells: Iterable[list[str]]) -> "Rows":
        """Rows that are already split, as in a spreadsheet."""
        text = io.StringIO()
        csv.writer(text, delimiter=UNPRINTED, lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(cells)
        rows = cls(text.getvalue().encode(), UNPRINTED)
        rows.lines = np.arange(1, len(rows) + 1)
        return rows

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, row: int) -> list[str]:
        """The trimmed cells of a row."""
        return split(self.source(row), self.delimiter, self._quote)

    def source(self, row: int) -> str:
        """A row as it is written."""
        return self._text[self._starts[row] : self._starts[row + 1] - 1].decode()

    def sample(self) -> list[int]:
        """Some hundred rows that are not empty, evenly spread."""
        return spread(np.flatnonzero(~self.empty)).tolist()

    def starting_with(self, beginnings: Iterable[str]) -> Array:
        """The rows after the first that start so, but for spaces and a quotation mark."""
        choice = "|".join(map(re.escape, beginnings))
        places = [match.start() + 1 for match in re.finditer(f"\n *[\"']?(?:{choice})".encode(), self._text)]
        return np.intersect1d(self._starts, places, assume_unique=True, return_indices=True)[1]

    def columns(self, rows: Array, numeric: Collection[int] = (), decimal: str = ".") -> list[Array]:
        """The trimmed cells of these rows, as an object array for each column. Short rows end in empty cells.

        A `numeric` column is an array of numbers if it holds nothing else. If it does, its array is of no use.
        """
        text, width = self._joined(rows), self._most_cells(rows)
        if self.delimiter == " " and any(any(WORD.findall(self.source(row))) for row in spread(rows)):
            text = re.sub(rf"(?<!\S)(?:{_PHRASE})".encode(), rb'"\g<0>"', text)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                frame = pd.read_csv(
                    io.BytesIO(text),
                    sep=r"\s+" if self.delimiter == " " else self.delimiter,
                    quotechar='"' if self.delimiter == " " else self._quote,
                    names=range(width),
                    dtype={number: object for number in range(width) if number not in numeric},
                    na_values=dict.fromkeys(numeric, _GAPS),
                    keep_default_na=False,
                    decimal=decimal,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    **_EXACT,
                )
        except pd.errors.ParserError as error:
            if "out of memory" in str(error):
                raise MemoryError from None
            frame = pd.DataFrame()
        if len(frame) != len(rows):
            odd = (row for row in rows if self.source(row).count(self._quote) % 2)
            raise _open_quotation(self.lines[next(odd, rows[-1])])
        columns = [column.to_numpy() for _, column in frame.items()]
        return [cells if k in numeric else np.frompyfunc(str.strip, 1, 1)(cells) for k, cells in enumerate(columns)]

    def _joined(self, rows: Array) -> bytes:
        breaks = np.flatnonzero(np.diff(rows) > 1)
        firsts, lasts = rows[np.append(0, breaks + 1)], rows[np.append(breaks, -1)]
        return b"".join(map(self._text.__getitem__, map(slice, self._starts[firsts], self._starts[lasts + 1])))

    def _most_cells(self, rows: Array) -> int:
        """A bound on the cells in any of these rows: each ends at a delimiter or at the end of a line."""
        if self.delimiter == " ":
            blank = self._bytes <= ord(" ")
            ends = np.flatnonzero(blank[1:] > blank[:-1])
        else:
            ends = np.flatnonzero(self._bytes == ord(self.delimiter))
        return int(np.diff(np.searchsorted(ends, self._starts))[rows].max()) + 1

    def _continued_lines(self) -> list[int]:
        """The lines, from 0, that continue a quoted cell. Only a line with an odd number of quotes can open one."""
        odd = np.logical_xor.reduceat(self._bytes == ord(self._quote), self._starts[:-1])
        continued: list[int] = []
        for first in np.flatnonzero(odd).tolist():
            if continued and first <= continued[-1]:
                continue
            lines = (self.source(line) + "\n" for line in range(first, len(self)))
            reader = csv.reader(lines, delimiter=self.delimiter, quotechar=self._quote, skipinitialspace=True)
            try:
                next(reader)
            except csv.Error:
                raise _open_quotation(first + 1) from None
            further = range(first + 1, first + reader.line_num)
            parted = (self.source(line).partition(self.delimiter) for line in further)
            if any(delimiter and kind_of(start) in (Kind.NUMBER, Kind.DATE) for start, delimiter, _ in parted):
                raise _open_quotation(first + 1)  # Those lines are rows of the table.
            continued += further
        return continued


def split(line: str, delimiter: str, quote: str = '"') -> list[str]:
    """The trimmed cells of one row."""
    if delimiter == " " or not line.strip(" "):
        return [word[0].strip('"') for word in WORD.finditer(line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, quotechar=quote, skipinitialspace=True))
    except csv.Error:  # A cell is longer than any number.
        cells = [line]
    return [cell.strip() for cell in cells]


def _open_quotation(line: int) -> ValueError:
    return ValueError(f"line {line} opens a quotation that is not closed")
