"""Spike2's 32-bit .smr through neo."""

import struct
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from emg_stream.formats import limits
from emg_stream.formats.channels import channel, scale
from emg_stream.formats.columns.gaps import TOO_FAR, add_gaps, plausible
from emg_stream.formats.library import damaged, reading, require
from emg_stream.formats.survey import Column, Request, Survey
from emg_stream.model.errors import InputError
from emg_stream.model.results import MARKER, Event

_KIND = "Spike2"
_MOST_MARKERS = 1000
"""A channel with more events than this holds spikes or clock pulses."""
_KEYS, _TEXTS = 5, 8
"""The kinds of channel that hold typed markers."""


def read(path: Path, request: Request) -> Survey:
    require("neo", _KIND)
    from neo.rawio.spike2rawio import Spike2RawIO

    size = path.stat().st_size
    with reading(_KIND):
        started = _check_header(path, size)
        file = Spike2RawIO(str(path), ced_units=False, try_signal_grouping=False)
        try:
            file.parse_header()
        except IndexError:
            raise InputError(
                "it is a Spike2 file that is cut short, or whose channels pause at different times. "
                "In Spike2, choose File > Export As, and only the EMG channels."
            ) from None
        signals = file.header["signal_channels"]
        # Only neo's own list of blocks shows a pause that one channel makes without the others.
        blocks = [file._all_data_blocks[int(each["id"])] for each in signals]
        stored = [own["size"].astype(np.int64) for own in file._all_data_blocks.values()]
        if any((sizes < 0).any() for sizes in stored) or 2 * sum(sizes.sum() for sizes in stored) > size:
            raise damaged(_KIND, "its blocks hold more than the file")
        columns = [
            channel(str(each["name"]), at, str(each["units"]), each["sampling_rate"], _comment(file, each))
            for at, each in enumerate(signals)
        ]
        survey = Survey("spike2", columns, many_devices=True)
        survey.started = started
        tick_s = float(file._time_factor)
        begin_s = min((int(own["start_time"][0]) for own in blocks), default=0) * tick_s
        wanted, total = request.worth_reading(columns), 0
        limits.check(sum(int(blocks[c.index]["size"].sum()) for c in wanted), limits.SAMPLES, "samples")
        for done, column in enumerate(wanted):
            own = blocks[column.index]
            _fill(file, column)
            add_gaps(column, _gaps(own, column, tick_s, begin_s))
            total += len(column.values if column.values is not None else ())
            limits.check(total, limits.SAMPLES, "samples with its gaps")
            request.progress(done / len(wanted))
        _add_markers(file, survey, tick_s, begin_s)
    return survey


def _check_header(path: Path, size: int) -> datetime | None:
    """Refuse counts that would keep neo busy for hours, and return the date, which neo misreads."""
    with path.open("rb") as file:
        header = file.read(512)
        (channels,) = struct.unpack_from("<h", header, 30)
        limits.check(channels, limits.COLUMNS, "channels")
        counts = [struct.unpack_from("<H", file.read(140), 14)[0] for _ in range(channels)]
    if sum(counts) > size // 512:
        raise damaged(_KIND, "it is cut short, or its count of blocks is wrong")
    if max(counts, default=0) >= 2**15:
        raise damaged(_KIND, "a channel has more blocks than can be read here; export a shorter part")
    second, minute, hour, day, month, year = struct.unpack_from("<5BH", header, 53)
    with suppress(ValueError):
        return datetime(year, month, day, hour, minute, second)
    return None


def _comment(file: Any, signal: Any) -> str:
    """Return the word EMG if a channel's comment has it. The rest is free text, which could mislead."""
    return "EMG" if "emg" in file._channel_infos[int(signal["id"])]["comment"].casefold() else ""


def _gaps(blocks: np.ndarray, column: Column, tick_s: float, begin_s: float) -> dict[int, int]:
    """Map a sample's number to the samples missing before it, counting from the file's first sample."""
    if not column.rate_hz:
        return {}
    sizes = blocks["size"].astype(np.int64)
    before = np.cumsum(sizes) - sizes
    # The channels are sampled in turn, so each begins up to one sample late without missing any.
    due = np.floor((blocks["start_time"] * tick_s - begin_s) * column.rate_hz + 1e-3).astype(np.int64)
    # A block whose two times do not span its samples is damaged, and its start is no sign of a pause.
    span = (blocks["end_time"].astype(np.int64) - blocks["start_time"]) * tick_s * column.rate_hz
    due = np.where(np.abs(span - sizes) < 2, due, 0)
    missing = np.diff(np.maximum.accumulate(np.maximum(due - before, 0)), prepend=0)
    gaps = dict(zip(before[missing > 0].tolist(), missing[missing > 0].tolist(), strict=True))
    kept = plausible(gaps, column.rate_hz, int(sizes.sum()))
    if kept != gaps:
        column.notes.append(f"its clock {TOO_FAR}; the parts were put end to end.")
    return kept


def _fill(file: Any, column: Column) -> None:
    signal = file.header["signal_channels"][column.index]
    parts = [
        file.get_analogsignal_chunk(0, segment, stream_index=column.index)[:, 0]
        for segment in range(file.segment_count(0))
    ]
    stored = parts[0] if len(parts) == 1 else np.concatenate(parts)
    scale(column, stored, float(signal["gain"]), float(signal["offset"]))


def _add_markers(file: Any, survey: Survey, tick_s: float, begin_s: float) -> None:
    for at, source in enumerate(file.header["event_channels"]):
        name, number = str(source["name"]).strip(), int(source["id"])
        kind, count = file._channel_infos[number]["kind"], file._all_data_blocks[number]["size"].sum()
        if count > _MOST_MARKERS:
            survey.warnings.append(f'The {count:,} events of "{name}" are too many to be markers.')
            continue
        try:
            ticks, _, labels = file.get_event_timestamps(0, 0, at, 0.0, (2**31 - 2) * tick_s)
        except (ValueError, IndexError):
            survey.warnings.append(f'The events of "{name}" are damaged, and were left out.')
            continue
        for tick, label in zip(ticks.tolist(), labels.tolist(), strict=True):
            text = label.partition("\0")[0].strip() if kind == _TEXTS else ""
            if kind == _KEYS:
                code = int(label) & 255
                text = f"{name} {chr(code) if 32 < code < 127 else code}"
            survey.events.append(Event(max(0.0, tick * tick_s - begin_s), MARKER, text or name))
