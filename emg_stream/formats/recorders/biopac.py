"""BIOPAC's AcqKnowledge files through bioread, with the checks of size that it lacks."""

import io
import logging
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from emg_stream.formats import limits
from emg_stream.formats.channels import channel, cut_short, scale
from emg_stream.formats.library import damaged, reading, require
from emg_stream.formats.survey import Request, Survey
from emg_stream.model.results import MARKER, Event

_KIND = "BIOPAC"
_LONGEST_PATTERN = 2**22
"""bioread lays out one cycle of all channels' rates in memory."""


class _Rationed(io.BufferedReader):
    """A file that allows only so much reading, because a damaged count can send bioread round for ever."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self.size = path.stat().st_size
        self.refill()

    def refill(self) -> None:
        self._reads, self._bytes = 5000 + min(self.size // 16, limits.ENTRIES), 2 * self.size + 2**20

    def read(self, size: int | None = -1, /) -> bytes:
        content = super().read(self.size if size is None or size < 0 else min(size, self.size))
        self._reads, self._bytes = self._reads - 1, self._bytes - len(content)
        if self._reads < 0 or self._bytes < 0:
            raise EOFError("its headers do not end")
        return content


def read(path: Path, request: Request) -> Survey:
    require("bioread", _KIND)
    import bioread

    with reading(_KIND), _quiet(), _Rationed(path) as file:
        reader = bioread.reader_for_streaming(file)
        if reader.datafile is None:
            raise damaged(_KIND, "its headers cannot be read")
        stored = reader.datafile.channels
        limits.check(len(stored), limits.COLUMNS, "channels")
        if any(each.point_count < 0 or each.frequency_divider < 1 for each in stored):
            raise damaged(_KIND, "a negative length or rate")
        columns = [
            channel(_text(each.name), at, _text(each.units), each.samples_per_second)
            for at, each in enumerate(stored)
        ]
        survey = Survey("biopac-acq", columns, many_devices=True)
        wanted = request.worth_reading(columns)
        file.refill()
        fill = _inflate if reader.is_compressed else _read_interleaved
        fill(reader, file, [column.index for column in wanted], survey)
        for column in wanted:
            own = stored[column.index]
            scale(column, own.raw_data, own.raw_scale_factor, own.raw_offset)
            own.free_data()
        _add_markers(reader.datafile, survey)
    return survey


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep bioread from printing what it also raises."""
    logger = logging.getLogger("bioread")
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before


def _text(text: str) -> str:
    return text.partition("\0")[0].strip()


def _read_interleaved(reader: Any, file: _Rationed, wanted: list[int], survey: Survey) -> None:
    from bioread.data_reader import DataReader

    stored = reader.datafile.channels
    cycle = math.lcm(*(each.frequency_divider for each in stored))
    if cycle * len(stored) > _LONGEST_PATTERN:
        raise damaged(_KIND, "its channels' rates do not fit together")
    room = file.size - reader.data_start_offset
    if sum(each.data_length for each in stored) > room:
        cycles = room // sum(cycle // each.frequency_divider * each.sample_size for each in stored)
        if cycles < 1:
            raise damaged(_KIND, "no samples")
        promised = sum(each.point_count for each in stored)
        for each in stored:
            each.point_count = min(each.point_count, cycles * cycle // each.frequency_divider)
        survey.warnings.append(cut_short(sum(each.point_count for each in stored), promised))
    limits.check(sum(stored[at].point_count for at in wanted), limits.SAMPLES, "samples")
    DataReader(file, reader.datafile, reader.data_start_offset).read_data(wanted)


def _inflate(reader: Any, file: _Rationed, wanted: list[int], survey: Survey) -> None:
    """Unpack each channel to no more than its stated length, where bioread would set no bound."""
    stored, headers = reader.datafile.channels, reader.channel_compression_headers
    if len(headers) != len(stored):
        raise damaged(_KIND, "its compressed part is cut short")
    limits.check(sum(stored[at].point_count for at in wanted), limits.SAMPLES, "samples")
    limits.check_unpacked(sum(stored[at].data_length for at in wanted), file.size)
    for at in wanted:
        file.seek(headers[at].compressed_data_offset)
        inflater = zlib.decompressobj()
        # A channel may store a little more than it states.
        content = inflater.decompress(
            file.read(headers[at].compressed_data_len), stored[at].data_length + 4096
        )
        if not inflater.eof:
            raise damaged(_KIND, "a compressed channel has the wrong length")
        stored[at].raw_data = np.frombuffer(content, stored[at].dtype)


def _add_markers(datafile: Any, survey: Survey) -> None:
    if datafile.event_markers is None:
        survey.warnings.append("The markers are damaged, and were left out.")
        return
    markers = [each for each in datafile.event_markers if 0 <= each.time_index < 1e9]
    survey.events += [Event(each.time_index, MARKER, _text(each.text) or each.type) for each in markers]
    appended = [m for m in markers if m.type_code == "apnd" or re.fullmatch(r"Segment \d+", _text(m.text))]
    if any(each.sample_index for each in appended):
        survey.warnings.append(
            "The recording was made in segments, which lie end to end. A marker shows where each begins."
        )
    if dates := [m.date_created_utc for m in appended if m.date_created_utc and not m.sample_index]:
        survey.started = dates[0].astimezone() if 1985 <= dates[0].year < 2085 else None
