"""The delay from each electrode of a line to the next, by multichannel maximum likelihood.

If signal k is one waveform delayed by k·θ, plus noise, the likeliest θ maximises the sum over frequencies of
|Σ D[k]·exp(jωkθ)|². Multiplied out, that is the sum over all pairs i < j of their cross-correlation at the
lag (j - i)·θ. Only a few dozen lags are possible, and the correlation of a window is the sum of those of its
parts. So each sample is multiplied once, however much the windows overlap, and no FFT is needed.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from emg_stream.dsp.ring import Ring
from emg_stream.dsp.simd import LANES, fma, kernel, load, part, splat, store
from emg_stream.model.stream import Floats

_PHASES = 32
"""Correlations are interpolated at this many places per sample. A parabola gives the rest."""
_SCAN = 24
"""The scan moves the farthest pair's lag by at most this many phases, and θ by at most 0.25 sample."""
_HALF_TAPS = (6, 24)
_KAISER = 7.0


class Alignment(NamedTuple):
    """The likeliest delay, and how alike it makes neighbouring signals. All NaN if a sample was missing."""

    delay: float
    """In samples. It is positive where the waveform reaches the first signal first."""
    mean: float
    least: float
    """The mean and the least correlation of neighbours, once they are aligned."""
    standing: float
    """The mean size of their correlation without any delay."""


