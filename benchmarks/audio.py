"""Gaps, clipping and clicks in sound, beside Janssen's method, and the time and memory of a long file.

    python benchmarks/audio.py DATA [--parts gaps clipping clicks long] [--seconds 180]

DATA/audio/NAME.npz holds `clean` and `damaged`, and DATA/clicks/NAME.npz a 16-bit `clean`, all at 44.1 kHz.
Gains are in dB, over the samples that were lost. The long file is the latter over and over, in stereo.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import environment, table, timed
from scipy import linalg, signal
from scipy.io import wavfile

import proxcg
from proxcg._recovery.audio.burg import burg

RATE = 44100


def decibels(clean, found, where):
    return float(20 * np.log10(np.linalg.norm(clean[where]) / np.linalg.norm((found - clean)[where])))


def janssen(samples, order=2048, rounds=10):
    """For one gap, with Burg's estimate from all of the context."""
    gap, filled = np.flatnonzero(np.isnan(samples)), np.nan_to_num(samples)
    known = filled.copy()
    for _ in range(rounds):
        taps = burg(filled, order).taps
        band = np.correlate(taps, taps, "full")
        matrix = linalg.toeplitz(np.pad(band[order:], (0, len(gap)))[: len(gap)])
        filled[gap] = -linalg.solve(matrix, signal.fftconvolve(known, band, "same")[gap], assume_a="pos")
    return filled


def gaps(folder, _):
    for path in sorted(folder.glob("audio/*.npz")):
        clean, damaged = (np.load(path)[key].astype(float) for key in ("clean", "damaged"))
        (recovery, seconds), (theirs, their_seconds) = timed(proxcg.recover, damaged), timed(janssen, damaged)
        ours, theirs = (decibels(clean, fill, recovery.missing) for fill in (recovery.filled, theirs))
        yield {"gap": path.stem, "recover": ours, "Janssen": theirs, "time / Janssen's": seconds / their_seconds}


def clipping(folder, _):
    for path in sorted(folder.glob("audio/*_50ms.npz")):
        clean = np.load(path)["clean"].astype(float)[:12000]
        for share in (0.03, 0.25):
            level = np.quantile(abs(clean), 1 - share)
            recovery, seconds = timed(proxcg.recover, np.where(abs(clean) > level, np.nan, clean))
            before, after = (decibels(clean, x, recovery.missing) for x in (clean.clip(-level, level), recovery.filled))
            name = f"{path.stem.removesuffix('_50ms')}, {share:.0%}"
            yield {"clipped": name, "as it is": before, "recover": after, "seconds": seconds}


def with_clicks(clean, spacing, size, rng):
    """Damped oscillations of 1 to 30 samples, about `size` times the deviation of the sound, and their spans."""
    damaged, spans = clean.copy(), []
    for start in range(0, len(clean) - spacing, spacing):
        at, steps = start + rng.integers(100, spacing - 100), np.arange(rng.choice([1, 3, 8, 15, 30]))
        height = rng.choice([-1, 1]) * rng.uniform(0.5, 1.5) * size * clean.std()
        damaged[at + steps] += height * np.exp(-2 * steps / len(steps)) * np.cos(rng.uniform(0.3, 1.5) * steps)
        spans.append(slice(at - 10, at + len(steps) + 10))
    return np.clip(np.rint(damaged), -32768, 32767), spans


def declicked(clean, spacing, size, channels=1):
    """A row on the command's work. A click is removed if a tenth of its energy is left."""
    damaged, spans = with_clicks(clean, spacing, size, np.random.default_rng(0))
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.wav"), Path(folder, "out.wav")
        wavfile.write(source, RATE, np.tile(damaged.astype(np.int16)[:, None], channels))
        # A child inherits its parent's peak memory, so a small process starts the command and reports on it.
        watcher = (
            "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
            f"print(resource.getrusage({resource.RUSAGE_CHILDREN}).ru_maxrss)"
        )
        command = [sys.executable, "-c", watcher, sys.executable, "-m", "proxcg", "recover", source, "-o", target]
        output, seconds = timed(subprocess.check_output, command)
        left = wavfile.read(target)[1].reshape(len(clean), -1)[:, 0] - clean
    removed = sum(left[span] @ left[span] < 0.1 * np.sum((damaged[span] - clean[span]) ** 2) for span in spans)
    for span in spans:
        left[span] = 0
    return {
        "removed": f"{removed} of {len(spans)}",
        "clean samples altered": int(np.sum(abs(left) > 1)),
        "time / duration": seconds * RATE / len(clean),
        "MB in a process": int(output) / (1e6 if sys.platform == "darwin" else 1e3),
    }


def clicks(folder, _):
    for path in sorted(folder.glob("clicks/*.npz")):
        for size in (4, 0.4):
            yield {"clicks": f"{path.stem}, {size} deviations"} | declicked(np.load(path)["clean"] * 1.0, 2200, size)


def long(folder, seconds):
    clean = np.load(min(folder.glob("clicks/*.npz")))["clean"]
    faded = np.rint(clean * signal.windows.tukey(len(clean), 0.02))
    for length in (seconds // 9, seconds):
        yield {"stereo seconds": length} | declicked(np.resize(faded, length * RATE), RATE // 2, 4, channels=2)


def main():
    parts = {part.__name__: part for part in (gaps, clipping, clicks, long)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--seconds", type=int, default=180)
    options = parser.parse_args()
    print(environment())
    for name in options.parts:
        print("", table(list(parts[name](options.data, options.seconds))), sep="\n", flush=True)


if __name__ == "__main__":
    main()
