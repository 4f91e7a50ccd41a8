"""What one channel's windows add up to."""

from dataclasses import dataclass
from functools import cached_property
from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.offline.amplitude import rms_of
from emg_stream.analysis.offline.onsets import Bursts, find_bursts
from emg_stream.model.results import WorkSet
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import DROPOUT, FLAT, JASA_WORDS, QUALITY_ADVICE, SPIKES, signal_lost
from emg_stream.report.findings.collect import Run
from emg_stream.report.findings.repetitions import Detection
from emg_stream.report.findings.verdict import Verdict, verdict_of

EDGE_SHARE = 0.1
"""The values at the start and at the end are each taken from this share of the working windows."""
WORKING_SHARE, WORKING_PERCENTILE = 0.25, 95
FEWEST_WINDOWS = 3
_DISTURBED = FLAT | DROPOUT | SPIKES
_FEWEST_FOR_CHANGE_S = 2.0
"""With fewer seconds of work than this no change is given, as the start and the end would share samples."""
_AT_END = (
    "fatigue_index", "di_ratio", "wire51_ratio", "mdf_baseline", "mdf_slope", "mdf_slope_ci", "mdf_slope_pct",
    "mnf_slope", "mnf_slope_ci", "mnf_slope_pct", "rms_slope", "rms_slope_ci", "rms_slope_pct",
)  # fmt: skip


