"""Finds the peaks in each channel's heart band, and has those that are beats subtracted."""

import math

import numpy as np

from emg_stream.analysis.constants import (
    BEAT_CONTRAST,
    BEAT_S,
    HEART_BAND_HZ,
    HEART_PERIOD_S,
)
from emg_stream.analysis.lanes.beats import BEAT_STATE, Sizes, take_peak
from emg_stream.analysis.lanes.ticks import Records
from emg_stream.dsp.filters import FilterBank, bandpass, filter_rows
from emg_stream.dsp.ring import Ring
from emg_stream.dsp.simd import (
    LANES,
    Vector,
    aligned,
    any_lane,
    blocks_for,
    fma,
    lane_of,
    lean_kernel,
    load,
    missing,
    part,
    splat,
    store,
    where,
)
from emg_stream.model.stream import Floats

_SLOW_RATE_HZ = 250.0
"""The heart's band is followed at about this rate, which is enough for it and saves most of the work."""
_USUAL, _ENERGY, _PEAK, _PEAK_AT = range(4)
"""The mean power in the heart's band, the same over the last 40 ms, and the size and time of its peak."""


class Heartbeat:
    """Call `update` for every hop in order."""

    def __init__(self, channels: int, rate_hz: float, hop: int) -> None:
        step = math.gcd(hop, 1 << max(round(math.log2(rate_hz / _SLOW_RATE_HZ)), 0))
        half = round(BEAT_S * rate_hz / step)
        self._sizes, self._hop = Sizes(step, half, half // 4, rate_hz / step), hop
        self.delay = (2 * half + 2 * self._sizes.slack + 2) * step
        """A beat is fitted once it is over, which is up to this many samples after its first."""
        self._bank = FilterBank(bandpass(HEART_BAND_HZ, rate_hz / step), channels)
        self._band = aligned((blocks_for(channels), (self.delay + hop) // step + 1), 0.0)
        self._states, self._powers = np.zeros(channels, BEAT_STATE), aligned((blocks_for(channels), 4), 0.0)
        self._around = np.empty((2, 2 * (half + self._sizes.slack + 1) * step))
        self._slow_templates = np.zeros((channels, 2 * half))
        self._templates = np.zeros((channels, 2 * half * step))
        self.found = np.zeros(channels)
        """Where removal began in the latest hop, the beats' share of the filtered power; else 0."""

    def update(self, raw: Ring, filtered: Ring, end: int, corrections: Floats) -> bool:
        """Subtract the beats that are over from the ring `corrections`; return whether removal began."""
        bank, step = self._bank, self._sizes.step
        count = self._hop // step
        _follow_band(raw.blocks, end - self._hop, step, count, bank.offsets, bank.sections, self._band)
        return _find_beats(
            self._band, count, end // step, filtered.blocks, self._powers, self._states, self._slow_templates,
            self._templates, *self._sizes, self._around, corrections, self.found,
        )  # fmt: skip


@lean_kernel
def _follow_band(
    raw: Floats, start: int, step: int, count: int, held: Floats, sections: Floats, band: Floats
) -> None:
    """Move `band` on by `count` slow samples, which are the band-passed means of `step` raw ones."""
    kept, rows = band.shape[1] - count, raw.shape[1]
    for block in range(len(raw)):
        for place in range(kept):
            store(band, (block, place), load(band, (block, place + count)))
        offset, row = load(held, (block,)), start % rows
        for place in range(kept, kept + count):
            total = splat(0.0)
            for _ in range(step):
                total, row = total + load(raw, (block, row)), row + 1 if row + 1 < rows else 0
            # Taking off the first value after a gap starts the filter at steady state.
            offset = where(missing(offset) | missing(total), total, offset)
            store(band, (block, place), (total - offset) * (1.0 / step))
        store(held, (block,), offset)
        filter_rows(band, block, kept, count, sections, True)


@part
def _copy_out(ring: Floats, channel: int, first: int, out: Floats) -> bool:
    """Fill `out` from a channel's ring, and return whether no sample is missing."""
    row, whole = first % ring.shape[1], True
    for k in range(len(out)):
        out[k], row = ring[channel // LANES, row, channel % LANES], row + 1 if row + 1 < ring.shape[1] else 0
        whole &= np.isfinite(out[k])
    return whole


@part
def _mean_square(ring: Floats, block: int, first: int, length: int, of_steps: bool) -> Vector:
    """Return the mean square of the middle half of a stretch, or that of its steps."""
    count, rows, total = 3 * length // 4 - length // 4, ring.shape[1], splat(0.0)
    row = (first + length // 4) % rows
    for _ in range(count):
        x, row = load(ring, (block, row)), row + 1 if row + 1 < rows else 0
        x = load(ring, (block, row)) - x if of_steps else x
        total = fma(x, x, total)
    return total * (1.0 / count)


@lean_kernel
def _find_beats(
    band: Floats,
    count: int,
    end: int,
    filtered: Floats,
    powers: Floats,
    states: Records,
    slow_templates: Floats,
    templates: Floats,
    step: int,
    half: int,
    slack: int,
    slow_rate_hz: float,
    around: Floats,
    corrections: Floats,
    found: Floats,
) -> bool:
    """Follow the newest `count` rows of `band`, whose last is the slow sample before `end`."""
    sizes, began, length = Sizes(step, half, slack, slow_rate_hz), False, 2 * (half + slack + 1)
    quick, slow = 1 / (0.03 * slow_rate_hz), 1 / (HEART_PERIOD_S[1] * slow_rate_hz)
    low, signal = around[0, :length], around[1]
    for channel in range(len(found)):
        found[channel] = 0.0
    for block in range(len(band)):
        usual, energy = load(powers, (block, _USUAL)), load(powers, (block, _ENERGY))
        peak, peak_at = load(powers, (block, _PEAK)), load(powers, (block, _PEAK_AT))
        for row in range(band.shape[1] - count, band.shape[1]):
            now, x = end - band.shape[1] + row, load(band, (block, row))
            lost, power, share = missing(x), x * x, slow if (now + 1) * slow >= 1 else 1 / (now + 1)
            energy, peak = where(lost, 0.0, fma(quick, power - energy, energy)), where(lost, 0.0, peak)
            usual = where(lost, usual, fma(share, power - usual, usual))
            rises = (energy > peak) & (energy > BEAT_CONTRAST * usual)
            peak, peak_at = where(rises, energy, peak), where(rises, now, peak_at)
            ripe = (peak > 0.0) & (peak_at < now - (half - slack) + 0.5)
            if not any_lane(ripe):
                continue
            peak, start = where(ripe, 0.0, peak), now + 1 - length
            # A burst of EMG is a peak in the heart's band too, but has far more power near 100 Hz than there.
            high = _mean_square(filtered, block, start * step, length * step, True)
            least = high * ((slow_rate_hz * step / (2 * np.pi * 100)) ** 2 / 10)
            chosen = where(
                ripe & (_mean_square(band, block, row + 1 - length, length, False) > least), 1.0, 0.0
            )
            for channel in range(block * LANES, min((block + 1) * LANES, len(states))):
                if (
                    lane_of(chosen, channel % LANES)
                    and _copy_out(band, channel, row + 1 - length, low)
                    and _copy_out(filtered, channel, start * step, signal)
                ):
                    removed = take_peak(
                        states[channel], low, signal, start, slow_templates[channel], templates[channel],
                        sizes, corrections[channel],
                    )  # fmt: skip
                    found[channel], began = max(found[channel], removed), began or removed > 0
        for place, value in enumerate((usual, energy, peak, peak_at)):
            store(powers, (block, place), value)
    return began
