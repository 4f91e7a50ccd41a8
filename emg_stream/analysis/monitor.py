"""Turns each hop into a verdict per channel: quality, activity, repetitions and fatigue, in that order."""

import math
from collections import deque

import numpy as np

from emg_stream.analysis.announcer import Announcer
from emg_stream.analysis.fatigue import baseline, comparison, trend
from emg_stream.analysis.fatigue import level as fatigue
from emg_stream.analysis.lanes.hop import Hop
from emg_stream.analysis.lanes.ticks import REACH, missing_ticks, new_history, tick_samples
from emg_stream.analysis.quality import faults as quality
from emg_stream.analysis.segments import activity, repetitions, status
from emg_stream.model.results import Event, Lane, Repetition
from emg_stream.model.stream import Floats, StreamInfo
from emg_stream.model.verdict import FATIGUED_LEVEL, REASON_CODES

_QUARANTINE_S = 1.0
"""A spectrum is judged this much later, when hum or a spike in it has been found."""
_SLOPES = {"mdf": trend.MDF, "mnf": trend.MNF, "rms": trend.RMS}


class Monitor:
    """Holds every channel's state. Its results depend on the hops alone."""

    def __init__(self, info: StreamInfo, slow: Lane, frequencies: Floats, noise_rms: Floats | None) -> None:
        self._info, self._channels, self._rate_hz = info, len(info.channels), float(info.rate_hz)
        self._bin_hz, self._length = (
            float(frequencies[1] - frequencies[0]),
            tick_samples(slow.hop, info.rate_hz),
        )
        self._tick_s, self._hop_s = self._length / info.rate_hz, slow.hop / info.rate_hz
        self._window_s, self._per_hop = slow.window / info.rate_hz, slow.hop // self._length
        overlap = max(round(1 / (2 * self._bin_hz * self._tick_s)), 1)
        self._spans = self._per_hop + overlap, math.ceil(slow.window / self._length)
        self._delay = max(round(_QUARANTINE_S / self._hop_s), math.ceil(2 * REACH / self._per_hop))
        kept = (self._delay + 1) * self._per_hop + max(*self._spans, REACH)
        self._history, self._ticks = new_history(kept, self._channels), 0
        self._shapes = activity.shape_weights(frequencies)
        self._moments = baseline.moment_weights(frequencies, self._shapes[-1])
        self._no_spectrum = np.full((self._channels, len(frequencies)), np.nan)

        self._quality, self._rails = quality.new_quality(self._channels)
        self._activity = activity.new_activity(self._channels, noise_rms)
        self._repetitions, self._found = repetitions.new_repetitions(self._channels)
        self._status = status.new_status(self._channels)
        self._mains_hz = np.full(self._channels, np.nan)
        self._announcer = Announcer(info.channels)
        self.reset_baseline()

    def reset_baseline(self) -> None:
        """Take a new baseline from the work that follows. Counts go on."""
        self._waiting = deque([(self._no_spectrum, np.full(self._channels, np.nan))] * self._delay)
        self._baseline, self._pools, self._spectra = baseline.new_baseline(*self._no_spectrum.shape)
        self._comparison = comparison.new_comparison(self._channels)
        self._lines = trend.new_lines(self._channels)
        self._fatigue = fatigue.new_fatigue(self._channels)
        self._known = np.zeros(self._channels, dtype=bool)
        self.baseline_spectrum = self._no_spectrum
        """Channels × bins, NaN until known. It is replaced, never changed."""
        activity.forget_effort(self._activity)
        self._repetitions["last_height"] = 0.0
        self._announcer.forget_baselines()

    def update(self, hop: Hop) -> tuple[dict[str, Floats], list[Repetition | Event]]:
        """Return the values of `VERDICT`, and what has happened."""
        t, spectrum = hop.end / self._rate_hz, np.ascontiguousarray(hop.segments.mean(axis=0).T)
        found = self._follow(hop.ticks, spectrum, hop.hum.power, hop.hum.left)
        self._heed_new_hum(hop.hum.mains_hz)
        self._waiting.append((spectrum, np.ascontiguousarray(hop.values["wire51"])))
        self._judge(t, *self._waiting.popleft(), hop.hum.left)
        values = self._signal_values(hop) | self._fatigue_values(hop.values)
        return values, [*found, *self._announcer.news(t, values)]

    def finish(self) -> list[Repetition]:
        """Return the repetitions that the end of the signal completes."""
        nothing, no_hum = missing_ticks(self._per_hop, self._channels), np.zeros(self._channels)
        hops = range(math.ceil(repetitions.FLUSH_S / self._hop_s))
        return [each for _ in hops for each in self._follow(nothing, self._no_spectrum, no_hum, no_hum)]

    def _follow(self, ticks: Floats, spectrum: Floats, hum: Floats, hum_left: Floats) -> list[Repetition]:
        """Take the ticks through their stages, each `REACH` behind the one that it looks ahead into."""
        history, first, count, tick_s = self._history, self._ticks, self._per_hop, self._tick_s
        self._ticks += count
        quality.mark_samples(history, first, ticks, self._quality, self._rails, self._length, tick_s)
        activity.enter_shapes(history, first, count, spectrum, self._shapes, self._bin_hz)
        first -= REACH
        quality.mark_context(
            history, first, count, self._quality, self._activity, hum, hum_left, self._rate_hz, tick_s
        )
        activity.mark_activity(history, first, count, self._activity, self._info.unit == "mV", tick_s)
        status.follow_status(history, self._ticks, count, self._status, tick_s, self._window_s)
        repetitions.count_repetitions(history, first - REACH, count, self._repetitions, tick_s, self._found)
        fresh = self._repetitions["fresh"]
        return [
            Repetition(self._info.channels[channel], *row)
            for channel in fresh.nonzero()[0]
            for row in self._found[channel, : fresh[channel]].tolist()
        ]

    def _heed_new_hum(self, mains_hz: Floats) -> None:
        """Weak hum takes longer to prove than the quarantine lasts."""
        if mains_hz is not self._mains_hz:
            new = np.isfinite(mains_hz) & np.isnan(self._mains_hz)
            baseline.distrust_recent(self._baseline, self._pools, new)
            self._mains_hz = mains_hz

    def _judge(self, t: float, spectrum: Floats, wire: Floats, hum_left: Floats) -> None:
        """Judge the hop that leaves quarantine."""
        latest, pools, work, hop_s = self._baseline, self._pools, self._activity, self._hop_s
        last = self._ticks - 1 - self._delay * self._per_hop
        may_restart = self._fatigue["level"] < FATIGUED_LEVEL
        baseline.choose_hops(self._history, last, self._spans, wire, latest, pools, work, hum_left)
        baseline.pool_hops(spectrum, latest, pools, self._spectra, work, may_restart, self._moments, hop_s)
        comparison.compare(
            self._comparison, latest, pools, self._spectra, spectrum, work, self._moments, hop_s
        )
        trend.extend_lines(self._lines, latest, self._comparison, t, hop_s)
        fatigue.judge_levels(self._fatigue, latest, self._comparison, self._lines, t, hop_s)
        known = latest["seconds"] >= baseline.BASELINE_S
        if (known != self._known).any():
            density = np.where(known, pools["rms"][:, baseline.BASE] ** 2 / self._bin_hz, np.nan)
            self._known, self.baseline_spectrum = known, self._spectra[:, baseline.BASE] * density[:, None]

    def _signal_values(self, hop: Hop) -> dict[str, Floats]:
        return {
            "active": self._status["active"].copy(),
            "repetitions": self._repetitions["count"].astype(np.float64),
            "sets": self._repetitions["sets"].astype(np.float64),
            "quality": self._status["flags"].copy(),
            "mains_hz": hop.hum.mains_hz,
        }

    def _fatigue_values(self, window: dict[str, Floats]) -> dict[str, Floats]:
        base, state = self._pools[:, baseline.BASE], self._fatigue
        vouched = self._known & (self._status["blind_s"] < status.BLIND_S)
        one, mdf = np.where(vouched, 1.0, np.nan), np.where(self._known, base["mdf"], np.nan)
        values = {key: self._comparison[key] * one for key in comparison.RATIOS}
        for key, which in _SLOPES.items():
            line = self._lines[:, which]
            slope = values[f"{key}_slope"] = line["slope"] * (60 * one)
            values[f"{key}_slope_ci"] = line["interval"] * (60 * one)
            values[f"{key}_slope_pct"] = 100 * slope / base[key]
        points = (window["mnf"] < fatigue.MNF_THRESHOLD * base["mnf"]) * one
        points += window["mdf"] < fatigue.MDF_THRESHOLD * mdf
        points += window["di"] > fatigue.DI_THRESHOLD * base["di"]
        return values | {
            "slowing_pct": -100 * np.expm1(-self._comparison["compression"]) * one,
            "slowing_pct_ci": 196 * self._comparison["error"] * one,
            "fatigue_reason": np.where(
                vouched, REASON_CODES["fresh"] + state["level"], REASON_CODES["no_work"]
            )
            * 1.0,
            "fatigue_level": state["level"] * one,
            "fatigue_level_raw": np.where(self._status["active"] * window["mdf"] > 0, points, np.nan),
            "fatigue_onset": state["onset"] * one,
            "fatigue_index": 100 * (1 - values["mdf_ratio"]),
            "indicators": np.where(vouched, state["indicators"], 0.0),
            "mdf_baseline": mdf,
            "baseline_progress": np.minimum(self._baseline["seconds"] / baseline.BASELINE_S, 1.0),
            "jasa": trend.read_jasa(self._lines, np.empty(self._channels)) * one,
        }
