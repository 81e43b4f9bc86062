"""`complete_hankel`: checks its arguments, builds the problem and lists its methods."""

from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import Array, Mask, as_count, as_samples
from ..._linalg.hankel import Hankel
from ..._linalg.threads import borrowed_threads
from ..._solvers.driver import Method
from ..._solvers.options import SolverOptions
from ..._solvers.proxcg import proxcg
from ..._solvers.result import Result
from ...functions._base import as_weights
from ..nuclear.augmented import augmented
from ..nuclear.scale import as_radius
from ..nuclear.solve import Completion
from ..nuclear.stopping import PenaltyRule, ProjectionRule
from .admm import AdmmRule, admm
from .levelling import levelled
from .problem import HankelProblem
from .storage import Factored

_METHODS: dict[str, Method[HankelProblem]] = {
    "augmented": Method(partial(augmented, storage=Factored), partial(ProjectionRule, improve=levelled)),
    "proxcg": Method(proxcg, PenaltyRule),
    "admm": Method(admm, partial(AdmmRule, improve=levelled)),
}


def complete_hankel(
    signal: ArrayLike,
    sigma: float | None = None,
    *,
    mask: ArrayLike | None = None,
    window: int | Sequence[int] | None = None,
    weights: ArrayLike | None = None,
    **options: Unpack[SolverOptions],
) -> Result:
    """Find the signal nearest to the samples among those whose Hankel matrix has a small nuclear norm.

    Minimises ``sum(weights * abs(x - signal))`` over the observed samples, subject to ``||H(x)||_* <= sigma``.
    If you only want the signal back, use `recover`.

    Parameters
    ----------
    signal : array of 1 to 3 dimensions, real or complex
        NaN, or the mask of a masked array, marks a missing sample.
    sigma : float, optional
        The bound on the nuclear norm. By default it is chosen by how well hidden samples are predicted. Just below
        that of the true signal, the solution has its rank. At or above it, it fits the noise and the solve is slow.
    mask : bool array, optional
        True where a sample was observed.
    window : int or one int for each axis, optional
        The number of rows of H(x), or the shape of the box that indexes them. By default half of each axis.
    weights : float or array of the signal's shape, optional
        By default, as in the paper, the number of times that each sample occurs in H(x).
    **options
        As for `solve`. "proxcg" has the paper's settings by default (beta0 = 0.3, delta = 0.5, h0 = 1e-6), and so
        has "admm" (beta0 = 1). These suit signals of magnitude 1 to 10; the default method scales itself.

    Returns
    -------
    Result
        `x` is the completed signal, and `y` its Hankel matrix as a `LowRank` (or as a lazy matrix with
        `toarray()`, if the data already fit). `sigma` is the bound that was used.
    """
    data, observed = as_samples(signal, mask, "signal")
    if data.ndim > 3:
        raise ValueError(f"signal must have 1 to 3 dimensions, got shape {data.shape}")
    sigma = as_radius(sigma, data, "signal")
    hankel = Hankel(data.shape, _as_window(window, data.shape), dtype=data.dtype)
    weights = _as_sample_weights(hankel.counts if weights is None else weights, observed)
    with nullcontext() if options.get("method") == "admm" else borrowed_threads():
        return Completion(partial(HankelProblem, hankel, weights), _METHODS, Factored).solve(data, sigma, options)


def _as_window(window: int | Sequence[int] | None, shape: tuple[int, ...]) -> tuple[int, ...] | None:
    if window is None:
        return None
    sizes = tuple(as_count(size, "window", minimum=1) for size in np.ravel(window).tolist())
    if len(sizes) != len(shape) or any(size > length for size, length in zip(sizes, shape, strict=True)):
        raise ValueError(f"window must give one size for each axis and fit in the shape {shape}, got {window}")
    return sizes


def _as_sample_weights(weights: ArrayLike, observed: Mask) -> Array:
    weights = as_weights(weights, "weights")
    if weights.ndim and weights.shape != observed.shape:
        raise ValueError(f"weights has shape {weights.shape}, but signal has shape {observed.shape}")
    if not (weights := weights * observed).any():
        raise ValueError("weights must be positive for at least one observed sample")
    return weights
