"""Non-uniformly sampled NMR data, as a sparse spectrum along the indirect axes at each point of the direct one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft, ndimage

from ..._checks import Array
from ..deadline import Deadline
from ..nmr.dictionary import Axis, Dictionary
from ..nmr.direct import Absorption, Fourier
from ..nmr.layout import Layout
from ..nmr.learning import Posterior
from ..nmr.phasing import Moments, window
from ..observations import FADES, Observations
from ..protocol import Context, Prediction

_ROUNDS = 10  # Of learning, for a fit and again for a refit.
# The samples of a grid beyond which the general models take far longer and lose weak peaks: in quadrature, or not.
_LARGE_PAIRED, _LARGE = 4096, 60_000
_HUGE = 1 << 20  # From here on, a fit without phases is not worth its time beside one with them.
_QUIET = 0.15  # The share of a spectrum's points that is taken to hold nothing but noise.
_DYNAMIC_RANGE = 1e8  # In power. Single precision resolves no more.
_PILOT_PEAKS = 8  # The strongest peaks along the direct axis show the phases of the indirect axes.
_OUT_OF_STEP = 1.3  # How many times more interference a fit with phases may leave than one without.
_STARTS = (0, -0.5)  # The usual times at which a decay starts, in increments after the first.


def is_nmr(data: Observations) -> bool:
    """Whether many data lack whole rows, and are in quadrature or decay along their rows."""
    layout = None if data.real else Layout.of(data.mask)
    if layout is None:
        return False
    return data.grid.size > _LARGE_PAIRED if any(layout.paired) else data.grid.size > _LARGE and data.fading(-1) > FADES


@dataclass(frozen=True)
class SparseSpectra:
    """Complex data that lack whole rows. If they are `phased`, all lines start in step along each indirect axis."""

    phased: bool = False
    is_robust = False

    @property
    def name(self) -> str:
        return "phased sparse spectra" if self.phased else "sparse spectra"

    def cost(self, data: Observations) -> float:
        layout = None if data.real else Layout.of(data.mask)
        if layout is None:
            return np.inf
        applies = all(layout.paired) if self.phased else not all(layout.paired) or data.grid.size < _HUGE
        return 1000 if applies else np.inf

    def fit(self, data: Observations, context: Context) -> Iterator["_Fitted"]:
        yield _Fitted.of(data, self.phased, context.deadline)


@dataclass(frozen=True)
class _Fitted:
    """`unit` is the deviation of the noise in the spectra that `direct` makes of the rows."""

    layout: Layout
    direct: Absorption | Fourier
    unit: float
    posterior: Posterior
    is_phased: bool
    deadline: Deadline
    modes = None

    @classmethod
    def of(cls, data: Observations, phased: bool, deadline: Deadline, earlier: Posterior | None = None) -> Self:
        layout = Layout.of(data.mask)
        assert layout is not None  # Its cost is finite.
        rows = layout.measured_rows(data.grid)
        direct = Absorption.of(rows) if all(layout.paired) else Fourier.of(rows)
        spectra = direct.forward(rows)
        powers = np.mean(spectra**2, axis=(0, 1, 2))
        unit = max(float(np.sqrt(max(np.quantile(powers, _QUIET), powers.max() / _DYNAMIC_RANGE))), data.resolution)
        signals, dictionary = layout.signals((spectra / unit).astype(np.float32)), layout.dictionary()
        dictionary = _phased(dictionary, signals, deadline) if phased else dictionary
        start = Posterior.flat(dictionary, signals)
        start = start if earlier is None else start.informed_by(earlier)
        return cls(layout, direct, unit, start.learnt(_ROUNDS, deadline), phased, deadline)

    @cached_property
    def signal(self) -> Array:
        signals = self.posterior.dictionary.everywhere().synthesise(self.posterior.amplitudes)
        return self.layout.grid(self.unit * self.direct.backward(self.layout.spectra(signals)))

    @property
    def noise(self) -> float:
        return self.unit * float(np.sqrt(2 / np.sum(self.direct.window**2)))

    def leave_one_out(self, data: Observations) -> Prediction:
        """No one increment has much hold on the lines, so the fit itself stands for those without each."""
        return Prediction(self.signal, np.full(data.shape, self.noise**2 * float(self.posterior.interference.mean())))

    def refit(self, data: Observations) -> Self:
        return self.of(data, self.is_phased, self.deadline, self.posterior)


def _phased(dictionary: Dictionary, signals: Array, deadline: Deadline) -> Dictionary:
    """With the delay and the phase of each axis, as the strongest signals show them when they are filled without.

    Lines that are out of step take many atoms of one phase, which leave more interference. Then there are no phases.
    """
    powers = np.sum(signals**2, axis=(1, 2))
    peaks = np.argsort(-powers * (powers == ndimage.maximum_filter1d(powers, 5)))[:_PILOT_PEAKS]
    strongest = signals[np.unique(np.add.outer(peaks, np.arange(-1, 2)) % len(powers))]
    free = Posterior.flat(dictionary, strongest).learnt(_ROUNDS, deadline)
    first, second = dictionary.axes
    filled = dictionary.everywhere().synthesise(free.amplitudes).reshape(-1, first.size, second.size, first.parts, 2)
    axes = _with_phase(first, filled.transpose(2, 4, 0, 1, 3)), _with_phase(second, filled.transpose(1, 3, 0, 2, 4))
    phased = Posterior.flat(replace(dictionary, axes=axes), strongest).learnt(_ROUNDS, deadline)
    excess = np.exp(np.mean(np.log(phased.interference / free.interference)))
    return phased.dictionary if excess < _OUT_OF_STEP else dictionary


def _with_phase(axis: Axis, signals: Array) -> Axis:
    """`signals` are (..., points, increments, 2), and have the same lines along their leading axes."""
    if axis.size == 1:
        return axis
    decays, found = (signals @ [1, 1j]).reshape(-1, *signals.shape[-3:-1]), []
    for start in _STARTS:
        moments = Moments.of(fft.fft(decays * window(axis.size, start, floor=0), 2 * axis.size))
        delay, phase = moments.best_phasing(np.array([start]))
        found.append((moments.spread(delay, phase), delay, phase))
    _, delay, phase = min(found)
    return replace(axis, phase=phase, delay=-delay)
