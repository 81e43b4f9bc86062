"""The parts of a file to their outcomes, where they are not simply signals of their own: NMR components, and sound."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._checks import Array
from .._recovery.batch import Outcome, recover_each
from .._recovery.models.spectra import is_nmr
from .._recovery.observations import Observations
from .._recovery.result import SAMPLE_FIELDS
from .job import Job


def recover_parts(job: Job, **options: Any) -> list[Outcome]:
    """An outcome for each of the job's signals. The options are those of `recover_each`."""
    if options["rank"] is None and (experiment := _experiment(job)) is not None:
        return _recover_experiment(job, experiment, options)
    return recover_each(list(job.signals.values()), **options)


def _experiment(job: Job) -> Array | None:
    """All components in one array, with an axis for each quadrature pair, if whole increments are to be filled."""
    dataset = job.dataset
    if not dataset.components:
        return None
    *indirect, direct = next(iter(dataset.components.values()))
    rows = np.where(dataset.missing, np.nan, dataset.measured)[..., direct]
    pairs = [divmod(size, each.step) + (each.step,) for size, each in zip(rows.shape, indirect, strict=False)]
    if any(left or step > 2 for _, left, step in pairs):
        return None
    rows = rows.reshape(*(size for count, _, step in pairs for size in (count, step)[:step]), -1)
    return rows if is_nmr(Observations(rows, ~np.isnan(rows))) else None


def _recover_experiment(job: Job, rows: Array, options: dict[str, Any]) -> list[Outcome]:
    dataset = job.dataset
    dataset.parts = dataset.components
    job.signals = dataset.signals()
    (outcome,) = recover_each([rows], **options | {"dt": 1.0})
    shape = (*dataset.shape[:-1], -1)
    parts = [_part(outcome, index, shape) for index in dataset.parts.values()]
    return parts[:1] + [part if isinstance(part, str) else replace(part, warnings=()) for part in parts[1:]]


def _part(outcome: Outcome, index: Any, shape: tuple[int, ...] = (-1,)) -> Outcome:
    """The outcome for some of the samples, which are indexed as if they had this shape."""
    if isinstance(outcome, str):
        return outcome

    def cut(array: Any) -> Any:
        return array.reshape(shape)[index] if np.ndim(array) else array

    bands = [
        replace(band, centre=cut(band.centre), deviation=cut(band.deviation), limits=tuple(map(cut, band.limits)))
        for band in outcome._bands
    ]
    return replace(outcome, **{name: cut(getattr(outcome, name)) for name in SAMPLE_FIELDS}, _bands=bands)
