"""All that the selector knows about a model."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from .._checks import Array
from .deadline import Deadline
from .lines.modes import Modes
from .observations import Observations


class Prediction(NamedTuple):
    """The mean of a measurement at each point of the grid, and its variance, the noise included."""

    mean: Array
    variance: Array


class Fitted(Protocol):
    """A model with its parameters set, and the samples that set them."""

    @property
    def signal(self) -> Array:
        """The prediction on the grid from those samples, without the noise."""

    @property
    def noise(self) -> Array | float:
        """The standard deviation of the white noise, of each channel if there are several."""

    @property
    def modes(self) -> Modes | None:
        """The damped oscillations in the signal, if the model has any."""

    def leave_one_out(self, data: Observations) -> Prediction:
        """Each point of the grid from all the other samples in `data`, with the parameters as they are."""

    def refit(self, data: Observations) -> "Fitted":
        """The same model, with its parameters adjusted to other samples of the record."""


@dataclass(frozen=True)
class Context:
    """What a model may use besides the samples.

    Attributes
    ----------
    rng : Generator
        The model's own stream, so that adding a model changes no other.
    fits : tuple of Fitted
        What cheaper models made of the same samples, best first.
    is_screened : bool
        Whether the known outliers have been taken out of the samples.
    """

    deadline: Deadline
    rng: np.random.Generator
    fits: tuple[Fitted, ...] = ()
    is_screened: bool = True

    @property
    def modes(self) -> Modes | None:
        """Those of the best fit that has any."""
        return next((fit.modes for fit in self.fits if fit.modes is not None), None)


class Model(Protocol):
    """A family of signals. It only steps: the selector decides when to stop it and how far to believe it.

    A joint model gets and gives arrays of shape (channels, samples).
    """

    @property
    def name(self) -> str:
        """As in `Recovery.models`."""

    @property
    def is_robust(self) -> bool:
        """Whether it can be fitted before the outliers are known. Such a model goes first."""

    def cost(self, data: Observations) -> float:
        """The rough work of a fit, in FFTs of the record. Infinite if the model does not apply."""

    def fit(self, data: Observations, context: Context) -> Iterator[Fitted]:
        """Ever better fits, or none if the earlier ones show that there is nothing to gain."""