@part
def _differences(ring: Floats, channels: NDArray[np.int64], times: int, start: int, length: int) -> Floats:
    """Return signals × samples, of which all but the last `times` are differences along `channels`."""
    signals, row = np.empty((len(channels), length)), start % ring.shape[1]
    unwrapped = min(length, ring.shape[1] - row)
    for k in range(len(channels)):
        signal, samples = signals[k], ring[channels[k] // LANES, :, channels[k] % LANES]
        for n in range(unwrapped):
            signal[n] = samples[np.uint64(row + n)]
        for n in range(length - unwrapped):
            signal[np.uint64(unwrapped + n)] = samples[n]
    for done in range(times):
        for k in range(len(channels) - 1 - done):
            signal, following = signals[k], signals[k + 1]
            for n in range(length):
                signal[n] = following[n] - signal[n]
    return signals


@njit(fastmath={"contract", "reassoc"}, no_cpython_wrapper=True, no_cfunc_wrapper=True)
def dot(one: Floats, other: Floats) -> float:
    """For kernels. The terms may be added in any order, which lets the compiler use vectors."""
    total = 0.0
    for n in range(len(one)):
        total += one[n] * other[n]
    return total


@part
def _correlate(signals: Floats, late: int, early: int, first: int, step: int, lags: int, out: Floats) -> None:
    """Set out[-1 - lag] to the sum of late[n]·early[n - lag] over n from `first` on, eight lags at a time.

    Only every `step`th n is taken, and stands for those up to the next.
    """
    now, end = signals[late], signals.shape[1]
    whole = end - (end - first) % (4 * step)
    for lag in range(LANES - 1, lags, LANES):
        a = b = c = d = rest = splat(0.0)
        for n in range(first, whole, 4 * step):
            a = fma(now[np.uint64(n)], load(signals, (early, n - lag)), a)
            b = fma(now[np.uint64(n + step)], load(signals, (early, n + step - lag)), b)
            c = fma(now[np.uint64(n + 2 * step)], load(signals, (early, n + 2 * step - lag)), c)
            d = fma(now[np.uint64(n + 3 * step)], load(signals, (early, n + 3 * step - lag)), d)
        for n in range(whole, end):
            rest = fma(now[n], load(signals, (early, n - lag)), rest)
        store(out, (len(out) - 1 - lag,), fma(float(step), (a + b) + (c + d), rest))


@kernel
def _products(
    ring: Floats,
    channels: NDArray[np.int64],
    differences: int,
    start: int,
    length: int,
    step: int,
    lags: NDArray[np.int64],
    out: Floats,
) -> None:
    reach = out.shape[3]
    signals = _differences(ring, channels, differences, start - reach, reach + length)
    for k in range(len(out)):
        out[k, 0, 0, -1] = dot(signals[k, reach:], signals[k, reach:])
        for gap in range(1, min(len(lags), len(out) - k)):
            _correlate(signals, k + gap, k, reach, step, lags[gap], out[k, gap, 0])
            _correlate(signals, k, k + gap, reach, step, lags[gap], out[k, gap, 1])


@part
def _add_pair(products: Floats, k: int, gap: int, lags: int, curve: Floats) -> None:
    """Add a pair's correlation, over all parts of the window, to a curve whose middle is lag 0."""
    middle, last = len(curve) // 2, products.shape[4] - 1
    for piece in range(len(products)):
        forward, backward = products[piece, k, gap, 0], products[piece, k, gap, 1]
        curve[middle] += forward[last]
        for lag in range(1, lags):
            curve[np.uint64(middle + lag)] += forward[np.uint64(last - lag)]
            curve[np.uint64(middle - lag)] += backward[np.uint64(last - lag)]


@part
def _at(curve: Floats, phases: int, taps: Floats) -> float:
    """Return the curve's value at a lag of `phases` / `_PHASES` samples."""
    lag, phase = divmod(phases, _PHASES)
    first, weights, total = len(curve) // 2 + lag + 1 - taps.shape[1] // 2, taps[phase], 0.0
    for tap in range(len(weights)):
        total += weights[tap] * curve[np.uint64(first + tap)]
    return total


@part
def _likelihood(curves: Floats, delay: int, taps: Floats) -> float:
    total = 0.0
    for gap in range(1, len(curves)):
        total += _at(curves[gap], gap * delay, taps)
    return total


@part
def _highest(curves: Floats, low: int, high: int, step: int, taps: Floats) -> int:
    best, peak = low, -np.inf
    for delay in range(low, high + 1, step):
        value = _likelihood(curves, delay, taps)
        if value > peak:
            best, peak = delay, value
    return best


@part
def _likeliest(curves: Floats, longest: int, taps: Floats) -> tuple[int, float]:
    """Return the delay with the highest likelihood, as whole phases and the fraction of one to add."""
    step = max(min(_SCAN // (len(curves) - 1), _PHASES // 4), 1)
    best = _highest(curves, -(longest // step) * step, longest, step, taps)
    best = _highest(curves, max(best - step + 1, -longest), min(best + step - 1, longest), 1, taps)
    before, after = _likelihood(curves, best - 1, taps), _likelihood(curves, best + 1, taps)
    bend, fraction = before + after - 2 * _likelihood(curves, best, taps), 0.0
    if bend < 0.0:
        fraction = min(max((before - after) / (2 * bend), -0.5), 0.5)
    return best, fraction


@kernel
def _align(
    products: Floats, first: int, count: int, lags: NDArray[np.int64], longest: int, taps: Floats
) -> tuple[float, float, float, float]:
    reach = products.shape[4]
    curves = np.zeros((min(len(lags), count), 2 * reach - 1))
    neighbours, energy = np.zeros((count - 1, 2 * reach - 1)), np.zeros(count)
    for k in range(count):
        for piece in range(len(products)):
            energy[k] += products[piece, first + k, 0, 0, reach - 1]
        for gap in range(1, min(len(curves), count - k)):
            _add_pair(products, first + k, gap, lags[gap], neighbours[k] if gap == 1 else curves[gap])
    for k in range(count - 1):
        for lag in range(2 * reach - 1):
            curves[1, lag] += neighbours[k, lag]
    if not np.isfinite(energy.sum() + curves.sum()):
        return np.nan, np.nan, np.nan, np.nan
    delay, fraction = _likeliest(curves, longest, taps)
    mean, least, standing = 0.0, 1.0, 0.0
    for k in range(count - 1):
        size = np.sqrt(energy[k]) * np.sqrt(energy[k + 1])
        scale = 1.0 / size if size > 0.0 else 0.0
        aligned = min(_at(neighbours[k], delay, taps) * scale, 1.0)
        mean, least = mean + aligned, min(least, aligned)
        standing += min(abs(neighbours[k, reach - 1]) * scale, 1.0)
    return (delay + fraction) / _PHASES, mean / (count - 1), least, standing / (count - 1)


class DelayEstimator:
    """Correlates the differences along a line of electrodes, and finds their delay from that."""

    def __init__(
        self, differences: int, farthest: int, longest: float, top: float, rough: bool = False
    ) -> None:
        """Take 0, 1 or 2 `differences`, and compare each signal with those up to `farthest` places on.

        Delays up to `longest` samples are tried. `top` is the band's upper edge over the sample rate.
        A `rough` estimator sums only as many of the products as that band needs.
        """
        self._step = max(int(0.5 / top), 1) if rough else 1
        self._differences = differences
        self._longest = math.ceil(longest * _PHASES)
        # The nearer the band comes to half the rate, the more taps the interpolation needs.
        half = int(np.clip(math.ceil(4 / (1 - 2 * top)), *_HALF_TAPS))
        offsets = np.arange(1 - half, half + 1) - np.arange(_PHASES)[:, None] / _PHASES
        self._taps = np.sinc(offsets) * np.i0(_KAISER * np.sqrt(1 - (offsets / half) ** 2)) / np.i0(_KAISER)
        needed = [0] + [gap * (self._longest + 1) // _PHASES + half + 2 for gap in range(1, farthest + 1)]
        self._lags = LANES * -(-np.array(needed, dtype=np.int64) // LANES)

    def new_products(self, pieces: int, channels: int) -> Floats:
        """Return zeros for the correlations of a window in `pieces` parts, on a line of `channels`."""
        signals = max(channels - self._differences, 0)
        return np.zeros((pieces, signals, len(self._lags), 2, self._lags[-1]))

    def correlate(self, ring: Ring, channels: NDArray[np.int64], start: int, end: int, out: Floats) -> None:
        """Write the correlations of the samples from `start` to `end` to one piece of `new_products`."""
        _products(ring.blocks, channels, self._differences, start, end - start, self._step, self._lags, out)
        if start - out.shape[3] < ring.oldest:
            out[:, 0] = np.nan

    def align(self, products: Floats, first: int, count: int) -> Alignment:
        """Return the alignment of `count` signals from number `first` on, over all pieces of `products`."""
        return Alignment(*_align(products, first, count, self._lags, self._longest, self._taps))
