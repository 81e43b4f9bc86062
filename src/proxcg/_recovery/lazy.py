"""Dask arrays, recovered chunk by chunk when a field is computed."""

import dataclasses
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from operator import attrgetter
from typing import Any

import numpy as np

from .._checks import Array
from .batch import Work, dask_threads
from .models import model_names
from .options import Options
from .result import FIGURE_FIELDS, SAMPLE_FIELDS, Recovery, issue
from .slices import flattened, recover_slices


def recover_lazily(
    samples: Any, axis: int, labels: Sequence[Sequence[Hashable]], options: Options, work: Work
) -> Recovery:
    """With a client as the executor, the work starts there at once and its results stay there."""
    import dask.array as da

    if work.joint or samples.numblocks[axis] > 1:
        samples = samples.rechunk(
            {other: -1 if work.joint or other == axis else "auto" for other in range(samples.ndim)}
        )
    workers = min(dask_threads(work.executor), samples.npartitions)
    pace = None if work.max_time is None else work.max_time * workers / samples.size
    task = partial(_recover_chunk, axis=axis, labels=labels, options=options, work=work.in_turn(), pace=pace)
    meta = np.empty((0,) * samples.ndim, dtype=object)
    recoveries = da.map_blocks(task, samples, chunks=(1,) * samples.ndim, meta=meta)
    chunks = _Chunks(recoveries if work.executor is None else work.executor.persist(recoveries), samples, axis)
    kinds = {"outliers": bool, "missing": bool, "rank": int, "noise": float, "validation_error": float}
    fields = {name: chunks.samples(attrgetter(name), kinds.get(name, samples.dtype)) for name in SAMPLE_FIELDS}
    fields |= {name: chunks.figures(attrgetter(name), kinds[name]) for name in FIGURE_FIELDS}
    fields |= {"data": samples, "missing": da.isnan(samples)}
    weights = {name: chunks.figures(partial(_weight, name), float) for name in model_names(options.rank, work.joint)}
    many = None if samples.ndim == 1 else axis
    return Recovery(**fields, dt=options.dt, _modes=_Modes(chunks), _axis=many, _weights=weights, _band=chunks)


@dataclass(frozen=True)
class _Chunks:
    """A Dask array that holds the `Recovery` of each chunk of `source`."""

    recoveries: Any
    source: Any
    axis: int

    def samples(self, pick: Callable[[Recovery], Array], dtype: Any) -> Any:
        meta = np.empty((0,) * self.source.ndim, dtype)
        return self.recoveries.map_blocks(partial(_picked, pick, dtype), chunks=self.source.chunks, meta=meta)

    def figures(self, pick: Callable[[Recovery], Array], dtype: Any) -> Any:
        chunks = self.source.chunks[: self.axis] + self.source.chunks[self.axis + 1 :]
        meta, task = np.empty((0,) * len(chunks), dtype), partial(_picked, pick, dtype)
        return self.recoveries.map_blocks(task, chunks=chunks, drop_axis=self.axis, meta=meta)

    def at(self, level: float) -> tuple[Any, Any]:
        lower, upper = (self.samples(partial(_end, side, level), self.source.dtype) for side in (0, 1))
        return lower, upper


class _Modes(Mapping[str, Array]):
    """The table of modes, which is computed when it is first read."""

    def __init__(self, chunks: _Chunks) -> None:
        self._chunks = chunks

    @cached_property
    def _table(self) -> Any:
        import pandas as pd

        tables = self._chunks.recoveries.map_blocks(_table_of, meta=self._chunks.recoveries._meta).compute()
        return pd.concat(tables.ravel().tolist())

    def __getitem__(self, column: str) -> Array:
        return self._table[column].to_numpy()

    def __iter__(self) -> Iterator[str]:
        return iter(self._table)

    def __len__(self) -> int:
        return self._table.shape[1]


def _recover_chunk(
    samples: Array,
    axis: int,
    labels: Sequence[Sequence[Hashable]],
    options: Options,
    work: Work,
    pace: float | None,
    block_info: Any = None,
) -> Array:
    """`pace` is the time allowed for a sample."""
    spans = [slice(*span) for other, span in enumerate(block_info[0]["array-location"]) if other != axis]
    own = flattened([along[span] for along, span in zip(labels, spans, strict=True)]) if spans else [0]
    work = dataclasses.replace(work, max_time=None if pace is None else pace * samples.size)
    recovery = recover_slices(samples, axis, own, options, work, {})
    issue(recovery.warnings)
    return _boxed(recovery, samples.ndim)


def _boxed(item: object, ndim: int) -> Array:
    box = np.empty((1,) * ndim, dtype=object)
    box[(0,) * ndim] = item
    return box


def _picked(pick: Callable[[Recovery], Array], dtype: Any, box: Array) -> Array:
    return np.asarray(pick(box.item()), dtype)


def _table_of(box: Array) -> Array:
    return _boxed(box.item().modes, box.ndim)


def _weight(name: str, recovery: Recovery) -> Array:
    return recovery.models.get(name, np.zeros(np.shape(recovery.rank)))


def _end(side: int, level: float, recovery: Recovery) -> Array:
    return recovery.interval(level)[side]
