"""The feedback view: the controls of a protocol or a task beside the display, which can fill a screen."""

from dataclasses import replace

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QGuiApplication
from PyQt6.QtWidgets import QCheckBox, QWidget

from emg_stream.clinic.cues import Cue, cue_for
from emg_stream.clinic.protocols.course import Course
from emg_stream.clinic.protocols.library import Library
from emg_stream.clinic.task import Task
from emg_stream.clinic.training import Training
from emg_stream.dashboard import wording
from emg_stream.dashboard.state.live_run import LiveRun
from emg_stream.dashboard.state.run_control import RunControl
from emg_stream.dashboard.views.feedback.display import Display
from emg_stream.dashboard.views.feedback.plan_form import PlanForm
from emg_stream.dashboard.views.feedback.protocol_editor import ProtocolEditor
from emg_stream.dashboard.views.feedback.rating import Rating
from emg_stream.dashboard.views.feedback.task_form import TaskForm
from emg_stream.dashboard.widgets.sound import Sound
from emg_stream.dashboard.widgets.standard import button, choice, column, fill, label, lock, row, sidebar
from emg_stream.dashboard.widgets.status_bar import Field

_MOST_LISTED = 3


class FeedbackView(QWidget):
    new_run_wanted = pyqtSignal()
    warned = pyqtSignal(str)

    def __init__(self, control: RunControl, task: Task, sound: Sound) -> None:
        super().__init__()
        self.form, self.display, self.big = TaskForm(task), Display(), Display()
        self.big.setParent(self, Qt.WindowType.Window)
        self.big.setWindowTitle("emg-stream feedback")
        self.big.setCursor(Qt.CursorShape.BlankCursor)
        self._control, self._library = control, Library()
        self._run: LiveRun | None = None
        self.course: Course | None = None
        self._conditions: tuple[str, str] | None = None
        """The protocol and the load of what was done in this run. A recording has one of each."""
        self._begin_anew = self._rating = False
        self.protocol, self.plan_form, self.rating = choice({}), PlanForm(), Rating()
        self._sound, self._silent = sound, label("No audio device was found.", "muted")
        self.sound = QCheckBox("Sound")
        self.sound.setChecked(task.sound)
        self.edit_button = button("Edit…", self._edit)
        self.begin_button = button("Begin  (Enter)", self.begin, "primary")
        self.pause_button, self.stop_button = button("Pause  (P)", self.pause), button("Stop  (S)", self.stop)
        self.skip_button, self.over_button = (
            button("Skip step", self._skip),
            button("Start over", self._prepare),
        )
        self.scores, self._watched = label("", "muted", wrap=True), label(wrap=True)
        side = column(
            row(label("Protocol", "heading"), None, self.edit_button), self.protocol, self._watched,
            self.form, self.plan_form, self.rating, self.begin_button,
            row(self.pause_button, self.stop_button), row(self.skip_button, self.over_button),
            row(self.sound, button("Full screen  (F11)", self.toggle_full_screen)), self._silent,
            self.scores, None, margin=14,
        )  # fmt: skip
        self.setLayout(row(sidebar(side, 310), self.display, margin=6, spacing=6))
        for form in (self.form, self.plan_form):
            form.changed.connect(self._prepare)
        self.protocol.currentIndexChanged.connect(lambda: self._choose(self.protocol.currentData()))
        self.rating.changed.connect(lambda ended, felt: self.course and self.course.rate(ended, felt))
        self.sound.toggled.connect(self._switch_sound)
        self._switch_sound(task.sound)
        self._choose("")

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
        if run is None or training is None or run.end is not None or run.preview or self._control.busy:
            return False
        return not (run.compiling or (training.recorded and training.under_way))

    def follow(self, run: LiveRun | None) -> None:
        self._run, self._conditions, self.course = run, None, None
        if run is None or run.preview:
            self.big.hide()
        self.form.offer(run.history.names if run else (), run.history.calibrated.tolist() if run else ())
        self.plan_form.offer(run.history.names if run else ())
        self._prepare()
        begin, self._begin_anew = self._begin_anew, False
        if begin:
            self.begin()
        self.advance(True)

    def show_routine(self) -> None:
        """Take up the protocol and the task of a visit that has just begun, and nothing of the last."""
        routine = self._control.visit.routine
        self.rating.clear()
        self.form.show_task(routine.task)
        self._choose(routine.protocol, routine.parts, routine.load)
        if routine.protocol and self.plan_form.plan is None:
            self.warned.emit(f'The last protocol, "{routine.protocol}", is gone. Choose one under Feedback.')

    def begin(self) -> None:
        if not self.can_steer or (training := self.training) is None:
            return
        self.setFocus()
        course, visit = self.course, self._control.visit
        if course is not None and course.phase != "rating" and (course.phase == "finished" or course.problem):
            return
        conditions = (course.plan.protocol.name, course.plan.load) if course else ("", "")
        if self._conditions not in (None, conditions):
            self.new_run_wanted.emit()
            self._begin_anew = bool(self._control.busy)
            return
        self._conditions = conditions
        if course is not None:
            visit.change_routine(protocol=conditions[0], load=conditions[1], parts=course.plan.muscles)
            course.proceed()
            return
        visit.change_routine(task=self.form.task)
        if not visit.facts:
            visit.change_routine(protocol="", load="", parts=())
        if training.recorded:
            self._prepare()
        assert self.training is not None
        self.training.begin()

    def pause(self) -> None:
        """Pause the task, or go on with a paused one."""
        if self.can_steer and (training := self.training) is not None:
            (training.begin if training.state == "paused" else training.pause)()

    def stop(self) -> None:
        if self.can_steer and self._run is not None:
            self._run.coach.stop()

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
        self._show_controls()
        under_way = self._run is not None and self._run.coach.under_way
        over = (
            self._run.coach.summaries[: -1 if under_way else None] if self._run and self.isVisible() else []
        )
        lines = (
            f"{wording.clock(each.start)}  {each.description}. "
            f"{self._control.visit.facts.get(each.attempt, {}).get('ended', each.reason)}: {each.score}."
            for each in reversed(over[-_MOST_LISTED:])
        )
        self.scores.setText("\n\n".join(lines))

    def advance(self, moved: bool) -> None:
        """Show the task and play its sounds. This goes on while the operator looks at another view."""
        run, training = self._run, self.training
        ended = run is None or run.end is not None
        cue = (self.course.cue if self.course else cue_for)(training, ended) if training else None
        if run and training and run.compiling:
            cue = Cue("Please wait", "muted", "The first start takes about a minute")
        self._sound.cue("feedback", cue.sound if cue else None)
        for display in (self.display, self.big):
            changed = (display.training, display.cue, display.ended) != (training, cue, ended)
            display.training, display.cue, display.ended = training, cue, ended
            if changed:
                display.update()
            elif moved and (display is self.big or not self.covers_window):
                display.move_on()

    def _show_controls(self) -> None:
        training, course, steering = self.training, self.course, self.can_steer
        state, under_way = (training.state, training.under_way) if training else ("ready", False)
        phase, planned = course.phase if course else "waiting", bool(self.protocol.currentData())
        # What is under way keeps its settings, so that its score is of one task.
        for control in (self.form, self.plan_form, self.protocol, self.edit_button):
            lock(control, under_way or bool(course and course.under_way and steering))
        watched = training.standing.description if training and training.recorded and under_way else ""
        self._watched.setText(f"From the recording. {watched}." if watched else "")
        self._watched.setVisible(bool(watched))
        self.form.setVisible(not watched and not planned)
        self.plan_form.setVisible(not watched and planned and phase != "rating")
        self._show_rating(phase == "rating")
        free = not under_way and phase != "finished" and not (course and course.problem)
        self.begin_button.setEnabled(steering and (state == "paused" or free))
        self.begin_button.setText("Go on  (Enter)" if state == "paused" or self._rating else "Begin  (Enter)")
        self.pause_button.setEnabled(steering and training is not None and training.can_pause)
        self.stop_button.setEnabled(steering and under_way)
        self.skip_button.setEnabled(steering and phase in ("waiting", "resting"))
        self.over_button.setEnabled(steering and not under_way and bool(course and course.begun))
        for each in (self.skip_button, self.over_button):
            each.setVisible(planned)

    def _show_rating(self, wanted: bool) -> None:
        self.rating.setVisible(wanted)
        if wanted and not self._rating:
            # The questions are for the operator, but a STOP must stay in sight.
            if self.covers_window and self.training is not None and self.training.state != "fatigue":
                self.big.hide()
                self.activateWindow()
            self.rating.clear()
            self.rating.take_digits()
        self._rating = wanted

    def _choose(self, name: str, muscles: tuple[str, ...] = (), load: str | None = None) -> None:
        protocol, names = self._library.named(name), self._library.protocols
        fill(
            self.protocol,
            {"": "None: a single task"} | {each: each for each in names},
            protocol and protocol.name,
        )
        routine = self._control.visit.routine
        if load is None and name == routine.protocol:
            muscles, load = routine.parts, routine.load
        if protocol is None or load is None:
            load = protocol.load if protocol else ""
        self.plan_form.show_plan(protocol, muscles, load)
        self._prepare()

    def _edit(self) -> None:
        self._library = Library()
        editor = ProtocolEditor(self, self._library, self._library.named(self.protocol.currentData()))
        editor.chosen.connect(self._choose)

    def _skip(self) -> None:
        if self.course is not None:
            self.course.skip()

    def _prepare(self) -> None:
        """Make what the forms say the next thing to be begun."""
        run, plan, visit = self._run, self.plan_form.plan, self._control.visit
        if run is None or run.coach.under_way:
            return
        self.course = run.coach.leader = None
        if plan is None:
            run.coach.prepare(self.form.task, self.form.channels)
        else:
            plan = replace(plan, load=visit.without_name(plan.load))
            self.course = Course(plan, run.coach, run.history, run.session.note, visit.facts)

    def _switch_sound(self, on: bool) -> None:
        self._silent.setVisible(not self._sound.switch(on) and on)
