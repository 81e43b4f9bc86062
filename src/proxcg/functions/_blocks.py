"""Terms side by side, each on its own slice of one vector."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .._checks import Array, as_count
from ._base import Term, capabilities
from ._protocols import Capabilities, Conjugate, Scales

Size = int | tuple[int, ...] | None


class SeparableSum(Term):
    """The sum of `terms`, each applied to the next slice of one flat vector.

    Has `prox` if every term has one, and `lmo` if every term has one. The terms may be your own.

    Parameters
    ----------
    terms : sequence of terms
    sizes : sequence of int, tuple or None, optional
        The length of each term's slice, or the shape in which the term is to see it. Needed only for
        terms whose own `shape` is None.
    """

    def __init__(self, terms: Iterable[Any], sizes: Sequence[Size] | None = None) -> None:
        if not np.iterable(terms) or not (sizes is None or np.iterable(sizes)):
            raise TypeError("terms and sizes must be sequences, with one item for each block")
        self.terms = tuple(terms)
        sizes = [None] * len(self.terms) if sizes is None else list(sizes)
        if not self.terms or len(sizes) != len(self.terms):
            raise ValueError(f"need at least one term and a size for each, got {len(self.terms)} and {len(sizes)}")
        self._shapes = [_block_shape(term, sizes[k], k) for k, term in enumerate(self.terms)]
        self._ends = np.cumsum([math.prod(shape) for shape in self._shapes])
        self.shape = (int(self._ends[-1]),)
        if not (hasattr(self, "prox") or hasattr(self, "lmo")):
            raise TypeError(f"terms must all have prox or all have lmo: {self._lack('prox')}, {self._lack('lmo')}")

    def __call__(self, x: Array) -> float:
        """The value at `x`."""
        return sum(_as_value(term(block)) for term, block in self._split(x))

    @property
    def prox(self) -> Callable[[Array, float], Array]:
        """``prox(x, step)``: each term's proximal map on its slice."""
        self._require("prox")
        return lambda x, step: _join(term.prox(block, step) for term, block in self._split(x))

    @property
    def lmo(self) -> Callable[[Array], Array]:
        """``lmo(v)``: each term's linear oracle on its slice."""
        self._require("lmo")
        return lambda v: _join(term.lmo(block) for term, block in self._split(v))

    def _capabilities(self) -> Capabilities:
        parts = [capabilities(term) for term in self.terms]
        conjugates = [part.conjugate for part in parts if part.conjugate]

        def pairs(v: Array) -> Iterator[tuple[Conjugate, Array]]:
            return zip(conjugates, (block for _, block in self._split(v)), strict=True)

        def joined(values: tuple[Any, ...]) -> Array:
            return _join(map(np.broadcast_to, values, self._shapes))

        conjugate = Conjugate(
            lambda v: sum(each.value(block) for each, block in pairs(v)),
            lambda v: min(each.scale(block) for each, block in pairs(v)),
        )
        return Capabilities(
            builtin=all(part.builtin for part in parts),
            scales=Scales(*map(joined, zip(*(part.scales for part in parts), strict=True))),
            conjugate=conjugate if len(conjugates) == len(parts) else None,
            split=self._split,
        )

    def _split(self, x: Array) -> list[tuple[Any, Array]]:
        if np.shape(x) != self.shape:
            raise ValueError(f"the blocks make a vector of shape {self.shape}, but got shape {np.shape(x)}")
        blocks = zip(self.terms, self._shapes, np.split(x, self._ends[:-1]), strict=True)
        return [(term, block.reshape(shape)) for term, shape, block in blocks]

    def _lack(self, method: str) -> str | None:
        for k, term in enumerate(self.terms):
            if not hasattr(term, method):
                return f"terms[{k}] ({type(term).__name__}) has no {method}"
        return None

    def _require(self, method: str) -> None:
        # AttributeError from a property makes hasattr false, which is how a solver learns the roles.
        if lack := self._lack(method):
            raise AttributeError(lack)


class Product(SeparableSum):
    """The Cartesian product of sets, each holding the next slice of one flat vector.

    This is the `SeparableSum` of their indicator functions, and takes the same arguments.
    """


def _block_shape(term: Any, size: Size, k: int) -> tuple[int, ...]:
    if not callable(term):
        raise TypeError(f"terms[{k}] must be callable, not {type(term).__name__}")
    own = getattr(term, "shape", None)
    if size is None:
        if own is None:
            raise ValueError(f"sizes must give the size of terms[{k}] ({type(term).__name__}), which has no shape")
        return tuple(own)
    shape = tuple(as_count(n, f"sizes[{k}]", minimum=1) for n in (size if np.iterable(size) else [size]))
    if own is not None and math.prod(own) != math.prod(shape):
        raise ValueError(f"sizes[{k}] is {size}, but terms[{k}] has shape {own}")
    return shape if own is None else tuple(own)


def _as_value(value: Any) -> float:
    """PyProximal's indicators say True for inside and False for outside."""
    if isinstance(value, bool | np.bool_):
        return 0.0 if value else math.inf
    return float(value)


def _join(blocks: Iterable[Any]) -> Array:
    return np.concatenate([np.asarray(block).ravel() for block in blocks])
