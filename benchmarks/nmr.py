"""Non-uniformly sampled NMR beside iterative soft thresholding (IST), which is told the phases.

    python benchmarks/nmr.py [--data DATA] [--plot FILE]

Without --data: a simulated 3-D experiment of 64 x 64 increments and 256 points, with 10% of the increments.
With it: the fully sampled 2-D spectra DATA/nmr/*.npz, each under several schedules.

Peaks are counted in the absorption spectrum, against that of the full data. A peak is ten times the noise. The weak
ones are the lower half, and are kept if they have half their height. A false one is three times anything near it.
"""

import argparse
import functools
from pathlib import Path

import numpy as np
from common import environment, table, timed
from scipy import fft, ndimage

from proxcg._recovery.pipeline import recover_record
from proxcg._recovery.signals import Signal


def along(values, axis, ndim):
    return np.reshape(values, [-1 if k == axis else 1 for k in range(ndim)])


def bell(size, delay=0):
    window = np.cos(np.pi / 2 * np.clip((np.arange(size) - delay) / (size - delay), 0, 1)) ** 2
    return window * np.where((np.arange(size) == 0) & (delay == 0), 0.5, 1)


def columns_of(rows, delay, phases):
    """States rows, (n1, 2, ..., points), as real (2 * points, n1, 2, ...)."""
    frequencies = fft.fftfreq(2 * rows.shape[-1])
    turn = np.exp(1j * ((2 * np.pi * delay - phases[1]) * frequencies - phases[0]))
    return np.moveaxis(fft.fftshift(fft.fft(rows * bell(rows.shape[-1], delay), len(turn)) * turn, -1).real, -1, 0)


