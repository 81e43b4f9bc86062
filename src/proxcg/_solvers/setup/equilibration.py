"""Units for x, y and the rows in which a problem is well scaled, whatever units it came in.

There are two stages. A least-squares fit to the logarithms of all the data does not depend on the user's units at all.
A few sweeps of Sinkhorn's iteration, which alone would be slow from far away, then even out the norms.

Each entry of x, entry of y and row has a label, and those that must share a unit have the same one.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._checks import Array
from ..._linalg.logfit import LogFit
from ..._linalg.squares import Squares
from ..._linalg.units import PLAIN, Unit, Units
from ..prox.select import step_groups
from .blocks import TwoBlocks
from .evidence import Evidence, evidence_of, is_separable

_EVEN = 4  # Norms, or units, within this factor are left alone: a single step size is cheaper.
# For each kind of evidence: the spread that chance alone may give it, and its weight beside an entry of a matrix.
_CHANCE = Evidence[float](curvature=_EVEN, widths=30, slopes=30, linear=1e3, center=1e6)
_WEIGHT = Evidence[float](curvature=2, widths=1, slopes=1, linear=1, center=0.5)
_ESTIMATED = 30  # The spread that chance may give the estimated norms of a matrix-free operator.
_SWEEPS = 4


def equilibrate(blocks: TwoBlocks) -> Units:
    """Powers of two, so that changing units loses no digit. They differ only where the proximal maps stay exact."""
    x, y = blocks.x, blocks.y
    x_groups, y_groups = step_groups(x.term, x.origin), step_groups(y.term, y.origin)
    if not x.term.offers.builtin:
        units = _units(blocks, np.arange(x.origin.size), y_groups)
        if not units.x or is_separable(x, units.x):
            return units
    return _units(blocks, x_groups, y_groups)


def natural_x_unit(blocks: TwoBlocks) -> Unit:
    """The unit that x would have if no proximal map stood in the way."""
    x, y = blocks.x, blocks.y
    y_groups = None if y.term.offers.spectral and y.operator.factor is None else np.arange(y.origin.size)
    return _units(blocks, np.arange(x.origin.size), y_groups).x


class _Columns(NamedTuple):
    """What bears on the units of one variable.

    Attributes
    ----------
    groups : array
        Labels for the entries that share a unit.
    squares : Squares or None
        Of its matrix. A number has none, but ties each entry to its row.
    evidence : Evidence or None
        None if the whole variable has one unit.
    """

    groups: Array
    squares: Squares | None
    evidence: Evidence[Array] | None


def _units(blocks: TwoBlocks, x_groups: Array | None, y_groups: Array | None) -> Units:
    """A variable's groups are None if all of its entries share a unit."""
    sides = list(zip(blocks.both, (x_groups, y_groups), strict=True))
    rows_are_free = all(groups is not None or block.operator.factor is None for block, groups in sides)
    if not rows_are_free and all(groups is None or block.operator.factor is not None for block, groups in sides):
        return Units()
    variables = []
    for block, groups in sides:
        squares = Squares(block.operator) if block.operator.factor is None else None
        if groups is None or not (squares or rows_are_free):
            variables.append(_Columns(np.broadcast_to(0, block.origin.size), squares, None))
        else:
            variables.append(_Columns(groups, squares, evidence_of(block)))
    c = np.abs(blocks.c).ravel()
    if _spread(c) <= _CHANCE.center and all(_is_even(variable, rows_are_free) for variable in variables):
        return Units()
    labels = _labels(variables, c.size)
    logs = _balanced(_fitted(variables, c, labels), variables, labels)
    shapes = blocks.x.space.shape, blocks.y.space.shape, blocks.c.shape
    return Units(*(_as_unit(logs[each].reshape(shape)) for each, shape in zip(labels, shapes, strict=True)))


