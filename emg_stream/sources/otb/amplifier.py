"""Rows without a header, trusted only as far as their counter shows that they are in step."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from emg_stream.sources.address import Address
from emg_stream.sources.device.base import STALLED_S, Device
from emg_stream.sources.device.links import TcpLink

_FIRST_ROWS = 96
"""Enough for rows of a wrong width to drift through every column, even if all the signals are ramps."""
_ROWS_AFTER_A_JUMP = 16
_MOST_JUMPS = 0.1
_HALF_RANGE = 1 << 15


class Amplifier(Device):
    """A subclass starts the device, calls `_find_width`, and sets `_kept` and `_millivolts`."""

    counted = True
    _type = ">i2"
    _counter = -1
    """The counter's column, from the end of the row."""
    _kept: list[int]
    _millivolts: NDArray[np.float64] | float

    def __init__(self, address: Address, rate_hz: float) -> None:
        super().__init__(address)
        self._rate_hz = rate_hz
        self._link: TcpLink | None = None
        self._bytes = self._stop = b""
        self._last: int | None = None

    def poll(self) -> None:
        assert self._link
        try:
            self._bytes += self._link.receive()
        finally:
            self._cut()

    def disconnect(self) -> None:
        link, self._link = self._link, None
        if link:
            try:
                link.send(self._stop)
            finally:
                link.close()

    def _find_width(self, widths: Sequence[int]) -> int:
        """Return the width at which the counter steps by 1. The rows that show it are kept."""
        assert self._link
        for _ in self._during(STALLED_S):
            self._bytes += self._link.receive()
            for width in widths:
                counters = self._rows(width)[:_FIRST_ROWS, self._counter]
                if len(counters) == _FIRST_ROWS and self._is_ramp(_steps(counters)):
                    self._row_width = width
                    return width
            if len(self._bytes) >= 2 * _FIRST_ROWS * max(widths):
                break
        if not self._bytes:
            raise self.error(f"sent no samples in {STALLED_S:g} s")
        raise self.error(
            f"does not send rows of {' or '.join(map(str, widths))} columns: no counter steps by 1 there, so "
            "the channels would be scrambled. It is another kind of device, or has other settings"
        )

    def _rows(self, width: int) -> NDArray[np.int16]:
        count = len(self._bytes) // (2 * width)
        return np.frombuffer(self._bytes, self._type, count * width).reshape(count, width)

    def _is_ramp(self, steps: NDArray[np.int64]) -> bool:
        longest = min(self._longest_loss(self._rate_hz), _HALF_RANGE)
        jumps = np.count_nonzero(steps[1:] != 1)
        return bool(steps.min() > 0 and steps.max() < longest and jumps <= _MOST_JUMPS * len(steps) + 1)

    def _cut(self) -> None:
        """Deliver the whole rows. Those after a jump wait until the counter shows a loss, and no slip."""
        rows = self._rows(self._row_width)
        if not len(rows):
            return
        counters = rows[:, self._counter]
        steps = _steps(np.append(int(counters[0]) - 1 if self._last is None else self._last, counters))
        jumps = np.flatnonzero(steps != 1).tolist()
        sound = [self._is_ramp(steps[jump : jump + _ROWS_AFTER_A_JUMP]) for jump in jumps]
        start = 0
        for stop, in_step in zip([*jumps, len(rows)], [*sound, True], strict=True):
            self.deliver(rows[start:stop].take(self._kept, axis=1) * self._millivolts)
            start = stop
            if stop + _ROWS_AFTER_A_JUMP > len(rows):
                break
            if not in_step:
                raise self.error("lost step: its counter no longer counts the rows")
            self.lose(int(steps[stop]) - 1)
        if start:
            self._last, self._bytes = int(counters[start - 1]), self._bytes[2 * self._row_width * start :]


def _steps(counters: NDArray[np.integer]) -> NDArray[np.int64]:
    return np.subtract(counters[1:], counters[:-1], dtype=np.int64) & 0xFFFF
