"""Bruker folders of one to three dimensions, uniformly sampled or with a `nuslist`."""

import math
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import Array
from ..._complex import parts
from ..dataset import Dataset, ReadOptions, Report, count, quantized
from .experiment import as_dataset, reading
from .folder import copy_experiment
from .schedule import expand, read_schedule

_ONSET = 2  # Points after the filter's delay over which the signal is still rising to its full size.
_BLOCK = 1024  # Bytes. A row is padded with zeros to whole blocks, unless the acquisition was continuous.
_SAMPLE_TYPES = {0: "i4", 2: "f8"}  # DTYPA
_NON_UNIFORM = 2  # FnTYPE
_F1_FASTEST = 1  # AQSEQ: 312
_COMPONENTS = {1: 1, 2: 1, 3: 1, 4: 2, 5: 2, 6: 2}  # FnMODE: QF, QSEQ, TPPI; States, States-TPPI, echo-antiecho.
_STALE = r"fid|ser|[123][ri]{1,3}"  # Raw data, and spectra made from them.


@dataclass(frozen=True)
class _Axis:
    """An indirect dimension: the stem of its parameter files, its rows, and those of its full grid (0 if not given)."""

    stem: str
    rows: int
    full_rows: int
    components: int | None
    width: float


def read_bruker(folder: Path, options: ReadOptions) -> Dataset:
    """A `fid`, or a `ser` with its axes in the order of the file and NaN in the rows that were not sampled."""
    name = next((name for name in ("ser", "fid") if (folder / name).is_file()), None)
    if name is None:
        raise ValueError("this Bruker folder has neither a fid nor a ser file")
    if name == "ser" and (folder / "acqu4s").exists():
        raise ValueError("Bruker data of more than 3 dimensions are not supported")
    report = Report()
    with reading("Bruker") as nmrglue:
        parameters = nmrglue.bruker.read_acqus_file(str(folder))
        direct = parameters["acqus"]
        numbers = [] if name == "fid" else [3, 2] if "acqu3s" in parameters else [2]
        numbers = numbers[::-1] if direct.get("AQSEQ") == _F1_FASTEST else numbers
        axes = [_axis(folder, k, parameters[f"acqu{k}s"], nmrglue.bruker.read_jcamp) for k in numbers]
        paired, size, width = direct["AQ_mod"] in (1, 3), int(direct["TD"]), float(direct.get("SW_h", 0))
        delay = _filter_delay(direct, nmrglue.bruker.bruker_dsp_table)
    if (sample_type := direct.get("DTYPA", 0)) not in _SAMPLE_TYPES:
        raise ValueError(f"DTYPA in acqus is {sample_type}; only 0 (integers) and 2 (doubles) are known")
    dtype = np.dtype((">" if direct.get("BYTORDA") == 1 else "<") + _SAMPLE_TYPES[sample_type])
    points = size // (1 + paired)
    skipped = math.ceil(delay) + _ONSET if delay else 0
    if skipped >= points:
        raise ValueError(f"TD in acqus leaves {points} points, and none after the digital filter's delay")

    samples = np.fromfile(folder / name, dtype).astype(float)
    samples = samples[: len(samples) // 2 * 2].view(complex) if paired else samples
    block = _BLOCK // (dtype.itemsize * (1 + paired))
    components, schedule = tuple(axis.components or 2 for axis in axes), None
    if not axes:
        rows = _as_fid(samples, points, block, report)
    else:
        rows = _as_rows(samples, points, block, math.prod(axis.rows for axis in axes))
        if _is_non_uniform(folder, direct, len(rows) // math.prod(components), report):
            schedule, entries = "nuslist", read_schedule(folder / "nuslist", len(axes))
            if len(rows) == len(entries):
                components = tuple(axis.components or 1 for axis in axes)
            increments = tuple(axis.full_rows // each for axis, each in zip(axes, components, strict=True))
            rows = expand(rows, entries, increments, components, schedule, report)
        else:
            rows = _on_uniform_grid(rows, axes, components, report)
    if skipped:
        report.notes.append(f"the first {skipped} points are the digital filter's")
    widths, usable = (*(axis.width for axis in axes), width), slice(skipped, points)
    dataset = as_dataset("Bruker", rows, options, report, widths=widths, components=components, usable=usable)
    dataset.save = partial(_save, dataset, folder, name, dtype, axes, schedule)
    return dataset


def _axis(folder: Path, number: int, settings: dict[str, Any], read_jcamp: Any) -> _Axis:
    mode, processing = settings.get("FnMODE", 0), folder / "pdata" / "1" / f"proc{number}s"
    if mode == 0 and processing.is_file():  # Older pulse programs leave it to MC2, which counts the same modes from 0.
        mode = read_jcamp(str(processing)).get("MC2", -1) + 1
    # SW_h of an indirect dimension may be left over from another experiment.
    width = float(settings.get("SW", 0)) * float(settings.get("SFO1", 0)) or float(settings.get("SW_h", 0))
    rows, full_rows = int(settings.get("TD", 0)), int(settings.get("NusTD", 0))
    return _Axis(f"acqu{number}", rows, full_rows, _COMPONENTS.get(mode), width)


def _filter_delay(direct: dict[str, Any], table: dict[int, dict[int, float]]) -> float:
    """The group delay of the digital filter, in points. Older firmware does not record it."""
    if direct.get("DIGMOD") == 0:
        return 0.0
    if direct.get("GRPDLY", 0) > 0:
        return float(direct["GRPDLY"])
    return table.get(direct.get("DSPFVS", 0), {}).get(direct.get("DECIM", 1), 0.0)


def _as_fid(samples: Array, points: int, block: int, report: Report) -> Array:
    if len(samples) < points:
        raise ValueError("fid is shorter than TD in acqus says")
    if samples[math.ceil(points / block) * block :].any():
        report.warnings.append(
            f"fid has {len(samples)} points, but TD in acqus says {points}; the rest is left as it is"
        )
    return samples


def _as_rows(samples: Array, points: int, block: int, declared: int) -> Array:
    """Rows with or without padding. If both divide the file: as many as `declared`, or those that zeros pad."""
    lengths = [n for n in (math.ceil(points / block) * block, points) if samples.size and samples.size % n == 0]
    if not lengths:
        raise ValueError(f"ser does not hold whole rows of {points} points, as TD in acqus says")
    choices = [samples.reshape(-1, length) for length in lengths]
    if len(choices) > 1 and not choices[0][:, points:].any():
        return choices[0]
    return next((rows for rows in choices if len(rows) == declared), choices[-1])


def _is_non_uniform(folder: Path, direct: dict[str, Any], increments: int, report: Report) -> bool:
    """A set that was expanded elsewhere may keep its nuslist, and a sparse one may have lost its FnTYPE."""
    if direct.get("FnTYPE") == _NON_UNIFORM or not (folder / "nuslist").is_file():
        return direct.get("FnTYPE") == _NON_UNIFORM
    if "FnTYPE" not in direct:
        return True
    could_be_it = len((folder / "nuslist").read_bytes().strip().splitlines()) >= increments
    (report.warnings if could_be_it else report.notes).append(
        "the nuslist is ignored, as FnTYPE in acqus says that the sampling is uniform; set that to 2 if it is not"
    )
    return False


def _on_uniform_grid(rows: Array, axes: list[_Axis], components: tuple[int, ...], report: Report) -> Array:
    """The rows that there are, with zeros up to a whole increment of the slowest axis."""
    declared, inner = math.prod(axis.rows for axis in axes), [axis.rows for axis in axes[1:]]
    if min(inner, default=1) < 1:
        raise ValueError(f"TD in {axes[1].stem}s must be a positive number")
    if len(rows) < declared or rows[declared:].any():
        files = " and ".join(f"{axis.stem}s" for axis in axes)
        report.warnings.append(f"ser has {count(len(rows), 'row')}, but TD in {files} says {declared}; went by ser")
    lacking = -len(rows) % (components[0] * math.prod(inner)) if len(rows) != declared else 0
    return np.pad(rows, ((0, lacking), (0, 0))).reshape(-1, *inner, rows.shape[1])


def _save(
    dataset: Dataset,
    source: Path,
    name: str,
    dtype: np.dtype,
    axes: list[_Axis],
    schedule: str | None,
    path: Path,
    values: Array,
) -> None:
    copy_experiment(source, path, _STALE, schedule, dataset)
    samples = quantized(parts(values), dtype, dataset.report)
    (path / name).write_bytes(samples.tobytes())  # tofile overlooks a full disk.
    if schedule:
        _set(path, "acqu", FnTYPE=0, NusAMOUNT=100)
    for axis, rows in zip(axes, values.shape, strict=False):
        if schedule or rows != axis.rows:
            _set(path, axis.stem, TD=rows, **({"NusTD": rows} if schedule else {}))


def _set(folder: Path, stem: str, **settings: int) -> None:
    for file in (folder / stem, folder / f"{stem}s"):  # As set up, and as acquired.
        if file.exists():
            text = file.read_bytes()
            for key, value in settings.items():
                text = re.sub(rb"(?m)^(##\$%s= *)[^\r\n]*" % key.encode(), rb"\g<1>%d" % value, text)
            file.write_bytes(text)
