"""Reads any XDF file with pyxdf. Channel numbers run on across the numeric streams, in the file's order."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from emg_stream.formats import limits
from emg_stream.formats.columns.gaps import add_gaps
from emg_stream.formats.columns.stream_channels import StreamChannel, are_wireless, stream_channels, text_of
from emg_stream.formats.columns.stream_stamps import StreamClock, read_stream_clock
from emg_stream.formats.library import damaged, reading
from emg_stream.formats.survey import Column, Evidence, Request, Survey
from emg_stream.formats.xdf.salvage import Salvage, StreamHeader
from emg_stream.model.results import MARKER, Event
from emg_stream.model.stream import Floats
from emg_stream.model.text import counted


@dataclass(eq=False)
class _Stream:
    header: StreamHeader
    values: Any
    stamps: Floats
    """On the recording computer's clock if the stream has `offsets`, and otherwise on its sender's."""
    offsets: tuple[list[float], list[float]]

    def field(self, name: str) -> str:
        return text_of(self.header.info, name)

    @cached_property
    def clock(self) -> StreamClock:
        return read_stream_clock(self.stamps, self.header.rate_hz)

    @property
    def rate_hz(self) -> float | None:
        measured = self.clock.timing.rate_hz
        return self.header.rate_hz or (measured if measured and measured >= 5 else None)

    @property
    def is_markers(self) -> bool:
        kind = self.field("type").lower()
        irregular = not self.header.rate_hz and kind.startswith(("event", "trigger", "stim"))
        return self.header.value_format == "string" or kind.startswith("marker") or irregular


def read(path: Path, request: Request) -> Survey:
    limits.check(path.stat().st_size // 4, limits.SAMPLES, "samples")
    survey = Survey("xdf", [], many_devices=True)
    with reading("XDF"):
        streams = _load(path, request, survey)
    _share_offsets(streams)
    origin: dict[Column, tuple[_Stream, int, StreamChannel]] = {}
    for stream in (stream for stream in streams if not stream.is_markers):
        limits.check(len(origin) + stream.header.channels, limits.COLUMNS, "channels")
        for at, channel in enumerate(
            stream_channels(stream.header.info, stream.header.channels, len(origin))
        ):
            channel.column.rate_hz, origin[channel.column] = stream.header.rate_hz, (stream, at, channel)
    survey.columns = list(origin)
    total = 0
    for column in request.worth_reading(survey.columns):
        total += _fill(*origin[column])
        limits.check(total, limits.SAMPLES, "samples with its gaps")
    chosen = [column for column in request.chosen(survey.columns) if len(origin[column][0].stamps)]
    if chosen:
        # The stream with the best sign of EMG is the one whose channels are used.
        main = origin[max(chosen, key=lambda column: column.evidence)][0]
        best = max(column.evidence for column in chosen)
        used = {origin[column][0] for column in chosen if column.evidence >= min(best, Evidence.MUSCLE)}
        survey.sampled_together = len(used) == 1 and not are_wireless(main.header.info)
        for column in chosen:
            _note_start(column, origin[column][0], main)
        for stream in (stream for stream in streams if stream.is_markers and len(stream.stamps)):
            _add_markers(survey, stream, main)
    return survey


def _load(path: Path, request: Request, survey: Survey) -> list[_Stream]:
    sound = Salvage(path.read_bytes())
    if not sound.headers:
        raise damaged("XDF", "no stream")
    size = len(sound.file.getbuffer())

    def on_chunk(values: Any, stamps: Any, header: Any, _: int) -> tuple[Any, Any, Any]:
        request.progress(sound.file.tell() / size)
        return values, stamps, header

    with _errors_logged() as errors:
        # Dejittering would smooth over the gaps.
        loaded, _ = pyxdf.load_xdf(sound.file, on_chunk=on_chunk, dejitter_timestamps=False)
    if errors or not sound.whole:
        survey.warnings.append("Part of the file is damaged or cut off; the rest was read.")
    with suppress(ValueError):
        survey.started = datetime.fromisoformat(text_of(sound.info, "datetime"))
    return [
        _Stream(
            sound.headers[each["info"]["stream_id"]],
            each["time_series"],
            each["time_stamps"],
            (each["clock_times"], each["clock_values"]),
        )
        for each in loaded
    ]


@contextmanager
def _errors_logged() -> Iterator[list[logging.LogRecord]]:
    """Note whether pyxdf logs an error, and keep its tracebacks off the terminal.

    pyxdf reports damage only in its log, and then goes on reading.
    """
    errors: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        errors.extend([record] if record.levelno >= logging.ERROR and not errors else [])
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep)
    try:
        yield errors
    finally:
        logger.removeFilter(keep)


def _share_offsets(streams: list[_Stream]) -> None:
    """Streams from one computer have one clock, so the offsets of one serve another that has none."""
    known = {stream.field("hostname"): stream.offsets for stream in streams if stream.offsets[0]}
    for stream in streams:
        if not stream.offsets[0] and (host := stream.field("hostname")) and host in known:
            stream.offsets = known[host]
            stream.stamps = stream.stamps + np.interp(stream.stamps, *stream.offsets)


def _fill(stream: _Stream, at: int, channel: StreamChannel) -> int:
    column, timing, nominal = channel.column, stream.clock.timing, stream.header.rate_hz
    column.values = np.multiply(stream.values[:, at], channel.factor, dtype=np.float64)
    column.rate_hz = stream.rate_hz
    add_gaps(column, timing.gaps)
    if nominal and timing.rate_hz and abs(timing.rate_hz - nominal) > 0.02 * nominal:
        column.rate_notes.append(
            f"the stream declares {nominal:g} Hz, which is used, but its time stamps give "
            f"{timing.rate_hz:.5g} Hz."
        )
    elif not nominal:
        taken = " It was taken from the time stamps." if column.rate_hz else ""
        column.rate_notes.append(f"the stream declares no rate.{taken}")
    column.notes += [f"its time stamps {remark}." for remark in timing.remarks]
    column.notes += [f"its clock {join}; the parts were put end to end." for join in timing.joins]
    return len(column.values)


def _note_start(column: Column, stream: _Stream, main: _Stream) -> None:
    own, first = stream.clock.start, main.clock.start
    if own is not None and first is not None and abs(own - first) > 0.05:
        column.notes.append(
            f"its stream starts {abs(own - first):.2f} s {'after' if own > first else 'before'} "
            f'"{main.field("name")[:40]}"; times count from its own start.'
        )


def _add_markers(survey: Survey, markers: _Stream, signal: _Stream) -> None:
    """Place each marker by the signal's own stamps, because its nominal rate drifts from the clock."""
    stamps, texts = _marker_texts(markers)
    # A sender that stamps in milliseconds may do so for its markers too, or leave those to LSL.
    tries = [signal.clock.places(stamps * tick) for tick in (signal.clock.tick_s, 1.0)]
    times = min(tries, key=lambda places: np.isnan(places).sum()) / (signal.rate_hz or np.nan)
    hosts = {markers.field("hostname"), signal.field("hostname")} - {""}
    untied = len(hosts) > 1 and not (markers.offsets[0] and signal.offsets[0])
    name, outside = f'"{markers.field("name")[:40]}"', np.isnan(times)
    if len(times) and (outside.all() or (untied and outside.any())):
        why = "come from another computer, with no clock offsets" if untied else "lie outside the signal"
        survey.warnings.append(
            f"The {counted(len(times), 'marker')} of {name} cannot be placed, and were left out: their time "
            f"stamps {why}, and may be on another clock."
        )
        return
    if outside.any():
        survey.warnings.append(
            f"Left out {counted(int(outside.sum()), 'marker')} of {name} from before the signal's start or "
            f'after its end, first "{texts[int(outside.argmax())][:40]}".'
        )
    elif untied:
        survey.warnings.append(
            f"The markers of {name} come from another computer, with no clock offsets. Their times are right "
            "only if the two clocks agreed."
        )
    placed = zip(times.tolist(), texts, outside, strict=True)
    survey.events += [Event(t, MARKER, text) for t, text, lost in placed if not lost]


def _marker_texts(markers: _Stream) -> tuple[Floats, list[str]]:
    stamps, rows = markers.stamps, markers.values
    if markers.header.value_format != "string":
        if markers.header.rate_hz:
            # A trigger line is sampled all the time, and only its changes to a code are markers.
            changes = np.diff(rows, axis=0, prepend=0).any(axis=1) & (rows > 0).any(axis=1)
            stamps, rows = stamps[changes], rows[changes]
        rows = [[str(value).removesuffix(".0") for value in row] for row in rows]
    texts = [" ".join(row) for row in rows]
    kept = [at for at, text in enumerate(texts) if text.strip() or not markers.header.rate_hz]
    return stamps[kept], [texts[at] for at in kept]