@dataclass(frozen=True)
class Findings:
    """One channel of a run."""

    run: Run
    channel: int
    detection: Detection
    mvc_rms: float = nan
    rest: slice | None = None
    """The rows of the signal that the user named as rest."""
    electrodes: tuple["Findings", ...] = ()
    """The good electrodes, if this is a grid. Its `samples` are those of one of them."""

    @property
    def name(self) -> str:
        return self.run.plan.info.channels[self.channel]

    @property
    def unit(self) -> str:
        return self.run.plan.info.unit or "a.u."

    @property
    def samples(self) -> Floats:
        """The filtered signal."""
        return self.run.filtered.data[:, self.channel]

    def series(self, key: str) -> Floats:
        """Return a value per slow window, as the live run gave it."""
        return self.run.windows.values[key][:, self.channel]

    def feature(self, key: str) -> Floats:
        """Return a feature over each whole slow window."""
        return self.run.feature(key)[:, self.channel]

    @cached_property
    def verdict(self) -> Verdict:
        return verdict_of(self.run.times, self.series)

    def judged(self, key: str) -> Floats:
        """Return a column that belongs to the verdict. It is all NaN for a channel that has none."""
        return self.series(key) + (nan if self.verdict.level is None else 0)

    def at_verdict(self, key: str) -> float:
        return nan if self.verdict.row is None else float(self.series(key)[self.verdict.row])

    @cached_property
    def sets(self) -> list[WorkSet]:
        return [each for each in self.run.windows.sets if each.channel == self.name]

    @cached_property
    def lost(self) -> NDArray[np.bool_]:
        """Which windows had no usable signal. Results of earlier versions tell only by their flags."""
        reasons = self.series("fatigue_reason")
        return np.where(np.isnan(reasons), self.faults & (FLAT | DROPOUT) > 0, signal_lost(reasons))

    @cached_property
    def faults(self) -> NDArray[np.int64]:
        return np.nan_to_num(self.series("quality")).astype(np.int64)

    @cached_property
    def bursts(self) -> Bursts:
        return find_bursts(self.samples, self.run.plan.info.rate_hz, self.rest)

    @cached_property
    def onsets(self) -> list[dict[str, Any]]:
        """A row for each burst. An edge that a gap or an end of the signal hides is NaN."""
        bursts, rows = self.bursts.found, []
        edges = self.run.time_of([(each.start, each.stop) for each in bursts]).tolist()
        for number, (burst, (start, stop)) in enumerate(zip(bursts, edges, strict=True), 1):
            onset, offset = start if burst.onset_seen else nan, stop if burst.offset_seen else nan
            rms = rms_of(self.samples[burst.start : burst.stop])
            rows.append(
                {"channel": self.name, "number": number, "onset": onset, "offset": offset}
                | {"duration": offset - onset, "rms": rms, "rms_mvc": 100 * rms / self.mvc_rms}
            )
        return rows

    def windows_within(self, start: float, end: float) -> slice:
        """Return the windows that lie wholly between two times."""
        slack = 0.5 / self.run.plan.info.rate_hz
        return slice(
            *np.searchsorted(self.run.times, [start + self.run.window_s - slack, end + slack]).tolist()
        )

    @cached_property
    def working(self) -> NDArray[np.intp]:
        return self.working_in(slice(0, None))

    def working_in(self, windows: slice) -> NDArray[np.intp]:
        """Return those of `windows` that are undisturbed and active, with over a quarter of their peak RMS.

        The weak edges of a contraction are left out because they are mostly noise, whose spectrum would
        dilute the muscle's. Clipped windows are kept, or only the weakest part of each repetition would
        remain.
        """
        rms, mdf = self.feature("rms")[windows], self.feature("mdf")[windows]
        undisturbed = (self.faults[windows] & _DISTURBED == 0) & ~self.lost[windows]
        sound = (self.series("active")[windows] == 1) & undisturbed & np.isfinite(mdf + rms)
        if sound.any():
            sound &= rms > WORKING_SHARE * np.percentile(rms[sound], WORKING_PERCENTILE)
        return windows.start + np.flatnonzero(sound)

    @cached_property
    def edges(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The first and the last tenth of the working windows; empty where there are too few."""
        if len(self.working) * self.run.hop_s < _FEWEST_FOR_CHANGE_S:
            return self.working[:0], self.working[:0]
        count = max(1, round(EDGE_SHARE * len(self.working)))
        return self.working[:count], self.working[-count:]

    def start_and_end(self, key: str) -> tuple[float, float]:
        first, last = (float(np.median(self.feature(key)[rows])) if len(rows) else nan for rows in self.edges)
        return first, last

    def at_end(self, key: str) -> float:
        """Return the last known value of the column `key`, or NaN if it never had one."""
        known = self.series(key)[np.isfinite(self.series(key))]
        return float(known[-1]) if len(known) else nan

    @cached_property
    def fault_shares(self) -> dict[str, float]:
        """The share of all windows that has each fault."""
        return {word: _share(self.faults >> bit & 1) for bit, word in enumerate(QUALITY_ADVICE)}

    @cached_property
    def row(self) -> dict[str, Any]:
        """This channel's line in the summary. What is not known is None."""
        verdict, repetitions = self.verdict, self.detection.repetitions
        row: dict[str, Any] = {
            "channel": self.name,
            "verdict": verdict.word,
            "fatigue_level_peak": verdict.level,
            "fatigue_level_end": verdict.last_level,
            "fatigue_onset": verdict.onset,
            "repetitions": self._count("repetitions", [each.number for each in repetitions]),
            "sets": self._count("sets", [each.set for each in repetitions]),
        }
        for key in ("mdf", "mnf", "rms"):
            first, last = self.start_and_end(key)
            row |= {f"{key}_start": first, f"{key}_end": last, f"{key}_change_pct": 100 * (last / first - 1)}
        jasa = nan if verdict.level is None else self.at_end("jasa")
        row |= {key: self.at_end(key) for key in _AT_END} | {
            "jasa": None if np.isnan(jasa) else JASA_WORDS[int(jasa)],
            "active_s": float(np.sum(self.series("active") == 1) * self.run.hop_s),
            "good_pct": 100 * _share(self.faults == 0),
            "faults": " ".join(word for word, share in self.fault_shares.items() if share > 0),
            "duration_s": self.run.duration_s,
            "rate_hz": float(self.run.plan.info.rate_hz),
            "unit": self.run.plan.info.unit,
            "slowing_pct": verdict.slowing_pct,
            "slowing_pct_ci": verdict.slowing_pct_ci,
            "fatigue_reason": verdict.reason,
            "verdict_t": verdict.t,
            "usable_pct": 100 * _share(~self.lost),
        }
        return {key: None if isinstance(v, float) and not np.isfinite(v) else v for key, v in row.items()}

    def _count(self, key: str, numbers: list[int]) -> int:
        on_screen = np.nan_to_num(self.at_end(key)) if self.detection.as_shown else 0
        return int(max([on_screen, *numbers]))

    def window_statistics(self) -> dict[str, dict[str, dict[str, float]]]:
        """Return each feature's statistics over windows at half overlap: all, and the working ones."""
        lane, count = self.run.plan.slow, len(self.run.times)
        spaced = np.arange(0, count, max(1, round(lane.window / 2 / lane.hop)))
        return {
            which: {
                column.key: statistics(each[rows, self.channel]) for column, each in self.run.features.items()
            }
            for which, rows in (("all", spaced), ("working", np.intersect1d(spaced, self.working)))
        }


def _share(marks: np.ndarray) -> float:
    return float(marks.mean()) if len(marks) else nan


def statistics(values: Floats) -> dict[str, float]:
    """Return mean, std (divisor n), min, max, count and cv = std / abs(mean); NaN under three values."""
    valid = values[np.isfinite(values)]
    if len(valid) < FEWEST_WINDOWS:
        return dict.fromkeys(("mean", "std", "min", "max", "cv"), nan) | {"count": len(valid)}
    mean, std = float(valid.mean()), float(valid.std())
    cv = std / abs(mean) if mean else nan
    return {"mean": mean, "std": std, "min": valid.min(), "max": valid.max(), "cv": cv, "count": len(valid)}
