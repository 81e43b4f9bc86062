"""Varian and Agilent folders: a `procpar`, and a `fid` of blocks that each have a header."""

import math
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np

from ..._checks import Array, Mask
from ..._complex import parts
from ..dataset import Dataset, ReadOptions, Report, count, quantized
from .experiment import as_dataset, reading
from .folder import copy_experiment
from .schedule import expand, read_schedule

# As in data.h of OpenVnmrJ.
_FILE_HEADER = np.dtype(
    [
        *((name, ">i4") for name in ("nblocks", "ntraces", "np", "ebytes", "tbytes", "bbytes")),
        *(("vers_id", ">i2"), ("status", ">i2"), ("nbheaders", ">i4")),
    ]
)
_BLOCK_HEADER = [*((name, ">i2") for name in ("scale", "status", "index", "mode")), ("ctcount", ">i4")]
_BLOCK_HEADER_BYTES, _NBMASK = 28, 0xF
_S_DATA, _S_SPEC, _S_32, _S_FLOAT = 1, 2, 4, 8
_INDIRECT = {"ni": "sw1", "ni2": "sw2", "ni3": "sw3"}  # The increments of each indirect axis, and its width.
_SCHEDULE = "sampling.sch"


@dataclass(frozen=True)
class _Fid:
    """The file's header and its blocks, as stored."""

    header: Array
    blocks: Array

    @classmethod
    def read(cls, path: Path, report: Report) -> Self:
        raw = path.read_bytes()
        header = np.frombuffer(raw.ljust(_FILE_HEADER.itemsize, b"\0"), _FILE_HEADER, 1)[0]
        status, traces, size, declared = (int(header[key]) for key in ("status", "ntraces", "np", "nblocks"))
        if status & _S_SPEC:
            raise ValueError("this is a spectrum; recovery needs data in the time domain")
        sample = np.dtype(">f4" if status & _S_FLOAT else ">i4" if status & _S_32 else ">i2")
        headers = _BLOCK_HEADER_BYTES * int(header["nbheaders"] & _NBMASK)
        whole = (len(raw) - _FILE_HEADER.itemsize) // max(headers + traces * size * sample.itemsize, 1)
        if min(headers, traces, size, declared, whole) <= 0 or size % 2:
            raise ValueError("fid does not hold a whole block of Varian data")
        if whole < declared:
            report.warnings.append(f"fid ends after {whole} of the {declared} blocks that its header gives")
        rest = headers - np.dtype(_BLOCK_HEADER).itemsize
        block = np.dtype([*_BLOCK_HEADER, ("rest", "u1", rest), ("samples", sample, (traces, size))])
        return cls(header, np.frombuffer(raw, block, min(whole, declared), _FILE_HEADER.itemsize))

    @property
    def acquired(self) -> Mask:
        """The blocks whose headers say that they hold data. A mark that no block has was never kept up."""
        marks = self.blocks["status"] & _S_DATA > 0, self.blocks["ctcount"] > 0
        return np.logical_and(*(mark | ~mark.any() for mark in marks))

    @property
    def usual(self) -> Array:
        """A block that was acquired with the usual number of scans."""
        blocks = np.flatnonzero(self.acquired)
        return self.blocks[blocks[np.argsort(self.blocks["ctcount"][blocks], kind="stable")[len(blocks) // 2]]]

    def gains(self, blocks: Array) -> Array:
        """VnmrJ multiplies a block by 2^scale / ctcount. These factors do so, to the usual number of scans."""
        scans = max(self.usual["ctcount"], 1) / np.maximum(blocks["ctcount"], 1)
        return np.ldexp(scans, blocks["scale"])[:, None, None]

    def rows(self) -> Array:
        """Zeros stand for what was not acquired."""
        samples = np.where(self.acquired[:, None, None], self.blocks["samples"] * self.gains(self.blocks), 0)
        return samples.reshape(-1, samples.shape[-1]).view(complex)

    def with_rows(self, rows: Array, report: Report, *, rearranged: bool) -> bytes:
        """The file with other samples. A block keeps its header unless it is new, or too loud for its scale."""
        samples = np.nan_to_num(parts(rows)).reshape(-1, *self.blocks["samples"].shape[1:])
        blocks = np.full(len(samples), self.usual, self.blocks.dtype)
        blocks["index"] = np.arange(len(blocks)) + 1
        if not rearranged:
            kept = np.flatnonzero(self.acquired | ~samples[: len(self.blocks)].any(axis=(1, 2)))
            blocks[kept] = self.blocks[kept]
        if (dtype := blocks["samples"].dtype).kind == "i":
            peaks = np.abs(samples / self.gains(blocks) + 0.5).max(axis=(1, 2)) / (np.iinfo(dtype).max + 0.5)
            blocks["scale"] += np.ceil(np.log2(np.maximum(peaks, 1))).astype(np.int16)
        blocks["samples"] = quantized(samples / self.gains(blocks), dtype, report)
        header = np.array([self.header])
        header["nblocks"] = len(blocks)
        return header.tobytes() + blocks.tobytes()


def read_varian(folder: Path, options: ReadOptions) -> Dataset:
    """A 1-D or 2-D experiment, with NaN in the rows that were not sampled. An array of FIDs is as many signals."""
    report = Report()
    with reading("Varian") as nmrglue:
        settings = {name: entry["values"] for name, entry in nmrglue.varian.read_procpar(folder / "procpar").items()}

    def number(name: str) -> float:
        return float((settings.get(name) or [0])[0])

    fid = _Fid.read(folder / "fid", report)
    rows, indirect = fid.rows(), [name for name in _INDIRECT if number(name) > 1]
    if len(indirect) > 1:
        raise ValueError("Varian data of more than 2 dimensions are not supported; save each component as .npy")
    if np.ptp(fid.gains(fid.blocks[fid.acquired])):
        report.notes.append("brought the blocks to one scale and one number of scans")
    changes: dict[str, int | str] = {}
    schedule, rearranged = None, False
    if not indirect or len(rows) == 1:
        dataset = as_dataset("Varian", rows[0] if len(rows) == 1 else rows, options, report, widths=(number("sw"),))
    else:
        (axis,), traces = indirect, int(fid.header["ntraces"])
        components, increments = traces * _array_size(settings), int(number(axis))
        if settings.get("sampling") == ["sparse"] or settings.get("SPARSE") == ["y"]:
            if settings.get("CStype") == ["d"]:
                raise ValueError(f"{_SCHEDULE} lists delays (CStype is 'd'), which need not lie on a grid")
            if settings.get("SPARSE") == ["y"]:  # BioPack counts the sampled increments in ni.
                increments = max(increments, int(number(f"{axis}max")))
            schedule, entries = _SCHEDULE, read_schedule(folder / _SCHEDULE, 1)
            if rearranged := not _is_expanded(rows, entries, components):
                rows = expand(rows, entries, (increments,), (components,), schedule, report)
            changes = {"sampling": "standard", "SPARSE": "n", axis: increments}
        elif len(rows) != components * increments:
            expected = f"{axis} and the array in procpar make {components * increments}"
            report.warnings.append(f"fid has {count(len(rows), 'row')}, but {expected}; went by fid")
            changes = {axis: math.ceil(len(rows) / components)}
        rows = np.pad(rows, ((0, -len(rows) % components), (0, 0)))
        if changes:
            changes |= dict.fromkeys(("arraydim", "acqcycles"), len(rows) // traces)
        if np.isnan(rows).any() or not rows.any(axis=1).all() or changes:
            changes["celem"] = len(rows) // traces
        widths = number(_INDIRECT[axis]), number("sw")
        dataset = as_dataset("Varian", rows, options, report, widths=widths, components=(components,))
    dataset.save = partial(_save, dataset, folder, fid, schedule, rearranged, changes)
    return dataset


def _array_size(settings: dict[str, list[str]]) -> int:
    """The FIDs in an increment. Each arrayed parameter runs through its values, those in brackets together."""
    leaders = re.findall(r"\w+", re.sub(r"\( *(\w+)[^)]*\)", r"\1", (settings.get("array") or [""])[0]))
    return math.prod(len(settings[name]) for name in leaders if name in settings)


def _is_expanded(rows: Array, schedule: Array, components: int) -> bool:
    """Whether the rows are at their places already, with zeros between them."""
    acquired = np.flatnonzero(rows.any(axis=1)) // components
    return bool(len(acquired) and acquired[-1] >= len(schedule) and np.isin(acquired, schedule).all())


def _save(
    dataset: Dataset,
    source: Path,
    fid: _Fid,
    schedule: str | None,
    rearranged: bool,
    changes: dict[str, int | str],
    path: Path,
    values: Array,
) -> None:
    copy_experiment(source, path, "fid|datdir", schedule, dataset)
    (path / "fid").write_bytes(fid.with_rows(values, dataset.report, rearranged=rearranged))
    text = (path / "procpar").read_bytes()
    for name, value in changes.items():  # A parameter has a line of properties, and then one with its values.
        written = f'"{value}"' if isinstance(value, str) else f"{value} "
        text = re.sub(rb"(?m)^(%s \d [^\n]*\n)[^\r\n]*" % name.encode(), rb"\g<1>1 " + written.encode(), text)
    (path / "procpar").write_bytes(text)
