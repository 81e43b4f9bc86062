"""A table as named columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._checks import Array
from ..dataset import listing
from .cells import Kind, plain
from .declared import Declared


@dataclass
class Columns:
    """The body of a table.

    Attributes
    ----------
    cells : dict
        For each name, an object array of text, or else numbers or dates that needed no interpreting.
    kinds : dict
        What most of each column's cells look like.
    lines : (n,) int array
        Where in the file each row is, counted in what `noun` names.
    named : bool
        Whether the names come from a header.
    blank_lines : int array
        The empty lines between the rows, which are gaps if no column gives the time.
    decimals : dict
        The decimal mark of each column that was text and is numbers.
    as_written : callable
        Given names, reads the text of those among them that were text and are numbers.
    with_unit, labels, in_utc : set of str
        The columns of which the file says that they have a unit, only describe the rows, or hold dates in UTC.
    originals : dict
        Columns in a binary format's own types, to be carried over in those.
    """

    cells: dict[str, Array]
    kinds: dict[str, Kind]
    lines: Array
    noun: str = "line"
    named: bool = True
    blank_lines: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    delimiter: str = ""
    decimals: dict[str, str] = field(default_factory=dict)
    as_written: Callable[[list[str]], dict[str, Array]] = lambda names: {}
    declared: Declared = field(default_factory=Declared)
    with_unit: set[str] = field(default_factory=set)
    labels: set[str] = field(default_factory=set)
    in_utc: set[str] = field(default_factory=set)
    originals: dict[str, Any] = field(default_factory=dict)

    def matching(self, wanted: str) -> list[str]:
        """The columns that the user may mean by a name, a number from 1, or a name without its brackets."""
        names, folded = list(self.cells), plain(wanted.strip())
        return (
            [name for name in names if name == wanted]
            or [name for name in names if plain(name) == folded]
            or [name for number, name in enumerate(names, 1) if str(number) == folded]
            or [name for name in names if bare(name) == folded]
        )

    def find_all(self, wanted: str, option: str) -> list[str]:
        if not (matches := self.matching(wanted)):
            raise ValueError(f"{option} {wanted!r} is not one of the columns: {listing(self.cells)}")
        return matches

    def find(self, wanted: str, option: str) -> str:
        if len(matches := self.find_all(wanted, option)) > 1:
            raise ValueError(f"{option} {wanted!r} could be any of {listing(matches)}")
        return matches[0]

    def is_text(self, name: str) -> bool:
        return self.cells[name].dtype.kind == "O"

    def text(self, name: str, rows: slice | list[int] = slice(None)) -> Array:
        """Cells as text, whatever their type."""
        cells = self.cells[name][rows]
        return cells if self.is_text(name) else np.where(cells == cells, cells.astype(str), "").astype(object)

    def where(self, names: str | list[str], row: int) -> str:
        """The place and the content of a cell, or of several in one row, for a message."""
        names = [names] if isinstance(names, str) else names
        written = " ".join(self.text(name, [row])[0] for name in names)
        return f"{self.noun} {self.lines[row]}: {written[:60]!r} in column {listing(names)}"

    def take(self, rows: Array | slice) -> "Columns":
        return replace(self, cells={name: cells[rows] for name, cells in self.cells.items()}, lines=self.lines[rows])


def bare(name: str) -> str:
    """A column name in lower case, without a unit in brackets."""
    return re.sub(r"\s*[(\[].*", "", plain(name))
