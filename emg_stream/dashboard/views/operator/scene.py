"""What all panels of the operator view show, and the rows that cards and signals share."""

from dataclasses import dataclass

from PyQt6.QtCore import QRectF, pyqtSignal
from PyQt6.QtGui import QMouseEvent

from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.widgets.canvas import Canvas

MOST_ROWS = 16
AXIS_HEIGHT = 22


@dataclass
class Scene:
    history: History | None = None
    selected: int = 0
    note: str | None = None
    """A message that says why the picture is not current, or None if it is current."""
    doubtful: bool = False
    """Whether there is no present verdict although the run has not ended."""
    frozen: bool = False
    detailed: bool = False
    """Whether all panels are shown."""
    alone: bool = False
    """Whether only the selected channel has a row."""

    @property
    def is_grid(self) -> bool:
        history = self.history
        if history is None:
            return False
        return len(history.names) > MOST_ROWS or (history.start.settings.grid and not self.has_layout)

    @property
    def has_layout(self) -> bool:
        return self.history is not None and bool(self.history.start.grids)

    @property
    def rows(self) -> range:
        """The channels that have a card and a signal."""
        if self.history is None:
            return range(0)
        if self.alone or self.is_grid:
            return range(self.selected, self.selected + 1)
        return range(len(self.history.names))

    @property
    def channels(self) -> slice:
        return slice(self.rows.start, self.rows.stop)


class Rows(Canvas):
    """A canvas with a row for each muscle and a strip for an axis below them. A click selects a muscle."""

    chosen = pyqtSignal(int)

    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self.scene = scene

    def boxes(self) -> dict[int, QRectF]:
        rows = self.scene.rows
        edges = [round(n * (self.height() - AXIS_HEIGHT) / max(len(rows), 1)) for n in range(len(rows) + 1)]
        return {c: QRectF(0, edges[n], self.width(), edges[n + 1] - edges[n]) for n, c in enumerate(rows)}

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        for channel, box in self.boxes().items():
            if event is not None and box.contains(event.position()):
                self.chosen.emit(channel)
