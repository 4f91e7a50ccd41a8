"""Measures how a run is doing."""

import math
from collections import deque

from emg_stream.model.results import Health

PERIOD_S = 1.0
_RATE_SPAN = 10
"""Reports over which the rate is measured: one frame of jitter is then about 0.1%."""
_SILENT_S = 1.5


class HealthMeter:
    """Clock times come in as arguments."""

    def __init__(self, now: float) -> None:
        self.due = now + PERIOD_S
        self._arrival = -math.inf
        self._lag_s = math.nan
        self._counts: deque[tuple[float, int]] = deque(maxlen=_RATE_SPAN + 1)

    def is_due(self, now: float) -> bool:
        """A clock that was set back must not silence the reports."""
        return not 0 < self.due - now <= 2 * PERIOD_S

    def arrived(self, now: float, measured_at: float) -> None:
        self._arrival, self._lag_s = now, max(0.0, now - measured_at)

    def report(self, now: float, t: float, samples: int, lost: int, slow_lag_s: float, fill: float) -> Health:
        self.due = now + PERIOD_S
        connected = abs(now - self._arrival) < _SILENT_S
        if connected:
            self._counts.append((self._arrival, samples))
        else:
            self._counts.clear()
        span = self._counts[-1][0] - self._counts[0][0] if self._counts else 0.0
        rate_hz = (samples - self._counts[0][1]) / span if span > 0 else math.nan
        return Health(t, connected, rate_hz, self._lag_s if connected else math.nan, slow_lag_s, lost, fill)
