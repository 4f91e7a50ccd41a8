"""Segment spectra straight from a ring, scaled as by `scipy.signal.welch`."""

import numpy as np
from numpy.typing import NDArray

from emg_stream.dsp.ring import Ring
from emg_stream.dsp.simd import Vector, aligned, fma, kernel, load, part, splat, store, store_channels
from emg_stream.model.stream import Floats

_CELLS = 1024
"""Values averaged at a time, so that their running sums stay in the first-level cache."""


@part
def _gather(
    ring: Floats, block: int, first: int, taper: Floats, order: NDArray[np.int64], work: Floats
) -> None:
    """Put a segment, less its mean and tapered, into `work` as complex pairs in bit-reversed order."""
    even = odd = splat(0.0)
    for sample in range(0, len(taper), 2):
        even = even + _sample(ring, block, first + sample)
        odd = odd + _sample(ring, block, first + sample + 1)
    mean = (even + odd) * (1.0 / len(taper))
    for pair in range(len(work)):
        sample = order[pair]
        store(work, (pair, 0), (_sample(ring, block, first + sample) - mean) * taper[np.uint64(sample)])
        store(
            work, (pair, 1), (_sample(ring, block, first + sample + 1) - mean) * taper[np.uint64(sample + 1)]
        )


@part
def _sample(ring: Floats, block: int, row: int) -> Vector:
    return load(ring, (block, row if row < ring.shape[1] else row - ring.shape[1]))


@part
def _turned(re: Vector, im: Vector, turns: Floats, k: int) -> tuple[Vector, Vector]:
    """(re + i·im)·exp(-2πi·k / len(turns))."""
    cos, sin = turns[np.uint64(k), 0], turns[np.uint64(k), 1]
    return fma(re, cos, im * sin), fma(im, cos, re * -sin)


@part
def _put(
    work: Floats, at: int, apart: int, re: Vector, im: Vector, other_re: Vector, other_im: Vector
) -> None:
    """Store the sum of two complex values, and `apart` further on their difference."""
    store(work, (at, 0), re + other_re)
    store(work, (at, 1), im + other_im)
    store(work, (at + apart, 0), re - other_re)
    store(work, (at + apart, 1), im - other_im)


@part
def _transform(work: Floats, turns: Floats, size: int) -> None:
    """A radix-4 FFT in place. `size` is 1, or 2 for a length that needs a radix-2 pass first."""
    for at in range(0, len(work) * (size - 1), 2):
        re, im = load(work, (at + 1, 0)), load(work, (at + 1, 1))
        _put(work, at, np.int64(1), load(work, (at, 0)), load(work, (at, 1)), re, im)
    while size < len(work):
        stride = len(turns) // (4 * size)
        for group in range(0, len(work), 4 * size):
            for k in range(size):
                a, b, c, d = group + k, group + k + size, group + k + 2 * size, group + k + 3 * size
                a_re, a_im = load(work, (a, 0)), load(work, (a, 1))
                b_re, b_im = _turned(load(work, (b, 0)), load(work, (b, 1)), turns, 2 * k * stride)
                c_re, c_im = _turned(load(work, (c, 0)), load(work, (c, 1)), turns, k * stride)
                d_re, d_im = _turned(load(work, (d, 0)), load(work, (d, 1)), turns, 3 * k * stride)
                _put(work, a, 2 * size, a_re + b_re, a_im + b_im, c_re + d_re, c_im + d_im)
                _put(work, b, 2 * size, a_re - b_re, a_im - b_im, c_im - d_im, d_re - c_re)
        size *= 4


@part
def _power(work: Floats, turns: Floats, k: int) -> Vector:
    """Four times the power in bin `k` of the real signal whose even and odd samples were transformed."""
    re, im = load(work, (k, 0)), load(work, (k, 1))
    mirror_re, mirror_im = load(work, (len(work) - k, 0)), load(work, (len(work) - k, 1))
    odd_re, odd_im = _turned(im + mirror_im, mirror_re - re, turns, k)
    re, im = re + mirror_re + odd_re, im - mirror_im + odd_im
    return fma(re, re, im * im)


