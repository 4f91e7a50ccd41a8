"""Records a run to XDF as it goes, and holds on to it while the disk takes nothing."""

import os
import tempfile
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from emg_stream.formats.xdf.durable import DurableFile
from emg_stream.formats.xdf.writer import Note, Rows, XdfWriter
from emg_stream.model.errors import EmgStreamError
from emg_stream.model.records import to_records
from emg_stream.model.result_streams import fast_rows, health_row, slow_row
from emg_stream.model.results import End, Event, Fast, Health, Raw, Result, Slow, Start

HOLD_BYTES = 256 << 20
_OVERHEAD_BYTES = 400
_MOST_HELD_EVENTS = 10_000
_CLOCK_STEP_S = 1.0
"""No estimate of the clock steps back this far. The clock was set, or stood still during sleep."""


def _size(item: Rows | Note) -> int:
    return _OVERHEAD_BYTES + (item.values.nbytes if isinstance(item, Rows) and not item.lost else 0)


class Recorder:
    """An output that creates `path` at once, and has each batch of results on the disk when `write` returns.

    While the disk refuses, results wait in memory and every `write` tries again. What still waits at the
    end goes to a second file in the temporary folder. `close` raises if `path` is not the whole recording.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        warn: Callable[[str], None] = lambda message: None,
        *,
        create: Callable[[Path], DurableFile] = DurableFile,
        hold_bytes: int = HOLD_BYTES,
    ) -> None:
        self.path = Path(path)
        self._warn, self._hold_bytes = warn, hold_bytes
        self._file = create(self.path)
        self._writer: XdfWriter | None = None
        self._waiting: deque[Rows | Note] = deque()
        self._waiting_bytes = 0
        self._origin: float | None = None
        self._refusal: str | None = None
        self._losing = self._in_long_gap = self._told_of_rounding = False
        self._clock_shift = 0.0

    def write(self, results: Sequence[Result]) -> None:
        for result in results:
            if isinstance(result, Start):
                self._start, self._writer = result, XdfWriter(self._file, result)
            elif not (isinstance(result, End) or (self._in_long_gap and isinstance(result, Health))):
                self._waiting.append(item := self._convert(result))
                self._waiting_bytes += _size(item)
        if self._writer is not None:
            self._flush(self._writer)
            if self._writer.rounded and not self._told_of_rounding:
                self._told_of_rounding = True
                self._warn(
                    f"The source now sends numbers of more than 32 bits, and {self.path.name} keeps 7 digits "
                    "of them. Start a new run to keep them all."
                )

    def close(self) -> None:
        """A file that never got a sample is removed, so that its name is free for the next try."""
        writer, self._writer = self._writer, None
        try:
            if writer is not None:
                self._finish(writer)
        finally:
            self._file.close(keep=self._keep)

    @property
    def _keep(self) -> bool:
        return self._origin is not None and self._file.size > 0

    def _convert(self, result: Result) -> Rows | Note:
        start, rate_hz = self._start, self._start.info.rate_hz
        if isinstance(result, Raw):
            origin = result.stamp + self._clock_shift - (result.start + len(result.data)) / rate_hz
            if self._origin is not None and origin < self._origin - _CLOCK_STEP_S:
                self._clock_shift, origin = self._clock_shift + self._origin - origin, self._origin
            self._origin, self._in_long_gap = origin, not len(result.data)
            return Rows("raw", result.start, result.data, self._origin, result.lost)
        # The run's own clock has moved on by the time that a slow disk gets to a result.
        origin = start.stamp_of(0.0) if self._origin is None else self._origin
        if isinstance(result, Fast):
            return Rows("fast", result.end // start.fast.hop - len(result.values), fast_rows(result), origin)
        if isinstance(result, Slow):
            # The windows that a replay takes from its file keep their times, which may lie between hops.
            hops, phase = divmod(round(result.t * rate_hz), start.slow.hop)
            row = slow_row(result, start.slow)[None]
            return Rows("slow", hops - 1, row, origin + phase / rate_hz, phase=phase)
        if isinstance(result, Health):
            return Note("health", origin + result.t, health_row(result))
        record = to_records(result, start)[0]
        return Note("events", origin + record["t" if isinstance(result, Event) else "end"], record)

    def _flush(self, writer: XdfWriter) -> None:
        count = len(self._waiting)
        try:
            while self._waiting or not self._file.size:
                writer.write(self._waiting)
        except OSError as error:
            if len(self._waiting) < count:
                self._waiting_bytes = sum(map(_size, self._waiting))
            self._hold(error.strerror or str(error))
            return
        if self._refusal is not None:
            outcome = (
                "What did not fit in memory is marked as a gap." if self._losing else "Nothing was lost."
            )
            self._warn(f"{self.path.name} is being written again. {outcome}")
        self._waiting_bytes, self._refusal, self._losing = 0, None, False

    def _hold(self, refusal: str) -> None:
        if self._refusal is None:
            self._warn(
                f"Cannot write to {self.path}: {refusal}. Free some space on that disk now; "
                "the recording is held in memory meanwhile."
            )
        self._refusal = refusal
        if self._waiting_bytes <= self._hold_bytes:
            return
        if not self._losing:
            self._losing = True
            self._warn(f"The recording is losing data: {self.path} still cannot be written.")
        events: deque[Rows | Note] = deque(maxlen=_MOST_HELD_EVENTS)
        while self._waiting_bytes > self._hold_bytes and self._waiting:
            item = self._waiting.popleft()
            if item.stream == "events" and len(events) < _MOST_HELD_EVENTS:
                events.append(item)
            else:
                self._waiting_bytes -= _size(item)
        self._waiting.extendleft(reversed(events))

    def _finish(self, writer: XdfWriter) -> None:
        self._flush(writer)
        rate_hz, totals = self._start.info.rate_hz, writer.totals
        if self._waiting:
            seconds = (totals.samples + totals.lost_samples) / rate_hz
            raise EmgStreamError(
                f"{self.path} holds only the first {seconds:.1f} s of the recording: {self._refusal}. "
                f"{self._rescue()}"
            )
        # Footers only repeat what the samples say, so a disk that fills just now loses nothing.
        with suppress(OSError):
            writer.finish()
        if writer.skipped:
            raise EmgStreamError(
                f"{self.path} lacks {writer.skipped / rate_hz:.1f} s ({writer.skipped} samples) that the "
                "disk did not take; they are marked as a gap. Record to a local disk with free space."
            )

    def _rescue(self) -> str:
        """Write what still waits to another file, and return a sentence on how that went."""
        try:
            folder = Path(tempfile.mkdtemp(prefix="emg-stream-rescued-"))
            file = DurableFile(folder / f"{self.path.stem}-rest.xdf")
        except (OSError, EmgStreamError):
            return "The rest is lost. Free some space before the next recording."
        writer = XdfWriter(file, self._start)
        with suppress(OSError):
            while self._waiting:
                writer.write(self._waiting)
            writer.finish()
        seconds = (writer.totals.samples + writer.totals.lost_samples) / self._start.info.rate_hz
        file.close(keep=seconds > 0)
        if not seconds:
            with suppress(OSError):
                folder.rmdir()
            return "The rest is lost. Free some space before the next recording."
        which = f"A further {seconds:.1f} s" if self._waiting else f"The last {seconds:.1f} s"
        return f"{which} were saved to {file.path}; move that file to a safe place."
