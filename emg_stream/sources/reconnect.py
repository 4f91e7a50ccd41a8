"""Keeps a live source going through its faults, on one true time axis."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from threading import Thread

import numpy as np
from numpy.typing import NDArray

from emg_stream.model.errors import InputError, SourceError
from emg_stream.model.stream import Chunk, Delivery, Gap, Notice, Source, StreamInfo
from emg_stream.sources.timing.sleep import SleepWatch, time_asleep

DISCONNECTED = "disconnected"
RECONNECTED = "reconnected"

_READ_S = 0.1
_FIRST_PAUSE_S = 0.1
_LONGEST_PAUSE_S = 2.0
_STEADY_S = 5.0
_BEHIND_S = 1.0
"""A new connection's first samples were measured a little before they are read."""
_SETTLE_S = 0.2
_CLOSE_S = 4.0
_REASON = "the source was disconnected"


class Reconnecting:
    """A source that makes itself anew after each `SourceError`, and marks the outage as a gap.

    The sources that `make` returns may offer three things beyond `Source`: `identities`, a text per
    channel that must also match for it to be the same channel; `resume(previous)`, called before
    `open` with the source that it replaces; and `abort()`, which makes `open` give up.
    """

    def __init__(self, make: Callable[[], Source], asleep: Callable[[], float] = time_asleep) -> None:
        self._make, self._asleep = make, asleep
        self._source: Source | None = None
        self._attempt: Future[StreamInfo] | None = None
        self._ready: deque[Delivery] = deque()
        self._order: NDArray[np.intp] | None = None
        self._step: Callable[[], Delivery | None] = self._pass_on
        self._pause_s = 0.0
        self._aborted = False
        self._covered: float | None = None
        """The stamp of the last sample that was delivered or declared lost."""

    def open(self) -> StreamInfo:
        self._source = source = self._make()
        if self._aborted:
            self.abort()
        self._info = source.open()
        self._identities = _identities(source, self._info)
        self._read, self._since = source.read, time.perf_counter()
        self._sleep = SleepWatch(self._asleep)
        return self._info

    def read(self) -> Delivery | None:
        return self._ready.popleft() if self._ready else self._step()

    def abort(self) -> None:
        """From any thread, make a pending `open` give up, so that Ctrl-C need not wait for it."""
        self._aborted = True
        if abort := getattr(self._source, "abort", None):
            abort()

    def close(self) -> None:
        self.abort()
        source, attempt, self._source, self._attempt = self._source, self._attempt, None, None
        if source and attempt:
            wait([attempt], _CLOSE_S)
            attempt.add_done_callback(lambda _: source.close())
        elif source:
            source.close()

    def _pass_on(self) -> Delivery | None:
        try:
            delivery = self._read()
        except SourceError as error:
            return self._disconnect(error)
        if slept_s := self._sleep.slept_s():
            # What an old connection still holds cannot be placed in time, so it goes into the gap.
            return self._disconnect(SourceError(f"This computer slept for {slept_s:,.0f} s."), slept_s)
        if type(delivery) is Chunk:
            self._covered = delivery.stamp
            if self._order is not None:
                delivery.data = delivery.data.take(self._order, axis=1)
        elif type(delivery) is Gap and self._covered is not None:
            self._covered += delivery.samples / self._info.rate_hz
        return delivery

    def _disconnect(self, error: SourceError, slept_s: float = 0.0) -> Notice:
        now = time.perf_counter()
        if now - self._since > _STEADY_S:
            self._pause_s = 0.0
        # A sender's stamps can run ahead of the clock, and there may have been none yet.
        self._covered = (now if self._covered is None else min(self._covered, now)) - slept_s
        self._declared = 0
        self._try_again()
        return Notice(DISCONNECTED, f"{error} Reconnecting.")

    def _try_again(self) -> None:
        previous, source, pause_s = self._source, self._make(), self._pause_s
        attempt: Future[StreamInfo] = Future()

        def connect() -> None:
            try:
                assert previous
                previous.close()
                if resume := getattr(source, "resume", None):
                    resume(previous)
                resume_at = time.monotonic() + pause_s
                while time.monotonic() < resume_at and not self._aborted:
                    time.sleep(_FIRST_PAUSE_S / 2)
                if self._aborted:
                    raise SourceError("Reconnecting was called off.")
                attempt.set_result(source.open())
            except BaseException as error:
                attempt.set_exception(error)

        self._pause_s = min(max(2 * pause_s, _FIRST_PAUSE_S), _LONGEST_PAUSE_S)
        self._source, self._attempt, self._step = source, attempt, self._await_connection
        Thread(target=connect, name="reconnect", daemon=True).start()

    def _await_connection(self) -> Delivery | None:
        attempt, source = self._attempt, self._source
        assert attempt
        assert source
        if wait([attempt], _READ_S).done:
            try:
                info = attempt.result()
            except SourceError:
                self._try_again()
            except InputError as error:
                raise _changed(str(error).rstrip(".")) from None
            else:
                self._attempt = None
                self._order = self._match(info, _identities(source, info))
                self._read, self._since, self._step = source.read, time.perf_counter(), self._await_samples
                self._early: list[Delivery] = []
                self._settled: float | None = None
                return None
        return self._gap_until(time.perf_counter() - _BEHIND_S)

    def _await_samples(self) -> Delivery | None:
        """Collect a moment of signal, since the stamp of its first chunk alone may be late."""
        end: Exception | None = None
        try:
            delivery = self._read()
        except (SourceError, EOFError) as error:
            delivery, end = None, error
        now = time.perf_counter()
        if delivery:
            self._early.append(delivery)
        if self._settled is None and isinstance(delivery, Chunk):
            self._settled = now + _SETTLE_S
        if self._settled is not None:
            if end or now >= self._settled:
                self._rejoin(end)
            return None
        if isinstance(end, SourceError):
            self._try_again()
        elif end:
            raise end
        return None if delivery else self._gap_until(now - _BEHIND_S)

    def _rejoin(self, end: Exception | None) -> None:
        assert self._covered is not None
        self._covered -= self._sleep.slept_s()
        rate_hz, read = self._info.rate_hz, self._read
        samples = round(
            (min(_beginning(self._early, rate_hz), time.perf_counter()) - self._covered) * rate_hz
        )
        if samples > 0:
            self._ready.append(Gap(samples, _REASON))
        self._ready.append(Notice(RECONNECTED, f"Reconnected to {self._info.source or 'the source'}."))
        # Samples so old that they were already declared lost cannot be on the time axis twice.
        early = deque(_without_first(self._early, min(-samples, self._declared)))

        def replay() -> Delivery | None:
            if early:
                return early.popleft()
            self._read = read
            if end:
                raise end
            return None

        self._read, self._step = replay, self._pass_on

    def _gap_until(self, stamp: float) -> Gap | None:
        assert self._covered is not None
        # A clock that was set back must not hide the outage that follows.
        self._covered = min(self._covered, stamp + 2 * _BEHIND_S) - self._sleep.slept_s()
        samples = int((stamp - self._covered) * self._info.rate_hz)
        if samples <= 0:
            return None
        self._covered += samples / self._info.rate_hz
        self._declared += samples
        return Gap(samples, _REASON)

    def _match(self, info: StreamInfo, identities: dict[str, str]) -> NDArray[np.intp] | None:
        """Return where the first layout's channels are now, or None if they have not moved."""
        old = self._info
        if abs(info.rate_hz / old.rate_hz - 1) > 1e-6:
            raise _changed(f"its rate went from {old.rate_hz:.7g} to {info.rate_hz:.7g} Hz")
        if info.unit != old.unit:
            raise _changed(f"its unit went from {old.unit or 'unknown'} to {info.unit or 'unknown'}")
        if missing := [name for name in old.channels if name not in identities]:
            raise _changed(f"it lacks {_some(missing)} and now has {_some(list(identities))}")
        for name, was in self._identities.items():
            if identities[name] != was:
                raise _changed(f"{name} was {was or 'unnamed'} and is now {identities[name] or 'unnamed'}")
        position = {name: index for index, name in enumerate(info.channels)}
        return None if info.channels == old.channels else np.array([position[name] for name in old.channels])


def _beginning(deliveries: list[Delivery], rate_hz: float) -> float:
    """Return the time just before the first sample."""
    count, estimates = 0, []
    for delivery in deliveries:
        if isinstance(delivery, Gap):
            count += delivery.samples
        elif isinstance(delivery, Chunk):
            count += len(delivery.data)
            estimates.append(delivery.stamp - count / rate_hz)
    # Delay explains only so much; beyond that the sender is faster than real time.
    return max(min(estimates), estimates[0] - _SETTLE_S)


def _without_first(deliveries: list[Delivery], samples: int) -> Iterator[Delivery]:
    for delivery in deliveries:
        if samples > 0 and isinstance(delivery, Chunk):
            samples, delivery.data = samples - len(delivery.data), delivery.data[samples:]
            if samples >= 0:
                continue
        yield delivery


def _identities(source: Source, info: StreamInfo) -> dict[str, str]:
    return dict(zip(info.channels, getattr(source, "identities", [""] * len(info.channels)), strict=True))


def _some(names: list[str]) -> str:
    return ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")


def _changed(what: str) -> SourceError:
    return SourceError(f"The source came back changed: {what}. Start a new run.")
