"""The colours of images: viridis, whose lightness alone tells the value."""

import pyqtgraph as pg
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QBrush, QColor, QLinearGradient

from emg_stream.dashboard.widgets.canvas import RIGHT, Brush, text_width
from emg_stream.dashboard.widgets.theme import theme

COLOURS = pg.colormap.get("viridis").getLookupTable(nPts=256, alpha=False)


def colour_at(share: float) -> QColor:
    return QColor(*COLOURS[round(255 * min(max(share, 0), 1))].tolist())


def draw_scale(brush: Brush, box: QRectF, low: str, high: str) -> None:
    bar = box.adjusted(text_width(low, 11) + 4, 0, -text_width(high, 11) - 4, 0)
    gradient = QLinearGradient(bar.topLeft(), bar.topRight())
    for step in range(9):
        gradient.setColorAt(step / 8, colour_at(step / 8))
    brush.fillRect(bar, QBrush(gradient))
    brush.text(box, low, 11, theme().muted)
    brush.text(box, high, 11, theme().muted, RIGHT)
