"""The life of a device's connection: opening, time stamps, gaps, silence and closing."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from emg_stream.model.errors import SourceError
from emg_stream.model.results import WARNING
from emg_stream.model.selection import select_channels, unique_names
from emg_stream.model.stream import Chunk, Delivery, Floats, Gap, Notice, StreamInfo
from emg_stream.model.units import common_scale, parse_unit
from emg_stream.sources.address import Address
from emg_stream.sources.timing.timeline import Timeline

POLL_S = 0.1
_PAUSE_S = 0.008
"""Polls are this far apart, because analysing a device's many tiny packets one by one wastes the CPU."""
_QUIET_S = 2.0
STALLED_S = 5.0
_REASON = "they were lost or damaged on their way from the device"
_SLACK_S = 3.0


class Device:
    """A `Source` made of three methods: `connect`, `poll` and `disconnect`.

    It applies --channels, --rate and --unit, converts voltages to mV, stamps the samples, checks their rate
    and finds gaps against the clock, and takes an `OSError` or 5 s of silence for a lost connection.
    """

    advice = "Check the device and its connection."
    """The next step, for the end of an error message."""
    counted = False
    """Whether `lose` tells of every loss, so that the clock need not look for any."""

    def __init__(self, address: Address) -> None:
        self.address = address
        self.name = f"{address.scheme}://{address.target}"
        """What messages call the device."""
        self._timing: dict[str, Any] = {}
        self._aborted = threading.Event()
        self._waiting: list[tuple[Floats, float] | Notice] = []
        self._chosen = self._connected = False
        self._end: Exception | None = None
        self._heard = self._told_quiet = time.perf_counter()
        self._polled = 0.0

    def connect(self) -> StreamInfo:
        """Start the device, and describe the columns that `deliver` will get."""
        raise NotImplementedError

    def poll(self) -> None:
        """Wait at most about 0.1 s for samples, and pass them to `deliver`. Raise EOFError at the end."""
        raise NotImplementedError

    def disconnect(self) -> None:
        """Stop the device and let go of it. It is also called after a `connect` that failed."""

    def deliver(self, rows: ArrayLike, arrival: float | None = None) -> None:
        """Take samples × channels. `arrival` is their `time.perf_counter`, if they did not come just now."""
        data = np.asarray(rows, np.float64)
        if data.size:
            self._heard = time.perf_counter()
            self._waiting.append((data.reshape(len(data), -1), arrival or self._heard))

    def lose(self, samples: int, arrival: float | None = None) -> None:
        """Say that the device's counter shows this many samples missing before the next ones."""
        if samples > 0:
            # Rows without columns keep their place in the timeline, which then finds only the rest of a loss
            # that was longer than the counter can show.
            self._waiting.append((np.empty((samples, 0)), arrival or time.perf_counter()))

    def warn(self, message: str) -> None:
        self._waiting.append(Notice(WARNING, message))

    def error(self, what: str) -> SourceError:
        """Return an error that names the device, what it did, and the next step."""
        return SourceError(f"{self.name} {what}. {self.advice}")

    def open(self) -> StreamInfo:
        self._connected = True
        try:
            return self._describe(self.connect())
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise self.error(f"cannot be used: {cause(error)}") from None
            raise

    def read(self) -> Delivery | None:
        timeline = self._timeline
        timeline.review()
        if not timeline.ready:
            if self._end:
                raise self._end
            self._advance()
        delivery = timeline.ready.popleft() if timeline.ready else None
        if isinstance(delivery, Chunk) and not delivery.data.shape[1]:
            return Gap(len(delivery.data), _REASON)
        return delivery

    def abort(self) -> None:
        """From any thread, make `open` give up."""
        self._aborted.set()

    def close(self) -> None:
        if self._connected:
            self._connected = False
            with suppress(OSError, SourceError):
                self.disconnect()

    def _during(self, seconds: float) -> Iterator[None]:
        """Yield until the time is up. A wait in `connect` loops over this, so that it can be called off."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            if self._aborted.is_set():
                raise SourceError(f"Connecting to {self.name} was called off.")
            yield

    def _choose(self, names: Sequence[str], usual: Sequence[int], numbers: Sequence[int] = ()) -> list[int]:
        """Apply --channels here, for a device that must know the choice. `usual` is the default."""
        self._chosen, wanted = True, self.address.channels
        return select_channels(names, numbers or range(1, len(names) + 1), wanted) if wanted else list(usual)

    def _longest_loss(self, rate_hz: float) -> float:
        """The most samples that can be missing now. A counter that claims more has started anew."""
        return (time.perf_counter() - self._heard + _SLACK_S) * rate_hz

    def _describe(self, info: StreamInfo) -> StreamInfo:
        names = unique_names(info.channels)
        self._width, self._columns = len(names), None
        if self.address.channels and not self._chosen:
            self._columns = self._choose(names, ())
            names = tuple(names[column] for column in self._columns)
        unit, (self._factor,) = common_scale([self.address.unit or parse_unit(info.unit)])
        rate_hz = float(self.address.rate_hz or info.rate_hz)
        self._timeline = Timeline(rate_hz, **self._timing)
        self._heard = self._told_quiet = time.perf_counter()
        self._pass_on()
        return replace(info, rate_hz=rate_hz, channels=names, unit=unit, source=info.source or self.name)

    def _advance(self) -> None:
        time.sleep(max(self._polled + _PAUSE_S - time.perf_counter(), 0))
        self._polled = time.perf_counter()
        try:
            self.poll()
            self._watch_silence()
        except (SourceError, EOFError) as end:
            self._end = end
        except OSError as error:
            self._end = self.error(f"is gone: {cause(error)}")
        self._pass_on()
        if self._end:
            self._timeline.finish()

    def _watch_silence(self) -> None:
        # Measured to the start of the poll, so that a pause of this program is not blamed on the device.
        quiet = self._polled - self._heard
        if quiet > STALLED_S:
            raise self.error(f"has sent no samples for {quiet:.0f} s")
        if quiet > _QUIET_S and self._told_quiet <= self._heard:
            self._told_quiet = self._polled
            self.warn(f"{self.name} has sent no samples for {_QUIET_S:g} s. Waiting for it.")

    def _pass_on(self) -> None:
        waiting, self._waiting = self._waiting, []
        self._timeline.finds_gaps = not self.counted
        for item in waiting:
            if isinstance(item, Notice):
                self._timeline.ready.append(item)
                continue
            data, arrival = item
            if data.size:
                if data.shape[1] != self._width:
                    self._end = self.error(f"gave {data.shape[1]} columns for {self._width} channels")
                    return
                picked = data if self._columns is None else data.take(self._columns, axis=1)
                data = np.multiply(picked, self._factor, order="C")
            self._timeline.add(data, arrival)


def cause(error: BaseException) -> str:
    """Return an error's own words as part of a sentence."""
    words = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(str(words).split())[:200].rstrip(".")
