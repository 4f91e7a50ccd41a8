"""Reduces the samples to ticks of about 60 ms, in which faults and amplitude are followed at every rate."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.constants import STUCK_S, TICK_S
from emg_stream.dsp.ring import Ring
from emg_stream.dsp.simd import (
    Vector,
    absolute,
    any_lane,
    fma,
    lean_kernel,
    load,
    missing,
    part,
    splat,
    store_channels,
    where,
)
from emg_stream.model.stream import Floats, StreamInfo

Records: TypeAlias = NDArray[np.void]
Record: TypeAlias = Any
"""One element of `Records` in compiled code, where it is passed by reference."""

POWER, CREST, SLOPE, ECHO, ECHO_POWER = range(5)
"""Of the filtered signal x: mean x², largest x², mean diff(x)², mean x·y and y², with y 100 ms earlier."""
HIGH, LOW, AT_HIGH, AT_LOW = range(5, 9)
"""The extremes of the raw signal, and the number of samples at each."""
MISSING, LONGEST_RUN, LEAST_STEP, LARGEST_STEP, STEP_SUM, STEPS = range(9, 15)
"""The raw samples that are missing, the longest run of one value, and the steps other than 0."""
FLIPPED = 15
"""The samples that had overflowed and were repaired."""
_MEASURES = 16
_MAINS_PERIODS_S = 0.1
"""This holds whole periods of 50 Hz, of 60 Hz and of all their harmonics."""
_TINY = 1e-300


def tick_samples(hop: int, rate_hz: float) -> int:
    """Return the divisor of `hop` that is nearest to the length of a tick."""
    divisors = [hop // count for count in range(1, min(hop, 64) + 1) if hop % count == 0]
    return min(divisors, key=lambda samples: abs(np.log(samples / (TICK_S * rate_hz))))


def missing_ticks(count: int, channels: int) -> Floats:
    """Return what `TickScanner.scan` gives for samples that are gone."""
    return np.full((count, _MEASURES, channels), np.nan)


@part
def _after(row: int, rows: int) -> int:
    return row + 1 if row + 1 < rows else 0


@lean_kernel
def _scan_filtered(ring: Floats, start: int, length: int, lag: int, out: Floats) -> None:
    rows, share = ring.shape[1], 1.0 / length
    for block in range(len(ring)):
        row, earlier = start % rows, (start - lag) % rows
        last = load(ring, (block, (start - 1) % rows))
        for tick in range(len(out)):
            power = crest = slope = echo = echo_power = splat(0.0)
            for _ in range(length):
                x, y = load(ring, (block, row)), load(ring, (block, earlier))
                square, step = x * x, x - last
                power, crest = power + square, where(square > crest, square, crest)
                slope, echo, echo_power = fma(step, step, slope), fma(x, y, echo), fma(y, y, echo_power)
                last, row, earlier = x, _after(row, rows), _after(earlier, rows)
            sums = (power * share, crest, slope * share, echo * share, echo_power * share)
            for measure in range(len(sums)):
                store_channels(out, tick, POWER + measure, block, sums[measure])


@part
def _follow_runs(ring: Floats, block: int, row: int, length: int, run: Vector) -> tuple[Vector, ...]:
    """Return the run of one value after `row`, at the end and its longest; the least step; the steps of 0."""
    last, least = load(ring, (block, row)), splat(np.inf)
    longest = stills = splat(0.0)
    for _ in range(length):
        row = _after(row, ring.shape[1])
        x = load(ring, (block, row))
        step = absolute(x - last)
        still = step < _TINY
        run, stills, step = (
            where(still, run, 0.0) + 1.0,
            stills + where(still, 1.0, 0.0),
            where(still, np.inf, step),
        )
        longest, least, last = where(run > longest, run, longest), where(step < least, step, least), x
    return run, longest, least, stills


@part
def _count_missing(ring: Floats, block: int, row: int, length: int) -> tuple[Vector, ...]:
    """Return the missing samples after `row`, the steps that they spoil, and the sum of the other steps."""
    last = load(ring, (block, row))
    lost = spoilt = steps = splat(0.0)
    for _ in range(length):
        row = _after(row, ring.shape[1])
        x = load(ring, (block, row))
        step = absolute(x - last)
        lost, spoilt = lost + where(missing(x), 1.0, 0.0), spoilt + where(missing(step), 1.0, 0.0)
        steps, last = steps + where(missing(step), 0.0, step), x
    return lost, spoilt, steps


@lean_kernel
def _scan_raw(ring: Floats, start: int, length: int, stuck: int, out: Floats) -> None:
    """A tick is walked several times, since one loop would need more registers than most processors have."""
    rows, none = ring.shape[1], splat(0.0)
    for block in range(len(ring)):
        run = _follow_runs(ring, block, (start - stuck) % rows, stuck - 1, splat(1.0))[0]
        row = (start - 1) % rows
        for tick in range(len(out)):
            before, last = row, load(ring, (block, row))
            high, low, largest, steps = splat(-np.inf), splat(np.inf), none, none
            for _ in range(length):
                row = _after(row, rows)
                x = load(ring, (block, row))
                step = absolute(x - last)
                high, low = where(x > high, x, high), where(x < low, x, low)
                largest, steps, last = where(step > largest, step, largest), steps + step, x
            row, last = before, load(ring, (block, before))
            at_high, at_low, least = none, none, splat(np.inf)
            for _ in range(length):
                row = _after(row, rows)
                x = load(ring, (block, row))
                step = absolute(x - last)
                at_high, at_low = at_high + where(x < high, 0.0, 1.0), at_low + where(x > low, 0.0, 1.0)
                least, last = where(step < least, step, least), x
            lost = spoilt = stills = none
            if any_lane(least < _TINY):
                run, longest, least, stills = _follow_runs(ring, block, before, length, run)
            else:
                run = longest = splat(1.0)
            if any_lane(missing(steps)):
                lost, spoilt, steps = _count_missing(ring, block, before, length)
            moves = length - stills - spoilt
            found = (high, low, at_high, at_low, lost, longest, least, largest, steps, moves, none)
            for measure in range(len(found)):
                store_channels(out, tick, HIGH + measure, block, found[measure])


def stuck_samples(rate_hz: float) -> int:
    """Return the length of a run of one value that counts as stuck. Short runs come by chance at any rate."""
    return max(round(STUCK_S * rate_hz), 6)


class TickScanner:
    """Measures the ticks of each hop straight from the rings."""

    def __init__(self, info: StreamInfo, hop: int) -> None:
        self._hop, self._length = hop, tick_samples(hop, info.rate_hz)
        self._stuck = stuck_samples(info.rate_hz)
        self._lag = round(_MAINS_PERIODS_S * info.rate_hz)
        self._shape = hop // self._length, _MEASURES, len(info.channels)
        self.reach = max(self._lag, self._stuck)
        """How many samples before a hop are read."""

    def scan_raw(self, raw: Ring, end: int) -> Floats:
        """Return ticks × measures × channels for the hop before sample `end`, to be completed below."""
        ticks = np.empty(self._shape)
        _scan_raw(raw.blocks, end - self._hop, self._length, self._stuck, ticks)
        return ticks

    def add_filtered(self, ticks: Floats, filtered: Ring, end: int) -> None:
        _scan_filtered(filtered.blocks, end - self._hop, self._length, self._lag, ticks)

    def skip(self) -> Floats:
        return missing_ticks(self._shape[0], self._shape[2])
