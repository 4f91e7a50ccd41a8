"""The picture for the person who exercises. Everything is sized from the screen, to be read at two metres."""

import math
import time

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPolygonF, QRegion

from emg_stream.clinic.cues import Cue
from emg_stream.clinic.effort import TRAIL_S
from emg_stream.clinic.task_events import Standing
from emg_stream.clinic.training import Training
from emg_stream.dashboard import wording
from emg_stream.dashboard.state.history import History
from emg_stream.dashboard.state.reading import reading_of
from emg_stream.dashboard.widgets.canvas import CENTRE, RIGHT, Brush, Canvas, part, tint
from emg_stream.dashboard.widgets.level_chip import draw_level
from emg_stream.dashboard.widgets.status_bar import Field
from emg_stream.dashboard.widgets.theme import ALARM, LEVEL_COLOURS, ON_LEVEL, theme
from emg_stream.model.stream import Floats

_AHEAD_S = 9.0
_FIGURES_S = 0.2
_LEAST_TOP_MV = 0.05
_WHITE = "#ffffff"
_KEYS = "Enter begins · P pauses · S stops · R records · Esc leaves full screen"


class Display(Canvas):
    def __init__(self) -> None:
        super().__init__()
        self.training: Training | None = None
        self.cue: Cue | None = None
        self.ended, self.trouble = False, ""
        self.recording: Field | None = None
        """The recording state, for a display that hides the status bar."""
        self._unit, self._figures_due, self._moving, self._drawn_top = 1.0, 0.0, QRegion(), 0.0

    def move_on(self) -> None:
        """Request a repaint: of the bar with its number on every frame, and of the rest less often."""
        if (training := self.training) is None or not self.isVisible():
            return
        if time.monotonic() >= self._figures_due or self._top(training) != self._drawn_top:
            self._figures_due, self._drawn_top = time.monotonic() + _FIGURES_S, self._top(training)
            self.update()
        elif training.state != "fatigue":
            self.update(self._moving)

    def efforts(self, training: Training) -> Floats:
        """Return what the bars and the number beside them show. It is NaN without a present signal."""
        return np.full_like(training.effort.now, np.nan) if self.ended else training.effort.now

    def draw(self, brush: Brush, area: QRectF) -> None:
        if (training := self.training) is None or (cue := self.cue) is None:
            return
        self._unit = unit = min(area.height(), area.width() / 1.5) / 100
        foot = QRectF(0, area.bottom() - 6 * unit, area.width(), 6 * unit)
        above = area.adjusted(0, 0, 0, -foot.height()) if self.recording else area
        if training.state == "fatigue":
            self._draw_stop(brush, above, training, cue)
        else:
            self._draw_task(brush, above, training, cue)
        if self.recording:
            self._draw_foot(brush, foot, self.recording[0])

    def _draw_foot(self, brush: Brush, foot: QRectF, state: str) -> None:
        colours, unit, on = theme(), self._unit, state.startswith("●")
        badge = QRectF(foot.right() - 34 * unit, foot.top(), 34 * unit, foot.height())
        brush.box(foot, colours.behind_warning if self.trouble else colours.window)
        brush.box(badge, ALARM if on else LEVEL_COLOURS[1])
        brush.text(badge, state, 3 * unit, _WHITE if on else ON_LEVEL, CENTRE, True)
        rest = foot.adjusted(2 * unit, 0, -badge.width() - unit, 0)
        brush.text(rest, self.trouble or _KEYS, 2 * unit, colours.text if self.trouble else colours.muted)

    def _draw_task(self, brush: Brush, area: QRectF, training: Training, cue: Cue) -> None:
        colours, unit = theme(), self._unit
        inside = area.adjusted(4 * unit, 2 * unit, -4 * unit, -4 * unit)
        field, figures = part(inside, 0.075, 0.24, 0.585, 0.71), part(inside, 0.71, 0.02, 0.29, 0.98)
        self._moving = QRegion(field.adjusted(0, -3 * unit, 0, 3 * unit).toAlignedRect()).united(
            part(figures, 0, 0, 1, 0.25).toAlignedRect()
        )
        self._draw_scale(brush, field, training)
        timed = math.isfinite(training.task.seconds)
        (self._draw_course if timed else self._draw_bars)(brush, field, training)
        if cue.instruction:
            place, behind = part(field, 0.03, 0.02, 0.94, 0.55), tint(colours.raised, 0.94)
            brush.paragraph(place, cue.instruction, 3.8 * unit, colours.text, behind)
        brush.text(part(inside, 0.075, 0.145, 0.585, 0.06), cue.note, 4 * unit, colours.muted, CENTRE)
        head = part(inside, 0.075, 0, 0.585, 0.15)
        brush.text(head, cue.words, 11 * unit, getattr(colours, cue.colour), CENTRE, True)
        self._draw_figures(brush, figures, training)

    def _top(self, training: Training) -> float:
        """The value at the top of the scale."""
        if not training.calibrated:
            least = _LEAST_TOP_MV if training.history.start.info.unit == "mV" else 0.0
            return wording.round_up(max(float(training.history.peak[training.channels].max()) / 2.5, least))
        task = training.task
        reach = 3 * task.target if task.mode == "relax" else 1.25 * (task.target + task.tolerance)
        tops = (20, 40, 60, 80, 100, 120, 160)
        return next((top for top in tops if top >= reach), wording.round_up(reach, (1, 2, 3, 4, 6, 8, 10)))

    def _in_unit(self, training: Training) -> tuple[float, str]:
        """Return the factor and the unit that the scale and the number share."""
        unit = training.history.start.info.unit
        if training.calibrated:
            return 1.0, training.task.unit
        return (1000.0, "µV") if unit == "mV" else (1.0, unit or "a.u.")

    def _y(self, field: QRectF, training: Training, value: float) -> float:
        return field.bottom() - field.height() * min(max(value / self._top(training), 0), 1)

    def _ink(self, training: Training) -> str:
        return (
            theme().good if training.miss == 0 else theme().warning if training.miss > 0 else theme().accent
        )

    def _draw_scale(self, brush: Brush, field: QRectF, training: Training) -> None:
        colours, unit, top = theme(), self._unit, self._top(training)
        factor, name = self._in_unit(training)
        for value in np.linspace(
            0, top, int(top) // 20 + 1 if training.calibrated and 40 < top <= 160 else 3
        ):
            y = self._y(field, training, value)
            brush.box(QRectF(field.left(), y, field.width(), 1), colours.line)
            tick = QRectF(0, y - 2 * unit, field.left() - 1.5 * unit, 4 * unit)
            brush.text(tick, f"{factor * value:g}", 3.6 * unit, colours.muted, RIGHT)
        head = QRectF(2 * unit, field.top() - 6 * unit, 20 * unit, 4 * unit)
        brush.text(head, name, 3 * unit, colours.muted)

    def _draw_bars(self, brush: Brush, field: QRectF, training: Training) -> None:
        colours, unit, task, count = theme(), self._unit, training.task, len(training.channels)
        edges = [self._y(field, training, task.target + sign * task.tolerance) for sign in (1, -1)]
        band = QRectF(field.left(), edges[0], field.width(), edges[1] - edges[0])
        if training.calibrated:
            brush.box(band, tint(colours.good, 0.22))
        for n, channel in enumerate(training.channels):
            slot = part(field, 0.2, 0, 0.6, 1) if count == 1 else part(field, 0.08 + 0.45 * n, 0, 0.39, 1)
            name = QRectF(slot.left(), slot.bottom() + unit, slot.width(), 5 * unit)
            brush.name(name, training.history.names[channel], 4 * unit, colours.text, CENTRE)
            if math.isfinite(effort := self.efforts(training)[n]):
                slot.setTop(min(self._y(field, training, effort), slot.bottom() - 2))
                brush.box(slot, self._ink(training) if n == 0 else colours.faint)
                if effort > self._top(training):
                    brush.text(part(slot, 0, 0, 1, 0.1), "off the scale", 3 * unit, ON_LEVEL, CENTRE, True)
        for y in edges if training.calibrated else ():
            brush.box(QRectF(band.left(), y - 0.25 * unit, band.width(), 0.5 * unit), colours.text)

    def _draw_course(self, brush: Brush, field: QRectF, training: Training) -> None:
        """Draw the target scrolling in from the right, and the trail that the effort leaves to the left."""
        colours, unit, task, effort = theme(), self._unit, training.task, self.efforts(training)[0]
        per_second = field.width() / (TRAIL_S + _AHEAD_S)
        now = field.left() + TRAIL_S * per_second
        brush.setClipRect(field.adjusted(0, -3 * unit, 0, 3 * unit))
        for start, end, first in task.stretches() if training.calibrated else ():
            left, right = (now + (t - training.elapsed) * per_second for t in (start, end))
            if right > field.left() and left < field.right():
                corners = (
                    (left, first, 1),
                    (right, task.target, 1),
                    (right, task.target, 0),
                    (left, first, 0),
                )
                points = [QPointF(x, self._y(field, training, task.band(y)[edge])) for x, y, edge in corners]
                _fill(brush, points, tint(colours.good, 0.38))
        brush.box(QRectF(now - 1, field.top(), 2, field.height()), colours.faint)
        tape = training.effort.trail
        first = (tape.end - tape.length) // 3 * 3
        shares = np.clip(tape.read(first, tape.end)[::3, 0] / self._top(training), 0, 1)
        x = now - (tape.end - 1 - np.arange(first, tape.end, 3)) * training.effort.hop_s * per_second
        brush.trace(
            x,
            field.bottom() - field.height() * shares,
            colours.text if math.isfinite(effort) else colours.faint,
            0.55 * unit,
        )
        if math.isfinite(effort):
            dot = QRectF(0, 0, 5.5 * unit, 5.5 * unit)
            dot.moveCenter(QPointF(now, self._y(field, training, effort)))
            brush.box(dot, self._ink(training), dot.width() / 2)
        brush.setClipping(False)
        for seconds in range(-3, int(_AHEAD_S), 3):
            tick = QRectF(
                now + seconds * per_second - 8 * unit, field.bottom() + 2.8 * unit, 16 * unit, 4 * unit
            )
            brush.text(
                tick, wording.signed(seconds, "s") if seconds else "now", 3 * unit, colours.muted, CENTRE
            )

    def _draw_figures(self, brush: Brush, box: QRectF, training: Training) -> None:
        colours, unit, standing = theme(), self._unit, training.standing
        assert isinstance(training.history, History)
        reading, pair = reading_of(training.history, training.channels[0]), len(training.channels) > 1
        factor, name = self._in_unit(training)
        effort, ink = factor * self.efforts(training)[0], colours.muted if self.ended else colours.text
        now = (
            wording.amplitude(effort, name)
            if factor == 1 and not training.calibrated
            else wording.whole(effort, name)
        )
        figures = [(reading.name, now.removesuffix("MVC").removesuffix(" of other side")), *_scores(standing)]
        step = 1 / (4.7 if pair else 3.85)
        for n, (title, figure) in enumerate(figures):
            cell = part(box, 0, n * step, 1, step)
            brush.name(part(cell, 0, 0, 1, 0.22), title, 3.6 * unit, colours.muted)
            brush.text(part(cell, 0, 0.22, 1, 0.62), figure, 56 * step * unit, ink, bold=True)
        cell = part(box, 0, 3 * step, 1, step)
        brush.text(part(cell, 0, 0, 1, 0.22), "Fatigue", 3.6 * unit, colours.muted)
        draw_level(brush, part(cell, 0, 0.28, 1, 0.42), reading, self.ended)
        brush.text(part(cell, 0, 0.71, 1, 0.13), reading.reason, 2.2 * unit, colours.muted)
        if pair:
            self._draw_balance(brush, part(box, 0, 3.85 * step, 1, step), training)

    def _draw_balance(self, brush: Brush, cell: QRectF, training: Training) -> None:
        colours, unit, share = theme(), self._unit, training.balance
        brush.text(part(cell, 0, 0, 0.45, 0.25), "Balance", 3.6 * unit, colours.muted)
        bar = part(cell, 0, 0.33, 1, 0.24)
        brush.box(bar, colours.raised)
        if math.isfinite(share) and not self.ended:
            left = round(100 * share)
            brush.text(
                part(cell, 0.45, 0, 0.55, 0.25), f"{left} : {100 - left}", 5 * unit, colours.text, RIGHT, True
            )
            brush.box(bar, colours.faint)
            brush.box(part(bar, 0, 0, share, 1), colours.accent)
        brush.box(
            QRectF(bar.center().x() - 1.5, bar.top() - 0.6 * unit, 3, bar.height() + 1.2 * unit), colours.text
        )
        first, second = (training.history.names[channel] for channel in training.channels)
        brush.name(part(cell, 0, 0.62, 0.48, 0.2), first, 2.8 * unit, colours.muted)
        brush.name(part(cell, 0.52, 0.62, 0.48, 0.2), second, 2.8 * unit, colours.muted, RIGHT)

    def _draw_stop(self, brush: Brush, area: QRectF, training: Training, cue: Cue) -> None:
        unit, centre = self._unit, QPointF(area.center().x(), 0.37 * area.height())
        brush.box(area, ALARM)
        angles = [math.pi * (2 * n + 1) / 8 for n in range(8)]
        _fill(brush, [centre + 32 * unit * QPointF(math.cos(a), math.sin(a)) for a in angles], QColor(_WHITE))
        sign = QRectF(0, 0, 56 * unit, 22 * unit)
        sign.moveCenter(centre)
        brush.text(sign, "STOP", 17 * unit, ALARM, CENTRE, True)
        reason, result = training.reason, training.standing.score
        brush.text(part(area, 0.04, 0.73, 0.92, 0.09), reason, 5.5 * unit, _WHITE, CENTRE, True)
        brush.text(part(area, 0.04, 0.83, 0.92, 0.07), result, 4.5 * unit, _WHITE, CENTRE)
        again = "To go on, choose a higher stop level, or rest and reset the baseline. Then press Enter."
        brush.text(part(area, 0.04, 0.93, 0.92, 0.04), again if cue.note else "", 2.2 * unit, _WHITE, CENTRE)


