"""Work that blocks, kept off the GUI thread."""

import queue
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from emg_stream.model.errors import EmgStreamError
from emg_stream.model.fault_log import log_fault

T = TypeVar("T")
_Job = tuple[Callable[[], Any], Callable[[Any], object], Callable[[EmgStreamError], object]]


def explained(error: BaseException) -> EmgStreamError:
    """Return any error as one that a user can read."""
    if isinstance(error, EmgStreamError):
        return error
    if isinstance(error, OSError) and error.filename:
        return EmgStreamError(
            f"Cannot use {error.filename}: {error.strerror}. Choose another folder or file."
        )
    fault = f"An unexpected fault ({type(error).__name__}: {error}). Please report this."
    return EmgStreamError(f"{fault} {log_fault(error)}".rstrip())


class Worker:
    """Does jobs in order on one thread. Their outcomes wait until the GUI thread calls `deliver`."""

    def __init__(self, name: str) -> None:
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self._outcomes: queue.SimpleQueue[tuple[Callable[[Any], object], Any]] = queue.SimpleQueue()
        self.pending = 0
        # A daemon, so that a file that is still being read does not keep the program alive.
        threading.Thread(target=self._work, name=name, daemon=True).start()

    def submit(
        self, job: Callable[[], T], done: Callable[[T], object], failed: Callable[[EmgStreamError], object]
    ) -> None:
        self.pending += 1
        self._jobs.put((job, done, failed))

    def deliver(self) -> None:
        while not self._outcomes.empty():
            callback, outcome = self._outcomes.get()
            self.pending -= 1
            callback(outcome)

    def close(self) -> None:
        self._jobs.put(None)

    def _work(self) -> None:
        for job, done, failed in iter(self._jobs.get, None):
            try:
                self._outcomes.put((done, job()))
            except Exception as error:
                self._outcomes.put((failed, explained(error)))
