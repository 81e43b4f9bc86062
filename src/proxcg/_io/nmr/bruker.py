"""Bruker folders, uniformly sampled or with a `nuslist`."""

import math
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import Array
from ..dataset import MAX_SAMPLES, Dataset, ReadOptions, Report, quantized
from .experiment import as_dataset, copy_folder, interleaved, reading

_ONSET = 2  # Points after the filter's delay over which the signal is still rising to its full size.
_NON_UNIFORM = 2  # FnTYPE
_ONE_ROW_AN_INCREMENT = 1  # FnMODE: QF
_STALE = r"fid|ser|nuslist|[12][ri]{1,2}"  # Raw data, their schedule, and spectra made from them.


def read_bruker(folder: Path, options: ReadOptions) -> Dataset:
    """The `fid` of a 1-D experiment or the `ser` of a 2-D one, with NaN in rows that were not sampled."""
    name = next((name for name in ("ser", "fid") if (folder / name).is_file()), None)
    if name is None:
        raise ValueError("this Bruker folder has neither a fid nor a ser file")
    if (folder / "acqu3s").exists():
        raise ValueError("Bruker data of more than 2 dimensions are not supported; save each component as .npy")
    report = Report()
    with reading("Bruker") as nmrglue:
        parameters = nmrglue.bruker.read_acqus_file(str(folder))
        direct, indirect = parameters["acqus"], parameters["acqu2s"] if name == "ser" else {}
        big, floats, paired = direct.get("BYTORDA") == 1, direct.get("DTYPA") == 2, direct["AQ_mod"] in (1, 3)
        _, rows = nmrglue.bruker.read_binary(str(folder / name), -1, cplex=paired, big=big, isfloat=floats)
        delay = _filter_delay(direct, nmrglue.bruker.bruker_dsp_table)
        points = int(direct["TD"]) // (1 + paired)
        widths = tuple(float(axis.get("SW_h", 0)) for axis in (indirect, direct) if axis)
    dtype = np.dtype((">" if big else "<") + ("f8" if floats else "i4"))
    block = 1024 // (dtype.itemsize * (1 + paired))  # Each row is padded to whole blocks of 1024 bytes.
    if name == "ser":
        rows = _as_rows(rows, points, math.ceil(points / block) * block)
    if not 0 < points <= rows.shape[-1]:
        raise ValueError(f"{name} is shorter than TD in acqus says")

    components = 1 if indirect.get("FnMODE") == _ONE_ROW_AN_INCREMENT else 2
    changes: dict[str, dict[str, int]] = {}
    # A set that was expanded elsewhere may keep its nuslist, and a NUS set may have lost its FnTYPE.
    listed = (folder / "nuslist").is_file() and "FnTYPE" not in direct
    if name == "ser" and (direct.get("FnTYPE") == _NON_UNIFORM or listed):
        rows = _expand(rows, _schedule(folder / "nuslist"), components, int(indirect.get("NusTD", 0)), report)
        changes = {"acqu": {"FnTYPE": 0, "NusAMOUNT": 100}, "acqu2": {"TD": len(rows), "NusTD": len(rows)}}
    skipped = math.ceil(delay) + _ONSET if delay else 0
    if skipped >= points:
        raise ValueError(f"all {points} points lie within the digital filter's delay")
    if skipped:
        report.notes.append(f"the first {skipped} points are the digital filter's and are not modelled")
    save = partial(_save, folder, name, dtype, changes)
    usable = slice(skipped, points)
    return as_dataset("Bruker", rows, save, options, report, widths=widths, components=components, usable=usable)


def _filter_delay(direct: dict[str, Any], table: dict[int, dict[int, float]]) -> float:
    """The group delay of the digital filter, in points. Older firmware does not record it."""
    if direct.get("DIGMOD") == 0:
        return 0.0
    if direct.get("GRPDLY", 0) > 0:
        return float(direct["GRPDLY"])
    return table.get(direct.get("DSPFVS", 0), {}).get(direct.get("DECIM", 1), 0.0)


def _as_rows(samples: Array, points: int, padded: int) -> Array:
    for length in (padded, points):
        if length > 0 and samples.size and samples.size % length == 0:
            return samples.reshape(-1, length)
    raise ValueError(f"ser does not hold whole rows of {points} points, as TD in acqus says")


def _schedule(path: Path) -> Array:
    """The sampled increments, from 0, in the order of acquisition."""
    if not path.is_file():
        raise ValueError("acqus says that the sampling is non-uniform, but the folder has no nuslist")
    entries = [line.strip() for line in path.read_text(encoding="latin-1").splitlines() if line.strip()]
    if not entries or not all(re.fullmatch(r"[0-9]{1,9}", entry) for entry in entries):
        raise ValueError("nuslist must hold one whole number on each line")
    return np.array(entries, dtype=np.int64)


def _expand(rows: Array, schedule: Array, components: int, full_rows: int, report: Report) -> Array:
    """The rows at their places on the full grid, with NaN in the others."""
    increments = full_rows // components or int(schedule.max()) + 1
    acquired = len(rows) // components  # Fewer than the schedule lists if the experiment was stopped.
    if len(rows) % components or acquired > len(schedule):
        raise ValueError(f"ser has {len(rows)} rows, but nuslist lists {len(schedule)} increments of {components}")
    if schedule.max() >= increments:
        raise ValueError(f"nuslist has increment {schedule.max()}, but NusTD in acqu2s allows 0 to {increments - 1}")
    if len(np.unique(schedule)) < len(schedule):
        raise ValueError("nuslist lists an increment twice")
    if increments * components * rows.shape[1] > MAX_SAMPLES:
        raise ValueError(f"{increments} increments would make more than {MAX_SAMPLES:,} samples")
    full = np.full((increments, components, rows.shape[1]), np.nan, dtype=np.result_type(rows, float))
    full[schedule[:acquired]] = rows.reshape(acquired, components, -1)
    report.notes.append(f"nuslist: {acquired} of {increments} increments")
    return full.reshape(increments * components, -1)


def _save(
    source: Path, name: str, dtype: np.dtype, changes: dict[str, dict[str, int]], path: Path, values: Array
) -> None:
    copy_folder(source, path, _STALE)
    (path / name).write_bytes(quantized(interleaved(values), dtype).tobytes())  # tofile overlooks a full disk.
    for stem, settings in changes.items():
        for file in (path / stem, path / f"{stem}s"):  # As set up, and as acquired.
            if file.exists():
                text = file.read_bytes()
                for key, value in settings.items():
                    text = re.sub(rb"(?m)^(##\$%s= *)[^\r\n]*" % key.encode(), rb"\g<1>%d" % value, text)
                file.write_bytes(text)
