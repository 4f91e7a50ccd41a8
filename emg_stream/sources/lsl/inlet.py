"""A subscription to one particular outlet, with its clock."""

import ctypes
import re
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from emg_stream.errors import SourceError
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
        self.inlet = load_pylsl().StreamInlet(_never_recovered(found), max_buflen=buffer_s, as_numpy=True)
        self.description = self._require(self.inlet.info)
        self._require(self.inlet.open_stream)
        self._shift: float | None = None
        self._refreshed = -_REFRESH_S

    def await_clock(self) -> bool:
        """Wait for the first measurement of the sender's clock. Return whether there is one."""
        with suppress(TimeoutError):
            self._wait(self.inlet.time_correction, _CLOCK_S)
            return True
        return False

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


def _never_recovered(found: Any) -> Any:
    """Return `found` under a source id that no outlet has.

    An inlet that cannot recover throws away its queued samples when the outlet goes. One that can
    recover joins a successor silently, whatever its rate and labels. This one does neither.
    """
    pylsl = load_pylsl()
    source_id = f"<source_id>{uuid.uuid4()}</source_id>"
    xml = re.sub(
        r"<source_id\s*/>|<source_id>.*?</source_id>", source_id, found.as_xml(), count=1, flags=re.S
    )
    parse = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p)(("lsl_streaminfo_from_xml", pylsl.lib.lib))
    return pylsl.StreamInfo(handle=parse(xml.encode("utf-8")))
