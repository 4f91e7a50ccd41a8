"""The grids' part of a run's results, as arrays with a row for each slow window."""

from collections.abc import Callable, Collection

import numpy as np

from emg_stream.analysis.lanes.plan import Plan
from emg_stream.model.grid_values import GRID_COLUMNS, GridState
from emg_stream.model.shown import Shown
from emg_stream.model.verdict import VERDICT

_LARGEST_DENSITY = 1e30


class GridWindows:
    """One grid's pooled values, spectra, bad electrodes and innervation zone."""

    def __init__(self, plan: Plan, number: int, most_rows: int) -> None:
        self.grid = plan.grids[number]
        self.values = {column.key: np.full(most_rows, np.nan) for column in plan.slow.columns + GRID_COLUMNS}
        self.spectra = np.empty((most_rows, 0), np.float32)
        self.left_out = np.zeros((most_rows, len(self.grid.channels)), np.float32)
        """1 where one of the grid's channels was not pooled."""
        self.zone = np.full((most_rows, len(self.grid.columns)), np.nan)

    def take(self, state: GridState, row: int) -> None:
        if row == 0:
            self.spectra = np.empty((len(self.spectra), len(state.spectrum)), np.float32)
        for key, values in self.values.items():
            values[row] = state.values[key]
        self.spectra[row], self.zone[row] = np.minimum(state.spectrum, _LARGEST_DENSITY), state.zone
        self.left_out[row, np.searchsorted(self.grid.channels, state.left_out)] = 1

    def choose(self, rows_of: Callable[[np.ndarray], np.ndarray]) -> None:
        self.values = {key: rows_of(values) for key, values in self.values.items()}
        self.spectra, self.left_out, self.zone = map(rows_of, (self.spectra, self.left_out, self.zone))

    def take_features(self, other: "GridWindows") -> None:
        """Take the features and spectra of a zero-phase pass. All else stays as the causal pass gave it."""
        causal = {column.key for column in (*VERDICT, *GRID_COLUMNS)}
        self.values |= {key: values for key, values in other.values.items() if key not in causal}
        self.spectra = other.spectra

    def replace_by(self, shown: Shown, keep: Collection[str]) -> None:
        stored = shown.renumbered(shown.grids.get(self.grid.name, {}))
        self.values |= {key: stored[key] for key in self.values if key in stored and key not in keep}
