"""Notices that the computer slept, where the clock of the time stamps stands still meanwhile."""

import sys
import time
from collections.abc import Callable

_LEAST_S = 1.0


def time_asleep() -> float:
    """Return the seconds that the stamps' clock has missed since some fixed moment. Windows misses none."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME) - time.clock_gettime(time.CLOCK_MONOTONIC)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC_RAW) - time.clock_gettime(time.CLOCK_UPTIME_RAW)
    return 0.0


class SleepWatch:
    def __init__(self, asleep: Callable[[], float] = time_asleep) -> None:
        self._asleep = asleep
        self._most = max(asleep(), asleep())

    def slept_s(self) -> float:
        """Return how long the computer has slept since the last call."""
        # A pause between reading the two clocks can only lower a reading, so the highest one is the truth.
        slept = self._asleep() - self._most
        self._most += max(0.0, slept)
        return slept if slept > _LEAST_S else 0.0
