"""The cue, the countdown and each muscle's effort during a calibration, readable from two metres away."""

import math

import numpy as np
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen

from emg_stream.analysis.calibration.course import Calibration, Phase
from emg_stream.dashboard import wording
from emg_stream.dashboard.widgets.canvas import CENTRE, RIGHT, Brush, Canvas, part
from emg_stream.dashboard.widgets.theme import theme

CUES = {
    Phase.REST: ("Relax", "accent"),
    Phase.COUNTDOWN: ("Get ready", "warning"),
    Phase.EFFORT: ("PUSH!", "good"),
    Phase.PAUSE: ("Recover", "accent"),
    Phase.DONE: ("Done", "accent"),
}
_MOST_BARS = 16
_LEAST_SCALE_MV = 0.2


class Guide(Canvas):
    def __init__(self) -> None:
        super().__init__()
        self.calibration: Calibration | None = None
        self.stale: str | None = None
        self.lost = np.zeros(1, bool)
        """Which muscles have no usable signal."""

    def draw(self, brush: Brush, area: QRectF) -> None:
        if (calibration := self.calibration) is None:
            return
        colours, unit = theme(), min(area.height(), area.width() / 1.7) / 100
        trouble = self.stale or ("No usable signal" if self.lost.all() else None)
        title, role = (trouble, "warning") if trouble else CUES[calibration.phase]
        instruction = (
            "Relax. Check the sensors, and press Esc to begin again." if trouble else calibration.instruction
        )
        colour = getattr(colours, role)
        brush.text(part(area, 0.03, 0.03, 0.94, 0.19), title, 15 * unit, colour, CENTRE, True)
        brush.text(part(area, 0.03, 0.22, 0.94, 0.08), instruction, 5 * unit, colours.text, CENTRE)
        ring = QRectF(0, 0, 48 * unit, 48 * unit)
        ring.moveCenter(part(area, 0.03, 0.34, 0.4, 0.62).center())
        brush.setRenderHint(QPainter.RenderHint.Antialiasing)
        left = calibration.seconds_left / calibration.step.seconds if calibration.step.seconds else 0
        for ink, share in ((colours.raised, 1.0), (colour, left)):
            brush.setPen(QPen(QColor(ink), 4 * unit, cap=Qt.PenCapStyle.FlatCap))
            brush.drawArc(ring, 90 * 16, round(360 * 16 * share))
        brush.text(ring, str(math.ceil(calibration.seconds_left)), 24 * unit, colours.text, CENTRE, True)
        self._draw_bars(brush, part(area, 0.46, 0.35, 0.48, 0.6), calibration, unit)

    def _draw_bars(self, brush: Brush, area: QRectF, calibration: Calibration, unit: float) -> None:
        """Draw each muscle's effort as a bar, with a mark at its best so far for the person to beat."""
        colours, info = theme(), calibration.info
        levels, bests = np.where(self.lost, np.nan, calibration.level), calibration.best
        least = _LEAST_SCALE_MV if info.unit == "mV" else 0.0
        top = wording.round_up(np.fmax.reduce([least, *levels, *(1.2 * bests)]))
        names = info.channels[:_MOST_BARS]
        height = min(area.height() / len(names), 12 * unit)
        size = min(0.62 * height, 3.4 * unit)
        for channel, name in enumerate(names):
            line = QRectF(
                area.left(), area.center().y() + (channel - len(names) / 2) * height, area.width(), height
            )
            brush.name(part(line, 0, 0, 0.29, 1), name, size, colours.text, RIGHT)
            bar = part(line, 0.31, 0.16, 0.5, 0.68)
            brush.box(bar, colours.raised)
            if math.isfinite(levels[channel]):
                brush.box(
                    part(bar, 0, 0, levels[channel] / top, 1), colours.faint if self.stale else colours.accent
                )
            if math.isfinite(bests[channel]):
                brush.box(
                    QRectF(bar.left() + bar.width() * bests[channel] / top, bar.top(), 3, bar.height()),
                    colours.text,
                )
            brush.text(
                part(line, 0.82, 0, 0.18, 1),
                wording.amplitude(levels[channel], info.unit)
                if math.isfinite(levels[channel])
                else "no signal",
                size,
                colours.muted,
                RIGHT,
            )
