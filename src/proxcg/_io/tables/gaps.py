"""The samples in a column, with NaN for whatever the file or the user puts in place of a missing one."""

import shlex
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..._checks import Array, Mask
from ..dataset import ReadOptions, Report, count, equal_to, listing
from ..markers import find_markers, written
from .cells import Kind, is_word, kind_of, plain
from .columns import Columns
from .groups import Groups
from .numbers import NumberReader, parse

_OFF = "none"  # The value of --missing that leaves markers and words undetected.


@dataclass
class Samples:
    """The columns that could be read, where their cells had flag letters, and why the others could not."""

    values: dict[str, Array]
    flagged: dict[str, Mask]
    faults: list[str]


def read_samples(reader: NumberReader, names: list[str], groups: Groups, report: Report) -> Samples:
    """The numbers in these columns. One that cannot be read does not cost the others."""
    columns, samples = reader.columns, Samples({}, {}, [])
    marks = _marks_by_column(columns, reader.options)
    unread = {}
    for name in names:
        try:
            values, odd = reader.read(name, marks[name])
        except ValueError as fault:
            samples.faults.append(str(fault))
            continue
        for mark in marks[name]:
            if (number := parse(plain(mark), "," if "," in mark else ".")) is not None:
                values[equal_to(values, number)] = np.nan
        samples.values[name], unread[name] = values, odd | np.isinf(values)

    texts = {name: Counter(columns.text(name, np.flatnonzero(odd).tolist())) for name, odd in unread.items()}
    everywhere = sum(texts.values(), Counter())
    for name in [name for name in texts if texts[name]]:
        detect = _OFF not in marks[name] and not unread[name].all()
        words = [text for text in texts[name] if detect and is_word(text) and everywhere[text] > 1]
        flags = {text for text in texts[name] if detect and kind_of(text) is Kind.FLAGGED}
        cells = columns.text(name)
        if bad := [text for text in texts[name] if text not in words and text not in flags]:
            samples.faults.append(_fault(columns, name, bad, int(np.argmax(cells == bad[0])), samples.values.pop(name)))
            continue
        samples.values[name][unread[name]] = np.nan
        if words:
            report.notes.append(_gaps_note(listing(words), name, sum(texts[name][word] for word in words)))
        if flags:
            flagged = samples.flagged[name] = unread[name] & np.array([cell in flags for cell in cells])
            example = f"flagged numbers such as {cells[np.argmax(flagged)]!r}"
            report.notes.append(_gaps_note(example, name, int(flagged.sum())))
    _blank_markers({name: v for name, v in samples.values.items() if _OFF not in marks[name]}, columns, groups, report)
    return samples


def _marks_by_column(columns: Columns, options: ReadOptions) -> dict[str, list[str]]:
    """What --missing VALUE and --missing COLUMN=VALUE say about each column."""
    marks: dict[str, list[str]] = {name: [] for name in columns.cells}
    for mark in map(str.strip, options.missing):
        wanted, _, value = mark.rpartition("=")
        literal = not wanted or any((columns.cells[name] == mark).any() for name in marks if columns.is_text(name))
        for name in marks if literal else columns.find_all(wanted, "--missing"):
            marks[name].append(mark if literal else value.strip())
    return marks


def _blank_markers(values: dict[str, Array], columns: Columns, groups: Groups, report: Report) -> None:
    """Put NaN for declared nulls and for markers. Each group of a long table is judged by itself."""
    blanked: dict[str, Counter[float]] = {name: Counter() for name in values}

    def blank(name: str, rows: Array | slice, marker: float) -> None:
        part = values[name][rows]
        if (found := equal_to(part, marker)).any():
            values[name][rows] = np.where(found, np.nan, part)
            blanked[name][marker] += int(found.sum())

    for name in values:
        for null in columns.declared.nulls:
            blank(name, slice(None), null)
    signals = {(name, label): values[name][rows] for name in values for label, rows in groups.rows.items()}
    doubts: dict[tuple[str, float], None] = {}
    for (name, label), markers in find_markers(signals, columns.declared.mentioned).items():
        for marker in markers.certain:
            blank(name, groups.rows[label], marker)
        doubts |= dict.fromkeys((name, marker) for marker in markers.doubtful)
    for name, counts in blanked.items():
        if counts:
            report.notes.append(_gaps_note(" and ".join(map(written, counts)), name, counts.total()))
    if any(blanked.values()):
        report.notes.append(f"--missing COLUMN={_OFF} keeps such markers as data")
    for name, marker in doubts:
        option = shlex.quote(f"{name}={written(marker)}" if len(values) > 1 else written(marker))
        report.warnings.append(
            f"took {written(marker)} in column {name!r} for a measurement; pass --missing {option} if it marks a gap"
        )


def _fault(columns: Columns, name: str, texts: list[str], row: int, values: Array) -> str:
    fault = f"{columns.where(name, row)} is {'infinite' if np.isinf(values[row]) else 'not a number'}"
    if len(texts) > 5 or np.isnan(values).all():
        return f"{fault}; leave only numbers in that column"
    return f"{fault}; correct it, or pass {' '.join(f'--missing {shlex.quote(text)}' for text in texts)}"


def _gaps_note(what: str, name: str, number: int) -> str:
    return f"took {what} in column {name!r} for {count(number, 'gap')}"
