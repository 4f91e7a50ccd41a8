"""Where the rows of an array lie in time, when long gaps are left out of it.

A *sample* counts on the true time axis, so that t = sample / rate. A *row* counts in the array.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

SETTLED_S = 60.0
"""After this much of a gap nothing changes any more, so the analysis passes over the rest."""
LONGEST_FILLED_S = 300.0
"""A recording's gap is read as rows of NaN up to this length. A longer one keeps `SETTLED_S` of them."""

Index = TypeVar("Index", int, NDArray[np.int64])


@dataclass(frozen=True)
class TimeAxis:
    """Without cuts, rows and samples are the same."""

    cuts: tuple[tuple[int, int], ...] = ()
    """Pairs in order: a row, and how many missing samples are left out before it. Rows of NaN precede it."""

    @property
    def left_out(self) -> int:
        return int(self._shifts[-1])

    def sample_of(self, row: Index) -> Index:
        """Return the sample that a row holds. The number of rows gives the length of the whole axis."""
        shift = self._shifts[np.searchsorted(self._rows, row, "right")]
        return row + (shift if isinstance(row, np.ndarray) else int(shift))

    def row_of(self, sample: Index) -> Index:
        """Return the row that holds a sample, or the first row after it if it was left out."""
        passed = np.searchsorted(self._rows + self._shifts[1:], sample, "right")
        row = np.minimum(sample - self._shifts[passed], np.append(self._rows, 1 << 62)[passed])
        return row if isinstance(sample, np.ndarray) else int(row)

    @cached_property
    def _rows(self) -> NDArray[np.int64]:
        return np.array([row for row, _ in self.cuts], dtype=np.int64)

    @cached_property
    def _shifts(self) -> NDArray[np.int64]:
        return np.cumsum([0, *(samples for _, samples in self.cuts)], dtype=np.int64)
