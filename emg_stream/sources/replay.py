"""Plays a signal that is already in memory: a file or the demo."""

import math
import time
from collections.abc import Iterable

import numpy as np

from emg_stream.model.notes import is_given
from emg_stream.model.recording import Signal
from emg_stream.model.results import Event
from emg_stream.model.stream import Chunk, Delivery, Gap, Notice, StreamInfo

_FRAME_S = 0.0135
_LONGEST_WAIT_S = 0.1
_LARGEST_CHUNK_S = 1.0


class ReplaySource:
    """Every sample is due at a time counted from the start, so pacing cannot drift.

    Stamps are signal time at any speed, so that they agree with the stream's rate.
    """

    def __init__(
        self, signal: Signal, *, speed: float = 1.0, loop: bool = False, events: Iterable[Event] = ()
    ) -> None:
        self._info, self._data, self._loop = signal.info, signal.data, loop
        rate_hz, length = signal.info.rate_hz, len(signal.data)
        self._frame = max(1, round(_FRAME_S * rate_hz))
        self._notices = sorted(
            (
                (
                    min(max(round(event.t * rate_hz), 0), length),
                    Notice(event.kind, event.message, details=event.details),
                )
                for event in events
                if is_given(event)
            ),
            key=lambda entry: entry[0],
        )
        self._lost = np.asarray(np.isnan(signal.data).all(axis=1))
        self._edges = np.append(np.flatnonzero(np.diff(self._lost)) + 1, length)
        self._row = self._sent = self._next_notice = 0
        self._began = self._anchor_clock = self._anchor_speed = math.nan
        self._anchor_sent = 0
        self.speed = speed
        """Times real time, or infinite. Any thread may change it."""
        self.due = math.nan
        """The clock time at which the last delivery was due."""

    def open(self) -> StreamInfo:
        return self._info

    def read(self) -> Delivery | None:
        if self._next_notice < len(self._notices):
            stop, notice = self._notices[self._next_notice]
            if stop <= self._row:
                self._next_notice += 1
                return notice
        else:
            stop = len(self._data)
        if self._row == len(self._data):
            if not (self._loop and self._row):
                raise EOFError
            self._row = self._next_notice = 0
            return None
        stop = min(stop, int(self._edges[np.searchsorted(self._edges, self._row, "right")]))
        count = self._wait_for_samples(stop - self._row)
        if not count:
            return None
        first, self._row, self._sent = self._row, self._row + count, self._sent + count
        if self._lost[first]:
            return Gap(count, "the file has no values here")
        stamp = self._began + self._sent / self._info.rate_hz
        return Chunk(np.ascontiguousarray(self._data[first : self._row], dtype=np.float64), stamp)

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
