"""Reads any XDF file with pyxdf. Channel numbers run on across the numeric streams, in the file's order."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from emg_stream.formats import limits
from emg_stream.formats.columns.names import describe
from emg_stream.formats.columns.timing import read_stream_clock, with_gaps
from emg_stream.formats.library import damaged, reading
from emg_stream.formats.survey import Column, Evidence, Request, Survey
from emg_stream.formats.xdf import chunks
from emg_stream.model.results import MARKER, Event
from emg_stream.model.stream import Floats

Stream = dict[str, Any]
_OPEN_TYPES = ("", "signal", "signals", "data", "raw", "analog", "misc", "biosignals")


def read(path: Path, request: Request) -> Survey:
    limits.check(path.stat().st_size // 4, limits.SAMPLES, "samples")
    survey = Survey("xdf", [], many_devices=True)
    with reading("XDF"):
        streams = _load(path, request, survey)
        origin: dict[Column, tuple[Stream, int]] = {}
        for stream in (stream for stream in streams if not _is_markers(stream)):
            for at, column in enumerate(_columns(stream, len(origin))):
                origin[column] = stream, at
        survey.columns = list(origin)
        wanted = request.worth_reading(survey.columns)
        _fill(wanted, origin)
        chosen = [origin[column][0] for column in request.chosen(survey.columns)]
        if timed := [stream for stream in chosen if "gaps" in stream and len(stream["time_stamps"])]:
            survey.events = [event for s in streams if _is_markers(s) for event in _events(s, timed[0])]
    return survey


def _load(path: Path, request: Request, survey: Survey) -> list[Stream]:
    file, whole = _sound_chunks(path.read_bytes())
    size = len(file.getbuffer())

    def on_chunk(values: Any, stamps: Any, header: Any, _: int) -> tuple[Any, Any, Any]:
        request.progress(file.tell() / size)
        return values, stamps, header

    with _errors_logged() as errors:
        # Dejittering would smooth over the gaps.
        streams, _ = pyxdf.load_xdf(file, on_chunk=on_chunk, dejitter_timestamps=False)
    if not streams:
        raise damaged("XDF", "no stream")
    if errors or not whole:
        survey.warnings.append("Part of the file is damaged or cut off; the rest was read.")
    return streams


def _sound_chunks(data: bytes) -> tuple[BytesIO, bool]:
    """Return the file without its broken chunks, and whether there were none.

    pyxdf fails on some of the ways that a crash ends a file, and allocates whatever a chunk claims.
    """
    sound, at = BytesIO(), len(chunks.MAGIC)
    sound.write(chunks.MAGIC)
    while at < len(data):
        if end := _chunk_end(data, at):
            sound.write(data[at:end])
        elif (boundary := data.find(chunks.BOUNDARY_MARK, at + 1)) < 0:
            break
        at = end or boundary + len(chunks.BOUNDARY_MARK)
    whole = sound.tell() == len(data)
    sound.seek(0)
    return sound, whole


def _chunk_end(data: bytes, at: int) -> int | None:
    try:
        length, start = chunks.unpack_count(data, at)
        tag = int.from_bytes(data[start : start + 2], "little")
        samples = chunks.unpack_count(data, start + 6)[0] if tag == chunks.SAMPLES else 0
    except ValueError:
        return None
    if length < 6 or start + length > len(data) or samples > length:
        return None
    if tag == chunks.STREAM_HEADER:
        for count in re.findall(rb"<channel_count>\s*(\d{1,18})", data[start : start + length]):
            limits.check(int(count), limits.COLUMNS, "channels")
    return start + length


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


def _field(node: Any, *keys: str) -> Any:
    """Follow the first child of each name in pyxdf's XML."""
    for key in keys:
        node = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return node or ""


def _is_markers(stream: Stream) -> bool:
    info = stream["info"]
    return _field(info, "channel_format") == "string" or str(_field(info, "type")).lower().startswith(
        "marker"
    )


def _columns(stream: Stream, first: int) -> list[Column]:
    info = stream["info"]
    count, title = stream["time_series"].shape[1], str(_field(info, "name"))
    limits.check(first + count, limits.COLUMNS, "channels")
    described = (_field(info, "desc", "channels") or {}).get("channel", [])
    columns = []
    for at, channel in enumerate([*described[:count], *[None] * (count - len(described))]):
        kind = str(_field(channel, "type") or _field(info, "type"))
        label = str(_field(channel, "label") or _field(channel, "name") or f"{title} {at + 1}")
        column = describe(label, first + at, str(_field(channel, "unit")), about=kind)
        if kind.lower() in _OPEN_TYPES and "emg" in f"{title} {_field(info, 'type')}".lower():
            column.evidence = Evidence.STATED
        elif column.evidence < Evidence.MUSCLE and kind.lower() not in _OPEN_TYPES:
            column.left_out = column.left_out or f"of type {kind}"
        nominal = float(_field(info, "nominal_srate") or 0)
        column.rate_hz = nominal if 0 < nominal < 1e7 else None
        columns.append(column)
    return columns


def _fill(columns: list[Column], origin: dict[Column, tuple[Stream, int]]) -> None:
    total = 0
    for column in columns:
        stream, at = origin[column]
        if "gaps" not in stream:
            _time(stream, column.rate_hz)
        values = stream["time_series"][:, at].astype(np.float64)
        column.values, column.rate_hz = with_gaps(values, stream["gaps"]), stream["rate_hz"]
        column.absent = len(column.values) - len(values)
        column.rate_notes += stream["remarks"]
        total += len(column.values)
        limits.check(total, limits.SAMPLES, "samples with its gaps")
    starts = {
        id(s): s["time_stamps"][0] for s, _ in map(origin.__getitem__, columns) if len(s["time_stamps"])
    }
    for column in columns:
        if (late := starts.get(id(origin[column][0]), 0) - min(starts.values(), default=0)) > 0.05:
            column.notes.append(
                f"its stream starts {late:.2f} s after the first; times count from its own start."
            )


def _time(stream: Stream, nominal: float | None) -> None:
    timing = read_stream_clock(stream["time_stamps"])
    measured, remarks = timing.rate_hz, []
    if nominal and measured and abs(measured - nominal) > 0.02 * nominal:
        remarks = [
            f"the stream declares {nominal:g} Hz, which is used, but its time stamps give {measured:.5g} Hz."
        ]
    elif not nominal:
        remarks = [
            "the stream declares no rate." + (" It was taken from the time stamps." if measured else "")
        ]
    remarks += [f"its clock {join}; the parts were put end to end." for join in timing.joins]
    stream.update(gaps=timing.gaps, rate_hz=nominal or measured, remarks=remarks)


def _events(markers: Stream, signal: Stream) -> list[Event]:
    """Place each marker by the signal's own stamps, because its nominal rate drifts from the clock."""
    stamps: Floats = signal["time_stamps"]
    rate_hz = signal["rate_hz"]
    times = np.asarray(markers["time_stamps"]) - stamps[0]
    if rate_hz:
        axis = np.flatnonzero(~np.isnan(with_gaps(np.zeros(len(stamps)), signal["gaps"]))) / rate_hz
        times = np.interp(markers["time_stamps"], np.maximum.accumulate(stamps), axis)
    texts = (" ".join(map(str, sample)) for sample in markers["time_series"])
    return [Event(float(t), MARKER, text) for t, text in zip(times, texts, strict=True) if np.isfinite(t)]
