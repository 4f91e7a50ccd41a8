"""A card for each muscle: its level with the slowing and the reason, its count and its signal quality."""

import math

from PyQt6.QtCore import QRectF

from emg_stream.dashboard import wording
from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.state.reading import Reading, reading_of
from emg_stream.dashboard.views.operator.scene import AXIS_HEIGHT, Rows
from emg_stream.dashboard.widgets.canvas import RIGHT, Brush, part, text_width
from emg_stream.dashboard.widgets.level_chip import draw_level
from emg_stream.dashboard.widgets.theme import theme
from emg_stream.model.text import counted

_FULL_HEIGHT = 96
_THREE_LINE_HEIGHT = 56
_TWO_LINE_HEIGHT = 34
_TALL_HEIGHT = 220


class Cards(Rows):
    @property
    def one_line(self) -> bool:
        return self._row_height < _TWO_LINE_HEIGHT

    @property
    def _row_height(self) -> float:
        return (self.height() - AXIS_HEIGHT) / max(len(self.scene.rows), 1)

    def fit_width(self, view_width: int) -> None:
        if self.scene.detailed:
            self.setFixedWidth(350 if self.one_line else min(max(290, round(0.19 * view_width)), 360))
        else:
            self.setFixedWidth(min(max(350, round(0.28 * view_width)), 500))

    def draw(self, brush: Brush, area: QRectF) -> None:
        if (history := self.scene.history) is None:
            return
        colours = theme()
        for channel, box in self.boxes().items():
            brush.box(QRectF(0, box.bottom() - 1, box.width(), 1), colours.line)
            if channel == self.scene.selected and len(self.scene.rows) > 1:
                brush.box(box.adjusted(0, 0, 0, -1), colours.selected)
                brush.box(QRectF(0, box.top(), 4, box.height() - 1), colours.accent)
            reading, inside = reading_of(history, channel), box.adjusted(14, 0, -12, -1)
            if self._row_height >= _FULL_HEIGHT:
                below = self._draw_full(brush, reading, inside)
                if self.scene.detailed and inside.height() >= _TALL_HEIGHT:
                    self._draw_more(brush, history, below, channel)
            else:
                (self._draw_line if self.one_line else self._draw_compact)(brush, reading, inside)

    @property
    def _ink(self) -> str:
        return theme().muted if self.scene.frozen else theme().text

    def _quality_ink(self, reading: Reading) -> str:
        return (
            theme().muted
            if self.scene.note and not reading.lost
            else getattr(theme(), reading.quality_colour)
        )

    def _draw_line(self, brush: Brush, reading: Reading, box: QRectF) -> None:
        brush.name(part(box, 0, 0, 0.29, 1), reading.name, 12, self._ink, bold=True)
        chip = QRectF(box.left() + 0.3 * box.width(), box.center().y() - 9, 0.34 * box.width(), 18)
        draw_level(brush, chip, reading, self.scene.frozen)
        brush.text(part(box, 0.65, 0, 0.2, 1), reading.slowing, 12, self._ink, RIGHT)
        brush.text(part(box, 0.86, 0, 0.1, 1), f"{reading.count}×", 12, self._ink, RIGHT)
        sign = reading.quality[0] if reading.quality[0] in "⚠✓" else "?"
        brush.text(part(box, 0.96, 0, 0.06, 1), sign, 12, self._quality_ink(reading), RIGHT)

    def _draw_compact(self, brush: Brush, reading: Reading, box: QRectF) -> None:
        count = 3 if box.height() >= _THREE_LINE_HEIGHT else 2
        line = min(box.height() / count - 1, 23)
        top = QRectF(box.left(), box.center().y() - count * line / 2, box.width(), line)
        second, size = top.translated(0, line), 13 if line < 21 else 14
        brush.name(part(top, 0, 0, 0.52, 1), reading.name, size, self._ink, bold=True)
        draw_level(brush, part(top, 0.54, 0.06, 0.46, 0.94), reading, self.scene.frozen)
        brush.text(part(second, 0, 0, 0.46, 1), f"Slowing {reading.slowing}", size - 1, self._ink)
        brush.text(part(second, 0.48, 0, 0.2, 1), counted(reading.count, "rep"), size - 1, self._ink)
        brush.text(part(second, 0.69, 0, 0.31, 1), reading.quality, 12, self._quality_ink(reading), RIGHT)
        if count == 3:
            brush.text(second.translated(0, line), reading.reason, 12, theme().muted)

    def _draw_full(self, brush: Brush, reading: Reading, box: QRectF) -> QRectF:
        """Return the room that is left below."""
        muted, zoom = theme().muted, min(box.height() / 108, box.width() / 250)
        height = 98 * zoom
        card = QRectF(box.left(), box.top() + min((box.height() - height) / 2, 14), box.width(), height)
        small = 11.5 * min(max(zoom, 1), 1.25)
        share = min((text_width(reading.quality, small + 1) + 2) / card.width(), 0.5)
        brush.name(part(card, 0, 0, 0.98 - share, 0.2), reading.name, 14 * zoom, self._ink, bold=True)
        corner = part(card, 1 - share, 0, share, 0.2)
        brush.text(corner, reading.quality, small + 1, self._quality_ink(reading), RIGHT)
        draw_level(brush, part(card, 0, 0.22, 1, 0.25), reading, self.scene.frozen)
        brush.text(part(card, 0, 0.48, 1, 0.16), reading.reason, small, muted)
        figures = (
            (0, 0.37, "Slowing", reading.slowing),
            (0.4, 0.25, "Repetition" + "s" * (reading.count != 1), str(reading.count)),
            (0.67, 0.33, "Effort", reading.effort),
        )
        for left, width, title, figure in figures:
            brush.text(part(card, left, 0.66, width, 0.2), figure, 15 * zoom, self._ink, bold=True)
            brush.text(part(card, left, 0.87, width, 0.13), title, small - 0.5, muted)
        return QRectF(card.bottomLeft(), box.bottomRight())

    def _draw_more(self, brush: Brush, history: History, box: QRectF, channel: int) -> None:
        verdict = {key: values[channel] for key, values in history.verdict.items()}
        onset, done = verdict["fatigue_onset"], history.repetitions[channel]
        lines = {
            "Fatigued since": wording.clock(onset) if math.isfinite(onset) else wording.UNKNOWN,
            "Baseline MDF": wording.whole(verdict["mdf_baseline"], "Hz"),
            "MDF change": wording.signed(100 * (verdict["mdf_ratio"] - 1)),
            "MNF change": wording.signed(100 * (verdict["mnf_ratio"] - 1)),
            "Dimitrov change": wording.signed(100 * (verdict["di_ratio"] - 1)),
            "WIRE51 change": wording.signed(100 * (verdict["wire51_ratio"] - 1)),
            "RMS change": wording.signed(100 * (verdict["rms_ratio"] - 1)),
            "Sets": wording.whole(verdict["sets"]),
            "Last repetition": f"{done[-1].duration:.1f} s" if done else wording.UNKNOWN,
        }
        line = QRectF(box.left(), box.top() + 12, box.width(), 26)
        for title, figure in list(lines.items())[: int((box.height() - 14) // line.height())]:
            brush.box(QRectF(line.left(), line.top(), line.width(), 1), theme().line)
            brush.text(line, title, 13, theme().muted)
            brush.text(line, figure, 13, self._ink, RIGHT)
            line.translate(0, line.height())
