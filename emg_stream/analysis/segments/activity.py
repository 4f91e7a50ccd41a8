"""Tells contraction from rest: by contrast with the quietest signal, or else by the spectrum's shape."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.constants import (
    MEMORY_S,
    MOST_NOISE,
    OVER_NOISE,
    RESTING_MV,
    SMOOTHING_S,
    STRONGEST_MEMORY_S,
    TONE,
)
from emg_stream.analysis.lanes.ticks import Record, Records
from emg_stream.dsp.simd import lean_kernel, part
from emg_stream.model.stream import Floats

_STATE = np.dtype(
    [
        ("floor", "f8"),  # The least RMS over a fifth of a second.
        ("white", "f8"),  # The most power that white noise can have, judged by the top of the band.
        ("calibrated", "f8"),  # The RMS at rest in the profile, or 0.
        *[(name, "f8") for name in ("last", "before_last", "smooth", "sustained", "effort", "strongest")],
        *[(name, "f8") for name in ("shape_s", "active_s", "low", "middle", "top", "power", "top_power")],
        ("least_top", "f8"),
        *[(name, "?") for name in ("rested", "muscle", "active")],
    ],
    align=True,
)


class Activity(NamedTuple):
    active: NDArray[np.bool_]
    """Ticks × channels."""
    noisy: NDArray[np.bool_]
    """The channels whose contractions are lost in noise."""
    effort: Floats
    """The RMS of each channel's recent contractions, or 0 if there was none."""
    strongest: Floats
    """The same for the strongest work of the last minutes."""
    white: Floats
    """The power of each channel's white noise, or 0 until a rest has shown it."""
    floor: Floats
    """The least RMS of each channel, which is that of rest if there was any."""


class ActivityDetector:
    """Takes every hop in order, as `shape`: ticks × channels. `noise_rms` is the rest of a calibration."""

    def __init__(
        self,
        shape: tuple[int, int],
        frequencies: Floats,
        tick_s: float,
        millivolts: bool,
        noise_rms: Floats | None,
    ) -> None:
        channels = shape[1]
        self.latest = Activity(np.zeros(shape, bool), np.zeros(channels, bool), *np.zeros((4, channels)))
        """What `update` returns. Each call overwrites it."""
        self._states = states = np.zeros(channels, _STATE)
        states["floor"] = states["white"] = states["least_top"] = np.inf
        if noise_rms is not None:
            states["calibrated"], states["rested"] = noise_rms, noise_rms > 0
            states["floor"] = np.where(noise_rms > 0, noise_rms, np.inf)
        self._weights, self._tick_s, self._millivolts = _band_weights(frequencies), tick_s, millivolts

    def update(self, amplitude: Floats, spectrum: Floats, quantum: Floats) -> Activity:
        """Take ticks × channels, and the hop's channels × bins, which are NaN where it is spoilt.

        `quantum` is the step of each channel's converter.
        """
        found = self.latest
        _follow(
            amplitude, spectrum, quantum, self._weights, self._states, self._millivolts, self._tick_s, *found
        )
        return found

    def forget_effort(self) -> None:
        """Let the work that follows set the scale, so that light work after heavy work is seen."""
        states = self._states
        states["effort"] = np.minimum(states["effort"], OVER_NOISE * states["smooth"])
        states["strongest"] = np.minimum(
            states["strongest"], np.fmax(states["sustained"], states["floor"] / TONE)
        )


def _band_weights(frequencies: Floats) -> Floats:
    """Return 4 × bins that give a spectrum's power, and what white noise of each of three densities would
    have.

    These are the densities under 40 Hz, from there to 150 Hz, and in the last quarter of the band.
    """
    place = np.arange(len(frequencies))
    top = place >= 0.75 * len(place)
    low = (frequencies < 40) & ~top | (place == 0)
    middle = ~low & (frequencies < 150) | (place == low.sum())
    bands = np.ones(len(place)), low, middle, top
    return (frequencies[1] - frequencies[0]) * np.array([band / band.mean() for band in bands])


@part
def _looks_like_muscle(state: Record, millivolts: bool) -> bool:
    """EMG has little power at the band's top, or at least a hump below it. Noise is flat, or only falls."""
    if state.shape_s < SMOOTHING_S:
        return False
    # Less than a tenth of the usual rest is no real sensor's, and then the unit is not believed.
    if millivolts and RESTING_MV / 10 < state.smooth < RESTING_MV:
        return state.top < MOST_NOISE / 4 and state.low < 2 * state.middle
    lenience = 1.5 if state.muscle else 1.0
    if state.top < MOST_NOISE:
        return state.low < 6 * lenience**2 * state.middle
    return state.top < 0.5 and state.low < 0.7 * lenience * state.middle


