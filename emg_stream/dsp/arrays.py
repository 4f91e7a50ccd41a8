"""Checks of the arrays and numbers that a caller from Python hands in."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from emg_stream.model.errors import InputError
from emg_stream.model.stream import Floats


def real_array(values: ArrayLike, name: str = "x") -> Floats:
    """Return `values` as float64. What is masked or infinite becomes NaN."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers, with rows of one length.") from None
    return np.where(np.isinf(array), np.nan, array)


def samples_by_channels(x: ArrayLike) -> tuple[Floats, bool]:
    """Return `x` as C-contiguous samples × channels, and whether it was a single channel in one dimension."""
    array = real_array(x)
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(f"x has the shape {array.shape}. Give one channel's samples, or samples × channels.")
    return np.ascontiguousarray(array.reshape(len(array), -1)), array.ndim == 1


def one_channel(x: ArrayLike) -> Floats:
    """Return the samples of one channel that has none missing."""
    array, _ = samples_by_channels(x)
    if array.shape[1] != 1:
        raise InputError(f"x has {array.shape[1]} channels. Give one at a time, such as x[:, 0].")
    if np.isnan(array).any():
        raise InputError("x has missing samples. Give a stretch without a gap.")
    return array[:, 0]


def require_rate(rate_hz: Any) -> float:
    if isinstance(rate_hz, bool) or not isinstance(rate_hz, Real) or not 0 < float(rate_hz) < np.inf:
        raise InputError(f"Bad rate_hz, {rate_hz!r}: give the sample rate in Hz, above 0.")
    return float(rate_hz)


def require_count(name: str, value: Any, least: int = 1) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"Bad {name}, {value!r}: give a whole number of at least {least}.")
    return int(value)