def _is_even(variable: _Columns, rows_are_free: bool) -> bool:
    _, squares, evidence = variable
    if squares:
        most, (rows, columns) = (_ESTIMATED if squares.matrix is None else _EVEN) ** 2, squares.shape
        if rows_are_free and _spread(squares.row_sums(np.ones(columns))) > most:
            return False
        if evidence and _spread(squares.column_sums(np.ones(rows))) > most:
            return False
    return not evidence or all(_spread(sizes) <= most for sizes, most in zip(evidence, _CHANCE, strict=True))


def _labels(variables: list[_Columns], rows: int) -> list[Array]:
    """The labels of x, y and the rows, from 0 up: the connected components of the groups and the ties."""
    from scipy.sparse.csgraph import connected_components

    x, y = (variable.groups for variable in variables)
    nodes = [x, x.max() + 1 + y, x.max() + y.max() + 2 + np.arange(rows)]
    ties = np.hstack([[nodes[2 if variable.squares else k], nodes[2]] for k, variable in enumerate(variables)])
    graph = sparse.coo_array((np.ones(ties.shape[1]), tuple(ties)), shape=(nodes[2][-1] + 1,) * 2)
    components = connected_components(graph, directed=False)[1]
    return [components[each] for each in nodes]


def _fitted(variables: list[_Columns], c: Array, labels: list[Array]) -> Array:
    fit, rows = LogFit(1 + max(each.max() for each in labels)), labels[2]
    fit.add_sizes(c, rows, _WEIGHT.center)
    for (_, squares, evidence), columns in zip(variables, labels, strict=False):
        if squares and (matrix := squares.read()) is not None:
            fit.add_matrix(matrix, rows, columns)
        for sizes, weight in zip(evidence or (), _WEIGHT, strict=False):
            fit.add_sizes(sizes, columns, weight)
    return fit.solve(*labels)


def _balanced(logs: Array, variables: list[_Columns], labels: list[Array]) -> Array:
    """Sinkhorn's iteration on the matrices and the smooth terms' curvature, with each of them given the same say."""
    is_row = np.isin(np.arange(len(logs)), labels[2])
    for moving in (is_row, ~is_row) * _SWEEPS:
        x, y, rows = (np.exp(2 * logs[each]) for each in labels)
        sums = [np.zeros(len(each)) for each in labels]  # The squared norms of the columns, and then of the rows.
        for k, ((_, squares, evidence), columns) in enumerate(zip(variables, (x, y), strict=True)):
            if squares:
                sums[2] += _normalised(squares.row_sums(columns) / rows)
            if squares and evidence:
                sums[k] += _normalised(squares.column_sums(1 / rows) * columns)
            if evidence:
                sums[k] += _normalised(np.nan_to_num(columns / evidence.curvature**2))
        # A long column wants a smaller unit, and a long row a larger one. Each label takes the mean of its wishes.
        voters = np.concatenate([each[norms > 0] for each, norms in zip(labels, sums, strict=True)])
        wishes = np.concatenate(
            [sign / 2 * np.log(norms[norms > 0]) for sign, norms in zip((-1, -1, 1), sums, strict=True)]
        )
        votes = np.bincount(voters, minlength=len(logs))
        logs = logs + moving * np.bincount(voters, wishes, len(logs)) / votes.clip(1)
    return logs


def _spread(sizes: Array) -> float:
    """The largest of the positive entries over the smallest."""
    sizes = sizes[sizes > 0]
    return float(sizes.max() / sizes.min()) if sizes.size else 1.0


def _normalised(sums: Array) -> Array:
    """Divided by the geometric mean of the positive entries, which no single one can dominate."""
    return sums / np.exp(np.log(sums[sums > 0]).mean()) if sums.any() else sums


def _as_unit(logs: Array) -> Unit:
    if np.ptp(logs) <= math.log(_EVEN):
        return PLAIN
    return Unit(2.0 ** np.round((logs - np.median(logs)) / math.log(2)))
