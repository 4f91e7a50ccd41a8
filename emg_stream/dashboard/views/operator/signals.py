"""The scrolling signal of each muscle, with its envelope and repetitions."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from PyQt6.QtCore import QPointF, QRect, QRectF
from PyQt6.QtGui import QColor, QImage

from emg_stream.dashboard.state.history import SPAN_S, History
from emg_stream.dashboard.views.operator.scene import AXIS_HEIGHT, Rows
from emg_stream.dashboard.widgets.canvas import CENTRE, RIGHT, Brush, text_width, tint
from emg_stream.dashboard.widgets.theme import LEVEL_COLOURS, ON_LEVEL, theme
from emg_stream.dashboard.wording import amplitude, round_up
from emg_stream.dsp.raster import Indices, Pixels, paint_envelopes, paint_signals
from emg_stream.model.results import MARKER
from emg_stream.model.stream import Floats

_GUTTER_MV, _GUTTER_OTHER = 62, 96
_LEAST_SCALE_MV = 0.05
_SCALES = (1, 1.5, 2, 3, 5, 7, 10)
_ROOMY = 70
"""A row this high has room for numbers and a bolder envelope."""


class Signals(Rows):
    """Each pixel column shows the lowest and highest sample in it, so no spike is missed."""

    _pixels: Pixels = np.zeros((0, 0), np.uint32)
    _scales: tuple[float, ...] = ()

    def scroll_on(self) -> None:
        """Request a repaint, leaving out the scale labels and the time axis unless a scale has changed."""
        if self.scene.history is not None and self._scales_of(self.scene.history) == self._scales:
            self.update(self._field())
        else:
            self.update()

    def draw(self, brush: Brush, area: QRectF) -> None:
        if (history := self.scene.history) is None or self._field().isEmpty():
            return
        colours, boxes = theme(), self.boxes()
        whole = not self._field().contains(self.exposed)
        if whole or len(self._scales) != len(boxes):
            self._scales = self._scales_of(history)
        # Before the first samples there is nothing to paint, and on a first start no kernel to do it.
        if history.t:
            self._draw_picture(brush, history, boxes)
        if self._roomy:
            self._number_repetitions(brush, history, boxes)
        self._draw_marks(brush, history)
        if whole:
            self._draw_axes(brush, history, boxes)
        if self.scene.note:
            inks = (ON_LEVEL, LEVEL_COLOURS[2]) if self.scene.doubtful else (colours.panel, colours.text)
            brush.pill(QPointF(self._field().width() / 2, 18), self.scene.note, 12, *inks)

    @property
    def _roomy(self) -> bool:
        return self._field().height() >= _ROOMY * len(self.scene.rows)

    @property
    def _gutter(self) -> int:
        history = self.scene.history
        return _GUTTER_MV if history is None or history.start.info.unit == "mV" else _GUTTER_OTHER

    def _field(self) -> QRect:
        return QRect(0, 0, self.width() - self._gutter, self.height() - AXIS_HEIGHT)

    def _scales_of(self, history: History) -> tuple[float, ...]:
        least = _LEAST_SCALE_MV if history.start.info.unit == "mV" else 0.0
        peaks = history.peak[self.scene.channels].tolist()
        return tuple(round_up(max(peak, least), _SCALES) for peak in peaks)

    def _draw_picture(self, brush: Brush, history: History, boxes: dict[int, QRectF]) -> None:
        colours, ratio, stale = theme(), self.devicePixelRatioF(), self.scene.note is not None
        tops = np.array([0, *(round(box.bottom() * ratio) for box in boxes.values())], np.int64)
        height, width = int(tops[-1]), math.ceil(self._field().width() * ratio)
        if self._pixels.shape != (height, width):
            self._pixels = np.zeros((height, width), np.uint32)
        pixels, ground = self._pixels, np.full((len(boxes), width), _rgb(colours.panel), np.uint32)
        for lane, channel in enumerate(boxes):
            for start, end, shade in _contractions(history, channel):
                left, right = int(width * _place(history, start)), int(width * _place(history, end))
                ground[lane, left : max(0, right - 2)] = _rgb(shade)
        ink = _rgb(colours.faint if stale else colours.signal)
        paint_signals(pixels, tops, ground, *self._extremes(history, width), ink)
        ink, thickness = _rgb(colours.muted if stale else colours.text), 2.0 if self._roomy else 1.3
        paint_envelopes(pixels, tops, *self._envelopes(history, width), thickness * ratio, ink)
        pixels[tops[1:] - 1] = _rgb(colours.line)
        image = QImage(pixels.data, width, height, 4 * width, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(ratio)
        brush.drawImage(0, 0, image)

    def _extremes(self, history: History, width: int) -> tuple[Floats, Floats, Indices]:
        per_column = SPAN_S * history.start.info.rate_hz / history.bucket / width
        # Count pixel columns from the run's first sample, so that each column keeps the same samples as the
        # picture scrolls. Otherwise the trace would flicker.
        last = int(history.lows.end / per_column)
        edges = np.floor(np.arange(last - width, last + 1) * per_column).astype(np.int64)
        rows = (edges[0], edges[-1] + 1, self.scene.channels)
        return (
            history.highs.read(*rows) / self._scales,
            history.lows.read(*rows) / self._scales,
            edges - edges[0],
        )

    def _envelopes(self, history: History, width: int) -> tuple[Floats, Floats]:
        """Return the scaled RMS envelopes, and the fractional row of them at each pixel column's edge.

        The rows are shifted so that each value is drawn at the middle of its window.
        """
        tape, lane = history.envelope, history.start.fast
        first, times = tape.end - tape.length, history.t - SPAN_S * (1 - np.arange(width + 1) / width)
        places = (times * history.start.info.rate_hz + lane.window / 2) / lane.hop - 1 - first
        return tape.read(first, tape.end, self.scene.channels) / self._scales, places

    def _number_repetitions(self, brush: Brush, history: History, boxes: dict[int, QRectF]) -> None:
        width = self._field().width()
        for channel, box in boxes.items():
            for done in history.repetitions[channel]:
                if done.end > history.t - SPAN_S + 0.7:
                    corner = QRectF(width * _place(history, done.start) + 4, box.top() + 1, 40, 14)
                    brush.text(corner, str(done.number), 11, theme().muted)

    def _draw_marks(self, brush: Brush, history: History) -> None:
        colours, width, height = theme(), self._field().width(), self._field().height()
        for start, end in history.gaps:
            if end > history.t - SPAN_S:
                left, right = width * _place(history, start), width * _place(history, end)
                span = QRectF(left, 0, max(right - left, 1), height)
                brush.box(span, tint(colours.danger, 0.22))
                if span.width() > 30:
                    brush.text(span, "gap", 12, colours.danger, CENTRE, True)
        for mark in history.marks:
            if mark.t > history.t - SPAN_S:
                x = (width - 1) * _place(history, mark.t)
                words = mark.message if mark.kind == MARKER else "new baseline"
                brush.box(QRectF(x, 0, 1, height), colours.text)
                length = min(text_width(words, 11) + 10, 160)
                flag = QRectF(x + 1 - length, height - 18, length, 17)
                brush.box(flag, colours.text)
                brush.text(flag, words, 11, colours.panel, CENTRE)

    def _draw_axes(self, brush: Brush, history: History, boxes: dict[int, QRectF]) -> None:
        colours, width, top = theme(), self._field().width(), self._field().height()
        for scale, box in zip(self._scales, boxes.values(), strict=True):
            gutter = QRectF(width, box.top(), self._gutter - 4, box.height())
            brush.text(gutter, f"±{amplitude(scale, history.start.info.unit)}", 11, colours.muted, RIGHT)
            brush.box(QRectF(width, box.bottom() - 1, self._gutter, 1), colours.line)
        for age in range(0, int(SPAN_S), 2 if width > 280 else 4 if width > 110 else 10):
            x = width * (1 - age / SPAN_S)
            brush.box(QRectF(x, top, 1, 4), colours.faint)
            words = f"−{age} s" if age else "0 s"
            brush.text(QRectF(x - 30, top + 4, 60, AXIS_HEIGHT - 6), words, 11, colours.muted, CENTRE)


@cache
def _rgb(colour: str) -> int:
    return QColor(colour).rgb()


def _place(history: History, t: float) -> float:
    """Return where `t` lies in the picture, from 0 at the left to 1 at the right."""
    return min(max(1 - (history.t - t) / SPAN_S, 0.0), 1.0)


def _contractions(history: History, channel: int) -> Iterator[tuple[float, float, str]]:
    """Yield the start, end and colour of the current contraction and of each visible repetition."""
    done = history.repetitions[channel]
    if math.isfinite(since := history.active_since[channel]):
        yield max(since, done[-1].end if done else 0), history.t, theme().active
    for repetition in reversed(done):
        if repetition.end < history.t - SPAN_S:
            return
        yield repetition.start, repetition.end, theme().shade
