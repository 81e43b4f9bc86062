"""What `recover` and `complete` do alike: check the paths, read, write, draw and sum up."""

import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .. import _io
from .._checks import Array
from .terminal import complain, show_facts, show_json, show_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")
_MOST_LINES = 20  # Of signals, notes and warnings. --json has them all.


@dataclass(frozen=True)
class Answer:
    """What became of one signal.

    `figures` go into the summary. `caption` goes into the picture, and so does `band`: the level and the two ends of
    an interval.
    """

    estimate: _io.Estimate
    figures: dict[str, Any]
    caption: str
    band: tuple[float, Array, Array] | None = None

    @classmethod
    def failed(cls, signal: Array, figures: dict[str, Any], caption: str) -> Self:
        """The samples as they were, with no model."""
        no_model, no_outliers = np.full_like(signal, np.nan), np.zeros(signal.shape, dtype=bool)
        return cls(_io.Estimate(signal, signal, no_model, no_outliers), figures, caption)


class Job:
    """One input on its way to one output. Creating it checks the paths and reads the input."""

    def __init__(
        self,
        source: Path,
        output: Path,
        plot: Path | None,
        as_json: bool,
        reading: Mapping[str, Any],
        intervals: bool = False,
    ) -> None:
        self.source, self.output, self.plot, self.as_json = source, output, plot, as_json
        _io.check_path(output, "-o", source)
        _io.check_extra(output)
        if plot:
            check_picture(plot, source)
            if output.resolve() in (plot.resolve(), *plot.resolve().parents):
                raise ValueError("--plot and -o must be different places")
        self.dataset = _io.read(source, _read_options(reading))
        _io.check_fits(output, self.dataset, intervals)
        self.signals = self.dataset.signals()
        self.warnings: list[str] = []
        self.hints: list[str] = []
        self.write: Callable[[], None] | None = None  # For an output that is not made from whole answers.
        self.started = time.perf_counter()

    def announce(self) -> None:
        """Say what was read before the long work starts, so that a misreading can be stopped."""
        dataset = self.dataset
        if not self.as_json:
            notes = dataset.report.notes
            if len(notes) > 2 * _MOST_LINES:
                notes = [*notes[:_MOST_LINES], "and more; see --json", *notes[-_MOST_LINES:]]
            show_facts(("Read", f"{self.source} ({dataset.kind})"), *(("", note) for note in notes))
        for warning in dataset.report.warnings:
            self.warn(warning)

    def warn(self, message: str, name: str | None = None) -> None:
        """Warn now, and again in the JSON summary."""
        self.warnings.append(f"{name}: {message}" if name and len(self.signals) > 1 else message)
        if len(self.warnings) <= _MOST_LINES:
            complain("warning", self.warnings[-1] if len(self.warnings) < _MOST_LINES else "and more; see --json")

    def finish(self, answers: Mapping[str, Answer], headings: Mapping[str, str], success: bool) -> int:
        """Write the output and the picture, print the summary, and give the exit code.

        `headings` pick the figures to tabulate.
        """
        seconds = time.perf_counter() - self.started
        known = len(self.dataset.report.warnings)
        if self.write:
            self.write()
        else:
            _io.write(self.output, self.dataset, self._estimate(answers))
        for warning in self.dataset.report.warnings[known:]:  # What the format could not hold.
            self.warn(warning)
        if self.plot:
            try:
                save_picture(self._picture(answers), self.plot)
            except OSError as error:
                self.warn(f"{error.filename}: {error.strerror}")
                self.plot, success = None, False
        rows = [
            {"name": name, "samples": signal.size, "missing": int(np.isnan(signal).sum())} | answers[name].figures
            for name, signal in self.signals.items()
        ]
        if self.as_json:
            show_json(self._summary(rows, success, seconds))
        else:
            self._show(rows, headings, seconds)
        return 0 if success else 1

    def _show(self, rows: list[dict[str, Any]], headings: Mapping[str, str], seconds: float) -> None:
        columns = {"name": "signal", "samples": "samples", "missing": "missing"} | dict(headings)
        cells = [[_figure(row.get(key)) for key in columns] for row in rows[:_MOST_LINES]]
        if len(rows) > len(cells):
            cells.append([f"and {len(rows) - len(cells)} more"])
        show_table(list(columns.values()), cells)
        written = f"{self.output} and {self.plot}" if self.plot else self.output
        show_facts(("Wrote", f"{written} after {seconds:.1f} s"), *(("Hint", hint) for hint in self.hints))

    def _summary(self, rows: list[dict[str, Any]], success: bool, seconds: float) -> dict[str, Any]:
        dataset = self.dataset
        return {
            "input": str(self.source),
            "output": str(self.output),
            "plot": self.plot and str(self.plot),
            "format": dataset.kind,
            "read": dataset.report.notes,
            "shape": dataset.shape,
            "step": dataset.dt,
            "step_unit": "s" if dataset.seconds else None,
            "success": success,
            "seconds": seconds,
            "signals": rows,
            "warnings": self.warnings,
            "hints": self.hints,
        }

    def _estimate(self, answers: Mapping[str, Answer]) -> _io.Estimate:
        """The answers, each at its place in the data set."""
        dataset, own = self.dataset, {name: answer.estimate for name, answer in answers.items()}

        def placed(array: Array, arrays: Mapping[str, Array]) -> Array:
            for name, values in arrays.items():
                array[dataset.parts[name]] = values
            return array

        def completed(field: str) -> Array:
            array = placed(dataset.measured.copy(), {name: getattr(each, field) for name, each in own.items()})
            if dataset.finish:
                dataset.finish(array, dataset.missing)
            return array

        def further(key: str) -> Array:
            arrays = {name: each.more[key] for name, each in own.items() if key in each.more}
            return placed(np.full_like(dataset.measured, np.nan), arrays)

        outliers = placed(np.zeros(dataset.shape, dtype=bool), {name: each.outliers for name, each in own.items()})
        more = {key: further(key) for key in dict.fromkeys(key for each in own.values() for key in each.more)}
        return _io.Estimate(completed("best"), completed("filled"), completed("model"), outliers, more)

    def _picture(self, answers: Mapping[str, Answer]) -> "Figure":
        from .._plots import Interval, Trace, draw

        dataset, traces = self.dataset, []
        for name, answer in answers.items():
            times = None if dataset.times is None else dataset.times[dataset.parts[name][0]]
            arrays = (self.signals[name], answer.estimate.filled, answer.estimate.model, answer.estimate.outliers)
            band = Interval(*answer.band) if answer.band else None
            traces.append(Trace(name, *arrays, answer.caption, dataset.dt, dataset.seconds, times, band))
        return draw(traces)


def check_picture(path: Path, source: Path | None = None) -> None:
    """Refuse a path that no picture can be saved to."""
    if path.suffix.lower() not in _PICTURES or path.is_dir():
        raise ValueError(f"--plot {path} must be a file that ends in one of {', '.join(_PICTURES)}")
    _io.check_path(path, "--plot", source)


def save_picture(figure: "Figure", path: Path) -> None:
    with _io.atomically(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A column's name may be in any script.
        figure.savefig(draft, dpi=130)


def _read_options(reading: Mapping[str, Any]) -> _io.ReadOptions:
    """Those that were given, with an axis as a number if it is one."""
    given: dict[str, Any] = {
        name: tuple(v) if isinstance(v, list) else v for name, v in reading.items() if v is not None
    }
    with suppress(KeyError, ValueError):
        given["axis"] = int(given["axis"])
    return _io.ReadOptions(**given)


def _figure(value: Any) -> str:
    if value is None or value != value:
        return "-"
    if isinstance(value, dict):
        return ", ".join(f"{name} {share:.0%}" for name, share in value.items())
    return f"{value:.3g}" if isinstance(value, float) else str(value)
