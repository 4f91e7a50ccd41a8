"""The main window: its views, its commands, and the timer that draws each frame."""

import time
from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import QApplication, QStackedWidget, QWidget

from emg_stream.dashboard.actions.people import PeopleActions
from emg_stream.dashboard.actions.requests import Actions
from emg_stream.dashboard.state.register import Register
from emg_stream.dashboard.state.run_control import RunControl
from emg_stream.dashboard.state.set_up import SetUpFile
from emg_stream.dashboard.state.worker import Worker
from emg_stream.dashboard.views.calibrate.view import CalibrateView
from emg_stream.dashboard.views.feedback.view import FeedbackView
from emg_stream.dashboard.views.operator.view import OperatorView
from emg_stream.dashboard.views.people.view import PeopleView
from emg_stream.dashboard.views.start.source_form import choice_for
from emg_stream.dashboard.views.start.view import StartView
from emg_stream.dashboard.widgets.banner import Banner, Message
from emg_stream.dashboard.widgets.keys import KeyGuard
from emg_stream.dashboard.widgets.sound import Sound
from emg_stream.dashboard.widgets.standard import column
from emg_stream.dashboard.widgets.status_bar import StatusBar, recording_state, status_of
from emg_stream.dashboard.widgets.theme import apply_theme, theme
from emg_stream.dashboard.widgets.toolbar import SPEEDS, VIEWS, KeyList, Toolbar, make_actions
from emg_stream.engine.session import Session
from emg_stream.model.profile import Profile
from emg_stream.model.results import Event
from emg_stream.model.settings import Settings
from emg_stream.sources.opening import Feed
from emg_stream.sources.replay import ReplaySource

FRAME_MS = 28
_STATUS_S = 0.2
_SAVING_S = 2.0
"""How long closing waits for the set-up or a profile to be written."""
_FILING_S = 60.0
"""How long closing waits for a visit to be filed. The next start files what is left."""
_HINTS = {
    "people": "Choose a person and press Begin visit. It brings back their last muscles and protocol.",
    "start": "Connect, name the muscles and press Start. A live source is recorded from then on.",
    "calibrate": "A calibration is needed only for targets in %MVC.",
    "operator": "Each row: the verdict, the slowing so far with its 95 % interval, and the last 10 s.",
    "details": "The line on a signal is its RMS envelope, and repetitions are shaded. D hides the details.",
    "feedback": "Choose a protocol or a single task. Enter begins, P pauses and S stops.",
}


