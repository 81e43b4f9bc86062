"""Varian and Agilent folders."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import Array
from ..dataset import Dataset, ReadOptions, Report, quantized
from .experiment import as_dataset, copy_folder, interleaved, reading

_FILE_HEADER, _BLOCK_HEADER = 32, 28  # bytes


def read_varian(folder: Path, options: ReadOptions) -> Dataset:
    """A 1-D or 2-D experiment. In an arrayed one each FID is a signal of its own."""
    with reading("Varian") as nmrglue:
        header, rows = nmrglue.varian.read(str(folder), as_2d=True)
        dtype = nmrglue.varian.find_dtype(header)
        settings = {name: entry["values"] for name, entry in header["procpar"].items()}
        increments, further, indirect_width, width = (
            float(settings.get(name, [0])[0]) for name in ("ni", "ni2", "sw1", "sw")
        )
    if further > 1:
        raise ValueError("Varian data of more than 2 dimensions are not supported; save each component as .npy")
    if settings.get("sampling") == ["sparse"] or settings.get("SPARSE") == ["y"]:
        raise ValueError(
            "a Varian sampling schedule is not read; expand the data to NMRPipe format, with zeros in the "
            "rows that were not sampled"
        )
    save = partial(_save, folder, header, dtype)
    if len(rows) == 1:
        return as_dataset("Varian", rows[0], save, options, Report(), widths=(width,))
    # All the arrayed parameters, the phase among them, run through their values within each increment.
    arrayed = [name.strip("()") for name in settings.get("array", [""])[0].split(",") if not name.endswith(")")]
    components = int(np.prod([len(settings[name]) for name in arrayed if name in settings])) if increments > 1 else 0
    widths = (indirect_width, width) if components else (width,)
    return as_dataset("Varian", rows, save, options, Report(), widths=widths, components=components)


def _save(source: Path, header: dict[str, Any], dtype: np.dtype, path: Path, values: Array) -> None:
    """New samples between the old block headers, which nmrglue's writer would not keep."""
    copy_folder(source, path, "fid|datdir")
    raw = np.fromfile(source / "fid", dtype=np.uint8)
    samples = quantized(interleaved(values), dtype).reshape(header["nblocks"], -1).view(np.uint8)
    size = samples.shape[1] + _BLOCK_HEADER * header["nbheaders"]
    blocks = raw[_FILE_HEADER : _FILE_HEADER + len(samples) * size].reshape(-1, size)
    blocks[:, -samples.shape[1] :] = samples
    (path / "fid").write_bytes(raw.data)  # tofile overlooks a full disk.
