"""Maps of RMS, median frequency and slowing, with each electrode where it lies on the skin."""

import html
import math
from dataclasses import dataclass

import numpy as np
from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter, QPen, QPolygonF
from PyQt6.QtWidgets import QToolTip

from emg_stream.dashboard import wording
from emg_stream.dashboard.views.operator.colour_scale import colour_at, draw_scale
from emg_stream.dashboard.views.operator.grid.shown import Shown, shown_grid
from emg_stream.dashboard.views.operator.scene import Scene
from emg_stream.dashboard.widgets.canvas import CENTRE, Brush, Canvas, tint
from emg_stream.dashboard.widgets.theme import ON_LEVEL, theme
from emg_stream.model.stream import Floats

ZONE_COLOUR = "#ff7ad9"
"""It is unlike every colour of the scale."""
LEGEND = "Frame: chosen for velocity · Pink: innervation zone · Dot: centre of activity · ×: left out"
_TITLE, _FOOT, _SIDE = 22, 34, 8
_MAPS = 3
_SLOWING_PCT = (0.0, 30.0)
_LEAST_SPAN_HZ = 20


@dataclass(frozen=True)
class _Measure:
    title: str
    values: Floats
    low: float
    high: float

    def figure(self, channel: int) -> str:
        value = float(self.values[channel])
        fine = self.high < 2 and math.isfinite(value)
        return (f"{value:.2g}" if fine else wording.whole(round(value, 0) + 0.0)).replace("-", "−")


def _measures(shown: Shown) -> list[_Measure]:
    history, good = shown.electrodes, np.setdiff1d(shown.grid.channels, shown.left_out)
    verdict, unit = history.verdict, history.start.info.unit
    factor, unit = (1000, "µV") if unit == "mV" else (1, unit or "a.u.")
    rms = factor * history.rms
    # The scale follows the recent peaks, so that it stays put from one frame and one repetition to the next.
    peak = factor * float(np.max(history.peak[good], initial=0.0)) / 3
    # The spectrum of a resting electrode is that of its noise.
    mdf = verdict["mdf"] + (0 if shown.value("active") == 1 else np.nan)
    known = mdf[good][np.isfinite(mdf[good])]
    low = 10 * math.floor(known.min() / 10) if len(known) else 40
    high = max(10 * math.ceil(known.max() / 10), low + _LEAST_SPAN_HZ) if len(known) else 120
    return [
        _Measure(f"RMS ({unit})", rms, 0, wording.round_up(peak, (1, 1.5, 2, 3, 4, 5, 7, 10))),
        _Measure("MDF (Hz)", mdf, low, high),
        _Measure("Slowing (%)", verdict["slowing_pct"], *_SLOWING_PCT),
    ]


