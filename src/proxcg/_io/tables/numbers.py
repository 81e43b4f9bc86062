"""Columns of text to real or complex numbers."""

import re
from collections.abc import Collection
from functools import cached_property

import numpy as np
import pandas as pd

from ..._checks import Array, Mask
from ..dataset import ReadOptions, Report
from .cells import MISSING_MARKS, Kind, plain, spread
from .columns import Columns


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[ed][+-]?\d+)?")


_WRITTEN_WITH = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


class NumberReader:
    """Reads the columns of one table, whose other columns may show what '1,234' means."""

    def __init__(self, columns: Columns, options: ReadOptions, report: Report) -> None:
        if options.decimal not in (None, ".", ","):
            raise ValueError("--decimal must be . or ,")
        self.columns, self.options, self.report = columns, options, report

    @cached_property
    def _evidence(self) -> dict[str, str | None]:
        columns = self.columns
        numeric = (name for name, kind in columns.kinds.items() if kind is Kind.NUMBER and columns.is_text(name))
        return {name: _evident_decimal(columns.cells[name]) for name in numeric} | columns.decimals

    def read(self, name: str, marks: Collection[str] = ()) -> tuple[Array, Mask]:
        """A column's numbers, and the cells that are neither numbers nor marks of a gap. Both of those are NaN."""
        cells = self.columns.cells[name]
        decimal = self.decimal(name) if self.columns.is_text(name) else self.columns.decimals.get(name, ".")
        if decimal == "," and "decimal comma" not in self.report.notes:
            self.report.notes.append("decimal comma")
        if not self.columns.is_text(name):
            return cells.astype(complex if cells.dtype.kind == "c" else float), np.zeros(len(cells), dtype=bool)
        if decimal == ".":
            try:
                return cells.astype(float), np.zeros(len(cells), dtype=bool)
            except ValueError:
                pass
        codes, distinct = pd.factorize(cells)
        gaps = MISSING_MARKS | {plain(mark) for mark in marks}
        parsed = [np.nan if cell in gaps else parse(cell, decimal) for cell in map(plain, distinct)]
        unread = np.array([number is None for number in parsed])
        return np.array([np.nan if number is None else number for number in parsed])[codes], unread[codes]

    def decimal(self, name: str) -> str:
        """The decimal mark of a column."""
        if settled := self.options.decimal or self._evidence.get(name):
            return settled
        cells, elsewhere = self.columns.cells[name], set(filter(None, self._evidence.values()))
        for mark in ",.":
            row = next((row for row, cell in enumerate(cells) if mark in cell and cell[-1].isdigit()), None)
            if row is None or not _WRITTEN_WITH[mark].fullmatch(plain(cells[row])):
                continue
            customary = mark == "." or self.columns.delimiter in (";", " ")
            hundreds = {cell for cell in cells if re.fullmatch(r"-?(?!999)[1-9]\d\d", cell)}  # 998, 1.002
            if mark in elsewhere or (customary and not elsewhere and len(hundreds) < 2):
                return mark
            if elsewhere and (mark, self.columns.delimiter) != (",", ";"):  # Semicolons suggest the opposite.
                note = f"{self.columns.where(name, row)} has a thousands separator, going by the other columns"
                self.report.notes += [] if note in self.report.notes else [note]
                return elsewhere.pop()
            raise ValueError(
                f"{self.columns.where(name, row)} may have a decimal mark or a thousands separator; "
                "pass --decimal . or --decimal ,"
            )
        return "."

    def with_decimal_points(self, name: str, cells: Array) -> Array:
        """The text of a column that only passes through, with the output's decimal mark."""
        marks = {self.options.decimal or self._evidence.get(name)} - {None} or self._evidence.values()
        if self.columns.kinds[name] is not Kind.NUMBER or "," not in marks:
            return cells
        points = str.maketrans({",": ".", ".": ""})
        commas = _WRITTEN_WITH[","].fullmatch
        return np.array([cell.translate(points) if commas(cell.lower()) else cell for cell in cells], dtype=object)


def _evident_decimal(cells: Array) -> str | None:
    """The decimal mark that more cells can be read with, if either."""
    for some in (spread(cells, 3000), cells):  # The first sample may miss the few cells that tell.
        sample = [plain(cell) for cell in spread([cell for cell in some if "," in cell or "." in cell], 3000)]
        points, commas = (sum(parse(cell, mark) is not None for cell in sample) for mark in ".,")
        if points != commas:
            return "." if points > commas else ","
    return None


def parse(cell: str, decimal: str) -> float | complex | None:
    """The number in a `plain` cell, or None."""
    if ("." if decimal == "," else ",") not in cell:
        try:
            return float(cell.replace(",", "."))
        except ValueError:
            pass
    if _WRITTEN_WITH[decimal].fullmatch(cell):
        digits = re.sub(r"[. ']" if decimal == "," else r"[, ']", "", cell)
        return float(digits.replace(",", ".").replace("d", "e"))
    if re.search(r"[\dnf.] ?\*?[ij]\)?$", cell) and ("." if decimal == "," else ",") not in cell:
        cell = re.sub(r" ?\*?[ij](\)?)$", r"j\1", re.sub(r" ?([+-]) ?", r"\1", cell))
        try:
            return complex(cell.replace("+-", "-").replace(",", "."))
        except ValueError:
            return None
    return None
