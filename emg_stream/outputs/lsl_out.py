"""LSL outlets for the raw signal, both lanes, events and health."""

import json
import socket
import time
import zlib
from collections.abc import Sequence
from typing import Any

from emg_stream.model.errors import EmgStreamError
from emg_stream.model.records import to_records
from emg_stream.model.result_streams import Layout, fast_rows, health_row, layouts, slow_row
from emg_stream.model.results import End, Event, Fast, Health, Raw, Repetition, Result, Slow, Start, WorkSet
from emg_stream.model.stream import Floats
from emg_stream.model.version import __version__
from emg_stream.sources.liblsl import clock_offset, load_pylsl

_LINGER_S = 0.5
"""An outlet that is destroyed drops what it has not sent yet."""
_BUFFER_S = 360
_BUFFER_BYTES = 256 << 20
"""Bounds what a stuck reader of a very wide stream can make an outlet hold."""


class LslOutlets:
    """Pushing never blocks, so the acquisition thread and the slow worker call it directly."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._pylsl = load_pylsl()
        self._offset = clock_offset()
        self._outlets: dict[str, Any] = {}

    def write(self, results: Sequence[Result]) -> None:
        for result in results:
            if isinstance(result, Fast):
                self._push(
                    "fast", fast_rows(result), self._start.stamp_of(result.end / self._start.info.rate_hz)
                )
            elif isinstance(result, Raw):
                if not result.lost:
                    self._push("raw", result.data, result.stamp)
            elif isinstance(result, Slow):
                self._push("slow", slow_row(result, self._start.slow)[None], self._start.stamp_of(result.t))
            elif isinstance(result, Health):
                self._offset = clock_offset()
                self._push("health", health_row(result)[None], time.perf_counter())
            elif isinstance(result, Start):
                self._open(result)
            else:
                self._announce(result)

    def wait_for_reader(self, seconds: float) -> bool:
        """Wait until a program reads one of the outlets, and a moment more for it to open the others."""
        deadline = time.monotonic() + seconds
        while not self._has_readers():
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.02)
        time.sleep(_LINGER_S)
        return True

    def close(self) -> None:
        if self._has_readers():
            time.sleep(_LINGER_S)
        self._outlets = {}

    def _has_readers(self) -> bool:
        return any(outlet.have_consumers() for outlet in self._outlets.values())

    def _push(self, name: str, rows: Floats, stamp: float) -> None:
        """`stamp` belongs to the last row. The streams are double64, since pylsl does not convert arrays."""
        self._outlets[name].push_chunk(rows, stamp + self._offset)

    def _announce(self, result: Event | Repetition | WorkSet | End) -> None:
        if isinstance(result, End):
            t = (result.samples + result.lost_samples) / self._start.info.rate_hz
        else:
            t = result.t if isinstance(result, Event) else result.end
        text = json.dumps(to_records(result, self._start)[0])
        self._outlets["events"].push_sample([text], self._start.stamp_of(t) + self._offset)

    def _open(self, start: Start) -> None:
        self._start = start
        events = Layout("events", "Markers", 0.0, [{"label": "event", "unit": "json", "type": "Markers"}])
        try:
            for layout in (*layouts(start).values(), events):
                self._outlets[layout.name] = self._outlet(
                    layout, "string" if layout is events else "double64"
                )
        except RuntimeError as error:
            raise EmgStreamError(f"Cannot open an LSL outlet: {error}. Run `emg-stream doctor`.") from None

    def _outlet(self, layout: Layout, value_format: str) -> Any:
        name, count = f"{self._prefix}-{layout.name}", len(layout.channels)
        # A reader's automatic recovery finds a stream again by this id. It covers the layout, so that a
        # later run with other channels or another rate is not mistaken for this one.
        fingerprint = zlib.crc32(json.dumps([layout.rate_hz, layout.channels]).encode())
        source_id = f"{name}@{socket.gethostname()}:{fingerprint:08x}"
        info = self._pylsl.StreamInfo(name, layout.type, count, layout.rate_hz, value_format, source_id)
        channels = info.desc().append_child("channels")
        for entry in layout.channels:
            channel = channels.append_child("channel")
            for key, value in entry.items():
                channel.append_child_value(key, value)
        acquisition = info.desc().append_child("acquisition")
        acquisition.append_child_value("software", f"emg-stream {__version__}")
        acquisition.append_child_value("source", self._start.info.source)
        acquisition.append_child_value("settings", self._start.settings.model_dump_json())
        seconds = min(_BUFFER_S, _BUFFER_BYTES / (8 * count * max(layout.rate_hz, 1)))
        return self._pylsl.StreamOutlet(info, max_buffered=max(2, int(seconds)))
