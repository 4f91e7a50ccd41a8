"""Reduces the samples to ticks of about 60 ms, the monitor's unit of time at every rate.

The monitor keeps the last seconds of ticks. Each of its stages works a little behind the one before, so that
it can look both ways: a spike is known by the calm that follows it.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from emg_stream.dsp.ring import Ring
from emg_stream.dsp.simd import Vector, absolute, fma, kernel, load, part, splat, store_channels, where
from emg_stream.model.stream import Floats, StreamInfo

Records: TypeAlias = NDArray[np.void]
Record: TypeAlias = Any
"""One element of `Records` in compiled code, where it is passed by reference."""

_TICK_S = 0.06
_MAINS_PERIODS_S = 0.1
"""This time holds whole periods of 50 Hz, 60 Hz and all their harmonics, so any hum repeats after it."""
_STUCK_S = 0.01
"""A value that stays this long is stuck. A Trigno packet lasts 13.5 ms."""
_LEAST_STUCK = 6
REACH = 4
"""How many ticks on either side of the present one a stage may look at."""

POWER, CREST, SLOPE, ECHO, ECHO_POWER = range(5)
"""The positions of a tick's measures of the filtered signal x, where y is x as it was 100 ms earlier.

`POWER` is the mean of x², `CREST` the largest x², `SLOPE` the mean of diff(x)², `ECHO` the mean of x·y, and
`ECHO_POWER` the mean of y².
"""
HIGH, LOW, AT_HIGH, AT_LOW, STUCK, LEAST_STEP, STEP_SUM, STEPS = range(5, 13)
"""The positions of a tick's measures of the raw signal.

`HIGH` and `LOW` are its extremes, and `AT_HIGH` and `AT_LOW` count the samples at each. `STUCK` is 1 if the
value got stuck. `LEAST_STEP`, `STEP_SUM` and `STEPS` are the smallest, the sum and the number of the non-zero
absolute changes from one sample to the next.
"""
_MEASURES = 13
_TINY = 1e-300

_TICK = np.dtype(
    [
        *[
            (name, "f8")
            for name in ("power", "crest", "slope", "echo", "echo_power", "swing", "clipped", "hum_left")
        ],
        ("amplitude", "f8"),  # RMS with spikes and hum taken out
        ("faults", "i4"),
        ("lost", "?"),  # the amplitude is not known
        ("spoilt", "?"),  # the spectrum must not be judged
        ("artefact", "?"),  # the amplitude is an estimate
        ("active", "?"),
        *[(name, "f8") for name in ("hop_power", "mnf", "low", "middle", "top")],  # of its hop's spectrum
    ],
    align=True,
)


def tick_samples(hop: int, rate_hz: float) -> int:
    """Return the divisor of `hop` that is nearest to the length of a tick."""
    divisors = [hop // count for count in range(1, min(hop, 64) + 1) if hop % count == 0]
    return min(divisors, key=lambda samples: abs(np.log(samples / (_TICK_S * rate_hz))))


def new_history(ticks: int, channels: int) -> Records:
    """Return a ring of at least `ticks` × channels. They begin as lost, as no signal precedes the start."""
    history = np.zeros((1 << ticks.bit_length(), channels), _TICK)
    history["lost"] = history["spoilt"] = True
    return history


def missing_ticks(count: int, channels: int) -> Floats:
    """Return what `TickScanner.scan` gives for samples that are gone."""
    return np.full((count, _MEASURES, channels), np.nan)


@part
def at(history: Records, number: int, channel: int) -> Record:
    return history[number & (len(history) - 1), channel]


@part
def _after(row: int, rows: int) -> int:
    return row + 1 if row + 1 < rows else 0


@kernel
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
def _highest(x: Vector, high: Vector, count: Vector) -> tuple[Vector, Vector]:
    return where(x > high, x, high), where(x > high, 1.0, where(x < high, count, count + 1.0))


@kernel
def _scan_raw(ring: Floats, start: int, length: int, stuck: int, out: Floats) -> None:
    rows = ring.shape[1]
    for block in range(len(ring)):
        row = (start - stuck) % rows
        last, run = load(ring, (block, row)), splat(0.0)
        for _ in range(stuck):
            x = load(ring, (block, row))
            run = where(absolute(x - last) < _TINY, run + 1.0, 1.0)
            last, row = x, _after(row, rows)
        for tick in range(len(out)):
            high = depth = splat(-np.inf)
            at_high = at_low = longest = steps = moves = splat(0.0)
            least = splat(np.inf)
            for _ in range(length):
                x = load(ring, (block, row))
                step = absolute(x - last)
                moved = step > _TINY
                high, at_high = _highest(x, high, at_high)
                depth, at_low = _highest(x * -1.0, depth, at_low)
                run = where(step < _TINY, run + 1.0, 1.0)
                longest = where(run > longest, run, longest)
                least = where(moved & (step < least), step, least)
                steps, moves = steps + where(moved, step, 0.0), moves + where(moved, 1.0, 0.0)
                last, row = x, _after(row, rows)
            got_stuck = where(longest < stuck, 0.0, 1.0)
            found = (high, depth * -1.0, at_high, at_low, got_stuck, least, steps, moves)
            for measure in range(len(found)):
                store_channels(out, tick, HIGH + measure, block, found[measure])


class TickScanner:
    """Measures the ticks of each hop straight from the rings."""

    def __init__(self, info: StreamInfo, hop: int) -> None:
        self._hop, self._length = hop, tick_samples(hop, info.rate_hz)
        self._stuck = max(round(_STUCK_S * info.rate_hz), _LEAST_STUCK)
        self._lag = round(_MAINS_PERIODS_S * info.rate_hz)
        self._shape = hop // self._length, _MEASURES, len(info.channels)
        self.reach = max(self._lag, self._stuck)
        """How many samples before a hop are read."""

    def scan(self, raw: Ring, filtered: Ring, end: int) -> Floats:
        """Return ticks × measures × channels for the hop before sample `end`."""
        out = np.empty(self._shape)
        _scan_filtered(filtered.blocks, end - self._hop, self._length, self._lag, out)
        _scan_raw(raw.blocks, end - self._hop, self._length, self._stuck, out)
        return out

    def skip(self) -> Floats:
        return missing_ticks(self._shape[0], self._shape[2])
