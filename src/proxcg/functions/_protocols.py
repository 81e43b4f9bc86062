"""What a term may offer a solver beyond its value, `prox`, `lmo` and `grad`. A solver asks for nothing else."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from .._checks import Array
from .._linalg.lowrank import LowRank
from .._linalg.operators import Operator

Split: TypeAlias = Callable[[Array], list[tuple[Any, Array]]]


class Conjugate(NamedTuple):
    """`value(v)` is the supremum of <v, x> - f(x). `scale(v)` is the largest t in [0, 1] that makes t * v finite."""

    value: Callable[[Array], float]
    scale: Callable[[Array], float]


class FactoredOracle(Protocol):
    """The linear oracle of a matrix set during one run, which may keep a warm start."""

    def lmo(self, v: Any) -> LowRank: ...

    def blend(self, y: Any, atom: LowRank, step: float) -> Any:
        """y + step * (atom - y), at a rank that stays low."""


class SpectralSet(NamedTuple):
    """The matrices whose eigenvalues (if `hermitian`) or singular values are non-negative and sum to `total`.

    With `at_most` the sum may be less. `oracle(rng, exact)` starts a run.
    """

    total: float
    at_most: bool
    hermitian: bool
    oracle: Callable[[np.random.Generator, bool], FactoredOracle]


class LpSet(NamedTuple):
    """An lp ball that has no `prox` of its own."""

    p: float
    radius: float
    center: Array


class Residuals(NamedTuple):
    """A sum of non-negative losses, weights * loss(operator(x), targets).

    `power` is p if the loss is |operator(x) - targets|^p / p. `with_operator` gives the same term of another operator.
    """

    operator: Operator
    targets: Array
    weights: Array
    power: float | None
    with_operator: Callable[[Operator], Any]

    @property
    def row_weights(self) -> Array:
        """The squares of the factors by which the rows of the operator would take the weights in."""
        return self.weights ** (2 / (self.power or 2))


class Scales(NamedTuple):
    """What a term's data say of the unit of each entry. Zero or infinity says nothing.

    `widths` are those of the domain, `slopes` bound the subgradients, and `center` is a minimiser.
    """

    widths: float | Array = 0.0
    slopes: float | Array = 0.0
    center: float | Array = 0.0


@dataclass(frozen=True)
class Capabilities:
    """What is known about a term. Of a user's term, nothing is.

    Attributes
    ----------
    builtin : bool
        The term runs none of the user's code, so its answers are exact and its arguments safe.
    is_set : bool
        Its only values are 0 and infinity.
    is_zero : bool
        It is zero everywhere.
    entrywise_prox : bool
        Its `prox` is exact with an array of steps, one for each entry.
    slope : number, array, sparse matrix or LowRank, optional
        The gradient of a linear term.
    groups : callable, optional
        For a sum over groups of entries: gives the group of each entry of a point.
    split : callable, optional
        For a sum over blocks: cuts a vector into pairs of a term and its block.
    """

    builtin: bool = False
    is_set: bool = False
    is_zero: bool = False
    entrywise_prox: bool = False
    scales: Scales = field(default_factory=Scales)
    conjugate: Conjugate | None = None
    spectral: SpectralSet | None = None
    lp_ball: LpSet | None = None
    residuals: Residuals | None = None
    slope: Any = None
    groups: Callable[[Array], Array] | None = None
    split: Split | None = None
