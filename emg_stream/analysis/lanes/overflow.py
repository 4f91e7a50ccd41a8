"""Repairs samples that overflowed the converter's range and came out at its opposite end.

Each such flip is a click across the whole band, and the more a muscle tires the more of them it makes. They
would hide the very fall in frequency that shows fatigue.
"""

import numpy as np

from emg_stream.analysis.constants import FLIP_STEPS, MEMORY_S, REACH
from emg_stream.analysis.lanes.ticks import FLIPPED, HIGH, LARGEST_STEP, LOW, STEP_SUM, STEPS, Record, Records
from emg_stream.dsp.filters import bandpass
from emg_stream.dsp.ring import Ring
from emg_stream.dsp.simd import LANES, lean_kernel, part
from emg_stream.model.stream import Floats

_STATE = np.dtype(
    [
        ("centre", "f8"),  # The middle of the signal, which in converter counts is far from 0.
        ("rail", "f8"),  # The largest recent distance from the centre.
        ("ticks", "f8"),
        ("side", "f8"),  # 1 or -1 while the samples are flipped to that side, and else 0.
        ("filter", "f8", (4, 2)),
    ]
)


class OverflowRepair:
    """Works out what each repair changes in the filtered signal. The raw signal stays as it was recorded."""

    def __init__(self, channels: int, rate_hz: float, band: tuple[float, float], hop: int) -> None:
        self._states, self._sections = np.zeros(channels, _STATE), bandpass(band, rate_hz)
        self._hop, self._hop_s = hop, hop / rate_hz

    def update(self, raw: Ring, end: int, ticks: Floats, corrections: Floats) -> bool:
        """Add to the ring `corrections`, count the flips in `ticks`, and return whether there were any."""
        start, states = end - self._hop, self._states
        return _repair(raw.blocks, start, self._hop, ticks, states, self._sections, self._hop_s, corrections)


@part
def _follow_range(state: Record, ticks: Floats, channel: int, hop_s: float) -> bool:
    """Follow the signal's centre and reach, and return whether a step of this hop could be a flip."""
    suspect = False
    for tick in range(len(ticks)):
        high, low = ticks[tick, HIGH, channel], ticks[tick, LOW, channel]
        if high > low:
            state.ticks += 1
            share = hop_s / MEMORY_S / len(ticks)
            state.centre += max(share, 1 / state.ticks) * ((high + low) / 2 - state.centre)
            state.rail = max(state.rail * (1 - share), high - state.centre, state.centre - low)
            usual = ticks[tick, STEP_SUM, channel] / ticks[tick, STEPS, channel]
            suspect |= ticks[tick, LARGEST_STEP, channel] > max(1.5 * state.rail, FLIP_STEPS * usual)
    # The centre and the reach take a moment to be known.
    return suspect and state.ticks > 4 * REACH


@lean_kernel
def _repair(
    raw: Floats,
    start: int,
    hop: int,
    ticks: Floats,
    states: Records,
    sections: Floats,
    hop_s: float,
    corrections: Floats,
) -> bool:
    found, rows = False, raw.shape[1]
    for channel in range(len(states)):
        state = states[channel]
        suspect, z = _follow_range(state, ticks, channel, hop_s), state.filter
        if not suspect and not state.side and abs(z[0, 0]) + abs(z[3, 0]) <= 1e-9 * state.rail:
            continue
        block, lane = divmod(channel, LANES)
        last = raw[block, (start - 1) % rows, lane] - state.centre
        for step in range(hop):
            x = raw[block, (start + step) % rows, lane] - state.centre
            if state.side:
                state.side = state.side if x * state.side > state.rail / 2 else 0.0
            elif suspect and abs(x) > 0.9 * state.rail and last * np.sign(x) < -state.rail / 2:
                # A spike leaves from the centre. A flip ends a swing towards one end, and lands at the other.
                earlier = raw[block, (start + step - 2) % rows, lane] - state.centre
                state.side = np.sign(x) if earlier * np.sign(x) < -state.rail / 8 else 0.0
            if state.side:
                ticks[step * len(ticks) // hop, FLIPPED, channel] += 1
                found = True
            # The filters are linear, so the filtered repair can be added to the filtered signal.
            change = -2 * state.rail * state.side
            last = x + change
            for k in range(len(sections)):
                y = sections[k, 0] * change + z[k, 0]
                z[k, 0] = sections[k, 1] * change - sections[k, 4] * y + z[k, 1]
                z[k, 1] = sections[k, 2] * change - sections[k, 5] * y
                change = y
            corrections[channel, (start + step) % corrections.shape[1]] += change
    return found
