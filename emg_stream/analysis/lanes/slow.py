"""The slow lane: follows the fast lane's rings hop by hop, and gives spectra and their features."""

import numpy as np

from emg_stream.analysis.lanes.cleaning import Cleaner
from emg_stream.analysis.lanes.fast import FastLane
from emg_stream.analysis.lanes.hop import Hop
from emg_stream.analysis.lanes.mains import Hum
from emg_stream.analysis.lanes.plan import Plan
from emg_stream.analysis.lanes.slow_features import SlowFeatures
from emg_stream.analysis.lanes.ticks import TickScanner
from emg_stream.model.results import WARNING, Event

_MOST_NAMED = 4


class SlowLane:
    """Measures one hop at a time. One thread calls `next_hop`, while another may push into the fast lane."""

    def __init__(self, plan: Plan, fast: FastLane) -> None:
        self._plan, self._fast = plan, fast
        self.features = SlowFeatures(plan, fast)
        self._scanner = TickScanner(plan.info, plan.slow.hop)
        self._reach = max(plan.slow.window, plan.slow.hop + max(plan.segment // 2, self._scanner.reach))
        self._cleaner = Cleaner(plan, fast.raw, fast.filtered, self._reach)
        self._reach += self._cleaner.reach
        self._hum = fast.mains.latest
        self._resume_at = 0
        self.position = 0
        """The end of the last hop that was analysed."""

    @property
    def ready(self) -> bool:
        return self.position + self._plan.slow.hop <= self._fast.filtered.head

    @property
    def room(self) -> int:
        """How many more samples the rings can take before they overwrite what this lane still needs."""
        ring = self._fast.filtered
        return ring.keep - (ring.head - (self.position + self._plan.slow.hop - self._reach))

    def next_hop(self) -> tuple[Hop, list[Event]]:
        """Measure the next hop, which must be `ready`, and return it with what the user should be told."""
        start, end = self.position, self.position + self._plan.slow.hop
        news = []
        hop = self._read_hop(end) if end > self._resume_at else None
        if hop is not None and self.room < 0:
            hop, self._resume_at = None, self._fast.filtered.head
            news.append(self._overrun(start))
        self.position = end
        return hop or self.missing_hop(end), news + self._news_of_hum(end)

    def _read_hop(self, end: int) -> Hop:
        fast = self._fast
        ticks = self._scanner.scan_raw(fast.raw, end)
        clean = self._cleaner.clean(ticks, end)
        self._scanner.add_filtered(ticks, clean, end)
        features = self.features.update(end, clean)
        return Hop(end, ticks, *features, fast.mains.before(end), self._cleaner.beats_found.copy())

    def missing_hop(self, end: int) -> Hop:
        self._cleaner.skip(end)
        beats = np.zeros(len(self._plan.info.channels))
        return Hop(end, self._scanner.skip(), *self.features.skip(), self._hum, beats)

    def _overrun(self, start: int) -> Event:
        rate_hz, skipped = self._plan.info.rate_hz, self._resume_at - start
        message = (
            f"The spectral analysis fell behind and skips {skipped / rate_hz:.1f} s. The signal and its "
            "recording are whole. Close other programs, or use fewer channels or features."
        )
        return Event(start / rate_hz, WARNING, message, {"skipped_samples": skipped})

    def _news_of_hum(self, end: int) -> list[Event]:
        hum: Hum = self._fast.mains.before(end)
        before, self._hum = self._hum, hum
        if hum.notched is before.notched:
            return []
        added = hum.notched & ~before.notched
        lines = ", ".join(map(str, np.sort(self._fast.mains.lines_hz[added.any(axis=1)])))
        chosen = np.flatnonzero(added.any(axis=0))
        names = [self._plan.info.channels[channel] for channel in chosen[:_MOST_NAMED]]
        where = ", ".join(names) if len(chosen) <= _MOST_NAMED else f"{len(chosen)} channels"
        message = f"Mains hum: {lines} Hz is now filtered out of {where}."
        return [Event(end / self._plan.info.rate_hz, "mains", message)] if len(chosen) else []
