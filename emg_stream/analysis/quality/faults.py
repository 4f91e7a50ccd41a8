"""Finds signal faults tick by tick. Every test compares ratios, so the signal's unit does not matter.

A rail is a limit of the converter's range, at which the signal clips. A tick's swing is its highest raw
sample minus its lowest. Sway is a slow wave from a moving electrode or cable, a knock is a blow to the
sensor, and a twitch is a real but very short contraction. `effort` is the RMS of recent contractions.
"""

import numpy as np

from emg_stream.analysis.lanes import ticks as measure
from emg_stream.analysis.lanes.ticks import REACH, Record, Records, at
from emg_stream.dsp.simd import kernel, part
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import CLIPPING, DROPOUT, FLAT, HUM, SPIKES

_FLAT_S = 0.5
_LIVELY_STEP, _COARSE_LIVELY_STEP = 3.0, 10.0
"""Repeated values are a dropout only if the mean change per sample exceeds `_LIVELY_STEP` converter steps.

A signal that moves less repeats its values naturally. Where the resting signal is that coarse, one tick can
hold both such a run and the edge of a contraction, so `_COARSE_LIVELY_STEP` applies instead.
"""
_WIDE_RANGE, _NARROW_RANGE = 100.0, 20.0
"""The swing, in converter steps, that a tick must exceed before equal peaks count as clipping.

Under `_WIDE_RANGE` a few peaks are equal by chance, and under `_NARROW_RANGE` many are. So `_NARROW_RANGE`
applies only when at least `_PLAIN_CLIPPING` of the samples lie on a rail.
"""
_RAIL_MEMORY_S, _RAIL_HITS, _RAIL_SAMPLES = 5.0, 3, 6
_PLAIN_CLIPPING, _HEAVY_CLIPPING = 0.1, 0.3
"""Shares of a tick's samples that lie on a rail.

`_PLAIN_CLIPPING` proves the rail from a single tick. `_HEAVY_CLIPPING` distorts 8% of the power, so above it
the tick's spectrum is not judged.
"""
_SATURATED, _CENTRE_S = 20.0, 2.0
_PERIODIC = 0.7
"""A signal that correlates more than this with itself 100 ms earlier is mostly hum.

The autocorrelation of EMG dies away within 20 ms.
"""
_PERIODIC_S = 0.5
_NOTABLE_HUM, _HUM_AT_REST = 0.04, 9.0
"""Hum is flagged when its power exceeds `_NOTABLE_HUM` times that of recent contractions.

Before the first contraction, it must exceed `_HUM_AT_REST` times the power at rest instead.
"""
_OUTLIER, _SPIKE = 3.5, 9.0
"""Ratios of a tick's power to the power on both sides of it.

Above `_OUTLIER` the tick is left out of the verdict. Unless it is a twitch, it is also a spike: above
`_SPIKE` while the muscle works, and already above `_OUTLIER` at rest.
"""
_BURST = 25.0
"""At rest, a tick can be a twitch only if it has more than this many times the power around it."""
_TWITCH_S, _TWITCH_HZ = 0.006, 45.0
"""These tell a twitch from a spike.

A twitch has more energy than its peak power would give in `_TWITCH_S`, and an RMS frequency above
`_TWITCH_HZ`.
"""
_SWAY_HZ = 30.0
"""A signal whose RMS frequency is lower comes from a moving electrode or cable."""
_SWING_MEMORY_S = 20.0
_TOWERING, _KNOCK = 1.75, 4.0
"""Ratios of a tick's swing to the largest recent swing.

Above `_TOWERING` a tick that stands out from its neighbours is a spike, unless it looks like a twitch. Above
`_KNOCK` it is a spike even then.
"""

_RAIL = np.dtype([(name, "f8") for name in ("value", "hits", "samples", "age")])
_STATE = np.dtype(
    [
        ("quantum", "f8"),  # the converter's step: the least seen
        ("step", "f8"),  # the mean step of the last tick that moved
        ("still_s", "f8"),
        ("centre", "f8"),
        ("calmest", "f8"),  # the least range of a tick
        ("settling", "i8"),  # ticks for which the filters still ring
        ("periodic_s", "f8"),
        ("swing", "f8"),  # the largest recent range of a tick that was no spike
        ("amplitude", "f8"),
        ("swaying", "i8"),
    ]
)


def new_quality(channels: int) -> tuple[Records, Records]:
    """Return each channel's state, and what is known of the two limits of its range."""
    state, rails = np.zeros(channels, _STATE), np.zeros((channels, 2), _RAIL)
    state["quantum"] = state["calmest"] = rails["age"] = np.inf
    return state, rails


