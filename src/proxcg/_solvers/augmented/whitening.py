"""A change of basis that removes ill-conditioning, which no choice of units can.

It takes a dense eigenvalue problem, so it is for variables of moderate size. And it takes a term that can be stepped
in any basis: one that is zero, or has a linear oracle.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import norm
from ..._linalg.operators import Between
from ..._linalg.units import Basis, Unit, Units
from ...functions._base import hermitian_part
from ..setup.blocks import Block, TwoBlocks
from ..setup.general import GeneralProblem
from ..space import Space

_LARGEST = 1000  # Entries of a variable that is whitened.
_ILL = 1e4  # A ratio of eigenvalues below this is no obstacle.
_NULL = 1e-14  # An eigenvalue below this share of the largest is rounding.
_DIFFERENCE = 1e-3  # The step of a finite difference, as a share of the variable's size.


def patience(blocks: TwoBlocks) -> int:
    """The iterations after which whitening costs little beside them."""
    sizes = [block.origin.size for block in blocks.both if _can_mix(block)]
    return 100 + 3 * max(sizes, default=0)


def whitened(problem: GeneralProblem) -> TwoBlocks | None:
    """The problem in a basis where its Hessians are about the identity, or None if there is nothing to gain."""
    blocks = _with_rows_whitened(problem)
    units = list(blocks.units)
    for k, block in enumerate(blocks.both):
        if block.operator.factor is None and _can_mix(block):
            units[k] = _basis(units[k], _gram(block.space, block.operator) + _hessian(block), -0.5)
    return problem.in_units(Units(*units)) if any(unit.mixes for unit in units) else None


def _with_rows_whitened(problem: GeneralProblem) -> TwoBlocks:
    """A number for A or B ties its variable to the rows, so they can change their basis only together."""
    blocks = problem.blocks
    x, y, rows = blocks.x, blocks.y, blocks.units.rows
    tied = [block for block in blocks.both if block.operator.factor is not None]
    is_complex = np.iscomplexobj(blocks.c)
    if not tied or not all(_can_mix(block) and block.space.real != is_complex for block in tied):
        return blocks
    if y.operator.factor is not None and y.term.offers.builtin and not np.any(y.term.offers.scales.widths):
        basis = _basis(rows, _matrix(y.space, lambda v: x.operator(x.operator.adjoint(v))), 0.5)  # Ax is a constant.
    else:
        basis = _basis(rows, sum(map(_hessian, tied)), -0.5)
    if not basis.mixes:
        return blocks
    x_unit, y_unit = (block.term.unit if block.operator.factor is None else basis for block in (x, y))
    return problem.in_units(Units(x_unit, y_unit, basis))


def _can_mix(block: Block[Any]) -> bool:
    term = block.term
    if block.origin.size > _LARGEST or term.offers.spectral:
        return False
    # Changing basis and back may leave the domain by rounding, where a user's gradient need not exist.
    return term.offers.is_zero or (block.smooth.offers.builtin and term.as_oracle() is not None)


def _hessian(block: Block[Any]) -> Any:
    """That of the smooth term, roughly, with norm one. Or zero."""
    smooth, space = block.smooth, block.space
    if loss := smooth.offers.residuals:
        M = Between(loss.operator, space.shape, loss.operator.output_shape or space.shape, space.real, block.term.unit)
        return _gram(space, M, loss.row_weights)
    if smooth.offers.builtin:
        return 0.0
    step, gradient = _DIFFERENCE * norm(block.probe - block.origin), block.gradient(block.origin)
    hessian = _matrix(space, lambda v: block.gradient(block.finite_towards(block.origin + step * v)) - gradient)
    # The asymmetry shows how small an eigenvalue the differences can resolve.
    return hermitian_part(hessian) + norm(hessian - hessian.conj().T) * np.eye(len(hessian))


def _gram(space: Space, operator: Between, weights: Array | float = 1.0) -> Array:
    return _matrix(space, lambda v: operator.adjoint(weights * operator(v)))


def _matrix(space: Space, apply: Callable[[Array], Array]) -> Array:
    """A linear map of the space into itself, with norm one unless it is zero."""
    axes = np.eye(int(np.prod(space.shape)), dtype=space.dtype)
    matrix = np.transpose([np.ravel(apply(axis.reshape(space.shape))) for axis in axes])
    return matrix / (norm(matrix) or 1.0)


def _basis(unit: Unit, gram: Any, power: float) -> Unit:
    """The eigenvectors of `gram` with its eigenvalues to this power, or `unit` if they are even enough."""
    if not np.any(gram):
        return unit
    values, vectors = np.linalg.eigh(gram)
    values = np.maximum(values, values[values > _NULL * values[-1]].min(initial=np.inf))
    return Basis(unit, vectors, (values / values[-1]) ** power) if values[-1] > _ILL * values[0] else unit
