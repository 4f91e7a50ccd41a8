"""The chosen muscle's spectrum, spectrogram and joint plot of amplitude and spectrum (JASA)."""

import math

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF

from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.views.operator.chart import Chart, time_span
from emg_stream.dashboard.views.operator.colour_scale import COLOURS, draw_scale
from emg_stream.dashboard.views.operator.scene import Scene
from emg_stream.dashboard.widgets.canvas import RIGHT, Brush, text_width
from emg_stream.dashboard.widgets.theme import theme
from emg_stream.dashboard.wording import round_up
from emg_stream.model.stream import Floats

_RANGE_DB = 30
_STEPS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)


class Spectrum(Chart):
    """Divides each spectrum by its own total power, so that a shift in frequency shows at any force."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, "Spectrum", "Hz", "%/Hz")
        self.baseline, self.now = self.curve(), self.curve()

    def restyle(self) -> None:
        super().restyle()
        self.baseline.setSegmentedLineMode("off")
        self.baseline.setPen(pg.mkPen(theme().text, width=self.devicePixelRatioF(), dash=[4, 3]))
        self.now.setPen(self.bold_pen())

    def plot_history(self, history: History, channel: int) -> None:
        hz = history.start.frequencies
        spectra = np.array([history.baseline_spectrum[channel], history.spectrum[channel]])
        totals = spectra.sum(axis=1, keepdims=True) * (hz[1] - hz[0])
        shares = 100 * spectra / np.where(totals > 0, totals, np.nan)
        self.baseline.setData(hz, shares[0])
        self.now.setData(hz, shares[1])
        self.show_range(0, hz[-1], 0, round_up(1.05 * np.fmax.reduce(shares, axis=None), _STEPS))

    def annotate(self, brush: Brush, history: History, area: QRectF) -> None:
        colours, left = theme(), area.right() - 74
        for n, (text, colour) in enumerate((("now", colours.accent), ("baseline", colours.text))):
            y = area.top() + 10 + 16 * n
            for x, width in ((0, 4), (7, 4), (14, 4)) if n else ((0, 18),):
                brush.box(QRectF(left + x, y, width, 2 - n), colour)
            brush.text(QRectF(left + 24, y - 8, 60, 16), text, 11, colours.muted)


class Spectrogram(Chart):
    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, "Spectrogram", "s", "Hz")
        self.image = pg.ImageItem(axisOrder="col-major", lut=COLOURS)
        self.addItem(self.image)
        self.getAxis("left").setGrid(False)

    def plot_history(self, history: History, channel: int) -> None:
        hz, power = history.start.frequencies, history.spectrogram.means(channel)
        self.show_range(0, time_span(history), hz[0], hz[-1])
        peaks = np.sort(power.max(axis=1)[power.max(axis=1) > 0]) if len(power) else power
        self.image.setVisible(len(peaks) > 0)
        if len(peaks):
            decibels = 10 * np.log10(np.maximum(power / peaks[int(0.95 * len(peaks))], 1e-9))
            self.image.setImage(decibels, levels=(-_RANGE_DB, 0))
            step, width = hz[1] - hz[0], history.spectrogram.width_s
            self.image.setRect(0, hz[0] - step / 2, len(power) * width, len(hz) * step)

    def annotate(self, brush: Brush, history: History, area: QRectF) -> None:
        room = min(self.width() - text_width(self.title, 13, True) - 28, 170)
        if room > 90:
            draw_scale(brush, QRectF(self.width() - 10 - room, 9, room, 10), f"−{_RANGE_DB}", "0 dB")


class Jasa(Chart):
    """Plots the change in MDF against the change in RMS since the baseline.

    The quadrants are named for what the signal does, because the level is the only verdict.
    """

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, "JASA", "%", "%")
        self.cross, self.path = self.curve(connect="pairs", antialias=False), self.curve()
        self.getAxis("left").setGrid(False)
        self._now = (math.nan, math.nan)

    def restyle(self) -> None:
        super().restyle()
        self.cross.setPen(pg.mkPen(theme().faint, width=1))
        self.path.setPen(pg.mkPen(theme().signal, width=1))

    def plot_history(self, history: History, channel: int) -> None:
        keys = ("rms_ratio", "mdf_ratio")
        rms, mdf = (100 * (history.trend(key, channel) - 1) for key in keys)
        x, y = (100 * (history.verdict[key][channel] - 1) for key in keys)
        self._now = (x, y)
        wide, high = _reach(np.append(rms, x), 40), _reach(np.append(mdf, y), 20)
        self.path.setData(rms, mdf)
        self.cross.setData(np.array([-wide, wide, 0, 0]), np.array([0, 0, -high, high]))
        self.show_range(-wide, wide, -high, high)

    def annotate(self, brush: Brush, history: History, area: QRectF) -> None:
        colours, half = theme(), area.width() / 2
        for y, texts in (
            (area.top(), ("smaller, faster", "larger, faster")),
            (area.bottom() - 16, ("smaller, slower", "larger, slower")),
        ):
            brush.text(QRectF(area.left() + 4, y, half - 6, 16), texts[0], 11, colours.muted)
            brush.text(QRectF(area.center().x(), y, half - 2, 16), texts[1], 11, colours.muted, RIGHT)
        brush.text(QRectF(area.center().x() + 4, area.top() + 16, half, 14), "MDF", 11, colours.text)
        brush.text(
            QRectF(area.center().x(), area.center().y() - 15, half - 2, 14), "RMS", 11, colours.text, RIGHT
        )
        if math.isfinite(sum(self._now)):
            dot = QRectF(0, 0, 10, 10)
            dot.moveCenter(self.point(*self._now))
            brush.box(dot, colours.accent, 5)


def _reach(values: Floats, least: float) -> float:
    return round_up(np.fmax(least, 1.25 * np.fmax.reduce(np.abs(values))), _STEPS)
