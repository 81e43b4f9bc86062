"""What a solve returns."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from .._checks import Array


class Status(IntEnum):
    """Why a solve ended. Only `CONVERGED` is a success."""

    CONVERGED = 0
    MAX_ITER = 1
    MAX_TIME = 2
    INTERRUPTED = 3
    """Ctrl-C was pressed."""
    STOPPED = 4
    """The callback asked to stop."""
    INFEASIBLE = 5
    """No x and y in the domains of f and g satisfy the constraint."""
    DIVERGED = 6
    """The objective has no lower bound, or the iterates grew without one."""
    STALLED = 7
    """The method cannot get any further."""


@dataclass(frozen=True, eq=False)
class Result:
    """The last iterate of a solve, and how good it is.

    Attributes
    ----------
    x, y : array
        A `y` in a nuclear-norm ball or a spectrahedron comes back as a `LowRank`.
    fun : float
        The objective at `x` and `y`.
    success : bool
        True if `fun` is within about `tol` of the optimum and `feasibility <= tol`.
    certified : bool
        True if `lower_bound` proves `success`. Otherwise a success rests on an estimate.
    status : Status
    message : str
        Why the solve ended, and what to do next.
    nit : int
        The number of iterations: `x` is x^nit.
    feasibility : float
        ||Ax + By - c||, relative to the largest of ||Ax||, ||By|| and ||c||.
    lower_bound : float
        A value that the optimum cannot be below, or -inf if none is known.
    gap : float
        |fun - lower_bound|, relative to |fun|. `fun` may be below the bound while x and y are infeasible.
    multiplier : array
        The estimate of the constraint's Lagrange multiplier. A large matrix stays lazy: use `@` or `toarray()`.
    history : dict of arrays
        "nit", "time" (seconds), "fun" and "feasibility", at iterations 0 to 200, at steps of up to 1% after those,
        and at the last.
    method : str
        The method that ran, which is never "auto".
    sigma : float or None
        In Hankel and matrix completion, the bound on the nuclear norm: as given, or as chosen from the data.
    """

    x: Any = field(repr=False)
    y: Any = field(repr=False)
    fun: float
    success: bool
    status: Status
    message: str
    nit: int
    feasibility: float
    lower_bound: float
    gap: float
    multiplier: Any = field(repr=False)
    history: dict[str, Array] = field(repr=False)
    method: str
    certified: bool = False
    sigma: float | None = None
