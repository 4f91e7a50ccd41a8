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

from emg_stream.dsp.simd import fma, lean_kernel, load, splat, store_channels, to_blocks, where
from emg_stream.dsp.spectral import NO_POWER
from emg_stream.model.stream import Floats

NOMINAL_RATE_HZ = 1000.0
LOWEST_RATE_HZ = 800.0
"""Below this rate too much of 250-500 Hz is missing for the band-true index."""
DEPTH = 5

_WAVELET = pywt.Wavelet("sym5")
_ZERO_CROSSINGS, _KAISER_BETA = 10, 5.0
_LIVE = 5
"""Coefficients that are summed together, sharing each load of a sample."""


class WaveletIndex:
    """The index over windows of one length."""

    def __init__(self, samples: int, rate_hz: float, literal: bool = False) -> None:
        self.samples = samples
        native = literal or rate_hz == NOMINAL_RATE_HZ
        length = samples if native else math.ceil(samples * NOMINAL_RATE_HZ / rate_hz - 1e-4)
        usable = literal or rate_hz >= LOWEST_RATE_HZ
        self.depth = min(DEPTH, pywt.dwt_max_level(length, _WAVELET)) if usable else 0
        """The level in the numerator: under 5 in a short window. Under 2 there is no index."""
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
            spans, weights = zip(*(_stages(each) for level in levels for each in _sweeps(level)), strict=True)
            self._spans, self._weights = np.concatenate(spans), np.concatenate(weights)
            self._deep_stages = deep.shape[0]

    def __call__(self, blocks: Floats, start: int, channels: int) -> Floats:
        """Return the index per channel for the window from `start` on, in a ring's blocks."""
        if self.depth < 2:
            return np.full(channels, np.nan)
        out = np.empty((1, 1, channels))
        _energy_ratio(
            blocks, start, self._spans, self._weights, self._deep_stages, NO_POWER * self.samples, out
        )
        return out[0, 0]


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


def _sweeps(matrix: csr_array) -> list[csr_array]:
    """Deal the rows out, so that in each share no more than `_LIVE` of them overlap, apart from the ends."""
    count = math.ceil(matrix.nnz / matrix.shape[1] / _LIVE)
    return [matrix[first::count] for first in range(count)]


def _stages(matrix: csr_array) -> tuple[NDArray[np.int64], Floats]:
    """Plan one sweep along the columns. Stage k finishes row k, and meanwhile adds to the next rows.

    Returns each stage's first column and length, and the weights of all stages as columns × `_LIVE`.
    """
    entries = matrix.tocoo()
    ends = np.maximum.accumulate(np.maximum.reduceat(entries.col, matrix.indptr[:-1])) + 1
    stage = np.maximum(np.searchsorted(ends, entries.col, side="right"), entries.row - _LIVE + 1)
    first = ends.copy()
    np.minimum.at(first, stage, entries.col)
    lengths = ends - first
    weights = np.zeros((lengths.sum(), _LIVE))
    weights[(np.cumsum(lengths) - ends)[stage] + entries.col, entries.row - stage] = entries.data
    return np.column_stack([first, lengths]).astype(np.int64), weights


@lean_kernel
def _energy_ratio(
    ring: Floats,
    start: int,
    spans: NDArray[np.int64],
    weights: Floats,
    deep_stages: int,
    least: float,
    out: Floats,
) -> None:
    """The first `deep_stages` give the coefficients of the deep level, and the others those of level 1."""
    rows, none = ring.shape[1], splat(0.0)
    origin = start % rows
    for block in range(len(ring)):
        a = b = c = d = e = energy = deep = none
        tap = np.uint64(0)
        for stage in range(len(spans)):
            if stage == deep_stages:
                deep, energy = energy, none
            row, left = origin + spans[stage, 0], spans[stage, 1]
            while left:
                row = row if row < rows else row - rows
                stop = min(row + left, rows)
                for at in range(row, stop):
                    x = load(ring, (block, at))
                    a, b, c = (
                        fma(x, weights[tap, 0], a),
                        fma(x, weights[tap, 1], b),
                        fma(x, weights[tap, 2], c),
                    )
                    d, e, tap = fma(x, weights[tap, 3], d), fma(x, weights[tap, 4], e), tap + np.uint64(1)
                row, left = stop, left - (stop - row)
            energy, a, b, c, d, e = fma(a, a, energy), b, c, d, e, none
        ratio = where(energy > 0.0, where(deep + energy < least, np.nan, deep / energy), np.nan)
        store_channels(out, 0, 0, block, ratio)
