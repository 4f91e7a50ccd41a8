"""One line about the selected muscle: advice if its signal is poor, or else the evidence for its level."""

import math

from PyQt6.QtCore import QRectF

from emg_stream.dashboard import wording
from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.views.operator.scene import Scene
from emg_stream.dashboard.widgets.canvas import RIGHT, Brush, Canvas, text_width
from emg_stream.dashboard.widgets.theme import theme
from emg_stream.model.verdict import INDICATORS

_NAMES = {"di": "Dimitrov", "shift": "whole spectrum"}


def summary(history: History, channel: int) -> str:
    verdict = {key: values[channel] for key, values in history.verdict.items()}
    if advice := wording.advice(verdict["quality"]):
        return f"⚠ {advice}"
    if not math.isfinite(verdict["fatigue_level"]):
        if verdict["baseline_progress"] >= 1:
            return "There is too little good signal for a verdict."
        return "The first contractions become the baseline, so begin fresh."
    flags = int(verdict["indicators"]) if math.isfinite(verdict["indicators"]) else 0
    past = [_NAMES.get(key, key.upper()) for bit, key in enumerate(INDICATORS) if flags >> bit & 1]
    parts = [f"Indicators: {', '.join(past)}" if past else "No indicator of fatigue"]
    if math.isfinite(verdict["fatigue_onset"]):
        parts.append(f"Fatigued since {wording.clock(verdict['fatigue_onset'])}")
    if math.isfinite(verdict["mdf_slope"] + verdict["mdf_slope_ci"]):
        slope = f"{verdict['mdf_slope']:+.1f}".replace("-", "−")
        parts.append(f"MDF slope {slope} ± {verdict['mdf_slope_ci']:.1f} Hz/min")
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
        brush.text(QRectF(14, 0, width, area.height()), name, 14, colours.text, bold=True)
        text, percent = summary(history, self.scene.selected), history.percent_mvc[self.scene.selected]
        colour = colours.warning if text.startswith("⚠") else colours.muted
        if math.isfinite(percent):
            brush.text(
                QRectF(width + 20, 0, 80, area.height()), f"{percent:.0f} %MVC", 13, colours.text, RIGHT
            )
            width += 86
        brush.text(area.adjusted(width + 30, 0, -10, 0), text, 13, colour)
