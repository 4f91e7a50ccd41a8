"""Counts repetitions as humps of the amplitude, also where the muscle never relaxes between them.

A hump that follows a dip begins a new repetition, unless it is the lowering phase of the same one: that is
weaker, or follows a dip shallower than those between repetitions. Rest ends a repetition too.
"""

import numpy as np

from emg_stream.analysis.lanes.ticks import REACH, Record, Records, at
from emg_stream.dsp.simd import kernel, part

SET_GAP_S = 8.0
_DIP = 1.7
"""The ratio of hump to dip that parts two humps. The tremor of a hold stays under it."""
_RIPPLE = 1.25
_DEEP_DIP = 0.2
"""Under this share of the hump before it, the muscle has let go."""
_INNER_DIP = 1.7
"""A dip within a repetition is this many times higher than those between repetitions."""
_EARLY = 0.7
"""Up to this share of the set's period, a hump may still belong to the last repetition."""
_EARLY_HEIGHT, _LEAST_HEIGHT = 0.6, 0.3
"""The share of the last height that a repetition needs. Lowering takes about half the EMG of lifting."""
_ALONE = 0.7
"""A hump with rest on both sides needs only this share of that."""
_STIRRING, _STIRRING_MEMORY_S = 0.1, 900.0
"""Between sets, a muscle stirs at less than this share of the last repetition."""
_USUAL_PERIOD_S = 4.0
_HOLD_S = 8.0
"""A hump that lasts this long makes a hold, which only a deep dip ends."""
_REST_S, _GAP_S, _SHORTEST_S = 0.8, 2.4, 0.1
"""The rest, or the lost signal, that ends a repetition; and the shortest one."""
_LOUD = 0.15
FLUSH_S = _GAP_S + 1.0
"""This much lost signal ends every repetition."""

_T, _TICKS, _ENERGY, _WEIGHT, _MOMENT = range(5)
"""A mark is a time, with the sums up to it that give the RMS and the mean frequency of any stretch."""
_MARKS = ("now", "start", "last_loud", "end", "next", "inner_end", "inner_next")
"""`end` and `next` bound the latest dip; the inner ones bound a dip that was passed over."""
_MOST_PER_HOP = 4

_STATE = np.dtype(
    [
        *[(name, "f8", (5,)) for name in _MARKS],
        *[(name, "f8") for name in ("envelope", "height", "hump", "dip", "deepest", "bump")],
        *[(name, "f8") for name in ("inner_dip", "outer_dip", "period")],
        *[(name, "f8") for name in ("last_start", "last_end", "last_height")],
        *[(name, "i8") for name in ("count", "sets", "fresh")],
        *[(name, "?") for name in ("open", "dipped", "hold")],
    ],
    align=True,
)
_FOUND = np.dtype(
    [*[(name, "f8") for name in ("start", "end", "rms", "mnf")], ("number", "i8"), ("set", "i8")]
)


def new_repetitions(channels: int) -> tuple[Records, Records]:
    """Return each channel's state, and room for the `fresh` repetitions of a hop."""
    state = np.zeros(channels, _STATE)
    state["last_start"] = state["last_end"] = -np.inf
    return state, np.zeros((channels, _MOST_PER_HOP), _FOUND)


@part
def _copy(source: Record, target: Record) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@part
def _envelope(history: Records, number: int, channel: int) -> float:
    """Return the amplitude smoothed over about half a second."""
    total = weights = 0.0
    for offset in range(-REACH, REACH + 1):
        tick, weight = at(history, number + offset, channel), (REACH + 1) ** 2 - offset * offset
        if not tick.lost:
            total, weights = total + weight * tick.amplitude, weights + weight
    return total / weights


@part
def _needed_height(state: Record, since_s: float) -> float:
    periods = max(since_s / (state.period or _USUAL_PERIOD_S), _EARLY)
    return max(_EARLY_HEIGHT * _EARLY / periods, _LEAST_HEIGHT)


@part
def _report(state: Record, end: Record, found: Records) -> None:
    """Count the stretch from the start to the mark `end`, if it is a repetition."""
    start = state.start
    same_set, needed = (
        start[_T] - state.last_end < SET_GAP_S,
        _needed_height(state, start[_T] - state.last_start),
    )
    stirring = _STIRRING * np.exp((state.last_end - start[_T]) / _STIRRING_MEMORY_S)
    faint = state.height < (_ALONE * needed if same_set else stirring) * state.last_height
    if faint or end[_T] - start[_T] < _SHORTEST_S or state.fresh == len(found):
        return
    row = found[state.fresh]
    state.fresh, state.count, state.sets = state.fresh + 1, state.count + 1, state.sets + (not same_set)
    state.last_start, state.last_end, state.last_height = start[_T], end[_T], state.height
    row.start, row.end, row.number, row.set = start[_T], end[_T], state.count, state.sets
    row.rms = np.sqrt((end[_ENERGY] - start[_ENERGY]) / (end[_TICKS] - start[_TICKS]))
    row.mnf = (end[_MOMENT] - start[_MOMENT]) / (end[_WEIGHT] - start[_WEIGHT])


