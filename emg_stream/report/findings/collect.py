"""Runs a signal through the live analysis, and keeps its results as arrays."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from emg_stream.analysis.analyzer import analyze_signal
from emg_stream.analysis.lanes.plan import Plan, make_plan
from emg_stream.analysis.offline.filtering import Filtered, band_passed_backward, filter_signal
from emg_stream.dsp.timedomain import window_features
from emg_stream.model.catalog import FEATURES, Column
from emg_stream.model.errors import InputError
from emg_stream.model.profile import Profile
from emg_stream.model.recording import Signal
from emg_stream.model.results import Event, Fast, Repetition, Result, Slow, Start, WorkSet
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import VERDICT

Progress = Callable[[float], None]
"""A callback that receives the share of the work that is done, from 0 to 1."""
_LARGEST_DENSITY = 1e30
"""Densities are capped at this value, as a corrupt sample would overflow single precision.

That precision is enough because the spectra are kept only to be drawn.
"""


class Windows:
    """A run's results, with a row per slow window. A row also holds the newest fast window at its end."""

    def __init__(self, plan: Plan, samples: int) -> None:
        self._plan, slow, fast = plan, plan.slow, plan.fast
        self.ends = np.arange(-(-slow.window // slow.hop), samples // slow.hop + 1) * slow.hop
        self.fast_ends = self.ends // fast.hop * fast.hop
        shape = len(self.ends), len(plan.info.channels)
        self.values = {column.key: np.full(shape, np.nan) for column in (*slow.columns, *fast.columns)}
        self.overall = {column.key: np.full(len(self.ends), np.nan) for column in slow.overall}
        self.envelopes = np.full((samples // fast.hop, len(fast.overall)), np.nan)
        """A grid's causal envelopes; row k is at the end of fast hop k + 1."""
        self.frequencies: Floats = np.empty(0)
        self.spectra = np.empty((*shape, 0), np.float32)
        self.repetitions: list[Repetition] = []
        self.sets: list[WorkSet] = []
        self.events: list[Event] = []

    def fill(self, results: Iterable[Result], progress: Progress) -> "Windows":
        row = 0
        for result in results:
            match result:
                case Start():
                    self.frequencies = result.frequencies
                    self.spectra = np.empty((*self.spectra.shape[:2], len(self.frequencies)), np.float32)
                case Fast():
                    self._take_fast(result)
                case Slow():
                    self._take_slow(result, row)
                    row += 1
                    progress(row / len(self.ends))
                case Repetition():
                    self.repetitions.append(result)
                case WorkSet():
                    self.sets.append(result)
                case Event():
                    self.events.append(result)
        return self

    def _take_fast(self, fast: Fast) -> None:
        hop = self._plan.fast.hop
        first = fast.end - (len(fast.values) - 1) * hop
        rows = slice(*np.searchsorted(self.fast_ends, [first, fast.end + 1]))
        chosen = fast.values[(self.fast_ends[rows] - first) // hop]
        for position, column in enumerate(self._plan.fast.columns):
            self.values[column.key][rows] = chosen[:, position]
        if fast.overall is not None:
            self.envelopes[first // hop - 1 : fast.end // hop] = fast.overall

    def _take_slow(self, slow: Slow, row: int) -> None:
        for column in self._plan.slow.columns:
            self.values[column.key][row] = slow.values[column.key]
        for key, value in slow.overall.items():
            self.overall[key][row] = value
        self.spectra[row] = np.minimum(slow.spectrum, _LARGEST_DENSITY)


@dataclass(frozen=True)
class Run:
    """The analysis of a file's channels of one rate."""

    plan: Plan
    windows: Windows
    filtered: Filtered
    features: dict[Column, Floats]
    """Each feature as windows × channels. Even fast ones cover the slow window, so they can be compared."""

    @property
    def times(self) -> Floats:
        return self.windows.ends / self.plan.info.rate_hz

    @property
    def duration_s(self) -> float:
        return len(self.filtered.data) / self.plan.info.rate_hz

    @property
    def hop_s(self) -> float:
        return self.plan.slow.hop / self.plan.info.rate_hz

    def feature(self, key: str) -> Floats:
        return self.features[FEATURES[key]]


def collect(
    signal: Signal,
    settings: AnalysisSettings,
    profile: Profile | None,
    events: Sequence[Event],
    zero_phase: bool,
    progress: Progress,
) -> Run:
    """Analyse one signal.

    With `zero_phase` the features come from a second pass. The verdict, repetitions and events still come
    from the causal pass, because faults can be seen only in the unfiltered signal.
    """
    plan, samples = make_plan(signal.info, settings, profile), len(signal.data)
    windows = Windows(plan, samples)
    if not len(windows.ends):
        needed = -(-plan.slow.window // plan.slow.hop) * plan.slow.hop / plan.info.rate_hz
        raise InputError(
            f"The signal lasts {samples / plan.info.rate_hz:.2f} s, and its first window needs "
            f"{needed:.2f} s. Check --rate, or shorten --slow-window-ms."
        )
    passes = 1 + zero_phase
    windows.fill(analyze_signal(signal, settings, profile, events), part(progress, 0, passes))
    if zero_phase:
        live, signal = windows, band_passed_backward(signal, settings)
        windows = Windows(plan, samples).fill(analyze_signal(signal, settings, profile), part(progress, 1, 2))
        windows.values |= {column.key: live.values[column.key] for column in VERDICT}
        windows.repetitions, windows.sets, windows.events = live.repetitions, live.sets, live.events
    # Single precision halves the memory of a long recording, and is far finer than any converter.
    filtered = filter_signal(signal, settings, np.float32)
    slow = {column: windows.values[column.key] for column in plan.slow.columns if column not in VERDICT}
    return Run(plan, windows, filtered, _time_domain(plan, windows, filtered) | slow)


def part(progress: Progress, number: int, count: int) -> Progress:
    """Return the progress of one of `count` equal parts."""
    return lambda share: progress((number + share) / count)


def _time_domain(plan: Plan, windows: Windows, filtered: Filtered) -> dict[Column, Floats]:
    columns = [column for column in plan.fast.columns if column.key in FEATURES]
    keys = [column.key for column in columns]
    values = np.empty((len(keys), len(windows.ends), len(plan.info.channels)))
    for row, end in enumerate(windows.ends):
        window = filtered.data[end - plan.slow.window : end].astype(np.float64)
        found = window_features(window, keys, plan.info.rate_hz, plan.thresholds, plan.settings)
        values[:, row] = [found[key] for key in keys]
    return dict(zip(columns, values, strict=True))
