"""What the paper proves about Algorithm 1 (``method="proxcg"``), as numbers.

The source is Zhang, Zeng and Pong, "A single-loop proximal-conditional-gradient penalty method",
arXiv:2409.14957.
"""

import math
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Array, as_array, as_count, as_number

__all__ = [
    "Bounds",
    "Rates",
    "basis_pursuit_kl_exponent",
    "default_delta",
    "hankel_kl_exponent",
    "lagrangian_kl_exponent",
    "local_rate",
    "rates",
]


class Rates(NamedTuple):
    """Exponents r for which the objective's error and the constraint's residual are O(t^-r)."""

    objective: float
    feasibility: float


class _NearOne(float):
    """1 - 2^-bits, which remembers its distance from 1 when a float cannot."""

    bits: int


def default_delta(mu: float = 1.0, nu: float = 1.0) -> float:
    """The growth exponent of the penalty that gives the best rates (Remark 4.3).

    `mu` and `nu`, in (0, 1], are the Hölder exponents of the gradients of `f_smooth` and `g_smooth`.
    """
    return max(0.5, 1 - _roughest(mu, nu))


def rates(mu: float = 1.0, nu: float = 1.0, *, delta: float | None = None) -> Rates:
    """The rates that hold for a penalty growing as t^delta, by default the best (Remark 4.2)."""
    roughest, delta = _roughest(mu, nu), _as_delta(delta, mu, nu)
    feasibility = min(delta, 0.5, (roughest + delta) / 2)
    return Rates(objective=min(1 - delta, roughest, feasibility), feasibility=feasibility)


def local_rate(
    kl_exponent: float, mu: float = 1.0, nu: float = 1.0, *, delta: float | None = None, log10: bool = False
) -> float:
    """The exponent r for which the distance to the solutions is O(t^-r) (Corollary 4.5).

    `kl_exponent`, in [0, 1), is the Kurdyka-Łojasiewicz exponent of the objective plus the indicator of
    the constraint. Each of f and g must be a finite convex function on a compact set.
    With `log10` the answer is the logarithm of r, which stays finite where r is too small for a float.
    """
    rate, alpha = rates(mu, nu, delta=delta).objective, as_number(kl_exponent, "kl_exponent", maximum=1.0)
    rate, bits = (rate, kl_exponent.bits) if isinstance(kl_exponent, _NearOne) else ((1 - alpha) * rate, 0)
    if log10:
        return math.log10(rate) - bits * math.log10(2) if rate else -math.inf
    return math.ldexp(rate, -bits)


def lagrangian_kl_exponent(
    x_exponent: float, y_exponent: float, *, polyhedral: bool = False, meets_interior: bool = False
) -> float:
    """The KL exponent of a problem from those of its Lagrangian's two halves (the theorem that ends section 4).

    For a Lagrange multiplier m, the arguments are the exponents, in [0, 1), of ``f(x) + <m, A x>`` and of
    ``g(y) + <m, B y>``, with the smooth terms included. If f and g are continuous on their domains, the Lagrangian
    has the larger of the two. The problem inherits it under either hypothesis, one of which you must vouch for.

    Parameters
    ----------
    polyhedral : bool
        The minimisers of the Lagrangian form a polyhedron, such as a single point.
    meets_interior : bool
        Some point in the relative interior of those minimisers satisfies the constraint.
    """
    exponents = [
        exponent if isinstance(exponent, _NearOne) else as_number(exponent, name, maximum=1.0)
        for name, exponent in (("x_exponent", x_exponent), ("y_exponent", y_exponent))
    ]
    if not (polyhedral or meets_interior):
        raise ValueError("polyhedral or meets_interior must hold, or the theorem says nothing")
    return min(exponents, key=lambda each: local_rate(each, log10=True))


def basis_pursuit_kl_exponent() -> float:
    """The KL exponent of basis pursuit with 1 < p < 2, which is 1/2 at every size (Example 4.1)."""
    return 0.5


def hankel_kl_exponent(n: int, *, faces: int | None = None) -> float:
    """The KL exponent 1 - 2^(1 - faces) of Hankel completion with `n` samples (Example 4.2).

    `faces` is the length of the instance's chain of faces in facial reduction. It is at most 2 n + 1,
    which is the default. From 55 faces on the exponent prints as 1, but `local_rate` still knows the difference.
    """
    longest = 2 * as_count(n, "n", minimum=1) + 1
    faces = longest if faces is None else as_count(faces, "faces", minimum=1)
    if faces > longest:
        raise ValueError(f"faces must be at most 2 n + 1 = {longest}, got {faces}")
    exponent = _NearOne(1 - math.ldexp(1.0, 1 - faces))
    exponent.bits = faces - 1
    return exponent


