"""Long tables, in which the rows of several signals stand one below another."""

import shlex
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._checks import Array
from ..dataset import ReadOptions
from .cells import Kind
from .columns import Columns
from .names import is_label

Spans: TypeAlias = dict[str, Array | slice]  # The rows of each group.

_FEWEST_ROWS = 3  # In an average group. A column with more levels would tell any rows apart.


@dataclass(frozen=True)
class Groups:
    """The columns that name the signals, and the rows of each. An ordinary table is one group, called ""."""

    names: list[str]
    rows: Spans


def find_groups(columns: Columns, options: ReadOptions) -> Groups:
    """The groups that --group asks for, in the order in which they first appear."""
    return grouped_by(columns, list(dict.fromkeys(columns.find(name, "--group") for name in options.group)))


def grouped_by(columns: Columns, names: list[str]) -> Groups:
    if not names:
        return Groups([], {"": slice(None)})
    keys = columns.text(names[0])
    for name in names[1:]:
        keys = keys + "/" + columns.text(name)
    codes, labels = pd.factorize(keys)
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return Groups(names, {label or "(empty)": rows for label, rows in zip(labels, members, strict=True)})


def are_interleaved(groups: Groups) -> bool:
    """Whether the groups' rows are mixed, and not one block after another."""
    return any(isinstance(rows, np.ndarray) and (np.diff(rows) > 1).any() for rows in groups.rows.values())


def candidates(columns: Columns, taken: list[str], kinds: tuple[Kind, ...] = (Kind.TEXT,)) -> dict[str, Array]:
    """The columns that could name signals, the likeliest first, with a code for each row."""
    found = {}
    for name, kind in columns.kinds.items():
        if name not in taken and kind in kinds:
            codes, levels = pd.factorize(columns.cells[name], use_na_sentinel=False)
            whole = kind is Kind.TEXT or all(str(level).isdigit() for level in levels[:100])
            if whole and 1 < len(levels) <= len(codes) / _FEWEST_ROWS:
                found[name] = codes
    likeliest = sorted(found, key=lambda name: (columns.kinds[name] is not Kind.TEXT, not is_label(name)))
    return {name: found[name] for name in likeliest}


def telling_apart(columns: Columns, taken: list[str], positions: Array) -> list[str]:
    """The columns that tell apart the rows that share a time, if that is the rule in this table."""

    def repeats(keys: Array) -> int:
        return len(keys) - len(pd.unique(keys))

    names: list[str] = []
    keys, codes = positions, candidates(columns, taken, (Kind.TEXT, Kind.NUMBER))
    if (at_first := repeats(keys)) < len(keys) / 5:
        return []
    while codes and repeats(keys) > at_first / 50:  # A few true duplicates may remain.
        finer = {name: pd.factorize(keys * (code.max() + 1) + code)[0] for name, code in codes.items()}
        # In a long table each level has most of the times, unlike a measurement that happens to be whole.
        likely = [name for name in finer if columns.kinds[name] is Kind.TEXT or _fills(codes[name], keys)]
        best = min(likely, key=lambda name: repeats(finer[name]), default=None)
        if best is None or repeats(finer[best]) > 0.9 * repeats(keys):
            return []
        keys, names = finer[best], [*names, best]
        del codes[best]
    return names if repeats(keys) <= at_first / 50 else []


def taking_turns(columns: Columns, taken: list[str]) -> list[str]:
    """A column of text that goes round its levels from row to row, as when sensors report in turn."""
    for name, codes in candidates(columns, taken).items():
        if np.mean(np.diff(codes) != 0) > 0.8 and _cyclic(codes) > 0.8:
            return [name]
    return []


def advice(names: list[str]) -> str:
    options = " ".join(f"--group {shlex.quote(name)}" for name in names)
    return f"the table seems to hold several signals, one below another: pass {options}"


def _fills(codes: Array, keys: Array) -> bool:
    return bool(len(codes) > (codes.max() + 1) * len(pd.unique(keys)) / 2)


def _cyclic(codes: Array) -> float:
    """The share of rows that are followed by their level's usual successor."""
    levels = codes.max() + 1
    pairs = pd.Series(codes[:-1] * levels + codes[1:]).value_counts()
    return float(pairs.groupby(pairs.index // levels).max().sum() / pairs.sum())
