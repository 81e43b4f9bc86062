"""Weights for the rows and columns of a badly scaled constraint."""

from typing import Any

import numpy as np

from ..._linalg.operators import Between, MatrixOperator, Scaling
from ...functions._base import Step
from ..prox.select import has_entrywise_map
from ..setup.blocks import TwoBlocks

_SPREAD = 16  # Squared norms that differ by less than this are left alone: a single step size is cheaper.


def equilibrate(blocks: TwoBlocks) -> tuple[Step, Step, Step]:
    """Weights for the constraint, x and y, such that sqrt(rows) * A / sqrt(columns) has even rows and columns.

    Only stored matrices are scaled, and only as far as the proximal maps stay exact. A number for A or B hands the
    weights of the rows on to its variable.
    """
    operators = blocks.x.operator, blocks.y.operator
    free = blocks.x.term.offers.entrywise_prox, has_entrywise_map(blocks.y.term.term, blocks.y.origin)
    rows_free = all(ok or not isinstance(operator.base, Scaling) for operator, ok in zip(operators, free, strict=True))
    squares = [_squares(operator) for operator in operators]
    stored = [k for k in range(2) if squares[k] is not None]
    rows = np.ones(blocks.c.size)
    columns = [np.ones(block.origin.size) for block in (blocks.x, blocks.y)]
    for _ in range(4 if stored else 0):  # Sinkhorn's iteration.
        if rows_free:
            sums = [squares[k] @ (1 / columns[k]) for k in stored]
            rows = 1 / _filled(sum(each / (rows @ each or 1.0) for each in sums))
        for k in stored:
            if free[k]:
                columns[k] = _filled(rows @ squares[k])
    weights = _uneven(rows, blocks.c.shape)
    x, y = (
        _uneven(rows if isinstance(operator.base, Scaling) else column, operator.input_shape)
        for operator, column in zip(operators, columns, strict=True)
    )
    return weights, x, y


def _squares(operator: Between) -> Any:
    base = operator.base
    if not (isinstance(base, MatrixOperator) and base.is_stored):
        return None
    return (base.matrix * base.matrix.conj()).real


def _filled(sums: Any) -> Any:
    """Empty rows or columns get a typical weight."""
    return np.where(sums > 0, sums, np.median(sums[sums > 0])) if sums.any() else np.ones(len(sums))


def _uneven(weights: Any, shape: tuple[int, ...]) -> Step:
    return (weights / np.median(weights)).reshape(shape) if weights.max() > _SPREAD * weights.min() else 1.0
