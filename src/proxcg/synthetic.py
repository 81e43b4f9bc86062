"""Random test problems, drawn as in the paper's experiment."""

from dataclasses import dataclass

import numpy as np

from ._checks import Array, Mask, Seed, as_count, as_generator, as_number

__all__ = ["Tones", "generalized_gaussian", "tones"]


@dataclass(frozen=True)
class Tones:
    """A sum of undamped tones and a damaged measurement of it.

    Attributes
    ----------
    clean, damaged : (n,) array
        The signal, and its noisy samples with NaN where it was not observed.
    outliers : (n,) bool array
        Where a gross error was added.
    frequencies : (count,) array
        In cycles a sample.
    sigma : float
        The paper's radius: 0.97 times the nuclear norm of the Hankel matrix of `clean`.
    """

    clean: Array
    damaged: Array
    outliers: Mask
    frequencies: Array
    sigma: float


def tones(
    n: int,
    *,
    count: int = 7,
    observed: float = 0.4,
    noise: float = 0.01,
    outliers: float = 0.0,
    real: bool = False,
    rng: Seed = None,
) -> Tones:
    """Draw an instance of the experiment in section 5 of the paper.

    Parameters
    ----------
    n : int
        Number of samples.
    count : int
        Number of tones. Their frequencies lie at least 1.5 / n apart.
    observed : float
        Share of the samples that is kept.
    noise : float
        Scale of the Laplace noise on the real and on the imaginary part, as in the authors' code.
    outliers : float
        Share of the kept samples that is off by 3 to 10 times the signal's RMS. The paper has none.
    real : bool
        Keep only the real part, which doubles the rank.
    rng : int or Generator, optional
    """
    count = as_count(count, "count", minimum=1)
    n = as_count(n, "n", minimum=2 * count)
    kept_count = round(as_number(observed, "observed", maximum=1) * n)
    outlier_count = round(as_number(outliers, "outliers", maximum=1) * kept_count)
    rng = as_generator(rng)

    # Uniform points on a shortened circle, pushed apart: exactly the law of rejection sampling.
    separation = 1.5 / n
    spread = np.sort(np.append(0, rng.uniform(0, 1 - count * separation, count - 1)))
    frequencies = (spread + separation * np.arange(count) + rng.uniform()) % 1
    amplitudes = (1 + 10 ** (0.5 * rng.uniform(size=count))) * np.exp(2j * np.pi * rng.uniform(size=count))
    waves = np.exp(2j * np.pi * np.outer(np.arange(n), frequencies))
    if real:
        waves, amplitudes = np.hstack([waves, waves.conj()]), np.append(amplitudes, amplitudes.conj()) / 2
    clean = waves @ amplitudes

    # H(clean) = W[:m] diag(amplitudes) W[:q].T has the singular values of a small core.
    rows = (n + 1) // 2
    left, right = (np.linalg.qr(waves[:size]).R for size in (rows, n - rows + 1))
    nuclear_norm = np.linalg.svdvals(left * amplitudes @ right.T).sum()

    kept = rng.permutation(n)[:kept_count]
    damaged = np.full(n, np.nan, dtype=complex)
    damaged[kept] = clean[kept] + rng.laplace(0, as_number(noise, "noise"), (kept_count, 2)) @ [1, 1j]
    spiked = kept[:outlier_count]
    turns = rng.integers(2, size=outlier_count) / 2 if real else rng.uniform(size=outlier_count)
    rms = np.linalg.norm(clean) / np.sqrt(n)
    damaged[spiked] += rms * rng.uniform(3, 10, outlier_count) * np.exp(2j * np.pi * turns)
    if real:
        clean, damaged = clean.real.copy(), damaged.real.copy()
    return Tones(clean, damaged, np.isin(np.arange(n), spiked), frequencies, 0.97 * float(nuclear_norm))


def generalized_gaussian(size: int, p: float, *, scale: float = 1.0, rng: Seed = None) -> Array:
    """Noise with density proportional to exp(-|e / scale|^p), as in Example 3.1 of the paper.

    Its maximum-likelihood misfit is the lp norm: p = 1 is Laplace noise and p = 2 is Gaussian.
    """
    size, p, rng = as_count(size, "size"), as_number(p, "p", strict=True), as_generator(rng)
    return as_number(scale, "scale") * rng.uniform(-1, 1, size) * rng.gamma(1 + 1 / p, size=size) ** (1 / p)
