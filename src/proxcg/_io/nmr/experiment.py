"""What the NMR formats share: how an experiment falls into signals."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from types import ModuleType

import numpy as np

from ..._checks import Array, Mask
from ..dataset import Dataset, Index, ReadOptions, Report, count, require, slices_along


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
    options: ReadOptions,
    report: Report,
    *,
    widths: tuple[float, ...],
    components: tuple[int, ...] = (),
    usable: slice = slice(None),
) -> Dataset:
    """The signals in one FID, or in the rows of an experiment of two or three dimensions.

    Parameters
    ----------
    rows : (..., points) array
        NaN or a row of zeros marks what was not acquired.
    widths : tuple of float
        The spectral width along each axis in Hz, or 0 if it is not known.
    components : tuple of int
        The rows to an increment, along each indirect axis. Each component is a sum of exponentials; the interleaved
        rows are not. If there are none, the rows are no time series, and each is a signal of its own.
    usable : slice
        The points of a row that belong to the decay. Those before are a filter's, and those after are padding.
    """
    measured = rows.astype(complex if rows.dtype.kind == "c" else float)
    report.notes.append(f"{' x '.join(map(str, rows.shape))} points")
    steps = tuple(1 / width if width > 0 else 1.0 for width in widths)
    dataset = Dataset(kind, measured, {}, report, name="fid", dt=steps[-1], seconds=min(widths) > 0)
    if rows.ndim == 1:
        dataset.parts = {"fid": (usable,)}
        dataset.times = (np.arange(len(rows)) - (usable.start or 0)) * steps[0]
    elif options.axis in (rows.ndim - 1, -1) or not components:
        dataset.parts = {name: (*index[:-1], usable) for name, index in slices_along(rows.shape, -1, "fid").items()}
    elif options.axis is not None:
        raise ValueError(
            f"--axis for {rows.ndim}-D NMR data can only be {rows.ndim - 1}, which takes each row by itself"
        )
    else:
        if (empty := ~measured.any(axis=-1)).any():
            report.notes.append(f"took {count(int(empty.sum()), 'row')} of zeros as not acquired")
            measured[empty] = np.nan
        indices = {
            f"component {number + 1}": tuple(slice(k, None, step) for k, step in zip(firsts, components, strict=True))
            for number, firsts in enumerate(np.ndindex(components))
        }
        dataset.parts = {name: (*index, usable) for name, index in indices.items()}
        dataset.components = {name: (*index, slice(usable.stop)) for name, index in indices.items()}
        dataset.dt = steps
        dataset.fill_only = bool(np.isnan(measured).all(axis=-1).any())
        dataset.finish = partial(_fill_margins, list(indices.values()), usable)
    return dataset


def joined(dataset: Dataset) -> Array | None:
    """The components in one array, where an axis of length 2 follows each that is in quadrature, if that is all."""
    if not dataset.components:
        return None
    *indirect, direct = next(iter(dataset.components.values()))
    pairs = [(size / each.step, each.step) for size, each in zip(dataset.shape, indirect, strict=False)]
    if any(increments % 1 or parts > 2 for increments, parts in pairs):
        return None
    rows = np.where(dataset.missing, np.nan, dataset.measured)[..., direct]
    return rows.reshape(*(int(size) for pair in pairs for size in pair[: pair[1]]), -1)


def _fill_margins(components: list[Index], usable: slice, values: Array, missing: Mask) -> None:
    """Zero the padding of the rows that were not acquired, and fill their points before the decay if no model has.

    Those points are the digital filter's response to the same resonances. So whichever combination of
    the measured rows makes up a new row's decay also makes up its start.
    """
    start = usable.start or 0
    for index in components:
        block, new = values[index], missing[index].all(axis=-1)
        if not np.nan_to_num(block[new, usable]).any():
            continue
        block[new, usable.stop or block.shape[-1] :] = 0
        if np.isnan(block[new, :start]).any():
            decays = np.nan_to_num(block[..., usable])
            left, singular, right = np.linalg.svd(decays[~new], full_matrices=False)
            ridge = max(np.median(singular), 1e-8 * singular[0])  # Most singular values are noise.
            weights = decays[new] @ right.conj().T * (singular / (singular**2 + ridge**2)) @ left.conj().T
            block[new, :start] = weights @ np.nan_to_num(block[~new, :start])
