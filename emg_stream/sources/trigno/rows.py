"""The EMG port's bytes as rows of millivolts, wherever the reads end."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from emg_stream.dsp.caching import cached_njit
from emg_stream.model.stream import Floats
from emg_stream.sources.trigno.protocol import COLUMNS, ROW_BYTES

_ROWS = 1 << 14
_NO_VOLTAGE = 1e12
"""Far beyond any artefact, yet passed by a third of all floats that are read out of step."""


@cached_njit(nogil=True)
def _decode(floats: NDArray[np.float32], columns: NDArray[np.int64], out: Floats) -> int:
    seen = 0
    for index in range(out.shape[0] * COLUMNS):
        size = abs(floats[index])
        seen |= (size != 0) << (index & COLUMNS - 1) | ((size > _NO_VOLTAGE) & (size < np.inf)) << COLUMNS
    for position in range(out.shape[1]):
        column = np.uint64(columns[position])
        for row in range(out.shape[0]):
            volts = np.float64(floats[np.uint64(row * COLUMNS) + column])
            out[row, position] = volts * 1000.0 if abs(volts) < np.inf else np.nan
    return seen


class RowParser:
    """Read into `space`, then call `take` with the number of bytes."""

    def __init__(self, columns: Sequence[int], big_endian: bool = False) -> None:
        if not all(0 <= column < COLUMNS for column in columns):
            raise ValueError(f"columns {columns} are not all in a row")
        self._floats = np.zeros(_ROWS * COLUMNS, np.float32)
        self._bytes = self.space = self._floats.data.cast("B")
        self._columns, self._width = np.array(columns, np.int64), len(columns)
        self._big_endian = big_endian
        self._kept = self._count = self._spare_count = 0
        self.seen = _decode(self._floats, self._columns, np.empty((0, self._width)))
        """For the last rows: a bit per column that was not all zero, then one for garbled values."""

    def prepare(self) -> None:
        """Allocate for as many rows as last time. Before a wait, that delays no frame."""
        if not self._spare_count:
            self._spare, self._spare_count = np.empty((self._count, self._width)), self._count

    def take(self, size: int) -> Floats | None:
        """Return the whole rows so far as samples × columns, keeping the rest for the next read."""
        size += self._kept
        count, data = size // ROW_BYTES, None
        if count:
            if self._big_endian:
                self._floats[: count * COLUMNS].byteswap(inplace=True)
            data = self._spare if count == self._spare_count else np.empty((count, self._width))
            self._count, self._spare_count = count, 0
            self.seen = _decode(self._floats, self._columns, data)
        if (rest := size % ROW_BYTES) or self._kept:
            self._bytes[:rest] = self._bytes[size - rest : size]
            self._kept, self.space = rest, self._bytes[rest:]
        return data
