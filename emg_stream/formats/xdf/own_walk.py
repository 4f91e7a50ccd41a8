"""Walks through the chunks of one of our own recordings, past damage and up to a cut."""

import struct
from collections.abc import Callable, Iterator
from typing import BinaryIO, NamedTuple

from emg_stream.formats.xdf import chunks as xdf

LONGEST_HEAD = 15
_SCAN_BYTES = 1 << 20
_NAMES = {number: name for name, number in xdf.STREAM_IDS.items()}


class Found(NamedTuple):
    """A stream's header or samples. `content` is shorter than `length` if the file was cut off in it."""

    tag: int
    stream: str
    content: bytes
    length: int
    blank_after: bool


def walk(
    file: BinaryIO, size: int, streams: tuple[str, ...], progress: Callable[[float], None]
) -> Iterator[Found | None]:
    """Yield the headers and the samples of `streams`, and None where damaged bytes were skipped."""
    while len(head := file.read(LONGEST_HEAD)) == LONGEST_HEAD:
        position = file.tell() - LONGEST_HEAD
        progress(min(position / size, 1.0))
        try:
            length, at = xdf.unpack_count(head)
            tag, stream = struct.unpack_from("<HI", head, at)
        except ValueError:
            length = at = tag = stream = 0
        end = position + at + length
        sound = length >= 6 and (tag == xdf.BOUNDARY or (1 < tag <= 6 and stream in _NAMES))
        if sound and tag in (xdf.SAMPLES, xdf.STREAM_HEADER) and _NAMES[stream] in streams:
            file.seek(position + at + 6)
            content = file.read(max(0, min(end, size) - file.tell()))
            yield Found(tag, _NAMES[stream], content, length - 6, file.read(1) == b"\0")
        if sound and end <= size:
            file.seek(end)
        elif _find_boundary(file, position + 1):
            yield None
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
