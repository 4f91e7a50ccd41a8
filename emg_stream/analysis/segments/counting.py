"""Counts the repetitions and sets of all channels."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.constants import REACH
from emg_stream.analysis.segments.humps import LOST_S, HumpFinder
from emg_stream.analysis.segments.repetitions import RepetitionCounter, SetSpan
from emg_stream.model.results import Repetition
from emg_stream.model.stream import Floats


class Counting:
    """Takes every hop in order. `repetitions` and `sets` are each channel's counts so far.

    Results hold on to those two, so they are replaced and never changed.
    """

    def __init__(self, names: Sequence[str], tick_s: float, per_hop: int) -> None:
        self._humps, self._counters = (
            HumpFinder(len(names), tick_s, per_hop),
            list(map(RepetitionCounter, names)),
        )
        self._tick_s, self._shape = tick_s, (per_hop, len(names))
        self._due = np.full(len(names), np.inf)
        self.repetitions, self.sets = np.zeros((2, len(names)))

    def update(
        self, t: float, amplitude: Floats, active: NDArray[np.bool_], mnf: Floats, floor: Floats
    ) -> list[Repetition | SetSpan]:
        """Take ticks × channels that end at `t`, with each channel's mean frequency and RMS at rest."""
        for turn in self._humps.update(t, amplitude, active, mnf):
            self._counters[turn.channel].take(turn)
            self._due[turn.channel] = -np.inf
        return self._settle(t, floor)

    def finish(self, t: float, floor: Floats) -> list[Repetition | SetSpan]:
        """Return what the end of the signal at `t` completes."""
        nothing, hop_s, found = np.full(self._shape, np.nan), self._shape[0] * self._tick_s, []
        for hop in range(1, math.ceil((LOST_S + REACH * self._tick_s) / hop_s) + 2):
            found += self.update(t + hop * hop_s, nothing, nothing > 0, nothing[0], floor)
        return found + self._settle(math.inf, floor)

    def forget_heights(self) -> None:
        for counter in self._counters:
            counter.forget_height()

    def _settle(self, t: float, floor: Floats) -> list[Repetition | SetSpan]:
        found, counted = [], []
        for channel in (self._due <= t).nonzero()[0].tolist():
            counter = self._counters[channel]
            if settled := counter.settle(t, floor.item(channel)):
                found += settled
                counted.append(channel)
            self._due[channel] = counter.due
        if counted:
            self.repetitions, self.sets = self.repetitions.copy(), self.sets.copy()
        for channel in counted:
            counter = self._counters[channel]
            self.repetitions[channel], self.sets[channel] = counter.count, counter.sets
        return found
