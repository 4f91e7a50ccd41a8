"""The header of an EDF or BDF file. A field that is no number spoils only what depends on it."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import BinaryIO

from emg_stream.formats import limits
from emg_stream.formats.header_fields import field_number, field_text, rounding
from emg_stream.formats.library import damaged

_PART = 256
_SIGNAL_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_ANONYMOUS = (1985, 1, 1)


@dataclass(frozen=True)
class SignalHeader:
    label: str
    transducer: str
    unit: str
    physical: tuple[float | None, float | None]
    digital: tuple[float | None, float | None]
    samples: int
    """In each data record."""
    place: slice
    """Its bytes in a data record."""

    @property
    def holds_annotations(self) -> bool:
        return self.label.casefold() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class Header:
    kind: str
    """"EDF" or "BDF"."""
    size: int
    signals: list[SignalHeader]
    records: float | None
    """As the header counts them. A writer that was not closed leaves -1."""
    record_s: float | None
    record_rounding: float
    """The share by which `record_s` may be off."""
    discontinuous: bool
    started: datetime | None

    @property
    def record_bytes(self) -> int:
        return self.signals[-1].place.stop


def read_header(file: BinaryIO) -> Header:
    raw = file.read(_PART)
    kind, width = ("BDF", 3) if raw[0] == 0xFF else ("EDF", 2)
    # The header's size and the number of signals say the same, so one of them is enough.
    count = _count(raw[252:256]) or (_count(raw[184:192]) or 0) // _PART - 1
    if count < 1:
        raise damaged(kind, f'its number of signals is "{field_text(raw[252:256])}"')
    limits.check(count, limits.COLUMNS, "channels")
    blocks = [file.read(length * count) for length in _SIGNAL_FIELDS]
    if sum(map(len, blocks)) < _PART * count:
        raise damaged(kind, "it ends within its header")
    signals, at = [], 0
    for n in range(count):
        fields = [
            block[n * size : (n + 1) * size] for block, size in zip(blocks, _SIGNAL_FIELDS, strict=True)
        ]
        label, transducer, unit, *ranges = map(field_text, fields[:7])
        low, high, digital_low, digital_high = map(field_number, ranges)
        if (samples := _count(fields[8])) is None:
            raise damaged(kind, f'signal {n + 1} has "{field_text(fields[8])}" samples in a record')
        place = slice(at, at := at + samples * width)
        signals.append(
            SignalHeader(label, transducer, unit, (low, high), (digital_low, digital_high), samples, place)
        )
    if not at:
        raise damaged(kind, "its records are empty")
    duration = field_text(raw[244:252])
    record_s = field_number(duration)
    return Header(
        kind,
        _PART * (count + 1),
        signals,
        field_number(field_text(raw[236:244])),
        record_s if record_s and 1e-7 < record_s < 1e7 else None,
        rounding(duration),
        raw[195:197] == b"+D",
        _started(field_text(raw[88:168]), raw[168:184].decode("latin-1")),
    )


def _count(raw: bytes) -> int | None:
    """Read a whole number, also where a local style groups its digits, as in "2.000"."""
    number = field_number(re.sub(r"^(\d{1,3})[.,](\d{3})$", r"\1\2", field_text(raw)))
    return int(number) if number is not None and 0 <= number < 1e8 and number.is_integer() else None


def _started(recording: str, date_and_time: str) -> datetime | None:
    fields = [field.strip() for field in (date_and_time[at : at + 2] for at in (0, 3, 6, 8, 11, 14))]
    # EDF+ repeats the date with a year of four digits, or with an X where it was removed.
    plus = re.match(r"Startdate (?:(X)\b|\d\d-\w{3}-(\d{4}))", recording)
    if plus and plus[1]:
        return None
    try:
        year = int(plus[2]) if plus else (int(fields[2]) - 85) % 100 + 1985
        day, month, hour, minute, second = map(int, fields[:2] + fields[3:])
        started = datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None
    return None if (year, month, day) == _ANONYMOUS else started
