"""A device's sample count, fitted to this computer's clock."""

from collections import deque
from collections.abc import Iterable
from itertools import pairwise
from math import inf

_BUCKET_S = 3.0
_BUCKETS = 128
_BUCKETS_FOR_A_SLOPE = 4
_MOST_DRIFT = 0.01
_TICK_S = 1e-6

_Point = tuple[int, float]


class ClockFit:
    """Stamps samples from their arrival times, in constant time and memory.

    Transport only ever adds delay, so the true times lie on the line that touches the arrivals from
    below (Moon, Skelly and Towsley 1999). That line is fitted to the promptest arrival of every
    3 s in the last six minutes. The shortest delay of the path cannot be seen and stays in the stamps.
    """

    def __init__(self, rate_hz: float) -> None:
        self._last = -inf
        self.restart(rate_hz)

    def restart(self, rate_hz: float) -> None:
        """Forget the fit, and go on at another rate. Stamps still never go back."""
        self._nominal = self._period = 1 / rate_hz
        self._origin = self._least = inf
        self._points: deque[_Point] = deque(maxlen=_BUCKETS)
        self._promptest: _Point = (0, 0.0)
        self._bucket_end: float | None = None

    def stamp(self, samples_so_far: int, arrival: float) -> float:
        """Return when the last of `samples_so_far` was measured, given that it came at `arrival`."""
        self.observe(samples_so_far, arrival)
        return self.read(samples_so_far, arrival)

    def read(self, samples_so_far: int, arrival: float) -> float:
        """Return the stamp from the fit as it stands. This is the quick half of `stamp`."""
        stamp = self._origin + samples_so_far * self._period
        if stamp > arrival:
            stamp = arrival
        if stamp <= self._last:
            stamp = self._last + _TICK_S
        self._last = stamp
        return stamp

    def observe(self, samples_so_far: int, arrival: float) -> None:
        """Update the fit with an arrival. This is the half of `stamp` that can wait until after delivery."""
        offset = arrival - samples_so_far * self._period
        if offset < self._least:
            self._least, self._promptest = offset, (samples_so_far, arrival)
            self._origin = min(self._origin, offset)
        if self._bucket_end is None:
            self._bucket_end = samples_so_far + _BUCKET_S / self._nominal
        elif samples_so_far >= self._bucket_end:
            self._points.append(self._promptest)
            self._least, self._bucket_end = inf, None
            if len(self._points) >= _BUCKETS_FOR_A_SLOPE:
                self._refit()

    def _refit(self) -> None:
        hull = _lower_hull(self._points)
        middle = (hull[0][0] + hull[-1][0]) / 2
        (n0, t0), (n1, t1) = next(edge for edge in pairwise(hull) if edge[1][0] >= middle)
        drift = (t1 - t0) / (n1 - n0) / self._nominal - 1
        self._period = self._nominal * (1 + max(-_MOST_DRIFT, min(drift, _MOST_DRIFT)))
        self._origin = min(t - n * self._period for n, t in hull)


def _lower_hull(points: Iterable[_Point]) -> list[_Point]:
    hull: list[_Point] = []
    for n, t in points:
        while len(hull) > 1:
            (n0, t0), (n1, t1) = hull[-2], hull[-1]
            if (t1 - t0) * (n - n0) < (t - t0) * (n1 - n0):
                break
            hull.pop()
        hull.append((n, t))
    return hull
