"""Plays a signal that is already in memory: a file or the demo."""

import math
import time
from collections.abc import Iterable

import numpy as np

from emg_stream.model.notes import is_given
from emg_stream.model.recording import Signal
from emg_stream.model.results import Event
from emg_stream.model.stream import Chunk, Delivery, Gap, Notice, StreamInfo
from emg_stream.model.time_axis import SETTLED_S

_FRAME_S = 0.0135
_LONGEST_WAIT_S = 0.1
_LARGEST_CHUNK_S = 1.0
_SHOWN_OF_A_LONG_GAP_S = 3.0
"""Nobody wants to sit through an outage again, so the rest of a gap of over `SETTLED_S` takes no time."""
_REASON = "the file has no values here"


class ReplaySource:
    """Every sample is due at a time counted from the start, so pacing cannot drift.

    Stamps are signal time at any speed, so that they agree with the stream's rate.
    """

    def __init__(
        self, signal: Signal, *, speed: float = 1.0, loop: bool = False, events: Iterable[Event] = ()
    ) -> None:
        self._info, self._stretches, self._loop = signal.info, signal.stretches(), loop
        rate_hz = signal.info.rate_hz
        self.samples = signal.samples
        """The length of one round."""
        self._frame = max(1, round(_FRAME_S * rate_hz))
        self._notices = sorted(
            (
                (
                    min(max(round(event.t * rate_hz), 0), self.samples),
                    Notice(event.kind, event.message, details=event.details),
                )
                for event in events
                if is_given(event)
            ),
            key=lambda entry: entry[0],
        )
        self._position = self._sent = self._next_notice = self._stretch = 0
        self._began = self._anchor_clock = self._anchor_speed = math.nan
        self._anchor_sent = 0
        self.speed = speed
        """Times real time, or infinite. Any thread may change it."""
        self.due = math.nan
        """The clock time at which the last delivery was due."""

    def open(self) -> StreamInfo:
        return self._info

    def read(self) -> Delivery | None:
        until, rate_hz = self.samples, self._info.rate_hz
        if self._next_notice < len(self._notices):
            until, notice = self._notices[self._next_notice]
            if until <= self._position:
                self._next_notice += 1
                return notice
        if self._position == self.samples:
            if not (self._loop and self._position):
                raise EOFError
            self._position = self._next_notice = self._stretch = 0
            return None
        start, stop, data = self._stretches[self._stretch]
        first, count = self._position - start, min(until, stop) - self._position
        if data is None and stop - start > SETTLED_S * rate_hz and first >= _SHOWN_OF_A_LONG_GAP_S * rate_hz:
            self._anchor_sent += count
        elif not (count := self._wait_for_samples(count)):
            return None
        self._position, self._sent = self._position + count, self._sent + count
        self._stretch += self._position == stop
        if data is None:
            return Gap(count, _REASON)
        rows = np.ascontiguousarray(data[first : first + count], dtype=np.float64)
        return Chunk(rows, self._began + self._sent / rate_hz)

    def close(self) -> None:
        """Nothing is held."""

    def _wait_for_samples(self, most: int) -> int:
        """Sleep until the next frame is due, and return how many samples are; 0 if it is still far off."""
        now, speed = time.perf_counter(), self.speed
        if speed != self._anchor_speed:
            self._anchor_clock, self._anchor_sent, self._anchor_speed = now, self._sent, speed
            self._began = now if math.isnan(self._began) else self._began
        most = min(most, math.ceil(_LARGEST_CHUNK_S * self._info.rate_hz))
        if math.isinf(speed):
            self.due = now
            return most
        per_second, played = speed * self._info.rate_hz, self._sent - self._anchor_sent
        reached = self._anchor_sent + int((now - self._anchor_clock) * per_second)
        frame_end = max(reached // self._frame, self._sent // self._frame + 1) * self._frame
        count = min(most, frame_end - self._sent)
        due = self._anchor_clock + (played + count) / per_second
        if due > now:
            time.sleep(min(due - now, _LONGEST_WAIT_S))
            if due - now > _LONGEST_WAIT_S:
                return 0
        self.due = due
        return count
