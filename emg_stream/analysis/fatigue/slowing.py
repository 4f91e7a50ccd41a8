"""How far the spectrum has moved down since the present kind of work began, with an interval.

Fatigue builds up over work of one kind. So a step in amplitude that lasts begins a new comparison, and what a
change of force could explain widens the interval.
"""

import numpy as np

from emg_stream.analysis.constants import (
    BLOCK_SCATTER,
    FEWEST_BLOCKS,
    FIT_S,
    PER_STRENGTHENING,
    SET_GAP_S,
    Rule,
)
from emg_stream.analysis.fatigue.level import level_of
from emg_stream.analysis.lanes.ticks import Record, Records
from emg_stream.dsp.simd import lean_kernel, part
from emg_stream.model.stream import Floats

JUDGED = np.dtype(
    [
        ("work", "i8"),  # Counts the kinds of work from 1. It is 0 for a block that was set aside as a step.
        ("slot", "i8"),  # Which of the two remembered kinds of work this is.
        ("blocks", "i8"),
        ("start_log_hz", "f8"),
        ("slowing_pct", "f8"),
        ("slowing_pct_ci", "f8"),
        ("level", "f8"),
    ]
)
"""What is known of a channel after one of its blocks."""

_T, _LOG_HZ, _LOG_RMS = range(3)
_KEPT, _KEPT_FIRST = 64, 24
"""Only the first and the latest blocks have weight in the two lines, so those between them are let go."""
_LONGEST_REST_S = 3 * FIT_S[1]
"""A longer rest counts as this long, so that the blocks before it keep a little weight."""
_WORK = np.dtype(
    [("number", "i8"), ("blocks", "i8"), ("work_s", "f8"), ("last_t", "f8"), ("points", "f8", (_KEPT, 3))]
)
_STATE = np.dtype([("slot", "i8"), ("works", "i8"), ("step", "f8"), ("aside", "f8", (3,)), ("aside_s", "f8")])


class Slowing:
    """Remembers two kinds of work for each channel, so that a set can follow on after a pause of light
    work."""

    def __init__(self, channels: int, rule: Rule) -> None:
        self._states, self._works = np.zeros(channels, _STATE), np.zeros((channels, 2), _WORK)
        self._rule, self._weights = rule, np.empty(_KEPT)

    def update(self, blocks: Records) -> Records:
        """Return a `JUDGED` row for each of the blocks, which are in order of time."""
        judged = np.zeros(len(blocks), JUDGED)
        _judge(blocks, self._states, self._works, self._rule, self._weights, judged)
        return judged

    def restart(self, channel: int) -> None:
        self._works[channel], self._states["step"][channel] = 0, 0.0


@part
def _step_from(work: Record, t: float, log_rms: float, rule: Rule) -> float:
    """Return 1 or -1 if an amplitude is a step up or down from a work, and else 0."""
    count = min(work.blocks, _KEPT)
    low = high = (work.points[count - 1, _LOG_RMS] + work.points[max(count - 2, 0), _LOG_RMS]) / 2
    if t - work.last_t > SET_GAP_S:
        # Fatigue raises the amplitude, and rest takes it back towards where it began.
        low = min(low, work.points[0, _LOG_RMS])
    return 1.0 if log_rms > high + np.log(rule.step) else -1.0 if log_rms < low - np.log(rule.step) else 0.0


@part
def _append(work: Record, t: float, log_hz: float, log_rms: float, work_s: float) -> None:
    count, points = min(work.blocks, _KEPT), work.points
    place = points[count - 1, _T] + min(t - work.last_t, _LONGEST_REST_S) if count else 0.0
    if count == _KEPT:
        count -= 1
        for row in range(_KEPT_FIRST, count):
            for column in range(3):
                points[row, column] = points[row + 1, column]
    points[count, _T], points[count, _LOG_HZ], points[count, _LOG_RMS] = place, log_hz, log_rms
    work.blocks, work.work_s, work.last_t = work.blocks + 1, work.work_s + work_s, t


@part
def _change_work(state: Record, works: Records, t: float, log_rms: float, rule: Rule) -> None:
    """Go back to the stronger work before a light pause, or begin a new one with the block set aside."""
    present, other = works[state.slot], works[1 - state.slot]
    resumes = state.step > 0 and other.blocks > 0 and t - other.last_t > SET_GAP_S
    if resumes and not _step_from(other, t, log_rms, rule):
        present.blocks, state.slot = 0, 1 - state.slot
    else:
        if state.step < 0 and present.blocks > FEWEST_BLOCKS and not other.blocks:
            state.slot = 1 - state.slot
        state.works += 1
        work = works[state.slot]
        work.number, work.blocks, work.work_s = state.works, 0, 0.0
    _append(works[state.slot], state.aside[0], state.aside[1], state.aside[2], state.aside_s)


