"""Reads our own XDF recordings exactly, even if they were cut off. docs/recording.md has the format."""

import json
import math
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import ParseError, fromstring

import numpy as np

from emg_stream.formats import limits
from emg_stream.formats.survey import Column, Evidence, Request, Survey
from emg_stream.formats.xdf import chunks as xdf
from emg_stream.model.errors import InputError
from emg_stream.model.notes import EVENT_KEYS, is_given
from emg_stream.model.profile import parse_profile
from emg_stream.model.results import GAP, Event
from emg_stream.model.units import parse_unit

_RAW, _EVENTS = xdf.STREAM_IDS["raw"], xdf.STREAM_IDS["events"]
_LONGEST_HEAD = 15
_SCAN_BYTES = 1 << 20


def read(path: Path, request: Request) -> Survey:
    with path.open("rb") as file:
        survey, rate_hz = _read_header(file)
        body = _Body(len(survey.columns), rate_hz)
        for stream, content in _sample_chunks(file, path.stat().st_size, request):
            if stream == _RAW:
                body.add_raw(content)
            elif stream == _EVENTS:
                body.add_events(content)
            else:
                body.damaged = body.lost_place = True
    if not body.length:
        raise InputError("the recording ended before its first sample was written.")
    body.fill(request.worth_reading(survey.columns))
    survey.events, survey.warnings = body.events(), body.warnings()
    return survey


def _read_header(file: BinaryIO) -> tuple[Survey, float]:
    try:
        length, at = xdf.unpack_count(file.read(_LONGEST_HEAD), len(xdf.MAGIC))
        file.seek(at + 2)
        root = fromstring(file.read(min(length - 2, 16 * limits.LINE_BYTES)))
        own = {element.tag: element.text or "" for element in root.iterfind(f"{xdf.OWN_ELEMENT}/*")}
        if (version := int(own["format_version"])) > xdf.FORMAT_VERSION:
            raise InputError(
                f"it is a recording of format version {version}, newer than this program. Update emg-stream."
            )
        signal, settings, profile = (json.loads(own[key]) for key in ("signal", "settings", "profile"))
        rate_hz, unit = float(signal["rate_hz"]), parse_unit(signal["unit"])
        columns = [
            Column(str(name), at, unit, rate_hz, Evidence.STATED)
            for at, name in enumerate(signal["channels"])
        ]
        if not (columns and 0 < rate_hz < math.inf):
            raise ValueError("no signal")
        profile = None if profile is None else parse_profile(profile, "its calibration")
        return Survey("emg-stream-xdf", columns, settings=dict(settings), profile=profile), rate_hz
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ParseError):
        raise InputError("the recording's header is damaged or cut short. Copy the file again.") from None


def _sample_chunks(file: BinaryIO, size: int, request: Request) -> Iterator[tuple[int | None, bytes]]:
    """Yield the stream id and the content of each chunk of raw samples or events.

    The content is incomplete if the file was cut off. An id of None means that damaged bytes were skipped.
    """
    while len(head := file.read(_LONGEST_HEAD)) == _LONGEST_HEAD:
        position = file.tell() - _LONGEST_HEAD
        request.progress(min(position / size, 1.0))
        try:
            length, at = xdf.unpack_count(head)
            tag, stream = struct.unpack_from("<HI", head, at)
        except ValueError:
            length = at = tag = stream = 0
        end = position + at + length
        sound = length >= 6 and (tag == xdf.BOUNDARY or (1 < tag <= 6 and stream in xdf.STREAM_IDS.values()))
        if sound and tag == xdf.SAMPLES and stream in (_RAW, _EVENTS):
            file.seek(position + at + 6)
            yield stream, file.read(max(0, min(end, size) - file.tell()))
        if sound and end <= size:
            file.seek(end)
        elif _find_boundary(file, position + 1):
            yield None, b""
        else:
            return


