"""Least squares for the taps of autoregressions, with priors that shrink those which the samples do not call for."""

import numpy as np
from scipy import fft, linalg
from scipy.linalg import lapack

from ..._checks import Array

PRIOR_LAGS = 8  # A tap's prior deviation is 1 / lag up to this lag, and no smaller beyond.

_OWN_LAGS = 3  # A channel always depends on so much of its own past.
_MOST_LAGS = 24
_SIGNIFICANT, _DECISIVE = 3, 30  # Standard errors that a lag must earn, and the chi-square beyond which no more counts.
_CROSS_PRIOR = 0.01  # The variance of a tap on another channel before it is learnt. It falls as the cube of the lag.
_UPDATES, _LARGEST_UPDATE = 3, 100  # Of the prior variances, and the factor by which one may change them.
_TINY = 1e-9  # Of a variance of one.


def lagged_products(signal: Array, order: int) -> Array:
    """Entry (i, j) is the sum of x[t - i] x[t - j] over the t that have `order` samples before them."""
    correlations = fft.irfft(np.abs(fft.rfft(signal, 2 * fft.next_fast_len(len(signal), real=True))) ** 2)[: order + 1]
    # The correlations count the windows that hang over either end too.
    ends = np.concatenate([signal[-order:], np.zeros(order), signal[:order]])
    overhanging = np.lib.stride_tricks.sliding_window_view(ends, order + 1)[:, ::-1].copy()
    return linalg.toeplitz(correlations) - overhanging.T @ overhanging


def telling_lags(record: Array, order: int) -> Array:
    """The lags up to `order` at which the columns, taken together, depend on their own past: seasons, mostly."""
    (length, channels), chi_squares = record.shape, []
    for column in record.T:
        gram = lagged_products(column, order)
        inverse = np.linalg.inv(gram + gram[::-1, ::-1] + _TINY * length * np.eye(order + 1))
        partial = inverse[0, 1:] ** 2 / (inverse[0, 0] * inverse.diagonal()[1:])  # Correlations, squared.
        chi_squares.append(np.minimum((length - 2 * order) * partial / (1 + _TINY - partial), _DECISIVE))
    means = np.mean(chi_squares, axis=0)
    best = np.argsort(-means)[:_MOST_LAGS]
    best = best[means[best] > (1 + _SIGNIFICANT / np.sqrt(2 * channels)) ** 2]
    return np.union1d(best, np.arange(min(_OWN_LAGS, order))) + 1


def vector_taps(records: Array, order: int, own_lags: Array) -> Array:
    """Taps that whiten a record in which each channel depends on all up to `order`, and on itself at `own_lags`.

    `records` is (2, k, n): a record with its gaps filled, and a draw of the errors of that fill.
    """
    _, channels, length = records.shape
    own_lags = own_lags[own_lags > order]
    reach = own_lags.max(initial=order)

    def past(series: Array, lags: Array) -> Array:
        rows = [np.concatenate(series[..., reach - lag : length - lag], axis=-1) for lag in lags]
        return np.reshape(rows, (-1, 2 * (length - reach)))

    shared_lags = np.arange(1, order + 1)
    shared, residuals = past(records, shared_lags), past(records, np.zeros(1, int))
    gram, products, lags = shared @ shared.T, residuals @ shared.T, np.append(shared_lags.repeat(channels), own_lags)
    taps, weights = np.zeros((reach + 1, channels, channels)), np.zeros_like(products)
    taps[0], freedom = np.eye(channels), float(length - reach)
    for channel, target in enumerate(residuals if order else ()):
        own = past(records[:, channel], own_lags)
        mixed, is_own = own @ shared.T, np.append(np.arange(len(shared)) % channels == channel, own_lags > 0)
        prior = np.where(is_own, 1 / np.minimum(lags, PRIOR_LAGS) ** 2, _CROSS_PRIOR / lags**3)
        normal = np.block([[gram, mixed.T], [mixed, own @ own.T]]), np.append(products[channel], own @ target)
        groups = [~is_own, lags > max(order, _OWN_LAGS)]
        solution, used = _ridge(*normal, target @ target, length - reach, prior, groups)
        weights[channel], taps[own_lags, channel, channel] = solution[: len(shared)], -solution[len(shared) :]
        target -= solution[len(shared) :] @ own
        freedom -= used / channels
    taps[shared_lags] = -weights.reshape(channels, order, channels).swapaxes(0, 1)
    residuals -= weights @ shared
    return _whitening(residuals, max(freedom, 1)) @ taps


def _ridge(
    gram: Array, right: Array, energy: float, count: int, prior: Array, groups: list[Array]
) -> tuple[Array, float]:
    """The posterior mean, and the degrees of freedom that it uses up.

    The noise, and the `prior` variance in each of the `groups`, follow MacKay's updates: a sum of squares over the
    degrees of freedom that it is left with.
    """
    noise, floor = energy / count / 10 + _TINY, _TINY**2 + 1e-13 * gram.diagonal().max()
    for _ in range(_UPDATES):
        penalties = noise / prior + floor
        root = lapack.dtrtri(linalg.cholesky(gram + np.diag(penalties), check_finite=False))[0]
        solution, used = root @ (right @ root), 1 - np.sum(root**2, axis=1) * penalties
        noise = max(energy - solution @ (right + penalties * solution), 0) / max(count - used.sum(), 1)
        for group in groups:
            ratio = np.sum(solution[group] ** 2 / prior[group]) / max(used[group].sum(), _TINY)
            prior = prior * np.where(group, np.clip(ratio, 1 / _LARGEST_UPDATE, _LARGEST_UPDATE), 1)
    return solution, float(used.sum())


def _whitening(residuals: Array, freedom: float) -> Array:
    """The inverse root of the rows' covariance.

    With few samples for each channel a correlation matrix's eigenvalues are spread too far, so their logarithms
    shrink by that ratio.
    """
    covariance = residuals @ residuals.T / freedom + _TINY**2 * np.eye(len(residuals))
    deviations = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    values = np.maximum(values, _TINY) ** max(1 - len(residuals) / freedom, 0)
    return (vectors * (np.sqrt(vectors**2 @ values) / deviations)[:, None] / np.sqrt(values)).T
