"""The feedback view: the task's controls beside the display, which can also fill a screen."""

from collections.abc import Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QGuiApplication, QShowEvent
from PyQt6.QtWidgets import QWidget

from emg_stream.clinic.cues import cue_for
from emg_stream.clinic.task import Task
from emg_stream.clinic.training import Training
from emg_stream.dashboard.state.live_run import LiveRun
from emg_stream.dashboard.views.feedback.display import Display
from emg_stream.dashboard.views.feedback.task_form import TaskForm
from emg_stream.dashboard.widgets.sound import Sound
from emg_stream.dashboard.widgets.standard import button, column, label, row, sidebar
from emg_stream.model.results import Result


class FeedbackView(QWidget):
    def __init__(self, task: Task, sound: Sound) -> None:
        super().__init__()
        self.form, self.display, self.big = TaskForm(task), Display(), Display()
        self.big.setParent(self, Qt.WindowType.Window)
        self.big.setWindowTitle("emg-stream feedback")
        self.big.setCursor(Qt.CursorShape.BlankCursor)
        self.training: Training | None = None
        self._run: LiveRun | None = None
        self._sound, self._silent = sound, label("No audio device was found.", "muted")
        self.begin_button = button("Begin  (Enter)", self.begin, "primary")
        side = column(
            label("Task", "heading"), self.form, self._silent, None,
            self.begin_button, button("Full screen  (F11)", self.toggle_full_screen), margin=14,
        )  # fmt: skip
        self.setLayout(row(sidebar(side, 270), self.display, margin=6, spacing=6))
        self.form.changed.connect(self._set_task)
        self.form.sound.toggled.connect(self._switch_sound)
        self._switch_sound(task.sound)

    @property
    def covers_window(self) -> bool:
        return self.big.isVisible() and self.big.screen() is self.screen() and self.big.isActiveWindow()

    def follow(self, run: LiveRun | None) -> None:
        self._run = run
        if run is None:
            self.big.hide()
        else:
            self.form.offer(run.history.names)
        self.training = None
        if self.isVisible() or self.big.isVisible():
            self._set_task()

    def begin(self) -> None:
        if self.training is not None:
            self.training.begin()
            self.setFocus()

    def toggle_full_screen(self) -> None:
        """Fill another screen if there is one, so that the operator keeps this one."""
        if self.big.isVisible():
            self.big.hide()
        elif self._run is not None and (own := self.screen()) is not None:
            if self.training is None:
                self._set_task()
            screen = next((each for each in QGuiApplication.screens() if each is not own), own)
            self.big.setScreen(screen)
            self.big.move(screen.geometry().topLeft())
            self.big.showFullScreen()
            self.big.activateWindow()

    def show_status(self, recording: bool, trouble: str) -> None:
        """Repeat the recording state and any trouble on the full-screen display, which may hide them."""
        status = ("● Recording · " * recording + "Enter begins · Esc leaves full screen", trouble)
        if status != (self.big.hint, self.big.trouble):
            self.big.hint, self.big.trouble = status
            self.big.update()

    def take(self, results: Sequence[Result]) -> None:
        """Advance the task and play its sounds. This goes on while the operator looks at another view."""
        if self.training is None or self._run is None:
            return
        self.training.take(results)
        stale = self._run.stale
        cue = cue_for(self.training, stale)
        self._sound.cue("feedback", cue.sound)
        for display in (self.display, self.big):
            changed = (display.training, display.cue) != (self.training, cue)
            display.training, display.cue, display.stale = self.training, cue, stale is not None
            if changed:
                display.update()
            elif (
                self.training.state != "stop" and results and (display is self.big or not self.covers_window)
            ):
                display.move_on()

    def showEvent(self, event: QShowEvent | None) -> None:
        if self.training is None:
            self._set_task()

    def _set_task(self) -> None:
        if self._run is not None:
            self.training = Training(self.form.task, self._run.history, self.form.channels)

    def _switch_sound(self, on: bool) -> None:
        self._silent.setVisible(not self._sound.switch(on) and on)
