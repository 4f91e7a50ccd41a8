"""Hum, spikes and a swaying cable. They show against the ticks on both sides, so the results come late."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.constants import (
    FLAT_S,
    JUMP_STEPS,
    MEMORY_S,
    MOST_HUM,
    OUTLIER,
    OVER_NOISE,
    PERIODIC,
    REACH,
    SWAY_HZ,
    TWITCH_S,
)
from emg_stream.analysis.lanes import ticks as measure
from emg_stream.analysis.lanes.ticks import Record, Records
from emg_stream.analysis.quality.samples import SampleFaults
from emg_stream.dsp.simd import lean_kernel, part
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import HUM, SPIKES

_TICK = np.dtype(
    [
        *[(name, "f8") for name in ("power", "crest", "slope", "echo", "echo_power", "jump", "lost")],
        *[(name, "i8") for name in ("faults", "spoilt")],
    ]
)
_STATE = np.dtype(
    [
        ("periodic_s", "f8"),
        ("crest", "f8"),  # The largest recent square of a sample that was no spike.
        ("amplitude", "f8"),
        ("swaying", "?"),
    ],
    align=True,
)


class CheckedTicks(NamedTuple):
    """Each is ticks × channels."""

    amplitude: Floats
    """The RMS with spikes and hum taken out, or NaN where it is not known."""
    faults: NDArray[np.int64]
    """The flags that the tick raises."""
    spoilt: NDArray[np.int64]
    """The fault for which the tick's spectrum must not be judged, or 0."""
    lost_share: Floats


class ArtefactCheck:
    """Takes the ticks of every hop in order, and returns those of `delay` ticks before: `REACH` or more."""

    def __init__(
        self, shape: tuple[int, int], rate_hz: float, tick_s: float, delay: int, enabled: bool
    ) -> None:
        """`shape` is the ticks × channels of a hop."""
        self._history = np.zeros((1 << (2 * delay + REACH).bit_length(), shape[1]), _TICK)
        self._history["power"] = np.nan
        self._states = np.zeros(shape[1], _STATE)
        self._settings, self._count = (delay, enabled, rate_hz, tick_s), 0
        self._checked = CheckedTicks(
            np.empty(shape), np.empty(shape, np.int64), np.empty(shape, np.int64), np.empty(shape)
        )

    def update(self, ticks: Floats, samples: SampleFaults, hum_power: Floats, effort: Floats) -> CheckedTicks:
        """`effort` is the RMS of each channel's recent contractions, or 0.

        The next call overwrites the result.
        """
        _enter(self._history, self._count, ticks, *samples[:4])
        _check(self._history, self._count, self._states, hum_power, effort, *self._settings, *self._checked)
        self._count += len(ticks)
        return self._checked


@part
def _at(history: Records, number: int) -> Record:
    return history[number & (len(history) - 1)]


@lean_kernel
def _enter(
    history: Records,
    first: int,
    ticks: Floats,
    faults: NDArray[np.int64],
    spoilt: NDArray[np.int64],
    power: Floats,
    lost: Floats,
) -> None:
    for row in range(len(ticks)):
        for channel in range(history.shape[1]):
            tick, found = _at(history[:, channel], first + row), ticks[row, :, channel]
            tick.power, tick.crest, tick.slope = (
                power[row, channel],
                found[measure.CREST],
                found[measure.SLOPE],
            )
            tick.echo, tick.echo_power = found[measure.ECHO], found[measure.ECHO_POWER]
            largest, mean = found[measure.LARGEST_STEP], found[measure.STEP_SUM] / found[measure.STEPS]
            tick.jump = largest if largest > JUMP_STEPS * mean and not found[measure.FLIPPED] else 0.0
            tick.faults, tick.spoilt, tick.lost = (
                faults[row, channel],
                spoilt[row, channel],
                lost[row, channel],
            )


@part
def _power_beside(history: Records, number: int) -> float:
    """Return the median power of a tick's louder side, or NaN if both sides are lost."""
    power = 0.0
    for side in (-1, 1):
        a, b = _at(history, number + 2 * side).power, _at(history, number + 3 * side).power
        c = _at(history, number + 4 * side).power
        if a + b + c >= 0:
            power = max(power, min(a, b), min(max(a, b), c))
    return power or np.nan


@part
def _is_periodic(history: Records, number: int) -> bool:
    echo = power = echo_power = 0.0
    for near in range(number - 1, number + REACH):
        tick = _at(history, near)
        if np.isfinite(tick.power + tick.echo):
            echo, power, echo_power = echo + tick.echo, power + tick.power, echo_power + tick.echo_power
    return echo > PERIODIC * np.sqrt(power * echo_power)