class Maps(Canvas):
    """Three maps side by side, with the first row at the top. A click picks a column."""

    picked = pyqtSignal(int)

    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self.scene = scene
        self.column: int | None = None
        self.setAccessibleName("Maps of the grid")

    def cell(self, shown: Shown, place: int, row: float, column: float) -> QRectF:
        """Return where an electrode is drawn on map number `place`. Millimetres are as long both ways."""
        grid, (rows, columns) = shown.grid, shown.grid.places.shape
        slot, room = self.width() / _MAPS, self.height() - _TITLE - _FOOT
        scale = min((slot - 2 * _SIDE) / (columns * grid.column_spacing_mm), room / (rows * grid.spacing_mm))
        width, height = scale * grid.column_spacing_mm, scale * grid.spacing_mm
        left, top = (place + 0.5) * slot - columns * width / 2, _TITLE + (room - rows * height) / 2
        return QRectF(left + column * width, top + row * height, width, height)

    def draw(self, brush: Brush, area: QRectF) -> None:
        if (shown := shown_grid(self.scene)) is None:
            return
        colours, (rows, columns) = theme(), shown.grid.places.shape
        for place, measure in enumerate(_measures(shown)):
            field = self.cell(shown, place, 0, 0).united(self.cell(shown, place, rows - 1, columns - 1))
            slot = QRectF(place * area.width() / _MAPS, field.top() - _TITLE, area.width() / _MAPS, _TITLE)
            brush.text(slot, measure.title, 12, colours.text, CENTRE, bold=True)
            self._draw_cells(brush, shown, place, measure)
            self._draw_marks(brush, shown, place)
            picked = self.cell(shown, place, rows, shown.column(self.column))
            brush.box(QRectF(picked.left() + 1, picked.top() + 4, picked.width() - 2, 3), colours.accent)
            scale = QRectF(0, field.bottom() + 15, min(max(field.width(), 110), slot.width() - 2 * _SIDE), 9)
            scale.moveLeft(slot.center().x() - scale.width() / 2)
            draw_scale(brush, scale, f"{measure.low:g}", f"{measure.high:g}")
        if self.scene.doubtful:
            brush.box(area, tint(colours.panel, 0.5))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is not None and (found := self._under(event.position())):
            self.picked.emit(found[0].grid.place_of(found[1])[1])

    def event(self, event: QEvent | None) -> bool:
        if not isinstance(event, QHelpEvent) or event.type() != QEvent.Type.ToolTip:
            return super().event(event)
        # A tooltip guesses whether its text is markup, so the channel's name is escaped and it always is.
        words = html.escape(self.describe(QPointF(event.pos())))
        QToolTip.showText(event.globalPos(), words and f"<nobr>{words}</nobr>", self)
        return True

    def describe(self, point: QPointF) -> str:
        """Return the name and the values of the electrode at `point`, if there is one."""
        if not (found := self._under(point)):
            return ""
        shown, channel = found
        name = shown.electrodes.names[channel]
        if channel in shown.left_out:
            faults = wording.faults(shown.electrodes.verdict["quality"][channel])
            why = "by choice" if channel in shown.grid.leave_out else ", ".join(faults)
            return f"{name} is left out: {why or 'unlike its neighbours'}"
        return " · ".join([name, *(f"{m.title} {m.figure(channel)}" for m in _measures(shown))])

    def _under(self, point: QPointF) -> tuple[Shown, int] | None:
        if (shown := shown_grid(self.scene)) is None:
            return None
        first = self.cell(shown, min(int(_MAPS * point.x() / self.width()), _MAPS - 1), 0, 0)
        row, column = (point.y() - first.top()) // first.height(), (point.x() - first.left()) // first.width()
        rows, columns = shown.grid.places.shape
        channel = (
            int(shown.grid.places[int(row), int(column)]) if 0 <= row < rows and 0 <= column < columns else -1
        )
        return (shown, channel) if channel >= 0 else None

    def _draw_cells(self, brush: Brush, shown: Shown, place: int, measure: _Measure) -> None:
        colours, first, values = theme(), self.cell(shown, place, 0, 0), measure.values.tolist()
        labelled = first.width() >= 24 and first.height() >= 16
        for column, channels in enumerate(shown.grid.columns):
            for row, channel in enumerate(channels):
                if channel < 0:
                    continue
                box = first.translated(column * first.width(), row * first.height()).adjusted(0, 0, -1, -1)
                share = (values[channel] - measure.low) / (measure.high - measure.low)
                bad = channel in shown.left_out
                brush.box(box, colours.raised if bad or not math.isfinite(share) else colour_at(share))
                if bad:
                    brush.text(box, "×", min(box.height(), box.width(), 22), colours.danger, CENTRE, True)
                elif (
                    labelled
                    and math.isfinite(share)
                    and not (shown.zone and abs(shown.zone[column] - row) < 0.3)
                ):
                    brush.text(box, measure.figure(channel), 10, ON_LEVEL if share > 0.55 else "#fff", CENTRE)

    def _draw_marks(self, brush: Brush, shown: Shown, place: int) -> None:
        grid = shown.grid
        if shown.chosen:
            first, last = (self.cell(shown, place, *grid.place_of(shown.chosen[end])) for end in (0, -1))
            brush.outline(first.united(last).adjusted(0, 0, -1, -1), ON_LEVEL, 4)
            brush.outline(first.united(last).adjusted(0, 0, -1, -1), "#ffffff", 2)
        for column, row in enumerate(shown.zone):
            if math.isfinite(row):
                cell = self.cell(shown, place, row, column)
                brush.box(QRectF(cell.left(), cell.center().y() - 2, cell.width(), 3), ZONE_COLOUR)
        now = shown.value("centre_along"), shown.value("centre_across")
        if place == 0 and math.isfinite(now[0]):
            path = [
                self.cell(shown, 0, along / grid.spacing_mm, across / grid.column_spacing_mm).center()
                for along, across in np.array([*shown.past.trails[shown.number], now]).tolist()
            ]
            brush.setRenderHint(QPainter.RenderHint.Antialiasing)
            brush.setPen(QPen(QColor(ON_LEVEL), 1.5, join=Qt.PenJoinStyle.RoundJoin))
            brush.drawPolyline(QPolygonF(path))
            brush.setBrush(QColor("#ffffff"))
            brush.drawEllipse(path[-1], 4.5, 4.5)
            brush.setRenderHint(QPainter.RenderHint.Antialiasing, False)
