"""Finds a heartbeat in each channel, and gives the copy of each beat that is to be subtracted.

Peaks in the heart's band are compared with a template of the earlier ones. Nothing is subtracted until
several like peaks have come at a steady pace, because the peaks of a muscle alone would pass for beats one by
one.
"""

import math
from typing import NamedTuple

import numpy as np

from emg_stream.analysis.constants import (
    BEAT_CONTRAST,
    BEAT_LIKENESS,
    BEAT_S,
    BEATS_TO_LEARN,
    HEART_BAND_HZ,
    HEART_PERIOD_S,
)
from emg_stream.analysis.lanes.ticks import Record, Records
from emg_stream.dsp.filters import FilterBank, bandpass, filter_rows
from emg_stream.dsp.ring import Ring
from emg_stream.dsp.simd import LANES, aligned, blocks_for, kernel, load, missing, part, splat, store, where
from emg_stream.model.stream import Floats

_SLOW_RATE_HZ = 250.0
"""The heart's band is followed at about this rate, which is enough for it and saves most of the work."""
_STATE = np.dtype(
    [
        ("usual", "f8"),  # The mean power in the heart's band.
        ("energy", "f8"),  # The same over the last 40 ms.
        ("peak", "f8"),
        ("peak_at", "i8"),
        ("last_beat", "i8"),
        ("interval", "f8"),
        ("beats", "i8"),  # The beats in the template.
        ("steady", "i8"),  # How many of the latest peaks were like beats on time, less those that were not.
        ("removing", "?"),
    ],
    align=True,
)


class _Sizes(NamedTuple):
    """`step` samples make one slow sample. `half` and `slack` count slow samples."""

    step: int
    half: int
    slack: int
    slow_rate_hz: float


