"""A bounded queue of results between the pipeline and one consumer."""

import threading
import time
from collections import Counter, deque
from collections.abc import Sequence

from emg_stream.model.results import WARNING, End, Event, Fast, Health, Raw, Result, Slow, Start

_OVERHEAD_BYTES = 400
_MOST_KEPT_NEWS = 10_000


def _size(result: Result) -> int:
    if isinstance(result, Raw):
        # The rows of every gap are views of one array.
        return _OVERHEAD_BYTES + (0 if result.lost else result.data.nbytes)
    if isinstance(result, Fast):
        return _OVERHEAD_BYTES + result.values.nbytes
    if isinstance(result, Slow):
        return 2 * result.spectrum.nbytes + len(result.values) * (_OVERHEAD_BYTES + 8 * len(result.spectrum))
    return _OVERHEAD_BYTES


class Mailbox:
    """Putting never waits. Over its budget it drops the oldest samples and features, and counts them.

    Events, repetitions, the start and the end outlive that, in order.
    """

    def __init__(
        self, wants: tuple[type, ...], budget_bytes: int, prompt: bool = True, accounts: bool = False
    ) -> None:
        """A `prompt` mailbox wakes its consumer for every result; others only when they fill up or end.

        One that `accounts` puts a warning with their number in the place of the windows that it dropped.
        """
        self._wants, self._budget, self._prompt = (*wants, Start, End), budget_bytes, prompt
        self._accounts = accounts
        self._lock = threading.Lock()
        self._queue: deque[tuple[Result, int, float]] = deque()
        self._start: list[Result] = []
        self._news: deque[Result] = deque(maxlen=_MOST_KEPT_NEWS)
        self._skipped: Counter[str] = Counter()
        self._skipped_until = 0.0
        self._rate_hz = 1.0
        self._bytes = 0
        self.filled = threading.Event()
        self.dropped = 0
        self.waited_for = False
        """The source waits while this is crowded. That bounds it, so what is under way is not dropped."""
        self.waiting_since: float | None = None
        """When the consumer last took something, or when its wait began if that is later; None if empty."""

    @property
    def crowded(self) -> bool:
        return 2 * self._bytes > self._budget

    @property
    def oldest_since(self) -> float | None:
        """When the oldest result that waits was put in; None if empty."""
        with self._lock:
            return self._queue[0][2] if self._queue else None

    def put(self, results: Sequence[Result]) -> None:
        wake, now = False, time.perf_counter()
        with self._lock:
            for result in results:
                if isinstance(result, self._wants):
                    size = _size(result)
                    self._queue.append((result, size, now))
                    self._bytes += size
                    wake = wake or self._prompt or isinstance(result, Start | End)
                    self.waiting_since = self.waiting_since or now
                    if isinstance(result, Start):
                        self._rate_hz = result.info.rate_hz
            while self._bytes > self._budget and len(self._queue) > 1 and not self.waited_for:
                self._drop_oldest()
            if wake or self.crowded:
                self.filled.set()

    def take(self, most: int | None = None) -> list[Result]:
        """Return what is waiting, oldest first."""
        with self._lock:
            results, self._start = [*self._start, *self._news], []
            self._news.clear()
            if self._skipped:
                results += [self._account()] if self._accounts else []
                self._skipped.clear()
            for _ in range(min(len(self._queue), most or len(self._queue))):
                result, size, _ = self._queue.popleft()
                self._bytes -= size
                results.append(result)
            self.waiting_since = time.perf_counter() if self._queue else None
            if not self._queue:
                self.filled.clear()
        return results

    def _drop_oldest(self) -> None:
        result, size, _ = self._queue.popleft()
        self._bytes -= size
        self.dropped += isinstance(result, Raw | Fast | Slow)
        if isinstance(result, Start):
            self._start.append(result)
        elif isinstance(result, Fast):
            self._skipped["fast"] += len(result.values)
            self._skipped_until = max(self._skipped_until, result.end / self._rate_hz)
        elif isinstance(result, Slow):
            self._skipped["slow"] += 1
            self._skipped_until = max(self._skipped_until, result.t)
        elif not isinstance(result, Raw | Health):
            self.dropped += len(self._news) == _MOST_KEPT_NEWS
            self._news.append(result)

    def _account(self) -> Event:
        fast, slow = self._skipped["fast"], self._skipped["slow"]
        message = f"This output fell behind, and lacks {fast} fast and {slow} slow windows before this point."
        return Event(self._skipped_until, WARNING, message, {"skipped_fast": fast, "skipped_slow": slow})
