"""Which columns are signals, and why the others are not."""

import re
from collections import defaultdict

import numpy as np

from ..._checks import Array
from ..._grid import elapsed
from ..dataset import Report, listing
from .cells import Kind
from .columns import Columns
from .gaps import Samples, read_samples
from .groups import Groups
from .names import is_called_code, is_label, suggests_time
from .numbers import NumberReader
from .stamps import Stamps
from .time_columns import look_like_dates

_WITH_UNIT = re.compile(r"[$€£¥]?[+-]?\d[\d,]*[.,]\d+ ?\D{0,6}")
_REAL_PART = re.compile(r"(?<![a-z])(?:real|re|i)(?![a-z])")
_IMAGINARY_PART = {"real": ("imag", "imaginary"), "re": ("im",), "i": ("q",)}
_CODES = "category codes"
_MOST_CODES = 16  # Levels, unless the name says that they are codes.
_FEW_CODES = 6  # So few levels are codes unless they change gradually.
_FEWEST_ROWS = 8  # In fewer, a measurement may rise evenly by chance.
_TIME_UNITS = np.array([1e-9, 1e-6, 1e-3, 1, 60, 3600, 86400, 365.25 * 86400])  # In seconds.


def choose_signals(
    reader: NumberReader, stamps: Stamps | None, groups: Groups, report: Report
) -> tuple[Samples, set[str]]:
    """The columns that the user named, or else those that hold measurements; and which of them hold codes."""
    columns, options = reader.columns, reader.options
    free = [name for name in columns.cells if name not in (*groups.names, *(stamps.names if stamps else ()))]
    everything = options.column == ("all",) and "all" not in columns.cells
    if options.imag and (everything or len(options.column) != 1):
        raise ValueError("--imag needs exactly one --column, for the real part")
    skipped: dict[str, str] = {}
    if options.column and not everything:
        names = _named(reader, free)
    else:
        names, skipped = _numeric(columns, free, everything)
    samples = read_samples(reader, names, groups, report)
    if empty := [name for name, values in samples.values.items() if np.isnan(values).all()]:
        samples.faults.append(f"column {listing(empty)} {'have' if empty[1:] else 'has'} no values")
    values = {name: column for name, column in samples.values.items() if name not in empty}
    if not values or (samples.faults and options.imag):
        raise ValueError(samples.faults[0])
    report.warnings += [f"{fault} (left as it is)" for fault in samples.faults]

    # A column that is singled out is a measurement, unless its name says otherwise.
    by_look = everything or (not options.column and len(values) > 1)
    codes = {name for name, v in values.items() if _holds_codes(name, v, by_look and name not in columns.with_unit)}
    if not options.column:
        rows = next(iter(groups.rows.values()))
        why = {name: _why_no_signal(name, columns, v, stamps, rows) for name, v in values.items()}
        why = {name: reason or (_CODES if name in codes else "") for name, reason in why.items()}
        best = next((tier for tier in ("", _CODES) if tier in why.values()), None)
        if best is None and samples.faults:  # A counter is no substitute for the column that could not be read.
            raise ValueError(samples.faults[0])
        skipped |= {name: reason for name, reason in why.items() if best is not None and reason != best}
        if best == _CODES:
            codes = {name for name in codes if is_called_code(name)}
    _warn_of(skipped, columns, report)
    samples.values = {name: column for name, column in values.items() if name not in skipped}
    return samples, codes


def pair_up(names: list[str], given: bool, report: Report) -> list[list[str]]:
    """The one column of each signal, or its two if they are `given` or named as real and imaginary part."""
    pairs = {names[0]: names[1]} if given else {}
    for name in [] if given else names:
        if part := _REAL_PART.search(lower := name.lower()):
            wanted = [lower[: part.start()] + word + lower[part.end() :] for word in _IMAGINARY_PART[part[0]]]
            pairs.update((name, other) for other in names if other.lower() in wanted)
    report.notes += [f"{real!r} and {imag!r} are one complex signal" for real, imag in pairs.items()]
    return [[name, pairs[name]] if name in pairs else [name] for name in names if name not in pairs.values()]


def _named(reader: NumberReader, free: list[str]) -> list[str]:
    columns, options = reader.columns, reader.options
    if options.imag:
        names = [columns.find(options.column[0], "--column"), columns.find(options.imag, "--imag")]
    else:
        names = list(dict.fromkeys(name for wanted in options.column for name in columns.find_all(wanted, "--column")))
    if clash := [name for name in names if name not in free] or (options.imag and names[0] == names[1] and names):
        raise ValueError(f"column {clash[0]!r} is named for two purposes")
    return names


