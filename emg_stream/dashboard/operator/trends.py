"""The whole run against baseline: the chosen muscle in colour, the others in grey."""

import math

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF

from emg_stream.analysis.fatigue import DI_THRESHOLD, MDF_THRESHOLD, MNF_THRESHOLD
from emg_stream.dashboard import words
from emg_stream.dashboard.canvas import CENTRE, Brush, text_width, tint
from emg_stream.dashboard.history import History
from emg_stream.dashboard.operator.chart import Chart, span_of, time_span
from emg_stream.dashboard.operator.scene import Scene
from emg_stream.dashboard.theme import theme
from emg_stream.results import MARKER
from emg_stream.stream import Floats

RATIOS = {
    "mnf_ratio": ("MNF", MNF_THRESHOLD),
    "rms_ratio": ("RMS", math.nan),
    "di_ratio": ("Dimitrov", DI_THRESHOLD),
    "wire51_ratio": ("WIRE51", math.nan),
}
_MOST_COMPARED = 8


class Trend(Chart):
    """A measure in % of baseline."""

    def __init__(self, scene: Scene, key: str, title: str, threshold: float, unit: str = "%") -> None:
        super().__init__(scene, title, "s", unit)
        self._key, self._threshold = key, threshold
        self.others, self.baseline, self.limit, self.line = (self.curve() for _ in range(4))

    def restyle(self) -> None:
        super().restyle()
        colours = theme()
        self.others.setPen(pg.mkPen(colours.faint, width=1))
        self.baseline.setPen(pg.mkPen(colours.muted, width=1))
        self.limit.setPen(pg.mkPen(colours.warning, width=1, dash=[5, 4]))
        self.line.setPen(pg.mkPen(colours.accent, width=2 * self.devicePixelRatioF()))

    def plot_history(self, history: History, channel: int) -> None:
        values, end = 100 * history.trend(self._key, self._compared()), time_span(history)
        own = self._plot_lines(history.trends.times, values, channel)
        self.baseline.setData(np.array([0, end]), np.full(2, 100.0))
        self.limit.setData(np.array([0, end]), np.full(2, 100 * self._threshold))
        low, high = span_of(own, *sorted((95, np.fmax(105, 100 * self._threshold))))
        self.show_range(0, end, max(0, np.fmin(low, 100 * self._threshold - 5)), high)
        now = 100 * history.verdict[self._key][channel]
        self.caption = f"{now:.0f} % of baseline" if math.isfinite(now) else "% of baseline"

    def annotate(self, brush: Brush, history: History, area: QRectF) -> None:
        colours = theme()
        for start, end in history.gaps:
            left, right = self.point(start, 0).x(), self.point(end, 0).x()
            brush.box(
                QRectF(left, area.top(), max(right - left, 1.5), area.height()), tint(colours.danger, 0.3)
            )
        for mark in history.marks:
            colour = tint(colours.text if mark.kind == MARKER else colours.good, 0.6)
            brush.box(QRectF(self.point(mark.t, 0).x(), area.top(), 1, area.height()), colour)

    def _compared(self) -> slice:
        rows = self.shown.rows
        if len(rows) > _MOST_COMPARED:
            return slice(self.shown.selected, self.shown.selected + 1)
        return slice(rows.start, rows.stop)

    def _plot_lines(self, times: Floats, values: Floats, channel: int) -> Floats:
        """Draw bins × compared channels, and return the chosen channel's values."""
        own = channel - self._compared().start
        others = np.vstack([np.delete(values, own, axis=1), np.full(values.shape[1] - 1, np.nan)])
        self.others.setData(np.tile(np.append(times, 0), others.shape[1]), others.T.ravel())
        self.line.setData(times, values[:, own])
        return values[:, own]


class MdfTrend(Trend):
    """The median frequency in Hz, with each active window as a dot."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, "mdf_ratio", "Median frequency (MDF)", MDF_THRESHOLD, "Hz")
        self.dots = pg.ScatterPlotItem(pen=None, size=4)
        self.dots.setZValue(-1)
        self.addItem(self.dots)

    def restyle(self) -> None:
        super().restyle()
        self.dots.setBrush(pg.mkBrush(tint(theme().accent, 0.4)))

    def plot_history(self, history: History, channel: int) -> None:
        times, compared, end = history.trends.times, self._compared(), time_span(history)
        lines = history.trend("mdf_ratio", compared) * history.trend("mdf_baseline", compared)
        own = self._plot_lines(times, lines, channel)
        windows = history.trend("mdf", channel)
        self.dots.setData(times[np.isfinite(windows)], windows[np.isfinite(windows)])
        baseline = history.verdict["mdf_baseline"][channel]
        since = max((mark.t for mark in history.marks if mark.kind != MARKER), default=0.0)
        self.baseline.setData(np.array([since, end]), np.full(2, baseline))
        self.limit.setData(np.array([since, end]), np.full(2, MDF_THRESHOLD * baseline))
        shown = np.concatenate([windows, own])
        middle = baseline if math.isfinite(baseline) else next(iter(shown[np.isfinite(shown)]), 80.0)
        self.show_range(0, end, *span_of(shown, 0.85 * middle, 1.08 * middle))
        ratio = history.verdict["mdf_ratio"][channel]
        self.caption = (
            f"{baseline:.0f} → {ratio * baseline:.0f} Hz, {words.signed(100 * (ratio - 1))}"
            if math.isfinite(ratio * baseline)
            else "The baseline comes from the first contractions"
        )

    def annotate(self, brush: Brush, history: History, area: QRectF) -> None:
        super().annotate(brush, history, area)
        colours, baseline = theme(), history.verdict["mdf_baseline"][self.shown.selected]
        if math.isfinite(baseline):
            limit = f"threshold {words.signed(100 * (MDF_THRESHOLD - 1))}"
            for share, text, colour, rise in (
                (1, "baseline", colours.muted, 16),
                (MDF_THRESHOLD, limit, colours.warning, -2),
            ):
                width = text_width(text, 11) + 6
                left = area.right() - width if share == 1 else area.left() + 2
                tag = QRectF(left, self.point(0, share * baseline).y() - rise, width, 14)
                brush.box(tag, tint(colours.panel, 0.8))
                brush.text(tag, text, 11, colour, CENTRE)
        self._name_marks(brush, history, area)

    def _name_marks(self, brush: Brush, history: History, area: QRectF) -> None:
        """Name markers, resets and gaps from the newest back, as far as there is room."""
        named = [(mark.t, mark.message if mark.kind == MARKER else "new baseline") for mark in history.marks]
        free = math.inf
        for t, text in sorted(named + [(start, "gap") for start, _ in history.gaps], reverse=True):
            if (x := self.point(t, 0).x()) < free:
                width = min(text_width(text, 11) + 8, 120)
                tag = QRectF(max(x - width, area.left()), area.bottom() - 16, width, 15)
                brush.box(tag, theme().raised)
                brush.text(tag, text, 11, theme().text, CENTRE)
                free = tag.left() - 4
