"""The two blocks of a problem, x and y, with the sizes that its data suggest."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import norm
from ..._linalg.operators import Between, Operator, Scaling, rough_norm
from ..terms import NoSmoothTerm, OracleTerm, ProxTerm, SmoothTerm
from .arguments import Arguments
from .spaces import Space, Spaces, some_point

Term = TypeVar("Term", ProxTerm, OracleTerm)


@dataclass
class Block(Generic[Term]):
    """One variable, with its terms and its operator.

    Attributes
    ----------
    origin : array
        The default start: the point of dom f nearest to zero, or a minimiser of g.
    probe : array
        Another point of the domain, in a random direction and about as far away as the data suggest.
    gain : float
        Roughly the norm of the operator.
    """

    space: Space
    term: Term
    smooth: SmoothTerm | NoSmoothTerm
    operator: Between
    origin: Array
    direction: Array
    probe: Array = field(init=False)
    gain: float = field(init=False)

    def __post_init__(self) -> None:
        self.gain = rough_norm(self.operator, self.direction)

    @cached_property
    def row_gains(self) -> Array | float:
        """About how much of a random unit vector each row of the operator passes on."""
        if isinstance(self.operator.base, Scaling):
            return self.gain / math.sqrt(self.origin.size)
        probes = np.random.default_rng(0).normal(size=(8, *self.origin.shape)) / math.sqrt(self.origin.size)
        return np.sqrt(np.mean([np.abs(self.operator(probe)) ** 2 for probe in probes], axis=0))

    def value(self, point: Any) -> float:
        """This block's part of the objective, at a point of its domain."""
        return self.smooth(point) + self.term.inside(point)

    def gradient(self, point: Any) -> Any:
        gradient = self.smooth.grad(point)
        return gradient if isinstance(gradient, float | np.ndarray) else gradient.toarray()

    def nearby(self, point: Array, distance: float) -> Array:
        """A point of the domain at that distance from `point`, or nearer."""
        towards = max((self.probe - point, self.origin - point), key=norm)
        return point + towards * min(distance / (norm(towards) or 1.0), 1.0)

    def variation(self, point: Array, distance: float) -> float:
        """About how much the value changes within `distance` of `point`."""
        nearby = self.nearby(point, distance)
        slope = max(norm(self.gradient(point)), norm(self.gradient(nearby)))
        return slope * distance + abs(self.term.inside(nearby) - self.term.inside(point))


@dataclass
class TwoBlocks:
    """Both blocks, and the right-hand side of the constraint.

    Attributes
    ----------
    length : float
        The size that the data suggest for Ax and By.
    """

    x: Block[ProxTerm]
    y: Block[OracleTerm]
    c: Array
    length: float = field(init=False)

    def __post_init__(self) -> None:
        x, y = self.x, self.y
        y.probe, opposite = y.term.extreme(y.direction), y.term.extreme(-y.direction)
        self.length = max(map(norm, (x.operator(x.origin), y.operator(y.origin), self.c)))
        self.length = self.length or max(norm(y.operator(y.probe)), norm(y.operator(opposite))) or 1.0
        x.probe = x.term.project(x.origin + self.length / (x.gain or 1.0) * x.direction)
        x.term.interior, y.term.interior = (x.origin + x.probe) / 2, (y.origin + y.probe + opposite) / 3
        for block in (x, y):
            for point in (block.origin, block.probe, block.term.interior):
                block.term.inside(point)  # Shows the guard whether the term is more than an indicator.

    def x_size(self, x: Array, length: float) -> float:
        """The norm of x, or that of an x whose image has this length if that is larger."""
        return max(norm(x), length / (self.x.gain or 1.0))

    @property
    def penalty(self) -> float:
        """A penalty in the right unit: that of the objective over that of the constraint, squared."""
        return (self.multiplier_size(self.length) or 1 / self.length) / self.length

    def multiplier_size(self, length: float) -> float:
        """About the size of a multiplier: what a unit of Ax or By costs, within `length` of the origins."""
        return sum(
            block.variation(block.origin, length / block.gain) / length for block in (self.x, self.y) if block.gain
        )


def as_blocks(arguments: Arguments, spaces: Spaces) -> TwoBlocks:
    """Fit the terms and operators to the spaces, and measure the problem."""
    rng, (x_space, y_space, rows) = np.random.default_rng(0), spaces

    def block(term: Term, smooth: SmoothTerm | NoSmoothTerm, operator: Operator, space: Space) -> Block[Term]:
        term, direction = term.on_space(real=space.real), space.direction(rng)
        between = Between(operator, space.shape, rows.shape, space.real)
        origin = space.element(some_point(term, space.zeros()))
        return Block(space, term, smooth.on_space(real=space.real), between, origin, direction)

    x = block(arguments.f, arguments.f_smooth, arguments.A, x_space)
    y = block(arguments.g, arguments.g_smooth, arguments.B, y_space)
    c = arguments.c.reshape(rows.shape) if arguments.c.ndim else np.full(rows.shape, arguments.c)
    return TwoBlocks(x, y, rows.element(c))
