"""The fatigue level, shown in three ways at once: by colour, by up to three small bars and in words."""

from PyQt6.QtCore import QRectF

from emg_stream.dashboard.state.reading import Reading
from emg_stream.dashboard.widgets.canvas import CENTRE, Brush, tint
from emg_stream.dashboard.widgets.theme import LEVEL_COLOURS, ON_LEVEL, theme


def draw_level(brush: Brush, box: QRectF, reading: Reading, frozen: bool = False) -> None:
    colours, level, height = theme(), reading.level, box.height()
    words, size, radius = reading.level_words, max(11, 0.5 * height), 0.16 * height
    if level is None:
        brush.box(box, colours.behind_warning if reading.lost else colours.raised, radius)
        brush.text(box, words, size, colours.warning if reading.lost else colours.muted, CENTRE, reading.lost)
        return
    ink = colours.muted if frozen else ON_LEVEL
    brush.box(box, colours.raised if frozen else LEVEL_COLOURS[level], radius)
    for pip in range(3):
        tall = (0.28 + 0.14 * pip) * height
        bar = QRectF(
            box.left() + (0.28 + 0.22 * pip) * height, box.top() + 0.78 * height - tall, 0.15 * height, tall
        )
        brush.box(bar, tint(ink, 1.0 if pip < level else 0.22))
    brush.text(box.adjusted(1.1 * height, 0, -0.15 * height, 0), words, size, ink, bold=True)