def _numeric(columns: Columns, free: list[str], everything: bool) -> tuple[list[str], dict[str, str]]:
    """The columns worth reading, and for each of the others the reason."""
    numeric = [name for name in free if columns.kinds[name] is Kind.NUMBER]
    if not numeric:
        # Reading the likeliest column gives a message that shows what is wrong with it.
        texts = [name for name in free if columns.is_text(name)]
        numeric = sorted(texts, key=lambda name: not re.search(r"\d", "".join(columns.cells[name][:50])))[:1]
    if not numeric:
        raise ValueError(
            f"the table has only the time, {listing(columns.cells)}; pass --time none if that is the signal"
        )
    if len(numeric) > 1 and not columns.named and not everything:
        firsts = (f"{name.removeprefix('column')} ({columns.cells[name][0]})" for name in numeric[:12])
        raise ValueError(
            f"the table has no header, and columns {', '.join(firsts)} could each be the signal; "
            "pass --column NUMBER, or --column all"
        )
    labels = {name for name in free if name in columns.labels or is_label(name)}
    tried = set(numeric if everything or labels.issuperset(numeric) else set(numeric) - labels)
    # Columns that were surely meant as signals are tried too, so that their fault is reported.
    tried |= {name for name in free if name not in labels and _is_spoilt(name, columns)}
    reasons = {Kind.NUMBER: "a label", Kind.DATE: "another time", Kind.CLOCK: "another time"}
    skipped = {name: reasons.get(columns.kinds[name], "text") for name in free if name not in tried}
    return [name for name in free if name in tried], {
        name: reason for name, reason in skipped.items() if columns.kinds[name] is not Kind.MISSING
    }


def _is_spoilt(name: str, columns: Columns) -> bool:
    """Whether a column has a name but no values, or numbers with a unit beside them."""
    if columns.kinds[name] is Kind.MISSING:
        return not re.fullmatch(r"column\d+", name)
    first = [cell for cell in columns.text(name, slice(20)) if cell]
    return columns.kinds[name] is Kind.TEXT and bool(first) and all(map(_WITH_UNIT.fullmatch, first))


def _why_no_signal(name: str, columns: Columns, values: Array, stamps: Stamps | None, rows: Array | slice) -> str:
    """What a column of numbers is if it measures nothing, or else "". `rows` are those of one group."""
    if (values == values[0]).all():
        return "constant"
    if np.flatnonzero(~np.isnan(values)).tolist() == [0]:  # As a logger notes its serial number in the first row.
        return "only in the first row"
    if values.dtype.kind == "c" or not np.isfinite(values).all():
        return ""
    steps = np.diff(values)
    if (values % 1 == 0).all() and (steps == 1).all() and values[0] in (0, 1):
        return "a counter"
    if len(values[rows]) < _FEWEST_ROWS:
        return ""
    # A logger's counter starts anywhere, skips with absent rows, and starts again.
    if (values % 1 == 0).all() and max(np.mean(steps == 1), np.mean(steps == -1)) > 0.9:
        return "a counter"
    steps = np.diff(values[rows])
    steady = max(np.mean(steps > 0), np.mean(steps < 0)) > 0.9
    if steady and (suggests_time(name) or look_like_dates(columns, name)):
        return "another time"
    return "another time" if steady and stamps and _keeps_time(values[rows], stamps.values[rows]) else ""


def _keeps_time(values: Array, stamps: Array) -> bool:
    """Whether a column advances with the time stamps, in some unit of time."""
    since = elapsed(stamps)
    if not np.ptp(since):
        return False
    unit = np.ptp(since) / np.ptp(values)
    units = _TIME_UNITS if stamps.dtype.kind in "mM" else np.append(_TIME_UNITS, 1 / _TIME_UNITS)
    lag = np.ptp(values * unit - since) / np.median(abs(np.diff(values * unit)))
    return bool(lag < 0.5 and np.isclose(units, unit, rtol=0.01, atol=0).any())


def _holds_codes(name: str, values: Array, by_look: bool) -> bool:
    """Whether a column's numbers stand for categories: by its name, or `by_look` as a few that it jumps between."""
    values = values[~np.isnan(values)]
    if values.dtype.kind == "c" or (values % 1).any():
        return False
    levels, ranks, counts = np.unique(values, return_inverse=True, return_counts=True)
    if is_called_code(name) and len(levels) <= max(_MOST_CODES, min(len(values) / 4, 100)):
        return True
    if not by_look or len(levels) > min(_MOST_CODES, len(values) / 4) or np.mean(counts == 1) > 1 / 3:
        return False
    jumps = abs(np.diff(ranks))
    if len(levels) < 4:
        return True
    if len(levels) > _FEW_CODES and levels[0] == 0 and counts[0] > 0.8 * len(values):
        return False  # Showers.
    even = len(levels) > np.ptp(levels) / np.diff(levels).min() / 2
    gradual = even and np.mean(jumps[jumps > 0] == 1) > 0.85  # As a coarsely rounded measurement moves.
    held = np.mean(jumps[ranks[:-1] != np.argmax(counts)] == 0) > 0.7  # Unlike rain, which only stays at zero.
    return not gradual and bool(len(levels) <= _FEW_CODES or not even or held)


def _warn_of(skipped: dict[str, str], columns: Columns, report: Report) -> None:
    by_reason = defaultdict(list)
    for name in columns.cells:
        if name in skipped:
            by_reason[skipped[name]].append(name)
    if by_reason:
        reasons = "; ".join(f"{listing(names)} ({reason})" for reason, names in by_reason.items())
        report.warnings.append(f"carried over and not recovered: {reasons}. --column NAME picks the signals")