@part
def _follow_shape(state: Record, spectrum: Floats, weights: Floats, hop_s: float) -> None:
    power = low = middle = top = 0.0
    for k in range(len(spectrum)):
        power, low = power + spectrum[k] * weights[0, k], low + spectrum[k] * weights[1, k]
        middle, top = middle + spectrum[k] * weights[2, k], top + spectrum[k] * weights[3, k]
    if power > 0:
        state.shape_s += hop_s
        share = max(hop_s / state.shape_s, 1 - np.exp(-hop_s / SMOOTHING_S))
        state.low += share * (low / power - state.low)
        state.middle += share * (middle / power - state.middle)
        state.top += share * (top / power - state.top)
        state.power += share * (power - state.power)
        state.top_power += share * (top - state.top_power)


@part
def _follow_noise(state: Record, envelope: float, tick_s: float) -> None:
    """The noise is the least that was seen.

    It may rise only at rest, or a long hold would become the floor.
    """
    resting = state.shape_s >= SMOOTHING_S and not (state.active or state.muscle)
    rise = 1 + 4 * tick_s / MEMORY_S if resting else 1.0
    state.floor = max(min(envelope, state.floor * rise), state.calibrated)
    if state.shape_s >= SMOOTHING_S:
        state.white = min(state.top_power, state.white * rise)
        state.rested |= resting


@part
def _is_noisy(state: Record, millivolts: bool) -> bool:
    if state.shape_s < 4 * SMOOTHING_S:
        return False
    if state.effort == 0.0:
        return millivolts and state.white > (OVER_NOISE * RESTING_MV) ** 2
    top = state.top_power / state.power
    state.least_top = min(state.least_top, top)
    if top > max(2 * MOST_NOISE, 5 * state.least_top) and state.smooth > 0.7 * state.strongest:
        return True  # Noise as loud as the contractions has set in.
    # Until there has been a rest, the top of the band holds some of the muscle's own power.
    most = (1 if state.rested else 2) * MOST_NOISE
    return state.active_s > 2 * SMOOTHING_S and state.white > most * state.effort**2


@part
def _threshold(state: Record) -> float:
    threshold = OVER_NOISE * state.floor
    if state.muscle:
        threshold = min(threshold, max(2 * TONE * state.strongest, 2 * state.calibrated))
    # A contraction ends lower than it begins, so that its ripple does not switch it off and on.
    return max(threshold, TONE * max(state.effort, state.strongest)) * (0.75 if state.active else 1.0)


@part
def _follow_effort(state: Record, amplitude: float, tick_s: float) -> None:
    state.active_s = state.active_s + tick_s if state.active else 0.0
    state.smooth += min(tick_s / SMOOTHING_S, 1.0) * (amplitude - state.smooth)
    state.sustained += tick_s / (5 * SMOOTHING_S) * (amplitude - state.sustained)
    state.strongest = max(state.strongest * (1 - tick_s / STRONGEST_MEMORY_S), state.sustained)
    state.effort = max(state.effort * (1 - tick_s / MEMORY_S), state.smooth if state.active else 0.0)


@lean_kernel
def _follow(
    amplitudes: Floats,
    spectra: Floats,
    quanta: Floats,
    weights: Floats,
    states: Records,
    millivolts: bool,
    tick_s: float,
    active: NDArray[np.bool_],
    noisy: NDArray[np.bool_],
    effort: Floats,
    strongest: Floats,
    white: Floats,
    floor: Floats,
) -> None:
    for channel in range(len(states)):
        state = states[channel]
        _follow_shape(state, spectra[channel], weights, len(amplitudes) * tick_s)
        for row in range(len(amplitudes)):
            amplitude = amplitudes[row, channel]
            if amplitude >= 0:
                envelope = np.sqrt((amplitude**2 + state.last**2 + state.before_last**2) / 3)
                whole = state.last > 0 and state.before_last > 0
                # A signal of a few converter steps is at rest, whatever its shape.
                state.muscle = state.smooth > 2 * OVER_NOISE * quanta[channel] and _looks_like_muscle(
                    state, millivolts
                )
                state.active = (min(envelope, 2 * amplitude) if whole else amplitude) > _threshold(state)
                if whole and spectra[channel, 0] >= 0:
                    _follow_noise(state, envelope, tick_s)
                _follow_effort(state, amplitude, tick_s)
            elif not (state.last >= 0 or state.before_last >= 0):
                state.active = False
            active[row, channel], state.before_last, state.last = state.active, state.last, amplitude
        noisy[channel] = _is_noisy(state, millivolts)
        effort[channel], white[channel] = (
            state.effort,
            state.white if state.rested and state.white < np.inf else 0.0,
        )
        strongest[channel], floor[channel] = (
            max(state.strongest, state.effort) * (state.effort > 0),
            state.floor,
        )
