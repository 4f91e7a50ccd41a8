"""The whole run against baseline: the chosen muscle in colour, the others in grey."""

import math

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF

from emg_stream.dashboard import wording
from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.views.operator.chart import Chart, rounded, span_of, time_span
from emg_stream.dashboard.views.operator.scene import Scene
from emg_stream.dashboard.widgets.canvas import CENTRE, Brush, text_width, tint
from emg_stream.dashboard.widgets.theme import theme
from emg_stream.model.results import MARKER
from emg_stream.model.stream import Floats

RATIOS = {"mnf_ratio": "MNF", "rms_ratio": "RMS", "di_ratio": "Dimitrov", "wire51_ratio": "WIRE51"}
_MOST_COMPARED = 6
_MOST_NAMED = 6
_MARGIN, _LINE = 104, 13


class Trend(Chart):
    """A measure in % of baseline."""

    def __init__(self, scene: Scene, key: str, title: str, unit: str = "%") -> None:
        super().__init__(scene, title, "s", unit)
        self._key = key
        self.gaps, self.marks = (self.curve(connect="pairs", antialias=False) for _ in range(2))
        self.others, self.baseline, self.line = (self.curve() for _ in range(3))

    def restyle(self) -> None:
        super().restyle()
        colours, ratio = theme(), self.devicePixelRatioF()
        self.gaps.setPen(pg.mkPen(tint(colours.danger, 0.35), width=1))
        self.marks.setPen(pg.mkPen(colours.muted, width=1))
        self.others.setPen(pg.mkPen(colours.faint, width=1))
        self.baseline.setPen(pg.mkPen(colours.muted, width=ratio))
        self.line.setPen(self.bold_pen())

    def plot_history(self, history: History, channel: int) -> None:
        values, end = 100 * history.trend(self._key, self._compared()), time_span(history)
        own = self._plot_lines(history.trends.times, values, channel)
        self.baseline.setData(np.array([0, end]), np.full(2, 100.0))
        low, high = rounded(*span_of(own, 92, 108))
        self._frame(history, max(0, low), high)
        now = 100 * history.verdict[self._key][channel]
        self.caption = f"{now:.0f} % of baseline" if math.isfinite(now) else "% of baseline"

    def _frame(self, history: History, low: float, high: float) -> None:
        """Set the range, and draw markers and gaps across it."""
        end = time_span(history)
        self.show_range(0, end, low, high)
        times = np.array([mark.t for mark in history.marks])
        self.marks.setData(times.repeat(2), np.tile([low, high], len(times)))
        # A gap is filled with upright lines, a pixel apart.
        pixel = end / max(self.box.width() * self.devicePixelRatioF(), 1)
        times = np.concatenate(
            [[], *(np.arange(start, stop + pixel / 2, pixel) for start, stop in history.gaps)]
        )
        self.gaps.setData(times.repeat(2), np.tile([low, high], len(times)))

    def _compared(self) -> slice:
        if len(self.shown.rows) > _MOST_COMPARED:
            return slice(self.shown.selected, self.shown.selected + 1)
        return self.shown.channels

    def _plot_lines(self, times: Floats, values: Floats, channel: int) -> Floats:
        """Draw `values`, which is bins × compared channels, and return the selected channel's column."""
        own = channel - self._compared().start
        others = np.vstack([np.delete(values, own, axis=1), np.full(values.shape[1] - 1, np.nan)])
        self.others.setData(np.tile(np.append(times, 0), others.shape[1]), others.T.ravel())
        self.line.setData(times, values[:, own])
        return values[:, own]


class MdfTrend(Trend):
    """The median frequency in Hz, with each active window as a dot."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, "mdf_ratio", "Median frequency (MDF)", "Hz")
        self.dots = pg.ScatterPlotItem(pen=None, size=4)
        self.dots.setZValue(-1)
        self.addItem(self.dots)
        self.set_right_margin(_MARGIN)

    def restyle(self) -> None:
        super().restyle()
        self.dots.setBrush(pg.mkBrush(tint(theme().accent, 0.5)))

    def plot_history(self, history: History, channel: int) -> None:
        times, compared, end = history.trends.times, self._compared(), time_span(history)
        lines = history.trend("mdf_ratio", compared) * history.trend("mdf_baseline", compared)
        own = self._plot_lines(times, lines, channel)
        windows = history.trend("mdf", channel)
        self.dots.setData(times[np.isfinite(windows)], windows[np.isfinite(windows)])
        baseline = history.verdict["mdf_baseline"][channel]
        since = max((mark.t for mark in history.marks if mark.kind != MARKER), default=0.0)
        self.baseline.setData(np.array([since, end]), np.full(2, baseline))
        shown = np.concatenate([windows, own])
        middle = baseline if math.isfinite(baseline) else next(iter(shown[np.isfinite(shown)]), 80.0)
        low, high = span_of(windows, 0.87 * middle, 1.05 * middle, wild=0.1)
        self._frame(history, *rounded(*span_of(own, low, high)))
        ratio = history.verdict["mdf_ratio"][channel]
        self.caption = (
            f"{baseline:.0f} → {ratio * baseline:.0f} Hz, {wording.signed(100 * (ratio - 1))}"
            if math.isfinite(ratio * baseline)
            else ""
        )

    def annotate(self, brush: Brush, history: History, area: QRectF) -> None:
        self._name_lines(brush, history, area)
        self._name_marks(brush, history, area)

    def _name_lines(self, brush: Brush, history: History, area: QRectF) -> None:
        """Name each line in the margin, as near to its last value as the other names allow."""
        colours, chosen, baselines = theme(), self.shown.selected, history.verdict["mdf_baseline"]
        lines = [(baselines[chosen], "baseline", colours.text)]
        for channel in range(len(history.names))[self._compared()]:
            now = baselines[channel] * history.verdict["mdf_ratio"][channel]
            lines.append(
                (now, history.names[channel], colours.accent if channel == chosen else colours.muted)
            )
        lines = sorted((line for line in lines if math.isfinite(line[0])), reverse=True)
        y = area.top() - _LINE
        for number, (hz, text, colour) in enumerate(lines):
            lowest = area.bottom() - _LINE * (len(lines) - number - 0.5)
            y = max(y + _LINE, min(self.point(0, hz).y(), lowest))
            brush.name(QRectF(area.right() + 5, y - _LINE / 2, _MARGIN - 8, _LINE), text, 11, colour)

    def _name_marks(self, brush: Brush, history: History, area: QRectF) -> None:
        """Name markers, resets and gaps from the newest back, as far as there is room."""
        named = [(mark.t, mark.message if mark.kind == MARKER else "new baseline") for mark in history.marks]
        free, per_second = math.inf, area.width() / self.box.viewRange()[0][1]
        for t, text in sorted(named + [(start, "gap") for start, _ in history.gaps], reverse=True):
            if (x := min(area.left() + t * per_second, area.right())) < free:
                width = min(text_width(text, 11) + 8, 120)
                tag = QRectF(max(x - width, area.left()), area.bottom() - 16, width, 15)
                brush.box(tag, theme().raised)
                brush.text(tag, text, 11, theme().text, CENTRE)
                free = tag.left() - 4 if len(named) < _MOST_NAMED else tag.left() - area.width() / _MOST_NAMED
