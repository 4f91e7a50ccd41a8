"""The acquisition loop: from the source through the fast lane to the consumers."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.analysis.lanes.fast import FastLane
from emg_stream.analysis.slow_path import SlowPath
from emg_stream.engine.first_start.kernels import Kernels
from emg_stream.engine.first_start.late_lanes import LateFastLane, LateSlowPath
from emg_stream.engine.first_start.late_worker import LateSlowWorker
from emg_stream.engine.health import HealthMeter
from emg_stream.engine.hub import Hub
from emg_stream.engine.slow_worker import SlowWorker
from emg_stream.model.results import BASELINE_RESET, GAP, WARNING, End, Event, Raw, Result
from emg_stream.model.stream import Chunk, Floats, Gap, Notice
from emg_stream.sources.opening import Feed

_MARKER_POLL_S = 0.05
_GAP_PATIENCE_S = 5.0
"""A gap can come all at once. Its rows wait this long in all for the slow lane and the consumers."""
_SENDING_S = 0.001
"""LSL sends from threads of its own. Whatever we do meanwhile takes their cores, and shows as latency."""
_CATCHING_UP_S = 0.005
"""How long a late fast lane works on its backlog between two reads of the source."""


class SignalClock:
    """Converts between the signal's time and the clock, by way of the newest sample."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.origin = time.perf_counter()
        """The clock time of t = 0. Sample i ends at t = (i + 1) / rate, as a window does."""

    def stamp_of(self, t: float) -> float:
        return self.origin + t


