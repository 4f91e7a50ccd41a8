"""The data of one run that the views draw. It depends on neither Qt nor the wall clock."""

import copy
import math
from collections import deque
from collections.abc import Iterable
from typing import Self

import numpy as np

from emg_stream.dashboard.state.grid_history import GridHistory
from emg_stream.dashboard.state.series import Binned
from emg_stream.dsp.tape import Tape
from emg_stream.model.results import BASELINE_RESET, GAP, MARKER, Event, Fast, Repetition, Result, Slow, Start
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import signal_lost

SPAN_S = 10.0
"""The length of the scrolling signal."""
TRENDS = (
    "mdf", "mdf_baseline", "slowing_pct", "slowing_pct_ci",
    "mdf_ratio", "mnf_ratio", "rms_ratio", "di_ratio", "wire51_ratio",
)  # fmt: skip
_LASTING = ("mdf_baseline", "repetitions", "sets", "quality", "fatigue_reason", "mains_hz")
"""The values that stay true of a muscle that has lost its signal."""
MOST_MARKS = 60

_COLUMNS = 2000
_BINS, _BINS_OF_LARGE_GRIDS, _LARGE_GRID = 300, 60, 256
_PEAK_HALF_LIFE_S = {"work": 10.0, "rest": 60.0}
"""How fast the peak that sets a signal's scale decays.

It decays quickly during work, so that an artefact does not shrink the trace for long, and slowly during rest,
so that noise is not magnified.
"""
_SPECTRUM_S = 2.0


