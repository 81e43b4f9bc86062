"""NMRPipe files."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import Array
from ..dataset import Dataset, ReadOptions, Report, count, require, slices_along
from .experiment import as_dataset, reading

_BYTE_ORDER_MARKS = [np.array(2.345, dtype=dtype).tobytes() for dtype in ("<f4", ">f4")]


def is_pipe(head: bytes) -> bool:
    """Whether a file that starts so is in NMRPipe format. Its name says nothing."""
    return head[:4] == bytes(4) and head[8:12] in _BYTE_ORDER_MARKS


def read_pipe(path: Path, options: ReadOptions) -> Dataset:
    """1-D or 2-D data in the time domain, or 2-D data of which one axis is already a spectrum."""
    with reading("NMRPipe") as nmrglue:
        header, rows = nmrglue.pipe.read(path.read_bytes())
        axes = [nmrglue.pipe.guess_udic(header, rows)[axis] for axis in range(rows.ndim)]
    if header["FDDIMCOUNT"] > 2:
        raise ValueError("NMRPipe data of more than 2 dimensions are not supported; save each component as .npy")
    if rows.ndim != header["FDDIMCOUNT"] or rows.shape[-1] != header["FDSIZE"]:
        raise ValueError("the file does not have the size that its NMRPipe header gives")
    if not any(axis["time"] for axis in axes):
        raise ValueError("this is a spectrum; recovery needs data in the time domain")
    report, save = Report(), partial(_save, header)
    if all(axis["time"] for axis in axes):
        widths, components = tuple(axis["sw"] for axis in axes), 1 + axes[0]["complex"]
        delay = int(np.ceil(header.get("FDDMXVAL", 0))) if header.get("FDDMXFLAG", 0) >= 0 else 0
        if 0 < delay < rows.shape[-1] and not header["FDTRANSPOSED"]:
            report.notes.append(f"the first {delay} points are the digital filter's and are not modelled")
        else:
            delay = 0
        usable = slice(delay, None)
        return as_dataset("NMRPipe", rows, save, options, report, widths=widths, components=components, usable=usable)

    # Each point of the spectrum has a decay of its own along the other axis.
    along = int(axes[1]["time"])
    if along == 0 and axes[0]["complex"]:
        rows = np.hstack([part[0::2] + 1j * part[1::2] for part in _real_arrays(rows)])
        save = partial(_save_row_pairs, header, axes[1]["complex"])
    measured = rows.astype(complex if rows.dtype.kind == "c" else float)
    empty = ~measured.any(axis=1 - along, keepdims=True)
    measured[np.broadcast_to(empty, measured.shape)] = np.nan
    report.notes.append(f"a decay for each point of the spectrum; {count(int(empty.sum()), 'increment')} not acquired")
    parts, width = slices_along(measured.shape, along, "fid"), axes[along]["sw"]
    dataset = Dataset("NMRPipe", measured, parts, report, name="fid", fill_only=bool(empty.any()), save=save)
    if width > 0:
        dataset.dt, dataset.seconds = 1 / width, True
    return dataset


def _real_arrays(rows: Array) -> list[Array]:
    return [rows.real, rows.imag] if rows.dtype.kind == "c" else [rows]


def _save_row_pairs(header: dict[str, Any], complex_spectrum: bool, path: Path, values: Array) -> None:
    rows = np.stack([values.real, values.imag], axis=1).reshape(-1, values.shape[1])
    if complex_spectrum:
        real, imaginary = np.hsplit(rows, 2)
        rows = real + 1j * imaginary
    _save(header, path, rows)


def _save(header: dict[str, Any], path: Path, values: Array) -> None:
    samples = np.nan_to_num(values).astype(np.complex64 if values.dtype.kind == "c" else np.float32)
    require("nmrglue", "writing NMRPipe data").pipe.write_single(str(path), header, samples)
