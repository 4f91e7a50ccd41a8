"""A card for each muscle: level, change in median frequency, count and signal quality."""

import math

from PyQt6.QtCore import QRectF

from emg_stream.dashboard import wording
from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.views.operator.scene import AXIS_HEIGHT, Rows
from emg_stream.dashboard.widgets.canvas import RIGHT, Brush, part, text_width
from emg_stream.dashboard.widgets.level_chip import draw_level
from emg_stream.dashboard.widgets.theme import theme

_FULL_HEIGHT = 92
_TWO_LINE_HEIGHT = 31
_TALL_HEIGHT = 190


class Cards(Rows):
    @property
    def one_line(self) -> bool:
        return self._row_height < _TWO_LINE_HEIGHT

    @property
    def _row_height(self) -> float:
        return (self.height() - AXIS_HEIGHT) / max(len(self.scene.rows), 1)

    def fit_width(self, view_width: int) -> None:
        self.setFixedWidth(320 if self.one_line else min(max(250, round(0.165 * view_width)), 340))

    def draw(self, brush: Brush, area: QRectF) -> None:
        if (history := self.scene.history) is None:
            return
        colours = theme()
        for channel, box in self.boxes().items():
            brush.box(QRectF(0, box.bottom() - 1, box.width(), 1), colours.line)
            if channel == self.scene.selected and len(self.scene.rows) > 1:
                brush.box(box.adjusted(0, 0, 0, -1), colours.selected)
                brush.box(QRectF(0, box.top(), 4, box.height() - 1), colours.accent)
            draw = self._draw_line if self.one_line else self._draw_compact
            draw = self._draw_full if self._row_height >= _FULL_HEIGHT else draw
            draw(brush, history, box.adjusted(14, 0, -12, -1), channel)
        legend = QRectF(14, area.bottom() - AXIS_HEIGHT + 4, area.width() - 14, AXIS_HEIGHT - 6)
        brush.text(legend, "Line: RMS envelope · Shaded: repetition", 11, colours.muted)

    def _figures(self, history: History, channel: int) -> tuple[str, str, str]:
        verdict, percent = history.verdict, history.percent_mvc[channel]
        if history.start.profile is None:
            effort = wording.amplitude(history.rms[channel], history.start.info.unit)
        else:
            effort = wording.whole(percent, "%")
        change = wording.signed(100 * (verdict["mdf_ratio"][channel] - 1))
        return change, wording.whole(history.counts[channel]), effort

    def _quality(self, history: History, channel: int) -> tuple[str, str]:
        if self.scene.doubtful:
            return "stale", theme().muted
        text, role = wording.quality_words(history.verdict["quality"][channel])
        return text, getattr(theme(), role)

    def _draw_line(self, brush: Brush, history: History, box: QRectF, channel: int) -> None:
        ink = theme().muted if self.scene.doubtful else theme().text
        change, count, _ = self._figures(history, channel)
        quality, colour = self._quality(history, channel)
        brush.text(part(box, 0, 0, 0.31, 1), history.names[channel], 12, ink, bold=True)
        chip = QRectF(box.left() + 0.32 * box.width(), box.center().y() - 9, 0.35 * box.width(), 18)
        draw_level(brush, chip, history.verdict, channel, self.scene.doubtful)
        brush.text(part(box, 0.68, 0, 0.15, 1), change, 12, ink, RIGHT)
        brush.text(part(box, 0.84, 0, 0.11, 1), f"{count}×", 12, ink, RIGHT)
        brush.text(part(box, 0.96, 0, 0.06, 1), quality[0] if quality[0] in "⚠✓" else "?", 12, colour, RIGHT)

    def _draw_compact(self, brush: Brush, history: History, box: QRectF, channel: int) -> None:
        colours = theme()
        ink = colours.muted if self.scene.doubtful else colours.text
        line = min(box.height() / 2 - 1, 23)
        top = QRectF(box.left(), box.center().y() - line, box.width(), line)
        bottom, size = top.translated(0, line), 13 if line < 21 else 14
        change, count, _ = self._figures(history, channel)
        quality, colour = self._quality(history, channel)
        brush.text(part(top, 0, 0, 0.52, 1), history.names[channel], size, ink, bold=True)
        draw_level(brush, part(top, 0.54, 0.06, 0.46, 0.94), history.verdict, channel, self.scene.doubtful)
        brush.text(part(bottom, 0, 0, 0.35, 1), f"MDF {change}", size - 1, ink)
        brush.text(part(bottom, 0.37, 0, 0.23, 1), f"{count} rep{'s' * (count != '1')}", size - 1, ink)
        brush.text(part(bottom, 0.62, 0, 0.38, 1), quality, 12, colour, RIGHT)

    def _draw_full(self, brush: Brush, history: History, box: QRectF, channel: int) -> None:
        colours = theme()
        ink = colours.muted if self.scene.doubtful else colours.text
        zoom = min(box.height() / 100, box.width() / 205)
        height = 88 * zoom
        top = box.top() + min((box.height() - height) / 2, 14)
        card = QRectF(box.left(), top, box.width(), height)
        quality, colour = self._quality(history, channel)
        share = min((text_width(quality, 13) + 2) / card.width(), 0.5)
        brush.text(part(card, 0, 0, 0.98 - share, 0.22), history.names[channel], 14 * zoom, ink, bold=True)
        brush.text(part(card, 1 - share, 0, share, 0.22), quality, 12 * min(zoom, 1.1), colour, RIGHT)
        draw_level(brush, part(card, 0, 0.26, 1, 0.28), history.verdict, channel, self.scene.doubtful)
        titles = ("MDF change", "Count", "RMS" if history.start.profile is None else "Of MVC")
        places = ((0, 0.37), (0.41, 0.21), (0.65, 0.35))
        for (left, width), title, figure in zip(places, titles, self._figures(history, channel), strict=True):
            brush.text(part(card, left, 0.6, width, 0.24), figure, 17 * zoom, ink, bold=True)
            brush.text(part(card, left, 0.84, width, 0.16), title, 11 * min(zoom, 1.1), colours.muted)
        if box.height() >= _TALL_HEIGHT:
            self._draw_more(brush, history, QRectF(card.bottomLeft(), box.bottomRight()), channel, ink)

    def _draw_more(self, brush: Brush, history: History, box: QRectF, channel: int, ink: str) -> None:
        verdict = {key: values[channel] for key, values in history.verdict.items()}
        onset, done = verdict["fatigue_onset"], history.repetitions[channel]
        lines = {
            "Fatigued since": wording.clock(onset) if math.isfinite(onset) else wording.UNKNOWN,
            "Baseline MDF": wording.whole(verdict["mdf_baseline"], "Hz"),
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
            brush.text(line, figure, 13, ink, RIGHT)
            line.translate(0, line.height())