@part
def _clipped(rail: Record, extreme: float, samples: float, length: int, tick_s: float) -> float:
    """Return how many of a tick's samples lie on a rail: a value that is reached often and never passed."""
    rail.age += tick_s
    if extreme > rail.value or (extreme < rail.value and rail.age > _RAIL_MEMORY_S) or rail.age == np.inf:
        rail.value, rail.hits, rail.samples = extreme, 0.0, 0.0
    if extreme < rail.value or extreme == 0.0:
        return 0.0
    rail.hits, rail.samples, rail.age = rail.hits + 1, rail.samples + samples, 0.0
    proven = rail.hits >= _RAIL_HITS or samples >= _PLAIN_CLIPPING * length
    return samples if proven and rail.samples >= _RAIL_SAMPLES else 0.0


@part
def _stuck_fault(state: Record, found: Floats, tick_s: float) -> int:
    """Return FLAT, DROPOUT or 0 for a tick's measures."""
    steps = found[measure.STEPS]
    state.still_s = 0.0 if steps else state.still_s + tick_s
    if steps:
        state.quantum = min(state.quantum, found[measure.LEAST_STEP])
        state.step = found[measure.STEP_SUM] / steps
    elif state.still_s >= _FLAT_S or state.quantum == np.inf:
        return FLAT
    lively = _LIVELY_STEP if state.calmest > 2 * _LIVELY_STEP * state.quantum else _COARSE_LIVELY_STEP
    return DROPOUT if found[measure.STUCK] and state.step > lively * state.quantum else 0


@part
def _is_saturated(state: Record, found: Floats, tick_s: float) -> bool:
    """Whether the signal lies far from its centre and is calmer than at rest, as a blocked amplifier's is."""
    swing, middle = found[measure.HIGH] - found[measure.LOW], (found[measure.HIGH] + found[measure.LOW]) / 2
    if state.calmest == np.inf:
        state.centre = middle
    elif swing < state.calmest / 2 and abs(middle - state.centre) > _SATURATED * state.calmest:
        return True
    state.centre += tick_s / _CENTRE_S * (middle - state.centre)
    state.calmest = min(state.calmest, max(swing, state.quantum))
    return False


@part
def _sample_faults(
    tick: Record, found: Floats, state: Record, rails: Records, length: int, tick_s: float
) -> int:
    """Set the tick's share of clipped samples, and return the fault that makes it lost, or 0."""
    tick.clipped = 0.0
    if not np.isfinite(tick.power):
        return DROPOUT
    stuck = _stuck_fault(state, found, tick_s)
    clipped = _clipped(rails[0], found[measure.HIGH], found[measure.AT_HIGH], length, tick_s)
    clipped += _clipped(rails[1], -found[measure.LOW], found[measure.AT_LOW], length, tick_s)
    least_range = _NARROW_RANGE if clipped >= _PLAIN_CLIPPING * length else _WIDE_RANGE
    if clipped and tick.swing > least_range * state.quantum:
        tick.clipped = clipped / length
        return 0
    return stuck or CLIPPING * _is_saturated(state, found, tick_s)


@kernel
def mark_samples(
    history: Records,
    first: int,
    measures: Floats,
    states: Records,
    rails: Records,
    length: int,
    tick_s: float,
) -> None:
    """Enter new ticks from number `first` on, with what their samples show: gaps, flat runs and clipping."""
    for channel in range(len(states)):
        state = states[channel]
        for index in range(len(measures)):
            tick, found = at(history, first + index, channel), measures[index, :, channel]
            tick.power, tick.crest = found[measure.POWER], found[measure.CREST]
            tick.echo, tick.echo_power = found[measure.ECHO], found[measure.ECHO_POWER]
            tick.slope, tick.swing = found[measure.SLOPE], found[measure.HIGH] - found[measure.LOW]
            fault = _sample_faults(tick, found, state, rails[channel], length, tick_s)
            tick.lost = fault != 0 or state.settling > 0 or state.still_s > 0.0
            tick.spoilt = tick.lost or tick.clipped > _HEAVY_CLIPPING
            tick.faults = fault | CLIPPING * (tick.clipped * length > 1.5)
            tick.artefact = tick.active = False
            if fault == CLIPPING or (fault and state.still_s):
                state.settling = REACH
            else:
                state.settling = state.settling - 1 if state.settling > 1 else int(fault != 0)


