"""The newest rows of a series, in a store of fixed size."""

import numpy as np

from emg_stream.model.stream import Floats

_HUGE = 1e30
"""Larger values are clipped to this, so that they fit a float32."""


class Tape:
    """The newest `length` rows of a series, addressed by absolute index."""

    def __init__(self, length: int, channels: int) -> None:
        self._rows = np.full((length, channels), np.nan, np.float32)
        self.length = length
        self.end = 0

    def write(self, end: int, rows: Floats) -> None:
        """Store `rows` so that the last one has index `end - 1`. Rows that were skipped become NaN."""
        rows = rows[-self.length :]
        first = end - len(rows)
        if first > self.end:
            self._rows[np.arange(max(self.end, first - self.length), first) % self.length] = np.nan
        self._rows[np.arange(first, end) % self.length] = np.clip(rows, -_HUGE, _HUGE)
        self.end = max(self.end, end)

    def read(self, first: int, end: int, channels: slice = slice(None)) -> Floats:
        """Return a copy of the rows from `first` up to `end`, with NaN for rows that are not held."""
        rows = self._rows[:, channels].take(np.arange(first, end) % self.length, axis=0).astype(np.float64)
        rows[: max(0, self.end - self.length - first)] = np.nan
        rows[max(0, self.end - first) :] = np.nan
        return rows
