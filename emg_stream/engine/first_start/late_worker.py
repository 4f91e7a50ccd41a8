"""The slow worker of a run that began before its kernels were ready."""

import threading
import time
from collections.abc import Sequence

from emg_stream.engine.first_start.late_lanes import LateSlowPath
from emg_stream.engine.hub import Hub
from emg_stream.engine.slow_worker import SlowWorker
from emg_stream.model.results import WARNING, Event, Result

_NO_VERDICT = (
    "The run was stopped while the analysis was still being compiled. "
    "Its recording holds the whole signal but no verdict, which a report of it works out."
)


class LateSlowWorker(SlowWorker):
    def __init__(self, lane: LateSlowPath, hub: Hub, rate_hz: float) -> None:
        super().__init__(lane, hub)
        self._late_lane, self._rate_hz = lane, rate_hz
        self._published_t = 0.0

    def trouble(self, behind_s: float) -> str | None:
        return super().trouble(behind_s) if self._late_lane.caught_up else None

    def finish(self, patience_s: float, hurry: threading.Event) -> None:
        """A run that came to its own end waits for the compiler. One that was stopped does not."""
        lane = self._late_lane
        while lane.backlog and not lane.compiled.wait(0.05):
            if hurry.is_set():
                self._abandoned = True
                if any(consumer.route.farewell for consumer in self._hub.consumers):
                    self._hub.publish([Event(self._hub.now(), WARNING, _NO_VERDICT)])
                break
        super().finish(patience_s, hurry)

    def _run(self) -> None:
        """If the lane fails the run goes on, and must neither fill the disk for it nor wait for it."""
        try:
            super()._run()
        finally:
            self._late_lane.backlog.close()
            self._late_lane.caught_up = True

    def _publish(self, results: Sequence[Result]) -> None:
        """A minute's results at once would overflow a mailbox, so slow down to twice real time for one."""
        if not results:
            return
        t = self._late_lane.position / self._rate_hz
        self._hub.publish(results, t)
        deadline = time.monotonic() + min(t - self._published_t, 1.0) / 2
        self._published_t = t
        while self._late_lane.backlog and self._hub.crowded and time.monotonic() < deadline:
            time.sleep(0.005)
