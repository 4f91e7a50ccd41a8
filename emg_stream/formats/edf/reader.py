"""EDF, EDF+ and BDF.

The file is decoded here because edfio, which writes our exports, is too strict for other programs' files. It
drops all annotations for one bad one, leaves a signal unscaled for a decimal comma, and closes up pauses.
"""

import math
import re
from datetime import timedelta
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emg_stream.formats import limits
from emg_stream.formats.columns.gaps import add_gaps, plausible
from emg_stream.formats.columns.markers import add_markers
from emg_stream.formats.columns.names import describe
from emg_stream.formats.edf.annotations import Annotations, record_times
from emg_stream.formats.edf.header import Header, SignalHeader, read_header
from emg_stream.formats.library import damaged
from emg_stream.formats.survey import Column, Evidence, Request, Survey
from emg_stream.model.results import MARKER, Event
from emg_stream.model.stream import Floats
from emg_stream.model.text import counted

_BYTES_AT_ONCE = 2**20
_LEAST_PAUSE_S = 0.0015
"""Some writers round the times of records to milliseconds."""


def read(path: Path, request: Request) -> Survey:
    with path.open("rb") as file:
        header = read_header(file)
        records, rest = divmod(path.stat().st_size - header.size, header.record_bytes)
        if records < 1:
            raise damaged(header.kind, "no whole data record")
        signals = [signal for signal in header.signals if not signal.holds_annotations]
        columns = [_column(signal, at) for at, signal in enumerate(signals)]
        survey = Survey(header.kind.lower(), columns, many_devices=True, started=header.started)
        if rest or header.records not in (records, -1):
            survey.warnings.append(
                f"The file is truncated, or its header miscounts. Read: {counted(records, 'whole record')}."
            )
        wanted = {column: signals[column.index] for column in request.worth_reading(columns)}
        limits.check(sum(signal.samples for signal in wanted.values()) * records, limits.SAMPLES, "samples")
        annotations = _read_records(file, header, records, wanted, request)
    if annotations.damaged:
        survey.warnings.append(f"Left out {counted(annotations.damaged, 'damaged annotation')}.")
    if header.record_s:
        _place(survey, header, _record_s(header, annotations), annotations, records, wanted)
    else:
        survey.warnings.append("The header gives no duration for a record, so annotations were left out.")
    return survey


def _column(signal: SignalHeader, at: int) -> Column:
    column = describe(signal.label, at, signal.unit, about=signal.transducer)
    if (
        re.fullmatch(r"(?i)(?:[cfpot]|fc|cp|af|po|ft|tp)\d{1,2}(?:-\w+)?", column.name)
        and column.evidence < Evidence.MUSCLE
    ):
        column.left_out = column.left_out or "a scalp electrode"
    return column


