"""Segment spectra straight from a ring, scaled as by `scipy.signal.welch`."""

import numpy as np
from numpy.typing import NDArray

from emg_stream.dsp.ring import Ring
from emg_stream.dsp.simd import Vector, aligned, fma, kernel, load, part, splat, store, store_channels
from emg_stream.stream import Floats

_CELLS = 1024
"""Values averaged at a time, so that their running sums stay in the first-level cache."""


@part
def _gather(
    ring: Floats, block: int, first: int, taper: Floats, order: NDArray[np.int64], work: Floats
) -> None:
    """Put a segment, less its mean and tapered, into `work` as complex pairs in bit-reversed order."""
    total, row = splat(0.0), first
    for _ in range(len(taper)):
        total = total + load(ring, (block, row))
        row = row + 1 if row + 1 < ring.shape[1] else 0
    mean, row = total * (1.0 / len(taper)), first
    for sample in range(len(taper)):
        store(work, (order[sample >> 1], sample & 1), (load(ring, (block, row)) - mean) * taper[sample])
        row = row + 1 if row + 1 < ring.shape[1] else 0


@part
def _turned(re: Vector, im: Vector, cos: float, sin: float) -> tuple[Vector, Vector]:
    """(re + i·im)·(cos - i·sin)."""
    return fma(re, cos, im * sin), fma(im, cos, re * -sin)


@part
def _transform(work: Floats, turns: Floats) -> None:
    """A radix-2 FFT in place. turns[k] is the cosine and sine of πk / len(work)."""
    half, stride = 1, len(work)
    while half < len(work):
        for k in range(half):
            cos, sin = turns[k * stride, 0], turns[k * stride, 1]
            top = k
            while top < len(work):
                re, im = _turned(load(work, (top + half, 0)), load(work, (top + half, 1)), cos, sin)
                top_re, top_im = load(work, (top, 0)), load(work, (top, 1))
                store(work, (top, 0), top_re + re)
                store(work, (top, 1), top_im + im)
                store(work, (top + half, 0), top_re - re)
                store(work, (top + half, 1), top_im - im)
                top += 2 * half
        half, stride = half * 2, stride // 2


@part
def _power(work: Floats, turns: Floats, k: int) -> Vector:
    """Four times the power in bin `k` of the real signal whose even and odd samples were transformed."""
    re, im = load(work, (k, 0)), load(work, (k, 1))
    mirror_re, mirror_im = load(work, (len(work) - k, 0)), load(work, (len(work) - k, 1))
    odd_re, odd_im = _turned(im + mirror_im, mirror_re - re, turns[k, 0], turns[k, 1])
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
    for block in range(len(ring)):
        for segment in range(len(out)):
            _gather(ring, block, (start + segment * len(work)) % ring.shape[1], taper, order, work)
            _transform(work, turns)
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
        bits = self.step.bit_length() - 1
        self._order = np.array([int(f"{k:0{bits}b}"[::-1], 2) for k in range(self.step)], dtype=np.int64)
        angles = np.pi * np.arange(self.step) / self.step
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
