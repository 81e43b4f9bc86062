"""WAV files."""

import struct
import warnings
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from .._checks import Array, Mask
from .dataset import Dataset, Index, ReadOptions, Report, count, quantized

# Sound is a sum of steady tones for a moment only, so each signal is a short passage.
_CONTEXT = 4096  # The fewest samples on each side of a gap.
_PASSAGE = 16384  # The length of the passages in which a whole recording is searched for clicks.


def read_wav(path: Path, options: ReadOptions) -> Dataset:
    """The samples in the file's own units, a column to a channel. `choose_passages` gives the parts."""
    from scipy.io import wavfile

    report = Report()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            rate, samples = wavfile.read(path)
        except Exception as error:  # A damaged header fails in many ways.
            raise ValueError(f"this is not a readable PCM or floating-point WAV file ({error})") from error
    if any("EOF" in str(warning.message) for warning in caught):
        report.warnings.append("the file ends before its header says it does")
    if not samples.size or rate <= 0:
        raise ValueError("the file holds no sound")
    report.notes.append(f"{count(samples.size // len(samples), 'channel')} at {rate} Hz")
    return Dataset(
        "WAV",
        samples.astype(float),
        {},
        report,
        dt=1 / rate,
        seconds=True,
        times=np.arange(len(samples)) / rate,
        save=partial(_save, path, rate, samples.dtype),
    )


def choose_passages(dataset: Dataset) -> None:
    """Make a signal of the sound around each gap or, if there are no gaps, of every passage."""
    missing = dataset.missing.reshape(len(dataset.measured), -1)
    dataset.fill_only = bool(missing.any())
    for channel, gaps in enumerate(missing.T):
        for start, stop in _around(gaps) if dataset.fill_only else _throughout(len(gaps)):
            index: Index = (slice(start, stop), channel)[: dataset.measured.ndim]
            label = f"channel {channel + 1}, " if missing.shape[1] > 1 else ""
            dataset.parts[f"{label}samples {start}:{stop}"] = index
    task = "around the gaps" if dataset.fill_only else "to search for clicks, as there are no gaps (see --gap)"
    dataset.report.notes.append(f"{count(len(dataset.parts), 'passage')} {task}")


def _throughout(size: int) -> list[tuple[int, int]]:
    return list(pairwise(np.linspace(0, size, max(1, round(size / _PASSAGE)) + 1).astype(int).tolist()))


def _around(gaps: Mask) -> list[tuple[int, int]]:
    """Stretches that hold each gap with sound on both sides, joined where they overlap."""
    starts, stops = np.flatnonzero(np.diff(gaps, prepend=False, append=False)).reshape(-1, 2).T
    margins = np.maximum(_CONTEXT, 3 * (stops - starts))
    cover = np.zeros(len(gaps) + 1, dtype=int)
    np.add.at(cover, np.maximum(starts - margins, 0), 1)
    np.add.at(cover, np.minimum(stops + margins, len(gaps)), -1)
    edges = np.flatnonzero(np.diff(np.cumsum(cover) > 0, prepend=False))
    return [(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def _save(original: Path, rate: int, dtype: np.dtype, path: Path, values: Array) -> None:
    """The original file with new samples in it, which keeps its tags and the 24 bits that SciPy cannot write."""
    raw = bytearray(original.read_bytes())
    chunks = _chunks(raw)
    if b"data" not in chunks:  # Big-endian or 64-bit RIFF.
        from scipy.io import wavfile

        wavfile.write(path, rate, quantized(values, dtype))
        return
    channels, block = struct.unpack_from("<2xH8xH", raw, chunks[b"fmt "])
    spare = dtype.itemsize - block // channels  # SciPy puts narrow samples in the high bytes of wider ones.
    samples = quantized(np.rint(values / 256**spare) * 256**spare if spare else values, dtype)
    data = samples.reshape(-1, 1).view(np.uint8)[:, spare:].tobytes()
    raw[chunks[b"data"] : chunks[b"data"] + len(data)] = data
    path.write_bytes(raw)


def _chunks(raw: bytearray) -> dict[bytes, int]:
    """Where the content of each chunk of a little-endian RIFF file starts."""
    chunks: dict[bytes, int] = {}
    offset = 12
    while raw.startswith(b"RIFF") and offset + 8 <= len(raw):
        name, size = struct.unpack_from("<4sI", raw, offset)
        chunks.setdefault(name, offset + 8)
        offset += 8 + size + size % 2
    return chunks
