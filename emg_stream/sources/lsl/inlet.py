"""A subscription to an LSL outlet, with its clock."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from emg_stream.model.errors import SourceError
from emg_stream.sources.liblsl import clock_offset, load_pylsl

_ANSWER_S = 5.0
_CLOCK_S = 2.5
_REFRESH_S = 2.0
_SMOOTHING = 0.25


class Subscription:
    """Samples queue up in `inlet` from the moment this is made. Setting `abort` cuts any wait short."""

    def __init__(self, found: Any, buffer_s: int, abort: threading.Event) -> None:
        self.uid: str = found.uid()
        self._name, self._abort = found.name(), abort
        # Only an inlet that may recover keeps its queue when the outlet goes. Recovery joins a successor
        # silently, whatever its rate and labels, so a reader of signals must watch `was_replaced`.
        self.inlet = load_pylsl().StreamInlet(found, max_buflen=buffer_s, recover=True, as_numpy=True)
        self.description = self._require(self.inlet.info)
        self._shift: float | None = None
        self._refreshed = -_REFRESH_S
        # Without a source id there is no recovery, so nothing should queue up while the clock is measured.
        if found.source_id():
            self._require(self.inlet.open_stream)
        self.has_clock = False
        with suppress(TimeoutError):
            self._wait(self.inlet.time_correction, _CLOCK_S)
            self.has_clock = True
        if not found.source_id():
            self._require(self.inlet.open_stream)

    def was_replaced(self) -> bool:
        """Whether liblsl has joined another outlet since the last call."""
        return self.inlet.was_clock_reset()

    def shift(self, now: float) -> float:
        """Return what turns the sender's stamps into `time.perf_counter` time."""
        if self._shift is None or now - self._refreshed > _REFRESH_S:
            self._refreshed = now
            try:
                measured = self.inlet.time_correction(0.0) - clock_offset()
            except RuntimeError:
                return -clock_offset() if self._shift is None else self._shift
            # Each measurement is a fraction of a millisecond off, which should not shake the stamps.
            smooth = self._shift is not None and abs(measured - self._shift) < 0.1
            self._shift = self._shift + _SMOOTHING * (measured - self._shift) if smooth else measured
        return self._shift

    def _require(self, call: Callable[[float], Any]) -> Any:
        try:
            return self._wait(call, _ANSWER_S)
        except TimeoutError:
            raise SourceError(
                f'The LSL stream "{self._name}" is visible but does not answer. Check that its program is '
                "running, and that the firewall on its computer lets it through."
            ) from None

    def _wait(self, call: Callable[[float], Any], seconds: float) -> Any:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and not self._abort.is_set():
            try:
                return call(0.1)
            except RuntimeError:
                self._abort.wait(0.01)
        raise TimeoutError