@kernel
def _segment_spectra(
    ring: Floats,
    start: int,
    taper: Floats,
    order: NDArray[np.int64],
    turns: Floats,
    first_bin: int,
    work: Floats,
    out: Floats,
) -> None:
    size = 1 if len(work) & 0x5555_5555 else 2
    for block in range(len(ring)):
        for segment in range(len(out)):
            _gather(ring, block, (start + segment * len(work)) % ring.shape[1], taper, order, work)
            _transform(work, turns, size)
            for k in range(out.shape[1]):
                store_channels(out, segment, k, block, _power(work, turns, first_bin + k))


class SegmentSpectra:
    """Power densities of Hann segments at half overlap, over the bins in a band. One thread uses it.

    The FFT runs on eight channels at once, in the ring's own layout, which no FFT library accepts.
    """

    def __init__(self, length: int, rate_hz: float, band: tuple[float, float]) -> None:
        """`length` is a power of two; the band leaves out 0 Hz and half the rate."""
        self.length, self.step = length, length // 2
        frequencies = np.arange(self.step) * rate_hz / length
        bins = np.flatnonzero((frequencies >= band[0]) & (frequencies <= band[1]) & (frequencies > 0))
        self.frequencies = frequencies[bins]
        self._first_bin = int(bins[0]) if len(bins) else 1
        self._rate_hz = rate_hz
        hann = np.hanning(length + 1)[:-1]
        self._taper = hann / np.sqrt(2 * rate_hz * np.sum(hann**2))
        self._order = np.zeros(1, dtype=np.int64)
        while len(self._order) < self.step:
            self._order = np.concatenate([2 * self._order, 2 * self._order + 2])
        angles = 2 * np.pi * np.arange(length) / length
        self._turns = np.column_stack([np.cos(angles), np.sin(angles)])
        self._work = aligned((self.step, 2), 0.0)

    def __call__(self, ring: Ring, end: int, count: int) -> Floats:
        """Return segments × bins × channels for `count` segments, of which the last ends at `end`."""
        out = np.empty((count, len(self.frequencies), ring.channels))
        start = end - (count + 1) * self.step
        _segment_spectra(
            ring.blocks, start, self._taper, self._order, self._turns, self._first_bin, self._work, out
        )
        return out

    def share_passed(self, section: Floats) -> Floats:
        """Return the share of a smooth spectrum that is left in each bin after a filter section."""
        fine = 64 * self.length
        passed = np.abs(np.fft.rfft(section[:3], fine) / np.fft.rfft(section[3:], fine)) ** 2
        leakage = np.abs(np.fft.rfft(self._taper, fine)) ** 2
        seen = (
            np.fft.rfft(np.fft.irfft(passed) * np.fft.irfft(leakage)).real
            * fine
            / (2 * leakage.sum() - leakage[0])
        )
        return seen[64 * (self._first_bin + np.arange(len(self.frequencies)))]


@kernel
def _average(recent: Floats, new: Floats, newest: int, out: Floats) -> None:
    for segment in range(len(new)):
        place = (newest - len(new) + segment) % len(recent)
        for cell in range(new.shape[1]):
            recent[place, cell] = new[segment, cell]
    share = 1.0 / len(recent)
    for first in range(0, len(out), _CELLS):
        total = out[first : first + _CELLS]
        total[:] = 0.0
        for segment in range(len(recent)):
            cells = recent[segment, first : first + _CELLS]
            for cell in range(len(total)):
                total[cell] += share * cells[cell]


def average_segments(recent: Floats, new: Floats, newest: int) -> Floats:
    """Put `new` segments, the last of them number `newest`, among the window's `recent` ones.

    Both are segments × bins × channels. Returns their mean, which is Welch's estimate, as channels × bins.
    """
    mean = np.empty(recent.shape[1:])
    _average(recent.reshape(len(recent), -1), new.reshape(len(new), -1), newest, mean.reshape(-1))
    return mean.T.copy()
