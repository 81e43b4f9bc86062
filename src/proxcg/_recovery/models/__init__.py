"""The models that compete to explain a signal. Nothing else lists them."""

from ..protocol import Model
from .autoregressive import Autoregressive
from .exponentials import Exponentials
from .gaussian_process import GaussianProcess, LocalProcess
from .local_level import LocalLevel
from .running_median import RunningMedian
from .structural import Structural
from .vector_autoregressive import VectorAutoregressive


def joint_models() -> list[Model]:
    """Those for several channels at once."""
    return [VectorAutoregressive(rotated=True), VectorAutoregressive(rotated=False)]


def quick_models() -> list[Model]:
    """Those for a channel that others help to fill. They find its outliers, and show whether dearer ones may pay."""
    return [RunningMedian(), LocalLevel(), Autoregressive()]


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


def model_names(rank: int | None, joint: bool) -> list[str]:
    """All that a recovery may give weight to."""
    return list(dict.fromkeys(model.name for model in models_for(rank) + (quick_models() + joint_models()) * joint))
