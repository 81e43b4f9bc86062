"""Matrix completion in a nuclear-norm ball, on the machinery of the Hankel problem."""

import math
from functools import partial
from typing import Any, Literal, Unpack

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from .._checks import Array, as_samples
from .._linalg.lowrank import LowRank
from .._linalg.matrix import Matrix, norm
from .._linalg.operators import Operator, Scaling
from .._linalg.sampling import Scatter
from .._linalg.threads import borrowed_threads
from .._solvers.driver import Method
from .._solvers.options import SolverOptions
from .._solvers.proxcg import proxcg
from .._solvers.result import Result
from ..functions import L1, L2
from .nuclear.augmented import Point, augmented
from .nuclear.problem import NuclearProblem
from .nuclear.projection import Projector
from .nuclear.scale import as_radius
from .nuclear.solve import Completion
from .nuclear.stopping import PenaltyRule, ProjectionRule


def complete_matrix(
    matrix: Any,
    sigma: float | None = None,
    *,
    misfit: Literal["l1", "l2"] = "l2",
    mask: ArrayLike | None = None,
    **options: Unpack[SolverOptions],
) -> Result:
    """Find the matrix nearest to the observed entries among those with a small nuclear norm.

    Minimises the l1 or l2 norm of ``Y - matrix`` over the observed entries, subject to ``||Y||_* <= sigma``.

    Parameters
    ----------
    matrix : (m, n) array or sparse matrix, real or complex
        In an array, NaN or a mask marks a missing entry. In a sparse matrix the stored entries are the observed
        ones, stored zeros included.
    sigma : float, optional
        The bound on the nuclear norm. By default it is chosen by how well hidden entries are predicted. At or above
        that of the true matrix, the solution fits the noise, its rank is high, and the solve is slow.
    misfit : {"l2", "l1"}
        "l2" is the Euclidean norm, not squared. "l1" ignores gross errors, and takes more iterations.
    mask : (m, n) bool array, optional
        True where an entry of an array was observed.
    **options
        As for `solve`.

    Returns
    -------
    Result
        `y` is the completed matrix as a `LowRank`, and `x` holds its entries at the observed positions, row by row.
        `sigma` is the bound that was used.
    """
    if misfit not in ("l1", "l2"):
        raise ValueError(f'misfit must be "l1" or "l2", got {misfit!r}')
    scatter, data = _observed_entries(matrix, mask)
    sigma = as_radius(sigma, data, "matrix")
    completion = Completion(
        partial(_MatrixProblem, scatter, L1 if misfit == "l1" else L2), _METHODS, _LowRankPlusSparse
    )
    with borrowed_threads():
        return completion.solve(data, sigma, options)


def _observed_entries(matrix: Any, mask: ArrayLike | None) -> tuple[Scatter, Array]:
    if not scipy.sparse.issparse(matrix):
        values, observed = as_samples(matrix, mask, "matrix")
        shape = _two_dimensional(values.shape)
        rows, columns = np.nonzero(observed)
        return Scatter(rows, columns, shape, values.dtype), values[observed]
    shape = _two_dimensional(matrix.shape)
    if mask is not None:
        raise ValueError("mask does not apply to a sparse matrix, whose stored entries are the observed ones")
    entries = scipy.sparse.coo_array(matrix, copy=True)
    entries.sum_duplicates()  # This also sorts by row.
    data, observed = as_samples(entries.data, None, "matrix")
    return Scatter(entries.row[observed], entries.col[observed], shape, data.dtype), data[observed]


def _two_dimensional(shape: tuple[int, ...]) -> tuple[int, int]:
    if len(shape) != 2:
        raise ValueError(f"matrix must have two dimensions, got shape {shape}")
    return shape


class _MatrixProblem(NuclearProblem):
    """Minimise misfit(x) subject to x - (the observed entries of Y) = 0 and ||Y||_* <= sigma."""

    structure: Scatter

    def __init__(self, scatter: Scatter, kind: type[L1 | L2], data: Array, sigma: float, x0: Any, y0: Any) -> None:
        misfit = kind(center=data)
        super().__init__(
            scatter, misfit, sigma, math.prod(scatter.output_shape), Scaling(1.0), _MinusEntries(scatter), x0, y0
        )
        count = self.data.size
        # A subgradient of the l2 norm has entries of about 1 / sqrt(count), where one of the l1 norm has ones.
        self.penalty_unit = count / self.unknowns / (math.sqrt(count) if isinstance(misfit, L2) else 1)

    @property
    def default_beta0(self) -> float:
        return self.misfit_at_zero / norm(self.data) ** 2 if self.data.any() else 1.0

    def dual_matrix(self, multiplier: Array) -> Matrix:
        return self.structure(multiplier)

    def degrees_of_freedom(self, rank: int) -> float:
        return rank * (sum(self.shape) - rank)

    def _quick_nuclear_bound(self) -> float:
        # Each row, or each column, is a term of rank one.
        squares = np.abs(self.data) ** 2
        return min(np.sqrt(np.bincount(line, squares)).sum() for line in (self.structure.rows, self.structure.columns))


class _MinusEntries(Operator):
    """The B of the constraint."""

    squared_norm = 1.0

    def __init__(self, scatter: Scatter) -> None:
        self._scatter = scatter
        self.input_shape, self.output_shape, self.dtype = scatter.output_shape, scatter.input_shape, scatter.dtype

    def __call__(self, element: Matrix) -> Array:
        return -self._scatter.adjoint(element)

    def adjoint(self, element: Array) -> Matrix:
        return self._scatter(-element)


class _LowRankPlusSparse:
    """T = the last Y plus a sparse matrix. No constraint holds the other entries, so T has no memory of them."""

    relaxation = 1.0

    def __init__(self, problem: NuclearProblem, rng: np.random.Generator) -> None:
        self._scatter, self._projector = problem.structure, Projector(problem, rng)
        self.projection = self._projector.first(problem.y0)
        self._pull = np.zeros_like(problem.data)

    @property
    def svd(self) -> LowRank:
        return self._projector.svd

    @property
    def stalled(self) -> bool:
        return self._projector.stalled

    def multiplier(self, penalty: float) -> Array:
        return penalty * self._pull

    def resumed(self, offset: Matrix | Array, svd: LowRank) -> Point:
        self._projector.resume(svd)
        self._pull = self._scatter.adjoint(offset)
        return self

    def moved(self, shrink: float, x: Array, centre: Array) -> Point:
        entries = self._scatter.adjoint(self.projection)
        self._projector.review(norm(x - entries))
        self._pull = centre - entries
        self.projection = self._projector.project(self._scatter(self._pull) + self.projection)
        return self


_METHODS: dict[str, Method[_MatrixProblem]] = {
    "augmented": Method(partial(augmented, storage=_LowRankPlusSparse), ProjectionRule),
    "proxcg": Method(proxcg, PenaltyRule),
}
