"""The feedback view: the task's controls beside the display, which can also fill a screen."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QGuiApplication
from PyQt6.QtWidgets import QWidget

from emg_stream.clinic.cues import cue_for
from emg_stream.clinic.task import Task
from emg_stream.clinic.training import Training
from emg_stream.dashboard import wording
from emg_stream.dashboard.state.live_run import LiveRun
from emg_stream.dashboard.views.feedback.display import Display
from emg_stream.dashboard.views.feedback.task_form import TaskForm
from emg_stream.dashboard.widgets.sound import Sound
from emg_stream.dashboard.widgets.standard import button, column, label, row, sidebar
from emg_stream.dashboard.widgets.status_bar import Field

_MOST_LISTED = 3


class FeedbackView(QWidget):
    def __init__(self, task: Task, sound: Sound) -> None:
        super().__init__()
        self.form, self.display, self.big = TaskForm(task), Display(), Display()
        self.big.setParent(self, Qt.WindowType.Window)
        self.big.setWindowTitle("emg-stream feedback")
        self.big.setCursor(Qt.CursorShape.BlankCursor)
        self._run: LiveRun | None = None
        self._sound, self._silent = sound, label("No audio device was found.", "muted")
        self.begin_button = button("Begin  (Enter)", self.begin, "primary")
        self.pause_button, self.stop_button = button("Pause  (P)", self.pause), button("Stop  (S)", self.stop)
        self.scores, self._watched = label("", "muted", wrap=True), label(wrap=True)
        side = column(
            label("Task", "heading"), self._watched, self.form, self._silent, self.begin_button,
            row(self.pause_button, self.stop_button), button("Full screen  (F11)", self.toggle_full_screen),
            self.scores, None, margin=14,
        )  # fmt: skip
        self.setLayout(row(sidebar(side, 290), self.display, margin=6, spacing=6))
        self.form.changed.connect(self._set_task)
        self.form.sound.toggled.connect(self._switch_sound)
        self._switch_sound(task.sound)

    @property
    def training(self) -> Training | None:
        return self._run.coach.training if self._run else None

    @property
    def covers_window(self) -> bool:
        return self.big.isVisible() and self.big.screen() is self.screen() and self.big.isActiveWindow()

    @property
    def can_steer(self) -> bool:
        """Whether the task is the operator's to begin, pause and stop. One in a recording is only watched."""
        run, training = self._run, self.training
        if run is None or training is None or run.end is not None or run.preview:
            return False
        return not (training.recorded and training.under_way)

    def follow(self, run: LiveRun | None) -> None:
        self._run = run
        if run is None or run.preview:
            self.big.hide()
        self.form.offer(run.history.names if run else (), run.history.calibrated.tolist() if run else ())
        self._set_task()
        self.advance(True)

    def begin(self) -> None:
        if self.can_steer and self.training is not None:
            if self.training.recorded:
                self._set_task()
            self.training.begin()
            self.setFocus()

    def pause(self) -> None:
        """Pause the task, or go on with a paused one."""
        if self.can_steer and (training := self.training) is not None:
            (training.begin if training.state == "paused" else training.pause)()

    def stop(self) -> None:
        if self.can_steer and self.training is not None:
            self.training.stop()

    def toggle_full_screen(self) -> None:
        """Fill another screen if there is one, so that the operator keeps this one."""
        if self.big.isVisible():
            self.big.hide()
        elif self._run is not None and (own := self.screen()) is not None:
            screen = next((each for each in QGuiApplication.screens() if each is not own), own)
            self.big.setScreen(screen)
            self.big.move(screen.geometry().topLeft())
            self.big.showFullScreen()
            self.big.activateWindow()

    def show_status(self, recording: Field, trouble: str) -> None:
        """Update the controls, and repeat the recording state and any trouble on the full-screen display."""
        if (recording, trouble) != (self.big.recording, self.big.trouble):
            self.big.recording, self.big.trouble = recording, trouble
            self.big.update()
        training, steering = self.training, self.can_steer
        state, under_way = (training.state, training.under_way) if training else ("ready", False)
        self.form.lock(under_way)
        watched = training.standing.description if training and training.recorded and under_way else ""
        self._watched.setText(f"From the recording. {watched}." if watched else "")
        self._watched.setVisible(bool(watched))
        self.form.setVisible(not watched)
        self.begin_button.setEnabled(steering and (state == "paused" or not under_way))
        self.begin_button.setText("Go on  (Enter)" if state == "paused" else "Begin  (Enter)")
        self.pause_button.setEnabled(steering and under_way and state != "paused")
        self.stop_button.setEnabled(steering and under_way)
        over = (
            self._run.coach.summaries[: -1 if under_way else None] if self._run and self.isVisible() else []
        )
        lines = (
            f"{wording.clock(each.start)}  {each.description}. {each.reason}: {each.score}."
            for each in reversed(over[-_MOST_LISTED:])
        )
        self.scores.setText("\n\n".join(lines))

    def advance(self, moved: bool) -> None:
        """Show the task and play its sounds. This goes on while the operator looks at another view."""
        run, training = self._run, self.training
        ended = run is None or run.end is not None
        cue = cue_for(training, ended) if training else None
        self._sound.cue("feedback", cue.sound if cue else None)
        for display in (self.display, self.big):
            changed = (display.training, display.cue, display.ended) != (training, cue, ended)
            display.training, display.cue, display.ended = training, cue, ended
            if changed:
                display.update()
            elif moved and (display is self.big or not self.covers_window):
                display.move_on()

    def _set_task(self) -> None:
        if self._run is not None:
            self._run.coach.prepare(self.form.task, self.form.channels)

    def _switch_sound(self, on: bool) -> None:
        self._silent.setVisible(not self._sound.switch(on) and on)
