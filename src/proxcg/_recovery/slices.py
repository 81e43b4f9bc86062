"""The 1-D slices of an array as signals, and their recoveries as one."""

import dataclasses
import itertools
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from .._checks import Array
from .._complex import real_if_possible
from .batch import Work, recover_each
from .options import Options
from .result import Recovery, stack, unrecovered


def flattened(labels: Sequence[Sequence[Hashable]]) -> list[Hashable]:
    """The label of each slice, in C order, from those along each of the other axes."""
    return [place if len(place) > 1 else place[0] for place in itertools.product(*labels)]


def recover_slices(
    samples: Array, axis: int, labels: Sequence[Hashable], options: Options, work: Work, passed: Mapping[int, str]
) -> Recovery:
    """Those in `passed` are no signals, and are reported if they come with a fault."""
    rows = [real_if_possible(row) for row in np.moveaxis(samples, axis, -1).reshape(-1, samples.shape[axis])]
    usable = [number for number in range(len(rows)) if number not in passed]
    found = recover_each([options.signal(rows[number], labels[number]) for number in usable], work)
    outcomes = {**passed, **dict(zip(usable, found, strict=True))}
    recoveries, errors, notes = [], dict[Hashable, str](), list[str]()
    for number, label in enumerate(labels):
        if isinstance(outcome := outcomes[number], str):
            errors |= {label: outcome} if outcome else {}
            outcome = unrecovered(rows[number])
        recoveries.append(outcome)
        notes += [f"signal {label!r}: {warning}" for warning in outcome.warnings]
    failures = [f"signal {label!r} was not recovered: {error}" for label, error in errors.items()]
    stacked = stack(recoveries, samples.shape, axis, labels)
    return dataclasses.replace(stacked, dt=options.dt, warnings=(*failures, *notes), errors=errors)
