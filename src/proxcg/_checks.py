"""Users' arguments in, clean values out, or an error that names the argument."""

import math
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[np.bool_]
Seed: TypeAlias = int | np.random.Generator | None


def as_number(value: Any, name: str, *, minimum: float = 0.0, maximum: float = math.inf, strict: bool = False) -> float:
    """A finite real number in [minimum, maximum], without the ends if `strict`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    number = float(value)
    inside = minimum < number < maximum if strict else minimum <= number <= maximum
    if not (inside and math.isfinite(number)):
        above, below = (">", "<") if strict else (">=", "<=")
        limits = [f" {sign} {end:g}" for sign, end in ((above, minimum), (below, maximum)) if math.isfinite(end)]
        raise ValueError(f"{name} must be a finite number{' and'.join(limits)}, got {number:g}")
    return number


def as_count(value: Any, name: str, *, minimum: int = 0) -> int:
    """An integer of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {value}")
    return int(value)


def as_matrix_shape(shape: Any) -> tuple[int, int]:
    if np.shape(shape) != (2,):
        raise ValueError(f"shape must be a pair (rows, columns), got {shape!r}")
    rows, columns = (as_count(size, "shape", minimum=1) for size in shape)
    return rows, columns


def as_generator(rng: Seed) -> np.random.Generator:
    """A random generator. None is a fixed seed, so that the same call gives the same result."""
    try:
        return np.random.default_rng(0 if rng is None else rng)
    except (TypeError, ValueError) as error:
        raise TypeError(f"rng must be a non-negative integer or a numpy Generator, got {rng!r}") from error


def as_array(value: ArrayLike, name: str, *, finite: bool = True) -> Array:
    """A float64 or complex128 copy of `value`."""
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and not any(isinstance(item, str | bytes) for item in array.flat):
            array = np.where(np.equal(array, np.array(None)), np.nan, array).astype(complex)
            array = array if array.imag.any() else array.real
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be a rectangular array of numbers") from error
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {'text' if array.dtype.kind in 'OSUT' else array.dtype}")
    array = np.array(array, dtype=complex if array.dtype.kind == "c" else float, order="C")
    if finite and not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinite values")
    return array


def as_mask(mask: ArrayLike, meaning: str) -> Mask:
    """Booleans, or zeros and ones, as a boolean array. `meaning` tells the user where it should be True."""
    mask = np.asarray(mask)
    if mask.dtype.kind not in "biuf" or not np.isin(mask, (0, 1)).all():
        raise TypeError(f"mask must be boolean, True {meaning}")
    return mask.astype(bool)


def with_mask(data: Any) -> Any:
    """As an array, an object that may hide a mask which `np.asarray` would drop: of netCDF4, of Dask, or a list."""
    if isinstance(data, list | tuple):
        return np.ma.array(data) if any(isinstance(item, np.ma.MaskedArray) for item in data) else data
    if hasattr(data, "dask") and hasattr(data, "compute"):
        return data.compute()
    return data[...] if hasattr(data, "set_auto_mask") else data


def as_samples(data: ArrayLike, mask: ArrayLike | None, name: str) -> tuple[Array, Mask]:
    """The samples with zeros in the gaps, and where they were observed.

    NaN, the mask of a masked array and False in `mask` each mark a gap.
    """
    data = with_mask(data)
    values = as_array(data, name, finite=False)
    if values.ndim == 0:
        raise ValueError(f"{name} must be an array of samples, not a single number")
    if values.size == 0:
        raise ValueError(f"{name} is empty")
    observed = ~np.isnan(values)
    if isinstance(data, np.ma.MaskedArray):
        observed &= ~np.ma.getmaskarray(data)
    if mask is not None:
        mask = np.asarray(mask)
        if mask.shape != values.shape:
            raise ValueError(f"mask has shape {mask.shape}, but {name} has shape {values.shape}")
        observed &= as_mask(mask, "where a sample was observed")
    if not observed.any():
        raise ValueError(f"{name} has no observed sample: every value is NaN or masked")
    values[~observed] = 0
    if np.isinf(values).any():
        where = ", ".join(map(str, np.argwhere(np.isinf(values))[0]))
        raise ValueError(f"{name} is infinite at index {where}; use NaN to mark a missing sample")
    return values, observed
