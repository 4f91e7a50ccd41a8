"""A raw signal as BDF+, with markers, baseline resets and gaps as annotations."""

import unicodedata
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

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


def write_bdf(path: Path, signal: Signal, events: Sequence[Event]) -> list[str]:
    """Write the file, and return notes on what BDF could not keep."""
    info, length = signal.info, len(signal.data)
    per_record, record_s = _data_record(info.rate_hz)
    rate_hz, padding = per_record / record_s, -length % per_record
    labels = _labels(info.channels)
    signals = [
        _signal(values, padding, rate_hz, label, info.unit)
        for values, label in zip(signal.data.T, labels, strict=True)
    ]
    spans = [*_gaps(signal.data), *[(length, padding, filler_text("padding", padding))] * bool(padding)]
    annotations = [
        edfio.EdfAnnotation(round(float(first / rate_hz), 7), round(float(count / rate_hz), 7), text)
        for first, count, text in spans
    ]
    for event in events:
        if event.kind in (MARKER, BASELINE_RESET):
            text = RESET_TEXT if event.kind == BASELINE_RESET else printable(event.message) or MARKER
            annotations.append(edfio.EdfAnnotation(round(event.t, 7), None, text))
    edfio.Bdf(
        signals,
        recording=edfio.Recording(equipment_code=EQUIPMENT),
        data_record_duration=float(record_s),
        annotations=annotations,
    ).write(path)
    renamed = [f'"{old}" is "{new}"' for old, new in zip(info.channels, labels, strict=True) if old != new]
    return [f"BDF holds 16 ASCII characters of a name, so {', '.join(renamed)}."] * bool(renamed)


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


def _gaps(data: Floats) -> Iterator[tuple[int, int, str]]:
    missing = np.isnan(data)
    everywhere = missing.all(axis=1)
    for first, count in _runs(everywhere):
        yield first, count, filler_text("gap", count)
    for channel in np.flatnonzero(missing.any(axis=0)).tolist():
        for first, count in _runs(missing[:, channel] & ~everywhere):
            yield first, count, filler_text("gap", count, channel + 1)


def _runs(flags: NDArray[np.bool_] | np.bool_) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [(first, stop - first) for first, stop in edges.tolist()]
