"""An adapter for a user's own pytrigno device object."""

import math
import queue
import select
import socket
import threading
from collections.abc import Sequence
from contextlib import suppress
from time import perf_counter
from typing import Any

import numpy as np

from emg_stream.model.errors import InputError, SourceError
from emg_stream.model.results import WARNING
from emg_stream.model.selection import unique_names
from emg_stream.model.stream import Delivery, Floats, Notice, StreamInfo
from emg_stream.model.units import MILLIVOLTS_PER, common_scale, require_unit
from emg_stream.sources.timing.timeline import Timeline
from emg_stream.sources.trigno.protocol import COLUMNS, FRAME_S, STOPPED

_READ_S = 0.1
_SILENT_S = 12.0
_DRAINED_S = 0.4
_STOP_S = 3.5
_MOST_BLOCKS = 100_000


class PytrignoSource:
    """Reads a `pytrigno.TrignoEMG`, or any object with its `start`, `read` and `stop`.

    `rate_hz` is the true rate, because the object's own `rate` is a constant. `unit` is the unit of
    what `read` returns; by default it follows from the object's `scaler`. The object stays the user's:
    it is started and stopped, but its connections are left open.
    """

    def __init__(
        self, device: Any, rate_hz: float, *, names: Sequence[str] = (), unit: str | None = None
    ) -> None:
        if not 0 < rate_hz < math.inf:
            raise InputError(f"rate_hz is {rate_hz}. Give the true sample rate, such as 2000 or 1925.926.")
        self._device, self._rate_hz, self._names = device, rate_hz, tuple(names)
        self._unit: str | None
        scaler = getattr(device, "scaler", None)
        if unit is None and scaler:
            self._unit, self._factor = "mV", MILLIVOLTS_PER["V"] / scaler
        else:
            self._unit, (self._factor,) = common_scale([unit and require_unit(unit)])
        self._thread: threading.Thread | None = None

    def open(self) -> StreamInfo:
        slots = _slots(self._device)
        self._closing = threading.Event()
        self._blocks: queue.Queue[tuple[Floats, float] | Exception] = queue.Queue(_MOST_BLOCKS)
        self._timeline = Timeline(self._rate_hz, FRAME_S, started=perf_counter())
        self._end: Exception | None = None
        self._heard, self._count, self._live = perf_counter(), 0, np.zeros(1, bool)
        # The device's read() may block indefinitely, but a source's read() must return promptly. So the
        # device is read on a thread of its own.
        self._thread = threading.Thread(target=self._acquire, name="pytrigno", daemon=True)
        self._thread.start()
        try:
            while not (self._count or self._end):
                self._receive()
            if self._end:
                raise SourceError(str(self._end) or "The pytrigno device stopped before its first sample.")
            return StreamInfo(
                self._rate_hz, self._channel_names(slots), self._unit, "pytrigno", sampled_together=False
            )
        except BaseException:
            self.close()
            raise

    def read(self) -> Delivery | None:
        ready = self._timeline.ready
        self._timeline.review()
        if not ready:
            if self._end:
                raise self._end
            self._receive()
        return ready.popleft() if ready else None

    def close(self) -> None:
        thread, self._thread = self._thread, None
        if thread:
            self._closing.set()
            thread.join(_STOP_S)

    def _channel_names(self, slots: range | None) -> tuple[str, ...]:
        count = len(self._live)
        if self._names and len(self._names) != count:
            raise InputError(f"{len(self._names)} names were given for {count} channels. Give one for each.")
        numbers = slots if slots and len(slots) == count else range(1, count + 1)
        return unique_names(self._names or [f"Sensor {number}" for number in numbers])

    def _acquire(self) -> None:
        device = self._device
        link = getattr(self._device, "_data_socket", None)
        try:
            if isinstance(link, socket.socket):
                device._data_socket = _GuardedSocket(
                    link, getattr(device, "_comm_socket", None), self._closing
                )
            device.start()
            while not self._closing.is_set():
                block = np.multiply(np.transpose(device.read()), self._factor, dtype=np.float64, order="C")
                self._blocks.put_nowait((block, perf_counter()))
        except Exception as error:
            with suppress(queue.Full):
                self._blocks.put_nowait(error)
        finally:
            if isinstance(link, socket.socket):
                device._data_socket = link
            with suppress(Exception):
                device.stop()

    def _receive(self) -> None:
        try:
            item = self._blocks.get(timeout=_READ_S)
        except queue.Empty:
            if perf_counter() - self._heard > _SILENT_S:
                self._fail(f"sent nothing for {_SILENT_S:g} s")
            return
        if isinstance(item, EOFError):
            self._timeline.finish()
            self._end = item
        elif isinstance(item, Exception):
            self._fail(f"failed ({str(item).rstrip('.') or type(item).__name__})")
        elif item[0].ndim != 2 or (self._count and item[0].shape[1] != len(self._live)):
            self._fail(f"returned an array of shape {item[0].T.shape}, not its channels × samples")
        elif item[0].size:
            self._heard = item[1]
            self._timeline.add(*item)
            self._look_for_zeros(item[0])

    def _look_for_zeros(self, block: Floats) -> None:
        before, self._count = self._count, self._count + len(block)
        if before < self._rate_hz:
            self._live = self._live | block.any(axis=0)
            if self._count >= self._rate_hz and not self._live.all():
                numbers = ", ".join(str(i + 1) for i in np.flatnonzero(~self._live))
                message = (
                    f"Only zeros come in channel {numbers} of {len(self._live)}. Check that each sensor is "
                    "on and in channel_range. One in an EMG+IMU mode is only on data_port=50043."
                )
                self._timeline.ready.append(Notice(WARNING, message))

    def _fail(self, what: str) -> None:
        self._timeline.finish()
        self._end = SourceError(f"The pytrigno device {what}. Check the Trigno Control Utility.")


def _slots(device: Any) -> range | None:
    if getattr(device, "total_channels", COLUMNS) != COLUMNS:
        raise InputError(f"{type(device).__name__} does not read an EMG port. Pass a TrignoEMG.")
    if (span := getattr(device, "channel_range", None)) is None:
        return None
    if not (len(span) == 2 and 0 <= span[0] <= span[1] < COLUMNS):
        raise InputError(f"channel_range is {span}. Give the first and last column, from 0 to {COLUMNS - 1}.")
    return range(span[0] + 1, span[1] + 2)


class _GuardedSocket:
    """Stands in for pytrigno's data socket while it is read.

    pytrigno spins for ever on a closed socket, throws away part of a row on a timeout, and takes rows
    from before its last stop for new ones.
    """

    def __init__(self, link: socket.socket, commands: socket.socket | None, closing: threading.Event) -> None:
        self._link, self._commands, self._closing = link, commands, closing
        while _is_readable(link, 0) and link.recv(1 << 20):
            pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._link, name)

    def recv(self, size: int) -> bytes:
        while not _is_readable(self._link, _READ_S):
            if self._closing.is_set() or (self._has_stopped() and not _is_readable(self._link, _DRAINED_S)):
                raise EOFError
        if data := self._link.recv(size):
            return data
        raise EOFError if self._has_stopped() else ConnectionError("the server closed the connection")

    def _has_stopped(self) -> bool:
        link = self._commands
        return bool(link and _is_readable(link, 0) and STOPPED.encode() in link.recv(1024, socket.MSG_PEEK))


def _is_readable(link: socket.socket, seconds: float) -> bool:
    return bool(select.select([link], [], [], seconds)[0])
