"""The two sides of a problem as one run sees them: their spaces and their sizes."""

import math
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from .._checks import Array
from .._linalg.matrix import dense, norm
from .._linalg.operators import Between, Operator, Scaling, rough_norm
from .oracles import NoSmoothTerm, OracleTerm, ProxTerm, SmoothTerm
from .shapes import Shape

Term = TypeVar("Term", ProxTerm, OracleTerm)


@dataclass
class Side(Generic[Term]):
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
        """This side's part of the objective, at a point of its domain."""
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
class Survey:
    """Both sides of one run.

    Attributes
    ----------
    length : float
        The size that the data suggest for Ax and By.
    peak : float
        The largest size that they have had so far.
    next_test : float
        The iteration before which the dearer stopping tests are not worth their cost.
    """

    x: Side[ProxTerm]
    y: Side[OracleTerm]
    c: Array
    length: float = field(init=False)
    peak: float = 0.0
    next_test: float = 0.0

    def __post_init__(self) -> None:
        x, y = self.x, self.y
        y.probe, opposite = y.term.extreme(y.direction), y.term.extreme(-y.direction)
        self.length = max(map(norm, (x.operator(x.origin), y.operator(y.origin), self.c)))
        self.length = self.length or max(norm(y.operator(y.probe)), norm(y.operator(opposite))) or 1.0
        x.probe = x.term.project(x.origin + self.length / (x.gain or 1.0) * x.direction)
        x.term.interior, y.term.interior = (x.origin + x.probe) / 2, (y.origin + y.probe + opposite) / 3
        for side in (x, y):
            for point in (side.origin, side.probe, side.term.interior):
                side.term.inside(point)  # Shows the guard whether the term is more than an indicator.

    @property
    def reached(self) -> float:
        """`length`, unless the run has shown it to be too large, as it is where dom g is far larger than needed."""
        return min(self.length, self.peak or self.length)

    def x_size(self, x: Array) -> float:
        """The norm of x, or the one that the data suggest if that is larger."""
        return max(norm(x), self.reached / (self.x.gain or 1.0))

    @property
    def penalty(self) -> float:
        """A penalty in the right unit: that of the objective over that of the constraint, squared."""
        return (self.price(self.length) or 1 / self.length) / self.length

    def price(self, length: float) -> float:
        """About the size of a multiplier: what a unit of Ax or By costs, within `length` of the origins."""
        return sum(side.variation(side.origin, length / side.gain) / length for side in (self.x, self.y) if side.gain)


def take_survey(problem: Any, shapes: tuple[Shape, Shape, Shape], x0: Any, y0: Any) -> Survey:
    """Settle which spaces are complex, and measure the problem."""
    parts = [
        (problem._f, problem._f_smooth, problem._A, shapes[0], x0),
        (problem._g, problem._g_smooth, problem._B, shapes[1], y0),
    ]
    own = [_has_complex_data(*part) and _may_be_complex(*part) for part in parts]
    is_complex = any(own) or any(item.dtype.kind == "c" for item in (problem._A, problem._B, problem._c))
    rng, sides = np.random.default_rng(0), []
    for part, known in zip(parts, own, strict=True):
        term, smooth, operator, shape, _ = part
        real = not (known or (is_complex and _may_be_complex(*part)))
        term, dtype = term.on_space(real=real), float if real else complex
        direction = rng.normal(size=shape) + (0 if real else 1j * rng.normal(size=shape))
        origin = _ask(term, np.zeros(shape, dtype)).astype(dtype)
        operator = Between(operator, shape, shapes[2], real)
        sides.append(Side(term, smooth.on_space(real=real), operator, origin, direction / norm(direction)))
    c = problem._c.reshape(shapes[2]) if problem._c.ndim else np.full(shapes[2], problem._c)
    return Survey(sides[0], sides[1], c.astype(complex if is_complex else float))


def _ask(term: ProxTerm | OracleTerm, argument: Array) -> Array:
    return dense(term.project(argument) if isinstance(term, ProxTerm) else term.lmo(argument))


def _has_complex_data(term: Any, smooth: Any, operator: Operator, shape: Shape, start: Any) -> bool:
    point = _ask(term, np.zeros(shape))
    return any(map(np.iscomplexobj, (point, smooth.grad(point), operator, start)))


def _may_be_complex(term: Any, smooth: Any, operator: Operator, shape: Shape, start: Any) -> bool:
    """False if the term or the operator is for real arrays only, or a real start meets a complex operator."""
    if operator.dtype.kind == "c":
        if start is not None and not np.iscomplexobj(start):
            return False
        if not np.iscomplexobj(operator.adjoint(np.ones(operator.output_shape or shape, complex))):
            return False
    try:
        with warnings.catch_warnings(action="error", category=np.exceptions.ComplexWarning):
            return np.iscomplexobj(_ask(term, np.full(shape, 1 + 1j)))
    except (TypeError, np.exceptions.ComplexWarning):
        return False