class Acquisition:
    """Runs on one thread, and waits for nobody except in a fast replay, and briefly in a gap."""

    def __init__(
        self,
        feed: Feed,
        analyzer: Analyzer,
        hub: Hub,
        clock: SignalClock,
        duration_s: float | None,
        kernels: Kernels,
    ) -> None:
        self._feed, self._hub = feed, hub
        self._clock, self._rate_hz, self._replay = clock, feed.info.rate_hz, feed.replay
        self._limit = max(1, round(duration_s * self._rate_hz)) if duration_s else 1 << 62
        self._piece = analyzer.fast.mains.interval
        self._analyzer, self._gap_patience_s, self._skipped_to = analyzer, 0.0, 0
        self._nothing = np.full((self._piece, analyzer.fast.raw.channels), np.nan)
        self._gap: Gap | None = None
        self._health = HealthMeter(time.perf_counter())
        self._markers_due = 0.0
        self._fast: FastLane | LateFastLane = analyzer.fast
        self._slow: SlowPath | LateSlowPath = analyzer.slow
        self.worker = SlowWorker(analyzer.slow, hub)
        if not kernels.slow.is_set():
            start = analyzer.start
            self._slow = LateSlowPath(
                partial(Analyzer, start.info, start.settings, start.profile), kernels.slow
            )
            self._fast = LateFastLane(analyzer.fast, kernels.fast, self._slow)
            self.worker = LateSlowWorker(self._slow, hub, self._rate_hz)
        self.head = 0
        """The index after the newest sample."""
        self.ended = False
        """The source is no longer read."""
        self.stopping = threading.Event()
        self.notices: deque[Notice] = deque()
        """From other threads; they take effect between two chunks."""
        self.poll_markers: Callable[[], Sequence[Notice]] | None = None
        self.lost = 0

    @property
    def totals(self) -> End:
        return End(self.head - self.lost, self.lost)

    @property
    def late(self) -> bool:
        """Whether the slow lane is still waiting for its kernels, or working off what came meanwhile."""
        if not isinstance(self._slow, LateSlowPath):
            return False
        # A fast replay may stay ahead of the slow lane to its end, as in any run.
        fast_replay = self._replay is not None and self._replay.speed > 1
        return not (self._slow.compiled.is_set() if fast_replay else self._slow.caught_up)

    def run(self) -> None:
        read = self._feed.source.read
        if self._replay is not None:
            self._wait_for_fast_kernels()
        self._health = HealthMeter(time.perf_counter())
        try:
            while self.head < self._limit and not self.stopping.is_set():
                delivery = read()
                if isinstance(delivery, Chunk):
                    self._take_chunk(delivery)
                elif isinstance(delivery, Gap):
                    self._take_gap(delivery)
                elif delivery is not None:
                    self._take_notice(delivery)
                self._keep_house()
        except EOFError:
            pass
        finally:
            self._close_gap()
            self._markers_due = 0.0
            self._take_notices(time.perf_counter())
            self.ended = True

    def finish_fast_lane(self) -> None:
        """After `run`: publish the features that a late fast lane still owes."""
        if isinstance(late := self._fast, LateFastLane) and late.backlog:
            self._wait_for_fast_kernels()
            while late.ready:
                self._catch_up(late)
                time.sleep(_CATCHING_UP_S * self._hub.crowded)
            late.backlog.close()

    def _wait_for_fast_kernels(self) -> None:
        if isinstance(self._fast, LateFastLane):
            while not (self.stopping.is_set() or self._fast.compiled.wait(0.05)):
                self._take_notices(time.perf_counter())

    def _catch_up(self, late: LateFastLane) -> None:
        """Two steps for each read gain on the signal. More are taken only while the consumers have room."""
        steps, deadline = 0, time.perf_counter() + _CATCHING_UP_S
        while late.ready and (steps < 2 or (time.perf_counter() < deadline and not self._hub.crowded)):
            if (fast := late.step()) is not None:
                self._hub.publish([fast], fast.end / self._rate_hz)
            steps += 1

    def _take_chunk(self, chunk: Chunk) -> None:
        if self._gap is not None:
            self._close_gap()
        data, start = chunk.data, self.head
        self._clock.origin = chunk.stamp - (start + len(data)) / self._rate_hz
        if len(data) <= self._piece and start + len(data) <= self._limit:
            self._push(data, chunk.stamp, False)
        else:
            self._push_in_pieces(data)
        self._health.arrived(time.perf_counter(), chunk.stamp if self._replay is None else self._replay.due)

    def _take_gap(self, gap: Gap) -> None:
        """Push NaN until the analysis has settled, and pass over the rest in one step."""
        before = self._gap or Gap(0, gap.reason)
        if self._gap is None:
            self._gap_patience_s = _GAP_PATIENCE_S
        start, stop = self.head, min(self.head + gap.samples, self._limit)
        settled = start - before.samples + self._analyzer.settling
        while (count := min(self._piece, min(stop, settled) - self.head)) > 0:
            self._wait_in_gap(partial(self._is_held_up, count, True))
            self._push(self._nothing[:count], self._stamp_after(count), True)
        if stop > self.head:
            self._wait_in_gap(lambda: self._slow.ready and self.worker.thread.is_alive())
            self.lost, self._skipped_to = self.lost + stop - self.head, stop
            (self._fast if isinstance(self._fast, LateFastLane) else self._analyzer).skip(stop - self.head)
            self.head = stop
            self._hub.publish([Raw(stop, self._nothing[:0], self._stamp_after(0), True)])
            self.worker.nudge()
        self._gap = Gap(before.samples + stop - start, before.reason)

    def _wait_in_gap(self, must_wait: Callable[[], bool]) -> None:
        """Without this, a sudden gap would push the last real samples out of the rings unread."""
        while self._gap_patience_s > 0 and must_wait():
            self.worker.stepped.clear()
            began = time.monotonic()
            self.worker.stepped.wait(0.01)
            self._gap_patience_s -= abs(time.monotonic() - began)

    def _stamp_after(self, samples: int) -> float:
        return self._clock.stamp_of((self.head + samples) / self._rate_hz)

    def _push_in_pieces(self, data: Floats) -> None:
        data = data[: self._limit - self.head]
        for first in range(0, len(data), self._piece):
            piece = np.array(data[first : first + self._piece], order="C")
            self._push(piece, self._stamp_after(len(piece)), False)

    def _push(self, data: Floats, stamp: float, lost: bool) -> None:
        if self._replay is not None:
            self._wait_for_room(len(data), self._replay.speed)
        start = self.head
        fast = self._fast.push(data)
        self.head = start + len(data)
        raw = Raw(start, data, stamp, lost)
        self.lost += lost * len(data)
        self._hub.publish((raw,) if fast is None else (fast, raw))
        if self._hub.has_outlets and fast is not None and len(fast.values) == 1:
            time.sleep(_SENDING_S)
        self.worker.nudge()
        self._fast.settle()

    def _wait_for_room(self, samples: int, speed: float) -> None:
        """A fast replay waits for the slow lane, and at full speed for the consumers too."""
        for consumer in self._hub.consumers:
            consumer.mailbox.waited_for = math.isinf(speed) and not consumer.route.display
        while speed > 1:
            self.worker.stepped.clear()
            held_up = self._is_far_ahead() or self._is_held_up(samples, math.isinf(speed))
            if not held_up or self.stopping.is_set():
                return
            self.worker.nudge()
            self.worker.stepped.wait(0.01)
            self._report_health(time.perf_counter())

    def _is_far_ahead(self) -> bool:
        """A late slow lane has room for any length, but a replay gains nothing by filling it."""
        waiting = self._slow.backlog.samples if isinstance(self._slow, LateSlowPath) else 0
        return waiting > self._analyzer.fast.raw.keep and self.worker.thread.is_alive()

    def _is_held_up(self, samples: int, by_consumers: bool) -> bool:
        if self._slow.room < samples and self.worker.thread.is_alive():
            return True
        return by_consumers and self._hub.crowded

    def _close_gap(self) -> None:
        gap, self._gap = self._gap, None
        if gap is not None and gap.samples:
            t, duration = (self.head - gap.samples) / self._rate_hz, gap.samples / self._rate_hz
            message = (
                f"{duration:.3f} s of signal ({gap.samples} samples) are missing: {gap.reason.rstrip('.')}."
            )
            self._hub.publish([Event(t, GAP, message, {"samples": gap.samples, "duration": duration})])

    def _take_notice(self, notice: Notice) -> None:
        t = self.head / self._rate_hz
        if notice.kind == BASELINE_RESET:
            self._slow.reset_baseline(self.head)
        elif notice.stamp is not None and self._replay is None:
            t = max(0.0, notice.stamp - self._clock.origin)
        self._hub.publish([Event(t, notice.kind, notice.message, notice.details)])

    def _keep_house(self) -> None:
        if isinstance(self._fast, LateFastLane):
            self._catch_up(self._fast)
            self.worker.nudge()
        now = time.perf_counter()
        self._take_notices(now)
        self._report_health(now)

    def _take_notices(self, now: float) -> None:
        if self.poll_markers is not None and not 0 < self._markers_due - now <= 2 * _MARKER_POLL_S:
            self._markers_due = now + _MARKER_POLL_S
            try:
                self.notices.extend(self.poll_markers())
            except Exception as error:
                self.poll_markers = None
                self._hub.fail("marker inlet", error)
        while self.notices:
            # It leaves the queue last, so that an empty queue means that all of them are published.
            self._take_notice(self.notices[0])
            self.notices.popleft()

    def _report_health(self, now: float) -> None:
        if not self._health.is_due(now):
            return
        totals = self.totals
        t, behind = self.head / self._rate_hz, self.head - max(self._slow.position, self._skipped_to)
        fill = behind / max(1, behind + max(0, self._slow.room))
        results: list[Result] = [
            self._health.report(now, t, totals.samples, totals.lost_samples, behind / self._rate_hz, fill)
        ]
        paced = self._replay is None or self._replay.speed <= 1
        troubles = [consumer.trouble(now, paced) for consumer in self._hub.consumers]
        if paced:
            troubles.append(self.worker.trouble(behind / self._rate_hz))
        self._hub.publish(results + [Event(t, WARNING, trouble) for trouble in troubles if trouble])
