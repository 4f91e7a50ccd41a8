"""The .hpf of Delsys EMGworks: chunks that each begin with an id and a size. No library reads it."""

import html
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np

from emg_stream.formats import limits
from emg_stream.formats.channels import delsys_channel, is_ordinary, without_padding
from emg_stream.formats.header_fields import field_number, field_text
from emg_stream.formats.library import damaged, reading
from emg_stream.formats.survey import Column, Request, Survey
from emg_stream.model.errors import InputError

_KIND = "Delsys .hpf"
_HEADER, _CHANNELS, _DATA = 0x1000, 0x2000, 0x3000
_TYPES = {"float": "<f4", "single": "<f4", "double": "<f8"}
_FIELD = re.compile(r"<(\w{1,40})>([^<]*)</")
_PIECES_AT_ONCE = 8
_LONGEST_XML = 16 * limits.LINE_BYTES

_Pieces = list[tuple[int, int]]
"""The position and the length in bytes of each piece of a channel."""


def read(path: Path, request: Request) -> Survey:
    survey, size = Survey("delsys-hpf", [], sampled_together=False), path.stat().st_size
    types: list[str] = []
    tables = []
    with reading(_KIND), path.open("rb") as file:
        for kind, start, length in _chunks(file, size, survey):
            if kind == _HEADER:
                survey.started = _date(_fields(_xml(file, start + 36, length - 36)).get("RecordingDate", ""))
            elif kind == _CHANNELS and not types:
                survey.columns, types = _columns(_xml(file, start + 24, length - 24))
            elif kind == _DATA and types:
                if (table := _table(file, start, length, len(types))) is None:
                    survey.warnings.append("Part of the file is damaged. What follows it was not read.")
                    break
                tables.append(table)
        if not tables:
            raise damaged(_KIND, "no samples")
        _fill(request.worth_reading(survey.columns), types, tables, file, request)
    return survey


def _chunks(file: BinaryIO, size: int, survey: Survey) -> Iterator[tuple[int, int, int]]:
    """Yield the id, the position and the length of each whole chunk."""
    start = 0
    while start < size:
        file.seek(start)
        kind, length = struct.unpack("<qq", file.read(16).ljust(16, b"\0"))
        if not 36 <= length <= size - start or kind % 0x1000 or not 0 < kind < 0x10000:
            survey.warnings.append("The file is cut short or damaged. Only the part before that was read.")
            return
        yield kind, start, length
        start += length


def _xml(file: BinaryIO, start: int, length: int) -> str:
    file.seek(start)
    return field_text(file.read(min(length, _LONGEST_XML)))


def _fields(xml: str) -> dict[str, str]:
    return {name: html.unescape(value).strip() for name, value in reversed(_FIELD.findall(xml))}


def _date(text: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.strptime(text.partition(".")[0], "%Y/%m/%d %H:%M:%S")
    return None


def _columns(xml: str) -> tuple[list[Column], list[str]]:
    parts = xml.split("<ChannelInformation>")[1:]
    limits.check(len(parts), limits.COLUMNS, "channels")
    columns, types = [], []
    for at, fields in enumerate(map(_fields, parts)):
        rate_hz = field_number(fields.get("PerChannelSampleRate", "")) or 0.0
        columns.append(delsys_channel(fields.get("Name", ""), at, fields.get("Unit", ""), rate_hz))
        types.append(fields.get("DataType", "").lower())
    return columns, types


def _table(file: BinaryIO, start: int, length: int, channels: int) -> _Pieces | None:
    """Return each channel's piece of a data chunk, or None if they do not fit into it."""
    file.seek(start + 28)
    first = 32 + 8 * channels
    if first > length or struct.unpack("<i", file.read(4))[0] != channels:
        return None
    pieces = list(struct.iter_unpack("<II", file.read(8 * channels)))
    inside = all(not size or (first <= offset <= length - size and size % 2 == 0) for offset, size in pieces)
    if not inside or sum(size for _, size in pieces) > length:
        return None
    return [(start + offset, size) for offset, size in pieces]


def _fill(
    columns: list[Column], types: list[str], tables: list[_Pieces], file: BinaryIO, request: Request
) -> None:
    if odd := [column for column in columns if types[column.index] not in _TYPES]:
        raise InputError(
            f'"{odd[0].name[:60]}" is stored in a way that is not known here. Export the file as CSV with '
            "the Delsys File Utility."
        )
    dtypes = [np.dtype(_TYPES[types[column.index]]) for column in columns]
    total = sum(
        t[c.index][1] // dtype.itemsize for c, dtype in zip(columns, dtypes, strict=True) for t in tables
    )
    limits.check(total, limits.SAMPLES, "samples")
    # One large array is quicker to get from the system than many small ones.
    values, filled = np.empty(total), 0
    for done, (column, dtype) in enumerate(zip(columns, dtypes, strict=True)):
        first, column.finite = filled, True
        for at in range(0, len(tables), _PIECES_AT_ONCE):
            pieces = []
            for table in tables[at : at + _PIECES_AT_ONCE]:
                position, length = table[column.index]
                file.seek(position)
                pieces.append(file.read(length))
            block = np.frombuffer(b"".join(pieces), dtype)
            values[filled : filled + len(block)] = block
            filled, column.finite = filled + len(block), column.finite and is_ordinary(block)
        column.values = without_padding(values[first:filled])
        request.progress(done / len(columns))
