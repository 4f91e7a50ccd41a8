"""TMSi's Poly5: a header, two records for each channel, and blocks of interleaved float32."""

import struct
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np

from emg_stream.formats import limits
from emg_stream.formats.channels import channel, cut_short, is_ordinary
from emg_stream.formats.header_fields import field_text
from emg_stream.formats.library import damaged, reading
from emg_stream.formats.survey import Column, Request, Survey
from emg_stream.model.errors import InputError

_KIND = "TMSi Poly5"
_HEADER = struct.Struct("<114xH3xHi4x7H4xH2xH64x")
_CHANNEL = struct.Struct("<41p4x11p80x")
_BLOCK_HEADER = 86


def read(path: Path, request: Request) -> Survey:
    size = path.stat().st_size
    with reading(_KIND), path.open("rb") as file:
        rate_hz, records, promised, *when, per_block, compressed = _HEADER.unpack(file.read(_HEADER.size))
        limits.check(records // 2, limits.COLUMNS, "channels")
        if not (records and per_block):
            raise damaged(_KIND, "no channels or no samples")
        survey = Survey("tmsi-poly5", _columns(file, records, rate_hz, compressed))
        row_bytes = 4 * len(survey.columns)
        blocks, rest = divmod(size - file.tell(), _BLOCK_HEADER + per_block * row_bytes)
        held = blocks * per_block + max(0, rest - _BLOCK_HEADER) // row_bytes
        if not held:
            raise damaged(_KIND, "no samples")
        # The count is written last, so it is zero or stale in a recording that was never closed.
        closed = promised > 0 and promised > held - 2 * per_block
        length = min(held, promised) if closed else held
        if not closed:
            survey.warnings.append("The recording was not closed properly. All stored samples were read.")
        elif held < promised:
            survey.warnings.append(cut_short(held, promised))
        wanted = request.worth_reading(survey.columns)
        limits.check(length * len(wanted), limits.SAMPLES, "samples")
        rows, chosen = np.empty((len(wanted), length)), [column.index for column in wanted]
        finite = True
        for first in range(0, length, per_block):
            count = min(per_block, length - first)
            file.read(_BLOCK_HEADER)
            block = np.frombuffer(file.read(count * row_bytes), "<f4")
            finite = finite and is_ordinary(block)
            block = block.reshape(count, -1).T
            rows[:, first : first + count] = block if chosen == list(range(len(block))) else block[chosen]
            request.progress(first / length)
    for column, values in zip(wanted, rows, strict=True):
        column.values, column.finite = values, finite
    year, month, day, _, hour, minute, second = when
    with suppress(ValueError):
        survey.started = datetime(year, month, day, hour, minute, second)
    return survey


def _columns(file: BinaryIO, records: int, rate_hz: int, compressed: int) -> list[Column]:
    described = [tuple(map(field_text, _CHANNEL.unpack(file.read(_CHANNEL.size)))) for _ in range(records)]
    if compressed or records % 2 or not all(name.startswith("(Lo)") for name, _ in described[::2]):
        raise InputError("it is a Poly5 file that is damaged, compressed or of 16 bits. Export it as EDF.")
    columns = [
        channel(name.removeprefix("(Lo)"), at, unit, rate_hz)
        for at, (name, unit) in enumerate(described[::2])
    ]
    electrodes = any(not c.left_out and not c.name.upper().startswith(("AUX", "CREF")) for c in columns)
    for column in columns:
        if column.name.upper().startswith(("SAW", "COUNTER", "DIGI")):
            column.left_out = column.left_out or "a counter or a digital input"
        elif electrodes and column.name.upper().startswith(("AUX", "CREF")):
            column.left_out = column.left_out or "an auxiliary input or the common reference"
    return columns