@part
def _begin(state: Record, start: Record, dip: float) -> None:
    """Open a repetition at a mark, and learn the period. It grows slowly, as a miss would double it."""
    _copy(start, state.start)
    state.open, state.dipped, state.hold = True, False, False
    state.outer_dip, state.inner_dip = dip, 0.0
    state.height = state.hump = state.envelope
    since_s = start[_T] - state.last_start
    if start[_T] - state.last_end >= SET_GAP_S:
        state.period = 0.0
    else:
        state.period = min((state.period + since_s) / 2, 1.1 * state.period) or since_s


@part
def _has_risen_again(state: Record, active: bool) -> bool:
    """Follow the envelope down from a hump, and say when another one stands."""
    envelope = state.envelope
    if not state.dipped:
        state.hump, state.height = max(state.hump, envelope), max(state.height, envelope)
        if envelope * _DIP > state.hump:
            return False
        state.dipped, state.dip, state.deepest, state.bump = True, envelope, envelope, envelope
    state.deepest, state.bump = min(state.deepest, envelope), max(state.bump, envelope)
    if envelope <= state.dip or envelope * _RIPPLE < state.bump or not active:
        state.dip = state.bump = envelope
        _copy(state.last_loud, state.end)
        _copy(state.now, state.next)
    needed = _needed_height(state, state.next[_T] - state.start[_T]) * state.height
    return envelope > max(_DIP * state.deepest, needed)


@part
def _take_hump(state: Record, found: Records) -> None:
    """Let a new hump begin a repetition, or pass over the dip before it."""
    dip, hump_start = state.deepest, state.inner_next if state.inner_dip else state.start
    state.hold |= state.end[_T] - hump_start[_T] > _HOLD_S
    on_time = 0.0 < _EARLY * state.period < state.next[_T] - state.start[_T]
    in_rhythm = on_time and state.last_height > _LEAST_HEIGHT * state.height
    in_a_row = not state.hold and (in_rhythm or state.inner_dip > 0.0 or dip < _INNER_DIP * state.outer_dip)
    if not (in_a_row or dip < _DEEP_DIP * state.height):
        _copy(state.end, state.inner_end)
        _copy(state.next, state.inner_next)
        state.inner_dip, state.dipped, state.hump = dip, False, state.envelope
        return
    if not state.hold and 0.0 < state.inner_dip < _INNER_DIP * dip:
        # The dip passed over was as low as this one, so it too parted two repetitions.
        _report(state, state.inner_end, found)
        _copy(state.inner_next, state.start)
        state.period = 0.0
    _report(state, state.end, found)
    _begin(state, state.next, dip)


@part
def _was_getting_ready(state: Record) -> bool:
    """Whether all since the start is faint beside the present."""
    now, start = state.now, state.start
    faint = (_DEEP_DIP * state.envelope) ** 2 * (now[_TICKS] - start[_TICKS])
    return now[_T] - start[_T] > _REST_S and now[_ENERGY] - start[_ENERGY] < faint


@part
def _add(now: Record, tick: Record) -> None:
    now[_TICKS] += 1.0
    now[_ENERGY] += tick.amplitude**2
    if tick.mnf > 0.0 and not tick.artefact:
        now[_WEIGHT] += tick.power
        now[_MOMENT] += tick.power * tick.mnf


@kernel
def count_repetitions(
    history: Records, first: int, count: int, states: Records, tick_s: float, found: Records
) -> None:
    """Follow `count` ticks from number `first`, and put the repetitions that they complete into `found`."""
    for channel in range(len(states)):
        state = states[channel]
        now, state.fresh = state.now, 0
        for number in range(first, first + count):
            tick, now[_T] = at(history, number, channel), number * tick_s
            if not tick.lost and (state.open or tick.active):
                before, state.envelope = state.envelope, _envelope(history, number, channel)
                if not state.open:
                    now[_TICKS] = now[_ENERGY] = now[_WEIGHT] = now[_MOMENT] = 0.0
                    _copy(now, state.last_loud)
                if not state.open or _was_getting_ready(state):
                    _begin(state, now, 0.0)
                # A set's first hump waits for the top of the second, which shows whether it was one.
                elif _has_risen_again(state, tick.active) and (state.period or state.envelope <= before):
                    if state.period or state.height > _LEAST_HEIGHT * state.envelope:
                        _take_hump(state, found[channel])
                    else:
                        _begin(state, state.next, 0.0)
                _add(now, tick)
            now[_T] = (number + 1) * tick_s
            if tick.active and not tick.lost and tick.amplitude > _LOUD * state.height:
                _copy(now, state.last_loud)
            elif state.open and now[_T] - state.last_loud[_T] > (_GAP_S if tick.lost else _REST_S):
                state.open = False
                _report(state, state.last_loud, found[channel])
