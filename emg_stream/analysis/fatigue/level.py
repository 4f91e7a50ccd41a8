"""The steady fatigue level: one point for each indicator that is beyond chance and has lasted."""

import numpy as np

from emg_stream.analysis.fatigue.baseline import BASELINE_S
from emg_stream.analysis.fatigue.trend import COMPRESSION
from emg_stream.analysis.lanes.ticks import Record, Records
from emg_stream.dsp.simd import kernel, part
from emg_stream.model.verdict import FATIGUED_LEVEL

_MNF, _MDF, _DI, _SHIFT = range(4)
MNF_THRESHOLD, MDF_THRESHOLD, DI_THRESHOLD = 0.85, 0.90, 1.20
"""Ratios to baseline. MNF and MDF count below theirs, the Dimitrov index above."""
_FALLS = (-np.log(MNF_THRESHOLD), -np.log(MDF_THRESHOLD), np.log(DI_THRESHOLD) / 6)
"""The same thresholds as compressions."""

_LIKELY, _SURE = 2.5, 3.3
"""The standard errors of compression that the Dimitrov index needs, and that the others need."""
_SHIFT_FALL = 0.08
_TREND_FALL, _TREND_S = 0.05, 40.0
"""A smaller shift counts as a trend over this many active seconds; a shorter trend must fall further."""
_ON_S, _OFF_S = 1.0, 3.0
_RELEASE = 0.025
"""An indicator goes off this far short of its threshold."""
_RECOVERED, _MOST_LEFT = 0.3, 0.06
"""The shift goes off when no more than this share of its worst, and than this compression, is left."""
_LESS_FORCE, _MORE_FORCE = 0.9, 1.5
"""Outside these RMS ratios other motor units are at work. Fatigue alone raises the RMS, hence the skew."""
_FALL_PER_FORCE, _MOST_BY_FORCE = 0.1, 0.08
_FALL_PER_CLIPPED = 0.4

_STATE = np.dtype(
    [("indicators", "i8"), ("level", "i8"), ("onset", "f8"), ("worst", "f8"), ("waited_s", "f8", (4,))]
)


def new_fatigue(channels: int) -> Records:
    return np.zeros(channels, _STATE)


@part
def _switch(state: Record, indicator: int, on: bool, off: bool, hop_s: float) -> None:
    is_on, waited = state.indicators >> indicator & 1, state.waited_s[indicator]
    waited = waited + hop_s if (off if is_on else on) else max(waited - hop_s, 0.0)
    if waited >= (_OFF_S if is_on else _ON_S):
        state.indicators, waited = state.indicators ^ (1 << indicator), 0.0
    state.waited_s[indicator] = waited


@part
def _explained(now: Record) -> float:
    """Return the compression that a change of force, or the end of clipping, could give without fatigue."""
    change = max(np.log(_LESS_FORCE / now.rms_ratio), np.log(now.rms_ratio / _MORE_FORCE) / 2)
    return min(_FALL_PER_FORCE * max(change, 0.0), _MOST_BY_FORCE) + _FALL_PER_CLIPPED * now.unclipped


@part
def _has_shifted(now: Record, line: Record, explained: float) -> bool:
    compression, fall = now.compression - explained, line.slope * line.span - explained
    if compression > max(_SHIFT_FALL, _SURE * now.error):
        return True
    large = fall > _TREND_FALL * max(_TREND_S / line.seconds, 1.0)
    # The rise of a line through T seconds has 12 / T times the variance of one second.
    sure = fall > _SURE * np.sqrt(12 * now.scatter / line.seconds)
    return large and sure and compression > 0.7 * _TREND_FALL


@part
def _judge(state: Record, now: Record, line: Record, hop_s: float) -> None:
    explained = _explained(now)
    falls = -np.log(now.mnf_ratio), -np.log(now.mdf_ratio), np.log(now.di_ratio) / 6
    state.worst = max(state.worst, now.compression) if state.indicators >> _SHIFT & 1 else 0.0
    for indicator in range(_SHIFT + 1):
        if indicator == _SHIFT:
            on = _has_shifted(now, line, explained)
            off = now.compression < min(_RECOVERED * state.worst, _MOST_LEFT)
        else:
            fall, threshold, errors = (
                falls[indicator],
                _FALLS[indicator],
                _LIKELY if indicator == _DI else _SURE,
            )
            on = fall - explained > threshold and now.compression - explained > errors * now.error
            off = fall < threshold and min(fall, now.compression) < threshold - _RELEASE
        _switch(state, indicator, on, off, hop_s)


@kernel
def judge_levels(
    states: Records, baselines: Records, comparisons: Records, lines: Records, t: float, hop_s: float
) -> None:
    """Move the level of each channel whose latest hop was pooled. At rest it holds."""
    for channel in range(len(states)):
        state, latest = states[channel], baselines[channel]
        if latest.seconds < BASELINE_S:
            state.indicators = 0
            for indicator in range(_SHIFT + 1):
                state.waited_s[indicator] = 0.0
        elif latest.weight:
            _judge(state, comparisons[channel], lines[channel, COMPRESSION], hop_s)
        on = state.indicators
        state.level = (on >> _MNF & 1) + (on >> _MDF & 1) + (on >> _DI & 1)
        if on >> _SHIFT & 1 and state.level < FATIGUED_LEVEL:
            state.level = FATIGUED_LEVEL
        if state.level < FATIGUED_LEVEL:
            state.onset = np.nan
        elif np.isnan(state.onset):
            state.onset = t
