"""`proxcg demo`: an instance of the paper's experiment, with outliers added, solved both ways."""

import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .. import Recovery, _plots, complete_hankel, recover, synthetic
from .._checks import Array
from .job import check_picture, save_picture
from .terminal import complain, show_facts, show_json, wants_progress

_TOL = 1e-3


def run(plot: Path, size: int, seed: int, as_json: bool) -> int:
    """Print both results, draw them, and give the exit code."""
    check_picture(plot)
    tones = synthetic.tones(size, outliers=0.05, rng=seed)
    observed, spikes = int(np.isfinite(tones.damaged).sum()), int(tones.outliers.sum())
    say = (lambda facts: None) if as_json else show_facts
    say(
        [
            (
                "Signal",
                f"{len(tones.frequencies)} tones in {size} samples: {observed} observed, {spikes} of them spiked",
            )
        ]
    )

    started = time.perf_counter()
    result = complete_hankel(tones.damaged, tones.sigma, tol=_TOL, progress=wants_progress())
    convex = {"error": _error(result.x, tones), "gap": float(result.gap), "seconds": time.perf_counter() - started}
    say(
        [
            ("Convex", f"complete_hankel, given sigma from the true signal ({result.method}, {result.nit} iterations)"),
            ("", "error {error:.2e}, gap {gap:.1e}, time {seconds:.2f} s".format(**convex)),
        ]
    )
    if not result.success:
        complain("warning", result.message)
        return 1

    started = time.perf_counter()
    recovery = recover(tones.damaged, progress=wants_progress())
    found = int((recovery.outliers & tones.outliers).sum())
    recovered = {"error": _error(recovery.signal, tones), "seconds": time.perf_counter() - started}
    say(
        [
            ("Robust", f"recover, given nothing (rank {recovery.rank}, {found} of {spikes} spikes found)"),
            ("", "error {error:.2e}, time {seconds:.2f} s".format(**recovered)),
        ]
    )

    save_picture(_picture(tones, result.x, recovery), plot)
    say([("Wrote", str(plot))])
    if as_json:
        show_json({"samples": size, "complete_hankel": convex, "recover": recovered, "plot": str(plot)})
    return 0


def _error(estimate: Array, tones: synthetic.Tones) -> float:
    """The paper's measure: the error relative to the clean signal, over all samples."""
    return float(np.linalg.norm(estimate - tones.clean) / np.linalg.norm(tones.clean))


def _picture(tones: synthetic.Tones, completed: Array, recovery: Recovery) -> Figure:
    figure = Figure(figsize=(11, 6.2), layout="constrained")
    samples, spectrum, errors = figure.subplot_mosaic("aa;bc").values()
    trace = _plots.Trace("", tones.damaged, recovery.filled, recovery.signal, recovery.outliers)
    _plots.draw_samples(samples, trace, _plots.most_telling(trace))
    title = f"proxcg.recover(data): {recovery.missing.mean():.0%} of the samples missing, and spikes among the rest"
    samples.set_title(title, loc="left", fontsize="medium")
    samples.legend(
        loc="lower right", bbox_to_anchor=(1, 0.98), ncols=4, frameon=False, borderaxespad=0, columnspacing=1
    )
    _plots.draw_spectrum(spectrum, trace)

    for name, estimate, colour in (
        ("complete_hankel", completed, _plots.FILL),
        ("recover", recovery.signal, _plots.MODEL),
    ):
        errors.semilogy(
            abs(estimate - tones.clean), color=colour, lw=0.6, label=f"{name}: {_error(estimate, tones):.1e}"
        )
    errors.set_title("Distance from the true signal", loc="left", fontsize="medium")
    errors.set(xlabel="sample", ylim=(None, 8 * errors.dataLim.y1), xmargin=0.01)
    errors.legend(loc="upper right", ncols=2, frameon=False, fontsize="small", borderaxespad=0)
    errors.spines[["top", "right"]].set_visible(False)
    return figure
