"""Writes rows of a run's streams to one XDF file, on a true time axis."""

import json
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from emg_stream.formats.xdf import chunks as xdf
from emg_stream.formats.xdf.durable import DurableFile
from emg_stream.formats.xdf.headers import add_footer, add_headers, packings, stored_scale
from emg_stream.model.records import Record, event_record, to_records
from emg_stream.model.results import GAP, End, Event, Start
from emg_stream.model.shown import NOT_REPEATABLE
from emg_stream.model.stream import Floats
from emg_stream.model.time_axis import SETTLED_S

_BATCH_BYTES = 16 << 20
_BOUNDARY_S = 10.0
"""Readers pick up again at the next boundary chunk after a damaged stretch."""
_CHUNK_ROWS = 256
"""Uneven stamps make a whole chunk larger, so chunks are kept short."""
_LEAST_HOLE = 512
"""pyxdf smooths its stamps over a hole of up to 500 rows, so such a hole is always filled with NaN."""


class Rows(NamedTuple):
    """Consecutive rows of the raw, fast or slow stream. Row n ends at t = (n + 1) × the stream's period."""

    stream: str
    first: int
    values: Floats
    origin: float
    """The clock time of t = 0, as it was estimated when these rows were produced."""
    lost: bool = False
    """A gap. If there are no rows, the gap has gone on up to row `first`."""
    phase: int = 0
    """How many samples later than that the rows end. `origin` includes it."""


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
    left_out: int = 0
    """How many of the `lost` rows have no NaN in the file."""
    skipped: int = 0
    """How many of the `lost` rows the run did produce, but were dropped before they reached this file."""
    explained: int = 0
    """A hole before this row has its event."""
    in_gap: bool = True


