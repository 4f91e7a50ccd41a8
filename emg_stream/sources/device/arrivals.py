"""The rate of a device that does not tell it."""

from collections.abc import Sequence

import numpy as np

MEASURE_S = 2.0


def measured_rate(sizes: Sequence[int], arrivals: Sequence[float]) -> float | None:
    """Return samples per second, given each read's samples and time, or None if there are too few reads.

    Transport only adds delay, so the line goes through the promptest arrival of the first third of the time
    and that of the last. A backlog in the first read, or a late burst, then does not tilt it.
    """
    counts, times = np.cumsum(sizes), np.array(arrivals)
    if len(times) < 3 or times[-1] <= times[0]:
        return None
    third = (times[-1] - times[0]) / 3
    early, late = np.flatnonzero(times <= times[0] + third), np.flatnonzero(times >= times[-1] - third)
    first, last = 0, len(times) - 1
    for _ in range(4):
        delays = times - counts * (times[last] - times[first]) / (counts[last] - counts[first])
        first, last = early[delays[early].argmin()], late[delays[late].argmin()]
    return float((counts[last] - counts[first]) / (times[last] - times[first]))
