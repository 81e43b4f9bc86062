"""A problem in a nuclear-norm ball, solved at a given radius or at one that is chosen from the data."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from ..._checks import Array
from ..._complex import median
from ..._linalg.lowrank import LowRank, thin_svd
from ..._progress import progress_bar
from ..._solvers.driver import Method, run
from ..._solvers.options import Settings, SolverOptions, as_settings
from ..._solvers.result import Result, Status
from ..._solvers.state import State
from .augmented import Storage, augmented
from .cross_validation import Search
from .path import Path, PathPoint, typical
from .problem import NuclearProblem
from .scale import LARGEST_RADIUS
from .stopping import ZERO_MISFIT

P = TypeVar("P", bound=NuclearProblem)
Show: TypeAlias = Callable[[float, str], None]

# In standard deviations. A mean beyond this multiplies each flaw of the multiplier, and a certificate is out of reach.
_LARGE_MEAN = 100
_ROUNDING = 1e-12
_SEARCH_SHARE = 0.7  # Of the progress bar.
_HALF_WAY = 60  # Iterations after which a stage of unknown length shows as half done.


@dataclass(frozen=True)
class Completion(Generic[P]):
    """One kind of problem: `prepare(data, sigma, x0, y0)`, its methods, and how the multiplier method stores T."""

    prepare: Callable[[Array, float, Any, Any], P]
    methods: Mapping[str, Method[P]]
    storage: Storage

    def solve(self, data: Array, sigma: float | None, options: SolverOptions) -> Result:
        """Without a sigma, search for one first."""
        if sigma is not None:
            prepare = partial(self.prepare, data, min(sigma, LARGEST_RADIUS))
            return replace(run(prepare, self.methods, options), sigma=sigma)
        settings = as_settings(options)
        # Taking no step in a ball of radius 0 costs nothing, and refuses now what the last solve would refuse.
        self.solve(data, 0.0, options | {"max_iter": 0, "progress": False, "rng": None})
        problem = self.prepare(data, 0.0, None, None)
        if offset := _large_mean(problem) if settings.x0 is settings.y0 is None else 0:
            data = data - offset
            problem = self.prepare(data, 0.0, None, None)

        with progress_bar("sigma", 1.0, enabled=settings.progress) as show:
            search = Search(Path(problem, self.storage, settings), _negligible(problem, settings.tol))
            cut = _until_done(search, settings, show)
            spent = time.perf_counter() - settings.began
            last = options | {"max_time": max(settings.max_time - spent, 0), "progress": False, "rng": settings.rng}
            if settings.progress:
                last["callback"] = partial(_report, show, settings.callback)
            if cut:
                result = self._resumed(data, search.best, last | {"method": "auto", "max_iter": 0, "tol": 0})
            elif settings.method == "augmented" and settings.x0 is settings.y0 is None:
                result = self._resumed(data, search.best, last)
            else:
                result = self.solve(data, search.best.sigma, last)
            show(1.0, f"{result.sigma:.7g}, and {result.nit} iterations in the last solve")

        message = _cut_short(search.best.sigma, cut) if cut else f"{result.message} {search.summary()}"
        history = result.history | {"time": result.history["time"] + spent}
        result = replace(result, status=cut or result.status, message=message, history=history)
        return _with_offset(result, offset) if offset else result

    def _resumed(self, data: Array, point: PathPoint, options: SolverOptions) -> Result:
        """Give the hidden samples back to a point of the path."""
        start = point.iterates[0]
        iterates = partial(augmented, storage=self.storage, after=start)
        warm = replace(self, methods={"augmented": Method(iterates, self.methods["augmented"].rule)})
        return warm.solve(data, point.sigma, options | {"x0": start.x, "y0": start.y})


def _large_mean(problem: NuclearProblem) -> complex:
    """The median of the samples if it dwarfs their variation, and otherwise 0."""
    centre = np.asarray(median(problem.data[problem.weights > 0])).item()
    return centre if abs(centre) > _LARGE_MEAN * problem.spread else 0


def _with_offset(result: Result, offset: complex) -> Result:
    rows, columns = result.y.shape
    y = result.y + LowRank(np.full((rows, 1), offset), [1.0], np.ones((1, columns), result.y.dtype))
    message = f"{result.message} Sigma and the bound are those of the data less their median, {offset!r}."
    return replace(result, x=result.x + offset, y=thin_svd(y) if isinstance(y, LowRank) else y, message=message)


def _negligible(problem: NuclearProblem, tol: float) -> float:
    """An error that the last solve will count as none, even beside the variation about the mean."""
    size = typical(np.abs(problem.data[problem.weights > 0]))
    return max(ZERO_MISFIT * tol / 2 * min(size, problem.spread), _ROUNDING * size)


def _until_done(search: Search, settings: Settings, show: Show) -> Status | None:
    """Run the search, and say what cut it short, if anything did."""
    try:
        for count, (sigma, rank) in enumerate(search.iterations(), start=1):
            elapsed = time.perf_counter() - settings.began
            if elapsed >= settings.max_time:
                return Status.MAX_TIME
            done = _SEARCH_SHARE * max(count / (count + _HALF_WAY), elapsed / settings.max_time)
            show(done, f"trying {sigma:.7g}, rank {rank}")
    except KeyboardInterrupt:
        return Status.INTERRUPTED
    return None


def _report(show: Show, callback: Callable[[State], object] | None, state: State) -> object:
    done = _SEARCH_SHARE + (1 - _SEARCH_SHARE) * state.nit / (state.nit + _HALF_WAY)
    show(done, f"last solve, iteration {state.nit}, objective {state.fun:.6g}")
    return None if callback is None else callback(state)


def _cut_short(sigma: float, status: Status) -> str:
    cause = "out of time. Raise max_time" if status is Status.MAX_TIME else "interrupted. Run it again"
    return f"The search for sigma had reached {sigma:.7g}, which may be too small: {cause}, or give sigma."
