"""Each muscle's slowing over the whole run, with its 95% interval as a band."""

import numpy as np
from PyQt6.QtCore import QRectF

from emg_stream.dashboard import wording
from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.views.operator.chart import time_span, time_step
from emg_stream.dashboard.views.operator.scene import AXIS_HEIGHT, Rows
from emg_stream.dashboard.widgets.canvas import CENTRE, RIGHT, Brush, text_width, tint
from emg_stream.dashboard.widgets.theme import theme
from emg_stream.model.results import MARKER

_GUTTER, _MARGIN = 48, 18
_LEAST_TOP_PCT, _MOST_TOP_PCT = 20, 80
_BELOW_ZERO = 0.3
"""How far the scale reaches below zero, as a share of its top."""
_LABELLED_HEIGHT = 48


class Slowing(Rows):
    """All rows share one scale, so that muscles can be compared at a glance. Up is slower."""

    def draw(self, brush: Brush, area: QRectF) -> None:
        if (history := self.scene.history) is None:
            return
        colours, end = theme(), time_span(history)
        field = area.adjusted(_GUTTER, 0, -_MARGIN, -AXIS_HEIGHT)
        slowing, interval = (
            history.trend(key, self.scene.channels) for key in ("slowing_pct", "slowing_pct_ci")
        )
        highest = np.fmax.reduce(slowing, axis=None, initial=0.0)
        top = min(max(_LEAST_TOP_PCT, 10 * np.ceil(0.115 * highest)), _MOST_TOP_PCT)
        x = field.left() + history.trends.times * field.width() / end
        ink = colours.muted if self.scene.frozen else colours.accent
        for n, box in enumerate(self.boxes().values()):
            brush.box(QRectF(0, box.bottom() - 1, box.width(), 1), colours.line)
            inset = min(10, box.height() / 12)
            plot = QRectF(field.left(), box.top() + inset, field.width(), box.height() - 2 * inset)
            per_pct = plot.height() / (top * (1 + _BELOW_ZERO))
            zero = plot.top() + top * per_pct
            for pct in (0, top / 2, top) if box.height() >= _LABELLED_HEIGHT else (0,):
                y = zero - pct * per_pct
                brush.box(QRectF(plot.left(), y, plot.width(), 1), colours.line if pct else colours.faint)
                brush.text(QRectF(0, y - 7, _GUTTER - 6, 14), f"{pct:.0f} %", 11, colours.muted, RIGHT)
            line, low, high = (
                np.clip(zero - (slowing[:, n] + side * interval[:, n]) * per_pct, box.top(), box.bottom() - 2)
                for side in (0, -1, 1)
            )
            brush.band(x, low, high, tint(ink, 0.22))
            brush.trace(x, line, ink, 2)
        brush.text(QRectF(field.left() + 4, 12, 60, 14), "Slowing", 11, colours.muted)
        self._draw_time(brush, history, field, end)
        brush.box(QRectF(0, 0, 1, area.height()), colours.line)
        brush.box(QRectF(area.right() - 2, 0, 2, area.height()), colours.window)

    def _draw_time(self, brush: Brush, history: History, field: QRectF, end: float) -> None:
        colours, per_second = theme(), field.width() / end
        step = time_step(60 / max(per_second, 1e-12))
        for t in np.arange(0, end + step / 100, step):
            tick = QRectF(field.left() + t * per_second - 30, field.bottom() + 4, 60, AXIS_HEIGHT - 6)
            brush.text(tick, wording.clock(t), 11, colours.muted, CENTRE)
        for start, stop in history.gaps:
            span = QRectF(
                field.left() + start * per_second, 0, max((stop - start) * per_second, 1), field.height()
            )
            brush.box(span, tint(colours.danger, 0.22))
        free = field.right() + 1
        for mark in reversed(history.marks):
            x = field.left() + mark.t * per_second
            brush.box(QRectF(x, 0, 1, field.height()), colours.muted)
            if x < free:
                words = mark.message if mark.kind == MARKER else "new baseline"
                width = min(text_width(words, 11) + 8, 120)
                tag = QRectF(max(x - width, 2), field.bottom() - 17, width, 15)
                brush.box(tag, colours.raised)
                brush.text(tag, words, 11, colours.text, CENTRE)
                free = tag.left() - 4