class Window(QWidget):
    """The main window. It opens on the operator view with a `feed`, and else on people or set-up."""

    closing = pyqtSignal()
    closed = pyqtSignal()

    def __init__(
        self,
        settings: Settings,
        feed: Feed | None = None,
        profile: Profile | None = None,
        on_session: Callable[[Session], None] = lambda session: None,
    ) -> None:
        super().__init__()
        self.set_up_file, self.control, self._worker = (
            SetUpFile(),
            RunControl(on_session),
            Worker("dashboard files"),
        )
        self._closing_since: float | None = None
        self._status_due = 0.0
        set_up, sound = self.set_up_file.set_up, Sound()
        source = set_up.source if feed is None else choice_for(settings, set_up.source)
        self.start = StartView(self.control, self.set_up_file, source, self._worker)
        self.calibrate = CalibrateView(self.control, self._worker, sound)
        self.operator, self.feedback = OperatorView(), FeedbackView(self.control, set_up.task, sound)
        self.register = Register()
        self.people = PeopleView(self.control, self.register)
        self.commands = make_actions(self)
        self.toolbar, self.banner, self.status = Toolbar(self.commands), Banner(), StatusBar()
        self.operator_actions = Actions(
            settings, self.control, self.start, self.banner, self.set_up_file, self._worker
        )
        self._people_actions = PeopleActions(self.people, self.register, self.banner, self.operator_actions)
        self._views, self._keys = QStackedWidget(), KeyList(self)
        for view in (self.people, self.start, self.calibrate, self.operator, self.feedback):
            self._views.addWidget(view)
        layout = column(self.toolbar, self.banner, self._views, self.status, spacing=0)
        layout.setStretch(2, 1)
        self.setLayout(layout)
        self.setWindowTitle("emg-stream")
        self._key_guard = KeyGuard(self)
        self._connect()
        self.operator.show_details(set_up.detailed)
        self._set_theme(set_up.theme)
        if self.set_up_file.problem:
            self.banner.post(Message(self.set_up_file.problem, "caution"))
        if feed is not None:
            self.operator_actions.use_profile(profile)
            self.control.connect_to(settings, feed)
        self._show_view("operator" if feed is not None else "people" if self.register.in_use else "start")
        self.timer = QTimer(self)
        self.timer.setTimerType(Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self.advance)
        self.timer.start(FRAME_MS)

    @property
    def view(self) -> str:
        return VIEWS[self._views.currentIndex()]

    def advance(self) -> None:
        """Take every new result and draw only the latest state, so that lag cannot build up."""
        if self._closing_since is not None and self._can_close():
            self.close()
            return
        results = self.control.poll()
        self._worker.deliver()
        self.register.worker.deliver()
        for result in results:
            if isinstance(result, Event):
                self.operator_actions.announce(result)
        self.feedback.advance(bool(results))
        self.calibrate.advance()
        if self.view == "start":
            self.start.advance()
        elif self.view == "operator" and not self.feedback.covers_window:
            self.operator.advance()
        if time.monotonic() >= self._status_due:
            self.show_state()

    def show_state(self) -> None:
        self._status_due = time.monotonic() + _STATUS_S
        control, run, view, guiding = self.control, self.control.run, self.view, self.calibrate.guiding
        measuring = run is not None and control.running and not run.preview
        enabled = {
            **dict.fromkeys(VIEWS[2:], run is not None and not guiding),
            **dict.fromkeys(("record", "marker", "baseline"), measuring),
            **dict.fromkeys(
                ("freeze", "details", "previous", "next"), run is not None and view == "operator"
            ),
            **dict.fromkeys(("pause", "stop"), self.feedback.can_steer),
            **dict.fromkeys(("faster", "slower"), self._replay is not None),
            **dict.fromkeys(VIEWS[:2], not guiding),
            "proceed": view in ("calibrate", "feedback") or self.feedback.big.isVisible(),
            "full_screen": run is not None and not run.preview and not guiding,
        }
        recording, detailed = control.recording, self.operator.scene.detailed
        checked = {name: name == view for name in VIEWS} | {
            "record": recording,
            "freeze": self.operator.frozen,
            "details": detailed,
        }
        for name, action in self.commands.items():
            action.setEnabled(enabled.get(name, True) or (name == view and guiding))
            action.setChecked(checked.get(name, False))
        self.commands["record"].setText("● Recording" if recording else "○ Record")
        self.toolbar.marker_text.setEnabled(measuring)
        self.toolbar.show_speed(self._replay.speed if self._replay else None)
        if self.toolbar.marker_text.text() != control.visit.marker_text:
            self.toolbar.marker_text.setText(control.visit.marker_text)
        self.start.visit.show_visit()
        self.operator_actions.filing.advance()
        self.banner.hint(_HINTS["details" if view == "operator" and detailed else view])
        self.feedback.show_status(recording_state(control), self.banner.trouble)
        self.status.show_fields(status_of(control))

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """Start to shut down, and keep the window open until the recording and the device are closed."""
        assert event is not None
        if self._closing_since is None:
            self._closing_since = time.monotonic()
            self.closing.emit()
            self.control.shut_down()
            if dialog := QApplication.activeModalWidget():
                dialog.close()
            self.operator_actions.filing.shut_down()
            self.start.remember_muscles()
            # A person's task is kept with their visit.
            task = self.set_up_file.set_up.task if self.control.visit.person else self.feedback.form.task
            self.set_up_file.change(task=task.model_copy(update={"sound": self.feedback.sound.isChecked()}))
            self._worker.submit(self.set_up_file.save, lambda _: None, lambda _: None)
            self.setEnabled(False)
            self.show_state()
        if not self._can_close():
            event.ignore()
        elif self.timer.isActive():
            self.timer.stop()
            self.feedback.big.hide()
            actions = self.operator_actions
            for part in (self.control, actions.errands, actions.filing, self._worker, self.register.worker):
                part.close()
            self.closed.emit()

    def _can_close(self) -> bool:
        waited_s = time.monotonic() - (self._closing_since or 0)
        saved = not (self._worker.pending or self.register.worker.pending) or waited_s > _SAVING_S
        return (
            self.control.settled and saved and (not self.operator_actions.filing.busy or waited_s > _FILING_S)
        )

    @property
    def _replay(self) -> ReplaySource | None:
        return self.control.run.session.feed.replay if self.control.run and self.control.running else None

    def _connect(self) -> None:
        deeds: dict[str, Callable[[], object]] = {
            **{view: partial(self._go, view) for view in VIEWS},
            "record": self.operator_actions.toggle_recording,
            "marker": self._mark,
            "baseline": self.operator_actions.reset_baseline,
            "freeze": lambda: self.operator.freeze(not self.operator.frozen),
            "details": self._toggle_details,
            "pause": self.feedback.pause,
            "stop": self.feedback.stop,
            "end_visit": self.operator_actions.end_visit,
            "faster": lambda: self._step_speed(1),
            "slower": lambda: self._step_speed(-1),
            "previous": lambda: self.operator.select(self.operator.scene.selected - 1),
            "next": lambda: self.operator.select(self.operator.scene.selected + 1),
            "proceed": self._proceed,
            "full_screen": self.feedback.toggle_full_screen,
            "escape": self._escape,
            "theme": lambda: self._set_theme("light" if theme().name == "dark" else "dark"),
            "keys": self._keys.show,
        }
        for name, deed in deeds.items():
            self.commands[name].triggered.connect(partial(self._do, deed))
        for other in (self.feedback.big, self._keys):
            other.addActions([action for name, action in self.commands.items() if name != "escape"])
        self.feedback.big.addAction(self.commands["escape"])
        self.toolbar.marker_text.textChanged.connect(
            lambda text: setattr(self.control.visit, "marker_text", text)
        )
        self.toolbar.marker_text.returnPressed.connect(self._mark)
        self.toolbar.speed.activated.connect(lambda index: self._set_speed(SPEEDS[index]))
        self.control.run_changed.connect(self._follow)
        self.control.failed.connect(
            lambda: self._show_view(self.view if self.control.run or self.view == "people" else "start")
        )
        self.operator_actions.view_wanted.connect(self._show_view)
        self.operator_actions.visit_changed.connect(self.feedback.show_routine)
        self.feedback.warned.connect(lambda text: self.banner.post(Message(text, "caution", lasting=True)))
        self.feedback.new_run_wanted.connect(self.operator_actions.start_next_run)
        self.calibrate.finished.connect(self.operator_actions.finish_calibration)
        self.calibrate.profile_wanted.connect(self.operator_actions.choose_profile)
        self.calibrate.failed.connect(self.operator_actions.complain)

    def _do(self, deed: Callable[[], object], checked: bool = False) -> None:
        deed()
        self.show_state()

    def _follow(self) -> None:
        run = self.control.run
        self.calibrate.reset()
        self.operator.follow(run)
        self.feedback.follow(run)
        self.setWindowTitle(f"{run.history.start.info.source} – emg-stream" if run else "emg-stream")
        self.show_state()

    def _go(self, view: str) -> None:
        """Switch to `view`. Leaving the preview of a source starts the run that was set up."""
        if view in VIEWS[2:] and self.control.run is not None and self.control.run.preview:
            self.operator_actions.start_run(view)
        else:
            self._show_view(view)

    def _show_view(self, view: str) -> None:
        if view != self.view:
            self._views.setCurrentIndex(VIEWS.index(view))
            # Take the focus away from any text field, so that keys work as shortcuts again.
            self._views.setFocus()
        if view == "people":
            self.people.search.setFocus()
        self.show_state()

    def _mark(self) -> None:
        self.operator_actions.mark()
        self.toolbar.marker_text.clearFocus()

    def _proceed(self) -> None:
        if self.toolbar.marker_text.hasFocus():
            self._mark()
        elif self.view == "calibrate" and not self.feedback.big.isActiveWindow():
            self.calibrate.proceed()
        else:
            self.feedback.begin()

    def _escape(self) -> None:
        if self.feedback.big.isVisible():
            self.feedback.big.hide()
        elif self.calibrate.guiding:
            self.calibrate.cancel()
        else:
            self.banner.dismiss()
            self._views.setFocus()

    def _toggle_details(self) -> None:
        self.operator.show_details(not self.operator.scene.detailed)
        self.set_up_file.change(detailed=self.operator.scene.detailed)

    def _step_speed(self, direction: int) -> None:
        if (replay := self._replay) is not None:
            beyond = (speed for speed in SPEEDS[::direction] if direction * speed > direction * replay.speed)
            self._set_speed(next(beyond, replay.speed))

    def _set_speed(self, speed: float) -> None:
        if self._replay is not None:
            self._replay.speed = speed

    def _set_theme(self, name: str) -> None:
        apply_theme(name, self)
        self.set_up_file.change(theme=name)
        self.operator.restyle()
