"""Runs a signal through the live analysis and keeps what a score needs."""

from dataclasses import dataclass

import numpy as np

from emg_stream.analysis.analyzer import analyze_signal
from emg_stream.model.recording import Signal
from emg_stream.model.results import Event, Repetition, Slow, WorkSet
from emg_stream.model.settings import AnalysisSettings
from emg_stream.model.stream import Floats, StreamInfo
from emg_stream.model.verdict import FATIGUED_LEVEL


@dataclass(frozen=True)
class Course:
    """What the monitor said about one channel."""

    t: Floats
    values: dict[str, Floats]
    repetitions: list[Repetition]
    events: list[Event]
    sets: list[WorkSet]

    @property
    def alarms(self) -> Floats:
        """The times at which the level rose to 2 or more."""
        t, levels = self._known("fatigue_level")
        return t[np.diff(1 * (levels >= FATIGUED_LEVEL), prepend=0) > 0]

    @property
    def highest_level(self) -> int | None:
        levels = self._known("fatigue_level")[1]
        return int(levels.max()) if len(levels) else None

    @property
    def faults(self) -> set[str]:
        return {event.details["fault"] for event in self.events if event.kind == "quality"}

    def changes(self, key: str = "fatigue_level") -> int:
        return int(np.count_nonzero(np.diff(self._known(key)[1])))

    def during(self, key: str, start_s: float, stop_s: float = np.inf) -> Floats:
        return self.values[key][(self.t >= start_s) & (self.t <= stop_s)]

    def _known(self, key: str) -> tuple[Floats, Floats]:
        known = np.isfinite(self.values[key])
        return self.t[known], self.values[key][known]


def follow(
    channels: list[Floats],
    rate_hz: float,
    unit: str | None = "mV",
    settings: AnalysisSettings | None = None,
    **more,
) -> list[Course]:
    """Analyse signals of one length side by side, by default with default settings."""
    names = tuple(map(str, range(len(channels))))
    signal = Signal(StreamInfo(rate_hz, names, unit), np.column_stack(channels))
    times, rows, repetitions, events = [], [], {name: [] for name in names}, {name: [] for name in names}
    sets = {name: [] for name in names}
    for result in analyze_signal(signal, settings or AnalysisSettings(), **more):
        if isinstance(result, Slow):
            times.append(result.t)
            rows.append(result.values)
        elif isinstance(result, Repetition):
            repetitions[result.channel].append(result)
        elif isinstance(result, WorkSet):
            sets[result.channel].append(result)
        elif isinstance(result, Event) and "channel" in result.details:
            events[result.details["channel"]].append(result)
    table = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    return [
        Course(
            np.array(times),
            {key: table[key][:, place] for key in table},
            repetitions[name],
            events[name],
            sets[name],
        )
        for place, name in enumerate(names)
    ]
