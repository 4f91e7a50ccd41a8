"""A person's progress in one kind of work: a chart and a sentence for each measure."""

from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtWidgets import QWidget

from emg_stream.clinic.progress import Measure, Series
from emg_stream.dashboard.widgets.canvas import CENTRE, RIGHT, Brush, Canvas, part, tint
from emg_stream.dashboard.widgets.standard import choice, column, fill, label
from emg_stream.dashboard.widgets.theme import theme

_LABEL_WIDTH, _DATE_WIDTH = 40, 80


class ProgressPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._found: Sequence[Series] = ()
        self._problem = ""
        self.work, self.charts = choice({}), _Charts()
        self.work.currentIndexChanged.connect(self._show)
        self.lead, self.others = label("", "strong", wrap=True), label(wrap=True)
        self.sources = label("", "small", wrap=True)
        layout = column(self.work, self.lead, self.charts, self.others, self.sources, spacing=6)
        layout.setStretch(2, 1)
        self.setLayout(layout)

    def show_progress(self, found: Sequence[Series], problem: str) -> None:
        self._found, self._problem = found, problem
        fill(self.work, dict(enumerate(series.work.title for series in found)))
        self.work.setVisible(bool(found))
        self._show()

    def _show(self) -> None:
        measures = self._found[self.work.currentIndex()].measures if self._found else ()
        none = self._problem or "No hold or set of repetitions has been filed yet."
        self.lead.setText(measures[0].sentence if measures else none)
        self.others.setText("\n".join(each.sentence for each in measures[1:]))
        sources: dict[str, list[str]] = {}
        for each in measures:
            if each.variation is not None:
                sources.setdefault(each.variation.source, []).append(each.title)
        told = (f"{' and '.join(titles)}: {source}." for source, titles in sources.items())
        band = "The band is ordinary variation around the first visit. Nothing inside it shows a change."
        self.sources.setText(" ".join((band, *told)) if sources else "")
        self.charts.measures = measures
        self.charts.update()


class _Charts(Canvas):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(120)
        self.measures: Sequence[Measure] = ()

    def draw(self, brush: Brush, area: QRectF) -> None:
        """The leading measure gets twice the width of each other."""
        share = 1 / (len(self.measures) + 1)
        for n, measure in enumerate(self.measures):
            _draw(brush, part(area, (n + bool(n)) * share, 0, share * (1 if n else 2), 1), measure)


def _draw(brush: Brush, box: QRectF, measure: Measure) -> None:
    colours, points, field = theme(), measure.points, box.adjusted(42, 26, -14, -22)
    title = ", ".join(filter(None, (measure.title, measure.unit)))
    brush.text(QRectF(field.left(), box.top(), field.width(), 22), title, 13, colours.text, bold=True)
    reach = [*(each.value for each in points), *(measure.band or ())]
    counts = measure.key in ("hold_s", "repetitions")
    margin = 0.18 * (max(reach) - (0 if counts else min(reach))) or 1
    low, high = 0 if counts else min(reach) - margin, max(reach) + margin

    def y_of(value: float) -> float:
        return field.bottom() - field.height() * (max(value, low) - low) / (high - low)

    def figure(value: float) -> str:
        return str(round(value)).replace("-", "−")

    brush.box(field, colours.field)
    if measure.band:
        top, bottom = y_of(measure.band[1]), y_of(measure.band[0])
        brush.box(QRectF(field.left(), top, field.width(), bottom - top), tint(colours.faint, 0.3))
    for value in (max(each, low) for each in measure.band or (low, high)):
        brush.text(QRectF(box.left(), y_of(value) - 8, 38, 16), figure(value), 11, colours.muted, RIGHT)
    days = np.array([(each.date - points[0].date).days for each in points])
    shares = days / days[-1] if days[-1] else np.full(len(days), 0.5)
    x, y = field.left() + 26 + (field.width() - 52) * shares, np.array([y_of(each.value) for each in points])
    brush.trace(x, y, colours.accent, 2)
    for left, top in zip(x, y, strict=True):
        brush.box(QRectF(QPointF(left - 4, top - 4), QPointF(left + 4, top + 4)), colours.accent, 4)
    for n in _apart(x.tolist(), _LABEL_WIDTH):
        words = "≥ " * points[n].lower_bound + figure(points[n].value)
        brush.text(QRectF(x[n] - 30, y[n] - 22, 60, 16), words, 12, colours.text, CENTRE)
    for n in _apart(x.tolist(), _DATE_WIDTH):
        brush.text(
            QRectF(x[n] - 40, field.bottom() + 3, 80, 16), str(points[n].date), 11, colours.muted, CENTRE
        )


def _apart(x: list[float], room: float) -> list[int]:
    """Return the points whose labels fit, among them the first and the last."""
    kept = [0]
    for n in range(1, len(x)):
        if x[n] - x[kept[-1]] >= room and (n == len(x) - 1 or x[-1] - x[n] >= room):
            kept.append(n)
    return kept
