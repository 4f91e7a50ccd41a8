"""One line about the selected muscle: advice if its signal is poor, or else the reason for its level."""

import math

from PyQt6.QtCore import QRectF

from emg_stream.dashboard import wording
from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.state.reading import reading_of
from emg_stream.dashboard.views.operator.scene import Scene
from emg_stream.dashboard.widgets.canvas import Brush, Canvas, text_width
from emg_stream.dashboard.widgets.theme import theme


def summary(history: History, channel: int, detailed: bool) -> str:
    reading, verdict = reading_of(history, channel), history.verdict
    if reading.advice or reading.lost:
        return f"⚠ {reading.advice or reading.reason}"
    parts = [reading.reason]
    if reading.level is not None and math.isfinite(onset := verdict["fatigue_onset"][channel]):
        parts.append(f"Reached level 2 at {wording.clock(onset)}")
    slope, interval = verdict["mdf_slope"][channel], verdict["mdf_slope_ci"][channel]
    if detailed and math.isfinite(slope + interval):
        parts.append(f"MDF slope {slope:+.1f} ± {interval:.1f} Hz/min".replace("-", "−"))
    return "  ·  ".join(parts)


class Summary(Canvas):
    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self.scene = scene
        self.setFixedHeight(32)

    def draw(self, brush: Brush, area: QRectF) -> None:
        if (history := self.scene.history) is None:
            return
        colours, name = theme(), history.names[self.scene.selected]
        brush.box(QRectF(0, 0, 4, area.height()), colours.accent)
        width = min(text_width(name, 14, True) + 1, area.width() / 4)
        brush.name(QRectF(14, 0, width, area.height()), name, 14, colours.text, bold=True)
        text = summary(history, self.scene.selected, self.scene.detailed)
        colour = colours.warning if text.startswith("⚠") else colours.muted
        brush.text(area.adjusted(width + 30, 0, -10, 0), text, 13, colour)
