"""The two blocks of a problem, x and y, with the sizes that its data suggest."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import norm
from ..._linalg.operators import Between, Operator, Scaling, rough_norm
from ..._linalg.units import PLAIN, Unit, Units
from ..space import Space
from ..terms import NO_STEP, NoSmoothTerm, OracleError, OracleTerm, ProxTerm, SmoothTerm
from .arguments import Arguments
from .spaces import Spaces, some_point

Term = TypeVar("Term", ProxTerm, OracleTerm)
Smooth: TypeAlias = SmoothTerm | NoSmoothTerm

_RETREATS = 0.5, 1e-2, 1e-4, 1e-8, 1e-16  # Shares of the way to a point that has no finite gradient.


@dataclass
class Block(Generic[Term]):
    """One variable, with its terms and its operator.

    Attributes
    ----------
    origin : array
        The default start: the point of dom f nearest to zero, or a minimiser of g, unless the smooth term is
        infinite there.
    probe : array
        Another point of the domain, in a random direction and about as far away as the data suggest.
    interior : array
        A point between those, and well inside the domain if that is bounded.
    gain : float
        Roughly the norm of the operator.
    """

    space: Space
    term: Term
    smooth: Smooth
    operator: Between
    origin: Array
    direction: Array
    probe: Array = field(init=False)
    interior: Array = field(init=False)
    gain: float = field(init=False)

    def __post_init__(self) -> None:
        self.gain = rough_norm(self.operator, self.direction)

    def place(self, start: Array | None, *probes: Array) -> None:
        """Choose `origin`, `probe` and `interior` among these points of the domain, where the smooth term is finite."""
        self.interior = (self.origin + sum(probes)) / (1 + len(probes))
        self.term.calibrate(self.interior, self.origin, probes[0])
        if not self.smooth.is_defined_at(self.origin):
            self.origin = self.interior if start is None else start
            try:
                self.gradient(self.origin)
            except OracleError as error:
                raise OracleError(
                    f"{error}. If it is finite only inside the domain, start from a point there"
                ) from None
        self.probe, self.interior = self.finite_towards(probes[0]), self.finite_towards(self.interior)

    def finite_towards(self, point: Array) -> Array:
        """`point`, or if the smooth term is infinite there, one on the way to it from the origin."""
        if self.smooth.is_defined_at(point):
            return point
        nearer = (self.origin + share * (point - self.origin) for share in _RETREATS)
        return next(filter(self.smooth.is_defined_at, nearer), self.origin)

    @cached_property
    def row_gains(self) -> Array | float:
        """About how much of a random unit vector each row of the operator passes on."""
        if self.operator.factor is not None:
            return self.gain / math.sqrt(self.origin.size)
        probes = np.random.default_rng(0).normal(size=(8, *self.origin.shape)) / math.sqrt(self.origin.size)
        return np.sqrt(np.mean([np.abs(self.operator(probe)) ** 2 for probe in probes], axis=0))

    @cached_property
    def slopes(self) -> Array | None:
        """How the objective's slope is shared among the entries, as a unit vector. None if that is not known."""
        offers = self.term.offers
        slopes = self.term.unit.gradient_to_solver(offers.scales.slopes + np.zeros(self.space.shape))
        if self.term.varies and not slopes.any():
            return None
        slopes = slopes + np.abs(self.gradient(self.origin)) + np.abs(self.gradient(self.probe))
        return slopes / (norm(slopes) or 1.0)

    @property
    def is_linear(self) -> bool:
        """Whether the smooth term is known to have no curvature."""
        return self.smooth.offers.builtin and self.smooth.offers.residuals is None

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


@dataclass(frozen=True)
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
    length: float
    units: Units

    @property
    def both(self) -> tuple[Block[Any], Block[Any]]:
        return self.x, self.y

    @cached_property
    def is_homogeneous(self) -> bool:
        return not self.c.any()

    def x_size(self, x: Array, length: float) -> float:
        """The norm of x, or that of an x whose image has this length if that is larger."""
        return max(norm(x), length / (self.x.gain or 1.0))

    @property
    def penalty(self) -> float:
        """A penalty in the right unit: that of the objective over that of the constraint, squared."""
        return (self.multiplier_size(self.length) or 1 / self.length) / self.length

    def multiplier_size(self, length: float) -> float:
        """About the size of a multiplier: what a unit of Ax or By costs, within `length` of the origins."""
        return sum(block.variation(block.origin, length / block.gain) / length for block in self.both if block.gain)


def as_blocks(arguments: Arguments, spaces: Spaces, units: Units, x0: Array | None, y0: Array | None) -> TwoBlocks:
    """Fit the terms and operators to the spaces, and measure the problem in the given units."""
    rng, rows = np.random.default_rng(0), spaces.rows

    def block(term: Term, smooth: Smooth, matrix: Operator, space: Space, unit: Unit) -> Block[Term]:
        term, smooth = term.on_space(real=space.real, unit=unit), smooth.on_space(real=space.real, unit=unit)
        # A number stays one: it ties the unit of its variable to that of the rows.
        between = (PLAIN, PLAIN) if isinstance(matrix, Scaling) else (unit, units.rows)
        operator = Between(matrix, space.shape, rows.shape, space.real, *between)
        origin = space.element(some_point(term, space.zeros()))
        return Block(space, term, smooth, operator, origin, space.direction(rng))

    x = block(arguments.f, arguments.f_smooth, arguments.A, spaces.x, units.x)
    y = block(arguments.g, arguments.g_smooth, arguments.B, spaces.y, units.y)
    c = arguments.c.reshape(rows.shape) if arguments.c.ndim else np.full(rows.shape, arguments.c)
    c = units.rows.to_solver(rows.element(c))

    atoms = y.term.extreme(y.direction), y.term.extreme(-y.direction)
    length = max(map(norm, (x.operator(_offset(x)), y.operator(y.origin), c)))
    length = length or max(norm(y.operator(atom)) for atom in atoms) or 1.0
    probe = x.term.project(x.origin + length / (x.gain or 1.0) * x.direction)
    x.place(x0 if x0 is None else units.x.to_solver(x0), probe)
    y.place(y0 if y0 is None else units.y.to_solver(y0), *atoms)
    return TwoBlocks(x, y, c, length, units)


def _offset(x: Block[ProxTerm]) -> Array:
    """How far dom f lies from zero. What shrinks with the step of the projection is only the pull of f."""
    if not x.origin.any():
        return x.origin
    return np.where(np.abs(x.term.project(x.space.zeros(), NO_STEP**2)) < np.abs(x.origin) / 2, 0.0, x.origin)
