"""Sums up the latest ticks as what outputs show: whether a muscle is active, and the faults of its signal."""

import numpy as np

from emg_stream.analysis.lanes.ticks import REACH, Records, at
from emg_stream.dsp.simd import kernel
from emg_stream.model.verdict import QUALITY_ADVICE

BLIND_S = 10.0
"""After this long without a usable signal, the verdict is no longer vouched for."""
_MOST_BLIND_S, _CLEARING = 12.0, 3.0
_FAULTS = len(QUALITY_ADVICE)

_STATE = np.dtype([("active", "f8"), ("flags", "f8"), ("blind_s", "f8"), ("until", "f8", (_FAULTS,))])


def new_status(channels: int) -> Records:
    return np.zeros(channels, _STATE)


@kernel
def follow_status(
    history: Records, end: int, count: int, states: Records, tick_s: float, hold_s: float
) -> None:
    """Take in the `count` ticks before number `end`. A flag stays up for `hold_s`."""
    now = end * tick_s
    for channel in range(len(states)):
        state, faults = states[channel], 0
        state.active = state.flags = 0.0
        for number in range(end - count - REACH, end):
            tick = at(history, number, channel)
            faults |= tick.faults
            if number < end - REACH:
                state.active = 1.0 if tick.active else state.active
                change = tick_s if tick.spoilt and tick.faults else -_CLEARING * tick_s
                state.blind_s = min(max(state.blind_s + change, 0.0), _MOST_BLIND_S)
        for bit in range(_FAULTS):
            if faults >> bit & 1:
                state.until[bit] = now + hold_s
            state.flags += (state.until[bit] > now) << bit