class History:
    """Holds the newest verdict, the last seconds of signal, and a fixed-size summary of the whole run.

    `verdict`, `rms` and `percent_mvc` are NaN for a muscle without a usable signal, so no view can show an
    old value as the present one.
    """

    def __init__(self, start: Start, electrodes: "History | None" = None) -> None:
        """With a layout, `start` has a channel for each muscle, and `electrodes` follows the run's own."""
        self.start: Start = start
        self.names, self.electrodes = start.info.channels, electrodes
        self.grids = None if electrodes is None else GridHistory(electrodes.start)
        count, rate_hz = len(self.names), start.info.rate_hz
        self.t = self.verdict_t = 0.0
        self.verdict = self._newest = {column.key: np.full(count, np.nan) for column in start.slow.columns}
        self.lost = np.zeros(count, bool)
        """Which muscles have no usable signal."""
        self.outage: str | None = None
        """Why the source as a whole gives no signal, if it gives none."""
        self.delay: str | None = None
        """Why there is no present verdict although there is a signal."""
        maxima = [each.mvc_rms for each in start.profile.fit(start.info)] if start.profile else np.nan
        self.calibrated = np.isfinite(np.broadcast_to(maxima, count))
        self.overall: dict[str, float] = {}
        self.bucket = max(1, round(SPAN_S * rate_hz / _COLUMNS))
        """The number of samples that one row of `lows` and `highs` covers."""
        self.lows, self.highs = (Tape(math.ceil(SPAN_S * rate_hz / self.bucket), count) for _ in range(2))
        self.peak = np.zeros(count)
        self.envelope = Tape(math.ceil(SPAN_S * rate_hz / start.fast.hop), count)
        self.rms, self.percent_mvc = np.full((2, count), np.nan)
        self.repetitions = [deque[Repetition](maxlen=40) for _ in self.names]
        self.counts = np.zeros(count)
        self.active_since = np.full(count, np.nan)
        self.spectrum, self.baseline_spectrum = np.full((2, count, len(start.frequencies)), np.nan)
        """`spectrum` is a mean over the last seconds of activity, so it keeps its value during rest."""
        self._hop_s = start.slow.hop / rate_hz
        bins = _BINS if count <= _LARGE_GRID else _BINS_OF_LARGE_GRIDS
        self.trends = Binned(bins, self._hop_s, (len(TRENDS), count))
        self.spectrogram = Binned(bins, self._hop_s, self.spectrum.shape)
        self.marks: list[Event] = []
        self.gaps: list[tuple[float, float]] = []
        self._fast_keys = [column.key for column in start.fast.columns]

    def snapshot(self) -> Self:
        return copy.deepcopy(self, {id(each.start): each.start for each in (self, self.electrodes or self)})

    def trend(self, key: str, channels: int | slice) -> Floats:
        return self.trends.means(TRENDS.index(key), channels)

    def fast_values(self, fast: Fast, key: str) -> Floats:
        """Return windows × channels, all NaN if the run does not have `key`."""
        if key not in self._fast_keys:
            return np.full_like(fast.values[:, 0], np.nan)
        return fast.values[:, self._fast_keys.index(key)]

    def take(self, results: Iterable[Result]) -> None:
        for result in results:
            if isinstance(result, Fast):
                rms = self.fast_values(result, "rms")
                self.envelope.write(result.end // self.start.fast.hop, rms)
                newest = rms[-1], self.fast_values(result, "rms_mvc")[-1]
                self.rms, self.percent_mvc = np.where(self.lost, np.nan, newest)
            elif isinstance(result, Slow):
                self._take_slow(result)
            elif isinstance(result, Repetition):
                channel = self.names.index(result.channel)
                self.repetitions[channel].append(result)
                # A repetition that is completed by the end of the signal arrives after the last verdict, so
                # the verdict's count does not include it.
                self.counts[channel] = max(self.counts[channel], result.number)
            elif isinstance(result, Event):
                self._take_event(result)

    def withhold(self, outage: str | None, delay: str | None) -> None:
        """Say why the newest verdict is not the present one. With two Nones it is again."""
        changed = (outage is None, delay is None) != (self.outage is None, self.delay is None)
        self.outage, self.delay = outage, delay
        if changed:
            self._show_newest()
        if self.electrodes is not None:
            self.electrodes.withhold(outage, delay)

    def take_samples(self, head: int, samples: Floats) -> None:
        """Take the filtered samples before index `head`. They may overlap those that came before."""
        began, t = head - len(samples), head / self.start.info.rate_hz
        first, end = -(-began // self.bucket), head // self.bucket
        if end > first:
            buckets = samples[first * self.bucket - began : end * self.bucket - began]
            buckets = buckets.reshape(end - first, self.bucket, -1)
            lows, highs = buckets.min(axis=1), buckets.max(axis=1)
            self.lows.write(end, lows)
            self.highs.write(end, highs)
            half_life_s = np.where(self.verdict["active"] == 1, *_PEAK_HALF_LIFE_S.values())
            self.peak *= 0.5 ** ((t - self.t) / half_life_s)
            self.peak = np.fmax(self.peak, np.fmax.reduce(np.fmax(highs, -lows)))
        self.t = t

    def _show_newest(self) -> None:
        self.verdict = self._newest
        self.lost = signal_lost(self._newest["fatigue_reason"]) | (self.outage is not None)
        if (hidden := self.lost | (self.delay is not None)).any():
            self.verdict = {
                key: values if key in _LASTING else np.where(hidden, np.nan, values)
                for key, values in self._newest.items()
            }
            self.rms, self.percent_mvc = np.where(self.lost, np.nan, (self.rms, self.percent_mvc))
        if self.outage or self.delay:
            self.overall = dict.fromkeys(self.overall, math.nan)

    def _take_slow(self, slow: Slow) -> None:
        self._newest, self.verdict_t, self.overall = slow.values, slow.t, slow.overall
        self._show_newest()
        if self.grids is not None:
            self.grids.take(slow)
        self.counts = np.fmax(self.counts, slow.values["repetitions"])
        self.baseline_spectrum = slow.baseline_spectrum
        active, measured = slow.values["active"] == 1, np.isfinite(slow.values["mdf"])
        self.active_since = np.where(active, np.fmin(self.active_since, slow.t - self._hop_s), np.nan)
        values = np.array([slow.values[key] for key in TRENDS])
        values[0, ~active] = np.nan
        values[4:, ~measured] = np.nan
        self.trends.add(slow.t, values)
        self.spectrogram.add(slow.t, slow.spectrum)
        before, now = self.spectrum[active & measured], slow.spectrum[active & measured]
        blended = before + (now - before) * self._hop_s / _SPECTRUM_S
        self.spectrum[active & measured] = np.where(np.isnan(before), now, blended)

    def _take_event(self, event: Event) -> None:
        """Keep a marker, a baseline reset or a gap.

        Beyond `MOST_MARKS` marks or gaps, the two closest become one, as they would on the screen.
        """
        if event.kind in (MARKER, BASELINE_RESET):
            self.marks.append(event)
            if len(self.marks) > MOST_MARKS:
                del self.marks[int(np.argmin(np.diff([mark.t for mark in self.marks])))]
        elif event.kind == GAP:
            self.gaps.append((event.t, event.t + event.details.get("duration", 0.0)))
            if len(self.gaps) > MOST_MARKS:
                starts, ends = np.array(self.gaps).T
                first = int(np.argmin(starts[1:] - ends[:-1]))
                self.gaps[first : first + 2] = [(starts[first], ends[first + 1])]
