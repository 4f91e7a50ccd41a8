"""The consumers of a run's results. None of them can hold up acquisition or take another down."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from emg_stream.engine.mailbox import Mailbox
from emg_stream.engine.waiting import join_while_progressing
from emg_stream.model.results import End, Event, Fast, Health, Output, Raw, Repetition, Result, Slow, WorkSet

ANALYSIS = (Fast, Slow, Repetition, WorkSet, Event, Health)
EVERYTHING = (Raw, *ANALYSIS)

_STALL_S = 2.0
_CALM_S = 3.0
"""A consumer that only just keeps up would else be announced as late and as recovered in turn."""

Failed = Callable[[str, Exception], None]


@dataclass(frozen=True)
class Route:
    """How results reach one consumer."""

    name: str
    """Completes "The ... is not keeping up"."""
    wants: tuple[type, ...] = ANALYSIS
    advice: str = ""
    display: bool = False
    """A display skips to the newest results. Any other consumer that loses some fails the run."""
    period_s: float | None = None
    """Results are handed over in batches this far apart, or else at once."""
    batch: int = 64
    """The most results that an output gets at once."""
    budget_bytes: int = 16 << 20
    patience_s: float = 10.0
    """How long the end of a run waits while the consumer takes nothing."""
    farewell: str = ""
    """The message of a last event, for a consumer that is released while the run goes on."""


class Consumer:
    """A mailbox that its owner empties, and the watch on whether it does."""

    def __init__(self, route: Route) -> None:
        self.route = route
        self.mailbox = Mailbox(route.wants, route.budget_bytes, route.period_s is None, not route.display)
        self.put = self.mailbox.put
        self.failed = False
        self.joined_t = 0.0
        """The time of the signal at which it was added."""
        self._stalled = self._losing = False
        self._dropped_before = 0
        self._troubled_at = 0.0

    @property
    def holds_up_replay(self) -> bool:
        return self.mailbox.crowded and not self.route.display and not self.failed

    def trouble(self, now: float, paced: bool = True) -> str | None:
        """Return news of a stall, of a loss, or of their end. Each is told once.

        Unless the signal is `paced` by a clock, a backlog is normal, and only a standstill is trouble.
        """
        name = self.route.name
        waits = (self.mailbox.waiting_since, self.mailbox.oldest_since if paced else None)
        stalled = any(since is not None and now - since > _STALL_S for since in waits) and not self.failed
        dropped, self._dropped_before = self.mailbox.dropped - self._dropped_before, self.mailbox.dropped
        if stalled or dropped or self.mailbox.crowded or self.failed:
            self._troubled_at = now
        if dropped and not self._losing and not self.route.display and not self.failed:
            self._stalled = self._losing = True
            return f"The {name} is too far behind and is losing data. {self.route.advice}".strip()
        if stalled and not self._stalled:
            self._stalled = True
            return f"The {name} is not keeping up; acquisition goes on. {self.route.advice}".strip()
        if self._stalled and now - self._troubled_at >= _CALM_S:
            self._stalled = self._losing = False
            return f"The {name} is keeping up again."
        return None

    def drain(self, hurry: threading.Event) -> bool:
        """Wait until everything is out, and return whether it is. A mailbox's owner does that itself."""
        return True


class Pump(Consumer):
    """Empties a mailbox into an output, on a thread of its own."""

    def __init__(self, route: Route, output: Output, failed: Failed) -> None:
        super().__init__(route)
        self._output, self._on_failure = output, failed
        self._batches = 0
        self._thread = threading.Thread(target=self._run, name=route.name, daemon=True)
        self._thread.start()

    def drain(self, hurry: threading.Event) -> bool:
        return join_while_progressing(self._thread, lambda: self._batches, self.route.patience_s, hurry)

    def _run(self) -> None:
        try:
            try:
                self._deliver()
            finally:
                self._output.close()
        except Exception as error:
            self.failed = True
            self.put = lambda results: None
            self.mailbox.take()
            self._on_failure(self.route.name, error)

    def _deliver(self) -> None:
        while True:
            self.mailbox.filled.wait(self.route.period_s)
            while results := self.mailbox.take(self.route.batch):
                self._output.write(results)
                self._batches += 1
                if isinstance(results[-1], End):
                    return
                if len(results) < self.route.batch:
                    break


class Inline:
    """An output that never blocks, called straight from the thread that has a result."""

    def __init__(self, name: str, output: Output, failed: Failed) -> None:
        self._name, self._output, self._on_failure = name, output, failed
        self._failed = False

    def put(self, results: Sequence[Result]) -> None:
        if self._failed:
            return
        try:
            self._output.write(results)
        except Exception as error:
            self._failed = True
            self._on_failure(self._name, error)

    def close(self) -> None:
        try:
            self._output.close()
        except Exception as error:
            self._on_failure(self._name, error)
