"""A run's results as arrays, with a row for each slow window."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from emg_stream.analysis.lanes.plan import Plan
from emg_stream.model.results import Event, Fast, Repetition, Result, Slow, Start, WorkSet
from emg_stream.model.shown import Shown
from emg_stream.model.stream import Floats
from emg_stream.model.verdict import VERDICT
from emg_stream.report.findings.grid_windows import GridWindows

Progress = Callable[[float], None]
"""A callback that receives the share of the work that is done, from 0 to 1."""
_LARGEST_DENSITY = 1e30
"""Densities are capped at this value, as a corrupt sample would overflow single precision.

That precision is enough because the spectra are kept only to be drawn.
"""


class Windows:
    """A row also holds the newest fast window at its end. A long gap has no rows.

    Give `take` the results in their order, and then call `finish`.
    """

    def __init__(self, plan: Plan, most_rows: int) -> None:
        self._plan, self._most_rows, self._count = plan, most_rows, 0
        shape = most_rows, len(plan.info.channels)
        self.times, self.fast_times = np.empty((2, most_rows))
        """When each window ends, and when its fast window does."""
        keys = [column.key for column in (*plan.slow.columns, *plan.fast.columns)]
        self.values = {key: np.full(shape, np.nan) for key in keys}
        self.overall = {column.key: np.full(most_rows, np.nan) for column in plan.slow.overall}
        self.grids = [GridWindows(plan, number, most_rows) for number in range(len(plan.grids))]
        self.envelopes: list[Fast] = []
        """A grid's causal envelopes, as the fast results without their values."""
        self.frequencies: Floats = np.empty(0)
        self.spectra = np.empty((*shape, 0), np.float32)
        self.repetitions: list[Repetition] = []
        self.sets: list[WorkSet] = []
        self.events: list[Event] = []
        self._recent: list[Fast] = []

    def fill(self, results: Iterable[Result], progress: Progress) -> "Windows":
        for result in results:
            self.take(result)
            if isinstance(result, Slow):
                progress(self._count / self._most_rows)
        return self.finish()

    def take(self, result: Result) -> None:
        match result:
            case Start():
                self.frequencies = result.frequencies
                self.spectra = np.empty((*self.spectra.shape[:2], len(self.frequencies)), np.float32)
            case Fast():
                self._recent = [result, *self._recent[:1]]
                if result.overall is not None:
                    self.envelopes.append(replace(result, values=np.empty(0)))
            case Slow():
                self._take_slow(result, self._count)
                self._count += 1
            case Repetition():
                self.repetitions.append(result)
            case WorkSet():
                self.sets.append(result)
            case Event():
                self.events.append(result)

    def finish(self) -> "Windows":
        self._choose(slice(self._count))
        return self

    def delay(self, seconds: float) -> None:
        """Move every time, for a signal that began this far into its recording."""
        self.times, self.fast_times = self.times + seconds, self.fast_times + seconds
        self.values["fatigue_onset"] += seconds
        for grid in self.grids:
            grid.values["fatigue_onset"] += seconds
        self.repetitions = [
            replace(x, start=x.start + seconds, end=x.end + seconds) for x in self.repetitions
        ]
        self.sets = [replace(x, start=x.start + seconds, end=x.end + seconds) for x in self.sets]
        self.events = [replace(event, t=event.t + seconds) for event in self.events]

    def replace_by(self, shown: Shown, keep: Collection[str]) -> None:
        """Put what a run showed in place of these results, except the columns in `keep`.

        What the run did not store comes from the nearest of these windows. The two sets of windows differ
        where the recording began in mid-run.
        """
        half_hop = self._plan.slow.hop / self._plan.info.rate_hz / 2
        nearest = np.searchsorted(self.times, shown.t - half_hop)
        nearest[np.append(self.times, np.inf)[nearest] > shown.t + half_hop] = -1
        self._choose(nearest)
        self.times = shown.t
        for column in self._plan.slow.columns:
            if column.key in shown.values and column.key not in keep:
                self.values[column.key] = shown.values[column.key]
            elif column in VERDICT:
                self.values[column.key][:] = np.nan
        self.overall |= {key: shown.overall[key] for key in self.overall if key in shown.overall and not keep}
        for grid in self.grids:
            grid.replace_by(shown, keep)
        self.repetitions, self.sets, self.events = shown.repetitions, shown.sets, shown.events

    def _choose(self, rows: slice | NDArray[np.intp]) -> None:
        self.times, self.fast_times = _rows_of(self.times, rows), _rows_of(self.fast_times, rows)
        self.spectra = _rows_of(self.spectra, rows)
        for grid in self.grids:
            grid.choose(lambda values: _rows_of(values, rows))
        for table in (self.values, self.overall):
            for key in table:
                table[key] = _rows_of(table[key], rows)

    def _take_slow(self, slow: Slow, row: int) -> None:
        rate_hz, lane = self._plan.info.rate_hz, self._plan.fast
        for column in self._plan.slow.columns:
            self.values[column.key][row] = slow.values[column.key]
        for grid, state in zip(self.grids, slow.grids, strict=True):
            grid.take(state, row)
        for key in self.overall:
            self.overall[key][row] = slow.overall.get(key, np.nan)
        self.spectra[row] = np.minimum(slow.spectrum, _LARGEST_DENSITY)
        end = round(slow.t * rate_hz) // lane.hop * lane.hop
        self.times[row], self.fast_times[row] = slow.t, end / rate_hz
        for fast in self._recent:
            if 0 <= (back := (fast.end - end) // lane.hop) < len(fast.values):
                for column, values in zip(lane.columns, fast.values[-1 - back], strict=True):
                    self.values[column.key][row] = values


def _rows_of(values: np.ndarray, rows: slice | NDArray[np.intp]) -> np.ndarray:
    """Return some rows of an array. Row -1 is a row of NaN."""
    if isinstance(rows, slice):
        return values[rows]
    chosen = np.full((len(rows), *values.shape[1:]), np.nan, values.dtype)
    chosen[rows >= 0] = values[rows[rows >= 0]]
    return chosen
