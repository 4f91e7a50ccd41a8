"""WIRE51: the energy of wavelet detail level 5 over that of level 1 (González-Izal et al. 2010).

The wavelet is sym5, with symmetric extension. The index was defined at 1000 Hz, where the levels cover
16-31 Hz and 250-500 Hz. To keep those bands, a window is first resampled to 1000 Hz, with the filter of
`scipy.signal.resample_poly`; the literal form skips that. Resampling and decomposition are linear, so each
level is one banded matrix, built once per window length and applied straight to the ring.
"""

import math
from functools import lru_cache

import numpy as np
import pywt
from numpy.typing import NDArray
from scipy.sparse import csr_array

from emg_stream.dsp.simd import LANES, fma, kernel, load, splat, store, to_blocks
from emg_stream.dsp.spectral import NO_POWER
from emg_stream.model.stream import Floats

NOMINAL_RATE_HZ = 1000.0
LOWEST_RATE_HZ = 800.0
"""Below this rate too much of 250-500 Hz is missing for the band-true index."""
DEPTH = 5

_WAVELET = pywt.Wavelet("sym5")
_ZERO_CROSSINGS, _KAISER_BETA = 10, 5.0
_GROUP = 4
"""Coefficients computed together, sharing each load of a sample."""


class WaveletIndex:
    """The index over windows of one length."""

    def __init__(self, samples: int, rate_hz: float, literal: bool = False) -> None:
        self.samples = samples
        native = literal or rate_hz == NOMINAL_RATE_HZ
        length = samples if native else math.ceil(samples * NOMINAL_RATE_HZ / rate_hz - 1e-4)
        usable = literal or rate_hz >= LOWEST_RATE_HZ
        self.depth = min(DEPTH, pywt.dwt_max_level(length, _WAVELET)) if usable else 0
        """The level in the numerator: under 5 in a short window. Under 2 there is no index."""
        self._levels = []
        if self.depth >= 2:
            deep = _halving(length, _WAVELET.dec_lo)
            for level in range(2, self.depth + 1):
                deep = (
                    _halving(deep.shape[0], _WAVELET.dec_lo if level < self.depth else _WAVELET.dec_hi) @ deep
                )
            levels = [deep, _halving(length, _WAVELET.dec_hi)]
            if not native:
                resampling = _resampling(samples, length, rate_hz / NOMINAL_RATE_HZ)
                levels = [level @ resampling for level in levels]
            self._levels = [_banded(level) for level in levels]

    def __call__(self, blocks: Floats, start: int, channels: int) -> Floats:
        """Return the index per channel for the window from `start` on, in a ring's blocks."""
        out = np.full((len(blocks), LANES), np.nan)
        if self._levels:
            _energy_ratio(blocks, start, *self._levels[0], *self._levels[1], NO_POWER * self.samples, out)
        return out.ravel()[:channels]


@lru_cache(maxsize=8)
def wavelet_index(samples: int, rate_hz: float, literal: bool = False) -> WaveletIndex:
    return WaveletIndex(samples, rate_hz, literal)


def wire51(x: Floats, rate_hz: float, literal: bool = False) -> Floats:
    """Return the index per channel for one window of samples × channels."""
    # Details ignore a constant, but the resampling filter would leak a large offset into level 1.
    return wavelet_index(len(x), rate_hz, literal)(to_blocks(x - x.mean(axis=0)), 0, x.shape[1])


def _matrix(columns: NDArray[np.int64], weights: Floats, width: int) -> csr_array:
    """Row r holds weights[r] at columns[r], mirrored at both ends of the signal."""
    columns = columns % (2 * width)
    columns = np.minimum(columns, 2 * width - 1 - columns)
    rows = np.repeat(np.arange(len(columns)), columns.shape[1])
    values = np.broadcast_to(weights, columns.shape).ravel()
    return csr_array((values, (rows, columns.ravel())), shape=(len(columns), width))


def _halving(width: int, taps: list[float]) -> csr_array:
    outputs = np.arange((width + len(taps) - 1) // 2)
    return _matrix(2 * outputs[:, None] + 1 - np.arange(len(taps)), np.array(taps), width)


def _resampling(width: int, outputs: int, stride: float) -> csr_array:
    period = max(stride, 1.0)
    reach = _ZERO_CROSSINGS * period
    centres = np.arange(outputs)[:, None] * stride
    columns = np.ceil(centres - reach).astype(np.int64) + np.arange(int(2 * reach) + 1)
    distance = (columns - centres) / reach
    window = np.i0(_KAISER_BETA * np.sqrt(np.clip(1 - distance**2, 0, 1))) * (np.abs(distance) <= 1)
    return _matrix(
        columns, np.sinc(distance * _ZERO_CROSSINGS) * window / (period * np.i0(_KAISER_BETA)), width
    )


def _banded(matrix: csr_array) -> tuple[NDArray[np.int64], Floats]:
    """Return each group of rows' first column and length, and its weights as columns × `_GROUP`."""
    entries = matrix.tocoo()
    group, member = np.divmod(entries.row, _GROUP)
    starts = matrix.indptr[:-1:_GROUP]
    first = np.minimum.reduceat(entries.col, starts)
    length = np.maximum.reduceat(entries.col, starts) - first + 1
    weights = np.zeros((len(first), length.max(), _GROUP))
    weights[group, entries.col - first[group], member] = entries.data
    return np.column_stack([first, length]).astype(np.int64), weights


@kernel
def _energy(
    ring: Floats, block: int, start: int, spans: NDArray[np.int64], weights: Floats, out: Floats
) -> None:
    energy = splat(0.0)
    for group in range(len(spans)):
        a = b = c = d = splat(0.0)
        row, done = (start + spans[group, 0]) % ring.shape[1], 0
        while done < spans[group, 1]:
            count = min(spans[group, 1] - done, ring.shape[1] - row)
            for step in range(count):
                x, tap = load(ring, (block, row + step)), np.uint64(done + step)
                a, b = fma(x, weights[group, tap, 0], a), fma(x, weights[group, tap, 1], b)
                c, d = fma(x, weights[group, tap, 2], c), fma(x, weights[group, tap, 3], d)
            row, done = 0, done + count
        energy = energy + (fma(a, a, b * b) + fma(c, c, d * d))
    store(out, (block,), energy)


@kernel
def _energy_ratio(
    ring: Floats,
    start: int,
    deep_spans: NDArray[np.int64],
    deep_weights: Floats,
    first_spans: NDArray[np.int64],
    first_weights: Floats,
    least: float,
    out: Floats,
) -> None:
    deep = np.empty_like(out)
    for block in range(len(ring)):
        _energy(ring, block, start, deep_spans, deep_weights, deep)
        _energy(ring, block, start, first_spans, first_weights, out)
        for lane in range(LANES):
            over, under = deep[block, lane], out[block, lane]
            out[block, lane] = over / under if under > 0.0 and over + under >= least else np.nan
