"""The line at the bottom: connection, rate, lag, loss, calibration, task and recording."""

import math

from PyQt6.QtCore import QRectF

from emg_stream.dashboard import wording
from emg_stream.dashboard.state.live_run import LiveRun
from emg_stream.dashboard.state.run_control import RunControl
from emg_stream.dashboard.widgets.canvas import Brush, Canvas, text_width
from emg_stream.dashboard.widgets.theme import theme
from emg_stream.model.text import counted

Field = tuple[str, str]
"""The text of a field, and the name of its colour in the theme."""
_SIZE, _SPACE = 12, 22
_HIGH_LAG_S = 0.25
_RATE_TOLERANCE = 0.02
_TASK_STATES = {
    "running": ("Task running", "accent"),
    "paused": ("Task paused", "warning"),
    "no_signal": ("Task paused", "warning"),
    "done": ("Task done", "good"),
    "fatigue": ("Task: STOP", "danger"),
}


def recording_state(control: RunControl) -> Field:
    """Return whether a recording is being made. An exercise that is measured without one is a warning."""
    run, take = control.run, control.take
    if take is None:
        unsaved = run is not None and run.live and control.running and not run.preview
        return ("○ Not recording", "warning" if unsaved else "muted")
    if take.closing:
        return ("Not recording; saving", "muted")
    return (f"● Recording {wording.clock(take.session.t - take.began_t)}", "danger")


def status_of(control: RunControl) -> list[Field]:
    """Return the fields from left to right; the last is the recording."""
    run, recording = control.run, recording_state(control)
    who = [(title, "text")] if (title := control.visit.title) else []
    if control.busy or run is None:
        return [
            (f"◌ {control.busy}…", "warning") if control.busy else ("○ Not connected", "muted"),
            *who,
            recording,
        ]
    history, training = run.history, run.coach.training
    calibrated = int(history.calibrated.sum())
    calibration = ("Calibrated" if calibrated else "Not calibrated", "muted")
    if 0 < calibrated < len(history.names):
        calibration = (f"{calibrated} of {len(history.names)} calibrated", "warning")
    return [
        _connection(run),
        *who,
        (history.start.info.source, "muted"),
        (wording.clock(history.t), "text"),
        (counted(len(run.channels.names), "channel"), "muted"),
        *_health(run),
        calibration,
        *([_TASK_STATES[training.state]] if training and training.state in _TASK_STATES else []),
        recording,
    ]


def _connection(run: LiveRun) -> Field:
    if run.end is not None:
        return ("■ Stopped by a fault", "danger") if run.session.hub.failures else ("■ Ended", "muted")
    if stale := run.stale:
        return f"⚠ {stale}", "warning"
    if run.compiling:
        return "◌ First start: compiling. The verdict and tasks follow", "warning"
    if replay := run.session.feed.replay:
        return f"► Replay {'at full speed' if math.isinf(replay.speed) else f'{replay.speed:g}×'}", "accent"
    return "● Connected", "good"


def _health(run: LiveRun) -> list[Field]:
    health, rate_hz = run.health, run.history.start.info.rate_hz
    lost = run.end.lost_samples if run.end else health.lost_samples if health else 0
    loss = (f"⚠ {counted(lost, 'sample')} lost", "warning") if lost else ("No samples lost", "muted")
    rate = (f"{rate_hz:.1f} Hz", "muted")
    if health is None or run.stale:
        return [rate, (f"Lag {wording.UNKNOWN}", "muted"), loss]
    if run.session.feed.replay is None and math.isfinite(health.measured_rate_hz):
        off = abs(health.measured_rate_hz / rate_hz - 1) > _RATE_TOLERANCE
        rate = (f"{rate_hz:.1f} Hz (measured {health.measured_rate_hz:.0f})", "warning" if off else "muted")
    late = health.lag_s > _HIGH_LAG_S
    return [
        rate,
        (f"{'⚠ ' * late}Lag {wording.whole(1000 * health.lag_s, 'ms')}", "warning" if late else "muted"),
        loss,
    ]


class StatusBar(Canvas):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(28)
        self.fields: list[Field] = []

    def show_fields(self, fields: list[Field]) -> None:
        if fields != self.fields:
            self.fields = fields
            self.setAccessibleName(". ".join(text for text, _ in fields))
            self.update()

    def draw(self, brush: Brush, area: QRectF) -> None:
        """Draw the fields. In a narrow window the longest (such as the source) are shortened."""
        bold = [role not in ("muted", "text") for _, role in self.fields]
        widths = [
            text_width(text, _SIZE, heavy) + 1 for (text, _), heavy in zip(self.fields, bold, strict=True)
        ]
        room, longest = area.width() - 24 - _SPACE * (len(widths) - 1), max(widths, default=0)
        while longest > 60 and sum(min(width, longest) for width in widths[:-1]) + widths[-1] > room:
            longest -= 10
        x = 12.0
        for number, (text, role) in enumerate(self.fields):
            width = widths[number] if number == len(widths) - 1 else min(widths[number], longest)
            if number == len(widths) - 1:
                x = area.right() - 12 - width
            elif number:
                brush.box(QRectF(x - _SPACE / 2, 8, 1, area.height() - 16), theme().line)
            brush.text(
                QRectF(x, 0, width, area.height()), text, _SIZE, getattr(theme(), role), bold=bold[number]
            )
            x += width + _SPACE