def _scores(standing: Standing) -> list[tuple[str, str]]:
    """The two figures that matter in this kind of task, with their titles."""

    def seconds(value: float) -> str:
        return f"{value:.1f} s" if standing.calibrated else wording.UNKNOWN

    task, done_s = standing.task, max(standing.elapsed_s, 0)
    share = f" ({100 * standing.share_in_target:.0f} %)" if standing.scored_s else ""
    on_target = (f"Time in target{share}", seconds(standing.in_target_s))
    count = ("Repetition" + "s" * (standing.repetitions != 1), str(standing.repetitions))
    clock = ("Time", wording.clock(done_s))
    return {
        "relax": [(f"Under the line{share}", on_target[1]), ("Longest", seconds(standing.longest_s))],
        "endurance": [
            ("Held at least" if standing.capped else "Held", f"{done_s:.1f} s"),
            on_target if standing.calibrated else ("Time limit", f"{task.work_s} s"),
        ],
        "repetitions": [count, clock],
    }.get(task.mode, [clock if task.aim == "none" else on_target, count])


def _fill(brush: Brush, points: list[QPointF], colour: QColor) -> None:
    brush.setRenderHint(QPainter.RenderHint.Antialiasing)
    brush.setPen(Qt.PenStyle.NoPen)
    brush.setBrush(colour)
    brush.drawPolygon(QPolygonF(points))
    brush.setRenderHint(QPainter.RenderHint.Antialiasing, False)
