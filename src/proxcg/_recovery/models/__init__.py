"""The models that compete to explain a signal. This is the only list of them."""

from ..protocol import Model
from .autoregressive import Autoregressive
from .exponentials import Exponentials
from .gaussian_process import GaussianProcess, LocalProcess
from .local_level import LocalLevel
from .structural import Structural


def models_for(rank: int | None) -> list[Model]:
    """Every model, or the one that the user asks for by giving a rank."""
    if rank is not None:
        return [Exponentials(rank)]
    return [
        Exponentials(),
        LocalLevel(),
        Autoregressive(),
        Autoregressive(around_modes=True),
        Structural(),
        Structural(transformed=True),
        GaussianProcess(),
        LocalProcess(128),
        LocalProcess(1024),
        LocalProcess(48, dimensions=(2, 3)),
    ]
