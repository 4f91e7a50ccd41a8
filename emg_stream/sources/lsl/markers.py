"""Markers from an LSL stream."""

import threading
from collections import deque
from contextlib import suppress
from time import perf_counter
from typing import Any

from emg_stream.model.errors import InputError, SourceError
from emg_stream.model.results import MARKER, WARNING
from emg_stream.model.stream import Notice
from emg_stream.sources.liblsl import load_pylsl
from emg_stream.sources.lsl.finding import Finder
from emg_stream.sources.lsl.inlet import Subscription

_PULL_S = 0.1
_BUFFER = 360
_MOST_WAITING = 10_000
_OLDEST_S = 60.0
_OTHER_CLOCK_S = 5.0


class MarkerInlet:
    """Listens in a thread of its own, and follows the stream's name when its program restarts."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._waiting: deque[Notice] = deque(maxlen=_MOST_WAITING)
        self._closing = threading.Event()
        self._on_clock: dict[str, bool] = {}
        self._thread: threading.Thread | None = None

    def open(self) -> None:
        """Subscribe, or raise an `EmgStreamError`."""
        finder = Finder()
        found = finder.wait_for(self._name, self._closing)
        if found.channel_format() != load_pylsl().cf_string and found.nominal_srate() > 0:
            raise InputError(
                f'The LSL stream "{self._name}" is a signal at {found.nominal_srate():g} Hz, not markers. '
                "Choose a marker stream from `emg-stream streams`."
            )
        self._subscription = Subscription(found, _BUFFER, self._closing)
        self._thread = threading.Thread(target=self._listen, args=(finder,), name="markers", daemon=True)
        self._thread.start()

    def poll(self) -> list[Notice]:
        """Return the markers since the last call, and any warning about their stream. Never waits."""
        waiting = self._waiting
        return [waiting.popleft() for _ in range(len(waiting))] if waiting else []

    def close(self) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join(2)

    def _listen(self, finder: Finder) -> None:
        tried, present = {self._subscription.uid}, True
        try:
            while not self._closing.is_set():
                if self._pull():
                    continue
                streams = {stream.uid(): stream for stream in finder.named(self._name)}
                for uid in streams.keys() - tried:
                    with suppress(SourceError):
                        self._subscription = Subscription(streams[uid], _BUFFER, self._closing)
                        tried.add(uid)
                        self._warn("was started again; markers sent just before now are missing")
                if self._subscription.uid not in streams:
                    # Any outlet of the name is worth another try, also this one after a network fault.
                    tried.clear()
                    if present:
                        self._warn("has gone; listening for its return")
                present = self._subscription.uid in streams
        except Exception as error:
            self._warn(f"failed ({error}); no more markers come from it")
        finally:
            del self._subscription

    def _pull(self) -> bool:
        try:
            samples, stamps = self._subscription.inlet.pull_chunk(_PULL_S, 64, min_samples=1)
        except RuntimeError:
            self._closing.wait(_PULL_S)
            return False
        now = perf_counter()
        for sample, stamp in zip(samples, (stamps + self._subscription.shift(now)).tolist(), strict=True):
            text = ", ".join(_as_text(value) for value in sample)
            self._waiting.append(Notice(MARKER, text, stamp if self._is_on_clock(now - stamp) else now))
        return len(stamps) > 0

    def _is_on_clock(self, age_s: float) -> bool:
        """An outlet's first marker shows whether it stamps by the LSL clock. A later one may be held up."""
        uid = self._subscription.uid
        if uid not in self._on_clock:
            self._on_clock[uid] = abs(age_s) < _OTHER_CLOCK_S
            if not self._on_clock[uid]:
                self._warn("is not stamped by the LSL clock, so its markers are placed where they arrive")
        return self._on_clock[uid] and -_OTHER_CLOCK_S < age_s < _OLDEST_S

    def _warn(self, what: str) -> None:
        self._waiting.append(Notice(WARNING, f'The marker stream "{self._name}" {what}.'))


def _as_text(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value).removesuffix(".0")
