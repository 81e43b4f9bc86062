"""`recover` on real recordings, beside linear interpolation, iterative soft thresholding (IST) and UTide.

    python benchmarks/recover_real.py DATA [--cases NAME ...] [--fresh SEED]

DATA/cases/NAME.npz holds `clean`, `damaged` and `outliers`. The error is taken over the samples that were removed,
relative to their variation about the record's mean. The other methods are told where the spikes are, and UTide the
tidal frequencies; `recover` is told nothing. With --fresh, the same recordings get new damage of the same kind.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from common import environment, table, timed
from scipy import fft
from scipy.stats import gmean

import proxcg

# The best of several methods on the damage in the files, each helped by knowledge of the answer.
REFERENCES = {
    "nmr_aspirin_1h": 0.0078,
    "mrs_press_1h": 0.0694,
    "tide_can1998": 0.166,
    "co2_weekly": 0.0228,
    "mains_enf": 0.00091,
    "note_vibraphone": 0.00042,
    "tide_can1998_outages": 0.477,
    "nmr2d_azithro_hsqc": 0.549,
}


def linear(samples):
    """Interpolation along the first axis."""

    def fill(line):
        seen = np.flatnonzero(~np.isnan(line))
        return np.interp(np.arange(len(line)), seen, line[seen])

    return np.apply_along_axis(fill, 0, samples)


def ist(samples, steps=300):
    """Soft thresholding of the FFT, zero-padded to twice the size, with a falling threshold."""
    seen, inside, mean = ~np.isnan(samples), tuple(map(slice, samples.shape)), np.nanmean(samples)
    signal = np.zeros([2 * size for size in samples.shape], dtype=complex)
    top = np.abs(fft.fftn(np.nan_to_num(samples - mean), signal.shape)).max()
    for threshold in top * np.geomspace(1, 1e-4, steps):
        signal[inside][seen] = samples[seen] - mean
        spectrum = fft.fftn(signal)
        signal = fft.ifftn(spectrum * (1 - threshold / np.maximum(np.abs(spectrum), threshold)))
    return mean + (signal[inside] if np.iscomplexobj(samples) else signal[inside].real)


def harmonic_analysis(samples):
    """UTide, on an hourly record that starts in 1998."""
    import utide

    hours = np.datetime64("1998-01-01T00") + np.arange(len(samples)).astype("timedelta64[h]")
    constituents = utide.solve(hours, samples, lat=-25, conf_int="none", verbose=False)
    return utide.reconstruct(hours, constituents, min_SNR=0, verbose=False).h


def damaged_anew(clean, damaged, spikes, rng):
    """As many gaps and spikes in new places: whole rows in 2-D, and outages moved as they are."""
    removed = np.isnan(damaged) & ~np.isnan(clean)
    if clean.ndim == 1 and not spikes.any():
        removed = np.roll(removed, rng.integers(len(clean)))
    else:
        removed = rng.permutation(removed)
    damaged = np.where(removed, np.nan, clean)
    places = rng.choice(np.flatnonzero(~np.isnan(damaged)), spikes.sum(), replace=False)
    turns = np.exp(2j * np.pi * rng.random(len(places))) if np.iscomplexobj(clean) else rng.choice([-1, 1], len(places))
    damaged.flat[places] += np.nanstd(clean) * rng.uniform(3, 10, len(places)) * turns
    return damaged, np.isin(np.arange(clean.size), places).reshape(clean.shape)


def measure(name, clean, damaged, spikes):
    removed = np.isnan(damaged) & ~np.isnan(clean)

    def error(estimate):
        return np.linalg.norm((estimate - clean)[removed]) / np.linalg.norm((clean - np.nanmean(clean))[removed])

    result, seconds = timed(proxcg.recover, damaged)
    despiked = np.where(spikes, np.nan, damaged)
    return {
        "Case": name,
        "Linear": error(linear(despiked)),
        "IST": error(ist(despiked)),
        "UTide": error(harmonic_analysis(despiked)) if name.startswith("tide") else None,
        "recover": error(result.signal),
        "validation_error / error": result.validation_error / error(result.signal),
        "Spikes found": f"{np.sum(result.outliers & spikes)} of {spikes.sum()}",
        "Others flagged": np.sum(result.outliers & ~spikes),
        "Seconds": seconds,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--cases", nargs="+", default=list(REFERENCES), choices=list(REFERENCES), metavar="NAME")
    parser.add_argument("--fresh", type=int, metavar="SEED", help="damage the recordings anew")
    options = parser.parse_args()
    rows, ratios = [], []
    for name in options.cases:
        with np.load(options.data / "cases" / f"{name}.npz") as case:
            clean, damaged, spikes = case["clean"], case["damaged"], case["outliers"]
        if options.fresh is not None:
            damaged, spikes = damaged_anew(clean, damaged, spikes, np.random.default_rng(options.fresh))
        rows.append(measure(name, clean, damaged, spikes))
        if options.fresh is None:
            rows[-1] |= {"Reference": REFERENCES[name], "Ratio": rows[-1]["recover"] / REFERENCES[name]}
            ratios += [rows[-1]["Ratio"]] * (clean.ndim == 1)
    print(environment(), table(rows), sep="\n\n")
    if ratios:
        print(f"\nGeometric mean of the 1-D ratios: {gmean(ratios):.3g}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", proxcg.RecoveryWarning)
    main()
