"""Stores of a fixed size, so that neither memory nor drawing grows with the length of a run."""

import numpy as np

from emg_stream.model.stream import Floats

_HUGE = 1e30
"""Sums of values up to this still fit a float32."""


class Binned:
    """Holds a whole run as at most `capacity` time bins of means. When it is full, pairs of bins merge."""

    def __init__(self, capacity: int, step_s: float, shape: tuple[int, ...]) -> None:
        """`capacity` must be even, and values must arrive at times that are multiples of `step_s`."""
        self._sums, self._counts = np.zeros((2, capacity, *shape), np.float32)
        self._step_s, self._steps_per_bin, self._used = step_s, 1, 0

    @property
    def width_s(self) -> float:
        return self._steps_per_bin * self._step_s

    @property
    def times(self) -> Floats:
        """The middle of each bin."""
        return (np.arange(self._used) + 0.5) * self.width_s - self._step_s / 2

    def add(self, t: float, values: Floats) -> None:
        """Add the values for time `t`, which have the store's shape. NaN values are ignored."""
        while (index := round(t / self._step_s) // self._steps_per_bin) >= len(self._sums):
            self._merge()
        known = np.abs(values) < _HUGE
        self._sums[index] += np.where(known, values, 0)
        self._counts[index] += known
        self._used = max(self._used, index + 1)

    def means(self, *where: int | slice) -> Floats:
        """Return bins × the part of the shape that `where` picks, with NaN for an empty bin."""
        index = (slice(self._used), *where)
        counts = self._counts[index].astype(np.float64)
        return self._sums[index] / np.where(counts > 0, counts, np.nan)

    def _merge(self) -> None:
        for array in (self._sums, self._counts):
            half = len(array) // 2
            array[:half] = array[::2] + array[1::2]
            array[half:] = 0
        self._steps_per_bin *= 2
        self._used = (self._used + 1) // 2
