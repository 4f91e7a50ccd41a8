"""Reads our own XDF recordings exactly, even if they were cut off. docs/recording.md has the format."""

import json
from collections import deque
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple
from xml.etree.ElementTree import ParseError, fromstring

from emg_stream.formats import limits
from emg_stream.formats.survey import Column, Evidence, Request, Survey
from emg_stream.formats.xdf import chunks as xdf
from emg_stream.formats.xdf.own_results import StoredWindows, findings_of
from emg_stream.formats.xdf.own_signal import LONGEST_S, StoredSignal
from emg_stream.formats.xdf.own_walk import LONGEST_HEAD, Found, walk
from emg_stream.formats.xdf.samples import Packing, Samples
from emg_stream.model.errors import InputError
from emg_stream.model.notes import is_given
from emg_stream.model.profile import parse_profile
from emg_stream.model.recording import Live
from emg_stream.model.records import Record
from emg_stream.model.results import GAP, Event
from emg_stream.model.shown import NOT_REPEATABLE
from emg_stream.model.stream import StreamInfo
from emg_stream.model.units import parse_unit

_DAY_S = 86_400


class _Header(NamedTuple):
    version: int
    info: StreamInfo
    created: str
    clock: str


def read(path: Path, request: Request) -> Survey:
    with path.open("rb") as file:
        survey, header = _read_header(file)
        body = _Body(header.info)
        for found in walk(file, path.stat().st_size, ("raw", "slow", "events"), request.progress):
            body.add(found)
    signal, info = body.signal, header.info
    if not signal.length:
        raise InputError("the recording ended before its first sample was written.")
    signal.fill(request.worth_reading(survey.columns), info.float32_scale or 1.0)
    began_s = (body.first_sample or 0) / info.rate_hz
    findings = findings_of(body.records, began_s)
    events = [each for each in findings if isinstance(each, Event)]
    repeatable = not (began_s or body.damaged or any(map(_is_unrepeatable, events)))
    shown = body.windows.shown(signal, findings, began_s, repeatable) if body.windows else None
    if header.version == 1:
        info = _with_what_version_1_implies(info, body.records)
    survey.events = [event for event in events if event.kind == GAP or is_given(event)]
    survey.warnings, survey.started = body.warnings(), _started(header, signal.first_stamp)
    survey.axis, survey.live = signal.axis, Live(info, shown, header.version)
    return survey


def _read_header(file: BinaryIO) -> tuple[Survey, _Header]:
    try:
        length, at = xdf.unpack_count(file.read(LONGEST_HEAD), len(xdf.MAGIC))
        file.seek(at + 2)
        root = fromstring(file.read(min(length - 2, 16 * limits.LINE_BYTES)))
        own = {element.tag: element.text or "" for element in root.iterfind(f"{xdf.OWN_ELEMENT}/*")}
        if (version := int(own["format_version"])) > xdf.FORMAT_VERSION:
            raise InputError(
                f"it is a recording of format version {version}, newer than this program. Update emg-stream."
            )
        signal, settings, profile = (json.loads(own[key]) for key in ("signal", "settings", "profile"))
        info = _info(signal)
        columns = [
            Column(name, at, info.unit, info.rate_hz, Evidence.STATED)
            for at, name in enumerate(info.channels)
        ]
        profile = None if profile is None else parse_profile(profile, "its calibration")
        header = _Header(version, info, root.findtext("datetime", ""), own.get("clock", ""))
        return Survey("emg-stream-xdf", columns, settings=dict(settings), profile=profile), header
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ParseError):
        raise InputError("the recording's header is damaged or cut short. Copy the file again.") from None


def _info(signal: dict[str, Any]) -> StreamInfo:
    scale = signal.get("float32_scale")
    info = StreamInfo(
        float(signal["rate_hz"]),
        tuple(map(str, signal["channels"])),
        parse_unit(signal["unit"]),
        envelope=bool(signal.get("envelope", False)),
        sampled_together=bool(signal.get("sampled_together", True)),
        float32_scale=None if scale is None else float(scale),
    )
    if not (info.channels and 0 < info.rate_hz < 1e7):
        raise ValueError("no signal")
    return info


