"""Tests of a user's terms before a run, for the mistakes that would give a wrong answer and no error."""

from typing import Any

from ..._linalg.matrix import inner, norm
from ..terms import NO_STEP, NoSmoothTerm, OracleTerm, ProxTerm
from .blocks import Block, TwoBlocks


def check_terms(blocks: TwoBlocks) -> str:
    """Raise an error for what is certainly wrong, and return a remark on what only seems so."""
    _check_minimises(blocks.y)
    _check_gradient(blocks.x)
    _check_gradient(blocks.y)
    if not callable(blocks.x.term.term):
        _check_projects(blocks.x)
    if blocks.x.term.offers.builtin or _prox_matches_value(blocks):
        return ""
    return f" Check the prox of {blocks.x.term.name}: it does not seem to belong to the term's value."


def _check_minimises(block: Block[OracleTerm]) -> None:
    if block.term.offers.builtin:
        return
    atoms = block.term.lmo(block.direction), block.term.lmo(-block.direction)
    # Each atom beats the other in its own direction, and the values of g cancel from the sum of the two facts.
    if inner(block.direction, atoms[0] - atoms[1]) > 1e-6 * sum(map(norm, atoms)):
        raise ValueError(f"lmo of {block.term.name} maximises <v, y>, but it must minimise <v, y> + g(y)")


def _check_projects(block: Block[ProxTerm]) -> None:
    """Only a set may go without a value. Whatever the step, its prox leaves its own points where they are."""
    if norm(block.term.prox(block.probe, 1 / NO_STEP) - block.probe) > 1e-6 * norm(block.probe):
        raise TypeError(f"{block.term.name} needs a __call__ method, since its prox is not a projection")


def _check_gradient(block: Block[Any]) -> None:
    """A wrong gradient leads to a wrong answer. A convex function's rise lies between those of its two tangents."""
    smooth = block.smooth
    if isinstance(smooth, NoSmoothTerm) or smooth.offers.builtin:
        return
    start = block.interior
    move = 0.01 * (block.probe - start)
    values = smooth(start), smooth(start + move)
    least, most = (inner(smooth.grad(point), move) for point in (start, start + move))
    slack = 0.01 * max(abs(least), abs(most)) + 1e-6 * max(map(abs, values))
    if not least - slack <= values[1] - values[0] <= most + slack:
        raise ValueError(f"grad of {smooth.name} is not the gradient of its value, or the function is not convex")


def _prox_matches_value(blocks: TwoBlocks) -> bool:
    """The same test for the subgradients that a proximal map implies. One that is only inexact may fail it too."""
    block, size = blocks.x, blocks.x_size(blocks.x.probe, blocks.length)
    step = 0.1 * size**2 / (block.variation(block.origin, size) or 1.0)
    arguments = [block.origin + factor * size * block.direction for factor in (1.0, 1.1)]
    points = [block.term.prox(argument, step) for argument in arguments]
    values = [block.term.inside(point) for point in points]
    least, most = (inner(z - x, points[1] - points[0]) / step for z, x in zip(arguments, points, strict=True))
    slack = 0.2 * max(abs(least), abs(most)) + 1e-6 * max(map(abs, values))
    return not any(values) or least - slack <= values[1] - values[0] <= most + slack
