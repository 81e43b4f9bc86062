"""Summaries to standard output; warnings and errors to standard error."""

import json
import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text


def complain(level: str, message: str) -> None:
    """One line on standard error."""
    line = Text.assemble((f"{level}: ", "bold red" if level == "error" else "yellow"), _printable(message))
    Console(stderr=True).print(line, soft_wrap=True)


def show_facts(facts: Iterable[tuple[str, str]]) -> None:
    """A labelled line for each fact."""
    console = Console()
    for label, text in facts:
        console.print(Text.assemble((f"{label:<7}", "bold"), _printable(text)), soft_wrap=True)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Names in the first column and figures in the others, set off by blank lines."""
    table = Table(box=None, pad_edge=False)
    for number, heading in enumerate(headings):
        table.add_column(heading, justify="right" if number else "left")
    for row in rows:
        table.add_row(*(Text(_printable(cell)) for cell in row))
    Console(width=1000).print("", table, "")  # Never squeeze a name or a figure to fit.


def show_json(summary: dict[str, Any]) -> None:
    """Strict JSON, in which null stands for NaN and infinity."""

    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [strict(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(strict(summary), indent=2))


def wants_progress() -> bool:
    """Whether somebody is watching standard error. A log file gets no progress bar."""
    return sys.stderr.isatty()


def _printable(text: str) -> str:
    """One line, without the control characters that a file could send to the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
