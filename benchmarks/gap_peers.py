"""Gap fillers that users would run instead, written from the published descriptions. NaN marks a gap."""

import numpy as np
from scipy import interpolate, linalg, sparse
from scipy.sparse.linalg import spsolve
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from statsmodels.tsa.api import SARIMAX, STL, UnobservedComponents

# One series, standardised. `season` is its known period, or 0.


def linear(y, season=0):
    t, seen = np.arange(len(y)), np.isfinite(y)
    return np.interp(t, t[seen], y[seen])


def pchip(y, season=0):
    t = np.flatnonzero(np.isfinite(y))
    return interpolate.PchipInterpolator(t, y[t])(np.clip(np.arange(len(y)), t[0], t[-1]))


def _seasonal(y, season):
    if not season or len(y) <= 2 * season:
        return np.zeros(len(y))
    jumps = {"seasonal_jump": 2, "trend_jump": int(np.ceil(0.174 * season)), "low_pass_jump": int(np.ceil(season / 10))}
    return STL(linear(y), period=season, seasonal=11, seasonal_deg=0, robust=True, **jumps).fit().seasonal


def _smoothed(model, **options):
    parameters = model.fit(disp=0, maxiter=30, return_params=True, **options)
    return model.smooth(parameters, return_ssm=True).smoothed_forecasts[0]


def seadec(y, season):
    """Interpolation around a robust seasonal decomposition, as imputeTS's na_seadec."""
    cycle = _seasonal(y, season)
    return linear(y - cycle) + cycle


def kalman(y, season):
    """A structural model's smoother, as imputeTS's na_kalman."""
    if 0 < season <= 12:
        return _smoothed(UnobservedComponents(y, level="lltrend", seasonal=season))
    cycles = [{"period": season, "harmonics": 4}] if season else None
    return _smoothed(UnobservedComponents(y, level="llevel", freq_seasonal=cycles))


def arima(y, season):
    """The airline model for a short season, and otherwise ARMA(2, 1) around the seasonal part."""
    if 0 < season <= 12:
        return _smoothed(SARIMAX(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, season)))
    cycle = _seasonal(y, season)
    cycle = cycle + np.nanmean(y - cycle)
    return _smoothed(SARIMAX(y - cycle, order=(2, 0, 1)), start_params=[0.8, 0, 0, 0.2]) + cycle


def _least_energy(operator, x, gaps):
    """`x` with the gaps set to minimise the norm of operator @ x."""
    operator = sparse.csc_array(operator)
    inside, x = operator[:, gaps], x.copy()
    x[gaps] = spsolve(sparse.csc_array(inside.T @ inside), -inside.T @ (operator[:, ~gaps] @ x[~gaps]))
    return x


def autoregression(y, season=0):
    """Janssen's interpolation at order 32."""
    n, order, x = len(y), min(32, len(y) // 10), linear(y)
    for _ in range(5):
        rows = np.lib.stride_tricks.sliding_window_view(x, order + 1)
        gram = rows.T @ rows
        gram = gram + gram[::-1, ::-1]
        taps = np.append(-np.linalg.solve(gram[:-1, :-1] + 1e-8 * np.eye(order), gram[:-1, -1]), 1)
        both_ways = [sparse.diags(list(each), range(order + 1), (n - order, n)) for each in (taps, taps[::-1])]
        x = _least_energy(sparse.vstack(both_ways), x, np.isnan(y))
    return x


# Several channels, as standardised columns.


def var2(y, season=0):
    """A vector autoregression of order 2, and the conditional mean of the gaps under it, in turn."""
    (n, k), x = y.shape, np.apply_along_axis(linear, 0, y)
    for _ in range(4):
        past = np.hstack([x[1:-1], x[:-2]])
        weights = np.linalg.solve(past.T @ past + 1e-4 * n * np.eye(2 * k), past.T @ x[2:])
        errors = x[2:] - past @ weights
        covariance = errors.T @ errors / len(errors)
        white = np.linalg.inv(np.linalg.cholesky(covariance + 1e-3 * np.diag(covariance.diagonal())))
        blocks = white, -white @ weights[:k].T, -white @ weights[k:].T
        steps = sum(sparse.kron(sparse.eye(n - 2, n, 2 - lag), block) for lag, block in enumerate(blocks))
        start = sparse.kron(sparse.eye(2, n), np.linalg.inv(np.linalg.cholesky(x.T @ x / n + 1e-3 * np.eye(k))))
        x = _least_energy(sparse.vstack([steps, start]), x.ravel(), np.isnan(y).ravel()).reshape(n, k)
    return x


def iterative(y, season=0, lags=(0,)):
    """scikit-learn's IterativeImputer, on every channel at these lags."""
    padded = np.pad(y, ((1, 1), (0, 0)), constant_values=np.nan)
    table = np.hstack([padded[1 + lag : len(y) + 1 + lag] for lag in lags])
    return IterativeImputer(random_state=0).fit_transform(table)[:, : y.shape[1]]


def soft_impute(y, season=0):
    gaps, x = np.isnan(y), np.nan_to_num(y)
    threshold = linalg.svdvals(x)[0] / 50
    for _ in range(100):
        u, s, vh = np.linalg.svd(x, full_matrices=False)
        x[gaps] = (u * np.maximum(s - threshold, 0) @ vh)[gaps]
    return x


def fills(y, season):
    """Every peer's fill, by name."""
    mean, deviation = np.nanmean(y, axis=0), np.nanstd(y, axis=0)
    z = (y - mean) / deviation
    if y.ndim == 1:
        found = {peer.__name__: peer(z, season) for peer in (linear, pchip, seadec, kalman, arima, autoregression)}
        if season in (24, 48) and len(y) > 21 * season:
            found |= {f"weekly {peer.__name__}": peer(z, 7 * season) for peer in (seadec, arima)}
    else:
        found = {peer.__name__: peer(z) for peer in (var2, iterative, soft_impute)}
        found["lagged iterative"] = iterative(z, lags=(0, -1, 1))
        found["seadec"] = np.apply_along_axis(seadec, 0, z, season)
    return {name: fill * deviation + mean for name, fill in found.items()}
