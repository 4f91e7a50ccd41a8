"""The fast lane filters raw samples, keeps both forms in ring buffers, and gives time-domain features."""

import numpy as np

from emg_stream.analysis.lanes.envelopes import GridEnvelopes
from emg_stream.analysis.lanes.mains import MainsWatch
from emg_stream.analysis.lanes.plan import Plan
from emg_stream.dsp.filters import FilterBank, bandpass
from emg_stream.dsp.ring import Ring
from emg_stream.dsp.sliding import advance, new_sums
from emg_stream.dsp.timedomain import make_recipe
from emg_stream.model.results import Fast
from emg_stream.model.stream import Floats

HISTORY_S = 12.0
"""How far a reader of the rings may fall behind, beyond its window."""
_LEAST_HISTORY_S = 4.0
_HISTORY_VALUES = 25_000_000
"""With very many channels the history shrinks, down to `_LEAST_HISTORY_S`, to keep a ring near 200 MB."""


class FastLane:
    """Filters and measures each chunk. One thread pushes; others may read `raw`, `filtered` and `mains`."""

    def __init__(self, plan: Plan) -> None:
        rate_hz, channels, hop = plan.info.rate_hz, len(plan.info.channels), plan.fast.hop
        # An envelope is not filtered: its level is the very thing that a band-pass would take away.
        self._bank = FilterBank(None if plan.info.envelope else bandpass(plan.band, rate_hz), channels)
        self._is_envelope = plan.info.envelope
        self.mains = MainsWatch(plan, self._bank)
        history = min(max(_HISTORY_VALUES / channels, _LEAST_HISTORY_S * rate_hz), HISTORY_S * rate_hz)
        reach = max(history, 2 * self.mains.interval) + plan.slow.window + plan.segment
        keep = hop * (int(reach) // hop + 1)
        self.raw = Ring(channels, keep, self.mains.interval)
        self.filtered = Ring(channels, keep, self.mains.interval)
        keys = [column.key for column in plan.fast.columns]
        mvc_rms = np.nan if plan.mvc_rms is None else plan.mvc_rms
        self._recipe = make_recipe(keys, plan.fast.window, rate_hz, plan.thresholds, plan.settings, mvc_rms)
        self._hop, self._frames, self._channels = hop, plan.fast.window // hop, channels
        self._sums = new_sums(self._recipe, self._frames)
        self._envelopes = GridEnvelopes(rate_hz) if plan.fast.overall else None
        self._next_check = self.mains.interval

    def push(self, chunk: Floats) -> Fast | None:
        """Take C-contiguous float64 samples × channels, and return the windows that end in them, if any."""
        raw, filtered, bank, recipe, hop = self.raw, self.filtered, self._bank, self._recipe, self._hop
        start = raw.head
        end = start + len(chunk)
        if end > self._next_check:
            return self._push_across_checks(chunk)
        if chunk.shape[1] != self._channels:
            raise ValueError(f"expected {self._channels} channels, got {chunk.shape[1]}")
        if self._is_envelope:
            bank.offsets[:] = 0.0
        before, frames = start // hop, end // hop
        windows = frames - before if before >= self._frames else max(0, frames - self._frames + 1)
        values = np.empty((windows, recipe.features, self._channels))
        advance(
            chunk, start, hop, raw.blocks, filtered.blocks, bank.offsets, bank.sections,
            recipe.steps, recipe.numbers, self._sums, values,
        )  # fmt: skip
        raw.head = filtered.head = end
        overall = None
        if self._envelopes is not None:
            envelopes = self._envelopes.push(filtered.read(start, end))
            overall = envelopes[hop * np.arange(frames - windows + 1, frames + 1) - 1 - start]
        return Fast(frames * hop, values, overall) if windows else None

    def settle(self) -> None:
        """Run the hum check if it is due.

        `push` would run it too, but calling this between chunks keeps the check from delaying the next one.
        """
        if self.raw.head == self._next_check:
            self.mains.check(self.raw, self.filtered)
            self._next_check += self.mains.interval

    def skip(self, samples: int) -> None:
        """Pass over missing samples. The rings and the sums must hold nothing but NaN by now."""
        self.settle()
        self.raw.head = self.filtered.head = head = self.raw.head + samples
        self.mains.skip_to(head)
        self._next_check = (head // self.mains.interval + 1) * self.mains.interval

    def _push_across_checks(self, chunk: Floats) -> Fast | None:
        parts = []
        while len(chunk):
            self.settle()
            room = self._next_check - self.raw.head
            if (part := self.push(chunk[:room])) is not None:
                parts.append(part)
            chunk = chunk[room:]
        if len(parts) < 2:
            return parts[0] if parts else None
        overall = [part.overall for part in parts if part.overall is not None]
        values = np.concatenate([part.values for part in parts])
        return Fast(parts[-1].end, values, np.concatenate(overall) if overall else None)
