"""Segment spectra straight from a ring, scaled as by `scipy.signal.welch`."""

import numpy as np
from numpy.typing import NDArray

from emg_stream.dsp.ring import Ring
from emg_stream.dsp.simd import (
    LANES,
    Vector,
    aligned,
    blocks_for,
    fma,
    lean_kernel,
    load,
    part,
    splat,
    store,
    store_channels,
    to_blocks,
)
from emg_stream.model.stream import Floats


@part
def _sample(ring: Floats, block: int, row: int) -> Vector:
    return load(ring, (block, row if row < ring.shape[1] else row - ring.shape[1]))


@part
def _level(ring: Floats, block: int, first: int, length: int, first_bin: int) -> Vector:
    """The constant to take off a segment. It shows in bins 0 and 1 only, so the others need no mean."""
    count, total = length if first_bin < 2 else 1, splat(0.0)
    for row in range(first, first + count):
        total = total + _sample(ring, block, row)
    return total * (1.0 / count)


@part
def _gather(
    ring: Floats, block: int, first: int, level: Vector, taper: Floats, order: NDArray[np.int64], work: Floats
) -> None:
    """Put a segment, less `level` and tapered, into `work` as complex pairs in bit-reversed order.

    The FFT's first pass, of radix 2, is made on the way.
    """
    half = len(work)
    for pair in range(half // 2):
        at = order[pair]
        for odd in range(2):
            sample = 2 * pair + odd
            early = (_sample(ring, block, first + sample) - level) * taper[np.uint64(sample)]
            late = (_sample(ring, block, first + sample + half) - level) * taper[np.uint64(sample + half)]
            store(work, (at, odd), early + late)
            store(work, (at + 1, odd), early - late)


@part
def _turned(re: Vector, im: Vector, turns: Floats, k: int) -> tuple[Vector, Vector]:
    """(re + i·im)·exp(-2πi·k / len(turns))."""
    cos, sin, minus_sin = turns[np.uint64(k), 0], turns[np.uint64(k), 1], turns[np.uint64(k), 2]
    return fma(re, cos, im * sin), fma(im, cos, re * minus_sin)


@part
def _put(work: Floats, at: int, apart: int, half: int, one: Vector, other: Vector) -> None:
    """Store the sum of two real (0) or imaginary (1) halves, and `apart` further on their difference."""
    store(work, (at, half), one + other)
    store(work, (at + apart, half), one - other)


@part
def _transform(work: Floats, turns: Floats) -> None:
    """The FFT's other passes, in place: of radix 4, and a last one of radix 2 if the length needs it.

    Values are loaded as late as possible, so that a butterfly fits into the registers.
    """
    size, re, im = np.int64(2), np.int64(0), np.int64(1)
    while 4 * size <= len(work):
        stride = len(turns) // (4 * size)
        for group in range(0, len(work), 4 * size):
            for k in range(size):
                a, b, c, d = group + k, group + k + size, group + k + 2 * size, group + k + 3 * size
                c_re, c_im = _turned(load(work, (c, re)), load(work, (c, im)), turns, k * stride)
                d_re, d_im = _turned(load(work, (d, re)), load(work, (d, im)), turns, 3 * k * stride)
                c_re, c_im, d_re, d_im = c_re + d_re, c_im + d_im, c_im - d_im, d_re - c_re
                b_re, b_im = _turned(load(work, (b, re)), load(work, (b, im)), turns, 2 * k * stride)
                x = load(work, (a, re))
                _put(work, a, 2 * size, re, x + b_re, c_re)
                _put(work, b, 2 * size, re, x - b_re, d_re)
                x = load(work, (a, im))
                _put(work, a, 2 * size, im, x + b_im, c_im)
                _put(work, b, 2 * size, im, x - b_im, d_im)
        size *= 4
    for k in range(len(work) - size):
        b_re, b_im = _turned(load(work, (k + size, re)), load(work, (k + size, im)), turns, 2 * k)
        _put(work, k, size, re, load(work, (k, re)), b_re)
        _put(work, k, size, im, load(work, (k, im)), b_im)


@part
def _power(work: Floats, turns: Floats, k: int) -> Vector:
    """Four times the power in bin `k` of the real signal whose even and odd samples were transformed."""
    re, im = load(work, (k, 0)), load(work, (k, 1))
    mirror_re, mirror_im = load(work, (len(work) - k, 0)), load(work, (len(work) - k, 1))
    odd_re, odd_im = _turned(im + mirror_im, mirror_re - re, turns, k)
    re, im = re + mirror_re + odd_re, im - mirror_im + odd_im
    return fma(re, re, im * im)


@lean_kernel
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
        for segment in range(out.shape[1]):
            first = (start + segment * len(work)) % ring.shape[1]
            _gather(ring, block, first, _level(ring, block, first, len(taper), first_bin), taper, order, work)
            _transform(work, turns)
            for k in range(out.shape[2]):
                store(out, (block, segment, k), _power(work, turns, first_bin + k))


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
        while len(self._order) < self.step // 2:
            self._order = np.concatenate([2 * self._order, 2 * self._order + 2])
        angles = 2 * np.pi * np.arange(length) / length
        self._turns = np.column_stack([np.cos(angles), np.sin(angles), -np.sin(angles)])
        self._work = aligned((self.step, 2), 0.0)

    def new_powers(self, channels: int, segments: int) -> Floats:
        """Return blocks × segments × bins × `LANES`, full of NaN."""
        return aligned((blocks_for(channels), segments, len(self.frequencies)), np.nan)

    def fill(self, powers: Floats, ring: Ring, end: int) -> None:
        """Fill `powers`, from `new_powers`, with the segments of which the last ends at `end`."""
        start = end - (powers.shape[1] + 1) * self.step
        _segment_spectra(
            ring.blocks, start, self._taper, self._order, self._turns, self._first_bin, self._work, powers
        )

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


@lean_kernel
def _average(new: Floats, gains: Floats, newest: int, recent: Floats, segments: Floats, mean: Floats) -> None:
    fresh, kept, bins = new.shape[1], recent.shape[1], new.shape[2]
    for block in range(len(new)):
        for segment in range(fresh):
            place = (newest - fresh + segment) % kept
            for k in range(bins):
                power = load(new, (block, segment, k)) * load(gains, (block, k))
                store(recent, (block, place, k), power)
                store_channels(segments, segment, k, block, power)
        # The new segments have been used, so the first of them holds the sum.
        for k in range(bins):
            total = splat(0.0)
            for place in range(kept):
                total = total + load(recent, (block, place, k))
            store(new, (block, 0, k), total * (1.0 / kept))
        for lane in range(min(LANES, len(mean) - block * LANES)):
            for k in range(bins):
                mean[block * LANES + lane, k] = new[block, 0, k, lane]


class SlidingWelch:
    """Welch's estimate over a window that moves hop by hop. Each segment is transformed once."""

    def __init__(self, spectra: SegmentSpectra, channels: int, window: int, hop: int) -> None:
        self._spectra, bins = spectra, len(spectra.frequencies)
        self._new = spectra.new_powers(channels, hop // spectra.step)
        self._recent = spectra.new_powers(channels, window // spectra.step - 1)
        self._shapes = (hop // spectra.step, bins, channels), (channels, bins)
        self.scale(np.ones((bins, channels)))

    def scale(self, gains: Floats) -> None:
        """Multiply the segments from now on by bins × channels."""
        self._gains = to_blocks(gains)

    def update(self, ring: Ring, end: int) -> tuple[Floats, Floats]:
        """Return the hop's segments × bins × channels, and the window's mean as channels × bins."""
        segments, mean = np.empty(self._shapes[0]), np.empty(self._shapes[1])
        self._spectra.fill(self._new, ring, end)
        _average(self._new, self._gains, end // self._spectra.step, self._recent, segments, mean)
        return segments, mean

    def skip(self) -> tuple[Floats, Floats]:
        """Return what `update` gives for a hop whose samples are gone."""
        self._recent[:] = np.nan
        return np.full(self._shapes[0], np.nan), np.full(self._shapes[1], np.nan)
