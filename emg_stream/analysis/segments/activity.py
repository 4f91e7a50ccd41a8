"""Tells contraction from rest: by contrast with the quietest signal, or else by the spectrum's shape."""

import numpy as np

from emg_stream.analysis.lanes.ticks import REACH, Record, Records, at
from emg_stream.dsp.simd import kernel, part
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import NOISY

_OVER_NOISE = 3.0
_HYSTERESIS = 0.75
_SHARE_OF_EFFORT = 0.1
"""A muscle that is used for posture alone stays under this share of its recent contractions."""
_SHARE_OF_STRONGEST = 0.2
"""Without rest to compare with, a signal shaped like EMG is active from this share of its strongest."""
_EFFORT_MEMORY_S, _EFFORT_S, _SUSTAINED_S, _SHAPE_S, _NOISE_RISE_S = 20.0, 0.4, 2.0, 0.4, 5.0
_STRONGEST_MEMORY_S = 900.0
"""It outlasts the rest between sets, in which a muscle stirs now and then."""
_RESTING_MV = (0.001, 0.01)
"""The RMS of skin and amplifier at rest. Less is no real sensor's, so then the unit is not believed."""
_LOUD_REST_MV = 0.03
"""Noise of this RMS is flagged even before the first contraction."""
_MOST_NOISE = 0.15
"""The share of a contraction's power that may be noise, about 8 dB; twice that if rest was never seen."""
_LOW_HZ, _MIDDLE_HZ = 40.0, 150.0
_MUSCLE_TOP, _PURE_TOP = 0.15, 0.04
"""The top density of EMG; and of EMG that is as quiet as rest, which needs a sensor with no noise."""
_BECOMES_MUSCLE, _STAYS_MUSCLE = (6.0, 0.5, 0.7), (15.0, 0.6, 1.0)
"""The most that the low density is over the middle one; then, for EMG in noise, the top and that ratio."""

_STATE = np.dtype(
    [
        ("floor", "f8"),  # the least RMS over 200 ms
        ("white", "f8"),  # the most power that white noise can have, by the top of the band
        ("rested", "?"),
        ("muscle", "?"),
        ("calibrated", "f8"),  # the RMS at rest in the profile, or 0
        ("smooth", "f8"),
        ("sustained", "f8"),
        ("effort", "f8"),  # the RMS of recent contractions
        ("strongest", "f8"),
        ("shape_s", "f8"),
        ("active_s", "f8"),
        ("clean", "i8"),  # ticks since the last artefact or gap
        *[(name, "f8") for name in ("low", "middle", "top", "power", "top_power", "least_top")],
    ],
    align=True,
)


def new_activity(channels: int, noise_rms: Floats | None) -> Records:
    state = np.zeros(channels, _STATE)
    state["floor"] = state["white"] = state["least_top"] = np.inf
    if noise_rms is not None:
        state["calibrated"], state["rested"] = noise_rms, noise_rms > 0
        state["floor"] = np.where(noise_rms > 0, noise_rms, np.inf)
    return state


def forget_effort(states: Records) -> None:
    """Let the work that follows set the scale, so that light work after heavy work is judged."""
    states["effort"] = np.minimum(states["effort"], _OVER_NOISE * states["smooth"])
    states["strongest"] = np.minimum(
        states["strongest"], np.maximum(states["sustained"], 10 * states["floor"])
    )


def shape_weights(frequencies: Floats) -> Floats:
    """Return 4 × bins that give a spectrum of sum 1 its mean frequency and its low, middle and top density.

    A density is 1 for white noise. The top is the band's last quarter.
    """
    place = np.arange(len(frequencies))
    top = place >= 0.75 * len(place)
    low = (frequencies < _LOW_HZ) & ~top | (place == 0)
    middle = ~low & (frequencies < _MIDDLE_HZ) | (place == low.sum())
    return np.array([frequencies, *(band / band.mean() for band in (low, middle, top))])


@part
def _looks_like_muscle(state: Record, millivolts: bool) -> bool:
    """EMG has little power at the band's top, or at least a hump below it. Noise is flat, or only falls."""
    if state.shape_s < _SHAPE_S:
        return False
    if millivolts and _RESTING_MV[0] < state.smooth < _RESTING_MV[1]:
        return state.top < _PURE_TOP and state.low < 2 * state.middle
    steepest, humped_top, hump = _STAYS_MUSCLE if state.muscle else _BECOMES_MUSCLE
    if state.top < _MUSCLE_TOP:
        return state.low < steepest * state.middle
    return state.top < humped_top and state.low < hump * state.middle


