"""The bytes of XDF 1.0, as far as our own recordings use them: https://github.com/sccn/xdf/wiki/Specifications."""

import struct
from collections.abc import Sequence

MAGIC = b"XDF:"
FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, STREAM_FOOTER = range(1, 7)
BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
STAMPED = 8
"""The byte before a sample that has its own time stamp."""

FORMAT_VERSION = 2
OWN_ELEMENT = "emg_stream"
"""The element of the file header that holds the format version, the settings and the calibration."""
STREAM_IDS = {"raw": 1, "fast": 2, "slow": 3, "health": 4, "events": 5}
POSITION = "position"
"""The type of a record in the events stream which says where a stream's next row belongs."""

SECTOR = 512
_WIDTHS = {1: "<B", 4: "<I", 8: "<Q"}


def pack_count(value: int, width: int = 4) -> bytes:
    return bytes([width]) + struct.pack(_WIDTHS[width], value)


def unpack_count(data: bytes | bytearray, at: int = 0) -> tuple[int, int]:
    """Return a variable-length integer and the position after it. Raises ValueError if there is none."""
    try:
        return struct.unpack_from(_WIDTHS[data[at]], data, at + 1)[0], at + 1 + data[at]
    except (IndexError, KeyError, struct.error):
        raise ValueError("not a length") from None


def pack_texts(stamps: Sequence[float], texts: Sequence[str]) -> bytes:
    encoded = [text.encode("utf-8") for text in texts]
    return pack_count(len(texts)) + b"".join(
        struct.pack("<Bd", STAMPED, stamp) + pack_count(len(text)) + text
        for stamp, text in zip(stamps, encoded, strict=True)
    )


class Chunks:
    """Chunks to append to a file that is `offset` bytes long."""

    def __init__(self, offset: int) -> None:
        self._offset = offset
        self.data = bytearray(b"" if offset else MAGIC)

    def add(self, tag: int, content: bytes, stream: str | None = None) -> None:
        head = struct.pack("<H", tag) + (struct.pack("<I", STREAM_IDS[stream]) if stream else b"")
        # pyxdf fails on a file that ends after a chunk's length and before the end of its tag. A crash or a
        # full disk cuts a file at a sector boundary. If one would fall there, the length is written in 8
        # bytes instead of 4, which moves the tag past it.
        tag_at = self._offset + len(self.data) + 5
        width = 8 if (tag_at + 1) % SECTOR < 2 else 4
        self.data += pack_count(len(head) + len(content), width) + head
        self.data += content