@part
def _add_line_weights(times: Floats, at: float, reach_s: float, sign: float, weights: Floats) -> None:
    """Add the weights that give the value at time `at` of a line fitted to the points near it."""
    total = mean = square = 0.0
    for row in range(len(times)):
        near, apart = np.exp(-abs(times[row] - at) / reach_s), times[row] - at
        total, mean, square = total + near, mean + near * apart, square + near * apart**2
    mean /= total
    spread = square / total - mean**2
    for row in range(len(times)):
        near, apart = np.exp(-abs(times[row] - at) / reach_s), times[row] - at
        weights[row] += sign * near / total * (1 - mean * (apart - mean) / spread)


@part
def _outer_sets(times: Floats) -> tuple[int, int]:
    """Return where the first set ends and the last begins. A set too short for a line takes in its neighbour.

    A muscle recovers in a rest, so a line across one would fit neither side.
    """
    first_end, last_start = len(times), 0
    for row in range(1, len(times)):
        if times[row] - times[row - 1] > SET_GAP_S:
            first_end = row if FEWEST_BLOCKS <= row < first_end else first_end
            last_start = row if len(times) - row >= FEWEST_BLOCKS else last_start
    return first_end, last_start


@part
def _scatter(points: Floats, fall: float) -> float:
    """Return the standard deviation of a block, from the mean size of the differences between neighbours.

    Neither a bend in the course nor one odd block inflates that much, as they would the squares about a line.
    """
    total, count = BLOCK_SCATTER, 1
    for row in range(1, len(points)):
        apart = points[row, _T] - points[row - 1, _T]
        change = points[row, _LOG_HZ] - points[row - 1, _LOG_HZ]
        # A rise over a rest is recovery and not chance.
        if apart < SET_GAP_S or change < 0:
            total += abs(change + fall * min(apart, SET_GAP_S) / points[-1, _T]) * np.sqrt(np.pi) / 2
            count += 1
    return total / count


@part
def _compare(work: Record, rule: Rule, weights: Floats, judged: Record) -> None:
    points = work.points[: min(work.blocks, _KEPT)]
    fall = weakening = leverage = 0.0
    for row in range(len(points)):
        weights[row] = 0.0
    first_end, last_start = _outer_sets(points[:, _T])
    _add_line_weights(points[:first_end, _T], 0.0, FIT_S[0], 1.0, weights)
    for row in range(len(points)):
        judged.start_log_hz += weights[row] * points[row, _LOG_HZ]
    _add_line_weights(points[last_start:, _T], points[-1, _T], FIT_S[1], -1.0, weights[last_start:])
    for row in range(len(points)):
        fall, weakening = (
            fall + weights[row] * points[row, _LOG_HZ],
            weakening + weights[row] * points[row, _LOG_RMS],
        )
        leverage += weights[row] ** 2
    # The first factor is close to Student's t for a 95% interval.
    chance = (1.96 + 2.4 / (len(points) - 2)) * _scatter(points, fall) * np.sqrt(leverage)
    force = weakening * (rule.per_weakening if weakening > 0 else PER_STRENGTHENING)
    interval = np.sqrt(chance**2 + force**2 + (rule.settling_s / work.work_s) ** 2 + BLOCK_SCATTER**2)
    judged.slowing_pct = -100 * np.expm1(-fall)
    judged.slowing_pct_ci = 100 * interval
    judged.level = level_of(judged.slowing_pct, judged.slowing_pct_ci, rule)


@lean_kernel
def _judge(
    blocks: Records, states: Records, works: Records, rule: Rule, weights: Floats, judged: Records
) -> None:
    for place in range(len(blocks)):
        block, out = blocks[place], judged[place]
        state, own, log_rms = states[block.channel], works[block.channel], np.log(block.rms)
        step = 0.0
        if own[state.slot].blocks:
            step = _step_from(own[state.slot], state.aside[0] if state.step else block.t, log_rms, rule)
        else:
            state.works += 1
            own[state.slot].number = state.works
        if step and step != state.step:
            # One odd block is a slip. It begins a new work only if the next one stays with it.
            state.step, state.aside_s = step, block.work_s
            state.aside[0], state.aside[1], state.aside[2] = block.t, block.log_hz, log_rms
            continue
        if step:
            _change_work(state, own, state.aside[0], log_rms, rule)
        work, state.step = own[state.slot], 0.0
        _append(work, block.t, block.log_hz, log_rms, block.work_s)
        out.work, out.slot, out.blocks = work.number, state.slot, work.blocks
        if work.blocks >= FEWEST_BLOCKS:
            _compare(work, rule, weights, out)
        else:
            out.start_log_hz = out.slowing_pct = out.slowing_pct_ci = out.level = np.nan
