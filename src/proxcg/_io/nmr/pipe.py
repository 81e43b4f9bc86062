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
    is_timed = all(axis["time"] for axis in axes)
    return (_in_time if is_timed else _half_transformed)(header, rows, axes, options, Report())


def _in_time(
    header: dict[str, Any], rows: Array, axes: list[dict[str, Any]], options: ReadOptions, report: Report
) -> Dataset:
    save = partial(_save, header)
    if rows.ndim == 2 and header["FDTRANSPOSED"]:
        is_hypercomplex = axes[0]["complex"] and rows.dtype.kind == "c"
        rows, axes = _transposed(rows, is_hypercomplex), axes[::-1]
        save = partial(_save_transposed, header, is_hypercomplex)
        components = 2 if is_hypercomplex else 1
        report.notes.append("transposed, so that each row is a FID")
    else:
        components = 1 + axes[0]["complex"]
    delay = int(np.ceil(header.get("FDDMXVAL", 0))) if header.get("FDDMXFLAG", 0) >= 0 else 0
    if 0 < delay < rows.shape[-1]:
        report.notes.append(f"the first {delay} points are the digital filter's")
    else:
        delay = 0
    widths, usable = tuple(axis["sw"] for axis in axes), slice(delay, None)
    dataset = as_dataset("NMRPipe", rows, options, report, widths=widths, components=(components,), usable=usable)
    dataset.save = save
    return dataset


def _half_transformed(
    header: dict[str, Any], rows: Array, axes: list[dict[str, Any]], options: ReadOptions, report: Report
) -> Dataset:
    """Each point of the spectrum has a decay of its own along the other axis."""
    save = partial(_save, header)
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


def untransformed(dataset: Dataset) -> Array | None:
    """(increments, 2, points) in the time domain, if the data set has a complex decay for each point of a spectrum."""
    if dataset.kind != "NMRPipe" or dataset.components or not dataset.fill_only or dataset.measured.dtype.kind != "c":
        return None
    decays = np.stack(list(dataset.signals().values()), axis=1)
    return np.fft.ihfft(np.where(np.isnan(decays)[:, None], np.nan, np.stack([decays.real, decays.imag], axis=1)))


def transformed(rows: Array, points: int) -> Array:
    """The inverse of that, as (increments, points)."""
    return np.fft.hfft(rows[:, 0], points) + 1j * np.fft.hfft(rows[:, 1], points)


def _transposed(rows: Array, is_hypercomplex: bool) -> Array:
    """Hypercomplex data have the real and imaginary parts of one axis in pairs of rows. The two axes swap that role."""
    if not is_hypercomplex:
        return rows.T
    first, second = rows[0::2].T, rows[1::2].T
    return np.stack([first.real + 1j * second.real, first.imag + 1j * second.imag], axis=1).reshape(-1, len(rows) // 2)


def _save_transposed(header: dict[str, Any], is_hypercomplex: bool, path: Path, values: Array) -> None:
    _save(header, path, _transposed(values, is_hypercomplex))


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
