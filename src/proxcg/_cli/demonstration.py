"""`proxcg demo`: an instance of the paper's experiment, with outliers added, solved in three ways; and a repair."""

import time
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import ndimage

from .. import Recovery, _plots, complete_hankel, recover, synthetic
from .._checks import Array
from .job import check_picture, save_picture
from .terminal import complain, show_facts, show_json, wants_progress

_TOL = 1e-3


def run(plot: Path, size: int, seed: int, as_json: bool) -> int:
    """Print the results, draw them, and give the exit code."""
    check_picture(plot)
    tones = synthetic.tones(size, outliers=0.05, rng=seed)
    observed, spikes = int(np.isfinite(tones.damaged).sum()), int(tones.outliers.sum())
    say = (lambda *facts: None) if as_json else show_facts
    signal = f"{len(tones.frequencies)} tones in {size} samples: {observed} observed, {spikes} of them spiked"
    say(("Signal", signal))

    results, figures = {}, {}
    for key, label, sigma in (("complete_hankel", "Convex", tones.sigma), ("sigma_from_data", "Chosen", None)):
        started = time.perf_counter()
        result = results[key] = complete_hankel(tones.damaged, sigma, tol=_TOL, progress=wants_progress())
        seconds, error = time.perf_counter() - started, _error(result.x, tones)
        figures[key] = {"error": error, "gap": float(result.gap), "seconds": seconds, "sigma": result.sigma}
        source = "chosen from the data" if sigma is None else "from the true signal, as in the paper"
        say(
            (label, f"complete_hankel, with sigma {result.sigma:.6g} {source}"),
            ("", f"error {error:.2e}, gap {result.gap:.1e}, time {seconds:.2f} s"),
        )
        if not result.success:
            complain("warning", result.message)
            return 1

    started = time.perf_counter()
    recovery = recover(tones.damaged, keep_outliers=True, progress=wants_progress())
    found = int((recovery.outliers & tones.outliers).sum())
    recovered = {"error": _error(recovery.signal, tones), "seconds": time.perf_counter() - started}
    say(
        ("Robust", f"recover, given nothing (rank {recovery.rank}, {found} of {spikes} spikes found)"),
        ("", "error {error:.2e}, time {seconds:.2f} s".format(**recovered)),
    )

    save_picture(_picture(tones, *(result.x for result in results.values()), recovery=recovery), plot)
    say(("Wrote", str(plot)))
    if as_json:
        show_json({"samples": size, **figures, "recover": recovered, "plot": str(plot)})
    return 0


def _error(estimate: Array, tones: synthetic.Tones) -> float:
    """The paper's measure: the error relative to the clean signal, over all samples."""
    return float(np.linalg.norm(estimate - tones.clean) / np.linalg.norm(tones.clean))


def _picture(tones: synthetic.Tones, given: Array, chosen: Array, *, recovery: Recovery) -> Figure:
    figure = Figure(figsize=(11, 6.2), layout="constrained")
    samples, spectrum, errors = figure.subplot_mosaic("aa;bc").values()
    _draw_a_repair(samples)
    repaired = np.where(recovery.outliers, recovery.signal, recovery.filled)
    _plots.draw_spectrum(spectrum, _plots.Trace("", tones.damaged, repaired, recovery.signal, recovery.outliers))
    title = f"The paper's tones, with spikes and {recovery.missing.mean():.0%} missing"
    spectrum.set_title(title, loc="left", fontsize="medium")

    for name, estimate, colour in (
        ("paper's sigma", given, "0.55"),
        ("chosen sigma", chosen, _plots.FILL),
        ("recover", recovery.signal, _plots.MODEL),
    ):
        errors.semilogy(
            abs(estimate - tones.clean), color=colour, lw=0.6, label=f"{name}: {_error(estimate, tones):.1e}"
        )
    errors.set_title("Their distance from the true signal", loc="left", fontsize="medium")
    errors.set(xlabel="sample", ylim=(None, 8 * errors.dataLim.y1), xmargin=0.01)
    errors.legend(loc="upper right", ncols=3, frameon=False, fontsize="x-small", borderaxespad=0, columnspacing=1)
    errors.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_a_repair(axes: Axes) -> None:
    """Twelve days of an hourly temperature, with an outage of a day and a half and three spikes."""
    rng, hours = np.random.default_rng(1), np.arange(12 * 24)
    weather = ndimage.gaussian_filter1d(rng.normal(0, 4, len(hours)), 3)
    measured = 14 + 4 * np.sin(2 * np.pi * (hours - 9) / 24) + weather + rng.normal(0, 0.2, len(hours))
    measured[150:186] = np.nan
    measured[[40, 101, 245]] += 6, -6, 8
    recovery = recover(measured)
    band = _plots.Interval(0.9, *recovery.interval(0.9))
    trace = _plots.Trace("", measured, recovery.filled, recovery.signal, recovery.outliers, dt=1 / 24, band=band)
    _plots.draw_samples(axes, trace, slice(None))
    axes.set_title("proxcg.recover(data) on an outage and three spikes", loc="left", fontsize="medium")
    axes.set(xlabel="day", ylabel="temperature")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=5, frameon=False, borderaxespad=0, columnspacing=1)
