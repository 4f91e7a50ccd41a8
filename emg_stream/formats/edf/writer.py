"""A raw signal as BDF+, with markers, baseline resets and gaps as annotations."""

import unicodedata
from collections.abc import Iterator, Sequence
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import edfio
import numpy as np
from numpy.typing import NDArray

from emg_stream.formats.edf.own_reader import EQUIPMENT, RESET_TEXT, filler_text
from emg_stream.model.errors import InputError
from emg_stream.model.recording import Signal
from emg_stream.model.results import BASELINE_RESET, MARKER, Event
from emg_stream.model.stream import Floats
from emg_stream.model.text import printable

_LABEL_LENGTH = 16
_DIGITAL_LIMIT = 2**23 - 1
_PHYSICAL_LIMITS = [float(f"{digit}e{power}") for power in range(-4, 7) for digit in (1, 2, 5)] + [9999999.0]
"""Round limits for a signal's range. Each fits the header's eight characters, even with a minus sign."""
_RATE_TOLERANCE = 5e-7
_YEARS = range(1985, 2085)
"""The header has two digits for the year."""


class Annotation(NamedTuple):
    onset_s: float
    duration_s: float | None
    kind: str
    """A kind of event, or of `filler_text`."""
    text: str
    channel: int | None = None
    """Counts from 0. None means all."""


class Layout:
    """How a signal lies in a BDF file."""

    def __init__(self, signal: Signal, events: Sequence[Event], names: Sequence[str] = ()) -> None:
        self.signal = signal
        per_record, self.record_s = _data_record(signal.info.rate_hz)
        self.rate_hz, self.padding = per_record / self.record_s, -len(signal.data) % per_record
        self.labels = _labels(names or signal.info.channels)
        self.annotations = sorted([*self._fillers(), *self._events(events)], key=lambda each: each.onset_s)

    def write(self, path: Path, started: datetime | None) -> list[str]:
        """Write the file, and return notes on what BDF could not keep."""
        info, notes = self.signal.info, []
        if started and started.year not in _YEARS:
            notes.append(f"BDF cannot hold the year {started.year}, so the file has no date.")
            started = None
        signals = [
            _signal(values, self.padding, self.rate_hz, label, info.unit)
            for values, label in zip(self.signal.data.T, self.labels, strict=True)
        ]
        edfio.Bdf(
            signals,
            recording=edfio.Recording(
                startdate=started.date() if started else None, equipment_code=EQUIPMENT
            ),
            starttime=started.time().replace(microsecond=0) if started else None,
            data_record_duration=float(self.record_s),
            annotations=[edfio.EdfAnnotation(a.onset_s, a.duration_s, a.text) for a in self.annotations],
        ).write(path)
        names = zip(info.channels, self.labels, strict=True)
        if renamed := [f'"{old}" is "{new}"' for old, new in names if old != new]:
            notes.append(f"BDF holds 16 ASCII characters of a name, so {', '.join(renamed)}.")
        if self.signal.axis.cuts:
            notes.append(
                "Long gaps were shortened to a minute. emg-stream restores them, but other programs "
                "will show earlier times after each annotation BAD_skipped."
            )
        return notes

    def _seconds(self, samples: int) -> float:
        return round(float(samples / self.rate_hz), 7)

    def _fillers(self) -> Iterator[Annotation]:
        spans = [("gap", *gap) for gap in _gaps(self.signal.data)]
        spans += [("padding", len(self.signal.data), self.padding, None)] if self.padding else []
        spans += [("skipped", row, count, None) for row, count in self.signal.axis.cuts]
        for kind, first, count, channel in spans:
            text = filler_text(kind, count, None if channel is None else channel + 1)
            duration_s = None if kind == "skipped" else self._seconds(count)
            yield Annotation(self._seconds(first), duration_s, kind, text, channel)

    def _events(self, events: Sequence[Event]) -> Iterator[Annotation]:
        rate_hz = self.signal.info.rate_hz
        for event in events:
            if event.kind in (MARKER, BASELINE_RESET):
                text = RESET_TEXT if event.kind == BASELINE_RESET else printable(event.message) or MARKER
                sample = round(event.t * rate_hz)
                left_out_s = (sample - self.signal.axis.row_of(sample)) / rate_hz
                yield Annotation(round(event.t - left_out_s, 7), None, event.kind, text)


def write_bdf(
    path: Path, signal: Signal, events: Sequence[Event], started: datetime | None = None
) -> list[str]:
    return Layout(signal, events).write(path, started)


def _data_record(rate_hz: float) -> tuple[int, Fraction]:
    """Return the samples and seconds of the shortest data record that keeps the rate.

    Only multiples of 1/64 s are tried, because they fit the header and are exact in binary. With other
    lengths, the records' start times get rounding errors, which strict readers take for a broken file.
    """

    def misfit(seconds: Fraction) -> float:
        samples = rate_hz * seconds
        return max(abs(round(samples) / samples - 1), _RATE_TOLERANCE)

    seconds = min((Fraction(n, 64) for n in range(8, 640)), key=misfit)
    return max(1, round(rate_hz * seconds)), seconds


def _signal(values: Floats, padding: int, rate_hz: Any, label: str, unit: str | None) -> edfio.BdfSignal:
    filled = np.pad(np.nan_to_num(values), (0, padding))
    peak = np.abs(filled).max()
    limit = next((limit for limit in _PHYSICAL_LIMITS if peak <= limit), None)
    if limit is None:
        raise InputError(f"{label} reaches {peak:.3g}, more than BDF can hold. Export it as CSV.")
    # The rate goes in as a fraction, since edfio divides by it and expects a whole number of records.
    return edfio.BdfSignal(
        filled,
        rate_hz,
        label=label,
        transducer_type="EMG electrode",
        physical_dimension=unit or "",
        physical_range=(-limit, limit),
        digital_range=(-_DIGITAL_LIMIT, _DIGITAL_LIMIT),
    )


def _labels(names: Sequence[str]) -> list[str]:
    labels: list[str] = []
    for number, name in enumerate(names, 1):
        plain = printable(unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()).strip()
        label = plain[:_LABEL_LENGTH].strip() or f"EMG {number}"
        while label in labels or label.endswith("DF Annotations"):
            label = f"{plain[: _LABEL_LENGTH - 1 - len(str(number))]}~{number}"
            number += 1
        labels.append(label)
    return labels


def _gaps(data: Floats) -> Iterator[tuple[int, int, int | None]]:
    missing = np.isnan(data)
    everywhere = missing.all(axis=1)
    for first, count in _runs(everywhere):
        yield first, count, None
    for channel in np.flatnonzero(missing.any(axis=0)).tolist():
        for first, count in _runs(missing[:, channel] & ~everywhere):
            yield first, count, channel


def _runs(flags: NDArray[np.bool_] | np.bool_) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [(first, stop - first) for first, stop in edges.tolist()]
