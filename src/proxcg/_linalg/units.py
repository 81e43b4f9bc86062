"""Changes of variables between the user's units and the solver's."""

from typing import Any, NamedTuple

from .._checks import Array


class Unit:
    """A user's point is `factors * point`. Without `factors` nothing changes, so lazy elements stay lazy.

    Gradients and multipliers change the opposite way, which keeps their inner products with points.
    """

    mixes = False  # Whether an entry of the solver's stands for several of the user's.

    def __init__(self, factors: Array | None = None) -> None:
        self.factors = factors

    def __bool__(self) -> bool:
        return self.mixes or self.factors is not None

    def to_user(self, point: Any) -> Any:
        return point if self.factors is None else point * self.factors

    def to_solver(self, point: Any) -> Any:
        return point if self.factors is None else point / self.factors

    def gradient_to_user(self, gradient: Any) -> Any:
        return gradient if self.factors is None else gradient / self.factors

    def gradient_to_solver(self, gradient: Any) -> Any:
        return gradient if self.factors is None else gradient * self.factors


class Basis(Unit):
    """A user's point is `factors * (vectors @ (lengths * point))`, where `vectors` is unitary."""

    mixes = True

    def __init__(self, unit: Unit, vectors: Array, lengths: Array) -> None:
        super().__init__(unit.factors)
        self._matrix, self._inverse = vectors * lengths, (vectors / lengths).conj().T

    def to_user(self, point: Any) -> Any:
        return super().to_user(_times(self._matrix, point))

    def to_solver(self, point: Any) -> Any:
        return _times(self._inverse, super().to_solver(point))

    def gradient_to_user(self, gradient: Any) -> Any:
        return super().gradient_to_user(_times(self._inverse.T, gradient.conj()).conj())

    def gradient_to_solver(self, gradient: Any) -> Any:
        return _times(self._matrix.T, super().gradient_to_solver(gradient).conj()).conj()


def _times(matrix: Array, element: Array) -> Array:
    return (matrix @ element.ravel()).reshape(element.shape)


PLAIN = Unit()


class Units(NamedTuple):
    """The units of x, y and the rows of the constraint."""

    x: Unit = PLAIN
    y: Unit = PLAIN
    rows: Unit = PLAIN
