"""`solve`, and the methods that it offers for a general problem."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from .._checks import Seed
from .._linalg.rows import is_measurement
from .._linalg.threads import borrowed_threads
from .augmented.iteration import augmented
from .driver import Method, run
from .factored.iteration import factored
from .factored.problem import FactoredProblem, factored_shape
from .factored.unconstrained import LAZY, Copy, StateWithCopy
from .options import DEFAULT_TOL, SolverOptions
from .problem import Problem, checked
from .proxcg import proxcg
from .result import Result
from .setup.general import GeneralProblem
from .state import State
from .stopping.criteria import GeneralRule

_METHODS = {"augmented": Method(augmented, GeneralRule), "proxcg": Method(proxcg, GeneralRule)}
_FACTORED_METHODS: dict[str, Method[FactoredProblem]] = {**_METHODS, "augmented": Method(factored, GeneralRule)}


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    tol: float = DEFAULT_TOL,
    max_iter: int | None = None,
    max_time: float | None = None,
    x0: Any = None,
    y0: Any = None,
    beta0: float | None = None,
    delta: float | None = None,
    h0: float | None = None,
    exact: bool = False,
    callback: Callable[[State], object] | None = None,
    progress: bool = False,
    rng: Seed = None,
) -> Result:
    """Minimise f_smooth(x) + f(x) + g_smooth(y) + g(y) subject to Ax + By = c.

    Parameters
    ----------
    problem : Problem
    method : {"auto", "augmented", "proxcg", "admm"}
        "proxcg" is Algorithm 1 of the paper, with its guarantee. "augmented" adds a multiplier: far faster, but
        outside the paper's theorem. "admm" is the paper's dense baseline, which only `complete_hankel` accepts.
        "auto" is "augmented".
    tol : float
        Relative accuracy of the objective and of the constraint. 0 runs to `max_iter`.
    max_iter : int, optional
        With `max_iter=k`, an unconverged run returns x^k. By default 50,000 for "proxcg" and 10,000 otherwise.
    max_time : float, optional
        Seconds after which no further iteration is begun. One on the factors of a large matrix is cut short.
    x0, y0 : array, optional
        Where to start. They should lie in the domains of f and g.
    beta0 : float, optional
        The first penalty parameter, by default chosen from the size of the data. "augmented" goes on to adapt it.
    delta : float in (0, 1), optional
        "proxcg" uses the penalty beta0 * (t + 1)^delta. By default, the paper's choice for the problem's exponents.
    h0 : float, optional
        The paper's H_0: the least curvature that "proxcg" adds to its proximal step.
    exact : bool
        Let "proxcg" solve its oracles to machine precision and cut no rank.
    callback : callable, optional
        Called with the `State` after each iteration. It may return True or raise StopIteration to stop the run.
    progress : bool
        Show a progress bar on standard error.
    rng : int or Generator, optional
        Seeds the random starts of eigenvalue solvers and factors. By default the same call gives the same result.

    Returns
    -------
    Result
        Check its `success`: running out of iterations or time, or Ctrl-C, returns the last iterate.
        `certified` says whether a dual bound proves a success.

    Notes
    -----
    A large y in a `Spectrahedron` or `NuclearBall` is never formed if B is sparse or comes from `rank_one`, and
    g_smooth is absent, `Linear`, or a built-in loss of such a matrix.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a proxcg.Problem, not {type(problem).__name__}")
    options = SolverOptions(
        method=method,
        tol=tol,
        max_iter=max_iter,
        max_time=max_time,
        x0=x0,
        y0=y0,
        beta0=beta0,
        delta=delta,
        h0=h0,
        exact=exact,
        callback=callback,
        progress=progress,
        rng=rng,
    )
    began, arguments = time.perf_counter(), checked(problem)
    copy = Copy.of(arguments)
    shape = factored_shape(arguments, x0, y0) if copy or is_measurement(arguments.B) else None
    # Algorithm 1 takes other steps without the copy, so it keeps that as long as there is room.
    if shape is None or (copy and method == "proxcg" and math.prod(shape) < LAZY):
        return run(partial(GeneralProblem, arguments), _METHODS, options)

    def prepare(x0: Any, y0: Any) -> FactoredProblem:
        deadline = began + (math.inf if max_time is None else max_time)
        if copy:
            return FactoredProblem(copy.dropped(arguments, shape), shape, None, y0, deadline)
        return FactoredProblem(arguments, shape, x0, y0, deadline)

    if copy and callable(callback):
        options["callback"] = lambda state: callback(StateWithCopy(state, copy))
    with borrowed_threads():
        result = run(prepare, _FACTORED_METHODS, options)
    return copy.restored(result) if copy else result