class XdfWriter:
    """Each write succeeds whole or changes nothing, so one that raised OSError can be tried again."""

    def __init__(self, file: DurableFile, start: Start) -> None:
        self.file, self._start = file, start
        self._hops = {"raw": 1, "fast": start.fast.hop, "slow": start.slow.hop}
        self._periods = {stream: hop / start.info.rate_hz for stream, hop in self._hops.items()}
        self._packings, self._scale = packings(start), stored_scale(start.info)
        self._tracks = {stream: _Track() for stream in xdf.STREAM_IDS}
        self.rounded = False
        """The source sent values that do not fit the 32 bits which it had announced."""

    @property
    def totals(self) -> End:
        raw = self._tracks["raw"]
        return End(raw.count + raw.left_out - raw.lost, raw.lost)

    @property
    def skipped(self) -> int:
        """Samples that were measured, and stand in this file as a gap."""
        return self._tracks["raw"].skipped

    def write(self, waiting: deque[Rows | Note]) -> None:
        """Write the oldest batch of what is waiting, and take it off."""
        tracks = {stream: replace(track) for stream, track in self._tracks.items()}
        batch, taken = self._gather(waiting, tracks)
        if data := self._encode(batch, tracks).data:
            self.file.append(data)
        self._tracks = tracks
        for _ in range(taken):
            waiting.popleft()

    def finish(self) -> None:
        """Write the `end` event with this file's totals, and the footers."""
        tracks = {stream: replace(track) for stream, track in self._tracks.items()}
        raw, records = tracks["raw"], []
        if raw.next_row is not None and raw.explained > raw.next_row:
            records.append(self._leave_out("raw", raw, raw.explained))
        records += to_records(End(raw.count + raw.left_out - raw.lost, raw.lost), self._start)
        chunks = self._encode([Note("events", raw.last_stamp, record) for record in records], tracks)
        for stream, track in tracks.items():
            add_footer(chunks, stream, track.count, track.first_stamp, track.last_stamp)
        self.file.append(chunks.data)
        self._tracks = tracks

    def _gather(
        self, waiting: Iterable[Rows | Note], tracks: dict[str, _Track]
    ) -> tuple[list[Rows | Note], int]:
        """Return a batch, and how many of `waiting` it holds. Its rows of each stream are consecutive."""
        batch: list[Rows | Note] = []
        room, taken = _BATCH_BYTES, 0
        for item in waiting:
            if isinstance(item, Note):
                batch.append(item)
            else:
                track = tracks[item.stream]
                if track.next_row is None:
                    track.next_row = item.first
                    batch += self._opening(item)
                if not len(item.values):
                    track.explained = item.first if track.in_gap else track.explained
                elif item.first > track.next_row:
                    # A hole begins a batch, as the record that may be needed for it precedes all rows.
                    if taken:
                        break
                    batch += self._bridge(item, track, track.next_row)
                    if item.first > track.next_row:
                        break
                if len(item.values):
                    track.next_row, track.in_gap = track.next_row + len(item.values), item.lost
                    track.lost += item.lost * len(item.values)
                    room -= item.values.nbytes
                    batch.append(item)
            taken += 1
            if room <= 0:
                break
        return batch, taken

    def _opening(self, rows: Rows) -> list[Note]:
        stamp, lane = rows.origin + rows.first * self._periods[rows.stream], self._start.slow
        if rows.stream == "raw":
            record = to_records(self._start, self._start)[0] | {"first_sample": rows.first}
            return [Note("events", stamp, record)]
        if rows.stream == "slow" and (rows.phase or rows.first != (lane.window - 1) // lane.hop):
            return [Note("events", stamp, self._position("slow", rows.first, rows.phase))]
        return []

    def _position(self, stream: str, row: int, phase: int = 0) -> Record:
        return {"type": xdf.POSITION, "stream": stream, "next_end": (row + 1) * self._hops[stream] + phase}

    def _leave_out(self, stream: str, track: _Track, until: int, phase: int = 0) -> Record:
        missing, track.next_row = until - (track.next_row or 0), until
        track.lost, track.left_out = track.lost + missing, track.left_out + missing
        return self._position(stream, until, phase)

    def _bridge(self, after: Rows, track: _Track, first: int) -> list[Rows | Note]:
        """Return what stands for a hole: a batch of NaN for a short one, and a record for a long one.

        Samples that the run did not lose itself get a gap event, once for each hole.
        """
        items: list[Rows | Note] = []
        missing, width, period = after.first - first, after.values.shape[1], self._periods[after.stream]
        if after.stream == "raw" and (dropped := after.first - max(first, track.explained)) > 0:
            t, duration = (
                (after.first - dropped) / self._start.info.rate_hz,
                dropped / self._start.info.rate_hz,
            )
            message = (
                f"{duration:.3f} s of signal ({dropped} samples) are missing: the disk did not take them."
            )
            event = Event(t, GAP, message, {"samples": dropped, "duration": duration, NOT_REPEATABLE: True})
            items.append(Note("events", after.origin + t, event_record(event)))
            track.explained, track.skipped = after.first, track.skipped + dropped
        if missing > max(_LEAST_HOLE, SETTLED_S / period):
            record = self._leave_out(after.stream, track, after.first, after.phase)
            return [*items, Note("events", after.origin + after.first * period, record)]
        count = min(missing, max(1, _BATCH_BYTES // (8 * width)))
        track.next_row, track.lost = first + count, track.lost + count
        return [*items, Rows(after.stream, first, np.broadcast_to(np.nan, (count, width)), after.origin)]

    def _encode(self, batch: list[Rows | Note], tracks: dict[str, _Track]) -> xdf.Chunks:
        chunks, before = xdf.Chunks(self.file.size), tracks["raw"].count
        if not self.file.size:
            add_headers(chunks, self._start)
        # Events are written first, so that a file that is cut off never holds samples while lacking a
        # baseline reset that happened during them.
        for stream in ("events", "raw", "fast", "slow", "health"):
            if items := [item for item in batch if item.stream == stream]:
                track = tracks[stream]
                stamps, contents = self._pack(items, track)
                for content in contents:
                    chunks.add(xdf.SAMPLES, content, stream)
                track.first_stamp = track.first_stamp if track.count else float(stamps[0])
                track.count, track.last_stamp = track.count + len(stamps), float(stamps[-1])
        spacing = _BOUNDARY_S * self._start.info.rate_hz
        if before // spacing != tracks["raw"].count // spacing:
            chunks.add(xdf.BOUNDARY, xdf.BOUNDARY_MARK)
        return chunks

    def _pack(self, items: list[Rows | Note], track: _Track) -> tuple[Floats, list[bytes]]:
        stream = items[0].stream
        if rows := [item for item in items if isinstance(item, Rows)]:
            stamps, values = self._stamps(rows, track), np.concatenate([each.values for each in rows])
        else:
            notes = [item for item in items if isinstance(item, Note)]
            stamps = np.array([note.stamp for note in notes])
            if stream == "events":
                # An event with an odd detail must not end the recording of the signal.
                texts = [json.dumps(note.value, default=str) for note in notes]
                return stamps, [xdf.pack_texts(stamps.tolist(), texts)]
            values = np.array([note.value for note in notes])
        if stream == "raw" and self._scale is not None:
            values = self._as_sent(values, self._scale)
        pieces = (slice(first, first + _CHUNK_ROWS) for first in range(0, len(values), _CHUNK_ROWS))
        return stamps, [self._packings[stream].pack(stamps[piece], values[piece]) for piece in pieces]

    def _as_sent(self, values: Floats, scale: float) -> Floats:
        """Return the source's own 32-bit numbers. The division's error is far too small to change one."""
        with np.errstate(over="ignore"):
            sent = (values / scale).astype(np.float32).astype(np.float64)
        self.rounded |= not np.array_equal(sent * scale, values, equal_nan=True)
        return sent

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
