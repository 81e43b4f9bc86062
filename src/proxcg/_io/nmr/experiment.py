"""What the NMR formats share: how an experiment falls into signals."""

import re
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np

from ..._checks import Array, Mask
from ..dataset import Dataset, ReadOptions, Report, count, require, slices_along


@contextmanager
def reading(kind: str) -> Iterator[ModuleType]:
    """Give nmrglue, and turn its many ways of failing on damaged data into one."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        nmrglue = require("nmrglue", f"reading {kind} data")
        try:
            yield nmrglue
        except (OSError, MemoryError):
            raise
        except KeyError as error:
            raise ValueError(f"the {kind} parameter {error} is missing or unknown") from error
        except Exception as error:
            raise ValueError(f"these are not readable {kind} data ({error})") from error


def as_dataset(
    kind: str,
    rows: Array,
    save: Callable[[Path, Array], None],
    options: ReadOptions,
    report: Report,
    *,
    widths: tuple[float, ...],
    components: int = 1,
    usable: slice = slice(None),
) -> Dataset:
    """The signals in one FID, or in the rows of a 2-D experiment.

    Parameters
    ----------
    rows : (points,) or (rows, points) array
        NaN or a row of zeros marks what was not acquired.
    widths : tuple of float
        The spectral width along each axis in Hz, or 0 if it is not known.
    components : int
        The rows to an increment. Each component is a sum of exponentials; the interleaved rows are not.
        0 means that the rows are no time series, and each is a signal of its own.
    usable : slice
        The points of a row that belong to the decay.
    """
    measured = rows.astype(complex if rows.dtype.kind == "c" else float)
    report.notes.append(f"{' x '.join(map(str, rows.shape))} points")
    steps = tuple(1 / width if width > 0 else 1.0 for width in widths)
    dataset = Dataset(kind, measured, {}, report, name="fid", dt=steps[-1], seconds=min(widths) > 0, save=save)
    if rows.ndim == 1:
        dataset.parts = {"fid": (usable,)}
        dataset.times = (np.arange(len(rows)) - (usable.start or 0)) * steps[0]
    elif options.axis in (1, -1) or not components:
        indices = slices_along(rows.shape, 1, "fid")
        dataset.parts = {name: (index[0], usable) for name, index in indices.items()}
    elif options.axis is not None:
        raise ValueError("--axis for 2-D NMR data can only be 1, which takes each row by itself")
    else:
        if (empty := ~measured.any(axis=1)).any():
            report.notes.append(f"took {count(int(empty.sum()), 'row')} of zeros as not acquired")
            measured[empty] = np.nan
        dataset.parts = {f"component {k + 1}": (slice(k, None, components), usable) for k in range(components)}
        dataset.dt = steps
        dataset.fill_only = bool(np.isnan(measured).all(axis=1).any())
        dataset.finish = partial(_fill_margins, components, usable)
    return dataset


def copy_folder(source: Path, target: Path, leave_out: str) -> None:
    """Copy an experiment, as writable files, without those whose names match."""
    target.mkdir()
    for entry in source.iterdir():
        if re.fullmatch(leave_out, entry.name):
            continue
        if entry.is_file():
            shutil.copyfile(entry, target / entry.name)
        elif entry.is_dir() and not entry.is_symlink():
            copy_folder(entry, target / entry.name, leave_out)


def interleaved(values: Array) -> Array:
    """Real and imaginary parts in turn along the last axis, as spectrometers store them."""
    return np.ascontiguousarray(values).view(float)


def _fill_margins(components: int, usable: slice, values: Array, missing: Mask) -> None:
    """Fill the points before the decay in the rows that were not acquired, and zero their padding.

    Those points are the digital filter's response to the same resonances. So whichever combination of
    the measured rows makes up a new row's decay also makes up its start.
    """
    for component in range(components):
        block, new = values[component::components], missing[component::components].all(axis=1)
        decays = np.nan_to_num(block[:, usable])
        if not new.any() or not decays[new].any():
            continue
        left, singular, right = np.linalg.svd(decays[~new], full_matrices=False)
        ridge = max(np.median(singular), 1e-8 * singular[0])  # Most singular values are noise.
        weights = decays[new] @ right.conj().T * (singular / (singular**2 + ridge**2)) @ left.conj().T
        block[new, : usable.start or 0] = weights @ np.nan_to_num(block[~new, : usable.start or 0])
        block[new, usable.stop or block.shape[1] :] = 0
