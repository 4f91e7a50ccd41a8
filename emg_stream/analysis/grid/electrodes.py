"""Finds the electrodes that are unlike those around them, although each by itself could pass for EMG."""

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.lanes.plan import Plan
from emg_stream.dsp.delay import dot
from emg_stream.dsp.ring import Ring
from emg_stream.dsp.simd import LANES, kernel, part
from emg_stream.model.grids import Grid
from emg_stream.model.stream import Floats

_NEIGHBOURS = 4
_SAMPLES_PER_S = 256
"""So few of the samples are enough for a power and a correlation."""
_MEMORY_S, _PROBATION_S = 1.0, 2.0
"""The sums fade over `_MEMORY_S`. An electrode returns after being like the others for `_PROBATION_S`."""
_LOUD, _WEAK = 4.0, 0.2
"""Limits of an electrode's RMS over that of the second strongest and the second weakest neighbour.

A differential channel is rightly weak over the innervation zone, so only monopolar ones can be too weak.
"""
_UNRELATED, _RELATED = 0.3, 0.8
"""An electrode is off the skin if it follows no neighbour by `_UNRELATED`, while most do by `_RELATED`."""


@kernel
def _add_hop(
    ring: Floats,
    channels: NDArray[np.int64],
    near: NDArray[np.int64],
    start: int,
    end: int,
    stride: int,
    kept: float,
    sums: Floats,
) -> None:
    """Add each electrode's products with the electrodes `near` it, of which the first is itself."""
    samples = np.empty((len(channels), (end - start) // stride))
    for n in range(samples.shape[1]):
        row = (start + n * stride) % ring.shape[1]
        for electrode in range(len(channels)):
            channel = np.uint64(channels[electrode])
            value = ring[channel // np.uint64(LANES), row, channel % np.uint64(LANES)]
            samples[electrode, n] = value if abs(value) < 1e100 else 0.0
    for electrode in range(len(channels)):
        for place in range(near.shape[1]):
            total = dot(samples[electrode], samples[near[electrode, place]])
            sums[electrode, place] = kept * sums[electrode, place] + total


@part
def _middle(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """Return the second least and the second greatest of four values."""
    low, high = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
    return min(low, high), max(low, high)


@kernel
def _mark_unlike(sums: Floats, near: NDArray[np.int64], weak: float, hop_s: float, out_s: Floats) -> None:
    """Count down each electrode's time out, and start it again for those that are unlike."""
    power, likeness, related = sums[:, 0], np.zeros(len(sums)), 0
    for electrode in range(len(sums)):
        for place in range(1, near.shape[1]):
            size = np.sqrt(power[electrode]) * np.sqrt(power[near[electrode, place]])
            if size > 0.0:
                likeness[electrode] = max(likeness[electrode], abs(sums[electrode, place]) / size)
        related += likeness[electrode] > _RELATED
    for electrode in range(len(sums)):
        around, own = near[electrode], power[electrode]
        low, high = _middle(power[around[1]], power[around[2]], power[around[3]], power[around[4]])
        unrelated = likeness[electrode] < _UNRELATED and 3 * related > 2 * len(sums)
        unlike = unrelated or own > _LOUD**2 * high > 0.0 or own < weak**2 * low
        out_s[electrode] = _PROBATION_S if unlike else out_s[electrode] - hop_s


class Electrodes:
    """Compares each electrode of one grid with its nearest four. Call `unlike` for every hop in order."""

    def __init__(self, grid: Grid, plan: Plan, ring: Ring) -> None:
        self._channels, self._ring, self._hop = grid.channels, ring, plan.slow.hop
        self._hop_s = plan.slow.hop / plan.info.rate_hz
        self._stride = max(round(plan.info.rate_hz / _SAMPLES_PER_S), 1)
        self._weak, self._kept = 0.0 if grid.differences else _WEAK, float(np.exp(-self._hop_s / _MEMORY_S))
        places = grid.positions_mm
        self._near = np.array(
            [np.hypot(*(places - each).T).argsort(kind="stable")[: 1 + _NEIGHBOURS] for each in places]
        ).astype(np.int64)
        self._sums, self._out_s = np.zeros(self._near.shape), np.zeros(len(places))

    def unlike(self, end: int) -> NDArray[np.bool_]:
        """Return which of the grid's channels to leave out of the hop before sample `end`."""
        if len(self._channels) > _NEIGHBOURS and end - self._hop >= self._ring.oldest:
            blocks, near, sums = self._ring.blocks, self._near, self._sums
            _add_hop(blocks, self._channels, near, end - self._hop, end, self._stride, self._kept, sums)
            _mark_unlike(sums, near, self._weak, self._hop_s, self._out_s)
        return self._out_s > 0
