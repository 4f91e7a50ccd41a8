"""The bytes of a numeric stream's samples.

A sample is a flag, a time stamp if the flag is `STAMPED`, and its values. A reader gives a sample without a
stamp the time of the one before plus one period. Samples are written in groups that begin with a stamp.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emg_stream.formats.xdf.chunks import SECTOR, STAMPED, pack_count, unpack_count
from emg_stream.model.stream import Floats

_STAMP_BYTES = 8
_TOLERANCE_S = 5e-5
"""How far the time that a reader deduces may be from a sample's true stamp."""
FORMATS = {"float32": "<f4", "double64": "<f8"}


class Samples(NamedTuple):
    """What could be read of a chunk."""

    stamps: Floats
    values: NDArray[Any]
    whole: bool
    damaged: bool = False


@dataclass(frozen=True)
class Packing:
    """How one stream's samples are laid out. `period_s` is 0 for an irregular stream."""

    channels: int
    format: str
    period_s: float

    @property
    def _width(self) -> int:
        return 1 + self.channels * np.dtype(FORMATS[self.format]).itemsize

    @property
    def _group(self) -> int:
        """Every disk sector gets a stamp. A sector that a power cut left as zeros then shows by its flag."""
        return max(1, (SECTOR - _STAMP_BYTES) // self._width) if self.period_s else 1

    def pack(self, stamps: Floats, rows: Floats) -> bytes:
        """Return a chunk's content. Every sample gets its stamp if they are not evenly spaced."""
        count, group = len(rows), self._group
        if np.abs(self._deduced(stamps[::group], group, count) - stamps).max() > min(
            _TOLERANCE_S, self.period_s / 4
        ):
            group = 1
        groups = -(-count // group)
        values = np.zeros((groups * group, self.channels), FORMATS[self.format])
        with np.errstate(over="ignore"):
            values[:count] = rows
        data = np.zeros((groups, _STAMP_BYTES + group * self._width), np.uint8)
        self._slots(data)[:, :, 1:] = values.view(np.uint8).reshape(groups, group, -1)
        data[:, 0] = STAMPED
        data[:, 1:9] = stamps[::group].astype("<f8").view(np.uint8).reshape(groups, -1)
        return pack_count(count) + data.tobytes()[: count * self._width + groups * _STAMP_BYTES]

    def unpack(self, content: bytes, length: int, blank_after: bool = False) -> Samples:
        """Read a chunk that should be `length` bytes long, up to where it is cut off or damaged.

        `blank_after` says that zeros follow the chunk, which may have begun inside it.
        """
        try:
            count, at = unpack_count(content)
        except ValueError:
            count, at = 0, len(content)
        group = 1 if length - at == count * (self._width + _STAMP_BYTES) else self._group
        size = _STAMP_BYTES + group * self._width
        full, rest = divmod(len(content) - at, size)
        found = min(count, full * group + max(0, rest - _STAMP_BYTES) // self._width)
        groups = -(-found // group)
        data = np.frombuffer(content[at:].ljust(groups * size, b"\0"), np.uint8, groups * size)
        data = data.reshape(groups, size)
        slots = self._slots(data)
        bad = np.flatnonzero((data[:, 0] != STAMPED) | slots[:, 1:, 0].any(axis=1)).tolist()
        if bad or blank_after:
            # The damage may have begun anywhere after the last good stamp.
            stamped = bad[0] + (data[bad[0], 0] == STAMPED) if bad else groups
            found = max(0, int(stamped) - 1) * group
        values = slots[:, :, 1:].copy().view(FORMATS[self.format]).reshape(-1, self.channels)[:found]
        stamps = self._deduced(data[:, 1:9].copy().view("<f8")[:, 0], group, found)
        whole = 0 < found == count and at + found * self._width + groups * _STAMP_BYTES == length
        return Samples(stamps, values, whole, bool(bad))

    def _slots(self, data: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """View as groups × samples × (flag, values). A first sample has its stamp's last byte for a flag."""
        group = (data.shape[1] - _STAMP_BYTES) // self._width
        return data[:, _STAMP_BYTES:].reshape(len(data), group, self._width)

    def _deduced(self, stamps: Floats, group: int, count: int) -> Floats:
        return (stamps[:, None] + np.arange(group) * self.period_s).ravel()[:count]
