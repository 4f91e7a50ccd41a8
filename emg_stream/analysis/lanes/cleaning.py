"""The filtered signal as the slow lane reads it: with overflows repaired and a heartbeat taken out.

This is done on a copy, so that the fast lane neither waits for it nor pays for it.
"""

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.lanes.heartbeat import Heartbeat
from emg_stream.analysis.lanes.overflow import OverflowRepair
from emg_stream.analysis.lanes.plan import Plan
from emg_stream.dsp.ring import Ring
from emg_stream.dsp.simd import LANES, lean_kernel, load, store
from emg_stream.model.stream import Floats


class Cleaner:
    """Call `clean` or `skip` for every hop in order. `history` is how far back the result will be read."""

    def __init__(self, plan: Plan, raw: Ring, filtered: Ring, history: int) -> None:
        rate_hz, self._hop = plan.info.rate_hz, plan.slow.hop
        self._raw, self._filtered, self._history = raw, filtered, history
        self._overflow = OverflowRepair(raw.channels, rate_hz, plan.band, self._hop)
        listens = plan.settings.heartbeat == "auto" and not plan.no_verdict
        self._heartbeat = Heartbeat(raw.channels, rate_hz, self._hop) if listens else None
        self.beats_found = self._heartbeat.found if self._heartbeat else np.zeros(raw.channels)
        self.reach = self._heartbeat.delay if self._heartbeat else 0
        """How many samples before its history are read."""
        self._corrections = np.zeros((raw.channels, self._hop + self.reach))
        self._delays = np.zeros(raw.channels, np.int64)
        self._copy: Ring | None = None

    def clean(self, ticks: Floats, end: int) -> Ring:
        """Return a ring that is clean up to sample `end`, given the raw measures of the hop's ticks.

        A channel with a heartbeat runs `reach` samples late from then on, as a beat must end to be fitted.
        """
        filtered, corrections, first = self._filtered, self._corrections, end - self._hop
        needed = self._overflow.update(self._raw, end, ticks, corrections)
        if self._heartbeat and self._heartbeat.update(self._raw, filtered, end, corrections):
            self._delays[self.beats_found > 0], needed = self.reach, True
        if self._copy is None:
            if not needed:
                return filtered
            # Most signals never need the copy, so it is made at the first correction.
            self._copy = Ring(filtered.channels, self._history, 1)
            _copy(filtered.blocks, end - self._history, first, self._copy.blocks)
        _copy(filtered.blocks, first, end, self._copy.blocks)
        _correct(filtered.blocks, first, end, self._delays, corrections, self._copy.blocks)
        self._copy.head = end
        return self._copy

    def skip(self, end: int) -> None:
        self._corrections[:] = 0.0
        if self._copy is not None:
            self._copy.blocks[:], self._copy.head = np.nan, end


@lean_kernel
def _copy(source: Floats, first: int, end: int, target: Floats) -> None:
    for block in range(len(source)):
        row, place = first % source.shape[1], first % target.shape[1]
        for _ in range(end - first):
            store(target, (block, place), load(source, (block, row)))
            row = row + 1 if row + 1 < source.shape[1] else 0
            place = place + 1 if place + 1 < target.shape[1] else 0


@lean_kernel
def _correct(
    source: Floats, first: int, end: int, delays: NDArray[np.int64], corrections: Floats, target: Floats
) -> None:
    """Apply each channel's delay and corrections, and clear those for the next turn of their ring."""
    for channel in range(len(delays)):
        (block, lane), delay = divmod(channel, LANES), delays[channel]
        slot = (first - delay) % corrections.shape[1]
        for index in range(first, end):
            if delay or corrections[channel, slot]:
                value = source[block, (index - delay) % source.shape[1], lane] + corrections[channel, slot]
                target[block, index % target.shape[1], lane], corrections[channel, slot] = value, 0.0
            slot = slot + 1 if slot + 1 < corrections.shape[1] else 0
