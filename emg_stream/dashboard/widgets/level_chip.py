"""The fatigue level, shown in three ways at once: by colour, by up to three small bars and in words."""

import math
from collections.abc import Mapping

from PyQt6.QtCore import QRectF

from emg_stream.dashboard.widgets.canvas import CENTRE, Brush, tint
from emg_stream.dashboard.widgets.theme import LEVEL_COLOURS, ON_LEVEL, theme
from emg_stream.dashboard.wording import level_words
from emg_stream.model.stream import Floats


def draw_level(brush: Brush, box: QRectF, verdict: Mapping[str, Floats], channel: int, stale: bool) -> None:
    colours, level, height = theme(), verdict["fatigue_level"][channel], box.height()
    words, size, radius = level_words(verdict, channel), max(11, 0.5 * height), 0.16 * height
    if not math.isfinite(level):
        brush.box(box, colours.raised, radius)
        if 0 < (progress := verdict["baseline_progress"][channel]) < 1:
            brush.box(box.adjusted(0, 0, (progress - 1) * box.width(), 0), tint(colours.accent, 0.3), radius)
        brush.text(box, words, size, colours.muted if stale else colours.text, CENTRE)
        return
    ink = colours.muted if stale else ON_LEVEL
    brush.box(box, colours.raised if stale else LEVEL_COLOURS[int(level)], radius)
    for pip in range(3):
        tall = (0.28 + 0.14 * pip) * height
        bar = QRectF(
            box.left() + (0.28 + 0.22 * pip) * height, box.top() + 0.78 * height - tall, 0.15 * height, tall
        )
        brush.box(bar, tint(ink, 1.0 if pip < level else 0.22))
    brush.text(box.adjusted(1.1 * height, 0, -0.15 * height, 0), words, size, ink, bold=True)
