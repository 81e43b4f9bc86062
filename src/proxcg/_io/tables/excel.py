"""Workbooks to rows of cells, and back."""

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..dataset import Dataset, ReadOptions, Report, listing, reading_as, require
from .cells import Kind, kind_of
from .header import find_columns
from .reader import read_table
from .rows import Rows

MAX_ROWS, MAX_COLUMNS = 1_048_575, 16_384  # What a sheet holds below its header.


def read_workbook(path: Path, options: ReadOptions) -> Dataset:
    """The signals in one sheet, with the values that its formulas last had."""
    openpyxl = require("openpyxl", "reading a workbook")
    report, sheets = Report(), {}
    with path.open("rb") as file, reading_as("xlsx workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # Some programs write wrong ones.
            sheets[sheet.title] = [[_text(value) for value in row] for row in sheet.values]
    if options.sheet is None:
        filled = [name for name, rows in sheets.items() if _has_data(rows)] or list(sheets)[:1]
        if len(filled) != 1:
            raise ValueError(f"the sheets {listing(filled)} all hold data; pass --sheet NAME")
        name = filled[0]
    elif (name := options.sheet) not in sheets:
        raise ValueError(f"--sheet {name!r} is not one of the sheets: {listing(sheets)}")
    report.notes.append(f"sheet {name!r}")
    rows = sheets[name]
    margin = min((next(k for k, cell in enumerate(row) if cell) for row in rows if any(row)), default=0)
    cells = Rows.of_cells(row[margin:] if any(row) else [] for row in rows)
    return read_table(find_columns(cells, options, report), options, report)


def write_workbook(path: Path, pieces: Iterator[pd.DataFrame]) -> None:
    """One sheet, in which text is always text and never a formula."""
    openpyxl = require("openpyxl", "writing a workbook")
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("proxcg")
    sheet.freeze_panes = "A2"
    first = next(pieces)
    for number, name in enumerate(first, 1):
        sheet.column_dimensions[openpyxl.utils.get_column_letter(number)].width = min(max(len(name) + 2, 19), 40)

    def text(value: str) -> Any:
        cell = openpyxl.cell.WriteOnlyCell(sheet, re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "\ufffd", value))
        cell.data_type = "s"
        return cell

    def cell(value: Any) -> Any:
        if pd.isna(value) is True or (isinstance(value, str) and not value):
            return None
        if isinstance(value, str) and re.fullmatch(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?", value):
            value = float(value)
        if isinstance(value, float) and np.isfinite(value):
            exact = openpyxl.cell.WriteOnlyCell(sheet, repr(value))  # openpyxl itself keeps 16 digits of 17.
            exact.data_type = "n"
            return exact
        plain = isinstance(value, int | datetime.date) and getattr(value, "tzinfo", None) is None
        return value if plain else text(str(value))

    # openpyxl leaves its streams open if a write fails, and each would print a traceback when it is collected.
    packed = io.BytesIO()
    try:
        sheet.append([text(name) for name in first])
        for piece in chain([first], pieces):
            for row in zip(*(column.tolist() for _, column in piece.items()), strict=True):
                sheet.append([cell(value) for value in row])
        workbook.save(packed)
    except BaseException:
        with suppress(Exception):
            sheet.close()
        raise
    path.write_bytes(packed.getbuffer())


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()


def _has_data(rows: list[list[str]]) -> bool:
    """Whether a sheet has more rows of numbers than a page of notes would."""
    return sum(any(kind_of(cell) is Kind.NUMBER for cell in row[:50]) for row in rows[:500]) > 5
