"""A table as named columns."""

import re
from dataclasses import dataclass

from ..._checks import Array
from ..dataset import listing
from .cells import Kind, plain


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
