"""The models that compete to explain a signal. Nothing else lists them."""

from ..observations import Observations
from ..protocol import Model
from .autoregressive import Autoregressive
from .exponentials import Exponentials
from .gaussian_process import GaussianProcess, LocalProcess
from .local_level import LocalLevel
from .running_median import RunningMedian
from .sound import Sound, is_sound
from .spectra import SparseSpectra, is_nmr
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
        SparseSpectra(),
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


def specialists_for(data: Observations) -> list[Model]:
    """Those that take the place of all others, which would be slower and worse, on data of their own kind."""
    if is_sound(data):
        return [Exponentials(rank=16), Sound()]  # Sound has too many lines to find them all.
    return [SparseSpectra(), SparseSpectra(phased=True)] if is_nmr(data) else []


def model_names(rank: int | None, joint: bool) -> list[str]:
    """All that a recovery may give weight to."""
    models = models_for(rank) + [Sound()] * (rank is None) + (quick_models() + joint_models()) * joint
    return list(dict.fromkeys(model.name for model in models))
