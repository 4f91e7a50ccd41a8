"""When a muscle switches on and off, by a threshold over its resting envelope (Hodges and Bui 1996)."""

from dataclasses import dataclass, field
from math import nan

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from emg_stream.dsp.simd import kernel
from emg_stream.model.stream import Floats

CUTOFF_HZ = 50.0
DEVIATIONS = 3
ON_S = 0.025
OFF_S = 0.1
"""A burst ends after this long under the threshold. Shorter dips occur by chance within a weak one."""
QUIETEST_S = 0.5
QUIET_RATIO = 1.5
"""Stretches up to this many times the quietest one are rest too. It alone would set the threshold low."""
STIRRING_SHARE, STIRRING_RATIO = 0.15, 8.0
"""A burst under both this share of the strongest and this many times the threshold is left out as stirring.

A real rest is not steady, and would otherwise give several bursts for each contraction.
"""
_BLOCK_S = 0.05
_CLEAR_RATIO = 2.5
"""Unless the envelope gets this far above the quietest stretch, that stretch may itself be a contraction."""
_SCARCE_SHARE, _NEAR_RATIO = 0.2, 5.0
"""Where rest is this scarce and most bursts peak this near the threshold, light work was taken for rest."""
_DEAD_SHARE = 1e-4
"""No electrode's noise is this small a share of its peak, so such a stretch has no signal and is no rest."""


@dataclass(frozen=True)
class Burst:
    """The rows from `start` up to `stop`. An edge is not seen where it touches a gap or the signal's end."""

    start: int
    stop: int
    onset_seen: bool
    offset_seen: bool


@dataclass(frozen=True)
class Bursts:
    """`threshold` is in the signal's unit, and NaN where there is no rest to take it from."""

    threshold: float = nan
    found: list[Burst] = field(default_factory=list)


def find_bursts(x: Floats, rate_hz: float, rest: slice | None = None) -> Bursts:
    """Return the bursts of one filtered channel. `rest` names rows of rest; otherwise they are looked for."""
    envelope = _envelope(np.ascontiguousarray(x), min(CUTOFF_HZ / rate_hz, 0.25))
    block = max(1, round(_BLOCK_S * rate_hz))
    resting = _quiet_samples(envelope, block) if rest is None else envelope[rest]
    resting = resting[~np.isnan(resting)]
    if len(resting) < block:
        return Bursts()
    threshold = float(resting.mean() + DEVIATIONS * resting.std())
    on, off = max(1, round(ON_S * rate_hz)), round(OFF_S * rate_hz)
    starts, stops = (
        np.flatnonzero(np.diff(envelope > threshold, prepend=False, append=False)).reshape(-1, 2).T
    )
    starts, stops = (each[stops - starts >= on] for each in (starts, stops))
    if not len(starts):
        return Bursts(threshold)
    apart = starts[1:] - stops[:-1] >= off
    starts, stops = starts[np.append(True, apart)], stops[np.append(apart, True)]
    peaks = np.array([np.nanmax(envelope[start:stop]) for start, stop in zip(starts, stops, strict=True)])
    kept = peaks >= min(STIRRING_SHARE * peaks.max(), STIRRING_RATIO * threshold)
    starts, stops = starts[kept], stops[kept]
    if (
        rest is None
        and len(resting) < _SCARCE_SHARE * len(x)
        and np.median(peaks[kept]) < _NEAR_RATIO * threshold
    ):
        return Bursts()

    def whole(first: int, last: int) -> bool:
        return first >= 0 and last <= len(x) and not np.isnan(x[first:last]).any()

    pairs = zip(starts.tolist(), stops.tolist(), strict=True)
    return Bursts(threshold, [Burst(a, b, whole(a - on, a), whole(b, b + on)) for a, b in pairs])


@kernel
def _envelope(x: Floats, cutoff: float) -> Floats:
    """Rectify and low-pass, at a cutoff that is a share of the rate. The filter starts anew after a gap.

    This is scipy's second-order Butterworth filter, written out because importing scipy.signal would take a
    fifth of the time of a whole report.
    """
    k = np.tan(np.pi * cutoff)
    norm = 1 + np.sqrt(2) * k + k * k
    b0, a1, a2 = k * k / norm, 2 * (k * k - 1) / norm, (1 - np.sqrt(2) * k + k * k) / norm
    envelope, z0, z1 = np.empty(len(x)), 0.0, 0.0
    for i in range(len(x)):
        size = b0 * abs(x[i])
        y = envelope[i] = size + z0
        z0, z1 = 2 * size + z1 - a1 * y, size - a2 * y
        # Subnormal numbers, which silence would decay to, are a hundred times slower.
        if not abs(y) > 1e-200:
            z0 = z1 = 0.0
    return envelope


def _quiet_samples(envelope: Floats, block: int) -> Floats:
    blocks = envelope[: len(envelope) // block * block].reshape(-1, block)
    levels = blocks.mean(axis=1)
    peak = np.fmax.reduce(levels, initial=0.0)
    levels[levels <= _DEAD_SHARE * peak] = nan
    # A short signal cannot spare half a second of rest, so a tenth of it has to do.
    count = min(round(QUIETEST_S / _BLOCK_S), max(2, len(levels) // 10))
    if len(levels) < count:
        return envelope[:0]
    floor = np.fmin.reduce(sliding_window_view(levels, count).mean(axis=1))
    if not peak > _CLEAR_RATIO * floor:
        return envelope[:0]
    return blocks[levels <= QUIET_RATIO * floor].ravel()
