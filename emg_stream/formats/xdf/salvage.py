"""Rewrites another program's XDF file with only what pyxdf can read.

pyxdf gives up on the whole file for one bad header, footer or clock offset, reads on into the next chunk
after a wrong count, and allocates whatever a chunk claims.
"""

import re
import struct
from dataclasses import dataclass
from io import BytesIO
from xml.etree.ElementTree import Element

from emg_stream.formats import limits
from emg_stream.formats.columns.stream_channels import parse_info, text_of
from emg_stream.formats.header_fields import field_number
from emg_stream.formats.xdf import chunks

_VALUE_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8, "string": 0}
_HEAD = re.compile(rb"(?=(?:\x01.|\x04.{4}|\x08.{8})[\x02-\x06]\x00)", re.DOTALL)
_STAMP_BYTES = 8


@dataclass
class StreamHeader:
    info: Element
    channels: int
    value_format: str
    rate_hz: float | None


class Salvage:
    """`file` holds the sound chunks. `whole` is False if any was left out."""

    def __init__(self, data: bytes) -> None:
        self.file, self.whole = BytesIO(), True
        self.info = Element("info")
        self.headers: dict[int, StreamHeader] = {}
        self._data = data
        self.file.write(chunks.MAGIC)
        at = len(chunks.MAGIC)
        while at < len(data):
            if not (end := self._take(at)):
                self.whole = False
                end = self._next_chunk(at + 1)
                self._take_start(at, end)
            at = end
        self.file.seek(0)

    def _frame(self, at: int) -> tuple[int, int, int, int]:
        """Return a chunk's tag, its stream, where its content starts, and its end."""
        try:
            length, start = chunks.unpack_count(self._data, at)
            tag, stream = struct.unpack_from("<HI", self._data, start)
        except (ValueError, struct.error):
            return 0, 0, at, at
        return (tag, stream, start + 6, start + length) if length >= 6 else (0, 0, at, at)

    def _take(self, at: int) -> int | None:
        """Keep the chunk that starts here and return its end, or None if it is not sound."""
        tag, stream, start, end = self._frame(at)
        data, header = self._data, self.headers.get(stream)
        if not tag or end > len(data):
            return None
        if tag == chunks.SAMPLES:
            if not header or not self._fits(header, start, end):
                return None
            self.file.write(data[at:end])
        elif tag == chunks.CLOCK_OFFSET:
            if not header or end - start != 16:
                return None
            if all(abs(value) < 1e12 for value in struct.unpack_from("<dd", data, start)):
                self.file.write(data[at:end])
        elif tag == chunks.STREAM_HEADER:
            return end if header or self._add_header(stream, data[start:end]) else None
        elif tag == chunks.STREAM_FOOTER:
            # pyxdf uses the count to drop the junk that a closing outlet can leave.
            if header and (count := re.search(rb"<sample_count>\d{1,15}</sample_count>", data[start:end])):
                self._write(tag, stream, b"<info>%s</info>" % count[0])
        elif tag == chunks.FILE_HEADER:
            self.info = parse_info(data[start - 4 : end])
        elif not data.startswith(chunks.BOUNDARY_MARK, start - 4) and not self._leads_on(end):
            return None
        return end

    def _fits(self, header: StreamHeader, start: int, end: int) -> bool:
        """True if the samples that a chunk counts fill it exactly. Each may have a stamp or not."""
        data = self._data
        try:
            count, at = chunks.unpack_count(data, start)
            if header.value_format == "string":
                for _ in range(count if count <= end - at else 0):
                    at += 1 + _STAMP_BYTES * bool(data[at])
                    for _ in range(header.channels):
                        length, at = chunks.unpack_count(data, at)
                        at += length
                return at == end and count <= end - start
        except (ValueError, IndexError):
            return False
        size = 1 + header.channels * _VALUE_BYTES[header.value_format]
        stamps, rest = divmod(end - at - count * size, _STAMP_BYTES)
        if rest or not 0 <= stamps <= count:
            return False
        if stamps == count:
            return not data[at : end : size + _STAMP_BYTES].count(0)
        if stamps <= 1 and not any(data[at + stamps * (size + _STAMP_BYTES) : end : size]):
            return not count or bool(data[at]) == bool(stamps)
        for _ in range(count):
            at += size + _STAMP_BYTES * bool(data[at]) if at < end else size
        return at == end

    def _take_start(self, at: int, limit: int) -> None:
        """Keep the whole samples of a chunk that the end of the file cut off."""
        tag, stream, start, end = self._frame(at)
        data, header = self._data, self.headers.get(stream)
        if tag != chunks.SAMPLES or not header or header.value_format == "string":
            return
        if not limit == len(data) < end or start + 9 >= limit or data[start] not in (1, 4, 8):
            return
        promised, first = chunks.unpack_count(data, start)
        size, stop, count = 1 + header.channels * _VALUE_BYTES[header.value_format], first, 0
        while count < promised and stop < limit and data[stop] in (0, _STAMP_BYTES):
            if (following := stop + size + data[stop]) > limit:
                break
            stop, count = following, count + 1
        self._write(tag, stream, chunks.pack_count(count) + data[first:stop])

    def _leads_on(self, at: int) -> bool:
        return at == len(self._data) or bool(_HEAD.match(self._data, at))

    def _next_chunk(self, at: int) -> int:
        """Find the next sound chunk. Boundary chunks are too far apart, and some writers leave them out."""
        for found in _HEAD.finditer(self._data, at):
            tag, stream, start, end = self._frame(found.start())
            if not tag or end > len(self._data):
                continue
            if tag == chunks.SAMPLES and stream in self.headers:
                if self._fits(self.headers[stream], start, end):
                    return found.start()
            elif tag == chunks.STREAM_HEADER and self._data.startswith((b"<?xml", b"<info"), start):
                return found.start()
        return len(self._data)

    def _add_header(self, stream: int, content: bytes) -> bool:
        """pyxdf gets a header with only the fields that it needs, each in the form that it needs."""
        info = parse_info(content)
        count, value_format = (
            field_number(text_of(info, "channel_count")),
            text_of(info, "channel_format").lower(),
        )
        if not count or count < 1 or value_format not in _VALUE_BYTES:
            return False
        limits.check(count, limits.COLUMNS, "channels")
        limits.check(len(self.headers), limits.COLUMNS, "streams")
        rate_hz = field_number(text_of(info, "nominal_srate"))
        rate_hz = rate_hz if rate_hz and 1e-6 < rate_hz < 1e7 else None
        self.headers[stream] = StreamHeader(info, int(count), value_format, rate_hz)
        plain = (
            f"<info><name>{stream}</name><channel_count>{int(count)}</channel_count><nominal_srate>"
            f"{rate_hz or 0}</nominal_srate><channel_format>{value_format}</channel_format></info>"
        )
        self._write(chunks.STREAM_HEADER, stream, plain.encode())
        return True

    def _write(self, tag: int, stream: int, content: bytes) -> None:
        self.file.write(chunks.pack_count(len(content) + 6, 8) + struct.pack("<HI", tag, stream) + content)
