"""The faults that raw samples show: gaps, a flat or stuck signal, and clipping.

No test depends on the scale.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.constants import FLAT_S, HEAVY_CLIPPING, LIVELY_STEPS, MEMORY_S, RAIL_HITS, REACH
from emg_stream.analysis.lanes import ticks as measure
from emg_stream.analysis.lanes.ticks import Record, Records, stuck_samples
from emg_stream.dsp.simd import lean_kernel, part
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import CLIPPING, DROPOUT, FLAT

_RAIL = np.dtype([(name, "f8") for name in ("value", "hits", "samples", "age_s")])
_STATE = np.dtype(
    [
        ("quantum", "f8"),  # The converter's step, which is the least step seen.
        ("step", "f8"),  # The mean step of the last tick that moved.
        ("still_s", "f8"),
        ("centre", "f8"),
        ("calmest", "f8"),  # The least range of a tick.
        ("ringing", "i8"),  # The ticks for which the filters still ring from a fault.
        ("cause", "i8"),
    ]
)


class SampleFaults(NamedTuple):
    """Each is ticks × channels."""

    faults: NDArray[np.int64]
    """The flags that the tick raises."""
    spoilt: NDArray[np.int64]
    """The fault for which the tick's spectrum must not be judged, or 0."""
    power: Floats
    """The mean square of the filtered signal, or NaN where a fault has made it meaningless."""
    lost_share: Floats
    quantum: Floats
    """The step of each channel's converter, as far as it has shown. This one is per channel."""


class SampleCheck:
    """Takes the ticks of every hop in order.

    A `plain` check looks only for missing and flat signal. An envelope or a slow signal would fail the others
    by its nature, as it repeats its values and has few samples in a tick.
    """

    def __init__(self, channels: int, rate_hz: float, tick_samples: int, per_hop: int, plain: bool) -> None:
        self._states, self._rails = np.zeros(channels, _STATE), np.zeros((channels, 2), _RAIL)
        self._states["quantum"] = self._states["calmest"] = self._rails["age_s"] = np.inf
        self._sizes = tick_samples, stuck_samples(rate_hz), tick_samples / rate_hz, plain
        self._flags, self._numbers = (
            np.empty((2, per_hop, channels), np.int64),
            np.empty((2, per_hop, channels)),
        )
        self._quantum = np.empty(channels)
        self._found = SampleFaults(
            self._flags[0], self._flags[1], self._numbers[0], self._numbers[1], self._quantum
        )

    def update(self, ticks: Floats) -> SampleFaults:
        """The next call overwrites the result."""
        _check(ticks, self._states, self._rails, *self._sizes, self._flags, self._numbers, self._quantum)
        return self._found


@part
def _on_rail(rail: Record, extreme: float, samples: float, length: int, tick_s: float) -> float:
    """Return how many of a tick's samples lie on a rail: a value that is reached often and never passed."""
    rail.age_s += tick_s
    if extreme > rail.value or (extreme < rail.value and rail.age_s > MEMORY_S / 4) or rail.age_s == np.inf:
        rail.value, rail.hits, rail.samples = extreme, 0.0, 0.0
    if extreme < rail.value or extreme == 0.0:
        return 0.0
    rail.hits, rail.samples, rail.age_s = rail.hits + 1, rail.samples + samples, 0.0
    proven = rail.hits >= RAIL_HITS or samples >= length * HEAVY_CLIPPING / RAIL_HITS
    return samples if proven and rail.samples >= 2 * RAIL_HITS else 0.0


@part
def _clipped_share(found: Floats, state: Record, rails: Records, length: int, tick_s: float) -> float:
    clipped = _on_rail(rails[0], found[measure.HIGH], found[measure.AT_HIGH], length, tick_s)
    clipped += _on_rail(rails[1], -found[measure.LOW], found[measure.AT_LOW], length, tick_s)
    # A signal that spans few converter steps meets its extremes again by chance, though not with many
    # samples.
    steps = (found[measure.HIGH] - found[measure.LOW]) / state.quantum
    many = clipped >= length * HEAVY_CLIPPING / RAIL_HITS
    return clipped / length if steps > (20 if many else 100) else 0.0


@part
def _stuck_fault(found: Floats, state: Record, stuck: int, tick_s: float) -> int:
    steps = found[measure.STEPS]
    state.still_s = 0.0 if steps else state.still_s + tick_s
    if steps:
        state.quantum = min(state.quantum, found[measure.LEAST_STEP])
        state.step = found[measure.STEP_SUM] / steps
    elif state.still_s >= FLAT_S or state.quantum == np.inf:
        return FLAT
    # Where rest itself stands still, the edge of a contraction shares a tick with such a run.
    lively = LIVELY_STEPS * (2 if state.calmest < LIVELY_STEPS * state.quantum else 0.6)
    return DROPOUT if found[measure.LONGEST_RUN] >= stuck and state.step > lively * state.quantum else 0


@part
def _is_blocked(found: Floats, state: Record, tick_s: float) -> bool:
    """Return whether the signal lies far from its centre and is calmer than rest, as in a blocked
    amplifier."""
    swing, middle = found[measure.HIGH] - found[measure.LOW], (found[measure.HIGH] + found[measure.LOW]) / 2
    if state.calmest == np.inf:
        state.centre = middle
    elif swing < state.calmest / 2 and abs(middle - state.centre) > 20 * state.calmest:
        return True
    state.centre += tick_s / (4 * FLAT_S) * (middle - state.centre)
    state.calmest = min(state.calmest, max(swing, state.quantum))
    return False


@lean_kernel
def _check(
    ticks: Floats,
    states: Records,
    rails: Records,
    length: int,
    stuck: int,
    tick_s: float,
    plain: bool,
    flags: NDArray[np.int64],
    numbers: Floats,
    quanta: Floats,
) -> None:
    for channel in range(len(states)):
        state = states[channel]
        for tick in range(len(ticks)):
            found, fault, clipped, lost = ticks[tick, :, channel], DROPOUT, 0.0, 1.0
            if found[measure.MISSING] == 0 and plain:
                fault, lost = _stuck_fault(found, state, stuck, tick_s) & FLAT, 0.0
            elif found[measure.MISSING] == 0:
                fault = _stuck_fault(found, state, stuck, tick_s)
                clipped = _clipped_share(found, state, rails[channel], length, tick_s)
                fault = 0 if clipped else fault or CLIPPING * _is_blocked(found, state, tick_s)
                lost = min(found[measure.LONGEST_RUN] / length, 1.0) * (fault == DROPOUT)
                # One packet that was filled with a constant barely changes the spectrum, so it is only
                # counted.
                fault *= fault != DROPOUT or found[measure.LONGEST_RUN] >= 2 * stuck
            elif found[measure.MISSING] < length:
                lost = found[measure.MISSING] / length
            state.cause = fault or (state.cause if state.ringing else 0)
            known = not (state.cause or (state.still_s and not plain)) and np.isfinite(found[measure.POWER])
            clips = clipped * length > 1 or found[measure.FLIPPED] > 0
            flags[0, tick, channel] = fault & ~DROPOUT | CLIPPING * clips
            flags[1, tick, channel] = state.cause or CLIPPING * (clipped > HEAVY_CLIPPING)
            numbers[0, tick, channel] = found[measure.POWER] if known else np.nan
            numbers[1, tick, channel] = lost
            # Coming back from a stuck value is a step, which rings for longer than a restart after a gap.
            long = fault == CLIPPING or (fault != 0 and state.still_s > 0)
            state.ringing = REACH if long else max(state.ringing - 1, 1 * (fault != 0))
        quanta[channel] = state.quantum
