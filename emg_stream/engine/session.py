"""One run of the pipeline: its threads, its controls and its end."""

import threading
import time
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.engine.acquisition import Acquisition, SignalClock
from emg_stream.engine.as_shown import FRESH, plan_replay
from emg_stream.engine.awake import kept_awake
from emg_stream.engine.consumers import Consumer
from emg_stream.engine.first_start.kernels import prepare_kernels
from emg_stream.engine.hub import Hub
from emg_stream.model.notes import noted_details
from emg_stream.model.profile import Profile
from emg_stream.model.results import BASELINE_RESET, MARKER, WARNING, Event
from emg_stream.model.settings import AnalysisSettings, Settings
from emg_stream.model.shown import NOT_REPEATABLE
from emg_stream.model.stream import Floats, Notice
from emg_stream.sources.opening import Feed

_SLOW_LANE_PATIENCE_S = 30.0
"""How long the end of a run waits for one hop."""
_NOTICE_PATIENCE_S = 10.0


def analysis_for(feed: Feed, settings: Settings) -> AnalysisSettings:
    return settings.analysis(feed.recording.settings if feed.recording else None)


class Session:
    """Analyses an open feed from its next sample on. Add consumers to `hub`, then `begin`.

    The feed stays open, so another session can follow on it, say after a calibration. Every method may be
    called from any thread.
    """

    def __init__(
        self, feed: Feed, settings: Settings, profile: Profile | None = None, window: bool = False
    ) -> None:
        """Settings and a profile that are given win over those stored in a replayed recording.

        With `window`, no features come before the window's own kernels are ready too.
        """
        stored = feed.recording
        if profile is None and stored is not None and not settings.names:
            profile = stored.profile
        self.feed = feed
        self._analyzer = Analyzer(feed.info, analysis_for(feed, settings), profile)
        self.kernels = prepare_kernels(self._analyzer.start.settings, window)
        clock = SignalClock(feed.info.rate_hz)
        self.start = replace(self._analyzer.start, stamp_of=clock.stamp_of)
        self.hub = Hub(self.start, lambda: self.t)
        self.acquisition = Acquisition(feed, self._analyzer, self.hub, clock, settings.duration, self.kernels)
        self.acquisition.worker.as_shown, self._replay_notes = plan_replay(feed, settings, self.start)
        self._on_screen = not settings.headless
        self.stuck = False
        """A consumer's thread never came back, and may hold a lock on a standard stream."""
        self._thread = threading.Thread(target=self._run, name="acquisition", daemon=True)
        self._done = threading.Event()

    @property
    def t(self) -> float:
        """Seconds of signal so far."""
        return self.acquisition.head / self.feed.info.rate_hz

    def begin(self) -> None:
        self.acquisition.worker.thread.start()
        self._thread.start()

    def stop(self) -> None:
        """Ask the run to end, and return at once."""
        self.acquisition.stopping.set()

    def wait(self, timeout_s: float | None = None) -> bool:
        """Return whether the run has ended and its outputs are closed."""
        return self._done.wait(timeout_s)

    def close(self) -> None:
        """Stop, and wait for the end. Also closes the outputs of a session that never began."""
        if not self._done.is_set():
            self.stop()
            if self._thread.ident is None:
                self.begin()
            self.wait()

    def raise_failure(self) -> None:
        """After the end: raise the first thing that went wrong, if anything did."""
        if self.hub.failures:
            raise self.hub.failures[0]

    def mark(self, text: str) -> None:
        self.acquisition.notices.append(Notice(MARKER, text, time.perf_counter()))

    def note(self, kind: str, message: str, details: Mapping[str, Any] | None = None) -> None:
        """Put an event of the caller's own, such as a task's start, into the run at its newest sample.

        It is recorded and replayed with its details, which are copied as JSON and gain `"noted": true`.
        """
        self.acquisition.notices.append(Notice(kind, message, details=noted_details(details or {})))

    def warn(self, message: str) -> None:
        self.acquisition.notices.append(Notice(WARNING, message))

    def reset_baseline(self) -> None:
        # A stored verdict cannot follow a new baseline.
        if (as_shown := self.acquisition.worker.as_shown) and as_shown.ends_at > self.t:
            as_shown.ends_at = self.t
            self.warn(FRESH)
        self.acquisition.notices.append(Notice(BASELINE_RESET, "The baseline was reset."))

    def release(self, consumer: Consumer) -> None:
        """End one consumer while the run goes on, and wait until it has written everything.

        It still gets every marker and note that was made before this call.
        """
        if self._thread.is_alive() and self.acquisition.stopping.is_set():
            self.wait()
        deadline = time.monotonic() + _NOTICE_PATIENCE_S
        while self.acquisition.notices and self._thread.is_alive() and time.monotonic() < deadline:
            time.sleep(0.005)
        # A verdict that has begun to catch up would else be in the recording only in part.
        while consumer.route.farewell and self.acquisition.late and self.kernels.slow.is_set():
            if self.wait(0.005) or time.monotonic() > deadline:
                break
        if consumer.route.farewell and not self.hub.ended:
            consumer.put([Event(self.t, "recording", consumer.route.farewell, {NOT_REPEATABLE: True})])
        self.hub.remove(consumer, self.acquisition.totals)
        self.hub.drain(consumer, threading.Event())

    def newest(self, samples: int) -> tuple[int, Floats]:
        """Return the index after the newest sample, and the filtered samples × channels before it."""
        ring = self._analyzer.fast.filtered
        head = ring.head
        return head, ring.read(head - samples, head)

    def _run(self) -> None:
        hub, acquisition = self.hub, self.acquisition
        try:
            hub.publish([Event(0.0, WARNING, text) for text in self.feed.warnings] + self._analyzer.notes())
            hub.publish(self._replay_notes)
            try:
                with kept_awake(self._on_screen) if self.feed.replay is None else nullcontext():
                    acquisition.run()
                acquisition.finish_fast_lane()
            except Exception as error:
                hub.fail("acquisition", error)
            acquisition.worker.finish(_SLOW_LANE_PATIENCE_S, acquisition.stopping)
            hub.finish(acquisition.totals)
            for consumer in hub.consumers:
                self.stuck |= not hub.drain(consumer, acquisition.stopping)
        finally:
            self._done.set()
