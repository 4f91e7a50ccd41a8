"""Gaps in an LSL stream, judged from its sender's time stamps."""

import math

import numpy as np

from emg_stream.formats.columns.arrivals import floor_points
from emg_stream.model.results import WARNING
from emg_stream.model.stream import Floats, Notice
from emg_stream.sources.timing.timeline import LATE_S, Timeline

_EXACT = 1e-3
"""The share of a sample by which a stamp may be off its grid and still be a counter."""
_EXACT_FOR_S = 0.25
_CLOCK_SET_S = 60.0
_AHEAD_S, _AHEAD_SHARE = 0.5, 0.05


class SenderStamps:
    """Feeds a `Timeline`, with the sender's stamps in place of arrival times.

    Most senders stamp when they push, so their stamps bunch and jump as arrivals do. Some count samples
    instead; a jump in those is a gap for certain, however short. This class reads no clock.
    """

    def __init__(self, rate_hz: float) -> None:
        self.timeline = Timeline(rate_hz, least_gap_s=LATE_S)
        self._period = 1 / rate_hz
        self._first: float | None = None
        self._last = self._reset = 0.0
        self._behind = math.inf
        self._count = 0
        self._exact = True

    def add(self, data: Floats, stamps: Floats, heard: float = math.nan) -> None:
        """Take samples × channels, a stamp for each sample, and their arrival on our own clock."""
        if self._first is None:
            self._first = self._last = float(np.nan_to_num(stamps[0], posinf=0, neginf=0)) - self._period
        last = float(stamps[-1]) - self._reset
        step = last - self._last - len(data) * self._period
        if -_CLOCK_SET_S < step < LATE_S / 2 and (not self._exact or abs(step) < _EXACT * self._period):
            self._pass(data, last, self._wait(stamps))
        elif np.isfinite(stamps).all():
            self._split(data, stamps, heard)
        else:
            self._pass(data, self._last + len(data) * self._period)
        self._behind = min(self._behind, heard - self._last)

    def _split(self, data: Floats, stamps: Floats, heard: float) -> None:
        steps = np.diff(stamps, prepend=self._last + self._reset) - self._period
        off_grid = np.abs(steps) >= _EXACT * self._period
        samples = steps[off_grid] / self._period
        whole = (np.abs(samples - np.rint(samples)) < 2 * _EXACT) & (samples > 0)
        proven = (self._count + np.argmax(off_grid)) * self._period >= _EXACT_FOR_S
        self._exact = self._exact and bool(whole.all()) and bool(proven or not off_grid.any())
        cuts = np.flatnonzero(off_grid if self._exact else (steps > LATE_S / 2) | (steps < -_CLOCK_SET_S))
        starts = sorted({0, *cuts.tolist()})
        for start, end in zip(starts, [*starts[1:], len(data)], strict=True):
            step = float(steps[start])
            # If our own clock moved on as far, then a computer slept or the sender paused.
            waited = heard - float(stamps[-1] - self._reset) - self._behind > -_AHEAD_SHARE * step
            if step > _CLOCK_SET_S and waited:
                self.timeline.skip(round(step / self._period), "the sender paused, or a computer slept")
            elif abs(step) > _CLOCK_SET_S:
                self._reset += step
                message = (
                    f"The LSL stream's time stamps jumped by {step:+.0f} s. That is not taken for a gap."
                )
                self.timeline.ready.append(Notice(WARNING, message))
            elif self._exact and off_grid[start]:
                self.timeline.skip(round(step / self._period), "the sender's time stamps skip them")
            self._pass(data[start:end], float(stamps[end - 1]) - self._reset, self._wait(stamps[start:end]))

    def _wait(self, stamps: Floats) -> float:
        """Return how much later the last stamp is than the promptest one, as when a pull splits a packet."""
        if self._exact or abs(stamps[-1] - stamps[0] - (len(stamps) - 1) * self._period) < self._period:
            return 0.0
        _, (floor,) = floor_points(stamps, self._period, len(stamps))
        wait = float(stamps[-1] - stamps[0] - (len(stamps) - 1) * self._period - floor)
        return wait if math.isfinite(wait) else 0.0

    def _pass(self, data: Floats, last: float, wait: float = 0.0) -> None:
        assert self._first is not None
        self._count += len(data)
        self._last = last
        # A sender that is well ahead of its own clock is playing a file, and its pauses lose nothing.
        allowed = _AHEAD_S + (last - self._first) * (1 + _AHEAD_SHARE)
        self.timeline.finds_gaps = self._count * self._period < allowed
        self.timeline.add(data, last - wait)
