"""Sums up the faults of the last seconds: the flags to show, and whether the signal can be used at all."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.constants import BLIND_S, MOST_LOST
from emg_stream.analysis.lanes.ticks import Records
from emg_stream.dsp.simd import lean_kernel
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import DROPOUT, FLAT, QUALITY_ADVICE

_FAULTS = len(QUALITY_ADVICE)
_STATE = np.dtype(
    [("lost", "f8"), ("blind_s", "f8"), ("clearing", "f8"), ("cause", "f8"), ("left_s", "f8", (_FAULTS,))]
)


class Status(NamedTuple):
    flags: Floats
    blinded_by: Floats
    """The place in `QUALITY_ADVICE` of the fault that leaves no usable signal, or NaN."""


class StatusKeeper:
    """Takes every hop in order. A flag stays up for `hold_s`."""

    def __init__(self, channels: int, hop_s: float, hold_s: float) -> None:
        self._states, self._hop_s, self._hold_s = np.zeros(channels, _STATE), hop_s, hold_s
        self._states["cause"] = np.nan

    def update(self, faults: NDArray[np.int64], unusable: NDArray[np.int64], lost_share: Floats) -> Status:
        """Take, per channel, the flags that a hop raises and the faults that make it unusable."""
        status = Status(np.empty(len(faults)), np.empty(len(faults)))
        _follow(faults, unusable, lost_share, self._states, self._hop_s, self._hold_s, *status)
        return status


@lean_kernel
def _follow(
    faults: NDArray[np.int64],
    unusable: NDArray[np.int64],
    lost_share: Floats,
    states: Records,
    hop_s: float,
    hold_s: float,
    flags: Floats,
    blinded_by: Floats,
) -> None:
    for channel in range(len(states)):
        state, raised, bad = states[channel], faults[channel], unusable[channel]
        # The share is that of the last two seconds. Its cap lets the flag go down soon after a long gap.
        state.lost += (lost_share[channel] - state.lost) * hop_s / 2
        if state.lost > MOST_LOST and lost_share[channel]:
            raised |= DROPOUT
        state.lost = min(state.lost, 2 * MOST_LOST)
        bad |= DROPOUT * (lost_share[channel] > 10 * MOST_LOST)
        # Bad hops count up and good ones down, so a signal that is bad half the time is given up. With
        # artefacts it is a third of the time, because some of the hops between them hold smaller ones that
        # were not seen.
        state.clearing = (1.0 if bad & (FLAT | DROPOUT) else 0.5) if bad else state.clearing
        state.blind_s = min(max(state.blind_s + hop_s * (1.0 if bad else -state.clearing), 0.0), BLIND_S)
        if bad and (state.blind_s == BLIND_S or state.cause >= 0):
            state.cause = np.log2(bad & -bad)
            raised |= bad & -bad
        elif state.blind_s == 0:
            state.cause = np.nan
        flags[channel], blinded_by[channel] = 0.0, state.cause
        for bit in range(_FAULTS):
            state.left_s[bit] = hold_s if raised >> bit & 1 else state.left_s[bit] - hop_s
            flags[channel] += (state.left_s[bit] > 0) << bit