def _find_boundary(file: BinaryIO, position: int) -> bool:
    while True:
        file.seek(position)
        block = file.read(_SCAN_BYTES)
        if (found := block.find(xdf.BOUNDARY_MARK)) >= 0:
            file.seek(position + found + len(xdf.BOUNDARY_MARK))
            return True
        if len(block) < _SCAN_BYTES:
            return False
        position += _SCAN_BYTES - len(xdf.BOUNDARY_MARK)


class _Body:
    """The samples and events that were found so far."""

    def __init__(self, channels: int, rate_hz: float) -> None:
        self._type, self._channels, self._rate_hz = xdf.sample_type(channels), channels, rate_hz
        self._parts: list[tuple[int, np.ndarray]] = []
        self._records: list[dict[str, Any]] = []
        self.length = 0
        self.damaged = self.lost_place = False

    def add_raw(self, content: bytes) -> None:
        try:
            count, at = xdf.unpack_count(content)
        except ValueError:
            self.lost_place = True
            return
        samples = np.frombuffer(
            content, self._type, min(count, (len(content) - at) // self._type.itemsize), at
        )
        if (bad := np.flatnonzero(samples["flag"] != xdf.STAMPED)).size:
            # The damage began somewhere in the sample before.
            samples, self.damaged = samples[: max(0, bad[0] - 1)], True
        if len(samples):
            self.length += self._missing_before(samples["stamp"][0]) if self.lost_place else 0
            self._parts.append((self.length, samples))
            self.length += len(samples)
            limits.check(self.length * self._channels, limits.SAMPLES, "samples")
        self.lost_place = len(samples) * self._type.itemsize != len(content) - at or (
            self.lost_place and not len(samples)
        )

    def add_events(self, content: bytes) -> None:
        try:
            count, at = xdf.unpack_count(content)
            for _ in range(count):
                length, at = xdf.unpack_count(content, at + 9)
                record, at = json.loads(content[at : at + length]), at + length
                self._records += [record] if isinstance(record, dict) else []
        except (ValueError, RecursionError):
            return

    def fill(self, columns: list[Column]) -> None:
        values, chosen = np.full((len(columns), self.length), np.nan), [column.index for column in columns]
        while self._parts:
            first, samples = self._parts.pop()
            values[:, first : first + len(samples)] = samples["values"].T[chosen]
        for column, each in zip(columns, values, strict=True):
            column.values = each

    def events(self) -> list[Event]:
        """Return the markers, resets and gaps, timed from the file's first sample."""
        events, offset = [], self._first_sample / self._rate_hz
        for record in self._records:
            t, kind = record.get("t"), record.get("kind")
            if isinstance(kind, str) and isinstance(t, int | float) and abs(t) < 1e9:
                details = {key: value for key, value in record.items() if key not in EVENT_KEYS}
                event = Event(max(0.0, t - offset), kind, str(record.get("message")), details)
                events += [event] if kind == GAP or is_given(event) else []
        return events

    def warnings(self) -> list[str]:
        warnings, seconds = [], self.length / self._rate_hz
        if self.damaged:
            warnings.append("Part of the file is damaged. What could not be read is kept as a gap.")
        if not any(record.get("type") == "end" for record in self._records):
            warnings.append(f"The recording was cut off or is still running; {seconds:.1f} s were read.")
        if self._first_sample:
            warnings.append(
                f"The recording began {self._first_sample / self._rate_hz:.1f} s into a run. Time, baseline "
                "and counts start anew here, so they can differ from what was shown live."
            )
        return warnings

    @property
    def _first_sample(self) -> int:
        found = (record.get("first_sample") for record in self._records if record.get("type") == "start")
        return next((first for first in found if isinstance(first, int) and 0 <= first < 1 << 62), 0)

    def _missing_before(self, stamp: float) -> int:
        """Tell from the stamps how long a damaged stretch was."""
        if not self._parts:
            return 0
        seconds = stamp - self._parts[-1][1]["stamp"][-1]
        return max(0, round(seconds * self._rate_hz) - 1) if 0 < seconds < 3600 else 0
