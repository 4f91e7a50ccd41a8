"""The thread that runs the slow lane."""

import threading
from collections.abc import Sequence

from emg_stream.analysis.slow_path import SlowPath
from emg_stream.engine.as_shown import AsShown
from emg_stream.engine.first_start.late_lanes import LateSlowPath
from emg_stream.engine.hub import Hub
from emg_stream.engine.waiting import join_while_progressing
from emg_stream.model.errors import EmgStreamError
from emg_stream.model.results import Result

_LATE_S = 2.5


class SlowWorker:
    """Follows the rings. If it fails, acquisition and recording go on without a verdict."""

    def __init__(self, lane: SlowPath | LateSlowPath, hub: Hub) -> None:
        self._lane, self._hub = lane, hub
        self.as_shown: AsShown | None = None
        """Set before the start, to publish a recording's stored results in place of the lane's."""
        self._wake = threading.Event()
        self._last = self._abandoned = self._late = False
        self.stepped = threading.Event()
        self.thread = threading.Thread(target=self._run, name="slow lane", daemon=True)

    def nudge(self) -> None:
        if self._lane.ready:
            self._wake.set()

    def trouble(self, behind_s: float) -> str | None:
        """Return a warning when the verdict starts to lag."""
        was_late, self._late = self._late, behind_s > (_LATE_S / 2 if self._late else _LATE_S)
        if self._late and not was_late and self.thread.is_alive():
            return f"The fatigue verdict is {behind_s:.0f} s behind the signal. Close other programs."
        return None

    def finish(self, patience_s: float, hurry: threading.Event) -> None:
        """Wait while it works through what is left. Give up when a hop takes longer than `patience_s`."""
        self._last = True
        self._wake.set()
        if not join_while_progressing(self.thread, lambda: self._lane.position, patience_s, hurry):
            self._abandoned = True
            hung = (
                "The fatigue analysis hung, so the end has no verdict. "
                "`analyze --fresh` gives it from a recording."
            )
            self._hub.fail("fatigue analysis", EmgStreamError(hung))

    def _publish(self, results: Sequence[Result]) -> None:
        self._hub.publish(results)

    def _run(self) -> None:
        try:
            last = False
            while not last:
                self._wake.wait()
                self._wake.clear()
                last = self._last
                while self._lane.ready and not self._abandoned:
                    results = self._lane.step()
                    self._publish(self.as_shown.convert(results) if self.as_shown else results)
                    self.stepped.set()
            results = self._lane.finish()
            self._hub.publish(self.as_shown.finish(results, self._hub.now()) if self.as_shown else results)
        except Exception as error:
            self._hub.fail("fatigue analysis", error)
