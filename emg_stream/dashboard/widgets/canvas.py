"""Direct painting for what changes on every frame. A Qt call holds the GIL, so each call is kept short."""

import math
from functools import lru_cache

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRect, QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QSizePolicy, QWidget

from emg_stream.dashboard.widgets.theme import theme
from emg_stream.dashboard.wording import shortened
from emg_stream.model.stream import Floats

LEFT, CENTRE, RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignHCenter, Qt.AlignmentFlag.AlignRight
_ONE_LINE = int(Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine | Qt.TextFlag.TextDontClip)


@lru_cache(maxsize=256)
def font(size: int, bold: bool = False) -> QFont:
    made = QFont()
    made.setPixelSize(max(size, 1))
    made.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    return made


@lru_cache(maxsize=2048)
def text_width(words: str, size: float, bold: bool = False) -> float:
    return QFontMetricsF(font(round(size), bold)).horizontalAdvance(words)


def tint(colour: str, opacity: float) -> QColor:
    made = QColor(colour)
    made.setAlphaF(opacity)
    return made


def part(box: QRectF, left: float, top: float, width: float, height: float) -> QRectF:
    """Return a rectangle inside `box`, whose position and size are given as fractions of its size."""
    return QRectF(
        box.x() + left * box.width(), box.y() + top * box.height(), width * box.width(), height * box.height()
    )


@lru_cache(maxsize=512)
def _fitted(name: str, size: float, bold: bool, width: float) -> str:
    return shortened(name, lambda text: text_width(text, math.ceil(size), bold) <= width)


def _stretches(values: Floats) -> list[slice]:
    """Return the stretches of `values` that hold no NaN."""
    known = np.zeros(len(values) + 2, bool)
    np.isfinite(values, out=known[1:-1])
    edges = (known[1:] != known[:-1]).nonzero()[0].tolist()
    return [slice(*each) for each in zip(edges[::2], edges[1::2], strict=True)]


def _polygon(x: Floats, y: Floats) -> QPolygonF:
    polygon = pg.functions.create_qpolygonf(len(x))
    points = pg.functions.ndarray_from_qpolygonf(polygon)
    points[:, 0], points[:, 1] = x, y
    return polygon


class Brush(QPainter):
    """A painter with the few shapes that the dashboard is made of."""

    def text(
        self,
        box: QRectF,
        words: str,
        size: float,
        colour: str,
        align: Qt.AlignmentFlag = LEFT,
        bold: bool = False,
    ) -> None:
        """Draw one line of text. Text that is too wide is made smaller, and then shortened in the middle."""
        if (width := text_width(words, size, bold)) > box.width():
            least = min(size, max(11, 0.4 * size))
            size = int(max(size * box.width() / width, least))
            # Glyphs snap to whole pixels, so the width is not quite in proportion to the size.
            while size > least and text_width(words, size, bold) > box.width():
                size -= 1
            metrics = QFontMetricsF(font(size, bold))
            words = metrics.elidedText(words, Qt.TextElideMode.ElideMiddle, box.width() + 2)
        self.setFont(font(round(size), bold))
        self.setPen(QColor(colour))
        self.drawText(box, int(align) | _ONE_LINE, words)

    def name(
        self,
        box: QRectF,
        name: str,
        size: float,
        colour: str,
        align: Qt.AlignmentFlag = LEFT,
        bold: bool = False,
    ) -> None:
        """Draw a muscle's name. One that is too wide keeps its left or right."""
        self.text(
            box, _fitted(name, max(min(size, 11), 0.7 * size), bold, box.width()), size, colour, align, bold
        )

    def paragraph(self, box: QRectF, words: str, size: float, colour: str, behind: QColor) -> None:
        """Draw wrapped text on a panel at the top of `box`. Text that is too long is made smaller."""
        flags = int(CENTRE | Qt.AlignmentFlag.AlignTop | Qt.TextFlag.TextWordWrap)
        inside = box.adjusted(size, size / 2, -size, -size / 2)
        for pixels in range(max(round(size), 9), 8, -1):
            height = QFontMetricsF(font(pixels)).boundingRect(inside, flags, words).height()
            if height <= inside.height():
                break
        self.box(QRectF(box.left(), box.top(), box.width(), height + size), behind, size / 3)
        self.setFont(font(pixels))
        self.setPen(QColor(colour))
        self.drawText(inside, flags, words)

    def band(self, x: Floats, low: Floats, high: Floats, colour: QColor) -> None:
        """Fill between two lines, with breaks at NaN."""
        self.setPen(Qt.PenStyle.NoPen)
        self.setBrush(colour)
        for known in _stretches(low + high):
            self.drawPolygon(_polygon(np.r_[x[known], x[known][::-1]], np.r_[low[known], high[known][::-1]]))

    def box(self, box: QRectF, colour: str | QColor, radius: float = 0) -> None:
        if not radius:
            self.fillRect(box, QColor(colour))
            return
        self.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.setPen(Qt.PenStyle.NoPen)
        self.setBrush(QColor(colour))
        self.drawRoundedRect(box, radius, radius)
        self.setRenderHint(QPainter.RenderHint.Antialiasing, False)

    def outline(self, box: QRectF, colour: str, width: float) -> None:
        self.setPen(QPen(QColor(colour), width, join=Qt.PenJoinStyle.MiterJoin))
        self.setBrush(Qt.BrushStyle.NoBrush)
        self.drawRect(box)

    def pill(self, centre: QPointF, words: str, size: float, colour: str, behind: str) -> None:
        box = QRectF(0, 0, text_width(words, size, True) + 2 * size, 2.2 * size)
        box.moveCenter(centre)
        self.box(box, behind, box.height() / 2)
        self.text(box, words, size, colour, CENTRE, True)

    def trace(self, x: Floats, y: Floats, colour: str, width: float) -> None:
        """Draw a smooth line that breaks at NaN.

        Qt strokes a wide pen far more slowly than a hairline, so a wide line is several hairlines.
        """
        device = self.device()
        pixel = 1 / (device.devicePixelRatioF() if device else 1)
        count = max(1, round(width / pixel))
        shifts = [(step - (count - 1) / 2) * pixel for step in range(count)]
        offsets = [(0.0, shift) for shift in shifts] + [(shift, 0.0) for shift in shifts if width > 2]
        self.setPen(QPen(QColor(colour), 0))
        self.setRenderHint(QPainter.RenderHint.Antialiasing)
        for known in _stretches(y):
            polygon = _polygon(x[known], y[known])
            for offset in offsets:
                self.drawPolyline(polygon.translated(*offset))
        self.setRenderHint(QPainter.RenderHint.Antialiasing, False)


class Canvas(QWidget):
    """A widget that paints all of itself, so that nothing behind it is redrawn."""

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        # A click takes the focus away from a text field, so that keys work as shortcuts again.
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.frames = 0
        """The number of times that the widget has been painted."""
        self.exposed = QRect()
        """The part that is being painted."""

    def draw(self, brush: Brush, area: QRectF) -> None:
        raise NotImplementedError

    def paintEvent(self, event: QPaintEvent) -> None:
        self.exposed = event.rect()
        brush, area = Brush(self), QRectF(self.rect())
        try:
            brush.box(area, theme().panel)
            self.draw(brush, area)
        finally:
            brush.end()
        self.frames += 1
