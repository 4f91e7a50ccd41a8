"""The straight line through the conduction velocities of one set."""

import math
from array import array
from typing import NamedTuple

_SHORTEST_S, _FEWEST_WINDOWS = 5.0, 4
"""A line needs this span of time, and this many windows' worth of estimates that share no samples."""
_STRAY_S = 10.0
"""Estimates that were too few for a line are forgotten after such a pause, or they would tilt the next."""


class Line(NamedTuple):
    """The ends are in m/s. The slope and the half-width of its 95% interval are in m/s per minute."""

    initial: float = math.nan
    final: float = math.nan
    slope: float = math.nan
    slope_ci: float = math.nan


class VelocityTrend:
    """Fits by least squares, from running sums."""

    def __init__(self, overlap: float) -> None:
        """`overlap` is the number of consecutive windows that hold any one sample."""
        self._overlap = overlap
        self.clear()

    def clear(self) -> None:
        self._times, self._values = array("d"), array("d")
        self._mean_t = self._mean_v = self._tt = self._tv = self._vv = 0.0
        self.line = Line()

    def add(self, t: float, velocity: float) -> None:
        if self._times and t - self._times[-1] > _STRAY_S and math.isnan(self._fit().slope):
            self.clear()
        self._times.append(t)
        self._values.append(velocity)
        count, dt, dv = len(self._times), t - self._mean_t, velocity - self._mean_v
        self._mean_t += dt / count
        self._mean_v += dv / count
        self._tt += dt * (t - self._mean_t)
        self._tv += dt * (velocity - self._mean_v)
        self._vv += dv * (velocity - self._mean_v)
        self.line = self._fit()

    def end_set(self, start: float, end: float) -> Line:
        """Return the line of the set from `start` to `end`. It stays `line` until the next value comes."""
        points = list(zip(self._times, self._values, strict=True))
        self._refill([point for point in points if start <= point[0] <= end])
        line, later = self.line, [point for point in points if point[0] > end]
        self._refill(later)
        self.line = self.line if math.isfinite(self.line.slope) else line
        return line

    def _refill(self, points: list[tuple[float, float]]) -> None:
        self.clear()
        for point in points:
            self.add(*point)

    def _fit(self) -> Line:
        first, last, independent = self._times[0], self._times[-1], len(self._times) / self._overlap
        if last - first < _SHORTEST_S or independent < _FEWEST_WINDOWS:
            return Line()
        slope, freedom = self._tv / self._tt, independent - 2
        error = math.sqrt(max(self._vv - slope * self._tv, 0.0) / freedom / self._tt)
        initial, final = (self._mean_v + slope * (t - self._mean_t) for t in (first, last))
        return Line(initial, final, 60 * slope, 60 * _student(freedom) * error)


def _student(freedom: float) -> float:
    """Return the 97.5% quantile of Student's t by its series, within 3% from 2 degrees of freedom."""
    return 1.96 + (2.372 + (2.823 + (2.556 + 1.6 / freedom) / freedom) / freedom) / freedom
