"""The time axis of a run's figures. A gap may last for days, so a long one is drawn short."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from emg_stream.model.results import BASELINE_RESET, MARKER, Event
from emg_stream.model.stream import Floats
from emg_stream.report.figures.chart import Axis
from emg_stream.report.figures.drawing import set_axis
from emg_stream.report.findings.collect import Run

MOST_MARKS = 40
MOST_POINTS = 1200
"""Longer series are thinned to this many points, which is more than a plot has pixels across."""


def thinned(values: np.ndarray, most: int = MOST_POINTS) -> np.ndarray:
    """Return the mean of each of at most `most` runs of rows, leaving out what is missing."""
    if len(values) <= most:
        return values
    firsts, known = np.arange(most) * len(values) // most, np.isfinite(values)
    counts = np.add.reduceat(known, firsts, dtype=np.int64)
    return np.add.reduceat(np.where(known, values, 0), firsts) / np.where(counts, counts, np.nan)


def marks_of(run: Run) -> list[Event]:
    """Return the markers and baseline resets that the figures number, from 1."""
    marks = [event for event in run.windows.events if event.kind in (MARKER, BASELINE_RESET)]
    marks = [event for event in marks if run.begin_s <= event.t <= run.end_s]
    return sorted(marks, key=lambda event: event.t)[:MOST_MARKS]


class Timeline:
    """A place on the axis is a time, less whatever was left out of the gaps before it."""

    def __init__(self, run: Run) -> None:
        self._run, self.begin = run, run.begin_s
        self.end = self.of_rows(len(run.filtered.data)).item()
        places = self.at(run.times)
        first = places[0] if len(places) else self.begin
        self._slots = np.rint((places - first) / run.hop_s).astype(np.int64)
        self._ends = first + run.hop_s * np.arange(self._slots.max(initial=0) + 1)
        self.ends = thinned(self._ends)
        """The place of each value that `spread` returns: the end of its window."""
        self.middles = self.ends - run.window_s / 2

    def of_rows(self, rows: ArrayLike) -> Floats:
        return self.begin + np.divide(rows, self._run.plan.info.rate_hz)

    def at(self, times: ArrayLike) -> Floats:
        return self.of_rows(self._run.row_at(times))

    def spread(self, values: np.ndarray, most: int | None = MOST_POINTS) -> np.ndarray:
        """Return a value per window at even steps, with NaN for absent windows, thinned to `most`."""
        even = np.full((len(self._ends), *values.shape[1:]), np.nan, values.dtype)
        even[self._slots] = values
        return even if most is None else thinned(even, most)

    def span(self, shift_s: float = 0.0) -> tuple[float, float]:
        """Return the left and right edge of an image of what `spread` returns."""
        return self._ends[0] + shift_s, self._ends[-1] + self._run.hop_s + shift_s

    def axis(self) -> Axis:
        run, numbers, free_from = self._run, {}, -np.inf
        rules = self.at([each.t for each in marks_of(run)]).tolist()
        for number, place in enumerate(rules, 1):
            if place >= free_from:
                numbers[place], free_from = str(number), place + (self.end - self.begin) / 50
        if not run.axis.cuts:
            return Axis(self.begin, self.end, "Time (s)", rules=rules, numbers=numbers)
        places = np.asarray(MaxNLocator(7).tick_values(self.begin, self.end))
        places = places[(places >= self.begin) & (places <= self.end)]
        times = run.time_of(np.rint((places - self.begin) * run.plan.info.rate_hz))
        ticks = {place: f"{t:.0f}" for place, t in zip(places.tolist(), times, strict=True)}
        cuts = self.of_rows([row for row, _ in run.axis.cuts]).tolist()
        label = "Time (s); a long gap is cut short at a grey bar"
        return Axis(self.begin, self.end, label, ticks, rules, cuts, numbers)

    def label(self, axes: list[Axes]) -> None:
        set_axis(axes, self.axis())