def _read_records(
    file: BinaryIO, header: Header, records: int, wanted: dict[Column, SignalHeader], request: Request
) -> Annotations:
    """Give the wanted columns their values, record after record, and return the annotations."""
    annotations, texts = Annotations(), [signal for signal in header.signals if signal.holds_annotations]
    stores = [
        (signal, np.empty((records, signal.samples)), *_scale(signal, c)) for c, signal in wanted.items()
    ]
    step = max(1, _BYTES_AT_ONCE // header.record_bytes)
    for first in range(0, records, step):
        count = min(step, records - first)
        raw = file.read(count * header.record_bytes)
        for signal, values, gain, zero in stores:
            part = values[first : first + count]
            np.subtract(_digital(raw, count, header, signal), zero, out=part)
            part *= gain
        for signal in texts:
            for at in range(0, len(raw), header.record_bytes):
                annotations.add(raw[at + signal.place.start : at + signal.place.stop], signal is texts[0])
        request.progress(first / records)
    for column, (_, values, _, _) in zip(wanted, stores, strict=True):
        column.values, column.finite = values.ravel(), True
    return annotations


def _digital(raw: bytes, records: int, header: Header, signal: SignalHeader) -> NDArray[Any]:
    """Return records × samples. They should be signed, but a range such as 0 to 65535 shows otherwise."""
    bits = 24 if header.kind == "BDF" else 16
    low, high = (limit or 0 for limit in signal.digital)
    sign = "u" if low >= 0 and high >= 2 ** (bits - 1) else "i"
    shape, start = (records, signal.samples), signal.place.start
    if bits == 16:
        return np.ndarray(shape, f"<{sign}2", raw, start, (header.record_bytes, 2))
    top = np.ndarray(shape, f"{sign}1", raw, min(start + 2, len(raw)), (header.record_bytes, 3))
    return top.astype(np.int32) << 16 | np.ndarray(shape, "<u2", raw, start, (header.record_bytes, 3))


def _scale(signal: SignalHeader, column: Column) -> tuple[float, float]:
    """Return the gain, and the digital value that stands for zero."""
    (low, high), (digital_low, digital_high) = signal.physical, signal.digital
    if low is not None and high is not None and digital_low is not None and digital_high is not None:
        gain = (high - low) / (digital_high - digital_low) if digital_high != digital_low else 0.0
        if 1e-30 < abs(gain) < 1e20 and abs(high) < 1e20:
            return gain, digital_high - high / gain
    column.unit = None
    column.unit_notes.append("its range in the header is unusable, so it is unscaled and has no unit.")
    return 1.0, 0.0


def _record_s(header: Header, annotations: Annotations) -> float:
    """The header has eight characters for a record's duration. The records' own times can be more exact."""
    assert header.record_s
    onsets = np.array(annotations.onsets)
    if len(onsets) < 10:
        return header.record_s
    mean = float(onsets[-1] - onsets[0]) / (len(onsets) - 1)
    even = np.abs(np.diff(onsets) - mean).max() < min(_LEAST_PAUSE_S, mean / 2)
    drifts = abs(mean - header.record_s) * len(onsets) > _LEAST_PAUSE_S
    rounded = abs(mean / header.record_s - 1) <= min(
        header.record_rounding, 0.01 if header.discontinuous else 0.1
    )
    return mean if even and drifts and rounded else header.record_s


def _place(
    survey: Survey,
    header: Header,
    record_s: float,
    annotations: Annotations,
    records: int,
    wanted: dict[Column, SignalHeader],
) -> None:
    """Put the samples and the annotations on one time axis, on which a pause is a gap."""
    times = record_times(annotations.onsets or [np.nan] * records, record_s)
    pauses = np.diff(times) - record_s
    # A file that calls itself continuous may have the wavering times of a computer's clock.
    least = _LEAST_PAUSE_S if header.discontinuous else max(record_s / 2, 0.1)
    least = max(least, -2 * float(pauses[pauses > -record_s / 2].min(initial=0)))
    pauses[pauses < least] = 0
    most = max((signal.samples for signal in wanted.values()), default=1)
    lost = {at: math.ceil(min(pauses[at] / record_s * most, 1e18)) for at in np.flatnonzero(pauses).tolist()}
    too_far = list(lost.keys() - plausible(lost, most / record_s, most * records).keys())
    pauses[too_far] = 0
    if too_far or (header.discontinuous and np.any(np.diff(times) < record_s / 2)):
        survey.warnings.append(
            "Its clock jumps back, or further than a pause explains; parts were put end to end."
        )
    total = 0
    for column, signal in wanted.items():
        assert column.values is not None
        rate_hz = signal.samples / record_s
        column.rate_hz = _rate(rate_hz, header.record_rounding) if 0 < rate_hz < 1e7 else None
        missing = np.diff(np.round(np.cumsum(pauses) * (column.rate_hz or 0)), prepend=0)
        gaps = {(at + 1) * signal.samples: int(missing[at]) for at in np.flatnonzero(missing).tolist()}
        add_gaps(column, gaps)
        limits.check(total := total + len(column.values), limits.SAMPLES, "samples with its gaps")
    starts = np.arange(records) * record_s + np.concatenate([[0], np.cumsum(pauses)])
    _add_annotations(survey, annotations, times, starts, float(starts[-1]) + record_s)


def _rate(rate_hz: float, rounding: float) -> float:
    """Return a whole number where a record of, say, 0.333333 s explains the difference."""
    whole = round(rate_hz)
    return float(whole if abs(whole - rate_hz) <= min(rounding, 2e-5) * rate_hz else f"{rate_hz:.12g}")


def _add_annotations(
    survey: Survey, annotations: Annotations, times: Floats, starts: Floats, duration_s: float
) -> None:
    """`times` are the records' starts by the file's clock, and `starts` the same on the signal's axis."""
    onsets = np.array([onset for onset, _ in annotations.notes])
    record = np.maximum(np.searchsorted(np.maximum.accumulate(times), onsets, "right") - 1, 0)
    placed = np.round(onsets - times[record] + starts[record], 9).tolist()
    notes = zip(placed, annotations.notes, strict=True)
    add_markers(survey, [Event(t, MARKER, text) for t, (_, text) in notes], duration_s)
    if survey.started and 0 < times[0] < 1e7 and survey.started.year < 9000:
        survey.started += timedelta(seconds=float(times[0]))
