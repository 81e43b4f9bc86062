"""What `recover` returns."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic

import numpy as np

from .._checks import Array, as_number
from .bands import Band, Bands, Intervals, assembled
from .containers import opened
from .containers.arrays import is_lazy

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from typing_extensions import TypeVar

    Samples = TypeVar("Samples", default=Any)
    Count = TypeVar("Count", default=Any)
    Real = TypeVar("Real", default=Any)
else:  # Defaults, which let a bare `Recovery` stand in an annotation, reach `typing` in Python 3.13.
    from typing import TypeVar

    Samples, Count, Real = TypeVar("Samples"), TypeVar("Count"), TypeVar("Real")

SAMPLE_FIELDS = ("signal", "filled", "outliers", "missing", "data")  # Those that have the shape of the data.
FIGURE_FIELDS = ("rank", "noise", "validation_error")  # Those that have an entry for each signal.

_MOST_WARNINGS = 10  # To issue for many signals. The result holds them all.


class RecoveryWarning(UserWarning):
    """The recovery ran, but there is a reason not to take it at face value."""


@dataclass(frozen=True, repr=False, eq=False)
class Recovery(Generic[Samples, Count, Real]):
    """A recovered signal, what was wrong with its measurement, and how far to trust it.

    The arrays have the shape of the data, and are objects of the same library. When many signals are
    recovered at once, `rank`, `noise` and `validation_error` hold one entry for each.

    Attributes
    ----------
    signal : array
        The model at every sample.
    filled : array
        The measurement where it is trusted, bit for bit, and the model in gaps and, unless they are to be
        kept, at outliers.
    outliers, missing : bool array
        The samples that were rejected, and those that were never observed.
    rank : int
        The number of complex exponentials in the model's low-rank part. A real tone counts twice.
    noise : float
        The root mean square of the noise on a trusted sample, in the units of the data.
    validation_error : float
        The error to expect in the gaps, relative to the signal's variation about its mean, measured on
        samples that were hidden from the fit. At 1 the fill is no better than the mean, and above 1 worse.
    data : array
        The samples as given, with NaN in the gaps.
    warnings : tuple of str
        Reasons for doubt, each also issued as a `RecoveryWarning`.
    dt : float or tuple of float
        The sampling interval, along each axis of an n-D signal.
    errors : dict
        Among many signals, why each one that could not be recovered failed.
    """

    signal: Samples
    filled: Samples
    outliers: Samples
    missing: Samples
    rank: Count
    noise: Real
    validation_error: Real
    data: Samples
    warnings: tuple[str, ...] = ()
    dt: float | tuple[float, ...] = 1.0
    errors: dict[Hashable, str] = field(default_factory=dict)
    _modes: Mapping[str, Array] = field(default_factory=dict)
    _axis: int | str | None = None  # Along which many signals lie.
    _weights: Mapping[str, Real] | None = None
    _band: Intervals | None = None

    @property
    def models(self) -> dict[str, Real]:
        """The models behind the answer and their weights, which sum to one. Many signals have a weight each."""
        return dict(self._weights or {})

    def interval(self, level: float = 0.9) -> tuple[Samples, Samples]:
        """`(lower, upper)` for what the instrument would have recorded at each sample.

        A share `level` of the missing values should lie inside. At a trusted sample both are the measurement. For
        complex data the real and the imaginary parts are bounded each by itself.
        """
        level = as_number(level, "level", maximum=1, strict=True)
        if self._band is None:
            raise ValueError("this result was stored by a version without intervals; call recover on its `data` again")
        container, (lower, upper) = opened(self.data, self._axis), self._band.at(level)
        return container.like(lower, "filled"), container.like(upper, "filled")

    @property
    def modes(self) -> "pd.DataFrame":
        """The damped oscillations in the signal, strongest first.

        A row stands for ``amplitude * exp(-damping * t) * exp(1j * (2 * pi * frequency * t + phase))``,
        or its real part for real data, with t in the units of `dt` and zero at the first sample. An n-D
        signal has ``frequency_0``, ``damping_0`` and so on; many signals have a leading ``signal`` column.
        """
        import pandas as pd

        return pd.DataFrame(dict(self._modes) or _no_modes())

    def plot(self) -> "Figure":
        """Draw the data, the fill with its 90% interval, the flagged outliers and the spectrum."""
        from .._plots import plot_recovery

        return plot_recovery(self)

    def __repr__(self) -> str:
        container = opened(self.missing, self._axis)
        if is_lazy(samples := container.samples):
            return f"Recovery(shape={samples.shape}, lazy)"
        parts = [
            f"shape={samples.shape}",
            f"missing={np.count_nonzero(samples)}",
            f"outliers={np.count_nonzero(opened(self.outliers, self._axis).samples)}",
        ]
        for name, spec in zip(FIGURE_FIELDS, (".0f", ".3g", ".3g"), strict=True):
            parts.append(f"{name}={_span(container.flat_figures(getattr(self, name)), spec)}")
        parts += [f"{name}={len(notes)}" for name in ("warnings", "errors") if (notes := getattr(self, name))]
        return f"Recovery({', '.join(parts)})"


def issue(messages: Sequence[str], stacklevel: int = 1, rest: str = "are not shown") -> None:
    """Warn, on behalf of the caller or of one this far above it. `rest` says where too many warnings go."""
    for message in messages[:_MOST_WARNINGS]:
        warnings.warn(message, RecoveryWarning, stacklevel=stacklevel + 1)
    if (further := len(messages) - _MOST_WARNINGS) > 0:
        warnings.warn(f"{further} more warnings {rest}", RecoveryWarning, stacklevel=stacklevel + 1)


def unrecovered(data: Array) -> Recovery:
    """Stands in for a signal that failed: its samples are kept and nothing is filled."""
    nowhere, band = np.zeros(data.shape, dtype=bool), Band(data, np.zeros(data.shape), np.zeros(1), np.zeros(1))
    signal = np.full_like(data, np.nan)
    return Recovery(signal, data.copy(), nowhere, np.isnan(data), 0, np.nan, np.nan, data, _band=band)


def stack(recoveries: Sequence[Recovery], shape: tuple[int, ...], axis: int, labels: Sequence[Hashable]) -> Recovery:
    """One result from those of the 1-D slices along `axis` of an array of this `shape`.

    The slices come in C order of the other axes. `labels` name them in the table of modes.
    Warnings and errors are left to the caller.
    """
    others = shape[:axis] + shape[axis + 1 :]
    fields: dict[str, Any] = {
        name: assembled([getattr(each, name) for each in recoveries], shape, axis) for name in SAMPLE_FIELDS
    }
    fields |= {name: np.reshape([getattr(each, name) for each in recoveries], others) for name in FIGURE_FIELDS}
    tables = [recovery._modes or _no_modes() for recovery in recoveries]
    names = np.fromiter(labels, dtype=object, count=len(labels))
    modes = {"signal": np.repeat(names, [len(table["amplitude"]) for table in tables])}
    modes |= {column: np.concatenate([table[column] for table in tables]) for column in _no_modes()}
    used = dict.fromkeys(name for each in recoveries for name in each.models)
    weights = {name: np.reshape([each.models.get(name, 0.0) for each in recoveries], others) for name in used}
    band = Bands([each._band for each in recoveries if each._band], shape, axis)
    return Recovery(**fields, dt=recoveries[0].dt, _modes=modes, _axis=axis, _weights=weights, _band=band)


def _no_modes() -> dict[str, Array]:
    return {column: np.empty(0) for column in ("frequency", "damping", "amplitude", "phase")}


def _span(figures: Array, spec: str) -> str:
    """One figure, or the range of many."""
    values = figures[~np.isnan(figures)]
    if values.size == 0:
        return "nan"
    low, high = format(values.min(), spec), format(values.max(), spec)
    return low if low == high else f"{low}..{high}"