@kernel
def enter_shapes(
    history: Records, first: int, count: int, spectra: Floats, weights: Floats, bin_hz: float
) -> None:
    """Give new ticks the shape of their hop's spectrum, of channels × bins."""
    for channel in range(len(spectra)):
        total = mnf = low = middle = top = 0.0
        for k in range(spectra.shape[1]):
            power = spectra[channel, k]
            total, mnf, low = total + power, mnf + power * weights[0, k], low + power * weights[1, k]
            middle, top = middle + power * weights[2, k], top + power * weights[3, k]
        for number in range(first, first + count):
            tick = at(history, number, channel)
            tick.hop_power, tick.mnf = total * bin_hz, mnf / total
            tick.low, tick.middle, tick.top = low / total, middle / total, top / total


@part
def _follow_shape(state: Record, tick: Record, tick_s: float) -> None:
    state.shape_s += tick_s
    share = min(tick_s / min(state.shape_s, _SHAPE_S), 1.0)
    state.low += share * (tick.low - state.low)
    state.middle += share * (tick.middle - state.middle)
    state.top += share * (tick.top - state.top)
    state.power += share * (tick.hop_power - state.power)
    state.top_power += share * (tick.top * tick.hop_power - state.top_power)


@part
def _follow_noise(state: Record, envelope: float, active: bool, tick_s: float) -> None:
    """The noise is the least seen. It may rise only at rest, or a long hold would become the floor."""
    resting = state.shape_s >= _SHAPE_S and not (active or state.muscle)
    rise = 1 + tick_s / _NOISE_RISE_S if resting else 1.0
    state.floor = max(min(envelope, state.floor * rise), state.calibrated)
    if state.shape_s >= _SHAPE_S:
        state.white = min(state.top_power, state.white * rise)
        state.rested |= resting


@part
def _is_noisy(state: Record, millivolts: bool) -> bool:
    if state.shape_s < 4 * _SHAPE_S:
        return False
    if state.effort == 0.0:
        return millivolts and state.white > _LOUD_REST_MV**2
    top = state.top_power / state.power
    state.least_top = min(state.least_top, top)
    if top > max(2 * _MOST_NOISE, 5 * state.least_top) and state.smooth > 0.7 * state.strongest:
        return True  # Noise as loud as the contractions has set in.
    return (
        state.active_s > 2 * _SHAPE_S
        and state.white > (1 if state.rested else 2) * _MOST_NOISE * state.effort**2
    )


@part
def _threshold(state: Record) -> float:
    threshold = _OVER_NOISE * state.floor
    if state.muscle:
        threshold = min(threshold, max(_SHARE_OF_STRONGEST * state.strongest, 2 * state.calibrated))
    return max(threshold, _SHARE_OF_EFFORT * max(state.effort, state.strongest))


@part
def _follow_effort(state: Record, tick: Record, tick_s: float) -> None:
    state.active_s = state.active_s + tick_s if tick.active else 0.0
    state.smooth += min(tick_s / _EFFORT_S, 1.0) * (tick.amplitude - state.smooth)
    state.sustained += tick_s / _SUSTAINED_S * (tick.amplitude - state.sustained)
    state.strongest = max(state.strongest * (1 - tick_s / _STRONGEST_MEMORY_S), state.sustained)
    state.effort = max(state.effort * (1 - tick_s / _EFFORT_MEMORY_S), state.smooth if tick.active else 0.0)


@kernel
def mark_activity(
    history: Records, first: int, count: int, states: Records, millivolts: bool, tick_s: float
) -> None:
    """Mark the ticks that are active, and those whose contraction is lost in noise."""
    for channel in range(len(states)):
        state = states[channel]
        for number in range(first, first + count):
            tick, last = at(history, number, channel), at(history, number - 1, channel)
            state.clean = 0 if tick.lost or tick.artefact else state.clean + 1
            if tick.lost:
                tick.active = last.active and not at(history, number - REACH, channel).lost
                continue
            older, envelope = at(history, number - 2, channel), tick.amplitude
            if not (last.lost or older.lost):
                envelope = np.sqrt((tick.amplitude**2 + last.amplitude**2 + older.amplitude**2) / 3)
            # A spectrum with far more power than the tick is that of something else in its hop.
            if state.clean >= 3 and 0.0 < tick.hop_power < 4 * envelope**2:
                _follow_shape(state, tick, tick_s)
            state.muscle = _looks_like_muscle(state, millivolts)
            threshold = _threshold(state) * (_HYSTERESIS if last.active else 1.0)
            tick.active = min(envelope, 2 * tick.amplitude) > threshold
            if state.clean >= 3:
                _follow_noise(state, envelope, tick.active, tick_s)
            _follow_effort(state, tick, tick_s)
            if _is_noisy(state, millivolts):
                tick.faults, tick.spoilt = tick.faults | NOISY, True