def spectrum_of(columns, phase):
    for axis in range(1, columns.ndim // 2 + 1):
        decays = np.moveaxis(columns, axis + 1, -1) @ np.array([1, 1j], np.complex64)
        size = decays.shape[axis]
        windowed = decays * along(bell(size) * np.exp(-1j * phase), axis, decays.ndim).astype(np.complex64)
        columns = fft.fftshift(fft.fft(windowed, 2 * size, axis), axis).real
    return columns


def ist(columns, sampled, phase, iterations=400):
    """Each column with its virtual echo, under a threshold of 98% of its highest point, as in hmsIST."""
    axes, padding = range(1, sampled.ndim + 1), 4 if sampled.ndim == 1 else 2
    grid, turn = [padding * size for size in sampled.shape], np.exp(-1j * phase)
    ahead, behind = ([sign * np.arange(size) % (padding * size) for size in sampled.shape] for sign in (1, -1))
    unmix = np.array([[turn, 1j * turn], [1 / turn, -1j / turn]])
    quadrants = columns.transpose(0, *range(1, columns.ndim, 2), *range(2, columns.ndim, 2))
    mixing = functools.reduce(np.kron, [unmix] * sampled.ndim)
    quadrants = quadrants.reshape(len(columns), *sampled.shape, -1) @ mixing.T
    places = [
        np.ix_(*((ahead, behind)[s][k] for k, s in enumerate(signs))) for signs in np.ndindex((2,) * sampled.ndim)
    ]
    half, known = grid[-1] // 2 + 1, np.zeros(grid, np.float32)
    for place in places:
        known[place] = sampled
    for block in np.array_split(quadrants, max(len(columns) * known.size >> 17, 1)):
        echo = np.zeros((len(block), *grid), np.complex64)
        for k, place in enumerate(places):
            echo[:, *place] = block[..., k]
        data, model = echo[..., :half], np.zeros(echo.shape, np.float32)
        for _ in range(iterations):
            left = fft.irfftn(known[..., :half] * (data - fft.rfftn(model, axes=axes)), grid, axes)
            limit = 0.98 * np.abs(left).max(axis=tuple(axes), keepdims=True)
            model += (left - np.clip(left, -limit, limit)) / np.float32(sampled.mean())
        echo = fft.fftn(model, axes=axes)
        block[:, ~sampled] = np.stack([echo[:, *place] for place in places], axis=-1)[:, ~sampled]
    filled = (quadrants @ np.linalg.inv(mixing).T).real.reshape(len(columns), *sampled.shape, *[2] * sampled.ndim)
    return filled.transpose(0, *np.ravel([(k, k + sampled.ndim) for k in axes]))


def peaks(full, found):
    typical = np.median(abs(full), axis=tuple(range(1, full.ndim)), keepdims=True)  # A column has its own t1 noise.
    level, near = 14.826 * np.maximum(np.median(abs(full)), typical), ndimage.maximum_filter(abs(full), 5)
    real = (abs(full) == near) & (near > level)
    weak = real & (abs(full) <= np.median(abs(full[real])))
    false = (abs(found) == ndimage.maximum_filter(abs(found), 5)) & (abs(found) > np.maximum(level, 3 * near))
    return {
        "weak peaks kept": f"{np.sum(found[weak] / full[weak] > 0.5)} of {weak.sum()}",
        "false peaks": int(false.sum()),
        "error of weak heights": float(np.sqrt(np.mean((found[weak] / full[weak] - 1) ** 2))),
    }


def compare(name, rows, sampled, delay=0, phases=(0, 0, 0), to_states=None):
    """Rows of the table, and the three spectra."""
    mask = np.broadcast_to(sampled.reshape(*np.ravel([(size, 1) for size in sampled.shape]), 1), rows.shape)
    (recovery,), seconds = timed(recover_record, [Signal(np.where(mask, rows, np.nan))])
    full, ours = (columns_of(x if to_states is None else to_states @ x, delay, phases) for x in (rows, recovery.filled))
    theirs, their_seconds = timed(ist, full * mask[..., 0], sampled, phases[2])
    spectra = [spectrum_of(columns, phases[2]) for columns in (full, ours, theirs)]
    methods = zip(("recover", "IST"), spectra[1:], (seconds, their_seconds), strict=True)
    found = [{"data": name, "method": method, **peaks(spectra[0], x), "seconds": time} for method, x, time in methods]
    return found, spectra


def simulated(rng, size=64, points=256, lines=200):
    """A protein's triple-resonance experiment, with heights over a range of 100."""
    planes, decays, times = [], [], np.arange(size)[:, None]
    for height in np.geomspace(1, 100, lines):
        first, second = (
            np.cos(rng.uniform(-3, 3) * times - [0, np.pi / 2]) * np.exp(-rng.uniform(0.3, 2) * times / size)
            for _ in range(2)
        )
        decay = np.exp((1j * rng.uniform(-2.5, 2.5) - rng.uniform(2, 5) / points) * np.arange(points))
        planes.append(np.multiply.outer(height * first, second))
        decays.append(decay)
    rows = np.tensordot(planes, decays, (0, 0))
    return rows + 8 * (rng.normal(size=(*rows.shape, 2)) @ [1, 1j])


def schedule(shape, share, decay, rng):
    """The first increment, and others with a chance that falls by exp(-decay) along each axis."""
    chances = np.exp(-decay * sum(np.ix_(*(np.arange(size) / size for size in shape))))
    keys = rng.exponential(size=shape) / chances
    keys.flat[0] = 0
    return keys <= np.quantile(keys, share)


def real_cases(folder, rng):
    for path in sorted(folder.glob("nmr/*.npz")):
        case = np.load(path)
        rows = case["clean"].astype(complex).reshape(-1, 2, case["clean"].shape[1])
        settings = float(case["delay"]), case["phases"], np.array([[1, 1], [1j, -1j]]) if case["mode"] == 6 else None
        schedules = {"Poisson gap, 25%": np.isin(np.arange(len(rows)), case["schedule"])}
        for kind, share, decay in ("exponential", 0.25, 2), ("uniform", 0.25, 0), ("exponential", 0.5, 2):
            schedules[f"{kind}, {share:.0%}"] = schedule(rows.shape[:1], share, decay, rng)
        for kind, sampled in schedules.items():
            yield compare(f"{path.stem}, {kind}", rows, sampled, *settings)


def draw(spectra, path):
    """Contours from ten times the noise upwards. A 3-D spectrum is seen along its middle axis."""
    from matplotlib.figure import Figure

    figure = Figure((18, 6 * len(spectra)), layout="constrained")
    for panels, (name, three) in zip(figure.subplots(len(spectra), 3, squeeze=False), spectra.items(), strict=True):
        levels = 14.826 * np.median(abs(three[0])) * 2.0 ** np.arange(10)
        for panel, method, spectrum in zip(panels, ("full", "recover", "IST"), three, strict=True):
            for sign, colour in (1, "black"), (-1, "red"):
                plane = (sign * spectrum).reshape(len(spectrum), -1, spectrum.shape[-1]).max(axis=1)
                panel.contour(plane.T, levels, colors=colour, linewidths=0.4)
            panel.set_title(f"{name}: {method}")
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--plot", type=Path)
    options, rng = parser.parse_args(), np.random.default_rng(0)
    if options.data:
        results = list(real_cases(options.data, rng))
    else:
        results = [compare("3-D, 10%", simulated(rng), schedule((64, 64), 0.1, 1, rng))]
    print(environment(), table([row for rows, _ in results for row in rows]), sep="\n\n")
    if options.plot:
        draw({rows[0]["data"]: spectra for rows, spectra in results[::4]}, options.plot)


if __name__ == "__main__":
    main()
