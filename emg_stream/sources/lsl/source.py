"""The LSL inlet."""

import math
import threading
from collections.abc import Sequence
from contextlib import suppress
from time import perf_counter

import numpy as np

from emg_stream.formats.columns.shapes import not_a_signal
from emg_stream.formats.columns.stream_stamps import stamp_unit
from emg_stream.model.errors import SourceError
from emg_stream.model.results import WARNING
from emg_stream.model.stream import Chunk, Delivery, Floats, Notice, StreamInfo
from emg_stream.sources.lsl.finding import Finder
from emg_stream.sources.lsl.inlet import Subscription
from emg_stream.sources.lsl.layout import Layout, check_signal, read_layout
from emg_stream.sources.lsl.stamps import SenderStamps

_READ_S = 0.1
_LOOK_AFTER_S = 0.3
_ANSWER_S = 2.0
"""Two of liblsl's rounds of queries, so that one lost packet does not end a connection."""
_QUIET_S = 2.5
_STALLED_S = 10.0
_OTHER_CLOCK_S = 5.0
_PEEK_S = 0.4
"""How much of a signal is looked at to tell counters, triggers and the unit of odd stamps."""
_BUFFER_VALUES = 1 << 28
_PULL_VALUES = 1 << 20


class LslSource:
    """A numeric LSL stream, by name or as NAME@HOST, in mV wherever its unit is known.

    Numbers in `channels` count from 1. `rate_hz` and `unit` replace what the stream states.

    Opening looks at the first samples of channels that the stream does not name, to leave out counters and
    triggers.
    """

    def __init__(
        self,
        name: str,
        *,
        channels: Sequence[str] = (),
        rate_hz: float | None = None,
        unit: str | None = None,
    ) -> None:
        self._findings: dict[int, dict[int, str]] = {}
        """By a stream's number of channels: the positions that hold no signal, and why."""
        self.identities: tuple[str, ...] = ()
        self._name, self._wanted, self._rate_hz, self._unit = name, tuple(channels), rate_hz, unit
        self._abort = threading.Event()
        self._subscription: Subscription | None = None
        self._finder: Finder | None = None

    def abort(self) -> None:
        """From any thread, make `open` give up."""
        self._abort.set()

    def resume(self, previous: "LslSource") -> None:
        """Keep the findings of the source that this one replaces, so that the channels stay the same."""
        self._findings = previous._findings

    def open(self) -> StreamInfo:
        finder = Finder()
        found = finder.wait_for(self._name, self._abort)
        rate_hz, count = check_signal(found, self._rate_hz), found.channel_count()
        self._opened = perf_counter()
        # liblsl counts the buffer of a stream without a rate in hundreds of samples.
        per_unit = count * (found.nominal_srate() or 100)
        longest = 360 if found.nominal_srate() else 7200
        subscription = Subscription(found, int(min(max(_BUFFER_VALUES / per_unit, 10), longest)), self._abort)
        self._rate = rate_hz
        self._peeked: list[tuple[Floats, Floats]] = []
        self._pulled = np.empty(
            (min(max(_PULL_VALUES // count, 64), 4096), count), subscription.inlet.np_dtype
        )
        layout = self._layout(subscription, count)
        self._stamps = SenderStamps(rate_hz)
        self._timeline = self._stamps.timeline
        if not subscription.has_clock:
            self._warn("The LSL sender's clock could not be measured, so its time stamps may be off.")
        finder.only(self._name)
        for warning in layout.warnings:
            self._warn(warning)
        self.identities = layout.identities
        self._positions = None if layout.positions == list(range(count)) else np.array(layout.positions)
        self._factors = np.array(layout.factors)
        self._subscription = subscription
        self._heard = self._seen = self._told_quiet = self._last_stamp = -math.inf
        self._anchor: float | None = None
        self._tick_s = 1.0
        self._end: SourceError | None = None
        return layout.info

    def read(self) -> Delivery | None:
        assert self._subscription
        ready = self._timeline.ready
        self._timeline.review()
        if not ready:
            if self._end:
                raise self._end
            self._pull(self._subscription)
            if not ready:
                return None
        delivery = ready.popleft()
        if type(delivery) is Chunk:
            stamp = delivery.stamp + self._subscription.shift(self._heard) + (self._anchor or 0)
            delivery.stamp = self._last_stamp = max(stamp, self._last_stamp + 1e-6)
        return delivery

    def close(self) -> None:
        # pylsl lets go of an inlet or a resolver only with its last reference.
        self._subscription = self._finder = None

    def _layout(self, subscription: Subscription, count: int) -> Layout:
        facts = subscription.description, self._wanted, self._rate, self._unit
        layout = read_layout(*facts, {})
        if count not in self._findings:
            found: dict[int, str] = {}
            if layout.unproven and len(layout.positions) > 1 and self._peek(subscription):
                values = np.concatenate([values for values, _ in self._peeked], dtype=float)
                found = {at: why for at in layout.unproven if (why := not_a_signal(values[:, at]))}
            # As in a file, a stream of nothing but counters is a test pattern.
            self._findings[count] = found if len(found) < len(layout.positions) else {}
        found = {at: why for at, why in self._findings[count].items() if at in layout.unproven}
        return read_layout(*facts, found) if found else layout

    def _peek(self, subscription: Subscription) -> bool:
        """Pull the first samples and keep them for `read`. Gives up on a silent stream."""
        began = heard = perf_counter()
        with suppress(RuntimeError):
            while sum(len(stamps) for _, stamps in self._peeked) < max(_PEEK_S * self._rate, 64):
                if self._abort.is_set() or perf_counter() > min(heard + _PEEK_S, began + _QUIET_S):
                    break
                values, stamps = subscription.inlet.pull_chunk(_READ_S, len(self._pulled), self._pulled, 1)
                if len(stamps):
                    self._peeked.append((values.copy(), stamps.copy()))
                    heard = perf_counter()
        return bool(self._peeked)

    def _take_peeked(self) -> tuple[Floats, Floats]:
        values, stamps = (np.concatenate(parts) for parts in zip(*self._peeked, strict=True))
        self._peeked = []
        return values, stamps

    def _pull(self, subscription: Subscription) -> None:
        try:
            values, stamps = (
                self._take_peeked()
                if self._peeked
                else subscription.inlet.pull_chunk(_READ_S, len(self._pulled), self._pulled, 1)
            )
        except RuntimeError:
            self._fail("has gone")
            return
        if subscription.was_replaced():
            self._fail("was started again")
            return
        now = perf_counter()
        if not len(stamps):
            self._on_silence(subscription, now)
            return
        if self._anchor is None:
            self._anchor = 0.0
            if not self._opened - _OTHER_CLOCK_S < stamps[0] + subscription.shift(now) < now + _OTHER_CLOCK_S:
                self._peeked = [(values.copy(), stamps.copy())]
                self._peek(subscription)
                (values, stamps), now = self._take_peeked(), perf_counter()
                self._anchor = self._find_anchor(stamps, subscription.shift(now), now)
        self._heard, self._finder = now, None
        if self._positions is not None:
            values = values.take(self._positions, axis=1)
        self._stamps.add(values * self._factors, stamps if self._tick_s == 1 else stamps * self._tick_s, now)

    def _find_anchor(self, stamps: Floats, shift: float, now: float) -> float:
        """Return the shift for a sender that stamps with some other clock than LSL's, and learn its unit."""
        if not np.isfinite(stamps[-1]):
            return 0.0
        self._tick_s, unit = stamp_unit(stamps, self._rate)
        counts = f"count {unit} and " if unit else ""
        self._warn(
            f"The LSL stream's time stamps {counts}are not on the LSL clock, so its arrival sets their start."
        )
        return now - shift - float(stamps[-1]) * self._tick_s

    def _on_silence(self, subscription: Subscription, now: float) -> None:
        """liblsl does not tell that an outlet has gone, so a silent one is looked for, again and again."""
        since = max(self._heard, self._opened)
        if self._finder is None:
            if now - max(since, self._seen) > _LOOK_AFTER_S:
                self._finder, self._looked = Finder(), now
            return
        uids = [stream.uid() for stream in self._finder.named(self._name)]
        if subscription.uid not in uids:
            if now - self._looked > _ANSWER_S:
                self._fail("has gone")
            return
        self._finder, self._seen = None, now
        if now - since > _STALLED_S and self._anchor is not None:
            self._fail(f"has sent nothing for {now - since:.0f} s")
        elif now - since > _QUIET_S and self._told_quiet < since:
            self._told_quiet = now
            self._warn(f'The LSL stream "{self._name}" is there but sends nothing. Waiting for it.')

    def _fail(self, what: str) -> None:
        self._timeline.finish()
        self._end = SourceError(f'The LSL stream "{self._name}" {what}. Check the program that sends it.')

    def _warn(self, message: str) -> None:
        self._timeline.ready.append(Notice(WARNING, message))
