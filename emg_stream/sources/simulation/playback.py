"""Which samples of a signal are due when, faults included."""

import math
import time
from collections import deque
from fractions import Fraction

import numpy as np

from emg_stream.model.recording import Signal
from emg_stream.model.stream import Floats
from emg_stream.sources.simulation.options import Fault


class Playback:
    """The signal from its beginning, at the rate that a client asked for. It uses up `faults`."""

    def __init__(
        self, signal: Signal, rate_hz: float, faults: deque[Fault], loop: bool, duration: float | None = None
    ) -> None:
        data = np.nan_to_num(signal.data, nan=0, posinf=0, neginf=0)
        if abs(rate_hz / signal.info.rate_hz - 1) > 1e-4:
            from scipy.signal import resample_poly

            ratio = Fraction(rate_hz / signal.info.rate_hz).limit_denominator(2000)
            data = resample_poly(data, ratio.numerator, ratio.denominator)
        self._data, self._rate_hz, self._faults = data, rate_hz, faults
        self._end = min(math.inf if loop else len(data), (duration or math.inf) * rate_hz)
        self._began = time.perf_counter()
        self._next = self._held_until = 0

    def take(self) -> tuple[int, Floats, Fault | None]:
        """Return the first due sample's number, the due samples in mV, and a fault that follows them.

        `drop` and `stall` are carried out here. The others are the caller's to carry out.
        """
        due, first, fault = int((time.perf_counter() - self._began) * self._rate_hz), self._next, None
        stop = first if due < self._held_until else max(int(min(due, self._end)), first)
        if self._faults and (at := round(self._faults[0].at * self._rate_hz)) < stop:
            stop, fault = max(at, first), self._faults.popleft()
        self._next = stop
        if fault and fault.kind == "drop":
            self._next += round(fault.seconds * self._rate_hz)
        elif fault and fault.kind == "stall":
            self._held_until = stop + round(fault.seconds * self._rate_hz)
        return first, self._data.take(np.arange(first, stop), axis=0, mode="wrap"), fault


def spread(rows: Floats, columns: int) -> Floats:
    """Fill `columns` with the signal's channels, over and over."""
    return rows.take(np.arange(columns), axis=1, mode="wrap")
