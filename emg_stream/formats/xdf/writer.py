"""Writes rows of a run's streams to one XDF file, on a time axis without holes."""

import json
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from emg_stream.formats.xdf import chunks as xdf
from emg_stream.formats.xdf.durable import DurableFile
from emg_stream.formats.xdf.headers import add_footer, add_headers
from emg_stream.model.records import Record, event_record, to_records
from emg_stream.model.results import GAP, End, Event, Start
from emg_stream.model.stream import Floats

_BATCH_BYTES = 16 << 20
_BOUNDARY_S = 10.0
"""Readers pick up again at the next boundary chunk after a damaged stretch."""


class Rows(NamedTuple):
    """Consecutive rows of the raw, fast or slow stream. Row n ends at t = (n + 1) × the stream's period."""

    stream: str
    first: int
    values: Floats
    origin: float
    """The clock time of t = 0, as it was estimated when these rows were produced."""
    lost: bool = False


class Note(NamedTuple):
    """One sample of the health or the events stream."""

    stream: str
    stamp: float
    value: Floats | Record


@dataclass
class _Track:
    """How far one stream has been written."""

    count: int = 0
    first_stamp: float = 0.0
    last_stamp: float = 0.0
    next_row: int | None = None
    lost: int = 0
    skipped: int = 0
    """How many of the `lost` rows the run did produce, but were dropped before they reached this file."""
    hole_end: int = 0


class XdfWriter:
    """Each write succeeds whole or changes nothing, so one that raised OSError can be tried again."""

    def __init__(self, file: DurableFile, start: Start) -> None:
        self.file, self._start = file, start
        hops = {"raw": 1, "fast": start.fast.hop, "slow": start.slow.hop}
        self._periods = {stream: hop / start.info.rate_hz for stream, hop in hops.items()}
        self._tracks = {stream: _Track() for stream in xdf.STREAM_IDS}

    @property
    def totals(self) -> End:
        raw = self._tracks["raw"]
        return End(raw.count - raw.lost, raw.lost)

    @property
    def skipped(self) -> int:
        """Samples that were measured, and stand in this file as a gap."""
        return self._tracks["raw"].skipped

    def write(self, waiting: deque[Rows | Note]) -> None:
        """Write the oldest batch of what is waiting, and take it off."""
        tracks = {stream: replace(track) for stream, track in self._tracks.items()}
        batch, taken = self._gather(waiting, tracks)
        chunks = self._encode(batch, tracks)
        self.file.append(chunks.data)
        self._tracks = tracks
        for _ in range(taken):
            waiting.popleft()

    def finish(self) -> None:
        """Write the `end` event with this file's totals, and the footers."""
        tracks = {stream: replace(track) for stream, track in self._tracks.items()}
        end = Note("events", tracks["raw"].last_stamp, to_records(self.totals, self._start)[0])
        chunks = self._encode([end], tracks)
        for stream, track in tracks.items():
            add_footer(chunks, stream, track.count, track.first_stamp, track.last_stamp)
        self.file.append(chunks.data)

    def _gather(
        self, waiting: Iterable[Rows | Note], tracks: dict[str, _Track]
    ) -> tuple[list[Rows | Note], int]:
        """Return a batch with its holes filled, and how many of `waiting` it holds."""
        batch: list[Rows | Note] = []
        room, taken = _BATCH_BYTES, 0
        for item in waiting:
            if isinstance(item, Rows):
                track = tracks[item.stream]
                if track.next_row is None:
                    track.next_row = item.first
                    batch += [self._opening(item)] if item.stream == "raw" else []
                if item.first > track.next_row:
                    batch += self._fill_hole(item, track, track.next_row, room)
                    room -= batch[-1].values.nbytes if isinstance(batch[-1], Rows) else 0
                    if item.first > track.next_row:
                        break
                track.next_row += len(item.values)
                track.lost += item.lost * len(item.values)
                room -= item.values.nbytes
            batch.append(item)
            taken += 1
            if room <= 0:
                break
        return batch, taken

    def _opening(self, raw: Rows) -> Note:
        record = to_records(self._start, self._start)[0] | {"first_sample": raw.first}
        return Note("events", raw.origin + raw.first * self._periods["raw"], record)

    def _fill_hole(self, after: Rows, track: _Track, first: int, room: int) -> list[Rows | Note]:
        """Return rows of NaN for as much of the hole as fits in `room` bytes.

        A gap event comes before them, once for each hole in the raw stream.
        """
        notes, missing, width = [], after.first - first, after.values.shape[1]
        if after.stream == "raw" and track.hole_end < after.first:
            t, duration = first / self._start.info.rate_hz, missing / self._start.info.rate_hz
            message = (
                f"{duration:.3f} s of signal ({missing} samples) are missing: the disk did not take them."
            )
            event = Event(t, GAP, message, {"samples": missing, "duration": duration})
            notes.append(Note("events", after.origin + t, event_record(event)))
        count = min(missing, max(1, room // (8 * width)))
        track.next_row, track.hole_end = first + count, after.first
        track.lost += count
        track.skipped += count
        return [*notes, Rows(after.stream, first, np.broadcast_to(np.nan, (count, width)), after.origin)]

    def _encode(self, batch: list[Rows | Note], tracks: dict[str, _Track]) -> xdf.Chunks:
        chunks, before = xdf.Chunks(self.file.size), tracks["raw"].count
        if not self.file.size:
            add_headers(chunks, self._start)
        # Events are written first, so that a file that is cut off never holds samples while lacking a
        # baseline reset that happened during them.
        for stream in ("events", "raw", "fast", "slow", "health"):
            if items := [item for item in batch if item.stream == stream]:
                track = tracks[stream]
                stamps, content = self._pack(items, track)
                chunks.add(xdf.SAMPLES, content, stream)
                track.first_stamp = track.first_stamp if track.count else float(stamps[0])
                track.count, track.last_stamp = track.count + len(stamps), float(stamps[-1])
        spacing = _BOUNDARY_S * self._start.info.rate_hz
        if before // spacing != tracks["raw"].count // spacing:
            chunks.add(xdf.BOUNDARY, xdf.BOUNDARY_MARK)
        return chunks

    def _pack(self, items: list[Rows | Note], track: _Track) -> tuple[Floats, bytes]:
        if rows := [item for item in items if isinstance(item, Rows)]:
            stamps = self._stamps(rows, track)
            return stamps, xdf.pack_numbers(stamps, np.concatenate([each.values for each in rows]))
        notes = [item for item in items if isinstance(item, Note)]
        stamps, values = np.array([note.stamp for note in notes]), [note.value for note in notes]
        if notes[0].stream == "events":
            # An event with an odd detail must not end the recording of the signal.
            texts = [json.dumps(value, default=str) for value in values]
            return stamps, xdf.pack_texts(stamps.tolist(), texts)
        return stamps, xdf.pack_numbers(stamps, np.array(values))

    def _stamps(self, rows: list[Rows], track: _Track) -> Floats:
        """Return a time stamp for every row.

        The estimate of the clock can step back, but stamps must keep rising. After such a step they advance
        by half a period per row until the estimate has caught up.
        """
        period = self._periods[rows[0].stream]
        origins = np.repeat([each.origin for each in rows], [len(each.values) for each in rows])
        steps = np.arange(1, len(origins) + 1)
        slack = origins + (rows[0].first + steps / 2) * period
        if track.count:
            slack[0] = max(slack[0], track.last_stamp)
        return np.maximum.accumulate(slack) + steps * (period / 2)
