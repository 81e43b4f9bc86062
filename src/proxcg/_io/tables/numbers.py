"""Columns of text to real or complex numbers."""

import re

import numpy as np

from ..._checks import Array
from ..dataset import ReadOptions, Report, listing
from .cells import MISSING_MARKS, Kind, plain, spread
from .columns import Columns


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[ed][+-]?\d+)?")


_WRITTEN_WITH = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


class NumberReader:
    """Reads the columns of one table, whose other columns may show what '1,234' means."""

    def __init__(self, columns: Columns, delimiter: str, options: ReadOptions, report: Report) -> None:
        if options.decimal not in (None, ".", ","):
            raise ValueError("--decimal must be . or ,")
        self.columns, self.delimiter, self.options, self.report = columns, delimiter, options, report
        self.marks = MISSING_MARKS | {plain(mark.strip()) for mark in options.missing}
        self.evidence = {
            name: _evident_decimal(list(cells))
            for name, cells in columns.cells.items()
            if columns.kinds[name] is Kind.NUMBER
        }

    def values(self, name: str) -> Array:
        """A column of samples, with NaN for the marks of a missing one."""
        values = self.numbers(name)
        for mark in self.options.missing:
            values[values == _parse(plain(mark), "," if "," in mark else ".")] = np.nan
        if np.isinf(values).any():
            row = int(np.argmax(np.isinf(values)))
            raise self._refusal(name, row, "is infinite")
        return values

    def numbers(self, name: str) -> Array:
        """A column as it is written."""
        cells = ["nan" if cell in self.marks else cell for cell in map(plain, self.columns.cells[name])]
        decimal = self.decimal(name)
        if decimal == ".":
            try:
                return np.array(cells, dtype=float)
            except ValueError:
                pass
        parsed = [_parse(cell, decimal) for cell in cells]
        if None in parsed:
            raise self._refusal(name, parsed.index(None), "is not a number")
        if decimal == "," and "decimal comma" not in self.report.notes:
            self.report.notes.append("decimal comma")
        return np.array(parsed)

    def decimal(self, name: str) -> str:
        """The decimal mark of a column."""
        if settled := self.options.decimal or self.evidence.get(name):
            return settled
        cells, elsewhere = self.columns.cells[name], set(self.evidence.values()) - {None}
        for mark in ",.":
            row = next((row for row, cell in enumerate(cells) if mark in cell and cell[-1].isdigit()), None)
            if row is None or not _WRITTEN_WITH[mark].fullmatch(plain(cells[row])):
                continue
            customary = mark == "." or self.delimiter in (";", " ")
            hundreds = {cell for cell in cells if re.fullmatch(r"-?[1-9]\d\d", cell)} - self.marks  # 998, 1.002
            if mark in elsewhere or (customary and not elsewhere and len(hundreds) < 2):
                return mark
            raise ValueError(
                f"{self.columns.where(name, row)} may have a decimal mark or a thousands separator; "
                "pass --decimal . or --decimal ,"
            )
        return "."

    def with_decimal_points(self, name: str) -> Array:
        """The cells of a column that only passes through, with the output's decimal mark."""
        cells = self.columns.cells[name]
        if self.columns.kinds[name] is not Kind.NUMBER or "," not in {self.options.decimal, *self.evidence.values()}:
            return cells
        return np.array([re.sub(r"^([+-]?\d*),(\d+([eE].*)?)$", r"\1.\2", cell) for cell in cells], dtype=object)

    def _refusal(self, name: str, row: int, fault: str) -> ValueError:
        mark = listing([self.columns.cells[name][row][:60]])
        return ValueError(f"{self.columns.where(name, row)} {fault}; correct it, or pass --missing {mark}")


def _evident_decimal(cells: list[str]) -> str | None:
    """The decimal mark that more cells can be read with, if either."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    sample = [plain(cell) for cell in spread(marked, 3000)]
    points, commas = (sum(_parse(cell, mark) is not None for cell in sample) for mark in ".,")
    return None if points == commas else "." if points > commas else ","


def _parse(cell: str, decimal: str) -> float | complex | None:
    """The number in a `plain` cell, or None."""
    if _WRITTEN_WITH[decimal].fullmatch(cell):
        digits = re.sub(r"[. ']" if decimal == "," else r"[, ']", "", cell)
        return float(digits.replace(",", ".").replace("d", "e"))
    if re.fullmatch(r"[+-]?(nan|inf|infinity)", cell):
        return float(cell)
    if re.search(r"[\dnf.] ?\*?[ij]\)?$", cell) and ("." if decimal == "," else ",") not in cell:
        cell = re.sub(r" ?\*?[ij](\)?)$", r"j\1", re.sub(r" ?([+-]) ?", r"\1", cell))
        try:
            return complex(cell.replace("+-", "-").replace(",", "."))
        except ValueError:
            return None
    return None