@part
def _is_sway(history: Records, number: int, rate_hz: float) -> bool:
    power = slope = 0.0
    for near in range(number - 2, number + 3):
        power, slope = power + _at(history, near).power, slope + _at(history, near).slope
    return slope < power * (2 * np.pi * SWAY_HZ / rate_hz) ** 2


@part
def _is_twitch(history: Records, number: int, rate_hz: float, tick_s: float) -> bool:
    """Return whether a brief burst lasts long enough, and is fast enough, to come from a muscle."""
    background = (_at(history, number - 3).slope + _at(history, number + 3).slope) / 2
    power = slope = crest = 0.0
    for near in range(number - 1, number + 2):
        tick = _at(history, near)
        power, slope, crest = power + tick.power, slope + tick.slope - background, max(crest, tick.crest)
    return power * tick_s > TWITCH_S * crest and slope > power * (3 * np.pi * SWAY_HZ / rate_hz) ** 2


@part
def _mark_spike(
    history: Records, number: int, state: Record, effort: float, rate_hz: float, tick_s: float
) -> float:
    """Mark a tick that stands out from both its sides, and return its power without the spike."""
    tick, beside = _at(history, number), _power_beside(history, number)
    # Spikes can come so thick that no tick stands out, but they jump as no action potential does.
    spike, towering = tick.jump > OVER_NOISE * effort, tick.crest > OUTLIER * state.crest
    if not spike and tick.power > OUTLIER * beside:
        working = 0 < effort**2 < OVER_NOISE**2 * beside
        if _is_twitch(history, number, rate_hz, tick_s):
            # One huge twitch is a knock. If they keep coming they are the exercise, so each raises the bar.
            spike = effort > 0 and tick.crest > (OUTLIER if working else OUTLIER**2) * state.crest
            state.crest *= OUTLIER if spike and not working else 1.0
        else:
            spike = towering or not working or tick.power > OUTLIER**2 * beside
    if not spike:
        if tick.spoilt != SPIKES:
            state.crest = max(tick.crest, state.crest * (1 - 2 * tick_s / MEMORY_S))
        return tick.power
    # Lone motor units at rest are spikes too, but they harm no contraction and cannot be mended.
    if tick.power > effort**2 / 2:
        tick.spoilt = _at(history, number + 1).spoilt = SPIKES
    if towering if effort else tick.power > OUTLIER**4 * beside:
        tick.faults |= SPIKES
    return min(tick.power, beside) if beside > 0 else state.amplitude**2


@lean_kernel
def _check(
    histories: Records,
    first: int,
    states: Records,
    hum_power: Floats,
    efforts: Floats,
    delay: int,
    enabled: bool,
    rate_hz: float,
    tick_s: float,
    amplitudes: Floats,
    faults: NDArray[np.int64],
    spoilt: NDArray[np.int64],
    lost: Floats,
) -> None:
    for channel in range(len(states)):
        history, state, effort = histories[:, channel], states[channel], efforts[channel]
        for row in range(len(amplitudes)):
            number = first - delay + row
            tick = _at(history, number)
            amplitude = np.sqrt(tick.power)
            if enabled and amplitude >= 0:
                periodic = _is_periodic(history, number)
                state.periodic_s = state.periodic_s + tick_s if periodic else 0.0
                # A tired muscle can be nearly as slow as a cable, so sway must also begin loud.
                loud = amplitude > (1.5 * effort or 2 * state.amplitude)
                state.swaying = (loud or state.swaying) and _is_sway(history, number, rate_hz)
                if periodic or state.swaying:
                    tick.spoilt, amplitude = HUM if periodic else SPIKES, min(amplitude, state.amplitude)
                    tick.faults |= SPIKES * (state.swaying and effort > 0)
                else:
                    amplitude = np.sqrt(_mark_spike(history, number, state, effort, rate_hz, tick_s))
                state.amplitude = amplitude
                hum = max(hum_power[channel], tick.power if state.periodic_s >= FLAT_S else 0.0)
                tick.faults |= HUM * (hum > (MOST_HUM * effort**2 or (OVER_NOISE * amplitude) ** 2))
            amplitudes[row, channel], faults[row, channel] = amplitude, tick.faults
            spoilt[row, channel], lost[row, channel] = tick.spoilt, tick.lost
