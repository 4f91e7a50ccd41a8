"""The acquisition loop: from the source through the fast lane to the consumers."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from emg_stream.analysis.analyzer import Analyzer
from emg_stream.engine.health import HealthMeter
from emg_stream.engine.hub import Hub
from emg_stream.engine.slow_worker import SlowWorker
from emg_stream.model.results import BASELINE_RESET, GAP, WARNING, End, Event, Raw, Result
from emg_stream.model.stream import Chunk, Floats, Gap, Notice
from emg_stream.sources.opening import Feed

_MARKER_POLL_S = 0.05
_SENDING_S = 0.001
"""LSL sends from threads of its own. Whatever we do meanwhile takes their cores, and shows as latency."""


class SignalClock:
    """Converts between the signal's time and the clock, by way of the newest sample."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.origin = time.perf_counter()
        """The clock time of t = 0. Sample i ends at t = (i + 1) / rate, as a window does."""

    def stamp_of(self, t: float) -> float:
        return self.origin + t


class Acquisition:
    """Runs on one thread, and waits for nobody unless it replays at full speed."""

    def __init__(
        self, feed: Feed, analyzer: Analyzer, hub: Hub, clock: SignalClock, duration_s: float | None
    ) -> None:
        self._feed, self._fast, self._slow, self._hub = feed, analyzer.fast, analyzer.slow, hub
        self._clock, self._rate_hz, self._replay = clock, feed.info.rate_hz, feed.replay
        self._limit = max(1, round(duration_s * self._rate_hz)) if duration_s else 1 << 62
        self._piece = analyzer.fast.mains.interval
        self._gap: Gap | None = None
        self._health = HealthMeter(time.perf_counter())
        self._markers_due = 0.0
        self.worker = SlowWorker(analyzer.slow, hub)
        self.stopping = threading.Event()
        self.notices: deque[Notice] = deque()
        """From other threads; they take effect between two chunks."""
        self.poll_markers: Callable[[], Sequence[Notice]] | None = None
        self.lost = 0

    @property
    def totals(self) -> End:
        return End(self._fast.raw.head - self.lost, self.lost)

    def run(self) -> None:
        read, ring = self._feed.source.read, self._fast.raw
        self._health = HealthMeter(time.perf_counter())
        try:
            while ring.head < self._limit and not self.stopping.is_set():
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

    def _take_chunk(self, chunk: Chunk) -> None:
        if self._gap is not None:
            self._close_gap()
        data, start = chunk.data, self._fast.raw.head
        self._clock.origin = chunk.stamp - (start + len(data)) / self._rate_hz
        if len(data) <= self._piece and start + len(data) <= self._limit:
            self._push(data, chunk.stamp, False)
        else:
            self._push_in_pieces(data, False)
        self._health.arrived(time.perf_counter(), chunk.stamp if self._replay is None else self._replay.due)

    def _take_gap(self, gap: Gap) -> None:
        start = self._fast.raw.head
        self._push_in_pieces(np.broadcast_to(np.nan, (gap.samples, self._fast.raw.channels)), True)
        before = self._gap or Gap(0, gap.reason)
        self._gap = Gap(before.samples + self._fast.raw.head - start, before.reason)

    def _push_in_pieces(self, data: Floats, lost: bool) -> None:
        data = data[: self._limit - self._fast.raw.head]
        for first in range(0, len(data), self._piece):
            piece = np.array(data[first : first + self._piece], order="C")
            self._push(piece, self._clock.stamp_of((self._fast.raw.head + len(piece)) / self._rate_hz), lost)

    def _push(self, data: Floats, stamp: float, lost: bool) -> None:
        if self._replay is not None:
            self._wait_for_room(len(data), self._replay.speed)
        start = self._fast.raw.head
        fast = self._fast.push(data)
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
            lapping = self._slow.room < samples and self.worker.thread.is_alive()
            crowded = math.isinf(speed) and any(each.holds_up_replay for each in self._hub.consumers)
            if not (lapping or crowded) or self.stopping.is_set():
                return
            self.worker.stepped.wait(0.01)
            self._report_health(time.perf_counter())

    def _close_gap(self) -> None:
        gap, self._gap = self._gap, None
        if gap is not None and gap.samples:
            t, duration = (self._fast.raw.head - gap.samples) / self._rate_hz, gap.samples / self._rate_hz
            message = (
                f"{duration:.3f} s of signal ({gap.samples} samples) are missing: {gap.reason.rstrip('.')}."
            )
            self._hub.publish([Event(t, GAP, message, {"samples": gap.samples, "duration": duration})])

    def _take_notice(self, notice: Notice) -> None:
        t = self._fast.raw.head / self._rate_hz
        if notice.kind == BASELINE_RESET:
            self._slow.reset_baseline(self._fast.raw.head)
        elif notice.stamp is not None and self._replay is None:
            t = max(0.0, notice.stamp - self._clock.origin)
        self._hub.publish([Event(t, notice.kind, notice.message, notice.details)])

    def _keep_house(self) -> None:
        now = time.perf_counter()
        self._take_notices(now)
        self._report_health(now)

    def _take_notices(self, now: float) -> None:
        if self.poll_markers is not None and now >= self._markers_due:
            self._markers_due = now + _MARKER_POLL_S
            try:
                self.notices.extend(self.poll_markers())
            except Exception as error:
                self.poll_markers = None
                self._hub.fail("marker inlet", error)
        while self.notices:
            self._take_notice(self.notices.popleft())

    def _report_health(self, now: float) -> None:
        if now < self._health.due:
            return
        ring, totals = self._fast.raw, self.totals
        t, behind = ring.head / self._rate_hz, ring.head - self._slow.position
        fill = min(1.0, behind / (behind + self._slow.room))
        results: list[Result] = [
            self._health.report(now, t, totals.samples, totals.lost_samples, behind / self._rate_hz, fill)
        ]
        paced = self._replay is None or self._replay.speed <= 1
        troubles = [consumer.trouble(now, paced) for consumer in self._hub.consumers]
        if paced:
            troubles.append(self.worker.trouble(behind / self._rate_hz))
        self._hub.publish(results + [Event(t, WARNING, trouble) for trouble in troubles if trouble])
