"""How fast samples really come, judged from arrival times alone."""

from collections import deque
from math import inf

WINDOW_S = 0.25
_WINDOWS = 64
_WINDOWS_FOR_A_RATE = 9
_RATE_TOLERANCE = 0.005
_FLOOR_NOISE_S = 0.004
_MOST_JITTER_S = 0.05
_SHORTEST_PERIOD_S = 1e-9


class Pace:
    """Keeps the promptest arrival of each quarter second.

    An arrival's *offset* is its time less the duration of all samples so far. While nothing is lost and
    the rate is right, the least offset of each window, its *floor*, stays level. A late burst leaves
    the floor where it was, a loss lifts it by a step, and a wrong rate tilts it.
    """

    def __init__(self, rate_hz: float) -> None:
        self.period = 1 / rate_hz
        self.jitter = 0.0
        """The usual change of offset from one arrival to the next, in seconds."""
        self._steps = 0
        self._points: deque[tuple[int, float]] = deque(maxlen=_WINDOWS)
        self.forget()

    def forget(self) -> None:
        """Start anew, because the count or the period was corrected."""
        self._points.clear()
        self._previous: float | None = None
        self._least = self._window_end = inf
        self._promptest = (0, 0.0)

    def observe(self, count: int, arrival: float) -> bool:
        """Note that `count` samples had come by `arrival`. Return whether that began a new window."""
        offset = arrival - count * self.period
        if self._previous is not None:
            self._steps = min(self._steps + 1, 64)
            self.jitter += (min(abs(offset - self._previous), _MOST_JITTER_S) - self.jitter) / self._steps
        self._previous = offset
        ended = arrival >= self._window_end
        if ended:
            self.end_window()
        if self._least == inf:
            self._window_end = arrival + WINDOW_S
        if offset < self._least:
            self._least, self._promptest = offset, (count, arrival)
        return ended

    def end_window(self) -> None:
        if self._least < inf:
            self._points.append(self._promptest)
        self._least = self._window_end = inf

    def floors(self, windows: int) -> list[float]:
        """Return the floors of the newest finished windows, oldest first."""
        points = self._points
        newest = (points[i] for i in range(max(len(points) - windows, 0), len(points)))
        return [arrival - count * self.period for count, arrival in newest]

    def other_period(self) -> float | None:
        """Return the measured time per sample if it clearly differs from `period`, or else None.

        Three quarters of the slopes between windows must agree, so that a few losses are not mistaken for a
        wrong rate.
        """
        points = list(self._points)
        if len(points) < _WINDOWS_FOR_A_RATE:
            return None
        lag = len(points) // 8
        pairs = zip(points, points[lag:], strict=False)
        slopes = sorted((t1 - t0) / (n1 - n0) for (n0, t0), (n1, t1) in pairs)
        margin = self.period * max(_RATE_TOLERANCE, (_FLOOR_NOISE_S + self.jitter / 2) / (lag * WINDOW_S))
        quarter = (len(slopes) - 1) // 4
        if slopes[quarter] > self.period + margin or slopes[-1 - quarter] < self.period - margin:
            middle = slopes[quarter : len(slopes) - quarter]
            # A sender's stamps may stand still or run backwards.
            return max(sum(middle) / len(middle), _SHORTEST_PERIOD_S)
        return None
