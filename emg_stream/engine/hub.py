"""Hands each result to every consumer, and keeps the failures of a run."""

import math
import threading
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

from emg_stream.engine.consumers import Consumer, Inline, Pump, Route
from emg_stream.model.errors import EmgStreamError
from emg_stream.model.results import ERROR, WARNING, End, Event, Output, Result, Start
from emg_stream.outputs.stdout import ReaderGoneError


class Hub:
    """Any thread may publish, and add or remove a consumer."""

    def __init__(self, start: Start, now: Callable[[], float]) -> None:
        """`now` gives the signal's time."""
        self._start, self.now = start, now
        self._lock = threading.Lock()
        self._inline: tuple[Inline, ...] = ()
        self._end: End | None = None
        self.consumers: tuple[Consumer, ...] = ()
        self.failures: list[EmgStreamError] = []

    @property
    def has_outlets(self) -> bool:
        return bool(self._inline)

    @property
    def ended(self) -> bool:
        return self._end is not None

    @property
    def crowded(self) -> bool:
        """Whether a consumer that must lose nothing has its mailbox half full."""
        return any(consumer.holds_up_replay for consumer in self.consumers)

    def add_inline(self, name: str, output: Output) -> None:
        """Add an output that never blocks, before the run begins. A failure to start it is raised."""
        output.write([self._start])
        self._inline += (Inline(name, output, self.fail),)

    def add(self, route: Route, output: Output | None = None) -> Consumer:
        """Add an output with a thread of its own or, without one, a mailbox for the caller to empty."""
        consumer = Consumer(route) if output is None else Pump(route, output, self.fail)
        consumer.joined_t = self.now()
        with self._lock:
            consumer.put([self._start] if self._end is None else [self._start, self._end])
            self.consumers += (consumer,)
        return consumer

    def remove(self, consumer: Consumer, end: End) -> None:
        with self._lock:
            self.consumers = tuple(other for other in self.consumers if other is not consumer)
            if self._end is None:
                consumer.put([end])

    def publish(self, results: Sequence[Result], due_t: float = math.inf) -> None:
        """Late results give the time at which they were due, and skip a consumer that joined since then."""
        for inline in self._inline:
            inline.put(results)
        with self._lock:
            if self._end is None:
                for consumer in self.consumers:
                    if consumer.joined_t < due_t:
                        consumer.put(results)

    def finish(self, end: End) -> None:
        """Publish the last result."""
        for inline in self._inline:
            inline.put([end])
        with self._lock:
            self._end = end
            for consumer in self.consumers:
                consumer.put([end])
        for inline in self._inline:
            inline.close()

    def fail(self, part: str, error: Exception) -> None:
        """Tell the user at once that a part has stopped. The run will end with this failure."""
        if not isinstance(error, EmgStreamError):
            frame = traceback.extract_tb(error.__traceback__)[-1]
            cause = f"{type(error).__name__}: {error}, {Path(frame.filename).name} line {frame.lineno}"
            wrapped = EmgStreamError(
                f"The {part} stopped on an unexpected fault ({cause}). Please report this."
            )
            wrapped.__cause__, error = error, wrapped
        self.failures.append(error)
        self.publish(
            [Event(self.now(), WARNING if isinstance(error, ReaderGoneError) else ERROR, str(error))]
        )

    def drain(self, consumer: Consumer, hurry: threading.Event) -> bool:
        """Wait for a consumer that has its `End`; a loss becomes a failure. Return False if it is stuck."""
        done, route = consumer.drain(hurry), consumer.route
        if not route.display and not consumer.failed and (consumer.mailbox.dropped or not done):
            self.failures.append(
                EmgStreamError(f"The {route.name} did not keep up and is incomplete. {route.advice}".strip())
            )
        return done