@dataclass(frozen=True, kw_only=True)
class Bounds:
    """The explicit bounds of Theorem 4.1, from the constants of a problem and of a run.

    The methods take an iteration number t >= 2, or an array of them. An upper bound may stand in for any
    constant of the problem, but `lambda_A`, `M_f`, `mu`, `beta0`, `h0` and `delta` set the steps, so they
    must be those of the run.

    Parameters
    ----------
    D_f, D_g : float
        The diameters of the domains of f and g.
    D_2 : float
        The supremum of ``abs(<A x, B y>)`` over those domains.
    lambda_A, lambda_B : float
        The squared spectral norms of A and B.
    multiplier_norm : float
        The norm of a Lagrange multiplier of the constraint.
    first_gap : float
        The objective plus ``beta0 / 2`` times the squared residual at the first iterate (x^1, y^1),
        less the optimal value. The paper's theta is twice this. It may be negative.
    beta0, h0 : float
        The solver's options of the same names.
    delta : float, optional
        Likewise; by default `default_delta`.
    mu, M_f, nu, M_g : float, optional
        The exponents and constants of `f_smooth` and `g_smooth`.
    """

    D_f: float
    D_g: float
    D_2: float
    lambda_A: float
    lambda_B: float
    multiplier_norm: float
    first_gap: float
    beta0: float
    h0: float
    delta: float | None = None
    mu: float = 1.0
    M_f: float = 0.0
    nu: float = 1.0
    M_g: float = 0.0

    def __post_init__(self) -> None:
        _as_delta(self.delta, self.mu, self.nu)
        for name in (field.name for field in fields(self) if field.name != "delta"):
            minimum = -math.inf if name == "first_gap" else 0.0
            as_number(getattr(self, name), name, minimum=minimum, strict=name in ("beta0", "h0"))

    def tau(self, t: ArrayLike) -> Array:
        """tau_t: a bound on the objective plus its penalty at iterate t, less the optimal value."""
        t = _as_iterations(t)
        mu, nu, delta = self.mu, self.nu, _as_delta(self.delta, self.mu, self.nu)
        curvature = 2 * self.M_f / (mu + 1)
        h = max(self.h0, curvature)
        # The paper's case mu = 1 is the other with omega_0 = 0, when its omega_5 is omega_4.
        omega0 = 4 * h * (curvature / h) ** (2 / (1 - mu)) if mu < 1 else 0.0
        omega1 = 2 ** (delta + 3) * self.beta0 * self.D_2 + 2 * self.first_gap
        omega2 = self.beta0 * (
            2 * self.lambda_A * self.D_f**2
            + 2 * self.lambda_B * self.D_g**2
            + (32 + 16 * delta) / (1 + delta) * self.D_2
        )
        omega3 = 2 ** (nu + 1) / (nu + 1) * self.M_g * self.D_g ** (nu + 1)
        omega4 = 2 * h * self.D_f**2 + 2 * omega0
        return (
            omega1 / (t * (t + 1)) + omega2 / (t + 1) ** (1 - delta) + omega3 / (t + 1) ** nu + omega4 / (t + 1) ** mu
        )

    def feasibility(self, t: ArrayLike) -> Array:
        """G_t: a bound on ``||A x + B y - c||`` at iterate t. It is absolute, not relative."""
        penalty = self.beta0 * _as_iterations(t) ** _as_delta(self.delta, self.mu, self.nu)
        shift = self.multiplier_norm / penalty
        return shift + np.sqrt(shift**2 + 2 * self.tau(t) / penalty)

    def objective(self, t: ArrayLike) -> Array:
        """A bound on the distance of the objective at iterate t from the optimal value, on either side."""
        return np.maximum(self.tau(t), self.multiplier_norm * self.feasibility(t))


def _roughest(mu: float, nu: float) -> float:
    """The smaller of the two exponents, which is all that the rates depend on."""
    for name, exponent in (("mu", mu), ("nu", nu)):
        if as_number(exponent, name, maximum=1.0) == 0:
            raise ValueError(f"{name} must be in (0, 1], got 0")
    return float(min(mu, nu))


def _as_delta(delta: float | None, mu: float, nu: float) -> float:
    return default_delta(mu, nu) if delta is None else as_number(delta, "delta", maximum=1.0, strict=True)


def _as_iterations(t: ArrayLike) -> Array:
    t = as_array(t, "t")
    if np.iscomplexobj(t) or (t < 2).any():
        raise ValueError("t must be real and at least 2: the theorem starts at the second iterate")
    return t
