"""Gathers what a recorded run showed: its slow windows, repetitions, sets and events."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import MISSING, fields, replace
from typing import Any, TypeVar
from xml.etree.ElementTree import fromstring

import numpy as np
from numpy.typing import NDArray

from emg_stream.formats.xdf.own_signal import LONGEST_S, StoredSignal
from emg_stream.formats.xdf.samples import Packing, Samples
from emg_stream.model.notes import EVENT_KEYS
from emg_stream.model.records import Record
from emg_stream.model.results import Event, Repetition, WorkSet
from emg_stream.model.shown import Finding, Shown
from emg_stream.model.stream import Floats, StreamInfo
from emg_stream.model.text import printable

_Span = TypeVar("_Span", Repetition, WorkSet)


class StoredWindows:
    """The slow stream. Its columns are found by their labels, since releases differ in them."""

    def __init__(self, header: bytes, info: StreamInfo) -> None:
        """Raises ValueError, ArithmeticError or ParseError for a damaged header."""
        root = fromstring(header)
        self._info = info
        self._entries = [{e.tag: e.text or "" for e in each} for each in root.iterfind("desc/channels/*")]
        period_s = 1 / float(root.findtext("nominal_srate", ""))
        self._hop = round(period_s * info.rate_hz)
        if not 0 < self._hop < 1 << 31 or root.findtext("channel_count") != str(len(self._entries)):
            raise ValueError("no layout")
        self.packing = Packing(len(self._entries), "double64", period_s)
        self._ends: list[NDArray[np.int64]] = []
        self._rows: list[Floats] = []
        self._phase = 0
        self.next_end: int | None = None
        """The run's sample at which the next window ends, or None if only its stamp can tell."""

    def begin(self, window: int) -> None:
        """The file starts with its run, so the first window is the first whole one."""
        if self.next_end is None:
            self.next_end = -(-window // self._hop) * self._hop

    def add(self, samples: Samples, signal: StoredSignal, first_sample: int | None) -> None:
        if self.next_end is None and len(samples.stamps) and signal.anchor:
            seconds = samples.stamps[0] - signal.anchor[1]
            if abs(seconds) < LONGEST_S:
                end = (first_sample or 0) + signal.anchor[0] + seconds * self._info.rate_hz
                self.next_end = round((end - self._phase) / self._hop) * self._hop + self._phase
        if self.next_end is not None:
            ends = self.next_end + self._hop * np.arange(len(samples.values))
            self._phase, self.next_end = self.next_end % self._hop, self.next_end + self._hop * len(ends)
            if first_sample is not None:
                ends -= first_sample
                # A window can precede its samples in the file. Only `shown` can tell whether they came.
                kept = (ends > 0) & ((ends > signal.length) | signal.holds(ends))
                # A row of nothing but NaN stands for a window that never reached the file.
                kept &= ~np.isnan(samples.values).all(axis=1)
                self._ends.append(ends[kept])
                self._rows.append(samples.values[kept])
        self.next_end = self.next_end if samples.whole else None

    def shown(
        self, signal: StoredSignal, findings: Iterable[Finding], began_s: float, repeatable: bool
    ) -> Shown | None:
        if not sum(map(len, self._ends)):
            return None
        ends, rows = np.concatenate(self._ends), np.concatenate(self._rows)
        kept = signal.holds(ends) & (ends <= signal.length)
        kept[1:] &= ends[1:] > np.maximum.accumulate(ends)[:-1]
        if not kept.any():
            return None
        if not kept.all():
            ends, rows = ends[kept], rows[kept]
        names, places = self._info.channels, defaultdict[str, list[int]](list)
        labels = set(map(printable, names))
        overall, words, grids = {}, {}, defaultdict[str, dict[str, Floats]](dict)
        for place, entry in enumerate(self._entries):
            key, label = entry.get("type", ""), entry.get("label", "")
            if key == "fatigue_onset":
                rows[:, place] -= began_s
            if listed := entry.get("values") or entry.get("bits"):
                words[key] = tuple(listed.split(","))
            if label == key:
                overall[key] = rows[:, place]
            elif (owner := label.removesuffix(f".{key}")) in labels and len(places[key]) < len(names):
                places[key].append(place)
            else:
                grids[owner][key] = rows[:, place]
        stored = {key: rows[:, found] for key, found in places.items() if len(found) == len(names)}
        t = ends / self._info.rate_hz
        return Shown(names, t, stored, words, overall, tuple(findings), began_s, repeatable, dict(grids))


def findings_of(records: Iterable[Record], began_s: float) -> list[Finding]:
    """Return the events, repetitions and sets, timed from the file's first sample."""
    findings: list[Finding | None] = []
    for record in records:
        match record.get("type"):
            case "event":
                findings.append(_event(record, began_s))
            case "repetition":
                findings.append(_span(Repetition, record, began_s))
            case "set":
                findings.append(_span(WorkSet, record, began_s))
    return [each for each in findings if each is not None]


def _is_time(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < LONGEST_S


def _event(record: Record, began_s: float) -> Event | None:
    if not (_is_time(record.get("t")) and isinstance(record.get("kind"), str)):
        return None
    details = {key: value for key, value in record.items() if key not in EVENT_KEYS}
    return Event(max(0.0, record["t"] - began_s), record["kind"], str(record.get("message")), details)


def _span(kind: type[_Span], record: Record, began_s: float) -> _Span | None:
    """A number that the record lacks is NaN, and what the record has beyond today's fields is left out."""
    if not (_is_time(record.get("start")) and _is_time(record.get("end")) and record["end"] > began_s):
        return None
    if not (isinstance(record.get("channel"), str) and isinstance(record.get("number"), int)):
        return None
    values: dict[str, Any] = {}
    for field in fields(kind):
        if record.get(field.name) is not None:
            values[field.name] = record[field.name]
        elif field.default is MISSING:
            values[field.name] = math.nan if field.type is float else None
    span = kind(**values)
    return replace(span, start=max(0.0, span.start - began_s), end=span.end - began_s)