def _with_what_version_1_implies(info: StreamInfo, records: list[Record]) -> StreamInfo:
    sources = [str(record.get("source")) for record in records if record.get("type") == "start"]
    return replace(info, sampled_together=not any(source.startswith("Trigno") for source in sources))


def _is_unrepeatable(event: Event) -> bool:
    return NOT_REPEATABLE in event.details or "skipped_samples" in event.details


def _started(header: _Header, first_stamp: float) -> datetime | None:
    try:
        seconds = first_stamp - 1 / header.info.rate_hz - float(header.clock)
        # A source may stamp with a clock of its own.
        return datetime.fromisoformat(header.created) + timedelta(0, seconds if abs(seconds) < _DAY_S else 0)
    except (ValueError, OverflowError):
        return None


class _Body:
    """What was found so far."""

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        raw_format = "double64" if info.float32_scale is None else "float32"
        self._packing = Packing(len(info.channels), raw_format, 1 / info.rate_hz)
        self.signal = StoredSignal(len(info.channels), info.rate_hz)
        self.windows: StoredWindows | None = None
        self._unplaced: deque[Samples] = deque()
        """Windows have no place in time until the first samples are read, and may come before them."""
        self.records: list[Record] = []
        self.first_sample: int | None = None
        self.damaged = False

    def add(self, found: Found | None) -> None:
        if found is None:
            self.damaged = self.signal.lost_place = True
            if self.windows:
                self.windows.next_end = None
        elif found.tag == xdf.STREAM_HEADER:
            if found.stream == "slow" and self.windows is None:
                # The signal is worth reading without the windows.
                with suppress(ValueError, ArithmeticError, LookupError, ParseError):
                    self.windows = StoredWindows(found.content, self._info)
        elif found.stream == "events":
            self._add_records(found.content)
        elif found.stream == "raw":
            samples = self._packing.unpack(found.content, found.length, found.blank_after)
            self.damaged |= samples.damaged
            self.signal.add(samples)
        elif self.windows:
            self._unplaced.append(self.windows.packing.unpack(found.content, found.length, found.blank_after))
        while self._unplaced and self.windows and self.signal.anchor:
            self.windows.add(self._unplaced.popleft(), self.signal, self.first_sample)

    def warnings(self) -> list[str]:
        warnings, rate_hz, axis = [], self._info.rate_hz, self.signal.axis
        if self.damaged:
            warnings.append("Part of the file is damaged. What could not be read is kept as a gap.")
        if not any(record.get("type") == "end" for record in self.records):
            seconds = self.signal.length / rate_hz
            warnings.append(f"The recording was cut off or is still running; {seconds:.1f} s were read.")
        if self.first_sample:
            warnings.append(
                f"The recording began {self.first_sample / rate_hz:.1f} s into a run. Its time counts from "
                "there, and the levels and counts that were shown live include the work before it."
            )
        if axis.cuts:
            warnings.append(
                f"Long gaps are shortened: {axis.left_out / rate_hz:,.0f} s without signal have no rows. "
                "The times after them are true."
            )
        return warnings

    def _add_records(self, content: bytes) -> None:
        with suppress(ValueError, RecursionError):
            count, at = xdf.unpack_count(content)
            for _ in range(count):
                length, at = xdf.unpack_count(content, at + 9)
                record, at = json.loads(content[at : at + length]), at + length
                if isinstance(record, dict):
                    self.records.append(record)
                    self._heed(record)

    def _heed(self, record: Record) -> None:
        """Follow the records that say where the rows after them belong."""
        if record.get("type") == "start" and self.first_sample is None:
            self.first_sample = self._sample(record, "first_sample")
            if self.windows and not self.first_sample:
                self.windows.begin(self._sample(record, "slow_window_samples"))
        elif record.get("type") == xdf.POSITION and (end := self._sample(record, "next_end")):
            if record.get("stream") == "raw":
                self.signal.move_to(end - 1 - (self.first_sample or 0))
            elif record.get("stream") == "slow" and self.windows:
                self.windows.next_end = end

    def _sample(self, record: Record, key: str) -> int:
        value = record.get(key)
        return value if isinstance(value, int) and 0 <= value < LONGEST_S * self._info.rate_hz else 0
