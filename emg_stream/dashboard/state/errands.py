"""Makes reports and files visits in a process of their own, so that a live run keeps the GIL to itself."""

import json
import sys
from collections import deque
from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import QObject, QProcess

from emg_stream.model.errors import EmgStreamError

_Errand = tuple[dict[str, Any], Callable[[Any], object], Callable[[EmgStreamError], object]]
_DOER = "emg_stream.dashboard.state.errand_jobs"


class Errands(QObject):
    """Runs the jobs of `errand_jobs` in order, one at a time."""

    def __init__(self) -> None:
        super().__init__()
        self._waiting = deque[_Errand]()

    def run(
        self,
        job: str,
        done: Callable[[Any], object],
        failed: Callable[[EmgStreamError], object],
        **arguments: Any,
    ) -> None:
        """`arguments` and the job's result travel as JSON, in which a path or a date is text."""
        self._waiting.append(({"job": job} | arguments, done, failed))
        if len(self._waiting) == 1:
            self._start()

    def close(self) -> None:
        self._waiting.clear()
        for process in self.findChildren(QProcess):
            process.blockSignals(True)
            process.kill()
            process.waitForFinished(1000)

    def _start(self) -> None:
        process, request = QProcess(self), json.dumps(self._waiting[0][0], default=str)
        process.finished.connect(lambda: self._finish(process))

        def check_start(error: QProcess.ProcessError) -> None:
            if error is QProcess.ProcessError.FailedToStart:
                self._finish(process)

        process.errorOccurred.connect(check_start)
        # With -P, Python does not import a file from the working folder in place of a real module.
        process.start(sys.executable, ["-P", "-m", _DOER])
        process.write(request.encode())
        process.closeWriteChannel()

    def _finish(self, process: QProcess) -> None:
        process.deleteLater()
        _, done, failed = self._waiting.popleft()
        try:
            outcome = json.loads(process.readAllStandardOutput().data().splitlines()[-1])
        except (IndexError, ValueError):
            outcome = {"error": "The work broke off. Try again, or run `emg-stream doctor`."}
        if self._waiting:
            self._start()
        if "error" in outcome:
            failed(EmgStreamError(outcome["error"]))
        else:
            done(outcome["result"])
