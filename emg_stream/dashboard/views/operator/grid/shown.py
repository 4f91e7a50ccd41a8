"""The grid that the panel shows, as it stands now."""

from dataclasses import dataclass

from emg_stream.dashboard.state.grid_history import GridHistory
from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.views.operator.scene import Scene
from emg_stream.model.grids import Grid


@dataclass(frozen=True)
class Shown:
    number: int
    """Counts the grids, and the muscles too."""
    grid: Grid
    muscles: History
    electrodes: History
    past: GridHistory
    left_out: tuple[int, ...] = ()
    chosen: tuple[int, ...] = ()
    zone: tuple[float, ...] = ()

    def value(self, key: str) -> float:
        return float(self.muscles.verdict[key][self.number])

    def column(self, wanted: int | None) -> int:
        """Return the column whose potentials are drawn: the user's, or else that of the chosen electrodes."""
        if wanted is not None and wanted < len(self.grid.columns):
            return wanted
        return self.grid.place_of(self.chosen[0])[1] if self.chosen else len(self.grid.columns) // 2


def shown_grid(scene: Scene) -> Shown | None:
    """Return the selected muscle's grid, or the first one while an ordinary sensor is selected."""
    history = scene.history
    if history is None or history.electrodes is None or history.grids is None:
        return None
    number = scene.selected if scene.selected < len(history.start.grids) else 0
    parts = number, history.start.grids[number], history, history.electrodes, history.grids
    if not history.grids.states:
        return Shown(*parts)
    state = history.grids.states[number]
    return Shown(*parts, state.left_out, state.chosen, state.zone)
