"""A problem as the methods see it."""

from abc import ABC, abstractmethod
from typing import Any

from .._linalg.lowrank import LowRank, pending, thin_svd
from .._linalg.operators import Between, Operator
from .terms import NoSmoothTerm, OracleTerm, ProxTerm, SmoothTerm


class PreparedProblem(ABC):
    """The checked data of one run. Its elements are arrays or lazy matrices: whatever adds and scales.

    Attributes
    ----------
    x0, y0
        The start.
    remark : str
        What the set-up has to say in the message of the result.
    """

    f: ProxTerm
    g: OracleTerm
    f_smooth: SmoothTerm | NoSmoothTerm = NoSmoothTerm()
    g_smooth: SmoothTerm | NoSmoothTerm = NoSmoothTerm()
    A: Operator | Between
    B: Operator | Between
    c: Any
    x0: Any
    y0: Any
    remark = ""

    @property
    @abstractmethod
    def lambda_A(self) -> float:
        """An upper bound on ||A||^2."""

    @property
    @abstractmethod
    def default_beta0(self) -> float:
        """The first penalty of Algorithm 1. The paper leaves it free, but it has a unit."""

    @abstractmethod
    def least_h0(self, beta0: float) -> float:
        """An H_0 for Algorithm 1 that is too small to matter."""

    @abstractmethod
    def objective(self, x: Any, y: Any) -> float:
        """The sum of the four terms."""

    def output(self, y: Any) -> Any:
        """y in the form that the result promises."""
        return thin_svd(y) if isinstance(y, LowRank) and (pending(y) or (y.s < 0).any()) else y