@part
def _median(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@part
def _beside(history: Records, number: int, channel: int) -> tuple[float, float]:
    """Return the power and the swing around a tick, or NaN if both sides have lost ticks.

    Each side gives the median of the ticks 2 to 4 away, and the larger side counts.
    """
    power = swing = 0.0
    for side in (-1, 1):
        a = at(history, number + 2 * side, channel)
        b = at(history, number + 3 * side, channel)
        c = at(history, number + 4 * side, channel)
        if not (a.lost or b.lost or c.lost):
            power = max(power, _median(a.power, b.power, c.power))
            swing = max(swing, _median(a.swing, b.swing, c.swing))
    return power or np.nan, swing or np.nan


@part
def _periodic_share(history: Records, number: int, channel: int) -> float:
    """Return the correlation of the 300 ms around a tick with the signal 100 ms earlier."""
    echo = power = echo_power = 0.0
    for near in range(number - 1, number + REACH):
        tick = at(history, near, channel)
        if not tick.lost and np.isfinite(tick.echo):
            echo, power, echo_power = echo + tick.echo, power + tick.power, echo_power + tick.echo_power
    return echo / np.sqrt(power * echo_power)


@part
def _is_sway(history: Records, number: int, channel: int, rate_hz: float) -> bool:
    power = slope = 0.0
    for near in range(number - 2, number + 3):
        tick = at(history, near, channel)
        power, slope = power + tick.power, slope + tick.slope
    return slope < power * (2 * np.pi * _SWAY_HZ / rate_hz) ** 2


@part
def _twitch_seconds(history: Records, number: int, channel: int, rate_hz: float, tick_s: float) -> float:
    """Return how long a burst's peak power would take to give its energy, or 0 if it is too slow for EMG."""
    before, after = at(history, number - 3, channel), at(history, number + 3, channel)
    background = (before.slope + after.slope) / 2
    power = slope = crest = 0.0
    for near in range(number - 1, number + 2):
        tick = at(history, near, channel)
        power, slope, crest = power + tick.power, slope + tick.slope - background, max(crest, tick.crest)
    return power * tick_s / crest if slope > power * (2 * np.pi * _TWITCH_HZ / rate_hz) ** 2 else 0.0


@part
def _mark_spike(
    history: Records,
    number: int,
    channel: int,
    state: Record,
    activity: Record,
    rate_hz: float,
    tick_s: float,
) -> None:
    tick = at(history, number, channel)
    power, swing = _beside(history, number, channel)
    outlier = tick.power > _OUTLIER * power
    towering = tick.swing > 2 * swing and tick.swing > _TOWERING * state.swing
    working = 0.0 < activity.effort**2 < 9 * power
    worked = activity.effort > 0.0 and (activity.active_s > 1.0 or activity.strongest > 5 * activity.floor)
    least_s = 2.5 * _TWITCH_S if working else _TWITCH_S
    burst = tick.power > (_OUTLIER if working else _BURST) * power
    twitch = burst and _twitch_seconds(history, number, channel, rate_hz, tick_s) > least_s
    if twitch and worked and tick.swing > _KNOCK * state.swing:
        # A single burst this large is a knock. Doubling the remembered swing lets such bursts pass as the
        # exercise itself if they keep coming.
        twitch, state.swing = False, 2 * state.swing
    spike = not twitch and (towering or tick.power > (_SPIKE if working else _OUTLIER) * power)
    tick.spoilt |= outlier or spike
    if spike:
        tick.artefact, tick.amplitude = True, np.sqrt(min(power, tick.power))
        at(history, number + 1, channel).spoilt = True
        # Lone motor units and a faint heartbeat are spikes too, but the user cannot mend them, so only large
        # spikes are reported as a fault.
        large = towering or (tick.swing > 0.8 * state.swing and tick.swing > 6 * swing)
        if large and (worked or tick.swing > 25 * swing):
            tick.faults |= SPIKES
    else:
        state.swing = max(tick.swing, state.swing * (1 - tick_s / _SWING_MEMORY_S))


@kernel
def mark_context(
    history: Records,
    first: int,
    count: int,
    states: Records,
    activity: Records,
    hum_power: Floats,
    hum_left: Floats,
    rate_hz: float,
    tick_s: float,
) -> None:
    """Mark hum and spikes, and set each tick's amplitude.

    These faults show only against the neighbours, so the `REACH` ticks on either side must be entered
    already.
    """
    for channel in range(len(states)):
        state, effort = states[channel], activity[channel].effort
        for number in range(first, first + count):
            tick = at(history, number, channel)
            tick.amplitude, tick.hum_left = np.sqrt(tick.power), hum_left[channel]
            if tick.lost:
                continue
            periodic = _periodic_share(history, number, channel)
            state.periodic_s = state.periodic_s + tick_s if periodic > _PERIODIC else 0.0
            # The EMG of a tired muscle can be nearly as slow as sway, so sway must also begin with a high
            # amplitude.
            loud = tick.amplitude > (1.5 * effort or 2 * state.amplitude)
            sway = state.swaying = (loud or state.swaying) and _is_sway(history, number, channel, rate_hz)
            if sway and effort > 0.0:
                tick.faults |= SPIKES
            if sway or periodic > _PERIODIC:
                tick.spoilt = tick.artefact = True
                tick.amplitude = min(tick.amplitude, state.amplitude)
            else:
                _mark_spike(history, number, channel, state, activity[channel], rate_hz, tick_s)
            state.amplitude = tick.amplitude
            hum = max(hum_power[channel], tick.power if state.periodic_s >= _PERIODIC_S else 0.0)
            if hum > (_NOTABLE_HUM * effort**2 or _HUM_AT_REST * tick.amplitude**2):
                tick.faults |= HUM
