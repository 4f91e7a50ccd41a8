"""The scrolling signal of each muscle, with its envelope and repetitions."""

import math

import numpy as np
from PyQt6.QtCore import QPointF, QRectF

from emg_stream.dashboard.canvas import CENTRE, RIGHT, Brush, text_width, tint
from emg_stream.dashboard.history import SPAN_S, History
from emg_stream.dashboard.operator.scene import AXIS_HEIGHT, Rows
from emg_stream.dashboard.theme import LEVEL_COLOURS, ON_LEVEL, theme
from emg_stream.dashboard.words import amplitude, round_up
from emg_stream.results import MARKER
from emg_stream.stream import Floats

_GUTTER = 62
_LEAST_SCALE_MV = 0.05
_ENVELOPE_STEP = 3
_SCALES = (1, 1.5, 2, 3, 5, 7, 10)


class Signals(Rows):
    """Each pixel column shows the lowest and highest sample in it, so no spike is missed."""

    def draw(self, brush: Brush, area: QRectF) -> None:
        if (history := self.scene.history) is None:
            return
        colours, rows, boxes = theme(), self.scene.rows, self.boxes()
        channels = slice(rows.start, rows.stop)
        signal_x, signal = self._extremes(history, channels)
        envelope_x, envelope = self._envelope(history, channels)
        live = self.scene.note is None
        for channel, box in boxes.items():
            self.draw_ground(brush, box, channel)
            self._shade(brush, history, box, channel)
            least = _LEAST_SCALE_MV if history.start.info.unit == "mV" else 0.0
            scale = round_up(max(0.8 * history.peak[channel], least), _SCALES)
            middle, reach, n = box.center().y(), box.height() / 2 - 2, channel - rows.start
            y = middle - reach * np.clip(signal[:, n] / scale, -1, 1)
            brush.trace(signal_x, y, colours.signal if live else colours.faint)
            y = middle - reach * np.minimum(envelope[:, n] / scale, 1)
            brush.trace(envelope_x, y, colours.text if live else colours.muted, 2 if reach > 25 else 1)
            gutter = QRectF(area.right() - _GUTTER, box.top(), _GUTTER - 4, box.height())
            brush.text(gutter, f"±{amplitude(scale, history.start.info.unit)}", 11, colours.muted, RIGHT)
        self._draw_marks(brush, history, area)
        self._draw_axis(brush, area)
        if self.scene.note:
            behind, colour = (
                (LEVEL_COLOURS[2], ON_LEVEL) if self.scene.doubtful else (colours.text, colours.panel)
            )
            brush.pill(QPointF((area.width() - _GUTTER) / 2, 24), self.scene.note, 13, colour, behind)

    def _x(self, age_s: Floats | float) -> Floats:
        return np.asarray((self.width() - _GUTTER) * (1 - age_s / SPAN_S))

    def _extremes(self, history: History, channels: slice) -> tuple[Floats, Floats]:
        """Return x and points × channels of a zigzag between the extremes of each column."""
        pixels = max(1.0, (self.width() - _GUTTER) * self.devicePixelRatioF())
        group = max(1, int(history.lows.length / pixels))
        # Groups are counted from the first sample, so the picture moves without flickering.
        end, count = history.lows.end // group * group, history.lows.length // group - 1
        lows = history.lows.read(end - count * group, end, channels).reshape(count, group, -1).min(axis=1)
        highs = history.highs.read(end - count * group, end, channels).reshape(count, group, -1).max(axis=1)
        points = np.stack([lows, highs], axis=1)
        odd = end // group % 2
        points[odd::2] = points[odd::2, ::-1]
        ages = np.arange(count)[::-1] * group * history.bucket / history.start.info.rate_hz
        return self._x(ages).repeat(2), points.reshape(2 * count, -1)

    def _envelope(self, history: History, channels: slice) -> tuple[Floats, Floats]:
        tape, lane = history.envelope, history.start.fast
        first = (tape.end - tape.length) // _ENVELOPE_STEP * _ENVELOPE_STEP
        middles = (np.arange(first, tape.end, _ENVELOPE_STEP) + 1) * lane.hop - lane.window / 2
        x = self._x(history.t - middles / history.start.info.rate_hz)
        return x, tape.read(first, tape.end, channels)[::_ENVELOPE_STEP]

    def _span(self, history: History, box: QRectF, start: float, end: float) -> QRectF:
        left, right = max(0.0, float(self._x(history.t - start))), float(self._x(max(0.0, history.t - end)))
        return QRectF(left, box.top() + 1, max(right - left - 2, 1), box.height() - 3)

    def _shade(self, brush: Brush, history: History, box: QRectF, channel: int) -> None:
        colours, done = theme(), history.repetitions[channel]
        for repetition in done:
            if repetition.end > history.t - SPAN_S:
                span = self._span(history, box, repetition.start, repetition.end)
                brush.box(span, colours.shade)
                if box.height() > 50 and span.width() > 26:
                    corner = QRectF(span.left() + 4, span.top() + 1, span.width(), 14)
                    brush.text(corner, str(repetition.number), 11, colours.muted)
        if math.isfinite(since := history.active_since[channel]):
            span = self._span(history, box, max(since, done[-1].end if done else 0), history.t)
            brush.box(span, tint(colours.shade, 0.5))

    def _draw_marks(self, brush: Brush, history: History, area: QRectF) -> None:
        colours, height = theme(), area.height() - AXIS_HEIGHT
        for start, end in history.gaps:
            if end > history.t - SPAN_S:
                span = self._span(history, QRectF(0, 0, 0, height), start, end)
                brush.box(span, tint(colours.danger, 0.22))
                if span.width() > 26:
                    brush.text(span, "gap", 12, colours.danger, CENTRE, True)
        for mark in history.marks:
            if mark.t > history.t - SPAN_S:
                x = float(self._x(max(0.0, history.t - mark.t)))
                words = mark.message if mark.kind == MARKER else "new baseline"
                brush.box(QRectF(x, 0, 1, height), colours.text)
                width = min(text_width(words, 11) + 10, 160)
                flag = QRectF(x + 1 - width, height - 18, width, 17)
                brush.box(flag, colours.text)
                brush.text(flag, words, 11, colours.panel, CENTRE)

    def _draw_axis(self, brush: Brush, area: QRectF) -> None:
        top = area.bottom() - AXIS_HEIGHT
        for age in range(0, int(SPAN_S), 2):
            x = float(self._x(age))
            brush.box(QRectF(x, top, 1, 4), theme().faint)
            words = f"−{age} s" if age else "0 s"
            brush.text(QRectF(x - 30, top + 4, 60, AXIS_HEIGHT - 6), words, 11, theme().muted, CENTRE)
