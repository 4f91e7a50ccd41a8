"""Finds the humps of each muscle's amplitude, and the dips and rests between them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.constants import DEEP_DIP, DIP, FAINT, LEAD_IN_S, LEAP_S, MEMORY_S, REACH, REST_S
from emg_stream.analysis.lanes.ticks import Record, Records
from emg_stream.dsp.simd import lean_kernel, part
from emg_stream.model.stream import Floats

ONSET, PEAK, NEXT_PEAK, REST, LEAP = range(5)
"""Work begins; the present hump has a higher top; so has a hump after a dip; the muscle has come to rest;
the amplitude has leapt from a faint level and stayed up."""
LOST_S = 3 * REST_S
"""A repetition goes on through this much lost signal."""


class Mark(NamedTuple):
    """A moment, with running sums that give the RMS and the mean frequency between any two marks."""

    t: float
    ticks: float
    energy: float
    weight: float
    moment: float


class Turn(NamedTuple):
    """Something that the amplitude did. The work before it ended at `end`, and the next began at `start`."""

    channel: int
    kind: int
    height: float
    dip: float
    end: Mark
    start: Mark


_STATE = np.dtype(
    [
        *[(name, "f8", (5,)) for name in ("now", "loud", "end", "start", "level", "leap")],
        *[(name, "f8") for name in ("envelope", "top", "told", "low", "height", "quiet_s")],
        *[(name, "?") for name in ("open", "falling", "after_dip", "leaping")],
    ],
    align=True,
)


class HumpFinder:
    """Takes every hop in order. It runs `REACH` ticks behind, as it smooths in both directions."""

    def __init__(self, channels: int, tick_s: float, per_hop: int) -> None:
        self._states, self._tick_s = np.zeros(channels, _STATE), tick_s
        self._recent = np.full((channels, 3, 2 * REACH + per_hop), np.nan)
        self._rows = np.empty((4 * per_hop * channels, 14))

    def update(self, t: float, amplitude: Floats, active: NDArray[np.bool_], mnf: Floats) -> list[Turn]:
        """Take ticks × channels that end at `t`, and the mean frequency of their hop."""
        count = _follow(t, amplitude, active, mnf, self._recent, self._states, self._tick_s, self._rows)
        rows = self._rows[:count].tolist() if count else []
        # This is several times as fast as the constructors, and hundreds of channels make many turns.
        new = tuple.__new__
        return [
            new(Turn, (int(r[0]), int(r[1]), r[2], r[3], new(Mark, r[4:9]), new(Mark, r[9:]))) for r in rows
        ]


@part
def _copy(source: Floats, target: Floats) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@part
def _smoothed(amplitudes: Floats, middle: int) -> float:
    total = weights = 0.0
    for offset in range(-REACH, REACH + 1):
        if amplitudes[middle + offset] >= 0:
            weight = (REACH + 1) ** 2 - offset * offset
            total, weights = total + weight * amplitudes[middle + offset], weights + weight
    return total / weights


@part
def _turn(state: Record, envelope: float, active: bool) -> int:
    """Follow the envelope of an open stretch of work, and return the kind of peak that it has passed, or
    -1."""
    kind = -1
    if state.falling:
        if envelope < state.low or not active:
            state.low = min(state.low, envelope)
            _copy(state.loud, state.end)
            _copy(state.now, state.start)
        elif envelope > DIP * state.low:
            state.falling, state.after_dip, state.top, state.told = False, True, envelope, 0.0
    elif envelope >= state.top:
        state.top = envelope
    else:
        if state.top > state.told:
            kind, state.told = NEXT_PEAK if state.after_dip else PEAK, state.top
        if envelope * DIP < state.top and kind < 0:
            state.falling, state.low = True, envelope
            _copy(state.loud, state.end)
            _copy(state.now, state.start)
    return kind


@part
def _rms(start: Floats, end: Floats) -> float:
    return np.sqrt(max(end[2] - start[2], 0.0) / max(end[1] - start[1], 1.0))


@part
def _has_leapt(state: Record, envelope: float) -> bool:
    """Compare the envelope with its level since the onset, or since the last leap."""
    if not state.leaping:
        _copy(state.now, state.leap)
    level = _rms(state.level, state.leap)
    state.leaping = envelope > DIP * level and state.leap[0] - state.level[0] >= LEAD_IN_S
    if not state.leaping or state.now[0] - state.leap[0] < LEAP_S:
        return False
    state.leaping = False
    if FAINT * _rms(state.leap, state.now) <= level:
        return False
    _copy(state.leap, state.level)
    return True


@part
def _tell(row: Floats, channel: int, kind: int, state: Record) -> None:
    row[0], row[1], row[2], row[3] = channel, kind, state.top, state.low
    _copy(state.loud if kind == REST else state.end, row[4:])
    _copy(state.leap if kind == LEAP else state.start, row[9:])
    if kind != REST:
        # In a shallow dip the lowest tick is still loud, and belongs to the next repetition alone.
        row[4] = min(row[4], row[9])


@lean_kernel
def _follow(
    t: float,
    amplitudes: Floats,
    actives: NDArray[np.bool_],
    mnf: Floats,
    recent: Floats,
    states: Records,
    tick_s: float,
    rows: Floats,
) -> int:
    count, told = len(amplitudes), 0
    for channel in range(len(states)):
        state, past = states[channel], recent[channel]
        for row in range(2 * REACH + count):
            old = row < 2 * REACH
            past[0, row] = past[0, row + count] if old else amplitudes[row - 2 * REACH, channel]
            past[1, row] = past[1, row + count] if old else 1.0 * actives[row - 2 * REACH, channel]
            past[2, row] = past[2, row + count] if old else mnf[channel]
        now = state.now
        for row in range(REACH, REACH + count):
            amplitude, kind = past[0, row], -1
            now[0] = t - (2 * REACH + count - row) * tick_s
            active = past[1, row] > 0 and amplitude >= 0
            if active and not state.open:
                state.open, state.falling, state.after_dip, kind = True, False, False, ONSET
                state.top = state.told = state.height = now[1] = now[2] = now[3] = now[4] = 0.0
                state.leaping = False
                _copy(now, state.start)
                _copy(now, state.level)
            if state.open and amplitude >= 0:
                envelope = _smoothed(past[0], row)
                kind = max(kind, _turn(state, envelope, active))
                if _has_leapt(state, envelope):
                    _tell(rows[told], channel, LEAP, state)
                    told += 1
                state.height = max(state.height * (1 - tick_s / MEMORY_S), envelope)
                now[1], now[2] = now[1] + 1, now[2] + amplitude**2
                if past[2, row] > 0:
                    now[3], now[4] = now[3] + amplitude**2, now[4] + amplitude**2 * past[2, row]
            if kind >= 0:
                _tell(rows[told], channel, kind, state)
                told += 1
            now[0] += tick_s
            if active and (kind == ONSET or amplitude > 0.75 * state.height / DEEP_DIP):
                state.quiet_s = 0.0
                _copy(now, state.loud)
            elif state.open:
                state.quiet_s += tick_s if amplitude >= 0 else tick_s * REST_S / LOST_S
                if state.quiet_s > REST_S:
                    state.open = False
                    # The signal may end while a hump is still rising.
                    if state.after_dip and not state.told:
                        _tell(rows[told], channel, NEXT_PEAK, state)
                        told += 1
                    _tell(rows[told], channel, REST, state)
                    told += 1
    return told
