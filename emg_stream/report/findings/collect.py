"""Runs a signal through the live analysis, and keeps what a report needs of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emg_stream.analysis.analyzer import analyze_signal
from emg_stream.analysis.lanes.plan import Plan, make_plan
from emg_stream.analysis.offline.filtering import Filtered, band_passed_backward, filter_signal
from emg_stream.dsp.timedomain import window_features
from emg_stream.model.catalog import FEATURES, Column
from emg_stream.model.profile import Profile
from emg_stream.model.recording import Signal
from emg_stream.model.results import Event
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.shown import Shown
from emg_stream.model.stream import Floats
from emg_stream.model.time_axis import TimeAxis
from emg_stream.model.verdict import VERDICT
from emg_stream.report.findings.windows import Progress, Windows


@dataclass(frozen=True)
class Run:
    """The analysis of a file's channels of one rate. Times are seconds from the file's first sample."""

    plan: Plan
    windows: Windows
    filtered: Filtered
    features: dict[Column, Floats]
    """Each feature as windows × channels. Even fast ones cover the slow window, so they can be compared."""
    axis: TimeAxis
    """Where long gaps are left out of `filtered`."""
    begin_s: float = 0.0
    shown: Shown | None = None
    """What the screen showed, if the windows hold that and not a fresh analysis."""

    @property
    def times(self) -> Floats:
        return self.windows.times

    @property
    def end_s(self) -> float:
        return float(self.time_of(len(self.filtered.data)))

    @property
    def duration_s(self) -> float:
        return self.axis.sample_of(len(self.filtered.data)) / self.plan.info.rate_hz

    @cached_property
    def missing_s(self) -> float:
        """The time for which every channel lacks its samples."""
        gaps = Signal(self.plan.info, self.filtered.data, self.axis).stretches()
        return sum(each.stop - each.start for each in gaps if each.data is None) / self.plan.info.rate_hz

    @property
    def hop_s(self) -> float:
        return self.plan.slow.hop / self.plan.info.rate_hz

    @property
    def window_s(self) -> float:
        return self.plan.slow.window / self.plan.info.rate_hz

    def feature(self, key: str) -> Floats:
        return self.features[FEATURES[key]]

    def time_of(self, rows: ArrayLike) -> Floats:
        """Return the times of rows of `filtered`."""
        return self.begin_s + self.axis.sample_of(np.asarray(rows, np.int64)) / self.plan.info.rate_hz

    def row_at(self, times: ArrayLike) -> NDArray[np.int64]:
        """Return the rows of `filtered` at these times, or those of its ends for times beyond them."""
        seconds = np.clip(np.subtract(times, self.begin_s), 0, self.duration_s)
        return self.axis.row_of(np.asarray(np.rint(seconds * self.plan.info.rate_hz), np.int64))

    def rows_between(self, start: float, end: float) -> slice:
        return slice(*self.row_at([start, end]).tolist())


def collect(
    signal: Signal,
    settings: AnalysisSettings,
    profile: Profile | None,
    events: Sequence[Event],
    zero_phase: bool,
    progress: Progress,
    *,
    begin_s: float = 0.0,
    shown: Shown | None = None,
    in_place: bool = False,
) -> Run:
    """Analyse one signal, which began at `begin_s`. With `in_place` its samples become the filtered ones.

    With `zero_phase` the features come from a second pass. The verdict, repetitions and events still come
    from the causal pass, because faults can be seen only in the unfiltered signal.
    """
    plan = make_plan(signal.info, settings, profile)
    most_rows = len(signal.data) // plan.slow.hop + len(signal.axis.cuts) + 1
    events = [replace(event, t=event.t - begin_s) for event in events] if begin_s else events
    results = analyze_signal(signal, settings, profile, events)
    windows = Windows(plan, most_rows).fill(results, part(progress, 0, 1 + zero_phase))
    slow = [column for column in plan.slow.columns if column not in VERDICT]
    if zero_phase:
        live, signal = windows, band_passed_backward(signal, settings, in_place)
        results = analyze_signal(signal, settings, profile)
        windows = Windows(plan, most_rows).fill(results, part(progress, 1, 2))
        windows.values |= {column.key: live.values[column.key] for column in VERDICT}
        windows.repetitions, windows.sets, windows.events = live.repetitions, live.sets, live.events
        for causal, centred in zip(live.grids, windows.grids, strict=True):
            causal.take_features(centred)
        windows.grids = live.grids
    if begin_s:
        windows.delay(begin_s)
    if shown is not None:
        windows.replace_by(shown, [column.key for column in slow] if zero_phase else [])
    run = Run(plan, windows, filter_signal(signal, settings, in_place), {}, signal.axis, begin_s, shown)
    return replace(run, features=_time_domain(run) | {column: windows.values[column.key] for column in slow})


def part(progress: Progress, number: int, count: int) -> Progress:
    """Return the progress of one of `count` equal parts."""
    return lambda share: progress((number + share) / count)


def _time_domain(run: Run) -> dict[Column, Floats]:
    plan, ends = run.plan, run.row_at(run.times).tolist()
    columns = [column for column in plan.fast.columns if column.key in FEATURES]
    keys = [column.key for column in columns]
    values = np.full((len(keys), len(ends), len(plan.info.channels)), np.nan)
    for row, end in enumerate(ends):
        if end >= plan.slow.window:
            window = run.filtered.data[end - plan.slow.window : end]
            found = window_features(window, keys, plan.info.rate_hz, plan.thresholds, plan.settings)
            values[:, row] = [found[key] for key in keys]
    return dict(zip(columns, values, strict=True))
