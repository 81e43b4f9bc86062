"""Summaries to standard output; warnings and errors to standard error."""

import json
import math
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from rich.console import Console
from rich.table import Table
from rich.text import Text

_UNLIMITED = 1000  # A width at which no name or figure is squeezed to fit.


def complain(level: str, message: str) -> None:
    """One line on standard error."""
    line = Text.assemble((f"{level}: ", "bold red" if level == "error" else "yellow"), _printable(message))
    _show(sys.stderr, line)


def show_facts(*facts: tuple[str, str]) -> None:
    """A labelled line for each fact."""
    for label, text in facts:
        _show(sys.stdout, Text.assemble((f"{label:<7}", "bold"), _printable(text)))


def show_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Names in the first column and figures in the others, set off by blank lines."""
    table = Table(box=None, pad_edge=False)
    for number, heading in enumerate(headings):
        table.add_column(heading, justify="right" if number else "left")
    for row in rows:
        table.add_row(*(Text(_printable(cell)) for cell in row))
    _show(sys.stdout, "", table, "")


def show_json(summary: dict[str, Any]) -> None:
    """Strict JSON, in which null stands for NaN and infinity."""

    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [strict(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    with _if_heard(sys.stdout):
        print(json.dumps(strict(summary), indent=2), flush=True)


def wants_progress() -> bool:
    """Whether somebody is watching standard error. A log file gets no progress bar."""
    return sys.stderr is not None and sys.stderr.isatty()


def _show(stream: TextIO | None, *parts: str | Text | Table) -> None:
    with _if_heard(stream):
        _Console(file=stream, width=_UNLIMITED, quiet=stream is None).print(*parts, soft_wrap=True)


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # Rich would exit.


@contextmanager
def _if_heard(stream: TextIO | None) -> Iterator[None]:
    """Let the work go on when nobody reads the stream any more, as after `| head`."""
    try:
        yield
    except OSError:
        if stream is not None:
            with Path(os.devnull).open("w") as nowhere:  # Or Python would fail again as it flushes on exit.
                os.dup2(nowhere.fileno(), stream.fileno())


def _printable(text: str) -> str:
    """One line, without the control characters that a file could send to the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