class Heartbeat:
    """Call `update` for every hop in order."""

    def __init__(self, channels: int, rate_hz: float, hop: int) -> None:
        step = math.gcd(hop, 1 << max(round(math.log2(rate_hz / _SLOW_RATE_HZ)), 0))
        half = round(BEAT_S * rate_hz / step)
        self._sizes, self._hop = _Sizes(step, half, half // 4, rate_hz / step), hop
        self.delay = (2 * half + 2 * self._sizes.slack + 2) * step
        """A beat is fitted once it is over, which is up to this many samples after its first."""
        self._bank = FilterBank(bandpass(HEART_BAND_HZ, rate_hz / step), channels)
        self._band = aligned((blocks_for(channels), (self.delay + hop) // step + 1), 0.0)
        self._states = np.zeros(channels, _STATE)
        self._slow_templates = np.zeros((channels, 2 * half))
        self._templates = np.zeros((channels, 2 * half * step))
        self.found = np.zeros(channels)
        """Where removal began in the latest hop, the beats' share of the filtered power; else 0."""

    def update(self, raw: Ring, filtered: Ring, end: int, corrections: Floats) -> bool:
        """Subtract the beats that are over from the ring `corrections`; return whether removal began."""
        bank, sizes = self._bank, self._sizes
        count = self._hop // sizes.step
        _follow_band(raw.blocks, end - self._hop, sizes.step, count, bank.offsets, bank.sections, self._band)
        return _find_beats(
            self._band, count, end // sizes.step, filtered.blocks, self._states,
            self._slow_templates, self._templates, sizes, corrections, self.found,
        )  # fmt: skip


@kernel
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
def _match(signal: Floats, first: int, slack: int, template: Floats) -> tuple[int, float, float]:
    """Return where a template fits best within `slack` of `first`, with the correlation and the scale."""
    best, best_product, own, power = first, -np.inf, 0.0, 0.0
    for place in range(first - slack, first + slack + 1):
        product = 0.0
        for k in range(len(template)):
            product += signal[place + k] * template[k]
        if product > best_product:
            best, best_product = place, product
    for k in range(len(template)):
        own, power = own + template[k] ** 2, power + signal[best + k] ** 2
    return best, best_product / np.sqrt(own * power), best_product / own


@part
def _copy_out(ring: Floats, channel: int, first: int, count: int) -> Floats:
    out, row = np.empty(count), first % ring.shape[1]
    for k in range(count):
        out[k], row = ring[channel // LANES, row, channel % LANES], row + 1 if row + 1 < ring.shape[1] else 0
    return out


@part
def _learn(template: Floats, signal: Floats, first: int, scale: float, beats: int) -> None:
    """Average a beat into a template that follows the beats' size. The last 40 or so beats count."""
    share = 1.0 / min(beats, 8 * BEATS_TO_LEARN)
    for k in range(len(template)):
        template[k] += share * (signal[first + k] - scale * template[k]) + (scale - 1) * template[k] / 4


@part
def _count_beat(state: Record, at: int, like: bool, slow_rate_hz: float) -> None:
    """Keep the score of like beats on time."""
    if not like:
        state.steady = max(state.steady - 1, 0)
        return
    interval = (at - state.last_beat) / slow_rate_hz
    periods = interval / state.interval if state.interval else 1.0
    on_time = HEART_PERIOD_S[0] < interval < HEART_PERIOD_S[1] and abs(periods - 1) < 0.25
    state.steady = min(max(state.steady + (1 if on_time else -1), 0), 2 * BEATS_TO_LEARN)
    state.last_beat, state.interval = at, interval


@part
def _is_low(band: Floats, signal: Floats, sizes: _Sizes) -> bool:
    """A burst of EMG is a peak in the heart's band too, but has far more power near 100 Hz than there."""
    low = high = 0.0
    for k in range(len(band) // 4, 3 * len(band) // 4):
        low += band[k] ** 2 * sizes.step
    for k in range(len(signal) // 4, 3 * len(signal) // 4):
        high += (signal[k + 1] - signal[k]) ** 2
    return low > high * (sizes.slow_rate_hz * sizes.step / (2 * np.pi * 100)) ** 2 / 10


@kernel
def _take_peak(
    state: Record,
    band: Floats,
    signal: Floats,
    start: int,
    slow_template: Floats,
    template: Floats,
    sizes: _Sizes,
    correction: Floats,
) -> float:
    """Judge the peak in the middle of `band` and `signal`, which begin at slow sample `start`.

    Return the beats' share of the power if their removal begins with this one, and else 0.
    """
    step, margin = sizes.step, sizes.slack + 1
    if not np.isfinite(band.sum() + signal.sum()) or not _is_low(band, signal, sizes):
        return 0.0
    first, likeness, slow_scale = _match(band, margin, sizes.slack, slow_template)
    sure = state.steady >= BEATS_TO_LEARN - 1
    like = likeness > (BEAT_LIKENESS**2 if sure else BEAT_LIKENESS)
    recent = start + first - state.last_beat < HEART_PERIOD_S[1] * sizes.slow_rate_hz
    if recent and slow_scale < likeness / 2:
        return 0.0  # A peak of under half a beat's size is the muscle's, or another wave of the heart.
    _count_beat(state, start + first, like, sizes.slow_rate_hz)
    if not like:
        if not state.steady:
            state.beats, state.last_beat, state.interval = 1, start + margin, 0.0
            for k in range(len(slow_template)):
                slow_template[k] = band[margin + k]
            for k in range(len(template)):
                template[k] = signal[margin * step + k]
        return 0.0
    exact = _match(signal, first * step, step, template)[0]
    removed = kept = 0.0
    if state.steady >= BEATS_TO_LEARN - 1:
        for k in range(len(template)):
            # The ends are tapered, so that the subtraction leaves no step.
            beat = slow_scale * template[k] * min(1.0, 8 * min(k, len(template) - k) / len(template))
            correction[(start * step + exact + k) % len(correction)] -= beat
            removed, kept = removed + beat**2, kept + (signal[exact + k] - beat) ** 2
    state.beats += 1
    _learn(slow_template, band, first, slow_scale, state.beats)
    _learn(template, signal, exact, slow_scale, state.beats)
    if state.removing or not removed:
        return 0.0
    state.removing = True
    return removed / (removed + kept * state.interval / (2 * BEAT_S))


@kernel
def _find_beats(
    band: Floats,
    count: int,
    end: int,
    filtered: Floats,
    states: Records,
    slow_templates: Floats,
    templates: Floats,
    sizes: _Sizes,
    corrections: Floats,
    found: Floats,
) -> bool:
    """Follow the newest `count` rows of `band`, whose last is the slow sample before `end`."""
    began, length, wait = False, 2 * (sizes.half + sizes.slack + 1), sizes.half
    quick, slow = 1 / (0.03 * sizes.slow_rate_hz), 1 / (HEART_PERIOD_S[1] * sizes.slow_rate_hz)
    for channel in range(len(states)):
        state, (block, lane), found[channel] = states[channel], divmod(channel, LANES), 0.0
        for row in range(band.shape[1] - count, band.shape[1]):
            now, power = end - band.shape[1] + row, band[block, row, lane] ** 2
            if not power >= 0.0:
                state.peak = state.energy = 0.0
                continue
            state.energy += quick * (power - state.energy)
            state.usual += max(slow, 1 / (now + 1)) * (power - state.usual)
            if state.energy > max(state.peak, BEAT_CONTRAST * state.usual):
                state.peak, state.peak_at = state.energy, now
            elif state.peak and now - state.peak_at >= wait - sizes.slack:
                state.peak, start = 0.0, now + 1 - length
                around = _copy_out(band, channel, row + 1 - length, length)
                signal = _copy_out(filtered, channel, start * sizes.step, length * sizes.step)
                share = _take_peak(
                    state, around, signal, start, slow_templates[channel], templates[channel], sizes,
                    corrections[channel],
                )  # fmt: skip
                found[channel], began = max(found[channel], share), began or share > 0
    return began
