"""Pictures of a recovery: the data, the fill, the flagged outliers and the spectrum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from ._checks import Array, Mask
from ._recovery.containers import opened
from ._recovery.containers.arrays import is_lazy
from ._recovery.slices import flattened
from ._runs import run_spans

if TYPE_CHECKING:
    from ._recovery.result import Recovery

MEASURED, MODEL, FILL, OUTLIER, FAINT = "#3b3b3b", "#0072b2", "#e69f00", "#d1263b", "#b9b9b9"
_MOST_ROWS = 5
_MOST_POINTS = 3000  # A line with more is drawn as its envelope.
_CLOSE_UP = 120  # samples
_LEVEL = 0.9


class Interval(NamedTuple):
    level: float
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Trace:
    """One signal to draw. `data` has NaN in the gaps; `seconds` says that `dt` is in seconds."""

    name: str
    data: Array
    filled: Array
    model: Array
    outliers: Mask
    caption: str = ""
    dt: Any = 1.0
    seconds: bool = False
    times: Array | None = None
    band: Interval | None = None


def plot_recovery(recovery: "Recovery") -> Figure:
    """A pyplot figure of a recovery, so that `plt.show()` and notebooks display it."""
    from matplotlib import pyplot

    return draw(_traces(recovery), pyplot.figure())


def draw(traces: Sequence[Trace], figure: Figure | None = None) -> Figure:
    """A row of panels for each of the first few signals. A lone 1-D signal gets two rows."""
    figure = figure or Figure()
    figure.set_layout_engine("constrained")
    shown = traces[:_MOST_ROWS]
    if len(traces) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(traces)} signals", fontsize="medium")
    if shown[0].data.ndim > 1:
        figure.set_size_inches(13, 0.3 + 3.6 * len(shown))
        for trace, axes in zip(shown, figure.subplots(len(shown), 4, squeeze=False), strict=True):
            _draw_images(trace, *axes)
        return figure
    if len(shown) == 1:
        figure.set_size_inches(11, 6.2)
        rows = [list(figure.subplot_mosaic("aa;bc").values())]
    else:
        figure.set_size_inches(13, 0.6 + 2.3 * len(shown))
        rows = list(figure.subplots(len(shown), 3, width_ratios=(2, 1.2, 1.2)))
    for trace, (whole, close_up, spectrum) in zip(shown, rows, strict=True):
        draw_samples(whole, trace, slice(None))
        title = ": ".join(filter(None, (trace.name, trace.caption)))
        whole.set_title(title, loc="left", fontsize="medium", parse_math=False)
        draw_samples(close_up, trace, most_telling(trace))
        close_up.set_title("Close-up", loc="left", fontsize="medium")
        draw_spectrum(spectrum, trace)
    legend = figure.legend(*rows[0][1].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    for line in legend.get_lines():
        line.set(markersize=7, linewidth=1.1)
    return figure


def draw_samples(axes: Axes, trace: Trace, span: slice) -> None:
    """The model as a line, and the samples as points: measured, filled or rejected."""
    times, label = _time_axis(trace)
    times, data, model, outliers = times[span], trace.data[span], trace.model[span].real, trace.outliers[span]
    gaps, crowded = np.isnan(data), len(times) > 3 * _CLOSE_UP
    data, trusted = data.real, ~gaps & ~outliers
    if trace.band is not None:
        lower, upper = trace.band.lower[span].real, trace.band.upper[span].real
        kept = np.union1d(_envelope(lower), _envelope(upper))
        name = f"{100 * trace.band.level:g}% interval"
        axes.fill_between(times[kept], lower[kept], upper[kept], color=FILL, alpha=0.3, lw=0, label=name)
    kept = _envelope(model)
    axes.plot(times[kept], model[kept], color=MODEL, lw=0.5 if crowded else 1.1, alpha=0.8, label="model")
    for values, chosen, colour, name in ((data, trusted, MEASURED, "measured"), (model, gaps, FILL, "filled")):
        places = np.flatnonzero(chosen)
        places = places[_envelope(values[places])] if len(places) > 3 * _MOST_POINTS else places
        size = 7 if not crowded else 2 if len(places) > 300 else 4
        axes.plot(times[places], values[places], ".", color=colour, ms=size, mew=0, label=name)

    # A gross outlier is drawn at the edge, so that it does not flatten the signal.
    sound = np.append(data[trusted], model)
    sound = sound[np.isfinite(sound)]
    low, high = (sound.min(), sound.max()) if sound.size else (0, 0)
    reach = (high - low) or np.inf
    spikes = data[outliers]
    drawn = np.clip(spikes, low - reach, high + reach)
    for chosen, marker, name in (
        (drawn == spikes, "x", "outlier"),
        (drawn < spikes, "^", ""),
        (drawn > spikes, "v", ""),
    ):
        size = 4 if crowded else 6
        axes.plot(times[outliers][chosen], drawn[chosen], marker, color=OUTLIER, ms=size, mew=1, label=name)
    axes.set(xlabel=label, ylabel="real part" if trace.data.dtype.kind == "c" else "")
    if times.dtype.kind == "M":
        locator = AutoDateLocator(minticks=2, maxticks=9 if crowded else 5)  # type: ignore[no-untyped-call]
        formatter = ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=locator, major_formatter=formatter)
    else:
        axes.locator_params(axis="x", nbins=5)
    _tidy(axes)


def most_telling(trace: Trace) -> slice:
    """A short stretch that shows a repair: the longest gap, or else an outlier where the signal is strong."""
    gaps = np.isnan(trace.data)
    starts, stops = run_spans(gaps).T
    longest = int(np.max(stops - starts, initial=0))
    if longest > _CLOSE_UP / 6 or (longest and gaps.mean() < 0.1):
        centre = int((starts + stops)[np.argmax(stops - starts)]) // 2
    else:
        strength = np.nan_to_num(abs(trace.model - trace.model.mean()))
        centre = int(np.argmax(np.where(trace.outliers | ~trace.outliers.any(), strength, -1)))
    width = max(_CLOSE_UP, 3 * longest)
    start = max(0, min(centre - width // 2, len(gaps) - width))
    return slice(start, start + width)


def draw_spectrum(axes: Axes, trace: Trace) -> None:
    """The amplitude spectrum after the recovery, over that of the data with the mean in the gaps."""
    size, real = len(trace.data), trace.data.dtype.kind != "c"
    frequencies = np.fft.fftshift(np.fft.fftfreq(size, np.ravel(trace.dt)[0]))
    unit = "Hz" if trace.seconds else "cycles per sample" if trace.dt == 1 else "cycles per unit of time"
    for name, length in (("year", 365.2425 * 86400), ("day", 86400)):
        if trace.seconds and trace.dt > length / 1500 and (name == "day" or trace.dt >= 86400):
            frequencies, unit = frequencies * length, f"cycles per {name}"
            break
    half = slice(size // 2 + 1, None) if real else slice(None)
    for values, colour, name in ((trace.data, FAINT, "before"), (trace.filled, MODEL, "after")):
        amplitudes = (1 + real) * _spectrum(values, _tapers(trace))[half]
        if amplitudes.any():
            kept = _envelope(amplitudes)
            axes.semilogy(frequencies[half][kept], amplitudes[kept], color=colour, lw=0.7, label=name)
    if axes.lines:
        top = axes.dataLim.y1
        axes.set_ylim(max(np.quantile(amplitudes, 0.02) / 3, 1e-9 * top), 8 * top)
        axes.legend(loc="upper right", ncols=2, frameon=False, fontsize="small", borderaxespad=0)
    axes.set_title("Spectrum", loc="left", fontsize="medium")
    axes.set(xlabel=f"frequency ({unit})", ylabel="amplitude")
    _tidy(axes)


def _draw_images(trace: Trace, data: Axes, filled: Axes, before: Axes, after: Axes) -> None:
    """An n-D signal and its spectrum, before and after. Of three dimensions, a plane and a projection."""
    plane = (len(trace.data) // 2,) * (trace.data.ndim - 2)
    reference = np.nan_to_num(trace.filled[plane].real)
    scale = Normalize(*np.quantile(reference, [0.005, 0.995]))
    key = ["real part"] * (trace.data.dtype.kind == "c") + [f"plane {k}" for k in plane] + ["grey: gap", "x: outlier"]
    for axes, values, title in (
        (data, trace.data, trace.name or "Measured"),
        (filled, trace.filled, "Filled"),
    ):
        colours = colormaps["RdBu_r"].with_extremes(bad=FAINT)
        axes.imshow(values[plane].real, cmap=colours, norm=scale, aspect="auto", interpolation="nearest")
        axes.set_title(title, loc="left", fontsize="medium", parse_math=False)
    rows, columns = np.nonzero(trace.outliers[plane])
    data.plot(columns, rows, "x", color="black", ms=3, mew=0.6)
    data.set_xlabel(", ".join(key), fontsize="small")
    filled.set_xlabel(trace.caption, fontsize="small")

    spectra = [_spectrum(values, _tapers(trace)) for values in (trace.data, trace.filled)]
    spectra = [spectrum.max(axis=0) if spectrum.ndim == 3 else spectrum for spectrum in spectra]
    top = spectra[1].max() or 1.0
    shades = LogNorm(np.clip(np.median(spectra[1]), 1e-4 * top, top / 10), top, clip=True)
    height, width = 0.5 / np.broadcast_to(trace.dt, trace.data.ndim)[-2:]
    for axes, spectrum, title in zip((before, after), spectra, ("Spectrum before", "Spectrum after"), strict=True):
        extent = (-width, width, -height, height)
        axes.imshow(spectrum, cmap="magma_r", norm=shades, aspect="auto", origin="lower", extent=extent)
        axes.set_title(title, loc="left", fontsize="medium")
        axes.set_xlabel("frequency (Hz)" if trace.seconds else "frequency")


def _tapers(trace: Trace) -> list[Array]:
    """A window for each axis: a whole Hann window, or its falling half if the signal decays."""
    power = abs(_centred(trace.filled, np.ones(trace.filled.shape)))
    power = (power / (power.max() or 1)) ** 2
    tapers = []
    for axis, size in enumerate(power.shape):
        early, late = (part.sum() for part in np.array_split(power, 2, axis=axis))
        tapers.append(np.hanning(2 * size + 1)[size:-1] if early > 5 * late else np.hanning(size + 2)[1:-1])
    return tapers


def _spectrum(values: Array, tapers: list[Array]) -> Array:
    """Amplitudes by frequency. An offset would leak far, so it is taken out, and put back if the data are complex."""
    window = math.prod(np.ix_(*(taper / taper.sum() for taper in tapers)), start=np.ones(()))
    spectrum = np.fft.fftn(window * _centred(values, window))
    if values.dtype.kind == "c":
        spectrum.flat[0] = np.sum(window * values, where=np.isfinite(values))
    return abs(np.fft.fftshift(spectrum))


def _centred(values: Array, weights: Array) -> Array:
    """The values less their weighted mean, with zeros in the gaps."""
    known = np.isfinite(values)
    mean = np.average(values[known], weights=weights[known]) if known.any() else 0
    return np.where(known, values - mean, 0)


def _envelope(values: Array) -> Array:
    """The indices of the lowest and highest value in each short run, so that no peak is thinned away."""
    run = len(values) // _MOST_POINTS + 1
    runs = np.pad(values, (0, -len(values) % run), mode="edge").reshape(-1, run)
    starts = run * np.arange(len(runs))
    return np.union1d(starts + runs.argmin(axis=1), starts + runs.argmax(axis=1))


def _time_axis(trace: Trace) -> tuple[Array, str]:
    if trace.times is not None and trace.times.dtype.kind == "M":
        return trace.times, ""
    if trace.times is not None and trace.times.dtype.kind == "m":
        return trace.times / np.timedelta64(1, "s"), "time (s)"
    times = trace.dt * np.arange(len(trace.data)) if trace.times is None else trace.times
    return times, "time (s)" if trace.seconds else "sample" if trace.dt == 1 and trace.times is None else "time"


def _tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.margins(x=0.01)


def _caption(validation_error: float) -> str:
    return "not recovered" if np.isnan(validation_error) else f"expected error {validation_error:.2g}"


def _traces(recovery: "Recovery") -> list[Trace]:
    """The signals in a recovery, with their labels."""
    container = opened(recovery.data, recovery._axis)
    if is_lazy(container.samples):
        raise ValueError("a lazy result is not drawn; recover a piece that has been loaded")
    interval = recovery.interval(_LEVEL) if recovery.models else ()
    fields = (recovery.data, recovery.filled, recovery.signal, recovery.outliers, *interval)
    arrays = [opened(field, recovery._axis).samples for field in fields]
    times = None if container.times is None else _index_times(container.times)
    seconds = times is not None and np.ndim(recovery.dt) == 0 and _steps_by(times, np.ravel(recovery.dt)[0])
    errors = container.flat_figures(recovery.validation_error)
    names, signals = [container.name], [arrays]
    if container.axis is not None:
        names = [_title(label, times is not None) for label in flattened(container.labels)]
        slices = [np.moveaxis(array, container.axis, -1).reshape(len(names), -1) for array in arrays]
        signals = list(map(list, zip(*slices, strict=True)))
    traces = []
    for number, (data, filled, model, outliers, *ends) in enumerate(signals):
        if (fault := container.passed.get(number)) is not None:
            data = filled = model = np.full(data.shape, np.nan)
        if fault != "":
            text, band = _caption(errors[number]), Interval(_LEVEL, *ends) if ends else None
            traces.append(
                Trace(names[number], data, filled, model, outliers != 0, text, recovery.dt, seconds, times, band)
            )
    return traces


def _title(label: Any, is_own: bool) -> str:
    text = ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return text if is_own else f"signal {text}"


def _index_times(index: Any) -> Array | None:
    """A pandas index as an axis to draw along, unless it holds mere labels."""
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    times = np.asarray(index.tz_localize(None) if hasattr(index, "tz_localize") else index)
    return times if times.dtype.kind in "iufmM" else None


def _steps_by(times: Array, dt: float) -> bool:
    """Whether `dt` is the step of these dates in seconds, and not in a unit of the user's own."""
    if times.dtype.kind not in "mM" or len(times) < 2:
        return False
    return bool(0.5 < np.median(np.diff(times) / np.timedelta64(1, "s")) / dt < 2)
