"""The base of the plots: a title, axes whose every tick carries its unit, and no mouse handling."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, QSize, Qt
from PyQt6.QtGui import QPaintEvent, QPen
from PyQt6.QtWidgets import QSizePolicy

from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.views.operator.scene import Scene
from emg_stream.dashboard.widgets.canvas import RIGHT, Brush, font, text_width, tint
from emg_stream.dashboard.widgets.theme import theme
from emg_stream.dashboard.wording import round_up
from emg_stream.model.stream import Floats

_TITLE_HEIGHT = 28
_TIME_STEPS_S = (5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200)


class UnitAxis(pg.AxisItem):
    def __init__(self, side: str, unit: str) -> None:
        super().__init__(side)
        self.unit = unit
        self.setStyle(tickFont=font(11), tickLength=0, tickTextOffset=4, hideOverlappingLabels=False)
        if side == "bottom":
            self.setHeight(20)
        else:
            self.setWidth(text_width(f"000 {unit}", 11) + 12)

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        least = (
            (high - low)
            * (
                (58 if size > 200 or self.unit == "s" else 44)
                if self.orientation == "bottom"
                else min(28, max(14, size / 5))
            )
            / max(size, 1)
        )
        if self.unit == "s":
            return [(time_step(least), 0)]
        return [(round_up(least, (1, 2, 2.5, 5, 10) if least > 10 else (1, 2, 5, 10)), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        unit, per = ("min", 60) if self.unit == "s" and spacing >= 60 else (self.unit, 1)
        return [f"{round(value * scale / per, 6) + 0:g} {unit}".replace("-", "−") for value in values]


class Chart(pg.PlotWidget):
    """A subclass sets its items' data in `plot_history`, and may write over them in `annotate`."""

    def __init__(self, scene: Scene, title: str, x_unit: str, y_unit: str) -> None:
        axes = {"bottom": UnitAxis("bottom", x_unit), "left": UnitAxis("left", y_unit)}
        super().__init__(axisItems=axes, enableMenu=False)
        self.shown, self.title, self.caption = scene, title, ""
        self.axes, self.box = list(axes.values()), self.getViewBox()
        self._ranges: tuple[float, ...] = ()
        self.box.setMouseEnabled(False, False)
        self.box.disableAutoRange()
        self.plotItem.hideButtons()
        self.set_right_margin(20)
        self.setInteractive(False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setViewportUpdateMode(self.ViewportUpdateMode.FullViewportUpdate)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setAccessibleName(title)
        axes["left"].setGrid(150)

    def sizeHint(self) -> QSize:
        return QSize(200, 100)

    def set_right_margin(self, width: int) -> None:
        self.plotItem.layout.setContentsMargins(2, _TITLE_HEIGHT + 2, width, 2)

    def curve(self, **options: Any) -> Any:
        item = pg.PlotCurveItem(**{"connect": "finite", "antialias": True} | options)
        # Draw separate segments, because Qt is far slower at stroking one wide path.
        item.setSegmentedLineMode("on")
        self.addItem(item)
        return item

    def bold_pen(self) -> QPen:
        pen = pg.mkPen(theme().accent, width=2.2 * self.devicePixelRatioF())
        pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        return pen

    def restyle(self) -> None:
        self.setBackground(theme().panel)
        for axis in self.axes:
            axis.setPen(theme().line)
            axis.setTextPen(theme().muted)

    def refresh(self) -> None:
        self.box.childGroup.setVisible(self.shown.history is not None)
        self.caption = ""
        if self.shown.history is not None:
            self.plot_history(self.shown.history, self.shown.selected)
        self.viewport().update()

    def plot_history(self, history: History, channel: int) -> None:
        raise NotImplementedError

    def annotate(self, brush: Brush, history: History, area: QRectF) -> None:
        """Draw over the plot, whose inside is `area`."""

    def show_range(self, *ranges: float) -> None:
        """Set the left, right, bottom and top limits. The axes are redrawn only when these change."""
        if ranges != self._ranges:
            self._ranges = ranges
            self.box.setRange(xRange=ranges[:2], yRange=ranges[2:], padding=0)

    def point(self, x: float, y: float) -> QPointF:
        return self.box.mapViewToScene(QPointF(x, y))

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        colours, brush = theme(), Brush(self.viewport())
        try:
            head = QRectF(10, 2, self.width() - 20, _TITLE_HEIGHT - 4)
            brush.text(head, self.title, 13, colours.text, bold=True)
            rest = head.adjusted(text_width(self.title, 13, True) + 10, 0, 0, 0)
            if text_width(self.caption, 11) <= rest.width():
                brush.text(rest, self.caption, 12, colours.muted, RIGHT)
            if self.shown.history is not None:
                self.annotate(brush, self.shown.history, self.box.sceneBoundingRect())
            if self.shown.doubtful:
                brush.box(QRectF(self.rect()), tint(colours.panel, 0.5))
        finally:
            brush.end()


def time_step(least_s: float) -> float:
    """Return a round distance between the ticks of a time axis."""
    return next((step for step in _TIME_STEPS_S if step >= least_s), round_up(least_s))


def time_span(history: History) -> float:
    """Return the end of the time axis, which grows in steps."""
    t = max(history.t, 30.0)
    step = round_up(t / 10)
    return math.ceil(t / step) * step


def span_of(values: Floats, low: float, high: float, wild: float = 0.0) -> tuple[float, float]:
    """Widen a range to hold `values`, ignoring the fraction `wild` of them at each end as outliers."""
    known = np.sort(values[np.isfinite(values)])
    if not len(known):
        return low, high
    skipped = int(wild * len(known))
    return min(low, known[skipped]), max(high, known[-1 - skipped])


def rounded(low: float, high: float) -> tuple[float, float]:
    """Return a slightly wider range, which stays the same while the values change a little."""
    step = round_up((high - low) / 20)
    return math.floor(low / step - 0.4) * step, math.ceil(high / step + 0.4) * step
