"""How force follows RMS, from paired measurements."""

from dataclasses import dataclass
from math import nan

import numpy as np
from numpy.typing import ArrayLike

from emg_stream.dsp.arrays import real_array
from emg_stream.model.errors import InputError
from emg_stream.model.stream import Floats

_FEWEST_PAIRS = 3


@dataclass(frozen=True)
class ForceFit:
    """The linear fit, force = k·RMS + b, and the power law, force = a·RMSⁿ.

    Both R² values are computed on force itself, not on its logarithm, so they can be compared.
    """

    k: float
    b: float
    linear_r2: float
    a: float
    n: float
    power_r2: float


def fit_force(rms: ArrayLike, force: ArrayLike) -> ForceFit:
    """Fit both models by least squares in force. A pair with a missing value is left out.

    The power law is NaN where fewer than three pairs are positive, or its fit does not converge.
    """
    x, y = real_array(rms, "rms"), real_array(force, "force")
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError(f"rms has the shape {x.shape} and force {y.shape}. Give two lists of one length.")
    complete = ~np.isnan(x + y)
    x, y = x[complete], y[complete]
    if len(x) < _FEWEST_PAIRS or np.ptp(x) == 0 or np.ptp(y) == 0:
        raise InputError(f"A fit needs at least {_FEWEST_PAIRS} pairs. Measure at several levels of force.")
    if x.min() < 0:
        raise InputError("rms has a negative value. Give the RMS first and the force second.")
    b, k = np.polynomial.Polynomial.fit(x, y, 1).convert().coef[:2]
    return ForceFit(float(k), float(b), _r_squared(y, k * x + b), *_power_law(x, y))


def _power_law(x: Floats, y: Floats) -> tuple[float, float, float]:
    from scipy.optimize import least_squares

    positive = (x > 0) & (y > 0)
    if positive.sum() < _FEWEST_PAIRS or np.ptp(x[positive]) == 0:
        return nan, nan, nan
    # Both variables are scaled to a maximum of 1, so that the solver's tolerances suit any unit.
    u, v = x / x.max(), y / y.max()
    exponent, log_gain = np.polyfit(np.log(u[positive]), np.log(v[positive]), 1)
    with np.errstate(all="ignore"):
        start = [np.exp(min(log_gain, 10)), np.clip(exponent, 0.1, 10)]
        fit = least_squares(lambda p: p[0] * u ** p[1] - v, start)
        gain, n = fit.x
        result = float(gain * y.max() / x.max() ** n), float(n), _r_squared(v, gain * u**n)
    return result if fit.success and np.isfinite(result).all() else (nan, nan, nan)


def _r_squared(measured: Floats, fitted: Floats) -> float:
    return float(1 - np.mean((measured - fitted) ** 2) / measured.var())
