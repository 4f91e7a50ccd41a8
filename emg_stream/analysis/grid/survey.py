"""Looks along every column of a grid for the innervation zone and the electrodes that give a velocity."""

import math
from collections.abc import Collection, Iterator
from itertools import groupby, pairwise

import numpy as np

from emg_stream.analysis.grid.gate import LEAST_CORRELATION, Gate
from emg_stream.dsp.delay import DelayEstimator
from emg_stream.dsp.ring import Ring
from emg_stream.model.grids import FEWEST_DIFFERENTIALS, NOBODY, Grid

DIFFERENTIALS = 4
"""The double differentials of a run. Fewer repeat far worse, and more seldom fit beside the zone."""
_TRAVELLING = 0.7
_FASTEST_M_S = 10.0
"""A pair of single differentials shows a direction if it correlates by `_TRAVELLING`, below this speed."""
_OPPOSED = 0.4
"""A pair lies across the zone if it correlates negatively by this much. Noise alone does so a little."""
_WIDEST_ZONE_MM = 45.0
"""The two directions must be seen this near each other."""
_ZONE_MARGIN = 0.25
"""A run may end this many rows beyond the zone, whose place is not known any better."""


class _Line:
    """The correlations of neighbouring differences along one column, summed over the hops so far."""

    def __init__(self, column: tuple[int, ...], estimator: DelayEstimator) -> None:
        # An empty place reads channel 0. Nothing looks at the differences that hold it.
        self._channels, self._estimator = np.maximum(column, 0, dtype=np.int64), estimator
        self.products, self._new = (estimator.new_products(1, len(column)) for _ in range(2))

    def add(self, ring: Ring, start: int, end: int) -> None:
        self._estimator.correlate(ring, self._channels, start, end, self._new[0])
        np.add(self.products, self._new, out=self.products, where=np.isfinite(self._new))


class Survey:
    """Gathers hops of a contraction. It compares neighbours only, which is enough to rank the runs."""

    def __init__(self, grid: Grid, gate: Gate) -> None:
        self._grid, self._gate, self._to_single = grid, gate, max(1 - grid.differences, 0)
        self._double = gate.estimator(2 - grid.differences, 1, rough=True)
        self._single = gate.estimator(self._to_single, 1, rough=True)
        self._doubles = [_Line(column, self._double) for column in grid.columns]
        self._singles = [_Line(column, self._single) for column in grid.columns]
        self.samples = 0

    def add(self, ring: Ring, start: int, end: int) -> None:
        self.samples += end - start
        for line in self._doubles + self._singles:
            line.add(ring, start, end)

    def clear(self) -> None:
        self.samples = 0
        for line in self._doubles + self._singles:
            line.products[:] = 0.0

    def zone(self, bad: Collection[int]) -> tuple[float, ...]:
        """Return the row of the innervation zone in each column, or NaN."""
        return tuple(self._zone(column, bad) for column in range(len(self._grid.columns)))

    def best_run(self, bad: Collection[int], zone: tuple[float, ...]) -> tuple[int, ...]:
        """Return the best correlated run in which every pair passes the gate, or nothing."""
        count, best = run_differentials(self._grid, bad), 0.0
        chosen: tuple[int, ...] = ()
        length = self._grid.electrodes_for(count)
        for column, line, zone_row in zip(self._grid.columns, self._doubles, zone, strict=True):
            for row in _starts(column, bad, length) if count else ():
                if row + _ZONE_MARGIN < zone_row < row + length - 1 - _ZONE_MARGIN:
                    continue
                found = self._double.align(line.products, row, count)
                passes = self._gate.judge(found) == "measured" and found.least >= LEAST_CORRELATION
                if passes and found.mean > best:
                    best, chosen = found.mean, column[row : row + length]
        return chosen

    def _zone(self, column: int, bad: Collection[int]) -> float:
        """Potentials leave the zone both ways, and across it the single differentials have opposite signs."""
        products, channels = self._singles[column].products, self._grid.columns[column]
        length, directions, opposed = self._to_single + 2, [], {}
        for row in _starts(channels, bad, length):
            found, middle = self._single.align(products, row, 2), row + (length - 1) / 2
            if found.mean >= _TRAVELLING and self._gate.velocity(found) < _FASTEST_M_S:
                directions.append((middle, found.delay))
            elif products[0, row, 1, 0, -1] < 0 and found.standing >= _OPPOSED:
                opposed[middle] = found.standing
        gaps = [(b - a, a, b) for (a, back), (b, on) in pairwise(directions) if back < 0 < on]
        if not gaps or min(gaps)[0] * self._grid.spacing_mm > _WIDEST_ZONE_MM:
            return math.nan
        _, first, last = min(gaps)
        inside = {row: weight for row, weight in opposed.items() if first < row < last}
        return (
            float(np.average(list(inside), weights=list(inside.values()))) if inside else (first + last) / 2
        )


def run_differentials(grid: Grid, bad: Collection[int]) -> int:
    """Return how many double differentials a run has, or 0. It is shorter only if no full one has room."""
    longest = max((len(rows) for column in grid.columns for rows in _stretches(column, bad)), default=0)
    count = min(longest - grid.electrodes_for(0), DIFFERENTIALS)
    return count if count >= FEWEST_DIFFERENTIALS else 0


def _stretches(column: tuple[int, ...], bad: Collection[int]) -> list[list[int]]:
    """Return the rows of each unbroken stretch of good electrodes."""
    groups = groupby(range(len(column)), lambda row: column[row] != NOBODY and column[row] not in bad)
    return [list(rows) for good, rows in groups if good]


def _starts(column: tuple[int, ...], bad: Collection[int], length: int) -> Iterator[int]:
    """Yield the first row of each run of `length` good electrodes."""
    for rows in _stretches(column, bad):
        yield from range(rows[0], rows[-1] + 2 - length)
