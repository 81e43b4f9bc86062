"""A proximal-conditional-gradient solver, and a filler of gaps in measured signals."""

import typing as _typing  # mypy knows TYPE_CHECKING by that name only, so the module takes the alias.
from importlib import import_module as _import_module

if _typing.TYPE_CHECKING:
    from . import functions, synthetic, theory
    from ._linalg.lowrank import LowRank
    from ._problems.basis_pursuit import basis_pursuit
    from ._problems.hankel.api import complete_hankel
    from ._problems.matrix import complete_matrix
    from ._problems.measuring import entries, rank_one
    from ._recovery.api import recover
    from ._recovery.imputer import Imputer as Imputer  # Not in __all__, since it needs scikit-learn.
    from ._recovery.result import Recovery, RecoveryWarning
    from ._solvers.problem import Problem
    from ._solvers.result import Result, Status
    from ._solvers.solve import solve
    from ._solvers.state import State

__version__ = "0.1.0"

__all__ = [
    "LowRank",
    "Problem",
    "Recovery",
    "RecoveryWarning",
    "Result",
    "State",
    "Status",
    "basis_pursuit",
    "complete_hankel",
    "complete_matrix",
    "entries",
    "functions",
    "rank_one",
    "recover",
    "solve",
    "synthetic",
    "theory",
]

# Names load on first use, so that `proxcg --help` does not wait for SciPy.
_HOMES = {
    "Imputer": "._recovery.imputer",
    "LowRank": "._linalg.lowrank",
    "Problem": "._solvers.problem",
    "Recovery": "._recovery.result",
    "RecoveryWarning": "._recovery.result",
    "Result": "._solvers.result",
    "State": "._solvers.state",
    "Status": "._solvers.result",
    "basis_pursuit": "._problems.basis_pursuit",
    "complete_hankel": "._problems.hankel.api",
    "complete_matrix": "._problems.matrix",
    "entries": "._problems.measuring",
    "rank_one": "._problems.measuring",
    "recover": "._recovery.api",
    "solve": "._solvers.solve",
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not _typing.TYPE_CHECKING:  # A visible __getattr__ would hide users' typos from their type checker.

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(_import_module(_HOMES[name], __name__), name)
        if name in __all__:
            return _import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
