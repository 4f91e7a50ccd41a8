"""An electrode grid as a heat map."""

import math

import numpy as np
from PyQt6.QtCore import QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QImage, QMouseEvent
from PyQt6.QtWidgets import QFrame, QSpinBox

from emg_stream.dashboard import wording
from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.views.operator.colour_scale import COLOURS, draw_scale
from emg_stream.dashboard.views.operator.scene import Scene
from emg_stream.dashboard.widgets.canvas import CENTRE, RIGHT, Brush, Canvas
from emg_stream.dashboard.widgets.standard import choice, column, label, row, with_role
from emg_stream.dashboard.widgets.theme import ON_LEVEL, theme
from emg_stream.model.stream import Floats

MEASURES = {"rms": "RMS", "mdf": "MDF", "change": "MDF change", "level": "Fatigue level"}
_FOOT = 30
_MOST_LABELLED = 256


class HeatMap(Canvas):
    """Draws one cell for each channel, row by row from the top left. A click selects a channel."""

    chosen = pyqtSignal(int)

    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self.scene, self.measure, self.columns = scene, "rms", 8

    def values(self, history: History) -> tuple[Floats, float, float, str]:
        """Return each channel's value, the ends of the scale, and the unit."""
        verdict, unit = history.verdict, history.start.info.unit
        if self.measure == "level":
            return verdict["fatigue_level"], 0, 3, ""
        if self.measure == "change":
            return 100 * (verdict["mdf_ratio"] - 1), -30, 10, "%"
        if self.measure == "mdf":
            return verdict["mdf"], 30, 150, "Hz"
        factor, unit = (1000, "µV") if unit == "mV" else (1, unit or "a.u.")
        top = wording.round_up(factor * float(np.median(history.peak)) / 3, (1, 1.5, 2, 3, 5, 7, 10))
        return factor * history.rms, 0, top, unit

    def draw(self, brush: Brush, area: QRectF) -> None:
        if (history := self.scene.history) is None:
            return
        colours, (values, low, high, unit) = theme(), self.values(history)
        shares = np.clip((values - low) / (high - low), 0, 1)
        pixels = np.zeros((self._rows(history) * self.columns, 4), np.uint8)
        pixels[: len(values), :3] = COLOURS[(255 * np.nan_to_num(shares)).astype(int)]
        pixels[: len(values), 3] = np.where(np.isnan(values), 0, 110 if self.scene.doubtful else 255)
        image = QImage(pixels.tobytes(), self.columns, self._rows(history), QImage.Format.Format_RGBA8888)
        brush.box(self._field(), colours.raised)
        brush.drawImage(self._field(), image)
        faulty = history.verdict["quality"] > 0
        first = self._cell(history, 0)
        if len(values) <= _MOST_LABELLED and first.width() >= 30 and first.height() >= 14:
            for channel, value in enumerate(values):
                text = "⚠ " * bool(faulty[channel]) + (
                    f"{value:.2g}" if abs(value) < 10 and unit == "a.u." else wording.whole(value)
                )
                ink = ON_LEVEL if shares[channel] > 0.55 else "#ffffff"
                ink = colours.text if self.scene.doubtful or math.isnan(value) else ink
                brush.text(self._cell(history, channel), text.replace("-", "−"), 12, ink, CENTRE)
        for colour, inset in ((ON_LEVEL, 3), ("#ffffff", 1)):
            cell = self._cell(history, self.scene.selected)
            brush.outline(cell.adjusted(inset, inset, -inset, -inset), colour, 2)
        foot = QRectF(12, area.bottom() - _FOOT + 10, area.width() - 24, 10)
        draw_scale(
            brush, QRectF(foot.left(), foot.top(), 200, 10), f"{low:g}".replace("-", "−"), f"{high:g} {unit}"
        )
        brush.text(
            foot.adjusted(216, 0, 0, 0), _summary(history, int(faulty.sum())), 12, colours.muted, RIGHT
        )

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        history = self.scene.history
        for channel in range(len(history.names)) if history else ():
            if event and history and self._cell(history, channel).contains(event.position()):
                self.chosen.emit(channel)

    def _rows(self, history: History) -> int:
        return math.ceil(len(history.names) / self.columns)

    def _field(self) -> QRectF:
        return QRectF(self.rect()).adjusted(12, 0, -12, -_FOOT)

    def _cell(self, history: History, channel: int) -> QRectF:
        field, (down, across) = self._field(), divmod(channel, self.columns)
        width, height = field.width() / self.columns, field.height() / self._rows(history)
        return QRectF(field.left() + across * width, field.top() + down * height, width, height)


def _summary(history: History, faulty: int) -> str:
    parts = [f"{len(history.names) - faulty} of {len(history.names)} channels good"]
    if overall := history.overall:
        rms = wording.amplitude(overall["global_rms"], history.start.info.unit)
        parts.append(f"global RMS {rms}, MDF {wording.whole(overall['global_mdf'], 'Hz')}")
    return " · ".join(parts)


class GridPanel(QFrame):
    """The heat map, with the choice of its measure and shape."""

    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self.map, self.measure, self.columns = HeatMap(scene), choice(MEASURES), QSpinBox()
        self.measure.setMinimumWidth(130)
        self.columns.setRange(1, 128)
        for control in (self.measure, self.columns):
            control.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.measure.currentIndexChanged.connect(self._apply)
        self.columns.valueChanged.connect(self._apply)
        head = row(
            label("Electrode grid", "strong"), None, self.measure, label("Columns", "muted"), self.columns
        )
        head.setContentsMargins(12, 6, 12, 6)
        self.setLayout(column(head, self.map, spacing=0))
        with_role(self, "panel")

    def fit(self, channels: int) -> None:
        self.columns.setValue(math.ceil(math.sqrt(channels)))

    def _apply(self) -> None:
        self.map.measure, self.map.columns = self.measure.currentData(), self.columns.value()
        self.map.update()
