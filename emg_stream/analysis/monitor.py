"""Turns each hop into a verdict per channel."""

import numpy as np

from emg_stream.analysis.fatigue import DI_THRESHOLD, MDF_THRESHOLD, MNF_THRESHOLD
from emg_stream.analysis.hop import Hop
from emg_stream.analysis.quality import DROPOUT, FLAT
from emg_stream.analysis.verdict_columns import VERDICT
from emg_stream.results import Event, Lane, Repetition
from emg_stream.stream import Floats, StreamInfo

__all__ = ["VERDICT", "Monitor"]
_KEYS = ("mdf", "mnf", "di", "wire51", "rms")


class Monitor:
    """Activity, quality, fatigue and repetitions of every channel."""

    def __init__(self, info: StreamInfo, slow: Lane, frequencies: Floats, noise_rms: Floats | None) -> None:
        self._info, self._hop_s, count = info, slow.hop / info.rate_hz, len(info.channels)
        self._floor, self._start = np.full((2, count), np.inf)
        self._repetitions = np.zeros(count)
        self._spectrum = np.zeros((count, len(frequencies)))
        self.reset_baseline()

    def reset_baseline(self) -> None:
        self._seen = np.zeros(len(self._floor))
        self._base, self._now = np.zeros((2, len(_KEYS), len(self._floor)))
        self._spectrum[:] = 0
        self.baseline_spectrum = np.full_like(self._spectrum, np.nan)

    def update(self, hop: Hop) -> tuple[dict[str, Floats], list[Repetition | Event]]:
        t, rms = hop.end / self._info.rate_hz, np.sqrt(np.mean(hop.filtered**2, axis=0))
        self._floor = np.fmin(self._floor, rms)
        active = rms > 4 * self._floor
        values = np.array([hop.values.get(key, rms) for key in _KEYS])
        good, needed = active & np.isfinite(values).all(axis=0), round(6 / self._hop_s)
        learning = good & (self._seen < needed)
        self._seen += learning
        self._base[:, learning] += values[:, learning] / needed
        self._spectrum[learning] += hop.spectrum[learning] / needed
        self._now[:, learning] = self._base[:, learning]
        self._now[:, good] += (values - self._now)[:, good] * self._hop_s / 4
        known = self._seen >= needed
        if (learning & known).any():
            self.baseline_spectrum = np.where(known[:, None], self._spectrum, np.nan)
        base = np.where(known, self._base, np.nan)
        ratios = self._now / base
        on = np.array([ratios[1] < MNF_THRESHOLD, ratios[0] < MDF_THRESHOLD, ratios[2] > DI_THRESHOLD])
        out = {column.key: np.full(len(rms), np.nan) for column in VERDICT}
        out |= {f"{key}_ratio": ratio for key, ratio in zip(_KEYS, ratios, strict=True)}
        found: list[Repetition | Event] = []
        for c in np.flatnonzero(~active & (self._start < t)):
            self._repetitions[c] += 1
            name, number = self._info.channels[c], int(self._repetitions[c])
            found.append(Repetition(name, self._start[c], t, self._now[4, c], self._now[1, c], number, 1))
        self._start = np.where(active, np.minimum(self._start, t - self._hop_s), np.inf)
        return out | {
            "active": 1.0 * active,
            "fatigue_level": np.where(known, on.sum(axis=0), np.nan),
            "fatigue_index": 100 * (1 - ratios[0]),
            "indicators": np.array([1.0, 2.0, 4.0]) @ on,
            "mdf_baseline": base[0],
            "baseline_progress": self._seen / needed,
            "repetitions": self._repetitions.copy(),
            "sets": np.minimum(self._repetitions, 1),
            "quality": 1.0 * FLAT * (rms == 0) + DROPOUT * np.isnan(rms),
            "mains_hz": hop.mains_hz,
        }, found

    def finish(self) -> list[Repetition]:
        return []
