"""A live source that a test plays by hand, so that nothing depends on real time or on the machine's load."""

import queue
import time
from types import SimpleNamespace

from emg_stream.dashboard.actions import requests
from emg_stream.dashboard.state import connection, live_run
from emg_stream.model.stream import Chunk, Gap, StreamInfo
from emg_stream.sources.opening import Feed
from emg_stream.sources.synthetic import demo_signal
from tests.support import wait_for

RATE_HZ = 1000
_STEP_S = 0.5


class Rig:
    """Stands in for every Trigno that the window connects to. The window's clock moves only in `play`."""

    def __init__(self, monkeypatch):
        self._data = demo_signal(rate_hz=RATE_HZ).data[:, :3]
        self._waiting, self._row, self._now = queue.SimpleQueue(), 0, 0.0
        self.dead, self.connected = set(), True
        find_feed = connection.find_feed
        monkeypatch.setattr(
            connection,
            "find_feed",
            lambda settings, *more: self.feed() if "://" in settings.source else find_feed(settings, *more),
        )
        for module in (live_run, requests):
            monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: self._now))

    def feed(self):
        return Feed(self)

    def open(self):
        return StreamInfo(RATE_HZ, ("Sensor 1", "Sensor 2", "Sensor 3"), "mV", "rig")

    def read(self):
        try:
            return self._waiting.get(timeout=0.002)
        except queue.Empty:
            return None

    def close(self):
        pass

    def play(self, window, seconds):
        """Let `seconds` pass, with a frame drawn after each step that has been analysed."""
        for _ in range(round(seconds / _STEP_S)):
            self._now += _STEP_S
            if window.control.running and window.control.run.live:
                self._send(window, round(_STEP_S * RATE_HZ))
            window.advance()

    def _send(self, window, count):
        run = window.control.run
        data = self._data.take(range(self._row, self._row + count), axis=0, mode="wrap")
        data[:, list(self.dead)] = 0.0
        self._row += count
        until = run.session.t + count / RATE_HZ - 1e-6
        self._waiting.put(Chunk(data, time.perf_counter()) if self.connected else Gap(count, "unplugged"))
        lane = run.session.start.slow
        last = int((until + 2e-6) * RATE_HZ) // lane.hop * lane.hop

        def analysed():
            window.advance()
            return run.history.t >= until and (
                last < lane.window or run.history.verdict_t >= last / RATE_HZ - 1e-6
            )

        wait_for(analysed)


def settle(window):
    """Wait until the window has done all that it was asked to."""

    def settled():
        window.advance()
        run = window.control.run
        noted = run is None or run.end is not None or not run.session.acquisition.notices
        ending = run is not None and run.end is None and run.session.acquisition.stopping.is_set()
        return not window.control.busy and window.control.settled and noted and not ending

    wait_for(settled)
    window.show_state()
